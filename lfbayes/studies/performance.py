"""How well each method did, from a study's stored fits."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lfbayes.arrays import Booleans, Floats
from lfbayes.errors import InputError
from lfbayes.files import PathLike
from lfbayes.results.tables import Columns
from lfbayes.studies.calibration import RANKED_DRAWS
from lfbayes.studies.design import Design, read_design
from lfbayes.studies.estimators import described, import_function
from lfbayes.studies.result import FAR_OFF, Study
from lfbayes.studies.store import Record, Task, read_record, tasks
from lfbayes.warning import ResultWarning, caution, note

LEAST_P = 0.01  # ranks that are less likely than this to be uniform get a warning


class _Outcome(NamedTuple):
    """One quantity in one fit: NaN for whatever is missing."""

    truth: float
    estimate: float
    low: float
    high: float


class _Statistic(NamedTuple):
    value: float
    se: float  # its Monte Carlo standard error


def summarise(design: Design, store: Path, release: str) -> Study:
    """The study's result. One cell of the design is held at a time."""
    rows = []
    warnings = []
    ranks = {}
    tests = []
    for scenario, method in itertools.product(design.scenarios, design.methods):
        cell_rows, cell_warnings = _summarise_cell(design, scenario, method, store)
        rows += cell_rows
        warnings += cell_warnings
        if "calibrate" in design.scenarios[scenario]:
            ranks[scenario, method], cell_tests, cell_warnings = _calibration(
                design, scenario, method, store
            )
            tests += cell_tests
            warnings += cell_warnings
    calibration = {"Calibration": _columns(pd.DataFrame(tests))} if tests else {}
    return Study(
        title="Simulation study",
        estimate={},
        warnings=tuple(warnings),
        settings={
            "first_seed" if design.in_turn else "seed": design.seed,
            "replicates": design.replicates,
            "folder": str(store),
            "lfbayes_version": release,
        },
        columns=_columns(pd.DataFrame(rows)),
        details=calibration | _own_tables(design, store),
        ranks=ranks,
    )


def _columns(table: pd.DataFrame) -> Columns:
    return {str(name): values.to_numpy() for name, values in table.items()}


def _own_tables(design: Design, store: Path) -> dict[str, Columns]:
    """What the user's function makes of all the stored fits."""
    if design.tables is None:
        return {}
    advice = "The fits are kept: mend it, and run the study again."
    records = [read_record(task.path(store)) for task in tasks(design)]
    try:
        tables = import_function(design.tables)(records)
    except Exception as error:  # a user's function may fail in any way
        raise InputError(f"{design.tables} failed ({described(error)}). {advice}") from error
    if not (
        isinstance(tables, Mapping)
        and all(isinstance(table, pd.DataFrame) for table in tables.values())
    ):
        raise InputError(f"{design.tables} must return DataFrames by name. {advice}")
    return {
        str(name): _columns(table.reset_index(drop=table.index.equals(pd.RangeIndex(len(table)))))
        for name, table in tables.items()
    }


def _summarise_cell(
    design: Design, scenario: str, method: str, store: Path
) -> tuple[list[dict[str, Any]], list[ResultWarning]]:
    """A row for each quantity of one method in one scenario, and a warning if any fit failed."""
    count = design.replicates
    outcomes = {name: np.empty((count, len(_Outcome._fields))) for name in design.quantities}
    seconds = np.empty(count)
    warnings: list[ResultWarning] = []
    for replicate in range(count):
        record = read_record(Task(scenario, replicate, method).path(store))
        for name in design.quantities:
            outcomes[name][replicate] = _outcome(record, name)
        seconds[replicate] = record["seconds"]
        if record["error"] is not None and not warnings:
            text = f"{method} first failed in {scenario}, replicate {replicate}: {record['error']}"
            warnings.append(caution("failed_replicates", text))
    rows: list[dict[str, Any]] = []
    for name in design.quantities:
        truth, estimate, low, high = outcomes[name].T
        if name == "Z" and rows and not np.isfinite(estimate).any():  # not every method has it
            continue
        if (np.isfinite(estimate) & ~(truth > 0)).any():
            raise InputError(
                f"the simulator of scenarios.{scenario} gives no true {name} above 0. Leave {name} "
                "out of quantities; or add it to the truth, and choose a new folder."
            )
        labels = {"scenario": scenario, "method": method, "quantity": name, "replicates": count}
        performance = _performance(truth, estimate, low, high)
        rows.append(labels | performance | {"seconds": np.median(seconds)})
    return rows, warnings


def _calibration(
    design: Design, scenario: str, method: str, store: Path
) -> tuple[dict[str, Floats], list[dict[str, Any]], list[ResultWarning]]:
    """One cell's ranks by parameter, a row with the test of each, and any warnings."""
    from arviz_stats.base import array_stats

    paths = (Task(scenario, i, method).path(store) for i in range(design.replicates))
    records = [record for record in map(read_record, paths) if record["error"] is None]
    table = pd.DataFrame([record["ranks"] for record in records])
    ranks = {str(name): values.dropna().to_numpy() for name, values in table.items()}
    rows = []
    warnings = []
    for name, values in ranks.items():
        p_value = float(array_stats.uniformity_test(values)[0])
        labels = {"scenario": scenario, "method": method, "parameter": name}
        rows.append(labels | {"fits": len(values), "mean_rank": values.mean(), "p_value": p_value})
        if name in design.quantities and p_value < LEAST_P:
            text = (
                f"The ranks of {name} by {method} in {scenario} are not uniform (p {p_value:.1g})."
            )
            warnings.append(caution("ranks_not_uniform", text))
    sizes = [(record["diagnostics"] or {}).get("ess_min", RANKED_DRAWS) for record in records]
    if slow := sum(not size or size < RANKED_DRAWS for size in sizes):
        text = (
            f"In {slow} of the fits of {method} in {scenario}, the draws are worth fewer than the "
            f"{RANKED_DRAWS} that are ranked, which makes extreme ranks more likely. Raise draws."
        )
        warnings.append(note("dependent_ranks", text))
    return ranks, rows, warnings


def replicates(spec: PathLike, folder: PathLike) -> Iterator[dict[str, Any]]:
    """A tidy row for each stored fit and quantity."""
    design = read_design(spec)
    for task in tasks(design):
        record = read_record(task.path(Path(folder)))
        for name in design.quantities:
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
