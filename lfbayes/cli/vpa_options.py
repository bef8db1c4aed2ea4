"""The options that the VPA commands share, and the files that they name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.messages import tell
from lfbayes.cli.reading_options import DataOptions
from lfbayes.cli.running import finish
from lfbayes.cli.values import numbers, value_or_prior
from lfbayes.errors import InputError

if TYPE_CHECKING:
    from lfbayes.core.growth import Curve
    from lfbayes.data.ages import ByAge
    from lfbayes.data.frequencies import LengthFrequencies
    from lfbayes.results.draws import Quantity
    from lfbayes.results.fit import Fit
    from lfbayes.vpa.result import VPA


class Files:
    """Reads a command's files. Their notes wait for a result, so that an error stands alone."""

    def __init__(self) -> None:
        self.notes: list[str] = []

    def read[T](self, file: str, read: Callable[..., T], **options: Any) -> T:
        """Read a file other than the catches, naming it in any error."""
        try:
            return self.noted(file, read(file, **options))
        except InputError as error:
            raise InputError(f"in {file}, {error}") from None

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
    out
        A folder for a report, tidy tables and figures.
    seed
        The same seed gives the same intervals.
    json
        Print one line of JSON.
    """

    m: str
    out: Path | None = None
    seed: int = 0
    json: bool = False

    @property
    def natural_mortality(self) -> "Quantity":
        """M as a number or a prior."""
        return value_or_prior("--m", self.m)

    def run(self, file: str, analyse: "Callable[[Files], VPA]") -> None:
        """Run an analysis and show its result, naming the file of catches in any error."""
        from lfbayes.report.folder import check_folder

        files = Files()
        try:
            if self.out is not None:
                check_folder(self.out)
            result = analyse(files)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        for note in files.notes:
            tell(note)
        finish(replace(result, notes=tuple(files.notes)), self.out, self.json)


@Parameter(name="*", group="Growth")
@dataclass(frozen=True, kw_only=True)
class GrowthOptions:
    """A growth curve.

    Parameters
    ----------
    fit
        A saved fit, whose uncertainty is carried on. Or else give --linf and --k.
    linf
        Asymptotic length.
    k
        Growth coefficient.
    t_anchor
        Time of year at length zero.
    c
        Seasonal amplitude.
    ts
        Time of year of fastest growth.
    """

    fit: str | None = None
    linf: float | None = None
    k: float | None = None
    t_anchor: float = 0.0
    c: float = 0.0
    ts: float = 0.0

    def build(self) -> "Fit | Curve":
        """The fit or the curve."""
        if self.fit is not None and self.linf is None and self.k is None:
            return lfbayes.load(self.fit)
        if self.fit is not None or self.linf is None or self.k is None:
            raise InputError("give the growth curve as --linf and --k, or else as --fit FILE.")
        return lfbayes.Growth(
            Linf=self.linf, K=self.k, t_anchor=self.t_anchor, C=self.c, ts=self.ts
        )


@Parameter(name="*", group="Raising")
@dataclass(frozen=True, kw_only=True)
class Raising:
    """From samples to the whole catch.

    Parameters
    ----------
    landings
        A table of the weight landed in each period. With --by, each fleet is raised apart.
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

    def catch(self, files: Files, file: str, reading: DataOptions) -> "LengthFrequencies":
        """The file's catch at length, raised if there are landings."""
        fleets = {str(name): make() for name, make in reading.read(file).items()}
        catch = next(iter(fleets.values()))
        if self.landings is not None:
            read = reading.other("landings", lfbayes.vpa.read_landings, rows=True)
            landings = files.read(self.landings, read)
            catch = lfbayes.vpa.raise_to_landings(
                fleets if reading.by else catch,
                replace(landings, notes=()),
                weight=self.length_weight,
                interpolate=self.interpolate,
            )
        elif reading.by:
            raise InputError(
                "--by raises fleets apart, so it needs --landings. For one group, use --where."
            )
        return files.noted(file, catch)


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
        Take ages from the growth curve. The catch file is then by length.
    weights
        Mean weight at each age, as 0.2,0.5,0.9, or a table by year and age.
    """

    key: str | None = None
    fill: bool = False
    slicing: Literal["deterministic", "probabilistic"] | None = None
    weights: str | None = None

    def catch(
        self,
        files: Files,
        file: str,
        growth: GrowthOptions,
        raising: Raising,
        reading: DataOptions,
        seed: int,
    ) -> "ByAge":
        """The file's catch by age."""
        if self.key and self.slicing:
            raise InputError("give --key or --slicing, not both.")
        if self.key:
            read = reading.other("key", lfbayes.read_ages, rows=True)
            fish = files.read(self.key, read, strict=False)
            catch = lfbayes.vpa.apply_key(
                raising.catch(files, file, reading),
                fish.length,
                fish.age // 1,
                years=fish.year,
                fill=self.fill,
                seed=seed,
            )
        elif self.slicing:
            catch = lfbayes.vpa.slice_ages(
                raising.catch(files, file, reading), growth.build(), method=self.slicing, seed=seed
            )
        elif reading.by or raising.landings:
            raise InputError(
                "--by and --landings apply to catches by length. Add --key or --slicing, "
                "or drop them."
            )
        else:
            catch = lfbayes.vpa.read_by_age(file, **reading.of_table())
        return files.noted(file, catch)
