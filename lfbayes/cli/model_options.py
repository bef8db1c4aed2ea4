"""Options that several commands share."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.options import (
    DataOptions,
    Repeated,
    Seed,
    assignments,
    numbers,
)
from lfbayes.cli.running import (
    naming,
    read_file,
    tell,
)
from lfbayes.errors import InputError, listing
from lfbayes.runtime.executors import open_executor
from lfbayes.warning import choices
from lfbayes.workflows.methods import DEFAULT_METHOD, METHODS, find_method

METHOD_HELP = (
    f"One of {', '.join(METHODS)}; or your own module:Class. By default, {DEFAULT_METHOD}."
)
MERGED = {"bounds", "priors", "catch_shares", "search_settings"}  # with those of a model file


@Parameter(name="*", group="Model")
@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """What to fit.

    Parameters
    ----------
    model
        A model of the gallery, such as elefan or gillnet, or a TOML file that describes one. Other
        options here override it.
    curve
        The growth curve, such as vbgf (the default), gompertz or richards. ELEFAN takes only vbgf
        and generalized.
    selection
        The form of selectivity: logistic, normal, lognormal, two_sided, double_normal, domed, or
        meshes:50:60:70. With --gears, as gillnet=normal, and repeated. By default a flat top is
        weighed against a dome.
    catch_share
        A gear's share of the catch in numbers, as gillnet=0.6; 0 for a survey. Repeat for each.
    yearly
        Let F change from year to year.
    effort
        With --yearly, a table of fishing effort by year, in all or by gear.
    index
        With --yearly, a table of an abundance index by year.
    pulses
        Recruitment pulses a year, for the likelihood. By default they are weighed.
    seasonal
        Whether growth varies with the season. It does by default.
    window
        Classes in ELEFAN's moving average: odd, and 5 by default.
    bound
        Limits such as K=0.1:1, or K=0.5 to fix a parameter. May be repeated.
    prior
        A 95% range such as M=0.2:0.4, or a value, for a parameter of the likelihood. Those that
        may have one include M, M_over_K, longevity and phi_prime. May be repeated.
    flagging
        Whether each ELEFAN peak counts only once. It does by default.
    damp
        Lower ELEFAN's peaks that are made of few fish.
    search_setting
        A setting of elefan_ga or elefan_sa by its name in TropFishR, as popSize=100,
        pmutation=0.5:0.1 or init_par.Linf=12. May be repeated.
    max_age
        Years for which ELEFAN follows a cohort; by default, until 95% of Linf.
    through
        Force ELEFAN's curve through a date and length, such as 2021-03-15:12.5.
    score_weight
        What ELEFAN's score is worth against ages, tags or marks; 50 by default.
    """

    method: Annotated[str | None, Parameter(help=METHOD_HELP)] = None
    model: str | None = None
    curve: str | None = None
    selection: Repeated = ()
    catch_share: Repeated = ()
    yearly: bool = False
    effort: str | None = None
    index: str | None = None
    pulses: Literal[1, 2] | None = None
    seasonal: Annotated[bool | None, Parameter(negative="--no-seasonal")] = None
    window: int | None = None
    bound: Repeated = ()
    prior: Repeated = ()
    flagging: Annotated[bool | None, Parameter(negative="--no-flagging")] = None
    damp: bool = False
    search_setting: Repeated = ()
    max_age: float | None = None
    through: str | None = None
    score_weight: float | None = None
    seed: Seed = 0

    def build(self, reading: DataOptions) -> "lfbayes.Estimator":
        """The model that the options describe."""
        given: dict[str, Any] = {
            "curve": self.curve,
            "selection": _selection(self.selection),
            "catch_shares": _catch_shares(self.catch_share) or None,
            "yearly": self.yearly or None,
            "effort": _by_year(self.effort, "effort", reading),
            "index": _by_year(self.index, "index", reading),
            "seasonal": self.seasonal,
            "pulses": self.pulses,
            "window": self.window,
            "flagging": self.flagging,
            "damp": self.damp or None,
            "search_settings": _search_settings(self.search_setting) or None,
            "max_age": self.max_age,
            "score_weight": self.score_weight,
            "through": None if self.through is None else point("--through", self.through),
            "bounds": _bounds(self.bound) or None,
            "priors": {
                name.strip(): numbers(f"--prior {name}", text, (1, 2), "M=0.2:0.4")
                for name, text in assignments("--prior", self.prior).items()
            }
            or None,
        }
        base = self._base()
        if self.seasonal is False and not hasattr(base, "seasonal"):
            del given["seasonal"]  # it has no seasons anyway
        given = {name: value for name, value in given.items() if value is not None}
        for name in given:
            if not hasattr(base, name):
                suited = [key for key, method in METHODS.items() if name in method.options]
                option = (name[:-1] if name in MERGED else name).replace("_", "-")
                raise InputError(f"--{option} needs --method {' or '.join(suited[:3])}.")
        for name in given.keys() & MERGED:
            given[name] = {**getattr(base, name), **given[name]}
        return replace(base, **given) if given else base

    def _base(self) -> Any:
        """The model file's estimator or the method's. With both, the method's settings win."""
        method = find_method(self.method or DEFAULT_METHOD)
        if not self.model:
            return method.build()
        base: Any = lfbayes.read_model(self.model)
        if self.method and type(base) is not method.kind:
            raise InputError(f"{self.model} is not a model for --method {self.method}. Drop one.")
        return replace(base, **method.settings) if method.settings else base


