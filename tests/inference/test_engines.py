"""The engines, on densities whose answers are known in closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import optax
import pytest
from arviz_stats.base import array_stats
from numpyro.infer import BarkerMH
from scipy import stats
from scipy.signal import lfilter

from lfbayes.inference.mcmc import run_chains
from lfbayes.inference.mixing import mixing, mixing_warnings
from lfbayes.inference.optima import search
from lfbayes.inference.target import flatten, site_values


def alike(points, tolerance):
    return np.abs(points[:, None] - points).max(axis=-1) < tolerance


def two_hills(weights):
    x = numpyro.sample("x", dist.ImproperUniform(dist.constraints.real, (), ()))
    hills = dist.Normal(jnp.array([-5.0, 5.0]), jnp.array([1.0, 0.1])).log_prob(x)
    numpyro.factor("hills", jnp.where(x > 8, jnp.nan, jax.nn.logsumexp(hills + jnp.log(weights))))


def effects(observed):
    sd = numpyro.sample("group_sd", dist.LogNormal(0.0, 0.5))
    raw = numpyro.sample("group_raw", dist.Normal().expand([4]))
    numpyro.sample("observed", dist.Normal(sd * raw, 0.05), obs=observed)


@pytest.mark.parametrize("optimizer", [None, optax.adam(optax.exponential_decay(0.5, 100, 0.3))])
def test_modes_are_weighed_by_mass_and_nan_starts_are_dropped(optimizer):
    model = jax.tree_util.Partial(two_hills, np.array([0.8, 0.2]))
    target, starts = flatten(model, {"x": np.array([-3, 4.8, 4.9, 5.2, 9.0])})
    modes = search(target, starts[:, None], alike, optimizer)
    assert [mode.point.item() for mode in modes] == pytest.approx([-5, 5], abs=0.02)
    assert [mode.weight for mode in modes] == pytest.approx([0.8, 0.2], abs=1e-3)


@pytest.mark.parametrize(("kernel", "draws"), [(None, 1000), (BarkerMH, 8000)])
def test_chains_in_partly_centred_coordinates_follow_the_true_posterior(kernel, draws):
    observed, rng = np.array([0.3, -0.8, 0.1, 0.5]), np.random.default_rng(0)
    target, starts = flatten(jax.tree_util.Partial(effects, observed), {})
    mode = search(target, starts[:, None], alike)[0]
    chains = run_chains(
        target,
        mode,
        chains=2,
        warmup=500,
        draws=draws,
        rng=rng,
        kernel=kernel,
        report=lambda share: None,
    )
    drawn = site_values(target, np.concatenate(chains.trace.points))["group_sd"]
    grid = np.linspace(0.01, 6, 5000)
    density = stats.lognorm.pdf(grid, 0.5) * stats.norm.pdf(
        observed[:, None], 0, np.hypot(grid, 0.05)
    ).prod(axis=0)
    exact = np.interp([0.1, 0.5, 0.9], density.cumsum() / density.sum(), grid)
    np.testing.assert_allclose(np.quantile(drawn, [0.1, 0.5, 0.9]), exact, rtol=0.06)
    assert site_values(target, mode.point[None])["group_sd"] == pytest.approx(exact[1], rel=0.1)


def test_poor_mixing_is_said_in_words_and_new_year_is_no_disagreement():
    noise = np.random.default_rng(0).normal(0, 0.02, (4, 500))
    assert not mixing_warnings(mixing({"t_anchor": noise + np.arange(4)[:, None]}, {}), 2000)
    stuck = mixing({"K": noise + np.arange(4)[:, None]}, {"diverging": noise > 0.04})
    codes = [warning.code for warning in mixing_warnings(stuck, 2000)]
    assert codes == ["chains_disagree", "few_effective_draws", "divergences"]


@pytest.mark.parametrize(("count", "severity"), [(1, "note"), (9, "note"), (10, "caution")])
def test_divergences_are_graded_by_their_share(count, severity):
    (warning,) = mixing_warnings({"r_hat_max": 1.0, "ess_min": 900, "divergences": count}, 2000)
    assert warning.severity == severity


def correlated(covariance):
    numpyro.sample(
        "x", dist.MultivariateStudentT(5.0, jnp.zeros(3), jnp.linalg.cholesky(covariance))
    )


def test_the_curvature_by_differences_is_the_exact_hessian():
    covariance = np.array([[1, 0.3, 0], [0.3, 0.2, -0.05], [0, -0.05, 0.5]])
    target, starts = flatten(jax.tree_util.Partial(correlated, covariance), {"x": np.ones((1, 3))})
    best = search(target, starts[:, None], alike)[0]
    with jax.enable_x64(True):
        exact = jax.hessian(target.potential)(best.point)
    factor = best.covariance_factor
    np.testing.assert_allclose(np.linalg.inv(factor @ factor.T), exact, atol=1e-4)


@pytest.mark.parametrize("memory", [-0.5, 0.0, 0.9])
def test_mixing_is_measured_as_arviz_does(memory):
    noise = np.random.default_rng(1).standard_normal((4, 401))
    K = np.exp(lfilter([1], [1, -memory], noise)).round(2)
    found = mixing({"K": K}, {})
    assert found["r_hat_max"] == pytest.approx(array_stats.rhat(K), abs=1e-3)
    assert found["ess_min"] == pytest.approx(array_stats.ess(K, method="bulk"), rel=0.05)
