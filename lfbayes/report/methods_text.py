"""An assessment's methods paragraph, whose wording is in methods.txt, and its references."""

import math
from collections import Counter

import lfbayes
from lfbayes.parameters.selections import MESHES, SELECTIONS
from lfbayes.parameters.user_priors import prior_of_f_over_m
from lfbayes.report.cells import rows_of
from lfbayes.report.checks import by_gear_and_year
from lfbayes.report.cross_checks import samples_used
from lfbayes.report.document import TEMPLATES, wording
from lfbayes.report.sections import Section
from lfbayes.results.fit import GIVEN
from lfbayes.results.glossary import percent
from lfbayes.workflows.result import Assessment


def methods_section(assessment: Assessment) -> Section:
    """A paragraph that can go into a paper, and the works that it cites."""
    fit, fishing = assessment.fit, assessment.fishing
    weights: Counter[str] = Counter()
    for row in rows_of(fit.details.get("structures", {})):
        weights[row["structure"]] += row["weight"]
    gears = rows_of(fishing.details.get("gears", {}))
    stated = [gear for gear in gears if gear["selection"] != "unstated"]
    prior = prior_of_f_over_m({**fit.settings, **fishing.settings})
    earlier = fishing.settings.get("earlier_gears", ())
    selection = fishing.settings["selection"] if by_gear_and_year(fishing) else None
    lines = TEMPLATES.get_template("methods.txt").render(
        version=lfbayes.__version__,
        fit=fit,
        is_given=fit.method == GIVEN,
        fishing=fishing,
        tables=fishing.details,
        parts=assessment.parts,
        settings=assessment.settings,
        codes={warning.code for warning in assessment.warnings},
        structures=[f"{name}: {percent(weight)}" for name, weight in weights.items()],
        form=_form(selection) if selection and not gears else "",
        gears=gears,
        forms=[f"{one['gear']}: {_form(one['selection'])}" for one in stated],
        F_over_M={"median": math.exp(prior.mean), "sd": prior.sd},
        has_shares=[not math.isnan(one["share_given"]) for one in gears if one["F_high"]],
        surveys=[one["gear"] for one in gears if not one["F_high"] and one["gear"] not in earlier],
        samples=samples_used(assessment, steady=False),
    )
    text = " ".join(lines.split())
    cited = [f"{work}. {place}." for work, place in wording("references").items() if work in text]
    return Section("Methods and references", [text], cited, style="references")


def _form(selection: str) -> str:
    if selection.startswith(f"{MESHES}:"):
        return f"normal, for meshes of {', '.join(selection.split(':')[1:])}"
    return selection.replace("_", " ") if selection in SELECTIONS else "the user's own"
