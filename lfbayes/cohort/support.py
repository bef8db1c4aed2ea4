"""How well the data show growth.

Fish grow and do not shrink. So samples that show growth fit far better in their true order than
reversed or shuffled, while misfit of other kinds is the same in any order.
"""

from collections.abc import Iterator

import numpy as np

from lfbayes.arrays import Floats

SHUFFLES = 2
SHUFFLE_TRIALS = 500  # random orders, of which those that keep the fewest neighbours are used


def other_orders(times: Floats) -> Iterator[Floats]:
    """The samples' times reversed, and then shuffled so that no sample keeps its successor.

    The last counts as followed by the first, since a year of samples may start in any month. The
    orders are the same for every seed, and so nearly is the grade.
    """
    yield times[0] + times[-1] - times
    count = len(times)
    orders = np.random.default_rng(count).permuted(np.tile(np.arange(count), (SHUFFLE_TRIALS, 1)), axis=1)
    kept = ((np.roll(orders, -1, axis=1) - orders) % count == 1).sum(axis=1)
    yield from times[orders[np.argsort(kept, kind="stable")[:SHUFFLES]]]
