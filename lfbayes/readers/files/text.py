"""Delimited text in any usual encoding to a grid."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from lfbayes.errors import InputError
from lfbayes.readers.files.grid import Grid, from_rows
from lfbayes.readers.files.limits import LIMITS, within
from lfbayes.readers.files.spaces import NUMBER, split_at_spaces

DELIMITERS = ",;\t|"
NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
PADDED = re.compile(r'(?<=[^\W\d])\x00{1,40}(?=[,;\t"\r\n])')  # as fixed-width exports pad words
ENCLOSED = re.compile(r'"[^"]*"|[\[(]\s*[\d.,]+\s*[,;]\s*[\w.,]+\s*[\])]')
BARE_INTERVAL = re.compile(r"(?<![^,])[\[(][\d.]+, ?(?:[\d.]+|[Ii]nf)[\])](?![^,\n])")


def read_text(content: bytes) -> Grid:
    """Find the encoding and the delimiter, and split."""
    text, encoding = _decode(content)
    within(rows=max(text.count("\n"), text.count("\r")), cells=max(map(text.count, DELIMITERS)))
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline=None)
    del text
    head = list(islice(stream, 200))
    within(columns=max(map(_most_fields, head), default=0))
    declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0]) if head else None
    delimiter = declared[1] if declared else _delimiter(head)
    stream.seek(0)
    skipped = 1 if declared else 0
    lines = islice(stream, skipped, None)
    try:
        rows = split_at_spaces(lines, head) if delimiter == " " else _split(lines, delimiter, head)
        grid = from_rows(_aligned(rows), first_line=1 + skipped)
    except csv.Error as error:
        raise InputError(
            f"it is not delimited text ({error}). Look for an unclosed quote."
        ) from None
    if b'"' in content:
        _refuse_open_quote(grid, delimiter)
    grid.delimiter = delimiter
    grid.notes.append(
        f"Read {encoding} text"
        + (f" separated by {NAMES[delimiter]}." if delimiter in NAMES else ".")
    )
    return grid


def _most_fields(line: str) -> int:
    marked = max(map(line.count, DELIMITERS))
    return marked or len(line.split(maxsplit=LIMITS["columns"]))


def _refuse_open_quote(grid: Grid, delimiter: str) -> None:
    for cell in (cell for cell in grid.values if "\n" in cell):
        later = cell.split("\n")[1:]
        if any(
            re.search(r"\d", line) and (delimiter in line or NUMBER.fullmatch(line))
            for line in later
        ):
            raise InputError(
                f"a quote is left open at {grid.where(cell)}, and swallows rows. Close it."
            )


def _decode(content: bytes) -> tuple[str, str]:
    wide = next((name for mark, name in MARKS if content.startswith(mark)), None)
    start = content[:2000]
    if wide is None and start.count(0) > len(start) / 4:
        wide = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for encoding in [wide] if wide else ["utf-8", "windows-1252", "latin-1"]:
        try:
            text = content.decode(encoding).lstrip("\ufeff").rstrip("\x00\x1a")
        except UnicodeDecodeError:
            continue
        if "\x00" in text:
            text = PADDED.sub("", text)
        if not re.search(r"[\x00-\x08\x0e-\x19]", text[:100_000]) and "\x00" not in text:
            return text, encoding.upper()
    raise InputError(
        "it is not text, a workbook (xlsx, xls, ods) or an R file (rda, rds), or it is damaged. "
        "Save the table as CSV."
    )


def _delimiter(head: list[str]) -> str:
    lines = [line.rstrip("\n") for line in head if line.strip() and not line.startswith("#")]
    bare = [ENCLOSED.sub("0", line) for line in lines]
    body = [line for line in bare if re.search(r"\d", line)] or bare

    def numbers(delimiter: str | None) -> int:
        return sum(bool(NUMBER.fullmatch(part)) for line in body for part in line.split(delimiter))

    def agreement(delimiter: str | None) -> int:
        counts = Counter(len(line.split(delimiter)) for line in bare)
        return max((lines for fields, lines in counts.items() if fields > 1), default=0)

    for delimiter in "\t;|":
        common = sum(delimiter in line for line in body) >= len(body) / 2
        if common and (
            numbers(delimiter) >= numbers(",") or agreement(delimiter) >= agreement(",")
        ):
            return delimiter
    if numbers(None) > numbers(",") and agreement(None) > max(agreement(","), len(body) / 2):
        return " "
    if _is_one_column(bare):
        return "\x1f"
    return ","


def _is_one_column(lines: list[str]) -> bool:
    """Whether commas are decimal: the header has none, and every later line is one number."""
    first = next((i for i, line in enumerate(lines) if NUMBER.fullmatch(line)), 0)
    if first == 0 or "," in lines[first - 1]:
        return False
    return all(NUMBER.fullmatch(line) or "," not in line for line in lines[first:])


def _split(lines: Iterable[str], delimiter: str, head: list[str]) -> Iterator[list[str]]:
    if delimiter == "," and any(BARE_INTERVAL.search(line) for line in head):
        lines = (BARE_INTERVAL.sub(r'"\g<0>"', line) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _aligned(rows: Iterator[list[str]]) -> Iterable[list[str]]:
    """R writes no header over row names, which leaves the header one cell short."""
    head = list(islice(rows, 12))
    body = [row for row in head[1:] if row]
    if len(body) > 1 and head[0] and all(len(row) == len(head[0]) + 1 for row in body):
        counted = all(row[0] == str(number) for number, row in enumerate(body, 1))
        if counted or re.match(r"X?\d", head[0][0]):
            head[0] = ["", *head[0]]
    return chain(head, rows)
