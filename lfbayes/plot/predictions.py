"""Figures of how well a fit predicts its samples."""

import math
from typing import Annotated

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.dates import date2num
from matplotlib.ticker import MaxNLocator

from lfbayes.arrays import Booleans, Floats, Integers
from lfbayes.data.names import gear_key
from lfbayes.data.periods import period_text
from lfbayes.errors import InputError, listing
from lfbayes.plot.colours import BAND, BLUE, GREY, INK, ORANGE, SLATE
from lfbayes.plot.drawing import WIDE, axes, date_axis, finish, short_labels
from lfbayes.plot.labels import with_unit
from lfbayes.plot.subjects import takes
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result

MOST_PANELS = 48  # samples in one figure
MOST_IN_WIDE = 24
TALL = (9.0, 9.5)  # inches, for more samples than that
MOST_PERIODS = 10  # rows of panels for several gears; more years than this are pooled further
PANEL_ROWS = 6  # at most; and twice as many in Axes that are tall enough
ROW_POINTS = 42  # the least height of a row that is worth having more rows for
PANEL_WIDTH = 0.92  # of a column; the rest is a gap
PANEL_HEIGHT = 0.68  # of a row; the rest is for the caption, and a gap above it
CAPTION_HEIGHT = 0.22
LETTER_EMS = 0.7  # the width of a letter or a digit, and a little more
HEADROOM = 1.6  # times the tallest count; a taller band is cut off, or it would flatten the bars
SAMPLE_REACH = 0.55  # of the usual time between samples; over half, so that unequal months meet
LARGEST_RESIDUAL = 4  # sds, at the ends of the colour scale
RANGE_LABEL = "95% of predictions"
OUTSIDE_LABEL = "Outside the range"


@takes("a likelihood fit or a result of prior_predictive", columns=["date", "expected"])
def predictive(
    result: Result, date: str | None = None, *, gear: str | None = None, ax: Axes | None = None
) -> Axes:
    """Counts against what the model predicts for new samples of the same size.

    About one count in twenty should lie outside the 95% range, and those are marked. Marks that
    follow a mode from sample to sample mean that the model misses a cohort. The stock model gives
    only each year's expected counts, with no range.

    Each sample has a panel on its own scale, with dates running down the columns: the last 48, if
    there are more. A range far taller than the counts is cut off at the top of its panel. Several
    gears have a panel for each gear and year, with its samples summed. One Axes holds them all.

    Parameters
    ----------
    date : str, optional
        One sample to draw alone, such as ``"2020-03-15"``.
    gear : str, optional
        One gear, whose samples are then drawn one by one.
    """
    xlabel = with_unit("Length", result.unit)
    if gear is None and date is None and len(_gears(result)) > 1:
        return finish(_by_gear_and_year(ax, result.table), xlabel=xlabel)
    cells = _cells(result, gear)
    if date is not None:
        if str(date) not in cells.index:
            raise InputError(f"no sample is dated {date}. The dates are {listing(cells.index)}.")
        cells = cells.loc[[str(date)]]
    if len(cells) == 1:
        return finish(_one_sample(axes(ax), cells.iloc[0]), xlabel=xlabel)
    if len(cells) > MOST_PANELS:
        xlabel += f", in the last {MOST_PANELS} of {len(cells)} samples"
        cells = cells.iloc[-MOST_PANELS:]
    ax = axes(ax, TALL if len(cells) > MOST_IN_WIDE else WIDE)
    tall = 72 * ax.bbox.height / ax.figure.dpi >= 2 * PANEL_ROWS * ROW_POINTS
    columns = math.ceil(len(cells) / (2 * PANEL_ROWS if tall else PANEL_ROWS))
    column, row = np.divmod(np.arange(len(cells)), math.ceil(len(cells) / columns))
    form = "%Y" if cells.index.str.endswith("07-01").all() else "%d %b %Y"  # a year is dated so
    _panels(ax, cells, column, row, list(pd.to_datetime(cells.index).strftime(form)))
    return finish(ax, xlabel=xlabel)


