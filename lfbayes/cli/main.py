"""The ``lfbayes`` command: how it starts, and how errors end it."""

import atexit
import gc
import io
import os
import re
import sys
from collections.abc import Sequence

from cyclopts import CycloptsError, UnusedCliTokensError

from lfbayes.arguments import command_line
from lfbayes.cli.commands import app
from lfbayes.cli.messages import (
    BROKEN_PIPE,
    INTERRUPTED,
    OUT_OF_MEMORY,
    complain,
)
from lfbayes.cli.signals import Stopped, stopping_cleanly
from lfbayes.cli.wildcards import expanded
from lfbayes.errors import InputError, is_out_of_memory
from lfbayes.files import NO_ROOM
from lfbayes.runtime.cache import cache_compiled_code

OBJECTS_BETWEEN_COLLECTIONS = 50_000  # importing and tracing make millions, and drop few


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, 2 for bad input, 130 after Ctrl-C.

    With no ``arguments`` this is the process's own command, and an interruption ends it at once.
    """
    try:
        with stopping_cleanly(), command_line():
            return _run(sys.argv[1:] if arguments is None else arguments)
    except UnusedCliTokensError as error:
        extra = " ".join(error.unused_tokens or ())
        return complain(f"this command has no use for: {extra}. See lfbayes --help.")
    except CycloptsError as error:
        return complain(f"{str(error).strip()} See lfbayes --help.")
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
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    platforms = os.environ.get("JAX_PLATFORMS")
    if not re.search(r"--device[ =]gpu\b", " ".join(arguments), re.IGNORECASE):
        os.environ["JAX_PLATFORMS"] = "cpu"
    elif platforms and "cpu" not in platforms:  # the steps after a fit always run on the CPU
        os.environ["JAX_PLATFORMS"] = f"{platforms},cpu"
