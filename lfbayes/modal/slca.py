"""Growth by Shepherd's (1987) length composition analysis, SLCA."""

from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

import numpy as np

from lfbayes.arguments import whole_numbers
from lfbayes.arrays import Floats
from lfbayes.core.growth import TURN, Growth, relative_age, with_phi_prime
from lfbayes.data.advice import cautions
from lfbayes.data.frequencies import LengthFrequencies, closed
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.restructure import check_window
from lfbayes.elefan.score import classic_score
from lfbayes.errors import require_positive
from lfbayes.inference.estimator import Estimator
from lfbayes.parameters.bounds import Bounds, checked_bounds
from lfbayes.results.fit import Fit
from lfbayes.warning import ResultWarning, caution

type Box = Annotated[Floats, "parameters ends"]  # the low and high ln Linf and ln K

PARAMETERS = ("Linf", "K")
GRIDS = ((40, 200), (25, 30), (25, 30), (25, 30))  # values of Linf and of K, in each round
ZOOM = 0.08  # each grid reaches this share of the last one's range either side of its best point
NEAR_BOUND = 0.01  # as a share of the range searched


class _Maximum(NamedTuple):
    """The best point of a grid."""

    logs: Floats  # ln Linf and ln K
    t_anchor: float
    score: float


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
        limits = Elefan(bounds=self.bounds).limits(data)
        bounds = {name: limits[name] for name in PARAMETERS}
        box = np.log(list(bounds.values()))
        best = _grid_search(data, box)
        Linf, K = np.exp(best.logs)
        growth = Growth(np.clip(Linf, *bounds["Linf"]), np.clip(K, *bounds["K"]), best.t_anchor)
        return Fit(
            title="Growth by SLCA",
            method="slca",
            data=data,
            unit=data.unit,
            estimate=with_phi_prime(growth),
            Rn=classic_score(data, growth, self.window),
            diagnostics={"Smax": best.score},
            settings={"window": self.window, "bounds": bounds},
            warnings=(*cautions(data), *_warnings(best, box)),
        )


def slca_score(
    growth: Growth,
    edges: Floats,
    counts: Annotated[Floats, "samples classes"],
    phase: Annotated[Floats, "samples"],
) -> tuple[Floats, Floats]:
    """Shepherd's (1987) score of a non-seasonal curve at its best ``t_anchor``, and that time.

    The score is a cosine in ``t_anchor``, so these are the modulus and angle of one complex sum.
    The fields may be columns, with a row for each curve.
    """
    ages = relative_age(growth, np.where(edges < growth.Linf, edges, 0))
    weight = np.where(edges[1:] < growth.Linf, np.sinc(np.diff(ages)), 0)
    by_class = np.exp(1j * TURN * phase) @ np.sqrt(counts)
    total = (weight * np.exp(-1j * TURN * (ages[..., :-1] + ages[..., 1:]) / 2)) @ by_class
    return np.abs(total), np.angle(total) / TURN % 1


def _grid_search(data: LengthFrequencies, bounds: Box) -> _Maximum:
    counts = closed(data, data.counts)
    lowest, highest = bounds.T
    box = bounds
    for steps in GRIDS:
        axes = [np.linspace(low, high, n) for (low, high), n in zip(box, steps, strict=True)]
        grid = np.reshape(np.meshgrid(*axes), (len(PARAMETERS), -1))
        curves = Growth(*np.exp(grid)[..., None])
        scores, anchors = slca_score(curves, data.edges, counts, data.times % 1)
        best = scores.argmax()
        around_best = grid[:, best, None] + np.diff(box) * [-ZOOM, ZOOM]
        box = np.clip(around_best, lowest[:, None], highest[:, None])
    return _Maximum(grid[:, best], anchors[best], scores[best])


def _warnings(best: _Maximum, bounds: Box) -> list[ResultWarning]:
    warnings = [
        caution(
            "slca_scope",
            "SLCA's score is not a likelihood. It says little about Linf, which needs a bound from "
            "elsewhere.",
        )
    ]
    for name, log, (low, high) in zip(PARAMETERS, best.logs, bounds, strict=True):
        if min(log - low, high - log) < NEAR_BOUND * (high - low):
            text = f"{name} lies on its bound ({np.exp(log):.4g}), so the bound is deciding it."
            warnings.append(caution("on_bound", text))
    return warnings
