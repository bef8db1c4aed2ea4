"""Figures of the samples through time, with growth curves."""

from collections.abc import Iterator
from typing import Any

import jax
import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

from lfbayes.core.growth import Curve, length_at
from lfbayes.data.dates import calendar_date
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.restructure import restructure
from lfbayes.report.style import BLUE, GREY, INK, ORANGE, PALE, WIDE, axes, legend_above, with_unit
from lfbayes.results.fit import Fit

BAND_DRAWS = 300
YEAR = 365.25


def histograms(
    data: LengthFrequencies, growth: Fit | Curve | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each sample's histogram at its date, with a curve for every cohort.

    Given a fit with draws, the curves carry 95% bands. In TropFishR: ``plot(lfq)``.
    """
    ax = axes(ax, WIDE)
    shares = data.counts / data.counts.sum(axis=1, keepdims=True) / np.diff(data.edges)
    bars(ax, data, shares / shares.max(axis=1, keepdims=True), color=GREY, label="Fish measured")
    _curves(ax, data, growth)
    return time_axes(ax, data)


def restructured(
    data: LengthFrequencies,
    growth: Fit | Curve | None = None,
    *,
    window: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The peaks and troughs that ELEFAN scores; by default with the fit's own window."""
    ax = axes(ax, WIDE)
    settings = growth.settings if isinstance(growth, Fit) else {}
    window = window or settings.get("window", 5)
    scores = restructure(data, window, damp=settings.get("damp", False)).scores
    scores = scores / (scores.max() - scores.min())
    bars(ax, data, np.maximum(scores, 0), color=INK, label="Peak")
    bars(ax, data, np.minimum(scores, 0), color=PALE, label="Trough")
    _curves(ax, data, growth, bands=False)
    return time_axes(ax, data, before=0.7)


def days(data: LengthFrequencies) -> tuple[NDArray[np.float64], float]:
    """The samples' places on a date axis, and the room that each has."""
    places = matplotlib.dates.date2num(calendar_date(data.times))
    return places, 0.9 * np.quantile(np.diff(places), 0.25) if len(places) > 1 else 60.0


def bars(ax: Axes, data: LengthFrequencies, values: NDArray[np.float64], **style: Any) -> None:
    """Sideways histograms, on which a value of 1 fills a sample's room."""
    places, room = days(data)
    heights = np.repeat(data.edges, 2)
    outlines = [
        np.column_stack([place + room * np.pad(np.repeat(row, 2), 1), heights])
        for place, row in zip(places, values, strict=True)
    ]
    ax.add_collection(PolyCollection(outlines, linewidths=0, **style))


def time_axes(ax: Axes, data: LengthFrequencies, before: float = 0.3) -> Axes:
    """Dates along the bottom, lengths up the side and a legend on top."""
    places, room = days(data)
    ax.set(
        xlim=(places[0] - before * room, places[-1] + 1.1 * room),
        ylabel=with_unit("Length", data.unit),
    )
    ax.set_ylim(0, data.edges[data.span.stop] * 1.04)
    ticks = matplotlib.dates.AutoDateLocator(minticks=4, maxticks=13)
    ax.xaxis.set_major_locator(ticks)
    ax.xaxis.set_major_formatter(
        matplotlib.dates.DateFormatter(_date_format(np.ptp(ax.get_xlim())))
    )
    legend_above(ax, 4)
    return ax


def _date_format(span: float) -> str:
    return "%d %b\n%Y" if span < 130 else "%b\n%Y" if span < 4 * YEAR else "%Y"


def _curves(
    ax: Axes, data: LengthFrequencies, growth: Fit | Curve | None, bands: bool = True
) -> None:
    if growth is None:
        return
    curve = growth.growth if isinstance(growth, Fit) else growth
    ages = np.linspace(0, min(np.ceil(np.log(20) / curve.rate()), 40), 1000)
    times = curve.t_anchor + ages
    mean, limits = length_at(curve, times), None
    if bands and isinstance(growth, Fit) and (draws := growth.growth_draws) is not None:
        limits = growth_band(curve, draws, times)
    lag = growth.estimate.get("pulse_lag") if isinstance(growth, Fit) else None
    for number, x in enumerate(_cohort_days(data, times)):
        first = number == 0
        ax.plot(x, mean, color=BLUE, lw=1.3, label="Growth curve" if first else None)
        if limits is not None:
            label = "95% band of the curve" if first else None
            ax.fill_between(x, *limits, color=BLUE, alpha=0.16, lw=0, label=label)
    if lag is not None:
        later = length_at(curve._replace(t_anchor=curve.t_anchor + lag), times + lag)
        for number, x in enumerate(_cohort_days(data, times + lag)):
            ax.plot(x, later, color=ORANGE, lw=1.1, label=None if number else "Second pulse")


def growth_band(curve: Curve, draws: Curve, times: NDArray[np.float64]) -> NDArray[np.float64]:
    """The 95% limits of one cohort's mean length; each draw's birth is the nearest to ours."""
    draws = type(draws)(*np.broadcast_arrays(*draws))
    chosen = np.linspace(0, len(draws.K) - 1, min(len(draws.K), BAND_DRAWS)).astype(int)
    some = jax.tree.map(lambda field: field[chosen, None], draws)
    some = some._replace(t_anchor=some.t_anchor - np.round(some.t_anchor - curve.t_anchor))
    return np.nanquantile(length_at(some, times), [0.025, 0.975], axis=0)


def _cohort_days(data: LengthFrequencies, times: NDArray[np.float64]) -> Iterator[NDArray[Any]]:
    """``times``, moved to each year that shows on the date axis."""
    for year in range(int(data.times[0] - times[-1]) - 1, int(data.times[-1] - times[0]) + 2):
        yield (year - 1970 + times) * 365.2425
