"""Catches by year and age, landings by period, and the catch in weight by year and gear."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lfbayes.arguments import argument
from lfbayes.arrays import Floats, Integers
from lfbayes.data.names import check_names, tidy_name
from lfbayes.data.samples import numeric
from lfbayes.errors import InputError, listing, require_choice, require_positive
from lfbayes.frozen import freeze

if TYPE_CHECKING:
    import pandas as pd

type Step = Literal["year", "quarter", "month"]

STEPS_A_YEAR = {"year": 1, "quarter": 4, "month": 12}
ROUNDING = 0.1  # of a month or quarter, so that 0.08 years is one month


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ByAge:
    """Catches, an index or weights, as a table of years by ages.

    ``years`` is None for a single cohort, and ``ages`` is None for a series such as effort.

    Attributes
    ----------
    values : array (years, ages)
        In any unit; a catch is in fish. NaN where nothing was observed.
    years : array of rising numbers, or None
        When each row's period begins. The second quarter of 2021 is 2021.25.
    ages : array of rising numbers, or None
        In years, at the start of a period. An age of three months is 0.25.
    plus_group : bool
        Whether the last age holds all older fish too.
    draws : array (draws, years, ages), or None
        The values' sampling error, where it is known.
    notes : tuple of str
        How the table was read or made.
    step : {"year", "quarter", "month"}
        How long a period lasts. The years and ages must be whole numbers of it.
    """

    values: Annotated[Floats, "years ages"]
    years: NDArray[Any] | None = None
    ages: NDArray[Any] | None = None
    plus_group: bool = False
    draws: Annotated[Floats, "draws years ages"] | None = None
    notes: tuple[str, ...] = ()
    step: Step = "year"

    def __post_init__(self) -> None:
        require_choice(argument("step"), self.step, STEPS_A_YEAR)
        years = _checked_axis("years", self.years, self.step)
        ages = _checked_axis("ages", self.ages, self.step)
        rows = 1 if years is None else len(years)
        columns = 1 if ages is None else len(ages)
        values = numeric("values", self.values)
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
        if self.draws is not None:
            draws = numeric("draws", self.draws)
            if draws.ndim < 2 or not draws.size or draws[0].size != values.size:
                raise InputError(
                    f"draws of shape {draws.shape} do not fit {rows} years by {columns} ages. Put "
                    "the draws along the first axis."
                )
            checked["draws"] = draws
        for field in fields(self):
            value = checked.get(field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, freeze(value))

    def to_frame(self) -> "pd.DataFrame":
        """The values as a table.

        Returns
        -------
        DataFrame
            A row for each year and a column for each age.
        """
        import pandas as pd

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
        The weight landed, one for each date.
    months : int
        The length of a period: 1, 3 or 12.
    grams : float or None
        Grams in one unit of the weights, if that is known.
    fleets : array of str, or None
        The fleet of each weight.
    notes : tuple of str
        How the table was read.
    """

    dates: NDArray[np.datetime64]
    weights: Floats
    months: int = 1
    grams: float | None = None
    fleets: NDArray[np.str_] | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        try:
            dates = np.array(self.dates, dtype="datetime64[D]")
        except (TypeError, ValueError):
            raise InputError("the landings' dates must be dates, such as 2021-03-15.") from None
        weights = numeric("weights", self.weights)
        if self.grams is not None:
            require_positive(grams=self.grams)
        if self.fleets is not None and np.shape(self.fleets) != weights.shape:
            raise InputError("landings need one fleet for each weight, or no fleets.")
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


def in_steps(years: ArrayLike, step: Step) -> Integers:
    """Times or ages in years, as whole numbers of the step."""
    return np.round(np.multiply(years, STEPS_A_YEAR[step])).astype(np.int64)


def _checked_axis(name: str, values: ArrayLike | None, step: Step) -> NDArray[Any] | None:
    if values is None:
        return None
    numbers = np.ravel(numeric(name, values))
    steps = numbers * STEPS_A_YEAR[step]
    whole = np.round(steps)
    tolerance = 0 if step == "year" else ROUNDING
    if not (
        np.isfinite(steps).all()
        and (np.abs(steps - whole) <= tolerance).all()
        and (np.diff(whole) > 0).all()
    ):
        raise InputError(
            f"{name} must be rising whole numbers of {step}s, but are "
            f"{listing([f'{n:g}' for n in numbers], 12)}. Correct them, or "
            f"change {argument('step')}."
        )
    return whole.astype(np.int64) if step == "year" else whole / STEPS_A_YEAR[step]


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
