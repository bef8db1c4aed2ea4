"""Peaks padded to one of very few shapes, so that one compiled score serves most data.

The samples lie on pages, and only the pages in use are visited, so blank ones cost nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from lfbayes.elefan.kernels_exact import without_flagging
from lfbayes.elefan.restructure import Peaks
from lfbayes.runtime.padding import room_for

PAGE, PAGES, CLASSES = 12, 8, 48


class Paged(NamedTuple):
    """Peaks whose samples are (pages, 12), after any batch axis, and the pages in use."""

    peaks: Peaks
    used: Any

    def only(self, table: int) -> "Paged":
        """One table of a batch."""
        return self._replace(peaks=self.peaks.indexed(table))

    def total(self, function: Callable[[Peaks], jax.Array], zero: jax.Array) -> jax.Array:
        """The sum of a function over the pages of one table. It has no reverse mode."""

        def add(i: jax.Array, total: jax.Array) -> jax.Array:
            page = {name: getattr(self.peaks, name)[i] for name in (*Peaks._fields[:4], "phase")}
            return total + function(self.peaks._replace(**page))

        return jax.lax.fori_loop(0, self.used, add, zero)


def paged(peaks: Peaks, flagging: bool = True) -> Paged:
    """Pad with cells that score nothing."""
    peaks = peaks if flagging else without_flagging(peaks)
    *batch, samples, classes = np.shape(peaks.scores)
    used = -(-samples // PAGE)
    pages, wide = room_for(used, PAGES, 4), room_for(classes, CLASSES)
    rows, columns = (0, pages * PAGE - samples), (0, wide - classes)
    cells = (
        np.pad(np.asarray(values, kind), [(0, 0)] * len(batch) + [rows, columns])
        for values, kind in zip(peaks, (float, float, np.int32, np.int32), strict=False)
    )
    padded = Peaks._make(
        [
            *(values.reshape(*batch, pages, PAGE, wide) for values in cells),
            np.asarray(peaks.ASP, float),
            np.pad(peaks.edges, columns, mode="edge"),
            np.pad(peaks.phase, rows).reshape(pages, PAGE),
            peaks.step,
        ]
    )
    return Paged(padded, used)
