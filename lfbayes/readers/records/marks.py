"""Scale and otolith readings: long or wide, as radii or as increments."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.arguments import argument, either
from lfbayes.data.individuals import Marks
from lfbayes.errors import InputError
from lfbayes.readers.cells.numbers import is_empty, is_number, to_number
from lfbayes.readers.cells.vocabulary import folded
from lfbayes.readers.columns.column import column_option, titles
from lfbayes.readers.files.grid import shown
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.fish import AGE, CAPTURE, LENGTH, SIZE, UNIT, YEARS
from lfbayes.readers.records.table import USUAL, Form, Patterns, Records
from lfbayes.readers.records.values import YEAR

PART = r"(scale|otolith|oto|spine|vertebra|structure)"
RADIUS = rf"(({PART} )?(rad|radius|radii|radio|rayon|raio|r|s)|sr|or)"
MARK = r"(ann|anu|annulus|annuli|mark|ring|marca|anillo|anneau)"
STEP = r"(inc|incr|increment|incremento|width|increment width)"
SCALE = r"( (in )?(mm|um|m|microns?|px|pixels?|cm))?"
NUMBER = r"(id|no|nr|num|number|code)"
IDS = (
    rf"id|(fish|specimen|individual|ind|pez|poisson|individuo) ?{NUMBER}?|id fish",
    rf"(sample|muestra|tag|pit) ?{NUMBER}?|{PART} {NUMBER}|{NUMBER}|n|.* id",
)
PATTERNS: Patterns = {
    "length": (*LENGTH, USUAL),
    "edge": (
        rf"({RADIUS}{CAPTURE}|(capture|total|edge|final) {RADIUS}|{RADIUS} (total|tot|(at )?edge)"
        rf"|rt){SCALE}"
    ),
    "rim": (rf"edge{SCALE}", rf"{PART}( size| length)?{SCALE}"),
    "edge growth": (
        rf"(plus( growth)?|(plus|edge|marginal) ({STEP}|growth)|{STEP} (plus|edge)|margin){SCALE}"
    ),
    "capture age": rf"({AGE}{CAPTURE}|capture age){YEARS}|ac",
    "age": (AGE + YEARS, rf"({PART}|final|consensus|estimated|est|fish) age{YEARS}"),
    "radius": (rf"(rad|radius){SCALE}", RADIUS + SCALE),
    "mark": (rf"{MARK} {NUMBER}|age ?i|i|age (at )?{MARK}|({MARK}|bc|back calc\w*) age", MARK),
    "mark radius": (
        rf"({MARK} {RADIUS}|{RADIUS} ?i|{RADIUS} (at )?{MARK}|({MARK} )?dist(ance)?"
        rf"|dist(ance)? (to )?{MARK}){SCALE}"
    ),
    "increment": rf"({MARK} )?{STEP}{SCALE}",
    "known": rf"(known|true|measured|tagging) {SIZE}{UNIT}",
    "reading": ("reading", "reader"),
}
ROLES = {
    "id": "id",
    "length": "length",
    "radius": "edge",
    "age": "capture age",
    "year": "year",
    "mark": "mark",
    "mark_radius": "mark radius",
    "increment": "increment",
    "edge_growth": "edge growth",
    "known_length": "known",
    "first_mark": "first mark",
}
CAPTURE_YEAR = rf"({YEAR}){CAPTURE}?|(capture|catch|sample|sampling) year"
CALENDAR_YEARS = range(1800, 2200)
NUMBERED = re.compile(
    rf"(?:({MARK} )?{RADIUS}( (at )?({MARK}|age))?|{MARK}|({MARK} )?(?P<step>{STEP})) "
    rf"(?P<mark>\d+)( {RADIUS})?{SCALE}"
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
        How to read the file: ``sheet``, a workbook's sheet; ``cells``, a range such as
        ``"A1:D14"``; ``where``, the rows to keep, as ``{"species": "hake"}``; ``columns``, each
        role's header; ``date_format``, such as ``"%d/%m/%Y"``; and a text file's ``decimal`` mark,
        ``delimiter`` and ``encoding``.

    Returns
    -------
    Marks
        The fish and their marks, in the file's units. Its ``notes`` name each fish that could not
        be used in full.
    """
    if increments not in (None, True, False):
        raise InputError(f"{argument('increments')} must be True or False, not {increments!r}.")
    form = Form("a length and marks, such as lencap, radcap and rad1", PATTERNS, _suffices, ROLES)
    return form.read(source, partial(_marks, increments), **options)


