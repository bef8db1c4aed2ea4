"""Catches and indices by year and age, and landings by period."""

from dataclasses import dataclass, fields
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lfbayes.arrays import Floats
from lfbayes.data.listing import listing
from lfbayes.errors import InputError
from lfbayes.frozen import freeze


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ByAge:
    """Values by year and age. One cohort has no years, and a yearly series no ages.

    Attributes
    ----------
    values : array (years, ages)
        NaN where nothing was observed.
    years, ages : arrays of rising whole numbers, or None
    plus_group : bool
        Whether the last age holds all older fish too.
    draws : array (draws, years, ages), or None
        The values' sampling error, where it is known.
    notes : tuple of str
    """

    values: Annotated[Floats, "years ages"]
    years: NDArray[np.int64] | None = None
    ages: NDArray[np.int64] | None = None
    plus_group: bool = False
    draws: Annotated[Floats, "draws years ages"] | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        years = _checked_axis("years", self.years)
        ages = _checked_axis("ages", self.ages)
        rows = 1 if years is None else len(years)
        columns = 1 if ages is None else len(ages)
        values = np.array(self.values, dtype=float)
        if values.size != rows * columns or (values.ndim == 2 and values.shape != (rows, columns)):
            raise InputError(
                f"values of shape {values.shape} do not fit {rows} years by {columns} ages. "
                "Give both."
            )
        if (bad := (values < 0) | np.isinf(values)).any():
            raise InputError(
                f"the value {values[bad][0]:g} is impossible. Values must be 0 or more."
            )
        checked = {"years": years, "ages": ages, "values": values.reshape(rows, columns)}
        for field in fields(self):
            value = checked.get(field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, freeze(value))

    def to_frame(self) -> pd.DataFrame:
        """A row for each year and a column for each age."""
        return pd.DataFrame(self.values, self.years, self.ages).rename_axis(
            index="year", columns="age"
        )

    def __repr__(self) -> str:
        return "\n".join([self.to_frame().to_string(float_format="{:.5g}".format), *self.notes])


@dataclass(frozen=True, eq=False, kw_only=True)
class Landings:
    """The weight landed in each period, by one fleet or by several.

    Attributes
    ----------
    dates : array of datetime64
        Any day in each period.
    weights : array
    months : int
        The length of a period: 1, 3 or 12.
    grams : float or None
        Grams in one unit of the weights, if that is known.
    fleets : array of str, or None
    notes : tuple of str
    """

    dates: NDArray[np.datetime64]
    weights: Floats
    months: int = 1
    grams: float | None = None
    fleets: NDArray[np.str_] | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        dates = np.array(self.dates, dtype="datetime64[D]")
        weights = np.array(self.weights, dtype=float)
        if dates.shape != weights.shape or self.months not in (1, 3, 12):
            raise InputError(
                "landings need one date for each weight, and periods of 1, 3 or 12 months."
            )
        if (bad := ~(weights >= 0) | np.isinf(weights)).any():
            raise InputError(
                f"the landings of {listing(dates[bad])} are missing or negative. Write 0 for none."
            )
        object.__setattr__(self, "dates", freeze(dates))
        object.__setattr__(self, "weights", freeze(weights))


def _checked_axis(name: str, values: ArrayLike | None) -> NDArray[np.int64] | None:
    if values is None:
        return None
    numbers = np.ravel(np.asarray(values, dtype=float))
    if not np.isfinite(numbers).all() or (numbers % 1).any() or (np.diff(numbers) <= 0).any():
        raise InputError(
            f"{name} must be rising whole numbers, but are "
            f"{listing([f'{n:g}' for n in numbers], 12)}."
        )
    return numbers.astype(np.int64)
