"""Reading length data as people keep it. docs/data.md lists what is understood."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any, Literal, Never

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.arguments import argument, on_command_line, whole
from lfbayes.data.frequencies import LengthFrequencies, total_measured
from lfbayes.data.names import check_names
from lfbayes.data.samples import numeric
from lfbayes.errors import InputError, require_choice, require_keywords
from lfbayes.files import PathLike
from lfbayes.readers.cells.vocabulary import role
from lfbayes.readers.columns.column import NONE, Named
from lfbayes.readers.columns.header import Options
from lfbayes.readers.files.rfiles import is_lfq
from lfbayes.readers.files.sources import Source, open_source, path_of
from lfbayes.readers.frequencies.gears import Gear, Reading, in_gear, readings
from lfbayes.readers.frequencies.layout import DATE_PARTS, ROLES
from lfbayes.readers.offers import Keywords, Outcome, error_in, merged, offers_tried

type Sources = Source | Mapping[str, Source] | list[PathLike] | tuple[PathLike, ...]
type Makers = dict[str | None, Callable[[], LengthFrequencies]]

EACH_FILE = "file"
OWN_OPTIONS = ("length", "date", "count")  # roles that also have one, such as length_column
PACKAGE = Path(__file__).parent.parent
FOLDER = Path(__file__).parent / "bundled"


def read(
    source: Sources,
    *,
    bin_width: float | None = None,
    date_format: str | None = None,
    sheet: str | None = None,
    where: Mapping[str, Any] | None = None,
    gears: str | None = None,
    unit: Literal["cm", "mm"] | None = None,
    labels: Literal["mid", "lower", "upper"] | None = None,
    pool: Literal["month", "quarter", "none"] | None = None,
    measured: ArrayLike | None = None,
    decimal: Literal[".", ","] | None = None,
    length_column: str | None = None,
    date_column: str | None = None,
    count_column: str | None = None,
    columns: Mapping[str, str] | None = None,
    cells: str | None = None,
    first_year: int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    **misspelt: Never,
) -> LengthFrequencies:
    """Read a text file, workbook, R file or DataFrame, in any of the usual layouts.

    The result's ``notes`` say what was understood. Where two readings are plausible, the error
    offers the options that read the file. If rows that differ in an unused column are pooled, a
    note names that column, and so does a Python warning if it may hold species or times. In
    TropFishR: ``lfqCreate`` and ``lfqModify``.

    Parameters
    ----------
    source
        A path, a DataFrame, or an ``lfq`` object from R, which is a mapping of ``midLengths``,
        ``dates`` and ``catch``; or one for each gear, as ``{"gillnet": path, "line": path}``.
    bin_width
        Class width. Single fish get a sensible one by default; classes are regrouped.
    date_format
        A ``strftime`` format such as ``"%d/%m/%Y"``, or ``"decimal"`` for decimal years.
    sheet
        The sheet of a workbook, or the object in an R file.
    where
        Keep only some rows: ``{"species": "hake"}``. ``"year"`` works without such a column.
    gears
        The column that names each row's gear, to keep the gears apart in ``data.gears``. Or
        ``"sheet"`` for one sheet a gear; or ``"file"``, with a list of paths, for one file a gear.
    unit
        The unit of the lengths, if the file does not say.
    labels
        What a class's one number marks; its midpoint by default.
    pool
        Pool dates by month or quarter. By default, lists of many landing days are pooled by month.
    measured
        The fish really measured, if the counts are raised: one number, or one for each sample,
        gear after gear.
    decimal
        The decimal mark, if a number such as 1,234 could be read both ways.
    length_column, date_column, count_column
        The same as those roles in ``columns``.
    columns
        Each role's header or column number, as ``{"length": "TL", "year": "season"}``. The roles
        are length, upper, count, measured, date, year, month, day, half, quarter, week,
        day_of_year, gear, id, species, unit and measure. ``"none"`` says that no column has the
        role: for counts, one fish a row.
    cells
        The range that holds the table, such as ``"A1:D14"`` or the lines ``"20:45"``.
    first_year
        For a table with no dates whose columns are successive years, as in LBSPR.
    delimiter, encoding
        Of a text file, such as ``";"`` and ``"cp1251"``, if they are not found.
    **misspelt
        Any other keyword is refused, with the nearest of those above.

    Returns
    -------
    LengthFrequencies
        Counts by sample and class, with lengths in the file's own unit.

    Examples
    --------
    >>> import pandas as pd
    >>> fish = pd.DataFrame({
    ...     "date": ["2021-01-15"] * 3 + ["2021-02-15"] * 3,
    ...     "length_cm": [10.2, 11.5, 12.1, 12.4, 13.0, 14.8],
    ... })
    >>> data = lfbayes.read(fish, bin_width=2)
    >>> data.headline()
    '6 fish in 2 samples from 2021-01-15 to 2021-02-15; 3 classes from 10 to 16 cm'
    >>> data.counts.tolist()
    [[2.0, 1.0, 0.0], [0.0, 2.0, 1.0]]
    """
    options = {name: value for name, value in locals().items() if name in KEYWORDS}
    require_keywords(misspelt, KEYWORDS)
    (make,) = data_sets(source, (), **options).values()
    return make()


KEYWORDS = [
    name for name, one in signature(read).parameters.items() if one.kind is one.KEYWORD_ONLY
]


def read_groups(
    source: Sources, by: str | Sequence[str], **options: Any
) -> dict[str, LengthFrequencies]:
    """A data set for each species, area, gear or year of one table.

    Parameters
    ----------
    source
        A path or a DataFrame; or one for each gear, as ``{"gillnet": path, "line": path}``.
    by
        The header of the column that names the groups, or several headers. ``"year"`` works
        without such a column.
    **options
        Any keywords of `read`, such as ``bin_width`` and ``where``. They hold for every group.

    Returns
    -------
    dict
        Each group's name, in alphabetical order, and its `LengthFrequencies`. With several
        headers, a name joins their values with commas.

    Examples
    --------
    >>> table = lfbayes.example("bream").to_frame()
    >>> years = lfbayes.read_groups(table, "year")
    >>> {year: len(data.dates) for year, data in years.items()}
    {'2020': 12, '2021': 6}
    """
    require_keywords(options, KEYWORDS)
    if not isinstance(by, str | list | tuple) or not by:
        raise InputError(f'`by` cannot be {by!r}. Give a header such as "species", or several.')
    return each_group(data_sets(source, [by] if isinstance(by, str) else by, **options))


def data_sets(source: Sources, by: Sequence[str], **given: Any) -> Makers:
    """For each group, a function that makes its data set, so that one bad group stops no other.

    Any option that a refusal offers is first tried on the same cells.
    """
    measured = given.pop("measured", None)
    given["first_year"] = whole(given.get("first_year"))
    named = Named(given.pop("columns", None), ROLES).headers
    own = {name: given.pop(f"{name}_column", None) for name in OWN_OPTIONS}
    gears = given.pop("gears", None)
    if gears is not None and not (isinstance(gears, str) and gears.strip()):
        raise InputError(f"gears cannot be {gears!r}. Give a column's header, sheet or file.")
    for name, header in {**own, "gear": gears}.items():
        if header and named.setdefault(name, str(whole(header))) != str(whole(header)):
            raise InputError(f"the {name} is given two columns, in two options. Drop one.")
    gears = named.pop("gear", None)
    sources = _sources_by_gear(source, gears)
    given |= {"columns": named, "gears": gears if None in sources else None}

    def options_with(changes: Keywords) -> Options:
        keywords = merged(given, changes)
        named = Named(keywords.pop("columns"), ROLES)
        return Options(named=named, gear=keywords.pop("gears"), **keywords)

    files, options = {}, options_with({})
    for gear, one in sources.items():
        with in_gear(gear):
            files[gear] = (open_source(one, options), path_of(one))

    def attempt(group: str | None, changes: Keywords) -> Outcome:
        makers = readings(files, options_with(changes), by)
        data, lost, _ = makers.get(group, next(iter(makers.values())))()
        samples = "1 sample" if len(data.counts) == 1 else f"{len(data.counts):,} samples"
        return Outcome(f"{data.counts.sum():,.0f} fish in {samples}", lost)

    def make(group: str | None, reading: Callable[[], Reading]) -> LengthFrequencies:
        with offers_tried(partial(attempt, group), OWN_OPTIONS):
            data, _, doubts = reading()
        if not on_command_line() and not options.named.says("species", NONE):
            for note in dict.fromkeys(doubts):  # the command prints them with the other notes
                warnings.warn(note, skip_file_prefixes=(str(PACKAGE),), stacklevel=2)
        return data if measured is None else _with_measured(data, measured)

    with offers_tried(partial(attempt, None), OWN_OPTIONS):
        makers = readings(files, options, by)
    return {group: partial(make, group, reading) for group, reading in makers.items()}


def _sources_by_gear(source: Any, gears: str | None) -> dict[Gear, Source]:
    """Each gear's own file or DataFrame; or the only one, under None."""
    if isinstance(source, Mapping) and not is_lfq(source):
        if gears not in (None, EACH_FILE):
            raise InputError(f"the mapping already names the gears. Drop gears={gears!r}.")
    elif isinstance(source, list | tuple) or (gears == EACH_FILE and path_of(source)):
        if gears != EACH_FILE:
            raise InputError(
                "give a path or a DataFrame, not a list. For one file a gear, add gears='file'."
            )
        paths = [source] if path_of(source) else source
        source = {}
        for path in paths:
            if path_of(path) is None:
                raise InputError("only a file names its gear. Give a mapping of name to DataFrame.")
            if (name := Path(path).stem) in source:
                raise InputError(
                    f"{source[name]} and {path} would both be the gear {name!r}. Rename one."
                )
            source[name] = path
    elif gears is not None and role(gears) in ("length", *DATE_PARTS):
        raise InputError(
            f"the header {gears!r} is one of lengths or dates, not of gears. Give "
            f"{argument('gears')} the column that names each row's gear."
        )
    else:
        return {None: source}
    if not source:
        raise InputError("there are no gears. Give a file for at least one.")
    check_names(list(source))
    return dict(source)


