"""Lists in messages."""

from collections.abc import Sequence

from lfbayes.arrays import AnyArray


def listing(items: Sequence[object] | AnyArray, most: int = 6) -> str:
    """The first few items as text, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
