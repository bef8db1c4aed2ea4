"""The length-based indicators of ICES (2018) and Froese (2004), as traffic lights by year.

Fish lie at class midpoints.
"""

from collections.abc import Mapping, Sequence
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
    Uncertain,
    growth_draws,
    quantity,
    require_frequencies,
    unit_of,
)
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import Maturity, Weight, maturity_draws, weight_draws
from lfbayes.warning import ResultWarning, caution

type ByClass = Annotated[Floats, "classes"]
type ByDraw = Annotated[Floats, "draws"]

LARGEST_SHARE = 0.05  # of the fish, whose mean length is Lmax5
OPTIMAL_REACH = 0.1  # optimal lengths lie within this share of Lopt; mega-spawners lie above them
ROUNDING = 1e-9  # a sum of shares may be this far from its exact value

# Cope & Punt (2009) give each limit for fish that mature at 0.75 Lopt, and at 0.9 Lopt.
LATE_MATURITY = 0.825  # Lmat / Lopt, halfway between the two
PMAT_LIMITS_SMALL_FISH = (0.4, 0.25)  # where Pobj is below 1
PMAT_LIMITS_MATURE_FISH = (0.95, 0.9)  # where it is from 1 to 2
POPT_LIMIT = 0.65  # where it is 2

type Year = int | str

ALL_YEARS = "all"  # stands for the year of samples that have no date

DEFAULT_M_OVER_K = 1.5  # that of ICES
FEWEST_FISH = 200  # in a year; with fewer, the largest 5% are under ten fish
TAILS = (0.025, 0.975)


class Yardsticks(NamedTuple):
    """What the catch is measured against."""

    Linf: ByDraw
    M_over_K: ByDraw
    Lmat: ByDraw
    b: ByDraw  # the exponent of weight on length


def optimal_length(Linf: Floats, M_over_K: Floats) -> Floats:
    """Lopt, at which an unfished cohort weighs most."""
    return 3 * Linf / (3 + M_over_K)


def mean_length_at_f_equal_m(Linf: Floats, M_over_K: Floats, Lc: Floats) -> Floats:
    """LFM, the mean length above Lc that fishing at F = M would leave."""
    return (Linf + 2 * M_over_K * Lc) / (1 + 2 * M_over_K)


def catch_lengths(edges: Floats, counts: ByClass, biology: Yardsticks) -> dict[str, ByDraw]:
    """The lengths that describe one catch, and those that they are compared with."""
    midpoints = (edges[:-1] + edges[1:]) / 2
    shares = counts / counts.sum()
    density = counts / np.diff(edges)
    first = np.argmax(density >= (1 - ROUNDING) * density.max() / 2)
    weights = density * midpoints ** biology.b[:, None]
    each_draw = np.ones_like(biology.Linf)
    Lc = each_draw * midpoints[first]
    return {
        "Lc": Lc,
        "L25": each_draw * _percentile(midpoints, shares, 0.25),
        "Lmean": each_draw * np.average(midpoints[first:], weights=shares[first:]),
        "Lmaxy": midpoints[weights.argmax(axis=1)],
        "L95": each_draw * _percentile(midpoints, shares, 0.95),
        "Lmax5": each_draw * _mean_of_largest(midpoints, shares),
        "Lmat": biology.Lmat,
        "Lopt": optimal_length(biology.Linf, biology.M_over_K),
        "LFM": mean_length_at_f_equal_m(biology.Linf, biology.M_over_K, Lc),
        "Linf": biology.Linf,
    }


def ratios(length: dict[str, ByDraw]) -> dict[str, ByDraw]:
    """The ratios of ICES, from a catch's `catch_lengths`."""
    return {
        "Lc_over_Lmat": length["Lc"] / length["Lmat"],
        "L25_over_Lmat": length["L25"] / length["Lmat"],
        "Lmax5_over_Linf": length["Lmax5"] / length["Linf"],
        "L95_over_Linf": length["L95"] / length["Linf"],
        "Lmean_over_Lopt": length["Lmean"] / length["Lopt"],
        "Lmaxy_over_Lopt": length["Lmaxy"] / length["Lopt"],
        "Lmean_over_LFM": length["Lmean"] / length["LFM"],
    }


