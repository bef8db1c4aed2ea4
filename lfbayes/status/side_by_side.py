"""The other methods beside an assessment's status, with the likely reason where they differ."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lfbayes.core.growth import bertalanffy
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.result import Status, split_of

METHODS = {
    "catch_curve": "Catch curve",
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


@in_float64
def side_by_side(status: Status, parts: Mapping[str, Result]) -> Result:
    """A row for each method. One agrees if it is near the status, and inside its intervals."""
    point, draws = split_of(status).fishery
    K = float(bertalanffy(point.life.growth).K)
    spans = intervals(
        {
            "Z_over_K": (draws.M + draws.F) / np.asarray(bertalanffy(draws.life.growth).K),
            "F_over_M": draws.F / draws.M,
            "SPR": status.draws["SPR"],
        }
    )
    inputs = {"Linf": point.life.growth.Linf, "M_over_K": point.M / K}
    ours = inputs | {
        "Z_over_K": (point.M + point.F) / K,
        "F_over_M": point.F / point.M,
        "SPR": status.estimate["SPR"],
    }
    rows = [{"method": "This assessment", **ours, "comment": ""}]
    for name, title in METHODS.items():
        if name not in parts:
            continue
        values = {key: parts[name].estimate[key] for key in COLUMNS if key in parts[name].estimate}
        if "Z" in parts[name].estimate:
            values |= {"Linf": inputs["Linf"], "Z_over_K": parts[name].estimate["Z"] / K}
        differences = [
            f"a {'lower' if values[key] < ours[key] else 'higher'} {COMPARED[key]}"
            for key, (low, high) in spans.items()
            if key in values
            and not max(low, ours[key] / NEAR) <= values[key] <= min(high, ours[key] * NEAR)
        ]
        if (
            "M_over_K" in values
            and not 1 / NEAR_LINF < values.get("Linf", ours["Linf"]) / ours["Linf"] < NEAR_LINF
        ):
            differences.append("another Linf")
        comment = "Agrees."
        if differences:
            comment = f"Gives {' and '.join(differences)}: {_reason(name, parts[name], inputs)}."
        rows.append({"method": title, **values, "comment": comment})
    table = pd.DataFrame(rows, columns=["method", *COLUMNS, "comment"])
    columns = {name: np.array(values.tolist()) for name, values in table.items()}
    return Result(title="The methods side by side", unit=status.unit, estimate={}, columns=columns)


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
    if name == "catch_curve":
        reasons.append("it reads age from length alone, and leans on which points are chosen")
    if any(warning.code == "no_steady_state" for warning in result.warnings):
        reasons.append("it assumes a steady state, from which these lengths are far")
    return "; ".join(reasons) or "it assumes that every year class was equally strong"
