"""A study's specification, and the simulated stock of each scenario and replicate."""

import hashlib
import math
import re
import tomllib
from collections.abc import Collection
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lfbayes.data.simulator import DEFAULT_M_OVER_K, Simulation, Stock, simulate
from lfbayes.data.simulator.fishing import fleets_of
from lfbayes.errors import InputError, require_finite, require_whole
from lfbayes.files import PathLike
from lfbayes.results.storage import load
from lfbayes.studies.estimators import estimator
from lfbayes.studies.gears import GEAR_KEYS, gears_from

type Table = dict[str, Any]  # as TOML gives it
type Setting = float | list[float] | dict[str, list[float]]  # fixed, [low, high], or a choice

VERSION = 1
KEYS = ("format_version", "seed", "replicates", "methods", "defaults", "scenarios")
CHECKED_REPLICATES = 200  # of each scenario, drawn in advance to find impossible stocks early
POSTERIOR_DRAWS = 500  # at most so many are kept, since study.json stores them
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
DEFAULT_MONTHS = 12  # as in `simulate`
# A fit's names for what `Stock` calls otherwise.
FROM_FIT = {"schooling_sd": "schooling", "pulse_share": "second_share", "pulse_lag": "second_lag"}


class Design(NamedTuple):
    """Scenarios, with their defaults filled in, by methods by replicates."""

    seed: int
    replicates: int
    methods: dict[str, Any]
    scenarios: dict[str, Table]


def read_design(path: PathLike) -> Design:
    """A study's TOML file, checked whole. docs/studies.md describes it."""
    table = _read_toml(path)
    folder = Path(path).parent
    _require_known_keys(table, KEYS)
    if table.get("format_version") != VERSION:
        raise InputError(
            f"format_version must be {VERSION}. Begin with format_version = {VERSION}, or upgrade "
            "lfbayes."
        )
    seed = table.get("seed", 0)
    require_whole(0, seed=seed)
    require_whole(1, replicates=table.get("replicates"))
    design = Design(seed, table["replicates"], _methods(table, folder), _scenarios(table, folder))
    _check_stocks(design)
    return design


def stable_hash(*parts: str | int) -> int:
    """A number that depends only on ``parts``, in every process and run: a task's seed."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:6])


def safe_name(name: str) -> str:
    """A file name that no other name shares."""
    readable = re.sub(r"[^A-Za-z0-9]+", "_", name)[:40]
    return f"{readable}-{stable_hash(name) % 16**6:06x}"


def simulate_replicate(scenario: Table, seed: int) -> Simulation:
    """One replicate's data and truth. Every method gets the same."""
    stock, sampling = draw_replicate(scenario, seed)
    return simulate(stock, seed=seed, **sampling)


def draw_replicate(scenario: Table, seed: int) -> tuple[Stock, Table]:
    """A replicate's stock, and its sampling design as arguments of `simulate`."""
    values: dict[str, float] = {}
    if draws := scenario.get("posterior"):
        row = stable_hash(seed, "posterior") % len(draws["K"])
        values = {name: column[row] for name, column in draws.items()}
    values |= _draw_settings(scenario, seed)
    values = _without_ratios(_without_total_mortality(values))
    sampling = {name: values.pop(name) for name in SAMPLING if name in values}
    for name in ("months", "fish", "every"):
        if name in sampling:
            sampling[name] = round(sampling[name])
            require_whole(1, **{name: sampling[name]})
    stock, fishing = _draw_fishing(Stock(**values), scenario, seed)
    years = range(1, math.ceil(sampling.get("months", DEFAULT_MONTHS) / 12) + 1)
    fleets_of(stock, fishing.get("gears"), fishing.get("effort"), years)  # refuses what cannot be
    return stock, sampling | fishing


def _draw_fishing(stock: Stock, scenario: Table, seed: int) -> tuple[Stock, Table]:
    """The gears and effort as arguments of `simulate`, and the stock less any F that gears take."""
    effort = scenario.get("effort")
    if "gears" not in scenario:
        return stock, {} if effort is None else {"effort": effort}
    tables = scenario["gears"]
    drawn = {name: _draw_settings(table, seed, name) for name, table in tables.items()}
    return replace(stock, F=None), {
        "gears": gears_from(drawn, stock.truth),
        "effort": {name: table.get("effort", effort) for name, table in tables.items()},
    }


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


def _without_total_mortality(values: dict[str, float]) -> dict[str, float]:
    """A posterior's Z as M and F. Lengths do not split it, so M comes from the specification."""
    values = dict(values)
    if "Z" in values:
        Z = values.pop("Z")
        values.setdefault("M", min(values.pop("M_over_K", DEFAULT_M_OVER_K) * values["K"], Z))
        values.setdefault("F", max(Z - values["M"], 0))
    return values


