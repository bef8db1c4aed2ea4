"""Write docs/api.md from the docstrings: ``make docs``."""

import inspect
import re
from pathlib import Path
from textwrap import fill

import lfbayes

MODULES = (lfbayes, lfbayes.vpa, lfbayes.plot, lfbayes.pieces)
HEAD = """\
# API reference

`make docs` builds this page from the docstrings. What it lists is public, and keeps working in
later releases. Rates are per year, lengths are in the data's unit, and intervals are 95%.
"""
# Other classes' methods serve the engines, and may change.
MEMBERS = {
    "LengthFrequencies": "midpoints width times sample_sizes quantile pooled rebin pool subset "
    "with_plus_group to_frame to_csv",
    "Result": "summary table tables to_dict",
    "Fit": "growth growth_draws",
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


def parameters(thing):
    """The arguments as they are written, without annotations."""
    if isinstance(thing, property) or thing is lfbayes.InputError:
        return ""
    given = inspect.signature(thing).parameters.values()
    text = str(
        inspect.Signature([p.replace(annotation=p.empty) for p in given if p.name != "self"])
    )
    return re.sub(r"<function (\w+) at \w+>", r"\1", text).replace("<factory>", "{}")


def markdown(docstring):
    """A NumPy-style docstring, with its sections as lists."""
    summary, *sections = re.split(r"\n(\w+)\n-+\n", docstring.replace("``", "`"))
    parts = [summary.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            parts.append(f"```text\n{body.strip()}\n```")
            continue
        if title not in ("Parameters", "Attributes"):
            text = re.sub(r"^(\w+)\n    ", r"`\1`. ", body.strip()).replace("\n    ", "\n")
            parts.append(f"**{title}:** {text}")
            continue
        listed, _, rest = body.strip().partition("\n\n")
        items = []
        for entry in re.split(r"\n(?=\S)", listed):
            head, _, text = entry.partition("\n")
            name, _, kind = head.partition(" : ")
            item = f"- `{name}`{f' ({kind})' if kind else ''}{': ' if text else ''}"
            items.append(item + " ".join(text.split()))
        parts += ["\n".join(items), rest.strip()]
    return "\n\n".join(filter(None, parts))


def page():
    parts, module = [HEAD.strip()], None
    for full_name, thing in public():
        parent, _, name = full_name.rpartition(".")
        if parent != module:
            parts.append(f"## {(module := parent)}")
        call = fill(full_name + parameters(thing), 96, subsequent_indent="    ")
        parts += [f"### {name}", f"```text\n{call}\n```", markdown(inspect.getdoc(thing))]
        for member, value in members(thing).items():
            parts.append(f"**`.{member}{parameters(value)}`** {markdown(inspect.getdoc(value))}")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
