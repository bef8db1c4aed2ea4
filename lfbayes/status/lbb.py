"""LBB: relative biomass from the lengths alone (Froese et al. 2018)."""

from dataclasses import replace

import numpy as np
import scipy  # which loads its optimisers only when they are used
from scipy.special import expit

from lfbayes.arrays import Floats
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies, closed
from lfbayes.errors import InputError, require_positive
from lfbayes.inference.laplace import laplace, points_around
from lfbayes.parameters.keywords import either_case, require_flag
from lfbayes.results.draws import DRAWS, require_frequencies, stream
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.status import lbb_model
from lfbayes.status.indicators import Row, columns_of, samples_by_year
from lfbayes.status.lbb_model import Priors, Stock
from lfbayes.warning import ResultWarning, caution, note

FEWEST_CLASSES = 6  # with fish in them: one more than there are parameters
EMPTY_CLASS = 0.01  # of the smallest count stands in for 0, which a Dirichlet does not allow
HIGHEST_Z_OVER_K = 25  # LBB calls the data unsuitable beyond this
YEARLY_DRAWS = 400  # enough for an interval
POOR_FIT = 0.15  # the share of the fish that a fit may put in the wrong class without a warning
FAR_FROM_PRIOR = 3  # standard deviations
MANY_BEYOND_LINF = 0.01  # of the fish

STEP = 1e-4  # of the finite differences
MOST_ITERATIONS = 200
CONVERGED = 0.14  # posterior sds from the maximum
FLATTEST = 1e-12  # only keeps the covariance defined


@either_case
def lbb(
    data: LengthFrequencies,
    *,
    pile_up: bool = True,
    Linf: float | None = None,
    M_over_K: float | None = None,
    seed: int = 0,
) -> Result:
    """The length-based Bayesian biomass estimator of Froese et al. (2018), with its own priors.

    It fits a steady state with logistic selection to the pooled samples, and needs no growth
    curve. The draws come from a normal approximation. Its intervals are as narrow as its priors,
    and far narrower than its errors.

    Parameters
    ----------
    data
        Length frequencies, from `read`. One undated sample is enough.
    pile_up
        Whether to allow for the longer time that fish spend in a class as their growth slows
        (Hordyk et al. 2019). Without it, as first published, F is lower and biomass higher.
    Linf
        The centre of Linf's prior, with a CV of 1%. By default it is fitted to the largest fish.
    M_over_K
        The centre of M/K's prior, with an sd of 0.075. By default 1.5, with an sd of 0.15.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        B_over_B0, B_over_Bmsy, F_over_M, Linf, Lc, Lc_opt, M_over_K, F_over_K and Z_over_K.
        ``table`` has the pooled and the fitted catch of each class. With samples of several
        years, ``tables["years"]`` has each year's own fit, under the same priors.
    """
    require_frequencies(data)
    require_flag(pile_up=pile_up)
    given = {"Linf": Linf, "M_over_K": M_over_K}
    require_positive(**{name: value for name, value in given.items() if value is not None})
    errors = stream(seed, "LBB").standard_normal((DRAWS, len(Stock._fields)))
    _require_classes(data.pooled()[data.span])
    part = fitted_part(data)
    if part.plus_group and Linf is None:
        raise InputError(
            "LBB reads Linf from the largest fish, which the plus group hides. Give `Linf` to "
            "lfbayes.lbb."
        )
    counts = closed(part, part.counts)
    by_year = {year: counts[rows].sum(axis=0) for year, rows in samples_by_year(part).items()}
    largest = [part.edges[1:][catch > 0].max() for catch in by_year.values() if catch.any()]
    pooled = counts.sum(axis=0)
    priors = lbb_model.lbb_priors(part.edges, pooled, float(np.median(largest)), Linf, M_over_K)
    fit = _fit(part, pooled, priors, errors, pile_up)
    warnings = _warnings(fit, priors, left_out=1 - fit.columns["catch"].sum() / part.counts.sum())

    rows: list[Row] = []
    for year, catch in by_year.items() if len(by_year) > 1 else ():
        try:
            alone = _fit(part, catch, priors, errors[:YEARLY_DRAWS], pile_up)
        except InputError as error:
            warnings.append(note("year_without_lbb", f"{year} has no fit of its own: {error}"))
            continue
        for name, (low, high) in alone.interval.items():
            value = alone.estimate[name]
            rows.append({"year": year, "quantity": name, "value": value, "low": low, "high": high})
    stated = {name: tuple(prior) for name, prior in priors._asdict().items()}
    return replace(
        fit,
        warnings=tuple(warnings),
        settings={"pile_up": pile_up, "priors": stated, "seed": seed},
        details={"years": columns_of(rows)} if rows else {},
    )


def _require_classes(counts: Floats) -> None:
    if (filled := np.count_nonzero(counts)) < FEWEST_CLASSES:
        raise InputError(
            f"LBB needs fish in at least {FEWEST_CLASSES} usable length classes, and there "
            f"are {filled}. Use narrower classes or more fish."
        )


def _fit(
    data: LengthFrequencies, counts: Floats, priors: Priors, errors: Floats, pile_up: bool
) -> Result:
    """The fit to the classes from the first fish to the last below Linf's prior."""
    counts = np.where(data.midpoints < priors.Linf.mean, counts, 0)
    _require_classes(counts)
    first, last = np.flatnonzero(counts)[[0, -1]]
    counts = counts[first : last + 1]
    edges = data.edges[first : last + 2]
    filled = np.where(counts > 0, counts, EMPTY_CLASS * counts[counts > 0].min())
    stock = mode_and_draws(edges, filled / filled.sum(), priors, errors, pile_up=pile_up)
    values = lbb_model.quantities(stock)
    estimate = {name: float(value[0]) for name, value in values.items()}
    _require_plausible(estimate)
    mode = Stock(*(value[:1] for value in stock))
    fitted = counts.sum() * lbb_model.catch_shares(mode, edges, pile_up=pile_up)[0]
    draws = {name: value[1:] for name, value in values.items()}
    return Result(
        title=f"LBB, {'with' if pile_up else 'without'} the pile-up correction",
        unit=data.unit,
        estimate=estimate,
        interval=intervals(draws),
        draws=draws,
        columns={"length": data.midpoints[first : last + 1], "catch": counts, "fitted": fitted},
    )


