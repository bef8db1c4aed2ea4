"""The part of a length-frequency table that models are fitted to."""

import math
from dataclasses import replace

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError

FEWEST_CLASSES = 4  # with fewer, no mode can be seen to move
MOST_CLASSES = 96  # more are merged, which bounds the cost of the likelihood


def fitted_part(data: LengthFrequencies, counts: Floats | None = None) -> LengthFrequencies:
    """The classes in the data's span, merged if there are very many.

    ``counts`` replaces the data's own, as for a resample, without changing the classes.
    """
    span = data.span
    classes = span.stop - span.start
    if classes < FEWEST_CLASSES:
        raise InputError(
            f"the fish span only {classes} length classes, too few to give growth. "
            "Use narrower classes."
        )
    if counts is None:
        counts = data.counts
    starts = np.arange(span.start, span.stop, math.ceil(classes / MOST_CLASSES))

    def merged(part: LengthFrequencies, counts: Floats) -> LengthFrequencies:
        return replace(
            part,
            edges=data.edges[[*starts, span.stop]],
            counts=np.add.reduceat(counts[:, : span.stop], starts, axis=1),
            measured=part.sample_sizes,
            plus_group=data.plus_group and span.stop == len(data.midpoints),
            gears={},
        )

    if data.gears and counts is data.counts:
        return data.of_gears({name: merged(part, part.counts) for name, part in data.gears.items()})
    return merged(data, counts)
