"""Checking the bounds that users put on parameters."""

from collections.abc import Collection, Mapping

from lfbayes.errors import InputError, require_finite
from lfbayes.frozen import FrozenDict
from lfbayes.parameters.defaults import ALIASES, CIRCULAR

type Bounds = Mapping[str, tuple[float, float]]


def known_name(name: str, names: Collection[str]) -> str:
    """The parameter that ``name`` means, whatever its case."""
    if ALIASES.get(name, name) in names:
        return ALIASES.get(name, name)
    for known in names:
        if known.lower() == str(name).lower():
            return known
    raise InputError(f"this model has no parameter {name!r}. It has: {', '.join(names)}.")


def checked_bounds(bounds: Bounds, names: Collection[str]) -> Bounds:
    """A read-only copy, with every name known and every pair finite and in order."""
    checked = {}
    for given, pair in bounds.items():
        name = known_name(given, names)
        try:
            low, high = pair
        except (TypeError, ValueError):
            raise InputError(f"the bounds of {name} must be (low, high), not {pair!r}.") from None
        require_finite(**{f"the lower bound of {name}": low, f"the upper bound of {name}": high})
        if low > high:
            advice = (
                f"{low - 1:g}:{high:g} to cross New Year"
                if name in CIRCULAR
                else f"{high:g}:{low:g}"
            )
            raise InputError(
                f"the bounds of {name} are reversed ({low:g}:{high:g}). Write {advice}."
            )
        checked[name] = (float(low), float(high))
    return FrozenDict(checked)
