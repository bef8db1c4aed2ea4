"""``lfbayes vpa``."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import App, Parameter

import lfbayes
from lfbayes.cli.options import (
    DataOptions,
    Json,
    Repeated,
    TableOptions,
    value_or_prior,
)
from lfbayes.cli.running import check_out, finish, naming, tell, write_report
from lfbayes.cli.vpa_options import (
    AgeOptions,
    Common,
    Files,
    GrowthOptions,
    Raising,
    StepOptions,
    at_age,
    indices,
)

if TYPE_CHECKING:
    from lfbayes.vpa import VPA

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
        catch = raising.catch(files, file)
        if plus_group is not None:
            catch = catch.with_plus_group(plus_group)
        return lfbayes.vpa.by_length(
            catch,
            growth.build(files, seasons=False),
            m=M,
            terminal_f=terminal_F,
            method=method,
            weight=raising.length_weight,
            seed=common.seed,
        )

    common.run(file, reading, analyse)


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
            raising.catch(files, file),
            growth.build(files),
            m=M,
            terminal_f=terminal_F,
            recruit_length=recruit_length,
            top_length=top_length,
            weight=raising.length_weight,
            seed=common.seed,
        )

    common.run(file, reading, analyse)


@app.command
def age(
    file: str,
    /,
    *,
    terminal_f: str,
    method: Literal["baranov", "pope"] = "baranov",
    common: Common,
    steps: StepOptions = StepOptions(),
    ages: AgeOptions = AgeOptions(),
    growth: GrowthOptions = GrowthOptions(),
    raising: Raising = Raising(),
    reading: DataOptions = DataOptions(),
) -> None:
    """VPA I: one cohort, or a table of ages by years, quarters or months.

    Parameters
    ----------
    file
        Catch at age, where 8+ is a plus group; or at length, with --key, --slicing or --modes.
    terminal_f
        F at the oldest age and in the last period: a value, or a 95% range.
    method
        The exact catch equation, or Pope's approximation.
    """

    def analyse(files: Files) -> "VPA":
        terminal_F = value_or_prior("--terminal-f", terminal_f)
        M = common.natural_mortality
        catch = ages.catch(files, file, growth, raising, common.seed, steps)
        return lfbayes.vpa.by_age(
            catch,
            m=M,
            terminal_f=terminal_F,
            method=method,
            weights=at_age(files, "weights", ages.weights, catch, steps),
            seed=common.seed,
        )

    common.run(file, reading, analyse)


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
        Catch by year and age; or at length, with --key, --slicing or --modes.
    index
        A file, with any settings: survey.csv,timing=0.25:0.5 or effort.csv,kind=effort,ages=2:5.
        Kinds are age, biomass, spawning, effort, separable and catch. The other settings are
        share, absolute, creep, sd, and errors=normal or errors=multinomial,sample_size=50. May be
        repeated.
    maturity
        The share mature at each age, as 0,0.5,1, or a table by year and age.
    fast
        Use the normal approximation, not sampling.
    """

    def analyse(files: Files) -> "VPA":
        M = common.natural_mortality
        by_name = indices(files, index)
        catch = ages.catch(files, file, growth, raising, common.seed)
        weight_at_age = at_age(files, "weights", ages.weights, catch)
        maturity_at_age = at_age(files, "maturity", maturity, catch)
        return lfbayes.vpa.tune(
            catch,
            by_name,
            m=M,
            weights=weight_at_age,
            maturity=maturity_at_age,
            fast=fast,
            seed=common.seed,
        )

    common.run(file, reading, analyse)


@app.command
def cpue(
    file: str,
    /,
    *,
    term: Repeated = (),
    zeros: bool = False,
    date_format: str | None = None,
    reading: TableOptions = TableOptions(),
    out: Path | None = None,
    json: Json = False,
) -> None:
    """Standardise catch per unit effort into a yearly index of abundance.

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
    out
        A folder for a report and its figure. Its tables/index.csv serves as an --index.
    """
    from lfbayes.readers.records.effort import read_trips
    from lfbayes.vpa.cpue import full_terms

    with naming(file):
        check_out(out)
        factors = [factor for factors in full_terms(term) for factor in factors]
        trips = read_trips(file, factors, date_format=date_format, **reading.keywords())
        result = lfbayes.vpa.standardise_cpue(trips.table, term, zeros=zeros)
    notes = tuple(f"{file}: {note}" for note in trips.notes)
    for note in notes:
        tell(note)
    result = replace(result, notes=notes)
    finish(result, json, partial(write_report, result, out))
