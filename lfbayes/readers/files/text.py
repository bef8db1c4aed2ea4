"""Delimited text to a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise

import numpy as np
from numpy.typing import NDArray

from lfbayes.arguments import argument
from lfbayes.errors import InputError
from lfbayes.readers.files.grid import LIMITS, LONG_LIST, Factored, Grid, GridBuilder, joint, within
from lfbayes.warning import Routine

NUMBER = re.compile(r"\s*-?\d+([.,]\d+)?\s*")
# A quoted field, an interval, or a word with any unit that follows it in brackets.
WORD = re.compile(r'"([^"]*)"|([\[(][\d.]+, ?[\w.]+[\])]|\S+(?: \(\D+?\))?)')


def _is_numeric(row: list[str]) -> bool:
    return len(row) > 1 and 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in row) >= len(row)


def _is_title(row: list[str]) -> bool:
    return len(row) == 2 and bool(re.fullmatch(r"\D+ (19|20)\d\d", " ".join(row)))


def _spaced(lines: Iterable[str], head: list[str]) -> Iterator[list[str]]:
    """Columns parted by spaces. A blank cannot be seen there, so a short row is refused."""
    body = [line.strip() for line in head if re.search(r"\d", line) and not line.startswith("#")]
    sizes = Counter(len(re.split(r"\s{2,}", line)) for line in body)
    usual, times = sizes.most_common(1)[0] if body else (0, 0)
    has_phrases = any(re.search(r"\S \S", line) for line in body)
    aligned = usual > 1 and times >= len(body) - 2 and has_phrases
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


def _with_joined_name(rows: Iterator[list[str]]) -> Iterator[list[str]]:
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
    rising = len(numbers) == len(row) - 1 > 1 and numbers == sorted(set(numbers))
    return row[0][:1].isalpha() and rising


DELIMITERS = ",;\t|"
NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
# In order of preference. A short table is plausible in several, and the library's own ranking,
# which is made for prose, garbles some.
ENCODINGS = {
    "utf_32": "UTF-32",
    "utf_16": "UTF-16",
    "ascii": "UTF-8",
    "utf_8": "UTF-8",
    "cp1252": "WINDOWS-1252",
    "latin_1": "LATIN-1",
    "utf_16_le": "UTF-16-LE",
    "utf_16_be": "UTF-16-BE",
}
BLOCK = 4_000_000  # characters that are split at a time
CELL_BYTES = (16, 40, 160)  # the room for a cell; more is tried if one does not fit
MOST_MESS = 0.5  # charset_normalizer's 0.2 suits prose, and rejects a column of accented names
ENCLOSED = re.compile(r'"[^"]*"|[\[(]\s*[\d.,]+\s*[,;]\s*[\w.,]+\s*[\])]')
BARE_INTERVAL = re.compile(r"(?<![^,])[\[(][\d.]+, ?(?:[\d.]+|[Ii]nf)[\])](?![^,\n])")


def read_text(content: bytes, delimiter: str | None = None, encoding: str | None = None) -> Grid:
    """Split text into cells. A delimiter or an encoding that is not given is found."""
    is_guess = not encoding
    encoding = encoding or _encoding(content)
    within(cells=max(map(content.count, DELIMITERS.encode())))
    try:
        stream = io.TextIOWrapper(io.BytesIO(content), encoding=encoding)
    except (LookupError, ValueError):
        raise InputError(
            f"the encoding {encoding!r} is not known. {_name_the_encoding()}"
        ) from None
    try:
        grid = _grid(stream, delimiter)
    except UnicodeError:
        raise InputError(f"it is not {encoding} text. {_name_the_encoding()}") from None
    except csv.Error as error:
        raise InputError(
            f"it is not delimited text ({error}). Look for an unclosed quote."
        ) from None
    if b'"' in content:
        _refuse_open_quote(grid)
    separated = f" separated by {NAMES[grid.delimiter]}s" if grid.delimiter in NAMES else ""
    grid.notes.append(Routine(f"Read {encoding.upper()} text{separated}."))
    if is_guess and encoding in (ENCODINGS["cp1252"], ENCODINGS["latin_1"]):
        grid.notes.append(  # any bytes are some Western text, so another code page can pass for it
            f"That code page is a guess. If names look garbled, give {argument('encoding')}, such "
            "as cp1250 for Polish or cp1251 for Russian."
        )
    return grid


def _name_the_encoding() -> str:
    return f'Name its encoding, as in {argument("encoding", "cp1251")}, or save it as "CSV UTF-8".'


def _encoding(content: bytes) -> str:
    if content.isascii() and b"\0" not in content:
        return "UTF-8"
    from charset_normalizer import from_bytes

    plausible = from_bytes(content, cp_isolation=list(ENCODINGS), threshold=MOST_MESS)
    names = [name for match in plausible for name in match.could_be_from_charset]
    if not names:
        raise InputError(
            "it is not Unicode or Western text, a workbook (xlsx, xls, ods) or an R file (rda, "
            f"rds). Is it other text? {_name_the_encoding()}"
        )
    return ENCODINGS[min(names, key=list(ENCODINGS).index)]


def _grid(stream: io.TextIOWrapper, given: str | None) -> Grid:
    head = [line.lstrip("\ufeff") for line in islice(stream, 200)]
    within(columns=max(map(_most_fields, head), default=0))
    declared = re.fullmatch(r'"?sep=([^"\n])"?\s*', head[0]) if head else None
    if declared:
        del head[0]
    if given is not None:
        delimiter = _given_delimiter(given)
    else:
        delimiter = declared[1] if declared else _delimiter(head)
    lines = chain(head, stream)
    builder = GridBuilder(is_text=True)
    if delimiter == " ":
        builder.add_rows(_aligned(_with_joined_name(_spaced(lines, head))))
    elif delimiter == "," and any(BARE_INTERVAL.search(line) for line in head):
        builder.add_rows(_aligned(_split((BARE_INTERVAL.sub(r'"\g<0>"', x) for x in lines), ",")))
    else:
        builder.add_rows(islice(_aligned(_split(lines, delimiter)), LONG_LIST))
        _add_the_rest(stream, delimiter, builder)
    grid = builder.grid(first_line=2 if declared else 1)
    grid.delimiter = delimiter
    return grid


def _given_delimiter(given: str) -> str:
    marks = {name: mark for mark, name in NAMES.items()} | {"\\t": "\t"}
    delimiter = marks.get(given.lower(), given)
    if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n':
        raise InputError(
            f"the delimiter {given!r} cannot separate cells. Give one mark, such as "
            f"{argument('delimiter', ';')}, or one of the words tab, space, comma and semicolon."
        )
    return delimiter


def _most_fields(line: str) -> int:
    marked = max(map(line.count, DELIMITERS))
    return marked or len(line.split(maxsplit=LIMITS["columns"]))


def _refuse_open_quote(grid: Grid) -> None:
    """Two stray quotes, such as ditto marks, are valid CSV even to a strict reader."""
    ids = grid.ids[np.strings.find(grid.ids, "\n") >= 0]
    for cell in (cell for cell in (*grid.values, *ids) if "\n" in cell):
        later = cell.split("\n")[1:]
        if any(
            re.search(r"\d", line) and (str(grid.delimiter) in line or NUMBER.fullmatch(line))
            for line in later
        ):
            raise InputError(
                f"a quote is left open at {grid.where(cell)}, and swallows rows. Close it."
            )


def _delimiter(head: list[str]) -> str:
    """The one that gives the most numbers. Sniffing libraries split at decimal commas."""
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


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _add_the_rest(stream: io.TextIOWrapper, delimiter: str, builder: GridBuilder) -> None:
    """The body of a long file. pandas is several times faster, but needs rows of one width."""
    while text := stream.read(BLOCK) + stream.readline():
        rows = text.count("\n") + (not text.endswith("\n"))
        if columns := _even_columns(text, rows, delimiter):
            cells = [_decoded(one, c in builder.id_columns) for c, one in enumerate(columns)]
            builder.add_columns(cells, rows)
        else:  # a quoted cell may run on into the next block
            builder.add_rows(islice(_split(chain(io.StringIO(text), stream), delimiter), rows))


def _even_columns(text: str, rows: int, delimiter: str) -> list[NDArray[np.bytes_]]:
    """The columns of a block in UTF-8; none unless each line is one row, and all are equally wide.

    Bytes are parsed three times as fast as Python's strings are, and pandas's categories would
    turn 007 into 7.
    """
    import pandas as pd

    marks, uneven = divmod(text.count(delimiter), rows)
    if uneven or "\0" in text or not delimiter.isascii():
        return []
    within(columns=marks + 1)
    for size in CELL_BYTES:
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=delimiter,
                header=None,
                dtype=f"S{size}",
                na_filter=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
            )
        except (pd.errors.ParserError, pd.errors.EmptyDataError):
            break
        columns = [np.ascontiguousarray(one, f"S{size}") for _, one in frame.items()]
        if not any(one.view(np.uint8)[size - 1 :: size].any() for one in columns):  # none was cut
            return columns if frame.shape == (rows, marks + 1) else []
    return []


def _decoded(cells: NDArray[np.bytes_], all_differ: bool) -> Factored:
    """The different cells as text. They are compared eight bytes at a time."""
    if all_differ:
        return [*map(bytes.decode, cells.tolist())], None
    first, *rest = cells.view(np.int64).reshape(len(cells), -1).T
    which = joint(first, *filter(np.any, rest))
    found = np.empty(which.max() + 1, cells.dtype)
    found[which] = cells
    return [*map(bytes.decode, found.tolist())], which


def _aligned(rows: Iterator[list[str]]) -> Iterable[list[str]]:
    """R writes no header over row names, which leaves the header one cell short."""
    head = list(islice(rows, 12))
    body = [row for row in head[1:] if row]
    if len(body) > 1 and head[0] and all(len(row) == len(head[0]) + 1 for row in body):
        counted = all(row[0] == str(number) for number, row in enumerate(body, 1))
        if counted or re.match(r"X?\d", head[0][0]):
            head[0] = ["", *head[0]]
    return chain(head, rows)
