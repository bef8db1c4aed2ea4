"""Replaced blocks and whole custom models."""

import runpy
from pathlib import Path

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from helpers import BREAM
from numpyro import handlers
from single_fish import EDGES, landed, ogive

import lfbayes
from lfbayes import CohortModel, InputError, pieces
from lfbayes.cohort.custom import CustomModel
from lfbayes.cohort.fit import _curve_returned
from lfbayes.cohort.kernels_shares import shares_at_length
from lfbayes.inference.target import flatten
from lfbayes.pieces import Blocks, Cohorts, Fishery, Mortality, NumPyroModel, Selectivity, Spread

ROOT = Path(__file__).parents[2]
M_INF, F = 0.4, 0.6


def bell(length):
    return np.exp(-0.5 * ((length - 20) / 5) ** 2)


def lorenzen(length):
    return M_INF * 42 / length


def chi_square(data, mortality, selection):
    """Near 1 for an exact model."""
    laid_out = pieces.catches(data)
    cohorts = Cohorts(laid_out.born + 0.3, laid_out.years, 0.0)
    inputs = lfbayes.Growth(42.0, 0.5), Spread(0.06, 0.07, 0.06), mortality, selection, cohorts
    with jax.enable_x64(True):
        shares = np.asarray(
            jax.jit(lambda: shares_at_length(*inputs, laid_out.times, laid_out.edges))()
        )
    expected = shares * laid_out.counts.sum(axis=1, keepdims=True)
    filled = expected > 5
    return np.mean((laid_out.counts[filled] - expected[filled]) ** 2 / expected[filled])


def test_m_at_length_predicts_fish_simulated_one_by_one():
    data = landed(M=lorenzen, fish=3000)
    falling = Mortality(M_INF + F, F, extra_M=lambda length: lorenzen(length) - M_INF)
    assert chi_square(data, falling, Selectivity(12.0, 15.0)) < 1.3
    assert chi_square(data, Mortality(M_INF + F, F), Selectivity(12.0, 15.0)) > 5


def test_a_bell_shaped_selectivity_predicts_fish_simulated_one_by_one():
    def limb(distance):
        return jax.numpy.exp(-0.5 * (jax.numpy.maximum(distance, 0) / 5) ** 2)

    L50, L95 = 20 - 5 * np.sqrt(-2 * np.log([0.5, 0.95]))
    selection = Selectivity(
        L50,
        L95,
        rising=lambda length: limb(20 - length),
        escape=lambda length: 1 - limb(length - 20),
    )
    np.testing.assert_allclose(selection(EDGES), bell(EDGES), atol=1e-6)
    data = landed(selectivity=bell, fish=3000)
    assert chi_square(data, Mortality(0.75 + F, F), selection) < 1.3


def test_the_template_recovers_a_stock_whose_m_falls_with_length():
    model = runpy.run_path(ROOT / "models" / "m_at_length.py")["model"]
    fit = lfbayes.fit(landed(M=lorenzen, fish=400), model)
    for name, truth in {"Linf": 42, "K": 0.5, "F": F, "M_inf": M_INF, "L50": 12}.items():
        assert fit.interval[name][0] < truth < fit.interval[name][1], name
    np.testing.assert_allclose(fit.draws["Z"], fit.draws["M_inf"] + fit.draws["F"])
    assert fit.settings["blocks"] == {"mortality": "mortality"}
    codes = [warning.code for warning in lfbayes.thompson_bell(fit, m=0.6).warnings]
    assert "own_blocks_not_used" not in codes

    status = lfbayes.stock_status(fit, maturity=(22, 26), unit="cm")
    assert "own_blocks_not_used" not in [warning.code for warning in status.warnings]
    by_age = [spr_by_age(draw, ogive_of(draw)) for draw in some_draws(fit)]
    assert status.estimate["SPR"] == pytest.approx(np.median(by_age), rel=0.03)
    truth = {"Linf": 42, "K": 0.5, "F": F, "M_inf": M_INF, "L50": 12, "L95": 15}
    assert (
        status.interval["SPR"][0] < spr_by_age(truth, ogive_of(truth)) < status.interval["SPR"][1]
    )


def some_draws(fit):
    return [{name: values[i] for name, values in fit.draws.items()} for i in range(2000)]


