import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import BREAM_FILE, table
from scipy import stats

import lfbayes
from lfbayes import Elefan, Growth, InputError, ModalProgression, Slca
from lfbayes.modal.separation import bhattacharya
from lfbayes.modal.slca import slca_score

L1, DT = np.array([10, 20, 30, 40, 15, 25]), np.array([0.5, 1, 0.3, 0.8, 1.2, 0.6])
L2 = 80 - (80 - L1) * np.exp(-0.5 * DT)
CLEAR = lfbayes.Stock(
    Linf=40, K=0.8, M=0.6, F=0.3, L50=6, cv_Linf=0.03, cv_K=0.03, birth_sd=0.03, recruitment_sd=0
)


@pytest.fixture(scope="module")
def clear():
    return lfbayes.simulate(CLEAR, fish=1500).data


@pytest.mark.parametrize(
    ("name", "Linf", "K", "expected"),
    [
        ("alba.csv", 15, 1, (35.901656, 0.328279)),
        ("synLFQ5.csv", 80, 0.5, (3207.897981, 0.257088)),
        ("synLFQ5.csv", 90, 0.4, (3257.560742, 0.188462)),
    ],
)
def test_slca_matches_the_worked_numbers(peer_data, name, Linf, K, expected):
    data = peer_data(name)
    assert slca_score(Growth(Linf, K), data.edges, data.counts, data.times % 1) == pytest.approx(
        expected, abs=1e-6
    )


def test_bhattacharya_matches_the_worked_numbers():
    edges = np.arange(16.0, 25)  # seven differences, at the shared edges 17 to 23
    counts = 1e4 * np.diff(stats.norm.cdf(edges, 20, 2))
    mode = bhattacharya(edges, counts)[0]
    uncorrected_sd = np.sqrt(mode.sd**2 + 1 / 12)
    assert (mode.mean, uncorrected_sd) == pytest.approx((20, 2.020829), abs=1e-6)
    assert mode == pytest.approx((20, 2.000105, 1e4), rel=1e-4)


def test_increments_match_the_worked_numbers():
    assert lfbayes.gulland_holt(L1, L2, DT)[:2] == pytest.approx((79.535201, 0.498510), abs=1e-6)
    assert lfbayes.munro(L1, L2, DT)[:2] == pytest.approx((80, 0.5))
    with pytest.raises(InputError, match="do not shrink"):
        lfbayes.gulland_holt(L1, 1.5 * L1, 1)


@pytest.mark.parametrize("later", [[15, 24], [15, 24, np.inf], [15, 24, -1], ["a", "b", "c"]])
def test_increments_that_are_not_lengths_in_pairs_are_refused(later):
    with pytest.raises(InputError, match="L2"):
        lfbayes.gulland_holt([10, 20, 30], later, 1)


@pytest.mark.parametrize("method", ["mixture", "bhattacharya"])
def test_three_modes_are_found_unaided(method):
    lengths = np.random.default_rng(0).normal(np.repeat([12, 22, 31], [3000, 2000, 1000]), 1.8)
    modes = lfbayes.separate_modes(
        table(np.arange(40) + 0.5, np.histogram(lengths, np.arange(41))[0]), method
    ).table
    np.testing.assert_allclose(
        modes[["mean", "sd", "fish"]],
        [[12, 1.8, 3000], [22, 1.8, 2000], [31, 1.8, 1000]],
        rtol=0.08,
    )


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize(
    ("means", "sds", "fish"),
    [
        ([18, 29, 37, 43], [2, 2.3, 2.3, 2.3], [1000, 600, 300, 200]),
        ([22, 33, 42, 50, 57], [2.2, 2.4, 2.5, 2.6, 2.6], [900, 2500, 1200, 700, 500]),
    ],
)
def test_bhattacharya_finds_modes_that_overlap(means, sds, fish, width):
    edges = np.arange(0, 70, width)
    counts = np.diff(stats.norm.cdf(edges[:, None], means, sds), axis=0) @ fish
    data = lfbayes.LengthFrequencies(edges=edges, counts=counts.round())
    modes = lfbayes.separate_modes(data, "bhattacharya").table
    np.testing.assert_allclose(modes["mean"], means, atol=1)
    np.testing.assert_allclose(modes["fish"], fish, atol=0.03 * sum(fish))


