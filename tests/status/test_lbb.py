import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid
from scipy.special import expit

from lfbayes import InputError, LengthFrequencies
from lfbayes.status import lbb_model as kernels
from lfbayes.status.lbb import lbb, mode_and_draws

EDGES = np.arange(0, 101.0, 2)


def stock(Linf=100, Lc=30, alpha=40, M_over_K=1.5, F_over_K=1.5):
    return kernels.Stock(*np.array([[Linf, Lc, alpha, M_over_K, F_over_K]], dtype=float).T)


def followed_by_age(F_over_K, M_over_K=1.5):
    """Lengths, and the fish open to the gear, at fine steps of age, for the default `stock`."""
    ages = np.linspace(0, 15, 150_001)
    lengths = 100 * -np.expm1(-ages)
    selected = expit(40 * (lengths - 30) / 100)
    alive = np.exp(-cumulative_trapezoid(M_over_K + F_over_K * selected, ages, initial=0))
    return lengths, selected * alive


def catch(F_over_K=1.5, fish=20_000, M_over_K=1.5):
    lengths, available = followed_by_age(F_over_K, M_over_K)
    shares, _ = np.histogram(lengths, EDGES, weights=available / available.sum())
    return np.random.default_rng(0).multinomial(fish, shares)


def sample(counts, **options):
    return LengthFrequencies(edges=EDGES[: len(counts) + 1], counts=counts, **options)


def codes(result):
    return {warning.code for warning in result.warnings}


def test_the_biomass_of_lbbs_own_example():
    """LBB's program gives 0.467 in its coarse classes; the integral is 0.458."""
    cod = stock(Linf=1, Lc=0.2917, alpha=60, M_over_K=1.5385, F_over_K=1.5385 / 2)
    assert kernels.relative_biomass(cod) == pytest.approx(0.458, abs=6e-4)


def test_both_forms_by_hand():
    """Survivors to 0, 25, 50 and 75 are 1, 9/16, 1/4 and 1/16 where Z/K is 2."""
    all_selected = stock(Lc=-100, M_over_K=1, F_over_K=1)
    edges = np.array([0.0, 50, 100])
    corrected = kernels.catch_shares(all_selected, edges, pile_up=True)
    uncorrected = kernels.catch_shares(all_selected, edges, pile_up=False)
    np.testing.assert_allclose(corrected, [[0.75, 0.25]])
    np.testing.assert_allclose(uncorrected, [[0.9, 0.1]])


def test_the_corrected_catch_is_that_of_fish_followed_by_age():
    lengths, available = followed_by_age(2.0)
    expected, _ = np.histogram(lengths, EDGES, weights=available / available.sum())
    found = kernels.catch_shares(stock(F_over_K=2), EDGES, pile_up=True)[0]
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_the_reference_point_is_f_equal_to_m_at_lc_opt():
    found = kernels.quantities(stock(Lc=100 * 5 / 9))
    assert (found["Lc_opt"], found["B_over_Bmsy"]) == pytest.approx((100 * 5 / 9, 1))
    assert kernels.quantities(stock(F_over_K=3))["Lc_opt"] == pytest.approx(100 * 8 / 13.5)


@pytest.mark.parametrize("F_over_M", [0.5, 1, 2])
def test_it_recovers_a_steady_state_when_told_linf(F_over_M):
    result = lbb(sample(catch(1.5 * F_over_M)), Linf=100)
    lengths, fished = followed_by_age(1.5 * F_over_M)
    _, unfished = followed_by_age(0)
    truth = {"F_over_M": F_over_M, "B_over_B0": fished @ lengths**3 / (unfished @ lengths**3)}
    for name, value in truth.items():
        low, high = result.interval[name]
        assert low < value < high
    assert result.estimate["Z_over_K"] == pytest.approx(1.5 * (1 + F_over_M), rel=0.04)
    assert result.estimate["Lc"] == pytest.approx(30, rel=0.02)
    assert codes(result) == {"lbb_narrow_priors"}


@pytest.mark.parametrize("F_over_K", [0.75, 3.0])
def test_priors_centred_on_the_truth_give_the_truth(F_over_K):
    """So what error there is in F/M comes from the priors that LBB reads from the catch."""
    lengths, available = followed_by_age(F_over_K)
    edges = EDGES[8:-5]
    counts, _ = np.histogram(lengths, edges, weights=available)
    centres_and_sds = (100, 1), (30, 3), (40, 1), (1.5, 0.15), (np.log(F_over_K), 0.5)
    priors = kernels.Priors(*(kernels.Normal(*one) for one in centres_and_sds))
    mode = mode_and_draws(edges, counts / counts.sum(), priors, np.empty((0, 5)), pile_up=True)
    np.testing.assert_allclose(mode, stock(F_over_K=F_over_K), rtol=0.04)


def test_it_finds_linf_and_the_uncorrected_z_over_k_is_lower_by_one():
    data = sample(catch())
    corrected = lbb(data).estimate
    uncorrected = lbb(data, pile_up=False).estimate
    assert corrected["Linf"] == pytest.approx(100, rel=0.02)
    assert corrected["Z_over_K"] == pytest.approx(3, rel=0.05)
    assert corrected["Z_over_K"] - uncorrected["Z_over_K"] == pytest.approx(1, abs=0.05)
    assert uncorrected["B_over_B0"] > 1.5 * corrected["B_over_B0"]


def test_the_priors_are_lbbs():
    data = sample(catch(M_over_K=2.0))
    default = lbb(data).settings["priors"]
    assert default["M_over_K"] == (1.5, 0.15)
    assert default["Linf"][1] <= 0.01 * default["Linf"][0]
    assert np.divide(*default["Lc"]) == pytest.approx(10)
    assert np.divide(*default["alpha"]) == pytest.approx(40)
    assert default["log_F_over_K"][1] == 0.5
    told = lbb(data, Linf=100, M_over_K=2.0)
    assert told.settings["priors"]["Linf"] == (100, 1)
    assert told.settings["priors"]["M_over_K"] == (2, 0.075)
    assert told.estimate["F_over_M"] == pytest.approx(0.75, rel=0.1)


