"""The gears of a simulated fishery: the lengths that they retain, and their effort."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from lfbayes.arguments import argument, whole_numbers
from lfbayes.arrays import Floats
from lfbayes.data.simulator.stock import DEFAULT_L95_OVER_L50, Stock, Truth
from lfbayes.errors import InputError, require_finite, require_positive, require_whole
from lfbayes.limits import require_count

type Selectivity = Callable[[Floats], Floats]

ESCAPE_WIDTH = 0.3  # from 50% to 95% escape, as a share of L_escape
CURVES = ({"L50"}, {"L50", "L95"}, {"peak", "sd"}, {"selectivity"})  # what may be given together


@whole_numbers
@dataclass(frozen=True, kw_only=True)
class Gear:
    """One gear of a simulated fishery. Give it ``L50``, or ``peak`` and ``sd``, or ``selectivity``.

    Parameters
    ----------
    F
        Its fishing mortality of fully selected fish, per year, at an effort of 1; 0 for a survey.
    L50, L95
        Lengths at 50% and 95% selection of a logistic curve, in cm. L95 is 1.25 L50 by default.
    peak, sd
        The length that a normal curve selects fully, and the curve's standard deviation, in cm.
    selectivity
        Any other curve: a function from an array of lengths to shares from 0 to 1.
    fish, every, missed
        Its own sampling, where that differs from what `simulate` is told: the fish in a sample,
        the months from one sample to the next, and the share of samples that are not taken.

    Examples
    --------
    >>> net = lfbayes.Gear(F=0.5, peak=25, sd=5)
    >>> line = lfbayes.Gear(F=0.3, L50=22, every=3)
    >>> simulated = lfbayes.simulate(gears={"net": net, "line": line}, months=24, effort=[1, 2])
    >>> len(simulated.data.gears["line"].dates), simulated.F_by_year["net"][2021]
    (8, 1.0)
    """

    F: float
    L50: float | None = None
    L95: float | None = None
    peak: float | None = None
    sd: float | None = None
    selectivity: Selectivity | None = None
    fish: int | None = None
    every: int | None = None
    missed: float | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        require_finite(F=self.F)
        if self.F < 0:
            raise InputError(f"a gear's F must be 0 or more, not {self.F:g}.")
        require_sampling(given.get("fish", 1), given.get("every", 1), given.get("missed", 0))
        curve = given.keys() - {"F", "fish", "every", "missed"}
        if curve not in CURVES:
            raise InputError(
                "a gear needs one curve. Give L50 (and L95), or peak and sd, or selectivity; "
                f"not {', '.join(sorted(curve)) or 'none of them'}."
            )
        require_positive(**{name: given[name] for name in curve - {"selectivity"}})
        if "L95" in given and given["L95"] <= given["L50"]:
            raise InputError(f"a gear's L95 ({self.L95:g}) must be above its L50 ({self.L50:g}).")
        if "selectivity" in given and not callable(self.selectivity):
            raise InputError(f"selectivity must be a function of length, not {self.selectivity!r}.")

    def retains(self, length: Floats) -> Floats:
        """The share of fish of each length that the gear retains."""
        if self.L50 is not None:
            L95 = self.L95 or DEFAULT_L95_OVER_L50 * self.L50
            return ogive(length, self.L50, L95 - self.L50)
        if self.peak is not None and self.sd is not None:
            return np.exp(-0.5 * ((length - self.peak) / self.sd) ** 2)
        assert self.selectivity is not None
        shares = np.broadcast_to(np.asarray(self.selectivity(length), float), np.shape(length))
        if not np.all((shares >= 0) & (shares <= 1)):
            raise InputError("a selectivity must lie from 0 to 1 at every length. Rescale it.")
        return shares


def require_sampling(fish: int, every: int, missed: float) -> None:
    """Refuse a sampling design that cannot be carried out."""
    require_count(1, fish=fish)
    require_whole(1, **{argument("every"): every})
    require_finite(**{argument("missed"): missed})
    if not 0 <= missed <= 1:
        raise InputError(f"{argument('missed')} must lie from 0 to 1, not {missed:g}.")


def ogive(length: Floats, middle: float, width: float) -> Floats:
    """50% at ``middle``, and 95% (odds of 19) at ``width`` above it."""
    return 0.5 + 0.5 * np.tanh(np.log(19) / 2 * (length - middle) / width)


def own_selectivity(true: Truth, length: Floats) -> Floats:
    """The share of fish of each length that the stock's own gear retains."""
    entering = ogive(length, true["L50"], true["L95"] - true["L50"])
    if "L_escape" not in true:
        return entering
    escaping = ogive(length, true["L_escape"], ESCAPE_WIDTH * true["L_escape"])
    return entering * (1 - (1 - true["escape_floor"]) * escaping)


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
