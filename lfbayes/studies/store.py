"""A study's folder: a file for each fit, and the settings that they came from."""

import itertools
import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

from lfbayes import __version__
from lfbayes.errors import InputError, is_out_of_memory
from lfbayes.files import new_file, unwritable
from lfbayes.results.result import plain, to_json
from lfbayes.studies.design import Design
from lfbayes.studies.estimators import Contender
from lfbayes.studies.stocks import stable_hash

type Record = dict[str, Any]  # one fit, as its JSON file holds it

VERSION = 2
OLD_DEFAULTS = {"pulses": 1, "selection": "logistic"}  # which are now left unstated
UNRECORDED = "0.2.0 or earlier"  # the releases that wrote format 1, which does not name them


class Task(NamedTuple):
    """One method on one simulated stock."""

    scenario: str
    replicate: int
    method: str

    def path(self, folder: Path) -> Path:
        """Where its record is stored."""
        cell = folder / "results" / _safe_name(self.scenario) / _safe_name(self.method)
        return cell / f"{self.replicate}.json"


def tasks(design: Design) -> Iterator[Task]:
    """Every fit of the study, a replicate at a time."""
    for replicate in range(design.replicates):
        for scenario, method in itertools.product(design.scenarios, design.methods):
            yield Task(scenario, replicate, method)


def write_record(path: Path, record: Record) -> None:
    """Store it whole, or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(path.parent, error) from error
    with new_file(path, overwrite=True) as scratch:
        scratch.write_text(to_json(record | {"format_version": VERSION}), encoding="utf-8")


def read_record(path: Path) -> Record:
    """What `write_record` stored."""
    try:
        record: Record = json.loads(path.read_text(encoding="utf-8"))
        version = record["format_version"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Remove it, and run the study again.") from None
    if version > VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade lfbayes to open it.")
    return record


def release_of(record: Record) -> str:
    """The version of lfbayes that made a fit."""
    return str(record.get("lfbayes_version", UNRECORDED))


def finished(task: Task, store: Path) -> Record | None:
    """A task's stored fit, or None if it must be run. Format 1 stored want of memory as a fit."""
    if not task.path(store).exists():
        return None
    record = read_record(task.path(store))
    return None if is_out_of_memory(record["error"] or "") else record


def left_to_run(design: Design, store: Path) -> tuple[int, str]:
    """How many fits are left to run, and the one version of lfbayes that makes them all."""
    records = (finished(task, store) for task in tasks(design))
    releases = Counter(record and release_of(record) for record in records)
    left = releases.pop(None, 0)
    found = sorted(map(str, releases))
    if len(found) > 1:
        raise InputError(
            f"the fits in {store} were made by different versions of lfbayes "
            f"({'; '.join(found)}), so they cannot be pooled. Choose a new folder."
        )
    release = found[0] if found else __version__
    if left and release != __version__:
        raise InputError(
            f"the fits in {store} were made by lfbayes {release}, and this is {__version__}, whose "
            f"fits may differ. Others are missing or ran out of memory ({left:,}). Choose a new "
            "folder, to run the whole study with this version. The stored fits are untouched."
        )
    return left, release


def require_free(store: Path) -> None:
    """Refuse a folder that holds anything but a study."""
    is_used = any(store.glob("[!.]*")) if store.is_dir() else store.exists()
    if is_used and not (store / "study.json").is_file():
        raise InputError(
            f"the output folder {store} holds other files. Choose a new or empty folder."
        )


def claim(store: Path, design: Design) -> None:
    """Refuse a folder whose results came from other settings. More of anything may be added."""
    path = store / "study.json"
    earlier = read_record(path)["settings"] if path.is_file() else {}
    settings: dict[str, Any] = {"seed": {"first": design.seed} if design.in_turn else design.seed}
    for name, method in design.methods.items():
        key = f"methods.{name}"
        settings[key] = _described(name, method, earlier.get(key))
    for name, scenario in design.scenarios.items():
        settings[f"scenarios.{name}"] = scenario
    settings = plain(settings)
    for key, old in earlier.items():
        new = settings.get(key, old)
        if new == old or (key.startswith("scenarios.") and new == _without_overruled(old)):
            continue
        if isinstance(old, dict) and isinstance(new, dict):
            unstated = {name: one for name, one in OLD_DEFAULTS.items() if new.get(name, 0) is None}
            if old.keys() == new.keys() and all(
                old[name] in (one, unstated.get(name, one)) for name, one in new.items()
            ):
                continue
            changed = [f"{key}.{name}" for name in old | new if old.get(name) != new.get(name)]
            key = next(iter(changed), key)
        raise InputError(
            f"{key} has changed since the results in {store} were made. Restore it, or "
            "choose a new folder."
        )
    if settings.keys() - earlier.keys():  # otherwise an older release can still open its study
        write_record(path, {"settings": earlier | settings})


def _without_overruled(scenario: dict[str, Any]) -> dict[str, Any]:
    """Version 0.1.0 stored a default F beside a scenario's F_over_M, which overruled it."""
    overruled = {key.partition("_over_")[0] for key in scenario if "_over_" in key}
    return {key: value for key, value in scenario.items() if key not in overruled}


def _described(name: str, method: Contender | str, earlier: object) -> str | dict[str, Any]:
    """A method as study.json holds it. A function has only its name to go by."""
    if hasattr(method, "settings"):
        return method.settings()
    if callable(method):
        return name
    if is_dataclass(method) and earlier == _without_newer_defaults(method, str(earlier)):
        return str(earlier)
    return repr(method)


def _without_newer_defaults(method: Any, earlier: str) -> str:
    """Its repr, less the settings at their defaults that the ``earlier`` one did not yet have."""
    shown = []
    for one in fields(method):
        value = getattr(method, one.name)
        default = one.default if one.default_factory is MISSING else one.default_factory()
        if re.search(rf"\b{one.name}=", earlier) or repr(value) != repr(default):
            shown.append(f"{one.name}={value!r}")
    return f"{type(method).__qualname__}({', '.join(shown)})"


def _safe_name(name: str) -> str:
    """A file name that no other name shares."""
    readable = re.sub(r"[^A-Za-z0-9]+", "_", name)[:40]
    return f"{readable}-{stable_hash(name) % 16**6:06x}"
