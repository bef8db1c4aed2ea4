"""The top of the assessment report, for a manager: verdict, support, advice and main caveat."""

from functools import partial

from lfbayes.report import status_plots
from lfbayes.report.document import Picture, Section
from lfbayes.report.frequency_plots import histograms
from lfbayes.report.year_sections import spr_by_year
from lfbayes.results.fit import GIVEN, Fit, grade_sentences, has_given_growth
from lfbayes.results.result import Paragraph
from lfbayes.results.tables import trend_of
from lfbayes.status.result import DISAGREEING, Advice, Status
from lfbayes.workflows.result import Assessment

MOST_DATES = 24  # whose histograms have room beside the verdict
# Signs that the status is wrong come first, then what it takes on trust.
WEIGHTIEST = (
    "given_growth_conflicts",
    "m_exceeds_z",
    "very_large_fish",
    "stock_may_have_fallen",
    "would_decide",
    "catch_without_lengths",
    "catches_bridged",
    "catch_share_conflict",
    "no_catch_shares",
    "own_error_left_out",
    "growth_halts",
    "few_fish",
    "no_steady_state",
    "growth_from_taxon",
    "growth_taken_as_exact",
    "empirical_m",
    "from_taxon",
    "m_taken_as_exact",
    "maturity_assumed",
)


def first_screen(assessment: Assessment) -> Section:
    """What a manager must know, in plain words and one figure."""
    status = assessment.parts.get("status")
    support = _support(assessment.fit)
    if assessment.verdict is None or not isinstance(status, Status):
        picture = _lengths(assessment.fit)
        text = [assessment.withheld or "These data give no stock status."]
        items = [*support, Paragraph("None. Do not manage by the figures below.", "Advice.")]
        if assessment.fit.support != "none" or has_given_growth(assessment.fit):
            items += _caveat(assessment)  # otherwise it would be about a curve that means nothing
        return Section("No verdict", text, pictures=[picture], style="verdict none", items=items)

    items = []
    if isinstance(advice := assessment.parts.get("projection", assessment.advice), Advice):
        items.append(Paragraph(advice.recommendation, "Advice."))
    by_gear = assessment.parts.get("advice_by_gear")
    if isinstance(by_gear, Advice) and by_gear.options and advice is assessment.advice:
        items.append(Paragraph(by_gear.recommendation, "By gear."))
    caption = (
        "The spawning that today's fishing leaves, as a share of the unfished level. Taller bars "
        "are likelier."
    )
    picture = Picture("status_spr", caption, partial(status_plots.status, status))
    if trend := trend_of(assessment.fishing):
        items.insert(0, Paragraph(trend.text, "Trend."))
        picture = spr_by_year(assessment)
    weak = assessment.fit.support == "weak"
    items = [*support, *items] if weak else [*items, *support]
    return Section(
        "Verdict",
        [assessment.verdict],
        pictures=[picture._replace(small=True)],
        style="verdict weak" if weak else "verdict",
        items=[*items, *_caveat(assessment)],
    )


def _support(fit: Fit) -> list[Paragraph]:
    if grade := grade_sentences(fit):
        return [Paragraph(" ".join(grade[1:]), grade[0])]
    if fit.method == GIVEN:
        return [Paragraph("It is from elsewhere, and these samples cannot check it.", "Growth.")]
    return []


def _lengths(fit: Fit) -> Picture:
    data = fit.frequencies
    caption = "The lengths that were measured."
    if data.dates is not None and len(data.dates) > MOST_DATES:
        caption = (
            f"The lengths that were measured on the last {MOST_DATES} of {len(data.dates)} dates."
        )
        data = data.subset(start=str(data.dates[-MOST_DATES]))
    return Picture("lengths", caption, partial(histograms, data), small=True)


def _caveat(assessment: Assessment) -> list[Paragraph]:
    """The weightiest warning that is not the reason for having no verdict. Never a mere note."""
    unsaid = [
        warning
        for warning in assessment.warnings
        if warning.severity != "note"
        and warning.code not in DISAGREEING  # which have a section of their own
        and warning.code != "option_unused"  # which is about the call, and not the stock
        and warning not in (assessment.withheld or "")
    ]
    if unsaid:
        unsaid = [warning for warning in unsaid if warning.severity == unsaid[0].severity]
        weighty = (warning for code in WEIGHTIEST for warning in unsaid if warning.code == code)
        return [Paragraph(next(weighty, unsaid[0]), "Main caveat.")]
    if assessment.verdict is None or "relative_biomass" in assessment.estimate:
        return []
    text = (
        "This is where today's fishing leads in the long run, not a count of the stock. If large "
        "fish avoid the gear or leave the grounds, the stock is better off than it seems."
    )
    return [Paragraph(text, "Main caveat.")]
