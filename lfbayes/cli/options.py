"""The options that most commands share, how their text is parsed, and how files are read."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

import lfbayes
from lfbayes.errors import InputError

Repeated = Annotated[tuple[str, ...], Parameter(show_default=False, consume_multiple=False)]
LengthFile = Annotated[str, Parameter(help="Files of length frequencies.")]
Json = Annotated[bool, Parameter(help="Print one line of JSON for each result.")]
Verbose = Annotated[bool, Parameter(help="Print every estimate and every warning.")]
Out = Annotated[Path | None, Parameter(help="A folder for a report, with tables and figures.")]
Seed = Annotated[int, Parameter(help="The same seed gives the same answer.")]
Sampler = Annotated[
    Literal["walkers", "nuts"] | None, Parameter(help="By default walkers; nuts is slower.")
]
CatchRange = Annotated[
    str | None,
    Parameter(help="The class midpoints of the fitted line, as 12:30. Either end may be left out."),
]
Pooling = Annotated[
    Literal["sum", "sqrt", "percent", "temporal"],
    Parameter(
        help="How samples are weighted when they are pooled: by their size, its square root, "
        "equally, or by the time to the nearest sample."
    ),
]
# The options that name a second file. Its columns are named as in --column ages.length=TL.
SECOND_FILES = (
    "ages", "tags", "marks", "key", "landings", "catches", "effort", "index", "weights", "maturity",
    "life-history", "sampling", "fishery", "captured",
)  # fmt: skip


def assignments(option: str, texts: Sequence[str]) -> dict[str, str]:
    """Repeated ``NAME=VALUE``."""
    if any("=" not in text for text in texts):
        raise InputError(f"{option} needs a name and a value. Write it as {option} NAME=VALUE.")
    found = dict(text.split("=", 1) for text in texts)
    if len(found) < len(texts):
        advice = "To run several values, use --by." if option == "--where" else "Drop one."
        raise InputError(f"{option} has one name twice. {advice}")
    return found


def numbers(option: str, text: str | None, counts: tuple[int, ...], example: str) -> Any:
    """One number, or a tuple of those separated by colons."""
    if text is None:
        return None
    with suppress(ValueError):
        if len(values := tuple(map(float, text.split(":")))) in counts:
            return values if len(values) > 1 else values[0]
    raise InputError(f"{option} {text} cannot be read. Write it as {example}.")


def value_or_prior(option: str, text: str | None) -> Any:
    """A number, or for ``LOW:HIGH`` the lognormal with that central 95%."""
    from lfbayes.parameters.user_priors import from_range

    return from_range(option, numbers(option, text, (1, 2), "0.2 or 0.15:0.3"))


def length_range(text: str | None) -> tuple[float | None, float | None] | None:
    """``LOW:HIGH``, where either end may be left out."""
    if text is None:
        return None
    try:
        low, high = (float(end) if end else None for end in text.split(":"))
    except ValueError:
        raise InputError(f"{text!r} is not a range of lengths. Write it as 12:30.") from None
    return low, high


@Parameter(name="*", group="Reading the data")
@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a table.

    Parameters
    ----------
    sheet
        The sheet of a workbook, or the object in an R file.
    where
        Keep only some rows, such as species=hake or year=2021. May be repeated.
    column
        A column's role and its header or number, as ROLE=HEADER. May be repeated.
    cells
        The range that holds the table, such as A1:D14, or the lines 20:45.
    decimal
        The decimal mark, if a number such as 1,234 could be read both ways.
    delimiter
        What separates the cells of text files: a character, tab or space.
    encoding
        The code page of text files, such as cp1251.
    """

    sheet: str | None = None
    where: Repeated = ()
    column: Repeated = ()
    cells: str | None = None
    decimal: Literal[".", ","] | None = None
    delimiter: str | None = None
    encoding: str | None = None

    def keywords(self, prefix: str = "") -> dict[str, Any]:
        """These as a reader's keywords. A role may begin with ``prefix``, as in a second file."""
        named = assignments("--column", self.column)
        return {
            **self.of_text(),
            "sheet": self.sheet,
            "cells": self.cells,
            "where": assignments("--where", self.where),
            "columns": {role.removeprefix(prefix): header for role, header in named.items()},
        }

    def of_text(self) -> dict[str, str | None]:
        """The options that hold for every text file."""
        return {"delimiter": self.delimiter, "encoding": self.encoding, "decimal": self.decimal}


