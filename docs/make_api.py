"""The public names, sorted by subject. Run this file to write docs/api.md."""

import inspect
import re
from collections import defaultdict
from functools import cached_property
from pathlib import Path

import lfbayes

MODULES = (lfbayes, lfbayes.vpa, lfbayes.plot, lfbayes.pieces)
HEAD = """\
# API reference

These names are public, and keep working in later releases. Each leads to its arguments, results
and examples, as does `help(lfbayes.fit)` in Python. `make docs` builds this page from the
docstrings. Rates are per year, lengths are in the data's unit, and intervals are 95%.
"""
# A name goes under the subject that lists it, or else the file or folder that defines it.
SUBJECTS = {
    "Reading and simulating data": "readers data",
    "Fitting and assessing": "workflows cohort inference write_report",
    "Growth curves": "core",
    "ELEFAN": "elefan correct_for_selection",
    "Modes and increments": "modal",
    "Mortality": "mortality",
    "Status and advice": "status life_history",
    "Back-calculation": "backcalculation",
    "Comparing methods": "studies",
    "Results, errors and devices": "results runtime errors warning",
    "VPA": "lfbayes.vpa",
    "Figures": "lfbayes.plot",
    "Parts for your own model": "lfbayes.pieces",
}
# Other classes' methods serve the engines, and may change.
MEMBERS = {
    "LengthFrequencies": "midpoints width times sample_sizes quantile pooled rebin pool subset "
    "with_plus_group to_frame to_csv",
    "Result": "summary table tables to_dict",
    "Fit": "growth growth_draws winter_point length_by_month",
    "ByAge": "to_frame",
    "NumPyroModel": "optimum log_density",
    "Assessment": "verdict withheld advice",
    "TaxonPrior": "regression in_unit",
    "Priors": "sample report",
}


def public():
    """Each public function and class, by its full name."""
    for module in MODULES:
        for name in sorted(module.__all__, key=str.lower):
            if not inspect.ismodule(thing := getattr(module, name)):
                yield f"{module.__name__}.{name}", thing


def members(thing):
    """The public methods and properties that a class adds."""
    return {name: getattr(thing, name) for name in MEMBERS.get(thing.__name__, "").split()}


def arguments(thing):
    """The public arguments by name, or None for something that has no signature."""
    if isinstance(thing, property | cached_property) or thing is lfbayes.InputError:
        return None
    given = inspect.signature(thing).parameters
    return {name: one for name, one in given.items() if name != "self" and name[0] != "_"}


def parameters(thing):
    """The arguments as they are written, without annotations."""
    if (given := arguments(thing)) is None:
        return ""
    text = str(inspect.Signature([one.replace(annotation=one.empty) for one in given.values()]))
    return re.sub(r"<function (\w+) at \w+>", r"\1", text).replace("<factory>", "{}")


def by_subject():
    """Each subject's names: the functions first, and then the classes."""
    subject_of = {key: title for title, keys in SUBJECTS.items() for key in keys.split()}
    found = defaultdict(dict)
    for full_name, thing in sorted(public(), key=lambda pair: inspect.isclass(pair[1])):
        module, _, name = full_name.rpartition(".")
        keys = (module, name, thing.__module__.split(".")[1])
        subject = next(subject_of[key] for key in keys if key in subject_of)
        found[subject][full_name] = thing
    return {title: found[title] for title in SUBJECTS}


def summary(thing):
    first_paragraph = inspect.getdoc(thing).partition("\n\n")[0]
    return " ".join(first_paragraph.split()).replace("``", "`").replace("|", r"\|")


def link_to_source(full_name, thing):
    return f"[`{full_name.removeprefix('lfbayes.')}`](../{thing.__module__.replace('.', '/')}.py)"


def table(names, link):
    rows = (f"| {link(name, thing)} | {summary(thing)} |" for name, thing in names.items())
    return "\n".join(["| Name | What it is |", "|---|---|", *rows])


def page(link=link_to_source):
    sections = (f"## {title}\n\n{table(names, link)}\n" for title, names in by_subject().items())
    return "\n".join([HEAD, *sections])


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
