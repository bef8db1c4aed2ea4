"""Figures of how well a fit predicts its samples, and the assessment's section on that."""

import math
from functools import partial
from typing import Annotated

import matplotlib.dates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lfbayes.arrays import Booleans, Floats, Integers
from lfbayes.data.names import gear_key
from lfbayes.errors import InputError, listing
from lfbayes.report.document import Picture, Section
from lfbayes.report.figures import (
    BAND,
    BLUE,
    GREY,
    HALF,
    INK,
    ORANGE,
    SKY,
    SLATE,
    WIDE,
    axes,
    date_axis,
    gear_styles,
    legend_above,
    takes,
    with_unit,
)
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result

MOST_PANELS = 48  # samples in one figure
PANEL_ROWS = 6  # at most; and twice as many in Axes that are tall enough
TALL = (9.0, 9.5)  # inches, for more samples than a wide figure shows well
MOST_IN_WIDE = 24
ROW_POINTS = 42  # the least height of a row that is worth having more rows for
PANEL_WIDTH = 0.92  # of a column; the rest is a gap
PANEL_HEIGHT = 0.68  # of a row; the rest is for the date, and a gap above it
CAPTION_HEIGHT = 0.22
HEADROOM = 1.6  # times the tallest count; a taller band is cut off, or it would flatten the bars
CAPTION_EMS = 8  # the width of "15 May 2020", and a gap
DIGIT_EMS = 0.67  # the width of a digit, and a little more
SAMPLE_REACH = 0.55  # of the usual time between samples; over half, so that unequal months meet
LARGEST_RESIDUAL = 4  # sds, at the ends of the colour scale
PREDICTED = ("date", "length", "observed", "expected", "residual")  # the columns that are drawn
RANGE_LABEL = "95% of predictions"
EXPECTED_LABEL = "Expected"
OBSERVED_LABEL = "Observed"
OUTSIDE_LABEL = "Outside the range"
MOST_PERIODS = 10  # rows of panels; more years than this are pooled further
POOLED_HEIGHT = 0.86  # of a row
TICKS_ACROSS = 20  # at most, in all columns together
NAME_EMS = 0.62  # the width of a letter, and a little more
HEADING = "Does the model fit?"
READING_RESIDUALS = (
    "Smooth patches within one sample are schooling; streaks that climb from sample to sample "
    "mean that the model misses something about growth. The margins give the mean by length and "
    "the root mean square by date."
)


@takes("a likelihood fit or a result of prior_predictive", columns=PREDICTED)
def predictive(
    result: Result, date: str | None = None, *, gear: str | None = None, ax: Axes | None = None
) -> Axes:
    """Counts against what the model predicts for new samples of the same size.

    About one count in twenty should lie outside the 95% range, and those are marked. Marks that
    follow a mode from sample to sample mean that the model misses a cohort.

    Each sample has a panel on its own scale, with dates running down the columns: the last 48, if
    there are more. A range far taller than the counts is cut off at the top of its panel. Several
    gears have a panel for each gear and year, with its samples summed.

    Parameters
    ----------
    result : Fit or Result
        From `fit` or `sample` with a likelihood, or from `prior_predictive`.
    date : str, optional
        One sample to draw alone, such as ``"2020-03-15"``.
    gear : str, optional
        One gear, whose samples are then drawn one by one.

    Returns
    -------
    Axes
        One Axes that holds all of the panels.
    """
    if gear is None and date is None and len(_gears(result)) > 1:
        ax = axes(ax, WIDE)
        _by_gear_and_year(ax, result.table, result.unit)
        return legend_above(ax)
    cells = _cells(result, gear)
    if date is None:
        ax = axes(ax, panels_size(len(cells)))
        _all_samples(ax, cells, result.unit)
    elif str(date) in cells.index:
        ax = axes(ax, HALF)
        _one_sample(ax, cells.loc[str(date)], result.unit)
    else:
        raise InputError(f"no sample is dated {date}. The dates are {listing(cells.index)}.")
    return legend_above(ax, 4)


