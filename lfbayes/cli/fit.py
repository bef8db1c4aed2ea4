"""The commands that fit length frequencies."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import lfbayes
from lfbayes.cli.model_options import (
    GroupOptions,
    HardwareOptions,
    ModelOptions,
    SourceOptions,
    TaxonOptions,
    Workers,
)
from lfbayes.cli.reading_options import DataOptions
from lfbayes.cli.running import Printable, before_reading, each_data_set, show, tell
from lfbayes.errors import InputError
from lfbayes.files import refuse_existing
from lfbayes.limits import require_count, require_total
from lfbayes.runtime.executors import Deferred, cores, result_of

if TYPE_CHECKING:
    from lfbayes.data.frequencies import LengthFrequencies
    from lfbayes.results.fit import Fit

CORES_A_FIT = 2  # that one fit keeps busy
QUESTIONS: dict[str, dict[str, dict[str, Any]]] = {
    "seasons": {"not seasonal": {"seasonal": False}, "seasonal": {"seasonal": True}},
    "pulses": {"one pulse": {"pulses": 1}, "two pulses": {"pulses": 2}},
    "curves": {name: {"curve": name} for name in ("vbgf", "gompertz", "resting")},
    "selections": {name: {"selection": name} for name in ("logistic", "domed")},
}


type Job = Callable[[LengthFrequencies | None], Fit]


def fit(
    *files: str,
    save: Path | None = None,
    out: Path | None = None,
    groups: GroupOptions = GroupOptions(),
    workers: Workers = Workers(),
    sources: SourceOptions = SourceOptions(),
    taxon: TaxonOptions = TaxonOptions(),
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
    out
        A folder for a short report, with figures and tables.
    verbose
        Print every estimate and every warning.
    json
        Print one line of JSON for each data set.
    """
    kept = _Kept(save, out)
    job = _prepared("fit", files, model, taxon, sources, groups, reading, kept)
    return _fit_each(files, reading, groups, job, kept, workers, hardware, json, verbose)


def sample(
    *files: str,
    draws: int | None = None,
    warmup: int = 300,
    chains: int = 4,
    sampler: Literal["walkers", "nuts"] | None = None,
    save: Path | None = None,
    out: Path | None = None,
    groups: GroupOptions = GroupOptions(),
    workers: Workers = Workers(),
    sources: SourceOptions = SourceOptions(),
    taxon: TaxonOptions = TaxonOptions(),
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
        Draws in each chain. By default 500, and more if the chains have not yet mixed.
    warmup
        Steps in which each chain tunes itself.
    chains
        Number of chains.
    sampler
        By default walkers; nuts is slower.
    save
        A new netCDF file for the whole posterior, which lfbayes.load and ArviZ read back.
    out
        A folder for a short report, with figures and tables.
    verbose
        Print every estimate and every warning.
    json
        Print one line of JSON for each data set.
    """
    require_count(1, chains=chains, warmup=warmup)
    if draws is not None:
        require_count(1, draws=draws)
        require_total("draws", chains * draws, of=("draws", "chains"))
    in_step = hardware.device == "gpu" and reading.several(files)
    options = {"draws": draws, "warmup": warmup, "chains": chains, "sampler": sampler}
    kept = _Kept(save, out)
    job = _prepared("sample", files, model, taxon, sources, groups, reading, kept)
    job = partial(job, **options, progress=not in_step)
    return _fit_each(files, reading, groups, job, kept, workers, hardware, json, verbose)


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
    with before_reading(files):
        base = model.build(reading)
        if not isinstance(base, lfbayes.CohortModel):
            raise InputError("only a likelihood can choose a model. Drop --method.")
        base = replace(base, model_error=False)  # or each rival would average over the others
        rivals = {name: replace(base, **change) for name, change in QUESTIONS[between].items()}

    def job(data: "LengthFrequencies") -> Printable:
        return lfbayes.compare_models(
            {name: lfbayes.sample(data, rival, seed=model.seed) for name, rival in rivals.items()}
        )

    with hardware.use():
        return each_data_set(files, reading, job, json)


class _Kept(NamedTuple):
    """Where a fit is written, beside being printed."""

    save: Path | None
    out: Path | None

    def check(self, several: bool) -> None:
        if several and any(self):
            raise InputError(
                "--save and --out hold one fit. Run the files or groups one at a time."
            )
        if self.save is not None:
            refuse_existing(self.save)
        if self.out is not None:
            from lfbayes.report.folder import check_folder

            check_folder(self.out)

    def write(self, result: "Fit") -> None:
        if self.save is not None:
            lfbayes.save(result, self.save)
        if self.out is not None:
            tell(f"Wrote {lfbayes.write_report(result, self.out)}")


def _prepared(
    verb: Literal["fit", "sample"],
    files: Sequence[str],
    model: ModelOptions,
    taxon: TaxonOptions,
    sources: SourceOptions,
    groups: GroupOptions,
    reading: DataOptions,
    kept: _Kept,
) -> Callable[..., "Fit"]:
    """A job that holds the model and the other sources, so that a worker opens no file."""
    from lfbayes.workflows.fitting import with_taxon

    if not files and sources == SourceOptions():
        raise InputError("name at least one file of length frequencies.")
    groups.check(files, reading, has_sources=sources != SourceOptions())
    kept.check(reading.several(files))
    with before_reading(files):
        estimator = with_taxon(model.build(reading), taxon.prior())
    given = sources.read(reading, alone=not files)
    function = getattr(lfbayes, verb if groups.groups is None else f"{verb}_groups")
    return partial(function, model=estimator, seed=model.seed, **given)


def _fit_each(
    files: Sequence[str],
    reading: DataOptions,
    groups: GroupOptions,
    job: Job,
    kept: _Kept,
    workers: Workers,
    hardware: HardwareOptions,
    json: bool,
    verbose: bool,
) -> int:
    """Fit each data set; or all groups as one; or with no file the other sources alone."""
    placed = partial(_on, hardware, job)
    if groups.groups is not None:
        with hardware.use():
            result = groups.fit(files, reading, job)
    else:
        with _executor(len(reading.together(files)), workers, hardware) as executor:
            if files:
                return each_data_set(
                    files,
                    reading,
                    placed,
                    json,
                    verbose=verbose,
                    executor=executor,
                    keep=kept.write,
                )
            result = result_of(executor.submit(placed, None))
    kept.write(result)
    show(result, json, verbose=verbose)
    return 0


@contextmanager
def _executor(inputs: int, workers: Workers, hardware: HardwareOptions) -> Iterator[Executor]:
    """Where the fits run. A cluster may have a GPU though this machine has none."""
    with nullcontext() if workers.scheduler else hardware.use():
        if hardware.device == "gpu" and workers == Workers():
            from lfbayes.runtime.batches import map_tasks

            yield Deferred(map_tasks)
        else:
            with workers.open(max(min(inputs, cores() // CORES_A_FIT), 1)) as executor:
                yield executor


def _on(hardware: HardwareOptions, job: Job, data: "LengthFrequencies | None") -> "Fit":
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
    require_count(2, resamples=resamples)
    with before_reading(files):
        estimator = model.build(reading)
    job = partial(lfbayes.bootstrap, model=estimator, resamples=resamples, seed=model.seed)
    with hardware.use():
        return each_data_set(files, reading, job, json, verbose=verbose)
