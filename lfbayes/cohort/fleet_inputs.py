"""What a user says of gears and years, checked and laid out against the data."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from lfbayes.arguments import Placeholder, argument, either
from lfbayes.arrays import Booleans, Floats, Integers
from lfbayes.cohort.catches import catches, sample_rows, sample_slots
from lfbayes.cohort.fleet import FleetData, GearForm
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.names import gear_key
from lfbayes.errors import InputError, require_finite, require_positive
from lfbayes.frozen import FrozenDict, freeze
from lfbayes.parameters.parameter import scales
from lfbayes.parameters.selections import Selection, selection_family

type ByYear = Mapping[int, float]
type Selections = Selection | Mapping[str, Selection] | None  # for all gears, for some, or for none

SHARES_TOLERANCE = 0.02  # of their sum, for shares that were rounded
FEWEST_YEARS = 2
MOST_YEARS = 60
INDEX_DRIFT = 0.6  # the sd of a year's step in log catchability, over that of the index's error
FEWEST_INDEXED = 3  # one value only fixes the catchability


def checked_selection(selection: Any) -> Selections:
    """Each name known, and spelt as the tables spell it."""
    if selection is None or selection == {}:
        return None
    if isinstance(selection, Mapping):
        return FrozenDict({gear: _checked_curve(one) for gear, one in selection.items()})
    return _checked_curve(selection)


def _checked_curve(selection: Any) -> Selection:
    if callable(selection):
        return selection
    selection_family(selection)  # refuses an unknown name
    return selection.strip().lower().replace("-", "_")


def checked_shares(shares: Any) -> Mapping[str, float]:
    """Shares of 0 or more. Whether they add up is judged once the gears are known."""
    if not isinstance(shares, Mapping):
        raise InputError("catch_shares must give a share for each gear, as {'line': 0.4, ...}.")
    for gear, share in shares.items():
        require_finite(**{f"the catch share of {gear}": share})
        if share < 0:
            raise InputError(f"the catch share of {gear} is {share:g}. It must be 0 or more.")
    return FrozenDict({gear: float(share) for gear, share in shares.items()})


def checked_series(what: str, series: Any, *, by_gear: bool = False) -> Mapping[Any, Any]:
    """Positive values by year; or, if allowed, such a series for each gear."""
    if not hasattr(series, "items"):
        raise InputError(f"{what} must give a value for each year, as {{2020: 1.0, 2021: 1.3}}.")
    holds_values = any(isinstance(one, Real | str | None) for _, one in series.items())
    if by_gear and not holds_values:
        return freeze(
            {gear: checked_series(f"{what} of {gear}", one) for gear, one in series.items()}
        )
    checked = {}
    for year, value in series.items():
        if not str(year).isdecimal():
            raise InputError(f"{what} has {year!r} where a year should be. Write it as 2021.")
        require_positive(**{f"{what} in {year}": value})
        checked[int(year)] = float(value)
    return freeze(checked)


def known_gear(name: str, data: LengthFrequencies, what: str) -> str:
    """The data's own spelling of a gear's name."""
    for gear in data.gears:
        if gear_key(gear) == gear_key(str(name)):
            return gear
    if not data.gears:
        option = argument("gears", Placeholder("COLUMN"))
        raise InputError(
            f"{what} names the gear {name!r}, but these data do not tell gears apart. Give the "
            f"column that does, as {either(python=f'read(..., {option})', command=option)}."
        )
    raise InputError(
        f"{what} names the gear {name!r}, which has no fish in these data. Their gears are "
        f"{', '.join(data.gears)}. Correct the name, or add its lengths."
    )


def by_known_gear[T](values: Mapping[Any, T], data: LengthFrequencies, what: str) -> dict[str, T]:
    """The same values under the data's own names."""
    named: dict[str, T] = {}
    for name, value in values.items():
        if (gear := known_gear(name, data, what)) in named:
            raise InputError(f"{what} names the gear {gear!r} twice. Drop one.")
        named[gear] = value
    return named


def shares_of_gears(given: Mapping[str, float], data: LengthFrequencies) -> dict[str, float]:
    """A share for each gear, adding to 1; or only the surveys' zeros, if that is all there is."""
    shares = by_known_gear(given, data, "a catch share")
    missing = [gear for gear in data.gears if gear not in shares]
    total = sum(shares.values())
    if not shares or (total == 0 and missing):
        return shares
    if missing:
        raise InputError(
            f"no catch share is given for {', '.join(missing)}. Give one for every gear, with 0 "
            "for a survey."
        )
    if not any(math.isclose(total, whole, rel_tol=SHARES_TOLERANCE) for whole in (1, 100)):
        listed = ", ".join(f"{gear} {share:g}" for gear, share in shares.items())
        raise InputError(f"the catch shares ({listed}) add up to {total:g}. They must add up to 1.")
    return {gear: shares[gear] / total for gear in data.gears}


