"""Text whose columns are parted only by spaces."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

from lfbayes.errors import InputError

NUMBER = re.compile(r"\s*-?\d+([.,]\d+)?\s*")
# A quoted field, an interval, or a word with any unit that follows it in brackets.
WORD = re.compile(r'"([^"]*)"|([\[(][\d.]+, ?[\w.]+[\])]|\S+(?: \(\D+?\))?)')


def split_at_spaces(lines: Iterable[str], head: list[str]) -> Iterator[list[str]]:
    """The rows of cells. ``head`` is the first few lines."""
    return _named(_spaced(lines, head))


def _is_numeric(row: list[str]) -> bool:
    return len(row) > 1 and 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in row) >= len(row)


def _is_title(row: list[str]) -> bool:
    return len(row) == 2 and bool(re.fullmatch(r"\D+ (19|20)\d\d", " ".join(row)))


def _spaced(lines: Iterable[str], head: list[str]) -> Iterator[list[str]]:
    """Columns parted by spaces. A blank cannot be seen there, so a short row is refused."""
    body = [line.strip() for line in head if re.search(r"\d", line) and not line.startswith("#")]
    sizes = Counter(len(re.split(r"\s{2,}", line)) for line in body)
    usual, times = sizes.most_common(1)[0] if body else (0, 0)
    aligned = (
        usual > 1 and times >= len(body) - 2 and any(re.search(r"\S \S", line) for line in body)
    )
    fields = None
    for number, line in enumerate(lines, 1):
        if aligned:
            row = [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]
        else:
            row = [quoted or word for quoted, word in WORD.findall(line)]
        if _is_numeric(row) and (fields or not _is_title(row)):
            if fields not in (None, len(row)):
                raise InputError(
                    f"line {number} has {len(row)} values and earlier lines have {fields}. Between "
                    "spaces an empty cell cannot be seen: write 0 in it, or save the table as CSV."
                )
            fields = len(row)
        yield row


def _named(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    """Between spaces, a name of several words would push the rest of the header out of line."""
    head = list(islice(rows, 100))
    pairs = pairwise(row for row in head if row and not row[0].startswith("#"))
    header, row = next(
        (pair for pair in pairs if _is_numeric(pair[1]) and not _is_title(pair[1])), ([], [])
    )
    if len(header) > len(row) and not _is_rising(row):
        _join_first_name(header, len(header) - len(row) + 1)
    yield from head
    yield from rows


def _join_first_name(header: list[str], words: int) -> None:
    numbered = [bool(re.search(r"\d", word)) for word in header]
    if any(numbered[:words]) or not all(numbered[words:]):
        raise InputError(
            f"the header {' '.join(header)[:80]!r} has more words than there are columns. "
            "Put names with spaces in quotes, or save the table as CSV."
        )
    header[:words] = [" ".join(header[:words])]


def _is_rising(row: list[str]) -> bool:
    """Whether a row is itself a header, of years or classes."""
    numbers = [float(cell.replace(",", ".")) for cell in row[1:] if NUMBER.fullmatch(cell)]
    return (
        row[0][:1].isalpha()
        and len(numbers) == len(row) - 1 > 1
        and numbers == sorted(set(numbers))
    )
