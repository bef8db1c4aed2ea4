"""The scenarios of a study file, checked and with their defaults filled in."""

import math
from collections.abc import Collection
from pathlib import Path

from lfbayes.arguments import either
from lfbayes.errors import InputError, require_finite
from lfbayes.results.storage import load
from lfbayes.studies.calibration import CALIBRATION_KEYS, calibration_scenario
from lfbayes.studies.gears import GEAR_KEYS
from lfbayes.studies.stocks import NOT_DRAWN, RATIOS, SAMPLING, STOCK, Table
from lfbayes.studies.user_code import check_name

POSTERIOR_DRAWS = 500  # at most so many are kept, since study.json stores them
# A fit's names for what `Stock` calls otherwise.
FROM_FIT = {"schooling_sd": "schooling", "pulse_share": "second_share", "pulse_lag": "second_lag"}


def read_scenarios(table: Table, folder: Path) -> dict[str, Table]:
    """Each scenario of a study file that lies in ``folder``."""
    if not (isinstance(table.get("scenarios"), dict) and table["scenarios"]):
        raise InputError("scenarios is missing. Add at least one table such as [scenarios.base].")
    defaults = _scenario(table.get("defaults", {}), "defaults", folder)
    scenarios = {}
    for name, own in table["scenarios"].items():
        place = f"scenarios.{name}"
        if isinstance(own, dict) and "simulator" in own:
            scenarios[name] = _own_simulator(own, place)
        elif isinstance(own, dict) and "calibrate" in own:
            require_known_keys(own, CALIBRATION_KEYS, f"{place}.")
            scenarios[name] = calibration_scenario(own, place, folder)
        else:
            scenarios[name] = _with_defaults(_scenario(own, place, folder), defaults)
    if defaults and all(one.keys() & {"simulator", "calibrate"} for one in scenarios.values()):
        raise InputError(
            "every scenario has a simulator or calibrates, and so takes no defaults. Drop them."
        )
    return scenarios


def require_known_keys(table: Table, keys: Collection[str], prefix: str = "") -> None:
    """Refuse any other key, naming it after ``prefix``."""
    for key in table:
        if key not in keys:
            raise InputError(f"the key {prefix}{key} is unknown. Choose from: {', '.join(keys)}.")


def _own_simulator(table: Table, place: str) -> Table:
    check_name(table["simulator"], f"{place}.simulator")
    if others := [key for key in table if key != "simulator"]:
        raise InputError(f"{place} has a simulator, which decides all else. Drop {others[0]}.")
    return table


def _quantity(key: str) -> str:
    """What a key sets: M for both ``M`` and ``M_over_K``."""
    return key.partition("_over_")[0]


def _with_defaults(own: Table, defaults: Table) -> Table:
    """A scenario's own M replaces the default M_over_K, and so for every ratio."""
    given = set(map(_quantity, own))
    return {key: value for key, value in defaults.items() if _quantity(key) not in given} | own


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
    require_known_keys(table, keys, f"{place}.")
    for key, setting in table.items():
        if key != _quantity(key) and _quantity(key) in table:
            raise InputError(f"{place} has both {_quantity(key)} and {key}. Drop one.")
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
        advice = either(python="Save the result of sample.", command="Use sample --save.")
        raise InputError(
            f"{place}.posterior must hold draws of von Bertalanffy growth from lengths. {advice}"
        )
    thinned = {}
    for fitted_name, values in draws.items():
        name = FROM_FIT.get(fitted_name, fitted_name)
        if name in (*STOCK, "Z"):
            thinned[name] = values[:: math.ceil(len(values) / POSTERIOR_DRAWS)].tolist()
    return thinned
