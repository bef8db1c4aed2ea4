"""How numbers and settings become the cells of a page's tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.results.glossary import Estimated, rounded, span, stated

type Row = Mapping[str, Any]

RANGES = ("bounds", "catch_range")  # settings whose pairs, however deep, are (low, high)
PAIRS = {"maturity": "half at {}, 95% at {}", "through": "length {1} on {0}", "period": "{} to {}"}
DIGITS = 6  # significant; enough to type a given number again


def rows_of(columns: Mapping[str, Any]) -> list[Row]:
    """A result's table, row by row."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def table(rows: Iterable[Row]) -> pd.DataFrame:
    """A table to show, without the columns that are blank throughout."""
    rows = list(rows)
    filled = dict.fromkeys(name for row in rows for name, cell in row.items() if cell != "")
    return pd.DataFrame(rows, columns=[name for name in rows[0] if name in filled])


def readable(numbers: pd.DataFrame, show: Callable[[float], str] = rounded) -> pd.DataFrame:
    """The table with its numbers as text."""
    return numbers.map(lambda cell: show(cell) if isinstance(cell, float) else cell)


def share_with_range(row: Row, name: str) -> str:
    """A share as a percentage, and its 95% limits if they differ."""
    low, high = (f"{row[f'{name}_{end}']:.0%}" for end in ("low", "high"))
    return f"{row[name]:.0%}" + ("" if low == high else f" ({low} to {high})")


def with_range(row: Row, name: str) -> str:
    """A number, and its 95% limits."""
    return f"{rounded(row[name])} ({span(row[f'{name}_low'], row[f'{name}_high'])})"


def stated_or_blank(result: Estimated, name: str) -> str:
    """An estimate with its interval, if the result has it."""
    return stated(result, name) if name in result.estimate else ""


def setting_text(name: str, value: object) -> str:
    """The value of the setting ``name``. A tuple is a list, unless that name makes it a pair."""
    if isinstance(value, Mapping):
        return "; ".join(_entry(name, str(key), item) for key, item in value.items())
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, tuple | list):
        return _several(name, value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return np.format_float_positional(value, DIGITS, fractional=False, trim="-")
    return str(value)


def _entry(name: str, key: str, item: object) -> str:
    text = setting_text(name if name in RANGES else key, item)
    return f"{key} ({text})" if isinstance(item, Mapping) else f"{key}: {text}"


def _several(name: str, values: Sequence[object]) -> str:
    texts = [setting_text("", value) for value in values]
    if len(texts) == 2 and name in RANGES:
        return f"fixed at {texts[0]}" if values[0] == values[1] else " to ".join(texts)
    if len(texts) == 2 and name in PAIRS:
        return PAIRS[name].format(*texts)
    nested = any(isinstance(value, tuple | list) for value in values)
    return ("; " if nested else ", ").join(texts) or "none"
