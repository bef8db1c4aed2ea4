"""On a real GPU: ``make test-gpu``, or ``python benchmarks/many_stocks.py --device gpu``."""

import jax
import numpy as np
import pytest
from helpers import BREAM, BREAM_FILE, assert_same_answer, small_stocks

import lfbayes

pytestmark = pytest.mark.gpu
PRECISIONS = pytest.mark.parametrize("precision", ["float64", "float32"])


@pytest.fixture(autouse=True)
def a_gpu():
    if jax.default_backend() != "gpu":
        pytest.fail("JAX finds no GPU: this needs an NVIDIA driver and the [cuda] extra")


def test_scores(bream):
    peaks, curves = lfbayes.restructure(bream), BREAM._replace(K=np.geomspace(0.1, 3, 5000))
    for function in (lfbayes.score, lfbayes.smooth_score):
        with lfbayes.using("gpu"):
            found = function(peaks, curves)
        np.testing.assert_allclose(found, function(peaks, curves), rtol=1e-9)


@PRECISIONS
def test_searches(precision):
    stocks = small_stocks(4)
    with lfbayes.using("gpu", precision=precision):
        found = lfbayes.fit_many(stocks, lfbayes.Elefan())
    expected = lfbayes.fit_many(stocks, lfbayes.Elefan())
    assert [fit.Rn for fit in found] == pytest.approx([fit.Rn for fit in expected], rel=0.02)


@PRECISIONS
@pytest.mark.parametrize("engine", ["fit_many", "sample_many"])
def test_likelihoods(engine, precision):
    stocks, many = small_stocks(4), getattr(lfbayes, engine)
    with lfbayes.using("gpu", precision=precision):
        found = many(stocks)
    for pair in zip(found, many(stocks), strict=True):
        assert_same_answer(*pair, sds=0.3)


def test_a_bootstrap(bream):
    with lfbayes.using("gpu"):
        found = lfbayes.bootstrap(bream, lfbayes.Elefan(), resamples=200)
    assert_same_answer(found, lfbayes.bootstrap(bream, lfbayes.Elefan(), resamples=200), sds=0.5)


def test_the_command_takes_files_in_step(run):
    status, out, _ = run("fit", BREAM_FILE, "missing.csv", BREAM_FILE, "--device", "gpu", "--json")
    first, failed, second = out.splitlines()
    assert status == 2 and first == second and '"error"' in failed
