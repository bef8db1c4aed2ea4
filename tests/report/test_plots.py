import itertools
import pickle
from dataclasses import replace

import matplotlib.dates
import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import BREAM, monthly, table
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import lfbayes
from lfbayes import plot
from lfbayes.plot.drawing import HALF, WIDE, save_figure

LENGTHS = np.arange(5.5, 45)
BEST = BREAM._asdict()
SLOW = BEST | {"Linf": 50.0, "K": 0.25, "C": 0.0}
FAST = BEST | {"Linf": 36.0, "K": 1.0, "C": 0.0}


def blank(size=WIDE):
    return Figure(figsize=size, layout="constrained").add_subplot()


def made_fit(dates=None, *, spread=0.02, optima=((BEST, 1.0),)):
    """A fit with known parts: each count is as expected, but for one that is far too high."""
    dates = monthly(12) if dates is None else np.array(dates, "datetime64[D]")
    expected = np.tile(np.round(40 * np.exp(-(((LENGTHS - 20) / 8) ** 2))) + 1, (len(dates), 1))
    observed = expected.copy()
    observed[1, 30] += 12
    days, lengths = np.meshgrid(dates.astype(str), LENGTHS, indexing="ij")
    columns = {
        "date": days,
        "length": lengths,
        "observed": observed,
        "expected": expected,
        "low": expected / 2,
        "high": expected + 5,
        "residual": (observed - expected) / 4,
    }
    draws = {name: np.full(400, value) for name, value in BEST.items()}
    draws["K"] = BEST["K"] * np.exp(spread * np.random.default_rng(0).standard_normal(400))
    return lfbayes.Fit(
        title="Made",
        method="likelihood",
        data=table(LENGTHS, observed, dates),
        estimate=BEST,
        draws=draws,
        columns={name: values.ravel() for name, values in columns.items()},
        modes=tuple({"estimate": estimate, "weight": weight} for estimate, weight in optima),
    )


def with_rivals(dates=None):
    optima = [(BEST, 0.6), (SLOW, 0.3), (FAST, 0.097), (SLOW | {"K": 0.1}, 0.003)]
    return made_fit(dates, spread=0.8, optima=optima)


def draw(name, fit, ax):
    arguments = (fit.data, fit) if name in ("histograms", "restructured") else (fit,)
    return getattr(plot, name)(*arguments, ax=ax)


def labelled(ax):
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def label_boxes(figure):
    """The text and box of every label that shows."""
    figure.draw_without_rendering()
    texts = []
    for ax in figure.axes:
        texts += [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
        texts += ax.get_legend().get_texts() if ax.get_legend() else []
        for axis in (ax.xaxis, ax.yaxis):
            low, high = axis.get_view_interval()
            for tick in axis.get_major_ticks():
                texts += [tick.label1, tick.label2] if low <= tick.get_loc() <= high else []
    shown = [text for text in texts if text.get_visible() and text.get_text()]
    return [(text.get_text(), text.get_window_extent()) for text in shown]


def pixels(ax):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].astype(int)


def test_curves_cross_each_sample_at_the_cohorts_lengths(bream):
    ax = blank()
    assert plot.histograms(bream, BREAM, ax=ax) is ax
    day = matplotlib.dates.date2num(bream.dates[5])
    drawn = [np.interp(day, *line.get_data(), left=np.nan, right=np.nan) for line in ax.lines]
    expected = lfbayes.length_at(BREAM, bream.times[5] % 1 + np.arange(4))
    np.testing.assert_allclose(np.sort(drawn)[:4], expected, atol=0.2)


def test_regressions_show_their_estimates(bream):
    for name, result in {
        "catch_curve": lfbayes.catch_curve(bream, BREAM),
        "powell_wetherall": lfbayes.powell_wetherall(bream),
    }.items():
        ax = getattr(plot, name)(result, ax=blank())
        assert len(ax.lines[0].get_xdata()) == result.table["used"].sum()


def test_a_scan_is_a_line(bream):
    scan = lfbayes.k_scan(bream, Linf=42)
    np.testing.assert_array_equal(
        plot.response_surface(scan, ax=blank()).lines[0].get_ydata(), scan.Rn[0]
    )


SCHEDULES = {
    "daily": np.datetime64("2020-05-20") + np.arange(4),
    "quarterly": monthly(12)[::3],
    "monthly": monthly(48),
    "yearly": monthly(360)[::12],
}


@pytest.mark.parametrize("size", [WIDE, HALF], ids=["wide", "half"])
@pytest.mark.parametrize(
    ("name", "schedule"),
    [
        *itertools.product(["histograms", "residuals"], SCHEDULES),
        ("predictive", "quarterly"),
        ("predictive", "monthly"),
        ("restructured", "monthly"),
        ("joint", "quarterly"),
    ],
)
def test_labels_are_apart_and_within_the_figure(name, schedule, size):
    ax = blank(size)
    assert draw(name, with_rivals(SCHEDULES[schedule]), ax) is ax
    ax.set_title("A stock with a long name")
    boxes = label_boxes(ax.figure)
    pairs = itertools.combinations(boxes, 2)
    assert not [(one, other) for (one, a), (other, b) in pairs if a.overlaps(b)]
    page = ax.figure.bbox.padded(1)
    assert not [text for text, box in boxes if page.count_contains(box.corners()) < 4]


