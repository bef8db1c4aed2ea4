"""Notes that say what became of every column and every row."""

from collections.abc import Mapping, Sequence

from lfbayes.data.listing import listing
from lfbayes.readers.cells.vocabulary import has
from lfbayes.readers.columns.column import Column

MOST_LISTED = 100
RAISING = r"raising|expansion|sub ?factor|raise factor|factor de (elevacion|ponderacion)"
LIKENESS = {
    "count": "not counts, by its values",
    "length": "another length",
    "lower": "another length",
    "upper": "another length",
    "species": "species",
    "unit": "unit",
    "measure": "kind of length",
    "group": "group",
}


def unused_notes(columns: Sequence[Column], roles: Sequence[str | None], opening: str) -> list[str]:
    """The columns that give no fish, each with what it was taken for."""
    if not columns:
        return []
    described = [
        f"{one.title} ({like})" if (like := LIKENESS.get(roles[one.index] or "")) else one.title
        for one in columns
    ]
    return [f"{opening}: {listing(described, MOST_LISTED)}."] + [
        f"{one.title} looks like a raising factor, but was not applied. To raise the counts, "
        "multiply them by it first."
        for one in columns
        if has(RAISING, one.name) and set(one.numbers) - {1}
    ]


def rows_note(read: int, left_out: Mapping[str, int]) -> str:
    """How many rows lie under the header, and what became of them."""
    total = read + sum(left_out.values())
    if total == read:
        return f"Every row under the header was read ({total:,})."
    reasons = ", ".join(f"{rows:,} {reason}" for reason, rows in left_out.items() if rows)
    return f"Of {total:,} rows under the header, {read:,} were read. Left out: {reasons}."
