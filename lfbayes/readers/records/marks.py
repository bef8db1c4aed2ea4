"""Scale and otolith readings: long or wide, as radii or as increments."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.arguments import argument, either
from lfbayes.arrays import Floats
from lfbayes.data.individuals import Marks
from lfbayes.errors import InputError
from lfbayes.readers.cells.vocabulary import folded
from lfbayes.readers.columns.column import Column, column_option, titles
from lfbayes.readers.columns.selection import one_value
from lfbayes.readers.files.sources import Source
from lfbayes.readers.offers import Offer, ReadingError
from lfbayes.readers.records.fish import AGE, CAPTURE, LENGTH, SIZE, UNIT, YEARS
from lfbayes.readers.records.periods import YEAR, year_in
from lfbayes.readers.records.table import USUAL, Form, Table, each_as

PART = r"(scale|otolith|oto|spine|vertebra|structure)"
RADIUS = rf"(({PART} )?(rad|radius|radii|radio|rayon|raio|r|s)|sr|or)"
MARK = r"(ann|anu|annulus|annuli|mark|ring|marca|anillo|anneau)"
STEP = r"(inc|incr|increment|incremento|width|increment width)"
SCALE = r"( (in )?(mm|um|m|microns?|px|pixels?|cm))?"
NUMBER = r"(id|no|nr|num|number|code)"
EDGE = rf"{RADIUS}({CAPTURE}| total| tot|( at)? edge)|(capture|total|edge|final) {RADIUS}|rt"
AT_MARK = rf"{MARK} {RADIUS}|{RADIUS}( ?i|( at)? {MARK})|({MARK} )?dist(ance)?(( to)? {MARK})?"
MARK_NUMBER = rf"{MARK} {NUMBER}|age ?i|i|age (at )?{MARK}|({MARK}|bc|back calc\w*) age"
PLUS = rf"plus( growth)?|(plus|edge|marginal) ({STEP}|growth)|{STEP} (plus|edge)|margin"
NUMBERED = rf"(({MARK} )?{RADIUS}( (at )?({MARK}|age))?|{MARK}|({MARK} )?{STEP}) \d+( {RADIUS})?"
IDS = (
    rf"id|(fish|specimen|individual|ind|pez|poisson|individuo) ?{NUMBER}?|id fish",
    rf"(sample|muestra|tag|pit) ?{NUMBER}?|{PART} {NUMBER}|{NUMBER}|n|.* id",
)
# Headers that leave open whose value they hold: the fish's at capture, or else each mark's.
EITHER = (
    (RADIUS + SCALE, "radius", "mark_radius"),
    (AGE + YEARS, "age", "mark"),
    (rf"({PART}|final|consensus|estimated|est|fish) age{YEARS}", "age", "mark"),
)
RIMS = (rf"edge{SCALE}", rf"{PART}( size| length)?{SCALE}")  # the radius, or the growth at the edge
OF_MARKS = ("mark", "mark_radius", "increment", "first_mark")
MARK_NUMBERS = range(1, 1000)
MARKED = Form(
    "a length and marks, such as lencap, radcap and rad1",
    {
        "id": (Table.text,),
        "length": (Table.number, *LENGTH, USUAL),
        "radius": (Table.number, f"({EDGE}){SCALE}"),
        "age": (Table.age, rf"({AGE}{CAPTURE}|capture age){YEARS}|ac"),
        "year": (Table.number,),
        "mark": (Table.number, MARK_NUMBER, MARK),
        "mark_radius": (Table.number, f"({AT_MARK}){SCALE}"),
        "increment": (Table.number, rf"({MARK} )?{STEP}{SCALE}"),
        "edge_growth": (Table.number, f"({PLUS}){SCALE}"),
        "known_length": (Table.number, rf"(known|true|measured|tagging) {SIZE}{UNIT}"),
        "first_mark": (Table.number,),
    },
    lambda t: "length" in t and (t.across or t.among(*OF_MARKS) or t.headed(RADIUS + SCALE)),
    across=lambda columns: [c for c in columns if re.fullmatch(NUMBERED + SCALE, folded(c.name))],
    of_fish=True,
)


def read_marks(source: Source, *, increments: bool | None = None, **options: Any) -> Marks:
    """Read each fish's length, radius and age at capture, and its marks.

    Marks stand in columns ``rad1``, ``anu1`` or ``inc1`` and so on, or one a row under ``mark`` and
    ``mark_radius``; RFishBC's and FSA's names all work. Marks up to the age at capture count, even
    one at the edge, and a later one is edge growth.

    The roles of the columns are id, length, radius, age and year, all at capture; mark, and
    mark_radius or increment, for one mark a row; first_mark, the first of numbered columns;
    edge_growth; and known_length.

    Parameters
    ----------
    source
        A text file, workbook or R file, or a DataFrame.
    increments
        Whether the marks are widths and not radii; by default the headers say.
    **options
        How to read the file, as for `lfbayes.read`: ``sheet``, ``cells``, ``where``, ``columns``,
        ``date_format``, ``decimal``, ``delimiter`` and ``encoding``.

    Returns
    -------
    Marks
        The fish and their marks, in the file's units. Its ``notes`` name each fish that could not
        be used in full.
    """
    if increments not in (None, True, False):
        raise InputError(f"{argument('increments')} must be True or False, not {increments!r}.")
    return MARKED.read(source, _marks, options, increments=increments)


def _marks(table: Table, increments: bool | None) -> Marks:
    columns = table.shared["marks"] = _numbered(table)
    ids = _ids(table, wide=bool(columns))
    rim = _settle_roles(table, _fish_numbers(table, ids), wide=bool(columns))
    fish = pd.DataFrame({"id": ids, "which": _fish_numbers(table, ids)})
    at_capture = ["length", "radius", "edge_growth", "age", "year"]
    fish = fish.assign(**dict.fromkeys(at_capture, np.nan) | table.each(*at_capture))
    marks = _wide(table, columns) if columns else _long(table, fish.which)
    marks = marks[marks.value.fillna(0) != 0].join(fish.which)
    fish = fish.groupby("which").first()
    values, known = np.full((2, len(fish), int(max(marks.mark, default=1))), np.nan)
    places = marks.which, marks.mark.astype(int) - 1
    values[places], known[places] = marks.value, marks.get("known_length", np.nan)

    headed_as_widths = any(map(_is_width, columns)) if columns else "increment" in table
    widths = headed_as_widths if increments is None else increments
    if widths and rim and (fish.radius < np.nansum(values, axis=1) / 2).mean() > 0.5:
        table.notes.append(f"{rim.title} is taken as the growth past the last mark.")
        fish = fish.assign(edge_growth=fish.radius, radius=np.nan)
    radii, usable = _counted_radii(table, fish, values, widths, doubt=increments is None)
    fish, radii, known = fish[usable], radii[usable], known[usable]
    counted = np.nonzero(np.isfinite(radii))
    return Marks(
        id=fish.id.to_numpy(int if fish.id.str.fullmatch(r"0|[1-9]\d{0,14}").all() else str),
        **{name: fish[name] for name in ("length", "radius", "age", *table.among("year"))},
        fish=counted[0],
        mark=counted[1] + 1,
        mark_radius=radii[counted],
        known_length=known[counted] if "known_length" in marks else None,
        **table.about("length"),
    )


def _is_width(column: Column) -> bool:
    return bool(re.search(STEP, folded(column.name)))


def _number_in(text: str) -> float:
    return float(match[1]) if (match := re.search(r"(\d+)\D*$", text)) else np.nan


def _numbered(table: Table) -> list[Column]:
    """The columns that each hold one mark. Radii are preferred to increments."""
    if table.named.sought.keys() & {"mark_radius", "increment"}:
        return []
    if (first := table.found.pop("first_mark", None)) is None:
        return [one for one in table.across if not _is_width(one)] or table.across
    pattern = re.sub(r"\d+(?=\D*$)", r"\\d+", folded(first.name))
    columns = [one for one in table.columns if re.fullmatch(pattern, folded(one.name))]
    for one in table.columns[first.index + 1 :] if len(columns) == 1 else ():
        if _number_in(one.header) != len(columns) + 1:  # the others may be headed more briefly
            break
        columns.append(one)
    return columns


def _ids(table: Table, wide: bool) -> pd.Series:
    """The id of each row's fish, or else its line."""
    # An id names few rows. With one mark a row, a column with no repeats only numbers the rows.
    fewest, most = (len(table.rows) / 4, np.inf) if wide else (0, len(table.rows))
    counts = {c: table.text(c).nunique() for c in table.headed(IDS[0]) or table.headed(IDS[1])}
    if "id" not in table.named and max(counts.values(), default=0) > fewest:
        table.found["id"] = max(counts, key=lambda one: counts[one] * (counts[one] < most))
    if "id" not in table and not wide:
        cause = "with one mark a row, each row needs its fish's id."
        raise ReadingError(f"{cause} Head it 'id'.", *each_as("id", table.free))
    ids = table["id"].replace("", None) if "id" in table else pd.Series(None, table.lines, object)
    ids = (ids if wide else ids.ffill()).fillna("line " + table.lines.to_series().astype(str))
    for column in table.headed("reading") or table.headed("reader"):
        if (readings := table.text(column)).groupby(ids).nunique().max() > 1:
            offer = one_value(column.header, readings.mode()[0], by=False)
            raise ReadingError("some fish were read more than once.", offer)
    return ids


