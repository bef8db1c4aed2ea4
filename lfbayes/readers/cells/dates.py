"""A column of dates. The order of day, month and year comes from all its cells together."""

import re
from collections.abc import Sequence
from datetime import date

from lfbayes.arguments import argument
from lfbayes.errors import InputError
from lfbayes.readers.cells.spellings import (
    FISHING_YEARS,
    ORDERS,
    SURE,
    WITHIN_YEARS,
    WORD,
    by_format,
    calendar_readings,
    fishing_year,
    format_of,
    is_year,
    readings,
)
from lfbayes.readers.files.grid import Cell, shown

ISO = re.compile(r"\d{4}-\d\d-\d\d")
MONTH_AND_NUMBER = re.compile(rf"X?(?:(\d\d)[\W_]*{WORD}\.?|{WORD}[\W_]*(\d\d))")
FEWEST_FISHING_YEARS = 2  # fewer, such as 2004-05 and 2005-06, could as well be months


class UnreadableDateError(InputError):
    """One cell is no date. The caller knows where it stands."""

    def __init__(self, cell: Cell, reason: str) -> None:
        super().__init__(f"{shown(cell)!r} {reason}")
        self.cell, self.reason = cell, reason


def parse_dates(cells: Sequence[Cell], layout: str | None = None) -> tuple[list[date], list[str]]:
    """The dates of a column's cells, and notes on how they were read."""
    if layout is not None:
        return _formatted(cells, layout)
    for cell in cells:
        if not readings(cell):
            raise UnreadableDateError(
                cell,
                f"is not a date {WITHIN_YEARS}. Write it as 2021-03-15, or give "
                f"{argument('date_format')}.",
            )
    if _are_fishing_years(cells):
        dates = [fishing_year(cell) or readings(cell)[SURE] for cell in cells]
        example = next(filter(fishing_year, cells))
        return dates, [
            f"{shown(example)} was read as a fishing year from July to June, and dated at its "
            f"middle, {fishing_year(example)}."
        ]
    _refuse_year_dot_month(cells)
    _refuse_day_or_year(cells)
    cells = _with_iso_settled(cells)
    loose = [cell for cell in cells if SURE not in readings(cell)]
    options = {order: [_read(cell, order) for cell in cells] for order in _orders(loose)}
    order = _choose(options, cells, shown(loose[0])) if loose else "ymd"
    _refuse_half_converted(cells, loose, order)
    return options[order], _notes(cells, loose, order)


def _are_fishing_years(cells: Sequence[Cell]) -> bool:
    """Whether all but any plain years run on into the next year, as in 2004/05 and 2005/06."""
    spans = [cell for cell in cells if fishing_year(cell)]
    if not spans:
        return False
    certain = [cell for cell in spans if not calendar_readings(cell) and not _may_be_day(cell)]
    if not certain and all(map(_may_be_day, spans)) and len(spans) < max(len(cells), 3):
        raise UnreadableDateError(
            spans[0], f"is not a date. Write it in full, or give {argument('date_format')}."
        )
    if not all(fishing_year(cell) or is_year(cell) for cell in cells):
        if certain:
            raise UnreadableDateError(certain[0], "is not a date like the others. Correct it.")
        return False
    if certain or len(set(map(fishing_year, spans))) >= FEWEST_FISHING_YEARS:
        return True
    month = format_of(shown(spans[0]), "ym")
    raise _two_ways(spans[0], ("a fishing year", FISHING_YEARS), ("a month", month))


def _may_be_day(cell: Cell) -> bool:
    """Whether a fishing year such as 01/02 could as well be a day and a month."""
    return bool(re.fullmatch(r"(0[1-9]|1[0-2])/\d\d", shown(cell)))


def _with_iso_settled(cells: Sequence[Cell]) -> Sequence[Cell]:
    """Among dates whose year comes last, an ISO date says nothing about their order."""
    if not any({"dmy", "mdy"} & readings(cell).keys() for cell in cells):
        return cells
    return [readings(cell).get("ymd", cell) if ISO.match(shown(cell)) else cell for cell in cells]


def _read(cell: Cell, order: str) -> date:
    return readings(cell).get(SURE) or readings(cell)[order]


def _formatted(cells: Sequence[Cell], layout: str) -> tuple[list[date], list[str]]:
    dates = []
    for cell in cells:
        plain_year = (
            readings(cell)[SURE] if is_year(cell) and not re.search("%[^Y]", layout) else None
        )
        if (found := by_format(cell, layout) or plain_year) is None:
            raise UnreadableDateError(
                cell, f"does not match {argument('date_format', layout)}. Correct one of the two."
            )
        dates.append(found)
    return dates, [f"Dates were read as {layout}."]


