"""Figures of a growth fit and its uncertainty."""

import numpy as np
from matplotlib.axes import Axes

from lfbayes.arrays import Floats
from lfbayes.core.growth import compiled_length_at
from lfbayes.errors import require_choice
from lfbayes.report.frequency_plots import drawn_ages, growth_band, heavy_rivals
from lfbayes.report.style import (
    BAND,
    BLUE,
    ORANGE,
    PALE,
    SLATE,
    axes,
    legend_above,
    log_axis,
    with_unit,
)
from lfbayes.report.takes import takes
from lfbayes.results.fit import Fit

LOG_RATIO = 5  # draws whose 95% limits differ more than this get a logarithmic axis
SCALES = ("Linf", "K", "Z")  # quantities that are uncertain by a factor
HISTOGRAM_BARS = 24
OLDEST_DRAWN = 60  # years
SIMULATED_FISH = 2000  # behind the range of individual lengths


@takes("a fit with draws, from a likelihood or from bootstrap", Fit, when=lambda fit: fit.draws)
def joint(fit: Fit, x: str = "Linf", y: str = "K", *, ax: Axes | None = None) -> Axes:
    """The draws of two quantities against each other, with the estimate and its rivals.

    A slanting cloud means that the data fix only a combination of the two, as is usual for Linf and
    K. Separate clouds are different readings of the samples. A likelihood's rivals are labelled
    with their weights. Very wide draws get a logarithmic axis.

    Parameters
    ----------
    fit : Fit
        From `sample`, `bootstrap`, or `fit` with a likelihood.
    x, y : str
        Names in ``fit.draws``, for the bottom and the side.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        A dot for each draw, and a star at the estimate.
    """
    require_choice("x", x, fit.draws)
    require_choice("y", y, fit.draws)
    ax = axes(ax)
    ax.plot(
        fit.draws[x],
        fit.draws[y],
        ".",
        color=BLUE,
        alpha=min(0.7, max(0.12, 150 / len(fit.draws[x]))),
        mew=0,
        rasterized=True,
    )
    ax.plot([], [], ".", color=BLUE, label="Draws")  # one faint dot would not show in the legend
    mark_optima(ax, fit, x, y)
    for which, name in {"x": x, "y": y}.items():
        if _spans_magnitudes(fit, name):
            log_axis(ax, which)
    units = fit.summary()["unit"]
    ax.set(xlabel=with_unit(x, units[x]), ylabel=with_unit(y, units[y]))
    legend_above(ax)
    return ax


@takes("a fit of the default cohort model", Fit, when=lambda fit: fit.k_from_data is not None)
def prior_and_posterior(fit: Fit, name: str = "K", *, ax: Axes | None = None) -> Axes:
    """What was believed of K or Linf beforehand, and what is once the data are seen.

    Where the two are alike, the estimate is that of similar fish and not a finding.

    Parameters
    ----------
    fit : Fit
        From `fit` or `sample`, with a `CohortModel` that has its ``model_error``.
    name : {"K", "Linf"}
        What to draw.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        Two histograms on a logarithmic axis, each scaled to its highest bar.
    """
    require_choice("name", name, fit.details["prior"])
    ax = axes(ax)
    prior = fit.details["prior"][name]
    for draws, label, colour in ((prior, "Prior", PALE), (fit.draws[name], "Posterior", BLUE)):
        low, high = np.quantile(np.log(draws), [0.002, 0.998])
        counts, edges = np.histogram(np.log(draws), HISTOGRAM_BARS, (low, high))
        ax.stairs(
            counts / counts.max(), np.exp(edges), fill=True, color=colour, alpha=0.8, label=label
        )
    log_axis(ax)
    ax.set(xlabel=with_unit(name, fit.summary()["unit"][name]), ylabel="How likely", yticks=[])
    legend_above(ax)
    return ax


def _spans_magnitudes(fit: Fit, name: str) -> bool:
    draws = fit.draws[name]
    low, high = np.nanquantile(draws, [0.025, 0.975])
    return name in SCALES and bool(np.nanmin(draws) > 0 and high > LOG_RATIO * low)


def mark_optima(ax: Axes, fit: Fit, x: str, y: str, *, clip_on: bool = True) -> None:
    """Draw a star at the estimate of two quantities, and a mark at each rival's."""
    best = (fit.estimate[x], fit.estimate[y])
    label = "Estimate"
    ax.plot(*best, "*", ms=14, color=ORANGE, mec="white", label=label, clip_on=clip_on, zorder=4)
    if not all({x, y} <= mode["estimate"].keys() for mode in fit.modes):
        return
    heavy = heavy_rivals(fit)
    for rival in heavy:
        ax.plot(
            rival.estimate[x],
            rival.estimate[y],
            rival.marker,
            ms=7,
            color=rival.color,
            mec="black",
            label=rival.label,
            clip_on=clip_on,
            zorder=3,
        )
    shown = [rival.estimate for rival in heavy]
    if others := [mode for mode in fit.modes[1:] if mode["estimate"] not in shown]:
        xs = [mode["estimate"][x] for mode in others]
        ys = [mode["estimate"][y] for mode in others]
        label = "Other rivals" if heavy else "Rivals"
        if "weight" in others[0]:
            weight = sum(mode["weight"] for mode in others)
            label += f" (weight {weight:.0%})" if weight >= 0.01 else " (weight under 1%)"
        ax.plot(xs, ys, "o", color="white", mec="black", label=label, clip_on=clip_on)


@takes("a fit", Fit)
def growth_curve(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Mean length by age, with its 95% band and the range of individual fish.

    The band is the doubt about the mean, and needs a fit with draws. The dashed lines show how
    far fish of one age differ, where the model estimates that. Age counts from the time at which
    the curve's length is zero, so it is not the true age.

    Parameters
    ----------
    fit : Fit
        From any method.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
        Age in years along the bottom, to about 95% of Linf, and length up the side.
    """
    ax = axes(ax)
    curve = fit.growth
    ages = drawn_ages(curve, OLDEST_DRAWN, 400)
    times = np.add(curve.t_anchor, ages)
    if {"cv_Linf", "cv_K"} <= fit.estimate.keys():
        low, high = _range_of_fish(fit, times)
        ax.plot(ages, low, color=SLATE, ls="--", lw=1, label="95% of fish")
        ax.plot(ages, high, color=SLATE, ls="--", lw=1)
    if (draws := fit.growth_draws) is not None:
        low, high = growth_band(curve, draws, times)
        ax.fill_between(ages, low, high, color=BAND, lw=0, label="95% band of the mean")
    ax.plot(ages, compiled_length_at(curve, times), color=BLUE, label="Mean")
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
    return np.quantile(compiled_length_at(fish, times), [0.025, 0.975], axis=0)
