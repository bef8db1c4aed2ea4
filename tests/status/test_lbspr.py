import numpy as np
import pytest
from helpers import table
from scipy.special import expit

import lfbayes
from lfbayes import Growth
from lfbayes.core.selectivity import logistic
from lfbayes.data.binning import edges_from_midpoints
from lfbayes.mortality.kernels import Equilibrium, standing_stock
from lfbayes.runtime.precision import precise
from lfbayes.status.lbspr import spawning_ratio


def catch_shares(stock, edges, groups):
    numbers, midpoints, _ = standing_stock(stock, edges, groups)
    caught = numbers.sum(axis=1) * logistic(midpoints[:, 0], stock.L50, stock.L95)
    return caught / caught.sum()


@pytest.mark.parametrize("index", range(3))
def test_reference_lbspr(reference, index):
    """In LBSPR's simulator, the selectivity that kills lies one class above that which catches."""
    case = reference("lbspr")[index]
    midpoints = np.array(case["mid_lengths"], dtype=float)
    edges = edges_from_midpoints(midpoints)
    width = edges[1] - edges[0]
    L50 = case["selectivity_L50"]
    L95 = case["selectivity_L95"]
    F_over_K = case["M_over_K"] * case["F_over_M"]
    stock = Equilibrium(
        case["Linf"], case["cv_Linf"], case["M_over_K"], F_over_K, L50 + width, L95 + width
    )

    def selected(length):
        return expit(np.log(19) * (length - L50) / (L95 - L50))

    caught = catch_shares(stock, edges, case["groups"])
    caught = caught * selected(midpoints) / selected(midpoints - width)
    np.testing.assert_allclose(caught / caught.sum(), case["catch_proportions"], rtol=0, atol=1e-9)
    maturity = (case["maturity_L50"], case["maturity_L95"])
    SPR = precise(spawning_ratio)(
        stock, edges, maturity, case["fecundity_exponent"], case["groups"]
    )
    assert pytest.approx(case["SPR"], abs=1e-9) == SPR


def test_lbspr_recovers_its_own_steady_state():
    stock = Equilibrium(100, 0.1, 1.5, 1.5, 50, 65)
    edges = np.arange(0, 131.0, 5)
    assert precise(spawning_ratio)(stock, edges, (66, 70), b=3, groups=13) == pytest.approx(
        0.232092, abs=1e-6
    )
    data = table(edges[:-1] + 2.5, np.round(5000 * catch_shares(stock, edges, groups=21)))
    result = lfbayes.lbspr(data, Growth(Linf=100, K=0.2), m=0.3, maturity=(66, 70))
    assert {name: result.estimate[name] for name in ("F_over_M", "L50", "SPR")} == pytest.approx(
        {"F_over_M": 1, "L50": 50, "SPR": 0.232}, rel=0.05
    )
