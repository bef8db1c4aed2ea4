"""Tables of aged, tagged and weighed fish, and of the probability of capture by length."""

import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lfbayes.arguments import either
from lfbayes.arrays import Floats
from lfbayes.data.individuals import AgedFish, Tags
from lfbayes.errors import InputError, listing
from lfbayes.readers.cells.vocabulary import folded, has
from lfbayes.readers.columns.column import Column, naming
from lfbayes.readers.columns.counts import Tally
from lfbayes.readers.files.grid import FaultyTableError
from lfbayes.readers.files.sources import Source
from lfbayes.readers.offers import ANY_VALUE, Offer
from lfbayes.readers.records.periods import PERIODS, month_in
from lfbayes.readers.records.table import USUAL, Form, Table

SIZE = r"((total|fork|standard|body|fish) )?"
SIZE += r"(length|len|[tfs]l|l[tf]?|size|talla|longitud|taille|longueur|comprimento)"
UNIT = r"( (in )?[cm]m| in| inches)?"
YEARS = r"( (in )?(years?|yrs?|y|anos|ans))?"
AGE = r"(age|edad|idade)"
CAPTURE = r"( ?(at |de |a la )?(cap|capt|capture|captura|catch|c))"
LENGTH = (rf"({SIZE}{CAPTURE}|capture {SIZE}){UNIT}", rf"{SIZE}( [tfs]l)?{UNIT}")
CLASS = rf"({SIZE} )?(class|midpoint|bin){UNIT}"
NO_AGE = "error|reader|method|source|structure|code|type|days?|months?|length|maturity|quality|id"
AGES = (
    rf"({AGE}{CAPTURE}?|(capture|final|consensus) age){YEARS}",
    rf"(oto|otolith|scale|spine|estimated) ?age{YEARS}",
    rf"(?!.*\b({NO_AGE})\b)(.* )?({AGE}|ages|alter|alder|umur)( .*)?",
)
DATE = r"(capture |catch |sample |sampling )?(date|fecha|data)( cap| of capture)?"
AGE_IN_KEY = re.compile(rf"(x |a |{AGE} )?\d{{1,3}}( 0| plus)?")
MOST_READERS = 3  # so many columns headed age1, age2 and so on may be readings, and not a key
MOST_FISH = 1_000_000
AGE_CODES = (77, 88, 97, 98, 99, 888, 999, 9999)
CODE_GAP = 1.5  # times the next age, for one of these to be a code
AGE_GAP = 10  # years beyond twice the next age, for any other to be doubted


def _age_in(column: Column) -> int:
    return int(re.findall(r"\d+", folded(column.name))[0])


def _ages_of_key(columns: list[Column]) -> list[Column]:
    ages = [one for one in columns if AGE_IN_KEY.fullmatch(folded(one.name))]
    rising = (np.diff([*map(_age_in, ages)]) > 0).all()  # unlike those of a row of data
    fewest = MOST_READERS if any(has(AGE, one.name) for one in ages) else 1
    return ages if rising and len(ages) > fewest else []


AGED = Form(
    "a length and an age",
    {
        "length": (Table.positive, *LENGTH, CLASS, USUAL, "lbin low?"),
        "age": (Table.age, *AGES),
        "date": (Table.time, DATE),
        "year": (Table.number, rf"(year|yr|ano|annee){CAPTURE}?"),
        "month": PERIODS["month"],
        "count": (Table.number,),
    },
    lambda table: "length" in table and ("age" in table or table.across),
    across=_ages_of_key,
    of_fish=True,
)


def read_ages(source: Source, **options: Any) -> AgedFish:
    """Read a length and an age for each fish, and perhaps its date or year of capture.

    A row may stand for several fish, in a column of counts or in one for each age, as in a key. The
    roles of the columns are length, age, date, year, month and count.

    Parameters
    ----------
    source
        A text file, workbook or R file, or a DataFrame.
    **options
        How to read the file, as for `lfbayes.read`: ``sheet``, ``cells``, ``where``, ``columns``,
        ``date_format``, ``decimal``, ``delimiter`` and ``encoding``.

    Returns
    -------
    AgedFish
        Each fish's length in the file's unit, and its age in years. Its ``notes`` name any row that
        was left out.

    Examples
    --------
    >>> import pandas as pd
    >>> lfbayes.read_ages(pd.DataFrame({"length": [12, 21, 27], "age": [1, 2, 3], "n": [5, 3, 2]}))
    AgedFish: 10 fish of ages 1 to 3
    """
    return AGED.read(source, _aged_fish, options)


