"""The one error that bad input raises, and the checks that many callers share."""

import math
import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import islice
from numbers import Integral, Real

# How Python, JAX, C++ and the systems say it. Only Python has a class of error for it.
NO_MEMORY = re.compile(
    "MemoryError|RESOURCE_EXHAUSTED|out of memory|bad_alloc|cannot allocate memory"
    "|can't start new thread|failed to map segment|paging file is too small",
    re.IGNORECASE,
)


class InputError(ValueError):
    """The data or the settings cannot be used. The message names the cause and the fix."""


def listing(items: Iterable[object], most: int = 6) -> str:
    """The first few items as text for a message, and how many more there are."""
    rest = iter(items)
    shown = ", ".join(map(str, islice(rest, most)))
    more = sum(1 for _ in rest)
    return f"{shown} and {more:,} more" if more else shown


def is_out_of_memory(error: BaseException | str) -> bool:
    """Whether an error, or its stored description, says that memory was refused."""
    return isinstance(error, MemoryError) or bool(NO_MEMORY.search(str(error)))


def require_finite(**values: object) -> None:
    """Refuse any value that is not a finite number."""
    for name, value in values.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value!r}.")


def require_positive(**values: float) -> None:
    """Refuse any value that is not a finite number above zero."""
    require_finite(**values)
    for name, value in values.items():
        if value <= 0:
            raise InputError(f"{name} must be above 0, not {value:g}.")


def require_whole(least: int, **values: object) -> None:
    """Refuse any value that is not a whole number of at least ``least``."""
    for name, value in values.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            text = f"{name} must be a whole number of at least {least}, not {value!r}."
            if isinstance(value, float) and value.is_integer() and value >= least:
                text += f" Write {value:.0f}, or in R {value:.0f}L."
            raise InputError(text)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}. Choose from: {', '.join(choices)}.")


def require_keywords(given: Iterable[str], known: Collection[str]) -> None:
    """Refuse a keyword that is not one of the ``known``, and suggest the nearest."""
    for name in given:
        if name not in known:
            nearest = get_close_matches(name, known, n=1)
            advice = f"Did you mean `{nearest[0]}`? " if nearest else ""
            raise InputError(
                f"there is no option `{name}`. {advice}Choose from: {', '.join(known)}."
            )
