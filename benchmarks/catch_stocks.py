"""Simulated fisheries with a history of catches, and their true futures. A seed decides each."""

from typing import NamedTuple

import catch_population as population
import numpy as np
import pandas as pd
from catch_population import MONTHS, MOST_F, Stock, spr

import lfbayes

LAST_YEAR = 2024
MEASURING_CV = 0.02


class Fishery(NamedTuple):
    data: lfbayes.LengthFrequencies
    catches: pd.DataFrame  # year, gear and catch_t, as reported
    catch_shares: dict  # by gear, in numbers over the sampled years
    index: dict  # by year, of the mid-year biomass that the gears select in their recent mix
    selection: dict  # by gear, "logistic" or "domed"; the first is the main gear
    truth: dict  # Linf, K, M, Lm50, Lm95, weight_a, weight_b, males, and more
    years: np.ndarray  # the sampled years
    SPR: np.ndarray  # by sampled year, in equilibrium at that year's F
    relative_biomass: np.ndarray  # by sampled year: females' spawning biomass over the unfished
    F: np.ndarray  # (year of the catches, gear)
    stock: Stock
    ending: tuple  # the survivors and the spawning biomass of the last year, and its deviation
    seed: int


def _truth(rng):
    uniform = rng.uniform
    K = 0.08 * (0.9 / 0.08) ** uniform() ** 1.3
    Linf, M = 28 * K**-0.5 * np.exp(uniform(-0.4, 0.4)), K * uniform(0.6, 2)
    males = {"Linf": Linf, "K": K, "M": M}
    if uniform() < 0.5:
        ratio = uniform(0.65, 0.95)
        males = {"Linf": ratio * Linf, "K": K / ratio ** uniform(0.7, 1.5), "M": M}
        males["M"] *= max(1, uniform(0.7, 1.4))
    Lm50, weight_b = Linf * uniform(0.5, 0.72), uniform(2.85, 3.3)
    return {
        "Linf": Linf, "K": K, "M": M, "t0": -uniform(0.01, 0.1) / K, "cv_Linf": uniform(0.06, 0.12),
        "Lm50": Lm50, "Lm95": Lm50 * uniform(1.1, 1.3), "males": males,
        "weight_a": 1e-5 * 30 ** (3 - weight_b), "weight_b": weight_b,
        "steepness": uniform(0.55, 0.95), "recruitment_sd": uniform(0.4, 0.8),
        "autocorrelation": uniform(0, 0.5), "history": str(rng.choice(["rise", "fall", "level"])),
    }  # fmt: skip


def _fishing(stock, history, rng):
    """F by year and gear. The gears' shares drift, and the first gear has most of late."""
    years, gears = rng.integers(25, 71), len(stock.selected)
    time, turn = np.arange(1, years + 1) / years, rng.uniform(0.4, 0.8)
    effort = np.minimum(time / (1 if history == "rise" else turn), 1) ** rng.uniform(0.7, 2)
    if history == "fall":
        effort *= np.interp(time, [turn, rng.uniform(turn + 0.1, 1)], [1, rng.uniform(0.2, 0.6)])
    early, late = rng.dirichlet(np.full(gears, 3), size=2)
    shares = np.outer(1 - time, early) + np.outer(time, np.sort(late)[::-1])
    F = effort[:, None] * shares * rng.lognormal(0, rng.uniform(0.1, 0.2), shares.shape)
    F /= F[-3:].sum() / 3
    recent_SPR = 0.1 + 0.8 * rng.uniform() ** 1.25
    F *= population.solve_F(lambda total: recent_SPR - spr(stock, total * F[-3:].mean(axis=0)))
    return F / np.maximum(F.sum(axis=1, keepdims=True) / MOST_F, 1)