def _by_gear_and_year(ax: Axes | None, table: pd.DataFrame) -> Axes:
    """A column of panels for each gear, and a row for each year or run of years."""
    column, gears = pd.factorize(table["gear"])
    year, years = pd.factorize(table["date"].str[:4].astype(int), sort=True)
    run = math.ceil(len(years) / MOST_PERIODS)
    sums = table.groupby([column, year // run, "length"])[["observed", "expected"]].sum().unstack()
    column, row = np.array(list(sums.index)).T
    names = short_labels(gears, "Gear")
    periods = [period_text((years[i], years[i : i + run][-1])) for i in range(0, len(years), run)]
    ax = axes(ax, TALL if len(periods) > PANEL_ROWS else WIDE)
    _panels(ax, sums, column, row, [f"{names[i]}, {periods[j]}" for i, j in sums.index])
    return ax


def _panels(
    ax: Axes, cells: pd.DataFrame, column: Integers, row: Integers, captions: list[str]
) -> None:
    """A histogram for each row of ``cells``, in a grid whose columns are 1 wide and rows 1 high.

    All panels share a few artists, which is far quicker than an Axes for each.
    """
    columns, rows = column.max() + 1, row.max() + 1
    edges = _edges(cells["observed"].columns.to_numpy())
    across = PANEL_WIDTH * (edges - edges[0]) / np.ptp(edges)
    sides = column[:, None] + across
    middles = (sides[:, :-1] + sides[:, 1:]) / 2
    floors = (rows - 1 - row)[:, None]
    top = np.maximum(cells["observed"], cells["expected"]).to_numpy().max(axis=1, keepdims=True)
    if "high" in cells:
        top = np.clip(cells["high"].to_numpy().max(axis=1, keepdims=True), top, HEADROOM * top)

    def heights(name: str) -> Floats:
        return floors + PANEL_HEIGHT * np.minimum(cells[name].to_numpy() / top, 1)

    observed = heights("observed")
    steps = np.hstack([floors, observed.repeat(2, axis=1), floors])
    bars = list(np.dstack([sides.repeat(2, axis=1), steps]))
    ax.add_collection(PolyCollection(bars, color=SLATE, alpha=0.75, lw=0, label="Observed"))
    ax.hlines(floors, sides[:, 0], sides[:, -1], color=SLATE, lw=0.5, clip_on=False)
    lines = list(np.dstack([middles, heights("expected")]))
    ax.add_collection(LineCollection(lines, color=BLUE, lw=1, label="Expected"))
    if "high" in cells:
        limits = np.hstack([heights("low"), heights("high")[:, ::-1]])
        bands = list(np.dstack([np.hstack([middles, middles[:, ::-1]]), limits]))
        ax.add_collection(PolyCollection(bands, color=BAND, lw=0, zorder=0, label=RANGE_LABEL))
        outside = _outside(cells)
        ax.plot(middles[outside], observed[outside], ".", color=ORANGE, ms=4, label=OUTSIDE_LABEL)

    width, height = np.divide(ax.bbox.size, (columns, rows)) * 72 / ax.figure.dpi  # in points
    size = min(9, width / (LETTER_EMS * max(map(len, captions))), CAPTION_HEIGHT * height)
    for x, floor, caption in zip(column, floors.ravel(), captions, strict=True):
        ax.text(x, floor + PANEL_HEIGHT, caption, size=size, c=INK, va="bottom", in_layout=False)
    label_width = LETTER_EMS * size * max(3, len(f"{edges[-1]:.0f}"))
    locator = MaxNLocator(int(np.clip(width / label_width, 2, 5)), steps=[1, 2, 3, 5, 10])
    ticks = [one for one in locator.tick_values(*edges[[0, -1]]) if edges[0] <= one <= edges[-1]]
    places = np.arange(columns)[:, None] + np.interp(ticks, edges, across)
    ax.set_xticks(places.ravel(), [f"{tick:g}" for tick in ticks] * columns, size=size)
    ax.set(xlim=(0, columns - 1 + PANEL_WIDTH), ylim=(0, rows), yticks=[])
    ax.set_ylabel("Fish measured, each panel on its own scale")
    ax.spines[["left", "bottom"]].set_visible(False)


def _outside(cells: pd.DataFrame | pd.Series) -> Booleans:
    """Predictions are whole fish, so counts scaled from a raised sample are rounded to match."""
    observed = cells["observed"].to_numpy().round()
    return (observed < cells["low"].to_numpy()) | (observed > cells["high"].to_numpy())


def _one_sample(ax: Axes, sample: pd.Series) -> Axes:
    observed = sample["observed"]
    ax.plot(sample["expected"], color=BLUE, label="Expected")
    if "high" in sample:
        ax.fill_between(observed.index, sample["low"], sample["high"], fc=BAND, label=RANGE_LABEL)
        ax.plot(observed[_outside(sample)], "o", color="none", mec=ORANGE, label=OUTSIDE_LABEL)
    ax.plot(observed, ".", color=INK, label="Observed")
    ax.set_ylabel("Fish measured")
    return ax


@takes("a likelihood fit", columns=["date", "expected", "residual"])
def residuals(fit: Fit, *, gear: str | None = None, ax: Axes | None = None) -> Axes:
    """Standardised residuals by date and length: red for more fish than predicted, blue for fewer.

    Smooth patches within one sample are schooling, which the model allows for. Streaks that climb
    from sample to sample mean that it misses something about growth, and a level band that
    selectivity has the wrong shape.

    A colour bar is added. If the Axes are a subplot, they also give up room for two margins: the
    mean residual of each length class, and each sample's root mean square, which should be near 1.

    Parameters
    ----------
    gear : str, optional
        The gear to draw. It is needed if the data have several.
    """
    cells = _cells(fit, gear)["residual"]
    ax = axes(ax, WIDE)
    spans = _sample_spans(date2num(pd.to_datetime(cells.index)))
    edges = _edges(cells.columns.to_numpy())
    with_gaps = np.full((len(edges) - 1, spans.size - 1), np.nan)
    with_gaps[:, ::2] = cells.T
    mesh = ax.pcolormesh(spans.ravel(), edges, with_gaps, cmap="RdBu_r", rasterized=True)
    mesh.set_clim(-LARGEST_RESIDUAL, LARGEST_RESIDUAL)
    key = None
    if (place := ax.get_subplotspec()) is not None:
        grid = place.subgridspec(2, 3, width_ratios=(36, 6, 1), height_ratios=(5, 1))
        ax.set_subplotspec(grid[0, 0])
        ax.tick_params(labelbottom=False)
        _by_length(axes(ax.figure.add_subplot(grid[0, 1], sharey=ax)), cells, edges)
        _by_date(axes(ax.figure.add_subplot(grid[1, 0], sharex=ax)), cells, spans)
        key = ax.figure.add_subplot(grid[0, 2])
    date_axis(ax)
    label = "More (red) or fewer (blue)\nthan predicted, in sd"
    ax.figure.colorbar(mesh, cax=key, ax=ax, label=label, extend="both")
    ax.set(xlim=(spans.min(), spans.max()), ylim=(edges[0], edges[-1]))
    return finish(ax, ylabel=with_unit("Length", fit.unit))


def _by_length(ax: Axes, cells: pd.DataFrame, edges: Floats) -> None:
    """The mean residual of each class, which shows a misfit that all samples share."""
    means = cells.mean().to_numpy()
    reach = 1.15 * max(1, np.abs(means).max())
    ax.stairs(means, edges, orientation="horizontal", fill=True, color=GREY)
    ax.axvline(0, color=INK, lw=0.6)
    ax.set_xlim(-reach, reach)
    ax.tick_params(labelleft=False)
    # It hangs into the empty corner. An axis label would push the two rows apart.
    label = ax.text(0.5, -0.1, "Mean\nby length", ha="center", va="top", transform=ax.transAxes)
    label.set_in_layout(False)


def _by_date(ax: Axes, cells: pd.DataFrame, spans: Floats) -> None:
    """Each sample's root mean square. Its mean would say little, as its total is fixed."""
    sizes = np.sqrt((cells**2).mean(axis=1))
    ax.bar(spans.mean(axis=1), sizes, 0.8 * np.ptp(spans, axis=1), color=GREY)
    ax.axhline(1, color=INK, lw=0.6, ls="--")
    ax.set(ylabel="RMS\nby date", ylim=(0, 1.15 * max(1, sizes.max())))


def _sample_spans(days: Floats) -> Annotated[Floats, "samples ends"]:
    """The days that each sample's column covers. Times with no samples are left blank."""
    if len(days) == 1:
        return days[:, None] + [-0.5, 0.5]
    reach = SAMPLE_REACH * np.median(np.diff(days))
    halfway = _edges(days)
    starts = np.maximum(halfway[:-1], days - reach)
    return np.column_stack([starts, np.minimum(halfway[1:], days + reach)])


def _edges(middles: Floats) -> Floats:
    """The points halfway between ``middles``, and as far again beyond each end."""
    padded = np.pad(middles.astype(float), 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def _gears(result: Result) -> list[str]:
    return list(dict.fromkeys(result.columns.get("gear", ())))


def _cells(result: Result, gear: str | None) -> pd.DataFrame:
    """The predictions, with a row for each date and a column for each quantity and length."""
    table = result.table
    gears = _gears(result)
    if gear is not None and not gears:
        raise InputError("these data do not tell gears apart. Leave out `gear`.")
    if gears:
        chosen = [name for name in gears if gear is None or gear_key(name) == gear_key(str(gear))]
        if len(chosen) != 1:
            fault = "each gear has its own figure" if chosen else f"no gear is called {gear!r}"
            raise InputError(f"{fault}. Give `gear` as one of {', '.join(gears)}.")
        table = table[table.pop("gear") == chosen[0]]
    return table.pivot(index="date", columns="length")
