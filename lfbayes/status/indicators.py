"""The length-based indicators of ICES (2018) and Froese (2004), as traffic lights by year.

Fish lie at class midpoints.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lfbayes.arrays import Booleans, Floats
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import is_annual
from lfbayes.errors import InputError, listing
from lfbayes.mortality.catch_curves import WHOLE_YEAR
from lfbayes.parameters.keywords import either_case
from lfbayes.population.inputs import is_whole_year
from lfbayes.results.draws import (
    Quantity,
    growth_draws,
    quantity,
    require_fish_below,
    require_frequencies,
    unit_of,
)
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import Maturity, Weight, maturity_draws, weight_draws
from lfbayes.warning import ResultWarning, caution

type ByDraw = Annotated[Floats, "draws"]  # the central value, and then the draws
type Year = int | str
type Row = dict[str, float | str]

LARGEST_SHARE = 0.05  # of the fish, whose mean length is Lmax5
OPTIMAL_REACH = 0.1  # optimal lengths lie within this share of Lopt; mega-spawners lie above them
ROUNDING = 1e-9  # a sum of shares may be this far from its exact value

# Cope & Punt (2009) give each limit for fish that mature at 0.75 Lopt, and at 0.9 Lopt.
LATE_MATURITY = 0.825  # Lmat / Lopt, halfway between the two
PMAT_LIMITS_SMALL_FISH = (0.4, 0.25)  # where Pobj is below 1
PMAT_LIMITS_MATURE_FISH = (0.95, 0.9)  # where it is from 1 to 2
POPT_LIMIT = 0.65  # where it is 2

ALL_YEARS = "all"  # stands for the year of samples that have no date
DEFAULT_M_OVER_K = 1.5  # that of ICES
FEWEST_FISH = 200  # in a year; with fewer, the largest 5% are under ten fish

# What a healthy stock's indicator exceeds, in the order shown. Pobj follows, under its own rule.
REFERENCES = {
    "Lc_over_Lmat": 1.0,
    "L25_over_Lmat": 1.0,
    "Pmat": 0.9,
    "Lmax5_over_Linf": 0.8,
    "L95_over_Linf": 0.8,
    "Pmega": 0.3,
    "Lmean_over_Lopt": 0.9,
    "Lmaxy_over_Lopt": 0.9,
    "Popt": 0.9,
    "Lmean_over_LFM": 1.0,
}
MAY_EQUAL = "Lmean_over_LFM"  # its reference


def catch_lengths(
    edges: Floats, counts: Floats, Linf: ByDraw, M_over_K: ByDraw, Lmat: ByDraw, b: ByDraw
) -> dict[str, ByDraw]:
    """The lengths that describe one catch, and those that they are compared with."""
    midpoints = (edges[:-1] + edges[1:]) / 2
    shares = counts / counts.sum()
    below = shares.cumsum()
    density = counts / np.diff(edges)
    first = np.argmax(density >= (1 - ROUNDING) * density.max() / 2)
    largest = np.clip(LARGEST_SHARE - (1 - below), 0, shares)  # only part of the boundary class
    lengths = {
        "Lc": midpoints[first],
        "L25": midpoints[np.argmax(below >= 0.25 - ROUNDING)],
        "Lmean": np.average(midpoints[first:], weights=shares[first:]),
        "Lmaxy": midpoints[np.argmax(density * midpoints ** b[:, None], axis=1)],
        "L95": midpoints[np.argmax(below >= 0.95 - ROUNDING)],
        "Lmax5": np.average(midpoints, weights=largest),
        "Lmat": Lmat,
        "Lopt": 3 * Linf / (3 + M_over_K),  # at which an unfished cohort weighs most
        "LFM": (Linf + 2 * M_over_K * midpoints[first]) / (1 + 2 * M_over_K),  # Lmean if F = M
        "Linf": Linf,
    }
    return {name: np.broadcast_to(length, Linf.shape) for name, length in lengths.items()}


def catch_indicators(
    midpoints: Floats, counts: Floats, length: Mapping[str, ByDraw]
) -> dict[str, ByDraw]:
    """The ratios of ICES, and Froese's shares of mature fish, optimal ones and mega-spawners."""
    beyond_optimum = midpoints / length["Lopt"][:, None] - 1
    chosen = {
        "Pmat": midpoints >= length["Lmat"][:, None],
        "Popt": np.abs(beyond_optimum) <= OPTIMAL_REACH + ROUNDING,
        "Pmega": beyond_optimum > OPTIMAL_REACH + ROUNDING,
    }
    found = {}
    for name in REFERENCES:
        first, is_ratio, second = name.partition("_over_")
        found[name] = (
            length[first] / length[second] if is_ratio else chosen[name] @ counts / counts.sum()
        )
    return found | {"Pobj": found["Pmat"] + found["Popt"] + found["Pmega"]}


