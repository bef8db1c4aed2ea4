"""Growth of real stocks from their lengths alone, against that from their ages or tags.

    python benchmarks/real.py FOLDER

The folder has NAME.csv for each stock, and truth.json with each one's ``from_length`` and how much
a fish that long ``grows_in_a_year``. The stocks are other people's, and not part of this project.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import lfbayes

ALLOWANCE = 1.15  # for the reference's own error


def yearly_growth(values, truth):
    """A typical fish's growth in a year, as a share of the reference."""
    grown = (values["Linf"] - truth["from_length"]) * -np.expm1(-values["K"])
    return np.maximum(grown / truth["grows_in_a_year"], 1e-3)


def row(data, truth):
    fit = lfbayes.fit(data)
    classic = lfbayes.fit(data, lfbayes.Elefan())
    low, high = np.quantile(yearly_growth(fit.draws, truth), [0.025, 0.975])
    return {
        "support": fit.support,
        "ratio": yearly_growth(fit.estimate, truth),
        "low": low,
        "high": high,
        "elefan": yearly_growth(classic.estimate, truth),
    }


def summary(table, column):
    factor = np.exp(np.abs(np.log(table[column])))
    found = {
        "stocks": len(table),
        "median factor": factor.median(),
        "within 4/3": (factor < 4 / 3).sum(),
        "off twofold": (factor > 2).sum(),
    }
    if column == "ratio":
        found["held"] = ((table["low"] <= ALLOWANCE) & (table["high"] >= 1 / ALLOWANCE)).sum()
        found["high/low"] = (table["high"] / table["low"]).median()
    return found


if __name__ == "__main__":
    lfbayes.cache_compiled_code()
    folder = Path(sys.argv[1])
    rows = {
        name: row(lfbayes.read(folder / f"{name}.csv", unit="cm"), truth)
        for name, truth in json.loads((folder / "truth.json").read_text()).items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index")
    groups = {grade: summary(part, "ratio") for grade, part in table.groupby("support")}
    groups |= {"all": summary(table, "ratio"), "ELEFAN": summary(table, "elefan")}
    print(table.round(2).to_string(), pd.DataFrame(groups).T.round(2).to_string(), sep="\n")
