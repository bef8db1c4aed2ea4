"""Running one job over files, and printing what comes of it."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import lfbayes
from lfbayes.cli.reading_options import DataOptions
from lfbayes.errors import InputError, is_out_of_memory
from lfbayes.runtime.executors import InProcess, result_of

if TYPE_CHECKING:
    from lfbayes.data.frequencies import LengthFrequencies

# Exit statuses. The last two are a shell's for SIGINT and SIGPIPE: 128 plus the signal's number.
BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141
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


def reading_file[T](file: str, read: Callable[..., T], **options: object) -> T:
    """``read`` a file, naming it in any error and in the notes."""
    try:
        found = read(file, **options)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    for note in getattr(found, "notes", ()):
        tell(f"{file}: {note}")
    return found


@contextmanager
def before_reading(files: Sequence[str]) -> Iterator[None]:
    """For checks that are made once for all the files. An error names the files that it stops."""
    from lfbayes.errors import listing

    try:
        yield
    except InputError as error:
        if not files:
            raise
        raise InputError(f"{listing(files, 3)}: {error}") from None


def finish(result: "lfbayes.Result", out: Path | None, as_json: bool) -> None:
    """Write a result's report if a folder is given, and print it."""
    if out is not None:
        tell(f"Wrote {lfbayes.write_report(result, out)}")
    show(result, as_json)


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
    keep: Callable[[Any], None] = lambda _result: None,
) -> int:
    """Run ``job`` on every file and group in order, and return the exit status.

    A bad one is reported; the rest still run. ``keep`` gets each result in this process, wherever
    the job ran, before it is printed.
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
            keep(result)
        except InputError as error:
            if as_json and several:
                _print_json_error(submission, error, grouped=bool(reading.by))
            on_error(submission.group, error)
            status = complain(f"{submission.label}: {error}")
            continue
        if notes:
            for note in submission.notes:
                tell(f"{submission.label}: {note}")
        if several and not as_json:
            print(f"\n{submission.label}")
        show(result, as_json, verbose=verbose)
    return status


class _Submission(NamedTuple):
    """One data set's job. If the data could not be read, the future holds that error."""

    file: str
    group: str | None
    future: Future[Printable]
    notes: tuple[str, ...] = ()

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
                yield _Submission(file, group, executor.submit(job, data), data.notes)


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