def _suffices(roles: dict[str, int], names: list[Any]) -> bool:
    return "length" in roles and bool(
        any(NUMBERED.fullmatch(folded(name)) for name in names)
        or roles.keys() & {"radius", "mark radius", "increment", "first mark"}
        or ("mark" in roles and roles.keys() & {"edge", "rim"})
    )


def _marks(increments: bool | None, table: Records) -> Marks:
    wide = _numbered(table)
    _settle_roles(table, bool(wide))
    _settle_year(table, bool(wide))
    fish, values, known, widths = (_wide if wide else _long)(table)
    widths = widths if increments is None else increments
    if widths and "rim" in table.roles and (fish["edge"] < np.nansum(values, 1) / 2).mean() > 0.5:
        head = shown(table.names[table.roles["rim"]])
        table.notes.append(f"{head!r} is taken as the growth past the last mark.")
        fish = fish.assign(growth=fish["edge"], edge=np.nan)
    radii, usable = counted_radii(fish, values, widths, table.notes, doubt=increments is None)
    rows, marks = np.nonzero(np.isfinite(radii[usable]))
    if 2 * usable.sum() < len(usable):
        raise InputError(
            f"only {usable.sum():,} of {len(usable):,} fish have a length and a radius at capture, "
            f"with their marks inside that radius. {table.roles_note({'marks': [*wide]})} "
            f"If one is wrong or missing, name it, as with {column_option('radius')}."
        )
    fish = fish[usable]
    ids = fish["id"].to_numpy(str)
    return Marks(
        id=ids.astype(int) if fish["id"].str.fullmatch(r"0|[1-9]\d{0,14}").all() else ids,
        length=fish["length"].to_numpy(),
        radius=fish["edge"].to_numpy(),
        age=fish["age"].to_numpy(),
        year=fish["year"].to_numpy() if "year" in table.roles else None,
        fish=rows,
        mark=marks + 1,
        mark_radius=radii[usable][rows, marks],
        known_length=None if known is None else known[usable][rows, marks],
        source=table.source,
        unit=table.length_unit("length"),
        notes=table.account({"marks": [*wide]}),
    )


def _numbered(table: Records) -> dict[int, re.Match[str]]:
    """The columns that each hold one mark: the usual ones, or those headed like the first."""
    if table.named.sought.keys() & {"mark_radius", "increment"}:
        return {}
    pattern = NUMBERED
    if "first mark" in table.roles:
        first = folded(table.names[table.roles["first mark"]])
        pattern = re.compile("(?P<step>)" + re.sub(r"\d+", r"(?P<mark>\\d+)", first, count=1))
        if "mark" not in pattern.groupindex:
            raise InputError("the first mark's header has no number. Head the marks rad1, rad2.")
    found = {
        column: match
        for column, name in enumerate(table.names)
        if (match := pattern.fullmatch(folded(name)))
    }
    if "first mark" in table.roles and len(found) == 1:  # the others may be headed more briefly
        (start,) = found
        for mark, name in enumerate(table.names[start + 1 :], 2):
            if not (match := re.fullmatch(rf"(?P<step>)\D*(?P<mark>{mark})\D*", folded(name))):
                break
            found[start + mark - 1] = match
    return found


