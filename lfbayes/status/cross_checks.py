"""A status beside the other methods, and how it would change were an assumption wrong."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from lfbayes.arrays import Booleans, Floats, Numbers
from lfbayes.core.growth import bertalanffy
from lfbayes.core.roots import bisect
from lfbayes.core.selectivity import DOME_REACH, logistic
from lfbayes.results.draws import in_blocks
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.fishery import FishedStock, central_rates
from lfbayes.status.long_run import MIDPOINTS_BY_CLASS, LongRun
from lfbayes.status.maturity_weight import MaturityOgive
from lfbayes.status.result import Status, split_of

DOME_CENTRE = 0.7  # of Linf, where half of those that will escape do
SEARCHED_F = (1e-3, 1e2)  # as multiples of the status's own
HALVINGS = 16

METHODS = {
    "catch_curve": "Catch curve",
    "seasonal_catch_curve": "Seasonal catch curve",
    "bayesian_catch_curve": "Bayesian catch curve",
    "lbspr": "LB-SPR",
    "lbb": "LBB, corrected for pile-up",
    "lbb_uncorrected": "LBB, as first published",
}
COLUMNS = ("Linf", "M_over_K", "Z_over_K", "F_over_M", "SPR", "B_over_B0")
COMPARED = {"Z_over_K": "Z/K", "F_over_M": "F/M", "SPR": "SPR"}
NEAR = 1.4  # a factor; a wide interval alone would let very different answers agree
NEAR_LINF = 1.1
# An input of LBB's that differs from the assessment's by more than this share is named.
INPUT_TOLERANCES = {"Linf": ("Linf", 0.05), "M_over_K": ("M/K", 0.2)}


class _Case(NamedTuple):
    """Factors on three inputs, and the share of the largest fish that escape."""

    M: Numbers = 1.0
    Linf: Numbers = 1.0
    maturity: Numbers = 1.0
    escape: Numbers = 0.0


CASES = {
    "As assessed": _Case(),
    "M 25% lower": _Case(M=0.75),
    "M 25% higher": _Case(M=1.25),
    "Linf 10% lower": _Case(Linf=0.9),
    "Linf 10% higher": _Case(Linf=1.1),
    "Maturity 15% shorter": _Case(maturity=0.85),
    "Maturity 15% longer": _Case(maturity=1.15),
    "A dome: half of the large fish escape": _Case(escape=0.5),
}


@in_float64
def sensitivity(status: Status) -> Result:
    """The status again, with M, Linf, maturity or the gear's shape changed, one at a time.

    K is kept. In each draw, F is found anew so that the catch keeps its mean length, which is
    what the samples fix; where even no fishing gives fish so long, F is all but zero.

    Parameters
    ----------
    status
        From `stock_status`, or an assessment's ``parts["status"]``.

    Returns
    -------
    Result
        ``table`` has each ``case``, its central ``F``, ``E`` and ``SPR``, and the ``risk`` that SPR
        is below its limit.
    """
    cases = _Case(*np.array(list(CASES.values())).T)
    fishery = split_of(status).fishery.draws
    draws = in_blocks(
        partial(_cases, cases), fishery._replace(life=fishery.life._replace(males=None))
    )
    columns = {name: np.median(draws[name], axis=0) for name in ("F", "E", "SPR")}
    rates = zip(np.multiply.outer(cases.M, fishery.M), draws["F"].T, strict=True)
    columns["F"] = np.array([central_rates(M, F)[1] for M, F in rates])  # as the status's own is
    risk = (draws["SPR"] < status.limit_spr).mean(axis=0)
    columns = {"case": np.array(list(CASES)), **columns, "risk": risk}
    return Result(title="Sensitivity", unit=status.unit, estimate={}, columns=columns)


def _cases(cases: _Case, draws: FishedStock) -> dict[str, Floats]:
    """Each as (draws, cases), for the females."""
    today = LongRun(draws.life, draws.M)
    observed = np.repeat(_mean_length(today, draws.F), len(CASES))
    life, M, F = jax.tree.map(lambda values: np.repeat(values, len(CASES), axis=0), draws)
    case = _Case(*np.tile(np.array(cases), len(draws.F)))
    growth = life.growth._replace(Linf=case.Linf * life.growth.Linf)
    maturity = MaturityOgive(*(case.maturity * length for length in life.maturity))
    stock = LongRun(life._replace(growth=growth, maturity=maturity), case.M * M)
    large = logistic(MIDPOINTS_BY_CLASS, DOME_CENTRE, (1 + DOME_REACH) * DOME_CENTRE)
    stock.selectivity = stock.selectivity * (1 - case.escape * large)

    def too_light(log_F: Floats) -> Booleans:
        return _mean_length(stock, np.exp(log_F)) > observed

    least, most = np.log(np.outer(SEARCHED_F, F))
    new_F = np.exp(np.mean(bisect(too_light, least, most, HALVINGS), axis=0))
    SPR = stock.spawning_ratio(stock.summed([stock.eggs], new_F[:, None]))
    found = {"F": new_F, "E": new_F / (new_F + case.M * M), "SPR": SPR}
    return {name: values.reshape(-1, len(CASES)) for name, values in found.items()}


def _mean_length(stock: LongRun, F: Floats) -> Floats:
    """Of the catch."""
    length, number = stock.summed(
        [stock.selectivity * stock.lengths, stock.selectivity], F[:, None]
    )
    return np.ravel(length / number)


@in_float64
def side_by_side(status: Status, parts: Mapping[str, Result]) -> Result:
    """A row for each method. One agrees if it is near the status, and inside its intervals."""
    point, draws = map(_ratios, split_of(status).fishery)
    ours = point | {"SPR": status.estimate["SPR"]}
    draws["SPR"] = status.draws["SPR"]
    spans = intervals({name: draws[name] for name in COMPARED})
    K = ours.pop("K")
    rows = [{"method": "This assessment", **ours, "comment": ""}]
    for name, title in METHODS.items():
        if name not in parts:
            continue
        values = {key: parts[name].estimate[key] for key in COLUMNS if key in parts[name].estimate}
        if "Z" in parts[name].estimate:
            values |= {"Linf": ours["Linf"], "Z_over_K": parts[name].estimate["Z"] / K}
        differences = [
            f"a {'lower' if values[key] < ours[key] else 'higher'} {COMPARED[key]}"
            for key, (low, high) in spans.items()
            if key in values
            and not max(low, ours[key] / NEAR) <= values[key] <= min(high, ours[key] * NEAR)
        ]
        if not 1 / NEAR_LINF < values.get("Linf", ours["Linf"]) / ours["Linf"] < NEAR_LINF:
            differences.append("another Linf")
        comment = "Agrees."
        if differences:
            comment = f"Gives {' and '.join(differences)}: {_reason(name, parts[name], ours)}."
        rows.append({"method": title, **values, "comment": comment})
    table = pd.DataFrame(rows, columns=["method", *COLUMNS, "comment"])
    columns = {name: np.array(values.tolist()) for name, values in table.items()}
    return Result(title="The methods side by side", unit=status.unit, estimate={}, columns=columns)


def _ratios(fishery: FishedStock) -> dict[str, Any]:
    life, M, F = fishery
    Linf, K, *_ = bertalanffy(life.growth)
    return {"Linf": Linf, "K": K, "M_over_K": M / K, "Z_over_K": (M + F) / K, "F_over_M": F / M}


def _reason(name: str, result: Result, inputs: Mapping[str, float]) -> str:
    reasons = []
    if "M_over_K" in result.estimate:
        for key, (label, tolerance) in INPUT_TOLERANCES.items():
            change = result.estimate[key] / inputs[key] - 1
            if abs(change) > tolerance:
                side = "higher" if change > 0 else "lower"
                reasons.append(f"its own {label} is {abs(change):.0%} {side}")
    if name == "lbb_uncorrected":
        reasons.append("it leaves out that fish pile up as growth slows, which lowers its Z/K")
    if name in ("catch_curve", "seasonal_catch_curve"):
        reasons.append("it reads age from length alone, and leans on which points are chosen")
    if any(warning.code == "no_steady_state" for warning in result.warnings):
        reasons.append("it assumes a steady state, from which these lengths are far")
    return "; ".join(reasons) or "it assumes that every year class was equally strong"
