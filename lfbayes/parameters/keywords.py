"""Arguments as users pass them: symbols in either case, switches, and pairs of any type."""

import inspect
from collections.abc import Callable, Set
from functools import wraps
from typing import Any

import numpy as np

from lfbayes.arguments import argument, whole_numbers
from lfbayes.arrays import Floats
from lfbayes.errors import InputError, require_positive

# The field writes these with capitals, and Python writes keywords without.
SYMBOLS = {"m", "z", "f", "k", "linf", "m_over_k", "terminal_f"}


def either_case[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Let a function take its `SYMBOLS` in any case: ``M=`` for ``m=``, ``f=`` for ``F=``.

    It also takes `whole_numbers`.
    """
    function = whole_numbers(function)
    parameters = inspect.signature(function).parameters
    own = {name.lower(): name for name in parameters if name.lower() in SYMBOLS}

    @wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> R:
        spelt: dict[str, str] = {}
        for given in kwargs:
            name = own.get(given.lower(), given)
            if name in spelt:
                raise InputError(f"`{spelt[name]}` and `{given}` are one argument. Give it once.")
            spelt[name] = given
        return function(*args, **{name: kwargs[given] for name, given in spelt.items()})

    return wrapper


def require_flag(**values: object) -> None:
    """Refuse anything but true or false. The text ``"false"`` would count as true."""
    for name, value in values.items():
        if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
            raise InputError(f"`{name}` must be True or False, not {value!r}.")


def require_share(**values: float) -> None:
    """Refuse an argument that is not above 0 and below 1, as a percentage would not be."""
    for name, value in values.items():
        require_positive(**{argument(name): value})
        if value >= 1:
            example = f"{value / 100:g} for {value:g}%" if 1 < value < 100 else "a number below 1"
            raise InputError(f"{argument(name)} is a share, so give {example}, not {value:g}.")


def checked_numbers(name: str, given: Any, *, zero: bool = False) -> Floats:
    """One positive number, or any sequence of them, as a flat array. ``zero`` allows 0 as well."""
    allowed = "of 0 or more" if zero else "above 0"
    try:
        values = np.ravel(np.asarray(list(given) if isinstance(given, Set) else given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be numbers {allowed}, not {given!r}.") from None
    bad = ~np.isfinite(values) | (values < 0) | ((values == 0) & (not zero))
    if bad.any():
        raise InputError(f"each of `{name}` must be a number {allowed}, not {values[bad][0]:g}.")
    return values


def as_pair(value: Any) -> tuple[Any, Any] | None:
    """The two items of a tuple, list, flat array or Series. None for anything else."""
    if hasattr(value, "__array__") and np.shape(value) == (2,):
        value = np.asarray(value).tolist()
    if isinstance(value, tuple | list) and len(value) == 2:
        return value[0], value[1]
    return None
