"""Each figure shows its result's numbers. The results are made by hand, from closed forms."""

import itertools
from dataclasses import replace

import matplotlib.dates
import numpy as np
import pytest
from helpers import table
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import lfbayes
from lfbayes import plot
from lfbayes.plot.colours import ORANGE
from lfbayes.plot.drawing import HALF, log_axis
from lfbayes.results.result import Result
from lfbayes.status.result import Advice, PerRecruit, Status

LENGTHS = np.arange(10.0, 40, 2)
USED = (LENGTHS > 14) & (LENGTHS < 34)
CATCH = 500 * np.exp(-(((LENGTHS - 20) / 6) ** 2))
F = np.linspace(0, 2, 21)


def made(columns, estimate, kind=Result, **fields):
    return kind(title="Made", unit="cm", columns=columns, estimate=estimate, **fields)


def drawn(figure, *arguments):
    ax = Figure(figsize=HALF, layout="constrained").add_subplot()
    assert figure(*arguments, ax=ax) is ax
    return ax


def shown(ax):
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def heights(bars):
    return [bar.get_height() for bar in bars]


def limits_at(band, x):
    """The lower and upper edge of a filled band, at the drawn point nearest to x."""
    xs, ys = band.get_paths()[0].vertices.T
    ys = ys[xs == xs[np.abs(xs - x).argmin()]]
    return ys.min(), ys.max()


@pytest.mark.parametrize(
    ("figure", "x", "y", "label"),
    [
        (plot.catch_curve, "age", "ordinate", "Z = 1.50"),
        (plot.powell_wetherall, "cutoff", "excess", "Linf = 45.0"),
        (plot.known_selection, "selection", "Z", "M = 0.400, F = 1.10"),
    ],
)
def test_a_regression_has_its_line_through_the_points_that_it_used(figure, x, y, label):
    line = 9 - LENGTHS / 5
    columns = {x: LENGTHS, y: line + np.sin(LENGTHS), "fitted": line, "used": USED}
    marks = shown(drawn(figure, made(columns, {"Z": 1.5, "Linf": 45.0, "M": 0.4, "F": 1.1})))
    points = np.column_stack([columns[x], columns[y]])
    np.testing.assert_array_equal(marks["Used"].get_xydata(), points[USED])
    np.testing.assert_array_equal(marks["Not used"].get_xydata(), points[~USED])
    np.testing.assert_array_equal(marks[label].get_data(), [LENGTHS[USED], line[USED]])


def test_powell_wetheralls_line_is_carried_on_to_linf():
    line = 9 - LENGTHS / 5
    columns = {"cutoff": LENGTHS, "excess": line, "fitted": line, "used": USED}
    x, y = drawn(plot.powell_wetherall, made(columns, {"Linf": 45.0})).lines[-1].get_data()
    assert x[-1] == 45
    np.testing.assert_allclose(y, 9 - np.array(x) / 5)


def test_a_steady_state_shows_its_catch_fit_and_selection():
    captured = np.minimum(LENGTHS / 20, 1)
    result = made(
        {"length": LENGTHS, "catch": CATCH, "fitted": CATCH + 3, "captured": captured},
        {"Z": 1.2, "SPR": 0.25, "L50": 10.0, "L95": 19.0},
        interval={"L50": (9.0, 11.5)},
        settings={"overdispersion": 1.0},
    )
    marks = shown(drawn(plot.steady_state, result))
    np.testing.assert_allclose(heights(marks["Pooled catch"]), CATCH)
    np.testing.assert_allclose([bar.get_center()[0] for bar in marks["Pooled catch"]], LENGTHS)
    np.testing.assert_allclose(marks["Steady state: Z = 1.20, SPR = 25%"].get_ydata(), CATCH + 3)

    marks = shown(drawn(plot.selection, result))
    np.testing.assert_allclose(marks["By class"].get_data(), [LENGTHS, captured])
    assert np.interp([10, 19], *marks["Fitted"].get_data()) == pytest.approx([0.5, 0.95], abs=1e-3)
    assert marks["L50 = 10.0"].get_xdata()[0] == 10
    assert tuple(marks["95% interval"].get_bbox().intervalx) == (9, 11.5)


def test_lbb_shows_each_forms_fit_and_marks_lc_and_linf():
    forms = [
        made(
            {"length": LENGTHS, "catch": CATCH, "fitted": CATCH + biomass},
            {"B_over_B0": biomass, "Lc": 15.0, "Linf": 41.0},
            settings={"pile_up": pile_up},
        )
        for pile_up, biomass in ((True, 0.2), (False, 0.3))
    ]
    ax = drawn(plot.lbb, *forms)
    np.testing.assert_allclose(heights(ax.patches), CATCH)
    np.testing.assert_allclose(shown(ax)["Corrected: B/B0 = 0.20"].get_ydata(), CATCH + 0.2)
    np.testing.assert_allclose(shown(ax)["Uncorrected: B/B0 = 0.30"].get_ydata(), CATCH + 0.3)
    assert [line.get_xdata()[0] for line in ax.lines[2:]] == [15, 41]


