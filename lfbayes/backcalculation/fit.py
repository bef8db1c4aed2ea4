"""Back-calculation from a table of marks."""

from collections.abc import Mapping, Sequence

import numpy as np

from lfbayes.arguments import argument
from lfbayes.backcalculation.diagnostics import diagnose
from lfbayes.backcalculation.kernels import Mark
from lfbayes.backcalculation.model import (
    BodyScaleCurve,
    BodyScaleFitter,
    earlier_lengths,
    length_limits,
)
from lfbayes.backcalculation.result import BackCalculation
from lfbayes.data.individuals import Marks
from lfbayes.data.samples import numeric
from lfbayes.errors import InputError, require_choice, require_finite
from lfbayes.parameters.keywords import require_flag, require_share
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.warning import caution

DEFAULT_METHODS = ("sph_linear", "bph_linear")
LENGTH_CV = 0.01  # the usual errors of measurement
RADIUS_CV = 0.02
OWN_COLUMNS = ("id", "mark", "age", "capture_length", "difference", "low", "high")
GIVEN_CONSTANTS = ("c", "L0", "S0", "w", "gap")
DISCOURAGED = {
    "regression": "The regression method ignores each fish's own length and radius, and can give "
    "lengths above that at capture.",
    "geometric_mean": "The geometric-mean regression follows neither hypothesis, and is biased by "
    "selection on length (Francis 1990).",
    "duncan": "Duncan's intercept has no theoretical basis, and depends on the gap that is given.",
}


