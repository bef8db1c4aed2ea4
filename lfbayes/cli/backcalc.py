"""``lfbayes backcalc``."""

from functools import partial
from typing import Annotated

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.options import (
    Assignments,
    Flag,
    Panel,
    Parsed,
    Repeated,
    Seed,
    TableOptions,
    keywords,
    named_numbers,
    numbers,
    option_group,
)
from lfbayes.cli.running import Output, naming

Constants = Annotated[Assignments, Parsed(partial(named_numbers, counts=[1], example="a number"))]
Radii = Annotated[str | None, Parsed(partial(numbers, counts=[2], example="2.5:9"))]


@option_group()
class BackcalcOptions:
    method: Repeated = ()
    """Write sph_ or bph_ before linear, power, allometric, quadratic, cubic, broken_stick,
    exponential or age; or give another key, such as fraser_lee. May be repeated. By default
    sph_linear and bph_linear."""
    given: Constants = ()
    """A constant that a method needs: c, L0, S0, w or gap, as L0=20. May be repeated."""
    weighted: Flag = False
    """Weight the regressions, since scatter grows with size."""
    radius_range: Annotated[Radii, Parameter(metavar="LO:HI")] = None
    """Regress length on radius only in this range, as 2.5:9."""
    intervals: Flag = False
    """Add 95% limits to every length."""
    length_cv: float = 0.01
    """The error of a measured length, for those limits."""
    radius_cv: float = 0.02
    """The error of a measured radius."""
    seed: Seed = 0


def backcalc(
    file: str,
    /,
    *,
    options: BackcalcOptions = BackcalcOptions(),
    increments: Annotated[bool | None, Parameter(negative="--radii"), Panel.MISREAD] = None,
    reading: TableOptions = TableOptions(),
    output: Output = Output(),
) -> None:
    """Back-calculate lengths from the marks on scales or otoliths.

    Parameters
    ----------
    file
        Each fish's length, radius and age at capture, and its marks: long or wide. The roles
        for --column are id, length, radius, age and year at capture; mark, mark_radius, increment,
        first_mark, edge_growth and known_length.
    increments
        Whether the marks are widths or radii, if their headers mislead.
    """
    with naming(file):
        output.check()
        marks = lfbayes.read_marks(file, increments=increments, **reading.of_table("marks."))
        given = keywords(options)
        if "method" in given:
            given["methods"] = given.pop("method")
        result = lfbayes.back_calculate(marks, **given)
    output.tell_notes(file, marks.notes)
    output.finish(result)
