"""The year, quarter or month that each row of a table stands for."""

import re

import numpy as np
import pandas as pd

from lfbayes.readers.cells.dates import WITHIN_YEARS, fishing_year, is_year, month_of
from lfbayes.readers.cells.vocabulary import AVERAGE, folded
from lfbayes.readers.files.grid import Cell, shown
from lfbayes.readers.records.table import USUAL, Role, Table

YEAR = r"years?|yr|ano|anio|annee"
TOTAL = r"(sub|grand)?tota(l|ls|les?|ux|is)|sum|suma|soma|somme|tot|(all|tod[oa]s|tous)(?! other)"
SUMMARY = rf"(.* )?(sub|grand)?totals?( .*)?|({TOTAL}|{AVERAGE}|ann?u[ae]l)( \w+s|[ \d]+)?"
TIMES = ("date", "year", "month")  # one of these roles gives the year
PERIODS: dict[str, Role] = {
    "date": (Table.date, "date|period|fecha|data|periodo|periode|year month"),
    "year": (Table.number, YEAR, USUAL),
    "month": (Table.label, "month|mes|mois", USUAL),
    "quarter": (Table.label, USUAL),
}


def year_in(cell: Cell) -> int:
    """The year that a cell names, or else 0. A split year is its second, as it is for lengths."""
    if middle := fishing_year(cell):
        return middle.year
    return int(re.findall(r"\d{4}", shown(cell))[0]) if is_year(cell) else 0


def month_in(text: str) -> int:
    """The month that a text names, or the first of its quarter, or else 0."""
    quarter = re.fullmatch(r"(?:q|t|qtr|quarter|trimestre) ([1-4])( 0)?", folded(text))
    return 3 * int(quarter[1]) - 2 if quarter else month_of(text) or 0


def is_summary(text: str) -> bool:
    """Whether one of some labels, joined by semicolons, is a total. The Bay of Somme is not."""
    return any(re.fullmatch(SUMMARY, folded(label)) for label in text.split(";"))


def years_in(table: Table, name: str = "year") -> pd.Series:
    """Each row's whole year."""
    texts = table.label(table.found[name])
    years = texts.map(year_in)
    table.refuse(years == 0, table.found[name], f"Give a year {WITHIN_YEARS}, such as 2021.")
    if split := next(filter(fishing_year, texts.unique()), None):
        table.notes.append(f"Split years count as their second: {split} is {year_in(split)}.")
    return years


def months_in(table: Table) -> pd.Series:
    """Each row's month, or the first of its quarter. It is 0 for a whole year."""
    for name in table.among("month", "quarter"):
        labels = table[name].str.replace(r"^(?=\d)", "q" if name == "quarter" else "", regex=True)
        whole = ((labels == "") | labels.map(is_summary)) & table.form.keeps_totals
        table.refuse((labels.map(month_in) == 0) & ~whole, table.found[name], f"Give the {name}.")
        return labels.map(month_in)
    return pd.Series(0, table.lines)


def periods(table: Table) -> pd.DataFrame:
    """A ``date`` in each row's period, and how many ``months`` that period lasts."""
    name = table.among(*TIMES)[0]
    texts = table.label(table.found[name])
    numbered = texts.str.isdigit() & (name == "year" and not table.options.date_format)
    if (numbered | (texts.map(year_in) > 0)).mean() < 0.5:
        dates = table.date(table.found[name])
        table.refuse(dates.isna(), table.found[name], "Give a date.")
        annual = name == "year" and dates.nunique() == dates.dt.year.nunique()
        months = np.select([annual, texts.str.contains(r"[QT][1-4]\b").all()], [12, 3], 1)
    else:
        month = months_in(table)
        dates = pd.to_datetime({"year": years_in(table, name), "month": month.clip(1), "day": 1})
        months = np.where(month == 0, 12, 1 if "month" in table else 3)
    return pd.DataFrame({"date": dates, "months": months})
