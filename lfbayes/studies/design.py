"""A study file, read and checked without running any code that it names."""

import json
import tomllib
from pathlib import Path
from typing import NamedTuple

from lfbayes.arguments import command_line
from lfbayes.errors import InputError, require_choice, require_whole
from lfbayes.files import PathLike
from lfbayes.limits import MOST
from lfbayes.studies.calibration import likelihood_of
from lfbayes.studies.estimators import Contender, estimator, names_code
from lfbayes.studies.scenarios import read_scenarios, require_known_keys
from lfbayes.studies.stocks import Table, check_replicate, stable_hash
from lfbayes.studies.user_code import check_name, import_function

VERSION = 1
KEYS = (
    "format_version", "seed", "first_seed", "replicates", "methods", "quantities", "tables",
    "defaults", "scenarios",
)  # fmt: skip
USUAL_QUANTITIES = ("Linf", "K", "Z")
QUANTITIES = (*USUAL_QUANTITIES, "L50", "M", "SPR")  # all above 0, since errors are relative
CHECKED_REPLICATES = 200  # of each scenario, drawn in advance to find impossible stocks early
SEED_LIMIT = 2**31  # a fit's seed must fit a 32-bit integer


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
            import_function(name)
        methods = {name: estimator(one) for name, one in self.methods.items()}
        if any("calibrate" in scenario for scenario in self.scenarios.values()):
            return self._replace(
                methods={name: likelihood_of(one) for name, one in methods.items()}
            )
        return self._replace(methods={**methods})


def read_design(path: PathLike) -> Design:
    """A study's TOML file, checked whole. docs/studies.md describes it."""
    table = _read_toml(path)
    folder = Path(path).parent
    require_known_keys(table, KEYS)
    if (version := table.get("format_version")) != VERSION:
        found = "missing" if version is None else json.dumps(version, default=str)
        raise InputError(
            f"format_version is {found}. Begin with format_version = {VERSION}, without quotes, or "
            "upgrade lfbayes."
        )
    require_whole(1, replicates=table.get("replicates"))
    if "tables" in table:
        check_name(table["tables"], "tables")
    design = Design(
        seed=_seed(table),
        in_turn="first_seed" in table,
        replicates=table["replicates"],
        methods=_methods(table, folder),
        scenarios=read_scenarios(table, folder),
        quantities=_quantities(table),
        tables=table.get("tables"),
    )
    _check_size(design)
    _check_stocks(design)
    return design


def _read_toml(path: PathLike) -> Table:
    try:
        return tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). Check the name.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"it is not valid TOML: {error}.") from None


def _seed(table: Table) -> int:
    if {"seed", "first_seed"} <= table.keys():
        raise InputError("seed and first_seed each decide the stocks. Drop one.")
    key = "first_seed" if "first_seed" in table else "seed"
    seed: int = table.get(key, 0)
    require_whole(0, **{key: seed})
    return seed


def _names(names: object, key: str, example: str) -> list[str]:
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise InputError(f"{key} must be a list of names, such as {example}.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{key} has {name} twice. Drop one.")
    return names


def _methods(table: Table, folder: Path) -> dict[str, Contender | str]:
    methods: dict[str, Contender | str] = {}
    for name in _names(table.get("methods"), "methods", '["likelihood", "elefan"]'):
        if names_code(name):
            check_name(name, "methods")
            methods[name] = name
        else:
            methods[name] = estimator(str(folder / name) if name.endswith(".toml") else name)
    return methods


def _quantities(table: Table) -> tuple[str, ...]:
    names = _names(table.get("quantities", [*USUAL_QUANTITIES]), "quantities", '["K", "Z"]')
    for name in names:
        require_choice("a quantity", name, QUANTITIES)
    return tuple(names)


def _check_size(design: Design) -> None:
    replicates = design.replicates
    if replicates > MOST["replicates"]:
        raise InputError(f"replicates may be at most {MOST['replicates']:,}, not {replicates:,}.")
    fits = replicates * len(design.scenarios) * len(design.methods)
    if fits > MOST["fits"]:
        raise InputError(
            f"replicates x scenarios x methods come to {fits:,} fits, and a study may have at most "
            f"{MOST['fits']:,}. Use fewer replicates, or divide it into several studies."
        )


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
                    check_replicate(scenario, design.stock_seed(name, replicate))
        except InputError as error:
            raise InputError(f"in scenarios.{name}, {error}") from None
