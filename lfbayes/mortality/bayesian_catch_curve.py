"""The Bayesian catch curve: a steady state fitted to all the pooled counts.

Given M, the same fit is LB-SPR's, in ``status/lbspr.py``.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from lfbayes.arrays import Floats, Numbers
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.core.regression import Scored, fit_shares, overdispersion
from lfbayes.core.selectivity import logistic
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.periods import period_of, years_pooled
from lfbayes.errors import InputError, require_positive
from lfbayes.mortality.kernels import Equilibrium, catch_shares
from lfbayes.results.draws import Uncertain, growth_draws, in_blocks, require_frequencies, stream
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64, refuses_tracers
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

CLASSES_BELOW = 12  # the model's classes begin at length 0, so these are added to the data's
END_OVER_LINF = 2  # a plus group ends beyond the largest group's Linf
END_OVER_DATA = 1.1  # and beyond the data's last edge


class SteadyState(NamedTuple):
    """A steady state fitted for every growth draw, and what a `Result` shows of it."""

    stock: Uncertain  # of `Equilibrium`
    Z: Uncertain
    overdispersion: float
    warnings: list[ResultWarning]
    columns: dict[str, Floats]


class _Pooled(NamedTuple):
    """The pooled catch, and the model's classes."""

    edges: Floats
    counts: Floats
    prior_mean: Floats


class _Biology(NamedTuple):
    """What a fit takes as known."""

    Linf: Numbers
    M_over_K: Numbers | None
    cv_Linf: float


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


@np.errstate(all="ignore")  # a draw that failed is NaN throughout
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
    central = _Biology(Linf, None if M is None else M.point / curve.point.K, cv_Linf)
    first_fit = _fit(central, pooled, pooled.prior_mean, CENTRAL_STEPS)
    dispersion = overdispersion(pooled.counts, first_fit.shares, PARAMETERS)

    effective = pooled._replace(counts=pooled.counts / dispersion)
    refit = partial(_refit, effective, first_fit.point, central)
    errors = stream(seed, "steady state").standard_normal((len(curve.draws.K), PARAMETERS))
    M_over_K = None if M is None else M.draws / curve.draws.K
    stock = Uncertain(
        point=refit(Linf, central.M_over_K, np.zeros(PARAMETERS)),
        draws=in_blocks(refit, curve.draws.Linf, M_over_K, errors),
    )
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
    columns = {
        "length": part.midpoints,
        "catch": pooled.counts,
        "fitted": first_fit.shares * pooled.counts.sum(),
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
    end = max(END_OVER_LINF * Linf, END_OVER_DATA * data.edges[-1])
    own = np.append(data.edges[:-1], end) if data.plus_group else data.edges
    below = np.linspace(0, own[0], CLASSES_BELOW, endpoint=False)
    prior_L50 = float(data.quantile(PRIOR_L50_QUANTILE))
    prior_mean = np.log([PRIOR_RATE_OVER_K, prior_L50, PRIOR_OGIVE_WIDTH])
    return _Pooled(np.append(below, own), catch, prior_mean)


def _total_rate(stock: Equilibrium, growth: Curve) -> Numbers:
    return (stock.M_over_K + stock.F_over_K) * growth.K


def _stock(parameters: Floats, biology: _Biology) -> Equilibrium:
    rate, free_L50, width = np.exp(np.moveaxis(parameters, -1, 0))
    excess = SHARPNESS * np.log(free_L50 / (HIGHEST_L50 * biology.Linf))
    L50 = free_L50 * np.exp(-np.logaddexp(0, excess) / SHARPNESS)
    # Without M the rate is Z/K, of which half is taken to be fishing.
    M, F = (rate / 2, rate / 2) if biology.M_over_K is None else (biology.M_over_K, rate)
    return Equilibrium(biology.Linf, biology.cv_Linf, M, F, L50, L50 * (1 + width))


def _fit(biology: _Biology, pooled: _Pooled, start: Floats, steps: int) -> Scored:
    def shares(parameters: Floats) -> Floats:
        caught = catch_shares(_stock(parameters, biology), pooled.edges, GROUPS)
        return np.moveaxis(caught[CLASSES_BELOW:], 0, -1)

    return fit_shares(shares, pooled.counts, start, (pooled.prior_mean, PRIOR_SD), steps)


def _refit(
    pooled: _Pooled,
    best: Floats,
    central: _Biology,
    Linf: Numbers,
    M_over_K: Numbers | None,
    errors: Floats,
) -> Equilibrium:
    """For each draw of Linf and M/K: its own optimum, moved by its standard normal ``errors``."""
    biology = _Biology(Linf, M_over_K, central.cv_Linf)
    start = best + np.zeros_like(errors)
    if M_over_K is not None:  # the data fix Z/K, so F/K starts from what M/K leaves of that
        stock = _stock(best, central)
        Z_over_K = stock.F_over_K + stock.M_over_K
        start[..., 0] = np.log(np.maximum(Z_over_K - M_over_K, LEAST_START_F * Z_over_K))
    fit = _fit(biology, pooled, start, REFIT_STEPS)
    factor = np.linalg.cholesky(
        np.where(np.isnan(fit.covariance), np.eye(PARAMETERS), fit.covariance)
    )
    stock = _stock(fit.point + (factor @ errors[..., None])[..., 0], biology)
    return Equilibrium(*np.broadcast_arrays(*stock))
