"""The part of a length-frequency table that models are fitted to."""

from dataclasses import replace
from typing import Any

import numpy as np

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError

MOST_CLASSES = 96


def fitted_part(data: LengthFrequencies, counts: Any = None) -> LengthFrequencies:
    """The classes in the data's span, merged if there are very many.

    ``counts`` replaces the data's own, as for a resample, without changing the classes.
    """
    first, last = data.span.start, data.span.stop
    if last - first < 4:
        raise InputError(
            f"the fish span only {last - first} length classes, too few to give growth. "
            "Use narrower classes."
        )
    starts = np.arange(first, last, -((first - last) // MOST_CLASSES))
    plus_group = data.plus_group and last == len(data.midpoints)
    return replace(
        data,
        edges=data.edges[[*starts, last]],
        counts=np.add.reduceat(
            (data.counts if counts is None else counts)[:, :last], starts, axis=1
        ),
        measured=data.sample_sizes,
        plus_group=plus_group,
    )
