"""The Bayesian catch curve: a steady state fitted to all the pooled counts.

Given M, the same fit is LB-SPR's, in ``status/lbspr.py``.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Floats, Numbers
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.core.regression import Scored, fit_shares, overdispersion
from lfbayes.core.selectivity import logistic
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.periods import period_of, years_pooled
from lfbayes.errors import InputError, require_positive
from lfbayes.mortality.kernels import Equilibrium, catch_shares
from lfbayes.results.draws import (
    Uncertain,
    growth_draws,
    noise,
    propagate,
    require_frequencies,
    stream,
)
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.padding import room_for
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.runtime.programs import compiled_once
from lfbayes.warning import ResultWarning, caution

GROUPS = 15  # growth-type groups, which stand in for a normal distribution of Linf
DEFAULT_CV_LINF = 0.1  # where no fit has estimated it
HIGHEST_CV_LINF = 0.45  # at 0.5 the smallest group's Linf would be zero

# Three logs are fitted, under normal priors: of a rate over K, of L50, and of L95 / L50 - 1.
# The rate is F if M is given, and otherwise Z.
PARAMETERS = 3
PRIOR_RATE_OVER_K = 2.0
PRIOR_L50_QUANTILE = 0.1  # of the lengths caught
PRIOR_OGIVE_WIDTH = 0.25
PRIOR_SD = np.array([1.5, 0.7, 1.0])
# Where the catch peaks near Linf, an ogive that never levels off would fit as well. So L50 bends
# to stay under this share of Linf, as in LB-SPR.
HIGHEST_L50 = 0.95
SHARPNESS = 50
LONGEST_MEDIAN = 1.15  # of the catch, as a share of Linf

CENTRAL_STEPS = 60  # of Fisher scoring, from the prior's centre
REFIT_STEPS = 4  # for each draw, which starts at the central fit
LEAST_START_F = 0.04  # a draw's F starts at no less than this share of Z, so that it has a log
HIGH_OVERDISPERSION = 10  # beyond this, a warning doubts the steady state

# The model's classes run from length 0 to beyond every fish, so empty ones are added to the data's.
CLASSES_BELOW = 12
FEWEST_CLASSES_ABOVE = 4
SMALLEST_SHAPE = 52  # more are added above, up to this or twice this, so that few shapes compile
END_OVER_LINF = 2  # the last edge is beyond the largest group's Linf
END_OVER_DATA = 1.1  # and beyond the data's last edge
PLUS_GROUP_END = 0.99  # a plus group ends at this share of the last edge


class SteadyState(NamedTuple):
    """A steady state fitted for every growth draw, and what a `Result` shows of it."""

    stock: Uncertain  # of `Equilibrium`
    Z: Uncertain
    overdispersion: float
    warnings: list[ResultWarning]
    columns: dict[str, Floats]


class _Pooled(NamedTuple):
    """The pooled catch in the model's classes."""

    edges: Floats
    recorded: Floats  # 1 for the data's own classes, and 0 for those added
    counts: Floats
    prior_mean: Floats


class _Biology(NamedTuple):
    """What a fit takes as known."""

    growth: Curve
    M: Numbers | None
    cv_Linf: Numbers


