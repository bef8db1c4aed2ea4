"""Blank cells that stand for the value above them."""

import numpy as np

from lfbayes.readers.files.grid import Codes


def filled_down(codes: Codes) -> Codes:
    """A column in which a value stands only atop its block, as merged cells are saved, filled."""
    heads = np.flatnonzero(codes)
    repeated = ((codes[1:] == codes[:-1]) & (codes[1:] > 0)).any()
    if not heads.size or codes[0] == 0 or repeated or len(heads) > 0.6 * len(codes):
        return codes
    return codes[heads][np.searchsorted(heads, np.arange(len(codes)), side="right") - 1]
