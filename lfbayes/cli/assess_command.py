"""``lfbayes assess``."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import lfbayes
from lfbayes.cli.messages import tell
from lfbayes.cli.options import (
    BiologyOptions,
    DataOptions,
    HardwareOptions,
    ModelOptions,
    assignments,
    length_range,
)
from lfbayes.cli.running import each_data_set, reading_file
from lfbayes.cli.source_options import SourceOptions

if TYPE_CHECKING:
    from lfbayes.data.ages import Landings
    from lfbayes.data.frequencies import LengthFrequencies
    from lfbayes.workflows.result import Assessment

MAX_NAME_LENGTH = 60  # characters of a group's name in its folder's; file systems limit them


def assess(
    file: str,
    /,
    *,
    out: Path,
    fast: bool = False,
    landings: str | None = None,
    resamples: int = 100,
    catch_range: str | None = None,
    pooling: Literal["sum", "sqrt", "percent", "temporal"] = "sum",
    sources: SourceOptions = SourceOptions(),
    biology: BiologyOptions = BiologyOptions(),
    model: ModelOptions = ModelOptions(),
    reading: DataOptions = DataOptions(),
    hardware: HardwareOptions = HardwareOptions(),
    verbose: bool = False,
    json: bool = False,
) -> int:
    """Estimate growth, mortality and stock status, and write a report.

    Parameters
    ----------
    file
        A file of length frequencies.
    out
        The folder for report.html, summary.json, tables and figures. An earlier report there
        is kept, under earlier/. With --by, each group gets a folder inside.
    fast
        Use the normal approximation, not sampling.
    landings
        A table of the weight landed in each period, which adds a VPA to the report.
    resamples
        Bootstrap resamples for ELEFAN.
    catch_range
        The lengths of the catch curve's line, such as 12:30. Either end may be left out.
    pooling
        How samples are weighted in the catch curve.
    verbose
        Print every estimate and every warning.
    json
        Print the summary as one line of JSON.
    """
    from lfbayes.report.folder import check_folder

    taken: set[str] = set()

    def job(data: "LengthFrequencies") -> "Assessment":
        folder = out
        if reading.by:
            folder = out / _folder_name(data.group or "", taken)
        check_folder(folder)
        result = lfbayes.assess(
            data,
            model.build(),
            **biology.arguments(),
            **sources.read(reading),
            landings=None if landings is None else _read_landings(landings, reading),
            fast=fast,
            resamples=resamples,
            catch_range=length_range(catch_range),
            pooling=pooling,
            seed=model.seed,
        )
        tell(f"Wrote {lfbayes.write_report(result, folder)}")
        return result

    with hardware.use():
        return each_data_set([file], reading, job, json, verbose=verbose)


def _read_landings(file: str, reading: DataOptions) -> "Landings":
    return reading_file(
        file,
        lfbayes.vpa.read_landings,
        where=assignments("--where", reading.where),
        date_format=reading.date_format,
        decimal=reading.decimal,
    )


def _folder_name(group: str, taken: set[str]) -> str:
    """A safe name for a group's folder that no other group of this run has."""
    name = re.sub(r"[^\w-]+", "_", group).strip("_")[:MAX_NAME_LENGTH] or "group"
    while name.casefold() in taken:
        name += "_"
    taken.add(name.casefold())
    return name
