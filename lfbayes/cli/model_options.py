"""The options that say what to fit, to what else, and where."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Annotated, Any, Literal

from cyclopts import Parameter

import lfbayes
from lfbayes.arguments import whole
from lfbayes.cli.options import (
    Assignments,
    DataOptions,
    File,
    Flag,
    Name,
    NamedRanges,
    Panel,
    Parsed,
    Repeated,
    Seed,
    Switch,
    assignments,
    flag,
    keywords,
    named_numbers,
    option_group,
)
from lfbayes.cli.running import naming, read_file, tell
from lfbayes.errors import InputError
from lfbayes.runtime.executors import open_executor
from lfbayes.workflows.methods import DEFAULT_METHOD, METHODS, find_method

METHOD_HELP = f"One of {', '.join(METHODS)}, or your own module:Class. By default {DEFAULT_METHOD}."
MERGED = {"bound", "prior", "catch_share", "search_setting"}  # into the model's table of that name


def point(option: str, text: str) -> tuple[str, float]:
    """``DATE:LENGTH``."""
    date, _, length = text.rpartition(":")
    try:
        return date, float(length)
    except ValueError:
        raise InputError(f"{option} {text} cannot be read. Write it as 2021-03-15:12.5.") from None


def _bounds(option: str, texts: Sequence[str]) -> dict[str, tuple[float, float]]:
    if unnamed := [text for text in texts if "=" not in text]:
        raise InputError(f"{option} {unnamed[0]} cannot be read. Write it as K=0.1:1.")
    bounds = named_numbers(option, texts, example="K=0.1:1")
    if len({name.lower() for name in bounds}) < len(texts):
        raise InputError(f"{option} has one name twice. Drop one.")
    return {name: one if isinstance(one, tuple) else (one, one) for name, one in bounds.items()}


def _search_settings(option: str, texts: Sequence[str]) -> dict[str, Any]:
    """Numbers by name, where a name such as ``init_par.K`` is one entry of a table."""
    settings: dict[str, Any] = {}
    for name, value in named_numbers(option, texts, example="a number").items():
        table, dot, key = name.partition(".")
        if not dot:
            settings[name] = whole(value)
        elif isinstance(settings.setdefault(table, {}), dict):
            settings[table][key] = whole(value)
    return settings


def _selection(option: str, texts: Sequence[str]) -> str | dict[str, str]:
    """One form for all gears, or ``GEAR=FORM`` for each."""
    if all("=" in text for text in texts):
        return assignments(option, texts)
    if len(set(texts)) > 1:
        raise InputError(f"{option} is repeated, so each needs its gear, as gillnet=normal.")
    return texts[0]


def _shares(option: str, texts: Sequence[str]) -> dict[str, float]:
    plain = [text.removesuffix("%") for text in texts]
    return named_numbers(option, plain, counts=[1], example="gillnet=0.6")


@option_group(Panel.ELEFAN)
class ScoreOptions:
    model: Annotated[Name, Panel.MODEL] = None
    """A ready-made model, such as elefan or gillnet, or a TOML file. Other options override it."""
    bound: Annotated[Assignments, Parsed(_bounds), Panel.MODEL] = ()
    """Keep a parameter within limits, as K=0.1:1, or fix it, as K=0.5. May be repeated."""
    window: int | None = None
    """How many classes the moving average has: an odd number, and 5 by default."""
    damp: Flag = False
    """Lower the peaks that are made of few fish."""
    flagging: Switch = None
    """Whether each peak counts only once. By default it does."""
    max_age: float | None = None
    """For how many years a cohort is followed. By default, until it reaches 95% of Linf."""
    through: Annotated[str | None, Parameter(metavar="DATE:X"), Parsed(point)] = None
    """Force the curve through a date and a length, as 2021-03-15:12.5."""

    def build(self, reading: DataOptions) -> Any:
        """The model file's estimator or the method's, with the other options laid over it."""
        base = self._base(getattr(self, "method", "elefan"))
        given = keywords(self)
        for name in ("method", "model", "seed"):
            given.pop(name, None)
        if given.get("seasonal") is False and not hasattr(base, "seasonal"):
            del given["seasonal"]  # it has no seasons anyway
        settings = {}
        for option, value in given.items():
            name = f"{option}s" if option in MERGED else option
            if not hasattr(base, name):
                suited = [key for key, method in METHODS.items() if name in method.options]
                raise InputError(f"{flag(option)} needs --method {' or '.join(suited[:3])}.")
            if option in ("effort", "index"):
                value = _by_year(value, option, reading)
            settings[name] = {**getattr(base, name), **value} if option in MERGED else value
        return replace(base, **settings) if settings else base

    def _base(self, name: str | None) -> Any:
        """With both a method and a model file, the method's settings win."""
        method = find_method(name or DEFAULT_METHOD)
        if not self.model:
            return method.build()
        base: Any = lfbayes.read_model(self.model)
        if name and type(base) is not method.kind:
            raise InputError(f"{self.model} is not a model for --method {name}. Drop one.")
        return replace(base, **method.settings) if method.settings else base


