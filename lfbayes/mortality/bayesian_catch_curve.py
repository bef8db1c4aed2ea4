"""The Bayesian catch curve: a steady state fitted to all the pooled counts.

Given M, the same fit is LB-SPR's, in ``status/lbspr.py``.
"""

from typing import NamedTuple

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.core.regression import Fitted, fit_shares, overdispersion
from lfbayes.core.selectivity import logistic
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.periods import period_of, years_pooled
from lfbayes.errors import InputError, require_positive
from lfbayes.mortality.kernels import (
    Equilibrium,
    decay_in_classes,
    growth_type_groups,
    numbers_in_classes,
)
from lfbayes.results.draws import (
    Uncertain,
    growth_draws,
    implausible_linf,
    in_blocks,
    require_fish_below,
    require_frequencies,
    stream,
)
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
PRIOR_RATE_OVER_K = 2.0
PRIOR_L50_QUANTILE = 0.1  # of the lengths caught
PRIOR_OGIVE_WIDTH = 0.25
PRIOR_SD = np.array([1.5, 0.7, 1.0])
# Where the catch peaks near Linf, an ogive that never levels off would fit as well. So L50 bends
# to stay under this share of Linf, as in LB-SPR.
HIGHEST_L50 = 0.95
SHARPNESS = 50

CENTRAL_STEPS = 60  # of Fisher scoring, from the prior's centre
REFIT_STEPS = 4  # for each draw, which starts at the central fit
LEAST_START_F = 0.04  # a draw's F starts at no less than this share of Z, so that it has a log
HIGH_OVERDISPERSION = 10  # beyond this, a warning doubts the steady state

CLASSES_BELOW = 12  # added to the data's, from length 0, since fish die there too
PLUS_GROUP_END = 2  # times Linf, which is beyond the largest group's


class SteadyState(NamedTuple):
    """A steady state fitted for every growth draw, and what a `Result` shows of it."""

    stock: Uncertain  # of `Equilibrium`
    Z: Uncertain
    overdispersion: float
    warnings: list[ResultWarning]
    columns: dict[str, Floats]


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
    """Z and logistic selectivity, fitted to all the pooled counts with no points to choose.

    Each growth draw gets a draw from the normal approximation of its own posterior. Fish count
    for less where the residuals are large or run together, as uneven year classes make them.

    Parameters
    ----------
    data
        Length frequencies, from `read`. One undated sample is enough.
    growth
        A fit, a posterior, or a curve in the data's unit. Any draws reach the intervals.
    cv_Linf
        The coefficient of variation of Linf among fish, below 0.45: the fit's own, or else 0.1.
    pooling
        How samples are weighted: ``"sum"``, ``"sqrt"``, ``"percent"`` or ``"temporal"``.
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
    require_fish_below(data, Linf)
    part = fitted_part(data)
    catch = part.pooled(pooling)
    catch *= part.sample_sizes.sum() / catch.sum()
    edges = np.append(np.linspace(0, part.edges[0], CLASSES_BELOW, endpoint=False), part.edges)
    if part.plus_group:
        edges[-1] = max(PLUS_GROUP_END * Linf, edges[-1])
    prior_L50 = float(part.quantile(PRIOR_L50_QUANTILE))
    prior_mean = np.log([[PRIOR_RATE_OVER_K], [prior_L50], [PRIOR_OGIVE_WIDTH]])
    model = _Model(edges, cv_Linf, prior_mean)

    Linfs, K, *_ = curve.joined  # the central values come first, and then the draws
    M_over_K = None if M is None else M.joined / K
    central = Linfs[:1], None if M_over_K is None else M_over_K[:1]
    first = model.fit(*central, catch, prior_mean, CENTRAL_STEPS)
    if not np.isfinite(first.point).all():
        raise InputError(
            f"no steady state with Linf {Linf:.4g} fits these lengths. Check the growth curve and "
            "its unit."
        )
    dispersion = overdispersion(catch, first.expected.ravel(), len(prior_mean))

    starts = np.repeat(first.point, len(K), axis=1)
    if M_over_K is not None:  # the data fix Z/K, so F/K starts from what a draw's M/K leaves of it
        Z_over_K = np.exp(first.point[0]) + M_over_K[0]
        starts[0] = np.log(np.maximum(Z_over_K - M_over_K, LEAST_START_F * Z_over_K))
    errors = stream(seed, "steady state").standard_normal((len(K) - 1, len(starts)))
    errors = np.insert(errors, 0, 0, axis=0)

    def refit(Linf: Floats, M_over_K: Floats | None, start: Floats, errors: Floats) -> Equilibrium:
        fit = model.fit(Linf, M_over_K, catch / dispersion, start.T, REFIT_STEPS)
        return model.stock(Linf, M_over_K, fit.jittered(errors))

    stocks = in_blocks(refit, Linfs, M_over_K, starts.T, errors)
    Z = (stocks.M_over_K + stocks.F_over_K) * K
    stock = Uncertain(*(Equilibrium(*(one[at] for one in stocks)) for at in (0, slice(1, None))))
    warnings = implausible_linf(data, Linf) + years_pooled(data)
    if dispersion > HIGH_OVERDISPERSION:
        text = (
            f"The pooled lengths are far from a smooth steady state: they scatter {dispersion:.0f} "
            "times as much as chance would make them. A few cohorts may make the catch, or Linf "
            "may be wrong."
        )
        warnings.append(caution("no_steady_state", text))
    columns = {
        "length": part.midpoints,
        "catch": catch,
        "fitted": first.expected.ravel(),
        "captured": logistic(part.midpoints, stock.point.L50, stock.point.L95),
    }
    return SteadyState(stock, Uncertain(Z[0], Z[1:]), dispersion, warnings, columns)


class _Model(NamedTuple):
    """What all the fits share. Each of the methods' Linf and M/K has a value for each fit."""

    edges: Floats  # from length 0
    cv_Linf: float
    prior_mean: Floats

    def stock(self, Linf: Floats, M_over_K: Floats | None, parameters: Floats) -> Equilibrium:
        rate, free_L50, width = np.exp(parameters)
        L50 = free_L50 * (1 + (free_L50 / (HIGHEST_L50 * Linf)) ** SHARPNESS) ** (-1 / SHARPNESS)
        if M_over_K is None:  # the rate is Z/K, of which half is taken to be fishing
            M_over_K = rate = rate / 2
        cv_Linf = np.full_like(Linf, self.cv_Linf)
        return Equilibrium(Linf, cv_Linf, M_over_K, rate, L50, L50 * (1 + width))

    def fit(
        self, Linf: Floats, M_over_K: Floats | None, catch: Floats, start: Floats, steps: int
    ) -> Fitted:
        deviations, recruits = growth_type_groups(GROUPS)
        Linfs = np.outer(1 + deviations * self.cv_Linf, Linf)
        K_dt = decay_in_classes(Linfs, self.edges[:, None, None])
        midpoints = (self.edges[:-1] + self.edges[1:])[:, None] / 2

        def shares(parameters: Floats) -> Floats:
            stock = self.stock(Linf, M_over_K, parameters)
            selected = logistic(midpoints, stock.L50, stock.L95)
            Z_over_K = stock.M_over_K + stock.F_over_K * selected
            caught = selected * (recruits @ numbers_in_classes(Z_over_K[:, None], K_dt))
            return caught[CLASSES_BELOW:]

        return fit_shares(shares, catch[:, None], start, (self.prior_mean, PRIOR_SD), steps)
