"""Running one job over files, and printing what comes of it."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import lfbayes
from lfbayes.cli.options import (
    DataOptions,
)
from lfbayes.errors import InputError, is_out_of_memory, listing
from lfbayes.report.folder import check_folder
from lfbayes.runtime.executors import InProcess, result_of
from lfbayes.warning import choices

if TYPE_CHECKING:
    from lfbayes.data.frequencies import LengthFrequencies

# Exit statuses. The last two are a shell's for SIGINT and SIGPIPE: 128 plus the signal's number.
BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141
ONE_DATA_SET = "--out holds one data set. Name one file, and use --where, not --by."
OUT_OF_MEMORY = (
    "there is not enough memory. Close other programs, or ask for less: wider classes, pooled "
    "dates, or fewer draws, resamples or workers."
)


def tell(message: str) -> None:
    """Say something on standard error, which keeps standard output for results."""
    print(message, file=sys.stderr)


def complain(message: str) -> int:
    """Report bad input, and return its exit status."""
    with suppress(OSError):  # if standard error is full too, the status must do
        tell(f"lfbayes: {message}")
    return BAD_INPUT


class Printable(Protocol):
    """What a command prints: its ``str`` for a person, or its ``to_dict()`` as JSON."""

    def to_dict(self) -> dict[str, Any]: ...


type Analysis = Callable[[LengthFrequencies], Printable]


def show(result: Printable, as_json: bool, *, verbose: bool = False) -> None:
    """Print a result for a person, in full if ``verbose``, or as one line of JSON."""
    if as_json:
        text = json.dumps(result.to_dict(), allow_nan=False)
    elif verbose:
        text = _in_full(result)
    else:
        text = str(result)
    print(text, flush=True)


def _in_full(result: Printable) -> str:
    from lfbayes.results.result import Result, printed

    return printed(result, verbose=True) if isinstance(result, Result) else str(result)


@contextmanager
def naming(*files: str) -> Iterator[None]:
    """Within this block, an error begins with the files that it stops."""
    try:
        yield
    except InputError as error:
        if not files:
            raise
        raise InputError(f"{listing(files, 3)}: {error}") from None


def read_file[T](file: str, read: Callable[..., T], **options: object) -> T:
    """``read`` a file, naming it in any error and in the notes."""
    with naming(file):
        found = read(file, **options)
    for note in getattr(found, "notes", ()):
        tell(f"{file}: {note}")
    return found


def finish(
    result: Printable, as_json: bool, keep: Callable[[], None], *, verbose: bool = False
) -> None:
    """Print a result, and then ``keep`` it in files, even if standard output is closed or full."""
    try:
        show(result, as_json, verbose=verbose)
    finally:
        keep()


def write_report(result: "lfbayes.Result", out: Path | None) -> None:
    """Write a result's report, if a folder is given."""
    if out is not None:
        tell(f"Wrote {lfbayes.write_report(result, out)}")


def check_out(out: Path | None, *, several: bool = False) -> None:
    """Refuse a folder for a report that could not be written, before any work is done."""
    if out is not None and several:
        raise InputError(ONE_DATA_SET)
    if out is not None:
        check_folder(out)


def each_data_set(
    files: Sequence[str],
    reading: DataOptions,
    job: Analysis,
    as_json: bool,
    *,
    notes: bool = True,
    verbose: bool = False,
    executor: Executor | None = None,
    on_error: Callable[[str | None, InputError], None] = lambda _group, _error: None,
    keep: "Callable[[Any, LengthFrequencies], None]" = lambda _result, _data: None,
) -> int:
    """Run ``job`` on every file and group in order, and return the exit status.

    A bad one is reported; the rest still run. ``keep`` gets each result and its data in this
    process, wherever the job ran. The result is printed first, so that nobody waits for files.
    """
    if not files:
        raise InputError("name at least one file of length frequencies.")
    several = reading.several(files)
    # In this process, each result is printed before the next is begun. Workers get all at once.
    submissions: Iterable[_Submission] = _submit_each(files, reading, job, executor or InProcess())
    if executor is not None and not isinstance(executor, InProcess):
        submissions = list(submissions)

    status = 0
    for submission in submissions:
        try:
            result = submission.result()
        except InputError as error:
            if as_json and several:
                _print_json_error(submission, error, grouped=bool(reading.by))
            on_error(submission.group, error)
            status = complain(f"{submission.label}: {error}")
            continue
        assert submission.data is not None
        if notes:
            for note in submission.data.notes if verbose else choices(submission.data.notes):
                tell(f"{submission.label}: {note}")
        if several and not as_json:
            print(f"\n{submission.label}")
        try:
            finish(result, as_json, partial(keep, result, submission.data), verbose=verbose)
        except InputError as error:
            on_error(submission.group, error)
            status = complain(f"{submission.label}: {error}")
    return status


class _Submission(NamedTuple):
    """One data set's job. If the data could not be read, the future holds that error."""

    file: str
    group: str | None
    future: Future[Printable]
    data: "LengthFrequencies | None" = None

    @property
    def label(self) -> str:
        return self.file if self.group is None else f"{self.file} ({self.group})"

    def result(self) -> Printable:
        """The job's result. Want of memory is this data set's error, and stops no other."""
        try:
            return result_of(self.future)
        except Exception as error:
            if is_out_of_memory(error):
                raise InputError(OUT_OF_MEMORY) from None
            raise


def _submit_each(
    files: Sequence[str], reading: DataOptions, job: Analysis, executor: Executor
) -> Iterator[_Submission]:
    """Read each data set and submit its job. An error in reading is held back until its turn."""
    for together in reading.together(files):
        file = ", ".join(together)
        try:
            groups = reading.read(*together)
        except Exception as error:
            yield _Submission(file, None, _failed(error))
            continue
        for group, make_data in groups.items():
            try:
                data = make_data()
            except Exception as error:
                yield _Submission(file, group, _failed(error))
            else:
                yield _Submission(file, group, executor.submit(job, data), data)


def _failed(error: Exception) -> Future[Printable]:
    future: Future[Printable] = Future()
    future.set_exception(error)
    return future


def _print_json_error(submission: _Submission, error: InputError, *, grouped: bool) -> None:
    line: dict[str, str | None] = {"file": submission.file}
    if grouped:
        line["group"] = submission.group
    line["error"] = str(error)
    print(json.dumps(line), flush=True)