class CopePunt(NamedTuple):
    """Cope & Punt's rule for whether spawners exceed 40% of their unfished level."""

    answer: ByDraw  # 1 for yes, -1 for no, and 0 where the catch cannot tell
    branch: ByDraw  # Pobj rounded down. At 2 the rule looks at Popt, and below that at Pmat
    limit: ByDraw


def cope_punt(share: dict[str, ByDraw], Lmat_over_Lopt: ByDraw) -> CopePunt:
    """The rule, for the shares of `catch_indicators`. Pobj tells which fish the gear takes."""
    branch = np.floor(share["Pobj"] + ROUNDING)
    late = (Lmat_over_Lopt > LATE_MATURITY).astype(int)
    limit = np.select(
        [branch == 0, branch == 1],
        [np.take(PMAT_LIMITS_SMALL_FISH, late), np.take(PMAT_LIMITS_MATURE_FISH, late)],
        POPT_LIMIT,
    )
    healthy = np.where(branch == 2, share["Popt"] < limit, share["Pmat"] > limit)
    only_optimal_fish = share["Popt"] > 1 - ROUNDING
    answer = np.select([only_optimal_fish, healthy], [0.0, 1.0], -1.0)
    return CopePunt(answer, branch, limit)


def samples_by_year(data: LengthFrequencies) -> dict[Year, Booleans]:
    """Which samples belong to each year, the earliest first."""
    if not data.dated:
        return {ALL_YEARS: np.ones(len(data.counts), dtype=bool)}
    years = data.times.astype(int)
    return {int(year): years == year for year in np.unique(years)}


