"""Figures of the samples through time, with growth curves."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.dates import date2num

from lfbayes.arrays import Floats
from lfbayes.core.growth import LIFE_IN_DECAYS, Curve, length_at
from lfbayes.data.dates import calendar_date
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import is_annual
from lfbayes.elefan.restructure import restructure
from lfbayes.errors import InputError
from lfbayes.plot.colours import AMBER, BAND, BLUE, GREEN, INK, ORANGE, PALE, PURPLE, SLATE
from lfbayes.plot.drawing import WIDE, axes, date_axis, finish
from lfbayes.plot.labels import with_unit
from lfbayes.plot.subjects import described, takes
from lfbayes.results.fit import Fit, is_rival

BAND_DRAWS = 300  # at most, behind a curve's band
OLDEST_DRAWN = 60  # years
POINTS_A_YEAR = 24  # along a curve; enough to follow its seasons
DAYS_A_YEAR = 365.2425
EPOCH = 1970  # Matplotlib counts days from the start of this year
WIDEST_SAMPLE = 0.2  # of the time sampled; a wider histogram strays from its date
MOST_YEAR_TICKS = 9
MOST_CURVES = 12  # across one sample; more than this look like hatching
RIVAL_STYLES = ((GREEN, "--", "o"), (PURPLE, "-.", "s"), (AMBER, ":", "D"))
BAND_LAYER, HATCHING_LAYER, BAR_LAYER, CURVE_LAYER = 0.5, 1.0, 1.5, 2.0  # from the back
SAMPLES = "length frequencies first, such as a fit's data"


class Rival(NamedTuple):
    """A rival optimum of a likelihood, as every figure shows it."""

    estimate: Mapping[str, float]
    label: str
    color: str
    dashes: str
    marker: str


class _Cohorts(NamedTuple):
    """One curve's mean lengths at ``times``, and the ``days`` of each cohort that is in view."""

    times: Floats
    lengths: Floats
    days: Annotated[Floats, "cohorts times"]
    central: int  # the cohort that runs through the most fish
    abreast: float  # how many cross one sample


