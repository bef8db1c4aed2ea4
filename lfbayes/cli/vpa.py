"""``lfbayes vpa``: the options that its commands share, the files that they name, and then each."""

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import App, Parameter

import lfbayes
from lfbayes.cli.model_options import KnownGrowth, Season
from lfbayes.cli.options import (
    SECOND_FILES,
    DataOptions,
    File,
    Flag,
    LengthWeight,
    Panel,
    Repeated,
    Seed,
    TableOptions,
    flag,
    keywords,
    numbers,
    option_group,
)
from lfbayes.cli.running import Output, naming
from lfbayes.errors import InputError, listing
from lfbayes.warning import ResultWarning, caution

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from lfbayes.core.growth import Curve
    from lfbayes.data.catches import ByAge
    from lfbayes.vpa import Index
    from lfbayes.vpa.result import VPA

SOURCES = ("key", "slicing", "modes")
OF_ANY_TABLE = tuple(one.name for one in fields(TableOptions))
# Each setting of an index, with an example. Those of numbers take as many as it has.
SETTINGS = {
    "kind": "biomass",
    "timing": "0.25:0.5",
    "ages": "2:5",
    "share": "0.4",
    "absolute": "true",
    "creep": "0.02",
    "errors": "normal",
    "sd": "0.2",
    "sample_size": "50",
}
TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", "on", "1"), True),
    **dict.fromkeys(("false", "f", "no", "n", "off", "0"), False),
}

app = App(name="vpa", help="Virtual population analysis: numbers and F from the whole catch.")


@dataclass
class Files:
    """Reads a command's files. Their notes wait for a result, so that an error stands alone."""

    reading: DataOptions
    catches: str = ""  # the first file
    notes: list[tuple[str, str]] = field(default_factory=list)  # each with its file
    warnings: list[ResultWarning] = field(default_factory=list)
    options_read: set[str] = field(default_factory=set)

    def read[T](
        self, option: str, file: str, read: Callable[..., T], rows: bool = False, **options: Any
    ) -> T:
        """Read the second file that an option gives, naming it in any error."""
        self.options_read.add(option)
        try:
            return self.noted(file, self.reading.other(option, read, rows=rows)(file, **options))
        except InputError as error:
            raise InputError(f"in {file}, {error}") from None

    def pass_over(self, options: Collection[str], reason: str) -> None:
        """Warn that these options, if there are any, had no effect."""
        if options:
            text = f"{', '.join(map(flag, options))} had no effect, since {reason}."
            self.warnings.append(caution("option_unused", text))

    def noted[T](self, file: str, found: T) -> T:
        """Keep the notes of what came from a file."""
        self.notes += [(file, note) for note in getattr(found, "notes", ())]
        return found


@option_group()
class Common:
    m: Annotated[str, Parameter(metavar="X|LO:HI")]
    """Natural mortality per year: a value, or a 95% range such as 0.15:0.3."""
    seed: Seed = 0
    reading: DataOptions = DataOptions()
    output: Output = Output()

    @contextmanager
    def reading_of(self, file: str) -> Iterator[tuple[Files, dict[str, Any]]]:
        """The files and the keywords of a VPA, for a block whose errors name the catches' file."""
        from lfbayes.parameters.user_priors import from_range

        with naming(file):
            self.output.check()
            rates = {
                name: from_range(flag(name), numbers(flag(name), text))
                for name, text in keywords(self, ["m", "terminal_f"]).items()
            }
            yield Files(self.reading, file), {**rates, "seed": self.seed}

    def finish(self, files: Files, result: "VPA") -> None:
        """Show a result, with what was said of its files and options."""
        for option in SECOND_FILES:
            if option not in files.options_read and self.reading.columns(option):
                files.pass_over([f"column {option}.ROLE"], "no such file was read")
        for file, note in files.notes:
            self.output.tell_notes(file, [note])
        notes = tuple(f"{file}: {note}" for file, note in files.notes)
        warnings = (*files.warnings, *result.warnings)
        self.output.finish(replace(result, notes=notes, warnings=warnings))