@refuses_tracers("catch_curve_z")
@in_float64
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
    data
        Length frequencies, from `read`. One undated sample is enough.
    growth
        A fit, a posterior, or a curve such as ``Growth(Linf=42, K=0.5)``, in the data's unit. The
        uncertainty of a fit's draws, or of a curve whose fields are arrays, reaches the intervals.
    cv_Linf
        The coefficient of variation of Linf among fish, below 0.45: the fit's own, or else 0.1.
    pooling
        How much each sample weighs: as its fish (``"sum"``), their square root (``"sqrt"``), the
        same as any other (``"percent"``), or the time to its nearest neighbour (``"temporal"``).
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        Z per year, L50 and L95. ``table`` has the pooled ``catch`` of each ``length``, the
        ``fitted`` one, and the share ``captured``.
    """
    require_frequencies(data)
    curve = bertalanffy_draws(growth)
    cv_Linf = checked_cv_linf(cv_Linf, growth)
    fit = fit_steady_state(data, curve, None, cv_Linf, pooling, seed)
    central, drawn = fit.stock
    draws = {"L50": drawn.L50, "L95": drawn.L95, "Z": fit.Z.draws}
    return Result(
        title="Bayesian catch curve",
        unit=data.unit,
        estimate={"Z": fit.Z.point, "L50": central.L50, "L95": central.L95},
        interval=intervals(draws),
        draws=draws,
        warnings=tuple(fit.warnings),
        settings={
            "cv_Linf": cv_Linf,
            "pooling": pooling,
            "overdispersion": fit.overdispersion,
            "seed": seed,
            "period": period_of(data),
        },
        columns=fit.columns,
    )


def bertalanffy_draws(growth: Fit | Curve) -> Uncertain:
    """As `growth_draws`, with each curve turned into a plain von Bertalanffy one."""
    curve = growth_draws(growth)
    return Uncertain(bertalanffy(curve.point), bertalanffy(curve.draws))


def checked_cv_linf(cv_Linf: float | None, growth: Fit | Curve) -> float:
    """The variation of Linf among fish: as given, or the fit's, or the default."""
    if cv_Linf is None:
        known = growth.estimate if isinstance(growth, Fit) else {}
        # Variation in K spreads lengths too, though less at the ages that matter.
        cv_Linf = float(np.hypot(known.get("cv_Linf", DEFAULT_CV_LINF), known.get("cv_K", 0) / 2))
    require_positive(cv_Linf=cv_Linf)
    if cv_Linf >= HIGHEST_CV_LINF:
        raise InputError(
            f"cv_Linf, the variation of Linf among fish, must be below {HIGHEST_CV_LINF}, not "
            f"{cv_Linf:g}. It is a share, and usually near {DEFAULT_CV_LINF}."
        )
    return float(cv_Linf)


def fit_steady_state(
    data: LengthFrequencies,
    curve: Uncertain,
    M: Uncertain | None,
    cv_Linf: float,
    pooling: Pooling,
    seed: int,
) -> SteadyState:
    """The steady state that best fits the pooled counts, and a posterior draw for each growth draw.

    Without ``M``, only the sum of the stock's two rates has a meaning.
    """
    Linf = curve.point.Linf
    part = fitted_part(data)
    pooled = _pool(part, pooling, Linf)
    central = _Biology(curve.point, None if M is None else M.point, cv_Linf)
    first_fit = _fit_from_prior(central, pooled)
    dispersion = overdispersion(pooled.counts, first_fit.shares, PARAMETERS)

    errors = noise((len(curve.draws.K), PARAMETERS), stream(seed, "steady state"))
    effective = pooled._replace(counts=pooled.counts / dispersion)
    stock = propagate(_refit, (curve, M, errors), effective, first_fit.point, central)
    Z = Uncertain(_total_rate(stock.point, curve.point), _total_rate(stock.draws, curve.draws))
    if not np.isfinite(Z.point):
        raise InputError(
            f"no steady state with Linf {Linf:.4g} fits these lengths. Check the growth curve and "
            "its unit."
        )
    warnings = years_pooled(data)
    if dispersion > HIGH_OVERDISPERSION:
        text = (
            f"The pooled lengths are far from a smooth steady state: they scatter {dispersion:.0f} "
            "times as much as chance would make them. A few cohorts may make the catch, or Linf "
            "may be wrong."
        )
        warnings.append(caution("no_steady_state", text))
    recorded = pooled.recorded > 0
    columns = {
        "length": part.midpoints,
        "catch": pooled.counts[recorded],
        "fitted": first_fit.shares[recorded] * pooled.counts.sum(),
        "captured": logistic(part.midpoints, stock.point.L50, stock.point.L95),
    }
    return SteadyState(stock, Z, dispersion, warnings, columns)


