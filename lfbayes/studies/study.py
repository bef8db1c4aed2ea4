"""Running a study: each result is stored as it finishes, so that a rerun goes on from there."""

import itertools
import json
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lfbayes.errors import InputError
from lfbayes.files import PathLike, new_file, unwritable
from lfbayes.results.result import plain, to_json
from lfbayes.runtime.executors import cores, open_executor
from lfbayes.runtime.progress import progress_bar
from lfbayes.studies.design import Design, identity, read_design, safe_name, simulated
from lfbayes.studies.estimators import attempt
from lfbayes.studies.result import Study

VERSION = 1
QUANTITIES = ("Linf", "K", "Z")
IN_FLIGHT = 256  # tasks handed out at once, so that memory does not grow with the study


class Task(NamedTuple):
    """One method on one simulated stock."""

    scenario: str
    replicate: int
    method: str

    def path(self, folder: Path) -> Path:
        return (
            folder
            / "results"
            / safe_name(self.scenario)
            / safe_name(self.method)
            / f"{self.replicate}.json"
        )


def run_study(
    spec: PathLike, folder: PathLike, *, executor: Executor | None = None, progress: bool = True
) -> Study:
    """Run every scenario, method and replicate of a TOML specification that ``folder`` lacks.

    Parameters
    ----------
    executor
        Any ``concurrent.futures`` executor, such as a Dask client's ``get_executor()``. By
        default a spawned process for each core, so a script needs ``if __name__ == "__main__"``.
        The results do not depend on it.
    """
    design, store = read_design(spec), Path(folder)
    _claim(store, design)
    left = sum(not task.path(store).exists() for task in _tasks(design))
    if left:
        with (
            nullcontext(executor) if executor else open_executor(min(cores(), left)) as pool,
            progress_bar(f"Running {left:,} fits", progress) as report,
        ):
            for task, record in _finished(design, store, pool):
                _write(task.path(store), task._asdict() | record | {"format_version": VERSION})
                report(1 / left)
    return _summarise(design, store)


def _tasks(design: Design) -> Iterator[Task]:
    for replicate in range(design.replicates):
        yield from (
            Task(scenario, replicate, method)
            for scenario, method in itertools.product(design.scenarios, design.methods)
        )


def _run(scenario: dict[str, Any], stock_seed: int, method: Any, seed: int) -> dict[str, Any]:
    try:
        data, truth = simulated(scenario, stock_seed)
    except InputError as error:
        return _failure(f"no data could be simulated: {error}")
    return attempt(method, data, seed) | {"truth": dict(truth)}


def _failure(reason: str) -> dict[str, Any]:
    return {"estimate": {}, "interval": {}, "truth": {}, "error": reason, "seconds": 0.0}


def _finished(design: Design, store: Path, pool: Executor) -> Iterator[tuple[Task, dict[str, Any]]]:
    """Results as they come. A lost worker ends the run, and is not recorded as a failed fit."""
    running: dict[Future[Any], Task] = {}

    def collect(block: bool) -> Iterator[tuple[Task, dict[str, Any]]]:
        for future in wait(running, None if block else 0, FIRST_COMPLETED).done:
            try:
                yield running.pop(future), future.result()
            except Exception as error:
                raise InputError(
                    f"a worker was lost ({type(error).__name__}). The results so far are kept: "
                    "run the study again."
                ) from error

    try:
        for task in (task for task in _tasks(design) if not task.path(store).exists()):
            seeds = (
                identity(design.seed, task.scenario, task.replicate),
                identity(design.seed, *task) % 2**31,
            )
            running[
                pool.submit(
                    _run,
                    design.scenarios[task.scenario],
                    seeds[0],
                    design.methods[task.method],
                    seeds[1],
                )
            ] = task
            yield from collect(block=len(running) >= IN_FLIGHT)
        while running:
            yield from collect(block=True)
    except BrokenExecutor as error:
        raise InputError(
            "a worker was lost. The results so far are kept: run the study again."
        ) from error
    finally:
        for future in running:
            future.cancel()


