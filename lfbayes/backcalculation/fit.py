"""Back-calculation from a table of marks."""

from collections.abc import Mapping, Sequence

import numpy as np

from lfbayes.backcalculation import diagnostics as mark_checks
from lfbayes.backcalculation.intervals import limits
from lfbayes.backcalculation.kernels import Mark
from lfbayes.backcalculation.model import BodyScaleCurve, Fitter, earlier_lengths
from lfbayes.backcalculation.result import BackCalculation
from lfbayes.data.individuals import Marks
from lfbayes.errors import InputError, require_choice, require_finite, require_positive
from lfbayes.runtime.precision import in_float64

DEFAULT = ("sph_linear", "bph_linear")
CAUTIONS = {
    "regression": (
        "The regression method ignores each fish's own length and radius, and can give lengths "
        "above that at capture."
    ),
    "geometric_mean": (
        "The geometric-mean regression follows neither hypothesis, and is biased by selection on "
        "length (Francis 1990)."
    ),
    "duncan": (
        "Duncan's intercept has no theoretical basis, and depends on which fish count as unlike."
    ),
}


@in_float64
def back_calculate(
    marks: Marks,
    methods: Sequence[str | BodyScaleCurve] = DEFAULT,
    *,
    weighted: bool = False,
    radius_range: tuple[float, float] | None = None,
    given: Mapping[str, float] | None = None,
    intervals: bool = False,
    length_cv: float = 0.01,
    radius_cv: float = 0.02,
    seed: int = 0,
) -> BackCalculation:
    """The length of each fish at each of its marks. In R: ``RFishBC::backCalc``.

    By default both proportional hypotheses are used. Neither is known to be better, so their
    difference is the least uncertainty there is.

    Parameters
    ----------
    methods
        Keys from docs/backcalculation.md, or your own `BodyScaleCurve`.
    weighted
        Weight each fish by one over its predictor squared, since scatter grows with size.
    radius_range
        Regress length on radius only here, where the gear cut off no lengths.
    given
        Constants: ``c`` (Fraser-Lee's intercept); ``L0`` and ``S0`` (a biological intercept);
        ``w`` (Fry's shift); ``gap`` (Duncan's least difference in radius).
    intervals
        Add 95% limits for every length, from the curve's posterior and errors of measurement.
    length_cv, radius_cv
        Those errors, as coefficients of variation.
    """
    methods, constants = (
        [methods] if isinstance(methods, str | BodyScaleCurve) else methods,
        dict(given or {}),
    )
    for name in constants:
        require_choice("a given constant", name, ("c", "L0", "S0", "w", "gap"))
    require_finite(**constants)
    if not len(marks.mark):
        raise InputError(
            "no fish has a mark that can be used. Marks must rise, and count up to the age at "
            "capture: check both."
        )
    if not methods:
        raise InputError("name at least one method, such as sph_linear.")
    if radius_range is not None and not radius_range[0] < radius_range[1]:
        raise InputError("the range of radii must rise. Write it as 2.5:9.")
    fitter = Fitter(marks, weighted, radius_range or (0, np.inf), constants)
    chosen = {
        method if isinstance(method, str) else method.name: fitter.method(method)
        for method in methods
    }
    at = Mark(
        marks.length[marks.fish],
        marks.radius[marks.fish],
        marks.age[marks.fish],
        marks.mark_radius,
        1.0 * marks.mark,
    )
    lengths = {
        key: np.asarray(earlier_lengths(method.formula, at, [*method.coefficients.values()]))
        for key, method in chosen.items()
    }
    columns = {
        "id": marks.id[marks.fish],
        "mark": marks.mark,
        "age": at.Ac,
        "capture_length": at.Lc,
        **lengths,
    }
    pair = next(
        (
            (key, "bph" + key[3:])
            for key in lengths
            if key[:3] == "sph" and "bph" + key[3:] in lengths
        ),
        None,
    )
    if pair:
        columns["difference"] = lengths[pair[1]] - lengths[pair[0]]
    said, settings = (
        [CAUTIONS[key] for key in chosen if key in CAUTIONS],
        {
            "methods": [*chosen],
            "weighted": weighted,
            "radius_range": radius_range,
            "given": constants,
        },
    )
    if intervals:
        require_positive(length_cv=length_cv, radius_cv=radius_cv)
        columns |= limits(fitter, chosen, at, (length_cv, radius_cv), seed)
        settings |= {"length_cv": length_cv, "radius_cv": radius_cv, "seed": seed}
    checks = mark_checks.diagnose(marks, lengths, pair, trimmed=radius_range is not None)
    rows = [
        (key, name, value)
        for key, method in chosen.items()
        for name, value in method.coefficients.items()
    ]
    coefficients = {
        name: np.array([row[i] for row in rows])
        for i, name in enumerate(("method", "name", "value"))
    }
    checks["warnings"] = (*said, *checks["warnings"])
    checks["details"]["coefficients"] = coefficients
    return BackCalculation(
        title="Back-calculation",
        marks=marks,
        methods=tuple(chosen),
        unit=marks.unit,
        columns=columns,
        settings=settings,
        **checks,
    )
