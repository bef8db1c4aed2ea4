"""The options that the commands of ``lfbayes classic`` share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.messages import tell
from lfbayes.cli.options import ModelOptions
from lfbayes.cli.reading_options import DataOptions
from lfbayes.cli.running import each_data_set, reading_file
from lfbayes.cli.values import Repeated, numbers
from lfbayes.errors import InputError

if TYPE_CHECKING:
    from lfbayes.arrays import Floats
    from lfbayes.core.growth import Curve
    from lfbayes.data.frequencies import LengthFrequencies
    from lfbayes.elefan.model import Elefan
    from lfbayes.mortality.given_selection import GivenSelection
    from lfbayes.results.fit import Fit
    from lfbayes.results.result import Result

MOST_VALUES = 10_000  # along one axis of a grid


class Worked(NamedTuple):
    """A result and the source of its data. Its JSON holds the working too."""

    result: "Result"
    file: str | None = None
    group: str | None = None
    notes: Sequence[str] = ()
    verbose: bool = False

    def to_dict(self) -> dict[str, Any]:
        from lfbayes.results.result import full_record

        return full_record(self.result, self.file, self.group, self.notes)

    def __str__(self) -> str:
        from lfbayes.results.result import printed

        return printed(self.result, verbose=self.verbose)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Output:
    """Where a result goes.

    Parameters
    ----------
    out
        A folder for a report, tidy tables and figures.
    verbose
        Print every warning, and whole tables.
    json
        Print one line of JSON for each data set, with the working.
    """

    out: Path | None = None
    verbose: bool = False
    json: bool = False

    def check(self) -> None:
        """Refuse a folder that could not be written, before any work is done."""
        from lfbayes.report.folder import check_folder

        if self.out is not None:
            check_folder(self.out)

    def write(self, worked: Worked) -> Worked:
        """Write the report, if one was asked for, and return what to print."""
        if self.out is not None:
            from lfbayes.report.classic import write_classic

            result, file, group, notes, _ = worked
            tell(f"Wrote {write_classic(result, self.out, file=file, group=group, notes=notes)}")
        return worked._replace(verbose=self.verbose)

    def run(
        self,
        files: Sequence[str],
        reading: DataOptions,
        analyse: "Callable[[LengthFrequencies], Result]",
    ) -> int:
        """Analyse every data set, and return the exit status."""
        if self.out is not None and reading.several(files):
            raise InputError("--out holds one data set. Name one file, and use --where, not --by.")
        self.check()

        def job(data: "LengthFrequencies") -> Worked:
            return self.write(Worked(analyse(data), data.source, data.group, data.notes))

        return each_data_set(files, reading, job, self.json)


@Parameter(name="*", group="ELEFAN")
@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    """How ELEFAN scores a curve.

    Parameters
    ----------
    model
        A TOML file that describes an ELEFAN model. Other options here override it.
    window
        Classes in the moving average: odd, and 5 by default.
    damp
        Lower the peaks that are made of few fish.
    flagging
        Whether each peak counts only once. It does by default.
    max_age
        Years for which a cohort is followed; by default, until 95% of Linf.
    bound
        Limits such as K=0.1:1, or a fixed value. D=0.8 gives the generalized curve. May be
        repeated.
    through
        Force the curve through a date and length, such as 2021-03-15:12.5.
    """

    model: str | None = None
    window: int | None = None
    damp: bool = False
    flagging: Annotated[bool | None, Parameter(negative="--no-flagging")] = None
    max_age: float | None = None
    bound: Repeated = field(default_factory=list)
    through: str | None = None

    def build(self, reading: DataOptions) -> "Elefan":
        """The model that the options describe."""
        given: dict[str, Any] = {"method": "elefan", **asdict(self)}
        model: Any = ModelOptions(**given).build(reading)
        return model


@Parameter(name="*", group="ELEFAN")
@dataclass(frozen=True, kw_only=True)
class SearchOptions(ScoreOptions):
    """How ELEFAN searches.

    Parameters
    ----------
    method
        Our own search, simulated annealing or the genetic algorithm.
    search_setting
        A setting of the last two by its name in TropFishR, as popSize=100, pmutation=0.5:0.1 or
        init_par.Linf=12. May be repeated.
    seasonal
        Whether growth varies with the season. It does by default.
    seed
        The same seed gives the same answer.
    """

    method: Literal["elefan", "elefan_sa", "elefan_ga"] = "elefan"
    search_setting: Repeated = field(default_factory=list)
    seasonal: Annotated[bool | None, Parameter(negative="--no-seasonal")] = None
    seed: int = 0


@Parameter(name="*", group="Growth")
@dataclass(frozen=True, kw_only=True)
class MeanGrowth:
    """A growth curve, for the methods that pool the year and so need no seasons.

    Parameters
    ----------
    fit
        A saved fit, whose uncertainty is carried on. Or else give --linf and --k.
    linf
        Asymptotic length.
    k
        Growth coefficient, per year.
    d
        The exponent of the generalized curve, if K is that curve's.
    """

    fit: str | None = None
    linf: float | None = None
    k: float | None = None
    d: float | None = None

    def build(self) -> "Fit | Curve":
        """The fit or the curve."""
        if self.fit is not None and self == MeanGrowth(fit=self.fit):
            return lfbayes.load(self.fit)
        if self.fit is not None or self.linf is None or self.k is None:
            raise InputError("give the growth curve as --linf and --k, or else as --fit FILE.")
        if self.d is None:
            return lfbayes.Growth(Linf=self.linf, K=self.k)
        return lfbayes.GeneralizedGrowth(Linf=self.linf, K=self.k, D=self.d)


def grid_axis(option: str, text: str | None, *, geometric: bool) -> "Floats | None":
    """``LOW:HIGH:STEP``, or for ``LOW:HIGH`` the default number of values, or one value."""
    import numpy as np

    from lfbayes.elefan.response_surface import SURFACE_STEPS

    given = numbers(option, text, (1, 2, 3), "LOW:HIGH, or LOW:HIGH:STEP")
    if given is None:
        return None
    low, high, *step = given if isinstance(given, tuple) else (given, given)
    if not 0 < low <= high < math.inf:
        raise InputError(f"{option} {text} must rise from above 0. Write it as LOW:HIGH.")
    if not step:
        return (np.geomspace if geometric else np.linspace)(low, high, SURFACE_STEPS)
    if not (high - low) / MOST_VALUES < step[0] < math.inf:
        raise InputError(f"{option} {text} has too small a step. Raise it.")
    return np.round(np.arange(low, high + step[0] / 1000, step[0]), 10)


def known_selection(option: str, text: str, reading: DataOptions) -> "GivenSelection":
    """``logistic:L50:L95``, ``normal:PEAK:SD``, or the table of probabilities in a file."""
    from lfbayes.core import selectivity
    from lfbayes.readers.records.probabilities import read_probabilities
    from lfbayes.runtime.precision import precise

    form, colon, values = text.partition(":")
    if not colon or form.lower() not in ("logistic", "normal"):
        return reading_file(text, reading.other(option, read_probabilities)).by_length
    first, second = numbers(f"--{option} {form}:", values, (2,), "logistic:20:25 or normal:30:6")
    if form.lower() == "normal":
        if not (0 < first < math.inf and 0 < second < math.inf):
            raise InputError(f"--{option} {text} needs a peak and an sd above 0. Correct them.")
        return precise(selectivity.normal(first, second).__call__)
    if not 0 < first < second < math.inf:
        raise InputError(f"--{option} {text} needs an L50 above 0, and a higher L95. Correct them.")
    return precise(selectivity.flat_topped(first, second).__call__)
