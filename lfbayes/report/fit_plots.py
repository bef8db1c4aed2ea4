"""Figures of a growth fit's uncertainty, and of how well it predicts."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lfbayes.arrays import Floats
from lfbayes.core.growth import length_at
from lfbayes.data.frequencies import listing
from lfbayes.errors import InputError
from lfbayes.report.frequency_plots import drawn_ages, growth_band
from lfbayes.report.style import (
    BLUE,
    HALF,
    INK,
    ORANGE,
    PALE,
    SKY,
    WIDE,
    axes,
    legend_above,
    with_unit,
)
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result

SIDE_BY_SIDE = 48  # the most samples in one figure
OLDEST_DRAWN = 60  # years
SIMULATED_FISH = 2000  # behind the range of individual lengths
RANGE_LABEL = "95% of predictions"
EXPECTED_LABEL = "Expected"
OBSERVED_LABEL = "Observed"


def joint(fit: Fit, x: str = "Linf", y: str = "K", *, ax: Axes | None = None) -> Axes:
    """The draws of two quantities against each other, with the estimate and its rivals.

    Returns the Axes.
    """
    if not {x, y} <= fit.draws.keys():
        raise InputError(f"this fit has no draws of {x} and {y}. Bootstrap or sample it first.")
    ax = axes(ax)
    ax.plot(
        fit.draws[x],
        fit.draws[y],
        ".",
        color=BLUE,
        alpha=min(0.7, max(0.12, 150 / len(fit.draws[x]))),
        mew=0,
        label="Draws",
        rasterized=True,
    )
    mark_optima(ax, fit, x, y)
    units = fit.summary()["unit"]
    ax.set(xlabel=with_unit(x, units[x]), ylabel=with_unit(y, units[y]))
    legend_above(ax)
    return ax


def mark_optima(ax: Axes, fit: Fit, x: str, y: str, *, clip_on: bool = True) -> None:
    """Draw a star at the estimate of two quantities, and a circle at each rival's."""
    best = (fit.estimate[x], fit.estimate[y])
    ax.plot(*best, "*", ms=14, color=ORANGE, mec="white", label="Estimate", clip_on=clip_on)
    rivals = [mode["estimate"] for mode in fit.modes[1:] if {x, y} <= mode["estimate"].keys()]
    if rivals:
        xs = [rival[x] for rival in rivals]
        ys = [rival[y] for rival in rivals]
        ax.plot(xs, ys, "o", color="white", mec="black", label="Rivals", clip_on=clip_on)


