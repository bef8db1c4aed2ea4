"""Back-calculated lengths."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from lfbayes.data.individuals import Marks
from lfbayes.results.glossary import rounded
from lfbayes.results.result import Result, plain, text_table

VERDICTS = {
    "sph": "the scale-proportional hypothesis fits better",
    "bph": "the body-proportional hypothesis fits better",
    "neither": "neither hypothesis is clearly better",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BackCalculation(Result):
    """``table`` has a row for each mark, with its length under each method's key.

    ``estimate`` holds the diagnostics. `tables` adds ``coefficients``, ``lee`` (mean length by
    mark and age at capture), ``lee_slopes`` and, given known lengths, ``validation``.

    Attributes
    ----------
    marks : Marks
    methods : tuple of str
    verdict : str or None
        ``"sph"``, ``"bph"`` or ``"neither"``: which is clearly nearer to the known lengths.
    """

    marks: Marks
    methods: tuple[str, ...]
    verdict: str | None = None

    def by_mark(self) -> pd.DataFrame:
        """The mean length at each mark, as rounded text."""
        groups = self.table.groupby("mark")
        shown = [name for name in (*self.methods, "difference") if name in self.columns]
        means = groups[shown].mean()
        return means.map(rounded).assign(fish=groups.size()).reset_index()

    def to_dict(self) -> dict[str, Any]:
        rows = [
            dict(zip(self.columns, row, strict=True))
            for row in zip(*map(plain, self.columns.values()), strict=True)
        ]
        return {
            "format_version": 1,
            "file": self.marks.source,
            "rows": rows,
            "notes": [*self.marks.notes, *self.warnings],
            **super().to_dict(),
            **plain({"verdict": self.verdict, **self.details, "settings": self.settings}),
        }

    def remarks(self) -> list[str]:
        if self.verdict is None:
            return []
        return [f"On fish of known earlier length, {VERDICTS[self.verdict]}."]

    def __repr__(self) -> str:
        title, _, rest = super().__repr__().partition("\n")
        return "\n".join(
            [f"{title}: mean length at each mark", *text_table(self.by_mark()), "", rest]
        )
