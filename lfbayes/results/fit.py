"""A fitted growth curve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lfbayes.arrays import Floats
from lfbayes.core.growth import Curve, curve_of
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.results.glossary import rounded
from lfbayes.results.result import Result, plain

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """Growth, and whatever else was estimated with it. See `Result` for the shared attributes.

    Attributes
    ----------
    method : str
    data : LengthFrequencies, or None
        None if growth came only from ages, tags or marks. Those are in ``tables``, and with
        several sources ``tables["sources"]`` has each one's own fit.
    Rn : float or None
        The exact classic score of the estimate. It is not a likelihood.
    modes : tuple of mappings
        The best optimum and then its rivals: each has an ``estimate``, and an ``Rn`` (ELEFAN)
        or a ``weight`` (its share of the posterior).
    plateau : mapping of name to (low, high)
        ELEFAN only: the range of the curves found that tie with the best. It is no interval.
    diagnostics : mapping of name to number
    """

    method: str
    data: LengthFrequencies | None
    Rn: float | None = None
    modes: tuple[Mapping[str, Any], ...] = ()
    plateau: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    curve: str | None = None
    vectors: Mapping[str, Floats] = field(default_factory=dict)
    maximises_Rn: bool = False

    @property
    def frequencies(self) -> LengthFrequencies:
        """``data``, for the steps that cannot do without them."""
        if self.data is None:
            raise InputError("this fit was made without length frequencies. Fit some too.")
        return self.data

    @property
    def growth(self) -> Curve:
        """The estimated curve. Without length frequencies, its ``t_anchor`` is any t0."""
        return curve_of(self._with_growth(self.estimate))

    @property
    def growth_draws(self) -> Curve | None:
        """A curve whose fields are the draws, or None if the method gave none."""
        return curve_of(self._with_growth(self.draws)) if self.draws else None

    def to_dict(self) -> dict[str, Any]:
        """The fit as the command line's ``--json`` prints it."""
        head = {
            "format_version": FORMAT_VERSION,
            "file": self.data and self.data.source,
            "group": self.data and self.data.group,
        }
        tail = {
            "Rn": self.Rn,
            "modes": self.modes,
            "notes": self.data.notes if self.data else (),
            "settings": self.settings,
        }
        optional = {
            "plateau": self.plateau,
            "sources": "sources" in self.details and self.tables["sources"].to_dict("records"),
            "diagnostics": self.diagnostics,
            "resamples": self.settings.get("resamples"),
        }
        tail |= {name: value for name, value in optional.items() if value}
        return plain(head | {"method": self.method} | super().to_dict() | tail)

    def remarks(self) -> list[str]:
        said = [
            f"The {row.source} alone give Linf {rounded(row.Linf)} and K {rounded(row.K)}"
            + (
                "."
                if math.isnan(row.K_low)
                else f" ({rounded(row.K_low)} to {rounded(row.K_high)})."
            )
            for row in (
                self.tables["sources"].iloc[:-1].itertuples() if "sources" in self.details else ()
            )
        ]
        if self.method == "elefan":
            said.append(f"Rn = {rounded(self.Rn)}. This is a score, not a likelihood.")
        ranges = [
            f"{name} {rounded(low)} to {rounded(high)}"
            for name, (low, high) in self.plateau.items()
            if rounded(low) != rounded(high)
        ]
        if ranges:
            said.append(f"Curves with the same score (a plateau) span {', '.join(ranges)}.")
        return said

    def _with_growth(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        if not {"Linf", "K"} <= values.keys():
            raise InputError("this fit has no growth curve: its model must name Linf and K.")
        return {"t_anchor": values.get("t0", 0.0), **values}
