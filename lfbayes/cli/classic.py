"""The options that the commands of ``lfbayes classic`` share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from cyclopts import App, Parameter

import lfbayes
from lfbayes.cli.model_options import KnownGrowth, ModelOptions, point
from lfbayes.cli.options import (
    CatchRange,
    DataOptions,
    Json,
    LengthFile,
    Out,
    Pooling,
    Repeated,
    Seed,
    TableOptions,
    length_range,
    numbers,
    value_or_prior,
)
from lfbayes.cli.running import (
    check_out,
    each_data_set,
    finish,
    naming,
    read_file,
    show,
    tell,
)
from lfbayes.errors import InputError
from lfbayes.warning import note

if TYPE_CHECKING:
    from lfbayes.arrays import Floats
    from lfbayes.core.growth import Curve
    from lfbayes.mortality.known_selection import GivenSelection

MOST_VALUES = 10_000  # along one axis of a grid
app = App(name="classic", help="The steps of FiSAT and TropFishR, each with its figure.")


class Worked(NamedTuple):
    """A result and the source of its data. Its JSON holds the working too."""

    result: "lfbayes.Result"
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

    def write(self, out: Path | None) -> None:
        """Write the report, if a folder is given."""
        if out is not None:
            from lfbayes.report.classic import write_classic

            result, file, group, notes, _ = self
            tell(f"Wrote {write_classic(result, out, file=file, group=group, notes=notes)}")


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Output:
    """Where a result goes.

    Parameters
    ----------
    verbose
        Print every warning, and whole tables.
    """

    out: Out = None
    verbose: bool = False
    json: Json = False

    def run(
        self,
        files: Sequence[str],
        reading: DataOptions,
        analyse: "Callable[[lfbayes.LengthFrequencies], lfbayes.Result]",
    ) -> int:
        """Analyse every data set, and return the exit status."""
        check_out(self.out, several=reading.several(files))

        def job(data: "lfbayes.LengthFrequencies") -> Worked:
            return Worked(analyse(data), data.source, data.group, data.notes, self.verbose)

        return each_data_set(
            files,
            reading,
            job,
            self.json,
            verbose=self.verbose,
            keep=lambda worked, _: worked.write(self.out),
        )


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
    bound: Repeated = ()
    through: str | None = None

    def build(self, reading: DataOptions) -> "lfbayes.Elefan":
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
    """

    method: Literal["elefan", "elefan_sa", "elefan_ga"] = "elefan"
    search_setting: Repeated = ()
    seasonal: Annotated[bool | None, Parameter(negative="--no-seasonal")] = None
    seed: Seed = 0


@Parameter(name="*", group="Growth")
@dataclass(frozen=True, kw_only=True)
class MeanGrowth(KnownGrowth):
    """A growth curve, for the methods that pool the year and so need no seasons.

    Parameters
    ----------
    d
        The exponent of the generalized curve, if K is that curve's.
    """

    d: float | None = None

    def build(self) -> "lfbayes.Fit | Curve":
        """The fit or the curve."""
        if self.fit is not None and self == MeanGrowth(fit=self.fit):
            return lfbayes.load(self.fit)
        Linf, K = self.linf_and_k()
        if self.d is None:
            return lfbayes.Growth(Linf=Linf, K=K)
        return lfbayes.GeneralizedGrowth(Linf=Linf, K=K, D=self.d)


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
    from lfbayes.readers.records.fish import read_probabilities
    from lfbayes.runtime.precision import precise

    form, colon, values = text.partition(":")
    if not colon or form.lower() not in ("logistic", "normal"):
        return read_file(text, reading.other(option, read_probabilities)).by_length
    first, second = numbers(f"--{option} {form}:", values, (2,), "logistic:20:25 or normal:30:6")
    if form.lower() == "normal":
        if not (0 < first < math.inf and 0 < second < math.inf):
            raise InputError(f"--{option} {text} needs a peak and an sd above 0. Correct them.")
        return precise(selectivity.normal(first, second).__call__)
    if not 0 < first < second < math.inf:
        raise InputError(f"--{option} {text} needs an L50 above 0, and a higher L95. Correct them.")
    return precise(selectivity.flat_topped(first, second).__call__)


@app.command(sort_key=1)
def powell_wetherall(
    *files: LengthFile,
    catch_range: CatchRange = None,
    pooling: Pooling = "sum",
    output: Output = Output(),
    reading: DataOptions = DataOptions(),
) -> int:
    """Linf and Z/K from the pooled lengths, with no need for modes or dates."""
    lengths = length_range(catch_range)
    return output.run(
        files,
        reading,
        lambda data: lfbayes.powell_wetherall(data, catch_range=lengths, pooling=pooling),
    )