@Parameter(name="*", group="Reading the data")
@dataclass(frozen=True, kw_only=True)
class DataOptions(TableOptions):
    """How to read a file of lengths.

    Parameters
    ----------
    bin_width
        Class width. Single fish get a sensible one by default; classes are regrouped.
    date_format
        How dates are written, such as %d/%m/%Y.
    by
        Run each species, area, gear or year apart. May be repeated.
    gears
        The column that names each row's gear, to keep several gears in one data set. Or sheet,
        for one sheet a gear; or file, for one file a gear.
    unit
        The unit of the lengths, if the file does not say.
    labels
        What a class's one number marks; its midpoint by default.
    pool
        Pool the dates. By default, lists of many landing days are pooled by month.
    measured
        The fish really measured, if the counts are raised: one number, or one for each sample,
        as 210,180,305.
    column
        A column's role and its header or number, as length=TL, or ages.length=TL for the file
        of --ages. The header none says that there is no such column. May be repeated.
    length_column
        The same as --column length=HEADER.
    date_column
        The same as --column date=HEADER.
    count_column
        The same as --column count=HEADER; none if each row is one fish.
    first_year
        For a table with no dates whose columns are successive years, as in LBSPR.
    """

    bin_width: float | None = None
    date_format: str | None = None
    by: Repeated = ()
    gears: str | None = None
    unit: Literal["cm", "mm"] | None = None
    labels: Literal["mid", "lower", "upper"] | None = None
    pool: Literal["month", "quarter", "none"] | None = None
    measured: str | None = None
    length_column: str | None = None
    date_column: str | None = None
    count_column: str | None = None
    first_year: int | None = None

    def together(self, files: Sequence[str]) -> list[tuple[str, ...]]:
        """The files that are read as one: each alone, or all of them if each is a gear."""
        if self.gears == "file" and files:
            return [tuple(files)]
        return [(file,) for file in files]

    def several(self, files: Sequence[str]) -> bool:
        """Whether the files may give more than one data set."""
        return len(self.together(files)) > 1 or bool(self.by)

    def read(self, *files: str) -> "dict[str | None, Callable[[], lfbayes.LengthFrequencies]]":
        """For each group in files that are read `together`, a function that makes its data set."""
        from lfbayes.readers.read import data_sets

        where = assignments("--where", self.where)
        measured = self.measured.split(",") if self.measured else None
        options: dict[str, Any] = {**asdict(self), "where": where, "measured": measured}
        del options["column"]
        return data_sets(files[0] if len(files) == 1 else files, columns=self.columns(), **options)

    def columns(self, file: str = "") -> dict[str, str]:
        """The headers by role of the first file, or of the one that the option ``file`` names."""
        found = {}
        for name, header in assignments("--column", self.column).items():
            owner, _, role = name.strip().lower().rpartition(".")
            if owner.replace("_", "-") not in ("", *SECOND_FILES):
                raise InputError(
                    f"--column {name} names no file. Before the dot stands one of: "
                    f"{', '.join(SECOND_FILES)}."
                )
            if owner.replace("_", "-") == file:
                found[role] = header
        return found

    def other[T](self, name: str, read: Callable[..., T], rows: bool = False) -> Callable[..., T]:
        """A reader of the second file that the option ``name`` gives, with what applies to it.

        With ``rows``, --where and --date-format apply too.
        """
        shared: dict[str, Any] = {**self.of_text(), "columns": self.columns(name)}
        if rows:
            shared |= {"where": assignments("--where", self.where), "date_format": self.date_format}

        def read_other(file: str, **options: Any) -> T:
            try:
                return read(file, **shared | options)
            except InputError as error:
                advice = re.sub(r'(--column "?)(?=\w+=)', rf"\g<1>{name}.", str(error))
                raise InputError(advice) from None

        return read_other