@pytest.mark.parametrize("pile_up", [True, False])
def test_the_normal_approximation_matches_a_markov_chain(bream, pile_up):
    result = lbb(bream, pile_up=pile_up)
    priors = kernels.Priors(*(kernels.Normal(*one) for one in result.settings["priors"].values()))
    lengths = result.columns["length"]
    edges = np.append(lengths - 0.5, lengths[-1] + 0.5)
    counts = np.maximum(result.columns["catch"], 0.01)

    def density(points):
        shares = counts / counts.sum()
        return kernels.log_posterior(
            kernels.Stock(*points.T), priors, edges, shares, pile_up=pile_up
        )

    rng = np.random.default_rng(0)
    centre = dict(result.estimate) | {"alpha": priors.alpha.mean}
    points = [centre[name] for name in kernels.Stock._fields] * rng.normal(1, 0.002, (60, 5))
    current = density(points)
    kept = []
    for _ in range(800):  # Metropolis, with steps along the gaps between the chains
        proposed = points + 0.6 * (rng.permutation(points) - rng.permutation(points))
        new = density(np.abs(proposed))
        accepted = np.log(rng.random(len(points))) < new - current
        points = np.where(accepted[:, None], proposed, points)
        current = np.where(accepted, new, current)
        kept.append(points)
    exact = kernels.quantities(kernels.Stock(*np.vstack(kept[300::10]).T))
    for name in ("B_over_B0", "F_over_M", "Z_over_K", "Linf"):
        limits = np.quantile(exact[name], [0.025, 0.975])
        np.testing.assert_allclose(result.interval[name], limits, atol=0.12 * np.ptp(limits))


def test_each_year_is_fitted_alone_and_one_that_cannot_be_is_named():
    few = np.where(np.arange(50) == 20, 3, 0)
    dates = ["2019-06-15", "2020-06-15", "2021-06-15"]
    data = LengthFrequencies(edges=EDGES, counts=[catch(0.75), few, catch(3.0)], dates=dates)
    result = lbb(data, Linf=100)
    Z = result.tables["years"].query("quantity == 'Z_over_K'")
    assert dict(zip(Z["year"], Z["value"], strict=True)) == pytest.approx(
        {2019: 2.25, 2021: 4.5}, rel=0.07
    )
    assert [one[:4] for one in result.warnings if one.code == "year_without_lbb"] == ["2020"]
    assert not lbb(sample(catch())).tables


def test_the_seed_changes_the_draws_and_not_the_estimate():
    first, again, other = (lbb(sample(catch()), seed=seed) for seed in (0, 0, 1))
    assert first.interval == again.interval != other.interval
    assert first.estimate == other.estimate


def test_lengths_that_are_no_steady_state_are_warned_of():
    midpoints = EDGES[:-1] + 1
    cohorts = sum(
        size * np.exp(-0.5 * ((midpoints - mean) / 4) ** 2)
        for mean, size in ((25, 900), (55, 500), (80, 200))
    )
    assert "no_steady_state" in codes(lbb(sample(np.round(cohorts))))
    assert "lbb_far_from_prior" in codes(lbb(sample(np.r_[10, 50, 120, np.full(40, 100)])))
    assert "fish_beyond_linf" in codes(lbb(sample(catch()), Linf=75))


def test_a_plus_group_needs_linf():
    data = sample(catch()).with_plus_group(70)
    with pytest.raises(InputError, match="plus group"):
        lbb(data)
    assert lbb(data, Linf=100).estimate["Z_over_K"] == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize(
    ("counts", "options", "cause"),
    [
        ([5, 50, 20], {}, "at least 6 usable length classes"),
        (np.arange(1, 20), {}, "fully selected classes"),
        (catch(), {"Linf": 10}, "fully selected classes"),
        (catch(), {"Linf": 1000}, "Z/K"),
        (catch(), {"M_over_K": -1}, "M_over_K must be above 0"),
    ],
)
def test_what_it_cannot_fit_is_refused_with_the_cause(counts, options, cause):
    with pytest.raises(InputError, match=cause):
        lbb(sample(counts), **options)


def test_the_unit_of_length_changes_only_the_lengths():
    cm = lbb(sample(catch())).estimate
    mm = lbb(LengthFrequencies(edges=10 * EDGES, counts=catch())).estimate
    expected = {name: value * (10 if name[0] == "L" else 1) for name, value in cm.items()}
    assert dict(mm) == pytest.approx(expected, rel=1e-3)


@given(st.floats(5, 80), st.floats(5, 200), st.floats(0.3, 4), st.floats(0.01, 10))
def test_more_fishing_leaves_less_biomass(Lc, alpha, M_over_K, F_over_K):
    unfished, fished, harder = (
        kernels.relative_biomass(stock(100, Lc, alpha, M_over_K, factor * F_over_K))[0]
        for factor in (0, 1, 2)
    )
    assert 0 < harder < fished < unfished == 1


@settings(max_examples=15)
@given(st.lists(st.integers(0, 300), min_size=8, max_size=40).filter(any), st.booleans())
def test_any_counts_give_possible_values_or_a_refusal(counts, pile_up):
    try:
        draws = lbb(sample(counts), pile_up=pile_up).draws
    except InputError as error:
        assert str(error).startswith("LBB")
    else:
        assert all(np.isfinite(values).all() and (values >= 0).all() for values in draws.values())
        assert (draws["B_over_B0"] <= 1).all()
