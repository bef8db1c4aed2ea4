"""The top of the assessment report, for a manager: verdict, support, advice and main caveat."""

from functools import partial

from lfbayes.report import status_plots
from lfbayes.report.document import Picture, Section
from lfbayes.report.frequency_plots import histograms
from lfbayes.results.fit import GIVEN, grade_sentences
from lfbayes.results.result import Paragraph
from lfbayes.status.result import Status
from lfbayes.workflows.result import Assessment


def first_screen(assessment: Assessment) -> Section:
    """What a manager must know, in plain words and one figure."""
    status = assessment.parts.get("status")
    grade = grade_sentences(assessment.fit)
    items = [Paragraph(" ".join(grade[1:]), grade[0])] if grade else []
    if not grade and assessment.fit.method == GIVEN:
        items.append(Paragraph("It was given, and these samples cannot check it.", "Growth."))
    if assessment.verdict is None or not isinstance(status, Status):
        caption = "The lengths that were measured."
        picture = Picture("lengths", caption, partial(histograms, assessment.fit.frequencies))
        text = [assessment.withheld or "These data give no stock status."]
        items.append(Paragraph("None. Do not manage by the figures below.", "Advice."))
        items += _caveat(assessment)
        return Section("No verdict", text, pictures=[picture], style="verdict none", items=items)

    if assessment.advice is not None:
        items.append(Paragraph(assessment.advice.recommendation, "Advice."))
    caption = (
        "The spawning that today's fishing leaves, as a share of the unfished level. Taller bars "
        "are likelier."
    )
    return Section(
        "Verdict",
        [assessment.verdict],
        pictures=[Picture("status_spr", caption, partial(status_plots.status, status))],
        style="verdict weak" if assessment.fit.support == "weak" else "verdict",
        items=[*items, *_caveat(assessment)],
    )


def _caveat(assessment: Assessment) -> list[Paragraph]:
    """The first caution about the status, or else about growth. Graver ones forbid a verdict."""
    status = assessment.parts.get("status")
    about_status = status.warnings if status else ()
    unsaid = [
        warning
        for warning in assessment.warnings
        if warning.severity == "caution" and warning != assessment.withheld
    ]
    if unsaid:
        return [Paragraph(max(unsaid, key=about_status.__contains__), "Main caveat.")]
    if assessment.verdict is None:
        return []
    text = (
        "This is where today's fishing leads in the long run, not a count of the stock. If large "
        "fish avoid the gear or leave the grounds, the stock is better off than it seems."
    )
    return [Paragraph(text, "Main caveat.")]
