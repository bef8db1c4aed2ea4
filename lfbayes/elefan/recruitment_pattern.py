"""The recruitment pattern of ELEFAN II, and its pulses."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr

from lfbayes.core.fisher import fit_shares
from lfbayes.core.growth import Curve, relative_age
from lfbayes.core.slicing import recruitment_by_month
from lfbayes.data.frequencies import LengthFrequencies, closed
from lfbayes.errors import InputError
from lfbayes.results.draws import BLOCK, Uncertain, growth_draws, propagate
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result

MONTHS = (np.arange(12) + 0.5) / 12
SECOND_PEAK = 0.15  # a second pulse stands this far, as a share of the first, above its troughs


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
    pulses
        How many normal pulses to fit, 1 or 2; by default as many as the pattern has clear peaks.
    subtract
        Take the weakest month to have no recruits, as classic ELEFAN II does.
    """
    if pulses not in (None, 1, 2):
        raise InputError(f"there can be 1 or 2 pulses a year, not {pulses!r}.")
    point, draws = growth_draws(growth)
    chosen = np.linspace(0, len(draws.K) - 1, BLOCK - 1).astype(int)
    curve = Uncertain(point, type(draws)(*(field[chosen] for field in draws)))
    oldest = np.nanmax(
        relative_age(curve.draws, 0.95 * curve.draws.Linf),
        initial=relative_age(point, 0.95 * point.Linf),
    )
    counts = closed(data, data.counts)
    years = np.zeros(min(2 ** int(np.ceil(np.log2(oldest + 2.5))), 128))
    pattern = propagate(_pattern, curve, data.edges, counts, data.times, years, float(subtract))
    if not np.isfinite(pattern.point).all():
        raise InputError(
            f"no class with fish ends below 95% of Linf ({point.Linf:.4g}). Check the growth curve."
        )
    peaks = _peaks(pattern.point)
    starts = [*peaks, (peaks[0] + 0.5) % 1][: pulses or len(peaks)]
    start = np.concatenate([starts, np.log([0.1] * len(starts)), [0.0] * (len(starts) - 1)])
    (estimate, fitted), (drawn, _) = propagate(_pulses, pattern, start)
    if estimate.get("pulse_share", 0) > 0.5:
        estimate, drawn = _swapped(estimate), _swapped(drawn)
    low, high = np.nanquantile(pattern.draws, [0.025, 0.975], axis=0)
    return Result(
        title="Recruitment pattern",
        estimate=estimate,
        interval=intervals(drawn),
        draws=drawn,
        warnings=(
            "The recruitment pattern dates length zero, which is not the spawning date, and "
            "differences in growth among fish blur it.",
        ),
        settings={"pulses": len(starts), "subtract": subtract},
        columns={
            "month": np.arange(1, 13),
            "percent": pattern.point,
            "low": low,
            "high": high,
            "fitted": fitted,
        },
    )


def _pattern(growth: Curve, edges: Any, counts: Any, times: Any, years: Any, subtract: Any) -> Any:
    percent = recruitment_by_month(growth, edges, counts, times, len(years))
    percent -= subtract * percent.min()
    return 100 * percent / percent.sum()


def _peaks(percent: Any) -> list[float]:
    """The highest month, and the next peak if it stands clear."""
    from scipy.signal import find_peaks

    places, found = find_peaks(
        np.tile(percent, 3) + 1e-9 * np.tile(MONTHS, 3), prominence=SECOND_PEAK * np.ptp(percent)
    )
    middle = (places >= 12) & (places < 24)
    ranked = places[middle][np.argsort(-found["prominences"][middle])]
    return list(MONTHS[ranked[:2] % 12]) or [MONTHS[percent.argmax()]]


def _pulses(percent: Any, start: Any) -> Any:
    """Normal pulses wrapped round the year. Percentages are not counts: this only fits a curve."""
    count = (len(start) + 1) // 3

    def shares(x: Any) -> Any:
        limits = jnp.arange(-24, 37)[:, None] / 12
        each = jnp.diff(ndtr((limits - x[:count]) / jnp.exp(x[count : 2 * count])), axis=0)
        return each.reshape(5, 12, count).sum(axis=0) @ jnp.exp(jnp.append(0.0, x[2 * count :]))

    sd = np.array([0.3] * count + [1.0] * count + [2.0] * (count - 1))
    x, _, fitted = fit_shares(shares, 10 * percent, start, (start, sd), 40)
    found = {"pulse_1": x[0] % 1, "pulse_1_sd": jnp.exp(x[count])}
    if count == 2:
        found |= {
            "pulse_2": x[1] % 1,
            "pulse_2_sd": jnp.exp(x[3]),
            "pulse_share": 1 / (1 + jnp.exp(-x[4])),
        }
    return found, 100 * fitted


def _swapped(values: dict[str, Any]) -> dict[str, Any]:
    swap = str.maketrans("12", "21")
    return {name: values[name.translate(swap)] for name in values} | {
        "pulse_share": 1 - values["pulse_share"]
    }
