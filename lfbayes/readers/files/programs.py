"""Text files that are no delimited tables: those of Lowestoft's VPA and of Stock Synthesis."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, zip_longest

import numpy as np

from lfbayes.arguments import either
from lfbayes.data.catches import ByAge
from lfbayes.errors import InputError
from lfbayes.readers.files.grid import Cell, Grid, from_rows
from lfbayes.warning import Routine

# The lines of a Lowestoft file. Words may follow the numbers of a line.
END = rb"(?:[ \t,\r]+[^\d\s,][^\n]*|[ \t,\r]*)\n\s*"
CODES = rb"\d[ \t,]+(\d\d?)" + END  # of the sex, and of the kind of value
YEARS = rb"(\d{4})[ \t,]+(\d{4})" + END
AGES = rb"(\d\d?)[ \t,]+(\d\d?)" + END
SURVEY_AGES = rb"(-1|NA|\d\d?)[ \t,]+(-1|NA|\d\d?)" + END  # a survey of biomass has none
TIMING = rb"\d[ \t,]+\d[ \t,]+([01]?\.\d*|[01])[ \t,]+([01]?\.\d*|[01])" + END
CATCH_CODE = 2
# A title, the codes, the years, the ages, and the form of the values.
LOWESTOFT = re.compile(rb".*\n\s*%b(\d)%b" % (CODES + YEARS + AGES, END))
# A title and 100 more than the number of surveys. Each survey then begins with its name.
SURVEY = re.compile(rb"^(.+)\n\s*" + YEARS + TIMING + SURVEY_AGES, re.M)
LOWESTOFT_SURVEYS = re.compile(rb".*\n\s*\d{3}" + END + SURVEY.pattern[1:])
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
        reader = either(python="vpa.read_surveys", command="the --index of vpa tune")
        raise InputError(f"it is a Lowestoft file of surveys. Give it to {reader}.")
    if b"#" in content[:SYNTHESIS_HEAD] and (head := SYNTHESIS.search(content, 0, SYNTHESIS_HEAD)):
        first_line = content.count(b"\n", 0, head.end()) + 1
        return _synthesis(int(head[1]), content[head.end() :].decode("latin-1"), first_line)
    return None


def _lowestoft(head: re.Match[bytes], body: str) -> Grid:
    """Years by ages. One row, or one number, may serve for all years; or each has one number."""
    code, first_year, last_year, youngest, oldest, form = map(int, head.groups())
    years, ages = range(first_year, last_year + 1), range(youngest, oldest + 1)
    shape = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}.get(form)
    cells = re.sub(r"[#!].*|[,\x1a]", " ", body).split()
    if shape is None or not years or not ages or len(cells) != shape[0] * shape[1]:
        raise InputError(
            f"it begins as a Lowestoft file, but has no value for each of {len(years)} years and "
            f"{len(ages)} ages. Correct it, or save it as a table with a header."
        )
    notes = []
    if form == 5:
        title = head.string.partition(b"\n")[0].decode("latin-1")  # which may name the unit
        top = [[title], ["year", "catch"]]
    else:
        top = [[], ["year", *(f"age {age}" for age in ages)]]
        if len(ages) > 1:  # if it is no plus group, a VPA only makes less use of it
            top[1][-1] += "+"
            note = f"The last age of this Lowestoft file, {oldest}, was taken as a plus group."
            notes.append(note if code == CATCH_CODE else Routine(note))
    values = np.broadcast_to(np.reshape(cells, shape), (len(years), len(top[1]) - 1)).tolist()
    grid = from_rows([*top, *([year, *row] for year, row in zip(years, values, strict=True))])
    return replace(grid, lines=grid.lines + 3, notes=notes)


def lowestoft_surveys(content: bytes) -> Iterator[tuple[str, ByAge, tuple[float, float]]]:
    """Each survey's name, catch per unit effort, and part of the year. Another file has none."""
    heads = list(SURVEY.finditer(content)) if LOWESTOFT_SURVEYS.match(content) else []
    for head, after in zip_longest(heads, heads[1:]):
        name, first, last, start, end, youngest, oldest = (
            one.decode(errors="replace").strip(' \t\r,"') for one in head.groups()
        )
        years = np.arange(int(first), int(last) + 1)
        ages = np.arange(int(youngest), int(oldest) + 1) if (youngest + oldest).isdigit() else None
        width = 2 if ages is None else 1 + len(ages)  # each line begins with its effort
        body = content[head.end() : after and after.start()].decode("latin-1")
        if not re.search(r"\d[ \t]+\d+,\d", body):  # a decimal comma, which is refused below
            body = body.replace(",", " ")
        lines = map(str.split, body.replace("NA", "-1").split("\n"))
        rows = [line[:width] for line in lines if line and NUMBER.fullmatch(line[0])]
        whole = all(len(row) == width and all(map(NUMBER.fullmatch, row)) for row in rows)
        if not (whole and 0 < len(rows) == len(years)):
            raise InputError(
                f"the survey {name!r} needs a line for each year from {first} to {last}, with the "
                "effort and then a number for each age. Correct it."
            )
        effort, catch = np.hsplit(np.array(rows, float), [1])
        rates = np.where(catch >= 0, catch, np.nan) / np.where(effort > 0, effort, np.nan)
        yield name, ByAge(values=rates, years=years, ages=ages), (float(start), float(end))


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