def _require_plausible(estimate: dict[str, float]) -> None:
    if estimate["Z_over_K"] > HIGHEST_Z_OVER_K:
        raise InputError(
            f"LBB gives Z/K of {estimate['Z_over_K']:.0f}, beyond its limit of {HIGHEST_Z_OVER_K}: "
            "the catch falls too steeply after its peak. Check any Linf given, and whether the "
            "gear misses large fish."
        )
    if estimate["Lc"] >= estimate["Linf"]:
        raise InputError(
            "LBB puts first capture above Linf. It needs a catch that rises to one peak and then "
            "falls steadily."
        )


def _warnings(fit: Result, priors: Priors, left_out: float) -> list[ResultWarning]:
    text = (
        "LBB's intervals are only as wide as its priors, which take Linf as known to 1% and M/K "
        f"to {priors.M_over_K.sd / priors.M_over_K.mean:.0%}, and it treats any catch as "
        f"{lbb_model.CONCENTRATION:,} fish. The real uncertainty is much larger."
    )
    warnings = [caution("lbb_narrow_priors", text)]
    catch = fit.columns["catch"]
    misplaced = np.abs(fit.columns["fitted"] - catch).sum() / catch.sum() / 2
    if misplaced > POOR_FIT:
        text = (
            f"LBB's steady state fits poorly, with {misplaced:.0%} of the fish in the wrong class, "
            "as when a few cohorts make the catch. Do not rely on it."
        )
        warnings.append(caution("no_steady_state", text))
    M_over_K = fit.estimate["M_over_K"]
    if abs(M_over_K - priors.M_over_K.mean) > FAR_FROM_PRIOR * priors.M_over_K.sd:
        text = (
            f"LBB moved M/K from its prior of {priors.M_over_K.mean:g} to {M_over_K:.2f} to fit "
            "the shape of the catch. Lengths say little about M/K, so doubt its F/M and biomass."
        )
        warnings.append(caution("lbb_far_from_prior", text))
    if left_out > MANY_BEYOND_LINF:
        text = (
            f"LBB leaves out {left_out:.1%} of the fish, which are in a plus group or longer than "
            f"its prior for Linf ({priors.Linf.mean:.4g})."
        )
        warnings.append(caution("fish_beyond_linf", text))
    return warnings


def mode_and_draws(
    edges: Floats, shares: Floats, priors: Priors, errors: Floats, *, pile_up: bool
) -> Stock:
    """The posterior's mode, followed by a draw for each row of standard normal ``errors``."""
    least_Linf = (edges[-2] + edges[-1]) / 2  # fish must be able to grow into the last class
    axes = np.eye(len(Stock._fields))

    def loss(points: Floats) -> Floats:
        stock = _stock(points, least_Linf)
        volume = (stock.Linf - least_Linf) * np.prod(stock[1:], axis=0)  # the Jacobian of _stock
        density = lbb_model.log_posterior(stock, priors, edges, shares, pile_up=pile_up)
        density += np.log(volume)
        return np.where(np.isfinite(density), -density, np.inf)

    def gradient(point: Floats) -> Floats:
        above, below = np.split(loss(point + STEP * np.vstack([axes, -axes])), 2)
        return (above - below) / (2 * STEP)

    with np.errstate(all="ignore"):  # the search may try absurd points, whose loss is infinite
        mode = scipy.optimize.minimize(
            lambda point: loss(point[None])[0],
            _start(priors, least_Linf),
            jac=gradient,
            method="BFGS",
            options={"maxiter": MOST_ITERATIONS, "gtol": 1e-2},
        ).x
        grads = np.array([gradient(one) for one in points_around(mode, axes, STEP)])
        factor, least_curvature, distance = laplace(grads, axes, STEP, FLATTEST)
    if not (np.isfinite(grads).all() and least_curvature > 0 and distance < CONVERGED):
        raise InputError(
            "LBB finds no best fit to these lengths. It needs a catch that rises to one peak and "
            "then falls steadily."
        )
    return _stock(np.vstack([mode, mode + errors @ factor.T]), least_Linf)


def _stock(points: Floats, least_Linf: float) -> Stock:
    """Each point holds the logs of Linf's excess, Lc, alpha, Z/K and F/M.

    The lengths fix Z/K closely and its split loosely, so these are nearly normal where the logs
    of M/K and F/K would lie on a curve.
    """
    excess, Lc, alpha, Z_over_K = np.exp(points[:, :-1].T)
    log_F_over_M = points[:, -1]
    M_over_K = Z_over_K * expit(-log_F_over_M)
    F_over_K = Z_over_K * expit(log_F_over_M)
    return Stock(least_Linf + excess, Lc, alpha, M_over_K, F_over_K)


def _start(priors: Priors, least_Linf: float) -> Floats:
    M_over_K = priors.M_over_K.mean
    F_over_K = np.exp(priors.log_F_over_K.mean)
    excess = max(priors.Linf.mean - least_Linf, priors.Linf.sd)
    rates = [M_over_K + F_over_K, F_over_K / M_over_K]
    return np.log([excess, priors.Lc.mean, priors.alpha.mean, *rates])
