"""Growth of real stocks from their lengths alone, against that from their ages or tags.

    python benchmarks/real.py FOLDER [--fishlife FILE]

The folder has NAME.csv for each stock, and truth.json with each one's ``species``, ``from_length``
and how much a fish that long ``grows_in_a_year``. The stocks are other people's, and not part of
this project. With FishLife's file, each stock is also fitted with the prior of its taxon.
"""

import argparse
import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

import lfbayes

ALLOWANCE = 1.15  # for the reference's own error


def yearly_growth(values, truth):
    """A typical fish's growth in a year, as a share of the reference."""
    grown = (values["Linf"] - truth["from_length"]) * -np.expm1(-values["K"])
    return np.maximum(grown / truth["grows_in_a_year"], 0.01)


def rule_of_thumb(data):
    """Linf is the length of the longest fish, and K is typical of that size (Then et al. 2015)."""
    shares = data.pooled().cumsum() / data.counts.sum()
    longest = data.midpoints[np.searchsorted(shares, 0.995)]
    return {"Linf": longest, "K": 0.311 * (longest / 25) ** -0.639}


def taxon_of(species, fishlife):
    """The prior of the species, or else of its genus; None if FishLife has neither."""
    genus, epithet, *_ = species.split()
    for name in (f"{genus} {epithet}", genus):
        with suppress(lfbayes.InputError):
            return lfbayes.taxon_prior(name, fishlife)
    return None


def rows(name, data, truth, fishlife):
    fits = {"fit": lfbayes.fit(data)}
    if fishlife:
        fits["fit, with the taxon"] = lfbayes.fit(data, taxon=taxon_of(truth["species"], fishlife))
    shared = {"stock": name, "support": fits["fit"].support}
    for method, fit in fits.items():
        low, high = np.quantile(yearly_growth(fit.draws, truth), [0.025, 0.975])
        ratio = yearly_growth(fit.estimate, truth)
        yield shared | {"method": method, "ratio": ratio, "low": low, "high": high}
    guesses = {"rule": rule_of_thumb(data), "ELEFAN": lfbayes.fit(data, lfbayes.Elefan()).estimate}
    for method, estimate in guesses.items():
        yield shared | {"method": method, "ratio": yearly_growth(estimate, truth)}


def summary(table):
    errors = np.abs(np.log(table["ratio"]))
    held = (table["low"] <= ALLOWANCE) & (table["high"] >= 1 / ALLOWANCE)
    found = {
        "stocks": len(table),
        "median factor": np.exp(errors.median()),
        "RMS": np.sqrt(np.mean(errors**2)),
        "off twofold": (errors > np.log(2)).sum(),
    }
    found["held"] = held.sum() if table["low"].notna().all() else np.nan
    found["high/low"] = np.median(table["high"] / table["low"])
    return pd.Series(found)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fishlife", type=Path)
    options = parser.parse_args()
    lfbayes.cache_compiled_code()
    found = []
    for name, truth in json.loads((options.folder / "truth.json").read_text()).items():
        data = lfbayes.read(options.folder / f"{name}.csv", unit="cm")
        found += rows(name, data, truth, options.fishlife)
    table = pd.DataFrame(found)
    print(table.pivot(index=["support", "stock"], columns="method", values="ratio").round(2))
    table["stocks"] = np.where(table["support"] == "strong", "strong", "the rest")
    table = pd.concat([table.assign(stocks="all"), table])
    print(table.groupby(["stocks", "method"]).apply(summary).round(2).to_string())


if __name__ == "__main__":
    main()