def _settle_roles(table: Records, wide: bool) -> None:
    """Choose the column of ids, and pass over words, such as a type of edge, where sizes belong."""
    roles = table.roles
    ids = [column for column in table.headed(IDS) if column not in roles.values()]
    if ids and "id" not in table.named:
        distinct = [len(np.unique(table.codes(column))) for column in ids]
        # With one mark a row, a column in which nothing repeats numbers the rows and not the fish.
        roles["id"] = ids[np.argmax([n * (wide or n < len(table.rows)) for n in distinct])]
    for role in roles.keys() & {"rim", "edge growth", "radius"}:
        if not table.grid.map(is_number, table.codes(role)).any():
            del roles[role]
    if not wide and "edge" not in roles and len(both := table.headed(RADIUS + SCALE)) == 2:
        # As in otolith_radius and radius: that at capture repeats down a fish's rows.
        roles["edge"], roles["radius"] = sorted(both, key=lambda c: len(np.unique(table.codes(c))))
    if "edge" in roles or (wide and "radius" in roles):
        roles.pop("rim", None)


def _settle_year(table: Records, wide: bool) -> None:
    """Take a column as the year of capture if it holds calendar years, one for each fish."""
    columns = [c for c in table.headed(CAPTURE_YEAR) if c not in table.roles.values()]
    if "year" in table.named or len(columns) != 1:
        return
    cells = table.grid.cells(table.codes(columns[0]))
    years = pd.Series([to_number(cell) if is_number(cell) else np.nan for cell in cells])
    filled = np.array([not is_empty(cell) for cell in cells])
    if not years[filled].isin(CALENDAR_YEARS).all():
        return
    if not wide and "id" in table.roles:  # the year in which each mark formed is not it
        fish = pd.Series(table.codes("id")).replace(0, np.nan).ffill()
        if (years.groupby(fish).nunique() > 1).mean() > 0.5:
            return
    table.roles["year"] = columns[0]


def _captures(table: Records, edge: list[str], age: list[str]) -> pd.DataFrame:
    """A row's fish, taking each value from the first of those roles that the table has."""

    def first(roles: list[str], suffix: str = "") -> Any:
        return next((table.number(role, suffix) for role in roles if role in table.roles), np.nan)

    lines = np.array([f"line {line}" for line in table.lines], dtype=object)
    frame = pd.DataFrame(
        {
            "id": table.texts("id") if "id" in table.roles else lines,
            "length": table.number("length"),
            "edge": first([*edge, "rim"]),
            "growth": first(["edge growth"]),
            "age": first(age, "+"),
            "year": first(["year"]),
        }
    )
    if (
        "reading" in table.roles
        and (frame.assign(by=table.codes("reading")).groupby("id")["by"].nunique() > 1).any()
    ):
        raise InputError(
            "some fish were read more than once. Pick one reading with "
            f"{argument('where', {'reading': 'VALUE'})}."
        )
    return frame


def _wide(table: Records) -> tuple[pd.DataFrame, Any, Any, bool]:
    heads = _numbered(table)
    if any(not match["step"] for match in heads.values()):  # a table with both is read by its radii
        heads = {column: match for column, match in heads.items() if not match["step"]}
    numbers = np.array([int(match["mark"]) for match in heads.values()])
    if len(set(numbers)) < len(numbers) or not 0 < numbers.min() <= numbers.max() < 1000:
        raise InputError("the columns of marks must be numbered from 1, each once. Rename them.")
    fish, values = (
        _captures(table, ["edge", "radius"], ["capture age", "age"]),
        np.full((len(table.rows), numbers.max()), np.nan),
    )
    values[:, numbers - 1] = table.numbers(*heads)
    blank = fish["id"].map(is_empty).to_numpy(bool)
    fish.loc[blank, "id"] = [f"line {line}" for line in table.lines[blank]]
    return fish, values, None, all(match["step"] for match in heads.values())