@refuses_tracers("back_calculation")
@in_float64
def back_calculate(
    marks: Marks,
    methods: Sequence[str | BodyScaleCurve] = DEFAULT_METHODS,
    *,
    weighted: bool = False,
    radius_range: tuple[float, float] | None = None,
    given: Mapping[str, float] | None = None,
    intervals: bool = False,
    length_cv: float = LENGTH_CV,
    radius_cv: float = RADIUS_CV,
    seed: int = 0,
) -> BackCalculation:
    """The length of each fish at each of its marks (Francis 1990). In R: ``RFishBC::backCalc``.

    By default both proportional hypotheses are used. Neither is known to be better, so their
    difference is a lower bound on the uncertainty.

    Parameters
    ----------
    marks
        The fish and their marks, as from `read_marks`.
    methods
        Keys such as ``"fraser_lee"``, which docs/backcalculation.md lists, or your own
        `BodyScaleCurve`.
    weighted
        Weight each fish by one over its predictor squared, since scatter grows with size.
    radius_range
        Regress length on radius only between these radii, where the gear cut off no lengths.
    given
        Constants, in the units of the marks: ``c`` (Fraser-Lee's intercept); ``L0`` and ``S0`` (a
        biological intercept); ``w`` (Fry's shift); ``gap`` (Duncan's least difference in radius).
    intervals
        Add 95% limits for every length, from the curve's posterior and errors of measurement.
    length_cv, radius_cv
        Those errors, as coefficients of variation.
    seed
        The same seed gives the same limits.

    Returns
    -------
    BackCalculation
        ``table`` has a row for each mark and a column for each method, in the data's unit.
        ``estimate`` has the diagnostics ``r``, ``delta``, ``scatter_slope``, ``scatter_slope_bph``
        and ``uncut_radius``, and with known lengths ``sph_advantage``. ``tables`` has
        ``coefficients``, ``body_scale``, ``lee``, ``lee_slopes`` and, where the data allow,
        ``spread``, ``cohorts`` and ``validation``.

    Examples
    --------
    Lee's herring, as Francis (1990) works it:

    >>> import pandas as pd
    >>> herring = pd.DataFrame({"age": [1], "length": [28.5], "radcap": [0.41], "rad1": [0.17]})
    >>> marks = lfbayes.read_marks(herring)
    >>> found = lfbayes.back_calculate(marks, ["fraser_lee", "dahl_lea"], given={"c": 2.93})
    >>> found.table[["mark", "fraser_lee", "dahl_lea"]].round(1)
       mark  fraser_lee  dahl_lea
    0     1        13.5      11.8
    """
    if isinstance(methods, str | BodyScaleCurve):
        methods = [methods]
    require_flag(weighted=weighted, intervals=intervals)
    _check_methods(marks, methods)
    constants = _checked_constants(given)
    require_share(length_cv=length_cv, radius_cv=radius_cv)
    radius_range = None if radius_range is None else _checked_range(radius_range)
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
        key: np.asarray(earlier_lengths(one.method, each_mark, [*one.coefficients.values()]))
        for key, one in fitted.items()
    }
    columns = {
        "id": marks.id[marks.fish],
        "mark": marks.mark,
        "age": marks.age[marks.fish],
        "capture_length": marks.length[marks.fish],
        **lengths,
    }
    pairs = ((key, "b" + key[1:]) for key in fitted if key.startswith("sph"))
    pair = next(((sph, bph) for sph, bph in pairs if bph in fitted), None)
    if pair is not None:
        columns["difference"] = lengths[pair[1]] - lengths[pair[0]]
    settings: dict[str, object] = {
        "methods": [*fitted],
        "weighted": weighted,
        "radius_range": radius_range,
        "given": constants,
    }
    if intervals:
        columns |= length_limits(fitter, fitted, each_mark, length_cv, radius_cv, seed)
        settings |= {"length_cv": length_cv, "radius_cv": radius_cv, "seed": seed}

    findings = diagnose(marks, lengths, pair, trimmed=radius_range is not None)
    options = {name: f"the constant {name}" for name in constants}
    options |= {name: argument(name) for name in ("weighted", "radius_range") if settings[name]}
    texts = []
    if unused := [words for name, words in options.items() if name not in fitter.used]:
        texts.append(f"None of these methods uses {' or '.join(unused)}.")
    if not intervals and (length_cv, radius_cv) != (LENGTH_CV, RADIUS_CV):
        texts.append(f"Errors of measurement have no effect without {argument('intervals', True)}.")
    warnings = [caution("option_unused", text) for text in texts]
    warnings += [
        caution("discouraged_method", DISCOURAGED[key]) for key in fitted if key in DISCOURAGED
    ]
    rows = [(key, *named) for key, one in fitted.items() for named in one.coefficients.items()]
    coefficients = dict(
        zip(("method", "name", "value"), map(np.array, zip(*rows, strict=True)), strict=True)
    )
    return BackCalculation(
        title="Back-calculation",
        marks=marks,
        methods=tuple(fitted),
        unit=marks.unit,
        columns=columns,
        settings=settings,
        estimate=findings.estimate,
        interval=findings.interval,
        details=findings.details | {"coefficients": coefficients},
        warnings=(*warnings, *findings.warnings),
        verdict=findings.verdict,
    )


def _check_methods(marks: Marks, methods: Sequence[str | BodyScaleCurve]) -> None:
    if not isinstance(marks, Marks):
        raise InputError(f"the marks come from read_marks(), not as a {type(marks).__name__}.")
    if not len(marks.mark):
        raise InputError(
            "no fish has a mark that can be used. Marks must rise, and count up to the age at "
            "capture: check both."
        )
    if not methods or not all(isinstance(one, str | BodyScaleCurve) for one in methods):
        raise InputError("name at least one method, such as sph_linear, or give a BodyScaleCurve.")
    taken = {*OWN_COLUMNS, *(one for one in methods if isinstance(one, str))}
    for curve in (one for one in methods if isinstance(one, BodyScaleCurve)):
        if curve.name in taken:
            raise InputError(f"the result already has a column {curve.name!r}. Rename the curve.")
        taken.add(curve.name)


def _checked_constants(given: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"constants need their names, as in {argument('given', {'c': 20})}.")
    constants = dict(given or {})
    for name in constants:
        require_choice("a given constant", name, GIVEN_CONSTANTS)
    require_finite(**constants)
    return constants


def _checked_range(radius_range: tuple[float, float]) -> tuple[float, float]:
    ends = numeric(argument("radius_range"), radius_range)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        example = argument("radius_range", (2.5, 9))
        raise InputError(f"the range of radii must rise. Write it as {example}.")
    return ends[0], ends[1]
