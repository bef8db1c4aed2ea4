import jax
import numpy as np
import pytest
from helpers import finite_differences, monthly, table
from scipy import integrate, stats

import lfbayes
from lfbayes.cohort.catches import catches
from lfbayes.cohort.kernels_counts import log_likelihood
from lfbayes.pieces import Cohorts, Fishery, Spread, expected_shares
from lfbayes.runtime.precision import precise

NAMES = ("Linf", "K", "t_anchor", "C", "ts", "cv_Linf", "cv_K", "birth_sd", "Z", "F", "L50", "L95")


@precise
@jax.jit
def shares_at(values, data, escape=None):
    cohorts = Cohorts(data.born + values[2], data.years, 0.0)
    parts = lfbayes.Growth(*values[:5]), Spread(*values[5:8]), Fishery(*values[8:], escape), cohorts
    return expected_shares(*parts, data.times, data.edges)


@pytest.mark.parametrize(
    "stock",
    [{"K": 1.5}, {"K": 0.5, "C": 0.5, "ts": 0.3}, {"K": 0.15}, {"K": 0.5, "L_escape": 35.0}],
    ids=["short", "seasonal", "long", "domed"],
)
def test_the_model_predicts_fish_simulated_one_by_one(stock):
    data, truth = lfbayes.simulate(
        lfbayes.Stock(**stock, recruitment_sd=0), fish=3000, bin_width=1.5
    )
    laid_out = catches(data)
    shares = shares_at(np.array([truth[name] for name in NAMES]), laid_out, truth.get("L_escape"))
    filled = 3000 * shares * laid_out.samples[:, None] > 5
    chi_square = (laid_out.counts[filled] - 3000 * shares[filled]) ** 2 / (3000 * shares[filled])
    assert chi_square.mean() < 1.3  # 1 for an exact model


def test_gradients_match_finite_differences(bream):
    data, point = (
        catches(bream),
        np.array([42, 0.5, 0.3, 0.5, 0.55, 0.06, 0.07, 0.06, 1.75, 1, 12.6, 15.7]),
    )

    @jax.jit
    def total(values):
        return log_likelihood(
            data, shares_at(values, data) + 1e-6, dispersion=0.3, schooling=0.2
        ).sum()

    with jax.enable_x64(True):
        np.testing.assert_allclose(
            jax.grad(total)(point), finite_differences(total, point), rtol=1e-4
        )


COUNTS = np.array([3, 40, 0, 17, 1])
SHARES = np.array([0.1, 0.5, 0.001, 0.3, 0.099])


def ours(data, **options):
    padded = np.pad(SHARES, (0, len(data.classes) - 5)) * np.ones((len(data.samples), 1))
    return precise(log_likelihood)(data, padded, **options).sum()


@pytest.mark.parametrize("dispersion", [1e-3, 0.5, 40.0])
def test_the_three_families_match_scipy(dispersion):
    data, n = catches(table(np.arange(1, 6), COUNTS, monthly(1))), COUNTS.sum()
    shape = COUNTS @ COUNTS / n / dispersion
    expected = {
        "multinomial": stats.multinomial.logpmf(COUNTS, n, SHARES),
        "dirichlet_multinomial": stats.dirichlet_multinomial.logpmf(
            COUNTS, SHARES * n / dispersion, n
        ),
        "negative_binomial": stats.nbinom.logpmf(COUNTS, shape, shape / (shape + n * SHARES)).sum(),
    }
    for family, value in expected.items():
        assert ours(data, family=family, dispersion=dispersion) == pytest.approx(value, abs=1e-5)


# The curvature is taken from the counts, so the error grows as they depart from the shares.
@pytest.mark.parametrize(
    ("counts", "error"), [(np.array([31, 149, 1, 89, 30]), 0.005), (COUNTS, 0.05)]
)
def test_schooling_is_integrated_out_as_by_quadrature(counts, error):
    data = catches(table(np.arange(1, 6), counts, monthly(1), measured=counts.sum()))
    strongest = np.arange(6) == 5  # keep one basis function, so that the integral is over a line
    data = data._replace(
        basis=data.basis * strongest[:, None], information=data.information * strongest
    )

    def density(coefficient):
        landed = SHARES * np.exp(coefficient * data.basis[0, 5, :5])
        return stats.multinomial.pmf(counts, counts.sum(), landed / landed.sum()) * stats.norm.pdf(
            coefficient, 0, 0.5
        )

    exact = np.log(integrate.quad(density, -4, 4, epsabs=0)[0])
    assert ours(data, family="multinomial", schooling=0.5) == pytest.approx(exact, abs=error)