@app.command(sort_key=2)
def k_scan(
    *files: LengthFile,
    linf: float,
    k: str | None = None,
    c: float = 0.0,
    ts: float = 0.0,
    score: ScoreOptions = ScoreOptions(),
    output: Output = Output(),
    reading: DataOptions = DataOptions(),
) -> int:
    """ELEFAN's score over K, at one Linf.

    Parameters
    ----------
    linf
        Asymptotic length.
    k
        The values of K, as 0.2:2 or in steps as 0.2:2:0.05. By default 100 from 0.1 to 10.
    c
        Seasonal amplitude.
    ts
        Time of year of fastest growth.
    """
    model = score.build(reading)
    K = grid_axis("--k", k, geometric=True)
    return output.run(
        files, reading, lambda data: lfbayes.k_scan(data, model, Linf=linf, K=K, C=c, ts=ts)
    )


@app.command(sort_key=3)
def surface(
    *files: LengthFile,
    linf: str | None = None,
    k: str | None = None,
    c: float = 0.0,
    ts: float = 0.0,
    score: ScoreOptions = ScoreOptions(),
    output: Output = Output(),
    reading: DataOptions = DataOptions(),
) -> int:
    """ELEFAN's score over a grid of Linf and K.

    Parameters
    ----------
    linf
        The values of Linf, as 35:50 for 40 of them, or in steps as 35:50:0.5. By default 40
        across the bounds.
    k
        The values of K, likewise.
    c
        Seasonal amplitude.
    ts
        Time of year of fastest growth.
    """
    model = score.build(reading)
    Linf = grid_axis("--linf", linf, geometric=False)
    K = grid_axis("--k", k, geometric=True)
    return output.run(
        files,
        reading,
        lambda data: lfbayes.response_surface(data, model, Linf=Linf, K=K, C=c, ts=ts),
    )


@app.command(sort_key=4)
def elefan(
    *files: LengthFile,
    search: SearchOptions = SearchOptions(),
    output: Output = Output(),
    reading: DataOptions = DataOptions(),
) -> int:
    """ELEFAN I: the growth curve of highest score."""
    model = search.build(reading)
    return output.run(files, reading, lambda data: lfbayes.fit(data, model, seed=search.seed))


@app.command(sort_key=5)
def second_cohort(
    *files: LengthFile,
    second_through: str | None = None,
    search: SearchOptions = SearchOptions(),
    output: Output = Output(),
    reading: DataOptions = DataOptions(),
) -> int:
    """ELEFAN I, and then a second yearly cohort that grows like the first.

    Parameters
    ----------
    second_through
        The date and length of one of its modes, such as 2021-03-15:12.5. By default, it is born
        when the two curves together score best.
    """
    model = search.build(reading)
    through = None if second_through is None else point("--second-through", second_through)
    try:
        lfbayes.Elefan(through=through)  # before the first search
    except InputError:
        raise InputError(
            "--second-through needs a date and a length, as 2021-03-15:12.5."
        ) from None

    def analyse(data: "lfbayes.LengthFrequencies") -> "lfbayes.Fit":
        return lfbayes.second_cohort(lfbayes.fit(data, model, seed=search.seed), through=through)

    return output.run(files, reading, analyse)


@app.command(sort_key=6)
def catch_curve(
    *files: LengthFile,
    method: Literal["ordinary", "cumulative", "mean-length", "seasonal"] = "ordinary",
    m: str | None = None,
    catch_range: CatchRange = None,
    pooling: Pooling = "sum",
    seed: Seed = 0,
    growth: MeanGrowth = MeanGrowth(),
    output: Output = Output(),
    reading: DataOptions = DataOptions(),
) -> int:
    """ELEFAN II: Z and the probabilities of capture, from a given growth curve.

    Parameters
    ----------
    method
        The length-converted curve; or for Z alone, Jones and van Zalinge's cumulative one,
        Beverton and Holt's mean length, or Pauly's seasonal slicing, which needs --fit.
    m
        Natural mortality, as a value or a 95% range. Small fish then die at a rate that rises from
        M to Z, not at the full Z.
    """
    if m is not None and method != "ordinary":
        raise InputError("--m serves only the ordinary curve's probabilities of capture. Drop it.")
    if method == "seasonal" and (growth.fit is None or catch_range or pooling != "sum"):
        raise InputError(
            "the seasonal curve follows each cohort through each sample. Give it --fit, and no "
            "--catch-range or --pooling."
        )
    curve = growth.build()
    pooled: dict[str, Any] = {"catch_range": length_range(catch_range), "pooling": pooling}
    analyses: dict[str, Callable[..., lfbayes.Result]] = {
        "ordinary": partial(lfbayes.catch_curve, m=value_or_prior("--m", m), **pooled),
        "cumulative": partial(lfbayes.cumulative_catch_curve, **pooled),
        "mean-length": partial(lfbayes.mean_length_mortality, **pooled),
        "seasonal": lfbayes.seasonal_catch_curve,
    }
    return output.run(files, reading, lambda data: analyses[method](data, curve, seed=seed))


