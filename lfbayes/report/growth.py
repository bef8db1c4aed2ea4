"""Figures of a growth fit and its uncertainty, and the assessment's sections on growth."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lfbayes.arrays import Floats
from lfbayes.core.growth import length_at
from lfbayes.core.individuals import mean_at_age
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import require_choice
from lfbayes.report.document import Picture, Section, readable
from lfbayes.report.figures import (
    BAND,
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    HALF,
    INK,
    ORANGE,
    PALE,
    SLATE,
    axes,
    dots,
    has_tables,
    legend_above,
    log_axis,
    takes,
    with_unit,
)
from lfbayes.report.gears import by_gear_and_year
from lfbayes.report.histograms import drawn_ages, growth_band, heavy_rivals, histograms
from lfbayes.results.fit import GIVEN, Fit, month_text
from lfbayes.results.glossary import percent, rounded
from lfbayes.results.tables import trend_of
from lfbayes.runtime.precision import precise
from lfbayes.workflows.result import Assessment

LOG_RATIO = 5  # draws whose 95% limits differ more than this get a logarithmic axis
SCALES = ("Linf", "K", "Z")  # quantities that are uncertain by a factor
HISTOGRAM_BARS = 24
OLDEST_DRAWN = 60  # years
SIMULATED_FISH = 2000  # behind the range of individual lengths
MARKS = {"Linf": (BLUE, "o"), "K": (ORANGE, "s"), "Z": (GREEN, "^")}
ROW_HEIGHT = 0.45  # inches
GAP = 0.22  # of a row, between its parameters
LONGEST_NAME = 28
SINGLE_FISH = ("ages", "marks", "tags")
MOST_HISTOGRAMS = 36
MOST_YEARS = 10  # in the table of lengths by month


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
    return legend_above(ax)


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
    return legend_above(ax)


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
    ax.plot(ages, length_at(curve, times), color=BLUE, label="Mean")
    ax.set(
        xlabel="Relative age (years)",
        ylabel=with_unit("Length", fit.unit),
        xlim=(0, ages[-1]),
        ylim=(0, None),
    )
    return legend_above(ax)


def _range_of_fish(fit: Fit, times: Floats) -> Floats:
    """The 95% limits of length among fish that each have their own lognormal Linf and K."""
    Linf_raw, K_raw = np.random.default_rng(0).standard_normal((2, SIMULATED_FISH, 1))
    fish = fit.growth._replace(
        Linf=fit.estimate["Linf"] * np.exp(fit.estimate["cv_Linf"] * Linf_raw),
        K=fit.estimate["K"] * np.exp(fit.estimate["cv_K"] * K_raw),
    )
    return np.quantile(length_at(fish, times), [0.025, 0.975], axis=0)


@takes("a result of fit_groups or sample_groups", Fit, when=lambda fit: fit.groups)
def groups(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """How far each group's Linf, K and Z lie from the mean of all groups, with 95% intervals.

    Returns
    -------
    Axes
        A row for each group, and the difference in percent along the bottom.
    """
    rows = np.arange(len(fit.groups))
    ax = axes(ax, (HALF[0], max(1.2 + ROW_HEIGHT * len(rows), 2.8)))
    ax.axvline(0, color=GREY, lw=1)
    names = list(fit.details["spreads"]["parameter"])
    for i, name in enumerate(names):
        ratios = [own.draws[name] / fit.draws[name] for own in fit.groups.values()]
        low, middle, high = np.quantile(ratios, [0.025, 0.5, 0.975], axis=1) - 1
        place = rows + GAP * (i - (len(names) - 1) / 2)
        color, marker = MARKS[name]
        ax.hlines(place, low, high, color=color, lw=1.4)
        ax.plot(middle, place, marker, color=color, ms=5, label=name)
    labels = [
        name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…" for name in fit.groups
    ]
    ax.set_yticks(rows, labels, parse_math=False)
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel="Difference from the mean of all groups")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    if names:
        legend_above(ax)
    return ax


@takes("a fit with ages, tags or marks", Fit, when=has_tables(*SINGLE_FISH))
def individuals(fit: Fit, source: str = "ages", *, ax: Axes | None = None) -> Axes:
    """A fit's ``"ages"``, ``"marks"`` or ``"tags"`` against its growth curve.

    Parameters
    ----------
    fit
        From `fit` or `sample`, with that source.
    source
        Which to draw: ``"ages"``, ``"marks"`` or ``"tags"``.
    """
    require_choice(
        "this fit's `source`", source, [name for name in SINGLE_FISH if name in fit.details]
    )
    ax = axes(ax)
    fish = fit.tables[source]
    if source == "tags":
        dots(ax, fish["fitted"], fish["increment"], BLUE, "Recaptures")
        ax.axline((0, 0), slope=1, color=ORANGE, label="As expected")
        ax.set(
            xlabel=with_unit("Expected growth", fit.unit),
            ylabel=with_unit("Observed growth", fit.unit),
        )
    else:
        ages = np.linspace(0, fish["age"].max(), 200)
        t0 = fit.estimate.get(f"t0_{source}", fit.estimate["t0"])
        dots(ax, fish["age"], fish["length"], BLUE, source.capitalize())
        ax.plot(
            ages, precise(mean_at_age)(fit.growth, t0, ages), color=ORANGE, label="Growth curve"
        )
        ax.set(xlabel="Age (years)", ylabel=with_unit("Length", fit.unit), ylim=(0, None))
    return legend_above(ax)


@takes(
    "a fit to two or more of length frequencies, ages, tags and marks",
    Fit,
    when=has_tables("sources"),
)
def sources(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Linf and K from each source alone, beside the joint fit."""
    ax = axes(ax)
    for row, colour in zip(fit.tables["sources"].itertuples(), COLOURS, strict=False):
        colour = INK if row.source == "joint" else colour
        ax.plot(
            [row.Linf_low, row.Linf_high, np.nan, row.Linf, row.Linf],
            [row.K, row.K, np.nan, row.K_low, row.K_high],
            color=colour,
        )
        ax.plot(row.Linf, row.K, "o", color=colour, label=row.source.capitalize())
    ax.set(xlabel=with_unit("Linf", fit.unit), ylabel="K (per year)")
    return legend_above(ax, 5)


