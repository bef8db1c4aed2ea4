import json

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from fisheries import project
from helpers import BREAM_FILE, table
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import lfbayes
from lfbayes import Growth, InputError, vpa
from lfbayes.runtime.precision import precise
from lfbayes.vpa import kernels, length, tuning
from lfbayes.vpa.age import checked_catch

HAKE = Growth(Linf=130.0, K=0.1)
PAULYS_F = [
    0.0421,
    0.4076,
    1.1588,
    0.6931,
    0.5259,
    0.6395,
    0.7079,
    0.4199,
    0.3140,
    0.3364,
    0.4432,
    0.4305,
    0.1186,
    0.28,
]
EFFORT = np.array([1, 1.2, 1.5, 1.3, 1.1, 1.4, 1.6, 1.2])
WORKED = project(
    [1000, 1500, 700, 1200, 900, 2000, 800, 1100],
    [700, 400, 200, 100],
    np.outer(EFFORT, [0.1, 0.3, 0.4, 0.4, 0.4]),
    0.2,
)
WEIGHTS, MATURITY = np.array([0.2, 0.5, 0.9, 1.4, 2.0]), np.array([0.1, 0.5, 0.9, 1, 1])


def test_the_command_reproduces_paulys_hake_table(run, tmp_path):
    options = "--linf", 130, "--k", 0.1, "--m", 0.28, "--terminal-f", 0.28, "--out", tmp_path
    status, out, _ = run("vpa", "length", BREAM_FILE.with_name("hake.csv"), *options, "--json")
    found = json.loads(out)
    assert status == 0 and np.round(found["F"], 4).tolist() == PAULYS_F
    assert (round(found["mean_F"], 3), round(found["mean_E"], 3)) == (0.457, 0.620)
    assert found["N"][0] == pytest.approx(96629.48, abs=0.03)
    assert list(pd.read_csv(tmp_path / "tables/vpa.csv")["F"].round(4)) == PAULYS_F


@pytest.mark.parametrize(
    ("method", "tolerance"), [("baranov", 1e-4), ("jones", 1e-9), ("pope", 1e-9)]
)
def test_reference_cases(reference, method, tolerance):
    length, age = (reference("mortality_vpa")[name] for name in ("length_vpa", "age_vpa"))
    pairs = []
    if method in length:
        pairs.append(
            (
                vpa.by_length(
                    table(length["mid_lengths"], length["catch"]),
                    HAKE,
                    m=0.28,
                    terminal_f=0.28,
                    method=method,
                ),
                length[method],
            )
        )
    if method in age:
        pairs.append(
            (
                vpa.by_age(
                    vpa.ByAge(values=age[method]["catch"], ages=range(7)),
                    m=0.2,
                    terminal_f=0.5,
                    method=method,
                ),
                age[method],
            )
        )
    for result, case in pairs:
        np.testing.assert_allclose(result.N, case["N"], rtol=tolerance)
        np.testing.assert_allclose(
            result.F, case["F"], rtol=1.5 * tolerance, atol=1e-4 * (method == "baranov")
        )
    if method == "baranov":
        assert [result.N[0] for result, _ in pairs] == pytest.approx(
            [98237.806850, 4389.733426], rel=1e-9
        )


@given(
    arrays(float, (5, 4), elements=st.just(0.0) | st.floats(1e-2, 1e6)),
    st.floats(0.05, 3),
    st.floats(0.02, 4),
)
def test_projecting_forwards_returns_the_catches(catch, M, F):
    N, found, _ = precise(jax.jit(kernels.by_year))(catch, M, F)
    Z = found + M
    np.testing.assert_allclose(N * found / Z * -np.expm1(-Z), catch, rtol=1e-8)
    np.testing.assert_allclose((N * np.exp(-Z))[:-1, :-1] * (N[1:, 1:] > 0), N[1:, 1:], rtol=1e-8)
    N, found, _standing = precise(jax.jit(kernels.vpa_by_length))(
        HAKE, np.arange(10, 120, 5.0)[:21], catch.ravel(), M, F
    )
    np.testing.assert_allclose(
        -np.diff(N, append=0) * found / (found + M), catch.ravel(), rtol=1e-7
    )