@takes(SAMPLES, LengthFrequencies)
def histograms(
    data: LengthFrequencies, growth: Fit | Curve | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each sample's histogram at its date, with a growth curve for every cohort.

    Modes that climb from sample to sample are cohorts growing, and a good curve runs through them.
    Each sample is scaled to its own tallest bar, and several gears are added together. An undated
    sample is drawn upright, with the curve's Linf. In TropFishR: ``plot(lfq, Fname="catch")`` and
    ``lfqFitCurves``.

    A fit with draws has the curves' 95% bands behind the bars. Where those of successive cohorts
    would merge, only one cohort has its band. A likelihood's rival optima are dashed.

    Parameters
    ----------
    growth : Fit or curve, optional
        The growth to draw over the samples, such as a `Growth`.

    Examples
    --------
    >>> data = lfbayes.example("bream")
    >>> ax = lfbayes.plot.histograms(data, lfbayes.Growth(Linf=42, K=0.5, t_anchor=0.3))
    >>> ax.get_ylabel()
    'Length (cm)'
    """
    curve = _curve_of(growth)
    ax = axes(ax, WIDE)
    if not data.dated:
        return _undated_histogram(ax, data, curve)
    heights = data.counts / np.diff(data.edges)
    _bars(ax, data, heights / heights.max(axis=1, keepdims=True), SLATE, "Fish measured")
    ax.vlines(_days(data), 0, data.edges[-1], color=PALE, lw=0.5, zorder=HATCHING_LAYER)
    _curves(ax, data, growth)
    if isinstance(growth, Fit):
        _band(ax, data, growth)
        _rival_curves(ax, data, growth)
    return _time_axes(ax, data, before=0.3)


@takes(SAMPLES, LengthFrequencies)
def restructured(
    data: LengthFrequencies,
    growth: Fit | Curve | None = None,
    *,
    window: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The peaks and troughs that ELEFAN scores in dated samples (Pauly 1987), with a growth curve.

    A dark bar to the right of its date is a class with more fish than its neighbours, and a pale
    bar to the left has fewer. A curve gains score in dark bars and loses it in pale ones. In
    TropFishR: ``plot(lfq, Fname="rcounts")``.

    Parameters
    ----------
    growth : Fit or curve, optional
        The growth to draw over the samples.
    window : int, optional
        The classes in the moving average, an odd number. By default the fit's own, or else 5.
    """
    _curve_of(growth)
    if not data.dated:
        raise InputError("an undated sample has no place in time. Use plot.histograms.")
    settings = growth.settings if isinstance(growth, Fit) else {}
    window = settings.get("window", 5) if window is None else window
    scores = restructure(data, window, damp=settings.get("damp", False)).scores
    ax = axes(ax, WIDE)
    _bars(ax, data, np.maximum(scores, 0) / np.ptp(scores), INK, "Peak")
    _bars(ax, data, np.minimum(scores, 0) / np.ptp(scores), PALE, "Trough")
    _curves(ax, data, growth)
    return _time_axes(ax, data, before=0.7)


def drawn_ages(curve: Curve) -> Floats:
    """Evenly spaced ages over the whole years to 95% of Linf, or up to `OLDEST_DRAWN`."""
    years = int(np.minimum(np.ceil(LIFE_IN_DECAYS / curve.rate()), OLDEST_DRAWN))
    return np.linspace(0, years, max(years, 10) * POINTS_A_YEAR + 1)


def growth_band(curve: Curve, draws: Curve, times: Floats) -> Annotated[Floats, "ends times"]:
    """The 95% limits of one cohort's mean length; each draw's birth is the nearest to ours."""
    fields = np.broadcast_arrays(*draws)
    count = len(fields[0])
    chosen = np.linspace(0, count - 1, min(count, BAND_DRAWS)).astype(int)
    some = type(draws)(*(field[chosen, None] for field in fields))
    some = some._replace(t_anchor=some.t_anchor - np.round(some.t_anchor - curve.t_anchor))
    lengths = np.asarray(length_at(some, times))
    quantile = np.nanquantile if np.isnan(lengths).any() else np.quantile  # which is far quicker
    return quantile(lengths, [0.025, 0.975], axis=0)


def heavy_rivals(fit: Fit) -> list[Rival]:
    """The heaviest of a likelihood's rival optima, numbered as in ``fit.modes``."""
    return [
        Rival(mode["estimate"], f"Rival {number} (weight {mode['weight']:.0%})", *style)
        for number, (mode, style) in enumerate(zip(fit.modes[1:], RIVAL_STYLES, strict=False), 1)
        if is_rival(mode) and is_rival(fit.modes[0])
    ]


def _curve_of(growth: Fit | Curve | None) -> Curve | None:
    """The one curve that ``growth`` stands for. Anything else is refused."""
    if isinstance(growth, Fit):
        return growth.growth
    if growth is not None and not (isinstance(growth, tuple) and hasattr(growth, "t_anchor")):
        raise InputError(
            "`growth` must be a fit, such as an assessment's fit, or a curve, such as "
            f"Growth(Linf=50, K=0.5), but is {described(growth)}."
        )
    if growth is not None and any(np.size(field) > 1 for field in growth):
        raise InputError("`growth` must be one curve, not arrays of them. For a band, pass a fit.")
    return growth


def _undated_histogram(ax: Axes, data: LengthFrequencies, curve: Curve | None) -> Axes:
    """Lengths along the bottom. A wide class is lower, so that areas stand for fish."""
    widths = np.diff(data.edges)
    heights = data.counts[0] * np.median(widths) / widths
    ax.stairs(heights, data.edges, fill=True, color=SLATE, label="Fish", zorder=BAR_LAYER)
    longest = data.edges[data.span.stop]
    if (Linf := getattr(curve, "Linf", None)) is not None:  # not every curve has one
        ax.axvline(Linf, color=BLUE, lw=1.2, label="Linf", zorder=CURVE_LAYER)
        longest = max(longest, float(Linf))
    ylabel = f"Fish in a class of {np.median(widths):g} {data.unit or ''}".rstrip()
    ax.set_xlim(0, 1.04 * longest)
    return finish(ax, xlabel=with_unit("Length", data.unit), ylabel=ylabel)


def _days(data: LengthFrequencies) -> Floats:
    """The samples' places on a date axis."""
    return date2num(calendar_date(data.times))


def _room(days: Floats) -> float:
    """The days of width that each sample has."""
    if len(days) == 1:
        return 60.0
    return min(0.9 * np.quantile(np.diff(days), 0.25), WIDEST_SAMPLE * np.ptp(days))


def _bars(ax: Axes, data: LengthFrequencies, values: Floats, color: str, label: str) -> None:
    """Sideways histograms, on which a value of 1 fills a sample's room."""
    days = _days(data)
    reach = days[:, None] + _room(days) * np.pad(values.repeat(2, axis=1), ((0, 0), (1, 1)))
    outlines = list(np.dstack(np.broadcast_arrays(reach, data.edges.repeat(2))))
    ax.add_collection(PolyCollection(outlines, lw=0, color=color, label=label, zorder=BAR_LAYER))


def _time_axes(ax: Axes, data: LengthFrequencies, before: float) -> Axes:
    days = _days(data)
    ax.set_xlim(days[0] - before * _room(days), days[-1] + 1.1 * _room(days))
    date_axis(ax)
    if is_annual(data):  # a tick at New Year would stand under the bars of the year before
        shown = slice(None, None, 1 + len(days) // MOST_YEAR_TICKS)
        ax.set_xticks(days[shown], data.times[shown].astype(int).astype(str))
    top = 1.04 * data.edges[data.span.stop]
    return finish(ax, ylabel=with_unit("Length", data.unit), ylim=(0, top))


def _curves(ax: Axes, data: LengthFrequencies, growth: Fit | Curve | None) -> None:
    """The curve of every cohort, and of any second pulse. Very many go faintly behind the bars."""
    if (curve := _curve_of(growth)) is None:
        return
    pulses = [(curve, BLUE, "Growth curve")]
    if isinstance(growth, Fit) and "pulse_lag" in growth.estimate:
        later = curve._replace(t_anchor=curve.t_anchor + growth.estimate["pulse_lag"])
        pulses.append((later, ORANGE, "Second pulse"))
    for pulse, color, label in pulses:
        cohorts = _cohorts(data, pulse)
        lines = ax.plot(cohorts.days.T, cohorts.lengths, color=color, lw=1.2, zorder=CURVE_LAYER)
        lines.pop(cohorts.central).set_label(label)
        if cohorts.abreast > MOST_CURVES:
            for line in lines:
                line.set(linewidth=0.7, alpha=0.7, zorder=HATCHING_LAYER)


def _band(ax: Axes, data: LengthFrequencies, fit: Fit) -> None:
    """The 95% band of every cohort; or of one, if that cohort's would run into its neighbours'."""
    if (draws := fit.growth_draws) is None:
        return
    cohorts = _cohorts(data, fit.growth)
    low, high = growth_band(fit.growth, draws, cohorts.times)
    days = cohorts.days[cohorts.central]
    middle = np.clip(_days(data).mean(), days[0], days[-1] - DAYS_A_YEAR)
    apart = np.interp(middle, days, high) < np.interp(middle + DAYS_A_YEAR, days, low)
    apart &= cohorts.abreast <= MOST_CURVES  # or the old cohorts' bands would fill the figure
    outlines = [
        np.column_stack([np.append(one, one[::-1]), np.append(low, high[::-1])])
        for one in (cohorts.days if apart else [days])
    ]
    label = "95% band of the curve" if apart else "95% band of one cohort"
    ax.add_collection(PolyCollection(outlines, color=BAND, lw=0, zorder=BAND_LAYER, label=label))
    if not apart:
        ax.plot(days, cohorts.lengths, color=BLUE, lw=2, zorder=CURVE_LAYER)


def _rival_curves(ax: Axes, data: LengthFrequencies, fit: Fit) -> None:
    """Every cohort of each rival; or one of each, if together they would be too many to follow."""
    rivals = heavy_rivals(fit)
    curves = [replace(fit, estimate={**fit.estimate, **rival.estimate}).growth for rival in rivals]
    all_cohorts = [_cohorts(data, curve) for curve in curves]
    crowded = sum(cohorts.abreast for cohorts in all_cohorts) > MOST_CURVES
    for rival, cohorts in zip(rivals, all_cohorts, strict=True):
        days = cohorts.days[cohorts.central] if crowded else cohorts.days.T
        lines = ax.plot(days, cohorts.lengths, color=rival.color, ls=rival.dashes, lw=1.4)
        lines[0].set_label(f"{rival.label}, one cohort" if crowded else rival.label)


def _cohorts(data: LengthFrequencies, curve: Curve) -> _Cohorts:
    """The curve, moved to each year that shows on the date axis."""
    ages = drawn_ages(curve)
    times = np.add(curve.t_anchor, ages)
    lengths = np.asarray(length_at(curve, times))
    years = np.arange(int(data.times[0] - times[-1]) - 1, int(data.times[-1] - times[0]) + 2)
    shares = data.counts / data.counts.sum(axis=1, keepdims=True)
    fish_met = np.zeros(len(years))
    for time, row in zip(data.times, shares, strict=True):
        crossings = np.interp(time - years, times, lengths, left=-np.inf, right=-np.inf)
        fish_met += np.interp(crossings, data.midpoints, row, left=0, right=0)
    days = np.add.outer(years - EPOCH, times) * DAYS_A_YEAR
    abreast = ages[lengths <= data.edges[data.span.stop]].max(initial=0)
    return _Cohorts(times, lengths, days, int(fish_met.argmax()), abreast)