def growth_section(assessment: Assessment) -> Section:
    """The curve through the samples, and any rival optima."""
    fit = assessment.fit
    if fit.method == GIVEN:
        return _given_growth(fit, drawn=assessment.verdict is not None)
    data, cut = legible(fit.frequencies, fit)
    together = " The gears are added together." if len(data.gears) > 1 else ""
    rivals = " Dashed curves are rival optima." if heavy_rivals(fit) else ""
    pictures = [
        Picture(
            "histograms",
            "Each sample's lengths, and the mean length of each cohort. The curves should run "
            f"through the modes.{rivals}{together}{cut}",
            partial(histograms, data, fit),
            wide=True,
            main=True,
        ),
        Picture(
            "growth_curve",
            "Length at age, counted from the curve's start.",
            partial(growth_curve, fit),
        ),
        Picture(
            "joint",
            "Linf and K are uncertain together.",
            partial(joint, fit),
            main=not by_gear_and_year(fit),
        ),
    ]
    if fit.k_from_data is not None:
        caption = "K before and after the data. Where the two are alike, K is not a finding."
        draw = partial(prior_and_posterior, fit)
        pictures.append(Picture("prior_and_posterior", caption, draw))
    tables = [_optima_table(fit)] if len(fit.modes) > 1 else []
    trend = trend_of(fit)
    text = [remark for remark in fit.remarks() if trend is None or remark != trend.text]
    if tables and "weight" in fit.modes[0]:
        text.append(
            "The samples can be read in more than one way. The estimates and intervals cover "
            "all of these by weight."
        )
    return Section("Growth", text, tables, pictures=pictures)


def calendar_section(fit: Fit) -> list[Section]:
    """A cohort's length by month; no section unless the samples tie growth to the calendar."""
    months = fit.length_by_month
    if months is None or fit.support == "none":
        return []
    text = (
        f"{with_unit('Mean length', fit.unit)} in the middle of each month, from the calendar year "
        "in which a cohort's curve starts."
    )
    if len(months) > MOST_YEARS:
        text += f" tables/length_by_month.csv has all {len(months)} years."
    return [Section("Length by month", [text], [month_text(months.head(MOST_YEARS))])]


def legible(data: LengthFrequencies, fit: Fit) -> tuple[LengthFrequencies, str]:
    """The end of a long series by gear or year, and the words that say so in a caption."""
    if not by_gear_and_year(fit) or data.dates is None or len(data.dates) <= MOST_HISTOGRAMS:
        return data, ""
    latest = data.subset(start=str(data.dates[-MOST_HISTOGRAMS]))
    return latest, f" Only the last {MOST_HISTOGRAMS} of {len(data.dates)} dates are shown."


def _given_growth(fit: Fit, *, drawn: bool) -> Section:
    """Without a verdict the lengths are on the first screen, and need not be ``drawn`` again."""
    pictures = [
        Picture("histograms", "The lengths.", partial(histograms, fit.frequencies), main=drawn),
        Picture("growth_curve", "The growth that was used.", partial(growth_curve, fit)),
    ]
    return Section("Growth", ["Linf and K are from elsewhere, not fitted."], pictures=pictures)


def _optima_table(fit: Fit) -> pd.DataFrame:
    """The estimate's optimum and its rivals, as text."""
    rows = []
    for number, optimum in enumerate(fit.modes):
        row = {"optimum": f"rival {number}" if number else "the best"}
        if optimum.get("structure", "plain") != "plain":
            row["structure"] = optimum["structure"]
        for name in ("Linf", "K", "t_anchor", "C", "Z"):
            if name in optimum["estimate"]:
                row[name] = rounded(optimum["estimate"][name])
        if "Rn" in optimum:
            row["Rn"] = rounded(optimum["Rn"])
        else:
            row["weight"] = percent(optimum["weight"])
        rows.append(row)
    return pd.DataFrame(rows)


def sources_section(fit: Fit) -> list[Section]:
    """Each source of growth beside the joint fit; no section if there are only lengths."""
    if "sources" not in fit.details:
        return []
    caption = "Each source's own fit, with 95% intervals. They should overlap."
    pictures = [Picture("sources", caption, partial(sources, fit), main=True)]
    for name in fit.details:
        if name != "sources":
            caption = f"The {name} against the joint curve."
            pictures.append(Picture(name, caption, partial(individuals, fit, name)))
    table = readable(fit.tables["sources"])
    return [Section("The sources of growth", tables=[table], pictures=pictures)]
