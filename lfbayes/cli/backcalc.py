"""``lfbayes backcalc``."""

from functools import partial
from typing import Annotated

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.options import (
    Json,
    Out,
    Repeated,
    Seed,
    TableOptions,
    assignments,
    numbers,
)
from lfbayes.cli.running import check_out, finish, naming, tell, write_report


def backcalc(
    file: str,
    /,
    *,
    method: Repeated = (),
    given: Repeated = (),
    weighted: bool = False,
    radius_range: str | None = None,
    intervals: bool = False,
    length_cv: float = 0.01,
    radius_cv: float = 0.02,
    increments: Annotated[bool | None, Parameter(negative="--radii")] = None,
    reading: TableOptions = TableOptions(),
    out: Out = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Back-calculate lengths from the marks on scales or otoliths.

    Parameters
    ----------
    file
        Each fish's length, radius and age at capture, and its marks: long or wide. The roles
        for --column are id, length, radius, age and year at capture; mark, mark_radius, increment,
        first_mark, edge_growth and known_length.
    method
        sph_ or bph_ before linear, power, allometric, quadratic, cubic, broken_stick, exponential
        or age; or another key, such as fraser_lee. May be repeated; by default sph_linear and
        bph_linear.
    given
        A constant that a method needs: c, L0, S0, w or gap, as L0=20. May be repeated.
    weighted
        Weight the regressions, since scatter grows with size.
    radius_range
        Regress length on radius only in this range, as 2.5:9.
    intervals
        Add 95% limits to every length.
    length_cv
        The error of a measured length, for the limits.
    radius_cv
        The error of a measured radius.
    increments
        Whether the marks are widths or radii, if their headers mislead.
    """
    from lfbayes.backcalculation.fit import DEFAULT_METHODS

    with naming(file):
        check_out(out)
        marks = lfbayes.read_marks(file, increments=increments, **reading.keywords("marks."))
        result = lfbayes.back_calculate(
            marks,
            method or DEFAULT_METHODS,
            weighted=weighted,
            radius_range=numbers("--radius-range", radius_range, (2,), "2.5:9"),
            given={
                name: numbers(f"--given {name}", value, (1,), "a number")
                for name, value in assignments("--given", given).items()
            },
            intervals=intervals,
            length_cv=length_cv,
            radius_cv=radius_cv,
            seed=seed,
        )
    for note in marks.notes:
        tell(f"{file}: {note}")
    finish(result, json, partial(write_report, result, out))
