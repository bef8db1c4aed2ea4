"""The steady state of LBB (Froese et al. 2018), and the priors that it reads from the lengths.

It is in NumPy, so that nothing has to compile.
"""

from typing import Annotated, NamedTuple

import numpy as np
import scipy  # which loads its optimisers only when they are used
from scipy.special import expit, gammaln

from lfbayes.arrays import Floats
from lfbayes.errors import InputError

type ByDraw = Annotated[Floats, "draws"]
type ByClass = Annotated[Floats, "draws classes"]

CONCENTRATION = 10_000  # of the Dirichlet likelihood, whatever the number of fish
BIOMASS_EDGES = np.linspace(0, 1, 101)  # of the classes over which biomass is summed, over Linf
TINY = 1e-300  # stands for 0 under a logarithm


class Stock(NamedTuple):
    """LBB's parameters."""

    Linf: ByDraw
    Lc: ByDraw  # the length at which half are caught
    alpha: ByDraw  # the slope of selection's log odds on length / Linf
    M_over_K: ByDraw
    F_over_K: ByDraw


class Normal(NamedTuple):
    """A normal distribution."""

    mean: float
    sd: float


class Priors(NamedTuple):
    """A prior for each of `Stock`."""

    Linf: Normal
    Lc: Normal
    alpha: Normal
    M_over_K: Normal
    log_F_over_K: Normal


def relative_catch(stock: Stock, edges: Floats, *, pile_up: bool) -> ByClass:
    """The catch in each class, up to a factor.

    With ``pile_up`` it follows the time that fish spend in the class, which lengthens as growth
    slows. Without, it follows the number that reach the midpoint.
    """
    Linf, Lc, alpha, M_over_K, F_over_K = (values[:, None] for values in stock)
    midpoints = (edges[:-1] + edges[1:]) / 2
    selected = expit(alpha * (midpoints - Lc) / Linf)
    Z_over_K = M_over_K + selected * F_over_K

    def relative_age(length: Floats) -> Floats:  # K times the age
        return -np.log(np.maximum(1 - length / Linf, TINY))

    ages = relative_age(edges)
    deaths = Z_over_K * np.diff(ages)
    entering = np.exp(deaths - deaths.cumsum(axis=1))
    if pile_up:
        return selected * entering * -np.expm1(-deaths) / Z_over_K
    to_midpoint = relative_age(midpoints) - ages[:, :-1]
    return selected * entering * np.exp(-Z_over_K * to_midpoint) * np.diff(edges)


def catch_shares(stock: Stock, edges: Floats, *, pile_up: bool) -> ByClass:
    """The share of the catch in each class."""
    catch = np.maximum(relative_catch(stock, edges, pile_up=pile_up), TINY)
    return catch / catch.sum(axis=1, keepdims=True)


def log_posterior(
    stock: Stock, priors: Priors, edges: Floats, shares: Floats, *, pile_up: bool
) -> ByDraw:
    """The density of the parameters given the observed ``shares``, up to a constant."""
    expected = CONCENTRATION * catch_shares(stock, edges, pile_up=pile_up)
    likelihood = (expected * np.log(shares) - gammaln(expected)).sum(axis=1)
    log_F_over_K = np.log(stock.F_over_K)
    values = stock._replace(F_over_K=log_F_over_K)
    scores = [(value - mean) / sd for value, (mean, sd) in zip(values, priors, strict=True)]
    return likelihood - np.square(scores).sum(axis=0) / 2 - log_F_over_K


def relative_biomass(stock: Stock) -> ByDraw:
    """B/B0: the weight of the fish that the gear can catch, over that without fishing."""
    scaled = stock._replace(Linf=np.ones_like(stock.Linf), Lc=stock.Lc / stock.Linf)
    unfished = scaled._replace(F_over_K=np.zeros_like(stock.F_over_K))
    weights = ((BIOMASS_EDGES[:-1] + BIOMASS_EDGES[1:]) / 2) ** 3

    def biomass(state: Stock) -> ByDraw:
        return (relative_catch(state, BIOMASS_EDGES, pile_up=True) * weights).sum(axis=1)

    return biomass(scaled) / biomass(unfished)


def optimal_first_capture(stock: Stock) -> ByDraw:
    """Lc_opt, which makes the mean length in the catch that of the greatest biomass."""
    F_over_M = stock.F_over_K / stock.M_over_K
    return stock.Linf * (2 + 3 * F_over_M) / ((1 + F_over_M) * (3 + stock.M_over_K))


def quantities(stock: Stock) -> dict[str, ByDraw]:
    """All that LBB reports. Bmsy is the biomass at F = M, with first capture at its Lc_opt."""
    at_f_equal_m = stock._replace(F_over_K=stock.M_over_K)
    at_msy = at_f_equal_m._replace(Lc=optimal_first_capture(at_f_equal_m))
    B_over_B0 = relative_biomass(stock)
    return {
        "B_over_B0": B_over_B0,
        "B_over_Bmsy": B_over_B0 / relative_biomass(at_msy),
        "F_over_M": stock.F_over_K / stock.M_over_K,
        "Linf": stock.Linf,
        "Lc": stock.Lc,
        "Lc_opt": optimal_first_capture(stock),
        "M_over_K": stock.M_over_K,
        "F_over_K": stock.F_over_K,
        "Z_over_K": stock.M_over_K + stock.F_over_K,
    }


