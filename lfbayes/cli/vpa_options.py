"""The options that the VPA commands share, and the files that they name."""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from cyclopts import Parameter

import lfbayes
from lfbayes.arguments import argument
from lfbayes.cli.model_options import KnownGrowth
from lfbayes.cli.options import (
    SECOND_FILES,
    DataOptions,
    Json,
    Out,
    Seed,
    TableOptions,
    numbers,
    value_or_prior,
)
from lfbayes.cli.running import check_out, finish, naming, tell, write_report
from lfbayes.errors import InputError, listing
from lfbayes.warning import ResultWarning, caution

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from lfbayes.core.growth import Curve
    from lfbayes.data.catches import ByAge
    from lfbayes.results.draws import Quantity
    from lfbayes.vpa import Index
    from lfbayes.vpa.result import VPA

SEASON = ("t_anchor", "c", "ts")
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


def given(options: Any, names: Collection[str] | None = None) -> list[str]:
    """The fields of a group of options, or of these ``names`` in it, that are not the default."""
    default = type(options)()
    return [
        one.name
        for one in fields(options)
        if (names is None or one.name in names)
        and getattr(options, one.name) != getattr(default, one.name)
    ]


class Files:
    """Reads a command's files. Their notes wait for a result, so that an error stands alone."""

    def __init__(self, reading: DataOptions) -> None:
        self.reading = reading
        self.notes: list[str] = []
        self.warnings: list[ResultWarning] = []
        self.options_read: set[str] = set()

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
            text = f"{', '.join(map(argument, options))} had no effect, since {reason}."
            self.warnings.append(caution("option_unused", text))

    def noted[T](self, file: str, found: T) -> T:
        """Keep the notes of what came from a file."""
        self.notes += [f"{file}: {note}" for note in getattr(found, "notes", ())]
        return found


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Common:
    """What every VPA takes.

    Parameters
    ----------
    m
        Natural mortality per year: a value, or a 95% range such as 0.15:0.3.
    """

    m: str
    out: Out = None
    seed: Seed = 0
    json: Json = False

    @property
    def natural_mortality(self) -> "Quantity":
        """M as a number or a prior."""
        return value_or_prior("--m", self.m)

    def run(self, file: str, reading: DataOptions, analyse: "Callable[[Files], VPA]") -> None:
        """Run an analysis and show its result, naming the file of catches in any error."""
        files = Files(reading)
        with naming(file):
            check_out(self.out)
            result = analyse(files)
        for option in SECOND_FILES:
            if option not in files.options_read and reading.columns(option):
                text = f"--column {option}.ROLE had no effect, since no such file was read."
                files.warnings.append(caution("option_unused", text))
        for note in files.notes:
            tell(note)
        warnings = (*files.warnings, *result.warnings)
        result = replace(result, notes=tuple(files.notes), warnings=warnings)
        finish(result, self.json, partial(write_report, result, self.out))


@Parameter(name="*", group="Growth")
@dataclass(frozen=True, kw_only=True)
class GrowthOptions(KnownGrowth):
    """A growth curve.

    Parameters
    ----------
    t_anchor
        Time of year at length zero.
    c
        Seasonal amplitude.
    ts
        Time of year of fastest growth.
    """

    t_anchor: float = 0.0
    c: float = 0.0
    ts: float = 0.0

    def build(self, files: Files, *, seasons: bool = True) -> "lfbayes.Fit | Curve":
        """The fit or the curve, for an analysis that does or does not follow the ``seasons``."""
        if self.fit is not None and self.linf is None and self.k is None:
            files.pass_over(given(self, SEASON), "the curve comes from --fit")
            return lfbayes.load(self.fit)
        if not seasons:
            files.pass_over(given(self, SEASON), "an average cohort has no seasons")
        elif not self.c:
            files.pass_over(given(self, ["ts"]), "growth has no seasons without --c")
        Linf, K = self.linf_and_k()
        return lfbayes.Growth(Linf=Linf, K=K, t_anchor=self.t_anchor, C=self.c, ts=self.ts)


