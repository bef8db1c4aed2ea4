"""Refusals that offer options, each of which is tried on the file before it is offered."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from lfbayes.arguments import argument, either, on_command_line
from lfbayes.errors import InputError

type Keywords = Mapping[str, Any]  # of a reader, such as {"columns": {"count": "none"}}
type Attempt = Callable[[Keywords], Outcome]

ANY_VALUE = "*"  # in a condition, it leaves out the rows that have none
MOST_QUESTIONS = 3  # that one offer may answer, since an option can uncover a further question
MOST_ANSWERS = 2  # that are tried for each


class Offer(NamedTuple):
    """Options that would settle a doubt. ``purpose`` begins the sentence, and ``end`` ends it."""

    purpose: str
    options: Keywords
    end: str = ""
    is_unlikely: bool = False  # by the headers or values; it then follows those that are not

    def __str__(self) -> str:
        spelt = [
            argument(name, value, flag="column" if name == "columns" else None)
            for name, value in self.options.items()
        ]
        return f"{self.purpose}, give {either(python=', ', command=' ').join(spelt)}{self.end}."


class Outcome(NamedTuple):
    """What a reading gives, in a few words, and how many rows it cannot use."""

    summary: str
    lost: int


class ReadingError(InputError):
    """A table cannot be read as it stands. Of offers with one purpose, only the best is made."""

    is_guess = False  # whether the offers are mere guesses, whose own failure tells nothing

    def __init__(self, cause: str, *offers: Offer) -> None:
        best: dict[str, Offer] = {}
        for offer in offers:
            best.setdefault(offer.purpose, offer)
        super().__init__(" ".join([cause, *map(str, best.values())]))
        self.cause = cause
        self.offers = offers


@contextmanager
def error_in(place: str | None) -> Iterator[None]:
    """Name a gear, a group or a sheet in any error."""
    try:
        yield
    except InputError as error:
        if place is None:
            raise
        cause, offers = parts_of(error)
        raise ReadingError(f"in {place}, {cause}", *offers) from None


def parts_of(error: InputError) -> tuple[str, tuple[Offer, ...]]:
    """The cause of any refusal, and its offers."""
    return (error.cause, error.offers) if isinstance(error, ReadingError) else (str(error), ())


def merged(options: Keywords, changes: Keywords) -> dict[str, Any]:
    """A reader's keywords with some more. Columns and conditions are added to those given."""
    return dict(options) | {
        name: {**(options.get(name) or {}), **value} if isinstance(value, Mapping) else value
        for name, value in changes.items()
    }


@contextmanager
def offers_tried(attempt: Attempt, flags: Sequence[str] = ()) -> Iterator[None]:
    """Leave in a refusal only the offers with which ``attempt`` reads the table.

    Each then says what it gives. Of equally likely offers, that which loses the fewest rows comes
    first. ``flags`` are the roles that have a flag of their own, such as ``--count-column``.
    """
    try:
        yield
    except ReadingError as error:
        working: list[tuple[Offer, Outcome]] = []
        failures = []
        for offer in error.offers:
            if any(one.purpose == offer.purpose and not got.lost for one, got in working):
                continue
            try:
                working.append(_tried(offer, attempt, [error.cause]))
            except InputError as failure:
                failures.append(parts_of(failure)[0])
        working.sort(key=lambda pair: (pair[0].is_unlikely, pair[1].lost))
        working.sort(key=lambda pair: ANY_VALUE in pair[0].options.get("where", {}).values())
        cause = error.cause
        if failures and not working and failures[0] != cause and not error.is_guess:
            cause += f" Even if that is settled, {failures[0]}"
        described = [_described(offer, outcome, flags) for offer, outcome in working]
        raise InputError(str(ReadingError(cause, *described))) from None


def _tried(offer: Offer, attempt: Attempt, asked: list[str]) -> tuple[Offer, Outcome]:
    """The offer, with the first answer that works to each further question that it uncovers."""
    try:
        return offer, attempt(offer.options)
    except ReadingError as error:
        failure: InputError = error
        is_new = error.cause not in asked  # or else the offer has settled nothing
        answers = error.offers[:MOST_ANSWERS] if is_new and len(asked) < MOST_QUESTIONS else ()
        asked = [*asked, error.cause]
    for answer in answers:
        options = merged(offer.options, answer.options)
        purpose = f"{offer.purpose}, and {answer.purpose[0].lower()}{answer.purpose[1:]}"
        both = Offer(purpose, options, offer.end or answer.end, offer.is_unlikely)
        try:
            return _tried(both, attempt, asked)
        except InputError as error:
            failure = error
    raise failure


def _described(offer: Offer, outcome: Outcome, flags: Sequence[str]) -> Offer:
    options, columns = offer.options, offer.options.get("columns", {})
    if on_command_line() and len(options) == 1 and columns and {*columns} <= {*flags}:
        options = {f"{role}_column": header for role, header in columns.items()}
    lost = f"; rows left out: {outcome.lost:,}" if outcome.lost else ""
    return Offer(offer.purpose, options, f" ({outcome.summary}{lost}){offer.end}")