@pytest.mark.parametrize(
    ("schedule", "tick"),
    [("daily", "21 May\n2020"), ("quarterly", "Jul\n2020"), ("yearly", "2030")],
)
def test_dates_are_as_fine_as_the_samples_need(schedule, tick):
    ax = plot.histograms(made_fit(SCHEDULES[schedule]).data, ax=blank())
    assert tick in [label.get_text() for label in ax.get_xticklabels()]


def test_each_years_catch_has_its_year_under_it():
    data = made_fit(["2020-07-01", "2021-07-01"]).data
    ax = plot.histograms(data, ax=blank())
    np.testing.assert_allclose(ax.get_xticks(), matplotlib.dates.date2num(data.dates))
    assert [label.get_text() for label in ax.get_xticklabels()] == ["2020", "2021"]


@pytest.mark.parametrize("spread", [0.02, 0.9])
def test_bands_leave_the_bars_as_they_are(spread):
    fit = made_fit(spread=spread)
    images = []
    for growth in (fit, fit.growth):
        ax = plot.histograms(fit.data, growth, ax=Figure(figsize=WIDE).add_subplot())
        for artist in [*ax.lines, ax.get_legend()]:
            artist.set_visible(False)
        images.append(pixels(ax))
    banded, plain = images
    colour = np.round(255 * labelled(ax)["Fish measured"].get_facecolor()[0, :3])
    bars = (plain == colour).all(axis=-1)
    paper = (plain == 255).all(axis=-1)
    assert np.abs(banded[bars] - colour).max() <= 1
    assert 200 < banded[paper].min() < 255


def test_bands_that_would_merge_are_drawn_for_one_cohort():
    assert "95% band of the curve" in labelled(draw("histograms", made_fit(), blank()))
    fit = made_fit(spread=0.9)
    [outline] = labelled(draw("histograms", fit, blank()))["95% band of one cohort"].get_paths()
    days, lengths = outline.vertices.T
    at_two = lengths[np.abs(days - days.min() - 2 * 365.25) < 1.5]
    K = np.quantile(fit.draws["K"], [0.025, 0.975])
    np.testing.assert_allclose([at_two.min(), at_two.max()], 42 * -np.expm1(-2 * K), rtol=0.1)


def test_histograms_show_heavy_rivals_with_their_weights():
    drawn = labelled(draw("histograms", with_rivals(), blank()))
    rivals = [line for label, line in drawn.items() if label.startswith("Rival")]
    assert [line.get_label().split(",")[0] for line in rivals] == [
        "Rival 1 (weight 30%)",
        "Rival 2 (weight 10%)",
    ]
    lines = [drawn["Growth curve"], *rivals]
    assert len({line.get_color() for line in lines}) == 3
    assert len({line.get_linestyle() for line in lines}) == 3
    for line, truth in zip(rivals, (SLOW, FAST), strict=True):
        days, lengths = line.get_data()
        ages = (days - days[0]) / 365.25
        np.testing.assert_allclose(lengths, truth["Linf"] * -np.expm1(-truth["K"] * ages), atol=0.1)


def test_a_rival_that_has_one_cohort_drawn_has_one_that_is_in_view():
    slowest = SLOW | {"K": 0.06}
    optima = [(slowest, 0.5), (FAST, 0.3), (slowest | {"K": 0.08}, 0.2)]
    fit = replace(made_fit(optima=optima), estimate=slowest)
    days, _ = labelled(draw("histograms", fit, blank()))[
        "Rival 1 (weight 30%), one cohort"
    ].get_data()
    assert days[0] < matplotlib.dates.datestr2num("2020-07-01") < days[-1]


def test_the_joint_figure_marks_every_optimum_with_its_weight():
    ax = plot.joint(with_rivals(), ax=blank(HALF))
    marks = labelled(ax)
    del marks["Draws"]
    assert {label: tuple(mark.get_xydata()[0]) for label, mark in marks.items()} == {
        "Estimate": (42, 0.5),
        "Rival 1 (weight 30%)": (50, 0.25),
        "Rival 2 (weight 10%)": (36, 1),
        "Other rivals (weight under 1%)": (50, 0.1),
    }
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")


def test_elefans_rivals_have_no_weights():
    modes = ({"estimate": BEST, "Rn": 0.4}, {"estimate": SLOW, "Rn": 0.39})
    fit = replace(made_fit(), modes=modes)
    assert list(labelled(plot.joint(fit, ax=blank()))) == ["Draws", "Estimate", "Rivals"]
    assert not any("Rival" in label for label in labelled(draw("histograms", fit, blank())))


