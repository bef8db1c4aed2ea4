"""Numbers as the cells of the report's tables show them."""

from collections.abc import Mapping

import pandas as pd

from lfbayes.results.glossary import rounded, span

OUTCOMES = (
    "Each cell has three percentages: spawning left (SPR) / long-run yield against today's / "
    "risk of SPR under the limit."
)


def share_with_range(row: Mapping[str, float], name: str) -> str:
    """A share as a percentage, and its 95% limits if they differ."""
    low, high = (f"{row[f'{name}_{end}']:.0%}" for end in ("low", "high"))
    return f"{row[name]:.0%}" + ("" if low == high else f" ({low} to {high})")


def rate_with_range(row: Mapping[str, float], name: str) -> str:
    """A rate, and its 95% limits."""
    return f"{rounded(row[name])} ({span(row[f'{name}_low'], row[f'{name}_high'])})"


def outcomes(table: pd.DataFrame) -> pd.Series:
    """A cell for each row of a table of advice, as `OUTCOMES` explains."""
    cells = table[["SPR", "relative_yield"]].map(lambda share: f"{100 * share:.0f}")
    return cells.assign(risk=table["risk"].map(_risk)).agg(" / ".join, axis="columns")


def _risk(chance: float) -> str:
    """A percentage that is never 0 or 100, which draws cannot show."""
    if chance < 0.01:
        return "<1"
    if chance > 0.99:
        return ">99"
    return f"{100 * chance:.0f}"


def effort_heading(effort: float) -> str:
    """The name of a column of `outcomes`."""
    if effort == 1:
        return "today's effort"
    return f"{effort:.0%} of it" if effort else "closed"
