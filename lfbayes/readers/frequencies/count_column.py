"""Which column of a list holds the counts."""

from lfbayes.arguments import argument
from lfbayes.errors import InputError
from lfbayes.readers.cells.spellings import WITHIN_YEARS
from lfbayes.readers.cells.vocabulary import TRIP, WEIGHT, folded, has
from lfbayes.readers.columns.column import Column, titles
from lfbayes.readers.columns.counts import Tally
from lfbayes.readers.columns.named import Named
from lfbayes.readers.frequencies.layout import Layout
from lfbayes.readers.frequencies.length_column import is_series_of_classes

SAMPLE_OR_SHARE = f"{TRIP}|percent"  # beside a series of classes, these head counts too


def tally_of(layout: Layout) -> Tally:
    """The evidence on counts in a list whose lengths and dates are settled."""
    return Tally(
        layout.columns[layout.down["length"]],
        [layout.columns[c] for c in layout.date_columns],
        [layout.columns[c] for c in (*layout.others(), *layout.gear_columns)],
        layout.roles,
    )


def count_columns(layout: Layout, named: Named) -> list[int]:
    """The column of counts, or none if each row is one fish."""
    if "count" in named:
        return [c for c in layout.others() if layout.roles[c] == "count"]
    tally = tally_of(layout)
    if not layout.date_columns and tally.numeric and tally.no_repeats:
        samples = _undated_samples(tally)
        if len(samples) > 1:
            raise InputError(
                f"the columns {titles(samples)} have no dates that can be read. "
                f"Head each sample with a date {WITHIN_YEARS}, such as 2021-03-15, or give "
                f"{argument('date_format')}, "
                f"or take one undated sample, as with {named.option('count', samples[0].header)}."
            )
        if samples and not tally.headed_as_counts():
            return [samples[0].index]
    column = tally.count(named)
    return [] if column is None else [column.index]


def _undated_samples(tally: Tally) -> list[Column]:
    """The columns that could each be a sample, beside lengths that do not repeat."""
    headed = tally.headed_as_counts()
    if [folded(one.name) for one in headed] == ["f"]:  # a frequency, unless M stands beside it
        males = [one for one in tally.unknown if folded(one.name) == "m"]
        return sorted(headed + males, key=lambda one: one.index)
    if headed:
        return headed
    if tally.unknown and tally.is_regular:
        return tally.unknown
    if not is_series_of_classes(tally.length):
        return []
    return [
        one
        for one in tally.numeric
        if one.cells
        and has(SAMPLE_OR_SHARE, one.name)
        and not has(f"{WEIGHT}|cum|cumulative|id", one.name)
    ]