def _fish_numbers(table: Table, ids: pd.Series) -> pd.Series:
    """Which fish each row is of, from 0. Its size tells apart two that share an id."""
    if table.shared["marks"]:
        return pd.Series(range(len(ids)), ids.index)
    same = pd.DataFrame(table.each("length", "radius")).groupby(ids).ffill()
    same = same.groupby(ids).bfill().assign(id=ids)
    return same.groupby(list(same), sort=False, dropna=False).ngroup()


def _varies(table: Table, column: Column, which: pd.Series) -> bool:
    """Whether a column changes down the rows of most fish that have several."""
    texts = table.text(column).replace("", None).groupby(which)
    return bool((texts.nunique() > 1).sum() > (texts.count() > 1).sum() / 2)


def _settle_roles(table: Table, which: pd.Series, wide: bool) -> Column | None:
    """Give roles by the values. Returns the radius's column if it could be the edge's growth."""
    found = table.found
    if "edge_growth" in table and not found["edge_growth"].has_digits:  # a type of edge
        del found["edge_growth"]
    if table.among(*OF_MARKS) == ["mark"] and not wide and (table["mark"] % 1).any():
        found["mark_radius"] = found.pop("mark")  # under a header such as "annulus"
    for pattern, of_fish, of_mark in EITHER:
        for column in (one for one in table.headed(pattern) if one.has_digits):
            is_marks = of_fish in table if which.is_unique else _varies(table, column, which)
            if (name := of_mark if is_marks and not wide else of_fish) not in table.named:
                found.setdefault(name, column)
    for column in table.headed(rf"({YEAR}){CAPTURE}?|(capture|catch|sample|sampling) year")[:1]:
        calendar = all(text in ("", str(year_in(text))) for text in set(table.text(column)))
        if calendar and "year" not in table.named and not _varies(table, column, which):
            found["year"] = column
    if "mark_radius" in table and "increment" not in table.named.sought:
        found.pop("increment", None)
    rims = (one for pattern in RIMS for one in table.headed(pattern) if one.has_digits)
    if rim := None if "radius" in table else next(rims, None):
        found["radius"] = rim
    return rim


