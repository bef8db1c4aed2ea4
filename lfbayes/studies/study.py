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

from lfbayes.arrays import Booleans, Floats
from lfbayes.errors import InputError
from lfbayes.files import PathLike, new_file, unwritable
from lfbayes.results.result import plain, to_json
from lfbayes.runtime.executors import cores, open_executor
from lfbayes.runtime.progress import progress_bar
from lfbayes.studies.design import (
    Design,
    Table,
    read_design,
    safe_name,
    simulate_replicate,
    stable_hash,
)
from lfbayes.studies.estimators import Contender, attempt
from lfbayes.studies.result import FAR_OFF, Study
from lfbayes.warning import ResultWarning, caution

type Record = dict[str, Any]  # one fit, as its JSON file holds it

VERSION = 1
QUANTITIES = ("Linf", "K", "Z")
IN_FLIGHT = 256  # tasks handed out at once, so that memory does not grow with the study
SEED_LIMIT = 2**31  # a fit's seed must fit a 32-bit integer


class Task(NamedTuple):
    """One method on one simulated stock."""

    scenario: str
    replicate: int
    method: str

    def path(self, folder: Path) -> Path:
        """Where its record is stored."""
        cell = folder / "results" / safe_name(self.scenario) / safe_name(self.method)
        return cell / f"{self.replicate}.json"


class _Outcome(NamedTuple):
    """One quantity in one fit: NaN for whatever is missing."""

    truth: float
    estimate: float
    low: float
    high: float


class _Statistic(NamedTuple):
    value: float
    se: float  # its Monte Carlo standard error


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

    Returns
    -------
    Study
        Each method's bias, error and coverage in each scenario, over all the stored fits.
    """
    design = read_design(spec)
    store = Path(folder)
    _claim(store, design)
    left = sum(1 for _ in _unfinished(design, store))
    if left:
        with (
            nullcontext(executor) if executor else open_executor(min(cores(), left)) as pool,
            progress_bar(f"Running {left:,} fits", progress) as report,
        ):
            for task, record in _run_unfinished(design, store, pool):
                _write(task.path(store), task._asdict() | record | {"format_version": VERSION})
                report(1 / left)
    return _summarise(design, store)


def _tasks(design: Design) -> Iterator[Task]:
    for replicate in range(design.replicates):
        for scenario, method in itertools.product(design.scenarios, design.methods):
            yield Task(scenario, replicate, method)


def _unfinished(design: Design, store: Path) -> Iterator[Task]:
    return (task for task in _tasks(design) if not task.path(store).exists())


def _submit(task: Task, design: Design, pool: Executor) -> Future[Record]:
    """The stock's seed leaves out the method, so that all methods meet the same stocks."""
    stock_seed = stable_hash(design.seed, task.scenario, task.replicate)
    fit_seed = stable_hash(design.seed, task.scenario, task.replicate, task.method) % SEED_LIMIT
    scenario = design.scenarios[task.scenario]
    method = design.methods[task.method]
    return pool.submit(_simulate_and_fit, scenario, stock_seed, method, fit_seed)


def _simulate_and_fit(scenario: Table, stock_seed: int, method: Contender, fit_seed: int) -> Record:
    try:
        data, truth = simulate_replicate(scenario, stock_seed)
    except InputError as error:
        reason = f"no data could be simulated: {error}"
        return {"estimate": {}, "interval": {}, "truth": {}, "error": reason, "seconds": 0.0}
    return attempt(method, data, fit_seed) | {"truth": dict(truth)}


def _run_unfinished(design: Design, store: Path, pool: Executor) -> Iterator[tuple[Task, Record]]:
    """Results as they come. A lost worker ends the run, and is not recorded as a failed fit."""
    running: dict[Future[Record], Task] = {}

    def collect(block: bool) -> Iterator[tuple[Task, Record]]:
        for future in wait(running, timeout=None if block else 0, return_when=FIRST_COMPLETED).done:
            try:
                yield running.pop(future), future.result()
            except Exception as error:
                raise InputError(
                    f"a worker was lost ({type(error).__name__}). The results so far are kept: "
                    "run the study again."
                ) from error

    try:
        for task in _unfinished(design, store):
            running[_submit(task, design, pool)] = task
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


def _write(path: Path, record: Record) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(path.parent, error) from error
    with new_file(path, overwrite=True) as scratch:
        scratch.write_text(to_json(record), encoding="utf-8")