def panels_size(samples: int) -> tuple[float, float]:
    """The size, in inches, of a figure with a panel for each of so many samples."""
    return TALL if samples > MOST_IN_WIDE else WIDE


def _all_samples(ax: Axes, cells: pd.DataFrame, unit: str | None) -> None:
    """A grid of panels within one Axes, where a column is 1 wide and a row is 1 high."""
    xlabel = with_unit("Length", unit)
    if len(cells) > MOST_PANELS:
        xlabel += f", in the last {MOST_PANELS} of {len(cells)} samples"
        cells = cells.iloc[-MOST_PANELS:]
    height_points = 72 * ax.bbox.height / ax.figure.dpi
    tall = height_points >= 2 * PANEL_ROWS * ROW_POINTS
    columns = math.ceil(len(cells) / (2 * PANEL_ROWS if tall else PANEL_ROWS))
    rows = math.ceil(len(cells) / columns)
    edges = _edges(cells["observed"].columns.to_numpy())
    across = PANEL_WIDTH * (edges - edges[0]) / np.ptp(edges)
    column_points = 72 * ax.bbox.width / ax.figure.dpi / columns
    fontsize = min(9, column_points / CAPTION_EMS, CAPTION_HEIGHT * height_points / rows)
    column, row = np.divmod(np.arange(len(cells)), rows)
    floors = rows - 1 - row
    _panels(ax, cells, column[:, None] + across, floors[:, None])
    for x, floor, date in zip(column, floors, pd.to_datetime(cells.index), strict=True):
        caption = date.strftime("%d %b %Y")
        ax.text(x, floor + PANEL_HEIGHT, caption, fontsize=fontsize, color=INK, in_layout=False)
    label_ems = DIGIT_EMS * max(3, len(f"{edges[-1]:.0f}"))
    most_ticks = int(np.clip(column_points / (label_ems * fontsize), 2, 10))
    locator = MaxNLocator(most_ticks, steps=[1, 2, 3, 5, 10])
    ticks = np.asarray(locator.tick_values(edges[0], edges[-1]))
    ticks = ticks[(ticks >= edges[0]) & (ticks <= edges[-1])]
    places = np.arange(columns)[:, None] + np.interp(ticks, edges, across)
    labels = [f"{tick:g}" for tick in ticks] * columns
    ax.set_xticks(places.ravel(), labels, fontsize=fontsize)
    ax.set(xlim=(0, columns - 1 + PANEL_WIDTH), ylim=(0, rows), yticks=[])
    ax.set(xlabel=xlabel, ylabel="Fish measured, each sample on its own scale")
    ax.spines[["left", "bottom"]].set_visible(False)


def _panels(ax: Axes, cells: pd.DataFrame, edges: Floats, floors: Integers) -> None:
    """Each sample's bars, standing on its floor in front of the range of its predictions.

    The arrays have a row for each sample. All panels share four artists, which is far quicker.
    """
    counts = np.array([cells[name] for name in ("observed", "expected", "low", "high")])
    tallest = counts[:2].max(axis=(0, 2))
    top = np.clip(counts[3].max(axis=1), tallest, HEADROOM * tallest)
    observed, expected, low, high = floors + PANEL_HEIGHT * np.minimum(counts / top[:, None], 1)
    middles = (edges[:, :-1] + edges[:, 1:]) / 2
    bands = np.dstack([np.hstack([middles, middles[:, ::-1]]), np.hstack([low, high[:, ::-1]])])
    steps = np.hstack([floors, observed.repeat(2, axis=1), floors])
    bars = np.dstack([edges.repeat(2, axis=1), steps])
    lines = np.dstack([middles, expected])
    ax.add_collection(PolyCollection(list(bands), color=BAND, lw=0, label=RANGE_LABEL))
    ax.add_collection(
        PolyCollection(list(bars), color=SLATE, alpha=0.75, lw=0, label=OBSERVED_LABEL)
    )
    ax.hlines(floors, edges[:, 0], edges[:, -1], color=SLATE, lw=0.5, clip_on=False)
    ax.add_collection(LineCollection(list(lines), color=BLUE, lw=1, label=EXPECTED_LABEL))
    outside = _outside(cells)
    ax.plot(middles[outside], observed[outside], ".", color=ORANGE, ms=4, label=OUTSIDE_LABEL)