def _without_ratios(values: dict[str, float]) -> dict[str, float]:
    """Each ratio replaced by its numerator. The denominator may be one of `Stock`'s defaults."""
    values = dict(values)
    for ratio, (numerator, denominator) in RATIOS.items():
        if ratio in values:
            # L95 is no denominator, and might be refused beside an L50 that is not yet set.
            known = {key: values[key] for key in STOCK if key in values.keys() - {numerator, "L95"}}
            values[numerator] = values.pop(ratio) * Stock(**known).truth[denominator]
    return values


def _read_toml(path: PathLike) -> Table:
    try:
        return tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). Check the name.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"it is not valid TOML: {error}.") from None


def _require_known_keys(table: Table, keys: Collection[str], prefix: str = "") -> None:
    for key in table:
        if key not in keys:
            raise InputError(f"the key {prefix}{key} is unknown. Choose from: {', '.join(keys)}.")


def _methods(table: Table, folder: Path) -> dict[str, Any]:
    names = table.get("methods")
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise InputError('methods must be a list of names, such as ["likelihood", "elefan"].')
    return {
        name: estimator(str(folder / name) if name.endswith(".toml") else name) for name in names
    }


def _scenarios(table: Table, folder: Path) -> dict[str, Table]:
    if not (isinstance(table.get("scenarios"), dict) and table["scenarios"]):
        raise InputError("scenarios is missing. Add at least one table such as [scenarios.base].")
    defaults = _scenario(table.get("defaults", {}), "defaults", folder)
    return {
        name: defaults | _scenario(own, f"scenarios.{name}", folder)
        for name, own in table["scenarios"].items()
    }


def _check_stocks(design: Design) -> None:
    for name, scenario in design.scenarios.items():
        try:
            for replicate in range(min(design.replicates, CHECKED_REPLICATES)):
                draw_replicate(scenario, stable_hash(design.seed, name, replicate))
        except InputError as error:
            raise InputError(f"in scenarios.{name}, {error}") from None


def _scenario(table: object, place: str, folder: Path) -> Table:
    """The checked table at ``place`` in the file, with the draws of any posterior that it names."""
    checked = _settings(table, place, [*STOCK, *RATIOS, *SAMPLING, *NOT_DRAWN])
    if "gears" in checked:
        if not (isinstance(checked["gears"], dict) and checked["gears"]):
            raise InputError(f"{place}.gears needs a table a gear, such as [{place}.gears.line].")
        for name, gear in checked["gears"].items():
            _settings(gear, f"{place}.gears.{name}", GEAR_KEYS)
    if "posterior" not in checked:
        return checked
    return checked | {"posterior": _posterior_draws(checked, place, folder)}


def _settings(table: object, place: str, keys: Collection[str]) -> Table:
    if not isinstance(table, dict):
        raise InputError(f"{place} must be a table. Write [{place}] on a line of its own.")
    _require_known_keys(table, keys, f"{place}.")
    for key, setting in table.items():
        if key not in NOT_DRAWN:
            _check_setting(setting, f"{place}.{key}")
    return table


def _check_setting(setting: object, place: str) -> None:
    if isinstance(setting, dict) and len(setting) == 1:
        numbers = setting.get("choice")
    elif isinstance(setting, list) and len(setting) == 2:
        numbers = setting
    else:
        numbers = [setting]
    if not (isinstance(numbers, list) and numbers):
        raise InputError(f"{place} must be a number, [low, high] or {{ choice = [...] }}.")
    for number in numbers:
        require_finite(**{place: number})
    if isinstance(setting, list):
        low, high = setting
        if low > high:
            raise InputError(f"the range of {place} is reversed. Write [{high}, {low}].")


def _posterior_draws(table: Table, place: str, folder: Path) -> dict[str, list[float]]:
    """Evenly thinned draws of Z and of the stock's parameters, from a scenario's saved fit."""
    fit = load(folder / str(table["posterior"]))
    draws = fit.draws
    if not {"Linf", "K", "t_anchor"} <= draws.keys() or fit.curve != "vbgf":
        raise InputError(
            f"{place}.posterior must hold draws of von Bertalanffy growth from lengths. Use "
            "sample --save."
        )
    thinned = {}
    for fitted_name, values in draws.items():
        name = FROM_FIT.get(fitted_name, fitted_name)
        if name in (*STOCK, "Z"):
            thinned[name] = values[:: math.ceil(len(values) / POSTERIOR_DRAWS)].tolist()
    return thinned
