"""The status in one sentence, with what speaks against it; or why there is no verdict."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logit, ndtr

from lfbayes.arguments import LOW_HIGH, Placeholder, argument, either
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.data.periods import period_text
from lfbayes.parameters.parameter import CM_PER_UNIT
from lfbayes.results.fit import Fit, has_given_growth
from lfbayes.results.glossary import percent, rounded
from lfbayes.results.result import Result
from lfbayes.results.tables import Trend
from lfbayes.status.result import DISAGREEING, Status
from lfbayes.warning import ResultWarning, caution, ranked, serious

# Every serious warning forbids a verdict, and so do these, of which the first is the most basic.
FORBIDDING = (
    "sample_in_other_unit", "modes_not_moving", "implausible_m", "implausible_temperature",
    "implausible_linf", "implausible_size", "implausible_maturity", "chains_disagree",
    "no_clear_maximum", "dome_confounded", "too_few_resamples", "sources_conflict", "no_status",
    "m_contradicted",
)  # fmt: skip
# How a verdict begins if it has one of these warnings, or weak support.
RESERVATIONS = {
    "weak": "growth is only weakly supported",
    "m_exceeds_z": "M is higher than the lengths suggest",
    "growth_from_taxon": "growth is only that of the taxon",
    "given_growth_conflicts": "the lengths disagree with the growth that was given",
    "own_error_left_out": "the growth method's own error is left out",
    "leans_on_prior": "the answer leans on what was assumed",
    **dict.fromkeys(DISAGREEING, "some of the evidence disagrees"),
}

MOSTLY = 0.5  # the prior's share of the information
EVEN_ODDS = 0.5
# The words for a chance of at least so much, after the IPCC's scale.
ADVERBS = (
    (0.9, "very likely"),
    (0.66, "likely"),
    (0.34, "about as likely as not"),
    (0.1, "unlikely"),
    (-1, "very unlikely"),
)

LIKELY = 0.66  # a risk that leans neither way by so much has no headline to contradict
CLEAR_MARGIN = 0.05  # of SPR, beyond the limit
TURNING_GAP = 0.2  # between two risks on either side of even odds
LEAST_WEIGHT = 0.02  # of a structure that is worth naming
MEAN_LENGTH_TRENDS = {"up": "risen", "down": "fallen"}

POSSIBLE_M_OVER_K = (0.12, 20.0)  # three sds about Hamel & Cope's (2022) 1.55, of log sd 0.85
EARLIEST_MATURITY = 0.15  # of Linf; five sds below the 0.56 of fishes

# With lengths in cm. The large tunas and marlins stay under the first two, and few others pass
# the third.
HIGHEST_PHI_PRIME = 4.6
LONGEST_LINF = 600
RARE_LINF = 200


def with_verdict(status: Status, fit: Fit | None, others: Iterable[ResultWarning]) -> Status:
    """The status with the verdict that the fit's grade, its own warnings and the others allow."""
    warnings = [*status.warnings, *ranked(others)]
    support = fit.support if fit and not has_given_growth(fit) else None
    reason = reason_to_withhold(warnings)
    rests_on_prior = reason is None and _prior_turns_verdict(status) and not _is_bounded(status)
    if rests_on_prior:
        reason = str(*mostly_prior(status))
    elif reason is None and fit and support == "none":
        reason = fit.support_reason
    if reason is None and "SPR" not in status.interval:
        reason = (
            f"Taking every input as exact, E is {status.estimate['E']:.2f} and SPR is "
            f"{status.estimate['SPR']:.2f}; without uncertainty no probability can be given."
        )
    text = None if reason else _sentence(status, [support, *(one.code for one in warnings)])
    return replace(status, verdict=text, withheld=reason, _rests_on_prior=rests_on_prior)


def reason_to_withhold(warnings: Iterable[ResultWarning]) -> str | None:
    """The most basic of the reasons that these warnings give for having no verdict."""
    linf = either(python="`assess` its `linf`", command="--linf")
    sampling = either(python="`sample`, or `assess` without `fast`", command="leave out --fast")
    bound = "or bound a parameter that the data leave open."
    meanings = {  # for a verdict; the other warnings are quoted whole
        "modes_not_moving": "The lengths do not show how fast the fish grow, so K is at best that "
        f"of similar fish and not a finding. Give {linf} and {argument('k')} from a study of this "
        "stock, or add aged or tagged fish.",
        "chains_disagree": "The sampler's chains disagree, so no probability can be trusted. Try "
        f"{argument('sampler', 'nuts')} or {argument('draws', 5000)}, {bound}",
        "no_clear_maximum": "The fit found no clear maximum, so no probability can be trusted. "
        f"Sample the posterior ({sampling}), {bound}",
    }
    by_code = {warning.code: warning for warning in warnings}
    for code in FORBIDDING:
        if code in by_code:
            return meanings.get(code, str(by_code[code]))
    return next((str(one) for one in by_code.values() if one.severity == "serious"), None)


def mostly_prior(status: Status) -> list[ResultWarning]:
    """Warn if the prior has most of the information, and moving it would turn the verdict."""
    if status.prior_influence is None or not _prior_turns_verdict(status):
        return []
    _, lighter, heavier = map(percent, status.prior_influence)
    text = (
        "The answer comes mostly from the priors, not from the lengths: the chance of overfishing "
        f"is {lighter} or {heavier}, as fishing is assumed beforehand to be lighter or heavier. "
        f"What would help most is {status._measurement}."
    )
    if _is_bounded(status):
        return [caution("leans_on_prior", text)]
    prior = argument("priors", {"F_over_M": LOW_HIGH}, flag="prior")
    taker = either(python="the default model ", command="")
    fix = f"If you know how hard the stock is fished, give {taker}{prior}."
    return [caution("mostly_prior", f"{text} {fix}")]


