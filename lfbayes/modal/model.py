"""SLCA and modal progression as estimators. Both give a point estimate from lengths alone."""

from dataclasses import dataclass, field
from typing import Literal

from lfbayes.arguments import whole_numbers
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.restructure import check_window
from lfbayes.errors import require_choice, require_positive
from lfbayes.inference.estimator import Estimator
from lfbayes.modal.progression import fit_progression
from lfbayes.modal.slca import fit_slca
from lfbayes.parameters.bounds import Bounds, checked_bounds
from lfbayes.results.fit import Fit


@whole_numbers
@dataclass(frozen=True, kw_only=True)
class Slca(Estimator):
    """Shepherd's (1987) length composition analysis, for growth without seasons.

    Parameters
    ----------
    bounds
        Limits of Linf and K, as ``{"K": (0.1, 1.0)}``; by default they come from the data.
    window
        Serves only the classic score ``Rn`` that is reported beside the fit.
    """

    bounds: Bounds = field(default_factory=dict)
    window: int = 5

    def __post_init__(self) -> None:
        check_window(self.window)
        object.__setattr__(self, "bounds", checked_bounds(self.bounds, ("Linf", "K")))
        require_positive(**{name: low for name, (low, _) in self.bounds.items()})

    def fit(self, data: LengthFrequencies, *, seed: int) -> Fit:
        """The curve of highest score. Nothing is random, so ``seed`` changes nothing."""
        return fit_slca(data, self)


@whole_numbers
@dataclass(frozen=True, kw_only=True)
class ModalProgression(Estimator):
    """Split each sample into normal modes, link them through time, and fit the increments.

    Parameters
    ----------
    separation
        Normal mixtures by likelihood, or Bhattacharya's (1967) lines.
    estimator
        Gulland & Holt's (1959) regression, or Munro's (1982) steadiest K.
    window
        Serves only the classic score ``Rn`` that is reported beside the fit.
    """

    separation: Literal["mixture", "bhattacharya"] = "mixture"
    estimator: Literal["gulland_holt", "munro"] = "gulland_holt"
    window: int = 5

    def __post_init__(self) -> None:
        check_window(self.window)
        require_choice("the separation", self.separation, ("mixture", "bhattacharya"))
        require_choice("the estimator", self.estimator, ("gulland_holt", "munro"))

    def fit(self, data: LengthFrequencies, *, seed: int) -> Fit:
        """The curve that fits the increments. Nothing is random, so ``seed`` changes nothing."""
        return fit_progression(data, self)