@app.command(sort_key=7, name="correct-selection")
def correct_selection(
    *files: LengthFile,
    captured: str | None = None,
    m: str | None = None,
    catch_range: str | None = None,
    search: SearchOptions = SearchOptions(),
    output: Output = Output(),
    reading: DataOptions = DataOptions(),
) -> int:
    """ELEFAN I, again after dividing the counts by their probabilities of capture.

    Parameters
    ----------
    captured
        A table of lengths and probabilities, or logistic:L50:L95, or normal:PEAK:SD. By default
        they come from the catch curve.
    m
        Natural mortality for that catch curve's probabilities, as a value or a 95% range.
    catch_range
        The class midpoints of its line, such as 12:30. Either end may be left out.
    """
    model = search.build(reading)
    chances = None if captured is None else known_selection("captured", captured, reading)
    M = value_or_prior("--m", m)
    lengths = length_range(catch_range)
    return output.run(
        files,
        reading,
        lambda data: lfbayes.correct_for_selection(
            data, model, captured=chances, m=M, catch_range=lengths, seed=search.seed
        ),
    )


@app.command(sort_key=8, name="elefan-iv")
def elefan_iv(
    *files: LengthFile,
    sampling: str,
    fishery: str | None = None,
    catch_range: str | None = None,
    pooling: Pooling = "sum",
    seed: Seed = 0,
    growth: MeanGrowth = MeanGrowth(),
    output: Output = Output(),
    reading: DataOptions = DataOptions(),
) -> int:
    """ELEFAN IV: M, F and the probabilities of recruitment, from known selection.

    Parameters
    ----------
    sampling
        The selection of the gear that took the samples: a table of lengths and probabilities, or
        logistic:L50:L95, or normal:PEAK:SD.
    fishery
        That of the fishery likewise, if it differs.
    catch_range
        The fully recruited classes, such as 12:30. Either end may be left out.
    """
    curve = growth.build()
    sampled = known_selection("sampling", sampling, reading)
    fished = None if fishery is None else known_selection("fishery", fishery, reading)
    lengths = length_range(catch_range)
    return output.run(
        files,
        reading,
        lambda data: lfbayes.mortality_from_selection(
            data, curve, sampled, fished, catch_range=lengths, pooling=pooling, seed=seed
        ),
    )


@app.command(sort_key=9)
def length_weight(
    file: str,
    /,
    *,
    reading: TableOptions = TableOptions(),
    output: Output = Output(),
) -> None:
    """a and b of weight = a length^b.

    Parameters
    ----------
    file
        A row for each fish, with its length and weight, which are also the roles for --column.
    """
    from lfbayes.readers.records.fish import read_weighed_fish

    check_out(output.out)
    fish = read_file(file, read_weighed_fish, **reading.keywords())
    with naming(file):
        result = lfbayes.length_weight(fish.length, fish.weight)
    unnamed = "the table's unit"
    units = (
        f"a is for lengths in {fish.unit or unnamed} and weights in {fish.weight_unit or unnamed}."
    )
    result = replace(
        result,
        unit=fish.unit,
        settings={"weight_unit": fish.weight_unit},
        warnings=(*result.warnings, note("weight_units", units)),
    )
    worked = Worked(result, file, notes=fish.notes, verbose=output.verbose)
    finish(worked, output.json, partial(worked.write, output.out))


@app.command(sort_key=10)
def empirical(
    *,
    largest_length: float | None = None,
    largest_weight: float | None = None,
    linf: float | None = None,
    k: float | None = None,
    json: Json = False,
) -> None:
    """Rough values of Linf, D and t0, from relations among many species of fish.

    Parameters
    ----------
    largest_length
        Of the largest fish seen, in cm. It gives Linf.
    largest_weight
        Of the heaviest, in g. It gives the generalized curve's D.
    linf
        Asymptotic length in cm. With --k, it gives t0 and phi'.
    k
        Growth coefficient per year.
    """
    from lfbayes.workflows.classic import rough_values

    show(Worked(rough_values(largest_length, largest_weight, linf, k)), json)
