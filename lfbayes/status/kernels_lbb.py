"""The steady state of LBB (Froese et al. 2018), in NumPy, so that nothing has to compile."""

from typing import Annotated, NamedTuple

import numpy as np
from scipy.special import expit, gammaln

from lfbayes.arrays import Floats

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

    def log_density(self, value: Floats) -> Floats:
        """Up to a constant."""
        return -0.5 * ((value - self.mean) / self.sd) ** 2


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
    return (
        likelihood
        + priors.Linf.log_density(stock.Linf)
        + priors.Lc.log_density(stock.Lc)
        + priors.alpha.log_density(stock.alpha)
        + priors.M_over_K.log_density(stock.M_over_K)
        + priors.log_F_over_K.log_density(log_F_over_K)
        - log_F_over_K
    )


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
