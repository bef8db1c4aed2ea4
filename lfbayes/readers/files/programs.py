"""Text files that are no delimited tables: those of Lowestoft's VPA and of Stock Synthesis."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lfbayes.errors import InputError
from lfbayes.readers.files.grid import Cell, Grid, from_rows

# A title, two codes, the first and last year, the first and last age, and the form of the values.
# Words may follow the numbers of a line.
END = rb"(?:[ \t,\r]+[^\d\s,][^\n]*|[ \t,\r]*)\n\s*"
LOWESTOFT = re.compile(
    rb".*\n\s*\d[ \t,]+\d\d?%b(\d{4})[ \t,]+(\d{4})%b(\d\d?)[ \t,]+(\d\d?)%b(\d)%b" % ((END,) * 4)
)
# A title, 100 more than the number of surveys, and the first one's name and years.
LOWESTOFT_SURVEYS = re.compile(rb".*\n\s*1\d\d%b[a-zA-Z].*\n\s*\d{4}[ \t,]+\d{4}%b" % (END, END))
# The number of length classes, as Stock Synthesis and r4ss mark it.
SYNTHESIS = re.compile(rb"^[ \t]*(\d+)[ \t]*#_?N_(?:LengthBins|lbins)\b.*", re.M | re.I)
SYNTHESIS_HEAD = 2_000_000  # bytes, within which that line is sought
NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
SEXES = {0: ["both"], 1: ["female"], 2: ["", "male"], 3: ["female", "male"]}  # each set of classes


def from_program(content: bytes) -> Grid | None:
    """The table in a file of one of these programs; None for any other file."""
    if head := LOWESTOFT.match(content):
        return _lowestoft(head, content[head.end() :].decode("latin-1"))
    if LOWESTOFT_SURVEYS.match(content):
        raise InputError(
            "it is a Lowestoft file of surveys, which is not read. Save each survey as a table of "
            "years by ages, with each catch divided by the effort that begins its line."
        )
    if b"#" in content[:SYNTHESIS_HEAD] and (head := SYNTHESIS.search(content, 0, SYNTHESIS_HEAD)):
        first_line = content.count(b"\n", 0, head.end()) + 1
        return _synthesis(int(head[1]), content[head.end() :].decode("latin-1"), first_line)
    return None


def _lowestoft(head: re.Match[bytes], body: str) -> Grid:
    """Years by ages. One row, or one number, may serve for all years; or each has one number."""
    first_year, last_year, youngest, oldest, form = map(int, head.groups())
    years, ages = range(first_year, last_year + 1), range(youngest, oldest + 1)
    shape = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}.get(form)
    cells = re.sub(r"[#!].*|[,\x1a]", " ", body).split()
    if shape is None or not years or not ages or len(cells) != shape[0] * shape[1]:
        raise InputError(
            f"it begins as a Lowestoft file, but has no value for each of {len(years)} years and "
            f"{len(ages)} ages. Correct it, or save it as a table with a header."
        )
    names = ["catch"] if form == 5 else [f"age {age}" for age in ages]
    values = np.broadcast_to(np.reshape(cells, shape), (len(years), len(names))).tolist()
    rows = ([year, *row] for year, row in zip(years, values, strict=True))
    grid = from_rows([["year", *names], *rows])
    note = "Read the Lowestoft format, which does not say whether the last age is a plus group."
    return replace(grid, lines=grid.lines + 4, notes=[note])


def _synthesis(classes: int, body: str, first_line: int) -> Grid:
    """The length compositions, with a row for each sex. The last class is a plus group.

    After the lower limits, each line has the year, month, fleet, sex, partition and sample size,
    and then the classes of females and of males.
    """
    limits: list[str] = []
    samples: dict[int, list[float]] = {}
    for line, text in enumerate(body.split("\n"), first_line):
        words = text.partition("#")[0].split()
        is_sample = len(words) - 6 in (classes, 2 * classes) and words[0] != "-9999"
        if len(limits) < classes:
            limits += words
        elif is_sample and all(map(NUMBER.fullmatch, words)):
            samples[line] = [*map(float, words)]
        elif len(words) > 1 and words[0] != "-9999":
            raise InputError(
                f"line {line} of this Stock Synthesis file is no sample of {classes} length "
                "classes. Write each sample on one line, or save the lengths as a table."
            )
        elif words and (samples or words[0] in ("0", "-9999")):
            break
    used = {line: row for line, row in samples.items() if row[0] > 0 and row[2] > 0}
    if not used:
        raise InputError("this Stock Synthesis file has no samples of lengths. Check the file.")
    times = {(row[0], row[2], abs(row[1])) for row in used.values()}
    within_years = len(times) > len({time[:2] for time in times})  # a fleet has several in a year
    period = "Month" if "-9999" in body else "Season"  # the first since version 3.30
    names = ["Year", period if within_years else "", "Fleet", "Sex", "Partition"]
    rows: dict[tuple[int, int], list[Cell]] = {}
    rows[first_line, 0] = [*names, *map("-".join, pairwise(limits)), f"{limits[-1]}+"]
    for line, (year, time, fleet, sex, partition, _, *counts) in used.items():
        keys = [year, int(abs(time)) if within_years else "", fleet]
        for i, name in enumerate(SEXES.get(int(sex), ["both"])[: len(counts) // classes]):
            if name or len(counts) == classes:
                rows[line, i] = [*keys, name or "male", partition, *counts[i * classes :][:classes]]
    grid = from_rows(rows.values())
    note = (
        f"Read {len(used)} of the {len(samples)} length compositions of a Stock Synthesis data "
        "file. A negative year or fleet switches one off."
    )
    return replace(grid, lines=np.array([line for line, _ in rows], np.int32), notes=[note])
