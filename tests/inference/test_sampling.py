"""The samplers and the choice between them, on posteriors that quadrature can give."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy import stats

from lfbayes.inference import sampling
from lfbayes.inference.descent import evaluated, leapfrog
from lfbayes.inference.laplace import linear_coordinates
from lfbayes.inference.optima import find
from lfbayes.inference.sampling import SamplerOptions

WALKERS = SamplerOptions("walkers", progress=False)
OBSERVED = np.array([0.3, -0.8, 0.1, 0.5])
LEVELS = [0.1, 0.5, 0.9]


def spreads_and_effects():
    """Two spreads of which only the sum of squares is known, and effects with an unknown sd."""
    a = numpyro.sample("cv_Linf", dist.LogNormal(np.log(0.06), 0.6))
    b = numpyro.sample("cv_K", dist.LogNormal(np.log(0.06), 0.6))
    numpyro.sample("total", dist.Normal(jnp.hypot(a, b), 0.01), obs=0.1)
    sd = numpyro.sample("group_sd", dist.LogNormal(0.0, 0.5))
    raw = numpyro.sample("group_raw", dist.Normal().expand([4]))
    numpyro.sample("observed", dist.Normal(sd * raw, 0.05), obs=OBSERVED)


def cliff():
    x = numpyro.sample("x", dist.Normal())
    numpyro.factor("cliff", jnp.where(x > 1, -jnp.inf, 0.0))


def two_hills():
    x = numpyro.sample("x", dist.ImproperUniform(dist.constraints.real, (), ()))
    hills = dist.Normal(jnp.array([-5.0, 5.0]), jnp.array([1.0, 0.1])).log_prob(x)
    numpyro.factor("hills", jax.nn.logsumexp(hills + np.log([0.8, 0.2])))


def solved(model, **starts):
    starts = {name: np.array(values)[:, None] for name, values in starts.items()}
    return find(jax.tree_util.Partial(model), starts)


def draw(solution, options):
    return sampling.draw(solution.components, options, np.random.default_rng(0))


def quantiles_of(grid, density):
    return np.interp(LEVELS, density.cumsum() / density.sum(), grid)


@pytest.fixture(scope="module")
def solution():
    return solved(spreads_and_effects, cv_K=[0.06])


def test_walkers_follow_the_true_posterior(solution):
    drawn = draw(solution, WALKERS._replace(chains=8, draws=1000))
    assert drawn.settings["sampler"] == "walkers"
    sites = drawn.sites()

    cv = np.linspace(0.0002, 0.2, 1000)
    prior = stats.lognorm.pdf(cv, 0.6, scale=0.06)
    joint = prior * prior[:, None] * stats.norm.pdf(0.1, np.hypot(cv, cv[:, None]), 0.01)
    sd = np.linspace(0.01, 6, 5000)
    fit = stats.norm.pdf(OBSERVED[:, None], 0, np.hypot(sd, 0.05)).prod(axis=0)
    exact = {
        "cv_K": quantiles_of(cv, joint.sum(axis=0)),
        "group_sd": quantiles_of(sd, stats.lognorm.pdf(sd, 0.5) * fit),
    }
    for name, expected in exact.items():
        np.testing.assert_allclose(np.quantile(sites[name], LEVELS), expected, rtol=0.06)


def test_the_jacobian_and_the_gradient_of_the_coordinates_are_those_of_autodiff(solution):
    target, (optimum,) = solution
    coordinates = optimum.coordinates(target)
    z = np.random.default_rng(0).normal(0, 2, (3, len(optimum.point)))
    _, log_jacobians = coordinates.transform(z)

    def potential(z):
        point, log_jacobian = coordinates.transform(z)
        return target.potential(point) - log_jacobian

    with jax.enable_x64(True):
        grads = jax.jit(jax.vmap(jax.grad(potential)))(z)
        jacobians = jax.jit(jax.vmap(jax.jacfwd(lambda x: coordinates.transform(x)[0])))(z)
    np.testing.assert_allclose(evaluated(target, coordinates, z).grad, grads, rtol=1e-8)
    assert np.ptp(np.linalg.slogdet(np.asarray(jacobians)).logabsdet - log_jacobians) < 1e-9


def test_a_leapfrog_path_in_a_normal_density_is_a_known_rotation():
    target, _ = solved(cliff, x=[0.0])
    stride, steps = 0.3, 7
    start = np.array([[0.8], [-0.5]])
    at_rest = stride**2 * start / 2  # the first half kick
    plain = linear_coordinates(np.zeros(1), np.eye(1))
    end = leapfrog(target, plain, start, at_rest, np.full((2, 1), stride**2), steps)
    np.testing.assert_allclose(end.z, start * np.cos(steps * np.arccos(1 - stride**2 / 2)))


@pytest.mark.parametrize("sampler", ["walkers", "nuts"])
def test_the_sampler_that_is_named_runs_even_where_it_diverges(sampler):
    options = SamplerOptions(sampler, progress=False)
    drawn = draw(solved(cliff, x=[0.0]), options)
    assert drawn.settings["sampler"] == sampler and drawn.diagnostics["divergences"]
    assert any("nuts" in warning for warning in drawn.warnings) == (sampler == "walkers")
    exact = stats.truncnorm.ppf(LEVELS, -np.inf, 1)
    np.testing.assert_allclose(np.quantile(drawn.sites()["x"], LEVELS), exact, atol=0.15)


@pytest.mark.parametrize("sampler", ["walkers", "nuts"])
def test_the_recorded_settings_repeat_chains_that_ran_on(sampler, monkeypatch):
    monkeypatch.setattr("lfbayes.inference.mixing.ESS_NEEDED", 10**9)
    solution = solved(two_hills, x=[-4.0, 4.9])
    first = draw(solution, SamplerOptions(sampler, progress=False))
    options = SamplerOptions(**first.settings, progress=False)
    assert options.draws == sampling.MOST_DRAWS
    assert np.array_equal(draw(solution, options).sites()["x"], first.sites()["x"])


def test_rival_optima_get_draws_by_weight():
    drawn = draw(solved(two_hills, x=[-4.0, 4.9]), WALKERS)
    right = drawn.sites()["x"] > 0
    assert right.mean() == pytest.approx(0.2, abs=0.03)
    assert drawn.sites()["x"][right].std() == pytest.approx(0.1, rel=0.2)
    assert drawn.sites()["x"][~right].std() == pytest.approx(1, rel=0.2)


def test_no_optimum_loses_its_weight():
    centres = 10.0 * np.arange(6)
    weights = np.array([0.196] * 5 + [0.02])

    def hills():
        x = numpyro.sample("x", dist.ImproperUniform(dist.constraints.real, (), ()))
        numpyro.factor("hills", jax.nn.logsumexp(dist.Normal(centres).log_prob(x), b=weights))

    starts = np.tile(centres, 2)  # so many bands that the search keeps all six
    drawn = draw(solved(hills, x=starts), WALKERS)
    shares = np.bincount(np.round(drawn.sites()["x"].ravel() / 10).astype(int)) / len(
        drawn.sites()["x"]
    )
    np.testing.assert_allclose(shares, weights, rtol=0.3)


def test_chains_that_never_mix_stop_when_their_gradients_are_spent(solution, monkeypatch):
    monkeypatch.setattr("lfbayes.inference.mixing.ESS_NEEDED", 10**9)
    monkeypatch.setattr(sampling, "MOST_GRADIENTS", 100)
    drawn = draw(solution, SamplerOptions(progress=False))
    assert drawn.settings["draws"] == sampling.DRAWS
    assert "few_effective_draws" in [warning.code for warning in drawn.warnings]
