"""``lfbayes vpa``."""

from dataclasses import replace
from typing import Annotated, Literal

from cyclopts import App, Parameter

import lfbayes
from lfbayes.cli.options import Flag, Panel, Repeated, TableOptions, keywords
from lfbayes.cli.running import Output, naming
from lfbayes.cli.vpa_options import (
    AgeOptions,
    Common,
    GrowthOptions,
    Raising,
    StepOptions,
    WithTerminalF,
    at_age,
    indices,
)

app = App(name="vpa", help="Virtual population analysis: numbers and F from the whole catch.")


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
        Longer fish join the oldest pseudo-cohort.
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
        share, absolute, creep, sd, and errors=normal or errors=multinomial,sample_size=50. May be
        repeated.
    maturity
        The share that is mature at each age, as 0,0.5,1, or a table by year and age.
    fast
        Approximate the intervals, in place of sampling them.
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
