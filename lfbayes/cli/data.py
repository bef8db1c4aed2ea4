"""The commands that make or inspect data, and never load JAX."""

from dataclasses import replace
from json import dumps
from pathlib import Path
from textwrap import fill
from typing import Annotated, Any, NamedTuple

from cyclopts import Parameter

from lfbayes.cli.options import DataOptions, Flag, Panel, keywords, option_group
from lfbayes.cli.running import ONE_DATA_SET, Printing, tell
from lfbayes.data import simulator
from lfbayes.data.advice import advice
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.files import refuse_existing
from lfbayes.readers.cells.dates import YEARS


class Description(NamedTuple):
    """What ``describe`` prints."""

    data: LengthFrequencies

    def to_dict(self) -> dict[str, Any]:
        data = self.data
        return {
            "file": data.source,
            "group": data.group,
            "unit": data.unit,
            "dates": _dates(data),
            "edges": data.edges.tolist(),
            "counts": data.counts.tolist(),
            "plus_group": data.plus_group,
            "gears": {
                name: {"dates": _dates(part), "counts": part.counts.tolist()}
                for name, part in data.gears.items()
            },
            "notes": list(data.notes),
            "advice": advice(data),
        }

    def __str__(self) -> str:
        data = self.data
        width = "of uneven width" if data.width is None else f"of width {data.width:g}"
        lines = [f"{replace(data, gears={}).headline()}, {width}"]
        if not data.gears:
            lines += ["", *_sample_lines(data)]
        for name, part in data.gears.items():
            lines += ["", _gear_line(name, part), *_sample_lines(part)]
        for heading, points in (("What was understood", data.notes), ("Advice", advice(data))):
            lines += ["", heading, *map(_bullet, points)]
        return "\n".join(lines)


def _dates(data: LengthFrequencies) -> list[str]:
    return [] if data.dates is None else [str(date) for date in data.dates]


def _gear_line(name: str, part: LengthFrequencies) -> str:
    samples = "1 sample" if len(part.counts) == 1 else f"{len(part.counts)} samples"
    low, high = part.quantile([0.05, 0.95])
    fish = part.counts.sum()
    return f"Gear {name}: {fish:,.0f} fish in {samples}, nine in ten from {low:.4g} to {high:.4g}"


def _sample_lines(data: LengthFrequencies) -> list[str]:
    means = data.counts @ data.midpoints / data.counts.sum(axis=1)
    rows = zip(_dates(data) or ["undated"], data.counts.sum(axis=1), means, strict=True)
    lines = [f"  {date:10} {fish:10,.0f}  {mean:11.4g}" for date, fish, mean in rows]
    return [f"  {'date':10} {'fish':>10}  mean length", *lines]


def _bullet(text: str) -> str:
    return fill(text, 100, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False)


class Describing(Printing):
    def tell_notes(self, source: object, notes: object) -> None:
        """The description has them."""


def describe(
    *files: str,
    out: Annotated[Path | None, Parameter(metavar="FILE"), Panel.OUTPUT] = None,
    json: Annotated[Flag, Panel.OUTPUT] = False,
    reading: DataOptions = DataOptions(),
) -> int:
    """Show how a file is read, and advise on what it can give.

    Parameters
    ----------
    files
        Text files or workbooks of lengths: single fish, or counts by length class.
    out
        Also write the data to this new CSV file, as a clean table that reads back the same.
    json
        Print each data set as one line of JSON.
    """
    if out is not None and reading.several(files):
        raise InputError(ONE_DATA_SET)

    def job(data: LengthFrequencies) -> Description:
        if out is not None:
            data.to_csv(out)
        return Description(data)

    return Describing(json=json).each(files, reading, job)


@option_group()
class Sampling:
    months: int = 12
    """How many months the samples span."""
    fish: int = 300
    """How many fish are measured in each sample."""
    bin_width: float | None = None
    """The width of the length classes. By default, a round number near Linf / 40."""
    start: str = "2020-01"
    """The first month."""
    every: int = 1
    """The months from one sample to the next: 3 for a quarterly survey."""
    missed: float = 0.0
    """The share of the samples that are not taken."""
    seed: int = 0
    """The same seed gives the same fish."""


def simulate(
    *,
    out: Annotated[Path, Parameter(metavar="FILE", help="The new CSV file."), Panel.MAIN],
    sampling: Sampling = Sampling(),
    stock: Annotated[simulator.Stock | None, Parameter(name="*", group="The true stock")] = None,
    json: Annotated[
        Flag, Parameter(help="Print the truth as one line of JSON."), Panel.OUTPUT
    ] = False,
) -> None:
    """Simulate monthly samples fish by fish, and print the true parameters."""
    refuse_existing(out)
    data, truth = simulator.simulate(stock, **keywords(sampling))
    data.to_csv(out)
    tell(f"Wrote {out}: {data.headline()}.")
    if not YEARS.start <= data.times[0] <= data.times[-1] < YEARS.stop:
        tell(
            f"lfbayes reads only dates from {YEARS[0]} to {YEARS[-1]}, so it cannot read that "
            "file back. Change --start."
        )
    if json:
        print(dumps({"file": str(out), "truth": truth}))
    else:
        print("\n".join(f"{name:15}{value:g}" for name, value in truth.items()))
