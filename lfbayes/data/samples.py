"""The arrays of a length-frequency table: checking them, and putting its samples in order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.arrays import Floats, Integers
from lfbayes.data.dates import Dates
from lfbayes.data.listing import listing
from lfbayes.errors import InputError


def as_numbers(values: ArrayLike, name: str) -> Floats:
    """A new array of floats."""
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers ({error}).") from None


def checked_edges(values: ArrayLike) -> Floats:
    """The rising limits of two or more classes."""
    edges = as_numbers(values, "edges")
    if edges.ndim != 1 or edges.size < 3:
        raise InputError("there is only one length class. Give at least two, or narrower ones.")
    if not np.isfinite(edges).all() or edges[0] < 0 or (np.diff(edges) <= 0).any():
        raise InputError(f"class edges must rise from 0 or more, but are {listing(edges, 12)}.")
    return edges


def checked_dates(values: ArrayLike | None, samples: int) -> Dates | None:
    """A day for each sample, or None for a single undated one."""
    if values is None:
        if samples > 1:
            raise InputError(f"{samples} samples have no dates. Give one date for each.")
        return None
    try:
        dates = np.atleast_1d(np.array(values, dtype="datetime64[D]"))
    except (TypeError, ValueError) as error:
        raise InputError(f"a date cannot be read ({error}). Write dates as 2021-03-15.") from None
    if dates.shape != (samples,) or np.isnat(dates).any():
        raise InputError(f"there are {samples} samples, and each needs one date.")
    return dates


def check_counts(counts: Floats, edges: Floats, dates: Dates | None) -> None:
    """Refuse counts that are misshapen, impossible or all 0."""
    if counts.ndim != 2 or counts.shape[1] != len(edges) - 1:
        raise InputError(
            f"counts have shape {counts.shape}, but {len(edges)} edges need one row a sample "
            f"and {len(edges) - 1} columns."
        )
    bad = ~np.isfinite(counts) | (counts < 0)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        when = "" if dates is None else f" on {dates[row]}"
        raise InputError(
            f"the count {counts[row, column]:g} in class {edges[column]:g} to "
            f"{edges[column + 1]:g}{when} is impossible. Counts must be 0 or more: correct it."
        )
    if not counts.any():
        raise InputError("there are no fish: every count is 0. Check that this is the right table.")


def checked_measured(values: ArrayLike, counts: Floats) -> Floats:
    """The number of fish measured in each sample."""
    measured = np.atleast_1d(as_numbers(values, "measured"))
    if measured.shape not in ((1,), (len(counts),)):
        raise InputError(
            f"{measured.size} numbers measured were given for {len(counts)} samples. "
            "Give one number, or one for each sample."
        )
    measured = np.resize(measured, len(counts))
    if not np.isfinite(measured).all() or (measured[counts.any(axis=1)] <= 0).any():
        raise InputError("the number measured must be above 0 in every sample that holds fish.")
    return measured


class Samples(NamedTuple):
    """Samples in order of date, and what was done to them."""

    dates: Dates
    counts: Floats
    measured: Floats | None
    notes: tuple[str, ...]


def one_sample_a_date(dates: Dates, counts: Floats, measured: Floats | None) -> Samples:
    """The samples in order of date, with those of one date merged and empty ones left out."""
    dates, where, repeats = np.unique(dates, return_inverse=True, return_counts=True)
    counts = add_rows(counts, where)
    filled = counts.any(axis=1)
    if measured is not None:
        measured = add_rows(measured, where)[filled]
    notes = []
    if (repeats > 1).any():
        notes.append(f"Merged samples that share a date: {listing(dates[repeats > 1])}.")
    if not filled.all():
        notes.append(f"Left out empty samples: {listing(dates[~filled], most=120)}.")
    return Samples(dates[filled], counts[filled], measured, tuple(notes))


def add_rows(values: Floats, where: Integers) -> Floats:
    """The sums of the rows that ``where`` sends to the same place."""
    total = np.zeros((where.max() + 1, *values.shape[1:]))
    np.add.at(total, where, values)
    return total
