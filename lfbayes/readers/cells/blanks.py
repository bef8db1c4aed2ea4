"""Blank cells that stand for the value above them, as merged cells are saved in text."""

import numpy as np

from lfbayes.readers.files.grid import Codes

MOST_FILLED = 0.6  # of the rows; with more, blanks are values that are missing
MOST_REPEATED = 1 / 3  # of the filled cells, as when a block of one row is followed by its like


def filled_down(codes: Codes, *, needed: bool = False) -> Codes:
    """A column in which a value stands only atop its block, filled.

    The same value in two rows running shows that blanks are not repeats. A few such pairs are
    allowed if every row has ``needed`` a value, as of its date or species.
    """
    heads = np.flatnonzero(codes)
    repeats = ((codes[1:] == codes[:-1]) & (codes[1:] > 0)).sum()
    allowed = MOST_REPEATED * len(heads) if needed else 0
    if not heads.size or codes[0] == 0 or repeats > allowed:
        return codes
    if len(heads) > MOST_FILLED * len(codes):
        return codes
    return codes[heads][np.searchsorted(heads, np.arange(len(codes)), side="right") - 1]
