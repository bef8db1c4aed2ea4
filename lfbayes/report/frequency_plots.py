"""Figures of the samples through time, with growth curves."""

from collections.abc import Iterator
from typing import Annotated

import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from lfbayes.arrays import Floats
from lfbayes.core.growth import LIFE_IN_DECAYS, Curve, length_at
from lfbayes.data.dates import calendar_date
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.restructure import restructure
from lfbayes.report.style import BLUE, GREY, INK, ORANGE, PALE, WIDE, axes, legend_above, with_unit
from lfbayes.results.fit import Fit

BAND_DRAWS = 300  # at most, behind a curve's band
OLDEST_DRAWN = 40  # years
DAYS_A_YEAR = 365.2425
EPOCH = 1970  # Matplotlib counts days from the start of this year


def histograms(
    data: LengthFrequencies, growth: Fit | Curve | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each sample's histogram at its date, with a curve for every cohort.

    Given a fit with draws, the curves carry 95% bands. In TropFishR: ``plot(lfq)``.
    Returns the Axes.
    """
    ax = axes(ax, WIDE)
    shares = data.counts / data.counts.sum(axis=1, keepdims=True) / np.diff(data.edges)
    _bars(ax, data, shares / shares.max(axis=1, keepdims=True), color=GREY, label="Fish measured")
    _curves(ax, data, growth)
    return _time_axes(ax, data)


def restructured(
    data: LengthFrequencies,
    growth: Fit | Curve | None = None,
    *,
    window: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The peaks and troughs that ELEFAN scores; by default with the fit's own window.

    Returns the Axes.
    """
    ax = axes(ax, WIDE)
    settings = growth.settings if isinstance(growth, Fit) else {}
    window = window or settings.get("window", 5)
    scores = restructure(data, window, damp=settings.get("damp", False)).scores
    scores = scores / (scores.max() - scores.min())
    _bars(ax, data, np.maximum(scores, 0), color=INK, label="Peak")
    _bars(ax, data, np.minimum(scores, 0), color=PALE, label="Trough")
    _curves(ax, data, growth, bands=False)
    return _time_axes(ax, data, before=0.7)


def drawn_ages(curve: Curve, oldest: float, count: int) -> Floats:
    """Evenly spaced ages over the whole years to 95% of Linf, or up to ``oldest``."""
    return np.linspace(0, np.minimum(np.ceil(LIFE_IN_DECAYS / curve.rate()), oldest), count)


def growth_band(curve: Curve, draws: Curve, times: Floats) -> Annotated[Floats, "ends times"]:
    """The 95% limits of one cohort's mean length; each draw's birth is the nearest to ours."""
    fields = np.broadcast_arrays(*draws)
    count = len(fields[0])
    chosen = np.linspace(0, count - 1, min(count, BAND_DRAWS)).astype(int)
    some = type(draws)(*(field[chosen, None] for field in fields))
    some = some._replace(t_anchor=some.t_anchor - np.round(some.t_anchor - curve.t_anchor))
    return np.nanquantile(length_at(some, times), [0.025, 0.975], axis=0)


def _sample_days(data: LengthFrequencies) -> tuple[Floats, float]:
    """The samples' places on a date axis, and the days of room that each has."""
    days = matplotlib.dates.date2num(calendar_date(data.times))
    if len(days) == 1:
        return days, 60.0
    return days, 0.9 * np.quantile(np.diff(days), 0.25)


def _bars(ax: Axes, data: LengthFrequencies, values: Floats, *, color: str, label: str) -> None:
    """Sideways histograms, on which a value of 1 fills a sample's room."""
    days, room = _sample_days(data)
    heights = np.repeat(data.edges, 2)
    outlines = [
        np.column_stack([day + room * np.pad(np.repeat(row, 2), 1), heights])
        for day, row in zip(days, values, strict=True)
    ]
    ax.add_collection(PolyCollection(outlines, linewidths=0, color=color, label=label))


def _time_axes(ax: Axes, data: LengthFrequencies, before: float = 0.3) -> Axes:
    """Dates along the bottom, lengths up the side and a legend on top."""
    days, room = _sample_days(data)
    ax.set(
        xlim=(days[0] - before * room, days[-1] + 1.1 * room),
        ylabel=with_unit("Length", data.unit),
    )
    ax.set_ylim(0, data.edges[data.span.stop] * 1.04)
    ax.xaxis.set_major_locator(matplotlib.dates.AutoDateLocator(minticks=4, maxticks=13))
    date_format = _date_format(np.ptp(ax.get_xlim()))
    ax.xaxis.set_major_formatter(matplotlib.dates.DateFormatter(date_format))
    legend_above(ax, 4)
    return ax


def _date_format(days: float) -> str:
    if days < 130:
        return "%d %b\n%Y"
    if days < 1461:  # four years
        return "%b\n%Y"
    return "%Y"


def _curves(
    ax: Axes, data: LengthFrequencies, growth: Fit | Curve | None, bands: bool = True
) -> None:
    """The curve of every cohort; and from a fit, any band and any second pulse."""
    if growth is None:
        return
    curve = growth.growth if isinstance(growth, Fit) else growth
    times = np.add(curve.t_anchor, drawn_ages(curve, OLDEST_DRAWN, 1000))
    mean = length_at(curve, times)
    band = None
    if bands and isinstance(growth, Fit) and growth.growth_draws is not None:
        band = growth_band(curve, growth.growth_draws, times)
    for cohort, days in enumerate(_cohort_days(data, times)):
        ax.plot(days, mean, color=BLUE, lw=1.3, label="Growth curve" if cohort == 0 else None)
        if band is not None:
            label = "95% band of the curve" if cohort == 0 else None
            ax.fill_between(days, *band, color=BLUE, alpha=0.16, lw=0, label=label)
    if isinstance(growth, Fit) and "pulse_lag" in growth.estimate:
        lag = growth.estimate["pulse_lag"]
        later = length_at(curve._replace(t_anchor=curve.t_anchor + lag), times + lag)
        for cohort, days in enumerate(_cohort_days(data, times + lag)):
            label = "Second pulse" if cohort == 0 else None
            ax.plot(days, later, color=ORANGE, lw=1.1, label=label)


def _cohort_days(data: LengthFrequencies, times: Floats) -> Iterator[Floats]:
    """``times``, moved to each year that shows on the date axis."""
    for year in range(int(data.times[0] - times[-1]) - 1, int(data.times[-1] - times[0]) + 2):
        yield (year - EPOCH + times) * DAYS_A_YEAR
