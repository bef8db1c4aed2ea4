"""Back-calculated lengths."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lfbayes.data.individuals import Marks
from lfbayes.results.glossary import rounded
from lfbayes.results.result import Block, Paragraph, Result, plain

if TYPE_CHECKING:
    import pandas as pd

VERDICTS = {
    "sph": "the scale-proportional hypothesis fits better",
    "bph": "the body-proportional hypothesis fits better",
    "neither": "neither hypothesis is clearly better",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BackCalculation(Result):
    """Back-calculated lengths. ``table`` has a row for each mark, and a column for each method.

    ``estimate`` holds the diagnostics. `tables` adds ``coefficients``, ``body_scale``, ``lee``
    (mean length by mark and age at capture) and ``lee_slopes``. Where the data allow, it has
    ``spread`` and ``cohorts`` (observed against back-calculated lengths at age) and ``validation``.

    Attributes
    ----------
    marks : Marks
        The fish and their marks.
    methods : tuple of str
        The key of each method, which heads its column of lengths.
    verdict : str or None
        ``"sph"``, ``"bph"`` or ``"neither"``: which is clearly nearer to the known lengths.
    """

    marks: Marks
    methods: tuple[str, ...]
    verdict: str | None = None

    def by_mark(self) -> "pd.DataFrame":
        """The mean length at each mark.

        Returns
        -------
        DataFrame
            A row for each mark, with each method's mean as rounded text, and the number of fish.
        """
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

    def _blocks(self, verbose: bool) -> list[Block]:
        blocks = super()._blocks(verbose)
        grave = sum(warning.severity == "serious" for warning in self.warnings)
        blocks[grave:grave] = [
            Paragraph("Mean length at each mark:"),
            self.by_mark(),
            Paragraph(""),
        ]
        return blocks
