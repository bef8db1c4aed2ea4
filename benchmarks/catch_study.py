"""The fisheries, methods and tables of specs/catches.toml: SPR, biomass and projected risks."""

from dataclasses import replace

import catch_stocks
import numpy as np
import pandas as pd

import lfbayes
from lfbayes.population.setup import Stated
from lfbayes.status.stock_status import stock_of
from lfbayes.workflows.given_growth import given_growth

LIMIT = 0.3
BIOMASS_LIMIT = 0.2
# Sds of logs: both the error of the value that a method is told, and what its range admits.
TOLD_SD = {"Linf": 0.025, "K": 0.075, "M": 0.1}
MULTIPLES = (0.5, 1.0, 1.5)  # of today's catch, whose risks are checked
RISK_CLASSES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)


def fishery(seed):
    found = catch_stocks.fishery(seed)
    truth = {"SPR": found.SPR[-3:].mean(), "relative_biomass": found.relative_biomass[-1]}
    return lfbayes.Simulation(found.data, truth | {"seed": seed})


def lengths_alone(data, simulation):
    return _status(simulation, with_catches=False)


def catches(data, simulation):
    return _status(simulation)


def catches_and_index(data, simulation):
    return _status(simulation, with_index=True)


def told_domes_and_males(data, simulation):
    return _status(simulation, told=True)


def _status(simulation, with_catches=True, with_index=False, told=False):
    """The status and projection of `assess`, without its cross-checks."""
    seed = int(simulation.truth["seed"])
    found = catch_stocks.fishery(seed)
    truth = found.truth
    errors = dict(zip(TOLD_SD, np.random.default_rng([seed, 7]).standard_normal(3), strict=True))
    ranges = {
        name: tuple(truth[name] * np.exp(sd * (errors[name] + np.array([-1.96, 1.96]))))
        for name, sd in TOLD_SD.items()
    }
    has_gears = bool(found.data.gears)
    model = lfbayes.CohortModel(yearly=True, index=found.index if with_index else {})
    stated = Stated(lfbayes.read_catches(found.catches) if with_catches else None)
    if has_gears and not with_catches:
        model = replace(model, catch_shares=found.catch_shares)
    if told:
        model = replace(model, selection=found.selection if has_gears else found.selection["main"])
        males = {
            name: truth["males"][name] * np.exp(TOLD_SD[name] * errors[name]) for name in errors
        }
        stated = stated._replace(males=males)
    life = {
        "maturity": (truth["Lm50"], truth["Lm95"]),
        "weight": (truth["weight_a"], truth["weight_b"]),
    }
    growth = given_growth(found.data, ranges["Linf"], ranges["K"], None, 0)
    stock = stock_of(growth, ranges["M"], *life.values(), model, stated, 0)
    status = lfbayes.stock_status(stock, **life)
    names = status.interval.keys() & {"SPR", "relative_biomass"}
    estimate = {name: status.estimate[name] for name in names} | {"risk": status.risk}
    if with_catches:
        estimate |= _projected(status, found)
    interval = {name: status.interval[name] for name in names}
    return lfbayes.Result(title="Status", estimate=estimate, interval=interval)


def _projected(status, found):
    """For each catch, the stated risk of low biomass in ten years, and whether it came about."""
    projection = lfbayes.project(status, size_limits=[0])
    last = projection.table.groupby("catch").last()
    outcomes = {}
    for multiple in MULTIPLES:
        catch = multiple * projection.settings["todays_catch"]
        row = last.iloc[np.abs(last.index - catch).argmin()]
        true = catch_stocks.future(found, catch)[-1]
        outcomes[f"stated_{multiple}"] = row["biomass_risk"]
        outcomes[f"came_{multiple}"] = float(true < BIOMASS_LIMIT)
    return outcomes


def tables(records):
    records = [record for record in records if record["error"] is None]
    by_method = {}
    for record in records:
        by_method.setdefault(record["method"], []).append(record)
    status = pd.DataFrame({name: _summary(own) for name, own in by_method.items()}).T
    risks = pd.DataFrame(
        {
            "method": record["method"],
            "stated": record["estimate"][f"stated_{multiple}"],
            "came": record["estimate"][f"came_{multiple}"],
        }
        for record in records
        for multiple in MULTIPLES
        if f"stated_{multiple}" in record["estimate"]
    )
    risks["risk"] = pd.cut(risks["stated"], RISK_CLASSES, include_lowest=True).astype(str)
    calibration = risks.groupby(["method", "risk"]).agg(
        choices=("came", "size"), stated=("stated", "mean"), came=("came", "mean")
    )
    return {"Status": status.rename_axis("method"), "Projected risks": calibration}


def _summary(records):
    row = {"answers": len(records)}
    for name in records[0]["interval"]:
        truth, estimate = (
            np.array([one[part][name] for one in records]) for part in ("truth", "estimate")
        )
        low, high = np.array([one["interval"][name] for one in records]).T
        row[f"{name} error"] = np.median(abs(estimate - truth))
        row[f"{name} bias"] = np.median(estimate - truth)
        row[f"{name} held"] = np.mean((low <= truth) & (truth <= high))
        row[f"{name} width"] = np.median(high - low)
    depleted = np.array([one["truth"]["SPR"] < LIMIT for one in records])
    risks = np.array([one["estimate"]["risk"] for one in records])
    return row | {"Brier": np.mean((risks - depleted) ** 2), "base rate": depleted.var()}
