import jax
import numpy as np
from scipy import stats

from lfbayes.parameters.parameter import FixedBeta, log_student


def test_the_fixed_beta_has_scipys_density():
    x = np.array([0.0, 0.2, 0.9])
    np.testing.assert_allclose(FixedBeta(1.0, 5.0).log_prob(x), stats.beta.logpdf(x, 1, 5), 1e-5)


def test_the_log_student_has_scipys_density_and_draws():
    prior = log_student(2.0, 0.3, 4.0)
    logarithm = stats.t(4, np.log(2), 0.3)
    x = np.array([0.5, 2.0, 7.0])
    np.testing.assert_allclose(prior.log_prob(x), logarithm.logpdf(np.log(x)) - np.log(x), 1e-5)
    draws = np.log(prior.sample(jax.random.key(0), (20_000,)))
    assert stats.kstest(draws, logarithm.cdf).statistic < 0.012
