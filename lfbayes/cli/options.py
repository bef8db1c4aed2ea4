"""The kinds of option, the panels of the help, and the options that say how files are read.

A group of options is a class. Each field is one option, and the string under it is its help.
"""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, dataclass_transform

from cyclopts import Group, Parameter

import lfbayes
from lfbayes.errors import InputError

# The options that name a second file. Its columns are named as in --column ages.length=TL.
SECOND_FILES = (
    "ages", "tags", "marks", "key", "landings", "catches", "effort", "index", "weights", "maturity",
    "life-history", "sampling", "fishery", "captured",
)  # fmt: skip


def _panel(title: str) -> Parameter:
    return Parameter(group=Group.create_ordered(title))


class Panel:
    """The panels of the help, in the order in which they are shown."""

    MAIN = _panel("Main options")
    GROWTH = _panel("The growth curve")
    AGES = _panel("Ages")
    RAISING = _panel("From samples to the whole catch")
    DATA = _panel("Choosing the data")
    OUTPUT = _panel("Output")
    GOALS = _panel("Goals of the advice")
    MORTALITY = _panel("If you do not know M")
    STOCK = _panel("More about the stock")
    FISHERY = _panel("Gears and years")
    SOURCES = _panel("Other evidence of growth")
    GROUPS = _panel("Sexes, sites or periods in one model")
    MODEL = _panel("The method and its model")
    ELEFAN = _panel("For ELEFAN and catch curves")
    MISREAD = _panel("If a file is refused or misread")
    RUNNING = _panel("How it is computed")


@dataclass_transform(frozen_default=True, kw_only_default=True)
def option_group[T](panel: Parameter = Panel.MAIN) -> Callable[[type[T]], type[T]]:
    """Make a class a group of options. They are in this panel, unless their types name another."""
    flat = Parameter(name="*", group=panel.group)
    return lambda group: flat(dataclass(frozen=True, kw_only=True)(group))


class Parsed(NamedTuple):
    """In an option's type: the function of its flag and its text that gives its value.

    `keywords` parses the text, and not cyclopts, so that an error can name the data's file.
    """

    by: Callable[[str, Any], Any]


def flag(name: str) -> str:
    """A field's name as it is typed."""
    return f"--{name.replace('_', '-')}"


def keywords(options: Any, names: Collection[str] | None = None) -> dict[str, Any]:
    """The values of the options that were given in a group, or of these ``names`` in it."""
    found = {}
    for one in fields(options):
        value = getattr(options, one.name)
        if value != one.default and (names is None or one.name in names):
            for mark in getattr(one.type, "__metadata__", ()):
                if isinstance(mark, Parsed):
                    value = mark.by(flag(one.name), value)
            found[one.name] = value
    return found


def numbers(
    option: str,
    text: str | None,
    counts: Collection[int] = (1, 2),
    example: str = "0.2 or 0.15:0.3",
) -> Any:
    """One number, or a tuple of those separated by colons. By default, a value or a 95% range."""
    if text is None:
        return None
    with suppress(ValueError):
        if len(values := tuple(map(float, text.split(":")))) in counts:
            return values if len(values) > 1 else values[0]
    raise InputError(f"{option} {text} cannot be read. Write it as {example}.")


def assignments(option: str, texts: Sequence[str]) -> dict[str, str]:
    """Repeated ``NAME=VALUE``."""
    if any("=" not in text for text in texts):
        raise InputError(f"{option} needs a name and a value. Write it as {option} NAME=VALUE.")
    found = dict(text.split("=", 1) for text in texts)
    if len(found) < len(texts):
        advice = "To run several values, use --by." if option == "--where" else "Drop one."
        raise InputError(f"{option} has one name twice. {advice}")
    return found


def named_numbers(option: str, texts: Sequence[str], **form: Any) -> dict[str, Any]:
    """Repeated ``NAME=VALUE``, where each value is as `numbers` reads it."""
    named = assignments(option, texts).items()
    return {name.strip(): numbers(f"{option} {name}", text, **form) for name, text in named}


def length_range(option: str, text: str) -> tuple[float | None, float | None]:
    """``LOW:HIGH``, where either end may be left out."""
    try:
        low, high = (float(end) if end else None for end in text.split(":"))
    except ValueError:
        raise InputError(f"{option} {text} is not a range of lengths. Write it as 12:30.") from None
    return low, high


Flag = Annotated[bool, Parameter(show_default=False)]
Switch = Annotated[bool | None, Parameter(negative=None, negative_bool="no-")]
File = Annotated[str | None, Parameter(metavar="FILE")]
Name = Annotated[str | None, Parameter(metavar="NAME")]
Range = Annotated[str | None, Parameter(metavar="X|LO:HI"), Parsed(numbers)]
Repeated = Annotated[
    tuple[str, ...], Parameter(metavar="NAME", show_default=False, consume_multiple=False)
]
Assignments = Annotated[Repeated, Parameter(metavar="NAME=X")]
NamedRanges = Annotated[Assignments, Parsed(named_numbers)]
LengthWeight = Annotated[
    str | None, Parameter(metavar="A:B"), Parsed(partial(numbers, counts=[2], example="0.01:3"))
]
LengthFile = Annotated[str, Parameter(help="Files of length frequencies.")]
Seed = Annotated[int, Parameter(help="The same seed gives the same answer."), Panel.RUNNING]


