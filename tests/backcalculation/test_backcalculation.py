import json
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scales import marked_fish

import lfbayes
from lfbayes import BodyScaleCurve, InputError, back_calculate, read_marks
from lfbayes.backcalculation import kernels

WIDE = """id,agecap,lencap,radcap,rad1,rad2,rad3
a,2,200,4.0,1.5,3.0,
b,3,310,6.0,2.0,4.5,6.0
c,1,120,2.5,2.0,,
"""


def read_text(tmp_path, text, **options):
    (tmp_path / "marks.csv").write_text(text)
    return read_marks(tmp_path / "marks.csv", **options)


def test_all_twenty_reference_models(reference):
    case = reference("backcalculation")
    rows = [
        fish | {f"rad{i}": radius for i, radius in enumerate(fish["marks"], 1)}
        for fish in case["fish"]
    ]
    marks = read_marks(pd.DataFrame(rows).drop(columns="marks"))
    assert len(case["models"]) == 20
    for key, model in case["models"].items():
        known = model["coefficients"]
        result = back_calculate(marks, [key], given=known if "L0" in known else {})
        tolerance = (
            1e-6 if any(word in key for word in ("power", "allometric", "exponential")) else 1e-9
        )
        np.testing.assert_allclose(result.table[key], model["lengths"], rtol=tolerance, err_msg=key)


@pytest.mark.parametrize(
    ("method", "coefficients", "expected"),
    [
        ("sph_linear", (-0.0134, 0.0169), 12.281209),
        ("bph_linear", (2.93, 52.4), 13.819243),
        ("fraser_lee", (2.93,), 13.532195),
        ("dahl_lea", (), 11.817073),
        ("regression", (2.93, 52.4), 11.838),
    ],
)
def test_the_herring(method, coefficients, expected):
    found = kernels.back_calculation(method, 0.17, 0.41, 28.5, *coefficients)
    assert found == pytest.approx(expected)


def test_francis_table_two():
    rows = [
        (0.98, 20, 32.5, 50),
        (0.98, 12, 18.6, 25),
        (0.97, 30, 49.8, 75),
        (0.94, 10, 19.7, 28),
        (0.91, 20, 30.5, 40),
        (0.91, 32, 39.1, 50),
        (0.78, 14, 18.9, 24),
        (0.77, 40, 70.3, 90),
    ]
    computed = [0.783, 0.387, 1.802, 1.527, 2.733, 2.514, 3.364, 17.455]
    np.testing.assert_allclose(kernels.francis_delta(*np.transpose(rows)), computed, atol=5e-4)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.floats(0.01, 100))
def test_the_unit_of_radius_changes_nothing_and_the_edge_gives_the_capture_length(seed, factor):
    fish = marked_fish("sph", 30, np.random.default_rng(seed))
    marks = replace(
        fish,
        fish=np.repeat(np.arange(30), 2),
        mark=np.tile([1, 2], 30),
        mark_radius=np.outer(fish.radius, [0.6, 1]).ravel(),
        known_length=None,
    )
    keys = ["sph_linear", "bph_linear", "bph_power", "fraser_lee", "geometric_mean"]
    lengths = back_calculate(marks, keys, weighted=True).table[keys].to_numpy()
    scaled = replace(marks, radius=factor * marks.radius, mark_radius=factor * marks.mark_radius)
    np.testing.assert_allclose(
        back_calculate(scaled, keys, weighted=True).table[keys], lengths, rtol=1e-6
    )
    np.testing.assert_allclose(lengths[1::2].T, np.tile(marks.length, (5, 1)))
    assert (lengths[::2] < lengths[1::2]).all()


@pytest.mark.parametrize(("hypothesis", "other"), [("sph", "bph"), ("bph", "sph")])
def test_the_true_hypothesis_fits_best_is_picked_and_its_intervals_hold(hypothesis, other):
    marks = marked_fish(hypothesis, 300, np.random.default_rng(0))
    result = back_calculate(marks, intervals=True)
    rmse, table = result.tables["validation"].set_index("method")["rmse"], result.table
    assert rmse[f"{hypothesis}_linear"] < rmse[f"{other}_linear"] and result.verdict == hypothesis
    assert (
        np.mean((table["low"] < marks.known_length) & (marks.known_length < table["high"])) >= 0.9
    )
    _, high = result.interval["scatter_slope_bph" if hypothesis == "bph" else "scatter_slope"]
    assert high > 0.9


