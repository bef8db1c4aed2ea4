"""The bells of gillnets, hooks and traps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lfbayes import InputError
from lfbayes.core import selectivity
from lfbayes.parameters.selections import selection_family

LENGTHS = np.linspace(0.5, 80, 160)


def bell(lengths, peak, sd):
    return stats.norm.pdf(lengths, peak, sd) / stats.norm.pdf(peak, peak, sd)


def test_each_family_is_its_formula():
    meshes = sum(bell(LENGTHS, 20 * size, 3 * size) for size in (1, 1.2, 1.6))
    falling = 0.2 + 0.8 * bell(np.maximum(LENGTHS, 35), 35, 9)
    for curve, expected in [
        (selectivity.normal(30.0, 5.0), bell(LENGTHS, 30, 5)),
        (selectivity.lognormal(30.0, 0.2), bell(np.log(LENGTHS), np.log(30), 0.2)),
        (selectivity.two_sided(30.0, 4.0, 9.0), bell(LENGTHS, 30, np.where(LENGTHS < 30, 4, 9))),
        (
            selectivity.double_normal(30.0, 4.0, 9.0, 5.0, 0.2),
            np.where(LENGTHS < 30, bell(LENGTHS, 30, 4), falling),
        ),
        (selection_family("Meshes:60:50:80").build(20.0, 3.0), meshes / meshes.max()),
    ]:
        np.testing.assert_allclose(curve(LENGTHS), expected, atol=2e-3)


@given(st.floats(10, 60), st.floats(0.05, 0.4))
def test_a_bell_passes_through_its_own_l50_and_l95(peak, width):
    for curve in (selectivity.normal(peak, width * peak), selectivity.lognormal(peak, width)):
        np.testing.assert_allclose([curve(curve.L50), curve(curve.L95)], [0.5, 0.95], atol=1e-4)
        lengths = np.linspace(0, 2 * peak, 400)
        found = selectivity.first_reaching(0.5, lengths, 3 * curve(lengths))
        assert float(found) == pytest.approx(float(curve.L50), rel=5e-3)


@pytest.mark.parametrize("name", ["meshes", "meshes:50:wide", "meshes:0:60"])
def test_meshes_need_their_sizes(name):
    with pytest.raises(InputError, match="meshes:50:60:70"):
        selection_family(name)
