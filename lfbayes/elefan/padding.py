"""Peaks padded to one of very few shapes, so that one compiled score serves most data.

The samples lie in blocks, and only the blocks in use are visited, so blank ones cost nothing.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from numpy.typing import ArrayLike, NDArray

from lfbayes.elefan.kernels_exact import without_flagging
from lfbayes.elefan.restructure import CELL_FIELDS, Peaks
from lfbayes.runtime.padding import FEWEST_CLASSES, room_for

SAMPLES_PER_BLOCK = 12  # a year of monthly samples
FEWEST_BLOCKS = 8
BLOCKS_FACTOR = 4  # between one padded number of blocks and the next


class PaddedPeaks(NamedTuple):
    """Peaks whose axis of samples is cut into (blocks, 12), and the number of blocks in use."""

    peaks: Peaks
    used_blocks: int

    def only(self, table: int) -> "PaddedPeaks":
        """One table of a batch."""
        return self._replace(peaks=self.peaks.indexed(table))

    def total(self, function: Callable[[Peaks], Array], zero: Array) -> Array:
        """The sum of a function over the blocks of one table. It has no reverse mode."""

        def add_block(i: Array, total: Array) -> Array:
            block = {name: getattr(self.peaks, name)[i] for name in (*CELL_FIELDS, "phase")}
            return total + function(self.peaks._replace(**block))

        return jax.lax.fori_loop(0, self.used_blocks, add_block, zero)


def pad_peaks(peaks: Peaks, flagging: bool = True) -> PaddedPeaks:
    """The peaks, padded with cells that score nothing."""
    if not flagging:
        peaks = without_flagging(peaks)
    *batch, samples, classes = np.shape(peaks.scores)
    used_blocks = math.ceil(samples / SAMPLES_PER_BLOCK)
    blocks = room_for(used_blocks, FEWEST_BLOCKS, BLOCKS_FACTOR)
    padded_classes = room_for(classes, FEWEST_CLASSES)
    extra_samples = (0, blocks * SAMPLES_PER_BLOCK - samples)
    extra_classes = (0, padded_classes - classes)

    def pad_cells[T: np.generic](values: ArrayLike, dtype: type[T], fill: int = 0) -> NDArray[T]:
        widths = [(0, 0)] * len(batch) + [extra_samples, extra_classes]
        cells = np.pad(np.asarray(values, dtype), widths, constant_values=fill)
        return cells.reshape(*batch, blocks, SAMPLES_PER_BLOCK, padded_classes)

    padded = Peaks(
        scores=pad_cells(peaks.scores, np.float64),
        height=pad_cells(peaks.height, np.float64),
        first=pad_cells(peaks.first, np.int32, padded_classes + 1),
        last=pad_cells(peaks.last, np.int32, -2),
        ASP=np.asarray(peaks.ASP, float),
        edges=np.pad(peaks.edges, extra_classes, mode="edge"),
        phase=np.pad(peaks.phase, extra_samples).reshape(blocks, SAMPLES_PER_BLOCK),
        step=peaks.step,
    )
    return PaddedPeaks(padded, used_blocks)
