"""The fisheries, methods and table of specs/gears.toml: SPR by year, from two gears."""

import gear_stocks
import numpy as np
import pandas as pd

import lfbayes

CLAIMS = {"risen": 1, "fallen": -1, None: 0}  # of F


def kind(seed, rough=False):
    """A fishery whose truth also has its maturity, each year's SPR, and as SPR the last."""
    fishery = gear_stocks.fishery(seed, rough)
    by_year = {f"SPR_{year}": SPR for year, SPR in zip(fishery.years, fishery.SPR, strict=True)}
    truth = fishery.truth | by_year | {"SPR": fishery.SPR[-1], "Lm50": fishery.Lm50}
    return lfbayes.Simulation(fishery.data, truth, catch_shares=fishery.catch_shares)


def rough(seed):
    return kind(seed, rough=True)


def told_m(data, simulation):
    """The years and the trend of ``assess(fast=True)``, without its other steps."""
    model = lfbayes.CohortModel(
        selection={"gillnet": "normal"},
        catch_shares=simulation.catch_shares,
        yearly=True,
        priors={"M": simulation.truth["M"]},
    )
    fit = lfbayes.fit(data, model)
    years = lfbayes.stock_status(fit, maturity=simulation.truth["Lm50"]).tables["years"]
    rows = {f"SPR_{row.year}": row for row in years.itertuples()}
    rows["SPR"] = rows[max(rows)]
    claim = CLAIMS[fit.to_dict()["trend"]["direction"]]
    return lfbayes.Result(
        title="SPR by year",
        estimate={name: row.SPR for name, row in rows.items()} | {"claim": claim},
        interval={name: (row.SPR_low, row.SPR_high) for name, row in rows.items()},
    )


def tables(records):
    years = pd.DataFrame(
        {
            "scenario": record["scenario"],
            "method": record["method"],
            "seed": record["stock_seed"],
            "SPR": record["estimate"][name],
            "low": low,
            "high": high,
            "truth": record["truth"][name],
            "claim": record["estimate"]["claim"],
        }
        for record in records
        for name, (low, high) in record["interval"].items()
        if name != "SPR"
    )
    return {"SPR by year": years.groupby(["scenario", "method"], sort=False).apply(summary)}


def summary(years):
    """One method's row, from a row for each fishery and year."""
    fisheries = years.groupby("seed")
    claim = fisheries["claim"].first()
    change = np.sign(np.log([gear_stocks.CHANGE[gear_stocks.trend(seed)] for seed in claim.index]))
    fell = fisheries["SPR"].last() < fisheries["SPR"].first()
    return pd.Series(
        {
            "answers": len(claim),
            "error": (years["SPR"] - years["truth"]).abs().median(),
            "bias": (years["SPR"] - years["truth"]).median(),
            "held": years["truth"].between(years["low"], years["high"]).mean(),
            "width": (years["high"] - years["low"]).median(),
            "direction": (fell == (change > 0))[change != 0].mean(),
            "claimed rightly": (claim == change)[change != 0].mean(),
            "claimed falsely": (claim != 0)[change == 0].mean(),
        }
    )