@Parameter(name="*", group="Where to run")
@dataclass(frozen=True, kw_only=True)
class Workers:
    """The results do not depend on these.

    Parameters
    ----------
    workers
        Local processes to use, up to two a core.
    scheduler
        The address of a Dask scheduler, to use its cluster instead.
    """

    workers: int | None = None
    scheduler: str | None = None

    def open(self, default: int) -> AbstractContextManager[Executor]:
        """The executor."""
        if self.workers is not None and self.scheduler is not None:
            tell("--workers has no effect, since --scheduler uses its cluster's own workers.")
        return open_executor(default if self.workers is None else self.workers, self.scheduler)


@Parameter(name="*", group="Where to run")
@dataclass(frozen=True, kw_only=True)
class HardwareOptions:
    """As for `lfbayes.using`.

    Parameters
    ----------
    device
        A GPU pays only for large batches: many files, resamples or chains.
    precision
        Of searches, fits and chains.
    memory
        The GB that one batch may take on each GPU; by default half of its memory.
    """

    device: Literal["cpu", "gpu"] = "cpu"
    precision: Literal["float64", "float32"] = "float64"
    memory: float | None = None

    def use(self) -> AbstractContextManager[None]:
        """These settings, for a ``with`` block."""
        return lfbayes.using(self.device, precision=self.precision, memory=self.memory)


def _selection(texts: Sequence[str]) -> str | dict[str, str] | None:
    """One form for all gears, or ``GEAR=FORM`` for each."""
    if all("=" in text for text in texts):
        return assignments("--selection", texts) or None
    if len(set(texts)) > 1:
        raise InputError("--selection is repeated, so each needs its gear, as gillnet=normal.")
    return texts[0]


def _catch_shares(texts: Sequence[str]) -> dict[str, float]:
    return {
        gear: numbers(f"--catch-share {gear}", text.removesuffix("%"), (1,), f"{gear}=0.6")
        for gear, text in assignments("--catch-share", texts).items()
    }


def _by_year(file: str | None, what: Literal["effort", "index"], reading: DataOptions) -> Any:
    from lfbayes.readers.records.effort import read_yearly

    try:
        return None if file is None else reading.other(what, read_yearly)(file, what=what)
    except InputError as error:
        raise InputError(f"--{what} {file}: {error}") from None


def _search_settings(texts: Sequence[str]) -> dict[str, Any]:
    """Numbers by name, where a name such as ``init_par.K`` is one entry of a table."""
    settings: dict[str, Any] = {}
    for name, text in assignments("--search-setting", texts).items():
        value = numbers(f"--search-setting {name}", text, (1, 2), "a number")
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        table, dot, key = name.strip().partition(".")
        if not dot:
            settings[table] = value
        elif isinstance(settings.setdefault(table, {}), dict):
            settings[table][key] = value
    return settings


def _bounds(texts: Sequence[str]) -> dict[str, tuple[float, float]]:
    bounds = dict(map(_bound, texts))
    if len({name.lower() for name in bounds}) < len(texts):
        raise InputError("--bound has one name twice. Drop one.")
    return bounds


def _bound(text: str) -> tuple[str, tuple[float, float]]:
    name, _, limits = text.partition("=")
    low, colon, high = limits.partition(":")
    try:
        return name.strip(), (float(low), float(high if colon else low))
    except ValueError:
        raise InputError(f"--bound {text} cannot be read. Write it as K=0.1:1.") from None


def point(option: str, text: str) -> tuple[str, float]:
    """``DATE:LENGTH``."""
    date, _, length = text.rpartition(":")
    try:
        return date, float(length)
    except ValueError:
        raise InputError(f"{option} {text} cannot be read. Write it as 2021-03-15:12.5.") from None


@dataclass(frozen=True, kw_only=True)
class KnownGrowth:
    """A growth curve that an analysis takes as known.

    Parameters
    ----------
    fit
        A saved fit, whose uncertainty is carried on. Or else give --linf and --k.
    linf
        Asymptotic length.
    k
        Growth coefficient, per year.
    """

    fit: str | None = None
    linf: float | None = None
    k: float | None = None

    def linf_and_k(self) -> tuple[float, float]:
        """These, which must both be given, and without --fit."""
        if self.fit is not None or self.linf is None or self.k is None:
            raise InputError("give the growth curve as --linf and --k, or else as --fit FILE.")
        return self.linf, self.k


