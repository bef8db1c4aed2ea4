"""Growth data of single fish: ages, tags, and the marks on scales and otoliths."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lfbayes.arrays import Booleans, Floats
from lfbayes.data.samples import numeric
from lfbayes.errors import InputError
from lfbayes.frozen import freeze

# The possible values of each field. All the others must be above 0.
RULES: dict[str, Callable[[Floats], Booleans]] = {
    "age": lambda age: age >= 0,
    "fish": lambda index: index >= 0,
    "time": np.isfinite,
    "released": np.isfinite,
}

FEWEST_RECAPTURES = 3  # one more than a growth curve's Linf and K


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Individuals:
    unit: str | None = None
    source: str | None = None
    notes: tuple[str, ...] = ()

    def _check(self, what: str, *names: str, may_lack: str = "") -> None:
        """Make these fields equally long, read-only arrays of possible values."""
        given = {
            name: np.ravel(numeric(name, value))
            for name in names
            if (value := getattr(self, name)) is not None
        }
        if len({len(values) for values in given.values()}) > 1:
            raise InputError(f"{', '.join(given)} must each have one value for every {what}.")
        for name, values in given.items():
            possible = RULES[name](values) if name in RULES else values > 0
            possible |= np.isnan(values) & (name == may_lack)
            if (bad := ~possible | np.isinf(values)).any():
                raise InputError(
                    f"{what} {bad.argmax() + 1} has an impossible {name}, {values[bad][0]:g}. "
                    "Correct it."
                )
        for field in fields(self):
            value = given.get(field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, freeze(value))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AgedFish(_Individuals):
    """Lengths at age, as `read_ages` gives them.

    Attributes
    ----------
    length, age : arrays (fish,)
        Ages are in years, whole or not.
    time : array (fish,), or None
        The decimal year of capture. With it, whole ages are counted from 1 January.
    year : array (fish,), or None
        The year of capture, for an age-length key.
    unit : str or None
        The unit of the lengths, if it is known.
    source : str or None
        The file that was read.
    notes : tuple of str
        How it was read, and what was left out.
    """

    length: Floats
    age: Floats
    time: Floats | None = None
    year: Floats | None = None

    def __post_init__(self) -> None:
        self._check("fish", "length", "age", "time", "year")
        if len(np.unique(self.age)) < 2:
            raise InputError(
                "the aged fish are all of one age, which says nothing about growth. Add others."
            )

    def __repr__(self) -> str:
        return f"AgedFish: {len(self.age):,} fish of ages {self.age.min():g} to {self.age.max():g}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tags(_Individuals):
    """Tagged fish, as `read_tags` gives them.

    Attributes
    ----------
    L1, L2 : arrays (fish,)
        The lengths at release and at recapture.
    dt : array (fish,)
        Years at liberty.
    released : array (fish,), or None
        The decimal year of release, without which seasons are ignored.
    unit : str or None
        The unit of the lengths, if it is known.
    source : str or None
        The file that was read.
    notes : tuple of str
        How it was read, and what was left out.
    """

    L1: Floats
    L2: Floats
    dt: Floats
    released: Floats | None = None

    def __post_init__(self) -> None:
        self._check("recapture", "L1", "L2", "dt", "released")
        if len(self.dt) < FEWEST_RECAPTURES:
            raise InputError(f"{len(self.dt)} recaptures are too few. Give three or more.")

    def __repr__(self) -> str:
        return (
            f"Tags: {len(self.dt):,} recaptures after {self.dt.min():.2g} to {self.dt.max():.2g} "
            "years"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Marks(_Individuals):
    """Fish at capture, and the yearly marks on their scales, otoliths or spines.

    Attributes
    ----------
    id, length, radius, age : arrays (fish,)
        At capture; ages are in years, and radii in any unit. Fish without marks still count in the
        body-scale regression.
    fish, mark, mark_radius : arrays (marks,)
        Each mark's fish (an index into the above), its number from 1, and its radius.
    known_length : array (marks,), or None
        The length measured when a mark formed; NaN where there is none.
    year : array (fish,), or None
        The year of capture, to compare within cohorts; NaN where it is not known.
    unit : str or None
        The unit of the lengths, if it is known.
    source : str or None
        The file that was read.
    notes : tuple of str
        How it was read, and what was left out.
    """

    id: NDArray[Any]
    length: Floats
    radius: Floats
    age: Floats
    fish: NDArray[np.intp]
    mark: NDArray[np.intp]
    mark_radius: Floats
    known_length: Floats | None = None
    year: Floats | None = None

    def __post_init__(self) -> None:
        self._check("fish", "length", "radius", "age", "year", may_lack="year")
        if np.shape(self.id) != self.length.shape:
            raise InputError("id must have one value for every fish.")
        self._check("mark", "fish", "mark", "mark_radius", "known_length", may_lack="known_length")
        if (bad := self.fish >= len(self.length)).any():
            raise InputError(f"mark {bad.argmax() + 1} has an impossible fish. Correct it.")
        for name, dtype in (("id", None), ("fish", np.intp), ("mark", np.intp)):
            object.__setattr__(self, name, freeze(np.asarray(getattr(self, name), dtype=dtype)))
        # Each fish's marks must lie ever further out, and within its edge.
        order = np.lexsort([self.mark, self.fish])
        falling = (np.diff(self.fish[order]) == 0) & (np.diff(self.mark_radius[order]) <= 0)
        beyond = self.mark_radius > self.radius[self.fish]
        if (bad := np.append(self.fish[order][1:][falling], self.fish[beyond])).size:
            raise InputError(
                f"the marks of fish {self.id[bad[0]]} fall, or lie beyond its edge. Correct them."
            )

    def __repr__(self) -> str:
        return "\n  ".join(
            [f"Marks: {len(self.mark):,} marks on {len(self.length):,} fish", *self.notes]
        )
