"""``lfbayes classic``: the steps of FiSAT and TropFishR."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from cyclopts import App, Parameter

import lfbayes
from lfbayes.cli.model_options import KnownGrowth, ScoreOptions, SearchOptions, Season, point
from lfbayes.cli.options import (
    CatchCurveOptions,
    DataOptions,
    LengthFile,
    Panel,
    Range,
    Seed,
    TableOptions,
    keywords,
    length_range,
    numbers,
    option_group,
)
from lfbayes.cli.running import Output, Printing, attempt, naming, read_file, tell
from lfbayes.errors import InputError
from lfbayes.warning import note

if TYPE_CHECKING:
    from lfbayes.arrays import Floats
    from lfbayes.core.growth import Curve
    from lfbayes.mortality.known_selection import GivenSelection

MOST_VALUES = 10_000  # along one axis of a grid
app = App(name="classic", help="The steps of FiSAT and TropFishR.")

Axis = Annotated[str | None, Parameter(metavar="LO:HI[:STEP]")]
Selection = Annotated[str | None, Parameter(metavar="FILE|FORM")]


class ResultWithSource(NamedTuple):
    """A result and the source of its data. Its JSON holds the working too."""

    result: "lfbayes.Result"
    file: str | None = None
    group: str | None = None
    notes: Sequence[str] = ()

    def to_dict(self) -> dict[str, Any]:
        from lfbayes.results.result import full_record

        return full_record(*self)


@option_group(Panel.OUTPUT)
class ClassicOutput(Output):
    def show(self, result: Any) -> None:
        super().show(result if self.json else result.result)

    def keep(self, result: ResultWithSource) -> None:
        if self.out is not None:
            from lfbayes.report.classic import write_classic

            found, file, group, notes = result
            tell(f"Wrote {write_classic(found, self.out, file=file, group=group, notes=notes)}")


@option_group()
class Common:
    reading: DataOptions = DataOptions()
    output: ClassicOutput = ClassicOutput()

    def run(
        self, files: Sequence[str], analyse: Callable[..., Any], *more: Any, **options: Any
    ) -> int:
        """``analyse(data, *more, **options)`` for every data set. Return the exit status."""
        self.output.check(several=self.reading.several(files))

        def job(data: "lfbayes.LengthFrequencies") -> ResultWithSource:
            return ResultWithSource(
                analyse(data, *more, **options), data.source, data.group, data.notes
            )

        return self.output.each(files, self.reading, job)


@option_group(Panel.GROWTH)
class MeanGrowth(KnownGrowth):
    d: float | None = None
    """The exponent of the generalized curve, if K is that curve's."""

    def build(self) -> "lfbayes.Fit | Curve":
        """The fit or the curve. Methods that pool the year need no seasons."""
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
    *files: LengthFile, line: CatchCurveOptions = CatchCurveOptions(), common: Common = Common()
) -> int:
    """Linf and Z/K from the pooled lengths, with no need for modes or dates."""
    return common.run(files, lfbayes.powell_wetherall, **keywords(line))


@app.command(sort_key=2)
def k_scan(
    *files: LengthFile,
    linf: Annotated[float, Panel.MAIN],
    k: Annotated[Axis, Panel.MAIN] = None,
    season: Season = Season(),
    score: ScoreOptions = ScoreOptions(),
    common: Common = Common(),
) -> int:
    """ELEFAN's score over K, at one Linf.

    Parameters
    ----------
    linf
        The length that the fish grow towards.
    k
        The values of K, as 0.2:2 or in steps as 0.2:2:0.05. By default 100 from 0.1 to 10.
    """
    model = score.build(common.reading)
    K = grid_axis("--k", k, geometric=True)
    return common.run(files, lfbayes.k_scan, model, Linf=linf, K=K, C=season.c, ts=season.ts)


@app.command(sort_key=3)
def surface(
    *files: LengthFile,
    linf: Annotated[Axis, Panel.MAIN] = None,
    k: Annotated[Axis, Panel.MAIN] = None,
    season: Season = Season(),
    score: ScoreOptions = ScoreOptions(),
    common: Common = Common(),
) -> int:
    """ELEFAN's score over a grid of Linf and K.

    Parameters
    ----------
    linf
        The values of Linf, as 35:50 for 40 of them, or as 35:50:0.5. By default, across its bounds.
    k
        The values of K, in the same way.
    """
    model = score.build(common.reading)
    grid = {
        "Linf": grid_axis("--linf", linf, geometric=False),
        "K": grid_axis("--k", k, geometric=True),
    }
    return common.run(files, lfbayes.response_surface, model, **grid, C=season.c, ts=season.ts)


@app.command(sort_key=4)
def elefan(
    *files: LengthFile, search: SearchOptions = SearchOptions(), common: Common = Common()
) -> int:
    """ELEFAN I: the growth curve of highest score."""
    return common.run(files, lfbayes.fit, search.build(common.reading), seed=search.seed)


@app.command(sort_key=5)
def second_cohort(
    *files: LengthFile,
    second_through: Annotated[str | None, Parameter(metavar="DATE:X"), Panel.MAIN] = None,
    search: SearchOptions = SearchOptions(),
    common: Common = Common(),
) -> int:
    """ELEFAN I, and then a second yearly cohort that grows like the first.

    Parameters
    ----------
    second_through
        The date and length of one of its modes, such as 2021-03-15:12.5. By default, it is born
        when the two curves together score best.
    """
    model = search.build(common.reading)
    through = None if second_through is None else point("--second-through", second_through)
    if isinstance(attempt(partial(lfbayes.Elefan, through=through)), InputError):
        raise InputError("--second-through needs a date and a length, as 2021-03-15:12.5.")

    def analyse(data: "lfbayes.LengthFrequencies") -> "lfbayes.Fit":
        return lfbayes.second_cohort(lfbayes.fit(data, model, seed=search.seed), through=through)

    return common.run(files, analyse)


