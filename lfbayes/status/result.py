"""Results about mortality, yield and the state of a stock."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lfbayes.results.result import Result, plain

ADVERBS = (
    (0.9, "very likely"),
    (0.66, "likely"),
    (0.34, "about as likely as not"),
    (0.1, "unlikely"),
    (-1, "very unlikely"),
)
INPUTS = {"M": "natural mortality", "Z": "total mortality", "maturity": "the length at maturity"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PerRecruit(Result):
    """Reference points. ``table`` has the curves over F.

    Attributes
    ----------
    Lc : array, or None
    isopleth : array (Lc, F), or None
        Yield per recruit by length at first capture and F, for the knife-edge model.
    """

    Lc: NDArray[np.float64] | None = None
    isopleth: NDArray[np.float64] | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Status(Result):
    """Mortality, SPR and reference points.

    Attributes
    ----------
    probability : mapping
        The share of draws with ``"E > 0.5"``, ``"F > F0.1"``, ``"SPR < 0.3"`` and ``"M > Z"``.
    uncertainty : mapping
        Each input's share of the uncertainty in SPR, the largest first.
    """

    probability: Mapping[str, float]
    uncertainty: Mapping[str, float]

    @property
    def conclusion(self) -> str:
        """The status in one plain sentence."""
        heavy, depleting = self.probability["E > 0.5"], self.probability["SPR < 0.3"]
        if not self.interval:
            return (
                f"Taking every input as exact, E is {self.estimate['E']:.2f} and SPR is "
                f"{self.estimate['SPR']:.2f}; without uncertainty no probability can be given."
            )
        return (
            f"It is {_adverb(depleting)} ({_percent(depleting)}) that the stock is fished too "
            "hard, leaving under 30% of its natural spawning; the chance that fishing kills more "
            f"than nature does is {_percent(heavy)}."
        )

    def to_dict(self) -> dict[str, Any]:
        names = ("conclusion", "probability", "uncertainty")
        return super().to_dict() | plain(
            {name: getattr(self, name) for name in names} | {"assumed": self.settings["assumed"]}
        )

    def remarks(self) -> list[str]:
        said = [self.conclusion]
        if self.interval:
            chances = (f"P({name}) = {value:.2f}" for name, value in self.probability.items())
            said.append(f"{'; '.join(chances)}.")
        for name, share in list(self.uncertainty.items())[:1]:
            said.append(
                f"The largest part of the uncertainty ({share:.0%}) comes from "
                f"{INPUTS.get(name, name)}."
            )
        return said


def _adverb(chance: float) -> str:
    return next(words for least, words in ADVERBS if chance >= least)


def _percent(chance: float) -> str:
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