# The numbers are those of LBB's version 33a.
DEFAULT_M_OVER_K = Normal(1.5, 0.15)
GIVEN_M_OVER_K_SD = 0.075
LINF_CV = 0.01  # of a given Linf, and at most of a fitted one
LC_CV = 0.1
LC_FACTOR = 1.02  # the rising limb of the catch lies a little below that of the gear
ALPHA_CV = 0.025
LOG_F_OVER_K_SD = 0.5
LOW_F_OVER_K = 0.3  # the prior's median where the fitted Z/K is below M/K
FOOT = 0.1  # the rising limb runs from this share of the peak,
SHOULDER = 0.9  # to this
FULLY_SELECTED = 0.95
FEWEST_SELECTED_CLASSES = 4
LINF_RANGE = (0.999, 1.2)  # of the least squares, over the largest length
Z_RANGE = (0.5, 1.5)  # likewise, over the Z/K of the mean length
Z_RANGE_GIVEN_LINF = (0.7, 1.3)

LEAST_LINF_CV = 1e-4  # lengths with no noise would otherwise leave the prior no width


def lbb_priors(
    edges: Floats, counts: Floats, largest: float, Linf: float | None, M_over_K: float | None
) -> Priors:
    """The priors for a pooled catch, whose longest fish in a usual year is ``largest``."""
    midpoints = (edges[:-1] + edges[1:]) / 2
    density = counts / np.diff(edges)
    foot = _first_reaches(FOOT, edges, density)
    Lc = (foot + _first_reaches(SHOULDER, edges, density)) / 2
    slope = -np.log(FOOT) / (Lc - foot)

    end = largest if Linf is None else Linf
    full = Lc + np.log(FULLY_SELECTED / (1 - FULLY_SELECTED)) / slope
    falling = (midpoints > midpoints[density.argmax()]) & (midpoints >= full) & (midpoints < end)
    if np.count_nonzero(density[falling]) < FEWEST_SELECTED_CLASSES:
        raise InputError(
            f"LBB needs fish in {FEWEST_SELECTED_CLASSES} fully selected classes between the peak "
            f"of the catch and {'the largest fish' if Linf is None else 'Linf'} ({end:.4g}), and "
            f"there are {np.count_nonzero(density[falling])}. Use narrower classes or more fish."
        )
    caught = (midpoints >= Lc) & (midpoints < end)
    mean = np.average(midpoints[caught], weights=counts[caught])
    rough_Z_over_K = (end - mean) / (mean - Lc)  # Beverton & Holt (1956)
    shares = density[falling] / density[falling].sum()
    Z_over_K, Linf_prior = _fit_limb(midpoints[falling], shares, rough_Z_over_K, end, Linf is None)

    M_prior = DEFAULT_M_OVER_K if M_over_K is None else Normal(M_over_K, GIVEN_M_OVER_K_SD)
    F_over_K = Z_over_K - M_prior.mean if Z_over_K > M_prior.mean else LOW_F_OVER_K
    alpha = slope * Linf_prior.mean
    return Priors(
        Linf=Linf_prior,
        Lc=Normal(LC_FACTOR * Lc, LC_CV * LC_FACTOR * Lc),
        alpha=Normal(alpha, ALPHA_CV * alpha),
        M_over_K=M_prior,
        log_F_over_K=Normal(np.log(F_over_K), LOG_F_OVER_K_SD),
    )


def _first_reaches(share: float, edges: Floats, density: Floats) -> float:
    """The length at which the catch first rises to ``share`` of its peak, between midpoints."""
    lengths = np.append(edges[0], (edges[:-1] + edges[1:]) / 2)
    heights = np.append(0, density / density.max())
    above = int(np.argmax(heights >= share))
    step = slice(above - 1, above + 1)
    return float(np.interp(share, heights[step], lengths[step]))


def _fit_limb(
    lengths: Floats, shares: Floats, Z_over_K: float, Linf: float, is_linf_free: bool
) -> tuple[float, Normal]:
    """Z/K and the prior of Linf, by least squares from these starts. LBB has no pile-up in this."""

    def values(factors: Floats) -> tuple[float, float]:
        return factors[0] * Z_over_K, factors[1] * Linf if is_linf_free else Linf

    def residuals(factors: Floats) -> Floats:
        power, end = values(factors)
        survivors = (np.maximum(end - lengths, 0) / (end - lengths[0])) ** power
        return survivors / survivors.sum() - shares

    ranges = np.array([Z_RANGE, LINF_RANGE] if is_linf_free else [Z_RANGE_GIVEN_LINF])
    fit = scipy.optimize.least_squares(residuals, np.ones(len(ranges)), bounds=ranges.T, gtol=None)
    power, end = values(fit.x)
    if not is_linf_free:
        return float(power), Normal(Linf, LINF_CV * Linf)
    variance = fit.fun @ fit.fun / (len(shares) - len(ranges))
    error = Linf * np.sqrt(variance * np.linalg.pinv(fit.jac.T @ fit.jac)[1, 1])
    return power, Normal(end, np.clip(error, LEAST_LINF_CV * end, LINF_CV * end))