@Parameter(name="*", group="Raising")
@dataclass(frozen=True, kw_only=True)
class Raising:
    """From samples to the whole catch.

    Parameters
    ----------
    landings
        A table of the weight landed in each period. With --by or --gears, each fleet is raised
        apart.
    weight
        a and b of weight = a length^b in grams, as 0.01:3.
    interpolate
        Let a period with landings but no sample borrow its neighbours' lengths.
    """

    landings: str | None = None
    weight: str | None = None
    interpolate: bool = False

    @property
    def length_weight(self) -> tuple[float, float] | None:
        """a and b, if they were given."""
        return numbers("--weight", self.weight, (2,), "0.01:3")

    def catch(self, files: Files, file: str) -> "lfbayes.LengthFrequencies":
        """The file's catch at length, raised if there are landings."""
        reading = files.reading
        weight = self.length_weight
        if self.landings is None and reading.by:
            raise InputError(
                "--by raises fleets apart, so it needs --landings. For one group, use --where."
            )
        if reading.by and reading.gears and self.landings is not None:
            raise InputError("--by and --gears both name the fleets to raise apart. Give one.")
        fleets = {str(name): make() for name, make in reading.read(file).items()}
        catch = next(iter(fleets.values()))
        if self.landings is None:
            files.pass_over(given(self, ["interpolate"]), "there are no --landings to raise to")
            return files.noted(file, catch)
        landings = files.read("landings", self.landings, lfbayes.vpa.read_landings, rows=True)
        raised = lfbayes.vpa.raise_to_landings(
            fleets if reading.by else catch.gears or catch,
            replace(landings, notes=()),
            weight=weight,
            interpolate=self.interpolate,
        )
        return files.noted(file, raised)


@Parameter(name="*", group="Ages")
@dataclass(frozen=True, kw_only=True)
class StepOptions:
    """Catches by months or quarters.

    Parameters
    ----------
    step
        How long each catch in a table by age lasts. M and F are still per year.
    age_unit
        What that table's ages count, if they are whole numbers and their header does not say.
    """

    step: Literal["year", "quarter", "month"] = "year"
    age_unit: Literal["year", "quarter", "month"] | None = None