@pytest.mark.parametrize(
    ("name", "label", "chance"),
    [("SPR", "Below 30% (60% chance)", 0.6), ("E", "Above it (25% chance)", 0.25)],
)
def test_the_bars_beyond_a_limit_add_up_to_its_chance(name, label, chance):
    even = (np.arange(1200) + 0.5) / 1200
    draws = {"SPR": np.append(even / 2, np.nan), "E": even / 1.5}
    status = made(
        {}, {}, Status, draws=draws, probability={}, uncertainty={}, settings={"limit_spr": 0.3}
    )
    marks = shown(drawn(plot.status, status, name))
    beyond = marks.pop(label)
    [within] = marks.values()
    assert sum(heights(beyond)) == pytest.approx(chance)
    assert sum(heights(within)) == pytest.approx(1 - chance)
    assert to_hex(beyond[0].get_facecolor()) == ORANGE


def test_each_formula_for_m_has_its_value_and_interval_on_its_own_row():
    result = lfbayes.natural_mortality(lfbayes.Growth(Linf=42, K=0.5), unit="cm", longevity=7)
    ax = drawn(plot.natural_mortality, result)
    rows = result.table.dropna()
    assert len(rows) > 2
    names = [label.get_text().replace("\n", " ") for label in ax.get_yticklabels()]
    for span, dot, row in zip(ax.lines[::2], ax.lines[1::2], rows.itertuples(), strict=True):
        assert list(span.get_xdata()) == [row.low, row.high]
        assert (dot.get_xdata()[0], names[dot.get_ydata()[0]]) == (row.corrected, row.source)
    colours = [dot.get_color() for dot in ax.lines[1::2]]
    [chosen] = [dot for dot in ax.lines[1::2] if colours.count(dot.get_color()) == 1]
    assert chosen.get_xdata()[0] == pytest.approx(result.estimate["M"])


def test_recruits_stand_at_their_months():
    months = np.arange(1, 13)
    share = months / 0.78
    columns = {"month": months, "percent": share, "low": share - 1, "high": share + 2}
    marks = shown(drawn(plot.recruitment, made(columns | {"fitted": share[::-1]}, {})))
    np.testing.assert_allclose(heights(marks["Projected back"]), share)
    np.testing.assert_allclose(marks["Pulses"].get_data(), [months, share[::-1]])
    december = marks["95% interval"].get_segments()[-1]
    np.testing.assert_allclose(december, [(12, share[-1] - 1), (12, share[-1] + 2)])


def test_yield_is_a_share_of_its_peak_and_only_points_in_range_are_marked():
    columns = {"F": F, "yield": 7 * F * np.exp(-F), "SPR": np.exp(-F)}
    result = made(columns, {"F_max": 1.0, "F_01": 0.78, "F_SPR40": 2.5}, PerRecruit)
    marks = shown(drawn(plot.per_recruit, result, 1.3))
    np.testing.assert_allclose(marks.pop("Yield").get_ydata(), F * np.exp(1 - F))
    np.testing.assert_allclose(marks.pop("SPR").get_ydata(), np.exp(-F))
    places = {label: line.get_xdata()[0] for label, line in marks.items()}
    assert places == {"F0.1": 0.78, "Fmax": 1.0, "F now": 1.3}


def test_an_isopleths_contours_lie_where_the_yield_is():
    yields = np.outer(LENGTHS, F)
    result = made({"F": F}, {}, PerRecruit, Lc=LENGTHS, isopleth=yields, settings={"Lc": 18.0})
    ax = drawn(plot.isopleth, result, 0.7)
    [bands] = ax.collections
    for place, band in {(1.0, 20): 2, (1.9, 37): 9}.items():  # 26% and 92% of 2 * 38
        assert [path.contains_point(place) for path in bands.get_paths()].index(True) == band
    assert shown(ax)["The fishery now"].get_xydata().tolist() == [[0.7, 18]]


def test_advice_draws_the_target_where_spr_meets_it():
    limit, effort = np.array([*itertools.product([0, 20, 24, 28], [0.5, 1, 1.5])], float).T
    SPR = 0.6 - 0.4 * effort + np.maximum(limit - 16, 0) / 40  # "none" is drawn at 16
    options = {
        "no change": {"size_limit": 0, "effort": 1},
        "smallest": {"size_limit": 24, "effort": 1},
    }
    columns = {"size_limit": limit, "effort": effort, "SPR": SPR}
    fields = {"options": options, "recommendation": "", "settings": {"target_spr": 0.4}}
    ax = drawn(plot.advice, made(columns, {}, Advice, **fields))
    x, y = ax.collections[-1].get_paths()[0].vertices.T
    assert len(x) > 2
    np.testing.assert_allclose(0.6 - 0.4 * x + (y - 16) / 40, 0.4)
    assert shown(ax)["Simplest change"].get_xydata().tolist() == [[1, 24]]
    assert shown(ax)["Today"].get_xydata().tolist() == [[1, 16]]
    assert (ax.get_yticks()[0], ax.get_yticklabels()[0].get_text()) == (16, "none")