def test_each_sample_has_a_dated_panel_and_surprises_are_marked():
    ax = plot.predictive(made_fit(), ax=blank())
    captions = {text.get_text(): text.get_position() for text in ax.texts}
    assert len(set(captions.values())) == 12
    dots = np.concatenate([line.get_xydata() for line in ax.lines if line.get_marker() == "."])
    [(x, y)] = dots
    assert np.floor([x, y]).tolist() == np.floor(captions["15 Feb 2020"]).tolist()
    in_column = ax.get_xticks() < 1
    lengths = np.array([float(label.get_text()) for label in ax.get_xticklabels()])
    assert np.interp(x, ax.get_xticks()[in_column], lengths[in_column]) == pytest.approx(35.5)


def test_four_years_of_samples_get_a_tall_figure_with_a_column_for_each_year():
    ax = plot.predictive(made_fit([f"{2020 + n // 12}-{n % 12 + 1:02}" for n in range(48)]))
    assert {(text.get_position()[0], text.get_text()[-4:]) for text in ax.texts} == {
        (column, str(2020 + column)) for column in range(4)
    }
    assert min(text.get_fontsize() for text in ax.texts) == 9
    plt.close()


def test_a_long_series_says_which_samples_it_shows():
    ax = plot.predictive(made_fit(monthly(50)), ax=blank())
    assert "last 48 of 50" in ax.get_xlabel()
    assert ax.texts[0].get_text() == "17 Mar 2020"


def test_residuals_lie_at_their_dates_and_are_summed_up_in_the_margins():
    fit = made_fit(["2020-01-15", "2020-02-15", "2020-03-15", "2020-10-15"])
    ax = plot.residuals(fit, ax=blank())
    [mesh] = ax.collections
    corners = mesh.get_coordinates()

    def shown(date, length):
        column = np.searchsorted(corners[0, :, 0], matplotlib.dates.datestr2num(date)) - 1
        return mesh.get_array()[np.searchsorted(corners[:, 0, 1], length) - 1, column]

    assert shown("2020-02-15", 35.5) == 3
    assert shown("2020-10-15", 35.5) == 0
    assert shown("2020-07-01", 35.5) is np.ma.masked
    _, by_length, by_date, _ = ax.figure.axes
    np.testing.assert_allclose(by_length.patches[0].get_data().values, (LENGTHS == 35.5) * 3 / 4)
    heights = [bar.get_height() for bar in by_date.patches]
    np.testing.assert_allclose(heights, [0, 3 / np.sqrt(40), 0, 0])


def test_residuals_can_be_drawn_on_axes_that_are_no_subplot():
    ax = Figure().add_axes((0.1, 0.1, 0.8, 0.8))
    assert plot.residuals(made_fit(), ax=ax) is ax
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize("name", ["histograms", "predictive"])
def test_fixed_margins_hold_every_label(name, tmp_path):
    drawn = []

    def remembered(ax):
        drawn.append(ax)
        return draw(name, with_rivals(), ax)

    assert save_figure(remembered, tmp_path / "figure.png", pdf=False) == WIDE[0]
    page = drawn[0].figure.bbox
    assert all(page.count_contains(box.corners()) == 4 for _, box in label_boxes(drawn[0].figure))


def test_single_fish_and_each_source_lie_where_their_tables_say():
    ages = np.arange(1.0, 5)
    limits = {
        "Linf": 40.0,
        "Linf_low": 38.0,
        "Linf_high": 43.0,
        "K": 0.5,
        "K_low": 0.4,
        "K_high": 1,
    }
    details = {
        "ages": {"age": ages, "length": 10 * ages},
        "tags": {"fitted": ages, "increment": ages + 1},
        "sources": {
            name: np.array([value]) for name, value in (limits | {"source": "ages"}).items()
        },
    }
    fit = replace(made_fit(), estimate=BEST | {"t0": -0.2}, details=details)
    aged = labelled(plot.individuals(fit, ax=blank()))
    np.testing.assert_array_equal(aged["Ages"].get_data(), [ages, 10 * ages])
    assert aged["Growth curve"].get_ydata()[-1] == pytest.approx(42 * -np.expm1(-2.1), rel=0.02)
    tagged = labelled(plot.individuals(fit, "tags", ax=blank()))
    np.testing.assert_array_equal(tagged["Recaptures"].get_data(), [ages, ages + 1])
    across, up, _ = plot.sources(fit, ax=blank()).lines
    assert (list(across.get_xdata()), list(up.get_ydata())) == ([38, 43], [0.4, 1])


def test_a_figure_survives_pickling():
    figure = draw("histograms", with_rivals(), blank()).figure
    pickle.loads(pickle.dumps(figure)).draw_without_rendering()
