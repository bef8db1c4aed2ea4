"""The rows of several gears, from one table or from many, as one data set in one set of classes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lfbayes.data.binning import common_edges, common_width
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.readers.frequencies.classes import Classes
from lfbayes.readers.frequencies.layout import BY_CLASSES
from lfbayes.readers.frequencies.lengths import binned
from lfbayes.readers.frequencies.table import Part, Table

FEWEST_LABELS = 5  # with fewer, the gaps between a gear's labels do not show its class width


class GearRows(NamedTuple):
    """Where one gear's counts are."""

    table: Table
    part: Part
    whole: Part  # the rows of all gears in that table
    source: str | None

    @property
    def single_fish(self) -> bool:
        """Whether the lengths are as measured, and not the labels of classes."""
        return self.whole.lengths.are_measurements(self.table.meaning)

    def counted(self, classes: Classes, group: str | None) -> LengthFrequencies:
        """The gear's own data set."""
        return self.table.counted(
            self.part, classes, single_fish=self.single_fish, source=self.source, group=group
        )


@contextmanager
def in_gear(name: str) -> Iterator[None]:
    """Name the gear in any error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"in the gear {name!r}, {error}") from None


def joined(
    gears: Mapping[str, GearRows], group: str | None, notes: Sequence[str]
) -> LengthFrequencies:
    """One data set. Single fish share one width, or take the classes of the gears that have any."""
    width = next(iter(gears.values())).table.options.bin_width
    found = {}
    fish = {}
    for name, rows in gears.items():
        with in_gear(name):
            rows.part.lengths.refuse_repeats()
            if rows.single_fish:
                rows.part.lengths.of_fish()
                fish[name] = rows
            else:
                found[name] = rows.counted(_labelled(rows), group)
    edges = common_edges([part.edges for part in found.values()]) if found else None
    if fish:
        all_classes = binned([rows.part.lengths for rows in fish.values()], width, edges)
        for (name, rows), classes in zip(fish.items(), all_classes, strict=True):
            with in_gear(name):
                found[name] = rows.counted(classes, group)
    data = LengthFrequencies.of_gears({name: found[name] for name in gears})
    data = replace(data, notes=(*data.notes, *notes))
    return data if edges is None or width in (None, data.width) else data.rebin(width)


def _labelled(rows: GearRows) -> Classes:
    """A gear's own classes if its labels show them plainly, and otherwise the whole table's."""
    table, part, whole, _ = rows
    meaning = table.meaning
    if part is whole or table.layout.kind == BY_CLASSES:
        return part.lengths.labelled(meaning)
    labels = part.lengths.labels
    if len(labels) >= FEWEST_LABELS:
        own = part.lengths.labelled(meaning)
        ranges = any(one.high is not None for one in labels)
        full = 2 * len(np.unique(own.which)) >= len(own.edges)
        if ranges or (full and common_width(own.edges[1:]) is not None):
            return own
    shared = whole.lengths.labelled(meaning)
    return shared._replace(which=shared.which[part.picked[whole.picked]])