def years_of(data: LengthFrequencies) -> range:
    """Every calendar year from the first sample's to the last's."""
    years = range(int(data.times[0]), int(data.times[-1]) + 1)
    if len(years) < FEWEST_YEARS:
        raise InputError(
            f"all samples are from {years[0]}, so F cannot vary by year. Drop "
            f"{argument('yearly', True)}."
        )
    if len(years) > MOST_YEARS:
        raise InputError(
            f"the samples run from {years[0]} to {years[-1]}, but F by year covers at most "
            f"{MOST_YEARS} years. Check the dates, or keep the later ones."
        )
    return years


def gear_forms(
    data: LengthFrequencies,
    selection: Selections,
    catch_shares: Mapping[str, float],
    effort: Mapping[Any, Any],
) -> tuple[GearForm, ...]:
    """Each gear's curve, logistic unless another is given, and whether it has an F."""
    shares = shares_of_gears(catch_shares, data)
    efforts = efforts_of(effort, data)
    return tuple(
        GearForm(name, curve or "logistic", shares.get(name) != 0, name in efforts)
        for name, curve in selections_of(data, selection).items()
    )


def selections_of(data: LengthFrequencies, selection: Selections) -> dict[str, Selection | None]:
    """Each gear's curve; None where it is not stated."""
    if isinstance(selection, Mapping):
        return dict.fromkeys(data.gears) | by_known_gear(selection, data, "the selection")
    return dict.fromkeys(data.gears or [""], selection)


def fleet_data(
    data: LengthFrequencies,
    catch_shares: Mapping[str, float],
    yearly: bool,
    effort: Mapping[Any, Any],
    index: ByYear,
) -> FleetData:
    """The arrays that go with `catches` of the same data."""
    parts = data.gears or {"": data}
    rows = sample_rows(data)
    _, first_sample, date_of = np.unique(rows.dates, return_index=True, return_inverse=True)
    spare_samples = (0, len(catches(data).samples) - len(date_of))
    spare_dates = (0, sample_slots(len(first_sample)) - len(first_sample))
    years = years_of(data) if yearly else range(1)
    log_effort = np.zeros((len(parts), len(years)))
    for gear, series in efforts_of(effort, data).items():
        require_effort(gear, series, years)
        log_effort[list(parts).index(gear)] = bridged(series, years)
    if index:
        require_index(index, years)
    shares = shares_of_gears(catch_shares, data)
    return FleetData(
        gear_of=np.pad(rows.gear, spare_samples),
        date_of=np.pad(date_of, spare_samples),
        first_sample=np.pad(first_sample, spare_dates),
        dates=np.pad(np.ones(len(first_sample)), spare_dates),
        scales=tuple(scales(part)._replace(large=scales(data).large) for part in parts.values()),
        log_effort=log_effort,
        catch_shares=np.array(list(shares.values())) if any(shares.values()) else None,
        log_index=bridged(index, years) if index else None,
        whitening=index_whitening(np.isin(years, list(index))) if index else None,
    )


def index_whitening(indexed: Booleans) -> Floats:
    """Makes an index's errors of sd 1 independent. Its catchability is unknown, and drifts.

    The row of a year uses only that year and earlier ones.
    """
    rows = np.flatnonzero(indexed)
    whitening = np.zeros((len(indexed), len(indexed)))
    if len(rows) > 1:
        steps = np.diff(np.eye(len(rows)), axis=0)
        covariance = steps @ steps.T + np.diag(INDEX_DRIFT**2 * np.diff(rows))
        whitening[np.ix_(rows[1:], rows)] = np.linalg.solve(np.linalg.cholesky(covariance), steps)
    return whitening


def efforts_of(effort: Mapping[Any, Any], data: LengthFrequencies) -> dict[str, ByYear]:
    """The series of each gear that has one."""
    if any(isinstance(series, Mapping) for series in effort.values()):
        return by_known_gear(effort, data, "the effort")
    return dict.fromkeys(data.gears or [""], effort) if effort else {}


def require_effort(gear: str, series: ByYear, years: Collection[int]) -> None:
    """Refuse effort of too few of these years."""
    _require_years(f"the effort of {gear}" if gear else "the effort", series, years, FEWEST_YEARS)


def require_index(index: ByYear, years: Collection[int]) -> None:
    """Refuse an index of too few of these years."""
    _require_years("the index", index, years, FEWEST_INDEXED)


def _require_years(what: str, series: ByYear, years: Collection[int], fewest: int) -> None:
    if (count := sum(year in years for year in series)) < fewest:
        raise InputError(
            f"{what} covers {count} of the years sampled ({min(years)} to {max(years)}), and "
            f"{fewest} are needed. Check its years, or leave it out."
        )


def bridged(series: ByYear, years: range | Integers) -> Floats:
    """Logs in each year: on a line between those given, and level beyond them."""
    given = sorted(series)
    return np.interp(years, given, np.log([series[year] for year in given]))