def _pool(data: LengthFrequencies, pooling: Pooling, Linf: float) -> _Pooled:
    if data.edges[0] >= Linf or data.quantile(0.5) > LONGEST_MEDIAN * Linf:
        raise InputError(
            f"most fish are longer than Linf ({Linf:.4g}). Check the growth curve and its unit."
        )
    catch = data.pooled(pooling)
    catch *= data.sample_sizes.sum() / catch.sum()
    classes_above = room_for(len(catch) + FEWEST_CLASSES_ABOVE, SMALLEST_SHAPE) - len(catch)
    end = max(END_OVER_LINF * Linf, END_OVER_DATA * data.edges[-1])
    own = np.append(data.edges[:-1], PLUS_GROUP_END * end) if data.plus_group else data.edges
    below = np.linspace(0, own[0], CLASSES_BELOW + 1)[:-1]
    above = np.linspace(own[-1], end, classes_above + 1)[1:]
    padding = (CLASSES_BELOW, classes_above)
    prior_L50 = float(data.quantile(PRIOR_L50_QUANTILE))
    return _Pooled(
        edges=np.concatenate([below, own, above]),
        recorded=np.pad(np.ones_like(catch), padding),
        counts=np.pad(catch, padding),
        prior_mean=np.log([PRIOR_RATE_OVER_K, prior_L50, PRIOR_OGIVE_WIDTH]),
    )


def _total_rate(stock: Equilibrium, growth: Curve) -> Numbers:
    return (stock.M_over_K + stock.F_over_K) * growth.K


def _stock(parameters: Array, biology: _Biology) -> Equilibrium:
    rate, free_L50, width = jnp.exp(parameters)
    highest = HIGHEST_L50 * biology.growth.Linf
    L50 = free_L50 * jnp.exp(-jax.nn.softplus(SHARPNESS * jnp.log(free_L50 / highest)) / SHARPNESS)
    if biology.M is None:  # the rate is Z/K, of which half is taken to be fishing
        M_over_K: Numbers = rate / 2
        F_over_K = rate / 2
    else:
        M_over_K = biology.M / biology.growth.K
        F_over_K = rate
    L95 = L50 * (1 + width)
    return Equilibrium(biology.growth.Linf, biology.cv_Linf, M_over_K, F_over_K, L50, L95)


def _fit(biology: _Biology, pooled: _Pooled, start: AnyArray, steps: int) -> Scored:
    def shares(parameters: Array) -> Array:
        return catch_shares(_stock(parameters, biology), pooled.edges, GROUPS) * pooled.recorded

    return fit_shares(shares, pooled.counts, start, (pooled.prior_mean, PRIOR_SD), steps)


@compiled_once
def _fit_from_prior(biology: _Biology, pooled: _Pooled) -> Scored:
    return _fit(biology, pooled, pooled.prior_mean, CENTRAL_STEPS)


def _refit(
    draw: tuple[Curve, Numbers | None, Array], pooled: _Pooled, start: Array, central: _Biology
) -> Equilibrium:
    """One draw of growth and M: its own optimum, moved by its standard normal ``errors``."""
    growth, M, errors = draw
    biology = _Biology(growth, M, central.cv_Linf)
    if M is not None:  # the data fix Z/K, so a draw's F/K starts from what its M/K leaves of that
        central_stock = _stock(start, central)
        Z_over_K = central_stock.F_over_K + central_stock.M_over_K
        F_over_K = jnp.maximum(Z_over_K - M / growth.K, LEAST_START_F * Z_over_K)
        _, log_L50, log_width = start
        start = jnp.array([jnp.log(F_over_K), log_L50, log_width])
    fit = _fit(biology, pooled, start, REFIT_STEPS)
    return _stock(fit.point + jnp.linalg.cholesky(fit.covariance) @ errors, biology)