@option_group()
class WithTerminalF(Common):
    terminal_f: Annotated[str, Parameter(metavar="X|LO:HI")]
    """F of the oldest or largest fish, and of the last period: a value, or a 95% range."""


@option_group(Panel.GROWTH)
class GrowthOptions(KnownGrowth):
    t_anchor: float = 0.0
    """The time of year at which length is zero, from 0 to 1."""
    season: Season = Season()

    @property
    def given(self) -> dict[str, Any]:
        """The options that were given."""
        return keywords(self, ["linf", "k", "fit", "t_anchor"]) | keywords(self.season)

    def build(self, files: Files, *, seasons: bool = True) -> "lfbayes.Fit | Curve":
        """The fit or the curve, for an analysis that does or does not follow the ``seasons``."""
        of_season = [name for name in self.given if name not in ("linf", "k", "fit")]
        if self.fit is not None and self.linf is None and self.k is None:
            files.pass_over(of_season, "the curve comes from --fit")
            return lfbayes.load(self.fit)
        if not seasons:
            files.pass_over(of_season, "an average cohort has no seasons")
        elif not self.season.c:
            files.pass_over(keywords(self.season), "growth has no seasons without --c")
        return lfbayes.Growth(*self.linf_and_k(), self.t_anchor, self.season.c, self.season.ts)


@option_group(Panel.RAISING)
class Raising:
    landings: File = None
    """A table of the weight landed in each period. --by or --gears raises each fleet apart."""
    weight: LengthWeight = None
    """The a and b of weight = a length^b in grams, as 0.01:3."""
    interpolate: Flag = False
    """Let a period with landings but no sample borrow its neighbours' lengths."""

    def catch(self, files: Files) -> "lfbayes.LengthFrequencies":
        """The first file's catch at length, raised if there are landings."""
        reading, file = files.reading, files.catches
        if self.landings is None and reading.by:
            raise InputError(
                "--by raises fleets apart, so it needs --landings. For one group, use --where."
            )
        if reading.by and reading.gears and self.landings is not None:
            raise InputError("--by and --gears both name the fleets to raise apart. Give one.")
        fleets = {str(name): make() for name, make in reading.read(file).items()}
        catch = next(iter(fleets.values()))
        if self.landings is None:
            files.pass_over(keywords(self, ["interpolate"]), "there are no --landings to raise to")
            return files.noted(file, catch)
        landings = files.read("landings", self.landings, lfbayes.vpa.read_landings, rows=True)
        samples = fleets if reading.by else catch.gears or catch
        options = keywords(self, ["weight", "interpolate"])
        raised = lfbayes.vpa.raise_to_landings(samples, replace(landings, notes=()), **options)
        return files.noted(file, raised)


@option_group(Panel.AGES)
class StepOptions:
    step: Literal["year", "quarter", "month"] = "year"
    """How long each catch in a table by age lasts. M and F are still per year."""
    age_unit: Literal["year", "quarter", "month"] | None = None
    """What that table's ages count, if they are whole numbers and their header does not say."""


