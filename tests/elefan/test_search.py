import numpy as np
import pytest

import lfbayes
from lfbayes.elefan.search import search


def test_every_point_found_has_its_own_score(bream):
    peaks = lfbayes.restructure(bream, 7)
    problem = lfbayes.Elefan(window=7).problem(bream, {})
    [found] = search([problem], np.random.default_rng(4))
    expected = lfbayes.score(peaks, problem.growth(found.points))
    np.testing.assert_allclose(10**found.scores / 10, expected, rtol=1e-12)


@pytest.mark.parametrize("seeds", [3, pytest.param(10, marks=pytest.mark.slow)])
def test_every_seed_finds_one_of_albas_two_highest_optima(alba, seeds):
    model = lfbayes.Elefan(window=7)
    assert min(lfbayes.fit(alba, model, seed=seed).Rn for seed in range(seeds)) > 0.79
