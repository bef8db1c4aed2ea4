"""What each figure takes, and what is said when it is given something else."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from lfbayes import plot
from lfbayes.errors import InputError
from lfbayes.results.result import Result
from lfbayes.workflows.result import Assessment, Parts

PARAMETERS = "\n\nParameters\n----------\n"
EXAMPLES = "\n\nExamples\n--------\n"
SHARED_ENTRIES = """
ax : Axes, optional
    Where to draw. By default, on a new figure.

Returns
-------
Axes
    Those that were drawn on."""


class Subject(NamedTuple):
    """What one figure draws. See `takes`."""

    kind: type | tuple[type, ...]
    columns: Collection[str]
    tables: Collection[str]
    when: Callable[[Any], object] | None

    def suits(self, given: Any) -> bool:
        """Whether the figure can be drawn from ``given``."""
        is_of_kind = isinstance(given, self.kind)
        return (
            is_of_kind
            and all(name in given.columns for name in self.columns)
            and (not self.tables or any(name in given.details for name in self.tables))
            and (self.when is None or bool(self.when(given)))
        )


def takes[**P](
    words: str,
    kind: type | tuple[type, ...] = Result,
    *,
    columns: Collection[str] = (),
    tables: Collection[str] = (),
    when: Callable[[Any], object] | None = None,
) -> Callable[[Callable[P, Axes]], Callable[P, Axes]]:
    """Decorate a figure, so that its first argument is checked before anything is drawn.

    ``words`` finish the sentence "plot.name takes ...". The argument must be of that ``kind``, have
    all those ``columns`` and one of those ``tables``, and make ``when`` true. The figure's
    docstring gains the entries of that argument, of ``ax`` and of what it returns.
    """
    subject = Subject(kind, columns, tables, when)

    def decorate(draw: Callable[P, Axes]) -> Callable[P, Axes]:
        first = draw.__code__.co_varnames[0]

        @wraps(draw)
        def checked(*args: P.args, **kwargs: P.kwargs) -> Axes:
            given = args[0] if args else kwargs.get(first)
            if not subject.suits(given):
                fault = f"plot.{draw.__name__} takes {words}, but was given {described(given)}."
                raise InputError(f"{fault} {_instead(subject, given)}".rstrip())
            return draw(*args, **kwargs)

        text, heading, examples = inspect.cleandoc(draw.__doc__ or "").partition(EXAMPLES)
        text, _, others = text.partition(PARAMETERS)
        entries = f"{first}\n    {words[0].upper()}{words[1:]}.\n{others}".rstrip()
        checked.__doc__ = text + PARAMETERS + entries + SHARED_ENTRIES + heading + examples
        checked.__dict__["subject"] = subject
        return checked

    return decorate


def described(given: object) -> str:
    """A wrong argument, in a few words."""
    if isinstance(given, Result):
        return f'the result "{given.title}"'
    return "None" if given is None else f"an object of type {type(given).__name__}"


def _instead(subject: Subject, given: object) -> str:
    """The part of an assessment that this figure draws, or else the figures that draw ``given``."""
    if isinstance(given, Assessment):
        parts = {f'parts["{name}"]': part for name, part in given.main_parts.items()}
        for path, part in {"fit": given.fit, "fit.data": given.fit.data, **parts}.items():
            if subject.suits(part):
                return f"Pass the assessment's {path}."
        if isinstance(given.parts, Parts):  # the others would take long to compute
            return "Pass one of the assessment's parts, which docs/status.md lists."
    names = [f"plot.{name}" for name in dir(plot) if getattr(plot, name).subject.suits(given)]
    return f"To draw that, use {' or '.join(names)}." if names else ""
