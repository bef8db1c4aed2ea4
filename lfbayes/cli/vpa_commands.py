"""``lfbayes vpa``."""

import os
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import App, Parameter

import lfbayes
from lfbayes.cli.reading_options import DataOptions
from lfbayes.cli.values import numbers, value_or_prior
from lfbayes.cli.vpa_options import AgeOptions, Common, Files, GrowthOptions, Raising
from lfbayes.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from lfbayes.data.ages import ByAge
    from lfbayes.vpa import VPA, Index

app = App(name="vpa", help="Virtual population analysis: numbers and F from the whole catch.")


@app.command
def length(
    file: str,
    /,
    *,
    terminal_f: str,
    method: Literal["baranov", "jones"] = "baranov",
    plus_group: float | None = None,
    common: Common,
    growth: GrowthOptions = GrowthOptions(),
    raising: Raising = Raising(),
    reading: DataOptions = DataOptions(),
) -> None:
    """VPA II: an average cohort by length, whose last class is a plus group.

    Parameters
    ----------
    file
        Catch at length: a class and a catch column, or dated samples.
    terminal_f
        F in the last class: a value, or a 95% range.
    method
        The exact catch equation, or Jones's approximation.
    plus_group
        Start the plus group at this length.
    """

    def analyse(files: Files) -> "VPA":
        terminal_F = value_or_prior("--terminal-f", terminal_f)
        M = common.natural_mortality
        catch = raising.catch(files, file, reading)
        if plus_group is not None:
            catch = catch.with_plus_group(plus_group)
        return lfbayes.vpa.by_length(
            catch,
            growth.build(),
            m=M,
            terminal_f=terminal_F,
            method=method,
            weight=raising.length_weight,
            seed=common.seed,
        )

    common.run(file, analyse)


@app.command
def monthly(
    file: str,
    /,
    *,
    terminal_f: str,
    recruit_length: float | None = None,
    top_length: float | None = None,
    common: Common,
    growth: GrowthOptions = GrowthOptions(),
    raising: Raising = Raising(),
    reading: DataOptions = DataOptions(),
) -> None:
    """VPA III: by month and length, along the seasonal growth curve.

    Parameters
    ----------
    file
        Each month's catch at length, or samples to raise with --landings.
    terminal_f
        F of the oldest fish and of the last month: a value, or a 95% range.
    recruit_length
        The length at which recruits are counted.
    top_length
        Longer fish join the oldest pseudo-cohort.
    """

    def analyse(files: Files) -> "VPA":
        terminal_F = value_or_prior("--terminal-f", terminal_f)
        M = common.natural_mortality
        return lfbayes.vpa.by_month(
            raising.catch(files, file, reading),
            growth.build(),
            m=M,
            terminal_f=terminal_F,
            recruit_length=recruit_length,
            top_length=top_length,
            weight=raising.length_weight,
            seed=common.seed,
        )

    common.run(file, analyse)


@app.command
def age(
    file: str,
    /,
    *,
    terminal_f: str,
    method: Literal["baranov", "pope"] = "baranov",
    common: Common,
    ages: AgeOptions = AgeOptions(),
    growth: GrowthOptions = GrowthOptions(),
    raising: Raising = Raising(),
    reading: DataOptions = DataOptions(),
) -> None:
    """VPA I: one cohort, or a table of years by ages. An age written 8+ is a plus group.

    Parameters
    ----------
    file
        Catch at age; or at length, with --key or --slicing.
    terminal_f
        F at the oldest age and in the last year: a value, or a 95% range.
    method
        The exact catch equation, or Pope's approximation.
    """

    def analyse(files: Files) -> "VPA":
        terminal_F = value_or_prior("--terminal-f", terminal_f)
        M = common.natural_mortality
        catch = ages.catch(files, file, growth, raising, reading, common.seed)
        return lfbayes.vpa.by_age(
            catch,
            m=M,
            terminal_f=terminal_F,
            method=method,
            weights=_at_age(files, reading, "weights", ages.weights, catch),
            seed=common.seed,
        )

    common.run(file, analyse)


@app.command
def tune(
    file: str,
    /,
    *,
    index: Annotated[list[str], Parameter(consume_multiple=False)],
    maturity: str | None = None,
    fast: bool = False,
    common: Common,
    ages: AgeOptions = AgeOptions(),
    growth: GrowthOptions = GrowthOptions(),
    raising: Raising = Raising(),
    reading: DataOptions = DataOptions(),
) -> None:
    """VPA I with the last year's F estimated from indices of abundance or effort.

    Parameters
    ----------
    file
        Catch by year and age; or at length, with --key or --slicing.
    index
        A file, with any settings: survey.csv,timing=0.25:0.5 or effort.csv,kind=effort,ages=2:5.
        Kinds are age, biomass, spawning, effort, separable and catch. May be repeated.
    maturity
        The share mature at each age, as 0,0.5,1, or a table by year and age.
    fast
        Use the normal approximation, not sampling.
    """

    def analyse(files: Files) -> "VPA":
        M = common.natural_mortality
        catch = ages.catch(files, file, growth, raising, reading, common.seed)
        weight_at_age = _at_age(files, reading, "weights", ages.weights, catch)
        maturity_at_age = _at_age(files, reading, "maturity", maturity, catch)
        return lfbayes.vpa.tune(
            catch,
            {text: _index(files, reading, text) for text in index},
            m=M,
            weights=weight_at_age,
            maturity=maturity_at_age,
            fast=fast,
            seed=common.seed,
        )

    common.run(file, analyse)


def _at_age(
    files: Files, reading: DataOptions, option: str, text: str | None, catch: "ByAge"
) -> "ArrayLike | None":
    """A list of numbers, or a file lined up with the catches."""
    if text is None:
        return None
    if not os.path.isfile(text):
        return text.split(",")
    table = files.read(text, reading.other(option, lfbayes.vpa.read_by_age), add=False)
    frame = table.to_frame().reindex(columns=catch.ages)
    if table.years is None or catch.years is None:
        return frame.iloc[0]
    return frame.reindex(catch.years)


def _index(files: Files, reading: DataOptions, text: str) -> "Index":
    """An index from ``FILE,NAME=VALUE,...``. A file's own name may hold commas."""
    file, *settings = [text] if os.path.isfile(text) else text.split(",")
    values = files.read(file, reading.other("index", lfbayes.vpa.read_by_age), add=False)
    options: dict[str, Any] = {"kind": "biomass" if values.ages is None else "age"}
    for setting in settings:
        name, _, value = setting.partition("=")
        match name:
            case "kind":
                options[name] = value
            case "absolute":
                options[name] = value != "false"
            case "timing" | "ages":
                options[name] = numbers(f"--index's {name}", value, (2,), "2:5")
            case "share" | "creep" | "sd":
                options[name] = numbers(f"--index's {name}", value, (1,), "0.2")
            case _:
                raise InputError(
                    f"--index has no setting {name!r}. Use kind, timing, ages, share, absolute, "
                    "creep or sd."
                )
    return lfbayes.vpa.Index(values, **options)
