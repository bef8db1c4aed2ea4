"""``lfbayes compare`` and ``lfbayes study``."""

from functools import partial
from itertools import batched
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.model_options import HardwareOptions, Workers
from lfbayes.cli.options import DataOptions, Panel, Repeated, Seed
from lfbayes.cli.running import Output, Printing, naming
from lfbayes.files import csv_encoding, new_file
from lfbayes.runtime.executors import cores

CSV_ROWS = 2000  # written at a time, so that memory does not grow with the study


def compare(
    file: str,
    /,
    *,
    method: Annotated[Repeated, Panel.MAIN] = (),
    output: Output = Output(),
    seed: Seed = 0,
    reading: DataOptions = DataOptions(),
    hardware: HardwareOptions = HardwareOptions(),
) -> int:
    """Estimate growth by every method, at several class widths and windows.

    Parameters
    ----------
    file
        A file of length frequencies.
    method
        Only this method, model of the gallery, model file or module:function (which is imported
        and run). May be repeated.
    """
    with naming(file):
        output.check(several=bool(reading.by))
    chosen: dict[str, Any] = {"methods": method} if method else {}
    job = partial(lfbayes.compare_methods, seed=seed, **chosen)
    with hardware.use():
        return output.each([file], reading, job)


def study(
    spec: str,
    /,
    *,
    out: Annotated[Path, Parameter(metavar="FOLDER"), Panel.MAIN],
    workers: Workers = Workers(),
    printing: Printing = Printing(),
) -> None:
    """Try methods on simulated stocks. Run it again to go on from where it stopped.

    Parameters
    ----------
    spec
        A TOML file of scenarios, methods and replicates. It can run code: any module:function that
        it names is imported and called. Read a file from someone else before you run it.
    out
        The folder for the stored fits, replicates.csv, and report/.
    """
    with naming(spec), workers.open(cores()) as executor:
        result = lfbayes.run_study(spec, out, executor=executor)
    names = "".join([*result.table["scenario"], *result.table["method"]])
    _write_replicates(spec, out, csv_encoding(names))
    printing.finish(result, Output(out=out / "report").keep)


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