def _aged_fish(table: Table) -> AgedFish:
    when = [name for name in table.among("date", "year") if table.found[name].cells][:1]
    table.drop_blanks("length", "age", *when)
    lengths = _lengths(table)
    if "age" in table:
        _drop_age_codes(table)
        fish = pd.DataFrame({"age": table["age"], "value": _counts(table)})
    else:
        table.shared["counts by age"] = table.across
        fish = table.melted(table.across).fillna(0)
        fish["age"] = fish.column.map(_age_in)
    if (bad := (fish.value < 0) | (fish.value % 1 != 0)).any() or fish.value.sum() > MOST_FISH:
        raise InputError(
            f"the counts of aged fish, from line {bad.idxmax()}, must be whole numbers, "
            f"{MOST_FISH:,} at most in all. Give the fish really aged, not shares."
        )
    fish = fish.assign(length=lengths, **table.each(*when))
    if when == ["year"] and "month" in table and (months := table["month"].map(month_in)).all():
        fish = fish.assign(date=table["year"] + (months - 0.5) / 12)
    else:
        table.found.pop("month", None)
    fish = fish.take(np.arange(len(fish)).repeat(fish.value.astype(int)))
    time = fish.get("date")
    year = fish.get("year") if time is None else np.floor(time)
    about = table.about("length")
    return AgedFish(length=fish.length, age=fish.age, time=time, year=year, **about)


def _drop_age_codes(table: Table) -> None:
    """Leave out a code such as 99 if the user agrees. Other ages far above the rest are noted."""
    ages, column = table["age"], table.found["age"]
    coded = ages == -1
    table.refuse((ages < 0) & ~coded, column, "Give an age of 0 or more, or leave it blank.")
    for younger, age in pairwise(np.unique(ages[~coded])):
        if age > CODE_GAP * younger and ages[ages >= age].isin(AGE_CODES).all():
            coded |= ages >= age
            break
        if age > 2 * younger + AGE_GAP:
            table.notes.append(
                f"Check the ages: the age {age:g} is far above the next, {younger:g} "
                f"(line {listing(ages.index[ages >= age])}). They were kept."
            )
    codes = " or ".join(f"{age:g}" for age in np.unique(ages[coded]))
    if coded.any() and (table.options.where or {}).get(column.header) != ANY_VALUE:
        raise FaultyTableError(
            f"the age {codes} (line {listing(ages.index[coded])}) is far from the others, and "
            "looks like a code for an unread age.",
            Offer("To leave those fish out", {"where": {column.header: ANY_VALUE}}),
        )
    table.leave_out(coded, f"with the code {codes} for their age")


def _lengths(table: Table) -> pd.Series:
    """Stock Synthesis gives the lower limits of a row's first and last class, or -1 for all."""
    upper = table.shared["last class"] = table.headed("lbin hi")
    if not upper:
        return table["length"]
    of_all = table.number(table.found["length"]) < 0
    if of_all.mean() > 0.5:
        raise InputError(
            "its ages are not by length, since Lbin_low is -1. Growth and keys need the table of "
            f"conditional age at length; {either(python='vpa.read_by_age', command='vpa age')} "
            "reads this one."
        )
    table.leave_out(of_all, "of all lengths together")
    limits = table.numbers([table.found["length"], *upper])
    if np.isinf(width := np.diff(np.unique(limits)).min(initial=np.inf)):
        raise InputError("all its fish are in one length class. Give several.")
    table.notes.append(f"Each length is the middle of its classes, which are {width:g} wide.")
    return limits.mean(axis=1) + width / 2


def _counts(table: Table) -> pd.Series | float:
    """The fish that each row stands for."""
    keys = [table.found[name] for name in table.among("date", "year", "month", "age")]
    tally = Tally(table.found["length"], keys, table.free)
    column = table.found.get("count") if "count" in table.named else tally.count(table.named)
    if column is None:
        return 1.0
    table.found["count"] = column
    table.notes.append(f"Each row is as many fish as {column.title} says.")
    return table["count"].fillna(0)


WHEN = r"(date|fecha|data|time|t)"
FIRST = r"(rel|release|released|tag|tagged|tagging|mark|marked|marking|initial|marcado|marquage|1)"
SECOND = r"(rec|recap|recapture|recaptured|recaptura|recovery|final|2)"
COUNTING = r"(?!.*\bage\b)(.* )?{}( .*)?"
AT_LIBERTY = r"dt|delta ?t(ime)?|((time )?at (liberty|large)|liberty)( yrs?| y)?"
PER_YEAR = {"days": 365.25, "months": 12.0, "years": 1.0}
LONGEST_LIBERTY = 60  # years
USUAL_LIBERTY = 5  # years; if most times are longer, they are more likely days or months
TAGGED = Form(
    "L1 and L2, with T1 and T2 or the days at liberty",
    {
        "L1": (Table.positive, rf"({SIZE} (at )?{FIRST}|{FIRST} {SIZE}){UNIT}"),
        "L2": (Table.positive, rf"({SIZE} (at )?{SECOND}|{SECOND} {SIZE}){UNIT}"),
        "T1": (Table.time, rf"{WHEN} (of |at )?{FIRST}|{FIRST} {WHEN}|released?"),
        "T2": (Table.time, rf"{WHEN} (of |at )?{SECOND}|{SECOND} {WHEN}|recaptured?"),
        "days": (Table.number, f"{COUNTING.format('days')}|dal"),
        "months": (Table.number, COUNTING.format("months")),
        "years": (Table.number, f"{COUNTING.format('years')}|{AT_LIBERTY}"),
    },
    lambda table: len(table.among("L1", "L2")) == 2 and _ends(table),
    of_fish=True,
)