@option_group(Panel.AGES)
class AgeOptions:
    weights: Annotated[str | None, Parameter(metavar="X,X|FILE"), Panel.MAIN] = None
    """The mean weight at each age, as 0.2,0.5,0.9, or a table by year and age."""
    key: File = None
    """Turn a catch by length into ages with this table of aged fish: length, age, perhaps year."""
    fill: Flag = False
    """Fill the key's gaps with a multinomial model."""
    slicing: Literal["deterministic", "probabilistic", "lognormal"] | None = None
    """Turn lengths into ages by the growth curve: with sharp cuts, or with normal or lognormal
    lengths at age."""
    cv: float | None = None
    """The CV of length at age, for probabilistic and lognormal slicing. By default 0.1."""
    z: float | None = None
    """For those two, take the ages' shares as exp(-z age). By default they are estimated."""
    modes: Literal["mixture", "bhattacharya"] | None = None
    """Take each sample's modes as ages, which the growth curve or --youngest names."""
    youngest: int | None = None
    """The age of the first mode, if there is no growth curve."""
    oldest: int | None = None
    """The age of the plus group, for --slicing and --modes."""
    growth: GrowthOptions = GrowthOptions()
    raising: Raising = Raising()

    def catch(self, files: Files, seed: int, steps: StepOptions = StepOptions()) -> "ByAge":
        """The first file's catch by age."""
        growth, raising = self.growth, self.raising
        self._refuse_conflicts(steps)
        if self.key is None:
            files.pass_over(keywords(self, ["fill"]), "there is no --key")
        if not (self.slicing or self.modes):
            files.pass_over(growth.given, "only --slicing and --modes use a growth curve")
        if not keywords(self, SOURCES):
            return files.noted(files.catches, _table_by_age(files, raising, steps))
        if raising.landings is None:
            files.pass_over(keywords(raising, ["weight"]), "there are no --landings to raise to")

        lengths = raising.catch(files)
        options = keywords(self, ["cv", "z", "youngest", "oldest"])
        options["seed"] = seed
        if self.key is not None:
            fish = files.read("key", self.key, lfbayes.read_ages, rows=True, strict=False)
            options |= {"years": fish.year, "fill": self.fill}
            catch = lfbayes.vpa.apply_key(lengths, fish.length, fish.age // 1, **options)
        elif self.modes:
            curve = growth.build(files) if growth.given else None
            catch = lfbayes.vpa.ages_from_modes(lengths, curve, method=self.modes, **options)
        else:
            options["method"] = self.slicing
            catch = lfbayes.vpa.slice_ages(lengths, growth.build(files), **options)
        return files.noted(files.catches, catch)

    def _refuse_conflicts(self, steps: StepOptions) -> None:
        sources = list(keywords(self, SOURCES))
        if len(sources) > 1:
            raise InputError(f"give only one of {' and '.join(map(flag, sources))}.")
        if sources and keywords(steps):
            raise InputError(
                f"--step and --age-unit are for a table by age, so they cannot go with "
                f"{flag(sources[0])}. For lengths by month, use vpa monthly."
            )
        by_chance = self.slicing in ("probabilistic", "lognormal")
        needs = {
            "cv": (by_chance, "--slicing probabilistic or lognormal"),
            "z": (by_chance, "--slicing probabilistic or lognormal"),
            "youngest": (self.modes, "--modes"),
            "oldest": (self.slicing or self.modes, "--slicing or --modes"),
        }
        for name in keywords(self, needs):
            met, other = needs[name]
            if not met:
                raise InputError(f"{flag(name)} needs {other}. Add that, or drop it.")


def _table_by_age(files: Files, raising: Raising, steps: StepOptions) -> "ByAge":
    reading = files.reading
    if reading.by or raising.landings:
        raise InputError(
            "--by and --landings apply to catches by length. Add --key, --slicing or --modes, "
            "or drop them."
        )
    used = OF_ANY_TABLE if steps.step == "year" else (*OF_ANY_TABLE, "date_format")
    unused = [name for name in keywords(reading) if name not in used]
    files.pass_over([*unused, *keywords(raising)], "the catches are by age, not by length")
    options = reading.of_table()
    options.update(columns=reading.columns(), date_format=reading.date_format)
    return lfbayes.vpa.read_by_age(files.catches, **keywords(steps), **options)


def indices(files: Files, texts: list[str]) -> "dict[str, Index]":
    """Each ``FILE,NAME=VALUE,...``, under its own text, or under the name of each survey in it."""
    if repeated := [text for text in texts if texts.count(text) > 1]:
        raise InputError(f"--index {repeated[0]} is given twice. Drop one.")
    return {name: index for text in texts for name, index in _indices(files, text).items()}


def _indices(files: Files, text: str) -> "dict[str, Index]":
    from lfbayes.readers.files.programs import LOWESTOFT_SURVEYS
    from lfbayes.readers.files.sources import file_content

    parts = text.split(",")
    # A file's own name may hold commas.
    ends = [end for end in range(1, len(parts) + 1) if os.path.isfile(",".join(parts[:end]))]
    end = max(ends, default=1)
    options = _settings(parts[end:])
    file = ",".join(parts[:end])
    if ends and LOWESTOFT_SURVEYS.match(file_content(file)):
        stem = os.path.basename(file)
        surveys = files.read("index", file, lambda path, **_: lfbayes.vpa.read_surveys(path))
        return {f"{name} in {stem}": replace(one, **options) for name, one in surveys.items()}
    values = files.read("index", file, lfbayes.vpa.read_by_age, add=False)
    options.setdefault("kind", "biomass" if values.ages is None else "age")
    try:
        return {text: lfbayes.vpa.Index(values, **options)}
    except InputError as error:
        raise InputError(f"in --index {text}, {error}") from None


def _settings(texts: list[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for text in texts:
        written, equals, value = (part.strip().lower() for part in text.partition("="))
        name = written.replace("-", "_")
        if name not in SETTINGS:
            raise InputError(f"--index has no setting {written!r}. Use {', '.join(SETTINGS)}.")
        if name in found:
            raise InputError(f"--index has {name} twice. Drop one.")
        example = SETTINGS[name]
        if name in ("kind", "errors"):
            found[name] = value
        elif name != "absolute":
            found[name] = numbers(f"--index's {name}", value, (1 + example.count(":"),), example)
        elif value in TRUTHS or not equals:
            found[name] = TRUTHS[value] if equals else True
        else:
            raise InputError(f"--index's absolute must be true or false, not {value!r}.")
    return found


def at_age(
    files: Files, option: str, text: str | None, catch: "ByAge", steps: StepOptions = StepOptions()
) -> "ArrayLike | None":
    """A list of numbers, or a file lined up with the catches."""
    if text is None:
        return None
    if not os.path.isfile(text):
        try:
            return [float(part) for part in text.split(",")]
        except ValueError:
            raise InputError(
                f"--{option} {text} is neither a file nor a number for each age, as 0.2,0.5,0.9."
            ) from None
    table = files.read(option, text, lfbayes.vpa.read_by_age, add=False, **keywords(steps))
    frame = table.to_frame().reindex(columns=catch.ages)
    if catch.years is None and len(frame) > 1:
        raise InputError(f"{text} has several years, but the catches have none. Keep one row.")
    if catch.years is not None and table.years is not None:
        frame = frame.reindex(catch.years)
    blank = frame.isna().stack()
    if blank.any():
        cells = [
            f"age {age:g}" if table.years is None else f"age {age:g} in {year:g}"
            for year, age in blank.index[blank]
        ]
        raise InputError(f"{text} has no {option} for {listing(cells)}. Fill them in.")
    return frame.iloc[0] if len(frame) == 1 else frame


@app.command
def length(
    file: str,
    /,
    *,
    common: WithTerminalF,
    growth: GrowthOptions = GrowthOptions(),
    method: Annotated[Literal["baranov", "jones"], Panel.MAIN] = "baranov",
    plus_group: Annotated[float | None, Panel.MAIN] = None,
    raising: Raising = Raising(),
) -> None:
    """VPA II: an average cohort by length, whose last class is a plus group.

    Parameters
    ----------
    file
        Catch at length: a class and a catch column, or dated samples.
    method
        The exact catch equation, or Jones's approximation.
    plus_group
        Start the plus group at this length.
    """
    with common.reading_of(file) as (files, known):
        catch = raising.catch(files)
        if plus_group is not None:
            catch = catch.with_plus_group(plus_group)
        curve = growth.build(files, seasons=False)
        known |= keywords(raising, ["weight"])
        common.finish(files, lfbayes.vpa.by_length(catch, curve, method=method, **known))


@app.command
def monthly(
    file: str,
    /,
    *,
    common: WithTerminalF,
    growth: GrowthOptions = GrowthOptions(),
    recruit_length: Annotated[float | None, Panel.MAIN] = None,
    top_length: Annotated[float | None, Panel.MAIN] = None,
    raising: Raising = Raising(),
) -> None:
    """VPA III: by month and length, along the seasonal growth curve.

    Parameters
    ----------
    file
        Each month's catch at length, or samples to raise with --landings.
    recruit_length
        The length at which recruits are counted.
    top_length
        All longer fish count as the oldest age. By default, 95% of Linf at most.
    """
    with common.reading_of(file) as (files, known):
        known |= keywords(raising, ["weight"])
        known |= {"recruit_length": recruit_length, "top_length": top_length}
        result = lfbayes.vpa.by_month(raising.catch(files), growth.build(files), **known)
        common.finish(files, result)


@app.command
def age(
    file: str,
    /,
    *,
    common: WithTerminalF,
    method: Annotated[Literal["baranov", "pope"], Panel.MAIN] = "baranov",
    steps: StepOptions = StepOptions(),
    ages: AgeOptions = AgeOptions(),
) -> None:
    """VPA I: one cohort, or a table of ages by years, quarters or months.

    Parameters
    ----------
    file
        Catch at age, where 8+ is a plus group; or at length, with --key, --slicing or --modes.
    method
        The exact catch equation, or Pope's approximation.
    """
    with common.reading_of(file) as (files, known):
        catch = ages.catch(files, common.seed, steps)
        weights = at_age(files, "weights", ages.weights, catch, steps)
        common.finish(files, lfbayes.vpa.by_age(catch, method=method, weights=weights, **known))


@app.command
def tune(
    file: str,
    /,
    *,
    common: Common,
    index: Annotated[list[str], Parameter(metavar="FILE", consume_multiple=False), Panel.MAIN],
    maturity: Annotated[str | None, Parameter(metavar="X,X|FILE"), Panel.MAIN] = None,
    fast: Annotated[Flag, Panel.RUNNING] = False,
    ages: AgeOptions = AgeOptions(),
) -> None:
    """VPA I with the last year's F estimated from indices of abundance or effort.

    Parameters
    ----------
    file
        Catch by year and age; or at length, with --key, --slicing or --modes.
    index
        A file, with any settings: survey.csv,timing=0.25:0.5 or effort.csv,kind=effort,ages=2:5.
        Kinds are age, biomass, spawning, effort, separable and catch. The other settings are
        share, absolute, creep, sd, and errors=normal or errors=multinomial,sample_size=50. A
        Lowestoft file of surveys needs none. May be repeated.
    maturity
        The share that is mature at each age, as 0,0.5,1, or a table by year and age.
    fast
        Save time by approximating the intervals.
    """
    with common.reading_of(file) as (files, known):
        by_name = indices(files, index)
        catch = ages.catch(files, common.seed)
        known["weights"] = at_age(files, "weights", ages.weights, catch)
        known["maturity"] = at_age(files, "maturity", maturity, catch)
        common.finish(files, lfbayes.vpa.tune(catch, by_name, fast=fast, **known))


@app.command
def cpue(
    file: str,
    /,
    *,
    term: Annotated[Repeated, Panel.MAIN] = (),
    zeros: Annotated[Flag, Panel.MAIN] = False,
    date_format: Annotated[str | None, Panel.MISREAD] = None,
    reading: TableOptions = TableOptions(),
    output: Output = Output(),
) -> None:
    """Standardise catch per unit effort into a yearly index of abundance.

    The report's tables/index.csv serves as an --index.

    Parameters
    ----------
    file
        A row for each trip: its year or date, catch and effort, and the columns of any terms.
        The roles for --column are year, date, catch and effort.
    term
        A column whose effect is taken out, such as vessel, or an interaction, as area:season. A
        date also gives month and quarter. May be repeated.
    zeros
        Allow catches of 0, by a quasi-Poisson GLM in place of least squares on ln CPUE.
    date_format
        How dates are written, such as %d/%m/%Y.
    """
    from lfbayes.readers.records.effort import read_trips
    from lfbayes.vpa.cpue import full_terms

    with naming(file):
        output.check()
        factors = [factor for factors in full_terms(term) for factor in factors]
        trips = read_trips(file, factors, date_format=date_format, **reading.of_table())
        result = lfbayes.vpa.standardise_cpue(trips.table, term, zeros=zeros)
    output.tell_notes(file, trips.notes)
    output.finish(replace(result, notes=tuple(f"{file}: {note}" for note in trips.notes)))
