"""F by year in a result: its trend in words, and its table as JSON."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arrays import Floats
from lfbayes.results.glossary import percent, rounded, span, stated
from lfbayes.results.result import Result
from lfbayes.warning import ResultWarning, caution

CLAIMED = 0.975  # the chance at which a rise or a fall is stated; its 95% interval then excludes 1
# In logs, the mean revision of the latest F that is worth a warning; less if all are one way.
RETROSPECTIVE_GAP = 0.4
ONE_SIDED_GAP = 0.2


class Trend(NamedTuple):
    """How F in the last year compares with F in the first."""

    probability_of_rise: float | None
    direction: str | None  # "risen" or "fallen"; None unless it is clear
    text: str


UNKNOWN_TREND = Trend(None, None, "No trend is stated, since F is in doubt.")


def trend_of(result: Result) -> Trend | None:
    """None unless the result has F by year."""
    if "years" not in result.details:
        return None
    if any(warning.severity == "serious" for warning in result.warnings):
        return UNKNOWN_TREND
    first, *_, last = result.details["years"]["year"]
    rise = float(np.mean(result.draws["F_change"] > 1))
    direction = "risen" if rise >= CLAIMED else "fallen" if rise <= 1 - CLAIMED else None
    start = f"Fishing has very likely {direction}" if direction else "Fishing shows no clear change"
    text = (
        f"{start} since {first}: F in {last} is {stated(result, 'F_change')} times what it was "
        f"then, and the chance that it has risen is {percent(rise)}."
    )
    return Trend(rise, direction, text)


def mohn_rho(runs: Mapping[str, NDArray[Any]]) -> float:
    """Mohn's (1999) rho: the mean share by which a shorter run's last F exceeds today's view."""
    return float(np.mean(_revised(runs) - 1))


def revisions(runs: Mapping[str, NDArray[Any]]) -> list[ResultWarning]:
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


def _revised(runs: Mapping[str, NDArray[Any]]) -> Floats:
    whole, *shorter = (runs["F"][runs["left_out"] == n] for n in np.unique(runs["left_out"]))
    return np.array([F[-1] / whole[len(F) - 1] for F in shorter])


def with_limits(name: str, draws: Floats) -> dict[str, Floats]:
    """Columns of the median and the 95% limits of draws (draws, rows)."""
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    return {name: median, f"{name}_low": low, f"{name}_high": high}


def years_as_text(columns: Mapping[str, NDArray[Any]]) -> pd.DataFrame:
    """A row for each year, with its F and any SPR and biomass as rounded text."""
    table = {"year": [str(year) for year in columns["year"]]}
    for name in ("F", "SPR", "relative_biomass"):
        if name in columns:
            rows = zip(columns[name], columns[f"{name}_low"], columns[f"{name}_high"], strict=True)
            table[name] = [f"{rounded(value)} ({span(low, high)})" for value, low, high in rows]
    return pd.DataFrame(table)


def years_as_json(columns: Mapping[str, NDArray[Any]]) -> list[dict[str, Any]]:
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