def test_weights_on_a_cube_law_are_straight_on_logarithmic_axes():
    result = lfbayes.length_weight([*LENGTHS, 25], [*(0.01 * LENGTHS**3), np.nan])
    ax = drawn(plot.length_weight, replace(result, unit="cm", settings={"weight_unit": "g"}))
    fish, line = ax.lines
    np.testing.assert_allclose(fish.get_data(), [LENGTHS, 0.01 * LENGTHS**3])
    np.testing.assert_allclose(line.get_ydata(), 0.01 * line.get_xdata() ** 3)
    assert line.get_label().endswith("R² = 1.000, 15 fish")
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylabel()) == ("log", "log", "Weight (g)")


@pytest.mark.parametrize("limits", [(21, 45), (11, 19), (0.1, 4), (0.3, 90_000)])
def test_a_logarithmic_axis_has_a_few_ticks_whatever_its_range(limits):
    ax = Figure(figsize=HALF).add_subplot(xlim=limits)
    log_axis(ax)
    ticks = ax.get_xticks()
    assert 3 <= ((ticks >= limits[0]) & (ticks <= limits[1])).sum() <= 8


def test_a_growth_curve_has_the_band_of_its_draws_and_the_range_of_its_fish():
    estimate = {"Linf": 40.0, "K": 0.5, "t_anchor": 0.3, "cv_Linf": 0.1, "cv_K": 0.0}
    draws = {name: np.full(201, value) for name, value in estimate.items()}
    draws["Linf"] = np.linspace(38, 42, 201)
    fit = made({}, estimate, lfbayes.Fit, method="likelihood", data=None, draws=draws)
    ax = drawn(plot.growth_curve, fit)
    ages, mean = shown(ax)["Mean"].get_data()
    np.testing.assert_allclose(mean, 40 * -np.expm1(-ages / 2), atol=1e-4)
    band = limits_at(shown(ax)["95% band of the mean"], ages[-1])
    np.testing.assert_allclose(band, mean[-1] * np.array([38.1, 41.9]) / 40, rtol=1e-4)
    fish = [line.get_ydata()[-1] for line in ax.lines[:2]]
    np.testing.assert_allclose(fish, mean[-1] * np.exp([-0.196, 0.196]), rtol=0.02)
    cloud = drawn(plot.joint, fit, "K", "Linf").lines[0]
    np.testing.assert_array_equal(cloud.get_data(), [draws["K"], draws["Linf"]])


def widths(bars, data):
    """How far each class's bar reaches from its sample's date."""
    days = matplotlib.dates.date2num(data.dates)
    outlines = np.array([path.vertices for path in bars.get_paths()])
    classes = len(data.midpoints)
    np.testing.assert_array_equal(outlines[0, 1 : 2 * classes : 2, 1], data.edges[:-1])
    return outlines[:, 1 : 2 * classes : 2, 0] - days[:, None]


def test_bars_are_the_counts_or_the_scores_of_their_sample():
    counts = np.round([CATCH, CATCH[::-1] / 3]) + 1
    data = table(LENGTHS, counts, ["2020-01-15", "2020-04-15"])
    reach = widths(shown(drawn(plot.histograms, data))["Fish measured"], data)
    expected = counts / counts.max(axis=1, keepdims=True)
    np.testing.assert_allclose(reach / reach.max(), expected, atol=1e-6)

    marks = shown(drawn(plot.restructured, data))
    peaks, troughs = widths(marks["Peak"], data), widths(marks["Trough"], data)
    scores = lfbayes.restructure(data, window=5).scores
    assert peaks.min() == troughs.max() == 0
    np.testing.assert_allclose((peaks + troughs) / peaks.max(), scores / scores.max(), atol=1e-6)


def test_years_have_their_interval_and_their_mean_lengths():
    years = np.arange(2018, 2022)
    rates = np.array([0.5, 0.6, 0.9, 0.8])
    by_year = {"year": years, "samples": years, "F": rates, "F_low": rates / 2, "F_high": rates + 1}
    marks = shown(drawn(plot.by_year, made({}, {"M": 0.7}, details={"years": by_year}), "F"))
    assert limits_at(marks["95% range"], 2020) == (0.45, 1.9)
    assert marks["M"].get_ydata()[0] == 0.7

    columns = {"year": years, "mean_length": 30 - rates, "fitted": 29 + rates}
    marks = shown(drawn(plot.mean_length_trend, made(columns, {"changes": 0}, settings={"Lc": 20})))
    np.testing.assert_array_equal(marks["Observed"].get_data(), [years, 30 - rates])
    np.testing.assert_array_equal(marks["Fitted"].get_data(), [years, 29 + rates])