def _long(table: Records) -> tuple[pd.DataFrame, Any, Any, bool]:
    roles = table.roles
    if "id" not in roles:
        raise InputError(
            "with one mark a row, each row needs its fish's id. Name it with "
            f"{column_option('id')}."
        )
    choices = ["mark radius", "increment", "radius", "mark"]
    if roles.keys() & {"edge", "rim"}:  # then "radius" is not the edge's, and outranks "increment"
        choices = ["mark radius", "radius", "increment", "mark"]
    if "increment" in table.named.sought:
        choices = ["increment"]
    if (own := next((role for role in choices if role in roles), None)) is None:
        raise _no_radii(table)
    numbering = "mark" if "mark" in roles and own != "mark" else None
    if numbering is None and "age" in roles and ("capture age" in roles or _age_varies(table)):
        numbering = "age"
    if own == "mark" and not (table.number(own) % 1 > 0).any() and numbering is None:
        raise _no_radii(table)
    edge_roles = ["edge"]
    if own != "radius":
        edge_roles.append("radius")
    age_roles = ["capture age"]
    if numbering != "age":
        age_roles.append("age")
    frame = _captures(table, edge_roles, age_roles)
    frame["id"] = frame["id"].replace("", np.nan).ffill().fillna("")
    frame[["length", "edge", "age"]] = frame.groupby("id")[["length", "edge", "age"]].ffill()
    which = frame.groupby(["id", "length", "edge"], sort=False, dropna=False).ngroup().to_numpy()
    number = (
        _mark_numbers(table, numbering)
        if numbering
        else frame.groupby(which).cumcount().to_numpy() + 1.0
    )
    value = table.number(own)
    ranges = pd.Series(value).groupby(which).agg(["nunique", "count"]).query("count > 1")
    if (ranges["nunique"] == 1).mean() > 0.9 and len(ranges) > 1:  # so it is that at capture
        raise _no_radii(table)
    given = (value != 0) & ~np.isnan(value) & (number != 0)
    bad = given & ~((number >= 1) & (number < 1000) & (number % 1 == 0))
    if (
        bad := bad | (given & pd.DataFrame({"fish": which, "mark": number}).duplicated().to_numpy())
    ).any():
        raise InputError(
            f"the mark on line {table.lines[bad][0]} has no proper number, or repeats one. "
            "Correct it."
        )
    values, known = np.full((2, which.max() + 1, int(number[given].max(initial=1))), np.nan)
    cell = which[given], number[given].astype(int) - 1
    values[cell] = value[given]
    if "known" in roles:
        known[cell] = table.number("known")[given]
    return (
        frame.groupby(which).first(),
        values,
        known if "known" in roles else None,
        own == "increment",
    )


def _no_radii(table: Records) -> InputError:
    return InputError(
        f"no column was found for the marks' radii among {titles(table.columns, 20)}. Name it "
        f"with {column_option('mark_radius')}, and that at capture with {column_option('radius')}."
    )


def _age_varies(table: Records) -> bool:
    """Whether the age numbers each fish's marks, and so is not that at capture."""
    frame = pd.DataFrame({role: table.codes(role) for role in ("id", "length", "age")})
    ages = frame[frame["age"] > 0].groupby(["id", "length"])["age"].agg(["nunique", "size"])
    return bool((ages["nunique"] > 1).sum() > (ages["size"] > 1).sum() / 2)


def _mark_numbers(table: Records, role: str) -> Any:
    """Plain numbers, or the headers that reshaping a wide table leaves, such as anu3."""
    found = table.grid.map(
        lambda cell: (
            float(match["mark"]) if (match := NUMBERED.fullmatch(folded(cell))) else np.nan
        ),
        table.codes(role),
        float,
    )
    return table.number(role) if np.isnan(found).all() else found


def _name(fish: pd.DataFrame, notes: list[str], chosen: Any, reason: str) -> None:
    if chosen.any():
        notes.append(f"{reason} ({chosen.sum():,}): {', '.join(fish['id'][chosen])}.")


