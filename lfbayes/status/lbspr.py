"""Fitting a steady state to the pooled catch: the Bayesian catch curve, and LB-SPR."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lfbayes.core.fisher import Scored, fit_shares, overdispersion
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.core.selectivity import logistic
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.errors import InputError, require_positive
from lfbayes.results.draws import (
    Quantity,
    Uncertain,
    growth_draws,
    noise,
    propagate,
    quantity,
    stream,
)
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.padding import padded_size
from lfbayes.runtime.precision import in_float64
from lfbayes.status.kernels import Equilibrium, catch_shares, spawning_ratio
from lfbayes.status.maturity_weight import Maturity, maturity_draws

BELOW = 12  # classes added between length 0 and the data
PRIOR_SD = np.array([1.5, 0.7, 1.0])  # of the logs of the rate over K, L50, and L95 / L50 - 1


class _Pooled(NamedTuple):
    edges: Any  # from 0 to beyond every fish
    seen: Any  # 1 for the classes in which fish could be recorded
    counts: Any
    prior: Any


def bayesian_catch_curve(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    cv_Linf: float | None = None,
    pooling: Pooling = "sum",
    seed: int = 0,
) -> Result:
    """Z and logistic selectivity fitted to all the pooled counts, so that nobody picks points.

    Each growth draw gets a draw from the normal approximation of its own posterior. Fish count
    for less where the residuals are large or run together, as uneven year classes make them.

    Parameters
    ----------
    cv_Linf
        Variation of Linf among fish: the fit's own, or else 0.1.
    """
    return _steady_state(data, growth, None, None, cv_Linf, pooling, seed)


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
    """
    return _steady_state(data, growth, m, maturity, cv_Linf, pooling, seed)


@in_float64
def _steady_state(
    data: LengthFrequencies,
    growth: Fit | Curve,
    m: Any,
    maturity: Any,
    cv_Linf: float | None,
    pooling: Pooling,
    seed: int,
) -> Result:
    curve = Uncertain(*map(bertalanffy, growth_draws(growth)))
    count = len(curve.draws.K)
    said: list[str] = []
    if cv_Linf is None:  # variation in K spreads lengths too, though less at the ages that matter
        known = growth.estimate if isinstance(growth, Fit) else {}
        cv_Linf = float(np.hypot(known.get("cv_Linf", 0.1), known.get("cv_K", 0) / 2))
    require_positive(cv_Linf=cv_Linf, **{"0.45 - cv_Linf": 0.45 - cv_Linf})
    M = ripe = None
    if m is not None:
        M = quantity("M", m, count, seed)
        ripe, said = maturity_draws(maturity, curve, data.unit, seed)
    part, pooled = _pooled(data, pooling, curve.point.Linf)
    central = (curve.point, M and M.point, cv_Linf)
    first = propagate(_mode, Uncertain(central, _one(central)), pooled).point
    worth = float(overdispersion(pooled.counts, first.shares, 3))
    errors = noise((count, 3), stream(seed, "steady state"))
    weighed = pooled._replace(counts=pooled.counts / worth)
    estimate, draws = propagate(_refit, (curve, M, ripe, errors), weighed, first.point, central)
    if estimate["L50"] >= curve.point.Linf or not np.isfinite(estimate["Z"]):
        raise InputError(
            f"no steady state with Linf {curve.point.Linf:.4g} fits these lengths: selection would "
            "begin above Linf. Check the growth curve and its unit."
        )
    if worth > 10:
        said.append(
            f"The pooled lengths are far from a smooth steady state ({worth:.0f} fish are worth "
            "one), as when a few cohorts make the catch. The cohort likelihood needs no steady "
            "state."
        )
    classes = slice(BELOW, BELOW + len(part.midpoints))
    names = [name for name in ("SPR", "F_over_M", "F", "Z", "L50", "L95") if name in estimate]
    return Result(
        title="Bayesian catch curve" if m is None else "Length-based spawning potential ratio",
        unit=data.unit,
        estimate={name: estimate[name] for name in names},
        interval=intervals(draws),
        draws=draws,
        warnings=tuple(said),
        settings={"cv_Linf": cv_Linf, "pooling": pooling, "overdispersion": worth, "seed": seed},
        columns={
            "length": part.midpoints,
            "catch": pooled.counts[classes],
            "fitted": first.shares[classes] * pooled.counts.sum(),
            "captured": np.asarray(logistic(part.midpoints, estimate["L50"], estimate["L95"])),
        },
    )