def read_tags(source: Source, **options: Any) -> Tags:
    """Read lengths at release and recapture, with both dates or the time at liberty.

    The roles of the columns are L1 and L2, the two lengths; and T1 and T2, the two dates, or else
    days, months or years at liberty.

    Parameters
    ----------
    source
        A text file, workbook or R file, or a DataFrame.
    **options
        How to read the file, as for `lfbayes.read`: ``sheet``, ``cells``, ``where``, ``columns``,
        ``date_format``, ``decimal``, ``delimiter`` and ``encoding``.

    Returns
    -------
    Tags
        The lengths in the file's unit, and the times in years. Its ``notes`` name any row that was
        left out.
    """
    return TAGGED.read(source, _tags, options)


def _ends(table: Table) -> list[str]:
    """The roles that could give the time at liberty, the best first."""
    named = [unit for unit in PER_YEAR if unit in table.named]
    return table.among(*named, *(["T2"] if "T1" in table else []), *PER_YEAR)


def _tags(table: Table) -> Tags:
    end = _ends(table)[0]
    column = table.found[end]
    table.drop_blanks("L1", "L2", "T1", end)
    years = table["T2"] - table["T1"] if end == "T2" else table[end] / PER_YEAR[end]
    if end == "years" and end not in table.named and not has("years|yrs?|y", column.name):
        if years.median() > USUAL_LIBERTY:
            offers = (naming(f"For {unit}", **{unit: column.header}) for unit in PER_YEAR)
            raise FaultyTableError(f"the times in {column.title} seem too long for years.", *offers)
        table.notes.append(f"{column.title} is taken as years at liberty.")
    if (late := years > LONGEST_LIBERTY).any():
        raise FaultyTableError(
            f"the fish on line {late.idxmax()} is {years[late].iloc[0]:.0f} years at liberty.",
            *([naming("If the times are days", days=column.header)] if late.mean() > 0.5 else []),
        )
    table.refuse(years < 0, column, "That recapture comes before its release. Correct it.")
    released = table["T1"][years > 0] if "T1" in table else None
    table.leave_out(years == 0, "with no time at liberty")
    lengths = table.each("L1", "L2")
    return Tags(**lengths, dt=years[years > 0], released=released, **table.about(*lengths))


WHOLE = r"(total|totale|whole|body|round|live|wet|fish|ind|individual)"
WEIGHT = rf"({WHOLE} ?)?(weight|wgt|wt|mass|peso|poids|gewicht|berat|[tb]?w|pt)( {WHOLE})?"
WEIGHT_UNITS = {"g": "g|grs?|gram(s|os|mes)?", "kg": "kgs?", "mg": "mg", "lb": "lbs?", "oz": "oz"}
WEIGHED = Form(
    "a length and a weight",
    {
        "length": (Table.positive, *LENGTH, USUAL),
        "weight": (Table.positive, rf"{WEIGHT}( (in )?({'|'.join(WEIGHT_UNITS.values())}))?"),
    },
    lambda table: "length" in table and "weight" in table,
    of_fish=True,
)


class WeighedFish(NamedTuple):
    """Each fish's length and weight, their units where the table names them, and the notes."""

    length: Floats
    weight: Floats
    unit: str | None
    weight_unit: str | None
    notes: tuple[str, ...]


def read_weighed_fish(source: Source, **options: Any) -> WeighedFish:
    """Read a row for each fish. The roles are length and weight."""
    return WEIGHED.read(source, _weighed_fish, options)


def _weighed_fish(table: Table) -> WeighedFish:
    table.drop_blanks("length", "weight")
    written = table.unit_in_cells(table.found["weight"]) or table.found["weight"].name
    unit = next((unit for unit, words in WEIGHT_UNITS.items() if has(words, written)), None)
    length, weight = table["length"].to_numpy(), table["weight"].to_numpy()
    return WeighedFish(length, weight, table.length_unit("length"), unit, table.account())


PROBABLE = Form(
    "a length",
    {"length": (Table.number, USUAL), "probability": (Table.number,)},
    lambda table: "length" in table,
)


class Probabilities(NamedTuple):
    """The probability at each length, and what was understood."""

    by_length: dict[float, float]
    notes: tuple[str, ...]


def read_probabilities(source: Source, **options: Any) -> Probabilities:
    """Read a column of lengths and one of probabilities. The roles are length and probability."""
    return PROBABLE.read(source, _probabilities, options)


def _probabilities(table: Table) -> Probabilities:
    table.choose("probability", r"p|prob\w*|sel\w*|captur\w*|reten\w*|retained")
    table.drop_blanks("length", "probability")
    table.refuse_repeats(table["length"].to_frame(), "a length")
    return Probabilities(table["probability"].set_axis(table["length"]).to_dict(), table.account())
