"""The ``lfbayes`` command: how it starts, and how errors end it."""

import atexit
import difflib
import gc
import glob
import io
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

from cyclopts import (
    App,
    CycloptsError,
    MissingArgumentError,
    Parameter,
    UnknownOptionError,
    UnusedCliTokensError,
)

import lfbayes
from lfbayes.arguments import command_line
from lfbayes.cli.running import BROKEN_PIPE, INTERRUPTED, OUT_OF_MEMORY, complain
from lfbayes.errors import InputError, is_out_of_memory
from lfbayes.files import NO_ROOM
from lfbayes.runtime.cache import cache_compiled_code

app = App(
    name="lfbayes",
    help="Growth, mortality and stock status from length frequencies. Begin with describe, and "
    "then run assess.",
    version=lfbayes.__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)
# Each command's module loads only when it is run, so that --help is instant.
COMMANDS = {
    "describe": ("data:describe", "Show how a file is read, and what it can give."),
    "assess": ("assess:assess", "Estimate growth, mortality and status; write a report."),
    "fit": ("fit:fit", "Estimate growth and Z quickly, with approximate intervals."),
    "sample": ("fit:sample", "As fit, but slower and with better intervals."),
    "choose": ("fit:choose", "Compare models of seasons, recruits, growth or selection."),
    "bootstrap": ("fit:bootstrap", "Estimate growth, with intervals from resampling."),
    "backcalc": ("backcalc:backcalc", "Back-calculate lengths from scales or otoliths."),
    "compare": ("studies:compare", "Estimate growth by every method."),
    "study": ("studies:study", "Try methods on simulated stocks; resumes if stopped."),
    "simulate": ("data:simulate", "Simulate monthly samples, and print the truth."),
    "classic": ("classic:app", "The steps of FiSAT and TropFishR."),
    "vpa": ("vpa:app", "Virtual population analysis: numbers and F from the catch."),
}
for position, (name, (target, summary)) in enumerate(COMMANDS.items()):
    app.command(f"lfbayes.cli.{target}", name=name, help=summary, sort_key=position)

LIKENESS = 0.8  # of a mistyped option to one that is worth suggesting
OBJECTS_BETWEEN_COLLECTIONS = 200_000  # importing and tracing make millions, and drop few


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, 2 for bad input, 130 after Ctrl-C.

    With no ``arguments`` this is the process's own command, and an interruption ends it at once.
    """
    try:
        with stopping_cleanly(), command_line():
            return _run(sys.argv[1:] if arguments is None else arguments)
    except CycloptsError as error:
        command = " ".join(["lfbayes", *(error.command_chain or ())])
        return complain(f"{_misuse(error)} See {command} --help.")
    except InputError as error:
        return complain(str(error))
    except KeyboardInterrupt as error:
        complain("interrupted. Earlier results are untouched.")
        status = error.status if isinstance(error, Stopped) else INTERRUPTED
        if arguments is None:  # all is tidy, and Python would wait for threads that are compiling
            os._exit(status)
        return status
    except BrokenPipeError:
        _drop_output()
        return BROKEN_PIPE
    except OSError as error:
        if error.filename is not None:
            return complain(f"{error.filename} cannot be used: {error.strerror}. Choose another.")
        if error.errno not in NO_ROOM:
            raise
        _drop_output()
        return complain(f"the output could not be written: {error.strerror}. Free some space.")
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        return complain(OUT_OF_MEMORY)


def _misuse(error: CycloptsError) -> str:
    """What is wrong with a command line. Cyclopts would suggest --damp for --m."""
    match error:
        case UnusedCliTokensError():
            return f"this command has no use for: {' '.join(error.unused_tokens or ())}."
        case MissingArgumentError() if error.argument:
            return f"give a value for {error.argument.name}."
        case UnknownOptionError():
            typed = (error.token.keyword or error.token.value).partition("=")[0]
            names = [name for one in error.argument_collection for name in one.names]
            like = difflib.get_close_matches(typed.lower(), names, n=1, cutoff=LIKENESS)
            return f"this command has no option {typed}." + (f" Try {like[0]}." if like else "")
    return str(error).strip()


def _run(words: Sequence[str]) -> int:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # or Python spends a second collecting them all as it exits
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected output on Windows is in a code page, which lacks most of the world's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    cache_compiled_code()
    _choose_platforms(words)
    status = app(expanded(app, words), exit_on_error=False, print_error=False)
    print(end="", flush=True)  # so that a failure to write is met here, and not as Python exits
    return status or 0


def _drop_output() -> None:
    """Python flushes standard output as it exits, which would fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _choose_platforms(arguments: Sequence[str]) -> None:
    """Keep JAX off a GPU that was not asked for, and let several workers share one that was.

    JAX reads these variables as it loads, and worker processes inherit them.
    """
    if "jax" in sys.modules:
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, on our cores
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    platforms = os.environ.get("JAX_PLATFORMS")
    if not re.search(r"--device[ =]gpu\b", " ".join(arguments), re.IGNORECASE):
        os.environ["JAX_PLATFORMS"] = "cpu"
    elif platforms and "cpu" not in platforms:  # the steps after a fit always run on the CPU
        os.environ["JAX_PLATFORMS"] = f"{platforms},cpu"


