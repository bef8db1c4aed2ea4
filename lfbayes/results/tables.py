"""A fit's tables by year and by group, and what they say in words."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arrays import Floats, Integers
from lfbayes.results.glossary import percent, rounded, span, stated
from lfbayes.results.result import Result
from lfbayes.warning import ResultWarning, caution

type Columns = dict[str, NDArray[Any]]
type Table = Mapping[str, NDArray[Any]]

SHOWN = ("Linf", "K", "Z")
MOST_PAIRED = 10  # groups; more are each compared with the mean of all
MEAN = "the mean of all"
MOST_LEFT_OUT = 3  # years, in the retrospective
FEWEST_KEPT = 3
CLAIMED = 0.975  # the chance at which a rise or a fall is stated; its 95% interval then excludes 1
PROBABLE = 0.9  # from this chance on, it is named as possible
# In logs, the mean revision of the latest F that is worth a warning; less if all are one way.
RETROSPECTIVE_GAP = 0.4
ONE_SIDED_GAP = 0.2


class Trend(NamedTuple):
    """How F in the last year compares with F in the first."""

    probability_of_rise: float | None
    direction: str | None  # "risen" or "fallen"; None unless it is clear
    text: str


UNKNOWN_TREND = Trend(None, None, "No trend is stated, since F is in doubt.")


def yearly(result: Result) -> Table:
    """The columns of its table by year; empty if it has none."""
    return result.details.get("years", {})


def trend_of(result: Result) -> Trend | None:
    """None unless the result has F by year."""
    if not yearly(result):
        return None
    if any(warning.severity == "serious" for warning in result.warnings):
        return UNKNOWN_TREND
    first, *_, last = yearly(result)["year"]
    rise = float(np.mean(result.draws["F_change"] > 1))
    direction = "risen" if rise >= CLAIMED else "fallen" if rise <= 1 - CLAIMED else None
    start = f"Fishing has very likely {direction}" if direction else "Fishing shows no clear change"
    if direction is None and max(rise, 1 - rise) >= PROBABLE:
        start = f"Fishing may have {'risen' if rise >= PROBABLE else 'fallen'}"
    text = (
        f"{start} since {first}: F in {last} is {stated(result, 'F_change')} times what it was "
        f"then, and the chance that it has risen is {percent(rise)}."
    )
    return Trend(rise, direction, text)


def retrospective_table(years: Integers, runs: Sequence[Floats]) -> Columns:
    """From each run's F in the first so many of ``years``. The run with all the data is first."""
    return {
        "left_out": np.concatenate([np.full(len(F), len(years) - len(F)) for F in runs]),
        "year": np.concatenate([years[: len(F)] for F in runs]),
        "F": np.concatenate(runs),
    }


def mohn_rho(runs: Table) -> float:
    """Mohn's (1999) rho: the mean share by which a shorter run's last F exceeds today's view."""
    return float(np.mean(_revised(runs) - 1))


def revisions(runs: Table) -> list[ResultWarning]:
    """Warn of a retrospective pattern."""
    gaps = np.log(_revised(runs))
    is_one_sided = len(gaps) > 1 and abs(np.sign(gaps).sum()) == len(gaps)
    if abs(gaps.mean()) <= (ONE_SIDED_GAP if is_one_sided else RETROSPECTIVE_GAP):
        return []
    rho = mohn_rho(runs)
    text = (
        f"With the last years left out, the latest F came out {abs(rho):.0%} "
        f"{'higher' if rho > 0 else 'lower'} than later data show (Mohn's rho {rho:+.2f}). Lengths "
        "lag behind fishing, so today's F may be revised as much."
    )
    return [caution("last_year_revised", text)]


def _revised(runs: Table) -> Floats:
    whole, *shorter = (runs["F"][runs["left_out"] == n] for n in np.unique(runs["left_out"]))
    return np.array([F[-1] / whole[len(F) - 1] for F in shorter])


def with_limits(name: str, draws: Floats) -> dict[str, Floats]:
    """Columns of the median and the 95% limits of draws (draws, rows). There may be no rows."""
    low, median, high = (
        np.quantile(draws, [0.025, 0.5, 0.975], axis=0) if len(draws) else np.empty((3, 0))
    )
    prefix = "" if name == "estimate" else f"{name}_"
    return {name: median, f"{prefix}low": low, f"{prefix}high": high}


def years_as_text(columns: Table) -> pd.DataFrame:
    """A row for each year, with its F and any SPR and biomass as rounded text."""
    table = {"year": [str(year) for year in columns["year"]]}
    for name in ("F", "SPR", "relative_biomass"):
        if name in columns:
            rows = zip(columns[name], columns[f"{name}_low"], columns[f"{name}_high"], strict=True)
            table[name] = [f"{rounded(value)} ({span(low, high)})" for value, low, high in rows]
    return pd.DataFrame(table)


def years_as_json(columns: Table) -> list[dict[str, Any]]:
    """An entry for each year."""
    names = [name for name in columns if f"{name}_low" in columns]
    return [
        {
            "year": year,
            "samples": columns["samples"][i],
            "estimate": {name: columns[name][i] for name in names},
            "interval": {
                name: (columns[f"{name}_low"][i], columns[f"{name}_high"][i]) for name in names
            },
        }
        for i, year in enumerate(columns["year"])
    ]


def groups_table(fits: Mapping[str, Result], grades: Sequence[str]) -> Columns:
    """A row for each group, with the grade of support that its own lengths would get."""
    columns = {"group": np.array(list(fits)), "support_alone": np.array(grades)}
    for name in SHOWN:
        if all(name in fit.draws for fit in fits.values()):
            columns |= with_limits(name, np.transpose([fit.draws[name] for fit in fits.values()]))
    return columns


def differences_table(fits: Mapping[str, Result], parameters: Sequence[str]) -> Columns:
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
    columns |= with_limits("difference", np.transpose(differences))
    columns |= with_limits("ratio", np.transpose(ratios))
    return columns | {"clear": (columns["ratio_low"] > 1) | (columns["ratio_high"] < 1)}


def groups_as_text(fits: Mapping[str, Result]) -> pd.DataFrame:
    """Each group's estimates, with their intervals in brackets."""
    names = [name for name in SHOWN if all(name in fit.estimate for fit in fits.values())]
    cells = {name: [stated(fit, name) for fit in fits.values()] for name in names}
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
    # The groups "F" and "M" would read as the two mortalities.
    group, against = (
        f"the group {name}" if len(name) == 1 else name for name in (row["group"], row["against"])
    )
    sentence = (
        f"{parameter} differs: in {group} it is {abs(row['ratio'] - 1):.0%} "
        f"{'higher' if row['ratio'] > 1 else 'lower'} than in {against} "
        f"({low:.0%} to {high:.0%})."
    )
    if len(rows) > 1:
        sentence += f" Of {len(rows)} comparisons, {len(clear)} show a clear difference."
    return sentence


def _change(share: float) -> str:
    return f"{100 * share:+.{2 if abs(share) < 0.1 else 3}g}%"