def ogive_of(draw):
    return lambda length: ogive(length, draw["L50"], draw["L95"])


def spr_by_age(draw, selected):
    """Of the mean fish, with M in inverse proportion to its length."""
    ages, step = np.linspace(0.01, 40, 4000, retstep=True)
    length = -draw["Linf"] * np.expm1(-draw["K"] * ages)

    def eggs(F):
        rates = draw["M_inf"] * draw["Linf"] / length + F * selected(length)
        return np.sum(length**3 * ogive(length, 22, 26) * np.exp(-step * rates.cumsum()))

    return eggs(draw["F"]) / eggs(0)


def test_the_status_follows_both_blocks_and_does_so_after_saving(bream, tmp_path):
    truth = {"Linf": 42.0, "K": 0.5, "F": F, "M_inf": M_INF}

    def mortality(priors, growth):
        priors.report(M=2 * M_INF)  # of a half-grown fish
        return Mortality(M_INF + F, F, extra_M=lambda length: lorenzen(length) - M_INF)

    def selection(priors):
        return Selectivity(12.0, 15.0, escape=lambda length: 0.7 * pieces.logistic(length, 25, 30))

    model = CohortModel(blocks=Blocks(mortality=mortality, selection=selection))
    bound = handlers.seed(
        handlers.substitute(NumPyroModel(bream, model), {"Linf": 42.0, "K": 0.5}), 0
    )
    wanted = ("Linf", "K", "Z", "M", "F", "L50", "L95", "M_at_length", "selected_at_length")

    def traced():
        trace = handlers.trace(bound).get_trace()
        return {name: trace[name]["value"] for name in wanted}

    sites = jax.jit(traced)()
    estimate = {name: float(sites[name]) for name in wanted[:-2]}
    fit = lfbayes.Fit(
        title="",
        method="likelihood",
        data=bream,
        estimate=estimate,
        draws={name: np.full(200, value) for name, value in estimate.items()},
        vectors={name: np.tile(sites[name], (200, 1)) for name in wanted[-2:]},
        settings=model.settings(),
    )
    lfbayes.save(fit, tmp_path / "fit.nc")
    status = lfbayes.stock_status(lfbayes.load(tmp_path / "fit.nc"), maturity=(22, 26))

    def selected(length):
        return ogive(length) * (1 - 0.7 * ogive(length, 25, 30))

    assert status.estimate["SPR"] == pytest.approx(spr_by_age(truth, selected), rel=0.01)
    choices = lfbayes.advice(status, size_limits=[21], efforts=[0.5]).table
    (found,) = choices.query("size_limit == 21 and effort == 0.5")["SPR"]
    expected = spr_by_age(truth, lambda length: 0.5 * (length > 21) * selected(length))
    assert found == pytest.approx(expected, rel=0.01)


@pytest.fixture(scope="module")
def custom():
    return runpy.run_path(ROOT / "models" / "custom.py")["model"]


def test_a_custom_model_is_sampled(bream, custom):
    posterior = lfbayes.sample(bream, custom, progress=False)
    for name, truth in {"Linf": 42, "K": 0.5, "F": 1.0}.items():
        assert posterior.interval[name][0] < truth < posterior.interval[name][1], name
    assert posterior.diagnostics["r_hat_max"] <= 1.02
    assert posterior.datatree["log_likelihood"]["counts"].sizes["date"] == len(bream.dates)


@pytest.mark.parametrize("batched", [False, True])
def test_a_custom_models_fishery_is_reported_unless_it_is_inside_a_vmap(bream, batched):
    def model(data):
        L50 = numpyro.sample("half", dist.LogNormal(2.5, 0.1))

        def shares(L50):
            parts = Spread(0.1, 0.1, 0.1), Fishery(1.0, 0.5, L50, 1.5 * L50)
            cohorts = Cohorts(data.born, data.years, 0.0)
            return pieces.expected_shares(BREAM, *parts, cohorts, data.times, data.edges)

        jax.vmap(shares)(L50[None]) if batched else shares(L50)

    def sites():
        trace = handlers.trace(handlers.seed(NumPyroModel(bream, model), 0)).get_trace()
        return {name: site["value"] for name, site in trace.items()}

    found = jax.jit(sites)()
    if batched:
        assert "L95" not in found
    else:
        np.testing.assert_allclose([found["Z"], found["L95"]], [1, 1.5 * found["half"]], rtol=1e-6)