def test_zero_terminal_catches_and_classes_beyond_linf_get_a_stated_treatment():
    hake = lfbayes.example("hake")
    padded = vpa.by_length(
        table([*hake.midpoints, 90], [*hake.counts[0], 0]), HAKE, m=0.28, terminal_f=0.28
    )
    assert padded.F.round(4).tolist() == PAULYS_F and "no catch" in padded.warnings[0]
    assert padded.warnings[0].code == "empty_top_classes"
    short = vpa.by_length(hake, HAKE._replace(Linf=72), m=0.28, terminal_f=0.28)
    assert (
        short.table["catch"].sum() == 59908
        and len(short.N) == 12
        and "plus group" in short.warnings[0]
    )
    cohort = vpa.by_age(vpa.ByAge(values=[50, 20, 0], ages=[1, 2, 3]), m=0.2, terminal_f=0.5)
    assert (
        cohort.F[1] == 0.5 and np.isnan(cohort.N[2]) and "terminal catch of 0" in cohort.warnings[0]
    )


@pytest.mark.parametrize("uncertain", ["growth", "m", "terminal_f"])
def test_every_uncertainty_reaches_n_and_f(uncertain):
    inputs = {"growth": HAKE, "m": 0.28, "terminal_f": 0.28}
    inputs[uncertain] = (
        HAKE._replace(K=np.linspace(0.08, 0.12, 50))
        if uncertain == "growth"
        else dist.LogNormal(np.log(0.28), 0.2)
    )
    row = vpa.by_length(lfbayes.example("hake"), **inputs).table.iloc[5]
    assert row["N_low"] < row["N"] < row["N_high"] and row["F_low"] < row["F"] < row["F_high"]


def test_the_monthly_vpa_recovers_recruitment_and_f():
    growth, M, months = Growth(Linf=20, K=1.5, C=0.4, ts=0.3), 1.5, np.arange(48)
    born = (np.arange(-12 * 4, 48)[:, None] + (np.arange(40) + 0.5) / 40) / 12  # identical growers
    strength = 1e5 * (1.5 + np.sin(2 * np.pi * np.arange(-48, 48) / 12))
    F, edges, alive, catches = (
        1.0 + 0.5 * np.sin((47 - months) / 4),
        np.arange(0, 20.01, 0.1),
        np.repeat(strength[:, None] / 40, 40, 1),
        [],
    )
    for month in np.arange(-48, 48):
        age = (month - np.arange(-48, 48))[:, None]
        # The terminal F is true: that of the last month, and of the oldest fish.
        f, fished = np.where(age < 30, F[max(month, 0)], 1.0), age >= 3
        lengths = lfbayes.length_at(growth._replace(t_anchor=born), (month + 0.5) / 12)
        caught = fished * alive * f / (f + M) * -np.expm1(-(f + M) / 12)
        alive = alive * np.exp(-(f * fished + M * (age >= 0)) / 12)
        catches.append(np.histogram(lengths, edges, weights=caught)[0])
    dates = np.datetime64("2020-01") + months.astype("timedelta64[M]")
    data = lfbayes.LengthFrequencies(edges=edges, counts=catches[48:], dates=dates)
    result = vpa.by_month(data, growth, m=M, terminal_f=1.0, recruit_length=1.0, top_length=19.7)
    assert result.table["catch"].sum() == pytest.approx(data.counts.sum())
    sums = result.table.query("9 < length < 13").groupby("month")[["catch", "standing"]].sum()
    np.testing.assert_allclose((sums["catch"] / sums["standing"])[:30], F[:30], rtol=0.03)
    recruits = result.tables["recruitment"].query("'2020-02' <= born <= '2022-06'")["recruits"]
    np.testing.assert_allclose(recruits, strength[49:78] * np.exp(-M * (1 / 24 + 0.034)), rtol=0.04)
    assert result.tables["recruitment"]["incomplete"].iloc[-1]


