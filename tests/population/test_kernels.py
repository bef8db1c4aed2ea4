"""Numbers at age, against closed forms."""

import jax
import numpy as np
import pytest

import lfbayes
from lfbayes.population import kernels
from lfbayes.population.kernels import MIDPOINTS, Biology

LINF, K, M = 50.0, 0.5, 0.6
LENGTH = MIDPOINTS * LINF


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


def life(curves, steepness=0.7):
    growth = lfbayes.Growth(Linf=np.full(2, LINF), K=np.full(2, K))
    biology = Biology(
        growth, np.full(2, M), 0.0, 0.03, 0.03, 0.0, LINF, MIDPOINTS**3, LENGTH > 30, steepness
    )
    return jax.jit(kernels.life_table, static_argnums=(2, 3))(
        biology, 1.0 * np.array(curves), 12, 4
    )


@pytest.mark.parametrize("F", [0.0, 0.3, 1.5])
def test_spr_is_that_of_a_fish_followed_through_its_life(F):
    ages, step = np.linspace(0, 30, 30_000, retstep=True)
    length = -LINF * np.expm1(-K * ages)
    eggs = length**3 * (length > 30) * np.exp(-M * ages)
    expected = np.average(np.exp(-F * step * np.cumsum(length > 20)), weights=eggs)
    found = jax.jit(kernels.spawning_ratio)(life([LENGTH > 20]), np.array([F]))
    assert found == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("F", [0.0, 0.4])
def test_a_steady_state_is_beverton_and_holts_and_stays(F):
    table, rates = life([LENGTH > 20]), np.array([F])

    @jax.jit
    def years():
        state = kernels.steady_state(table, rates)
        later, _ = kernels.live_a_year(table, kernels.with_recruits(table, state, 0.0), rates)
        return kernels.spawning_ratio(table, rates), state, later

    SPR, state, later = jax.tree.map(np.asarray, years())
    assert state.spawners == pytest.approx((4 * 0.7 * SPR - 0.3) / (5 * 0.7 - 1), rel=1e-6)
    assert later.spawners == pytest.approx(state.spawners, rel=1e-6)
    np.testing.assert_allclose(later.numbers[:, 1:], state.numbers[:, 1:], rtol=1e-6)


def test_f_follows_from_baranovs_catch():
    table = life([np.ones_like(LENGTH), LENGTH > 35])

    @jax.jit
    def there_and_back(F, times):
        numbers = kernels.steady_state(table, F).numbers
        catch = F * kernels.catch_per_f(table, kernels.live_a_year(table, numbers, F)[1].alive)
        return kernels.f_that_takes(table, numbers, times * catch)

    for F in np.array([[0.02, 0.05], [0.5, 0.0], [0.4, 0.6]]):
        np.testing.assert_allclose(there_and_back(F, 1.0), F, rtol=0.02)
    assert there_and_back(F, 1000.0).sum() <= 2 + 4 * M