@pytest.mark.parametrize("weighted", [False, True])
def test_a_length_lies_within_its_own_limits_even_if_the_line_is_the_wrong_curve(weighted):
    marks = marked_fish("sph", 300, np.random.default_rng(0))
    curved = replace(marks, radius=marks.radius**1.6, mark_radius=marks.mark_radius**1.6)
    table = back_calculate(curved, intervals=True, weighted=weighted).table
    for key in ("sph_linear", "bph_linear"):
        assert table[key].between(table[f"{key}_low"], table[f"{key}_high"]).all()


def test_own_curves_weights_and_older_methods():
    marks = marked_fish("sph", 60, np.random.default_rng(1))
    own = BodyScaleCurve("mine", lambda L, a, b: a + b * jnp.log(L), (0.0, 1.0), "sph")
    result = back_calculate(
        marks,
        [own, "sph_exponential", "bph_linear", "regression", "duncan"],
        weighted=True,
        given={"gap": 2},
    )
    np.testing.assert_allclose(result.table["mine"], result.table["sph_exponential"], rtol=1e-8)
    fitted = result.tables["coefficients"].groupby("method")["value"].apply(list)
    assert fitted["bph_linear"] == pytest.approx(
        np.polyfit(marks.radius, marks.length, 1, w=1 / marks.radius)[::-1]
    )
    assert "regression method" in result.warnings[0] and "Duncan" in result.warnings[1]
    assert kernels.duncan_intercept(np.array([3, 5, 9]), np.array([1, 2, 4]), 0.5) == pytest.approx(
        1
    )
    with pytest.raises(InputError, match=r'given=\{"L0": VALUE'):
        back_calculate(marks, ["biological_intercept"])


def test_selection_on_length_flattens_only_length_on_radius_and_is_flagged():
    rng = np.random.default_rng(0)
    length = rng.uniform(100, 400, 8000)
    radius, slopes = length / 50 * rng.lognormal(0, 0.12, 8000), []
    for kept in (length > 0, length > 260):
        fish = {
            "id": np.arange(kept.sum()),
            "length": length[kept],
            "radius": radius[kept],
            "age": np.ones(kept.sum()),
        }
        result = back_calculate(lfbayes.Marks(**fish, fish=[0], mark=[1], mark_radius=[1.0]))
        slopes.append(result.tables["coefficients"].set_index("name")["value"])
    assert (
        slopes[1]["b"] == pytest.approx(slopes[0]["b"], rel=0.04)
        and slopes[1]["d"] < 0.7 * slopes[0]["d"]
    )
    assert any(one.code == "gear_truncation" and "cut off" in one for one in result.warnings)


def test_lees_phenomenon_is_reported():
    marks = marked_fish("sph", 300, np.random.default_rng(2))
    shrunk = replace(marks, mark_radius=marks.mark_radius * 0.97 ** marks.age[marks.fish])
    assert [
        any("Lee" in text for text in back_calculate(one).warnings) for one in (marks, shrunk)
    ] == [False, True]


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        WIDE.replace("rad1,rad2,rad3", "anu1,anu2,anu3")
        .replace("id", "fish")
        .replace(",", ";")
        .replace(".", ","),
        "ID,Age,Length "
        "(mm),inc1,inc2,inc3\na,2,200,1.5,1.5,1.0\nb,3,310,2.0,2.5,1.5\nc,1,120,2.0,0.5,NA\n",
        "id,agecap,len,radcap,ann,rad\na,2,200,4,1,1.5\na,2,200,4,2,3\na,2,200,4,3,4\nb,3,310,6,2,4.5\nb,3,310,6,1,2\nb,3,310,6,3,6\nc,1,120,2.5,1,2\n",
        "id,age,length,radius,mark,mark_radius\na,2,200,4,1,1.5\na,2,200,4,2,3\nb,3,310,6,1,2\nb,3,310,6,2,4.5\nb,3,310,6,3,6\nc,1,120,2.5,1,2\n",
        "id,agecap,lencap,agei,increment\na,2,200,1,1.5\na,2,200,2,1.5\na,2,200,3,1\nb,3,310,1,2\nb,3,310,2,2.5\nb,3,310,3,1.5\nc,1,120,1,2\nc,1,120,2,.5\n",
    ],
)
def test_layouts_give_the_same_marks_and_one_at_the_edge_counts(tmp_path, text):
    marks = read_text(tmp_path, text)
    assert list(marks.radius) == [4, 6, 2.5] and list(marks.mark_radius) == [1.5, 3, 2, 4.5, 6, 2]
    assert list(marks.id[marks.fish]) == list("aabbbc")


