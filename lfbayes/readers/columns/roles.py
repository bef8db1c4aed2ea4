"""What a column holds. Its header proposes a role, and its values must bear that out."""

import re
from collections.abc import Mapping, Sequence

from lfbayes.errors import listing
from lfbayes.readers.cells.dates import is_year, readings
from lfbayes.readers.cells.numbers import is_number, to_number
from lfbayes.readers.cells.vocabulary import (
    COUNT,
    KNOWN,
    WEIGHT,
    folded,
    has,
    is_grouping,
    is_species,
    role,
    unit_in,
)
from lfbayes.readers.columns.column import Column, Named, most
from lfbayes.readers.files.grid import Cell, shown
from lfbayes.warning import Routine

GROUP = "group"  # areas, gears, sexes and the like, which may be pooled

MOST_STOCKS = 3  # of one species, that might be pooled on purpose
MOST_CODES = 8  # kinds of length in one table
FEWEST_NUMBERED = 3  # headers that differ only by a number, to make a series
FISH = "^(fish|ikan|pez|peixe)$"  # heads ids, counts or species
LATITUDE = r"lat|latitud|latitude"
AMOUNT = f"{WEIGHT}|catch|captura|landings?|desembarques?|total|percent|pct|prop|share|richness"
CAUGHT = "(catch|landings?) (species|spp?|taxon)( no| num| number)?$"  # and not "species catch"
OTHER_SPECIES = "target|objetivo|cible|alvo|bait|prey|host|group|grupo|list"
# Columns whose words may name a fish, or look like TL and SL, and yet mean something else.
OTHER_THINGS = (
    f"{OTHER_SPECIES}|family|fishery|stomach|diet|comments?|notes?|remarks?|vessel|boat|survey|"
    "lake|river|reef|recorder|observer|sampler|reader|initials|treatment"
)
LENGTH_UNIT = r"(length ?)?([cm]m|(centi|mill?i)met\w+|in|inch|inches|m|metres?|meters?)"
KIND_OF_LENGTH = (
    r"[tfsc]l|l[tfsh]|cw|ml|pafl|ljfl|(length |longitud |longueur |comprimento )?"
    r"(total|totale|fork|forked|standard|estandar|padrao|horquilla|furcal|fourche|carapace|"
    r"mantle|pre ?anal|natural)( length| width)?"
)


def decide_roles(columns: Sequence[Column], named: Named) -> list[str | None] | None:
    """Each column's role, or None if this header lacks one that the user has named."""
    given = named.among(columns)
    if given is None:
        return None
    for column in columns:
        found = _by_evidence(column, columns)
        column.role = None if found is not None and found in named else found
    for name, column in given.items():
        column.role = name
    return [column.role for column in columns]


def _by_evidence(column: Column, columns: Sequence[Column]) -> str | None:
    proposed = role(column.name)
    if proposed == "length" and column.holds_lengths:
        return _length_or_else(column, columns)
    if proposed == "species" and any(_holds_years_of(one, column) for one in columns):
        return None
    if proposed == "species" or (has(FISH, column.name) and column.cells and not column.has_digits):
        return _species_or_else(column)
    if folded(column.name) == "stock" and len(set(column.spread)) > MOST_STOCKS:
        return "species"
    if proposed == "unit" and not _may_be_units(column):
        return None if most(_is_weight_unit, column.spread) else GROUP
    if proposed == "measure" and len(set(column.numbers)) > MOST_CODES:
        return None
    if proposed in ("unit", "measure") or not column.cells:
        return proposed
    if proposed in (None, "length", "count", "measured", "total") and not column.holds_numbers:
        proposed = _by_values(column) or (proposed if proposed == "length" else None)
    return GROUP if proposed is None and is_grouping(column.name) else proposed


def _length_or_else(column: Column, columns: Sequence[Column]) -> str | None:
    """``MM`` after ``YYYY`` is a month, ``Longitud`` a place's, and ``LF1, LF2, LF3`` samples."""
    name = folded(column.name)
    stems = [folded(one.name).rstrip("0123456789") for one in columns if role(one.name) == "length"]
    if FEWEST_NUMBERED <= stems.count(name.rstrip("0123456789")) < len(stems) and name not in stems:
        return None
    if has(KNOWN, name) and role(re.sub(r"\b[cm]m\b", "", name)) != "length":
        return None  # only its unit suits a length, as with "depth (cm)"
    after_date = column.index > 0 and role(columns[column.index - 1].name) in ("year", "day")
    if name == "mm" and after_date and all(number <= 12 for number in column.numbers):
        return "month"
    if re.fullmatch(r"longitude?s?( (o|w|e|oeste|ini\w*|fin\w*|gr\w*|dec\w*))?", name):
        west = most(lambda cell: to_number(cell) < 0, column.spread)
        beside = columns[max(column.index - 1, 0) : column.index + 2]
        rivals = sum(role(one.name) == "length" for one in columns) > 1
        if west or any(has(LATITUDE, one.name) for one in (columns if rivals else beside)):
            return None
    return "length"


