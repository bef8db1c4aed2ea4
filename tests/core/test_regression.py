import numpy as np
from scipy.optimize import curve_fit

from lfbayes.core.regression import fit_model

X = np.linspace(0, 3, 20)[:, None]


def decay(x, log_level, rate):
    return np.exp(log_level - rate * x)


def test_each_fit_is_scipys_and_one_that_fails_harms_no_other():
    observed = decay(X, 1, np.array([0.5, 1, 2])) + np.random.default_rng(0).normal(0, 0.1, (20, 3))
    observed[0, 2] = np.nan
    start = np.zeros((2, 3))
    prior = start, np.full(2, 1e6)
    fit = fit_model(lambda point: decay(X, *point), observed, lambda _: 0.01, start, prior, 60)
    assert np.isnan(fit.point[:, 2]).all()
    for i in range(2):
        point, covariance = curve_fit(
            decay, X.ravel(), observed[:, i], sigma=0.1, absolute_sigma=True
        )
        np.testing.assert_allclose(fit.point[:, i], point, atol=1e-4)
        np.testing.assert_allclose(fit.covariance[i], covariance, rtol=1e-3)