def _prior_turns_verdict(status: Status) -> bool:
    share, lighter, heavier = status.prior_influence or (0, 0, 0)
    return share > MOSTLY and lighter < EVEN_ODDS < heavier


def _is_bounded(status: Status) -> bool:
    """Whether catches, or the user's own prior, say how hard the stock can be fished."""
    return "relative_biomass" in status.draws or "F_over_M" in status.settings


def _sentence(status: Status, reservations: list[str | None]) -> str:
    """The verdict, after any reservations."""
    adverb = next(words for least, words in ADVERBS if status.risk >= least)
    doubts = dict.fromkeys(words for name, words in RESERVATIONS.items() if name in reservations)
    start = f"{' and '.join(doubts)}, but by this assessment it" if doubts else "it"
    fishing = f"the fishing of {period_text(status.period)}" if status.period else "today's fishing"
    low, high = status.interval["SPR"]
    text = (
        f"{start} is {adverb} ({percent(status.risk)}) that the stock is fished too hard: "
        f"{fishing} leaves about {_share(status.estimate['SPR'])} of its natural spawning (95% "
        f"range {_share(low)} to {_share(high)}), against a limit of {status.limit_spr:.0%}"
    )
    if "relative_biomass" in status.interval:
        low, high = status.interval["relative_biomass"]
        text += (
            f", and its spawners are at about {status.estimate['relative_biomass']:.0%} of their "
            f"unfished level ({low:.0%} to {high:.0%})"
        )
    return f"{text[0].upper()}{text[1:]}."


def _share(value: float) -> str:
    """As a percentage, with a decimal only where it would otherwise read as none."""
    return f"{value:.1%}" if value < 0.005 else f"{value:.0%}"


def disagreements(
    status: Status, parts: Mapping[str, Result], trend: Trend | None
) -> list[ResultWarning]:
    """The cross-checks and indicators that point the other way, each with the likely reason."""
    texts = []
    limit = status.limit_spr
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


def unsettled(alternatives: pd.DataFrame, limit_spr: float) -> dict[str, ResultWarning]:
    """What to find out, and a warning, where the gear or the males could turn the verdict."""
    below = ndtr((logit(limit_spr) - logit(alternatives["SPR"])) / alternatives["logit_sd"])
    gear = " or ".join(argument("selection", form) for form in ("logistic", "domed"))
    males = argument("males", {"Linf": Placeholder("LENGTH")})
    questions = {}
    for column, plain, one_way, other_way, option in (
        ("gear", "flat", "the gear holds large fish", "they escape it", gear),
        ("males", "alike", "the sexes grow alike", "males are smaller", males),
    ):
        sides = [alternatives["weight"] * ((alternatives[column] == plain) == i) for i in (1, 0)]
        if min(side.sum() for side in sides) < LEAST_WEIGHT:
            continue
        risks = [float(np.average(below, weights=side)) for side in sides]
        if min(risks) < EVEN_ODDS < max(risks) and np.ptp(risks) >= TURNING_GAP:
            text = (
                f"The risk of overfishing is {percent(risks[0])} if {one_way}, and "
                f"{percent(risks[1])} if {other_way}. The lengths cannot tell which. If you know, "
                f"give {option}."
            )
            question = f"finding out whether {one_way} or {other_way}"
            questions[f"{question} ({option})"] = caution("would_decide", text)
    return questions


def implausible_m(M: float, growth: Curve) -> list[ResultWarning]:
    """Warn of an M far out of proportion to growth."""
    ratio = M / float(bertalanffy(growth).K)
    low, high = POSSIBLE_M_OVER_K
    if low <= ratio <= high:
        return []
    text = (
        f"An M of {rounded(M)} is {rounded(ratio)} times K, where nearly all stocks lie from "
        f"{low:g} to {high:g}. Check that M is a rate per year, not a percentage."
    )
    return [serious("implausible_m", text)]


def implausible_maturity(Lm50: float, growth: Curve) -> list[ResultWarning]:
    """Warn of a length at maturity that is tiny beside Linf."""
    if Lm50 >= EARLIEST_MATURITY * growth.Linf:
        return []
    text = (
        f"The length at maturity ({rounded(Lm50)}) is only {Lm50 / growth.Linf:.0%} of Linf. "
        "Check that it is a length, in the same unit as the samples."
    )
    return [serious("implausible_maturity", text)]


def implausible_size(growth: Curve, unit: str | None) -> list[ResultWarning]:
    """Warn of lengths that look like mm, where they are given or assumed to be cm."""
    Linf = float(growth.Linf) * CM_PER_UNIT[unit or "cm"]
    is_too_fast = np.log10(bertalanffy(growth).K * Linf**2) > HIGHEST_PHI_PRIME
    if Linf <= RARE_LINF and not is_too_fast:
        return []
    start = f"Linf is {rounded(Linf)} cm, with K {rounded(float(growth.K))}"
    fix = f"If the lengths are in mm, read them with {argument('unit', 'mm')}."
    if Linf > LONGEST_LINF or is_too_fast:
        return [serious("implausible_size", f"{start}: no fish grows so large so fast. {fix}")]
    if unit is None:
        text = (
            f"{start}, if the lengths are in cm. Few fish are so large: read them with "
            f"{argument('unit', 'cm')} or {argument('unit', 'mm')}."
        )
        return [serious("implausible_size", text)]
    return [caution("very_large_fish", f"{start}, and few fish are so large. {fix}")]