def test_bhattacharya_seldom_finds_a_second_mode_in_one():
    rng = np.random.default_rng(0)
    edges = np.arange(41.0)
    expected = 1000 * np.diff(stats.norm.cdf(edges, 20, 3))
    found = [len(bhattacharya(edges, 1.0 * rng.poisson(expected))) for _ in range(100)]
    assert found.count(1) >= 90


def test_fish_that_no_mode_accounts_for_are_flagged():
    edges = np.arange(41.0)
    counts = 1000 * np.diff(stats.norm.cdf(edges, 12, 2))
    counts[[30, 31]] = 200  # too narrow to give a line
    result = lfbayes.separate_modes(table(edges[1:] - 0.5, counts.round()), "bhattacharya")
    assert [warning.code for warning in result.warnings] == ["fish_outside_modes"]


@pytest.mark.parametrize(
    "model",
    [
        Slca(bounds={"Linf": (38, 42)}),
        ModalProgression(),
        ModalProgression(separation="bhattacharya"),
        Elefan(search="annealing", seasonal=False),
        Elefan(search="genetic", seasonal=False, bounds={"K": (0.3, 2)}),
    ],
    ids=["slca", "mixture", "bhattacharya", "annealing", "genetic"],
)
def test_every_method_reads_clear_modes(clear, model):
    result = lfbayes.fit(clear, model)
    assert result.estimate["phi_prime"] == pytest.approx(np.log10(0.8 * 40**2), abs=0.06)
    assert result.maximises_Rn == model.maximises_Rn == isinstance(model, Elefan)
    if isinstance(model, Elefan):
        history = result.tables["history"]["best"]
        assert history.is_monotonic_increasing and history.iloc[-1] == pytest.approx(result.Rn)
    if getattr(model, "search", None) != "genetic":  # which finds the ridge, but not its top
        assert result.estimate["Linf"] == pytest.approx(40, rel=0.1)
        assert result.estimate["K"] == pytest.approx(0.8, rel=0.2)
        assert result.estimate["t_anchor"] == pytest.approx(0.3, abs=0.06)


def test_munro_recovers_the_growth_of_tagged_fish_that_each_have_their_own_k():
    rng = np.random.default_rng(0)
    first = rng.uniform(10, 60, 200)
    years = rng.uniform(0.5, 1.5, 200)
    second = 80 - (80 - first) * np.exp(-rng.normal(0.5, 0.025, 200) * years)
    assert lfbayes.munro(first, second, years)[:2] == pytest.approx((80, 0.5), rel=0.025)


@pytest.mark.slow
def test_munro_recovers_a_stock_whose_modes_are_all_single_cohorts():
    # Under light fishing old cohorts merge into one mode, whose increments push Linf up.
    stock = replace(CLEAR, M=1.2, F=1.2)
    samples = [lfbayes.simulate(stock, fish=1500, seed=seed).data for seed in range(9)]
    found = [lfbayes.fit(data, ModalProgression(estimator="munro")).growth for data in samples]
    typical = Growth(*np.median(found, axis=0))
    assert typical.Linf == pytest.approx(40, rel=0.05)
    assert abs(typical.K / 0.8 - 1) < 0.1
    assert typical.t_anchor == pytest.approx(0.3, abs=0.03)


def test_munros_fit_makes_the_k_of_the_linked_increments_vary_least(clear):
    result = lfbayes.fit(clear, ModalProgression(estimator="munro"))
    first, second, years = result.tables["increments"][["L1", "L2", "dt"]].to_numpy().T
    Linf = np.arange(second.max() + 0.01, 100, 0.01)[:, None]
    K = np.log((Linf - first) / (Linf - second)) / years
    best = (K.std(1) / K.mean(1)).argmin()
    assert result.growth[:2] == pytest.approx((Linf[best, 0], K[best].mean()), rel=2e-3)


@pytest.mark.slow
def test_slca_from_the_command_line_is_the_same_in_worker_processes(run):
    options = (
        "fit",
        BREAM_FILE,
        "absent.csv",
        BREAM_FILE.with_name("shrimp.csv"),
        "--method",
        "slca",
        "--no-seasonal",
        "--json",
    )
    here, spawned = run(*options), run(*options, "--workers", 2)
    assert here[:2] == spawned[:2] and here[0] == 2
    assert [json.loads(line).get("method") for line in here[1].splitlines()] == [
        "slca",
        None,
        "slca",
    ]
