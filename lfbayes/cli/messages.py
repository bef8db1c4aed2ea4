"""What the command says on standard error."""

import sys
from contextlib import suppress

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
