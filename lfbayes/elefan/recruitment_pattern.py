"""The recruitment pattern of ELEFAN II, and its pulses."""

from typing import Annotated

import numpy as np
from scipy.special import ndtr

from lfbayes.arguments import whole_numbers
from lfbayes.arrays import Floats
from lfbayes.core.growth import Curve, length_if_born, relative_age
from lfbayes.core.regression import fit_shares
from lfbayes.data.frequencies import LengthFrequencies, closed
from lfbayes.errors import InputError
from lfbayes.parameters.keywords import require_flag
from lfbayes.results.draws import Uncertain, growth_for, implausible_linf
from lfbayes.results.fit import MID_MONTHS, Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.warning import note

GROWTH_DRAWS = 249  # few, since each is followed month by month
LARGEST_LENGTH = 0.95  # share of Linf; above it, a length says too little about the month of birth
EMPTY_SAMPLE = 1e-30  # stands in for a total of zero, so that an empty sample adds nothing
SPARE_YEARS = 2.5  # looked back beyond the oldest age, to allow for the date and the season
MOST_YEARS = 128

SECOND_PEAK = 0.15  # a second pulse stands this far, as a share of the first, above its troughs
TIE_BREAK = 1e-9  # of months that are equally high, the later one is the peak

START_SD = 0.1  # of a pulse, in years
WRAPPED_YEARS = 2  # before and after its own, over which a pulse's tails are gathered
COUNTS_PER_PERCENT = 10  # the pattern weighs as much as 1,000 fish against the priors
PRIOR_SDS = (0.3, 1.0, 2.0)  # of the time, log sd and log size, which keep a pulse near its start
SCORING_STEPS = 40


@whole_numbers
def recruitment_pattern(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    pulses: int | None = None,
    subtract: bool = True,
) -> Result:
    """The share of recruits by month of the year, found by projecting each fish back to length 0.

    After Pauly (1982, 1987). In TropFishR: ``recruitment``, which runs backwards in time and
    ignores the season.

    Parameters
    ----------
    data
        Dated samples.
    growth
        A curve or a fit. The draws of a fit carry its uncertainty on.
    pulses
        How many normal pulses to fit, 1 or 2; by default as many as the pattern has clear peaks.
    subtract
        Take the weakest month to have no recruits, as classic ELEFAN II does.

    Returns
    -------
    Result
        Each pulse's time of year and sd in years, the stronger first: ``pulse_1``, ``pulse_1_sd``
        and so on. Its ``table`` has the percentage of recruits in each month.
    """
    curve = growth_for(data, growth)
    require_flag(subtract=subtract)
    if pulses not in (None, 1, 2):
        raise InputError(f"there can be 1 or 2 pulses a year, not {pulses!r}.")
    pattern = _monthly_pattern(data, curve, subtract)
    found, fitted = _fit_pulses(pattern, _start_times(pattern[:, 0], pulses))
    draws = {name: values[1:] for name, values in found.items()}
    low, high = np.nanquantile(pattern[:, 1:], [0.025, 0.975], axis=1)
    scope = note(
        "recruitment_pattern_scope",
        "The recruitment pattern dates length zero, which is not the spawning date, and "
        "differences in growth among fish blur it.",
    )
    return Result(
        title="Recruitment pattern",
        estimate={name: values[0] for name, values in found.items()},
        interval=intervals(draws),
        draws=draws,
        warnings=(*implausible_linf(data, curve.point.Linf), scope),
        settings={"pulses": 2 if "pulse_2" in found else 1, "subtract": subtract},
        columns={
            "month": np.arange(1, 13),
            "percent": pattern[:, 0],
            "low": low,
            "high": high,
            "fitted": fitted,
        },
    )