def test_the_timing_correction():
    assert precise(kernels.mean_numbers)(1.0, 0.8, 0.25, [0.5, 0.25]) == pytest.approx(
        [0.742054, np.exp(-0.2)], abs=1e-6
    )


def test_tuning_recovers_the_worked_example():
    survey = np.array([1, 2, 3, 3, 3]) / 1000 * WORKED.present(0.25, 0.5)
    assert (WORKED.catch[0, 0], survey[0, 0]) == pytest.approx((86.393926, 0.893807), abs=1e-6)
    result = vpa.tune(
        WORKED.table(WORKED.catch),
        {"s": vpa.Index(WORKED.table(survey), timing=(0.25, 0.5))},
        m=0.2,
        fast=True,
    )
    np.testing.assert_allclose(result.F[-1], [0.12, 0.36, 0.48, 0.48, 0.48], rtol=2e-3)
    np.testing.assert_allclose(
        result.tables["indices"].groupby("age")["q"].first(),
        [0.001, 0.002, 0.003, 0.003, 0.003],
        rtol=2e-3,
    )


@pytest.mark.slow
def test_tuning_says_if_the_indices_move_m_out_of_its_range():
    survey = vpa.Index(WORKED.table(WORKED.present(0, 1)), absolute=True, sd=0.01)
    for m, moved in (((0.15, 0.3), False), ((0.3, 0.6), True)):
        result = vpa.tune(WORKED.table(WORKED.catch), {"s": survey}, m=m, fast=True)
        assert result.estimate["M"] == pytest.approx(0.2, abs=0.01)
        assert ("m_moved_by_indices" in [warning.code for warning in result.warnings]) == moved


SPAWNERS = (MATURITY * WEIGHTS * WORKED.N * np.exp(-0.3 * WORKED.F - 0.25 * 0.2)).sum(axis=1)
LINKS = {
    "biomass": {"values": WORKED.table(0.01 * WORKED.present(0, 1) @ WEIGHTS), "sd": 1e-4},
    "spawning": {
        "values": WORKED.table(SPAWNERS),
        "timing": (0.3, 0.25),
        "absolute": True,
        "sd": 1e-4,
    },
    "effort": {
        "values": WORKED.table(50 * EFFORT / np.exp(0.03 * np.arange(8))),
        "ages": (3, 5),
        "creep": 0.03,
        "sd": 1e-3,
    },
    "separable": {"values": WORKED.table(50 * EFFORT)},
    "catch": {"values": WORKED.table(50 * EFFORT)},
}


@pytest.mark.parametrize(
    "kinds",
    [
        *(pytest.param([kind], id=kind, marks=pytest.mark.slow) for kind in LINKS),
        pytest.param(list(LINKS), id="all"),
    ],
)
def test_each_link_recovers_the_stock(kinds):
    indices = {kind: vpa.Index(kind=kind, **LINKS[kind]) for kind in kinds}
    result = vpa.tune(
        WORKED.table(WORKED.catch), indices, m=0.2, weights=WEIGHTS, maturity=MATURITY, fast=True
    )
    np.testing.assert_allclose(result.F[-1, 2:], WORKED.F[-1, 2:], rtol=0.03)


def test_the_tuning_command_samples_and_reports(run, tmp_path):
    rng = np.random.default_rng(1)
    truth = WORKED  # whose search is compiled already
    truth.table(truth.catch).to_frame().to_csv(tmp_path / "catch.csv")
    survey = truth.table(truth.present(0.25, 0.5) * rng.lognormal(0, 0.2, truth.N.shape)).to_frame()
    survey.loc[1999] = 1.0
    survey.stack().rename("index").to_csv(tmp_path / "survey.csv", sep=";")
    index = f"{tmp_path / 'survey.csv'},timing=0.25:0.5"
    status, out, _ = run(
        "vpa",
        "tune",
        tmp_path / "catch.csv",
        "--index",
        index,
        "--m",
        0.2,
        "--out",
        tmp_path / "out",
        "--json",
    )
    found = json.loads(out)
    assert (
        status == 0 and found["diagnostics"]["r_hat_max"] < 1.02 and "1999" in found["warnings"][0]
    )
    assert found["interval"]["F_age_4"][0] < truth.F[-1, 3] < found["interval"]["F_age_4"][1]
    assert (tmp_path / "out/figures/index_1_residuals.png").exists()


