import pickle
from dataclasses import replace
from functools import partial

import arviz as az
import jax
import numpy as np
import numpyro.distributions as dist
import optax
import pytest
from helpers import BREAM
from matplotlib.figure import Figure
from numpyro import handlers
from numpyro.infer import HMC, MCMC, NUTS, init_to_value
from numpyro.infer.util import compute_log_probs
from scipy import stats

import lfbayes
from lfbayes import CohortModel, InputError, plot
from lfbayes.cohort import diagnostics
from lfbayes.cohort.blocks import in_minibatches
from lfbayes.cohort.catches import catches, with_catches
from lfbayes.inference.descent import fitted_values, potentials
from lfbayes.inference.target import Target, flatten
from lfbayes.pieces import NumPyroModel
from lfbayes.runtime.batches import rowwise

TRUTH = BREAM._asdict() | {"Z": 1.75, "L50": 12.6}
PLAIN = CohortModel(model_error=False)


def holds(result, truth):
    return all(
        result.interval[name][0] < value < result.interval[name][1] for name, value in truth.items()
    )


def warned(result, code, words=""):
    return any(warning.code == code and words in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def year(bream):
    return bream.subset(end="2020")


@pytest.fixture(scope="module")
def fitted(year):
    return lfbayes.fit(year)


@pytest.fixture(scope="module")
def posterior(year):
    return lfbayes.sample(year, progress=False)


def test_the_default_fit_recovers_the_truth_without_warnings(year, fitted):
    assert fitted.method == "likelihood" and holds(fitted, TRUTH) and not fitted.warnings
    assert fitted.interval["K"][1] / fitted.interval["K"][0] < 1.35
    assert fitted.Rn == lfbayes.score(lfbayes.restructure(year), fitted.growth)
    assert lfbayes.fit(year).interval == fitted.interval


def test_the_default_sampler_agrees_with_nuts(year):
    walked = lfbayes.sample(year, PLAIN, progress=False)
    nuts = lfbayes.sample(year, PLAIN, sampler="nuts", draws=300, warmup=200, progress=False)
    assert (walked.settings["sampler"], nuts.settings["sampler"]) == ("walkers", "nuts")
    assert walked.diagnostics["ess_min"] > 400
    for name in ("Linf", "K", "Z"):
        sd = nuts.draws[name].std()
        assert walked.estimate[name] == pytest.approx(nuts.estimate[name], abs=0.25 * sd)
        assert walked.interval[name] == pytest.approx(nuts.interval[name], abs=0.5 * sd)


def test_a_posterior_is_repeated_from_its_settings(year, posterior):
    names = ("sampler", "draws", "warmup", "chains", "seed")
    again = lfbayes.sample(year, progress=False, **{one: posterior.settings[one] for one in names})
    assert np.array_equal(again.draws["K"], posterior.draws["K"])


def test_estimates_keep_a_ratio_that_was_fixed(year):
    fit = lfbayes.fit(year, replace(PLAIN, priors={"M_over_K": 1.5}))
    assert fit.estimate["M"] / fit.estimate["K"] == pytest.approx(1.5)


@pytest.mark.slow
def test_millimetres_give_the_same_answer(year, fitted):
    other = lfbayes.fit(replace(year, edges=10 * year.edges, unit="mm"))
    for name, factor in {"Linf": 10, "L50": 10, "K": 1, "Z": 1}.items():
        assert other.estimate[name] == pytest.approx(factor * fitted.estimate[name], rel=1e-3)


@pytest.mark.slow
def test_raised_counts_give_no_false_certainty(year, fitted):
    raised = replace(year, counts=year.counts * 10_000)
    result = lfbayes.fit(raised)
    assert result.interval["K"] == pytest.approx(fitted.interval["K"], rel=1e-3)
    assert warned(result, "raised_counts")
    # Even when told that millions were measured, the fit finds out from their scatter.
    lied_to = lfbayes.fit(replace(raised, measured=raised.counts.sum(axis=1)))
    assert np.ptp(lied_to.interval["K"]) > 0.7 * np.ptp(fitted.interval["K"])


@pytest.mark.slow
def test_modes_that_stand_still_are_called_out(year):
    counts = np.random.default_rng(0).multinomial(400, year.counts[4] / 400, 12)
    counts[0, [0, -1]] = 1
    assert warned(lfbayes.fit(replace(year, counts=counts)), "modes_not_moving")


def test_one_absurd_fish_does_not_decide_linf(year, fitted):
    counts = np.pad(year.counts, [(0, 0), (0, 8)])
    counts[3, -1] = 1
    stray = replace(year, counts=counts, edges=year.edges[0] + np.arange(counts.shape[1] + 1))
    assert lfbayes.fit(stray).estimate["Linf"] == pytest.approx(fitted.estimate["Linf"], rel=0.02)


def informed(Linf, Z=(0.5, 4.0), **priors):
    """The gallery's model with other numbers, so that all share one compiled program."""
    model = lfbayes.read_model("informed")
    priors["Linf"] = dist.Normal(Linf, 0.1, validate_args=True)  # as a model file's is
    return replace(model, priors={**model.priors, **priors}, bounds={"Z": Z}, model_error=False)


def test_a_model_of_the_gallery_recovers_the_truth(year, fitted):
    result = lfbayes.fit(year, replace(lfbayes.read_model("informed"), model_error=False))
    assert holds(result, TRUTH)
    assert result.estimate["cv_Linf"] == 0.06 != fitted.estimate["cv_Linf"]


def test_priors_bounds_and_fixed_values_are_obeyed_and_reported(year):
    result = lfbayes.fit(year, informed(Linf=44.0, cv_Linf=0.05, Z=(2.6, 5.0)))
    assert result.estimate["Linf"] == pytest.approx(44, abs=0.2)
    assert warned(result, "given_prior_decides", "Linf")
    assert result.estimate["cv_Linf"] == 0.05
    assert "cv_Linf" not in result.interval
    assert result.draws["Z"].min() > 2.6
    assert warned(result, "on_bound", "Z lies against its lower")


def test_comparison_rejects_a_model_whose_linf_is_held_wrong(year, posterior):
    wrong = lfbayes.sample(year, informed(Linf=60.0), progress=False)
    comparison = lfbayes.compare_models({"wrong": wrong, "default": posterior})
    assert comparison.choice == "default"
    assert "clearly better than wrong" in comparison.verdict


def test_a_fit_is_compared_as_its_posterior_would_be(fitted, posterior, tmp_path):
    found = lfbayes.compare_models({"fit": fitted, "posterior": posterior})
    assert found.estimate["fit"] == pytest.approx(found.estimate["posterior"], abs=3)
    assert found.summary()["refitted"]["fit"] == len(fitted.data.dates)
    lfbayes.save(fitted, tmp_path / "fit.nc")
    with pytest.raises(InputError, match=r"fresh fit.*lfbayes\.sample\(data, model\)"):
        lfbayes.compare_models({"loaded": lfbayes.load(tmp_path / "fit.nc"), "other": fitted})
    with pytest.raises(InputError, match="by name"):
        lfbayes.compare_models([fitted, fitted])


def test_a_setting_for_ages_is_not_ignored_in_silence(year, fitted):
    result = lfbayes.fit(year, CohortModel(age_errors="sd"))
    assert warned(result, "option_unused", "age_errors has no effect without ages")
    assert result.estimate == fitted.estimate


@pytest.mark.parametrize(
    ("settings", "has_lengths", "sources", "named"),
    [
        ({"tagging": "fabens", "smallest_aged": 9}, True, ["ages"], ["tagging"]),
        ({"tagging": "fabens", "priors": {"tag_bias": 0.1}}, True, ["tags"], ["tag_bias"]),
        ({"pulses": 2, "bounds": {"Z": (1, 2), "K": (0.1, 1)}}, False, ["ages"], ["pulses, Z"]),
        ({"curve": "richards", "priors": {"v": 1, "t0": 0, "phi_prime": 3}}, False, ["ages"], []),
        ({"pulses": 2, "selection": "domed", "priors": {"Z": 1}}, True, [], []),
    ],
)
def test_only_settings_that_have_no_effect_are_named(settings, has_lengths, sources, named):
    warnings = CohortModel(**settings).unused(has_lengths, dict.fromkeys(sources))
    assert [warning.split(" for ")[1].split(" has ")[0] for warning in warnings] == named


@pytest.mark.parametrize(
    "settings", [{"seasonal": "no"}, {"schooling": 0.3}, {"priors": [1]}, {"bounds": (0.1, 1)}]
)
def test_a_setting_of_the_wrong_type_is_refused_by_name(settings):
    with pytest.raises(InputError, match=f"{next(iter(settings))}`? must be"):
        CohortModel(**settings)


def test_the_posterior_holds_the_truth_and_mixes(posterior, fitted):
    assert holds(posterior, TRUTH)
    assert posterior.diagnostics["r_hat_max"] <= 1.02
    assert posterior.diagnostics["ess_min"] >= 400
    assert posterior.interval["K"] == pytest.approx(fitted.interval["K"], rel=0.04)
    assert (
        posterior.diagnostics["ess_min"] <= az.ess(posterior.datatree, var_names=["K"])["K"].item()
    )


def test_the_datatree_serves_arviz(year, posterior):
    tree = posterior.datatree
    assert tree["posterior_predictive"]["counts"].dims == ("chain", "draw", "date", "length")
    assert (tree["posterior_predictive"]["counts"].sum("length") == 400).all()
    assert tree["posterior"]["year_class"].dims == ("chain", "draw", "pulse", "year")
    assert az.loo(tree).n_data_points == len(year.dates)
    cells = posterior.table.query("expected > 3")
    assert cells["observed"].between(cells["low"], cells["high"]).mean() > 0.9


def test_the_prior_and_the_log_prior_are_the_models_own(year, posterior):
    tree = posterior.datatree
    assert set(tree["prior"].data_vars) == set(tree["posterior"].data_vars)
    assert tree["prior"]["K"].std() > 5 * tree["posterior"]["K"].std()
    first = {name: one.values[0, 0] for name, one in tree["sampled_sites"].data_vars.items()}
    with jax.enable_x64(True):
        model = NumPyroModel(year)
        expected = jax.jit(lambda: compute_log_probs(model, (), {}, first)[0])()
    for name in ("Linf", "K", "Z"):
        assert tree["log_prior"][name][0, 0] == pytest.approx(float(expected[name]))


def test_loo_pit_is_uniform_where_the_model_is_true(posterior):
    pit = az.loo_pit(posterior.datatree)
    assert stats.kstest([*pit["mean_length"], *pit["sd_length"]], "uniform").pvalue > 0.01


@pytest.mark.slow
def test_power_scaling_finds_the_prior_that_the_data_contradict(year, posterior):
    forced = lfbayes.sample(year, CohortModel(priors={"K": (0.6, 0.7)}), progress=False)
    usual, contradicted = (
        az.psense_summary(one.datatree, prior_var_names="K").loc["K"] for one in (posterior, forced)
    )
    assert usual["prior"] < 0.05 < min(contradicted["prior"], contradicted["likelihood"])


def test_loo_refits_only_the_samples_that_need_it(year, posterior):
    rough = az.loo(posterior.datatree, pointwise=True)
    found = lfbayes.loo(posterior)
    refitted = (found.influence_pareto_k > found.good_k).values
    assert refitted.any() and not found.warning
    np.testing.assert_allclose(found.elpd_i[~refitted], rough.elpd_i[~refitted], atol=0.1)
    np.testing.assert_allclose(found.elpd_i[refitted], rough.elpd_i[refitted], atol=1.5)
    table = az.compare({"refitted": found, "rough": rough}, round_to="none")
    assert table.loc["refitted", "elpd"] == pytest.approx(found.elpd_i.sum().item())
    with pytest.raises(InputError, match="posterior of a likelihood"):
        lfbayes.loo(posterior.datatree)


def test_the_datatree_is_made_once_and_only_when_it_is_read(posterior):
    calls = []
    lazy = replace(posterior, datatree=lambda: calls.append(1) or posterior.datatree)
    copy = replace(lazy, title="copy")
    assert repr(copy) and copy.to_dict() and not calls
    assert copy.datatree is lazy.datatree and len(calls) == 1
    assert pickle.loads(pickle.dumps(copy)).datatree.identical(posterior.datatree)


def test_a_fit_can_be_pickled_whatever_its_model_holds(fitted):
    copy = pickle.loads(pickle.dumps(replace(fitted, model=lambda catches: None)))
    assert copy.estimate == fitted.estimate


@pytest.mark.parametrize("kind", ["fitted", "posterior"])
def test_results_load_back_whole(request, kind, tmp_path):
    result = request.getfixturevalue(kind)
    lfbayes.save(result, tmp_path / "fit.nc")
    loaded = lfbayes.load(tmp_path / "fit.nc")
    assert type(loaded) is type(result) and loaded.to_dict() == result.to_dict()
    assert loaded.table.equals(result.table) and np.array_equal(
        loaded.draws["K"], result.draws["K"]
    )
    assert loaded.curve == "vbgf"
    assert np.array_equal(loaded.vectors["year_class"], result.vectors["year_class"])
    assert np.array_equal(loaded.data.counts, result.data.counts)
    assert kind == "fitted" or loaded.datatree.identical(result.datatree)
    with pytest.raises(InputError, match="exists already"):
        lfbayes.save(result, tmp_path / "fit.nc")


def test_prior_predictions_are_far_wider_than_posterior_ones(year, posterior):
    prior = lfbayes.prior_predictive(year, draws=200)
    assert holds(prior, {name: TRUTH[name] for name in ("Linf", "K", "Z")})
    spans = [(result.table["high"] - result.table["low"]).mean() for result in (prior, posterior)]
    assert spans[0] > 2 * spans[1]
    for result in (prior, posterior):
        ax = plot.predictive(result, "2020-03-15", ax=Figure().add_subplot())
        assert ax.lines[-1].get_ydata().sum() == 400


def test_the_bootstrap_spreads_somewhat_less_than_the_posterior(year):
    result = lfbayes.bootstrap(year, resamples=24, progress=False)
    plain = lfbayes.fit(year, CohortModel(model_error=False))
    # Resampling the fish leaves the priors, and each month's schooling, as they were.
    assert 0.5 < np.std(result.draws["K"]) / np.std(plain.draws["K"]) < 1
    for name in ("Linf", "K", "Z"):
        low, median, high = np.quantile(result.draws[name], [0.025, 0.5, 0.975])
        assert (result.estimate[name], *result.interval[name]) == (median, low, high)
    assert result.Rn == lfbayes.score(lfbayes.restructure(year), result.growth)


@pytest.mark.slow
def test_the_generalised_posterior_is_labelled_and_refused_by_loo(year, posterior):
    model = lfbayes.Elefan(seasonal=False, window=7, bounds={"K": (0.3, 1)})
    result = lfbayes.sample(year, model, draws=100, progress=False)
    resampled = lfbayes.bootstrap(year, model, resamples=60, progress=False)
    assert 2 / 3 < np.std(result.draws["K"]) / np.std(resampled.draws["K"]) < 1.5
    assert "Generalised" in repr(result) and warned(
        result, "generalised_posterior", "not a likelihood"
    )
    assert result.datatree["posterior"].attrs["kind"] == "generalised posterior"
    with pytest.raises(InputError, match="LOO cannot"):
        lfbayes.compare_models({"cohorts": posterior, "score": result})


def test_albas_rival_modes_are_reported_with_weights(alba):
    result = lfbayes.fit(alba, PLAIN)
    rates = [mode["estimate"]["K"] for mode in result.modes]
    assert max(rates) > 2 * min(rates) and warned(result, "rival_optima")
    assert sum(mode["weight"] for mode in result.modes) == pytest.approx(1, abs=1e-3)
    assert all(result.interval["K"][0] < K < result.interval["K"][1] for K in rates[:2])


@pytest.mark.slow
def test_users_own_optimizer_and_kernel(year, fitted):
    own = lfbayes.fit(year, optimizer=optax.adam(optax.exponential_decay(0.1, 100, 0.3)))
    assert own.estimate["K"] == pytest.approx(fitted.estimate["K"], rel=0.02)
    kernel = partial(HMC, trajectory_length=1.5)
    assert holds(lfbayes.sample(year, draws=200, kernel=kernel, progress=False), {"K": 0.5})


@pytest.mark.slow
def test_synlfq7(peer_data):
    result = lfbayes.sample(peer_data("synLFQ7.csv"), progress=False)
    assert holds(result, {"Linf": 123, "K": 0.2, "Z": 0.5})
    assert result.interval["K"][1] / result.interval["K"][0] <= 1.35


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "answer"), [("synLFQ4.csv", "seasonal"), ("synLFQ5.csv", "not seasonal")]
)
def test_comparison_knows_whether_growth_is_seasonal(run, shared, name, answer):
    assert f"Choose {answer}:" in run("choose", shared / "data" / name)[1]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "pulses"), [("shrimp", 2), ("bream", 1)])
