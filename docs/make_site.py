"""Gather the manual's pages in one folder for Sphinx, and add the generated ones: ``make docs``."""

import inspect
import re
import shutil
from pathlib import Path

import make_api

from lfbayes.cli.main import COMMANDS, app

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "build" / "manual"
# The pages of docs/, in the order of the site's menu.
MENU = {
    "Start": "install walkthrough data tropfishr r",
    "Estimate growth": "models diagnostics groups backcalculation",
    "Assess a stock": "status report life_history stock_model gears indicators",
    "Other methods": "classic vpa",
    "Evidence": "accuracy studies speed",
    "Reference": "commands api formats limits glossary references",
    "Inside": "equations extending pieces architecture",
}
COMMANDS_HEAD = """\
# Command line

Each page is the command's own help, which `lfbayes COMMAND --help` also prints.
"""


def contents(pages, *options):
    """A list of pages for the menu."""
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def home():
    """The README, with the menu."""
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    for caption, names in MENU.items():
        pages = [f"docs/{name}" for name in names.split()]
        text += contents(pages, ":hidden:", f":caption: {caption}")
    text += contents(["notebooks/*"], ":hidden:", ":glob:", ":caption: Notebooks")
    return text + contents(["benchmarks/README", "CHANGELOG"], ":hidden:", ":caption: More")


def link_to_entry(full_name, _):
    return f"{{py:obj}}`{full_name.removeprefix('lfbayes.')} <{full_name}>`"


def entry(full_name, thing):
    module, _, name = full_name.rpartition(".")
    kind = "class" if inspect.isclass(thing) else "function"
    lines = [f".. currentmodule:: {module}", f".. auto{kind}:: {name}{make_api.parameters(thing)}"]
    if members := make_api.members(thing):
        lines.append(f"   :members: {', '.join(members)}")
    return "\n".join(lines)


def api_pages():
    pages = {}
    for title, names in make_api.by_subject().items():
        entries = [entry(name, thing) for name, thing in names.items()]
        file = re.sub(r"\W+", "_", title.lower())
        pages[f"api/{file}.rst"] = "\n\n".join([f"{title}\n{'=' * len(title)}", *entries]) + "\n"
    return pages | {"api.md": make_api.page(link_to_entry) + contents(pages, ":hidden:")}


def as_code(match):
    """A bare flag in backticks, without which its hyphens would be set as a dash."""
    return f"`{match[2]}`" if match[2] else match[0]


def command_pages():
    """A page for each command, or group of commands."""
    for name in COMMANDS:  # or cyclopts lists flags such as --no-json in a group's commands
        app[name].default_parameter = app.default_parameter
    text = re.sub(r"(`+)[^`]+\1|(--[a-z][\w-]*)", as_code, app.generate_docs())
    _, *sections = re.split(r"^(?=## lfbayes )", text, flags=re.M)
    pages = {}
    for section in sections:
        name = section.partition("\n")[0].split()[-1]
        pages[f"commands/{name}.md"] = re.sub(r"^#(#+ )", r"\1", section, flags=re.M)
    return pages | {"commands.md": COMMANDS_HEAD + contents(pages, ":maxdepth: 2")}


def gather(folder):
    """Copy the pages, and the files that they link to, so that their links hold."""
    for name in ("docs", "notebooks", "models", "benchmarks"):
        unwanted = shutil.ignore_patterns(".*", "__pycache__", "results")
        shutil.copytree(ROOT / name, folder / name, ignore=unwanted)
    for name in ("CHANGELOG.md", "CITATION.cff", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    (folder / "index.md").write_text(home(), encoding="utf-8")
    for name, text in (api_pages() | command_pages()).items():
        path = folder / "docs" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    shutil.rmtree(PAGES, ignore_errors=True)
    gather(PAGES)
