"""Running one job over files, and printing what comes of it."""

import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import TYPE_CHECKING, Any

import lfbayes
from lfbayes.cli.messages import complain, tell
from lfbayes.cli.options import DataOptions
from lfbayes.errors import InputError
from lfbayes.runtime.executors import InProcess

if TYPE_CHECKING:
    from lfbayes.data.frequencies import LengthFrequencies


def show(result: Any, as_json: bool) -> None:
    """Print a result for a person, or as one line of JSON."""
    print(json.dumps(result.to_dict(), allow_nan=False) if as_json else result, flush=True)


def reading_file[T](file: str, read: Callable[..., T], **options: Any) -> T:
    """``read`` a file, naming it in any error and in the notes."""
    try:
        found = read(file, **options)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    for note in getattr(found, "notes", ()):
        tell(f"{file}: {note}")
    return found


def finish(result: Any, out: Path | None, as_json: bool) -> None:
    """Write a result's report if a folder is given, and print it."""
    if out is not None:
        tell(f"Wrote {lfbayes.write_report(result, out)}")
    show(result, as_json)


def each_data_set(
    files: Sequence[str],
    reading: DataOptions,
    job: "Callable[[LengthFrequencies], Any]",
    as_json: bool,
    *,
    notes: bool = True,
    executor: Executor | None = None,
) -> int:
    """Run ``job`` on every file and group in order. A bad one is reported; the rest still run."""
    if not files:
        raise InputError("name at least one file of length frequencies.")
    several, status = len(files) > 1 or bool(reading.by), 0

    def failed(file: str, group: str | None, error: InputError) -> int:
        if as_json and several:
            grouped = {"group": group} if reading.by else {}
            print(json.dumps({"file": file, **grouped, "error": str(error)}), flush=True)
        return complain(f"{_subject(file, group)}: {error}")

    def submitted() -> Iterator[tuple[str, str | None, Any, Future[Any]]]:
        here = InProcess()
        for file in files:
            groups = here.submit(reading.read, file)
            for group, make in (
                {None: groups.result} if groups.exception() else groups.result()
            ).items():
                data = here.submit(make)
                yield (
                    file,
                    group,
                    data,
                    data if data.exception() else (executor or here).submit(job, data.result()),
                )

    # Workers get everything at once; here, each result is printed before the next is begun.
    for file, group, data, future in (
        submitted() if executor is None or isinstance(executor, InProcess) else list(submitted())
    ):
        try:
            result = future.result()
        except InputError as error:
            status = failed(file, group, error)
            continue
        for note in data.result().notes if notes else ():
            tell(f"{_subject(file, group)}: {note}")
        if several and not as_json:
            print(f"\n{_subject(file, group)}")
        show(result, as_json)
    return status


def _subject(file: str, group: str | None) -> str:
    return file if group is None else f"{file} ({group})"
