"""The simulated stock of each scenario and replicate."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from lfbayes.data.simulator import DEFAULT_M_OVER_K, Gear, Simulation, Stock, simulate
from lfbayes.data.simulator.gear import fleets_of, require_sampling
from lfbayes.data.simulator.stock import Truth
from lfbayes.errors import InputError, require_positive, require_whole
from lfbayes.limits import require_count, require_total
from lfbayes.studies.estimators import import_function

type Table = dict[str, Any]  # as TOML gives it
type Setting = float | list[float] | dict[str, list[float]]  # fixed, [low, high], or a choice

STOCK = [part.name for part in fields(Stock)]
RATIOS = {  # a key, with the numerator that it sets and its denominator
    "M_over_K": ("M", "K"),
    "F_over_M": ("F", "M"),
    "L50_over_Linf": ("L50", "Linf"),
    "L95_over_L50": ("L95", "L50"),
    "L_escape_over_Linf": ("L_escape", "Linf"),
}
SAMPLING = ("months", "fish", "bin_width", "every", "missed")
NOT_DRAWN = ("posterior", "gears", "effort")  # keys that are no `Setting`
KEYS = (*STOCK, *RATIOS, *SAMPLING, *NOT_DRAWN)
USUAL_SAMPLING: Table = {"months": 12, "fish": 300, "every": 1, "missed": 0}  # as in `simulate`

LENGTHS = ("L50", "peak", "sd")
GEAR_KEYS = (
    "F_share", *LENGTHS, *(f"{name}_over_Linf" for name in LENGTHS), "L95", "L95_over_L50",
    "fish", "every", "missed", "effort",
)  # fmt: skip


def stable_hash(*parts: str | int) -> int:
    """A number that depends only on ``parts``, in every process and run: a task's seed."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:6])


def simulate_replicate(scenario: Table, seed: int) -> Simulation:
    """One replicate's data and truth. Every method gets the same."""
    if "simulator" in scenario:
        simulation = import_function(scenario["simulator"])(seed)
        if not isinstance(simulation, Simulation):
            raise InputError(
                f"{scenario['simulator']} returned a {type(simulation).__name__}. Let it return "
                "an lfbayes.Simulation."
            )
        return simulation
    stock, sampling = draw_replicate(scenario, seed)
    return simulate(stock, seed=seed, **sampling)


def draw_replicate(scenario: Table, seed: int) -> tuple[Stock, Table]:
    """A replicate's stock, and its sampling design as arguments of `simulate`."""
    values: dict[str, float] = {}
    if draws := scenario.get("posterior"):
        row = stable_hash(seed, "posterior") % len(draws["K"])
        values = {name: column[row] for name, column in draws.items()}
        if "Z" in values and scenario.keys() & {"M", "M_over_K"}:  # which then divides Z
            values.pop("M", None)
            values.pop("F", None)
    values |= _draw_settings(scenario, seed)
    if (Z := values.pop("Z", None)) is not None:  # a posterior's, which lengths do not split
        values.setdefault("M", min(values.pop("M_over_K", DEFAULT_M_OVER_K) * values["K"], Z))
        values.setdefault("F", max(Z - values["M"], 0))
    for ratio, (numerator, denominator) in RATIOS.items():
        if ratio in values:  # whose denominator may be one of the defaults
            # L95 is no denominator, and might be refused beside an L50 that is not yet set.
            known = {key: values[key] for key in STOCK if key in values.keys() - {numerator, "L95"}}
            values[numerator] = values.pop(ratio) * Stock(**known).truth[denominator]
    sampling = {name: values.pop(name) for name in SAMPLING if name in values}
    for name in ("months", "fish", "every"):
        if name in sampling:
            sampling[name] = round(sampling[name])
            require_whole(1, **{name: sampling[name]})
    stock, effort = Stock(**values), scenario.get("effort")
    if "gears" not in scenario:
        return stock, sampling | ({} if effort is None else {"effort": effort})
    tables = scenario["gears"]
    drawn = {name: _draw_settings(table, seed, name) for name, table in tables.items()}
    efforts = {name: table.get("effort", effort) for name, table in tables.items()}
    return replace(stock, F=None), sampling | {
        "gears": _gears(drawn, stock.truth),
        "effort": efforts,
    }


def check_replicate(scenario: Table, seed: int) -> None:
    """Refuse at once what `simulate` would."""
    stock, given = draw_replicate(scenario, seed)
    plan = USUAL_SAMPLING | given
    months = plan["months"]
    require_count(1, months=months)
    require_sampling(plan["fish"], plan["every"], plan["missed"])
    require_positive(bin_width=plan.get("bin_width", 1))
    years = range(1, math.ceil(months / 12) + 1)
    fleets = fleets_of(stock, plan.get("gears"), plan.get("effort"), years)
    measured = sum(
        (fleet.gear.fish or plan["fish"]) * math.ceil(months / (fleet.gear.every or plan["every"]))
        for fleet in fleets.values()
    )
    require_total("fish", measured, of=("fish", "months"))


def _draw_settings(table: Table, *place: str | int) -> dict[str, float]:
    return {
        name: _draw_setting(setting, np.random.default_rng(stable_hash(*place, name)))
        for name, setting in table.items()
        if name not in NOT_DRAWN
    }


def _draw_setting(setting: Setting, rng: np.random.Generator) -> float:
    if isinstance(setting, dict):
        choices = setting["choice"]
        return choices[rng.integers(len(choices))]
    if isinstance(setting, list):
        low, high = setting
        return rng.uniform(low, high)
    return setting


def _gears(drawn: Mapping[str, Mapping[str, float]], true: Truth) -> dict[str, Gear]:
    """Gears from their drawn settings. They divide the stock's F in proportion to ``F_share``."""
    shares = {name: values.get("F_share", 1) for name, values in drawn.items()}
    total = sum(shares.values())
    if min(shares.values()) < 0 or total == 0:
        raise InputError("every gear's F_share must be 0 or more, and at least one above 0.")
    gears = {}
    for name, values in drawn.items():
        try:
            gears[name] = _gear(values, true["F"] * shares[name] / total, true["Linf"])
        except InputError as error:
            raise InputError(f"for the gear {name}, {error}") from None
    return gears


def _gear(values: Mapping[str, float], F: float, Linf: float) -> Gear:
    settings: Table = {name: values.get(name) for name in (*LENGTHS, "L95", "missed")}
    settings |= {name: round(values[name]) for name in ("fish", "every") if name in values}
    for name in LENGTHS:
        if f"{name}_over_Linf" in values:
            settings[name] = values[f"{name}_over_Linf"] * Linf
    if "L95_over_L50" in values:
        settings["L95"] = values["L95_over_L50"] * (settings["L50"] or 0)
    return Gear(F=F, **settings)
