"""Changes in Z from a series of yearly mean lengths, after Gedamke and Hoenig."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lfbayes.arguments import either
from lfbayes.arrays import Floats
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.core.regression import fit_model
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, require_positive, require_whole
from lfbayes.mortality.mean_length import check_longest_fish
from lfbayes.results.draws import growth_for, implausible_linf, stream
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import rounded, stated
from lfbayes.results.intervals import intervals, with_band
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.warning import ResultWarning, caution

if TYPE_CHECKING:
    import pandas as pd

SHORTEST_PERIOD = 1.0  # years
FINEST_SPACING = 0.1  # years between the dates of change that are tried
MOST_HISTORIES = 600  # sets of such dates
Z_OVER_K_LIMITS = (0.02, 50.0)
STEPS = 12  # of Gauss-Newton, in ln Z
LOG_Z_SD = 3e4  # of a prior that only keeps a Z that no year informs where it is

MOST_CHANGES = 3
FEWEST_YEARS = 2  # for a steady Z; each change, with its two parameters, needs three more
YEARS_PER_CHANGE = 3
YEARS_FOR_TREND = FEWEST_YEARS + YEARS_PER_CHANGE
AIC_MARGIN = 4.0  # that each change must gain, since a free date fits noise unusually well
LEAST_SCATTER = 1e-5  # of Linf: means that fit more closely than this fit equally well
ENOUGH_YEARS = 10  # to tell a change in Z from a run of year classes
ENOUGH_FISH = 50  # above Lc in a year
OTHER_SEASON = 0.12  # years between one year's mean date and the usual one
SETTLED_YEARS = 2.0  # of samples after the last change


class Series(NamedTuple):
    """Yearly mean lengths of the fish above Lc. Linf, K and the means may have rows of draws."""

    Linf: Floats | float
    K: Floats | float
    Lc: float
    times: Floats
    means: Floats
    weights: Floats  # the square roots of the numbers of fish, over that of their mean


class Histories(NamedTuple):
    """Histories of Z, a row each, oldest period first."""

    dates: Floats  # of the changes
    Z: Floats
    squares: Floats  # the weighted sum of squared residuals


def mean_length(series: Series, Z: Floats, dates: Floats) -> Floats:
    """The expected mean length at each time (last axis), under each history (other axes).

    It is ``Linf - (Linf - Lc) A(K) / A(0)``, where ``A(k)`` sums over the time since fish passed
    Lc their survival, discounted at the rate k.
    """

    def survivors(discount: Floats | float) -> Floats:
        rates = Z + discount
        total = 1 / rates[..., :1] + np.zeros_like(series.times)
        for period in range(1, Z.shape[-1]):
            start = dates[..., period - 1, None]
            end = dates[..., period, None] if period < dates.shape[-1] else np.inf
            duration = np.maximum(np.minimum(series.times, end) - start, 0)
            rate = rates[..., period, None]
            total = 1 / rate + (total - 1 / rate) * np.exp(-rate * duration)
        return total

    return series.Linf - (series.Linf - series.Lc) * survivors(series.K) / survivors(0.0)


def residuals(series: Series, Z: Floats, dates: Floats) -> Floats:
    """Observed less expected mean lengths, weighted."""
    return series.weights * (series.means - mean_length(series, Z, dates))


def best_rates(series: Series, Z: Floats, dates: Floats) -> Histories:
    """Least squares for Z at each row of dates, starting from ``Z``."""
    low, high = (limit * series.K for limit in Z_OVER_K_LIMITS)

    def rates(log_Z: Floats) -> Floats:
        return np.clip(np.exp(log_Z.T), low, high)

    start = np.log(Z.clip(1.1 * low, high / 1.1).T)  # beyond the limits nothing would move
    fit = fit_model(
        lambda log_Z: mean_length(series, rates(log_Z), dates).T,
        np.atleast_2d(series.means).T,
        lambda _: series.weights[:, None] ** -2,
        start,
        (start, np.full(len(start), LOG_Z_SD)),
        STEPS,
    )
    Z = rates(fit.point)
    return Histories(dates, Z, (residuals(series, Z, dates) ** 2).sum(axis=-1))


def grid_of_dates(times: Floats, changes: int) -> tuple[Floats, float]:
    """Every set of dates on an even grid that leaves no period too short, and its spacing."""
    slack = times[-1] - times[0] - changes * SHORTEST_PERIOD
    points = math.ceil(slack / FINEST_SPACING)
    while math.comb(points + changes - 1, changes) > MOST_HISTORIES:
        points -= 1
    spacing = slack / points
    delays = np.array(list(itertools.combinations_with_replacement(range(points), changes)))
    return times[0] + (delays + 0.5) * spacing + SHORTEST_PERIOD * np.arange(changes), spacing


def polished(series: Series, tried: Histories, spacing: float) -> Histories:
    """The best of the histories, with its dates free to move within their cells of the grid."""
    from scipy.optimize import least_squares  # slow to import

    best = tried.squares.argmin()
    dates = tried.dates[best]
    periods = len(dates) + 1
    low, high = (np.full(periods, np.log(limit * series.K)) for limit in Z_OVER_K_LIMITS)
    bounds = np.append(low, dates - spacing / 2), np.append(high, dates + spacing / 2)
    found = least_squares(
        lambda x: residuals(series, np.exp(x[:periods]), x[periods:]),
        np.append(np.log(tried.Z[best]), dates).clip(*bounds),
        bounds=bounds,
    )
    return Histories(found.x[periods:], np.exp(found.x[:periods]), 2 * found.cost)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MeanLengthTrend(Result):
    """Z by period. ``settings["trend"]`` is ``"up"``, ``"down"``, ``"unclear"`` or ``"steady"``."""

    def readable(self) -> "pd.DataFrame":
        """`summary` as rounded text, with the dates to a tenth of a year."""
        table = super().readable().set_index("")
        table.loc["changes", "estimate"] = f"{self.estimate['changes']:.0f}"
        for name, (low, high) in self.interval.items():
            if name.startswith("change_"):
                table.loc[name, "estimate"] = f"{self.estimate[name]:.1f}"
                table.loc[name, "95% interval"] = f"{low:.1f} to {high:.1f}"
        return table.reset_index()

    def remarks(self) -> list[str]:
        changes = int(self.estimate["changes"])
        trend = self.settings["trend"]
        if trend == "steady":
            return ["One Z is fitted to all years. A small or recent change would not show."]
        first = rounded(self.estimate["Z_period_1"])
        last = rounded(self.estimate[f"Z_period_{changes + 1}"])
        years = ", ".join(f"{self.estimate[f'change_{n + 1}']:.1f}" for n in range(changes))
        verb = {"up": "rose", "down": "fell", "unclear": "went"}[trend]
        doubt = " The direction is not clear." if trend == "unclear" else ""
        return [
            f"By the mean lengths, Z {verb} from {first} to {last} a year, changing about {years}. "
            f"The last Z is {stated(self, 'Z_ratio')} times the first.{doubt}"
        ]


class _Candidate(NamedTuple):
    """The fit of one number of changes."""

    best: Histories
    tried: Histories
    spacing: float
    AIC: float


@in_float64
def mean_length_trend(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    Lc: float | None = None,
    changes: int | None = None,
    seed: int = 0,
) -> Result:
    """Z in each of a few periods, and when it changed, from each calendar year's mean length.

    After Gedamke & Hoenig (2006), who allow for the years that the mean takes to follow a change.
    Recruitment must be steady, and the gear must catch all fish above ``Lc`` alike.

    Parameters
    ----------
    data
        One gear's samples, from five years or more.
    growth
        A fit, a posterior, or a curve in the data's unit. Its draws reach the intervals.
    Lc
        The length from which fish are fully caught, moved to the nearest class limit. By default,
        the upper limit of the fullest class.
    changes
        How often Z changed, from 0 to 3; n changes need 3 n + 2 years. By default AIC chooses, and
        each change must lower it by more than 4.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        ``Z_period_1`` and so on, per year; the dates ``change_1`` and so on, in decimal years;
        their number, ``changes``; and ``Z_ratio``, the last Z over the first. ``table`` has each
        year's observed and fitted mean length and Z, and ``tables["AIC"]`` the numbers of changes
        tried.
    """
    curve = growth_for(data, growth)
    warnings = check_longest_fish(data) + implausible_linf(data, curve.point.Linf)
    point = bertalanffy(curve.point)
    series, fish = _yearly_means(data, float(point.Linf), float(point.K), Lc)
    candidates = {count: _fit(series, count) for count in _changes_to_try(changes, len(fish))}
    chosen = min(candidates.values(), key=lambda one: one.AIC + AIC_MARGIN * len(one.best.dates))
    best = chosen.best
    drawn = _draw(series, chosen, bertalanffy(curve.draws), stream(seed, "mean length trend"))
    draws = _named(drawn)
    interval = intervals(draws)
    low, high = interval.get("Z_ratio", (1, 1))
    trend = "up" if low > 1 else "down" if high < 1 else "unclear" if low < high else "steady"
    tried = np.array([*candidates]), np.array([one.AIC for one in candidates.values()])
    return MeanLengthTrend(
        title="Mortality from the trend in mean length",
        unit=data.unit,
        estimate={name: float(value) for name, value in _named(best).items()}
        | {"changes": len(best.dates)},
        interval=interval,
        draws=draws,
        warnings=(*warnings, *_warnings(series, fish, best, drawn)),
        settings={"Lc": series.Lc, "trend": trend, "seed": seed},
        columns={
            "year": series.times.astype(int),
            "fish": fish,
            "mean_length": series.means,
            "fitted": mean_length(series, best.Z, best.dates),
            **with_band("Z", _z_at(series.times, best), _z_at(series.times, drawn)),
        },
        details={"AIC": dict(zip(("changes", "AIC"), tried, strict=True))},
    )


def _yearly_means(
    data: LengthFrequencies, Linf: float, K: float, Lc: float | None
) -> tuple[Series, Floats]:
    """The series of the years with fish above Lc, and how many such fish were measured in each."""
    if len(data.gears) > 1:
        raise InputError(
            f"mean lengths need one gear, which holds large fish, not {', '.join(data.gears)} "
            "together. Give data.gears[name]."
        )
    if Lc is not None:
        require_positive(Lc=Lc)
    first = data.pooled().argmax() + 1 if Lc is None else np.abs(data.edges - Lc).argmin()
    cut = float(data.edges[first])
    above = slice(first, data.span.stop)
    catch = data.counts[:, above].sum(axis=1)
    if not catch.any():
        raise InputError(f"no fish are longer than Lc ({cut:g}). Give a lower Lc.")
    years = data.times.astype(int)
    in_year = np.unique(years[catch > 0])[:, None] == years
    means = in_year @ data.counts[:, above] @ data.midpoints[above] / (in_year @ catch)
    times = in_year @ (catch * data.times) / (in_year @ catch)
    fish = in_year @ (data.sample_sizes * catch / data.counts.sum(axis=1))
    if (mean := np.average(means, weights=fish)) >= Linf:
        raise InputError(
            f"the mean length above {cut:g} is {mean:.4g}, which is not below Linf ({Linf:.4g}). "
            "Give a lower Lc, or check the growth curve."
        )
    return Series(Linf, K, cut, times, means, np.sqrt(fish / fish.mean())), fish


def _changes_to_try(changes: int | None, years: int) -> range:
    if changes is not None:
        require_whole(0, changes=changes)
        if changes > MOST_CHANGES:
            raise InputError(f"changes must be {MOST_CHANGES} or fewer, not {changes}.")
    needed = FEWEST_YEARS + YEARS_PER_CHANGE * (1 if changes is None else changes)
    if years < needed:
        others = either(python=", ask for fewer `changes`, or use mortality_by_year", command="")
        raise InputError(
            f"this trend in mean length needs {needed} years with fish above Lc, and there are "
            f"{years}. Add years{others}."
        )
    if changes is not None:
        return range(changes, changes + 1)
    return range(min((years - FEWEST_YEARS) // YEARS_PER_CHANGE, MOST_CHANGES) + 1)


def _fit(series: Series, changes: int) -> _Candidate:
    dates, spacing = grid_of_dates(series.times, changes)
    mean = np.average(series.means, weights=series.weights**2)
    steady = series.K * (series.Linf - mean) / (mean - series.Lc)
    tried = best_rates(series, np.full((len(dates), changes + 1), steady), dates)
    best = polished(series, tried, spacing)
    years = len(series.times)
    variance = _floored(series, best.squares) / years
    deviance = years * (np.log(2 * np.pi * variance) + 1) - 2 * np.log(series.weights).sum()
    return _Candidate(best, tried, spacing, float(deviance) + 2 * (2 * changes + 2))


def _floored(series: Series, squares: Floats) -> Floats:
    return np.maximum(squares, len(series.times) * (LEAST_SCATTER * series.Linf) ** 2)


def _draw(series: Series, fit: _Candidate, growth: Curve, rng: np.random.Generator) -> Histories:
    """For each draw of growth: dates by how well they fit, then Z refitted to jittered means."""
    Linf = np.asarray(growth.Linf)[:, None]
    count = len(Linf)
    years = len(series.times)
    freedom = years - fit.tried.Z.shape[1]
    squares = _floored(series, fit.tried.squares)
    chance = (squares / squares.min()) ** (-freedom / 2)
    rows = rng.choice(len(chance), count, p=chance / chance.sum())
    dates = fit.tried.dates[rows] + fit.spacing * rng.uniform(-0.5, 0.5, (count, 1))
    scatter = np.sqrt(squares[rows] / rng.chisquare(freedom, count))[:, None]
    means = series.means + scatter * rng.standard_normal((count, years)) / series.weights
    jittered = series._replace(Linf=Linf, K=np.asarray(growth.K)[:, None], means=means)
    drawn = best_rates(jittered, fit.tried.Z[rows], dates)
    possible = Linf > np.average(series.means, weights=series.weights**2)
    return drawn._replace(Z=np.where(possible, drawn.Z, np.nan))


def _named(histories: Histories) -> dict[str, Floats]:
    values = {f"Z_period_{number}": Z for number, Z in enumerate(histories.Z.T, 1)}
    values |= {f"change_{number}": date for number, date in enumerate(histories.dates.T, 1)}
    if histories.dates.size:
        values["Z_ratio"] = histories.Z[..., -1] / histories.Z[..., 0]
    return values


def _z_at(times: Floats, histories: Histories) -> Floats:
    period = (histories.dates[..., None] < times).sum(axis=-2)
    return np.take_along_axis(histories.Z, period, axis=-1)


def _warnings(
    series: Series, fish: Floats, best: Histories, drawn: Histories
) -> Iterator[ResultWarning]:
    years = series.times.astype(int)
    text = "The intervals leave out runs of strong or weak year classes, which move mean length."
    yield caution("interval_too_narrow", text)
    if len(years) < ENOUGH_YEARS:
        text = f"In only {len(years)} years, one unusual year class can pass for a change in Z."
        yield caution("few_years", text)
    if (thin := years[fish < ENOUGH_FISH]).size:
        text = f"Under {ENOUGH_FISH} fish are longer than Lc in {', '.join(map(str, thin))}."
        yield caution("few_fish", text)
    season = series.times % 1
    if (odd := years[np.abs(season - np.median(season)) > OTHER_SEASON]).size:
        text = (
            f"The fish of {', '.join(map(str, odd))} are mostly from another season than the "
            "rest, which shifts their mean length."
        )
        yield caution("partial_year", text)
    if (best.dates > series.times[-1] - SETTLED_YEARS).any():
        text = "The last Z rests on two years or fewer, before the mean length has settled."
        yield caution("recent_change", text)
    if np.isclose(best.Z[:, None] / series.K, Z_OVER_K_LIMITS, rtol=0.01).any():
        text = "A Z is at the limit of its range: no step in Z explains these mean lengths."
        yield caution("on_bound", text)
    if failed := np.isnan(drawn.Z[:, 0]).sum():
        text = f"In {failed} of {len(drawn.Z)} draws Linf is below the mean length, giving no Z."
        yield caution("failed_draws", text)
