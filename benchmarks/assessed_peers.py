"""Recent SPR from the R packages LBSPR and LIME, against full assessments of real stocks.

    python benchmarks/assessed_peers.py FOLDER [--only NAME ...]

FOLDER holds truth.json, and each stock's lengths and catches as NAME.csv and NAME.catch.csv.
It needs Rscript on the PATH, or named by RSCRIPT, with LBSPR, LIME and jsonlite. assessed_peers.R
has their settings. Each fit's result is kept in --store, so a second run goes on from there; a fit
that ran out of time is tried again if --seconds is larger.
"""

import argparse
import json
import os
import resource
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import lfbayes
from lfbayes.files import new_file

HERE = Path(__file__).parent
METHODS = {"lbspr": "LBSPR", "lengths": "LIME, lengths", "catches": "LIME, lengths and catches"}
LIME_ATTEMPTS = 5  # the rows of LIME_RETRIES in assessed_peers.R
TOLD = ("Linf", "K", "M", "maturity", "L95", "weight_a", "weight_exponent", "main_gear")
LONGEST = 1.3  # of Linf; both packages want classes from 0 to well beyond it
# LIME starts from a fished equilibrium, and has a parameter for each year of catches.
CATCH_YEARS = 20  # as in its manual's examples
LEAST_CATCH = 0.001  # of the mean catch; LIME's lognormal cannot take a catch of zero
LIMIT, HEALTHY, SLACK = 0.3, 0.4, 0.05  # of SPR


def _catches(path, stock):
    """Tonnes by year, of all gears."""
    yearly = pd.read_csv(path).groupby("year")["catch_t"].sum()
    first = min(max(yearly.index[0], stock["last_year"] + 1 - CATCH_YEARS), stock["first_year"])
    yearly = yearly.reindex(range(first, stock["last_year"] + 1), fill_value=0)
    return yearly.clip(lower=LEAST_CATCH * yearly.mean()).tolist()


def _described(folder, name, stock):
    """What assessed_peers.R reads. Each gear's counts have a row for each year."""
    rows = pd.read_csv(folder / f"{name}.csv")
    data = lfbayes.read(rows.groupby("length_cm", as_index=False)["count"].sum())
    lowest = data.edges[0] % data.width + data.width / 2
    highest = max(data.edges[-1], LONGEST * stock["Linf"]) + data.width
    midpoints = np.arange(lowest, highest, data.width)
    counts = {}
    for gear in stock["gears"]:
        own = rows[rows["gear"] == gear]
        table = np.zeros((stock["last_year"] + 1 - stock["first_year"], len(midpoints)))
        classes = ((own["length_cm"] - lowest) / data.width).round().astype(int)
        np.add.at(table, (own["year"] - stock["first_year"], classes), own["count"])
        counts[gear] = table.tolist()
    longest = rows["count"][rows["length_cm"] > stock["plus_group_from"]].sum()
    return {key: stock[key] for key in TOLD} | {
        "midpoints": midpoints.tolist(),
        "counts": counts,
        "plus_group": bool(longest > 0.01 * rows["count"].sum()),
        "catch_shares": [gear["catch_share"] for gear in stock["gears"].values()],
        "catches": _catches(folder / f"{name}.catch.csv", stock),
    }


def _fit(described, method, attempt, seconds):
    """One run of R. Its limit is on CPU time, so that a busy machine changes no result."""
    with tempfile.TemporaryDirectory() as folder:
        told, answer = Path(folder) / "stock.json", Path(folder) / "answer.json"
        told.write_text(json.dumps(described))
        script = [os.environ.get("RSCRIPT", "Rscript"), HERE / "assessed_peers.R"]
        run = subprocess.run(
            [*script, told, method, str(attempt), answer],
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds)),
            capture_output=True,
            text=True,
            check=False,
        )
        if -run.returncode in (signal.SIGXCPU, signal.SIGKILL):
            return {"stopped_after": seconds}
        if run.returncode:
            raise RuntimeError(f"assessed_peers.R failed:\n{run.stderr}")
        return dict(json.loads(answer.read_text()))


def peer_answer(described, name, method, store, seconds):
    """SPR and its standard error from the first attempt that converges, or NaN if none does."""
    stopped = 0
    for attempt in range(1, 2 if method == "lbspr" else LIME_ATTEMPTS + 1):
        path = store / f"assessed-{name}-{method}-{attempt}.json"
        found = json.loads(path.read_text()) if path.exists() else {"stopped_after": 0}
        if found.get("stopped_after", seconds) < seconds:
            found = _fit(described, method, attempt, seconds)
            with new_file(path, overwrite=True) as scratch:
                scratch.write_text(json.dumps(found))
        stopped += "stopped_after" in found
        if "SPR" in found:
            return found | {"attempts": attempt, "stopped": stopped}
    return {"SPR": np.nan, "se": np.nan, "attempts": attempt, "stopped": stopped}


def summary(found):
    """Intervals reach 1.96 standard errors, as both packages plot them. No answer is no hold."""
    answered, depleted = found.SPR.notna(), found.truth < LIMIT
    risk = ((LIMIT - found.SPR) / found.se).map(norm.cdf)
    low, high = (found.SPR - 1.96 * found.se).clip(0, 1), (found.SPR + 1.96 * found.se).clip(0, 1)
    error = (found.SPR - found.truth).abs()
    wrong = (risk >= 0.9) & (found.truth >= HEALTHY) | (risk <= 0.1) & depleted
    return pd.Series(
        {
            "answers": answered.sum(),
            "Brier": ((risk.fillna(0.5) - depleted) ** 2).mean(),
            "Brier, answered": ((risk - depleted) ** 2).mean(),
            "median error": error.median(),
            "mean error": error.mean(),
            "held": found.truth.between(low - SLACK, high + SLACK).sum(),
            "width": (high - low).median(),
            "sure and wrong": wrong.sum(),
            "fits out of time": found.stopped.sum(),
        }
    )


def _rows(name, stock, options):
    described = _described(options.folder, name, stock)
    for method in options.methods:
        row = peer_answer(described, name, method, options.store, options.seconds)
        row |= {"method": METHODS[method], "truth": stock["spr_recent"]}
        line = "{:26} {method:26} true {truth:.2f}  SPR {SPR:.2f} (se {se:.2f})  fits {attempts}"
        print(line.format(name, **row), flush=True)
        yield row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--seconds", type=int, default=20, help="of CPU, for each fit")
    parser.add_argument("--store", type=Path, default=HERE / "results")
    options = parser.parse_args()
    options.store.mkdir(parents=True, exist_ok=True)
    truths = json.loads((options.folder / "truth.json").read_text())
    names = options.only or list(truths)
    found = pd.DataFrame(row for name in names for row in _rows(name, truths[name], options))
    print(found.groupby("method").apply(summary).round(3).to_string())
    depleted = np.array([truths[name]["spr_recent"] < LIMIT for name in names])
    print(
        f"{depleted.sum()} of {len(names)} are under {LIMIT}: "
        f"the base rate's Brier score is {depleted.var():.3f}"
    )
