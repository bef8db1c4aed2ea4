"""Recovery of simulated stocks with default settings, by life span, grade, trait and warning.

    python benchmarks/recovery.py fit rough
    python benchmarks/recovery.py elefan kind --stocks 72

Each stock's result is kept in --store as it finishes, so a second run goes on from there.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np
import pandas as pd
import stocks

import lfbayes
from lfbayes.files import new_file

NAMES = ("Linf", "K", "Z")
ENGINES = {
    "fit": lfbayes.fit,
    "sample": lambda data: lfbayes.sample(data, progress=False),
    "elefan": lambda data: lfbayes.fit(data, lfbayes.Elefan()),
}


def record(engine, seed, store, kind):
    path = store / f"{engine}-{kind}-{seed}.json"
    if not path.exists():
        data, truth = stocks.KINDS[kind](seed)
        start = time.perf_counter()
        result = ENGINES[engine](data).to_dict()
        result |= {
            "truth": truth,
            "seconds": time.perf_counter() - start,
            "life": stocks.life(seed),
            "traits": [] if kind == "kind" else stocks.traits(seed),
        }
        with new_file(path) as scratch:
            scratch.write_text(json.dumps(result))
    return json.loads(path.read_text())


def summarise(records):
    row = {"stocks": len(records)}
    for name in [name for name in NAMES if name in records[0]["estimate"]]:  # ELEFAN has no Z
        truth, estimate = (
            np.array([r[part][name] for r in records]) for part in ("truth", "estimate")
        )
        error = 100 * (estimate / truth - 1)
        row[f"{name} error %"], row[f"{name} bias %"] = np.median(abs(error)), np.median(error)
        if name == "K":
            row["K off by over 25%, %"] = 100 * np.mean(abs(error) > 25)
        if name in records[0]["interval"]:
            low, high = np.array([r["interval"][name] for r in records]).T
            row[f"{name} covered %"] = 100 * np.mean((low <= truth) & (truth <= high))
            row[f"{name} high/low"] = np.median(high / low)
    if "support" in records[0]:
        for grade in ("strong", "weak", "none"):
            row[f"{grade} %"] = 100 * np.mean([r["support"] == grade for r in records])
    if checks := [r["diagnostics"] for r in records if "diagnostics" in r]:
        row["mixed %"] = 100 * np.mean(
            [c["r_hat_max"] <= 1.02 and c["ess_min"] >= 400 for c in checks]
        )
    return row | {"median seconds": np.median([r["seconds"] for r in records])}


def by_life(records, summary):
    groups = {life: [r for r in records if r["life"] == life] for life in stocks.LIVES}
    table = {name: summary(group) for name, group in (groups | {"all": records}).items() if group}
    return pd.DataFrame(table).round(2).to_string()


def by_label(records, labels):
    """A row for each label, of the stocks that have it."""
    names = sorted({name for r in records for name in labels(r)})
    rows = {name: summarise([r for r in records if name in labels(r)]) for name in names}
    return (
        pd.DataFrame(rows).T.filter(regex="stocks|error|bias|covered|K high").round(2).to_string()
    )


def arguments(parser, count, first_seed=24_000):
    parser.add_argument("--stocks", type=int, default=count)
    parser.add_argument(
        "--first-seed", type=int, default=first_seed, help="the model was tuned below 1000"
    )
    parser.add_argument("--store", type=Path, default=Path(__file__).parent / "results")
    options = parser.parse_args()
    options.store.mkdir(parents=True, exist_ok=True)
    return options, range(options.first_seed, options.first_seed + options.stocks)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engine", choices=ENGINES)
    parser.add_argument("kind", choices=stocks.KINDS, nargs="?", default="kind")
    options, seeds = arguments(parser, 120)
    lfbayes.cache_compiled_code()
    found = [record(options.engine, seed, options.store, options.kind) for seed in seeds]
    print(by_life(found, summarise))
    if "support" in found[0]:
        print(by_label(found, lambda r: [r["support"]]))
        print(by_label(found, lambda r: r["traits"]))
        print(by_label(found, lambda r: {w["code"] for w in r["warning_details"]} or {"none"}))
