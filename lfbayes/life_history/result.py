"""One joint prior for the life history of a stock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.errors import InputError, require_choice
from lfbayes.frozen import freeze
from lfbayes.parameters.parameter import CM_PER_UNIT
from lfbayes.parameters.user_priors import NORMAL_95
from lfbayes.results.glossary import rounded

type Rank = Literal["species", "genus", "family"]

TRAITS = ("Linf", "K", "M", "Lm50")
LENGTHS = ("Linf", "Lm50")


class Regression(NamedTuple):
    """``ln y ~ Normal(intercept + slopes @ ln x, sd)``, with a slope for each given trait."""

    intercept: float
    slopes: tuple[float, ...]
    sd: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TaxonPrior:
    """A multivariate normal on the logs of one stock's Linf, K, M and Lm50, in that order.

    Attributes
    ----------
    name : str
        The taxon, as FishLife spells it.
    rank : "species", "genus" or "family"
        What the name is of.
    mean : array (4,)
        Of the four logs.
    covariance : array (4, 4)
        Of the four logs.
    unit : "cm" or "mm"
        Of Linf and Lm50, the length at which half of the fish are mature. Rates are per year.
    """

    name: str
    rank: Rank
    mean: Annotated[Floats, "traits"]
    covariance: Annotated[Floats, "traits traits"]
    unit: str = "cm"

    def __post_init__(self) -> None:
        for field in ("mean", "covariance"):
            object.__setattr__(self, field, freeze(np.asarray(getattr(self, field), float)))

    def regression(self, name: str, given: Sequence[str] = ()) -> Regression:
        """The normal distribution of one trait's log, given the logs of others.

        Parameters
        ----------
        name
            ``"Linf"``, ``"K"``, ``"M"`` or ``"Lm50"``.
        given
            Other traits, in the order of the slopes. With none, the intercept is the log median.

        Returns
        -------
        named tuple
            The ``intercept``, the ``slopes`` and the residual ``sd``, for lengths in `unit`.
        """
        traits = [name, *([given] if isinstance(given, str) else given)]
        for trait in traits:
            require_choice("a trait", trait, TRAITS)
        if len(set(traits)) < len(traits):
            raise InputError(f"a trait comes twice in {', '.join(traits)}. Name each once.")
        wanted, *known = map(TRAITS.index, traits)
        shared = self.covariance[wanted, known]
        slopes = np.linalg.solve(self.covariance[np.ix_(known, known)], shared)
        return Regression(
            intercept=float(self.mean[wanted] - slopes @ self.mean[known]),
            slopes=tuple(slopes.tolist()),
            sd=float(np.sqrt(self.covariance[wanted, wanted] - slopes @ shared)),
        )

    def in_unit(self, unit: str) -> Self:
        """The same prior in another unit of length.

        Parameters
        ----------
        unit
            ``"cm"`` or ``"mm"``.

        Returns
        -------
        TaxonPrior
            With Linf and Lm50 in that unit.
        """
        require_choice("the unit", unit, CM_PER_UNIT)
        shift = np.log(CM_PER_UNIT[self.unit] / CM_PER_UNIT[unit])
        return replace(self, mean=self.mean + shift * np.isin(TRAITS, LENGTHS), unit=unit)

    @property
    def description(self) -> str:
        """What the prior is and where it comes from, as a sentence for a report."""
        if self.rank == "species":
            stock = f"one stock of {self.name}"
        else:
            stock = f"one stock of an unstudied species of the {self.rank} {self.name}"
        return (
            f"The life-history prior is FishLife's prediction (Thorson et al. 2017) for {stock}, "
            "with the error of M measured against the direct estimates of Then et al. (2015)."
        )

    def __repr__(self) -> str:
        lines = [f"TaxonPrior: the {self.rank} {self.name}; medians and 95% ranges for one stock"]
        sds = np.sqrt(np.diag(self.covariance))
        for trait, mean, sd in zip(TRAITS, self.mean, sds, strict=True):
            low, median, high = map(rounded, np.exp(mean + NORMAL_95 * sd * np.array([-1, 0, 1])))
            unit = self.unit if trait in LENGTHS else "per year"
            lines.append(f"{trait:5}{median} ({low} to {high}) {unit}")
        return "\n  ".join(lines)
