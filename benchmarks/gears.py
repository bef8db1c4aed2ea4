"""SPR by year on simulated fisheries with two gears, beside that of LBSPR and LIME.

    python benchmarks/gears.py [--rough] [--peers]

--peers needs R with both packages. Results are kept in --store, so a second run goes on from there.
"""

import argparse
import json

import gear_peers
import gear_stocks
import numpy as np
import pandas as pd
import recovery

import lfbayes
from lfbayes.files import new_file

METHODS = {"lfbayes": ("M",), "lfbayes, told growth": ("M", "Linf", "K")}


def ours(fishery, told):
    """The years and the trend of ``assess(fast=True)``, without its other steps."""
    model = lfbayes.CohortModel(
        selection={"gillnet": "normal"},
        catch_shares=fishery.catch_shares,
        yearly=True,
        priors={name: fishery.truth[name] for name in told},
    )
    fit = lfbayes.fit(fishery.data, model)
    years = lfbayes.stock_status(fit, maturity=fishery.Lm50).tables["years"]
    rows = years.rename(columns={"SPR_low": "low", "SPR_high": "high"})
    return rows.assign(claim=fit.to_dict()["trend"]["direction"]).to_dict("records")


def record(seed, fishery, options):
    kind = "rough" if options.rough else "kind"
    path = options.store / f"gears-{kind}-{seed}.json"
    if not path.exists():
        methods = {name: ours(fishery, told) for name, told in METHODS.items()}
        with new_file(path) as scratch:
            scratch.write_text(json.dumps(methods))
    methods = json.loads(path.read_text())
    if options.peers:
        methods |= gear_peers.peer_rows(seed, fishery, options.store, kind)
    truth = dict(zip(fishery.years, fishery.SPR, strict=True))
    return [
        row | {"method": name, "seed": seed, "trend": fishery.trend, "truth": truth[row["year"]]}
        for name, rows in methods.items()
        for row in rows
    ]


def summarise(table):
    stocks = table.groupby("seed")
    trend = stocks["trend"].first()
    fell = stocks["SPR"].last() < stocks["SPR"].first()
    claim = stocks["claim"].first()
    changed = trend != "steady"
    return pd.Series(
        {
            "answers": len(trend),
            "error": (table["SPR"] - table["truth"]).abs().median(),
            "bias": (table["SPR"] - table["truth"]).median(),
            "held": table["truth"].between(table["low"], table["high"]).mean(),
            "width": (table["high"] - table["low"]).median(),
            "direction": (fell == (trend == "up"))[changed].mean(),
            "claimed rightly": (claim == np.where(trend == "up", "risen", "fallen"))[
                changed
            ].mean(),
            "claimed falsely": claim[~changed].notna().mean(),
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rough", action="store_true", help="add two traits of real stocks")
    parser.add_argument("--peers", action="store_true")
    options, seeds = recovery.arguments(parser, 36, first_seed=48_000)
    lfbayes.cache_compiled_code()
    found = pd.DataFrame(
        row
        for seed in seeds
        for row in record(seed, gear_stocks.fishery(seed, options.rough), options)
    )
    print(found.groupby("method", sort=False).apply(summarise).round(3).to_string())
