"""Running a study: each result is stored as it finishes, so that a rerun goes on from there."""

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from lfbayes import __version__
from lfbayes.errors import InputError, is_out_of_memory
from lfbayes.files import PathLike, locked
from lfbayes.runtime.executors import cores, open_executor
from lfbayes.runtime.progress import progress_bar
from lfbayes.studies import store
from lfbayes.studies.calibration import attempt_with_ranks, simulate_from_prior
from lfbayes.studies.design import Design, read_design
from lfbayes.studies.estimators import Contender, attempt, described, failure, import_function
from lfbayes.studies.performance import summarise
from lfbayes.studies.result import Study
from lfbayes.studies.stocks import Table, simulate_replicate
from lfbayes.studies.store import Record, Task, release_of

IN_FLIGHT = 256  # tasks handed out at once, so that memory does not grow with the study


def run_study(
    spec: PathLike, folder: PathLike, *, executor: Executor | None = None, progress: bool = True
) -> Study:
    """Try methods on simulated stocks, and measure how near they come to the truth.

    **A study file can run code**: any ``module:function`` that it names is imported and called,
    once the whole file has been checked. Read a file from someone else before you run it.

    Parameters
    ----------
    spec
        A TOML file of scenarios, methods and replicates; docs/studies.md describes it.
    folder
        Where each fit is stored as it finishes. Only the fits that it lacks are run, and only
        if the others were made by this version of lfbayes.
    executor
        Any ``concurrent.futures`` executor, such as a Dask client's ``get_executor()``. By
        default a spawned process for each core, so a script needs ``if __name__ == "__main__"``.
        The results do not depend on it.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Study
        Its ``table`` has the bias, error, coverage and width, in percent, of each quantity by
        each method in each scenario. ``write_report`` makes a page of it.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> from pathlib import Path
    >>> _ = Path("spec.toml").write_text('''
    ... format_version = 1
    ... replicates = 3
    ... methods = ["slca"]
    ... [scenarios.small]
    ... fish = 100
    ... ''')
    >>> with ThreadPoolExecutor(1) as executor:
    ...     study = lfbayes.run_study("spec.toml", "study", executor=executor, progress=False)
    >>> study.table[["scenario", "method", "quantity", "replicates", "failures"]]
      scenario method quantity  replicates  failures
    0    small   slca     Linf           3         0
    1    small   slca        K           3         0
    """
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"the executor is a {type(executor).__name__}. Give a concurrent.futures.Executor; a "
            "Dask client has get_executor()."
        )
    design = read_design(spec)
    folder = Path(folder)
    store.require_free(folder)
    design = design.with_code()
    left, release = store.left_to_run(design, folder)
    with locked(folder):
        store.claim(folder, design)
    if left:
        with (
            nullcontext(executor) if executor else open_executor(min(cores(), left)) as pool,
            progress_bar(f"Running {left:,} fits", progress) as report,
        ):
            for task, record in _run_unfinished(design, folder, pool):
                if release_of(record) != release:
                    raise InputError(
                        f"a worker has lfbayes {release_of(record)}, and this is {release}. "
                        "Install the same version on every worker, and run the study again."
                    )
                store.write_record(task.path(folder), task._asdict() | record)
                report(1 / left)
    return summarise(design, folder, release)


def _simulate_and_fit(scenario: Table, stock_seed: int, method: Contender, fit_seed: int) -> Record:
    if "simulator" in scenario:
        import_function(scenario["simulator"])  # a worker that lacks it is no failed replicate
    try:
        if "calibrate" in scenario:
            simulation = simulate_from_prior(scenario, method, stock_seed)
        else:
            simulation = simulate_replicate(scenario, stock_seed)
    except Exception as error:  # a user's simulator may fail in any way
        reason = f"no data could be simulated: {failure(error)}"
        record = {"estimate": {}, "interval": {}, "truth": {}, "error": reason, "seconds": 0.0}
    else:
        if "calibrate" in scenario:
            record = attempt_with_ranks(scenario, method, simulation, fit_seed)
        else:
            record = attempt(method, simulation.data, fit_seed, simulation)
        record["truth"] = dict(simulation.truth)
    return record | {"stock_seed": stock_seed, "lfbayes_version": __version__}


def _run_unfinished(design: Design, folder: Path, pool: Executor) -> Iterator[tuple[Task, Record]]:
    """Results as they come. A lost worker or want of memory ends the run, and is no failed fit."""
    running: dict[Future[Record], Task] = {}

    def collect(block: bool) -> Iterator[tuple[Task, Record]]:
        for future in wait(running, timeout=None if block else 0, return_when=FIRST_COMPLETED).done:
            try:
                yield running.pop(future), future.result()
            except Exception as error:
                raise _lost(error) from error

    try:
        for task in store.tasks(design):
            if store.finished(task, folder) is not None:
                continue
            stock = (
                design.scenarios[task.scenario],
                design.stock_seed(task.scenario, task.replicate),
            )
            method: Any = design.methods[task.method]
            running[pool.submit(_simulate_and_fit, *stock, method, design.fit_seed(*task))] = task
            yield from collect(block=len(running) >= IN_FLIGHT)
        while running:
            yield from collect(block=True)
    except BrokenExecutor as error:
        raise _lost(error) from error
    finally:
        for future in running:
            future.cancel()


def _lost(error: Exception) -> InputError:
    if is_out_of_memory(error):
        return InputError(
            "there is not enough memory for a fit. The results so far are kept: run the study "
            "again, with fewer workers or more memory."
        )
    return InputError(
        f"a worker was lost, or could not load its task ({described(error)}). The results so far "
        "are kept: run the study again. On a cluster, the scheduler and every worker need lfbayes "
        "and any module that the study names."
    )
