"""A study's specification, and the simulated stock of each scenario and replicate."""

import hashlib
import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lfbayes.data.simulator import Simulation, Stock, simulate
from lfbayes.errors import InputError, require_finite, require_whole
from lfbayes.files import PathLike
from lfbayes.results.storage import load
from lfbayes.studies.estimators import estimator

VERSION = 1
STOCK = [part.name for part in fields(Stock)]
RATIOS = {
    "M_over_K": ("M", "K"),
    "F_over_M": ("F", "M"),
    "L50_over_Linf": ("L50", "Linf"),
    "L95_over_L50": ("L95", "L50"),
    "L_escape_over_Linf": ("L_escape", "Linf"),
}
SAMPLING = ("months", "fish", "bin_width")
FROM_FIT = {"schooling_sd": "schooling", "pulse_share": "second_share", "pulse_lag": "second_lag"}


class Design(NamedTuple):
    """Scenarios, with their defaults filled in, by methods by replicates."""

    seed: int
    replicates: int
    methods: dict[str, Any]
    scenarios: dict[str, dict[str, Any]]


def read_design(path: PathLike) -> Design:
    """A study's TOML file, checked whole. docs/studies.md describes it."""
    try:
        table = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). Check the name.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"it is not valid TOML: {error}.") from None
    _known(table, ("format_version", "seed", "replicates", "methods", "defaults", "scenarios"), "")
    if table.get("format_version") != VERSION:
        raise InputError(
            f"format_version must be {VERSION}. Begin with format_version = {VERSION}, or upgrade "
            "lfbayes."
        )
    require_whole(0, seed=table.get("seed", 0))
    require_whole(1, replicates=table.get("replicates"))
    names, folder = table.get("methods"), Path(path).parent
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise InputError('methods must be a list of names, such as ["likelihood", "elefan"].')
    methods = {
        name: estimator(str(folder / name) if name.endswith(".toml") else name) for name in names
    }
    if not (isinstance(table.get("scenarios"), dict) and table["scenarios"]):
        raise InputError("scenarios is missing. Add at least one table such as [scenarios.base].")
    defaults = _scenario(table.get("defaults", {}), "defaults", folder)
    scenarios = {
        name: defaults | _scenario(own, f"scenarios.{name}", folder)
        for name, own in table["scenarios"].items()
    }
    design = Design(table.get("seed", 0), table["replicates"], methods, scenarios)
    for name, scenario in scenarios.items():
        try:
            for replicate in range(min(design.replicates, 200)):
                drawn(scenario, identity(design.seed, name, replicate))
        except InputError as error:
            raise InputError(f"in scenarios.{name}, {error}") from None
    return design


def identity(*parts: Any) -> int:
    """A seed that depends only on which task this is."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:6])


def safe_name(name: str) -> str:
    """A file name that no other name shares."""
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}-{identity(name) % 16**6:06x}"


def simulated(scenario: dict[str, Any], seed: int) -> Simulation:
    """One replicate. Every method gets the same."""
    stock, sampling = drawn(scenario, seed)
    return simulate(stock, seed=seed, **sampling)


def drawn(scenario: dict[str, Any], seed: int) -> tuple[Stock, dict[str, Any]]:
    """A replicate's stock and sampling design."""
    values: dict[str, Any] = {}
    if draws := scenario.get("posterior"):
        row = identity(seed, "posterior") % len(draws["K"])
        values = {name: column[row] for name, column in draws.items()}
    for name, given in scenario.items():
        rng = np.random.default_rng(identity(seed, name))
        if name != "posterior":
            values[name] = (
                given["choice"][rng.integers(len(given["choice"]))]
                if isinstance(given, dict)
                else rng.uniform(*given)
                if isinstance(given, list)
                else given
            )
    if (Z := values.pop("Z", None)) is not None:  # lengths do not split Z, so M comes from the spec
        values.setdefault("M", min(values.pop("M_over_K", 1.5) * values["K"], Z))
        values.setdefault("F", max(Z - values["M"], 0))
    for ratio, (name, base) in RATIOS.items():
        if ratio in values:
            values[name] = (
                values.pop(ratio)
                * Stock(
                    **{
                        key: values[key]
                        for key in STOCK
                        if key in values and key != name and key != "L95"
                    }
                ).truth[base]
            )
    sampling = {name: values.pop(name) for name in SAMPLING if name in values}
    sampling |= {name: round(sampling[name]) for name in ("months", "fish") if name in sampling}
    require_whole(1, **{name: sampling[name] for name in ("months", "fish") if name in sampling})
    return Stock(**values), sampling


def _known(table: dict[str, Any], keys: Any, prefix: str) -> None:
    for key in table:
        if key not in keys:
            raise InputError(f"the key {prefix}{key} is unknown. Choose from: {', '.join(keys)}.")


def _scenario(table: Any, place: str, folder: Path) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{place} must be a table. Write [{place}] on a line of its own.")
    _known(table, [*STOCK, *RATIOS, *SAMPLING, "posterior"], f"{place}.")
    for key, given in table.items():
        if key == "posterior":
            continue
        numbers = (
            given.get("choice")
            if isinstance(given, dict) and len(given) == 1
            else given
            if isinstance(given, list) and len(given) == 2
            else [given]
        )
        if not (isinstance(numbers, list) and numbers):
            raise InputError(
                f"{place}.{key} must be a number, [low, high] or {{ choice = [...] }}."
            )
        for number in numbers:
            require_finite(**{f"{place}.{key}": number})
        if isinstance(given, list) and given[0] > given[1]:
            raise InputError(
                f"the range of {place}.{key} is reversed. Write [{given[1]}, {given[0]}]."
            )
    if "posterior" not in table:
        return table
    draws = load(folder / str(table["posterior"])).draws
    if not {"Linf", "K", "t_anchor"} <= draws.keys() or draws.keys() & {"D", "G", "v"}:
        raise InputError(
            f"{place}.posterior must hold draws of von Bertalanffy growth from lengths. Use "
            "sample --save."
        )
    named = {
        FROM_FIT.get(name, name): values[:: -(-len(values) // 500)].tolist()
        for name, values in draws.items()
    }
    return table | {
        "posterior": {name: values for name, values in named.items() if name in (*STOCK, "Z")}
    }