def _outside(cells: pd.DataFrame | pd.Series) -> Booleans:
    """Predictions are whole fish, so counts scaled from a raised sample are rounded to match."""
    observed = cells["observed"].round()
    return ((observed < cells["low"]) | (observed > cells["high"])).to_numpy()


def _one_sample(ax: Axes, sample: pd.Series, unit: str | None) -> None:
    lengths = sample["observed"].index
    ax.fill_between(
        lengths, sample["low"], sample["high"], color=SKY, alpha=0.45, lw=0, label=RANGE_LABEL
    )
    ax.plot(lengths, sample["expected"], color=BLUE, label=EXPECTED_LABEL)
    outside = sample["observed"][_outside(sample)]
    ax.plot(outside, "o", color="none", mec=ORANGE, label=OUTSIDE_LABEL)
    ax.plot(lengths, sample["observed"], ".", color=INK, label=OBSERVED_LABEL)
    ax.set(xlabel=with_unit("Length", unit), ylabel="Fish measured")


@takes("a likelihood fit", columns=PREDICTED)
def residuals(fit: Fit, *, gear: str | None = None, ax: Axes | None = None) -> Axes:
    """Standardised residuals by date and length: red for more fish than predicted, blue for fewer.

    Smooth patches within one sample are schooling, which the model allows for. Streaks that climb
    from sample to sample mean that it misses something about growth, and a level band that
    selectivity has the wrong shape.

    If the Axes are a subplot, they give up room for two margins: the mean residual of each length
    class, and the root mean square of each sample, which should be near 1.

    Parameters
    ----------
    fit : Fit
        From `fit` or `sample` with a likelihood.
    gear : str, optional
        The gear to draw. It is needed if the data have several.

    Returns
    -------
    Axes
        Those of the main panel, with dates along the bottom. A colour bar is added.
    """
    cells = _cells(fit, gear)["residual"]
    ax = axes(ax, WIDE)
    days = matplotlib.dates.date2num(pd.to_datetime(cells.index))
    spans = _sample_spans(days)
    edges = _edges(cells.columns.to_numpy())
    with_gaps = np.full((len(edges) - 1, 2 * len(days) - 1), np.nan)
    with_gaps[:, ::2] = cells.T
    mesh = ax.pcolormesh(
        spans.ravel(),
        edges,
        with_gaps,
        cmap="RdBu_r",
        vmin=-LARGEST_RESIDUAL,
        vmax=LARGEST_RESIDUAL,
        rasterized=True,
    )
    ax.set(ylabel=with_unit("Length", fit.unit))
    date_axis(ax)
    key = None
    if (place := ax.get_subplotspec()) is not None:
        grid = place.subgridspec(2, 3, width_ratios=(36, 6, 1), height_ratios=(5, 1))
        ax.set_subplotspec(grid[0, 0])
        ax.tick_params(labelbottom=False)
        _by_length(axes(ax.figure.add_subplot(grid[0, 1], sharey=ax)), cells, edges)
        _by_date(axes(ax.figure.add_subplot(grid[1, 0], sharex=ax)), cells, spans)
        key = ax.figure.add_subplot(grid[0, 2])
    label = "More (red) or fewer (blue)\nthan predicted, in sd"
    ax.figure.colorbar(mesh, cax=key, ax=ax, label=label, extend="both")
    ax.set(xlim=(spans.min(), spans.max()), ylim=(edges[0], edges[-1]))
    return ax