@app.command(sort_key=6)
def catch_curve(
    *files: LengthFile,
    growth: MeanGrowth = MeanGrowth(),
    method: Annotated[
        Literal["ordinary", "cumulative", "mean-length", "seasonal"], Panel.MAIN
    ] = "ordinary",
    m: Annotated[Range, Panel.MAIN] = None,
    line: CatchCurveOptions = CatchCurveOptions(),
    seed: Seed = 0,
    common: Common = Common(),
) -> int:
    """ELEFAN II: Z and the probabilities of capture, from a given growth curve.

    Parameters
    ----------
    method
        The length-converted curve; or for Z alone, Jones and van Zalinge's cumulative one,
        Beverton and Holt's mean length, or Pauly's seasonal slicing, which needs --fit.
    m
        Natural mortality, as a value or a 95% range. It sharpens the probabilities of capture, for
        which M is otherwise taken as half of Z.
    """
    if m is not None and method != "ordinary":
        raise InputError("--m serves only the ordinary curve's probabilities of capture. Drop it.")
    if method == "seasonal" and (growth.fit is None or keywords(line)):
        raise InputError(
            "the seasonal curve follows each cohort through each sample. Give it --fit, and no "
            "--catch-range or --pooling."
        )
    analyses: dict[str, Callable[..., lfbayes.Result]] = {
        "ordinary": partial(lfbayes.catch_curve, m=numbers("--m", m)),
        "cumulative": lfbayes.cumulative_catch_curve,
        "mean-length": lfbayes.mean_length_mortality,
        "seasonal": lfbayes.seasonal_catch_curve,
    }
    return common.run(files, analyses[method], growth.build(), **keywords(line), seed=seed)


@app.command(sort_key=7)
def correct_selection(
    *files: LengthFile,
    captured: Annotated[Selection, Panel.MAIN] = None,
    m: Annotated[Range, Panel.MAIN] = None,
    catch_range: Annotated[str | None, Parameter(metavar="LO:HI"), Panel.MAIN] = None,
    search: SearchOptions = SearchOptions(),
    common: Common = Common(),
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
        The first and last class midpoints of its line, as 12:30. Either may be left out.
    """
    return common.run(
        files,
        lfbayes.correct_for_selection,
        search.build(common.reading),
        captured=captured and known_selection("captured", captured, common.reading),
        m=numbers("--m", m),
        catch_range=catch_range and length_range("--catch-range", catch_range),
        seed=search.seed,
    )


@app.command(sort_key=8, name="elefan-iv")
def elefan_iv(
    *files: LengthFile,
    sampling: Annotated[str, Parameter(metavar="FILE|FORM"), Panel.MAIN],
    fishery: Annotated[Selection, Panel.MAIN] = None,
    growth: MeanGrowth = MeanGrowth(),
    line: CatchCurveOptions = CatchCurveOptions(),
    seed: Seed = 0,
    common: Common = Common(),
) -> int:
    """ELEFAN IV: M, F and the probabilities of recruitment, from known selection.

    Parameters
    ----------
    sampling
        The selection of the gear that took the samples: a table of lengths and probabilities, or
        logistic:L50:L95, or normal:PEAK:SD.
    fishery
        The selection of the fishery, in the same way, if it differs.
    """
    sampled = known_selection("sampling", sampling, common.reading)
    fished = None if fishery is None else known_selection("fishery", fishery, common.reading)
    analyse = lfbayes.mortality_from_selection
    return common.run(files, analyse, growth.build(), sampled, fished, **keywords(line), seed=seed)


@app.command(sort_key=9)
def length_weight(
    file: str, /, *, reading: TableOptions = TableOptions(), output: ClassicOutput = ClassicOutput()
) -> None:
    """a and b of weight = a length^b.

    Parameters
    ----------
    file
        A row for each fish, with its length and weight, which are also the roles for --column.
    """
    from lfbayes.readers.records.fish import read_weighed_fish

    output.check()
    fish = read_file(file, read_weighed_fish, **reading.of_table())
    with naming(file):
        result = lfbayes.length_weight(fish.length, fish.weight)
    lengths, weights = (unit or "the table's unit" for unit in (fish.unit, fish.weight_unit))
    units = note("weight_units", f"a is for lengths in {lengths} and weights in {weights}.")
    settings = {"weight_unit": fish.weight_unit}
    result = replace(result, unit=fish.unit, settings=settings, warnings=(*result.warnings, units))
    output.finish(ResultWithSource(result, file, notes=fish.notes))


@option_group()
class KnownSizes:
    largest_length: float | None = None
    """The length of the largest fish seen, in cm. It gives Linf."""
    largest_weight: float | None = None
    """The weight of the heaviest, in g. It gives the generalized curve's D."""
    linf: float | None = None
    """The length that the fish grow towards, in cm. With --k, it gives t0 and phi'."""
    k: float | None = None
    """The growth coefficient, per year."""


@app.command(sort_key=10)
def empirical(*, known: KnownSizes = KnownSizes(), printing: Printing = Printing()) -> None:
    """Rough values of Linf, D and t0, from relations among many species of fish."""
    from lfbayes.workflows.classic import rough_values

    result = rough_values(keywords(known))
    printing.show(ResultWithSource(result) if printing.json else result)
