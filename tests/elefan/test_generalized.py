"""Pauly's generalized curve in ELEFAN, on fish that are simulated here from its formula."""

import numpy as np
import pytest
from helpers import monthly

import lfbayes
from lfbayes import Elefan, InputError

LINF, K, BIRTH, D = 50.0, 0.9, 0.3, 0.6
BOUNDS = {"Linf": (42, 60), "K": (0.3, 2)}


@pytest.fixture(scope="module")
def stock():
    rng = np.random.default_rng(0)
    dates = monthly(12)
    edges = np.arange(0, 56.0)
    counts = []
    for day in (dates - np.datetime64("2020-01-01")).astype(int):
        ages = (day / 366 - BIRTH) % 1 + rng.integers(0, 4, 3000)
        mean = LINF * (1 - np.exp(-K * D * ages)) ** (1 / D)
        counts.append(np.histogram(rng.normal(mean, 0.8), edges)[0])
    return lfbayes.LengthFrequencies(edges=edges, counts=counts, dates=dates)


def model(**bounds):
    return Elefan(seasonal=False, window=7, max_age=4, bounds=BOUNDS | bounds)


def test_a_given_exponent_recovers_the_stock_where_the_plain_curve_cannot(stock):
    result = lfbayes.fit(stock, model(D=(D, D)))
    assert isinstance(result.growth, lfbayes.GeneralizedGrowth)
    assert result.estimate["Linf"] == pytest.approx(LINF, rel=0.05)
    assert result.estimate["K"] == pytest.approx(K, rel=0.06)
    ages = np.arange(0.5, 4, 0.5)
    true_lengths = LINF * (1 - np.exp(-K * D * ages)) ** (1 / D)
    lengths = lfbayes.length_at(result.growth, BIRTH + ages)
    np.testing.assert_allclose(lengths, true_lengths, atol=1)  # one class
    assert result.Rn == lfbayes.score(lfbayes.restructure(stock, 7), result.growth, max_age=4)
    assert result.Rn > 1.2 * lfbayes.fit(stock, model(D=(1, 1))).Rn


def test_a_searched_exponent_is_found_and_warned_of(stock):
    result = lfbayes.fit(stock, model(D=(0.3, 1)))
    assert result.estimate["D"] == pytest.approx(D, abs=0.07)
    assert "exponent_searched" in [warning.code for warning in result.warnings]


def test_a_scan_holds_the_exponent_fixed(stock):
    scan = lfbayes.k_scan(stock, model(D=(D, D)), Linf=LINF)
    assert scan.estimate["K"] == pytest.approx(K, rel=0.03)
    with pytest.raises(InputError, match="holds D fixed"):
        lfbayes.k_scan(stock, Elefan(curve="generalized"), Linf=LINF)


@pytest.mark.slow
def test_the_exponent_survives_resampling_sampling_and_saving(stock, tmp_path):
    posterior = lfbayes.sample(stock, model(D=(0.3, 1)), draws=50, chains=2, progress=False)
    assert np.median(posterior.draws["D"]) == pytest.approx(D, abs=0.1)
    lfbayes.save(posterior, tmp_path / "fit.nc")
    assert lfbayes.load(tmp_path / "fit.nc").growth == posterior.growth
