"""An assessment's first page, which a manager can print: everyday words, and one figure."""

import numpy as np

from lfbayes.data.periods import period_text
from lfbayes.report.checks import lengths_picture
from lfbayes.report.choices import advice_section, tone_of
from lfbayes.report.document import wording
from lfbayes.report.sections import Bars, Chapter, Interval, Picture, Section
from lfbayes.results.fit import GIVEN, has_given_growth
from lfbayes.results.glossary import percent
from lfbayes.results.tables import trend_of
from lfbayes.status.result import SPR_TARGET, Status
from lfbayes.warning import ResultWarning
from lfbayes.workflows.result import Assessment

MOST_CAVEATS = 2
LIKELY = 0.66  # the least chance that a verdict calls likely
BARS = 40
LONG_RUN = (
    "The verdict tells where today's fishing leads in the long run. It is not a count of the "
    "stock. If large fish avoid the gear or leave the grounds, the stock is safer than it seems."
)
WHOLE_CATCH = (
    "The record of catches is taken to be complete. Catches that went unreported in some years "
    "would change the picture of the stock, and the advice."
)
NO_ADVICE = (
    "None can be given. Do not manage by the figures on the following pages. Having no verdict "
    "does not mean that the stock is safe."
)
SUPPORT = {
    "strong": "The data show clearly how the fish grow.",
    "weak": "The data show only faintly how the fish grow.",
    "none": "The data do not show how the fish grow.",
}
TRENDS = {
    "risen": "Fishing has very likely risen since {}.",
    "fallen": "Fishing has very likely fallen since {}.",
    None: "Fishing shows no clear change since {}.",
}


def first_page(assessment: Assessment) -> Chapter:
    """The verdict or why there is none, a figure, the advice, and how far to trust them."""
    status = assessment.status
    caveats = plain_caveats(assessment)
    if status is None or status.verdict is None:
        reason = caveats.pop(0) if caveats else assessment.withheld or ""
        text = ["These data cannot tell whether the stock is fished too hard.", reason]
        sections = [
            Section("No verdict", text, style="verdict plain"),
            Section("", pictures=[lengths_picture(assessment)]),
            Section("Advice", [NO_ADVICE]),
        ]
        if assessment.fit.support == "none" and not has_given_growth(assessment.fit):
            caveats = []  # they would be about a curve that means nothing
    else:
        sections = [
            _verdict(assessment, status),
            Section("", pictures=[_picture(assessment, status)]),
            *advice_section(assessment),
        ]
        caveats = caveats or [WHOLE_CATCH if "history" in assessment.details else LONG_RUN]
    trust = Section("How far to trust this", [_support(assessment)], caveats[:MOST_CAVEATS])
    return Chapter([*sections, trust], style="first")


def plain_caveats(assessment: Assessment) -> list[str]:
    """The warnings that matter to a manager, with any reason for having no verdict first.

    A serious one that caveats.toml lacks stands in its own words.
    """
    words = {code: one["text"] for one in wording("caveats")["caveat"] for code in one["codes"]}
    places = {code: place for place, code in enumerate(words)}

    def rank(one: ResultWarning) -> tuple[bool, bool, int]:
        place = places.get(one.code, len(words))
        return one != assessment.withheld, one.severity != "serious", place

    chosen = [
        one
        for one in assessment.warnings
        if one.severity == "serious" or (one.severity == "caution" and one.code in words)
    ]
    return list(dict.fromkeys(words.get(one.code, one) for one in sorted(chosen, key=rank)))


def _verdict(assessment: Assessment, status: Status) -> Section:
    text = [status.conclusion]
    if (trend := trend_of(assessment.fishing)) and trend.probability_of_rise is not None:
        text.append(TRENDS[trend.direction].format(assessment.details["years"]["year"][0]))
    tone = tone_of(1 - status.risk, 1 - LIKELY, LIKELY)
    heading = f"Verdict for {period_text(status.period)}" if status.period else "Verdict"
    return Section(heading, text, style=f"verdict {tone}")


def _picture(assessment: Assessment, status: Status) -> Picture | Bars:
    if "history" in assessment.details:
        caption = (
            "The weight of spawning fish, as a share of what it would be with no fishing, and "
            "where each catch would take it. The shading shows how unsure this is."
        )
        return Picture("biomass", caption, assessment, main=True)
    natural = "Natural spawning is what the stock would produce with no fishing."
    if "years" in assessment.details:
        caption = f"The spawning that each year's fishing would leave if it went on. {natural}"
        return Picture("by_year", caption, assessment, name="spr_by_year", main=True)
    limit = status.limit_spr
    target = max(assessment.settings.get("target_spr", SPR_TARGET), limit)
    draws = status.draws["SPR"][np.isfinite(status.draws["SPR"])]
    counts, edges = np.histogram(draws, BARS, (0, 1))
    return Bars(
        f"{natural} A taller bar is a likelier value, and the chance of one under the limit is "
        f"{percent(status.risk)}. The dot is the estimate, and its line is the 95% range.",
        "Share of natural spawning that the fishing leaves",
        edges,
        counts / counts.max(),
        [tone_of(middle, limit, target) for middle in (edges[:-1] + edges[1:]) / 2],
        ticks={f"{share:.0%}": share for share in np.linspace(0, 1, 6)},
        marks={f"Limit {limit:.0%}": limit, f"Target {target:.0%}": target},
        interval=Interval(*np.quantile(draws, [0.5, 0.025, 0.975])),
    )


def _support(assessment: Assessment) -> str:
    fit = assessment.fit
    sentences = []
    if fit.support:
        sentences.append(f"Support for growth: {fit.support}. {SUPPORT[fit.support]}")
    if fit.method == GIVEN or has_given_growth(fit):
        sentences.append("The result rests on a rate of growth that was taken from elsewhere.")
    if any(one.severity != "note" for one in assessment.warnings):
        sentences.append("The later pages have all the warnings.")
    return " ".join(sentences)
