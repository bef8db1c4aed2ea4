"""`observe` under NumPyro's own tools, and several times in one model."""

import arviz as az
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from helpers import monthly, table
from numpyro import handlers
from numpyro.infer import Predictive, log_likelihood
from scipy import stats

import lfbayes
from lfbayes import InputError, pieces

LENGTHS = np.arange(10.5, 30)
KEY = jax.random.key(0)


def bell(centre):
    shares = np.exp(-0.5 * ((LENGTHS - centre) / 4) ** 2)
    return shares / shares.sum()


def samples(centre, months, fish):
    counts = np.random.default_rng(months).multinomial(fish, bell(centre), months)
    return table(LENGTHS, counts, monthly(months))


SOUTH, NORTH = samples(19, 6, 300), samples(21, 4, 900)


def observe_bell(data, centre, **options):
    middles = (data.edges[:-1] + data.edges[1:]) / 2
    shares = data.classes * jnp.exp(-0.5 * ((middles - centre) / 4) ** 2)
    shares = jnp.broadcast_to(shares / shares.sum(), data.counts.shape)
    pieces.observe(data, shares, outlier_share=0.0, **{"likelihood": "multinomial"} | options)


def one(data, **options):
    observe_bell(data, numpyro.sample("centre", dist.Normal(20, 2)), **options)


def by_name(data):
    centre = numpyro.sample("centre", dist.Normal(20, 2))
    observe_bell(pieces.catches(NORTH), centre + 2, name="north")
    observe_bell(data, centre)


def by_scope(data):
    centre = numpyro.sample("centre", dist.Normal(20, 2))
    with handlers.scope(prefix="north"):
        observe_bell(pieces.catches(NORTH), centre + 2)
    with handlers.scope(prefix="south", divider="."):
        observe_bell(data, centre)


def test_predictive_draws_counts_from_the_prior():
    data = pieces.catches(SOUTH)
    found = Predictive(one, num_samples=300)(KEY, data)
    counts = np.asarray(found["counts"])
    assert counts.shape == (300, *data.counts.shape)
    assert (counts.sum(axis=2) == data.counts.sum(axis=1)).all()
    means = counts[:, 0, :20] @ LENGTHS / 300
    assert np.corrcoef(means, found["centre"])[0, 1] > 0.98


@pytest.mark.parametrize(
    ("options", "inflation"),
    [({}, 1), ({"likelihood": "dirichlet_multinomial", "dispersion": 2.0}, 3)],
)
def test_predictive_counts_have_the_moments_of_their_family(options, inflation):
    model = pieces.NumPyroModel(SOUTH, lambda data: one(data, **options))
    counts = Predictive(model, {"centre": np.full(400, 19.0)}, parallel=True)(KEY)["counts"]
    counts = np.asarray(counts)[:, :6, :20].reshape(-1, 20)
    shares = bell(19)
    np.testing.assert_allclose(counts.mean(axis=0), 300 * shares, atol=0.7)
    ratios = counts.var(axis=0) / (300 * shares * (1 - shares))
    assert ratios.mean() == pytest.approx(inflation, rel=0.05)


def test_the_log_likelihood_is_scipys_for_each_sample_and_for_other_counts():
    data = pieces.catches(SOUTH)
    centres = np.array([18.0, 19.5])
    other = data.counts.copy()
    other[:6, :20] = SOUTH.counts[:, ::-1]
    with jax.enable_x64(True):
        for model, counts in (
            (one, data.counts),
            (handlers.condition(one, {"counts": other}), other),
        ):
            found = log_likelihood(model, {"centre": centres}, data)["counts"]
            expected = [stats.multinomial(300, bell(c)).logpmf(counts[:6, :20]) for c in centres]
            np.testing.assert_allclose(found[:, :6], expected)
            assert not found[:, 6:].any()


def test_a_masked_model_still_has_a_gradient():
    model = handlers.mask(one, mask=False)

    def density(centre):
        seeded = handlers.seed(model, 0)
        return numpyro.infer.util.log_density(seeded, (pieces.catches(SOUTH),), {}, centre)[0]

    assert jax.grad(density)({"centre": 19.0})["centre"] == 0


@pytest.mark.parametrize(
    ("model", "south", "north"),
    [(by_name, "counts", "north"), (by_scope, "south.counts", "north|counts")],
)
def test_both_data_sets_enter_the_posterior(model, south, north, tmp_path):
    posterior = lfbayes.sample(SOUTH, model, draws=300, progress=False)
    grid = np.linspace(18.5, 19.5, 400)
    log_density = stats.norm(20, 2).logpdf(grid) + [
        SOUTH.counts.sum(axis=0) @ np.log(bell(c)) + NORTH.counts.sum(axis=0) @ np.log(bell(c + 2))
        for c in grid
    ]
    weights = np.exp(log_density - log_density.max())
    mean = np.average(grid, weights=weights)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
    assert posterior.draws["centre"].mean() == pytest.approx(mean, abs=0.2 * sd)
    assert posterior.draws["centre"].std() == pytest.approx(sd, rel=0.15)
    assert list(posterior.draws) == ["centre"] and not posterior.vectors
    assert posterior.table["expected"].sum() == pytest.approx(SOUTH.counts.sum())

    lfbayes.save(posterior, tmp_path / "fit.nc")
    tree = lfbayes.load(tmp_path / "fit.nc").datatree
    assert list(tree["log_likelihood"].data_vars) == [south, north]
    assert (tree["posterior_predictive"][north].values.sum(axis=-1) == 900).all()
    assert az.loo(tree, var_name=north).n_data_points == 4
    assert len(az.loo_pit(tree).data_vars) == 4
    # The sd of a normal posterior goes as the likelihood's power to the -1/2, whatever its parts.
    both = az.psense(tree, group="likelihood")["centre"]
    assert 0.05 < both < 0.15
    np.testing.assert_allclose(
        tree["log_prior"]["centre"], stats.norm(20, 2).logpdf(tree["posterior"]["centre"])
    )
    assert (
        stats.kstest(tree["prior"]["centre"].values.ravel(), stats.norm(20, 2).cdf).pvalue > 0.001
    )
    with pytest.raises(InputError, match="further data sets"):
        lfbayes.bootstrap(SOUTH, model, resamples=20, progress=False)


def test_two_calls_of_one_name_are_refused():
    def twice(data):
        one(data)
        observe_bell(pieces.catches(NORTH), 21.0)

    with pytest.raises(InputError, match="name="):
        lfbayes.fit(SOUTH, twice)


def test_an_improper_prior_has_no_prior_group():
    def flat(data):
        anywhere = dist.ImproperUniform(dist.constraints.interval(10, 30), (), ())
        observe_bell(data, numpyro.sample("centre", anywhere))

    tree = lfbayes.sample(SOUTH, flat, draws=100, progress=False).datatree
    assert "prior" not in tree and "log_likelihood" in tree


def test_the_prior_alone_has_a_datatree():
    prior = lfbayes.prior_predictive(SOUTH, one, draws=50)
    assert np.array_equal(prior.datatree["prior"]["centre"][0], prior.draws["centre"])
    assert prior.datatree["prior_predictive"]["counts"].shape == (1, 50, 6, 20)
