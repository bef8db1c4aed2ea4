"""The stocks, methods and table of specs/status.toml: SPR and the verdict, beside rivals'."""

from dataclasses import replace

import numpy as np
import numpyro.distributions as dist
import pandas as pd
import stocks
from scipy.special import expit
from spawning import maturity, true_spr

import lfbayes
from lfbayes.population.setup import Stated
from lfbayes.status.stock_status import stock_of
from lfbayes.workflows.given_growth import given_growth

LIMIT = 0.3
# Sds of logs: both the error of the value that a method is told, and what its prior admits.
TOLD_SD = {"M": 0.1, "Linf": 0.04, "K": 0.08}
_FITS = {}


def rough(seed):
    """A rough stock, whose truth also has its SPR and all that the methods are told."""
    simulated = stocks.rough(seed)
    truth = dict(simulated.truth)
    errors = np.random.default_rng([seed, 7]).standard_normal(len(TOLD_SD))
    for (name, sd), error in zip(TOLD_SD.items(), errors, strict=True):
        truth[f"told_log_{name}"] = np.log(truth[name]) + sd * error
    Lm50 = maturity(seed, truth)
    return replace(simulated, truth=truth | {"Lm50": Lm50, "SPR": true_spr(truth, Lm50)})


def m_known(data, simulation):
    """The status of ``assess(fast=True)``, as are the next two."""
    return _status(_fit(data), simulation, m=_told(simulation, "M"))


def default_m(data, simulation):
    return _status(_fit(data), simulation, unit="cm")


def pooled(data, simulation):
    one = lfbayes.LengthFrequencies(edges=data.edges, counts=data.counts.sum(axis=0)[None])
    growth = given_growth(one, _told(simulation, "Linf"), _told(simulation, "K"), None, 0)
    M, Lm50 = _told(simulation, "M"), simulation.truth["Lm50"]
    stock = stock_of(growth, M, Lm50, None, lfbayes.CohortModel(), Stated(), 0)
    return _status(stock, simulation)


def lbspr(data, simulation):
    Lm50 = simulation.truth["Lm50"]
    found = lfbayes.lbspr(data, _fit(data), m=_told(simulation, "M"), maturity=Lm50)
    return _scored(found.estimate["SPR"], found.draws["SPR"])


def lbb(data, simulation, pile_up=True):
    """The SPR of LBB's own Linf, M/K, F/K and selection, taken as a knife edge."""
    draws = lfbayes.lbb(data, pile_up=pile_up).draws
    share = np.linspace(0, 1, 201)[1::2]
    length = draws["Linf"][:, None] * share
    mature = expit(np.log(19) * (length / simulation.truth["Lm50"] - 1) / 0.15)
    eggs = share**3 * mature * (1 - share) ** (draws["M_over_K"][:, None] - 1)
    to_grow = np.minimum((1 - share) / (1 - draws["Lc"] / draws["Linf"])[:, None], 1)
    SPR = (eggs * to_grow ** draws["F_over_K"][:, None]).sum(axis=1) / eggs.sum(axis=1)
    return _scored(np.median(SPR), SPR)


def lbb_uncorrected(data, simulation):
    return lbb(data, simulation, pile_up=False)


def _fit(data):
    """The methods of one stock run in turn, and share its fit."""
    key = data.counts.tobytes()
    if key not in _FITS:
        _FITS.clear()
        _FITS[key] = lfbayes.fit(data)
    return _FITS[key]


def _told(simulation, name):
    return dist.LogNormal(simulation.truth[f"told_log_{name}"], TOLD_SD[name])


def _status(fit, simulation, **known):
    status = lfbayes.stock_status(fit, maturity=simulation.truth["Lm50"], **known)
    return _scored(status.estimate["SPR"], status.draws["SPR"], status.verdict is not None)


def _scored(SPR, draws, verdict=True):
    return lfbayes.Result(
        title="Status",
        estimate={"SPR": SPR, "risk": np.mean(draws < LIMIT), "verdict": float(verdict)},
        interval={"SPR": tuple(np.nanquantile(draws, [0.025, 0.975]))},
    )


def tables(records):
    answered = pd.DataFrame(
        record["estimate"]
        | dict(zip(("low", "high"), record["interval"]["SPR"], strict=True))
        | {"method": record["method"], "truth": record["truth"]["SPR"]}
        for record in records
        if record["estimate"].get("SPR") is not None
    )
    return {"Stock status": answered.groupby("method", sort=False).apply(_summary)}


def _summary(answered):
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
