"""Checking a table's own totals against its counts."""

import numpy as np

from lfbayes.data.listing import listing
from lfbayes.readers.files.grid import Mask, Rows, Vector

LOOK_BACK = 20  # subtotals that a total may cover


def agree(ours: Vector, theirs: Vector) -> Mask:
    """Small whole sums must be equal; raised ones may have been rounded."""
    rounded = theirs == np.round(theirs)
    exact = rounded & (ours == np.round(ours)) & (ours < 1e4)
    return np.abs(ours - theirs) <= np.where(exact, 0, 0.002 * ours + 0.51 * rounded)


def wrong_rows(rows: Rows, counts: Vector, totals: Rows, stated: Vector) -> Rows:
    """The rows of totals that match nothing.

    A total may cover everything, the rows since an earlier total, or those up to the next.
    """
    running = np.vstack([0 * counts[:1], counts.cumsum(axis=0)])
    running = running[[0, *np.searchsorted(rows, totals), -1]]
    wrong = []
    for i, own in enumerate(stated):
        since = running[i + 1] - running[max(i - LOOK_BACK, 0) : i + 1]
        sums = np.vstack([since, running[-1], running[i + 2] - running[i + 1]])
        wrong.append(not (agree(sums, own) | np.isnan(own)).all(axis=1).any())
    return totals[wrong]


def verdict(place: str, wrong_lines: Rows) -> str:
    """The note on the totals in one place."""
    opening = f"The totals {place} were not counted as fish"
    if not len(wrong_lines):
        return f"{opening}, and match the counts."
    lines = listing(wrong_lines)
    return f"{opening}. They do NOT match the counts on line {lines}: look for a typing error."
