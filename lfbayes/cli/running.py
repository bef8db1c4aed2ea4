"""Running one job over files, and printing and writing what comes of it."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Protocol

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.options import DataOptions, Flag, Panel, option_group
from lfbayes.errors import InputError, is_out_of_memory, listing
from lfbayes.report.folder import check_folder
from lfbayes.runtime.executors import InProcess, result_of
from lfbayes.warning import choices

# Exit statuses. The last two are a shell's for SIGINT and SIGPIPE: 128 plus the signal's number.
BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141
ONE_DATA_SET = "--out holds one data set. Name one file, and use --where, not --by."
OUT_OF_MEMORY = (
    "there is not enough memory. Close other programs, or ask for less: wider classes, pooled "
    "dates, or fewer draws, resamples or workers."
)


class Printable(Protocol):
    """What a command prints: its ``str`` for a person, or its ``to_dict()`` as JSON."""

    def to_dict(self) -> dict[str, Any]: ...


type Analysis = Callable[[lfbayes.LengthFrequencies], Printable]


def tell(message: str) -> None:
    """Say something on standard error, which keeps standard output for results."""
    print(message, file=sys.stderr)


def complain(message: str) -> int:
    """Report bad input, and return its exit status."""
    with suppress(OSError):  # if standard error is full too, the status must do
        tell(f"lfbayes: {message}")
    return BAD_INPUT


@contextmanager
def naming(*files: str) -> Iterator[None]:
    """Within this block, an error begins with the files that it stops."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{listing(files, 3)}: {error}" if files else str(error)) from None


def read_file[T](file: str, read: Callable[..., T], **options: object) -> T:
    """``read`` a file, naming it in any error and in the notes."""
    with naming(file):
        found = read(file, **options)
    for note in choices(getattr(found, "notes", ())):
        tell(f"{file}: {note}")
    return found


def attempt[T](step: Callable[..., T], *arguments: Any) -> T | InputError:
    """A step's result, or an error that stops only this data set, as want of memory does too."""
    try:
        return step(*arguments)
    except InputError as error:
        return error
    except Exception as error:
        if is_out_of_memory(error):
            return InputError(OUT_OF_MEMORY)
        raise


class DataSet(NamedTuple):
    """One file or group, as it was read."""

    file: str
    group: str | None
    data: "lfbayes.LengthFrequencies | InputError"

    def __str__(self) -> str:
        return self.file if self.group is None else f"{self.file} ({self.group})"


def data_sets(files: Sequence[str], reading: DataOptions) -> Iterator[DataSet]:
    """Each in its turn."""
    for together in reading.together(files):
        file = ", ".join(together)
        if isinstance(groups := attempt(reading.read, *together), InputError):
            yield DataSet(file, None, groups)
        else:
            yield from (DataSet(file, group, attempt(make)) for group, make in groups.items())


@option_group(Panel.OUTPUT)
class Printing:
    verbose: Flag = False
    """Print every estimate, warning and note."""
    json: Flag = False
    """Print each result as one line of JSON."""

    def show(self, result: Printable) -> None:
        """Print a result."""
        if self.json:
            text = json.dumps(result.to_dict(), allow_nan=False)
        elif self.verbose and isinstance(result, lfbayes.Result):
            from lfbayes.results.result import printed

            text = printed(result, verbose=True)
        else:
            text = str(result)
        print(text, flush=True)

    def keep(self, result: Any) -> None:
        """Write a result's files, if it is to have any."""

    def finish(self, result: Printable, keep: Callable[[Any], None] | None = None) -> None:
        """Print a result, so that nobody waits for files. Then keep it, even if printing failed."""
        try:
            self.show(result)
        finally:
            (keep or self.keep)(result)

    def tell_notes(self, source: object, notes: Iterable[str]) -> None:
        """Say how a file was read: where a choice was made, or with --verbose in full."""
        for note in notes if self.verbose else choices(notes):
            tell(f"{source}: {note}")

    def each(
        self,
        files: Sequence[str],
        reading: DataOptions,
        job: Analysis,
        *,
        keep: Callable[[Any], None] | None = None,
        executor: Executor = InProcess(),
        on_error: Callable[[str | None, InputError], None] = lambda _group, _error: None,
    ) -> int:
        """Run ``job`` on every file and group, and `finish` each here. Return the exit status.

        A bad one is reported, and the rest still run.
        """
        if not files:
            raise InputError("name at least one file of length frequencies.")
        several = reading.several(files)
        runs: Iterable[tuple[DataSet, Any]] = (
            (one, None if isinstance(one.data, InputError) else executor.submit(job, one.data))
            for one in data_sets(files, reading)
        )
        if not isinstance(executor, InProcess):  # workers get all their jobs at once
            runs = list(runs)
        status = 0
        for one, future in runs:
            outcome: Any = one.data if future is None else attempt(result_of, future)
            if not isinstance(outcome, InputError):
                self.tell_notes(one, getattr(one.data, "notes", ()))
                if several and not self.json:
                    print(f"\n{one}")
                outcome = attempt(partial(self.finish, outcome, keep))
            elif several and self.json:
                group = {"group": one.group} if reading.by else {}
                print(json.dumps({"file": one.file, **group, "error": str(outcome)}), flush=True)
            if outcome is not None:
                on_error(one.group, outcome)
                status = complain(f"{one}: {outcome}")
        return status


@option_group(Panel.OUTPUT)
class Output(Printing):
    out: Annotated[Path | None, Parameter(metavar="FOLDER")] = None
    """Also write a report, with tables and figures, in this folder."""

    def check(self, *, several: bool = False) -> None:
        """Refuse a report that could not be written, before any work is done."""
        if self.out is not None:
            if several:
                raise InputError(ONE_DATA_SET)
            check_folder(self.out)

    def keep(self, result: Any) -> None:
        if self.out is not None:
            tell(f"Wrote {lfbayes.write_report(result, self.out)}")