def _sample(stock, caught, fish, rng):
    """Lengths from several trips. Each has its own month, and favours long fish or short."""
    trips, lengths = rng.integers(4, 13) + fish // 150, []
    by_month = caught.reshape(MONTHS, -1).sum(axis=1)
    for month in rng.choice(MONTHS, trips, p=by_month / by_month.sum()):
        length, chance = stock.length[month].ravel(), caught[month].ravel()
        spread = np.sqrt(np.cov(length, aweights=chance, ddof=0))
        chance = chance * np.exp(rng.normal(0, 0.3) * (length - length.mean()) / spread)
        lengths.append(rng.choice(length, -(-fish // trips), p=chance / chance.sum()))
    return np.concatenate(lengths)[:fish] * rng.lognormal(0, MEASURING_CV, fish)


def _lengths(stock, caught, gears, Linf, rng):
    """Gears miss some years, but every year has a sample and the last has all."""
    width, rows = (0.5, 1.0, 2.0)[np.searchsorted([30, 60], Linf)], []
    usual = 100 * 20 ** rng.uniform(size=len(gears))
    for year in caught:
        sampled = rng.uniform(size=len(gears)) > np.array([0.1, 0.25, 0.25])[: len(gears)]
        sampled[0] |= not sampled.any()
        for place in np.flatnonzero(sampled | (year == LAST_YEAR)):
            gear = gears[place]
            fish = int(np.clip(usual[place] * rng.lognormal(0, 0.3), 100, 2000))
            counts = np.bincount(
                (_sample(stock, caught[year][place], fish, rng) / width).astype(int)
            )
            rows += [(year, gear, (i + 0.5) * width, counts[i]) for i in np.flatnonzero(counts)]
    table = pd.DataFrame(rows, columns=["year", "gear", "length_cm", "count"])
    if len(gears) == 1:
        return lfbayes.read(table.drop(columns="gear"))
    return lfbayes.read(table, gears="gear")


def fishery(seed):
    rng = np.random.default_rng([seed, 12])
    truth = _truth(rng)
    gears = ["main", "second", "third"][: rng.integers(1, 4)]
    selection = {gear: str(rng.choice(["logistic", "domed"])) for gear in gears}
    stock = population.random_stock(truth, selection.values(), rng)
    F = _fishing(stock, truth["history"], rng)
    recent_mix = np.einsum("g,g...->...", F[-3:].mean(axis=0), stock.selected[:, MONTHS // 2])
    # Unfished years come first, so that the fishery starts on uneven year classes.
    every_F = np.vstack([np.zeros((stock.length.shape[-1], len(gears))), F])
    years = np.arange(LAST_YEAR - rng.integers(5, 11), LAST_YEAR) + 1
    (survivors, spawners), deviation = population.equilibrium(stock, every_F[0]), 0.0
    tonnes, biomass, available, sampled = [], [], {}, {}
    for year, F_now in enumerate(every_F, start=LAST_YEAR + 1 - len(every_F)):
        deviation = population.next_deviation(truth, deviation, rng)
        numbers = population.new_year(stock, survivors, spawners, deviation)
        survivors, spawners, middle, mean_numbers = population.run_year(stock, numbers, F_now)
        caught = population.caught(stock, F_now, mean_numbers)
        if F_now.any():
            landed = (caught * stock.weight).reshape(len(gears), -1).sum(axis=1)
            tonnes += [(year, *pair) for pair in zip(gears, landed, strict=True)]
            available[year] = (middle * recent_mix * stock.weight[MONTHS // 2]).sum()
        if year in years:
            sampled[year] = caught
            biomass.append(spawners / stock.unfished)
    catches = pd.DataFrame(tonnes, columns=["year", "gear", "catch_t"])
    catches["catch_t"] *= rng.lognormal(0, rng.uniform(0.05, 0.1), len(catches))
    fish = sum(sampled.values()).reshape(len(gears), -1).sum(axis=1)
    index = {
        year: float(available[year] / available[LAST_YEAR - 9] * rng.lognormal(0, 0.2))
        for year in list(available)[-rng.integers(10, 21) :]
    }
    return Fishery(
        _lengths(stock, sampled, gears, truth["Linf"], rng), catches,
        dict(zip(gears, (fish / fish.sum()).tolist(), strict=True)), index, selection, truth, years,
        np.array([spr(stock, F_now) for F_now in F[-len(years) :]]), np.array(biomass),
        F, stock, (survivors, spawners, deviation), seed,
    )  # fmt: skip


def future(fishery, yearly_catch_t, size_limit=0.0, years=10):
    """The true relative biomass in each coming year under a constant catch.

    The gears share F as in the last three years, and spare all fish under ``size_limit`` (cm).
    The catch falls short where it needs more than MOST_F. Every choice meets the same year classes.
    """
    rng = np.random.default_rng([fishery.seed, 13])
    stock = fishery.stock
    stock = stock._replace(selected=stock.selected * (stock.length >= size_limit))
    shares = fishery.F[-3:].sum(axis=0) / fishery.F[-3:].sum()
    survivors, spawners, deviation = fishery.ending
    biomass = []
    for _ in range(years):
        deviation = population.next_deviation(fishery.truth, deviation, rng)
        numbers = population.new_year(stock, survivors, spawners, deviation)
        F = population.F_for_catch(stock, numbers, shares, yearly_catch_t)
        survivors, spawners = population.run_year(stock, numbers, F)[:2]
        biomass.append(spawners / stock.unfished)
    return np.array(biomass)
