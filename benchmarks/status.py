"""Coverage and width of E's interval on the simulated stocks, and the time of the whole chain.

With M known, E's interval follows from Z's, so the posterior's is read from the results that
``recovery.py sample`` has stored.
"""

import argparse
import json
import time

import numpy as np
import recovery
import stocks

import lfbayes


def record(seed, store, oracle):
    data, truth = stocks.simulation(seed)
    fit, found = lfbayes.fit(data), {"life": stocks.life(seed), "E": truth["E"]}
    found["fit, default M"] = lfbayes.stock_status(fit).interval["E"]
    found["fit, M known"] = lfbayes.stock_status(fit, m=truth["M"]).interval["E"]
    if oracle:
        told = lfbayes.fit(
            data, lfbayes.CohortModel(priors={"recruitment_sd": truth["recruitment_sd"]})
        )
        found["fit, M and recruitment sd known"] = 1 - truth["M"] / np.array(told.interval["Z"])
    if (path := store / f"sample-kind-{seed}.json").exists():
        found["posterior, M known"] = 1 - truth["M"] / np.array(
            json.loads(path.read_text())["interval"]["Z"]
        )
    return found


def summarise(records):
    row = {}
    for case in [name for name in records[0] if "," in name]:
        low, high, truth = np.array([[*r[case], r["E"]] for r in records if case in r]).T
        row[f"{case}: covered %"] = 100 * np.mean((low <= truth) & (truth <= high))
        row[f"{case}: width x 100"] = 100 * np.median(high - low)
    return row


def chain_seconds():
    """4,000 growth draws through every step from the catch curves to the status."""
    data = lfbayes.example("bream")
    growth = lfbayes.Growth(*(np.tile(field, 2) for field in lfbayes.fit(data).growth_draws))
    for _ in range(2):
        start = time.perf_counter()
        curve, M = lfbayes.catch_curve(data, growth), lfbayes.natural_mortality(growth, unit="cm")
        lfbayes.bayesian_catch_curve(data, growth)
        lfbayes.recruitment_pattern(data, growth)
        lfbayes.yield_per_recruit(growth, m=M, Lc=curve)
        lfbayes.thompson_bell(growth, m=M, selection=curve)
        lfbayes.lbspr(data, growth, m=M)
        lfbayes.stock_status(growth, z=curve, m=M)
    return time.perf_counter() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--oracle", action="store_true", help="also tell the fit how uneven year classes are"
    )
    options, seeds = recovery.arguments(parser, 72)
    if seeds:
        print(
            recovery.by_life(
                [record(seed, options.store, options.oracle) for seed in seeds], summarise
            )
        )
    print(f"4,000 draws through the whole chain, compiled: {chain_seconds():.2f} s")
