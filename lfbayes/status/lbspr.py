"""LB-SPR: the spawning potential ratio of a steady state fitted to the pooled catch."""

from dataclasses import replace

import numpy as np

from lfbayes.arguments import whole_numbers
from lfbayes.arrays import Floats, Numbers, Values
from lfbayes.core.growth import Curve
from lfbayes.core.selectivity import logistic
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.limits import require_count
from lfbayes.mortality.bayesian_catch_curve import (
    GROUPS,
    bayesian_catch_curve,
    bertalanffy_draws,
    checked_cv_linf,
    fit_steady_state,
)
from lfbayes.mortality.kernels import Equilibrium, standing_stock
from lfbayes.parameters.keywords import either_case
from lfbayes.results.draws import Quantity, in_blocks, quantity, require_frequencies
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import central, intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import CUBE_LAW, Maturity, MaturityOgive, maturity_draws
from lfbayes.warning import caution

SPR_CLASSES = 60  # over which eggs are summed
SPR_REACH = 2.1  # they end this many sd above the mean Linf, just beyond the largest group's


@either_case
@whole_numbers
@in_float64
def lbspr(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    m: Quantity,
    maturity: Maturity | None = None,
    cv_Linf: float | None = None,
    pooling: Pooling = "sum",
    draws: int | None = None,
    seed: int = 0,
) -> Result:
    """The spawning potential ratio, F/M and selectivity from the pooled counts.

    After Hordyk et al. (2016). In R: ``LBSPR::LBSPRfit``. It assumes a steady state. Of the
    biology, only M/K and Linf matter, and they dominate the error.

    Parameters
    ----------
    data
        Length frequencies, from `read`. One undated sample is enough.
    growth
        A fit, a posterior, or a curve such as ``Growth(Linf=42, K=0.5)``, in the data's unit. The
        uncertainty of a fit's draws, or of a curve whose fields are arrays, reaches the intervals.
    m
        Natural mortality per year: a number, a 95% range ``(low, high)``, an array of draws, a
        NumPyro prior, or a result that has it.
    maturity
        The length at which half are mature, or that and the one at 95%. By default it is predicted
        from Linf (Froese & Binohlan 2000).
    cv_Linf
        The coefficient of variation of Linf among fish, below 0.45: the fit's own, or else 0.1.
    pooling
        How much each sample weighs: as its fish (``"sum"``), their square root (``"sqrt"``), the
        same as any other (``"percent"``), or the time to its nearest neighbour (``"temporal"``).
    draws
        How many draws of the inputs to fit. By default all, so that they stay paired with growth's.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        SPR, F_over_M, F, Z, L50 and L95. ``table`` has the pooled ``catch`` of each ``length``,
        the ``fitted`` one, and the share ``captured``.

    Examples
    --------
    >>> data = lfbayes.example("bream")
    >>> growth = lfbayes.Growth(Linf=42, K=0.5)
    >>> round(lfbayes.lbspr(data, growth, m=0.75, maturity=22).estimate["SPR"], 1)
    0.1
    """
    require_frequencies(data)
    if m is None:
        rest = bayesian_catch_curve(data, growth, cv_Linf=cv_Linf, pooling=pooling, seed=seed)
        text = "Without `m` there is no SPR, and no use for `maturity`. This is only a catch curve."
        return replace(rest, warnings=(caution("option_unused", text), *rest.warnings))
    curve = bertalanffy_draws(growth)
    cv_Linf = checked_cv_linf(cv_Linf, growth)
    M = quantity("M", m, len(curve.draws.K), seed)
    ogive, assumptions = maturity_draws(maturity, curve, data.unit, seed)
    if draws is not None:
        require_count(2, draws=draws)
        curve, M, ogive = (one.thinned(draws) for one in (curve, M, ogive))
    fit = fit_steady_state(data, curve, M, cv_Linf, pooling, seed)
    point = _quantities(fit.stock.point, curve.point, ogive.point)
    drawn = in_blocks(_quantities, fit.stock.draws, curve.draws, ogive.draws)
    return Result(
        title="Length-based spawning potential ratio",
        unit=data.unit,
        estimate=central(point, drawn),
        interval=intervals(drawn),
        draws=drawn,
        warnings=(*assumptions, *fit.warnings),
        settings={
            "cv_Linf": cv_Linf,
            "pooling": pooling,
            "overdispersion": fit.overdispersion,
            "seed": seed,
        },
        columns=fit.columns,
    )


def _quantities(stock: Equilibrium, growth: Curve, maturity: MaturityOgive) -> dict[str, Values]:
    edges = np.linspace(0, stock.Linf * (1 + SPR_REACH * stock.cv_Linf), SPR_CLASSES + 1)
    return {
        "SPR": spawning_ratio(stock, edges, maturity, CUBE_LAW.b, GROUPS),
        "F_over_M": stock.F_over_K / stock.M_over_K,
        "F": stock.F_over_K * growth.K,
        "Z": (stock.M_over_K + stock.F_over_K) * growth.K,
        "L50": stock.L50,
        "L95": stock.L95,
    }


def spawning_ratio(
    stock: Equilibrium, edges: Floats, maturity: tuple[Numbers, Numbers], b: Numbers, groups: int
) -> Values:
    """SPR, for maturity's L50 and L95 and fecundity as length to the power ``b``.

    Each growth-type group matures at the same share of its own Linf.
    """
    fished, lengths, relative_Linf = standing_stock(stock, edges, groups)
    unfished = standing_stock(stock._replace(F_over_K=0.0), edges, groups).numbers
    eggs = lengths**b * logistic(lengths / relative_Linf, *maturity)
    return (fished * eggs).sum(axis=(0, 1)) / (unfished * eggs).sum(axis=(0, 1))