@option_group(Panel.ELEFAN)
class CatchCurveOptions:
    catch_range: Annotated[str | None, Parameter(metavar="LO:HI"), Parsed(length_range)] = None
    """The first and last class midpoints of the fitted line, as 12:30. Either may be left out."""
    pooling: Literal["sum", "sqrt", "percent", "temporal"] = "sum"
    """How much each sample weighs: as its fish (sum), as their square root (sqrt), the same as any
    other (percent), or as the time that it covers (temporal)."""


@option_group(Panel.MISREAD)
class TableOptions:
    where: Annotated[Assignments, Panel.DATA] = ()
    """Keep only some rows, as species=hake or year=2021. May be repeated."""
    sheet: Annotated[Name, Panel.DATA] = None
    """The sheet of a workbook, or the object in an R file."""
    column: Annotated[Repeated, Parameter(metavar="ROLE=HEADER")] = ()
    """Say what a column holds, as length=TL. For a second file, write ages.length=TL. A column's
    number serves too, and the header none says that there is no such column. May be repeated."""
    cells: Annotated[str | None, Parameter(metavar="RANGE")] = None
    """Where the table is: the cells, as A1:D14, or the lines, as 20:45."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if a number such as 1,234 could be read both ways."""
    delimiter: str | None = None
    """What separates the cells of text files: a character, tab or space."""
    encoding: Name = None
    """The code page of text files, such as cp1251."""

    def of_table(self, prefix: str = "") -> dict[str, Any]:
        """These as a reader's keywords. A role may begin with ``prefix``, as in a second file."""
        named = assignments("--column", self.column)
        return {
            **keywords(self, ["sheet", "cells"]),
            **self.of_text(),
            "where": assignments("--where", self.where),
            "columns": {role.removeprefix(prefix): header for role, header in named.items()},
        }

    def of_text(self) -> dict[str, Any]:
        """The options that hold for every text file."""
        return keywords(self, ["delimiter", "encoding", "decimal"])


@option_group(Panel.MISREAD)
class DataOptions(TableOptions):
    by: Annotated[Repeated, Parameter(metavar="COLUMN"), Panel.DATA] = ()
    """Run each species, area, gear or year apart. May be repeated."""
    unit: Annotated[Literal["cm", "mm"] | None, Panel.DATA] = None
    """The unit of the lengths, if the file does not say."""
    bin_width: Annotated[float | None, Panel.DATA] = None
    """The width of the length classes. By default, the file's own, or one that suits the fish."""
    pool: Annotated[Literal["month", "quarter", "none"] | None, Panel.DATA] = None
    """Join the samples of each period. By default, many landing days are joined by month."""
    measured: Annotated[str | None, Parameter(metavar="N,N"), Panel.DATA] = None
    """If the counts are raised, how many fish were measured: one number, or one for each sample."""
    gears: Annotated[str | None, Parameter(metavar="COLUMN"), Panel.FISHERY] = None
    """The column that names each row's gear. Write sheet or file if each of those is one gear."""
    date_format: str | None = None
    """How dates are written, such as %d/%m/%Y."""
    labels: Literal["mid", "lower", "upper"] | None = None
    """Which part of a class its number marks. By default, the middle."""
    first_year: int | None = None
    """The first year of a table with no dates whose columns are successive years, as in LBSPR."""
    length_column: Name = None
    """The same as --column length=NAME."""
    date_column: Name = None
    """The same as --column date=NAME."""
    count_column: Name = None
    """The same as --column count=NAME. Write none if each row is one fish."""

    def together(self, files: Sequence[str]) -> list[tuple[str, ...]]:
        """The files that are read as one: each alone, or all of them if each is a gear."""
        return [tuple(files)] if self.gears == "file" and files else [(file,) for file in files]

    def several(self, files: Sequence[str]) -> bool:
        """Whether the files may give more than one data set."""
        return len(self.together(files)) > 1 or bool(self.by)

    def read(self, *files: str) -> "dict[str | None, Callable[[], lfbayes.LengthFrequencies]]":
        """For each group in files that are read `together`, a function that makes its data set."""
        from lfbayes.readers.read import data_sets

        options = {**vars(self), "where": assignments("--where", self.where)}
        options["measured"] = self.measured.split(",") if self.measured else None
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
        shared = {**self.of_text(), "columns": self.columns(name)}
        if rows:
            shared |= {"where": assignments("--where", self.where), "date_format": self.date_format}

        def read_other(file: str, **options: Any) -> T:
            try:
                return read(file, **shared | options)
            except InputError as error:
                advice = re.sub(r'(--column "?)(?=\w+=)', rf"\g<1>{name}.", str(error))
                raise InputError(advice) from None

        return read_other
