"""What other size limits, efforts and meshes would lead to, and which change is advised."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from operator import itemgetter
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.arrays import Floats, Integers
from lfbayes.errors import InputError
from lfbayes.parameters.keywords import checked_numbers, require_share
from lfbayes.results.draws import in_blocks
from lfbayes.results.glossary import percent
from lfbayes.results.tables import with_limits
from lfbayes.runtime.precision import in_float64
from lfbayes.status.fishery import FishedStock
from lfbayes.status.long_run import LongRun
from lfbayes.status.result import (
    SPR_TARGET,
    Advice,
    Status,
    described_change,
    split_of,
)
from lfbayes.status.selection import GearTable
from lfbayes.warning import ResultWarning, caution, note

EFFORTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.25, 1.5)  # as multiples of today's
SIZE_LIMITS = 12  # steps between round lengths, at most
FINEST_STEP = 0.01  # of Linf
HIGHEST_LIMIT = 0.75  # of Linf; above it hardly a fish could be landed
SAME_COST = 0.03  # of the catch; among changes so alike at first, long-run yield decides
CLEARLY_MORE = 0.2  # of today's catch; the extra cost at which two measures are preferred to one
MOST_CHOICES = 2500  # pairs of a size limit and an effort
BLOCK_OF_EFFORTS = 3000  # draws times efforts that are held in memory at once
ROUND_STEPS = np.array([1, 2, 2.5, 5, 10])  # between size limits, times a power of ten
GEAR_EFFORTS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25)  # as multiples of the gear's own today
MESHES = (1.0, 1.1, 1.2, 1.3, 1.5)


@in_float64
def advice(
    status: Status,
    *,
    target_spr: float = SPR_TARGET,
    size_limits: Sequence[float] | None = None,
    efforts: Sequence[float] = EFFORTS,
) -> Advice:
    """Spawning, yield and risk in the long run, for each size limit and effort.

    Fish under a size limit are taken to be spared, or to survive their release.

    Parameters
    ----------
    status
        From `stock_status`, or an assessment's ``parts["status"]``.
    target_spr
        The spawning potential ratio to aim for, between 0 and 1. A choice reaches it if its median
        SPR does. It is never less than the status's limit.
    size_limits
        The least lengths that may be landed. By default, round ones from first capture upwards.
    efforts
        Multiples of today's F. Today's effort, and no size limit, are always among the choices.

    Returns
    -------
    Advice
        ``table`` has each ``size_limit`` (0 for none) and ``effort``; ``SPR`` and
        ``relative_yield``, with their 95% limits; the ``risk`` that SPR is below its limit; and
        ``catch_at_first``, the share of today's yield that is left before the stock has responded.
        ``recommendation`` names the simplest change that reaches the target. That is a size limit
        alone or less effort alone, whichever yields more in the long run. A measure is passed over
        if it costs 20% of today's catch more, at first or in the long run, than the choice that
        costs least at first. If both are passed over, that choice is recommended.

    Examples
    --------
    >>> growth = lfbayes.Growth(Linf=42, K=0.5)
    >>> status = lfbayes.stock_status(
    ...     growth, z=(1.6, 1.9), m=(0.7, 0.8), selection=(14, 18), maturity=22, unit="cm"
    ... )
    >>> lfbayes.advice(status, size_limits=[20, 26], efforts=[1]).options["smallest"]["size_limit"]
    26.0
    """
    fishery = split_of(status).fishery
    goals = goals_for(status, target_spr)
    if size_limits is None:
        size_limits = round_limits(fishery.point)
    limits = np.union1d(checked_numbers("size_limits", size_limits, zero=True), [0.0])
    multiples = np.union1d(checked_numbers("efforts", efforts), [1.0])
    if len(limits) * len(multiples) > MOST_CHOICES:
        raise InputError(f"there can be {MOST_CHOICES:,} pairs of size limit and effort at most.")
    outcomes = partial(_outcomes, limits, multiples)
    draws = in_blocks(outcomes, fishery.draws, size=BLOCK_OF_EFFORTS // len(multiples))
    columns = {
        "size_limit": np.repeat(limits, len(multiples)),
        "effort": np.tile(multiples, len(limits)),
        **with_limits("SPR", draws["SPR"]),
        **with_limits("relative_yield", draws["relative_yield"]),
        "risk": (draws["SPR"] < status.limit_spr).mean(axis=0),
        "catch_at_first": np.median(draws["catch_at_first"], axis=0),
    }
    options = _options(pd.DataFrame(columns), goals.target)
    text = (
        "Advice is per recruit and for the long run. It takes recruitment as unchanged, and fish "
        "under a size limit as surviving."
    )
    recommendation = _recommendation(options, goals.target, status.unit)
    scope = note("advice_per_recruit", text)
    return goals.advice("Advice", columns, options, recommendation, scope)


class Goals(NamedTuple):
    """What advice on a status aims for."""

    status: Status
    target: float  # of SPR
    warnings: list[ResultWarning]

    def advice(
        self,
        title: str,
        columns: Mapping[str, Any],
        options: Mapping[str, Mapping[str, float]],
        recommendation: str,
        scope: ResultWarning,
        subject: str = "change",
        **settings: Any,
    ) -> Advice:
        """The result, which recommends nothing if the status has no verdict."""
        if self.status.verdict is None:
            recommendation = f"No {subject} is recommended, since the status has no verdict."
        return Advice(
            title=title,
            unit=self.status.unit,
            estimate={},
            columns=columns,
            options=options,
            recommendation=recommendation,
            warnings=(scope, *self.warnings),
            settings={"limit_spr": self.status.limit_spr, "target_spr": self.target, **settings},
        )


def goals_for(status: Status, target_spr: float) -> Goals:
    """A target under the limit is raised, since it would approve of what the verdict does not."""
    require_share(target_spr=target_spr)
    limit = status.limit_spr
    if target_spr >= limit:
        return Goals(status, target_spr, [])
    text = (
        f"The target of {target_spr:.0%} is under the limit of {limit:.0%}, so the advice aims for "
        f"the limit. To aim lower, lower {argument('limit_spr')} too."
    )
    return Goals(status, limit, [caution("option_unused", text)])


def round_limits(fishery: FishedStock) -> list[float]:
    """Round lengths, from first capture to where hardly a fish could be landed."""
    first = float(fishery.life.gear.L50)
    Linf = float(fishery.life.growth.Linf)
    last = max(HIGHEST_LIMIT * Linf, (first + Linf) / 2)
    least_step = max((last - first) / SIZE_LIMITS, FINEST_STEP * Linf)
    steps = ROUND_STEPS * 10 ** np.floor(np.log10(least_step))
    step = next(one for one in steps if one >= least_step)
    return [round(i * step, 6) for i in range(int(first // step), int(last / step + 1e-9) + 1)]


def _outcomes(limits: Floats, efforts: Floats, draws: FishedStock) -> dict[str, Floats]:
    """Each as (draws, choices), where the effort changes fastest. The first limit is none."""
    stock = LongRun(draws.life, draws.M)
    SPR, landed = stock.with_size_limits(np.outer(draws.F, efforts), limits)
    above = stock.yield_above(draws.F, limits)
    at_first = above[:, None] * efforts[:, None] / above[0]
    outcomes = {"SPR": SPR, "relative_yield": landed / above[0], "catch_at_first": at_first}
    return {name: values.reshape(-1, len(draws.F)).T for name, values in outcomes.items()}


def _options(table: pd.DataFrame, target: float) -> dict[str, dict[str, float]]:
    no_limit = table["size_limit"] == 0
    same_effort = table["effort"] == 1
    options = {"no change": table[no_limit & same_effort].iloc[0].to_dict()}
    if options["no change"]["SPR"] >= target:
        return options
    enough = (table["SPR"] >= target) & (table["effort"] <= 1)
    if not enough.any():
        return options
    kinds = {"effort alone": enough & no_limit, "size limit alone": enough & same_effort}
    alone = {name: _cheapest(table[rows]) for name, rows in kinds.items() if rows.any()}
    # Many pairs cost nearly the same, so which of them is the cheapest changes with the draws.
    cheapest = _cheapest(table[enough])
    simple = [row for row in alone.values() if _extra_cost(row, cheapest) <= CLEARLY_MORE]
    advised = max(simple, key=itemgetter("relative_yield"), default=cheapest)
    return options | alone | {"smallest": advised}


def _cheapest(rows: pd.DataFrame) -> dict[str, float]:
    """Of the choices that cost about the least at first, the one of highest yield."""
    cheap = rows[rows["catch_at_first"] >= rows["catch_at_first"].max() - SAME_COST]
    return cheap.loc[cheap["relative_yield"].idxmax()].to_dict()


def _extra_cost(row: Mapping[str, float], other: Mapping[str, float]) -> float:
    """How much less it catches than the other: at first or in the long run, whichever is worse."""
    return max(other[name] - row[name] for name in ("catch_at_first", "relative_yield"))


def _recommendation(
    options: Mapping[str, Mapping[str, float]], target: float, unit: str | None
) -> str:
    goal = f"the target of {target:.0%} of natural spawning"
    today = options["no change"]
    if today["SPR"] >= target:
        return (
            f"At the central estimate, today's fishing meets {goal}, so no change is needed; the "
            f"risk of being under the limit is {percent(today['risk'])}."
        )
    if "smallest" not in options:
        return f"None of the size limits and efforts that were tried reaches {goal}."
    best = options["smallest"]
    return (
        f"The simplest change that reaches {goal} is {described_change(best, unit)}. It costs "
        f"{1 - best['catch_at_first']:.0%} of the catch at first; in the long run yield would be "
        f"{best['relative_yield']:.0%} of today's ({best['relative_yield_low']:.0%} to "
        f"{best['relative_yield_high']:.0%}), and the risk of being under the limit "
        f"would be {percent(best['risk'])}."
    )


@in_float64
def advice_by_gear(
    status: Status,
    *,
    target_spr: float = SPR_TARGET,
    efforts: Sequence[float] = GEAR_EFFORTS,
    meshes: Sequence[float] = MESHES,
) -> Advice:
    """Spawning, yield and risk in the long run, were one gear's effort or mesh to change.

    Parameters
    ----------
    status
        From `stock_status`, for a fit to data with gears.
    target_spr
        The spawning potential ratio to aim for, between 0 and 1. A choice reaches it if its median
        SPR does. It is never less than the status's limit.
    efforts
        Multiples of the gear's F today. At 0 the gear is closed, which shows its impact.
    meshes
        Multiples of its mesh or hook size. The lengths that it takes move in proportion.

    Returns
    -------
    Advice
        ``table`` has each ``gear``, ``effort`` and ``mesh``; ``SPR``, the ``relative_yield`` of all
        gears and the gear's own ``share_of_yield``, with their 95% limits; and the ``risk`` that
        SPR is below its limit. ``options`` has each gear's least change that reaches the target.
    """
    draws = split_of(status).fishery.draws
    goals = goals_for(status, target_spr)
    names = status.settings.get("gears", ())
    if not names:
        raise InputError("this status has no gears. Read the data with `gears`, and fit again.")
    multiples = np.union1d(checked_numbers("efforts", efforts, zero=True), [1.0])
    sizes = np.union1d(checked_numbers("meshes", meshes), [1.0])
    fishing = np.flatnonzero(draws.life.gear.parts.any(axis=0))
    if len(fishing) * len(multiples) * len(sizes) > MOST_CHOICES:
        raise InputError(f"there can be {MOST_CHOICES:,} choices of gear, effort and mesh at most.")
    gear, effort, mesh = map(np.array, zip(*product(fishing, multiples, sizes), strict=True))
    outcomes = in_blocks(partial(_gear_outcomes, fishing, multiples, sizes), draws)
    columns = {"gear": np.array(names)[gear], "effort": effort, "mesh": mesh}
    for name in ("SPR", "relative_yield", "share_of_yield"):
        columns |= with_limits(name, outcomes[name])
    columns["risk"] = (outcomes["SPR"] < status.limit_spr).mean(axis=0)
    options, recommendation = _least_changes(pd.DataFrame(columns), goals.target)
    text = "A change of mesh is taken to keep the gear's F on the lengths that it takes best."
    scope = note("advice_per_recruit", text)
    return goals.advice("Advice by gear", columns, options, recommendation, scope)


def _gear_outcomes(
    gears: Integers, efforts: Floats, meshes: Floats, draws: FishedStock
) -> dict[str, Floats]:
    """Each as (draws, choices), where the mesh changes fastest, and then the effort."""
    stock = LongRun(draws.life, draws.M)
    table = cast(GearTable, draws.life.gear)
    F = stock.selectivity * draws.F
    today = stock.yield_above(draws.F, np.zeros(1))
    rows = []
    for gear in gears:
        own_F = table.parts[:, gear] * draws.F
        curves = {mesh: stock.mean_of(table.alone(gear, mesh).at) for mesh in meshes}
        other_F = np.maximum(F - own_F * curves[1], 0)
        rates = np.outer(own_F, efforts)
        for curve in curves.values():
            per_year = [curve * stock.weight, other_F * stock.weight, stock.eggs]
            own, others, eggs = stock.summed(per_year, rates, curve, other_F)
            own = own.mean(axis=1) * rates.T
            landed = own + others.mean(axis=1)
            share = own / np.where(landed > 0, landed, 1)
            rows.append((stock.spawning_ratio(eggs), landed / today, share))
    by_choice = np.reshape(rows, (len(gears), len(meshes), 3, len(efforts), -1))
    columns = by_choice.transpose(2, 4, 0, 3, 1).reshape(3, len(draws.F), -1)
    return dict(zip(("SPR", "relative_yield", "share_of_yield"), columns, strict=True))


def _least_changes(table: pd.DataFrame, target: float) -> tuple[dict[str, dict[str, float]], str]:
    """For each gear, the most effort that reaches the target, with the least change of mesh."""
    if (table.query("effort == 1 and mesh == 1")["SPR"] >= target).all():
        return {}, "No gear need change."
    options = {}
    phrases = []
    for gear, rows in table.groupby("gear", sort=False):
        enough = rows[(rows["SPR"] >= target) & (rows["effort"] <= 1)]
        if enough.empty:
            continue
        most = enough[enough["effort"] == enough["effort"].max()]
        row = most.loc[(most["mesh"] - 1).abs().idxmin()]
        options[str(gear)] = row.drop("gear").to_dict()
        phrases.append(f"{gear} would need {_described(row['effort'], row['mesh'])}")
    if not options:
        return {}, "No change in one gear alone reaches the target."
    return options, f"To reach the target by changing one gear alone, {'; or '.join(phrases)}."


def _described(effort: float, mesh: float) -> str:
    if effort == 0:
        return "to close"
    parts = [] if effort == 1 else [f"{1 - effort:.0%} less effort"]
    if mesh != 1:
        parts.append(f"a mesh or hook {abs(mesh - 1):.0%} {'larger' if mesh > 1 else 'smaller'}")
    return " and ".join(parts)
