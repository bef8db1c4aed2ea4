"""``lfbayes compare`` and ``lfbayes study``."""

from itertools import batched
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.model_options import HardwareOptions, Workers
from lfbayes.cli.reading_options import DataOptions
from lfbayes.cli.running import each_data_set, finish, tell
from lfbayes.errors import InputError
from lfbayes.files import csv_encoding, new_file
from lfbayes.runtime.executors import cores

CSV_ROWS = 2000  # written at a time, so that memory does not grow with the study


def compare(
    file: str,
    /,
    *,
    method: Annotated[tuple[str, ...], Parameter(show_default=False, consume_multiple=False)] = (),
    out: Path | None = None,
    seed: int = 0,
    reading: DataOptions = DataOptions(),
    hardware: HardwareOptions = HardwareOptions(),
    json: bool = False,
) -> int:
    """Estimate growth by every method, at several class widths and windows.

    Parameters
    ----------
    file
        A file of length frequencies.
    method
        Only this method, model of the gallery, model file or module:function (which is imported
        and run). May be repeated.
    out
        A folder for a report, the table and the figures.
    seed
        The same seed gives the same answer.
    json
        Print one line of JSON.
    """
    from lfbayes.report.folder import check_folder

    if out is not None and reading.by:
        raise InputError("--out holds one comparison. Use --where, not --by.")

    def job(data: "lfbayes.LengthFrequencies") -> "lfbayes.MethodComparison":
        if out is not None:
            check_folder(out)
        if method:
            result = lfbayes.compare_methods(data, method, seed=seed)
        else:
            result = lfbayes.compare_methods(data, seed=seed)
        if out is not None:
            tell(f"Wrote {lfbayes.write_report(result, out)}")
        return result

    with hardware.use():
        return each_data_set([file], reading, job, json)


def study(spec: str, /, *, out: Path, workers: Workers = Workers(), json: bool = False) -> None:
    """Try methods on simulated stocks. Run it again to go on from where it stopped.

    Parameters
    ----------
    spec
        A TOML file of scenarios, methods and replicates. It can run code: any module:function that
        it names is imported and called. Read a file from someone else before you run it.
    out
        The folder for the stored fits, replicates.csv, and report/.
    json
        Print the summary as one line of JSON.
    """
    try:
        with workers.open(cores()) as executor:
            result = lfbayes.run_study(spec, out, executor=executor)
    except InputError as error:
        raise InputError(f"{spec}: {error}") from None
    names = "".join([*result.table["scenario"], *result.table["method"]])
    _write_replicates(spec, out, csv_encoding(names))
    finish(result, out / "report", json)


def _write_replicates(spec: str, folder: Path, encoding: str) -> None:
    """Make replicates.csv anew from the stored fits."""
    import pandas as pd

    from lfbayes.report.document import as_text
    from lfbayes.studies.performance import replicates

    with (
        new_file(folder / "replicates.csv", overwrite=True) as scratch,
        scratch.open("w", encoding=encoding, newline="") as file,
    ):
        for i, rows in enumerate(batched(replicates(spec, folder), CSV_ROWS)):
            as_text(pd.DataFrame(rows)).to_csv(file, header=(i == 0), index=False)
