"""DataFrames, and R's data frames, matrices and ``lfq`` objects, to grids. It imports pandas."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.errors import InputError
from lfbayes.readers.files.grid import Factored, Grid, GridBuilder, Vector, from_rows, typed, within

HOUR = pd.Timedelta(hours=1)
FURTHEST_EAST = 13 * HOUR  # New Zealand's summer time


def from_frame(frame: pd.DataFrame) -> Grid:
    """A DataFrame as it would be saved: its header, and its index unless that only counts rows."""
    within(rows=len(frame), columns=frame.shape[1], cells=frame.size)
    builder, index = GridBuilder(), frame.index
    columns: list[Any] = [values for _, values in frame.items()]
    # Lengths, or lengths and counts, under the labels that pandas made need no header.
    if list(frame.columns) not in ([0], [0, 1]) or not index.equals(pd.RangeIndex(len(frame))):
        depth = frame.columns.nlevels
        heads = [list(name) if depth > 1 else [name] for name in frame.columns]
        # A nameless index of whole numbers holds lengths only if every column is a sample.
        dated = all(re.search(r"\d", str(name)) for name in frame)
        if dated or index.names != [None] or index.dtype.kind not in "iu":
            heads = [[*[None] * (depth - 1), name] for name in index.names] + heads
            columns = [*map(index.get_level_values, range(index.nlevels)), *columns]
        builder.add_rows(
            ["" if str(name).startswith("Unnamed: ") else typed(name) for name in row]
            for row in zip(*heads, strict=True)
        )
    builder.add_columns([*map(_factored, columns)], len(frame))
    return builder.grid()


def _factored(values: Any) -> Factored:
    try:
        which, found = pd.factorize(values)
    except TypeError:  # cells such as lists
        which, found = pd.factorize(values.astype(str))
    cells = found.to_numpy() if found.dtype == np.float32 else found
    return [*map(typed, cells), ""], which


def from_r(table: Any) -> Grid:
    """The cells of R's data frame, matrix or ``lfq`` object."""
    notes: list[str] = []
    if isinstance(table, pd.DataFrame):
        frame = table.copy()
        for place, (_, column) in enumerate(table.items()):
            frame.isetitem(place, _local_days(column, notes))
        grid = from_frame(frame)
    elif isinstance(table, Mapping):
        grid = _from_lfq(table, notes) if "midLengths" in table else _from_ages(table)
    else:
        grid = _from_array(table)
    grid.notes += notes
    return grid


def _from_array(array: Any) -> Grid:
    """A matrix with names for its rows and columns. In LIME, a third dimension is the fleet."""
    rows, columns = (array.coords[axis].values.tolist() for axis in array.dims[:2])
    if array.ndim == 2:
        return from_rows([["", *columns], *([row, *array.values[i]] for i, row in enumerate(rows))])
    fleets = array.coords.get(array.dims[2], np.arange(array.shape[2]) + 1)
    body = (
        [name, fleet, *array.values[i, :, f]]
        for f, fleet in enumerate(np.asarray(fleets).tolist())
        for i, name in enumerate(rows)
    )
    return from_rows([["", "Fleet", *columns], *body])


def _from_lfq(table: Mapping[str, Any], notes: list[str]) -> Grid:
    """TropFishR's list of a ``catch`` by ``midLengths``, and by date or year."""
    when = next((table[name] for name in ("dates", "year", "years") if name in table), "count")
    dates = list(_local_days(when, notes)) if np.ndim(when) else [when]
    classes, catch = np.asarray(table["midLengths"], dtype=float), np.ma.filled(table["catch"], 0)
    catch = np.asarray(catch, dtype=float).reshape(len(catch), -1)
    if catch.shape != (len(classes), len(dates)):
        raise InputError(
            f"its catch is {catch.shape[0]} by {catch.shape[1]}, but it has {len(classes)} "
            f"midLengths and {len(dates) if dates != ['count'] else 'no'} dates. Mend it."
        )
    return from_rows([["length", *dates], *np.column_stack([classes, catch])])


def _from_ages(table: Mapping[str, Any]) -> Grid:
    """TropFishR's list of a ``catch`` by ``age``: of one cohort, or with a column for each year."""
    if "age" not in table:
        raise InputError(
            "its catch is by midAge, the middle of each class of age, which is not read. "
            "Save it as a table of years by ages, with each class named by the age that begins it."
        )
    catch = table["catch"]
    catch = pd.DataFrame(catch.to_pandas() if hasattr(catch, "to_pandas") else catch)
    if len(catch) != len(table["age"]):
        raise InputError(f"its catch has {len(catch)} rows for {len(table['age'])} ages. Mend it.")
    if catch.shape[1] == 1 and catch.columns[0] == 0:
        return from_rows([["age", "catch"], *zip(table["age"], catch[0], strict=True)])
    years = np.ravel(table.get("years", table.get("year", catch.columns)))
    cells = catch.set_axis(table["age"]).set_axis(years, axis=1).stack()
    return from_rows([["age", "year", "catch"], *((*key, value) for key, value in cells.items())])


def _numbers(values: Any) -> Vector:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _days(values: Any, attributes: Any) -> pd.DatetimeIndex:
    return pd.to_datetime(np.floor(_numbers(values)), unit="D")


def _calendar_days(fields: Any, attributes: Any) -> pd.DatetimeIndex:
    year, month, day = (_numbers(fields[name]) for name in ("year", "mon", "mday"))
    return pd.DatetimeIndex(pd.to_datetime({"year": year + 1900, "month": month + 1, "day": day}))


def _moments(values: Any, attributes: Any) -> pd.DatetimeIndex:
    """In their own time zone, lest midnight fall on the day before."""
    moments = pd.to_datetime(_numbers(values), unit="s")
    zone = str(np.ravel(attributes.get("tzone", [""]))[0])
    return moments.tz_localize("UTC").tz_convert(zone) if zone else moments


R_DATES = {"Date": _days, "POSIXct": _moments, "POSIXlt": _calendar_days}


def _local_days(column: Any, notes: list[str]) -> Any:
    """Date-times with no zone are stored in UTC, where local midnight may be the day before."""
    if not pd.api.types.is_datetime64_dtype(column):
        return column
    moments = pd.DatetimeIndex(column)
    if moments.dropna().is_normalized:
        return column
    days = (moments + FURTHEST_EAST).floor("D")
    if (moments - days).max() - (moments - days).min() > HOUR:  # more than summer time explains
        notes.append(
            "The date-times have no time zone, and were read in UTC: some may be a day out."
        )
        return column
    notes.append(
        "The date-times have no time zone and share one time of day, which was taken for midnight "
        f"where they were saved: {moments.min()} UTC is {days.min():%Y-%m-%d}."
    )
    return days
