"""Growth by Shepherd's (1987) length composition analysis, SLCA."""

from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.core.growth import Growth
from lfbayes.data.advice import cautions
from lfbayes.data.frequencies import LengthFrequencies, closed
from lfbayes.elefan.fit import with_phi_prime
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.score import classic_score
from lfbayes.modal.kernels import slca_score
from lfbayes.results.draws import each_draw
from lfbayes.results.fit import Fit
from lfbayes.runtime.padding import padded_size
from lfbayes.warning import ResultWarning, caution

if TYPE_CHECKING:
    from lfbayes.modal.model import Slca

type Box = Annotated[Floats, "parameters ends"]  # the low and high ln Linf and ln K

PARAMETERS = ("Linf", "K")
GRIDS = ((40, 200), (25, 30), (25, 30), (25, 30))  # values of Linf and of K, in each round
ZOOM = 0.08  # each grid reaches this share of the last one's range either side of its best point
NEAR_BOUND = 0.01  # as a share of the range searched
FEWEST_PADDED = 32  # samples, and classes


class _Maximum(NamedTuple):
    """The best point of a grid."""

    logs: Floats  # ln Linf and ln K
    t_anchor: float
    score: float


def fit_slca(data: LengthFrequencies, model: "Slca") -> Fit:
    """The curve of highest score on a grid, refined three times around the best."""
    limits = Elefan(bounds=model.bounds).limits(data)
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
        Rn=classic_score(data, growth, model.window),
        diagnostics={"Smax": best.score},
        settings={"window": model.window, "bounds": bounds},
        warnings=(*cautions(data), *_warnings(best, box)),
    )


def _grid_search(data: LengthFrequencies, bounds: Box) -> _Maximum:
    edges, counts, phase = _padded(data)
    lowest, highest = bounds.T
    box = bounds
    for steps in GRIDS:
        axes = [np.linspace(low, high, n) for (low, high), n in zip(box, steps, strict=True)]
        grid = np.reshape(np.meshgrid(*axes), (len(PARAMETERS), -1))
        Linf, K = np.exp(grid)
        zero = np.zeros_like(K)
        curves = Growth(Linf, K, t_anchor=zero, C=zero, ts=zero)
        scores, anchors = each_draw(slca_score, curves, edges, counts, phase)
        best = scores.argmax()
        around_best = grid[:, best, None] + np.diff(box) * [-ZOOM, ZOOM]
        box = np.clip(around_best, lowest[:, None], highest[:, None])
    return _Maximum(grid[:, best], anchors[best], scores[best])


def _padded(data: LengthFrequencies) -> tuple[Floats, Floats, Floats]:
    """The edges, counts and times of year, with empty classes and samples so that shapes recur."""
    counts = closed(data, data.counts)
    samples, classes = counts.shape
    extra_samples = (0, padded_size(samples, FEWEST_PADDED) - samples)
    extra_classes = (0, padded_size(classes, FEWEST_PADDED) - classes)
    return (
        np.pad(data.edges, extra_classes, mode="edge"),
        np.pad(counts, (extra_samples, extra_classes)),
        np.pad(data.times % 1, extra_samples),
    )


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
