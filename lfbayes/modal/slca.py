"""Growth by Shepherd's (1987) length composition analysis, SLCA."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from lfbayes.arguments import whole_numbers
from lfbayes.arrays import Floats
from lfbayes.core.growth import TURN, Growth, with_phi_prime
from lfbayes.data.advice import mode_cautions
from lfbayes.data.frequencies import LengthFrequencies, closed
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.restructure import check_window
from lfbayes.elefan.score import classic_score
from lfbayes.errors import require_positive
from lfbayes.inference.estimator import Estimator
from lfbayes.parameters.user_priors import Bounds, checked_bounds
from lfbayes.results.fit import Fit
from lfbayes.warning import ResultWarning, caution

PARAMETERS = ("Linf", "K")
GRIDS = ((40, 200), (25, 30), (25, 30), (25, 30))  # values of Linf and of K, in each round
ZOOM = 0.08  # each grid reaches this share of the last one's range either side of its best point
NEAR_BOUND = 0.01  # as a share of the range searched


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
        object.__setattr__(self, "bounds", checked_bounds(self.bounds, PARAMETERS))
        require_positive(**{name: low for name, (low, _) in self.bounds.items()})

    def fit(self, data: LengthFrequencies, *, seed: int) -> Fit:
        """The curve of highest score. Nothing is random, so ``seed`` changes nothing."""
        limits = Elefan(bounds=self.bounds).limits(data)
        bounds = {name: limits[name] for name in PARAMETERS}
        growth, score = _grid_search(data, bounds)
        return Fit(
            title="Growth by SLCA",
            method="slca",
            data=data,
            unit=data.unit,
            estimate=with_phi_prime(growth),
            Rn=classic_score(data, growth, self.window),
            diagnostics={"Smax": score},
            settings={"window": self.window, "bounds": bounds},
            warnings=(*mode_cautions(data), *_warnings(growth, bounds)),
        )


def slca_score(
    growth: Growth,
    edges: Floats,
    counts: Annotated[Floats, "samples classes"],
    phase: Annotated[Floats, "samples"],
) -> tuple[Floats, Floats]:
    """Shepherd's (1987) score of a non-seasonal curve at its best ``t_anchor``, and that time.

    The score is a cosine in ``t_anchor``, so these are the modulus and angle of one complex sum.
    The fields broadcast with each other, and with the edges on a last axis.
    """
    has_age = edges < growth.Linf
    turns = TURN * (-np.log(np.where(has_age, 1 - edges / growth.Linf, 1)) / growth.K)
    # Each class has the mean of exp(-i turns) over its ages, which is a difference at its edges.
    weight = has_age[..., 1:] / np.where(has_age[..., 1:], np.diff(turns), 1)
    by_class = np.exp(1j * TURN * phase) @ np.sqrt(counts)
    total = (weight * np.diff(np.sin(turns) + 1j * np.cos(turns))) @ by_class
    return np.abs(total), np.angle(total) / TURN % 1


def _grid_search(data: LengthFrequencies, bounds: Bounds) -> tuple[Growth, float]:
    """The best curve of ever finer grids of ln Linf and ln K, and its score."""
    counts = closed(data, data.counts)
    box = whole = np.log([bounds["Linf"], bounds["K"]])
    for steps in GRIDS:
        log_Linf, log_K = (np.linspace(a, b, n) for (a, b), n in zip(box, steps, strict=True))
        curves = Growth(np.exp(log_Linf)[:, None], np.exp(log_K)[:, None, None])
        scores, anchors = slca_score(curves, data.edges, counts, data.times % 1)
        row, column = np.unravel_index(scores.argmax(), scores.shape)
        best = np.array([log_Linf[column], log_K[row]])
        box = np.clip(best[:, None] + np.diff(box) * [-ZOOM, ZOOM], whole[:, :1], whole[:, 1:])
    Linf, K = np.clip(np.exp(best), *np.transpose([bounds["Linf"], bounds["K"]]))
    return Growth(Linf, K, anchors[row, column]), scores[row, column]


def _warnings(growth: Growth, bounds: Bounds) -> Iterator[ResultWarning]:
    yield caution(
        "slca_scope",
        "SLCA's score is not a likelihood. It says little about Linf, and it favours a very high K "
        "if the samples cover only part of the year. Bound both with what you know.",
    )
    for name, (low, high) in bounds.items():
        value = getattr(growth, name)
        if min(value / low, high / value) < (high / low) ** NEAR_BOUND:
            text = f"{name} lies on its bound ({value:.4g}), so the bound is deciding it."
            yield caution("on_bound", text)
