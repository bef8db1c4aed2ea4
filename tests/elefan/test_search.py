import jax
import numpy as np
import pytest
from scipy import stats

import lfbayes
from lfbayes.elefan.rounds import uniform
from lfbayes.elefan.search import search_on_device, search_on_host


@pytest.fixture(scope="module")
def problem(bream):
    return lfbayes.Elefan(window=7).problem(bream, lfbayes.restructure(bream, 7), {})


@pytest.fixture(scope="module")
def found(problem):
    [population] = search_on_device([problem.only(0)], np.random.default_rng(4))
    return population


def test_the_compiled_search_ends_where_numpys_does(problem, found):
    expected = search_on_host(problem, np.random.default_rng(4))
    np.testing.assert_allclose(found.points, expected.points, atol=1e-9)


def test_every_point_found_has_its_own_score(bream, problem, found):
    expected = lfbayes.score(lfbayes.restructure(bream, 7), problem.growth(found.points))
    np.testing.assert_allclose(10**found.scores / 10, expected, rtol=1e-12)


def test_random_numbers_are_uniform_unrelated_and_the_same_in_float32():
    draws = [uniform(np.array(seed, np.uint32), (2048, 5)) for seed in (0, 1, 2**32 - 1)]
    columns = np.hstack(draws)
    assert stats.kstest(columns.ravel(), "uniform").pvalue > 0.001
    with_next_row = np.hstack([columns[:-1], columns[1:]])
    assert np.abs(np.corrcoef(with_next_row.T) - np.eye(30)).max() < 4.5 / np.sqrt(2048)
    np.testing.assert_array_equal(
        jax.jit(uniform, static_argnums=1)(np.uint32(1), (2048, 5)), draws[1]
    )
