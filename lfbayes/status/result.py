"""Results about mortality, yield and the state of a stock."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lfbayes.arrays import Floats
from lfbayes.results.result import Result, plain

# Common rules of thumb. The keys of `Status.probability` spell them out.
E_LIMIT = 0.5  # above it, fishing kills more than nature does
SPR_LIMIT = 0.3  # below it, the stock is called fished too hard

# The words for a chance of at least so much.
ADVERBS = (
    (0.9, "very likely"),
    (0.66, "likely"),
    (0.34, "about as likely as not"),
    (0.1, "unlikely"),
    (-1, "very unlikely"),
)
INPUT_NAMES = {
    "M": "natural mortality",
    "Z": "total mortality",
    "maturity": "the length at maturity",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PerRecruit(Result):
    """Reference points. ``table`` has the curves over F.

    Attributes
    ----------
    Lc : array, or None
    isopleth : array (Lc, F), or None
        Yield per recruit by length at first capture and F, for the knife-edge model.
    """

    Lc: Floats | None = None
    isopleth: Floats | None = None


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
        if not self.interval:
            return (
                f"Taking every input as exact, E is {self.estimate['E']:.2f} and SPR is "
                f"{self.estimate['SPR']:.2f}; without uncertainty no probability can be given."
            )
        low_spr = self.probability["SPR < 0.3"]
        high_e = self.probability["E > 0.5"]
        return (
            f"It is {_adverb(low_spr)} ({_percent(low_spr)}) that the stock is fished too "
            "hard, leaving under 30% of its natural spawning; the chance that fishing kills more "
            f"than nature does is {_percent(high_e)}."
        )

    def uncertainty_remarks(self) -> list[str]:
        """The sentence that names the largest source of uncertainty; none if all is exact."""
        if not self.uncertainty:
            return []
        name, share = next(iter(self.uncertainty.items()))
        source = INPUT_NAMES.get(name, name)
        return [f"The largest part of the uncertainty ({share:.0%}) comes from {source}."]

    def to_dict(self) -> dict[str, Any]:
        own = {
            "conclusion": self.conclusion,
            "probability": self.probability,
            "uncertainty": self.uncertainty,
            "assumed": self.settings["assumed"],
        }
        return super().to_dict() | plain(own)

    def remarks(self) -> list[str]:
        remarks = [self.conclusion]
        if self.interval:
            chances = (f"P({name}) = {value:.2f}" for name, value in self.probability.items())
            remarks.append(f"{'; '.join(chances)}.")
        return remarks + self.uncertainty_remarks()


def _adverb(chance: float) -> str:
    return next(words for least, words in ADVERBS if chance >= least)


def _percent(chance: float) -> str:
    if chance > 0.99:
        return "over 99%"
    if chance < 0.01:
        return "under 1%"
    return f"{chance:.0%}"
