"""Padding arrays to recurring shapes, so that a few compiled programs serve all data."""

import math
from collections.abc import Iterable
from typing import Annotated

import jax
import numpy as np

from lfbayes.arrays import AnyArray, Integers, PyTree

FEWEST_CLASSES = 48


def room_for(size: int, least: int, factor: int = 2) -> int:
    """``least``, multiplied by ``factor`` until it holds ``size``."""
    while least < size:
        least *= factor
    return least


def padded_size(size: int, least: int) -> int:
    """``size`` rounded up by under a quarter, or to half of ``least``, so that shapes recur."""
    step = max(least // 2, 2 ** (size - 1).bit_length() // 8)
    return max(least, math.ceil(size / step) * step)


class Chunks:
    """A cut of ``count`` rows into blocks of one size, each padded with copies of its last row.

    One compiled program then serves any number of rows, whereas ``jax.lax.map(batch_size=size)``
    compiles again for each number.

    Attributes
    ----------
    indices : array (blocks, size)
        The rows that make up each block.
    lengths : list of int
        How many rows of each block are not padding: at most ``fill``, which defaults to ``size``.
    """

    def __init__(self, count: int, size: int, fill: int | None = None) -> None:
        if fill is None:
            fill = size
        starts = np.arange(0, count, fill)
        stops = np.minimum(starts + fill, count)
        self.indices: Annotated[Integers, "blocks size"] = np.minimum(
            starts[:, None] + np.arange(size), stops[:, None] - 1
        )
        self.lengths: list[int] = (stops - starts).tolist()

    def join(self, results: Iterable[PyTree]) -> PyTree:
        """The blocks' results as one tree, with an entry for each row and none for padding."""

        def join_leaf(*parts: AnyArray) -> AnyArray:
            pairs = zip(parts, self.lengths, strict=True)
            return np.concatenate([part[:length] for part, length in pairs])

        return jax.tree.map(join_leaf, *results)