def _by_year(file: str, what: str, reading: DataOptions) -> Any:
    from lfbayes.readers.records.effort import read_yearly

    with naming(f"--{what} {file}"):
        return reading.other(what, read_yearly)(file, what=what)


@option_group(Panel.ELEFAN)
class SearchOptions(ScoreOptions):
    method: Annotated[Literal["elefan", "elefan_sa", "elefan_ga"], Panel.MODEL] = "elefan"
    """The search: our own, simulated annealing, or the genetic algorithm."""
    seasonal: Annotated[Switch, Panel.MODEL] = None
    """Whether growth may vary with the season. By default it may."""
    search_setting: Annotated[Assignments, Parsed(_search_settings)] = ()
    """A setting of elefan_ga or elefan_sa by its name in TropFishR, as popSize=100,
    pmutation=0.5:0.1 or init_par.Linf=12. May be repeated."""
    seed: Seed = 0


@option_group(Panel.ELEFAN)
class ModelOptions(SearchOptions):
    method: Annotated[Name, Parameter(help=METHOD_HELP), Panel.MODEL] = None  # type: ignore[assignment]
    prior: Annotated[NamedRanges, Panel.MODEL] = ()
    """What you know of a parameter: a 95% range, as K=0.3:0.5, or a value. It may also be M,
    M_over_K, F_over_M, longevity or phi_prime. May be repeated."""
    curve: Annotated[Name, Panel.MODEL] = None
    """The growth curve: vbgf (the default), generalized, resting, gompertz or richards."""
    pulses: Annotated[Literal[1, 2] | None, Panel.MODEL] = None
    """How many times a year young fish arrive. By default the data decide."""
    selection: Annotated[Repeated, Parsed(_selection), Panel.FISHERY] = ()
    """Which sizes the gear takes: logistic if it holds large fish, or normal for a gillnet. The
    others are lognormal, two_sided, double_normal, domed and meshes:50:60:70. With --gears, write
    gillnet=normal, and repeat it. If every gear lets large fish escape, a verdict needs a prior
    on how many do, as --prior selection_sd=3:6. By default a flat top is weighed against a dome,
    but the cohort model with several gears or --yearly assumes a flat top."""
    catch_share: Annotated[Assignments, Parsed(_shares), Panel.FISHERY] = ()
    """A gear's share of the catch in numbers, as gillnet=0.6, or 0 for a survey. Give it for
    every gear."""
    yearly: Annotated[Flag, Panel.FISHERY] = False
    """Let F change from year to year."""
    effort: Annotated[File, Panel.FISHERY] = None
    """With --yearly, a table of fishing effort by year, in all or by gear."""
    index: Annotated[File, Panel.FISHERY] = None
    """With --yearly, a table of an abundance index by year."""
    score_weight: float | None = None
    """How much the score counts against ages, tags or marks. By default 50."""


