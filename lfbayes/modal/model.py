"""The settings of the other classic estimators of growth."""

from dataclasses import dataclass, field
from typing import Literal

from lfbayes.elefan.restructure import check_window
from lfbayes.errors import require_choice, require_positive
from lfbayes.parameters.bounds import Bounds, checked_bounds


@dataclass(frozen=True, kw_only=True)
class Slca:
    """Shepherd's (1987) length composition analysis, for growth without seasons.

    Parameters
    ----------
    bounds
        Of Linf and K; by default as for `Elefan`.
    window
        Serves only the classic score ``Rn`` that is reported beside the fit.
    """

    bounds: Bounds = field(default_factory=dict)
    window: int = 5

    def __post_init__(self) -> None:
        check_window(self.window)
        object.__setattr__(self, "bounds", checked_bounds(self.bounds, ("Linf", "K")))
        require_positive(**{name: low for name, (low, _) in self.bounds.items()})


@dataclass(frozen=True, kw_only=True)
class ModalProgression:
    """Split each sample into normal modes, link them through time, and fit the increments.

    Parameters
    ----------
    separation
        As for `separate_modes`.
    estimator
        Gulland & Holt's (1959) regression, or Munro's (1982) steadiest K.
    window
        As for `Slca`.
    """

    separation: Literal["mixture", "bhattacharya"] = "mixture"
    estimator: Literal["gulland_holt", "munro"] = "gulland_holt"
    window: int = 5

    def __post_init__(self) -> None:
        check_window(self.window)
        require_choice("the separation", self.separation, ("mixture", "bhattacharya"))
        require_choice("the estimator", self.estimator, ("gulland_holt", "munro"))
