"""The commands that fit length frequencies."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import lfbayes
from lfbayes.cli.options import HardwareOptions, ModelOptions, Workers
from lfbayes.cli.reading_options import DataOptions
from lfbayes.cli.running import each_data_set, show
from lfbayes.cli.source_options import SourceOptions
from lfbayes.errors import InputError
from lfbayes.files import refuse_existing
from lfbayes.runtime.executors import Deferred, cores

QUESTIONS: dict[str, dict[str, dict[str, Any]]] = {
    "seasons": {"not seasonal": {"seasonal": False}, "seasonal": {"seasonal": True}},
    "pulses": {"one pulse": {"pulses": 1}, "two pulses": {"pulses": 2}},
    "curves": {name: {"curve": name} for name in ("vbgf", "gompertz", "resting")},
    "selections": {name: {"selection": name} for name in ("logistic", "domed")},
}


def fit(
    *files: str,
    save: Path | None = None,
    workers: Workers = Workers(),
    sources: SourceOptions = SourceOptions(),
    model: ModelOptions = ModelOptions(),
    reading: DataOptions = DataOptions(),
    hardware: HardwareOptions = HardwareOptions(),
    verbose: bool = False,
    json: bool = False,
) -> int:
    """Estimate growth by optimisation.

    Parameters
    ----------
    files
        Files of length frequencies.
    save
        A new netCDF file for the whole fit, which lfbayes.load reads back.
    verbose
        Print every estimate and every warning.
    json
        Print one line of JSON for each data set.
    """
    job = partial(_estimate, "fit", model, sources, reading, save, {})
    return _fit_each(files, sources, reading, job, save, workers, hardware, json, verbose)


def sample(
    *files: str,
    draws: int | None = None,
    warmup: int = 300,
    chains: int = 4,
    save: Path | None = None,
    workers: Workers = Workers(),
    sources: SourceOptions = SourceOptions(),
    model: ModelOptions = ModelOptions(),
    reading: DataOptions = DataOptions(),
    hardware: HardwareOptions = HardwareOptions(),
    verbose: bool = False,
    json: bool = False,
) -> int:
    """Draw growth and mortality from their posterior.

    Parameters
    ----------
    files
        Files of length frequencies.
    draws
        Draws in each chain. By default 500, and more if the chains have not yet mixed. If
        this or another --warmup is given, the sampler is NUTS; otherwise a quicker one comes first.
    warmup
        Steps in which each chain of NUTS tunes itself.
    chains
        Number of chains.
    save
        A new netCDF file for the whole posterior, which lfbayes.load and ArviZ read back.
    verbose
        Print every estimate and every warning.
    json
        Print one line of JSON for each data set.
    """
    in_step = hardware.device == "gpu" and reading.several(files)
    options = {"draws": draws, "warmup": warmup, "chains": chains, "progress": not in_step}
    job = partial(_estimate, "sample", model, sources, reading, save, options)
    return _fit_each(files, sources, reading, job, save, workers, hardware, json, verbose)


def choose(
    *files: str,
    between: Literal["seasons", "pulses", "curves", "selections"] = "seasons",
    model: ModelOptions = ModelOptions(),
    reading: DataOptions = DataOptions(),
    hardware: HardwareOptions = HardwareOptions(),
    json: bool = False,
) -> int:
    """Ask whether growth is seasonal, or has two pulses, by predicting left-out samples.

    Parameters
    ----------
    files
        Files of length frequencies.
    between
        The question.
    json
        Print one line of JSON for each data set.
    """

    def job(data: Any) -> Any:
        base = model.build(reading)
        if not isinstance(base, lfbayes.CohortModel):
            raise InputError("only a likelihood can choose a model. Drop --method.")
        rivals = {name: replace(base, **change) for name, change in QUESTIONS[between].items()}
        return lfbayes.compare_models(
            {name: lfbayes.sample(data, rival, seed=model.seed) for name, rival in rivals.items()}
        )

    with hardware.use():
        return each_data_set(files, reading, job, json)


def _estimate(
    engine: str,
    model: ModelOptions,
    sources: SourceOptions,
    reading: DataOptions,
    save: Path | None,
    options: dict[str, Any],
    data: Any,
) -> Any:
    if save is not None:
        refuse_existing(save)
    result = getattr(lfbayes, engine)(
        data,
        model.build(reading),
        seed=model.seed,
        **sources.read(reading, data is None),
        **options,
    )
    if save is not None:
        lfbayes.save(result, save)
    return result


def _fit_each(
    files: Sequence[str],
    sources: SourceOptions,
    reading: DataOptions,
    job: Callable[[Any], Any],
    save: Path | None,
    workers: Workers,
    hardware: HardwareOptions,
    json: bool,
    verbose: bool,
) -> int:
    """Fit each data set, or with no file the other sources alone."""
    if save is not None and reading.several(files):
        raise InputError("--save holds one fit. Run the files or groups one at a time.")
    with hardware.use():
        if not files and sources != SourceOptions():
            show(job(None), json, verbose=verbose)
            return 0
        if hardware.device == "gpu" and workers == Workers():
            from lfbayes.runtime.batches import map_tasks

            batched = Deferred(map_tasks)
            return each_data_set(files, reading, job, json, verbose=verbose, executor=batched)
    inputs = len(reading.together(files))
    processes = max(min(inputs, cores() // 2), 1)  # a fit keeps two cores busy
    with workers.open(processes) as executor:
        placed = partial(_on, hardware, job)
        return each_data_set(files, reading, placed, json, verbose=verbose, executor=executor)


def _on(hardware: HardwareOptions, job: Callable[[Any], Any], data: Any) -> Any:
    with hardware.use():
        return job(data)


def bootstrap(
    *files: str,
    resamples: int = 200,
    model: ModelOptions = ModelOptions(),
    reading: DataOptions = DataOptions(),
    hardware: HardwareOptions = HardwareOptions(),
    verbose: bool = False,
    json: bool = False,
) -> int:
    """Estimate growth, with intervals from resampling the fish.

    Parameters
    ----------
    files
        Files of length frequencies.
    resamples
        How many times to resample and fit again.
    verbose
        Print every estimate and every warning.
    json
        Print one line of JSON for each data set.
    """

    def job(data: Any) -> Any:
        return lfbayes.bootstrap(data, model.build(reading), resamples=resamples, seed=model.seed)

    with hardware.use():
        return each_data_set(files, reading, job, json, verbose=verbose)