def _wide(table: Table, columns: list[Column]) -> pd.DataFrame:
    numbers = {one: _number_in(one.header) for one in columns}
    if "first_mark" in table.named and numbers[columns[0]] not in MARK_NUMBERS:
        numbers[columns[0]] = 1
    if len(set(numbers.values()) & set(MARK_NUMBERS)) < len(columns):
        raise InputError("the columns of marks must be numbered from 1, each once. Rename them.")
    return table.melted(columns).assign(mark=lambda marks: marks.column.map(numbers))


def _long(table: Table, which: pd.Series) -> pd.DataFrame:
    names, several = table.among("increment", "mark_radius"), (which.value_counts() > 1).sum() > 1
    if not names or (several and not _varies(table, table.found[names[0]], which)):
        raise ReadingError(
            f"no column was found for the marks' radii among {titles(table.columns, 20)}.",
            *each_as("mark_radius", [one for one in table.numeric if _varies(table, one, which)]),
        )
    numbers = which.groupby(which).cumcount() + 1
    marks = pd.DataFrame({"value": table[names[0]], "mark": numbers, **table.each("known_length")})
    if column := table.found.get("mark"):
        texts = table.text(column)  # reshaping a wide table leaves its headers here, such as anu3
        marks["mark"] = (
            texts.map(_number_in) if texts.str.match("[a-zA-Z]").any() else table["mark"]
        )
        marks = marks[(marks.mark != 0) & (marks.value.fillna(0) != 0)]
        bad = ~marks.mark.isin(MARK_NUMBERS) | marks[["mark"]].assign(of=which).duplicated()
        table.refuse(bad, column, "Number each fish's marks from 1, each once.")
    return marks


