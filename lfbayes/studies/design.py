"""A study file, read and checked without running any code that it names."""

import json
import math
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from lfbayes.arguments import command_line, either
from lfbayes.errors import InputError, require_choice, require_finite, require_whole
from lfbayes.files import PathLike
from lfbayes.limits import MOST
from lfbayes.results.storage import load
from lfbayes.studies import estimators, stocks
from lfbayes.studies.calibration import CALIBRATION_KEYS, calibration_scenario, likelihood_of
from lfbayes.studies.estimators import Contender, check_name, checked_names, estimator
from lfbayes.studies.stocks import GEAR_KEYS, KEYS, NOT_DRAWN, STOCK, Table, stable_hash

VERSION = 1
TOP_KEYS = (
    "format_version", "seed", "first_seed", "replicates", "methods", "quantities", "tables",
    "defaults", "scenarios",
)  # fmt: skip
USUAL_QUANTITIES = ("Linf", "K", "Z")
QUANTITIES = (*USUAL_QUANTITIES, "L50", "M", "SPR")  # all above 0, since errors are relative
CHECKED_REPLICATES = 200  # of each scenario, drawn in advance to find impossible stocks early
SEED_LIMIT = 2**31  # a fit's seed must fit a 32-bit integer

POSTERIOR_DRAWS = 500  # at most so many are kept, since study.json stores them
# A fit's names for what `Stock` calls otherwise.
FROM_FIT = {"schooling_sd": "schooling", "pulse_share": "second_share", "pulse_lag": "second_lag"}


class Design(NamedTuple):
    """Scenarios, with their defaults filled in, by methods by replicates."""

    seed: int
    in_turn: bool  # whether the stocks' seeds count up from ``seed``, and every fit's is 0
    replicates: int
    methods: dict[str, Contender | str]  # a user's is only its name, until `with_code`
    scenarios: dict[str, Table]
    quantities: tuple[str, ...]
    tables: str | None  # the name of the user's function

    def stock_seed(self, scenario: str, replicate: int) -> int:
        """It leaves out the method, so that all methods meet the same stocks."""
        if self.in_turn:
            return self.seed + replicate
        return stable_hash(self.seed, scenario, replicate)

    def fit_seed(self, scenario: str, replicate: int, method: str) -> int:
        """The seed of one fit."""
        if self.in_turn:
            return 0
        return stable_hash(self.seed, scenario, replicate, method) % SEED_LIMIT

    def with_code(self) -> "Design":
        """The same design, once all the code that it names has been imported."""
        simulators = [scenario.get("simulator") for scenario in self.scenarios.values()]
        for name in filter(None, [*simulators, self.tables]):
            estimators.import_function(name)
        methods: dict[str, Contender | str] = {}
        calibrates = any("calibrate" in scenario for scenario in self.scenarios.values())
        for name, method in self.methods.items():
            methods[name] = likelihood_of(estimator(method)) if calibrates else estimator(method)
        return self._replace(methods=methods)


def read_design(path: PathLike) -> Design:
    """A study's TOML file, checked whole. docs/studies.md describes it."""
    try:
        table = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). Check the name.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"it is not valid TOML: {error}.") from None
    folder = Path(path).parent
    _require_known_keys(table, TOP_KEYS)
    if (version := table.get("format_version")) != VERSION:
        found = "missing" if version is None else json.dumps(version, default=str)
        raise InputError(
            f"format_version is {found}. Begin with format_version = {VERSION}, without quotes, or "
            "upgrade lfbayes."
        )
    if "replicates" not in table:
        raise InputError("replicates is missing. Write replicates = 50 above every [table].")
    require_whole(1, replicates=table["replicates"])
    if (replicates := table["replicates"]) > MOST["replicates"]:
        raise InputError(f"replicates may be at most {MOST['replicates']:,}, not {replicates:,}.")
    if "tables" in table:
        check_name(table["tables"], "tables")
    if {"seed", "first_seed"} <= table.keys():
        raise InputError("seed and first_seed each decide the stocks. Drop one.")
    in_turn = "first_seed" in table
    seed = table.get("first_seed", table.get("seed", 0))
    require_whole(0, **{"first_seed" if in_turn else "seed": seed})
    names = checked_names(table.get("methods"), "methods", '["likelihood", "elefan"]')
    methods = {name: _method(name, folder) for name in names}
    scenarios = _scenarios(table, folder)
    quantities = checked_names(
        table.get("quantities", USUAL_QUANTITIES), "quantities", '["K", "Z"]'
    )
    for name in quantities:
        require_choice("a quantity", name, QUANTITIES)
    if (fits := replicates * len(scenarios) * len(methods)) > MOST["fits"]:
        raise InputError(
            f"replicates x scenarios x methods come to {fits:,} fits, and a study may have at most "
            f"{MOST['fits']:,}. Use fewer replicates, or divide it into several studies."
        )
    tables = table.get("tables")
    design = Design(seed, in_turn, replicates, methods, scenarios, tuple(quantities), tables)
    _check_stocks(design)
    return design


