"""Sites fitted in one model, against each fitted apart. An interrupted run goes on."""

import argparse
import json
import resource
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from stocks import kind_stock, rough_stock

import lfbayes

KINDS = ("differing", "alike", "warming", "rough_alike")
FIRST_SEED = 600  # the model was tuned on seeds below 12
K_SD = 0.08  # of ln K among sites
WARMING = 0.04  # the rise in ln K for each degree, which explains most of that
TEMPERATURE_SD = 1.8


def sites(seed, kind, count=8):
    """Each site's samples and truth, and their temperatures. Only K differs, if anything does."""
    stock, _ = (rough_stock if kind.startswith("rough") else kind_stock)(seed)
    rng = np.random.default_rng([seed, 4])
    warmth = rng.normal(0, TEMPERATURE_SD, count)
    rest = rng.normal(0, np.sqrt(K_SD**2 - (WARMING * TEMPERATURE_SD) ** 2), count)
    factors = np.exp((WARMING * warmth + rest) * (not kind.endswith("alike")))
    simulated = {
        f"site {i + 1}": lfbayes.simulate(
            lfbayes.Stock(**stock | {"K": stock["K"] * factor}), fish=25, seed=1000 * seed + i
        )
        for i, factor in enumerate(factors)
    }
    return simulated, pd.DataFrame({"temperature": 20 + warmth}, index=list(simulated))


def replicate(kind, seed):
    """Errors in logs, whether the intervals hold, and whether any difference is claimed."""
    simulated, covariates = sites(seed, kind)
    groups = {name: simulation.data for name, simulation in simulated.items()}
    if kind == "warming":
        warmed = lfbayes.fit_groups(
            groups, covariates=covariates, formula="K ~ temperature", progress=False
        )
        effect, low, high = warmed.tables["effects"].loc[0, ["estimate", "low", "high"]].tolist()
        return {
            "effect": effect,
            "effect held": int(low < WARMING < high),
            "effect clear": int(low > 0),
        }
    together = lfbayes.fit_groups(groups, progress=False)
    row = {"claimed": bool(together.tables["differences"]["clear"].any())}
    row |= _scores("together", together.groups, simulated)
    if kind == "differing":
        row |= _scores("apart", lfbayes.fit_many(groups, progress=False), simulated)
    return row


def _scores(label, fits, simulated):
    scores = {}
    for name in ("Linf", "K", "Z"):
        truth = np.array([one.truth[name] for one in simulated.values()])
        estimate = np.array([fit.estimate[name] for fit in fits.values()])
        low, high = np.array([fit.interval[name] for fit in fits.values()]).T
        scores[f"{label} {name} error"] = np.abs(np.log(estimate / truth)).mean()
        scores[f"{label} {name} held"] = np.mean((low < truth) & (truth < high))
    return scores


def cost(count):
    """Seconds and peak memory of one fit of so many groups, beyond those of compiling."""
    simulated, _ = sites(1, "differing", count)
    groups = {name: simulation.data for name, simulation in simulated.items()}
    lfbayes.fit(groups["site 1"])
    start = time.process_time()
    lfbayes.fit_groups(groups, progress=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{count} groups: {time.process_time() - start:.0f} CPU seconds, {peak:.2f} GB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/groups"))
    parser.add_argument("--replicates", type=int, default=12)
    parser.add_argument("--cost", type=int, metavar="GROUPS", help="only time one fit")
    options = parser.parse_args()
    lfbayes.cache_compiled_code()
    if options.cost:
        cost(options.cost)
        return
    options.out.mkdir(parents=True, exist_ok=True)
    rows = {kind: [] for kind in KINDS}
    for seed, kind in product(range(FIRST_SEED, FIRST_SEED + options.replicates), KINDS):
        path = options.out / f"{kind}-{seed}.json"
        if not path.exists():
            path.write_text(json.dumps(replicate(kind, seed)))
        rows[kind].append(json.loads(path.read_text()))
    print(pd.DataFrame({kind: pd.DataFrame(own).mean() for kind, own in rows.items()}).round(3))


if __name__ == "__main__":
    main()