def _by_length(ax: Axes, cells: pd.DataFrame, edges: Floats) -> None:
    """The mean residual of each class, which shows a misfit that all samples share."""
    means = cells.mean().to_numpy()
    reach = 1.15 * max(1, np.abs(means).max())
    ax.stairs(means, edges, orientation="horizontal", fill=True, color=GREY)
    ax.axvline(0, color=INK, lw=0.6)
    ax.set(xlim=(-reach, reach))
    # It hangs into the empty corner. An axis label would push the two rows apart.
    ax.annotate(
        "Mean\nby length",
        (0.5, 0),
        (0, -22),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="center",
        va="top",
        in_layout=False,
    )
    ax.tick_params(labelleft=False)


def _by_date(ax: Axes, cells: pd.DataFrame, spans: Floats) -> None:
    """Each sample's root mean square. Its mean would say little, as its total is fixed."""
    sizes = np.sqrt((cells**2).mean(axis=1))
    ends = spans.mean(axis=1)[:, None] + np.outer(np.ptp(spans, axis=1), [-0.4, 0.4])
    with_gaps = np.column_stack([sizes, np.zeros(len(sizes))]).ravel()[:-1]
    ax.stairs(with_gaps, ends.ravel(), fill=True, color=GREY)
    ax.axhline(1, color=INK, lw=0.6, ls="--")
    ax.set(ylabel="RMS\nby date", ylim=(0, 1.15 * max(1, sizes.max())))


def _sample_spans(days: Floats) -> Annotated[Floats, "samples ends"]:
    """The days that each sample's column covers. Times with no samples are left blank."""
    if len(days) == 1:
        return days[:, None] + [-0.5, 0.5]
    reach = SAMPLE_REACH * np.median(np.diff(days))
    halfway = _edges(days)
    starts = np.maximum(halfway[:-1], days - reach)
    ends = np.minimum(halfway[1:], days + reach)
    return np.column_stack([starts, ends])


