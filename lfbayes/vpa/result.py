"""The result of a virtual population analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.results.glossary import rounded
from lfbayes.results.result import Result, plain, text_table

SHOWN_ROWS = 60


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

    N: NDArray[np.float64]
    F: NDArray[np.float64]
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def readable_table(self) -> pd.DataFrame:
        """The main table as rounded text, without the intervals."""
        table = self.table.filter(regex=r"^(?!.*_(low|high)$)")
        forms = {"F": "{:.4f}".format, "length": "{:g}".format}
        return table.apply(
            lambda column: (
                column.map(forms.get(column.name, rounded), na_action="ignore").fillna("")
                if column.dtype.kind == "f"
                else column
            )
        )

    def to_dict(self) -> dict[str, Any]:
        means = {name: self.estimate[name] for name in ("mean_F", "mean_E")}
        extra = {
            "table": self.columns,
            **self.details,
            "settings": self.settings,
            "diagnostics": self.diagnostics,
            "notes": self.notes,
        }
        return plain(
            {"format_version": 1, "F": self.F, "N": self.N} | means | super().to_dict() | extra
        )

    def __repr__(self) -> str:
        rows = text_table(self.readable_table()) if self.N.size <= SHOWN_ROWS else []
        title, _, rest = super().__repr__().partition("\n")
        return "\n".join([title, *rows, *[""] * bool(rows), rest])
