"""The samples of a length-frequency table: their checks, their order and the fish measured."""

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.arrays import Floats, Integers
from lfbayes.data.dates import Dates
from lfbayes.errors import InputError, listing


def numeric(name: str, values: ArrayLike) -> Floats:
    """A new array of floats, or an error that names what was given."""
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be numbers, in rows of one length. Take out any text."
        ) from None


def checked_edges(values: ArrayLike) -> Floats:
    """The rising limits of two or more classes."""
    edges = numeric("edges", values)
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
    measured = np.atleast_1d(numeric("measured", values))
    if measured.shape not in ((1,), (len(counts),)):
        raise InputError(
            f"{measured.size} numbers measured were given for {len(counts)} samples. "
            "Give one number, or one for each sample."
        )
    measured = np.resize(measured, len(counts))
    if not np.isfinite(measured).all() or (measured[counts.any(axis=1)] <= 0).any():
        raise InputError("the number measured must be above 0 in every sample that holds fish.")
    return measured


def one_sample_a_date(
    dates: Dates, counts: Floats, measured: Floats | None
) -> tuple[Dates, Floats, Floats | None, tuple[str, ...]]:
    """The samples in order, with those of one date merged and empty ones left out; and notes."""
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
    return dates[filled], counts[filled], measured, tuple(notes)


def add_rows(values: Floats, where: Integers) -> Floats:
    """The sums of the rows that ``where`` sends to the same place."""
    total = np.zeros((where.max() + 1, *values.shape[1:]))
    np.add.at(total, where, values)
    return total


MOST_COUNTED = 20_000  # fish in a sample; more cannot be told from raised counts
MOST_INFERRED = 5_000  # fish, in a sample whose counts do not show single fish
SMALL_COUNT = 10  # of fish; a sample has fewer in some class, if only in its tails
LIKE_SIZE = 1.5  # times the largest of the other samples
FEW_COUNTS = 4  # fewer than this may share a divisor by chance
LARGEST_EXACT_INTEGER = 2**53  # in float64
DECIMALS = 9  # beyond them, a count is taken as not rounded

# A few counts need not follow the rest, as when one trip or the largest fish went unraised.
STRAY_SHARE = 0.2
STRAY_GAP = 10  # they are then at least this many times smaller than the rest
FEWEST_WITH_STRAYS = 10  # classes; among fewer, such a gap is only a steep tail

# Finding the factor of which the counts are multiples:
ROUNDING_SD = 0.4  # of the last digit; that of a count, and of the largest, which sets the factor
LEAST_SD = 0.005  # of the factor
LEAST_ODDS = 300  # against chance
MOST_VALUES = 60  # the smallest of a table's counts, which are enough to tell


def inferred_sizes(counts: Floats) -> Floats:
    """The fish measured in each sample, from counts (samples, classes).

    Where most samples are plain counts, so is any other of whole numbers and a like size.
    """
    counts = _without_shared_factor(counts)
    totals = counts.sum(axis=1)
    sizes = np.array([_size(row[row > 0]) if row.any() else 0.0 for row in counts])
    plain = sizes == totals
    if plain.mean() > 0.5:
        whole = (counts == counts.round()).all(axis=1) & (totals <= LIKE_SIZE * totals[plain].max())
        undivided = np.gcd.reduce((counts * whole[:, None]).astype(np.int64), axis=1) == 1
        sizes = np.where(undivided, totals, sizes)
    return np.where(sizes > MOST_COUNTED, MOST_INFERRED, sizes)


def _without_shared_factor(counts: Floats) -> Floats:
    """Whole fish, in the samples that one factor has raised. Together they show it far better."""
    values = np.unique(counts[counts > 0])[:MOST_VALUES]
    digit = _last_digit(values)
    factor = _common_factor(values, digit) if values.size else None
    if factor is None:
        return counts
    fish = (counts / factor).round()
    suited = (fish > 0) & (np.abs(counts - fish * factor) <= 3 * (digit + LEAST_SD * factor))
    raised = suited.sum(axis=1) >= (1 - STRAY_SHARE) * np.count_nonzero(counts, axis=1)
    return np.where(raised[:, None], fish, counts)


def _size(counts: Floats) -> float:
    """The fish in one sample, from its counts that are above 0."""
    values = np.unique(counts)
    digit = _last_digit(values)
    if digit == 1 and len(counts) < FEW_COUNTS and values[0] < SMALL_COUNT:
        return float(counts.sum())
    if digit == 1 and values[-1] < LARGEST_EXACT_INTEGER:
        digit = float(np.gcd.reduce(values.astype(np.int64)))
    factor = _common_factor(values, digit)
    if factor is None and digit >= 1:
        factor = digit
    smallest = _smallest_but_strays(counts)
    if factor is not None and smallest < SMALL_COUNT * factor:
        return float((counts / factor).round().sum())
    return float(min(counts.sum() / smallest, MOST_INFERRED))


def _last_digit(values: Floats) -> float:
    """The value of the last decimal place that the counts use; 1 for whole numbers."""
    return 10.0 ** -next(
        (places for places in range(DECIMALS) if (values == values.round(places)).all()), np.inf
    )


def _smallest_but_strays(counts: Floats) -> float:
    rising = np.sort(counts)[: int(STRAY_SHARE * len(counts)) + 1]
    gaps = np.flatnonzero(rising[1:] >= STRAY_GAP * rising[:-1])
    return float(
        rising[gaps[-1] + 1] if gaps.size and len(counts) >= FEWEST_WITH_STRAYS else rising[0]
    )


def _common_factor(values: Floats, digit: float) -> float | None:
    """The factor of which most of the values are multiples, to within their rounding.

    Each candidate divides the largest value. It is judged by the odds that the others lie so near
    its multiples, as against anywhere between them.
    """
    *others, largest = values
    most = min(SMALL_COUNT * largest / values[0], largest / max(digit, largest / MOST_INFERRED))
    fish = np.arange(1, most + 1)
    multiples = np.multiply.outer(fish / largest, others)
    sd = (ROUNDING_SD * digit * fish / largest + LEAST_SD)[:, None]
    gaps = multiples - np.maximum(multiples.round(), 1)
    density = np.exp(-((gaps / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
    log_odds = np.log((1 - STRAY_SHARE) * density + STRAY_SHARE).sum(axis=1) - 2 * np.log(fish)
    best = np.argmax(log_odds)
    return float(largest / fish[best]) if log_odds[best] > np.log(LEAST_ODDS) else None
