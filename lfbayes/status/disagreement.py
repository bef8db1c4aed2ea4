"""What speaks against an assessment's headline, and what would turn it if it were known."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import logit, ndtr

from lfbayes.arguments import Placeholder, argument
from lfbayes.results.glossary import percent
from lfbayes.results.result import Result
from lfbayes.results.years import Trend
from lfbayes.status.result import Status
from lfbayes.warning import ResultWarning, caution

LIKELY = 0.66  # a risk that leans neither way by so much has no headline to contradict
CLEAR_MARGIN = 0.05  # of SPR, beyond the limit
TURNING_GAP = 0.2  # between two risks on either side of even odds
LEAST_WEIGHT = 0.02  # of a structure that is worth naming
MEAN_LENGTH_TRENDS = {"up": "risen", "down": "fallen"}


def disagreements(
    status: Status, parts: Mapping[str, Result], trend: Trend | None
) -> list[ResultWarning]:
    """The cross-checks and indicators that point the other way, each with the likely reason."""
    texts = []
    limit = status.settings["limit_spr"]
    is_depleted, is_safe = status.risk >= LIKELY, status.risk <= 1 - LIKELY
    if "lbspr" in parts:
        SPR = parts["lbspr"].estimate["SPR"]
        if (is_depleted and limit + CLEAR_MARGIN < SPR) or (is_safe and limit - CLEAR_MARGIN > SPR):
            reason = "takes all year classes as equally strong, and fishing as steady"
            if is_safe:
                reason += ". It also counts as dead any fish that escape or stay small"
            texts.append(f"LB-SPR gives an SPR of {SPR:.0%}, across the limit. It {reason}.")
    if "indicators" in parts:
        light = parts["indicators"].table.query("indicator == 'Pobj'")["light"].iloc[-1]
        if is_depleted and light == "green":
            texts.append(
                "Cope and Punt's rule calls the spawners healthy. It judges which sizes are "
                "caught, and so can pass a fishery that takes mature fish too hard."
            )
        elif is_safe and light == "red":
            texts.append(
                "Cope and Punt's rule calls the spawners depleted. It judges which sizes are "
                "caught, and so can fail a light fishery that takes small fish."
            )
    if trend and trend.direction and "mean_length_trend" in parts:
        other = MEAN_LENGTH_TRENDS.get(parts["mean_length_trend"].settings["trend"])
        if other not in (None, trend.direction):
            texts.append(
                f"By the mean lengths alone, mortality has {other}. They take all year classes as "
                "equally strong, and the gear as unchanged."
            )
    return [caution("evidence_disagrees", text) for text in texts]


def unsettled(alternatives: pd.DataFrame, limit_spr: float) -> list[ResultWarning]:
    """Warn where stating the gear's curve, or the males' growth, could turn the verdict."""
    below = ndtr((logit(limit_spr) - logit(alternatives["SPR"])) / alternatives["logit_sd"])
    questions = {
        "gear": (
            "flat",
            "the gear holds large fish",
            "they escape it",
            argument("selection", Placeholder("FAMILY")),
        ),
        "males": (
            "alike",
            "the sexes grow alike",
            "males are smaller",
            argument("males", {"Linf": Placeholder("LENGTH")}),
        ),
    }
    warnings = []
    for column, (plain, one_way, other_way, option) in questions.items():
        sides = [alternatives["weight"] * ((alternatives[column] == plain) == i) for i in (1, 0)]
        if min(side.sum() for side in sides) < LEAST_WEIGHT:
            continue
        risks = [float(np.average(below, weights=side)) for side in sides]
        if min(risks) < 0.5 < max(risks) and np.ptp(risks) >= TURNING_GAP:
            text = (
                f"The risk of overfishing is {percent(risks[0])} if {one_way}, and "
                f"{percent(risks[1])} if {other_way}. The lengths cannot tell which. If you know, "
                f"give {option}."
            )
            warnings.append(caution("would_decide", text))
    return warnings