def expanded(app: App, words: Sequence[str]) -> list[str]:
    """A command line with each pattern replaced by its files. Options' values stay as they are."""
    if not any(map(_matches, words)):
        return list(words)
    _, apps, _ = app.parse_commands(list(words))
    if apps[-1].default_command is None:
        return list(words)
    options = apps[-1].assemble_argument_collection(default_parameter=app.default_parameter)
    take_a_value = {name for one in options if not one.is_flag() for name in one.names}
    found = []
    for before, word in zip(["", *words], words, strict=False):
        if before in take_a_value or word.startswith("-"):
            found.append(word)
        else:
            found += _matches(word) or [word]
    return found


def _matches(word: str) -> list[str]:
    """The files that a pattern stands for. As on Windows, brackets are ordinary characters."""
    if not {"*", "?"} & set(word) or os.path.exists(word):
        return []
    return sorted(glob.glob(word.replace("[", "[[]")))


STOPS = [sign for sign in signal.Signals if sign.name in ("SIGINT", "SIGTERM", "SIGHUP")]
RETRY_SECONDS = 0.05


class Stopped(KeyboardInterrupt):
    """A signal ended the command. A shell's status for that is 128 plus its number."""

    def __init__(self, number: int) -> None:
        self.status = 128 + number


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Within this block a signal raises `Stopped`, so that every ``finally`` runs.

    A signal that the process was told to ignore, as by ``nohup``, stays ignored.
    """
    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        yield
        return
    received: list[int] = []
    report_unraisable = sys.unraisablehook

    def stop(number: int, _frame: FrameType | None) -> None:
        received.append(number)
        if not isinstance(sys.exception(), Stopped):  # a repeat must not cut the tidying short
            raise Stopped(number)

    def stop_again(unraisable: "sys.UnraisableHookArgs") -> None:
        """Python drops an error that is raised in a callback of its collector, such as JAX's."""
        if isinstance(unraisable.exc_value, Stopped):
            threading.Timer(RETRY_SECONDS, signal.raise_signal, received[:1]).start()
        else:
            report_unraisable(unraisable)

    heeded = [number for number in STOPS if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    handlers = {number: signal.signal(number, stop) for number in heeded}
    sys.unraisablehook = stop_again
    try:
        yield
    except BaseException:
        if received:  # libraries turn an interruption into errors of their own
            raise Stopped(received[0]) from None
        raise
    finally:
        sys.unraisablehook = report_unraisable
        for number, handler in handlers.items():
            # After a stop, another signal ends the process with no traceback.
            signal.signal(number, signal.SIG_DFL if received else handler)