def test_a_custom_model_recovers_f_and_takes_ages(bream, custom):
    fit = lfbayes.fit(bream, custom)
    assert fit.interval["F"][0] < 1.0 < fit.interval["F"][1]
    assert fit.curve == "vbgf"
    assert fit.vectors["recruitment_raw"].shape == (2000, len(pieces.catches(bream).born))

    ages = lfbayes.AgedFish(length=np.array([16.0, 27, 33]), age=np.array([1.0, 2, 3]))
    with jax.enable_x64(True):
        sites = sites_of(NumPyroModel(bream, custom, ages=ages))
    mean = sites["Linf"] * -np.expm1(-sites["K"] * (ages.age - sites["t0"]))
    expected = dist.Normal(mean, sites["age_spread"] * mean).log_prob(ages.length)
    np.testing.assert_allclose(sites["log_likelihood_ages"][:3], expected, rtol=1e-3)


@pytest.mark.slow
def test_a_custom_model_is_sampled_with_ages_and_tags(tmp_path):
    stock = lfbayes.simulate(lfbayes.Stock(Linf=42, K=0.5), bin_width=1, aged=80, seed=1)
    rng = np.random.default_rng(0)
    L1, dt = rng.uniform(10, 30, 60), rng.uniform(0.3, 2, 60)
    L2 = L1 + (42 - L1) * -np.expm1(-0.5 * dt) * rng.normal(1, 0.1, 60)
    model = runpy.run_path(ROOT / "models" / "custom.py")["model"]
    sources = {"ages": stock.ages, "tags": lfbayes.Tags(L1=L1, L2=L2, dt=dt)}
    found = lfbayes.sample(stock.data, model, **sources, draws=200, progress=False)
    assert found.estimate["K"] == pytest.approx(0.5, rel=0.1)
    assert list(found.tables["sources"]["source"]) == ["lengths", "ages", "tags", "joint"]


def sites_of(model, **values):
    values = {"Linf": 42.0, "K": 0.5, "t0": -0.1} | values
    trace = handlers.trace(handlers.seed(handlers.substitute(model, values), 0)).get_trace()
    return {name: np.asarray(site["value"]) for name, site in trace.items()}


@pytest.mark.parametrize(
    ("curve", "name", "v"),
    [
        (lfbayes.Growth, "vbgf", 7.0),
        (lambda *free: lfbayes.RichardsGrowth(*free, v=0.5), "richards", 0.5),
    ],
)
def test_the_curve_is_the_one_used_whatever_the_sites_are_called(bream, curve, name, v):
    def model(data):
        growth = curve(*(numpyro.sample(site, dist.LogNormal()) for site in ("Linf", "K")))
        if name == "vbgf":
            numpyro.deterministic("v", 7.0)
        parts = (
            Spread(0.1, 0.1, 0.1),
            Fishery(1.0, 0.5, 10.0, 12.0),
            Cohorts(data.born, data.years, 0.0),
        )
        pieces.expected_shares(growth, *parts, data.times, data.edges)

    target, _ = flatten(CustomModel(model).bind(bream), {})
    assert _curve_returned(target) == name
    assert sites_of(NumPyroModel(bream, model))["v"] == v


def test_a_fit_builds_the_curve_that_it_records():
    estimate = BREAM._asdict() | {"v": 7.0}
    fit = lfbayes.Fit(title="", method="mine", data=None, estimate=estimate, curve="vbgf")
    assert fit.growth == BREAM


def test_a_users_prior_reaches_a_block_and_one_that_cannot_is_refused(bream):
    def unfished(priors, growth):
        return Mortality(Z=priors.sample("Z"), F=0.0)

    blocks = Blocks(mortality=unfished)
    with jax.enable_x64(True):
        assert (
            sites_of(NumPyroModel(bream, CohortModel(blocks=blocks, priors={"Z": 1.2})))["Z"] == 1.2
        )
    with pytest.raises(InputError, match="fishing_share has a prior or bounds, but no block"):
        lfbayes.fit(bream, CohortModel(blocks=blocks, bounds={"fishing_share": (0.1, 0.5)}))
    with pytest.raises(InputError, match="replaces the setting selection"):
        CohortModel(selection="domed", blocks=Blocks(selection=lambda priors: None))
    with pytest.raises(InputError, match="blocks must be functions"):
        CohortModel(blocks={"mortality": unfished})