@in_float64
@np.errstate(all="ignore")
def _monthly_pattern(data: LengthFrequencies, curve: Uncertain, subtract: bool) -> Floats:
    """The percentage of recruits in each month: a column for the curve, and then for draws."""
    curves = curve.thinned(GROWTH_DRAWS).joined
    oldest = np.nanmax(relative_age(curves, LARGEST_LENGTH * curves.Linf))
    years = min(int(np.ceil(oldest + SPARE_YEARS)), MOST_YEARS)
    born = 1 - np.arange(12 * years + 1)[:, None] / 12  # from the end of a sample's year, backwards
    last_edge = np.maximum(
        np.searchsorted(data.edges, LARGEST_LENGTH * curves.Linf, "right") - 1, 0
    )
    below = np.zeros((len(born), len(curves.K)))  # the share of the fish that were born later
    for counts, time in zip(closed(data, data.counts), data.times % 1, strict=True):
        running = np.append(0, counts.cumsum())
        shorter = np.interp(length_if_born(curves, born, time), data.edges, running)
        aged = running[last_edge]  # every sample weighs the same
        below += np.minimum(shorter, aged) / np.maximum(aged, EMPTY_SAMPLE)
    months = np.diff(below, axis=0).reshape(years, 12, -1).sum(axis=0)[::-1]
    if subtract:
        months -= months.min(axis=0)
    pattern = 100 * months / months.sum(axis=0)
    if not np.isfinite(pattern[:, 0]).all():
        raise InputError("no class with fish ends below 95% of Linf. Check the growth curve.")
    return pattern


def _start_times(percent: Annotated[Floats, "months"], pulses: int | None) -> list[float]:
    """A time of year for each pulse. A second that has no peak starts opposite the first."""
    heights = percent + TIE_BREAK * MID_MONTHS
    prominence = np.array([_prominence(np.roll(heights, -month)) for month in range(12)])
    highest = np.argsort(-prominence)[:2]
    times = list(MID_MONTHS[highest[prominence[highest] > SECOND_PEAK * np.ptp(percent)]])
    if pulses == 2 and len(times) == 1:
        times.append((times[0] + 0.5) % 1)
    return times[:pulses]


def _prominence(heights: Annotated[Floats, "months"]) -> float:
    """How far the first month stands above the shallower trough on the way to a higher one."""
    higher = np.flatnonzero(heights > heights[0])
    if not higher.size:
        return np.inf
    after = heights[: higher[0]].min()
    before = heights[higher[-1] + 1 :].min(initial=heights[0])
    return heights[0] - max(before, after)


def _fit_pulses(percent: Floats, times: list[float]) -> tuple[dict[str, Floats], Floats]:
    """Normal pulses wrapped round the year, the stronger first, and the first column's fit.

    The parameters are each pulse's time, each one's log sd and, for two, the log of the second's
    size over the first's. Percentages are not counts, so this only fits a curve.
    """
    pulses = len(times)
    limits = np.arange(-12 * WRAPPED_YEARS, 12 * (WRAPPED_YEARS + 1) + 1)[:, None, None] / 12

    def unpack(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        time, log_sd, log_ratio = np.split(parameters, [pulses, 2 * pulses])
        return time, np.exp(log_sd), np.exp(np.insert(log_ratio, 0, 0, axis=0))

    def shares(parameters: Floats) -> Floats:
        time, sd, size = unpack(parameters)
        unwrapped = (size * np.diff(ndtr((limits - time) / sd), axis=0)).sum(axis=1)
        return unwrapped.reshape(-1, *percent.shape).sum(axis=0)

    start = np.concatenate([times, np.log([START_SD] * pulses), np.zeros(pulses - 1)])
    start = np.repeat(start[:, None], percent.shape[1], axis=1)
    prior_sd = np.repeat(PRIOR_SDS, [pulses, pulses, pulses - 1])
    fit = fit_shares(shares, COUNTS_PER_PERCENT * percent, start, (start, prior_sd), SCORING_STEPS)
    time, sd, size = unpack(fit.point)
    found: dict[str, Floats] = {}
    for number, pulse in enumerate(np.argsort(-size[:, 0]), 1):
        found |= {f"pulse_{number}": time[pulse] % 1, f"pulse_{number}_sd": sd[pulse]}
        if number == 2:
            found["pulse_share"] = size[pulse] / size.sum(axis=0)
    return found, fit.expected[:, 0] / COUNTS_PER_PERCENT