def proportions(
    midpoints: ByClass, counts: ByClass, Lmat: ByDraw, Lopt: ByDraw
) -> dict[str, ByDraw]:
    """Froese's shares of mature fish, optimal ones and mega-spawners, and their sum."""
    beyond_optimum = midpoints / Lopt[:, None] - 1
    chosen = {
        "Pmat": midpoints >= Lmat[:, None],
        "Popt": np.abs(beyond_optimum) <= OPTIMAL_REACH + ROUNDING,
        "Pmega": beyond_optimum > OPTIMAL_REACH + ROUNDING,
    }
    share = {name: classes @ counts / counts.sum() for name, classes in chosen.items()}
    return share | {"Pobj": share["Pmat"] + share["Popt"] + share["Pmega"]}


class CopePunt(NamedTuple):
    """Cope & Punt's rule for whether spawners exceed 40% of their unfished level."""

    answer: ByDraw  # 1 for yes, -1 for no, and 0 where the catch cannot tell
    branch: ByDraw  # Pobj rounded down. At 2 the rule looks at Popt, and below that at Pmat
    limit: ByDraw


def cope_punt(share: dict[str, ByDraw], Lmat_over_Lopt: ByDraw) -> CopePunt:
    """The rule, for a catch's `proportions`. Pobj tells which fish the gear takes."""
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


def _percentile(midpoints: ByClass, shares: ByClass, share: float) -> float:
    return float(midpoints[np.argmax(shares.cumsum() >= share - ROUNDING)])


def _mean_of_largest(midpoints: ByClass, shares: ByClass) -> float:
    """Only as much of the boundary class counts as makes up `LARGEST_SHARE`."""
    share_above = 1 - shares.cumsum()
    taken = np.clip(LARGEST_SHARE - share_above, 0, shares)
    return float(np.average(midpoints, weights=taken))


def samples_by_year(data: LengthFrequencies) -> dict[Year, Booleans]:
    """Which samples belong to each year, the earliest first."""
    if not data.dated:
        return {ALL_YEARS: np.ones(len(data.counts), dtype=bool)}
    years = data.times.astype(int)
    return {int(year): years == year for year in np.unique(years)}


def columns_of(rows: Sequence[Mapping[str, float | str]]) -> dict[str, NDArray[np.generic]]:
    """Rows of a table as the columns that a `Result` holds."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


class Reference(NamedTuple):
    """The value that a healthy stock's indicator exceeds."""

    limit: float
    words: str
    inclusive: bool = False

    def is_met(self, value: float) -> bool:
        if abs(value - self.limit) < ROUNDING:
            return self.inclusive
        return value > self.limit


NEAR_ONE = Reference(0.9, "above 0.9")
REFERENCES = {  # in the order in which they are shown; Pobj follows, under a rule of its own
    "Lc_over_Lmat": Reference(1.0, "above 1"),
    "L25_over_Lmat": Reference(1.0, "above 1"),
    "Pmat": NEAR_ONE,
    "Lmax5_over_Linf": Reference(0.8, "above 0.8"),
    "L95_over_Linf": Reference(0.8, "above 0.8"),
    "Pmega": Reference(0.3, "above 0.3"),
    "Lmean_over_Lopt": NEAR_ONE,
    "Lmaxy_over_Lopt": NEAR_ONE,
    "Popt": NEAR_ONE,
    "Lmean_over_LFM": Reference(1.0, "1 or more", inclusive=True),
}


