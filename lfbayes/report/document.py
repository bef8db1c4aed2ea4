"""A report as sections of text, tables and figures, written as one HTML page and as files."""

import base64
import platform
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from pandas.api.types import is_numeric_dtype

import lfbayes
from lfbayes.files import PathLike, write_csv
from lfbayes.report.figures import HALF, SMALL, SUBJECTS, UNTITLED, WIDE
from lfbayes.report.folder import new_folder
from lfbayes.results.glossary import rounded, span
from lfbayes.results.result import Paragraph, Result, to_json

type Captions = dict[Callable[..., object], str]  # by the figure's function

LIBRARIES = ("jax", "numpyro", "optax", "arviz", "numpy", "pandas", "matplotlib")
DOTS_AN_INCH = 150
PROSE_COLUMNS = ("meaning", "comment", "advice", "change")
# What must stay on one line of a narrow table: a few letters, "(1.2 to 3.4)", or "55 / 100 / 4".
NUMBERS = re.compile(r"(^.{1,9}$|\(?-?\d[\d.,%]*(?: (?:to|/) [-<>]?\d[\d.,%]*)+\)?)")


class Picture(NamedTuple):
    """A figure: ``draw(ax=...)`` makes it, and ``name`` is its file's.

    An assessment's default report draws only its ``main`` figures.
    """

    name: str
    caption: str
    draw: Callable[..., object]
    wide: bool = False
    small: bool = False
    main: bool = False


@dataclass(frozen=True)
class Link:
    """A table's cell that leads to another page."""

    text: str
    address: str

    def __str__(self) -> str:
        return self.text


class Section(NamedTuple):
    """A heading and what stands under it: text, labelled items, points, tables and pictures."""

    heading: str
    text: Sequence[str] = ()
    tables: Sequence[pd.DataFrame] = ()
    points: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    style: str = ""
    items: Sequence[Paragraph] = ()


RANGES = ("bounds", "catch_range")  # settings whose pairs, however deep, are (low, high)
PAIRS = {"maturity": "half at {}, 95% at {}", "through": "length {1} on {0}"}
DIGITS = 6  # significant; enough to type a given number again
OUTCOMES = (
    "Each cell has three percentages: spawning left (SPR) / long-run yield against today's / "
    "risk of SPR under the limit."
)


def write_document(
    folder: PathLike,
    *,
    title: str,
    sections: Sequence[Section],
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    files: Mapping[str, Callable[[Path], object]] | None = None,
    pdf: bool = True,
) -> Path:
    """Write report.html, summary.json, tables/, figures/ and any other files. Returns the page."""
    with new_folder(folder) as scratch:
        for part in ("tables", "figures"):
            (scratch / part).mkdir()
        for name, table in tables.items():
            write_csv(scratch / "tables" / f"{name}.csv", as_text(table).to_csv(index=False))
        for name, write in (files or {}).items():
            write(scratch / name)
        pictures = [picture for section in sections for picture in section.pictures]
        images = {one.name: _save(one, scratch / "figures", pdf) for one in pictures}
        page = _template().render(
            title=title, sections=sections, images=images, versions=versions()
        )
        (scratch / "report.html").write_text(page, encoding="utf-8", errors="replace")
        (scratch / "summary.json").write_text(to_json(summary, indent=1) + "\n", encoding="utf-8")
    return Path(folder) / "report.html"


def pictures_of(result: Result, captions: Captions) -> list[Picture]:
    """Each of these public figures that can be drawn from the result."""
    return [
        Picture(draw.__name__, caption, partial(draw, result))
        for draw, caption in captions.items()
        if SUBJECTS[draw.__name__].suits(result)
    ]


def notes_section(notes: Sequence[str]) -> list[Section]:
    """How the data were read; no section if there is nothing to say."""
    return [Section("What was read", points=notes)] if notes else []


def settings_section(settings: Mapping[str, Any]) -> Section:
    """What is needed to repeat an analysis."""
    rows = [
        (name, setting_text(name, value))
        for name, value in settings.items()
        if value is not None and not (isinstance(value, Mapping) and not value)
    ]
    return Section("Settings", tables=[pd.DataFrame(rows, columns=["setting", "value"])])