def test_comparison_counts_the_pulses(name, pulses):
    data = lfbayes.example(name)
    rivals = {str(n): lfbayes.sample(data, CohortModel(pulses=n), progress=False) for n in (1, 2)}
    assert lfbayes.compare_models(rivals).choice == str(pulses)


def test_only_the_first_rival_optima_are_named():
    (warning,) = diagnostics.rival_optima([{"weight": 0.2, "estimate": {"K": 0.5}}] * 5)
    assert warning.count("K 0.5") == 3
    assert "and 2 more" in warning


def test_a_stock_beyond_the_models_reach_is_called_out():
    assert [len(diagnostics.misfit({"Z": np.float64(Z)})) for Z in (3, 12)] == [0, 1]


def test_the_log_density_is_the_priors_times_the_counts_and_peaks_near_the_fit(year):
    model = NumPyroModel(year)
    best = model.optimum()
    assert best["K"] == pytest.approx(lfbayes.fit(year, PLAIN).modes[0]["estimate"]["K"])
    with jax.enable_x64(True):
        sites = handlers.trace(handlers.substitute(model, best)).get_trace()
        priors = sum(sites[name]["fn"].log_prob(value).sum() for name, value in best.items())
        by_hand = float(priors + sites["log_likelihood"]["value"].sum())
    assert model.log_density(best) == pytest.approx(by_hand)
    for factor in (0.9, 1.1):
        assert model.log_density(best | {"K": factor * best["K"]}) < by_hand - 2
    with pytest.raises(InputError, match="needs Linf"):
        model.log_density({"K": 0.5})


