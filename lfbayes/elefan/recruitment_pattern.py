"""The recruitment pattern of ELEFAN II, and its pulses."""

from typing import Annotated

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

from lfbayes.arguments import whole_numbers
from lfbayes.arrays import Floats
from lfbayes.core.growth import Curve, length_if_born, relative_age
from lfbayes.core.regression import fit_shares
from lfbayes.data.frequencies import LengthFrequencies, closed
from lfbayes.errors import InputError
from lfbayes.parameters.keywords import require_flag
from lfbayes.results.draws import BLOCK, Uncertain, growth_draws, propagate, require_frequencies
from lfbayes.results.fit import MID_MONTHS, Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.warning import note

GROWTH_DRAWS = BLOCK - 1  # with the central curve, they fill one compiled call
LARGEST_LENGTH = 0.95  # share of Linf; above it, a length says too little about the month of birth
EMPTY_SAMPLE = 1e-30  # stands in for a total of zero, so that an empty sample adds nothing
SPARE_YEARS = 2.5  # looked back beyond the oldest age, to allow for the date and the season
MOST_YEARS = 128

SECOND_PEAK = 0.15  # a second pulse stands this far, as a share of the first, above its troughs
TIE_BREAK = 1e-9  # of months that are equally high, the later one is the peak

START_SD = 0.1  # of a pulse, in years
WRAPPED_YEARS = 2  # before and after its own, over which a pulse's tails are gathered
COUNTS_PER_PERCENT = 10  # the pattern weighs as much as 1,000 fish against the priors
TIME_PRIOR_SD = 0.3  # years; this and the next two keep a pulse near its start
LOG_SD_PRIOR_SD = 1.0
LOG_RATIO_PRIOR_SD = 2.0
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
    require_frequencies(data)
    require_flag(subtract=subtract)
    if pulses not in (None, 1, 2):
        raise InputError(f"there can be 1 or 2 pulses a year, not {pulses!r}.")
    pattern = _monthly_pattern(data, growth, subtract)
    times = _start_times(pattern.point, pulses)
    log_sds = np.log([START_SD] * len(times))
    log_ratios = np.zeros(len(times) - 1)
    found = propagate(_fit_pulses, pattern, np.concatenate([times, log_sds, log_ratios]))
    estimate, fitted = found.point
    draws, _ = found.draws
    if estimate.get("pulse_share", 0) > 0.5:
        estimate = _swap_pulses(estimate)
        draws = _swap_pulses(draws)
    low, high = np.nanquantile(pattern.draws, [0.025, 0.975], axis=0)
    scope = note(
        "recruitment_pattern_scope",
        "The recruitment pattern dates length zero, which is not the spawning date, and "
        "differences in growth among fish blur it.",
    )
    return Result(
        title="Recruitment pattern",
        estimate=estimate,
        interval=intervals(draws),
        draws=draws,
        warnings=(scope,),
        settings={"pulses": len(times), "subtract": subtract},
        columns={
            "month": np.arange(1, 13),
            "percent": pattern.point,
            "low": low,
            "high": high,
            "fitted": fitted,
        },
    )


@in_float64
@np.errstate(all="ignore")
def _monthly_pattern(data: LengthFrequencies, growth: Fit | Curve, subtract: bool) -> Uncertain:
    """The percentage of recruits in each month, for the curve and for some of its draws."""
    point, draws = growth_draws(growth)
    chosen = np.linspace(0, len(draws.K) - 1, GROWTH_DRAWS).astype(int)
    draws = jax.tree.map(lambda field: field[chosen], draws)
    oldest = np.nanmax(
        relative_age(draws, LARGEST_LENGTH * draws.Linf),
        initial=relative_age(point, LARGEST_LENGTH * point.Linf),
    )
    years = min(int(np.ceil(oldest + SPARE_YEARS)), MOST_YEARS)
    born = 1 - np.arange(12 * years + 1)[:, None] / 12  # from the end of a sample's year, backwards
    curves = jax.tree.map(np.append, point, draws)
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
    percent = (100 * months / months.sum(axis=0)).T
    pattern = Uncertain(percent[0], percent[1:])
    if not np.isfinite(pattern.point).all():
        raise InputError(
            f"no class with fish ends below 95% of Linf ({point.Linf:.4g}). Check the growth curve."
        )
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


def _fit_pulses(percent: Array, start: Array) -> tuple[dict[str, Array], Array]:
    """Normal pulses wrapped round the year, and the percentages that they give.

    The parameters are each pulse's time, each one's log sd and, for two, the log of the second's
    size over the first's. Percentages are not counts, so this only fits a curve.
    """
    pulses = (len(start) + 1) // 3

    def unpack(parameters: Array) -> list[Array]:
        return jnp.split(parameters, [pulses, 2 * pulses])

    def shares(parameters: Array) -> Array:
        time, log_sd, log_ratio = unpack(parameters)
        limits = jnp.arange(-12 * WRAPPED_YEARS, 12 * (WRAPPED_YEARS + 1) + 1)[:, None] / 12
        unwrapped = jnp.diff(ndtr((limits - time) / jnp.exp(log_sd)), axis=0)
        return unwrapped.reshape(-1, 12, pulses).sum(axis=0) @ jnp.exp(jnp.append(0.0, log_ratio))

    prior_sd = np.repeat(
        [TIME_PRIOR_SD, LOG_SD_PRIOR_SD, LOG_RATIO_PRIOR_SD], [pulses, pulses, pulses - 1]
    )
    fit = fit_shares(shares, COUNTS_PER_PERCENT * percent, start, (start, prior_sd), SCORING_STEPS)
    time, log_sd, log_ratio = unpack(fit.point)
    estimate = {}
    for i in range(pulses):
        estimate[f"pulse_{i + 1}"] = time[i] % 1
        estimate[f"pulse_{i + 1}_sd"] = jnp.exp(log_sd[i])
    if pulses == 2:
        estimate["pulse_share"] = 1 / (1 + jnp.exp(-log_ratio[0]))
    return estimate, 100 * fit.shares


def _swap_pulses(values: dict[str, Floats]) -> dict[str, Floats]:
    return {
        "pulse_1": values["pulse_2"],
        "pulse_1_sd": values["pulse_2_sd"],
        "pulse_2": values["pulse_1"],
        "pulse_2_sd": values["pulse_1_sd"],
        "pulse_share": 1 - values["pulse_share"],
    }