def test_the_command_names_every_fish_that_it_cannot_use(run, tmp_path):
    odd = "=SUM(A1),2,250,5,2,4,\nyoung,0,60,1.1,,,\n"
    odd += "falls,2,210,4.2,3,2,\nbeyond,1,130,2.4,2.9,,\nunmeasured,1,,2.4,2,,\n"
    (tmp_path / "fish.csv").write_text(WIDE + odd)
    status, out, _ = run("backcalc", tmp_path / "fish.csv", "--out", tmp_path / "out", "--json")
    found = json.loads(out)
    assert status == 0 and len(found["rows"]) == 8
    assert (
        found["rows"][0]["difference"]
        == found["rows"][0]["bph_linear"] - found["rows"][0]["sph_linear"]
    )
    for fish, reason in {
        "young": "without marks",
        "falls": "radii fall",
        "beyond": "beyond the edge",
        "unmeasured": "no length",
    }.items():
        assert any(note.endswith(f"{fish}.") and reason in note for note in found["notes"])
    assert "'=SUM(A1)" in (tmp_path / "out/tables/lengths.csv").read_text()


@pytest.mark.parametrize(
    "text",
    [
        "Sample,Age (years),TL,inc1,inc2,plus_growth\na,2+,200,1.5,1.5,1\nb,1+,120,2,,.5\n",
        "id,age,length,inc1,inc2,edge\na,2,200,1.5,1.5,1\nb,1,120,2,,.5\n",
        "id,agecap,lencap,radcap,edge,rad1,rad2\na,2,200,4,opaque,1.5,3\nb,1,120,2.5,clear,2,\n",
        "fish,agecap,lencap,radcap,age,anu\na,2,200,4,1,1.5\na,2,200,4,2,3\nb,1,120,2.5,1,2\n",
        "id,lencap,radcap,agei,radi\na,200,4,anu1,1.5\nb,120,2.5,anu1,2\na,200,4,anu2,3\n",
        "id,length,radcap,age,rad\na,200,4,1,1.5\na,200,4,2,3\nb,120,2.5,1,2\n",
        "id,length,otolith_radius,annulus,radius\na,200,4,1,1.5\na,200,4,2,3\nb,120,2.5,1,2\n",
    ],
)
def test_other_headers_give_the_same_marks(tmp_path, text):
    marks = read_text(tmp_path, text)
    assert list(marks.radius) == [4, 2.5] and list(marks.mark_radius) == [1.5, 3, 2]
    assert list(marks.id) == ["a", "b"] and list(marks.age) == [2, 1]


def test_names_of_species_under_fish_are_not_ids(tmp_path):
    with pytest.raises(InputError, match="2 species: perch, roach"):
        read_text(tmp_path, "fish,age,length,radcap,anu1\nperch,1,200,4,3\nroach,1,120,2.5,2\n")


def test_increments_headed_as_radii_are_refused_and_empty_fish_are_named(tmp_path):
    text = "id,age,length,anu1,anu2,anu3\n" + "".join(f"f{i},2,20{i},3,2,1\n" for i in range(5))
    with pytest.raises(InputError, match="increments=True"):
        read_text(tmp_path, text)
    marks = read_text(tmp_path, text + "gap,2,200,3,,1\nlost,NA,NA\nbare\n", increments=True)
    assert list(marks.radius) == [6] * 5
    assert all(fish in " ".join(marks.notes) for fish in ("gap", "lost", "bare"))


def test_an_intercept_in_the_wrong_unit_is_called_out():
    marks = marked_fish("sph", 30, np.random.default_rng(0))
    for c, called_out in ((20, False), (2000, True)):
        warnings = back_calculate(marks, ["fraser_lee"], given={"c": c}).warnings
        assert any("exceed the length at capture" in text for text in warnings) == called_out
