"""The result of a virtual population analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lfbayes.arrays import Floats
from lfbayes.results.glossary import rounded
from lfbayes.results.result import Result, plain, text_table

SHOWN_ROWS = 60  # a longer table is neither printed nor shown in a report
COLUMN_FORMATS = {"F": "{:.4f}".format, "length": "{:g}".format}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VPA(Result):
    """Numbers and fishing mortality. ``table`` has a row for each cell, with intervals.

    ``tables`` has ``sensitivity`` and, where they apply, ``indices`` and ``recruitment``.

    Attributes
    ----------
    N, F : arrays
        By class or age, the smallest first, after any axis of years or months. N is the number
        at the start of the interval. Both are NaN where the catches say nothing.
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
        return plain(
            {
                "format_version": 1,
                "F": self.F,
                "N": self.N,
                "mean_F": self.estimate["mean_F"],
                "mean_E": self.estimate["mean_E"],
                **super().to_dict(),
                "table": self.columns,
                **self.details,
                "settings": self.settings,
                "diagnostics": self.diagnostics,
                "notes": self.notes,
            }
        )

    def __repr__(self) -> str:
        text = super().__repr__()
        if self.N.size > SHOWN_ROWS:
            return text
        title, _, rest = text.partition("\n")
        return "\n".join([title, *text_table(self.readable_table()), "", rest])