def _pooled(
    data: LengthFrequencies, pooling: Pooling, Linf: float
) -> tuple[LengthFrequencies, _Pooled]:
    part = fitted_part(data)
    if part.edges[0] >= Linf:
        raise InputError(
            f"every fish is longer than Linf ({Linf:.4g}). Check the growth curve and its unit."
        )
    catch = part.pooled(pooling)
    catch *= part.sample_sizes.sum() / catch.sum()
    above, far = padded_size(len(catch) + 4, 32) - len(catch), max(2 * Linf, 1.1 * part.edges[-1])
    inner = np.append(part.edges[:-1], 0.99 * far) if part.plus_group else part.edges
    edges = np.concatenate(
        [
            np.linspace(0, inner[0], BELOW + 1)[:-1],
            inner,
            np.linspace(inner[-1], far, above + 1)[1:],
        ]
    )
    prior = np.log([2.0, float(part.quantile(0.1)), 0.25])
    return part, _Pooled(
        edges, np.pad(np.ones_like(catch), (BELOW, above)), np.pad(catch, (BELOW, above)), prior
    )


def _one(tree: Any) -> Any:
    return jax.tree.map(np.atleast_1d, tree)


def _stock(point: Any, growth: Curve, M: Any, cv_Linf: Any) -> Equilibrium:
    """The first parameter is F/K. With no M it is Z/K, of which half is taken to be fishing."""
    rate, L50, width = jnp.exp(point)
    M_over_K, F_over_K = (rate / 2, rate / 2) if M is None else (M / growth.K, rate)
    return Equilibrium(growth.Linf, cv_Linf, M_over_K, F_over_K, L50, L50 * (1 + width))


def _fit(given: Any, pooled: _Pooled, start: Any, steps: int) -> Scored:
    def shares(point: Any) -> Any:
        return catch_shares(_stock(point, *given), pooled.edges, 15) * pooled.seen

    return fit_shares(shares, pooled.counts, start, (pooled.prior, PRIOR_SD), steps)


def _mode(given: Any, pooled: _Pooled) -> Scored:
    return _fit(given, pooled, pooled.prior, 60)


def _refit(inputs: Any, pooled: _Pooled, start: Any, central: Any) -> dict[str, Any]:
    growth, M, ripe, errors = inputs
    cv_Linf = central[2]
    if M is not None:  # the data fix Z/K, so a draw's F/K starts from what its M/K leaves of that
        total = jnp.exp(start[0]) + central[1] / central[0].K
        start = start.at[0].set(jnp.log(jnp.maximum(total - M / growth.K, 0.04 * total)))
    fit = _fit((growth, M, cv_Linf), pooled, start, 4)
    stock = _stock(fit.point + jnp.linalg.cholesky(fit.covariance) @ errors, growth, M, cv_Linf)
    found = {"Z": (stock.M_over_K + stock.F_over_K) * growth.K, "L50": stock.L50, "L95": stock.L95}
    if M is None:
        return found
    SPR = spawning_ratio(
        stock, jnp.linspace(0, growth.Linf * (1 + 2.1 * cv_Linf), 61), ripe, groups=15
    )
    return found | {
        "SPR": SPR,
        "F": stock.F_over_K * growth.K,
        "F_over_M": stock.F_over_K / stock.M_over_K,
    }
