"""The ELEFAN score over a grid of Linf and K."""

from dataclasses import dataclass

from lfbayes.arrays import Floats
from lfbayes.results.glossary import rounded
from lfbayes.results.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Surface(Result):
    """A response surface or K-scan. ``estimate`` is its best cell, and ``table`` lists them all.

    Attributes
    ----------
    Linf, K : arrays
        The axes.
    Rn : array (Linf, K)
        The score at each cell's best ``t_anchor``.
    """

    Linf: Floats
    K: Floats
    Rn: Floats

    def remarks(self) -> list[str]:
        return [f"The best of {self.Rn.size:,} cells, with Rn = {rounded(self.Rn.max())}."]
