"""What a change in one gear's effort or mesh would lead to, with the others as they are."""

from collections.abc import Sequence
from functools import partial
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from lfbayes.core import per_recruit as core
from lfbayes.errors import InputError
from lfbayes.parameters.keywords import checked_numbers
from lfbayes.results.draws import each_draw
from lfbayes.results.years import with_limits
from lfbayes.runtime.precision import in_float64
from lfbayes.status.advice import MOST_CHOICES, goals_for
from lfbayes.status.fishery import Fishery
from lfbayes.status.per_recruit import LifeHistory, by_class, of_both_sexes, schedule_of
from lfbayes.status.result import SPR_TARGET, Advice, Status, split_of
from lfbayes.warning import note

EFFORTS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25)  # as multiples of the gear's own today
MESHES = (1.0, 1.1, 1.2, 1.3, 1.5)


@in_float64
def advice_by_gear(
    status: Status,
    *,
    target_spr: float = SPR_TARGET,
    efforts: Sequence[float] = EFFORTS,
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
    goals, raised = goals_for(status, target_spr)
    names = status.settings.get("gears", ())
    if not names:
        raise InputError("this status has no gears. Read the data with `gears`, and fit again.")
    multiples = np.union1d(checked_numbers("efforts", efforts, zero=True), [1.0])
    sizes = np.union1d(checked_numbers("meshes", meshes), [1.0])
    fishing = np.flatnonzero(draws.life.gear.parameters["parts"].any(axis=0))
    if len(fishing) * len(multiples) * len(sizes) > MOST_CHOICES:
        raise InputError(f"there can be {MOST_CHOICES:,} choices of gear, effort and mesh at most.")
    choices = product(fishing, multiples, sizes)
    gear, effort, mesh = map(np.array, zip(*choices, strict=True))
    outcomes = each_draw(_outcomes, draws, gear, effort, mesh)
    columns = {"gear": np.array(names)[gear], "effort": effort, "mesh": mesh}
    for name in ("SPR", "relative_yield", "share_of_yield"):
        columns |= with_limits(name, outcomes[name])
    columns["risk"] = (outcomes["SPR"] < goals["limit_spr"]).mean(axis=0)
    options, recommendation = _least_changes(pd.DataFrame(columns), goals["target_spr"])
    if status.verdict is None:
        recommendation = "No change is recommended, since the status has no verdict."
    text = "A change of mesh is taken to keep the gear's F on the lengths that it takes best."
    return Advice(
        title="Advice by gear",
        unit=status.unit,
        estimate={},
        columns=columns,
        options=options,
        recommendation=recommendation,
        warnings=(note("advice_per_recruit", text), *raised),
        settings=goals,
    )


def _outcomes(draw: Fishery, gears: Array, efforts: Array, meshes: Array) -> dict[str, Array]:
    life, M, F = draw
    known = life.gear.parameters

    def outcome(life: LifeHistory, gear: Array, effort: Array, mesh: Array) -> dict[str, Array]:
        def taken(size: Array | float) -> Array:
            def curve(lengths: Array) -> Array:
                return jnp.interp(lengths / size, known["lengths"], known["curves"][gear])

            return known["parts"][gear] * by_class(curve, life)

        schedule = schedule_of(life)
        own = effort * taken(mesh)
        whole = jnp.maximum(schedule.selectivity - taken(1.0), 0) + own
        share = own / jnp.where(whole > 0, whole, 1)
        later = core.thompson_bell(schedule._replace(selectivity=whole, price=share), M, F)
        return later | {"today": core.thompson_bell(schedule, M, F)["yield"]}

    totals = of_both_sexes(
        lambda one: jax.vmap(partial(outcome, one))(gears, efforts, meshes), life
    )
    return {
        "SPR": totals["SPR"].clip(0, 1),
        "relative_yield": totals["yield"] / totals["today"],
        "share_of_yield": totals["value"] / jnp.where(totals["yield"] > 0, totals["yield"], 1),
    }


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
        nearest = enough.assign(change=(enough["mesh"] - 1).abs())
        row = enough.loc[
            nearest.sort_values(["effort", "change"], ascending=[False, True]).index[0]
        ]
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