def test_the_outlier_share_answers_to_both_of_its_names():
    assert CohortModel(priors={"outlier_share": 0.01}) == CohortModel(priors={"strays": 0.01})


def test_a_blocks_own_parameter_takes_a_users_prior_and_a_misspelt_one_is_refused(bream):
    blocks = runpy.run_path(ROOT / "models" / "m_at_length.py")["model"].blocks
    assert (
        sites_of(NumPyroModel(bream, CohortModel(blocks=blocks, priors={"M_inf": 0.25})))["M_inf"]
        == 0.25
    )
    with pytest.raises(InputError, match="Minf has a prior or bounds, but no block"):
        lfbayes.fit(bream, CohortModel(blocks=blocks, priors={"Minf": 0.25}))


@pytest.mark.parametrize("part", Blocks._fields)
def test_a_block_that_does_nothing_is_named(bream, part):
    with pytest.raises(InputError, match=f"your {part} block must"):
        lfbayes.fit(bream, CohortModel(blocks=Blocks(**{part: lambda *_: None})))


def test_a_growth_block_fitted_to_ages_alone_starts_at_t0():
    def growth(priors):
        return lfbayes.Growth(*(priors.sample(name) for name in ("Linf", "K", "t_anchor")))

    age = np.repeat(np.arange(1.0, 8), 6)
    length = 40 * -np.expm1(-0.4 * (age + 0.6)) * np.random.default_rng(0).normal(1, 0.02, 42)
    model = CohortModel(blocks=Blocks(growth=growth))
    fit = lfbayes.fit(None, model, ages=lfbayes.AgedFish(length=length, age=age))
    assert "t_anchor" not in fit.estimate
    assert lfbayes.length_at(fit.growth, 1.0) == pytest.approx(40 * -np.expm1(-0.64), rel=0.02)


def test_ages_are_not_fitted_to_a_curve_guessed_from_part_of_its_sites(bream):
    def model(data):
        growth = lfbayes.Growth(
            *(numpyro.sample(name, dist.LogNormal()) for name in ("Linf", "K", "birth", "amp"))
        )
        parts = (
            Spread(0.1, 0.1, 0.1),
            Fishery(1.0, 0.5, 10.0, 12.0),
            Cohorts(data.born, data.years, 0.0),
        )
        pieces.expected_shares(growth, *parts, data.times, data.edges)

    with pytest.raises(InputError, match="Let your function return it"):
        lfbayes.fit(bream, model, ages=lfbayes.AgedFish(length=[16.0, 27, 33], age=[1.0, 2, 3]))


def test_a_vector_of_any_name_is_saved(tmp_path):
    vectors = {"recruits/raw": np.arange(6.0).reshape(3, 2), "by_gear": np.ones((3, 4, 1))}
    fit = lfbayes.Fit(title="", method="mine", data=None, estimate={}, vectors=vectors)
    lfbayes.save(fit, tmp_path / "fit.nc")
    np.testing.assert_equal(dict(lfbayes.load(tmp_path / "fit.nc").vectors), vectors)


@pytest.mark.slow
def test_the_status_of_a_long_series_follows_a_selection_block():
    def selection(priors):
        L50 = priors.sample("L50")
        L95 = L50 + priors.sample("selection_width")
        return Selectivity(L50, L95, escape=lambda length: pieces.logistic(length, 28, 36.4))

    stock = lfbayes.Stock(Linf=42, K=0.5, M=0.75, F=0.75, L50=14, L_escape=28)
    data = lfbayes.simulate(stock, months=60, every=3, fish=300).data
    fit = lfbayes.fit(data, CohortModel(blocks=Blocks(selection=selection)))
    status = lfbayes.stock_status(fit, m=(0.7, 0.8), maturity=22, unit="cm")
    assert "own_blocks_not_used" not in [warning.code for warning in status.warnings]
    assert status.estimate["F"] == pytest.approx(0.75, rel=0.35)
