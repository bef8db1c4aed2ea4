import jax
import numpy as np
import pytest
from helpers import finite_differences
from hypothesis import given, settings
from hypothesis import strategies as st

import lfbayes
from lfbayes import Growth
from lfbayes.core import per_recruit as core
from lfbayes.data.binning import edges_from_midpoints
from lfbayes.runtime.precision import precise


def peer_life(case):
    middle = np.array(case["mid_lengths"], dtype=float)
    mature = 1 / (1 + np.exp(-np.log(9) * (middle - case["maturity_L50"]) / case["maturity_width"]))
    growth = Growth(Linf=case["Linf"], K=case["K"])
    return precise(jax.jit(core.schedule))(
        growth, edges_from_midpoints(middle), case["selectivity"], mature, case["a"], case["b"]
    )


@pytest.mark.parametrize("index", range(3))
def test_reference_beverton_holt(reference, index):
    case = reference("yield")["beverton_holt"][index]
    options = {name: case[name] for name in ("Lc", "Lr", "Winf", "t0", "F")}
    result = lfbayes.yield_per_recruit(
        Growth(Linf=case["Linf"], K=case["K"]), m=case["M"], **options
    )
    for name, values in result.table.items():
        if not name.endswith(("E", "_low", "_high")):
            np.testing.assert_allclose(
                values, case.get(name) or case[f"{name}_per_recruit"], rtol=1e-9
            )
    expected = {name: value for name, value in case["reference_points"].items() if value}
    assert {name: result.estimate[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert result.estimate["E_05"] == pytest.approx(
        expected["F_05"] / (expected["F_05"] + case["M"])
    )


@pytest.mark.parametrize(("index", "exact_yield"), [(0, 415.222038), (1, 204.617393)])
def test_reference_thompson_bell(reference, index, exact_yield):
    case = reference("yield")["thompson_bell"][index]
    life, M = peer_life(case), case["M"]

    @precise
    @jax.jit
    def found(life, M, rates):
        def by_jones(F):
            return core.thompson_bell(life, M, F, jones=True)

        exact = jax.vmap(lambda F: core.thompson_bell(life, M, F))(np.array([0.5, 50]))
        return jax.vmap(by_jones)(rates), core.reference_points(by_jones, M, most=8), exact

    curves, points, exact = found(life, M, case["F"])
    for name in ("catch", "yield", "biomass", "spawning_biomass", "SPR"):
        scale = 1 if name == "SPR" else case["recruits"]
        np.testing.assert_allclose(curves[name] * scale, case[name], rtol=1e-9)
    expected = case["reference_points"]
    assert {name: points[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert case["recruits"] * exact["yield"][0] == pytest.approx(exact_yield)
    assert 0 < exact["SPR"][1] < 0.1


@settings(max_examples=10)
@given(st.floats(0.2, 1.5), st.floats(0.2, 0.7))
def test_a_steep_ogive_gives_the_knife_edge_model(M, share):
    growth, Lc = Growth(Linf=60, K=0.4), round(60 * share)
    knife = lfbayes.yield_per_recruit(growth, m=M, Lc=Lc, Winf=60**3, F=[0.3, 1.0]).table
    ogive = lfbayes.thompson_bell(growth, m=M, selection=(Lc, Lc + 0.01), F=[0.3, 1.0]).table
    np.testing.assert_allclose(ogive["yield"], knife["yield"], rtol=0.01)


def test_reference_points_have_true_gradients():
    @precise
    @jax.jit
    def F01(x):
        return core.reference_points(
            lambda F: core.beverton_holt(Growth(x[0], x[1]), x[2], F, x[3]), x[2]
        )["F_01"]

    point = np.array([60, 0.4, 0.6, 20])
    with jax.enable_x64(True):
        np.testing.assert_allclose(
            jax.grad(F01)(point), finite_differences(F01, point, 1e-4), rtol=2e-3
        )