def _with_measured(data: LengthFrequencies, measured: ArrayLike) -> LengthFrequencies:
    given = np.atleast_1d(numeric("measured", measured))
    if not data.gears:
        return replace(data, measured=given)
    ends = np.cumsum([len(part.counts) for part in data.gears.values()])
    if given.shape not in ((1,), (ends[-1],)):
        samples = [f"{len(part.counts)} of {name}" for name, part in data.gears.items()]
        raise InputError(
            f"{given.size} numbers measured were given for {ends[-1]} samples. Give one number, "
            f"or one for each sample, gear after gear: {', '.join(samples)}."
        )
    each = np.split(np.resize(given, ends[-1]), ends[:-1])
    gears = {
        name: replace(part, measured=own)
        for (name, part), own in zip(data.gears.items(), each, strict=True)
    }
    return replace(data, gears=gears, measured=total_measured(gears))


def each_group(makers: Makers) -> dict[str, LengthFrequencies]:
    """The data sets of `data_sets`, all made at once."""
    groups = {}
    for name, make in makers.items():
        with error_in(f"the group {name!r}"):
            groups[str(name)] = make()
    return groups


def example(name: str = "bream") -> LengthFrequencies:
    """A data set that comes with lfbayes.

    Parameters
    ----------
    name
        ``"bream"``: simulated, with seasonal growth, Linf 42 cm and K 0.5 a year.
        ``"shrimp"``: simulated, with two pulses of recruits a year, Linf 18 cm and K 1.6 a year.
        ``"hake"``: the undated catch at length of Pauly (1987, Table 4), for VPA.

    Returns
    -------
    LengthFrequencies
        With lengths in cm.

    Examples
    --------
    >>> data = lfbayes.example("bream")
    >>> len(data.dates), int(data.counts.sum())
    (18, 7200)
    """
    require_choice("the example", name, sorted(path.stem for path in FOLDER.glob("*.csv")))
    return replace(read(FOLDER / f"{name}.csv"), source=f"{name}.csv")
