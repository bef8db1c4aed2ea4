"""The commands that estimate growth: fit, sample, bootstrap and choose."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.model_options import (
    HardwareOptions,
    ModelOptions,
    SamplerOptions,
    SourceOptions,
    Workers,
)
from lfbayes.cli.options import (
    DataOptions,
    File,
    LengthFile,
    Panel,
    Repeated,
    keywords,
    option_group,
)
from lfbayes.cli.running import Output, Printing, attempt, naming, read_file, tell
from lfbayes.errors import InputError, listing
from lfbayes.files import refuse_existing
from lfbayes.limits import require_count, require_total
from lfbayes.runtime.executors import Deferred, cores, result_of

type Job = Callable[..., lfbayes.Fit]

CORES_A_FIT = 2  # that one fit keeps busy
# What `choose` can compare: the setting in which the rivals differ, and each rival's value.
QUESTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "seasons": ("seasonal", {"not seasonal": False, "seasonal": True}),
    "pulses": ("pulses", {"one pulse": 1, "two pulses": 2}),
    "curves": ("curve", {name: name for name in ("vbgf", "gompertz", "resting")}),
    "selections": ("selection", {name: name for name in ("logistic", "domed")}),
}


@option_group(Panel.GROUPS)
class GroupOptions:
    groups: Annotated[str | None, Parameter(metavar="COLUMN")] = None
    """The column that names the groups, such as sex or site. To fit them apart, use --by."""
    differ: Repeated = ()
    """The parameters that may differ among the groups, as Linf,K. By default all may."""
    covariates: File = None
    """A table with a row for each group, which gives its temperature, for example."""
    formula: Annotated[Repeated, Parameter(metavar="TEXT")] = ()
    """How covariates change ln Linf, ln K or ln Z, as "K ~ temperature". May be repeated."""

    def check(self, has_more_than_one_file: bool) -> None:
        """Refuse options that do not go together."""
        if self.groups is None and keywords(self):
            raise InputError("--differ, --covariates and --formula need --groups COLUMN. Add it.")
        if self.groups is not None and has_more_than_one_file:
            raise InputError(
                "--groups takes the lengths of one file, with no --by, --ages, --tags or --marks. "
                "Drop those, or choose rows with --where."
            )

    def fit(
        self, files: Sequence[str], reading: DataOptions, job: Job, output: Printing
    ) -> "lfbayes.Fit":
        """Read the groups, and give them to ``job``, which is `fit_groups` or `sample_groups`."""
        from lfbayes.readers.read import each_group
        from lfbayes.readers.records.by_group import covariates_of
        from lfbayes.workflows.groups import known_groups

        with naming(*files):
            makers = replace(reading, by=(str(self.groups),)).read(*files)
            groups = each_group(known_groups(makers))
        unknown = {}  # which the job leaves out, and counts in a warning
        for name in (name for name in makers if name not in groups):
            if isinstance(data := attempt(makers[name]), InputError):  # such as a single fish
                tell(f"{', '.join(files)}: Left out the fish whose group is {name}.")
            else:
                unknown[name] = data
        for note in dict.fromkeys(note for data in groups.values() for note in data.notes):
            names = [name for name, data in groups.items() if note in data.notes]
            which = "" if len(names) == len(groups) else f" ({listing(names)})"
            output.tell_notes(", ".join(files) + which, [note])
        table = None
        if self.covariates is not None:
            table = read_file(self.covariates, covariates_of, groups=[*groups], **reading.of_text())
        differ = [name for listed in self.differ for name in listed.split(",")] or None
        with naming(*files):
            return job(groups | unknown, differ=differ, covariates=table, formula=self.formula)


@option_group()
class FitOptions:
    output: Output = Output()
    save: Annotated[Path | None, Parameter(metavar="FILE"), Panel.OUTPUT] = None
    """Save the whole result in this new netCDF file, which lfbayes.load and ArviZ read back."""
    reading: DataOptions = DataOptions()
    sources: SourceOptions = SourceOptions()
    groups: GroupOptions = GroupOptions()
    model: ModelOptions = ModelOptions()
    workers: Workers = Workers()
    hardware: HardwareOptions = HardwareOptions()

    def run(self, verb: Literal["fit", "sample"], files: Sequence[str], **settings: Any) -> int:
        """Fit each data set; or all groups as one; or with no file the other sources alone."""
        job = partial(self._job(verb, files), **settings)
        placed = partial(_on, self.hardware, job)
        if self.groups.groups is not None:
            with self.hardware.use():
                result = self.groups.fit(files, self.reading, job, self.output)
        else:
            with self._executor(len(self.reading.together(files))) as executor:
                if files:
                    each = partial(self.output.each, keep=self._keep, executor=executor)
                    return each(files, self.reading, placed)
                result = result_of(executor.submit(placed, None))
        self.output.finish(result, self._keep)
        return 0

    def _job(self, verb: str, files: Sequence[str]) -> Job:
        """A job that holds the model and the other sources, so that a worker opens no file."""
        from lfbayes.workflows.fitting import with_taxon

        sources, several = self.sources, self.reading.several(files)
        if not files and not sources.files:
            raise InputError("name at least one file of length frequencies.")
        self.groups.check(several or bool(sources.files))
        if several and (self.save or self.output.out):
            raise InputError("--save and --out hold one fit. Run the files or groups one by one.")
        if self.save is not None:
            refuse_existing(self.save)
        self.output.check()
        with naming(*files):
            estimator = with_taxon(self.model.build(self.reading), sources.prior(sources.taxon))
        given = sources.read(self.reading, alone=not files)
        function = getattr(lfbayes, verb if self.groups.groups is None else f"{verb}_groups")
        return partial(function, model=estimator, seed=self.model.seed, **given)

    def _keep(self, result: "lfbayes.Fit") -> None:
        if self.save is not None:
            lfbayes.save(result, self.save)
        self.output.keep(result)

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


def _on(hardware: HardwareOptions, job: Job, data: object) -> "lfbayes.Fit":
    with hardware.use():
        return job(data)


def fit(*files: LengthFile, options: FitOptions = FitOptions()) -> int:
    """Estimate growth and Z quickly, with approximate intervals."""
    return options.run("fit", files)


def sample(
    *files: LengthFile,
    sampling: SamplerOptions = SamplerOptions(),
    warmup: Annotated[int, Panel.RUNNING] = 300,
    chains: Annotated[int, Panel.RUNNING] = 4,
    options: FitOptions = FitOptions(),
) -> int:
    """As fit, but slower and with better intervals, which come from sampling the posterior.

    Parameters
    ----------
    warmup
        The steps in which each chain tunes itself.
    chains
        The number of chains.
    """
    require_count(1, chains=chains, warmup=warmup, **keywords(sampling, ["draws"]))
    require_total("draws", chains * (sampling.draws or 0), of=("draws", "chains"))
    in_step = options.hardware.device == "gpu" and options.reading.several(files)
    settings = {"warmup": warmup, "chains": chains, **keywords(sampling)}
    return options.run("sample", files, progress=not in_step, **settings)


@option_group()
class PlainOptions:
    reading: DataOptions = DataOptions()
    printing: Printing = Printing()
    model: ModelOptions = ModelOptions()
    hardware: HardwareOptions = HardwareOptions()


def choose(
    *files: LengthFile,
    between: Annotated[
        Literal["seasons", "pulses", "curves", "selections"], Panel.MAIN
    ] = "seasons",
    options: PlainOptions = PlainOptions(),
) -> int:
    """Compare models of seasons, recruits, growth or selection, by predicting left-out samples.

    Parameters
    ----------
    between
        What the rival models differ in.
    """
    setting, values = QUESTIONS[between]
    with naming(*files):
        if keywords(options.model, [setting]):
            raise InputError(f"the rival models differ in their {between}, so do not set that.")
        base = options.model.build(options.reading)
        if not isinstance(base, lfbayes.CohortModel):
            raise InputError("only a likelihood can choose a model. Drop --method.")
        base = replace(base, model_error=False)  # or each rival would average over the others
        rivals = {name: replace(base, **{setting: value}) for name, value in values.items()}

    def job(data: "lfbayes.LengthFrequencies") -> "lfbayes.Result":
        sampled = partial(lfbayes.sample, data, seed=options.model.seed)
        return lfbayes.compare_models({name: sampled(rival) for name, rival in rivals.items()})

    with options.hardware.use():
        return options.printing.each(files, options.reading, job)


def bootstrap(
    *files: LengthFile,
    resamples: Annotated[int, Panel.MAIN] = 200,
    options: PlainOptions = PlainOptions(),
) -> int:
    """Estimate growth, with intervals from resampling the fish.

    Parameters
    ----------
    resamples
        How many times to resample and fit again.
    """
    require_count(2, resamples=resamples)
    with naming(*files):
        estimator = options.model.build(options.reading)
    job = partial(lfbayes.bootstrap, model=estimator, resamples=resamples, seed=options.model.seed)
    with options.hardware.use():
        return options.printing.each(files, options.reading, job)
