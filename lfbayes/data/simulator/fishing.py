"""Each gear's fishing mortality through time."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.data.simulator.gear import Gear, own_selectivity
from lfbayes.data.simulator.stock import Stock
from lfbayes.errors import InputError, require_finite

type Effort = Sequence[float] | Floats | Mapping[str, Sequence[float] | Floats]

ONLY_GEAR = "all"  # the name of a stock's own gear, where no others are given


class Fleet(NamedTuple):
    """A gear with its effort in each calendar year. The first year's holds for all earlier time."""

    gear: Gear
    years: range
    effort: Floats

    def effort_at(self, time: float) -> float:
        """The effort of the calendar year in which ``time`` falls."""
        return float(self.effort[self.years.index(int(time))])

    def mean_effort(self, start: Floats, span: Floats) -> Floats | float:
        """Mean effort over the ``span`` years from ``start``."""
        first = float(self.effort[0])
        if np.all(self.effort == first):
            return first
        limits = np.arange(self.years.start, self.years.stop + 1)
        excess = np.append(0, np.cumsum(self.effort - first))
        gained = np.interp(start + span, limits, excess) - np.interp(start, limits, excess)
        return first + gained / span


def fleets_of(
    stock: Stock, gears: Mapping[str, Gear] | None, effort: Effort | None, years: range
) -> dict[str, Fleet]:
    """The checked gears, or else the stock's own, each with its effort."""
    if gears is None:
        true = stock.truth
        gears = {ONLY_GEAR: Gear(F=true["F"], selectivity=partial(own_selectivity, true))}
    else:
        _check_gears(stock, gears)
    by_gear = effort if isinstance(effort, Mapping) else dict.fromkeys(gears, effort)
    for name in by_gear:
        if name not in gears:
            raise InputError(f"effort names {name!r}, which is no gear. Use: {', '.join(gears)}.")
    return {
        name: Fleet(gear, years, _checked_effort(by_gear.get(name), years))
        for name, gear in gears.items()
    }


def _check_gears(stock: Stock, gears: object) -> None:
    if not (
        isinstance(gears, Mapping)
        and gears
        and all(name and isinstance(name, str) and isinstance(gears[name], Gear) for name in gears)
    ):
        raise InputError('gears must name each Gear, as in {"line": Gear(F=0.5, L50=20)}.')
    for name in ("F", "L_escape"):
        if getattr(stock, name) is not None:
            raise InputError(f"gears have their own F and curves. Leave out the stock's {name}.")


def _checked_effort(effort: object, years: range) -> Floats:
    if effort is None:
        return np.ones(len(years))
    values = np.array(effort, dtype=object)
    if values.shape != (len(years),):
        raise InputError(
            "effort needs one number for each calendar year that the months touch. Give a list "
            f"of {len(years)}, or change months."
        )
    for value in values:
        require_finite(effort=value)
        if value < 0:
            raise InputError(f"effort must be 0 or more, not {value:g}.")
    return values.astype(float)