def _fill_captures(
    fish: pd.DataFrame, radii: Any, last: Any, widths: bool, notes: list[str]
) -> None:
    """Take missing ages, and radii at capture, from the marks."""
    name, unaged = partial(_name, fish, notes), fish["age"].isna().to_numpy()
    if unaged.all():
        notes.append("No age at capture is given, so every reading counts as a mark.")
    else:
        name(unaged & (last > 0), "Fish with no age, all of whose readings count as marks")
    fish["age"] = age = np.floor(np.where(unaged, last, fish["age"]))
    outermost = np.where(last > 0, radii[np.arange(len(last)), np.maximum(last, 1) - 1], 0)
    edge, growth = fish["edge"].to_numpy(), fish["growth"].to_numpy()
    measured, lacking = np.isfinite(edge).any(), np.isnan(edge)
    whole = (last > age) | ((last == age) & (widths | np.isfinite(growth)))
    fish["edge"] = np.where(lacking & whole, outermost + np.nan_to_num(growth), edge)
    if measured:
        name(
            lacking & (fish["edge"] > 0),
            "Fish whose radius at capture was taken from their readings",
        )
    elif whole.any():
        notes.append("Each radius at capture is the outermost reading, with any edge growth.")


def _refuse_misread(falling: Any, beyond: Any, several: Any, widths: bool) -> None:
    """A fault in most fish is one of the headers, and the few that pass would be wrong too."""
    as_widths = argument("increments", True)
    as_radii = either(python="increments=False", command="--radii")
    if not widths and (falling & several).sum() > max(several.sum() / 2, 3):
        raise InputError(
            "the radii of most fish fall from one mark to the next. If they are the widths of "
            f"increments, add {as_widths}; if they are right as they are, add {as_radii}."
        )
    if (beyond & several).sum() > max(several.sum() / 2, 3):
        raise InputError(
            "the marks of most fish lie beyond their radius at capture. Use one unit for both, "
            f"head any growth past the last mark plus_growth, and add {as_radii} if they are radii."
        )


def counted_radii(
    fish: pd.DataFrame, values: Any, widths: bool, notes: list[str], doubt: bool
) -> tuple[Any, Any]:
    """The radii (fish, marks) that count, and which fish can be used. Fills in edges and ages."""
    name = partial(_name, fish, notes)
    values = np.where(values == 0, np.nan, values)
    number, radii = 1 + np.arange(values.shape[1]), values.cumsum(axis=1) if widths else values
    last = np.max(number * np.isfinite(values), axis=1)
    _fill_captures(fish, radii, last, widths, notes)
    age = fish["age"].to_numpy()
    name(last > age + 1, "Fish with marks past their age and edge, which were not counted")
    if (last == age + 1).any():
        notes.append(
            f"Fish with a last reading past their age, which is edge growth and not a mark: "
            f"{(last == age + 1).sum():,}."
        )
    radii, edge = np.where(number <= age[:, None], radii, np.nan), fish["edge"].to_numpy()[:, None]

    digits = next(
        d
        for d in range(10)
        if d == 9 or np.allclose(values, values.round(d), rtol=0, atol=1e-9, equal_nan=True)
    )
    rounding = (
        np.minimum(10.0**-digits * (number + 1 if widths else 2) / 2, 0.01 * edge) + 1e-9 * edge
    )
    unmeasured = ~((fish["length"] > 0) & (fish["edge"] > 0) & (age >= 0)).to_numpy()
    beyond = (radii > edge + rounding).any(axis=1) & ~unmeasured
    radii = np.minimum(radii, edge)
    before = np.fmax.accumulate(np.pad(radii, ((0, 0), (1, 0))), axis=1)[:, :-1]
    falling = (radii <= before).any(axis=1) & ~unmeasured & ~beyond
    usable, counted = ~unmeasured & ~beyond, np.isfinite(radii).sum(axis=1)
    if doubt:
        _refuse_misread((np.diff(values) < 0).any(axis=1), beyond, counted > 1, widths)
    name(unmeasured, "Left out fish with no length or radius at capture")
    name(beyond, "Left out fish with a mark beyond the edge")
    name(falling, "Fish whose radii fall, which count only in the body-scale regression")
    name(
        usable & (counted == 0), "Fish without marks, which count only in the body-scale regression"
    )
    name(
        usable & ~falling & (counted > 0) & (counted < age), "Fish with fewer marks than their age"
    )
    name(fish["id"].duplicated().to_numpy(), "Ids that repeat, and were taken as different fish")
    return np.where(falling[:, None], np.nan, radii), usable
