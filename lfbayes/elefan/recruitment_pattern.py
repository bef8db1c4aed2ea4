"""The recruitment pattern of ELEFAN II, and its pulses."""

from dataclasses import dataclass
from typing import Annotated

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

from lfbayes.arguments import whole_numbers
from lfbayes.arrays import Floats
from lfbayes.core.growth import Curve, fish_below, length_if_born, relative_age
from lfbayes.core.regression import fit_shares
from lfbayes.data.frequencies import LengthFrequencies, closed
from lfbayes.errors import InputError
from lfbayes.parameters.keywords import require_flag
from lfbayes.results.draws import BLOCK, Uncertain, growth_draws, propagate, require_frequencies
from lfbayes.results.fit import MID_MONTHS, Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.padding import room_for, with_empty_classes
from lfbayes.warning import note

GROWTH_DRAWS = BLOCK - 1  # with the central curve, they fill one compiled call
LARGEST_LENGTH = 0.95  # share of Linf; above it, a length says too little about the month of birth
EMPTY_SAMPLE = 1e-30  # stands in for a total of zero, so that an empty sample adds nothing
SPARE_YEARS = 2.5  # looked back beyond the oldest age, to allow for the date and the season
FEWEST_YEARS = 32
MOST_YEARS = 128
FEWEST_SAMPLES = 26

SECOND_PEAK = 0.15  # a second pulse stands this far, as a share of the first, above its troughs
TIE_BREAK = 1e-9  # of months that are equally high, the later one is the peak

START_SD = 0.1  # of a pulse, in years
WRAPPED_YEARS = 2  # before and after its own, over which a pulse's tails are gathered
COUNTS_PER_PERCENT = 10  # the pattern weighs as much as 1,000 fish against the priors
TIME_PRIOR_SD = 0.3  # years; this and the next two keep a pulse near its start
LOG_SD_PRIOR_SD = 1.0
LOG_RATIO_PRIOR_SD = 2.0
SCORING_STEPS = 40


@jax.tree_util.register_static
@dataclass(frozen=True)
class _LookBack:
    """How far fish are projected back. It sets an array's shape, so JAX must not trace it."""

    years: int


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


def _monthly_pattern(data: LengthFrequencies, growth: Fit | Curve, subtract: bool) -> Uncertain:
    """The percentage of recruits in each month, for the curve and for some of its draws."""
    point, draws = growth_draws(growth)
    chosen = np.linspace(0, len(draws.K) - 1, GROWTH_DRAWS).astype(int)
    draws = jax.tree.map(lambda field: field[chosen], draws)
    oldest = np.nanmax(
        relative_age(draws, LARGEST_LENGTH * draws.Linf),
        initial=relative_age(point, LARGEST_LENGTH * point.Linf),
    )
    years = room_for(
        int(np.ceil(oldest + SPARE_YEARS)), FEWEST_YEARS
    )  # few sizes mean few compilations
    edges, counts = with_empty_classes(data.edges, closed(data, data.counts))
    empty_samples = (0, room_for(len(counts), FEWEST_SAMPLES) - len(counts))
    pattern = propagate(
        _percent_by_month,
        Uncertain(point, draws),
        edges,
        np.pad(counts, (empty_samples, (0, 0))),
        np.pad(data.times, empty_samples),
        _LookBack(min(years, MOST_YEARS)),
        float(subtract),
    )
    if not np.isfinite(pattern.point).all():
        raise InputError(
            f"no class with fish ends below 95% of Linf ({point.Linf:.4g}). Check the growth curve."
        )
    return pattern


def _percent_by_month(
    growth: Curve, edges: Array, counts: Array, times: Array, look_back: _LookBack, subtract: Array
) -> Array:
    """Percent of fish whose curves start in each month, January first. All samples weigh alike."""
    years = look_back.years
    counts = counts * (edges[1:] <= LARGEST_LENGTH * growth.Linf)
    shares = counts / jnp.maximum(counts.sum(axis=1, keepdims=True), EMPTY_SAMPLE)
    born = 1 - jnp.arange(12 * years + 1) / 12  # from the end of each sample's year, backwards
    below = fish_below(edges, shares, length_if_born(growth, born, times[:, None] % 1))
    months = jnp.diff(below, axis=1).sum(axis=0).reshape(years, 12).sum(axis=0)[::-1]
    months -= subtract * months.min()
    return 100 * months / months.sum()


def _start_times(percent: Annotated[Floats, "months"], pulses: int | None) -> list[float]:
    """A time of year for each pulse. A second that has no peak starts opposite the first."""
    times = _peak_times(percent)
    if pulses == 2 and len(times) == 1:
        times.append((times[0] + 0.5) % 1)
    return times[:pulses]


def _peak_times(percent: Annotated[Floats, "months"]) -> list[float]:
    """The highest month, and the next peak if it stands clear."""
    from scipy.signal import find_peaks  # slow to import

    three_years = np.tile(percent, 3) + TIE_BREAK * np.tile(MID_MONTHS, 3)
    months, found = find_peaks(three_years, prominence=SECOND_PEAK * np.ptp(percent))
    middle_year = (months >= 12) & (months < 24)
    if not middle_year.any():
        return [MID_MONTHS[percent.argmax()]]
    ranked = months[middle_year][np.argsort(-found["prominences"][middle_year])]
    return list(MID_MONTHS[ranked[:2] % 12])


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
