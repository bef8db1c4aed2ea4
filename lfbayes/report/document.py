"""A report's chapters, written as one HTML page and as files."""

import base64
import platform
import re
import sys
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup, escape
from pandas.api.types import is_numeric_dtype

from lfbayes.files import PathLike, write_csv
from lfbayes.report.folder import new_folder, safe_name
from lfbayes.report.sections import Chapter, Picture
from lfbayes.results.result import to_json

LIBRARIES = ("lfbayes", "jax", "numpyro", "optax", "arviz", "numpy", "pandas", "matplotlib")


def write_document(
    folder: PathLike,
    *,
    title: str,
    chapters: Sequence[Chapter],
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    subtitle: str = "",
    files: Mapping[str, Callable[[Path], object]] | None = None,
    pdf: bool = True,
) -> Path:
    """Write report.html, summary.json, tables/, figures/ and any other files. Returns the page."""
    with new_folder(folder) as scratch:
        (scratch / "tables").mkdir()
        for name, table in tables.items():
            write_csv(scratch / "tables" / f"{name}.csv", as_text(table).to_csv(index=False))
        for name, write in (files or {}).items():
            write(scratch / name)
        taken: set[str] = set()  # a study names its figures after quantities, and so after gears
        images = {
            picture: _save(picture, scratch / "figures" / safe_name(picture.name, taken), pdf)
            for chapter in chapters
            for section in chapter.sections
            for picture in section.pictures
            if isinstance(picture, Picture)
        }
        used = {name: sys.modules[name].__version__ for name in LIBRARIES if name in sys.modules}
        versions = used | {"Python": platform.python_version()}
        page = TEMPLATES.get_template("page.html").render(
            title=title, subtitle=subtitle, chapters=chapters, images=images, versions=versions
        )
        (scratch / "report.html").write_text(page, encoding="utf-8", errors="replace")
        (scratch / "summary.json").write_text(to_json(summary, indent=1) + "\n", encoding="utf-8")
    return Path(folder) / "report.html"


def wording(name: str) -> dict[str, Any]:
    """One of the TOML files beside the templates."""
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """The table with a quote before any text that a spreadsheet would run as a formula."""

    def escape_formula(cell: object) -> object:
        formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if formula else cell

    escaped = table.rename(columns=escape_formula)
    for place, kind in enumerate(table.dtypes):
        if not is_numeric_dtype(kind):
            escaped.isetitem(place, table.iloc[:, place].map(escape_formula))
    return escaped


def _save(picture: Picture, stem: Path, pdf: bool) -> tuple[str, float]:
    """Write a figure's files. Returns the PNG in base64, and its width in inches."""
    from lfbayes.plot.drawing import save_figure  # Matplotlib is slow to import

    stem.parent.mkdir(exist_ok=True)
    path = stem.with_suffix(".png")
    width = save_figure(picture.draw, path, pdf=pdf)
    return base64.b64encode(path.read_bytes()).decode(), width


def _sentences(text: str) -> Markup:
    """Text as HTML, in which an argument's `name` is set as code, and no --flag is split."""
    html = re.sub(r"`([^`\s]+)`", r"<code>\1</code>", escape(text))
    return Markup(re.sub(r"(?<![^\s(])--[\w-]+", r"<span>\g<0></span>", html))


def _unbroken(cell: object) -> Markup:
    """A cell as HTML, in which neither a few letters nor a range is split between lines."""
    if re.fullmatch(r".{1,9}|[-\d.,]+ (to [-\d.,]+|\([\d.]+\))", str(cell)):
        return Markup("<span>{}</span>").format(cell)
    return Markup(re.sub(r"\([-\d.,%]+ to [-\d.,%]+\)", r"<small>\g<0></small>", escape(cell)))


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("lfbayes.report", "."),
    autoescape=jinja2.select_autoescape(),
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters |= {"sentences": _sentences, "unbroken": _unbroken, "css": "{:.2%}".format}
