"""The catch in weight by year and gear."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from lfbayes.arrays import Floats, Integers
from lfbayes.data.ages import numeric
from lfbayes.data.by_gear import check_names, tidy_name
from lfbayes.errors import InputError
from lfbayes.frozen import freeze

MOST_YEARS = 300


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CatchHistory:
    """The catch in weight by year, of one gear or of several.

    Attributes
    ----------
    years : array of int
        Consecutive and rising, and at most 300.
    gears : tuple of str
        Each gear's name, or ``("",)`` if the catch is not split by gear.
    weights : array (gears, years)
        NaN where the catch is unknown.
    unit : {"t", None}
        Tonnes, or None if the unit is not known.
    notes : tuple of str
        What was done or assumed in reading the table.
    """

    years: Integers
    gears: tuple[str, ...] = ("",)
    weights: Annotated[Floats, "gears years"]
    unit: str | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        years = numeric("years", self.years)
        weights = np.atleast_2d(numeric("weights", self.weights))
        gears = [self.gears] if isinstance(self.gears, str) else list(self.gears)
        if gears != [""]:
            check_names(gears)
        if years.ndim != 1 or not all(map(float.is_integer, years)) or any(np.diff(years) != 1):
            raise InputError("the years must rise by one. Give NaN for a catch that is unknown.")
        if len(years) > MOST_YEARS:
            raise InputError(
                f"the catches span {len(years):,} years, over the limit of {MOST_YEARS}. "
                "Check the first year and the last."
            )
        if weights.shape != (len(gears), len(years)):
            raise InputError("the catches need a row for each gear and a column for each year.")
        if (weights < 0).any() or np.isinf(weights).any():
            raise InputError("a catch is negative or infinite. Give NaN for one that is unknown.")
        if not (weights > 0).any():
            raise InputError("no year has a catch above 0. Fill in the weights that were caught.")
        if self.unit not in ("t", None):
            raise InputError(f"the unit cannot be {self.unit!r}. Convert to 't', or give None.")
        object.__setattr__(self, "years", freeze(years.astype(np.int64)))
        object.__setattr__(self, "gears", tuple(map(tidy_name, gears)))
        object.__setattr__(self, "weights", freeze(weights))
        object.__setattr__(self, "notes", tuple(self.notes))

    @property
    def total(self) -> Annotated[Floats, "years"]:
        """The catch of all gears in each year; NaN where that of any gear is unknown."""
        return self.weights.sum(axis=0)

    def __repr__(self) -> str:
        gears = f", by {', '.join(self.gears)}" if any(self.gears) else ""
        return f"CatchHistory: {self.years[0]} to {self.years[-1]}{gears}"
