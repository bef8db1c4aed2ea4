"""Reading length data as people keep it. docs/data.md lists what is understood."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any, Literal, Never

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.arguments import whole
from lfbayes.data.frequencies import LengthFrequencies, total_measured
from lfbayes.data.samples import numeric
from lfbayes.errors import InputError, require_choice, require_keywords
from lfbayes.readers.columns.column import Named
from lfbayes.readers.columns.header import Options
from lfbayes.readers.files.grid import error_in
from lfbayes.readers.frequencies.gears import Makers, Sources, makers_of
from lfbayes.readers.frequencies.layout import ROLES

OWN_OPTIONS = ("length", "date", "count")  # roles that also have one, such as length_column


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
    names the option that decides. In TropFishR: ``lfqCreate`` and ``lfqModify``.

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
        are length, upper, count, measured, date, year, month, day, quarter, week, gear, species,
        unit and measure. ``"none"`` says that no column has the role: for counts, one fish a row.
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


def data_sets(
    source: Sources,
    by: Sequence[str],
    *,
    gears: str | None = None,
    measured: ArrayLike | None = None,
    **options: Any,
) -> Makers:
    """For each group, a function that makes its data set, so that one bad group stops no other."""
    options["first_year"] = whole(options.get("first_year"))
    named = Named(options.pop("columns", None), ROLES, OWN_OPTIONS)
    own = {role: options.pop(f"{role}_column", None) for role in OWN_OPTIONS}
    own = {role: str(whole(header)) for role, header in own.items() if header}  # it may be a number
    for role, header in {**own, "gear": gears}.items():
        if header and named.headers.setdefault(role, header) != header:
            raise InputError(f"the {role} is given two columns, in two options. Drop one.")
    gears = named.headers.pop("gear", gears)
    makers = makers_of(source, gears, Options(named=named, **options), by)
    if measured is None:
        return makers
    return {name: partial(_with_measured, make, measured) for name, make in makers.items()}


def _with_measured(make: Callable[[], LengthFrequencies], measured: ArrayLike) -> LengthFrequencies:
    data = make()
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


FOLDER = Path(__file__).parent / "bundled"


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