@Parameter(name="*", group="Biology")
@dataclass(frozen=True, kw_only=True)
class TaxonOptions:
    """What is known of related stocks.

    Parameters
    ----------
    taxon
        The scientific name of a fish's species, genus or family. It gives a prior for K, and in an
        assessment for M and maturity too.
    fishlife
        The file from which --taxon reads; or download, to fetch it once.
    """

    taxon: str | None = None
    fishlife: str | None = None

    def prior(self) -> "lfbayes.TaxonPrior | None":
        """That of --taxon, if it is given."""
        if self.taxon is None and self.fishlife:
            raise InputError("--fishlife serves only --taxon. Name the taxon, or drop it.")
        return None if self.taxon is None else self._taxon(self.taxon)

    def _taxon(self, name: str) -> "lfbayes.TaxonPrior":
        if self.fishlife == "download":
            return lfbayes.taxon_prior(name, download=True)
        return lfbayes.taxon_prior(name, self.fishlife)


@Parameter(name="*", group="Other sources of growth")
@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """Data on single fish, to fit with length frequencies or without them.

    Parameters
    ----------
    ages
        A table of length and age, and perhaps date.
    tags
        A table of L1, L2, and the dates T1 and T2 or the days at liberty.
    marks
        A table of scale or otolith readings, as backcalc reads.
    """

    ages: str | None = None
    tags: str | None = None
    marks: str | None = None

    def read(self, reading: DataOptions, alone: bool = False) -> dict[str, Any]:
        """Those given, as a fit's keywords. Each --where applies, if they have its column.

        If they are ``alone``, with no length frequencies, so do the first file's options.
        """
        if (self.ages or self.tags or self.marks) and reading.by:
            raise InputError(
                "--ages, --tags and --marks belong to one stock. Use --where, not --by."
            )
        readers: dict[str, Callable[..., object]] = {
            "ages": lfbayes.read_ages,
            "tags": lfbayes.read_tags,
            "marks": lfbayes.read_marks,
        }
        sources: dict[str, Any] = {}
        for name, read in readers.items():
            if file := getattr(self, name):
                own: dict[str, Any] = (
                    {"sheet": reading.sheet, "cells": reading.cells} if alone else {}
                )
                if alone and reading.columns():
                    own["columns"] = reading.columns() | reading.columns(name)
                other = reading.other(name, read, rows=True)
                sources[name] = read_file(file, other, strict=False, **own)
        return sources


@Parameter(name="*", group="Groups in one model")
@dataclass(frozen=True, kw_only=True)
class GroupOptions:
    """Sexes, sites or periods that share what the data cannot tell apart.

    Parameters
    ----------
    groups
        The column that names them, such as sex, site or year. To fit them apart, use --by.
    differ
        Only these may differ among the groups, such as Linf,K. By default all may.
    covariates
        A table with a row for each group, such as its temperature.
    formula
        How covariates enter ln Linf, ln K or ln Z, as "K ~ temperature". May be repeated.
    """

    groups: str | None = None
    differ: Repeated = ()
    covariates: Path | None = None
    formula: Repeated = ()

    def check(self, files: Sequence[str], reading: DataOptions, has_sources: bool) -> None:
        """Refuse options that do not go together."""
        if self.groups is None and self != GroupOptions():
            raise InputError("--differ, --covariates and --formula need --groups COLUMN. Add it.")
        if self.groups is not None and (reading.several(files) or has_sources):
            raise InputError(
                "--groups takes the lengths of one file, with no --by, --ages, --tags or --marks. "
                "Drop those, or choose rows with --where."
            )

    def fit(
        self, files: Sequence[str], reading: DataOptions, job: Callable[..., "lfbayes.Fit"]
    ) -> "lfbayes.Fit":
        """Read the groups, and give them to ``job``, which is `fit_groups` or `sample_groups`."""
        from lfbayes.readers.read import each_group
        from lfbayes.readers.records.by_group import covariates_of

        with naming(*files):
            groups = each_group(replace(reading, by=(str(self.groups),)).read(*files))
        owners: dict[str, list[str]] = {}
        for name, data in groups.items():
            for note in choices(data.notes):
                owners.setdefault(note, []).append(name)
        for note, names in owners.items():
            which = "" if len(names) == len(groups) else f" ({listing(names)})"
            tell(f"{', '.join(files)}{which}: {note}")
        table = None
        if self.covariates is not None:
            read = partial(covariates_of, groups=list(groups), **reading.of_text())
            table = read_file(str(self.covariates), read)
        differ = [name for listed in self.differ for name in listed.split(",")] or None
        with naming(*files):
            return job(groups, differ=differ, covariates=table, formula=self.formula)