def _method(name: str, folder: Path) -> Contender | str:
    if estimators.names_code(name):
        check_name(name, "methods")
        return name
    return estimator(str(folder / name) if name.endswith(".toml") else name)


def _check_stocks(design: Design) -> None:
    for name, scenario in design.scenarios.items():
        if "simulator" in scenario:
            continue
        if "SPR" in design.quantities:
            raise InputError(f"scenarios.{name} has no true SPR. Give it a simulator that adds it.")
        if "calibrate" in scenario:
            continue
        try:
            with command_line(False):  # a file's keys are spelt as Python's, and are not flags
                for replicate in range(min(design.replicates, CHECKED_REPLICATES)):
                    stocks.check_replicate(scenario, design.stock_seed(name, replicate))
        except InputError as error:
            raise InputError(f"in scenarios.{name}, {error}") from None


def _scenarios(table: Table, folder: Path) -> dict[str, Table]:
    """Each scenario of a study file that lies in ``folder``."""
    if not (isinstance(table.get("scenarios"), dict) and table["scenarios"]):
        raise InputError("scenarios is missing. Add at least one table such as [scenarios.base].")
    defaults = _scenario(table.get("defaults", {}), "defaults", folder)
    scenarios = {}
    for name, own in table["scenarios"].items():
        place = f"scenarios.{name}"
        if isinstance(own, dict) and "simulator" in own:
            check_name(own["simulator"], f"{place}.simulator")
            if others := [key for key in own if key != "simulator"]:
                raise InputError(
                    f"{place} has a simulator, which decides all else. Drop {others[0]}."
                )
            scenarios[name] = own
        elif isinstance(own, dict) and "calibrate" in own:
            _require_known_keys(own, CALIBRATION_KEYS, f"{place}.")
            scenarios[name] = calibration_scenario(own, place, folder)
        else:
            own = _scenario(own, place, folder)
            given = set(map(_quantity, own))  # its own M replaces a default M_over_K, and so on
            scenarios[name] = {k: v for k, v in defaults.items() if _quantity(k) not in given} | own
    if defaults and all(one.keys() & {"simulator", "calibrate"} for one in scenarios.values()):
        raise InputError(
            "every scenario has a simulator or calibrates, and so takes no defaults. Drop them."
        )
    return scenarios


def _require_known_keys(table: Table, keys: Collection[str], prefix: str = "") -> None:
    """Refuse any other key, naming it after ``prefix``."""
    for key in table:
        if key not in keys and key in TOP_KEYS:
            raise InputError(f"{prefix}{key} is in a table. Put it above every [table].")
        if key not in keys:
            raise InputError(f"the key {prefix}{key} is unknown. Choose from: {', '.join(keys)}.")


def _quantity(key: str) -> str:
    """What a key sets: M for both ``M`` and ``M_over_K``."""
    return key.partition("_over_")[0]


def _scenario(table: object, place: str, folder: Path) -> Table:
    """The checked table at ``place`` in the file, with the draws of any posterior that it names."""
    checked = _settings(table, place, KEYS)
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
        numbers = None if isinstance(setting, list | dict) else [setting]
    if not (isinstance(numbers, list) and numbers):
        raise InputError(f"{place} must be a number, [low, high] or {{ choice = [...] }}.")
    for number in numbers:
        require_finite(**{place: number})
    if isinstance(setting, list) and setting[0] > setting[1]:
        raise InputError(f"the range of {place} is reversed. Write {setting[::-1]}.")


def _posterior_draws(table: Table, place: str, folder: Path) -> dict[str, list[float]]:
    """Evenly thinned draws of Z and of the stock's parameters, from a scenario's saved fit."""
    fit = load(folder / str(table["posterior"]))
    draws = fit.draws
    if not {"Linf", "K", "t_anchor"} <= draws.keys() or fit.curve != "vbgf":
        advice = either(python="Save the result of sample.", command="Use sample --save.")
        raise InputError(
            f"{place}.posterior must hold draws of von Bertalanffy growth from lengths. {advice}"
        )
    named = {FROM_FIT.get(name, name): values for name, values in draws.items()}
    step = math.ceil(len(draws["K"]) / POSTERIOR_DRAWS)
    return {name: named[name][::step].tolist() for name in named if name in (*STOCK, "Z")}