def versions() -> dict[str, str]:
    """The software that made a result."""
    ours = {"lfbayes": lfbayes.__version__, "Python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in LIBRARIES}


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """The table with a quote before any text that a spreadsheet would run as a formula."""

    def escape_formula(cell: object) -> object:
        formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if formula else cell

    escaped = table.apply(
        lambda cells: cells if is_numeric_dtype(cells) else cells.map(escape_formula)
    )
    return escaped.rename(columns=escape_formula)


def _save(picture: Picture, folder: Path, pdf: bool) -> str:
    """Write a figure as PNG, and perhaps PDF. Returns the PNG in base64, for the page."""
    size = SMALL if picture.small else HALF
    layout = ConstrainedLayoutEngine()
    figure = Figure(figsize=WIDE if picture.wide else size, dpi=DOTS_AN_INCH, layout=layout)
    FigureCanvasAgg(figure)
    picture.draw(ax=figure.add_subplot(label=UNTITLED))
    layout.execute(figure)
    figure.set_layout_engine(None)  # or each file is laid out again, which takes as long as drawing
    figure.savefig(folder / f"{picture.name}.png", dpi=DOTS_AN_INCH)
    if pdf:
        figure.savefig(folder / f"{picture.name}.pdf", dpi=300, metadata={"CreationDate": None})
    return base64.b64encode((folder / f"{picture.name}.png").read_bytes()).decode()


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lfbayes.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(
        "page.html", globals={"prose": PROSE_COLUMNS, "numbers": NUMBERS}
    )


def setting_text(name: str, value: object) -> str:
    """The value of the setting ``name``. A tuple is a list, unless that name makes it a pair."""
    if isinstance(value, Mapping):
        return "; ".join(_entry(name, str(key), item) for key, item in value.items())
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, tuple | list):
        return _several(name, value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return np.format_float_positional(value, DIGITS, fractional=False, trim="-")
    return str(value)


def _entry(name: str, key: str, item: object) -> str:
    text = setting_text(name if name in RANGES else key, item)
    return f"{key} ({text})" if isinstance(item, Mapping) else f"{key}: {text}"


def _several(name: str, values: tuple[object, ...] | list[object]) -> str:
    texts = [setting_text("", value) for value in values]
    if len(texts) == 2 and name in RANGES:
        low, high = texts
        return f"fixed at {low}" if values[0] == values[1] else f"{low} to {high}"
    if len(texts) == 2 and name in PAIRS:
        return PAIRS[name].format(*texts)
    if any(isinstance(value, tuple | list) for value in values):
        return "; ".join(texts)
    return ", ".join(texts) or "none"


def readable(table: pd.DataFrame, show: Callable[[float], str] = rounded) -> pd.DataFrame:
    """The table with its numbers as text."""
    return table.map(lambda cell: show(cell) if isinstance(cell, float) else cell)


def share_with_range(row: Mapping[str, float], name: str) -> str:
    """A share as a percentage, and its 95% limits if they differ."""
    low, high = (f"{row[f'{name}_{end}']:.0%}" for end in ("low", "high"))
    return f"{row[name]:.0%}" + ("" if low == high else f" ({low} to {high})")


def rate_with_range(row: Mapping[str, float], name: str) -> str:
    """A rate, and its 95% limits."""
    return f"{rounded(row[name])} ({span(row[f'{name}_low'], row[f'{name}_high'])})"


def outcomes(table: pd.DataFrame) -> pd.Series:
    """A cell for each row of a table of advice, as `OUTCOMES` explains."""
    cells = table[["SPR", "relative_yield"]].map(lambda share: f"{100 * share:.0f}")
    return cells.assign(risk=table["risk"].map(_risk)).agg(" / ".join, axis="columns")


def _risk(chance: float) -> str:
    """A percentage that is never 0 or 100, which draws cannot show."""
    if chance < 0.01:
        return "<1"
    if chance > 0.99:
        return ">99"
    return f"{100 * chance:.0f}"


def effort_heading(effort: float) -> str:
    """The name of a column of `outcomes`."""
    if effort == 1:
        return "today's effort"
    return f"{effort:.0%} of it" if effort else "closed"