def test_years_that_do_not_line_up_are_refused():
    with pytest.raises(InputError, match="skip the years 2002"):
        vpa.by_age(
            vpa.ByAge(values=np.ones((2, 2)), years=[2001, 2003], ages=[1, 2]),
            m=0.2,
            terminal_f=0.5,
        )
    old = vpa.Index(vpa.ByAge(values=[1, 2, 3], years=[1990, 1991, 1992]), kind="effort")
    with pytest.raises(InputError, match="1990 to 1992"):
        vpa.tune(WORKED.table(WORKED.catch), {"old": old}, m=0.2)


def test_an_index_is_compared_with_the_plus_group_only_where_it_holds_the_same_fish():
    years = [2001, 2002, 2003]
    catch = vpa.ByAge(values=np.ones((3, 3)), years=years, ages=[1, 2, 3], plus_group=True)
    longer = vpa.Index(vpa.ByAge(values=[[9, 5, 2, 1]] * 3, years=years, ages=[1, 2, 3, 4]))
    shorter = vpa.Index(vpa.ByAge(values=[[9, 8]] * 3, years=years, ages=[1, 2], plus_group=True))
    assert tuning._in_catches(longer, catch)[0].tolist() == [9, 5, 3]
    np.testing.assert_array_equal(tuning._in_catches(shorter, catch)[0], [9, np.nan, np.nan])
    (left_out,) = tuning._index_warnings({"longer": longer, "shorter": shorter}, catch)
    assert left_out.code == "index_outside_catches" and "2+" in left_out


@pytest.mark.parametrize(
    ("row", "plus_group", "codes"),
    [
        ([90, 50, 20, 35], False, ["plus_group_unmarked"]),
        ([90, 50, 20, 35], True, []),
        ([10, 20, 35, 50], False, []),
        ([0.5, 0.3, 0.15, 0.05], False, ["catch_is_shares"]),
        ([50, 30, 15, 5.2], True, ["catch_is_shares"]),
    ],
)
def test_an_unmarked_plus_group_and_shares_are_named(row, plus_group, codes):
    axes = {"years": [2001, 2002, 2003], "ages": [1, 2, 3, 4], "plus_group": plus_group}
    _, warnings = checked_catch(vpa.ByAge(values=[row] * 3, **axes))
    assert [warning.code for warning in warnings] == codes


def test_a_curve_in_another_unit_is_refused_or_named():
    hake, rates = lfbayes.example("hake"), {"m": 0.28, "terminal_f": 0.28}
    with pytest.raises(InputError, match="unit"):
        vpa.by_length(hake, lfbayes.Growth(Linf=13, K=0.1), **rates)
    found = vpa.by_length(hake, lfbayes.Growth(Linf=1300, K=0.1), **rates)
    assert "implausible_linf" in [warning.code for warning in found.warnings]


@pytest.mark.parametrize("factor", [0.1, 10])
def test_a_key_in_another_unit_is_refused(factor):
    hake = lfbayes.example("hake")
    with pytest.raises(InputError, match="unit"):
        vpa.apply_key(hake, factor * hake.midpoints, np.arange(14) // 2, fill=True)


@pytest.mark.parametrize(
    ("months", "years"),
    [([*range(3, 12), *range(15, 24)], 2), ([10, 11, 12, 22, 23, 24], 2), (range(18), 1.5)],
)
def test_a_closed_season_is_part_of_the_year(months, years):
    dates = np.datetime64("2020-01") + np.array(months) + np.timedelta64(14, "D")
    catch = lfbayes.LengthFrequencies(edges=[1, 2, 3], counts=[[4, 2]] * len(dates), dates=dates)
    assert length._yearly_catch(catch)[0] == pytest.approx(catch.counts.sum(axis=0) / years)
