"""The commands that fit length frequencies."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.model_options import (
    GroupOptions,
    HardwareOptions,
    ModelOptions,
    SourceOptions,
    TaxonOptions,
    Workers,
)
from lfbayes.cli.options import (
    DataOptions,
    Json,
    LengthFile,
    Out,
    Sampler,
    Verbose,
)
from lfbayes.cli.running import (
    Printable,
    check_out,
    each_data_set,
    finish,
    naming,
    write_report,
)
from lfbayes.errors import InputError
from lfbayes.files import refuse_existing
from lfbayes.limits import require_count, require_total
from lfbayes.runtime.executors import Deferred, cores, result_of

CORES_A_FIT = 2  # that one fit keeps busy
QUESTIONS: dict[str, dict[str, dict[str, Any]]] = {
    "seasons": {"not seasonal": {"seasonal": False}, "seasonal": {"seasonal": True}},
    "pulses": {"one pulse": {"pulses": 1}, "two pulses": {"pulses": 2}},
    "curves": {name: {"curve": name} for name in ("vbgf", "gompertz", "resting")},
    "selections": {name: {"selection": name} for name in ("logistic", "domed")},
}


type Job = Callable[..., lfbayes.Fit]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """What ``fit`` and ``sample`` share.

    Parameters
    ----------
    save
        A new netCDF file for the whole result, which lfbayes.load and ArviZ read back.
    """

    save: Path | None = None
    out: Out = None
    groups: GroupOptions = GroupOptions()
    workers: Workers = Workers()
    sources: SourceOptions = SourceOptions()
    taxon: TaxonOptions = TaxonOptions()
    model: ModelOptions = ModelOptions()
    reading: DataOptions = DataOptions()
    hardware: HardwareOptions = HardwareOptions()
    verbose: Verbose = False
    json: Json = False

    def run(self, verb: Literal["fit", "sample"], files: Sequence[str], **settings: Any) -> int:
        """Fit each data set; or all groups as one; or with no file the other sources alone."""
        job = partial(self._job(verb, files), **settings)
        placed = partial(_on, self.hardware, job)
        if self.groups.groups is not None:
            with self.hardware.use():
                result = self.groups.fit(files, self.reading, job)
        else:
            with self._executor(len(self.reading.together(files))) as executor:
                if files:
                    return each_data_set(
                        files,
                        self.reading,
                        placed,
                        self.json,
                        verbose=self.verbose,
                        executor=executor,
                        keep=lambda result, _: self._keep(result),
                    )
                result = result_of(executor.submit(placed, None))
        finish(result, self.json, partial(self._keep, result), verbose=self.verbose)
        return 0

    def _job(self, verb: str, files: Sequence[str]) -> Job:
        """A job that holds the model and the other sources, so that a worker opens no file."""
        from lfbayes.workflows.fitting import with_taxon

        has_sources = self.sources != SourceOptions()
        if not files and not has_sources:
            raise InputError("name at least one file of length frequencies.")
        self.groups.check(files, self.reading, has_sources=has_sources)
        if self.reading.several(files) and (self.save or self.out):
            raise InputError(
                "--save and --out hold one fit. Run the files or groups one at a time."
            )
        if self.save is not None:
            refuse_existing(self.save)
        check_out(self.out)
        with naming(*files):
            estimator = with_taxon(self.model.build(self.reading), self.taxon.prior())
        given = self.sources.read(self.reading, alone=not files)
        function = getattr(lfbayes, verb if self.groups.groups is None else f"{verb}_groups")
        return partial(function, model=estimator, seed=self.model.seed, **given)

    def _keep(self, result: "lfbayes.Fit") -> None:
        if self.save is not None:
            lfbayes.save(result, self.save)
        write_report(result, self.out)

    @contextmanager
    def _executor(self, inputs: int) -> Iterator[Executor]:
        """Where the fits run. A cluster may have a GPU though this machine has none."""
        with nullcontext() if self.workers.scheduler else self.hardware.use():
            if self.hardware.device == "gpu" and self.workers == Workers():
                from lfbayes.runtime.batches import map_tasks

                yield Deferred(map_tasks)
            else:
                with self.workers.open(max(min(inputs, cores() // CORES_A_FIT), 1)) as executor:
                    yield executor


def _on(
    hardware: HardwareOptions, job: Job, data: "lfbayes.LengthFrequencies | None"
) -> "lfbayes.Fit":
    with hardware.use():
        return job(data)


def fit(*files: LengthFile, options: FitOptions = FitOptions()) -> int:
    """Estimate growth by optimisation."""
    return options.run("fit", files)


def sample(
    *files: LengthFile,
    draws: int | None = None,
    warmup: int = 300,
    chains: int = 4,
    sampler: Sampler = None,
    options: FitOptions = FitOptions(),
) -> int:
    """Draw growth and mortality from their posterior.

    Parameters
    ----------
    draws
        Draws in each chain. By default 150, and more if the chains have not yet mixed.
    warmup
        Steps in which each chain tunes itself.
    chains
        Number of chains.
    """
    require_count(1, chains=chains, warmup=warmup)
    if draws is not None:
        require_count(1, draws=draws)
        require_total("draws", chains * draws, of=("draws", "chains"))
    in_step = options.hardware.device == "gpu" and options.reading.several(files)
    settings = {"draws": draws, "warmup": warmup, "chains": chains, "sampler": sampler}
    return options.run("sample", files, progress=not in_step, **settings)


def choose(
    *files: LengthFile,
    between: Literal["seasons", "pulses", "curves", "selections"] = "seasons",
    model: ModelOptions = ModelOptions(),
    reading: DataOptions = DataOptions(),
    hardware: HardwareOptions = HardwareOptions(),
    json: Json = False,
) -> int:
    """Ask whether growth is seasonal, or has two pulses, by predicting left-out samples.

    Parameters
    ----------
    between
        The question.
    """
    with naming(*files):
        base = model.build(reading)
        if not isinstance(base, lfbayes.CohortModel):
            raise InputError("only a likelihood can choose a model. Drop --method.")
        base = replace(base, model_error=False)  # or each rival would average over the others
        rivals = {name: replace(base, **change) for name, change in QUESTIONS[between].items()}

    def job(data: "lfbayes.LengthFrequencies") -> Printable:
        return lfbayes.compare_models(
            {name: lfbayes.sample(data, rival, seed=model.seed) for name, rival in rivals.items()}
        )

    with hardware.use():
        return each_data_set(files, reading, job, json)


def bootstrap(
    *files: LengthFile,
    resamples: int = 200,
    model: ModelOptions = ModelOptions(),
    reading: DataOptions = DataOptions(),
    hardware: HardwareOptions = HardwareOptions(),
    verbose: Verbose = False,
    json: Json = False,
) -> int:
    """Estimate growth, with intervals from resampling the fish.

    Parameters
    ----------
    resamples
        How many times to resample and fit again.
    """
    require_count(2, resamples=resamples)
    with naming(*files):
        estimator = model.build(reading)
    job = partial(lfbayes.bootstrap, model=estimator, resamples=resamples, seed=model.seed)
    with hardware.use():
        return each_data_set(files, reading, job, json, verbose=verbose)
