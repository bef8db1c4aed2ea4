"""The tables of a fit of several groups, and what they say in words."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arrays import Floats
from lfbayes.results.glossary import stated

if TYPE_CHECKING:
    from lfbayes.results.fit import Fit

type Columns = dict[str, NDArray[Any]]

SHOWN = ("Linf", "K", "Z")
MOST_PAIRED = 10  # groups; more are each compared with the mean of all
MEAN = "the mean of all"


def quantile_table(draws: Sequence[Floats], name: str = "estimate") -> Columns:
    """A row for each set of draws: its median and its 95% limits."""
    rows = np.array([np.quantile(one, [0.5, 0.025, 0.975]) for one in draws]).reshape(-1, 3)
    prefix = "" if name == "estimate" else f"{name}_"
    return dict(zip((name, f"{prefix}low", f"{prefix}high"), rows.T, strict=True))


def groups_table(fits: Mapping[str, "Fit"], grades: Sequence[str]) -> Columns:
    """A row for each group, with the grade of support that its own lengths would get."""
    columns = {"group": np.array(list(fits)), "support_alone": np.array(grades)}
    for name in SHOWN:
        if all(name in fit.draws for fit in fits.values()):
            columns |= quantile_table([fit.draws[name] for fit in fits.values()], name)
    return columns


def differences_table(fits: Mapping[str, "Fit"], parameters: Sequence[str]) -> Columns:
    """A row for each parameter and pair of groups. It is ``clear`` if its interval excludes 0."""
    labels, ratios, differences = [], [], []
    for parameter in parameters:
        draws = {name: fit.draws[parameter] for name, fit in fits.items()}
        pairs = list(combinations(draws, 2))
        if len(fits) > MOST_PAIRED:
            pairs = [(name, MEAN) for name in draws]
            draws[MEAN] = np.exp(np.log(list(draws.values())).mean(axis=0))
        for group, against in pairs:
            labels.append((parameter, group, against))
            ratios.append(draws[group] / draws[against])
            differences.append(draws[group] - draws[against])
    names = np.array(labels, str).reshape(-1, 3).T
    columns = dict(zip(("parameter", "group", "against"), names, strict=True))
    columns |= quantile_table(differences, "difference") | quantile_table(ratios, "ratio")
    return columns | {"clear": (columns["ratio_low"] > 1) | (columns["ratio_high"] < 1)}


def groups_as_text(fits: Mapping[str, "Fit"]) -> pd.DataFrame:
    """Each group's estimates, with their intervals in brackets."""
    first = next(iter(fits.values()))
    cells = {
        name: [stated(fit, name) for fit in fits.values()]
        for name in SHOWN
        if name in first.estimate
    }
    return pd.DataFrame({"group": list(fits), **cells})


def statements(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Whether each parameter differs among the groups, and what the covariates do."""
    sentences = [
        _statement(str(parameter), rows)
        for parameter, rows in tables["differences"].groupby("parameter", sort=False)
    ]
    for row in tables["effects"].itertuples() if "effects" in tables else ():
        change, low, high = np.expm1([row.estimate, row.low, row.high])
        verdict = "a clear effect" if low * high > 0 else "no clear effect"
        sentences.append(
            f"{row.term} has {verdict} on {row.parameter}: {_change(change)} for each unit "
            f"({_change(low)} to {_change(high)})."
        )
    return sentences


def _statement(parameter: str, rows: pd.DataFrame) -> str:
    clear = rows[rows["clear"]]
    if clear.empty:
        most = max(rows["ratio_high"].max(), 1 / rows["ratio_low"].min()) - 1
        return (
            f"No difference in {parameter} is clear, though one of up to {most:.0%} may be there."
        )
    row = clear.loc[np.log(clear["ratio"]).abs().idxmax()]
    low, high = sorted(abs(row[end] - 1) for end in ("ratio_low", "ratio_high"))
    sentence = (
        f"{parameter} differs: in {row['group']} it is {abs(row['ratio'] - 1):.0%} "
        f"{'higher' if row['ratio'] > 1 else 'lower'} than in {row['against']} "
        f"({low:.0%} to {high:.0%})."
    )
    if len(rows) > 1:
        sentence += f" Of {len(rows)} comparisons, {len(clear)} show a clear difference."
    return sentence


def _change(share: float) -> str:
    return f"{100 * share:+.{2 if abs(share) < 0.1 else 3}g}%"