class _Catch(NamedTuple):
    """What one year's catch shows. Each array has the central value first, and then the draws."""

    lengths: dict[str, Floats]
    indicators: dict[str, Floats]
    rule: CopePunt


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
    _check_scale(data, curve.point.Linf)
    biology, assumptions = _biology(curve, m, maturity, weight, unit, seed)
    usable = np.isfinite(biology).all(axis=0)
    if not usable[0] or not usable[1:].any():
        raise InputError("no draw has both a growth curve and a mortality. Check the inputs.")
    biology = Yardsticks(*(values[usable] for values in biology))

    counts = data.counts.copy()
    counts[:, data.span.stop :] = 0
    years = {year: rows for year, rows in samples_by_year(data).items() if counts[rows].any()}
    catches = {
        year: _measure(data, counts[rows].sum(axis=0), biology) for year, rows in years.items()
    }
    latest_year, latest = list(catches.items())[-1]
    names = [*REFERENCES, "Pobj"]
    draws = {name: _with_failed_draws(latest.indicators[name], usable) for name in names}
    optional = {"m": m, "maturity": maturity, "weight": weight}
    rows = [row for year, catch in catches.items() for row in _rows(year, catch)]
    lengths = [
        {"year": year} | {name: values[0] for name, values in catch.lengths.items()}
        for year, catch in catches.items()
    ]
    title = "Length-based indicators"
    return Result(
        title=f"{title}, {latest_year}" if data.dated else title,
        unit=unit,
        estimate={name: latest.indicators[name][0] for name in names},
        interval=intervals(draws),
        draws=draws,
        warnings=(*_year_warnings(data, years), *_length_warnings(data), *assumptions),
        settings={
            "M_over_K": biology.M_over_K[0],
            "assumed": [name for name, given in optional.items() if given is None],
            "seed": seed,
        },
        columns=columns_of(rows),
        details={"lengths": columns_of(lengths)},
    )


def _check_scale(data: LengthFrequencies, Linf: float) -> None:
    if data.quantile(0.5) > Linf:
        raise InputError(
            f"most fish are longer than Linf ({Linf:.4g}). Check the growth curve and its unit."
        )


def _biology(
    curve: Uncertain,
    m: Quantity | None,
    maturity: Maturity | None,
    weight: Weight | None,
    unit: str | None,
    seed: int,
) -> tuple[Yardsticks, list[ResultWarning]]:
    """The central values followed by the draws, and warnings about what had to be assumed."""
    count = len(curve.draws.K)
    ogive, maturity_warnings = maturity_draws(maturity, curve, unit, seed)
    power, weight_warnings = weight_draws(weight, count)
    warnings = [*maturity_warnings, *weight_warnings]
    if m is None:
        M_over_K = np.full(1 + count, DEFAULT_M_OVER_K)
        text = (
            f"M/K is taken to be exactly {DEFAULT_M_OVER_K}, as ICES does, though stocks differ "
            "widely. Lopt and LFM depend on it. Give M if you know it."
        )
        warnings.insert(0, caution("m_over_k_assumed", text))
    else:
        M = quantity("M", m, count, seed)
        K = np.append(bertalanffy(curve.point).K, bertalanffy(curve.draws).K)
        M_over_K = np.append(M.point, M.draws) / K
    biology = Yardsticks(
        Linf=np.append(curve.point.Linf, curve.draws.Linf),
        M_over_K=M_over_K,
        Lmat=np.append(ogive.point.L50, ogive.draws.L50),
        b=np.append(power.point.b, power.draws.b),
    )
    return biology, warnings


def _measure(data: LengthFrequencies, counts: Floats, biology: Yardsticks) -> _Catch:
    lengths = catch_lengths(data.edges, counts, biology)
    shares = proportions(data.midpoints, counts, lengths["Lmat"], lengths["Lopt"])
    rule = cope_punt(shares, lengths["Lmat"] / lengths["Lopt"])
    return _Catch(lengths, ratios(lengths) | shares, rule)


def _with_failed_draws(values: Floats, usable: Booleans) -> Floats:
    """The draws alone, with NaN for any that failed, so that they stay paired with the fit's."""
    paired = np.full(len(usable), np.nan)
    paired[usable] = values
    return paired[1:]


def _rows(year: Year, catch: _Catch) -> list[dict[str, float | str]]:
    def row(name: str, reference: str, light: str) -> dict[str, float | str]:
        low, high = _interval(catch.indicators[name])
        return {
            "year": year,
            "indicator": name,
            "value": catch.indicators[name][0],
            "low": low,
            "high": high,
            "reference": reference,
            "light": light,
        }

    rows = []
    for name, reference in REFERENCES.items():
        low, high = _interval(catch.indicators[name])
        light = _light(passes=reference.is_met(low), fails=not reference.is_met(high))
        rows.append(row(name, reference.words, light))
    worst, best = _interval(catch.rule.answer)
    light = _light(passes=worst == 1, fails=best == -1)
    return [*rows, row("Pobj", _rule_in_words(catch.rule), light)]


def _interval(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values[1:], TAILS)
    return low, high


def _light(*, passes: bool, fails: bool) -> str:
    if passes:
        return "green"
    return "red" if fails else "amber"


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
