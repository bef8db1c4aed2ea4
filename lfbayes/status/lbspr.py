"""LB-SPR: the spawning potential ratio of a steady state fitted to the pooled catch."""

import jax.numpy as jnp

from lfbayes.arrays import Numbers
from lfbayes.core.growth import Curve
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.mortality.bayesian_catch_curve import (
    GROUPS,
    bayesian_catch_curve,
    bertalanffy_draws,
    checked_cv_linf,
    fit_steady_state,
)
from lfbayes.mortality.kernels_steady_state import Equilibrium
from lfbayes.results.draws import Quantity, propagate, quantity
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.kernels import spawning_ratio
from lfbayes.status.maturity_weight import CUBE_LAW, Maturity, MaturityOgive, maturity_draws

SPR_CLASSES = 60  # over which eggs are summed
SPR_REACH = 2.1  # they end this many sd above the mean Linf, just beyond the largest group's


@in_float64
def lbspr(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    m: Quantity,
    maturity: Maturity | None = None,
    cv_Linf: float | None = None,
    pooling: Pooling = "sum",
    seed: int = 0,
) -> Result:
    """SPR, F/M and selectivity from the pooled counts (Hordyk et al. 2016). In R: ``LBSPRfit``.

    Only M/K and Linf matter of the biology, and they dominate the error. ``maturity`` is as for
    `stock_status`, and the rest as for `bayesian_catch_curve`.

    Returns
    -------
    SPR, F_over_M, F, Z, L50 and L95. ``table`` has the pooled and the fitted catch of each class.
    """
    if m is None:  # without M there is no SPR, and what remains is the catch curve
        return bayesian_catch_curve(data, growth, cv_Linf=cv_Linf, pooling=pooling, seed=seed)
    curve = bertalanffy_draws(growth)
    cv_Linf = checked_cv_linf(cv_Linf, growth)
    M = quantity("M", m, len(curve.draws.K), seed)
    ogive, assumptions = maturity_draws(maturity, curve, data.unit, seed)
    fit = fit_steady_state(data, curve, M, cv_Linf, pooling, seed)
    point, draws = propagate(_quantities, (fit.stock, curve, ogive))
    point["Z"] = fit.Z.point
    draws["Z"] = fit.Z.draws
    return Result(
        title="Length-based spawning potential ratio",
        unit=data.unit,
        estimate={name: point[name] for name in ("SPR", "F_over_M", "F", "Z", "L50", "L95")},
        interval=intervals(draws),
        draws=draws,
        warnings=(*assumptions, *fit.warnings),
        settings={
            "cv_Linf": cv_Linf,
            "pooling": pooling,
            "overdispersion": fit.overdispersion,
            "seed": seed,
        },
        columns=fit.columns,
    )


def _quantities(draw: tuple[Equilibrium, Curve, MaturityOgive]) -> dict[str, Numbers]:
    stock, growth, maturity = draw
    edges = jnp.linspace(0, stock.Linf * (1 + SPR_REACH * stock.cv_Linf), SPR_CLASSES + 1)
    return {
        "SPR": spawning_ratio(stock, edges, maturity, CUBE_LAW.b, GROUPS),
        "F_over_M": stock.F_over_K / stock.M_over_K,
        "F": stock.F_over_K * growth.K,
        "L50": stock.L50,
        "L95": stock.L95,
    }
