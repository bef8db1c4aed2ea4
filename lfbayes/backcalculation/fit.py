"""Back-calculation from a table of marks."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from lfbayes.backcalculation.diagnostics import HypothesisPair, diagnose
from lfbayes.backcalculation.intervals import length_limits
from lfbayes.backcalculation.kernels import Mark
from lfbayes.backcalculation.model import (
    BodyScaleCurve,
    BodyScaleFitter,
    FittedMethod,
    earlier_lengths,
)
from lfbayes.backcalculation.result import BackCalculation
from lfbayes.data.individuals import Marks
from lfbayes.errors import InputError, require_choice, require_finite, require_positive
from lfbayes.runtime.precision import in_float64
from lfbayes.warning import caution

DEFAULT_METHODS = ("sph_linear", "bph_linear")
GIVEN_CONSTANTS = ("c", "L0", "S0", "w", "gap")
DISCOURAGED_METHODS = {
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
    methods: Sequence[str | BodyScaleCurve] = DEFAULT_METHODS,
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

    Returns
    -------
    BackCalculation
        ``table`` has a row for each mark and a column for each method, in the data's unit.
    """
    if isinstance(methods, str | BodyScaleCurve):
        methods = [methods]
    constants = dict(given or {})
    _check_arguments(marks, methods, radius_range, constants)
    fitter = BodyScaleFitter(marks, weighted, radius_range or (0, np.inf), constants)
    fitted = {
        method if isinstance(method, str) else method.name: fitter.method(method)
        for method in methods
    }
    each_mark = Mark(
        Lc=marks.length[marks.fish],
        Sc=marks.radius[marks.fish],
        Ac=marks.age[marks.fish],
        Si=marks.mark_radius,
        i=1.0 * marks.mark,
    )
    lengths = {
        key: np.asarray(earlier_lengths(method.formula, each_mark, [*method.coefficients.values()]))
        for key, method in fitted.items()
    }
    columns = {
        "id": marks.id[marks.fish],
        "mark": marks.mark,
        "age": marks.age[marks.fish],
        "capture_length": marks.length[marks.fish],
        **lengths,
    }
    pair = _hypothesis_pair(fitted)
    if pair is not None:
        columns["difference"] = lengths[pair.bph] - lengths[pair.sph]
    settings: dict[str, object] = {
        "methods": [*fitted],
        "weighted": weighted,
        "radius_range": radius_range,
        "given": constants,
    }
    if intervals:
        require_positive(length_cv=length_cv, radius_cv=radius_cv)
        columns |= length_limits(fitter, fitted, each_mark, length_cv, radius_cv, seed)
        settings |= {"length_cv": length_cv, "radius_cv": radius_cv, "seed": seed}

    findings = diagnose(marks, lengths, pair, trimmed=radius_range is not None)
    discouraged = [
        caution("discouraged_method", DISCOURAGED_METHODS[key])
        for key in fitted
        if key in DISCOURAGED_METHODS
    ]
    return BackCalculation(
        title="Back-calculation",
        marks=marks,
        methods=tuple(fitted),
        unit=marks.unit,
        columns=columns,
        settings=settings,
        estimate=findings.estimate,
        interval=findings.interval,
        details=findings.details | {"coefficients": _coefficient_table(fitted)},
        warnings=(*discouraged, *findings.warnings),
        verdict=findings.verdict,
    )


def _check_arguments(
    marks: Marks,
    methods: Sequence[str | BodyScaleCurve],
    radius_range: tuple[float, float] | None,
    constants: dict[str, float],
) -> None:
    for name in constants:
        require_choice("a given constant", name, GIVEN_CONSTANTS)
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


def _hypothesis_pair(keys: Collection[str]) -> HypothesisPair | None:
    """The first ``sph...`` whose ``bph...`` was chosen too."""
    for key in keys:
        partner = "bph" + key.removeprefix("sph")
        if key.startswith("sph") and partner in keys:
            return HypothesisPair(sph=key, bph=partner)
    return None


def _coefficient_table(methods: dict[str, FittedMethod]) -> dict[str, np.ndarray]:
    """A row for each coefficient of each method."""
    keys = []
    names = []
    values = []
    for key, method in methods.items():
        for name, value in method.coefficients.items():
            keys.append(key)
            names.append(name)
            values.append(value)
    return {"method": np.array(keys), "name": np.array(names), "value": np.array(values)}
