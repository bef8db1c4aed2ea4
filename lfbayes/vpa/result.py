"""The results of a virtual population analysis, and of standardising catch rates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lfbayes.arguments import either
from lfbayes.arrays import Floats
from lfbayes.results.glossary import rounded, span
from lfbayes.results.result import Block, Paragraph, Result, labelled, plain

SHOWN_ROWS = 60  # a longer table is neither printed nor shown in a report
COLUMN_FORMATS = {
    "F": "{:.4f}".format,
    "length": "{:g}".format,
    "age": "{:.4g}".format,
    "year": "{:.2f}".format,
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VPA(Result):
    """Numbers and fishing mortality. ``table`` has a row for each cell, with intervals.

    ``estimate`` has ``mean_F`` (per year), ``mean_E`` and ``recruits`` (a year), and for a table of
    years ``last_F``. ``tables`` has ``sensitivity`` and, where they apply, ``indices`` and
    ``recruitment``.

    Attributes
    ----------
    N, F : arrays
        Fish at the start of each interval, and their fishing mortality per year: by class or age,
        the smallest first, after any axis of years or months. Both are NaN where the catches say
        nothing.
    diagnostics : mapping
        The sampler's, for a tuned VPA.
    notes : tuple of str
        How the command line read and prepared its files.
    """

    N: Floats
    F: Floats
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def readable_table(self) -> pd.DataFrame:
        """The main table as rounded text, without the intervals."""
        table = self.table
        table = table.drop(columns=[name for name in table if name.endswith(("_low", "_high"))])
        for name in table.select_dtypes("floating"):
            as_text = COLUMN_FORMATS.get(name, rounded)
            table[name] = table[name].map(as_text, na_action="ignore").fillna("")
        return table

    def to_dict(self) -> dict[str, Any]:
        head = {"format_version": 1, "F": self.F, "N": self.N}
        head |= {name: self.estimate[name] for name in ("mean_F", "mean_E")}
        tables = {"table": self.columns, **self.details}
        tail = {"settings": self.settings, "diagnostics": self.diagnostics, "notes": self.notes}
        return plain(head | super().to_dict() | tables | tail)

    def _blocks(self, verbose: bool) -> list[Block]:
        blocks = super()._blocks(verbose)
        grave = sum(warning.severity == "serious" for warning in self.warnings)
        how = either(python="see `table`", command="give --verbose or --out")
        table: Block = Paragraph(f"For N and F in each of the {self.N.size:,} cells, {how}.")
        if verbose or self.N.size <= SHOWN_ROWS:
            table = self.readable_table()
        blocks[grave:grave] = [table, Paragraph("")]
        return blocks


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StandardisedCPUE(Result):
    """A yearly index of abundance. ``estimate`` has each year's, relative to the first.

    ``table`` has the relative effect of every level. ``tables`` has ``index`` (year, index, low,
    high, nominal, trips) and ``terms`` (term, effects, explained).

    Attributes
    ----------
    notes : tuple of str
        How the command line read the trips.
    """

    notes: tuple[str, ...] = ()

    @property
    def by_year(self) -> dict[int, float]:
        """The index as ``{year: value}``, which a fit with F by year takes as its ``index``."""
        return {int(year): float(value) for year, value in self.estimate.items()}

    def readable(self) -> pd.DataFrame:
        """The index as rounded text."""
        table = self.tables["index"]
        return pd.DataFrame(
            {
                "year": table["year"].astype(str),
                "index": table["index"].map(rounded),
                "95% interval": [*map(span, table["low"], table["high"])],
                "nominal": table["nominal"].map(rounded),
                "trips": table["trips"].map("{:,}".format),
            }
        )

    def readable_terms(self) -> pd.DataFrame:
        """The share of the variation that each term explains, as rounded text."""
        table = self.tables["terms"]
        return table.assign(explained=table["explained"].abs().map("{:.1%}".format))

    def to_dict(self) -> dict[str, Any]:
        head = {"format_version": 1, "explained": self.settings["explained"]}
        tables = {**self.details, "effects": self.columns}
        tail = {"settings": self.settings, "notes": self.notes}
        return plain(head | super().to_dict() | tables | tail)

    def _blocks(self, verbose: bool) -> list[Block]:
        return [self.readable(), self.readable_terms(), *labelled(self.warnings)]
