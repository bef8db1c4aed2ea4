"""``lfbayes assess``."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import lfbayes
from lfbayes.cli.biology_options import BiologyOptions
from lfbayes.cli.messages import tell
from lfbayes.cli.options import HardwareOptions, ModelOptions
from lfbayes.cli.reading_options import DataOptions
from lfbayes.cli.running import each_data_set, reading_file
from lfbayes.cli.source_options import SourceOptions
from lfbayes.cli.values import length_range
from lfbayes.errors import InputError

if TYPE_CHECKING:
    from lfbayes.data.ages import Landings
    from lfbayes.data.frequencies import LengthFrequencies
    from lfbayes.workflows.result import Assessment

MAX_NAME_LENGTH = 60  # characters of a group's name in its folder's; file systems limit them
RANKING = "_ranking"  # no group's folder begins with an underscore


def assess(
    file: str,
    /,
    *other_gears: str,
    out: Path,
    fast: bool = False,
    target_spr: float = 0.4,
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
    """Estimate growth, mortality and stock status, and write a report with advice.

    Parameters
    ----------
    file
        A file of length frequencies.
    other_gears
        With --gears file, the other gears' files.
    out
        The folder for report.html, summary.json, tables and figures. An earlier report there
        is kept, under earlier/. With --by, each group gets a folder inside, and _ranking/ has
        a page that ranks them by risk.
    fast
        Use the normal approximation, not sampling.
    target_spr
        The share of natural spawning that the advice aims for.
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
    from lfbayes.report.ranking import ranking_row, write_ranking
    from lfbayes.runtime.progress import one_bar, stage

    files = [file, *other_gears]
    if len(reading.together(files)) > 1:
        raise InputError(
            f"assess takes one file, but was also given {', '.join(other_gears)}. "
            "If each file is a gear, add --gears file."
        )
    biology_of = biology.by_group(reading)
    taken: set[str] = set()
    rows = []
    if reading.by:
        check_folder(out / RANKING)

    def failed(group: str | None, error: InputError) -> None:
        if group is not None:
            rows.append(ranking_row(group, None, str(error)))

    def job(data: "LengthFrequencies") -> "Assessment":
        folder = out
        if reading.by:
            folder = out / _folder_name(data.group or "", taken)
        check_folder(folder)
        with one_bar(show=True):
            result = lfbayes.assess(
                data,
                model.build(reading),
                **biology_of(data),
                **sources.read(reading),
                landings=None if landings is None else _read_landings(landings, reading),
                fast=fast,
                target_spr=target_spr,
                resamples=resamples,
                catch_range=length_range(catch_range),
                pooling=pooling,
                seed=model.seed,
            )
            with stage("Writing the report"):
                page = lfbayes.write_report(result, folder)
        tell(f"Wrote {page}")
        rows.append(ranking_row(data.group or "", folder.name, result))
        return result

    with hardware.use():
        status = each_data_set(files, reading, job, json, verbose=verbose, on_error=failed)
    if reading.by and any(row["folder"] for row in rows):
        tell(f"Wrote {write_ranking(rows, out / RANKING)}")
    return status


def _read_landings(file: str, reading: DataOptions) -> "Landings":
    return reading_file(file, reading.other("landings", lfbayes.vpa.read_landings, rows=True))


def _folder_name(group: str, taken: set[str]) -> str:
    """A safe name for a group's folder that no other group of this run has."""
    name = re.sub(r"[^\w-]+", "_", group).strip("_")[:MAX_NAME_LENGTH] or "group"
    while name.casefold() in taken:
        name += "_"
    taken.add(name.casefold())
    return name