def _edges(middles: Floats) -> Floats:
    """The points halfway between ``middles``, and as far again beyond each end."""
    padded = np.pad(middles.astype(float), 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def _gears(result: Result) -> list[str]:
    return list(pd.unique(result.columns["gear"])) if "gear" in result.columns else []


def _cells(result: Result, gear: str | None) -> pd.DataFrame:
    """The predictions, with a row for each date and a column for each quantity and length."""
    table = result.table
    gears = _gears(result)
    if gear is not None and not gears:
        raise InputError("these data do not tell gears apart. Leave out `gear`.")
    if gear is not None:
        gears = [name for name in gears if gear_key(name) == gear_key(str(gear))]
    if len(gears) > 1 or (gear is not None and not gears):
        fault = "each gear has its own figure" if gear is None else f"no gear is called {gear!r}"
        raise InputError(f"{fault}. Give `gear` as one of {', '.join(_gears(result))}.")
    if gears:
        table = table[table.pop("gear") == gears[0]]
    return table.pivot(index="date", columns="length")


def _by_gear_and_year(ax: Axes, cells: pd.DataFrame, unit: str | None) -> None:
    """Observed and expected counts, in a grid where a gear is 1 wide and a period is 1 high."""
    styles = gear_styles(cells["gear"])
    cells = cells.assign(period=_periods(cells["date"].str[:4].astype(int)))
    periods = sorted(set(cells["period"]), reverse=True)
    edges = _edges(np.unique(cells["length"]))
    across = PANEL_WIDTH * (edges - edges[0]) / np.ptp(edges)
    bars, lines, floors = [], [], []
    sums = cells.groupby(["gear", "period", "length"])[["observed", "expected"]].sum()
    for (gear, period), panel in sums.groupby(level=["gear", "period"]):
        x = list(styles).index(gear) + across
        floor = periods.index(period)
        observed, expected = POOLED_HEIGHT * panel.to_numpy().T / panel.to_numpy().max()
        bars.append(np.column_stack([np.repeat(x, 2), floor + np.pad(np.repeat(observed, 2), 1)]))
        lines.append(np.column_stack([(x[:-1] + x[1:]) / 2, floor + expected]))
        floors.append([(x[0], floor), (x[-1], floor)])
    ax.add_collection(PolyCollection(bars, color=SLATE, alpha=0.6, lw=0, label="Observed"))
    ax.add_collection(LineCollection(floors, color=SLATE, lw=0.5, clip_on=False))
    ax.add_collection(LineCollection(lines, color=BLUE, lw=1.2, label="Expected"))

    names = [style.label for style in styles.values()]
    column_points = 72 * ax.bbox.width / ax.figure.dpi / len(names)
    size = min(10, column_points / (NAME_EMS * max(map(len, names))))
    heading = 0.07 * len(periods)
    for column, name in enumerate(names):
        ax.text(column + PANEL_WIDTH / 2, len(periods), name, size=size, ha="center", va="bottom")
    locator = MaxNLocator(max(2, min(8, TICKS_ACROSS // len(names))), steps=[1, 2, 5, 10])
    ticks = np.asarray(locator.tick_values(edges[0], edges[-1]))
    ticks = ticks[(ticks >= edges[0]) & (ticks < edges[-1])]
    places = np.arange(len(names))[:, None] + np.interp(ticks, edges, across)
    ax.set_xticks(places.ravel(), [f"{tick:g}" for tick in ticks] * len(names), size=9)
    ax.set_yticks(np.arange(len(periods)) + POOLED_HEIGHT / 2, periods)
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(0, len(names) - 1 + PANEL_WIDTH), ylim=(0, len(periods) + heading))
    ax.set(xlabel=with_unit("Length", unit), ylabel="Fish, each panel on its own scale")
    ax.spines[["left", "bottom"]].set_visible(False)


def _periods(years: pd.Series) -> pd.Series:
    """Each year as text; or the run of years that it is pooled with, if there are many."""
    sampled = np.unique(years)
    length = math.ceil(len(sampled) / MOST_PERIODS)
    names: dict[int, str] = {}
    for start in range(0, len(sampled), length):
        run = sampled[start : start + length]
        names |= dict.fromkeys(run, f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}")
    return years.map(names)


def prediction_section(fit: Fit) -> list[Section]:
    """Observed against expected, and residuals; no section for a method that predicts no counts."""
    if "residual" not in fit.columns:
        return []
    if len(fit.frequencies.gears) > 1:
        return [_by_gear(fit)]
    caption = (
        "Each sample against what the model predicts for a new one of the same size. Marked "
        "counts lie outside the 95% range; up to one in twenty should."
    )
    draw = partial(residuals, fit)
    pictures = [
        Picture("predictive", caption, partial(_every_sample, fit), wide=True, main=True),
        Picture("residuals", f"Residuals. {READING_RESIDUALS}", draw, wide=True),
    ]
    return [Section(HEADING, pictures=pictures)]


def _every_sample(fit: Fit, *, ax: Axes) -> Axes:
    """A long series gets a taller figure, so that its panels stay legible."""
    assert isinstance(ax.figure, Figure)
    ax.figure.set_size_inches(panels_size(len(fit.frequencies.counts)))
    return predictive(fit, ax=ax)


def _by_gear(fit: Fit) -> Section:
    """The figures' files are numbered, since a gear's name may be no name for a file."""
    caption = "Each gear's samples, summed by year, against what the model expects."
    pictures = [Picture("predictive", caption, partial(predictive, fit), wide=True, main=True)]
    reading = (
        " A band that runs level means that the gear's selectivity has the wrong shape. "
        f"{READING_RESIDUALS}"
    )
    for number, gear in enumerate(fit.frequencies.gears, 1):
        caption = f"Residuals of gear {number}: {gear}.{reading if number == 1 else ''}"
        draw = partial(residuals, fit, gear=gear)
        pictures.append(Picture(f"residuals_{number}", caption, draw, wide=True))
    return Section(HEADING, pictures=pictures)
