"""The status in one sentence, where it is earned; and otherwise why there is none."""

from collections.abc import Iterable

from lfbayes.arguments import argument, either
from lfbayes.data.periods import period_text
from lfbayes.results.glossary import percent
from lfbayes.status.result import DISAGREEING, Status
from lfbayes.status.uncertainty import PriorInfluence
from lfbayes.warning import ResultWarning, caution

# Every serious warning forbids a verdict, and so do these, of which the first is the most basic.
# Each has what it means for a verdict, unless it is quoted whole.
FORBIDDING = {
    "sample_in_other_unit": None,
    "modes_not_moving": (
        "The lengths do not show how fast the fish grow, so K is at best that of similar fish and "
        "not a finding. Give {linf} and {k} from a study of this stock, or add aged or tagged fish."
    ),
    "implausible_m": None,
    "implausible_temperature": None,
    "implausible_linf": None,
    "implausible_size": None,
    "implausible_maturity": None,
    "chains_disagree": (
        "The sampler's chains disagree, so no probability can be trusted. Try {nuts}, or "
        "bound a parameter that the data leave open."
    ),
    "no_clear_maximum": (
        "The fit found no clear maximum, so no probability can be trusted. Sample the "
        "posterior ({sampling}), or bound a parameter that the data leave open."
    ),
    "dome_confounded": None,
    "too_few_resamples": None,
    "sources_conflict": None,
    "no_status": None,
    "m_contradicted": None,
    "mostly_prior": None,
}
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


def reason_to_withhold(warnings: Iterable[ResultWarning]) -> str | None:
    """The most basic of the reasons that these warnings give for having no verdict."""
    by_code = {warning.code: warning for warning in warnings}
    for code, reason in FORBIDDING.items():
        if code in by_code:
            return _spelt(reason) if reason else str(by_code[code])
    return next((str(one) for one in by_code.values() if one.severity == "serious"), None)


def _spelt(reason: str) -> str:
    """The reason with its arguments as this user types them."""
    return reason.format(
        linf=either(python="`assess` its `linf`", command="--linf"),
        k=argument("k"),
        nuts=argument("sampler", "nuts"),
        sampling=either(python="`sample`, or `assess` without `fast`", command="leave out --fast"),
    )


def mostly_prior(
    influence: PriorInfluence, measurement: str | None, has_catches: bool
) -> list[ResultWarning]:
    """Warn if the prior has most of the information, and moving it would turn the verdict.

    With catches that only tempers the verdict, since they still bound the risk of future ones.
    """
    lighter, heavier = influence.risk_if_lighter, influence.risk_if_heavier
    if influence.share <= MOSTLY or not lighter < EVEN_ODDS < heavier:
        return []
    text = (
        "The answer comes mostly from the priors, not from the lengths: the chance of overfishing "
        f"is {percent(lighter)} or {percent(heavier)}, as fishing is assumed beforehand to be "
        f"lighter or heavier. What would help most is {measurement}."
    )
    return [caution("leans_on_prior", text) if has_catches else caution("mostly_prior", text)]


def sentence(status: Status, reservations: list[str]) -> str:
    """The verdict, after any reservations."""
    adverb = next(words for least, words in ADVERBS if status.risk >= least)
    doubts = dict.fromkeys(words for name, words in RESERVATIONS.items() if name in reservations)
    start = f"{' and '.join(doubts)}, but on that basis it" if doubts else "it"
    period = status.settings["period"]
    fishing = f"the fishing of {period_text(period)}" if period else "today's fishing"
    low, high = status.interval["SPR"]
    text = (
        f"{start} is {adverb} ({percent(status.risk)}) that the stock is fished too hard: "
        f"{fishing} leaves about {status.estimate['SPR']:.0%} of its natural spawning (95% range "
        f"{low:.0%} to {high:.0%}), against a limit of {status.settings['limit_spr']:.0%}."
    )
    if "relative_biomass" in status.interval:
        low, high = status.interval["relative_biomass"]
        text = (
            f"{text[:-1]}, and its spawners are at about {status.estimate['relative_biomass']:.0%} "
            f"of their unfished level ({low:.0%} to {high:.0%})."
        )
    return text[0].upper() + text[1:]