def growth_curve(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Mean length by age, with its 95% band and the range of individual fish.

    Returns the Axes.
    """
    ax = axes(ax)
    curve = fit.growth
    ages = drawn_ages(curve, OLDEST_DRAWN, 400)
    times = np.add(curve.t_anchor, ages)
    if {"cv_Linf", "cv_K"} <= fit.estimate.keys():
        low, high = _range_of_fish(fit, times)
        ax.fill_between(ages, low, high, color=PALE, alpha=0.6, lw=0, label="95% of fish")
    if (draws := fit.growth_draws) is not None:
        low, high = growth_band(curve, draws, times)
        ax.fill_between(ages, low, high, color=BLUE, alpha=0.3, lw=0, label="95% band")
    ax.plot(ages, length_at(curve, times), color=BLUE, label="Mean")
    ax.set(
        xlabel="Relative age (years)",
        ylabel=with_unit("Length", fit.unit),
        xlim=(0, ages[-1]),
        ylim=(0, None),
    )
    legend_above(ax)
    return ax


def _range_of_fish(fit: Fit, times: Floats) -> Floats:
    """The 95% limits of length among fish that each have their own lognormal Linf and K."""
    Linf_raw, K_raw = np.random.default_rng(0).standard_normal((2, SIMULATED_FISH, 1))
    fish = fit.growth._replace(
        Linf=fit.estimate["Linf"] * np.exp(fit.estimate["cv_Linf"] * Linf_raw),
        K=fit.estimate["K"] * np.exp(fit.estimate["cv_K"] * K_raw),
    )
    return np.quantile(length_at(fish, times), [0.025, 0.975], axis=0)


def predictive(result: Result, date: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Counts against what a likelihood fit, or `prior_predictive`, predicts for new samples.

    The samples stand side by side (the last 48, if there are more), unless ``date`` picks one.
    Returns the Axes.
    """
    cells = _cells(result)
    ax = axes(ax, HALF if date else WIDE)
    if date is None:
        _all_samples(ax, cells, result.unit)
    elif date in cells.index:
        _one_sample(ax, cells.loc[date], result.unit)
    else:
        raise InputError(f"no sample is dated {date}. The dates are {listing(cells.index)}.")
    legend_above(ax)
    return ax


def _all_samples(ax: Axes, cells: pd.DataFrame, unit: str | None) -> None:
    dates = cells.index
    lengths = cells["observed"].columns
    if len(dates) > SIDE_BY_SIDE:
        ax.set_xlabel(f"The last {SIDE_BY_SIDE} of {len(dates)} samples")
        dates = dates[-SIDE_BY_SIDE:]
    tallest = np.maximum(cells["high"].max(axis=1), cells["observed"].max(axis=1))
    for place, date in enumerate(dates):
        x = place + 0.92 * cells.loc[date] / tallest[date]
        band = ax.fill_betweenx(lengths, x["low"], x["high"], color=SKY, alpha=0.45, lw=0)
        [line] = ax.plot(x["expected"], lengths, color=BLUE, lw=0.9)
        [dots] = ax.plot(x["observed"], lengths, ".", color=INK, ms=2.5)
        if place == 0:
            band.set_label(RANGE_LABEL)
            line.set_label(EXPECTED_LABEL)
            dots.set_label(OBSERVED_LABEL)
    _date_ticks(ax, dates)
    ax.set(ylabel=with_unit("Length", unit), xlim=(-0.2, len(dates)))


def _one_sample(ax: Axes, sample: pd.Series, unit: str | None) -> None:
    lengths = sample["observed"].index
    ax.fill_between(
        lengths, sample["low"], sample["high"], color=SKY, alpha=0.45, lw=0, label=RANGE_LABEL
    )
    ax.plot(lengths, sample["expected"], color=BLUE, label=EXPECTED_LABEL)
    ax.plot(lengths, sample["observed"], ".", color=INK, label=OBSERVED_LABEL)
    ax.set(xlabel=with_unit("Length", unit), ylabel="Fish measured")


def residuals(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Standardised residuals by sample and class. Streaks along a cohort show a misfit.

    Returns the Axes.
    """
    ax = axes(ax, WIDE)
    cells = _cells(fit)["residual"]
    mesh = ax.pcolormesh(
        np.arange(len(cells)),
        cells.columns,
        cells.T,
        cmap="RdBu_r",
        vmin=-4,
        vmax=4,
        rasterized=True,
    )
    ax.figure.colorbar(
        mesh, ax=ax, label="More (red) or fewer (blue) than predicted, in sd", extend="both"
    )
    _date_ticks(ax, cells.index)
    ax.set(ylabel=with_unit("Length", fit.unit))
    return ax


def _cells(result: Result) -> pd.DataFrame:
    """The predictions, with a row for each date and a column for each quantity and length."""
    if "residual" not in result.columns:
        raise InputError("this result predicts no counts. Fit a likelihood model.")
    return result.table.pivot(index="date", columns="length")


def _date_ticks(ax: Axes, dates: pd.Index) -> None:
    places = np.arange(0, len(dates), math.ceil(len(dates) / 12))
    ax.set_xticks(places, pd.to_datetime(dates[places]).strftime("%d %b\n%Y"), fontsize=9)