def _read(path: Path) -> Record:
    try:
        record: Record = json.loads(path.read_text(encoding="utf-8"))
        version = record["format_version"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Remove it, and run the study again.") from None
    if version > VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade lfbayes to open it.")
    return record


def _claim(store: Path, design: Design) -> None:
    """Refuse a folder whose results came from other settings. More of anything may be added."""
    settings: dict[str, Any] = {"seed": design.seed}
    for name, method in design.methods.items():
        settings[f"methods.{name}"] = _described(name, method)
    for name, scenario in design.scenarios.items():
        settings[f"scenarios.{name}"] = scenario
    settings = plain(settings)
    earlier = _read(store / "study.json")["settings"] if (store / "study.json").is_file() else {}
    if not earlier and _holds_files(store):
        raise InputError(
            f"the output folder {store} holds other files. Choose a new or empty folder."
        )
    for key, old in earlier.items():
        new = settings.get(key, old)
        if new == old:
            continue
        if isinstance(old, dict) and isinstance(new, dict):
            changed = [f"{key}.{name}" for name in old | new if old.get(name) != new.get(name)]
            key = next(iter(changed), key)
        raise InputError(
            f"{key} has changed since the results in {store} were made. Restore it, or "
            "choose a new folder."
        )
    _write(store / "study.json", {"format_version": VERSION, "settings": earlier | settings})


def _described(name: str, method: Contender) -> str | dict[str, Any]:
    """A method as study.json holds it. A function has only its name to go by."""
    if hasattr(method, "settings"):
        return method.settings()
    return name if callable(method) else repr(method)


def _holds_files(store: Path) -> bool:
    if not store.is_dir():
        return store.exists()
    return any(not entry.name.startswith(".") for entry in store.iterdir())


def _summarise(design: Design, store: Path) -> Study:
    """One cell of the design is held at a time."""
    rows = []
    warnings = []
    for scenario, method in itertools.product(design.scenarios, design.methods):
        cell_rows, cell_warnings = _summarise_cell(scenario, method, design.replicates, store)
        rows += cell_rows
        warnings += cell_warnings
    return Study(
        title="Simulation study",
        estimate={},
        warnings=tuple(warnings),
        settings={"seed": design.seed, "replicates": design.replicates, "folder": str(store)},
        columns={name: values.to_numpy() for name, values in pd.DataFrame(rows).items()},
    )


def _summarise_cell(
    scenario: str, method: str, count: int, store: Path
) -> tuple[list[dict[str, Any]], list[ResultWarning]]:
    """A row for each quantity of one method in one scenario, and a warning if any fit failed."""
    outcomes = {name: np.empty((count, len(_Outcome._fields))) for name in QUANTITIES}
    seconds = np.empty(count)
    warnings: list[ResultWarning] = []
    for replicate in range(count):
        record = _read(Task(scenario, replicate, method).path(store))
        for name in QUANTITIES:
            outcomes[name][replicate] = _outcome(record, name)
        seconds[replicate] = record["seconds"]
        if record["error"] is not None and not warnings:
            text = f"{method} first failed in {scenario}, replicate {replicate}: {record['error']}"
            warnings.append(caution("failed_replicates", text))
    rows = []
    for name in QUANTITIES:
        truth, estimate, low, high = outcomes[name].T
        if name == "Z" and not np.isfinite(estimate).any():  # not every method estimates it
            continue
        labels = {"scenario": scenario, "method": method, "quantity": name, "replicates": count}
        performance = _performance(truth, estimate, low, high)
        rows.append(labels | performance | {"seconds": np.median(seconds)})
    return rows, warnings


def replicates(spec: PathLike, folder: PathLike) -> Iterator[dict[str, Any]]:
    """A tidy row for each stored fit and quantity."""
    for task in _tasks(read_design(spec)):
        record = _read(task.path(Path(folder)))
        for name in QUANTITIES:
            yield {
                **task._asdict(),
                "quantity": name,
                **_outcome(record, name)._asdict(),
                "seconds": record["seconds"],
                "error": record["error"],
            }


def _outcome(record: Record, name: str) -> _Outcome:
    low, high = record["interval"].get(name, (None, None))
    numbers = [record["truth"].get(name), record["estimate"].get(name), low, high]
    return _Outcome(*np.array(numbers, dtype=float))  # None becomes NaN


def _performance(truth: Floats, estimate: Floats, low: Floats, high: Floats) -> dict[str, float]:
    """Percentages, each with its Monte Carlo standard error. A failure counts as far off."""
    relative_error = estimate / truth - 1
    percent_error = 100 * relative_error[np.isfinite(estimate)]
    has_interval = np.isfinite(low + high)
    statistics = {
        "bias": _median(percent_error),
        "error": _median(np.abs(percent_error)),
        "far_off": _percentage(~(np.abs(relative_error) <= FAR_OFF)),
        "coverage": _percentage(((low <= truth) & (truth <= high))[has_interval]),
        "width": _median((100 * (high - low) / truth)[has_interval]),
    }
    row: dict[str, float] = {"failures": len(truth) - len(percent_error)}
    for name, statistic in statistics.items():
        row[name] = statistic.value
        row[f"{name}_se"] = statistic.se
    return row


def _median(values: Floats) -> _Statistic:
    if not len(values):
        return _Statistic(np.nan, np.nan)
    rank_se = 0.5 / np.sqrt(len(values))  # of the share of values that fall below the median
    below, middle, above = np.quantile(values, [0.5 - rank_se, 0.5, 0.5 + rank_se])
    return _Statistic(middle, (above - below) / 2)


def _percentage(events: Booleans) -> _Statistic:
    if not len(events):
        return _Statistic(np.nan, np.nan)
    share = events.mean()
    return _Statistic(100 * share, 100 * np.sqrt(share * (1 - share) / len(events)))
