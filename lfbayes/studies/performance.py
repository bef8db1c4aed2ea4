"""How well each method did, from a study's stored fits."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.arrays import Floats, as_columns
from lfbayes.errors import InputError
from lfbayes.files import PathLike
from lfbayes.studies.calibration import RANKED_DRAWS
from lfbayes.studies.design import Design, read_design
from lfbayes.studies.estimators import described, import_function
from lfbayes.studies.result import FAR_OFF, Study
from lfbayes.studies.store import Task, read_record, tasks
from lfbayes.warning import ResultWarning, caution, note

LEAST_P = 0.01  # ranks that are less likely than this to be uniform get a warning


def summarise(design: Design, store: Path, release: str) -> Study:
    """The study's result. The fits of one method in one scenario are held at a time."""
    rows: list[dict[str, Any]] = []
    tests: list[dict[str, Any]] = []
    warnings = []
    ranks = {}
    for scenario, method in itertools.product(design.scenarios, design.methods):
        labels = {"scenario": scenario, "method": method}
        cell = [Task(scenario, replicate, method) for replicate in range(design.replicates)]
        fits = pd.DataFrame(_tidy_rows(design, cell, store))
        rows += (labels | row for row in _performance(fits))
        for failed in fits[fits["error"].notna()].head(1).itertuples():
            text = f"{method} first failed in the scenario {scenario}, replicate {failed.replicate}"
            warnings.append(caution("failed_replicates", f"{text}: {failed.error}"))
        if "calibrate" in design.scenarios[scenario]:
            records = [read_record(task.path(store)) for task in cell]
            records = [record for record in records if record["error"] is None]
            table = pd.DataFrame([record["ranks"] for record in records])
            ranks[scenario, method] = {name: table[name].dropna().to_numpy() for name in table}
            own = [labels | _uniformity(*named) for named in ranks[scenario, method].items()]
            tests += own
            warnings += _rank_warnings(design, f"{method} in {scenario}", own, records)
    calibration = {"Calibration": as_columns(pd.DataFrame(tests))} if tests else {}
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
        columns=as_columns(pd.DataFrame(rows)),
        details=calibration | (_own_tables(design.tables, design, store) if design.tables else {}),
        ranks=ranks,
    )


def replicates(spec: PathLike, folder: PathLike) -> Iterator[dict[str, Any]]:
    """A tidy row for each stored fit and quantity."""
    design = read_design(spec)
    return _tidy_rows(design, tasks(design), Path(folder))


def _tidy_rows(design: Design, fits: Iterable[Task], store: Path) -> Iterator[dict[str, Any]]:
    for task in fits:
        record = read_record(task.path(store))
        for name in design.quantities:
            low, high = record["interval"].get(name, (None, None))
            found = {key: record[key].get(name) for key in ("truth", "estimate")}
            found |= {"low": low, "high": high}
            numbers = {
                key: np.nan if value is None else float(value) for key, value in found.items()
            }
            outcome = {"seconds": record["seconds"], "error": record["error"]}
            yield task._asdict() | {"quantity": name} | numbers | outcome


def _performance(fits: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """For each quantity, percentages with their Monte Carlo errors. A failure counts as far off."""
    estimated = set(fits["quantity"][np.isfinite(fits["estimate"])])
    for name, own in fits.groupby("quantity", sort=False):
        if estimated and name not in estimated:  # the method does not give it, as SLCA gives no Z
            continue
        truth, estimate, low, high = own[["truth", "estimate", "low", "high"]].to_numpy().T
        found, has_interval = np.isfinite(estimate), np.isfinite(low + high)
        if (found & ~(truth > 0)).any():
            raise InputError(
                f"the simulator of scenarios.{own['scenario'].iloc[0]} gives no true {name} above "
                f"0. Leave {name} out of quantities; or add it to the truth, and use a new folder."
            )
        error = estimate / truth - 1
        statistics = {
            "bias": (_median, error[found]),
            "error": (_median, np.abs(error[found])),
            "far_off": (_share, ~(np.abs(error) <= FAR_OFF)),
            "coverage": (_share, ((low <= truth) & (truth <= high))[has_interval]),
            "width": (_median, ((high - low) / truth)[has_interval]),
        }
        row = {"quantity": name, "replicates": len(own), "failures": np.sum(~found)}
        for key, (statistic, values) in statistics.items():
            value, se = statistic(values) if len(values) else (np.nan, np.nan)
            row |= {key: 100 * value, f"{key}_se": 100 * se}
        yield row | {"seconds": own["seconds"].median()}


def _median(values: Floats) -> tuple[float, float]:
    rank_se = 0.5 / np.sqrt(len(values))  # of the share of values that fall below the median
    below, middle, above = np.quantile(values, [0.5 - rank_se, 0.5, 0.5 + rank_se])
    return middle, (above - below) / 2


def _share(events: Floats) -> tuple[float, float]:
    chance = (events.sum() + 0.5) / (len(events) + 1)  # so that 0% and 100% have an error too
    return events.mean(), np.sqrt(chance * (1 - chance) / len(events))


def _uniformity(name: str, ranks: Floats) -> dict[str, Any]:
    from arviz_stats.base import array_stats  # slow to import

    p_value = float(array_stats.uniformity_test(ranks)[0])
    return {"parameter": name, "fits": len(ranks), "mean_rank": ranks.mean(), "p_value": p_value}


def _rank_warnings(
    design: Design, cell: str, tests: list[dict[str, Any]], records: list[dict[str, Any]]
) -> Iterator[ResultWarning]:
    for name, p in ((test["parameter"], test["p_value"]) for test in tests):
        if name in design.quantities and p < LEAST_P:
            text = f"The ranks of {name} by {cell} are not uniform (p {p:.1g})."
            yield caution("ranks_not_uniform", text)
    sizes = [(record["diagnostics"] or {}).get("ess_min", RANKED_DRAWS) for record in records]
    if slow := sum(not size or size < RANKED_DRAWS for size in sizes):
        yield note(
            "dependent_ranks",
            f"In {slow} of the fits of {cell}, the draws are worth fewer than the {RANKED_DRAWS} "
            "that are ranked, which makes extreme ranks more likely. Raise draws.",
        )


def _own_tables(function: str, design: Design, store: Path) -> dict[str, Any]:
    """What the user's function makes of all the stored fits."""
    advice = "The fits are kept: correct it, and run the study again."
    records = [read_record(task.path(store)) for task in tasks(design)]
    try:
        tables = import_function(function)(records)
    except Exception as error:  # a user's function may fail in any way
        raise InputError(f"{function} failed ({described(error)}). {advice}") from error
    if not isinstance(tables, Mapping) or not all(
        isinstance(t, pd.DataFrame) for t in tables.values()
    ):
        raise InputError(f"{function} must return DataFrames by name. {advice}")
    return {
        str(name): as_columns(one.reset_index(drop=one.index.equals(pd.RangeIndex(len(one)))))
        for name, one in tables.items()
    }
