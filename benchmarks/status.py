"""SPR and the verdict on simulated stocks, beside LB-SPR's and LBB's.

    python benchmarks/status.py rough --first-seed 36000 --stocks 121

Each stock's result is kept in --store as it finishes, so a second run goes on from there.
"""

import argparse
import json

import numpy as np
import numpyro.distributions as dist
import pandas as pd
import recovery
import stocks
from scipy.special import expit

import lfbayes
from lfbayes.files import new_file
from lfbayes.workflows.known_growth import given_growth

LIMIT = 0.3
M_SD = 0.1  # of ln M: both the error of the value that is given, and what its prior admits
GROWTH_SD = 0.04  # likewise of Linf, and twice that of K, where growth is given


def maturity(seed, truth):
    return truth["Linf"] * np.random.default_rng([seed, 6]).uniform(0.45, 0.65)


def true_spr(truth, Lm50, selectivity=None):
    """Eggs per recruit, fished over unfished, of fish followed by age with all their traits.

    ``selectivity`` is a function of length, in place of the stock's own curve.
    """

    def ogive(length, middle, width):
        return expit(np.log(19) * (length - middle) / width)

    own_Linf, own_K = np.random.default_rng(0).standard_normal((2, 400, 1))
    sex = np.resize([1, -1], (400, 1))
    Linf = truth["Linf"] * np.exp(truth["cv_Linf"] * own_Linf) * (1 + sex * truth["sex_gap"])
    ages, step = np.linspace(0, 12 / truth["M"], 1000, retstep=True)
    length = -Linf * np.expm1(-truth["K"] * np.exp(truth["cv_K"] * own_K) * ages)
    reference = (truth["L50"] + truth["Linf"]) / 2
    M = truth["M"] * (reference / np.maximum(length, truth["L50"] / 2)) ** truth["m_exponent"]
    caught = ogive(length, truth["L50"], truth["L95"] - truth["L50"])
    if "L_escape" in truth:
        escaping = ogive(length, truth["L_escape"], 0.3 * truth["L_escape"])
        caught *= 1 - (1 - truth["escape_floor"]) * escaping
    if selectivity is not None:
        caught = selectivity(length)
    eggs = length**3 * ogive(length, Lm50, 0.15 * Lm50)
    fished, unfished = (
        (eggs * np.exp(-step * np.cumsum(M + F * caught, axis=1))).sum() for F in (truth["F"], 0)
    )
    return fished / unfished


def methods(seed, data, truth):
    """Each method as a function. The first four give the status of ``assess(fast=True)``."""
    errors = np.random.default_rng([seed, 7]).standard_normal(3)
    m, linf, k = (
        dist.LogNormal(np.log(truth[name]) + sd * error, sd)
        for name, sd, error in zip(
            ("M", "Linf", "K"), (M_SD, GROWTH_SD, 2 * GROWTH_SD), errors, strict=True
        )
    )
    known = {"maturity": maturity(seed, truth)}
    fit = lfbayes.fit(data)
    pooled = lfbayes.LengthFrequencies(edges=data.edges, counts=data.counts.sum(axis=0)[None])

    def lbb(pile_up):
        """The SPR of LBB's own Linf, M/K, F/K and selection, taken as a knife edge."""
        found = lfbayes.lbb(data, pile_up=pile_up)
        draws = {name: np.asarray(values) for name, values in found.draws.items()}
        share = np.linspace(0, 1, 201)[1::2]
        length = draws["Linf"][:, None] * share
        mature = expit(np.log(19) * (length / known["maturity"] - 1) / 0.15)
        eggs = share**3 * mature * (1 - share) ** (draws["M_over_K"][:, None] - 1)
        to_grow = np.minimum((1 - share) / (1 - draws["Lc"] / draws["Linf"])[:, None], 1)
        SPR = (eggs * to_grow ** draws["F_over_K"][:, None]).sum(axis=1) / eggs.sum(axis=1)
        return lfbayes.Result(title="LBB", estimate={"SPR": np.median(SPR)}, draws={"SPR": SPR})

    return {
        "M known": lambda: lfbayes.stock_status(fit, m=m, **known),
        "M known, and centred on the truth": lambda: lfbayes.stock_status(
            fit, m=dist.LogNormal(np.log(truth["M"]), M_SD), **known
        ),
        "default M": lambda: lfbayes.stock_status(fit, unit="cm", **known),
        "pooled, growth and M known": lambda: lfbayes.stock_status(
            given_growth(pooled, linf, k, None, "sum", 0), m=m, **known
        ),
        "LB-SPR, our growth, M known": lambda: lfbayes.lbspr(data, fit, m=m, **known),
        "LBB, corrected": lambda: lbb(pile_up=True),
        "LBB, uncorrected": lambda: lbb(pile_up=False),
    }


def record(seed, store, kind):
    path = store / f"status-{kind}-{seed}.json"
    if not path.exists():
        try:
            data, truth = stocks.KINDS[kind](seed)
        except lfbayes.InputError as error:
            print(f"Stock {seed} cannot be simulated: {error}")
            return []
        rows = []
        for name, method in methods(seed, data, truth).items():
            row = {"method": name, "truth": true_spr(truth, maturity(seed, truth))}
            try:
                result = method()
            except lfbayes.InputError:  # no status
                rows.append(row)
                continue
            low, high = np.nanquantile(result.draws["SPR"], [0.025, 0.975])
            row |= {"SPR": result.estimate["SPR"], "low": low, "high": high}
            row["risk"] = np.mean(result.draws["SPR"] < LIMIT)
            row["verdict"] = getattr(result, "verdict", "always") is not None
            rows.append(row)
        with new_file(path) as scratch:
            scratch.write_text(json.dumps(rows))
    return json.loads(path.read_text())


def summarise(table):
    answered = table.dropna(subset="SPR")
    depleted = answered["truth"] < LIMIT
    verdict = answered["verdict"].astype(bool)
    return pd.Series(
        {
            "answers": len(answered),
            "verdicts": verdict.sum(),
            "error": (answered["SPR"] - answered["truth"]).abs().median(),
            "bias": (answered["SPR"] - answered["truth"]).median(),
            "held": answered["truth"].between(answered["low"], answered["high"]).mean(),
            "width": (answered["high"] - answered["low"]).median(),
            "Brier": ((answered["risk"] - depleted) ** 2).mean(),
            "depleted": depleted.sum(),
            "called safe": (depleted & verdict & (answered["risk"] < 0.1)).sum(),
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=stocks.KINDS, nargs="?", default="rough")
    options, seeds = recovery.arguments(parser, 120)
    lfbayes.cache_compiled_code()
    found = pd.DataFrame(row for seed in seeds for row in record(seed, options.store, options.kind))
    print(found.groupby("method", sort=False).apply(summarise).round(3).to_string())
