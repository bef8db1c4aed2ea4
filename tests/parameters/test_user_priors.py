"""Users' priors and bounds: their draws, their record, and where the search starts."""

import re

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from scipy import stats

import lfbayes
from lfbayes import CohortModel, InputError
from lfbayes.parameters.user_priors import Bounded, described

SHARES = np.array([0.01, 0.1, 0.5, 0.9, 0.99])


@pytest.mark.parametrize(
    ("prior", "exact", "low", "high"),
    [
        (dist.LogNormal(0.0, 0.5), stats.lognorm(0.5), 0.5, 1e3),
        (dist.LogNormal(0.0, 0.5), stats.lognorm(0.5), 0.5, 1e6),
        (dist.LogNormal(0.0, 2.0), stats.lognorm(2.0), 0.0, 1e4),
        (dist.Normal(0.0, 0.01), stats.norm(0, 0.01), -1e4, 3e4),
        (dist.Normal(0.0, 1.0), stats.norm(), 6.0, 1e6),
        (dist.Normal(0.0, 1.0), stats.norm(), -0.1, 0.2),
    ],
)
def test_a_bounded_prior_is_drawn_as_it_is_however_wide_its_bounds(prior, exact, low, high):
    with jax.enable_x64(True):
        draws = np.asarray(jax.jit(draws_of)(Bounded(prior, low, high)))
    shares = (exact.sf(low) - exact.sf(draws)) / (exact.sf(low) - exact.sf(high))
    np.testing.assert_allclose(np.quantile(shares, SHARES), SHARES, atol=0.01)


def draws_of(prior):
    return prior.sample(jax.random.key(0), (20_000,))


@pytest.mark.parametrize(
    "make",
    [
        lambda: dist.TruncatedNormal(42.0, 3.0, low=30.0, high=60.0),
        lambda: dist.TruncatedNormal(42.0, 3.0, low=30.0),
        lambda: dist.TransformedDistribution(
            dist.Beta(2.0, 5.0), dist.transforms.AffineTransform(30.0, 40.0)
        ),
        lambda: dist.MixtureSameFamily(
            dist.Categorical(np.array([0.3, 0.7])), dist.Normal(np.array([38.0, 45.0]), 2.0)
        ),
        lambda: dist.Gamma(80.0, 2.0),
    ],
)
def test_a_prior_can_be_made_again_from_its_record(make):
    prior = make()
    call = re.sub(r"\[[\d., ]+\]", r"array(\g<0>)", described(prior))
    again = eval(call, vars(dist) | vars(dist.transforms) | {"array": np.array})
    assert type(again) is type(prior)
    for ours, theirs in zip(jax.tree.leaves(again), jax.tree.leaves(prior), strict=True):
        np.testing.assert_allclose(ours, theirs)


def test_an_improper_prior_is_refused_by_name():
    with pytest.raises(InputError, match="ImproperUniform"):
        CohortModel(priors={"K": dist.ImproperUniform(dist.constraints.positive, (), ())})


def test_a_models_settings_hold_a_truncated_priors_mean_and_sd():
    model = CohortModel(priors={"Linf": dist.TruncatedNormal(42.0, 3.0, low=30.0, high=60.0)})
    assert "Normal(loc=42, scale=3), low=30, high=60" in model.settings()["priors"]["Linf"]


@pytest.mark.parametrize("low", [0, -1])
@pytest.mark.parametrize(("name", "high"), [("K", 0.05), ("Linf", 20)])
def test_the_search_starts_inside_bounds_from_zero(bream, name, low, high):
    model = CohortModel(bounds={name: (low, high)})
    starts = model.starts(bream, np.random.default_rng(0))
    assert starts[name].min() > 0
    assert starts[name].max() <= high
    assert all(np.isfinite(values).all() for values in starts.values())


@pytest.mark.slow
def test_a_bound_from_zero_that_excludes_the_truth_gives_a_fit_that_says_so(bream):
    fit = lfbayes.fit(bream.subset(end="2020"), CohortModel(bounds={"K": (0, 0.05)}))
    assert 0 < fit.draws["K"].min() < fit.draws["K"].max() <= 0.05
    assert any(one.code == "prior_decides" and "decides K" in one for one in fit.warnings)


@pytest.mark.parametrize("form", [list, np.array, pd.Series])
def test_priors_and_bounds_take_pairs_of_any_type(form):
    model = CohortModel(priors={"M": form([1, 4])}, bounds={"K": form([0.25, 1])})
    assert model.settings()["priors"]["M"] == "LogNormal(loc=0.693147, scale=0.353647)"
    assert model.bounds["K"] == (0.25, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"K": (0.1, 1), "k": (0.2, 2)}}, "K twice"),
        ({"priors": {"strays": 0.1, "outlier_share": 0.2}}, "strays twice"),
        ({"bounds": [("K", (0.1, 1))]}, "by name"),
        ({"priors": {"t_anchor": (0.9, 0.1)}}, "-0.1 to 0.1"),
        ({"bounds": {"K": (1, 0.1)}}, r'bounds=\{"K": \(0.1, 1\)\}'),
    ],
)
def test_bounds_that_would_be_lost_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        CohortModel(**options)