def _orders(loose: list[Cell]) -> list[str]:
    """The orders in which every cell is a date."""
    fits = {order: sum(order in readings(cell) for cell in loose) for order in ORDERS}
    usual = max(fits, key=fits.__getitem__)
    for cell in loose:
        if usual not in readings(cell):
            raise UnreadableDateError(
                cell, f"is not a {ORDERS[usual]} date like the others. Correct it."
            )
    return [order for order in ORDERS if fits[order] == len(loose)]


def _plausible(options: dict[str, list[date]], example: str) -> list[str]:
    days = {order: (max(dates) - min(dates)).days for order, dates in options.items()}
    # A day taken for a two-digit year scatters the dates over decades.
    orders = [order for order in options if days[order] < 3 * min(days.values()) + 1100]
    if "ymd" not in orders or len(orders) == 1:
        return orders
    if "ydm" in orders:  # year first means ISO, unless that crams all samples into a few days
        crammed = days["ymd"] <= 12 and len(set(options["ymd"])) > 2 and not ISO.match(example)
        return orders if crammed else [order for order in orders if order != "ydm"]
    # A two-digit year comes last, except perhaps between hyphens.
    return orders if re.fullmatch(r"X?\d\d-\d\d-\d\d", example) else orders[1:]


def _choose(options: dict[str, list[date]], cells: Sequence[Cell], example: str) -> str:
    first, *others = _plausible(options, example)
    for other in others:
        for cell, one, two in zip(cells, options[first], options[other], strict=True):
            if one != two:
                raise _two_ways(
                    cell,
                    (f"{one} ({ORDERS[first]})", format_of(shown(cell), first)),
                    (f"{two} ({ORDERS[other]})", format_of(shown(cell), other)),
                )
    return first


def _two_ways(cell: Cell, one: tuple[str, str], two: tuple[str, str]) -> InputError:
    """The refusal of a cell, from two pairs of a meaning and its format."""
    return InputError(
        f"the dates can be read two ways: {shown(cell)!r} is {one[0]} or {two[0]}. "
        f"Say which with {argument('date_format', one[1])} or {argument('date_format', two[1])}."
    )


def _refuse_year_dot_month(cells: Sequence[Cell]) -> None:
    found = [re.fullmatch(r"X?\d{4}\.(\d\d?)", shown(cell)) for cell in cells]
    if found and all(match and 1 <= int(match[1]) <= 12 for match in found):
        raise _two_ways(cells[0], ("a decimal year", "decimal"), ("a year and month", "%Y.%m"))


def _refuse_day_or_year(cells: Sequence[Cell]) -> None:
    """Jan-21 is a month, but 21-Jan may be a day, as may Jan-21 beside Feb-17 and Mar-09."""
    found = [MONTH_AND_NUMBER.fullmatch(shown(cell)) for cell in cells]
    numbers = {int(match[1] or match[2]) for match in found if match}
    if not numbers or not all(found) or min(numbers) < 1 or max(numbers) > 31:
        return
    if not all(SURE in readings(cell) for cell in cells):
        return
    months = {readings(cell)[SURE].month for cell in cells}
    scattered = min(len(numbers), len(months)) > max(len(cells) / 2, 2)
    leading = any(match and match[1] for match in found)
    if leading or scattered:
        year, day = ("ym", "dm") if leading else ("my", "md")
        text = shown(cells[0])
        raise _two_ways(
            text,
            (f"{readings(cells[0])[SURE]:%B %Y}", format_of(text, year)),
            ("a day with no year", format_of(text, day)),
        )


def _refuse_half_converted(cells: Sequence[Cell], loose: list[Cell], order: str) -> None:
    """A spreadsheet set to the other order swaps the dates it can, and leaves the rest as text."""
    converted = [cell for cell in cells if isinstance(cell, date)]
    swappable = [cell for cell in converted if cell.day != cell.month]
    if order not in ("dmy", "mdy") or not swappable or max(day.day for day in converted) > 12:
        return
    if all(_read(cell, order).day > 12 for cell in loose):
        raise InputError(
            f"some dates are text, such as {shown(loose[0])!r}, and the spreadsheet may have "
            f"swapped day and month in the others, such as {swappable[0]}. Retype them or, if "
            f"they are right, give {argument('date_format', format_of(shown(loose[0]), order))}."
        )


def _notes(cells: Sequence[Cell], loose: list[Cell], order: str) -> list[str]:
    """An example of each spelling that does not speak for itself."""
    notes = []
    if loose and order == "ymd" and ISO.match(shown(loose[-1])):
        notes.append("Dates were read as year-month-day.")
    elif loose:
        example = f"{shown(loose[-1])} is {_read(loose[-1], order)}"
        notes.append(f"Dates were read as {ORDERS[order]}: {example}.")
    sure = [cell for cell in cells if SURE in readings(cell) and not isinstance(cell, date)]
    if sure:
        notes.append(f"{shown(sure[0])} was read as the date {_read(sure[0], order)}.")
    return notes