def columns_of(rows: Sequence[Row]) -> dict[str, NDArray[np.generic]]:
    """Rows of a table as the columns that a `Result` holds."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@either_case
@in_float64
def indicators(
    data: LengthFrequencies,
    growth: Fit | Curve,
    *,
    m: Quantity | None = None,
    maturity: Maturity | None = None,
    weight: Weight | None = None,
    seed: int = 0,
) -> Result:
    """The length-based indicators of ICES (2018) and Froese (2004), for each calendar year.

    They assume a steady state, and a gear that holds large fish. The intervals carry the
    uncertainty of the inputs, and not that of sampling the catch.

    Parameters
    ----------
    data
        Length frequencies, from `read`. One undated sample is enough.
    growth
        A fit, a posterior, or a curve such as ``Growth(Linf=42, K=0.5)``, in the data's unit. The
        uncertainty of a fit's draws, or of a curve whose fields are arrays, reaches the intervals.
    m
        Natural mortality per year: a number, a 95% range ``(low, high)``, an array of draws, a
        NumPyro prior, or a result that has it. By default 1.5 K.
    maturity
        The length at which half are mature, or that and the one at 95%. By default it is predicted
        from Linf (Froese & Binohlan 2000).
    weight
        ``(a, b)`` of ``W = a L ** b``, or a result of `length_weight`. By default b is 3.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        The latest year's indicators. ``table`` has a row for each year and indicator: its
        ``value``, ``low`` and ``high``, the ``reference`` in words, and a ``light``. That is
        "green" if the reference is met, "red" if not, and "amber" if the 95% interval spans it.
        Pobj's light is that of Cope & Punt's (2009) rule. ``tables["lengths"]`` has the lengths
        behind the ratios.
    """
    require_frequencies(data)
    unit = unit_of(growth, data.unit)
    curve = growth_draws(growth)
    require_fish_below(data, curve.point.Linf)
    count = len(curve.draws.K)
    ogive, maturity_warnings = maturity_draws(maturity, curve, unit, seed)
    power, weight_warnings = weight_draws(weight, count)
    assumptions = maturity_warnings + weight_warnings
    if m is None:
        M_over_K = np.full(1 + count, DEFAULT_M_OVER_K)
        text = (
            f"M/K is taken to be exactly {DEFAULT_M_OVER_K}, as ICES does, though stocks differ "
            "widely. Lopt and LFM depend on it. Give M if you know it."
        )
        assumptions.insert(0, caution("m_over_k_assumed", text))
    else:
        M_over_K = np.append(*quantity("M", m, count, seed)) / bertalanffy(curve.joined).K
    biology = curve.joined.Linf, M_over_K, ogive.joined.L50, power.joined.b
    usable = np.isfinite(biology).all(axis=0)
    if not usable[0] or not usable[1:].any():
        raise InputError("no draw has both a growth curve and a mortality. Check the inputs.")

    counts = data.counts.copy()
    counts[:, data.span.stop :] = 0
    years = {year: rows for year, rows in samples_by_year(data).items() if counts[rows].any()}
    table: list[Row] = []
    table_of_lengths: list[Row] = []
    for year, rows in years.items():  # the last of which is the result's own
        catch = counts[rows].sum(axis=0)
        lengths = catch_lengths(data.edges, catch, *biology)
        found = catch_indicators(data.midpoints, catch, lengths)
        table += [{"year": year} | row for row in _rows(found, lengths, usable)]
        table_of_lengths.append({"year": year} | {name: one[0] for name, one in lengths.items()})
    draws = {name: np.where(usable, values, np.nan)[1:] for name, values in found.items()}
    optional = {"m": m, "maturity": maturity, "weight": weight}
    assumed = [name for name, given in optional.items() if given is None]
    return Result(
        title="Length-based indicators" + (f", {year}" if data.dated else ""),
        unit=unit,
        estimate={name: values[0] for name, values in found.items()},
        interval=intervals(draws),
        draws=draws,
        warnings=(*_year_warnings(data, years), *_length_warnings(data), *assumptions),
        settings={"M_over_K": M_over_K[0], "assumed": assumed, "seed": seed},
        columns=columns_of(table),
        details={"lengths": columns_of(table_of_lengths)},
    )


def _rows(found: dict[str, ByDraw], lengths: dict[str, ByDraw], usable: Booleans) -> Iterator[Row]:
    """Each indicator of one year, with its light."""
    for name, values in found.items():
        low, high = np.quantile(values[usable][1:], [0.025, 0.975])
        if name == "Pobj":
            rule = cope_punt(found, lengths["Lmat"] / lengths["Lopt"])
            worst, best = np.quantile(rule.answer[usable][1:], [0.025, 0.975])
            reference, passes, fails = _rule_in_words(rule), worst == 1, best == -1
        else:
            limit = REFERENCES[name]
            reference = f"{limit:g} or more" if name == MAY_EQUAL else f"above {limit:g}"
            limit += -ROUNDING if name == MAY_EQUAL else ROUNDING
            passes, fails = low > limit, high <= limit
        light = "green" if passes else "red" if fails else "amber"
        numbers = {"indicator": name, "value": values[0], "low": low, "high": high}
        yield numbers | {"reference": reference, "light": light}


def _rule_in_words(rule: CopePunt) -> str:
    """The test that Cope & Punt's rule applies at the central values."""
    answer, branch, limit = (values[0] for values in rule)
    if answer == 0:
        return "none, as Popt is 1"
    if branch == 2:
        return f"Popt below {limit:g}, as Pobj is 2"
    return f"Pmat above {limit:g}, as Pobj is {'below 1' if branch == 0 else 'from 1 to 2'}"


def _year_warnings(data: LengthFrequencies, years: Mapping[Year, Booleans]) -> list[ResultWarning]:
    warnings = []
    sizes = data.sample_sizes
    if small := [year for year, rows in years.items() if sizes[rows].sum() < FEWEST_FISH]:
        when = f" in {listing(small)}" if data.dated else ""
        text = (
            f"Under {FEWEST_FISH} fish were measured{when}, so chance alone can change a light. "
            "The indicators' intervals leave that out."
        )
        warnings.append(caution("few_fish", text))
    if not data.dated or is_annual(data):
        return warnings
    if partial := [year for year, rows in years.items() if not _covers_year(data, year, rows)]:
        text = (
            f"The samples cover only part of the year in {listing(partial)}. Growth and "
            "recruitment change the lengths with the season, which can bias the indicators."
        )
        warnings.append(caution("partial_year", text))
    return warnings


def _covers_year(data: LengthFrequencies, year: Year, rows: Booleans) -> bool:
    """Whether its samples are from enough months, and those are not all in one season."""
    return is_whole_year(data, int(year)) and bool(np.ptp(data.times[rows]) >= WHOLE_YEAR)


def _length_warnings(data: LengthFrequencies) -> list[ResultWarning]:
    end = data.span.stop
    if data.counts[:, end:].any():
        text = (
            f"Fish longer than {data.edges[end]:g} lie far beyond all the rest, and may be typing "
            "errors. The indicators leave them out."
        )
        return [caution("outlying_lengths", text)]
    if data.plus_group and data.counts[:, -1].any():
        text = (
            f"Fish of the plus group count as {data.midpoints[-1]:g} long, so the indicators of "
            "large fish and of mean length may be too low."
        )
        return [caution("plus_group_hides_lengths", text)]
    return []