def _counted_radii(
    table: Table, fish: pd.DataFrame, values: Floats, widths: bool, doubt: bool
) -> tuple[Floats, pd.Series]:
    """The radii (fish, marks) that count, and which fish can be used. Fills in edges and ages."""
    number = 1 + np.arange(values.shape[1])
    radii = values.cumsum(axis=1) if widths else values
    last = np.max(number * np.isfinite(values), axis=1)
    unaged, unmeasured = fish.age.isna(), fish.radius.isna()
    fish["age"] = age = np.floor(fish.age.mask(unaged, last))
    outermost = np.where(last > 0, radii[np.arange(len(last)), last - 1], 0)
    to_edge = unmeasured & ((last > age) | ((last == age) & (widths | fish.edge_growth.notna())))
    fish["radius"] = fish.radius.mask(to_edge, outermost + fish.edge_growth.fillna(0))
    radii = np.where(number <= age.to_numpy()[:, None], radii, np.nan)

    # A mark may lie beyond the edge by as much as the rounding of the readings explains.
    edge = fish.radius.to_numpy()[:, None]
    digits = next((d for d in range(9) if not (abs(values - values.round(d)) > 1e-9).any()), 9)
    rounding = np.minimum(10.0**-digits * (number + 1 if widths else 2) / 2, 0.01 * edge)
    measured = (fish.length > 0) & (fish.radius > 0) & (age >= 0)
    beyond = measured & (radii > (1 + 1e-9) * edge + rounding).any(axis=1)
    usable, radii = measured & ~beyond, np.minimum(radii, edge)
    before = np.fmax.accumulate(np.pad(radii, ((0, 0), (1, 0))), axis=1)[:, :-1]
    falling = usable & (radii <= before).any(axis=1)
    counted = np.isfinite(radii).sum(axis=1)

    # A fault in most fish is one of the headers, and the few that pass would be wrong too.
    most = max((counted > 1).sum() / 2, 3) if doubt else np.inf
    shrinking = (np.diff(values) < 0).any(axis=1)
    if not widths and (shrinking & (counted > 1)).sum() > most:
        offer = Offer("If they are the widths of increments", {"increments": True})
        raise ReadingError("the radii of most fish fall from one mark to the next.", offer)
    if usable.mean() < 0.5 or (beyond & (counted > 1)).sum() > most:
        as_radii = either(python="increments=False", command="--radii")
        raise InputError(
            f"only {usable.sum():,} of {len(usable):,} fish have a length and a radius at capture, "
            f"with their marks inside that radius. {table.roles_note()} Give all radii one unit, "
            f"and name any column that is wrong or missing, as with {column_option('radius')}."
            + (f" If the marks are radii, give {as_radii}." if widths else "")
        )
    too_few = usable & ~falling & (counted > 0) & (counted < age)
    only = "which count only in the body-scale regression"
    for chosen, reason in (
        (unaged & (last > 0), "Fish with no age, all of whose readings count as marks"),
        (to_edge, "Fish whose radius at capture was taken from their readings"),
        (last > age + 1, "Fish with marks past their age and edge, which were not counted"),
        (~measured, "Left out fish with no length or radius at capture"),
        (beyond, "Left out fish with a mark beyond the edge"),
        (falling, f"Fish whose radii fall, {only}"),
        (usable & (counted == 0), f"Fish without marks, {only}"),
        (too_few, "Fish with fewer marks than their age"),
        (fish.id.duplicated(), "Ids that repeat, and were taken as different fish"),
    ):
        if chosen.any():
            names = "all" if chosen.all() else ", ".join(fish.id[chosen])
            table.notes.append(f"{reason} ({chosen.sum():,}): {names}.")
    if grown := (last == age + 1).sum():
        table.notes.append(f"In {grown:,} fish, a last reading past their age is edge growth.")
    return np.where(falling.to_numpy()[:, None], np.nan, radii), usable
