"""The population that catch_stocks.py fishes: ages, two sexes and growth-type groups, by month.

Each fish keeps its own Linf, so selective fishing removes the fast growers. It shares no code with
the fitted models. Lengths are in cm, a fish's weight in kg, and biomass in tonnes.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

MONTHS = 12
GROUPS = np.linspace(-3, 3, 21)  # each group's Linf, in standard deviations from the mean
MOST_F = 3.0  # per year, summed over gears


class Stock(NamedTuple):
    length: np.ndarray  # (month, sex, group, age); females first, and the last age holds all older
    weight: np.ndarray  # like length
    selected: np.ndarray  # (gear, month, sex, group, age)
    spawning_weight: np.ndarray  # (group, age), of mature females at mid-year
    M: np.ndarray  # (sex, 1, 1)
    recruits: np.ndarray  # (sex, group), in thousands a year when unfished
    steepness: float
    unfished: float  # spawning biomass in equilibrium at the mean recruitment


def _logistic(length, L50, L95):
    return 0.5 + 0.5 * np.tanh(0.5 * np.log(19) * (length - L50) / (L95 - L50))


def _selected(relative_length, kind, rng):
    L50 = rng.uniform(0.3, 0.7)
    L95 = L50 * rng.uniform(1.1, 1.35)
    curve = _logistic(relative_length, L50, L95)
    if kind == "domed":
        top, width = L95 + rng.uniform(0, 0.1), rng.uniform(0.08, 0.25)
        if rng.uniform() < 0.6:  # a double normal with a floor
            floor = rng.uniform(0, 0.5)
            rise = np.minimum(relative_length - top, 0) / (top - L50)
            fall = np.maximum(relative_length - top, 0) / width
            curve = 0.5 ** (rise**2) * (floor + (1 - floor) * np.exp(-0.5 * fall**2))
        else:
            curve = curve * _logistic(relative_length, top + width, top)
    return curve / curve.max()


def random_stock(truth, selection, rng):
    Linf, K, M = (
        np.reshape([truth[name], truth["males"][name]], (2, 1, 1)) for name in ("Linf", "K", "M")
    )
    ages = np.arange(int(6 / truth["K"]) + 2)

    def length_at(age):
        own_Linf = Linf * (1 + truth["cv_Linf"] * GROUPS[:, None])
        return -own_Linf * np.expm1(-K * (age - truth["t0"]))

    length = np.array([length_at(ages + (month + 0.5) / MONTHS) for month in range(MONTHS)])
    selected = np.array([_selected(length / truth["Linf"], kind, rng) for kind in selection])
    a, b, females = truth["weight_a"], truth["weight_b"], length_at(ages + 0.5)[0]
    spawning_weight = a * females**b * _logistic(females, truth["Lm50"], truth["Lm95"])
    recruits = np.exp(-0.5 * GROUPS**2) * np.ones((2, 1))
    stock = Stock(
        length, a * length**b, selected, spawning_weight, M, recruits, truth["steepness"], 1.0
    )
    unfished = 10 ** rng.uniform(3, 5)
    scale = unfished / equilibrium(stock, np.zeros(len(selection)))[1]
    return stock._replace(recruits=scale * recruits, unfished=unfished)


def run_year(stock, numbers, F):
    """The survivors, the spawning biomass, the numbers at mid-year, and each month's mean ones."""
    Z = (stock.M + np.einsum("g,g...->...", F, stock.selected)) / MONTHS
    after = numbers * np.exp(-Z.cumsum(axis=0))
    middle = after[MONTHS // 2 - 1]
    return after[-1], (middle[0] * stock.spawning_weight).sum(), middle, after * np.expm1(Z) / Z


def equilibrium(stock, F):
    """The survivors of a year and its spawning biomass, if recruitment stays as when unfished."""
    survival = run_year(stock, 1.0, F)[0]
    numbers = stock.recruits[..., None] * np.ones_like(survival)
    numbers[..., 1:] *= survival[..., :-1].cumprod(axis=-1)
    numbers[..., -1] /= 1 - survival[..., -1]
    return run_year(stock, numbers, F)[:2]


def spr(stock, F):
    """Females' spawning biomass per recruit at each gear's ``F``, over that when unfished."""
    return equilibrium(stock, F)[1] / stock.unfished


def new_year(stock, survivors, spawners, deviation):
    """Fish grow a year older, and those spawned last year enter by the Beverton-Holt curve."""
    h, relative = stock.steepness, spawners / stock.unfished
    strength = 4 * h * relative / (1 - h + (5 * h - 1) * relative) * np.exp(deviation)
    numbers = np.concatenate([strength * stock.recruits[..., None], survivors[..., :-1]], axis=-1)
    numbers[..., -1] += survivors[..., -1]
    return numbers


def next_deviation(truth, last, rng):
    """Of ln recruitment. Its mean is such that recruitment's own is on the curve."""
    sd, rho = truth["recruitment_sd"], truth["autocorrelation"]
    return rho * last - (1 - rho) * sd**2 / 2 + sd * np.sqrt(1 - rho**2) * rng.normal()


def caught(stock, F, mean_numbers):
    """Thousands of fish, by gear, month, sex, group and age."""
    return F.reshape(-1, 1, 1, 1, 1) / MONTHS * stock.selected * mean_numbers


def solve_F(excess):
    """The F at which a rising function is zero, or MOST_F if that is not enough."""
    return MOST_F if excess(MOST_F) < 0 else brentq(excess, 0, MOST_F, xtol=1e-6)


def F_for_catch(stock, numbers, shares, catch_t):
    def excess(total):
        mean_numbers = run_year(stock, numbers, total * shares)[3]
        return (caught(stock, total * shares, mean_numbers) * stock.weight).sum() - catch_t

    return solve_F(excess) * shares
