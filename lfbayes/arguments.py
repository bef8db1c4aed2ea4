"""How a message spells an argument, as a keyword or a flag; and whole numbers as R gives them."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from typing import Any, cast


class Placeholder(str):
    """A word that stands for the user's own value, and so is never quoted in Python."""


LOW_HIGH = (Placeholder("LOW"), Placeholder("HIGH"))

# For the whole process, since a fit's threads would not inherit a context variable.
_on_command_line = False


@contextmanager
def command_line(active: bool = True) -> Iterator[None]:
    """Within this block, messages name flags."""
    global _on_command_line
    before = _on_command_line
    _on_command_line = active
    try:
        yield
    finally:
        _on_command_line = before


def on_command_line() -> bool:
    """Whether messages name flags. A task sent to a worker must carry this with it."""
    return _on_command_line


def either(*, python: str, command: str) -> str:
    """One of two wordings, for advice that differs by more than an argument's spelling."""
    return command if _on_command_line else python


def argument(name: str, value: object = None, *, flag: str | None = None) -> str:
    """An argument, with an example ``value`` if one is given, as this user would type it.

    ``flag`` is the option's name without its dashes, where that is not the keyword's. So
    ``argument("bounds", {"K": (0.1, 1)}, flag="bound")`` is ``bounds={"K": (0.1, 1)}`` in Python,
    and ``--bound K=0.1:1`` on the command line.
    """
    if not _on_command_line:
        return f"`{name}`" if value is None else f"{name}={_in_python(value)}"
    option = f"--{flag or name.replace('_', '-')}"
    if value is None or value is True:
        return option
    if isinstance(value, Mapping):
        pairs = (f"{key}={_in_shell(item)}" for key, item in value.items())
        return " ".join(f"{option} {_quoted(pair)}" for pair in pairs)
    return f"{option} {_quoted(_in_shell(value))}"


def whole[T](value: T) -> T | int:
    """The float 7.0 as 7, since every plain number of R's is a float. Anything else as it is."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def whole_numbers[F: Callable[..., Any]](function: F) -> F:
    """Let a function or a class take 7.0 for any argument that is annotated as ``int``."""
    if inspect.isclass(function):
        function.__init__ = whole_numbers(function.__init__)  # type: ignore[method-assign]
        return cast(F, function)
    parameters = inspect.signature(function).parameters
    names = {name for name, one in parameters.items() if one.annotation in (int, int | None)}
    places = {place for place, name in enumerate(parameters) if name in names}

    @wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        return function(
            *(whole(one) if place in places else one for place, one in enumerate(args)),
            **{name: whole(one) if name in names else one for name, one in kwargs.items()},
        )

    return cast(F, wrapper)


def _in_python(value: object) -> str:
    if isinstance(value, Placeholder):
        return value
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, Mapping):
        pairs = (f"{_in_python(key)}: {_in_python(item)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_in_python, value))})"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _in_shell(value: object) -> str:
    if isinstance(value, tuple):
        return ":".join(map(_in_shell, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _quoted(text: str) -> str:
    """Quoted if need be. Only double quotes serve sh, cmd.exe and PowerShell alike."""
    return text if re.fullmatch(r"[\w.:=-]+", text) else f'"{text}"'
