"""ELEFAN IV: natural and fishing mortality from known selection curves."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.arguments import argument
from lfbayes.arrays import Booleans, Floats, Values
from lfbayes.core.growth import Curve
from lfbayes.core.regression import Line, fit_line
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.errors import InputError
from lfbayes.mortality.catch_curves import LengthRange, class_range, closed_catch
from lfbayes.mortality.kernels import FEWEST_POINTS, Converted, convert, projected_back
from lfbayes.results.draws import growth_for, implausible_linf, in_blocks, noise, stream
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, student_interval
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.warning import serious

type SelectionCurve = Callable[[Floats], ArrayLike]
type GivenSelection = SelectionCurve | Mapping[float, float] | ArrayLike

# A table may stop short of the fish where it has come this near to 0, or to its highest value.
SETTLED = 0.02

PEAK_GRID = 2000  # lengths at which a selection curve is searched for its highest value
LEAST_SAMPLED = 0.1  # dividing the catch by a lower selection would magnify its noise
LEAST_DIVISOR = 1e-12  # keeps the catch finite where it is divided by a selection of zero
LEAST_CONTRAST = 0.1  # in the fishery's selection; with less, F cannot be told from M
BELOW_ZERO = {"M": "the samples are too noisy", "F": "Z does not clearly rise with the selection"}


def as_curve(name: str, given: GivenSelection, data: LengthFrequencies) -> SelectionCurve:
    """The argument ``name`` as a function of length.

    A table is interpolated smoothly, without overshooting, and keeps its end values beyond it.
    """
    if callable(given):
        return given
    lengths, chances = _table(name, given, data)
    _require_coverage(name, lengths, chances, data)

    def interpolated(length: Floats) -> Floats:
        if np.array_equal(length, lengths):
            return chances
        from scipy.interpolate import PchipInterpolator  # slow to import

        within = np.clip(length, lengths[0], lengths[-1])
        return np.maximum(PchipInterpolator(lengths, chances)(within), 0)

    return interpolated


def _table(name: str, given: object, data: LengthFrequencies) -> tuple[Floats, Floats]:
    """Rising lengths, and the probability at each."""
    import pandas as pd

    wanted = (
        f"{argument(name)} needs a probability from 0 to 1 for each of the "
        f"{len(data.midpoints)} classes, or a mapping from length to probability."
    )
    by_length = isinstance(given, Mapping) or (
        isinstance(given, pd.Series) and given.index.dtype.kind == "f"
    )
    try:
        table = pd.Series(given if by_length else np.asarray(given), dtype=float).sort_index()
        lengths = table.index.to_numpy(float) if by_length else data.midpoints
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    chances = table.to_numpy()
    if len(chances) != len(lengths) or len(chances) < 2:
        raise InputError(f"{wanted} It has {len(chances)}.")
    if not (np.isfinite(lengths).all() and (np.diff(lengths) > 0).all()):
        raise InputError(f"{argument(name)} has a length twice, or a missing one. Correct it.")
    if (bad := ~((chances >= 0) & (chances <= 1))).any():
        raise InputError(
            f"{argument(name)} has a probability of {chances[bad][0]:g} at length "
            f"{lengths[bad][0]:g}. Each must be from 0 to 1: divide percentages by 100."
        )
    return lengths, chances


def _require_coverage(name: str, lengths: Floats, chances: Floats, data: LengthFrequencies) -> None:
    shortest, longest = data.midpoints[data.span][[0, -1]]
    slack = np.diff(data.edges).max() / 2
    shares = chances / max(chances.max(), np.finfo(float).tiny)
    unsettled = (shares > SETTLED) & (shares < 1 - SETTLED)
    starts_late = lengths[0] > shortest + slack and unsettled[0]
    ends_early = lengths[-1] < longest - slack and unsettled[-1]
    if starts_late or ends_early or lengths[0] > longest or lengths[-1] < shortest:
        raise InputError(
            f"the table of {argument(name)} runs from {lengths[0]:g} to {lengths[-1]:g}, but the "
            f"fish from {shortest:g} to {longest:g}. Extend it, or check its unit."
        )


@in_float64
@np.errstate(all="ignore")
def mortality_from_selection(
    data: LengthFrequencies,
    growth: Fit | Curve,
    sampling: GivenSelection,
    fishery: GivenSelection | None = None,
    *,
    catch_range: LengthRange | None = None,
    pooling: Pooling = "sum",
    seed: int = 0,
) -> Result:
    """ELEFAN IV (Munro 1984): M, F and the probabilities of recruitment, from known selection.

    Parameters
    ----------
    data
        Samples that together stand for a steady state.
    growth
        A curve or a fit. The draws of a fit carry its uncertainty on.
    sampling, fishery
        The selection of the gear that took the samples, and that of the fishery if it differs.
        The fishery's must vary over the classes used. Each is a function of length, a mapping of
        length to probability, or a probability for each class.
    catch_range
        The midpoints of the first and last fully recruited class. By default, all that the
        sampling gear selects at 10% or more.
    pooling
        How samples are weighted: ``"sum"``, ``"sqrt"``, ``"percent"`` or ``"temporal"``.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        ``M`` and ``F``, per year. Its ``table`` has a row for each class, with its probability of
        being ``recruited``.
    """
    curve = growth_for(data, growth)
    sampling = as_curve("sampling", sampling, data)
    fishery = sampling if fishery is None else as_curve("fishery", fishery, data)
    # The upper edges that are well sampled, and lie between two classes of the range.
    first, last, _ = class_range(data, catch_range)
    allowed = np.zeros(len(data.midpoints), dtype=bool)
    allowed[first:last] = (
        _relative_selection(data, sampling, data.edges[1:])[first:last] >= LEAST_SAMPLED
    )
    fishing = _relative_selection(data, fishery, data.edges[1:])
    catch = closed_catch(data, pooling)
    sampled = _relative_selection(data, sampling, data.midpoints)
    by_class = (data.edges, catch / np.maximum(sampled, LEAST_DIVISOR), fishing, allowed)
    points, Z, used, line = _regress(curve.point, *by_class)
    if used.sum() < FEWEST_POINTS or np.ptp(fishing[used]) < LEAST_CONTRAST:
        raise InputError(
            "ELEFAN IV needs four neighbouring filled classes below Linf over which the fishery's "
            "selection varies. Widen the range of lengths, or use a catch curve."
        )
    columns: list[Values] = [values[:, None] for values in by_class]
    lines = in_blocks(lambda growth: _regress(growth, *columns)[-1], curve.draws)
    errors = noise((len(curve.draws.K), 2), stream(seed, "ELEFAN IV"), lines.points)
    jittered = lines.jittered(errors.draws.T)
    draws = {"M": jittered.at(0), "F": jittered.slope}
    M_se = np.hypot(line.level_se, line.centre * line.slope_se)
    estimate = {"M": line.at(0), "F": line.slope}
    exact = {
        "M": student_interval(estimate["M"], M_se, line.points),
        "F": student_interval(estimate["F"], line.slope_se, line.points),
    }
    interval = intervals(draws) if curve.varies else exact
    warnings = [
        serious("interval_below_zero", f"{name}'s interval reaches below zero: {reason}.")
        for name, reason in BELOW_ZERO.items()
        if min(interval[name]) <= 0
    ]
    return Result(
        title="Mortality from known selection (ELEFAN IV)",
        unit=data.unit,
        estimate=estimate,
        interval=interval,
        draws=draws,
        warnings=(*implausible_linf(data, curve.point.Linf), *warnings),
        settings={"M_se": M_se, "pooling": pooling, "seed": seed},
        columns={
            "length": data.midpoints,
            "selection": fishing,
            "Z": np.where(used, Z, np.nan),
            "fitted": line.at(fishing),
            "used": used,
            "recruited": projected_back(points, used, points.ordinate, line.at(fishing)),
        },
    )


def _regress(
    growth: Curve, edges: Floats, numbers: Floats, fishing: Floats, allowed: Booleans
) -> tuple[Converted, Floats, Booleans, Line]:
    """Z at each upper edge, and its line on the fishery's selection there: ``M + F selection``."""
    points = convert(growth, edges, numbers)
    used = np.asarray(points.valid & np.roll(points.valid, -1, axis=0) & allowed)
    used[-1] = False
    Z = -np.diff(points.ordinate, append=0, axis=0) / np.diff(points.age, append=0, axis=0)
    return points, Z, used, fit_line(fishing, Z, used)


def _relative_selection(
    data: LengthFrequencies, selection: SelectionCurve, lengths: Floats
) -> Floats:
    """The selection at ``lengths``, as a share of its highest value up to the longest class."""
    grid = np.union1d(data.edges, np.linspace(0, data.edges[-1], PEAK_GRID))
    peak = np.asarray(selection(grid)).max()
    values = np.asarray(selection(lengths), dtype=float)
    if not (peak > 0 and (values >= 0).all()):
        raise InputError("a selection curve must give numbers of 0 or more, not all 0.")
    return np.broadcast_to(values / peak, lengths.shape)
