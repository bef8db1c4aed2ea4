"""What the command says on standard error."""

import sys

# Exit statuses. The last two are a shell's for SIGINT and SIGPIPE: 128 plus the signal's number.
BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


def tell(message: str) -> None:
    """Say something on standard error, which keeps standard output for results."""
    print(message, file=sys.stderr)


def complain(message: str) -> int:
    """Report bad input, and return its exit status."""
    tell(f"lfbayes: {message}")
    return BAD_INPUT
