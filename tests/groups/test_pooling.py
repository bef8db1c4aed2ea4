"""On normal likelihoods the joint posterior has a closed form, which pooling must give."""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from jax.tree_util import Partial

from lfbayes.groups.likelihoods import common_quantities, summarise
from lfbayes.groups.model import bind, own_quantities, pooling, typical_sds
from lfbayes.inference.optima import find
from lfbayes.inference.sampling import draw

PRIOR_SD = 0.3
ERROR_SD = 0.25
SEEN = np.array([0.5, 0.2, 0.6, 0.3])  # ln K in each group


def one_group(seen, error_sd):
    K = numpyro.sample("K", dist.LogNormal(0, PRIOR_SD))
    numpyro.sample("seen", dist.LogNormal(jnp.log(K), error_sd), obs=seen)


def pooled_log_k(error_sd, differ):
    starts = {"K": np.ones((1, 2))}
    components = [
        find(Partial(one_group, seen, error_sd), starts).components[0] for seen in np.exp(SEEN)
    ]
    quantities = common_quantities(components)
    summaries = [[summarise(one, np.empty(0), quantities, len(SEEN))] for one in components]
    data = pooling(summaries, quantities, typical_sds([], differ), np.zeros((len(SEEN), 1, 0)))
    rng = np.random.default_rng(1)
    sites = draw(find(*bind(data)).components, None, rng).sites()
    return np.hstack([own_quantities(data, i, sites, rng)[1] for i in range(len(SEEN))])


def test_equal_groups_count_the_prior_once():
    draws = pooled_log_k(ERROR_SD, differ=())
    precision = len(SEEN) / ERROR_SD**2 + 1 / PRIOR_SD**2
    assert np.ptp(draws, axis=1).max() == 0
    assert draws.mean() == pytest.approx(SEEN.sum() / ERROR_SD**2 / precision, abs=0.002)
    assert draws.std() == pytest.approx(precision**-0.5, rel=0.05)


def test_groups_that_show_nothing_keep_the_width_of_the_prior():
    assert pooled_log_k(100.0, differ=()).std() == pytest.approx(PRIOR_SD, rel=0.05)


def test_groups_borrow_only_as_far_as_their_own_data_are_vague():
    np.testing.assert_allclose(pooled_log_k(0.01, ["K"]).mean(axis=0), SEEN, atol=0.005)
    assert np.ptp(pooled_log_k(ERROR_SD, ["K"]).mean(axis=0)) < 0.4 * np.ptp(SEEN)