@Parameter(name="*", group="Ages")
@dataclass(frozen=True, kw_only=True)
class AgeOptions:
    """Where the ages come from.

    Parameters
    ----------
    key
        A table of aged fish (length, age, perhaps year). The catch file is then by length.
    fill
        Fill the key's gaps with a multinomial model.
    slicing
        Take ages from the growth curve: by cuts, or with normal or lognormal lengths at age. The
        catch file is then by length.
    cv
        Of length at age, for probabilistic and lognormal slicing; 0.1 by default.
    z
        For those, take the ages' shares as exp(-z age). By default they are estimated.
    modes
        Take each sample's normal modes as ages, named by the growth curve or by --youngest. The
        catch file is then by length.
    youngest
        The age of the first mode, if there is no growth curve.
    oldest
        The age of the plus group, for --slicing and --modes.
    weights
        Mean weight at each age, as 0.2,0.5,0.9, or a table by year and age.
    """

    key: str | None = None
    fill: bool = False
    slicing: Literal["deterministic", "probabilistic", "lognormal"] | None = None
    cv: float | None = None
    z: float | None = None
    modes: Literal["mixture", "bhattacharya"] | None = None
    youngest: int | None = None
    oldest: int | None = None
    weights: str | None = None

    def catch(
        self,
        files: Files,
        file: str,
        growth: GrowthOptions,
        raising: Raising,
        seed: int,
        steps: StepOptions = StepOptions(),
    ) -> "ByAge":
        """The file's catch by age."""
        self._refuse_conflicts(steps)
        if self.key is None:
            files.pass_over(given(self, ["fill"]), "there is no --key")
        if not (self.slicing or self.modes):
            files.pass_over(given(growth), "only --slicing and --modes use a growth curve")
        if not given(self, SOURCES):
            return files.noted(file, _table_by_age(files, file, raising, steps))
        if raising.landings is None:
            files.pass_over(given(raising, ["weight"]), "there are no --landings to raise to")

        lengths = raising.catch(files, file)
        options: dict[str, Any] = {
            name: getattr(self, name) for name in given(self, ["cv", "z", "youngest", "oldest"])
        }
        if self.key is not None:
            fish = files.read("key", self.key, lfbayes.read_ages, rows=True, strict=False)
            catch = lfbayes.vpa.apply_key(
                lengths, fish.length, fish.age // 1, years=fish.year, fill=self.fill, seed=seed
            )
        elif self.slicing:
            catch = lfbayes.vpa.slice_ages(
                lengths, growth.build(files), method=self.slicing, seed=seed, **options
            )
        else:
            assert self.modes is not None
            curve = growth.build(files) if given(growth) else None
            catch = lfbayes.vpa.ages_from_modes(
                lengths, curve, method=self.modes, seed=seed, **options
            )
        return files.noted(file, catch)

    def _refuse_conflicts(self, steps: StepOptions) -> None:
        sources = given(self, SOURCES)
        if len(sources) > 1:
            raise InputError(f"give only one of {' and '.join(map(argument, sources))}.")
        if sources and given(steps):
            raise InputError(
                f"--step and --age-unit are for a table by age, so they cannot go with "
                f"{argument(sources[0])}. For lengths by month, use vpa monthly."
            )
        by_chance = self.slicing in ("probabilistic", "lognormal")
        needs = {
            "cv": (by_chance, "--slicing probabilistic or lognormal"),
            "z": (by_chance, "--slicing probabilistic or lognormal"),
            "youngest": (self.modes, "--modes"),
            "oldest": (self.slicing or self.modes, "--slicing or --modes"),
        }
        for name in given(self, needs):
            met, other = needs[name]
            if not met:
                raise InputError(f"{argument(name)} needs {other}. Add that, or drop it.")


def _table_by_age(files: Files, file: str, raising: Raising, steps: StepOptions) -> "ByAge":
    reading = files.reading
    if reading.by or raising.landings:
        raise InputError(
            "--by and --landings apply to catches by length. Add --key, --slicing or --modes, "
            "or drop them."
        )
    used = OF_ANY_TABLE if steps.step == "year" else (*OF_ANY_TABLE, "date_format")
    unused = [name for name in given(reading) if name not in used]
    files.pass_over(unused + given(raising), "the catches are by age, not by length")
    options = reading.keywords()
    options.update(columns=reading.columns(), date_format=reading.date_format)
    return lfbayes.vpa.read_by_age(file, step=steps.step, age_unit=steps.age_unit, **options)


def indices(files: Files, texts: list[str]) -> "dict[str, Index]":
    """Each ``FILE,NAME=VALUE,...``, under its own text."""
    if repeated := [text for text in texts if texts.count(text) > 1]:
        raise InputError(f"--index {repeated[0]} is given twice. Drop one.")
    return {text: _index(files, text) for text in texts}


def _index(files: Files, text: str) -> "Index":
    parts = text.split(",")
    # A file's own name may hold commas.
    ends = [end for end in range(1, len(parts) + 1) if os.path.isfile(",".join(parts[:end]))]
    end = max(ends, default=1)
    options = _settings(parts[end:])
    values = files.read("index", ",".join(parts[:end]), lfbayes.vpa.read_by_age, add=False)
    options.setdefault("kind", "biomass" if values.ages is None else "age")
    try:
        return lfbayes.vpa.Index(values, **options)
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
    table = files.read(
        option, text, lfbayes.vpa.read_by_age, add=False, step=steps.step, age_unit=steps.age_unit
    )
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
