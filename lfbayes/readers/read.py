"""Reading length data as people keep it. docs/data.md lists what is understood."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from lfbayes.data.frequencies import UNITS, LengthFrequencies
from lfbayes.errors import InputError, require_choice, require_positive
from lfbayes.readers.files.sources import Source, open_table
from lfbayes.readers.frequencies.layout import Named
from lfbayes.readers.frequencies.table import Options, Table

CHOICES = {
    "unit": UNITS,
    "labels": ("mid", "lower", "upper"),
    "pool": ("month", "quarter", "none"),
    "decimal": (".", ","),
}


def read(
    source: Source,
    *,
    bin_width: float | None = None,
    date_format: str | None = None,
    sheet: str | None = None,
    where: Mapping[str, Any] | None = None,
    unit: Literal["cm", "mm"] | None = None,
    labels: Literal["mid", "lower", "upper"] | None = None,
    pool: Literal["month", "quarter", "none"] | None = None,
    measured: ArrayLike | None = None,
    decimal: Literal[".", ","] | None = None,
    length_column: str | None = None,
    date_column: str | None = None,
    count_column: str | None = None,
) -> LengthFrequencies:
    """Read a text file, workbook, R file or DataFrame, in any of the usual layouts.

    The result's ``notes`` say what was understood. Where two readings are plausible, the error
    names the option that decides. In TropFishR: ``lfqCreate`` and ``lfqModify``.

    Parameters
    ----------
    bin_width
        Class width. Single fish get a sensible one by default; classes are regrouped.
    date_format
        A ``strftime`` format such as ``"%d/%m/%Y"``, or ``"decimal"`` for decimal years.
    sheet
        The sheet of a workbook, or the object in an R file.
    where
        Keep only some rows: ``{"species": "hake"}``. ``"year"`` works without such a column.
    unit
        The unit of the lengths, if the file does not say.
    labels
        What a class's one number marks; its midpoint by default.
    pool
        Pool dates by month or quarter. By default, lists of many landing days are pooled by month.
    measured
        The fish really measured, if the counts are raised: one number, or one for each sample.
    decimal
        The decimal mark, if a number such as 1,234 could be read both ways.
    length_column, date_column, count_column
        Headers that are not recognised. A count column of ``"none"`` means one fish a row.
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    (make,) = data_sets(source, (), **options).values()
    return make()


def read_groups(
    source: Source, by: str | Sequence[str], **options: Any
) -> dict[str, LengthFrequencies]:
    """A data set for each species, area, gear or year. ``options`` are those of `read`."""
    found = data_sets(source, [by] if isinstance(by, str) else by, **options)
    return {str(name): _named(name, make) for name, make in found.items()}


def data_sets(
    source: Source,
    by: Sequence[str],
    *,
    sheet: str | None = None,
    where: Mapping[str, Any] | None = None,
    measured: ArrayLike | None = None,
    **options: Any,
) -> dict[str | None, Callable[[], LengthFrequencies]]:
    """For each group, a function that makes its data set, so that one bad group stops no other."""
    named = Named(*(options.pop(f"{part}_column", None) for part in Named._fields))
    _check(options)
    table = open_table(source, sheet, partial(Table, options=Options(named=named, **options)))
    file = None if isinstance(source, pd.DataFrame) else str(source)

    def make(group: str | None, mask: Callable[[], Any]) -> LengthFrequencies:
        data = table.data_set(mask(), source=file, group=group)
        return data if measured is None else replace(data, measured=measured)  # type: ignore[arg-type]

    return {
        name: partial(make, name, mask)
        for name, mask in table.groups.split(where or {}, by).items()
    }


def _check(options: Mapping[str, Any]) -> None:
    for name, allowed in CHOICES.items():
        if options.get(name) is not None:
            require_choice(name, options[name], allowed)
    if options.get("bin_width") is not None:
        require_positive(bin_width=options["bin_width"])


def _named(group: str | None, make: Callable[[], LengthFrequencies]) -> LengthFrequencies:
    try:
        return make()
    except InputError as error:
        raise InputError(f"in the group {group!r}, {error}") from None
