"""The most work that one call may ask for: above what users bring, and below what fills memory."""

from lfbayes.arguments import argument
from lfbayes.errors import InputError, require_whole

# docs/limits.md states these, and those of readers/files/grid.py.
MOST = {
    "draws": 100_000,
    "warmup": 100_000,
    "chains": 256,
    "resamples": 10_000,
    "replicates": 100_000,
    "fits": 1_000_000,  # of a study: replicates times scenarios times methods
    "oldest": 200,  # the age of a plus group
    "fish": 1_000_000,  # in one simulated sample
    "aged": 1_000_000,
    "months": 2_400,
    "groups": 200,  # in one model
    "workers": 1_024,
}
MOST_IN_ALL = {
    "draws": 400_000,  # of all chains
    "fish": 10_000_000,  # of all simulated samples
}


def require_count(least: int, **values: int) -> None:
    """Refuse any value that is not a whole number from ``least`` to its limit in `MOST`."""
    for name, value in values.items():
        require_whole(least, **{argument(name): value})
        if value > MOST[name]:
            raise InputError(f"{argument(name)} may be at most {MOST[name]:,}, not {value:,}.")


def require_total(name: str, total: int, *, of: tuple[str, ...]) -> None:
    """Refuse a ``total`` over its limit in `MOST_IN_ALL`. It grows with the arguments ``of``."""
    if total > MOST_IN_ALL[name]:
        raise InputError(
            f"that makes {total:,} {name} in all, over the limit of {MOST_IN_ALL[name]:,}. "
            f"Lower {' or '.join(map(argument, of))}."
        )