@pytest.mark.slow
def test_numpyros_own_mcmc_agrees_with_sample(year):
    posterior = lfbayes.sample(year, PLAIN, progress=False)
    model = NumPyroModel(year)
    kernel = NUTS(model, init_strategy=init_to_value(values=model.optimum()), dense_mass=True)
    mcmc = MCMC(kernel, num_warmup=300, num_samples=400, progress_bar=False)
    with jax.enable_x64(True):
        mcmc.run(jax.random.key(0))
        draws = jax.device_get(mcmc.get_samples())
    for name in ("Linf", "K", "Z"):
        plain = posterior.datatree.posterior[name].values
        assert draws[name].mean() == pytest.approx(plain.mean(), abs=0.3 * plain.std())
        assert draws[name].std() == pytest.approx(plain.std(), rel=0.25)


def test_a_model_compared_with_itself_predicts_equally_well(posterior):
    comparison = lfbayes.compare_models({"one": posterior, "same": posterior})
    assert comparison.estimate["one"] == comparison.estimate["same"]
    assert "do not clearly separate" in comparison.verdict
    assert (
        comparison.estimate["one"]
        < posterior.datatree["log_likelihood"]["counts"].sum("date").mean()
    )


@pytest.mark.parametrize("end", ["2020-02", "2020-08", "2020"])
def test_a_few_samples_at_a_time_give_the_density_of_them_all(bream, end):
    data = bream.subset(end=end)
    whole = PLAIN.bind(data)
    starts = {"K": np.array([0.4, 0.7]), "Linf": np.array([45, 40]), "season": np.eye(2) - 0.4}
    target, points = flatten(in_minibatches(whole), starts)
    values, grads = potentials(target, points)
    by_sample = fitted_values(target, points)["log_likelihood"][:, : len(data.counts)]

    step = 1e-6 * np.random.default_rng(0).standard_normal(points.shape)
    around = np.vstack([points, points + step, points - step])
    exact, sites = rowwise(Target.potential_and_fitted, flatten(whole, {})[0], around)
    at, ahead, behind = np.split(exact, 3)
    np.testing.assert_allclose(values, at, rtol=1e-11)
    np.testing.assert_allclose((grads * step).sum(axis=1), (ahead - behind) / 2, rtol=1e-5)
    np.testing.assert_allclose(by_sample, sites["log_likelihood"][:2, : len(data.counts)])


def test_leaving_out_the_only_sample_leaves_the_prior(bream):
    data = bream.subset(end="2020-01")
    target, points = flatten(in_minibatches(PLAIN.bind(data)), {"K": np.array([0.5])})
    none = with_catches(target, catches(data)._replace(samples=0 * catches(data).samples))
    log_likelihood = fitted_values(target, points)["log_likelihood"].sum()
    assert len(data.counts) == 1 and log_likelihood < 0
    assert potentials(none, points)[0] == pytest.approx(
        potentials(target, points)[0] + log_likelihood
    )
