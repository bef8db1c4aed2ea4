"""Warnings about a result: strings that also carry a code and a severity."""

from collections.abc import Iterable
from typing import Literal, Self

type Severity = Literal["note", "caution", "serious"]

RANKS = {"serious": 0, "caution": 1, "note": 2}
MOST_SHOWN = 3  # a reader skips a longer list


class ResultWarning(str):
    """A sentence in a result's ``warnings``. Its wording may change; its code does not.

    Parameters
    ----------
    text
        The sentence.

    Attributes
    ----------
    code : str
        The kind of warning, such as ``"chains_disagree"``. docs/diagnostics.md lists them.
    severity : str
        ``"serious"`` if an estimate should not be used as it stands; ``"caution"`` if it may be
        biased or less certain than it looks; ``"note"`` if it only says what was done or assumed.
    """

    code: str
    severity: Severity

    def __new__(cls, text: str, code: str = "other", severity: Severity = "caution") -> Self:
        warning = super().__new__(cls, text)
        warning.code = code
        warning.severity = severity
        return warning


class Routine(str):
    """A note on how a file was read, where no choice was made and nothing was left out."""


def choices(notes: Iterable[str]) -> list[str]:
    """The notes on a file that the terminal shows unasked."""
    return [one for one in notes if not isinstance(one, Routine)]


def note(code: str, text: str) -> ResultWarning:
    """What was done or assumed."""
    return ResultWarning(text, code, "note")


def caution(code: str, text: str) -> ResultWarning:
    """An estimate may be biased, or less certain than it looks."""
    return ResultWarning(text, code, "caution")


def serious(code: str, text: str) -> ResultWarning:
    """An estimate should not be used as it stands."""
    return ResultWarning(text, code, "serious")


def coded(texts: Iterable[str]) -> tuple[ResultWarning, ...]:
    """The same warnings, where a plain string gets the code ``"other"``."""
    return tuple(text if isinstance(text, ResultWarning) else ResultWarning(text) for text in texts)


def ranked(warnings: Iterable[ResultWarning]) -> tuple[ResultWarning, ...]:
    """The most severe first. Those of one severity keep their order."""
    return tuple(sorted(warnings, key=lambda warning: RANKS[warning.severity]))


def foremost(warnings: Iterable[ResultWarning]) -> tuple[ResultWarning, ...]:
    """The few to show first: the three most severe, or all the serious ones if they are more."""
    ordered = ranked(warnings)
    serious_ones = sum(warning.severity == "serious" for warning in ordered)
    return ordered[: max(MOST_SHOWN, serious_ones)]
