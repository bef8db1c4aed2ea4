"""ELEFAN's score over grids: the response surface, the K-scan, and a second yearly cohort."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.arguments import argument
from lfbayes.arrays import Floats, Integers
from lfbayes.core.growth import (
    Curve,
    GeneralizedGrowth,
    Growth,
    anchor_through,
    check_curves,
    with_phi_prime,
)
from lfbayes.data.advice import mode_cautions
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.diagnostics import fixed_d, low_score
from lfbayes.elefan.kernels import esp_of_hits, hits, hits_on_peak, rn
from lfbayes.elefan.model import SCORE_SETTINGS, Elefan
from lfbayes.elefan.result import SecondCohort, Surface
from lfbayes.elefan.score import DAILY_ANCHORS, score
from lfbayes.errors import InputError, require_finite, require_positive
from lfbayes.parameters.keywords import checked_numbers, either_case
from lfbayes.results.draws import require_frequencies
from lfbayes.results.fit import Fit
from lfbayes.runtime.precision import in_float64
from lfbayes.warning import ResultWarning, caution

SURFACE_STEPS = 40  # values of Linf and of K in the default grid
MOST_CELLS = 40_000
SCAN_STEPS = 100  # values of K in the default scan
SCAN_RANGE = (0.1, 10)  # of K, per year, unless the model bounds it
# Years between the births of two cohorts. A nearer curve is a copy of the first, and gains only
# because a peak that is hit twice pays its whole height.
LEAST_LAG = 1 / 6


@either_case
def response_surface(
    data: LengthFrequencies,
    model: Elefan | None = None,
    *,
    Linf: ArrayLike | None = None,
    K: ArrayLike | None = None,
    C: float = 0.0,
    ts: float = 0.0,
) -> Surface:
    """Rn over a grid of Linf and K, each cell at its best ``t_anchor`` to the day.

    In TropFishR: ``ELEFAN(Linf_range=, K_range=)``, whose search of ``t_anchor`` is local.

    Parameters
    ----------
    data
        Dated samples.
    model
        Gives the window, flagging, maximum age, bounds, any fixed D and any point to pass through.
    Linf, K
        The grid, in the data's unit and per year; by default 40 values of each across the bounds.
    C, ts
        The season's amplitude and time of year, which are held fixed; or as the model fixes them.

    Returns
    -------
    Surface
        Its ``estimate`` is the best cell, and its ``table`` lists them all.

    Examples
    --------
    >>> data = lfbayes.example("bream")
    >>> surface = lfbayes.response_surface(data, Linf=[34, 42, 50], K=[0.3, 0.5], C=0.5, ts=0.55)
    >>> surface.estimate["Linf"], surface.estimate["K"]
    (42.0, 0.5)
    """
    require_frequencies(data)
    model = _checked_model(model)
    peaks = model.peaks(data)
    limits = model.limits(data)
    if Linf is None:
        Linf = np.linspace(*limits["Linf"], SURFACE_STEPS)
    if K is None:
        K = np.geomspace(*limits["K"], SURFACE_STEPS)
    Linf_axis = np.unique(checked_numbers("Linf", Linf))
    K_axis = np.unique(checked_numbers("K", K))
    if not 0 < Linf_axis.size * K_axis.size <= MOST_CELLS:
        raise InputError(
            f"the grid has {Linf_axis.size * K_axis.size:,} cells, but must have from 1 to "
            f"{MOST_CELLS:,}. Change the number of values of Linf or K."
        )
    growth, _ = check_curves(_grid(model, Linf_axis, K_axis, C, ts))
    if (point := model.point()) is not None:
        if Linf_axis.min() <= point.length:
            raise InputError(
                f"every Linf must exceed the length to pass through ({point.length:g})."
            )
        growth = growth._replace(t_anchor=anchor_through(growth, point.time, point.length))
    scores = np.asarray(score(peaks, growth, max_age=model.max_age))
    best_anchor = scores.argmax(axis=-1)[..., None]
    columns = {
        name: np.take_along_axis(np.broadcast_to(values, scores.shape), best_anchor, -1).ravel()
        for name, values in (growth._asdict() | {"Rn": scores}).items()
    }
    best_cell = int(columns["Rn"].argmax())
    return Surface(
        title="ELEFAN K-scan" if len(Linf_axis) == 1 else "ELEFAN response surface",
        unit=data.unit,
        estimate={name: columns[name][best_cell] for name in growth._asdict()},
        columns=columns,
        warnings=(*mode_cautions(data), *_warnings(model, columns, best_cell)),
        settings={name: getattr(model, name) for name in SCORE_SETTINGS}
        | {"through": model.through},
        Linf=Linf_axis,
        K=K_axis,
        Rn=scores.max(axis=-1),
    )


@either_case
def k_scan(
    data: LengthFrequencies,
    model: Elefan | None = None,
    *,
    Linf: float,
    K: ArrayLike | None = None,
    C: float = 0.0,
    ts: float = 0.0,
) -> Surface:
    """Rn over K at one Linf, each value at its best ``t_anchor`` to the day.

    In TropFishR: ``ELEFAN(Linf_fix=)``.

    Parameters
    ----------
    data
        Dated samples.
    model
        Gives the window, flagging, maximum age, bounds of K, any fixed D and any point to pass
        through.
    Linf
        The asymptotic length, in the data's unit.
    K
        The values to try, per year; by default 100 across the model's bounds, or from 0.1 to 10.
    C, ts
        The season's amplitude and time of year, which are held fixed; or as the model fixes them.

    Returns
    -------
    Surface
        With one row of ``Rn``. Its ``estimate`` is the best curve, and its ``table`` lists all.

    Examples
    --------
    >>> scan = lfbayes.k_scan(lfbayes.example("bream"), Linf=42, C=0.5, ts=0.55)
    >>> round(scan.estimate["K"], 1)
    0.5
    """
    model = _checked_model(model)
    require_positive(Linf=Linf)
    if K is None:
        K = np.geomspace(*model.bounds.get("K", SCAN_RANGE), SCAN_STEPS)
    return response_surface(data, model, Linf=[Linf], K=K, C=C, ts=ts)


def _checked_model(model: Elefan | None) -> Elefan:
    if not isinstance(model, Elefan | None):
        raise InputError("a surface is one of ELEFAN's score, so its model must be an Elefan.")
    return model or Elefan()


def _grid(model: Elefan, Linf: Floats, K: Floats, C: float, ts: float) -> Curve:
    """The curves (Linf, K, days), with the season and any D held fixed."""
    require_finite(C=C, ts=ts)
    if C < 0:
        raise InputError(f"C cannot be negative. Give {-C:g}, and move ts by half a year.")
    fixed = {name: low for name, (low, high) in model.bounds.items() if low == high}
    days = np.interp(DAILY_ANCHORS, [0, 1], model.bounds.get("t_anchor", (0, 1))) % 1
    season = {"C": C or fixed.get("C", 0.0), "ts": ts or fixed.get("ts", 0.0)}
    growth = Growth(Linf[:, None, None], K[:, None], days, **season)
    if model.curve == "vbgf":
        return growth
    if "D" not in fixed:
        raise InputError(f"a surface holds D fixed. Give it one value, as with {fixed_d()}.")
    return GeneralizedGrowth(*growth, D=fixed["D"])


def _warnings(model: Elefan, columns: dict[str, Floats], best_cell: int) -> Iterator[ResultWarning]:
    best = {name: values[best_cell] for name, values in columns.items()}
    yield from low_score(best["Rn"])
    for name in ("Linf", "K"):
        if np.ptp(columns[name]) > 0 and best[name] in (columns[name].min(), columns[name].max()):
            yield caution(
                "on_bound",
                f"The best {name} ({best[name]:.4g}) is at the edge of the grid, so a better one "
                "may lie beyond. Widen its range.",
            )
    for name in ("Linf", "K", "C", "ts"):
        low, high = model.bounds.get(name, (-np.inf, np.inf))
        is_range_of_held = name in model.bounds and name in ("C", "ts") and low < high
        if is_range_of_held or columns[name].min() < low or columns[name].max() > high:
            option = argument(name, flag=name.lower())
            text = f"The bounds of {name} had no effect. A surface takes its values from {option}."
            yield caution("option_unused", text)
    if best["ts"] and not best["C"]:
        text = f"ts had no effect, since C is 0. Give {argument('C', flag='c')} too."
        yield caution("option_unused", text)


@in_float64
def second_cohort(first: Fit, *, through: tuple[str, float] | None = None) -> Fit:
    """A second yearly cohort that grows like the first but starts at another time of year.

    A free search follows only the stronger cohort (Pauly 1987). To give the second its own
    Linf and K instead, fit ``Elefan(through=...)``.

    Parameters
    ----------
    first
        An ELEFAN fit.
    through
        The date and length of one of its clear modes. By default, the ``t_anchor`` at which the
        two curves together score best, to the day, and at least two months from the first's.

    Returns
    -------
    Fit
        Its ``Rn`` is the second curve's own. Its ``diagnostics`` has ``joint_Rn``, the score of
        both curves, and the first's ``first_Rn`` and ``first_t_anchor``.
    """
    if not (isinstance(first, Fit) and first.maximises_Rn):
        raise InputError("second_cohort needs an ELEFAN fit: fit(data, Elefan()).")
    model = Elefan(**{name: first.settings[name] for name in SCORE_SETTINGS}, through=through)
    growth = first.growth
    peaks = model.peaks(first.frequencies)
    t_anchor = float(growth.t_anchor)
    lags = (DAILY_ANCHORS - t_anchor) % 1
    anchors = DAILY_ANCHORS[np.minimum(lags, 1 - lags) >= LEAST_LAG]
    if point := model.point():
        anchors = np.atleast_1d(anchor_through(growth, *point))
        if not np.isfinite(anchors).all():
            raise InputError(
                f"choose a length from 0 to below Linf ({growth.Linf:.4g}), not {point.length:g}."
            )

    def hits_of(anchor: float) -> Integers:
        return hits(peaks, growth._replace(t_anchor=anchor), model.max_age)

    def score_of(cells: Integers) -> float:
        return float(rn(esp_of_hits(peaks, cells), peaks.ASP))

    first_hits = hits_of(t_anchor)
    best = max(anchors, key=lambda anchor: score_of(first_hits + hits_of(anchor)))
    second_hits = hits_of(best)
    warnings = []
    if esp_of_hits(peaks, second_hits * (hits_on_peak(peaks, first_hits) <= 0)) <= 0:
        text = (
            "Apart from the peaks that the first cohort explains, the second crosses no more peaks "
            "than troughs. There may be no second cohort."
        )
        warnings.append(caution("no_second_cohort", text))
    return SecondCohort(
        title="Growth of a second cohort by ELEFAN I",
        method="elefan",
        maximises_Rn=True,
        data=first.data,
        unit=first.unit,
        estimate=with_phi_prime(growth._replace(t_anchor=best)),
        Rn=score_of(second_hits),
        curve=first.curve,
        diagnostics={
            "joint_Rn": score_of(first_hits + second_hits),
            "first_Rn": score_of(first_hits),
            "first_t_anchor": t_anchor,
        },
        settings={**first.settings, "through": through},
        warnings=(*warnings, *first.warnings),
    )