@option_group(Panel.SOURCES)
class SourceOptions:
    taxon: Name = None
    """The scientific name of a fish's species, genus or family. Its relatives give a prior for K,
    and in an assessment for M and maturity too."""
    fishlife: File = None
    """The FishLife file from which --taxon reads. Write download to fetch it once."""
    ages: File = None
    """A table of aged fish: length, age, and perhaps date."""
    tags: File = None
    """A table of tagged fish: L1, L2, and the dates T1 and T2 or the days at liberty."""
    marks: File = None
    """A table of scale or otolith readings, as backcalc reads them."""

    @property
    def files(self) -> dict[str, str]:
        """Those of single fish, by option."""
        return keywords(self, ["ages", "tags", "marks"])

    def prior(self, taxon: str | None) -> "lfbayes.TaxonPrior | None":
        """That of this taxon, if there is one."""
        if taxon is None:
            if self.fishlife:
                raise InputError("--fishlife serves only --taxon. Name the taxon, or drop it.")
            return None
        if self.fishlife == "download":
            return lfbayes.taxon_prior(taxon, download=True)
        return lfbayes.taxon_prior(taxon, self.fishlife)

    def read(self, reading: DataOptions, alone: bool = False) -> dict[str, Any]:
        """The single fish, as a fit's keywords. Each --where applies, if they have its column.

        If they are ``alone``, with no length frequencies, so do the first file's options.
        """
        if self.files and reading.by:
            raise InputError("--ages, --tags and --marks are of one stock. Use --where, not --by.")
        sources = {}
        for name, file in self.files.items():
            own = keywords(reading, ["sheet", "cells"]) if alone else {}
            if alone:
                own["columns"] = reading.columns() | reading.columns(name)
            read = reading.other(name, getattr(lfbayes, f"read_{name}"), rows=True)
            sources[name] = read_file(file, read, strict=False, **own)
        return sources


@option_group(Panel.GROWTH)
class KnownGrowth:
    linf: float | None = None
    """The length that the fish grow towards."""
    k: float | None = None
    """The growth coefficient, per year."""
    fit: File = None
    """A saved fit, in place of --linf and --k. Its uncertainty is carried on."""

    def linf_and_k(self) -> tuple[float, float]:
        """These, which must both be given, and without --fit."""
        if self.fit is not None or self.linf is None or self.k is None:
            raise InputError("give the growth curve as --linf and --k, or else as --fit FILE.")
        return self.linf, self.k


@option_group(Panel.GROWTH)
class Season:
    c: float = 0.0
    """How much growth varies with the season: 0 for not at all, and 1 if it halts once a year."""
    ts: float = 0.0
    """The time of year of fastest growth, from 0 to 1."""


@option_group(Panel.RUNNING)
class SamplerOptions:
    draws: int | None = None
    """How many draws each chain makes. By default, as many as are needed, up to 2,000."""
    sampler: Literal["walkers", "nuts"] | None = None
    """By default walkers. If their chains disagree, try nuts, which is slower."""


@option_group(Panel.RUNNING)
class Workers:
    workers: int | None = None
    """How many processes to use, at most two for each core. The results do not depend on it."""
    scheduler: Annotated[str | None, Parameter(metavar="ADDRESS")] = None
    """A Dask scheduler, to use its cluster instead."""

    def open(self, default: int) -> AbstractContextManager[Executor]:
        """The executor."""
        if self.workers is not None and self.scheduler is not None:
            tell("--workers has no effect, since --scheduler uses its cluster's own workers.")
        return open_executor(default if self.workers is None else self.workers, self.scheduler)


@option_group(Panel.RUNNING)
class HardwareOptions:
    device: Literal["cpu", "gpu"] = "cpu"
    """A GPU pays only for large batches: many files, resamples or chains."""
    precision: Literal["float64", "float32"] = "float64"
    """The precision of searches, fits and chains."""
    memory: float | None = None
    """The GB that one batch may take on each GPU. By default, half of its memory."""

    def use(self) -> AbstractContextManager[None]:
        """These settings, for a ``with`` block."""
        return lfbayes.using(self.device, precision=self.precision, memory=self.memory)