def _species_or_else(column: Column) -> str | None:
    """Numbers under such a header are codes of species, unless they are amounts of one."""
    if has(OTHER_SPECIES, column.name):
        return GROUP
    cells = column.spread
    if len(set(cells)) > max(0.9 * len(cells), 30) and not most(is_species, cells, 0.1):
        return None  # specimens
    if not most(is_number, cells):
        return "species"
    fractional = any(to_number(cell) % 1 for cell in cells if is_number(cell))
    coded = has("code|codigo|cod|id", column.name) or (has(CAUGHT, column.name) and not fractional)
    if (has(AMOUNT, column.name) or fractional) and not coded:
        return None
    numbered = coded or has("no|num|number", column.name)
    return "count" if has(COUNT, column.name) and not numbered else "species"


def _holds_years_of(dates: Column, column: Column) -> bool:
    """Whether a column only repeats the years of another's dates."""
    if dates is column or not column.cells or not all(map(is_year, column.cells)):
        return False
    years = {day.year for cell in dates.cells for day in readings(cell).values()}
    return years == set(column.numbers)


def _may_be_units(column: Column) -> bool:
    """Units of length or short codes for them, and not such units as stocks are managed in."""
    cells = column.spread
    are_codes = most(lambda cell: len(shown(cell)) == 1 and not _is_weight_unit(cell), cells)
    return not cells or any(map(_is_length_unit, cells)) or are_codes


def _by_values(column: Column) -> str | None:
    """Words that tell what they are under any header."""
    cells = column.spread
    if most(_is_length_unit, cells, 0.9) and any(map(unit_in, cells)):
        about_gear = has("mesh|malla|maille|malha|depth|hook|net|gear|radius", column.name)
        return None if about_gear else "unit"
    if is_grouping(column.name) or has(OTHER_THINGS, column.name):
        return None
    kinds = {folded(cell) for cell in cells}
    if most(lambda cell: re.fullmatch(KIND_OF_LENGTH, folded(cell)), cells, 0.9):
        return "measure" if len(kinds) > 1 else None
    return "species" if most(is_species, cells, 0.25) and "control" not in kinds else None


def _is_length_unit(cell: Cell) -> bool:
    return bool(re.fullmatch(LENGTH_UNIT, folded(cell)) or unit_in(cell))


def _is_weight_unit(cell: Cell) -> bool:
    return has(f"{WEIGHT}|lbs?|grams?|t", cell)


MOST_LISTED = 100
OTHER_GROUPS = "of other groups"  # among the reasons why rows were not read
RAISING = r"raising|expansion|sub ?factor|raise factor|factor de (elevacion|ponderacion)"
LIKENESS = {
    "count": " (not counts, by its values)",
    "measure": " (kind of length)",
    **dict.fromkeys(("length", "lower", "upper"), " (another length)"),
    **{name: f" ({name})" for name in ("species", "unit", GROUP)},
}


def unused_notes(columns: Sequence[Column], opening: str) -> list[str]:
    """The columns that give no fish, each with what it was taken for."""
    if not columns:
        return []
    described = [one.title + LIKENESS.get(one.role or "", "") for one in columns]
    return [Routine(f"{opening}: {listing(described, MOST_LISTED)}.")] + [
        f"{one.title} looks like a raising factor, but was not applied. To raise the counts, "
        "multiply them by it first."
        for one in columns
        if has(RAISING, one.name) and set(one.numbers) - {1}
    ]


def rows_note(read: int, left_out: Mapping[str, int]) -> str:
    """How many rows lie under the header, and what became of them."""
    others = left_out.get(OTHER_GROUPS, 0)
    total = read + sum(left_out.values())
    if total == read:
        return Routine(f"Every row under the header was read ({total:,}).")
    note = f"Of {total:,} rows under the header, {read:,} were read"
    note += f" for this group, and {others:,} are of other groups." if others else "."
    reasons = [f"{rows:,} {why}" for why, rows in left_out.items() if rows and why != OTHER_GROUPS]
    return Routine(f"{note} Left out: {', '.join(reasons)}." if reasons else note)