def _write(path: Path, record: dict[str, Any]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(path.parent, error) from error
    with new_file(path, overwrite=True) as scratch:
        scratch.write_text(to_json(record), encoding="utf-8")


def _read(path: Path) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        version = record["format_version"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Remove it, and run the study again.") from None
    if version > VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade lfbayes to open it.")
    return record


def _claim(store: Path, design: Design) -> None:
    """Refuse a folder whose results came from other settings. More of anything may be added."""
    methods = {
        name: model.settings()
        if hasattr(model, "settings")
        else name
        if callable(model)
        else repr(model)
        for name, model in design.methods.items()
    }
    settings = {"seed": design.seed} | {f"methods.{name}": value for name, value in methods.items()}
    settings = plain(
        settings | {f"scenarios.{name}": value for name, value in design.scenarios.items()}
    )
    earlier = _read(store / "study.json")["settings"] if (store / "study.json").is_file() else {}
    if (
        not earlier
        and store.exists()
        and (store.is_file() or any(not entry.name.startswith(".") for entry in store.iterdir()))
    ):
        raise InputError(
            f"the output folder {store} holds other files. Choose a new or empty folder."
        )
    for key, old in earlier.items():
        if (new := settings.get(key, old)) != old:
            inner = (
                next((f".{name}" for name in {**old, **new} if old.get(name) != new.get(name)), "")
                if isinstance(old, dict)
                else ""
            )
            raise InputError(
                f"{key}{inner} has changed since the results in {store} were made. Restore it, or "
                "choose a new folder."
            )
    _write(store / "study.json", {"format_version": VERSION, "settings": earlier | settings})


def _summarise(design: Design, store: Path) -> Study:
    """One cell of the design is held at a time."""
    rows, failures = [], []
    for scenario, method in itertools.product(design.scenarios, design.methods):
        values, seconds, failed = (
            np.full((design.replicates, len(QUANTITIES), 4), np.nan),
            np.zeros(design.replicates),
            0,
        )
        for replicate in range(design.replicates):
            record = _read(Task(scenario, replicate, method).path(store))
            values[replicate] = [_numbers(record, name) for name in QUANTITIES]
            seconds[replicate] = record["seconds"]
            if record["error"] is not None:
                failed += 1
                failures += [
                    f"{method} first failed in {scenario}, replicate {replicate}: {record['error']}"
                ] * (failed == 1)
        for i, name in enumerate(QUANTITIES):
            if name != "Z" or np.isfinite(values[:, i, 1]).any():
                head = {
                    "scenario": scenario,
                    "method": method,
                    "quantity": name,
                    "replicates": design.replicates,
                }
                rows.append(head | _performance(*values[:, i].T) | {"seconds": np.median(seconds)})
    table = pd.DataFrame(rows)
    return Study(
        title="Simulation study",
        estimate={},
        warnings=tuple(failures),
        settings={"seed": design.seed, "replicates": design.replicates, "folder": str(store)},
        columns={name: values.to_numpy() for name, values in table.items()},
    )


def replicates(spec: PathLike, folder: PathLike) -> Iterator[dict[str, Any]]:
    """A tidy row for each stored fit and quantity."""
    for task in _tasks(read_design(spec)):
        record = _read(task.path(Path(folder)))
        for name in QUANTITIES:
            numbers = dict(
                zip(("truth", "estimate", "low", "high"), _numbers(record, name), strict=True)
            )
            yield (
                task._asdict()
                | {"quantity": name}
                | numbers
                | {"seconds": record["seconds"], "error": record["error"]}
            )


def _numbers(record: dict[str, Any], name: str) -> Any:
    return np.array(
        [
            record["truth"].get(name),
            record["estimate"].get(name),
            *record["interval"].get(name, (None, None)),
        ],
        dtype=float,
    )


def _performance(truth: Any, estimate: Any, low: Any, high: Any) -> dict[str, float]:
    """Percentages, each with its Monte Carlo standard error. A failure counts as far off."""
    error, given = (100 * (estimate / truth - 1))[np.isfinite(estimate)], np.isfinite(low + high)

    def median(name: str, values: Any) -> dict[str, float]:
        if not len(values):
            return {name: np.nan, f"{name}_se": np.nan}
        reach = min(0.5 / np.sqrt(len(values)), 0.5)  # one standard error of a median's rank
        below, middle, above = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach])
        return {name: middle, f"{name}_se": (above - below) / 2}

    def share(name: str, events: Any) -> dict[str, float]:
        mean = events.mean() if len(events) else np.nan
        return {
            name: 100 * mean,
            f"{name}_se": 100 * np.sqrt(mean * (1 - mean) / max(len(events), 1)),
        }

    return (
        {"failures": len(truth) - len(error)}
        | median("bias", error)
        | median("error", np.abs(error))
        | share("far_off", ~(np.abs(estimate / truth - 1) <= 0.25))
        | share("coverage", ((low <= truth) & (truth <= high))[given])
        | median("width", (100 * (high - low) / truth)[given])
    )
