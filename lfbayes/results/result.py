"""What every analysis returns: estimates, intervals, the draws behind them, and warnings."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from html import escape
from textwrap import fill, wrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arrays import Floats
from lfbayes.frozen import freeze
from lfbayes.parameters.parameter import TIME_OF_YEAR
from lfbayes.results.glossary import meaning, rounded, span, unit_of
from lfbayes.warning import ResultWarning, coded

FORMAT_VERSION = 1  # of the JSON
FAINTEST_SEASON = 0.05  # a smaller C shows no season
LINE_WIDTH = 100  # characters, at which sentences are wrapped
NARROWEST_LAST_COLUMN = 30
SHORT_CELLS = {TIME_OF_YEAR: "of a year"}  # in a terminal, where one long unit widens every row


class Paragraph(NamedTuple):
    """Sentences of a printed result, after any label in bold."""

    text: str
    label: str = ""


type Block = Paragraph | pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """An immutable set of estimates.

    Attributes
    ----------
    title : str
        What was done, as it is printed.
    estimate : mapping of name to number
        The central values. `summary` gives each one's unit and meaning.
    interval : mapping of name to (low, high)
        95% intervals. That of a time of year may have ``low > high``: it spans New Year.
    draws : mapping of name to array
        Draws that carry the uncertainty on to later steps. Those that failed are NaN.
    warnings : tuple of ResultWarning
        Strings, each with a ``code`` and a ``severity``.
    unit : str or None
        The unit of lengths.
    settings : mapping
        The options and inputs that were used.
    columns : mapping of name to array
        The main table, of the working behind the estimates. `table` is it as a DataFrame, which
        is empty if there is none.
    details : mapping of name to columns
        Any further tables. `tables` has them as DataFrames.
    """

    title: str
    estimate: Mapping[str, float]
    interval: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    draws: Mapping[str, Floats] = field(default_factory=dict)
    warnings: tuple[ResultWarning, ...] = ()
    unit: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    details: Mapping[str, Mapping[str, NDArray[Any]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", coded(self.warnings))
        for part in fields(self):
            object.__setattr__(self, part.name, freeze(getattr(self, part.name)))

    @property
    def table(self) -> pd.DataFrame:
        """The working behind the estimates, as a new tidy table."""
        return pd.DataFrame(dict(self.columns))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Any further tables, by name."""
        return {name: pd.DataFrame(dict(columns)) for name, columns in self.details.items()}

    def summary(self) -> pd.DataFrame:
        """A row for each quantity: estimate, 95% interval, unit and meaning."""
        rows = {}
        for name, value in self.estimate.items():
            low, high = self.interval.get(name, (np.nan, np.nan))
            rows[name] = value, low, high, unit_of(name, self.unit), meaning(name, self.unit)
        columns = ["estimate", "low", "high", "unit", "meaning"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("name")

    def readable(self) -> pd.DataFrame:
        """`summary` as rounded text. It leaves out ts, which means nothing, if C is near 0."""
        table = self.summary()
        if self.estimate.get("C", 1) < FAINTEST_SEASON:
            table = table.drop("ts", errors="ignore")
        spans = zip(table["low"], table["high"], strict=True)
        text = pd.DataFrame({"": table.index, "estimate": [*map(rounded, table["estimate"])]})
        if self.interval:
            text["95% interval"] = [span(low, high) for low, high in spans]
        return text.assign(unit=list(table["unit"]), meaning=list(table["meaning"]))

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, without its draws."""
        values = {"unit": self.unit, "estimate": self.estimate, "interval": self.interval}
        return plain(values | warnings_as_json(self.warnings))

    def remarks(self) -> list[str]:
        """Sentences to show between the estimates and the warnings."""
        return []

    def _blocks(self, verbose: bool) -> list[Block]:
        """What is shown under the title. Only ``verbose`` promises every row and warning."""
        remarks = self.remarks()
        unsaid = [warning for warning in self.warnings if warning not in " ".join(remarks)]
        grave = [warning for warning in unsaid if warning.severity == "serious"]
        rest = [warning for warning in unsaid if warning.severity != "serious"]
        return [*labelled(grave), self.readable(), *map(Paragraph, remarks), *labelled(rest)]

    def __repr__(self) -> str:
        return printed(self, verbose=False)

    def _repr_html_(self) -> str:
        title = f"<p><b>{escape(self.title)}</b></p>"
        return "".join([title, *map(_html, self._blocks(verbose=False))])


def printed(result: Result, *, verbose: bool) -> str:
    """A result as a terminal shows it."""
    lines = [result.title]
    for block in result._blocks(verbose):
        if isinstance(block, Paragraph):
            text = f"{block.label} {block.text}".strip()
            lines.append(fill(text, LINE_WIDTH, subsequent_indent="  ", break_on_hyphens=False))
        elif len(block):
            lines += text_table(block)
    return "\n".join(lines)


def labelled(warnings: Sequence[ResultWarning]) -> list[Paragraph]:
    """A paragraph for each warning."""
    return [Paragraph(one, "Note:" if one.severity == "note" else "Warning:") for one in warnings]


def _html(block: Block) -> str:
    if not isinstance(block, Paragraph):
        return block.to_html(index=False)
    label = f"<b>{escape(block.label)}</b> " if block.label else ""
    return f"<p>{label}{escape(block.text)}</p>"


def warnings_as_json(warnings: Sequence[ResultWarning]) -> dict[str, Any]:
    """The warnings as plain text, and again with each one's code and severity."""
    details = [{"code": one.code, "severity": one.severity, "text": str(one)} for one in warnings]
    return {"warnings": [str(one) for one in warnings], "warning_details": details}


def text_table(table: pd.DataFrame) -> list[str]:
    """Indented lines of left-aligned columns, of which the last is wrapped to fit."""
    rows = [
        [SHORT_CELLS.get(str(cell), str(cell)) for cell in row]
        for row in [table.columns, *table.to_numpy()]
    ]
    *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = []
    for *cells, last in rows:
        start = "  ".join(["", *map(str.ljust, cells, widths), ""])
        first, *rest = wrap(last, max(LINE_WIDTH - len(start), NARROWEST_LAST_COLUMN)) or [""]
        lines += [(start + first).rstrip(), *(" " * len(start) + line for line in rest)]
    return lines


def plain(value: Any) -> Any:
    """Nested values as strict JSON has them: lists for arrays, None for NaN."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain((value.astype(str) if value.dtype.kind == "M" else value).tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON."""
    return json.dumps(plain(value), allow_nan=False, indent=indent)


def full_record(
    result: Result, file: str | None = None, group: str | None = None, notes: Sequence[str] = ()
) -> dict[str, Any]:
    """`Result.to_dict`, with where its data came from, its settings, and its tables by column."""
    source = {"format_version": FORMAT_VERSION, "file": file, "group": group, "notes": notes}
    record = source | result.to_dict() | {"settings": result.settings}
    if result.columns:
        record["table"] = result.columns
    if result.details:
        record["tables"] = result.details
    return plain(record)
