"""Mortality from the mean length: Beverton and Holt's Z, and the Powell-Wetherall plot."""

import numpy as np

from lfbayes.arrays import Floats, Numbers
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.core.regression import fit_line
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.errors import InputError
from lfbayes.mortality.catch_curves import LengthRange, automatic_range, class_range
from lfbayes.mortality.kernels import FEWEST_POINTS
from lfbayes.results.draws import growth_for, implausible_linf, require_frequencies, stream
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, student_interval
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.warning import ResultWarning, caution

LEAST_SHARE_ABOVE = 0.02  # of the fish, at the last automatic cut-off; a mean of fewer is noisy


def check_longest_fish(data: LengthFrequencies) -> list[ResultWarning]:
    """Refuse a plus group, and warn of the fish beyond the data's span, which no mean includes."""
    if data.plus_group:
        raise InputError("mean lengths need the lengths of the largest fish. Drop the plus group.")
    if not data.counts[:, data.span.stop :].any():
        return []
    text = (
        f"Fish longer than {data.edges[data.span.stop]:g} lie far beyond all the rest, and may be "
        "typing errors. They are left out of the mean lengths."
    )
    return [caution("outlying_lengths", text)]


@in_float64
def mean_length_mortality(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    catch_range: LengthRange | None = None,
    pooling: Pooling = "sum",
    seed: int = 0,
) -> Result:
    """Z from the mean length of fully selected fish (Beverton & Holt 1956).

    ``Z = K (Linf - mean) / (mean - cut-off)``. In TropFishR: ``Z_BevertonHolt``.

    Parameters
    ----------
    data
        Samples that together stand for a steady state, with no plus group.
    growth
        A curve or a fit. The draws of a fit carry its uncertainty on.
    catch_range
        Its lower end is the midpoint of the first fully selected class; by default, where
        `catch_curve` would begin. Every longer fish counts, so the upper end is not used.
    pooling
        How samples are weighted: ``"sum"``, ``"sqrt"``, ``"percent"`` or ``"temporal"``.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        ``Z``, per year. Its ``settings`` have the ``cut_off`` and the ``mean_length`` above it.
    """
    curve = growth_for(data, growth)
    warnings = check_longest_fish(data) + implausible_linf(data, curve.point.Linf)
    catch = data.pooled(pooling)
    catch[data.span.stop :] = 0
    first = class_range(data, catch_range).first
    if first is None:
        first, _ = automatic_range(data, curve.point, catch)
    cut = data.edges[first]
    if not catch[first:].any():
        raise InputError(f"no fish are longer than {cut:g}. Begin the range at a smaller length.")
    shares = catch[first:] / catch[first:].sum()
    mean = float(shares @ data.midpoints[first:])
    variance = shares @ (data.midpoints[first:] - mean) ** 2
    if mean >= curve.point.Linf:
        raise InputError(
            f"the mean length above {cut:g} is {mean:.4g}, which is not below Linf "
            f"({curve.point.Linf:.4g}). Choose a lower cut-off, or check the growth curve."
        )
    measured = data.sample_sizes.sum() * catch[first:].sum() / catch.sum()
    errors = stream(seed, "mean length").standard_normal(len(curve.draws.K))
    means = mean + np.sqrt(variance / measured) * errors
    draws = {"Z": _beverton_holt_z(curve.draws, cut, means)}
    text = "This interval leaves out uneven year classes, which shift the mean length."
    return Result(
        title="Mortality from mean length",
        unit=data.unit,
        estimate={"Z": float(_beverton_holt_z(curve.point, cut, mean))},
        interval=intervals(draws),
        draws=draws,
        warnings=(*warnings, caution("interval_too_narrow", text)),
        settings={"cut_off": cut, "mean_length": mean, "pooling": pooling, "seed": seed},
    )


def powell_wetherall(
    data: LengthFrequencies, *, catch_range: LengthRange | None = None, pooling: Pooling = "sum"
) -> Result:
    """Linf and Z/K from the mean length above each cut-off, with no need for modes or dates.

    After Powell (1979) and Wetherall, Polovina & Ralston (1987). In TropFishR:
    ``powell_wetherall``.

    Parameters
    ----------
    data
        Samples that together stand for a steady state, with no plus group.
    catch_range
        The lowest and highest class midpoints to regress. Either may be None, for the automatic
        limit: the class after the fullest; the last with 2% of the fish above it.
    pooling
        How samples are weighted: ``"sum"``, ``"sqrt"``, ``"percent"`` or ``"temporal"``.

    Returns
    -------
    Result
        ``Linf`` and ``Z_over_K``, with intervals by the delta method. Its ``table`` has a row for
        each cut-off.

    Examples
    --------
    >>> result = lfbayes.powell_wetherall(lfbayes.example("bream"))
    >>> round(result.estimate["Linf"])
    44
    """
    require_frequencies(data)
    warnings = check_longest_fish(data)
    catch = data.pooled(pooling)
    catch[data.span.stop :] = 0
    share_above = catch[::-1].cumsum()[::-1] / catch.sum()
    first, last, _ = class_range(data, catch_range)
    index = np.arange(len(catch))
    used = index > catch.argmax() if first is None else index >= first
    used &= (
        share_above >= LEAST_SHARE_ABOVE if last is None else (index <= last) & (share_above > 0)
    )
    if used.sum() < FEWEST_POINTS:
        raise InputError(
            f"Powell-Wetherall needs three classes of fully selected fish, not {used.sum()}. "
            "Widen the range, or use narrower classes."
        )
    length_above = (catch * data.midpoints)[::-1].cumsum()[::-1] / catch.sum()
    excess = length_above / np.where(share_above > 0, share_above, np.nan) - data.edges[:-1]
    line = fit_line(data.edges[:-1], excess, used)
    if not -1 < line.slope < 0:
        raise InputError(
            f"the Powell-Wetherall slope is {line.slope:.3g}, outside -1 to 0, so it gives no "
            "Linf. Choose a range of fully selected, well filled classes."
        )
    centre, level, slope, level_se, slope_se, _ = map(float, line)
    estimate = {"Linf": centre - level / slope, "Z_over_K": -1 - 1 / slope}
    standard_error = {
        "Linf": np.hypot(level_se / slope, level * slope_se / slope**2),
        "Z_over_K": slope_se / slope**2,
    }
    text = "Powell-Wetherall's points share fish, so its intervals are too narrow."
    cutoffs = data.edges[:-1]
    return Result(
        title="Powell-Wetherall",
        unit=data.unit,
        estimate=estimate,
        interval={
            name: student_interval(value, standard_error[name], line.points)
            for name, value in estimate.items()
        },
        warnings=(*warnings, caution("interval_too_narrow", text)),
        settings={
            "catch_range": tuple(data.midpoints[used][[0, -1]]),
            "pooling": pooling,
            **{f"{name}_se": error for name, error in standard_error.items()},
        },
        columns={"cutoff": cutoffs, "excess": excess, "fitted": line.at(cutoffs), "used": used},
    )


def _beverton_holt_z(growth: Curve, cut: float, mean: Numbers) -> Floats:
    """NaN unless the mean lies between the cut-off and Linf."""
    Linf, K, *_ = bertalanffy(growth)
    return np.where((cut < mean) & (mean < Linf), K * (Linf - mean) / (mean - cut), np.nan)
