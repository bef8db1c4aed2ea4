"""ELEFAN I as a problem: a score, and the box of growth parameters to search."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from lfbayes.core.growth import Field, Growth, anchor_through, check_curves
from lfbayes.core.individuals import profile
from lfbayes.data.dates import decimal_year
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.kernels_smooth import paged_smooth_esp
from lfbayes.elefan.padding import Paged, paged
from lfbayes.elefan.restructure import Peaks, check_window
from lfbayes.elefan.score import esp_of_tables
from lfbayes.errors import InputError, require_choice, require_positive
from lfbayes.parameters.bounds import CIRCULAR, Bounds, checked_bounds
from lfbayes.runtime.batches import rowwise_each


@dataclass(frozen=True, kw_only=True)
class Elefan:
    """The classic ELEFAN I score. In TropFishR: ``ELEFAN``, ``ELEFAN_SA`` and ``ELEFAN_GA``.

    Parameters
    ----------
    seasonal
        Whether C and ts are searched.
    window, damp
        As for `restructure`.
    flagging, max_age
        As for `score`.
    bounds
        ``{"K": (0.1, 1.0)}``. Equal limits fix a parameter; the rest come from the data.
    through
        A date and a length that the curve must pass through, which sets ``t_anchor``.
    score_weight
        With ages, tags or marks (Morgan 1987): the log likelihood that the whole of ESP / ASP is
        to be worth. A score has no such scale, so any value is arbitrary.
    search
        Our own, or simulated annealing or a genetic algorithm, to repeat published analyses.
        Those two keep their score's history in the fit's ``tables``.
    """

    seasonal: bool = True
    window: int = 5
    damp: bool = False
    flagging: bool = True
    max_age: float | None = None
    bounds: Bounds = field(default_factory=dict)
    through: tuple[str, float] | None = None
    score_weight: float = 50.0
    search: Literal["smoothed", "annealing", "genetic"] = "smoothed"

    def __post_init__(self) -> None:
        check_window(self.window)
        require_choice("the search", self.search, ("smoothed", "annealing", "genetic"))
        require_positive(score_weight=self.score_weight)
        if self.max_age is not None:
            require_positive(max_age=self.max_age)
        bounds = checked_bounds(self.bounds, Growth._fields)
        object.__setattr__(self, "bounds", bounds)
        lows = {name: low for name, (low, _) in bounds.items()}
        check_curves(Growth(1.0, 1.0)._replace(**lows), self.max_age)
        if lows.get("C", 0) < 0:
            raise InputError(
                f"C cannot be negative. Raise its lower bound from {lows['C']:g} to 0."
            )
        if not self.seasonal and bounds.get("C", (0, 0))[1] > 0:
            raise InputError(
                "C is bounded above 0, but growth is not seasonal. Drop one of the two."
            )
        if self.through is not None and "t_anchor" in bounds:
            raise InputError("forcing a curve through a point sets t_anchor. Drop its bounds.")

    def limits(self, data: LengthFrequencies) -> dict[str, tuple[float, float]]:
        """The bounds of every parameter: those given, and the rest from the data."""
        most, largest = data.quantile([0.99, 1.0])
        gap = np.median(np.diff(data.times)) if len(data.times) > 1 else 1.0
        limits = {
            "Linf": (0.65 * most, 1.3 * largest),
            # Slower growth does not leave its class in a year; faster is over between samples.
            "K": (
                np.clip(np.diff(data.edges).min() / largest, 0.05, 0.2),
                np.clip(0.5 / gap, 3, 10),
            ),
            "t_anchor": (0.0, 1.0),
            "C": (0.0, 1.0),
            "ts": (0.0, 1.0),
        } | dict(self.bounds)
        if not self.seasonal:
            limits |= {"C": (0.0, 0.0), "ts": (0.0, 0.0)}
        if self.through is not None:
            (low, high), length = limits["Linf"], self.through[1]
            require_positive(**{"the length to pass through": length})
            if high <= length * 1.001:
                raise InputError(
                    f"no curve with Linf up to {high:g} reaches the length {length:g}. "
                    "Choose a smaller length, or raise the bound of Linf."
                )
            limits |= {"Linf": (max(low, length * 1.001), high), "t_anchor": (0.0, 0.0)}
        return {name: (float(low), float(high)) for name, (low, high) in limits.items()}

    def problem(
        self,
        data: LengthFrequencies,
        peaks: Peaks,
        sources: Mapping[str, Any],
        rng: np.random.Generator | None = None,
    ) -> "ScoreProblem":
        """The search problem for one table of peaks, or for a batch of them.

        With ``rng``, each table gets its own resample of the fish of the other ``sources``.
        """
        if peaks.scores.ndim == 2:
            peaks = peaks.indexed(None)
        low, high = np.array(list(self.limits(data).values())).T
        others = [_weighted(source, len(peaks.scores), rng) for source in sources.values()]
        return ScoreProblem(
            paged(peaks, self.flagging),
            low,
            high,
            self.max_age,
            self.point(),
            others,
            self.score_weight,
        )

    def point(self) -> tuple[float, float] | None:
        """The time of year and the length that the curve is forced through."""
        if self.through is None:
            return None
        try:
            return float(decimal_year(self.through[0]) % 1), float(self.through[1])
        except ValueError:
            raise InputError(
                f"{self.through[0]!r} is not a date. Write it as 2021-03-15."
            ) from None


def _weighted(source: Any, tables: int, rng: np.random.Generator | None) -> Any:
    """The source with weights for each table, by which all the marks of a fish count as one."""
    marks = source.weight.reshape(len(source.weight), -1).sum(axis=1)
    fish = 1.0 * (marks > 0)
    times = (
        np.tile(fish, (tables, 1))
        if rng is None
        else rng.multinomial(int(fish.sum()), fish / fish.sum(), tables)
    )
    return source._replace(
        weight=np.einsum("tf,f...->tf...", times / np.maximum(marks, 1), source.weight)
    )


class ScoreProblem(NamedTuple):
    """ESP / ASP, and any other sources' fit, on the unit cube for a batch of tables. A pytree."""

    pages: Paged
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    max_age: float | None
    through: tuple[float, float] | None
    others: list[Any]
    score_weight: float

    @property
    def tables(self) -> int:
        return len(self.pages.peaks.scores)

    @property
    def circular(self) -> NDArray[np.bool_]:
        return np.isin(Growth._fields, CIRCULAR) & (self.high - self.low >= 1)

    @property
    def free(self) -> NDArray[np.bool_]:
        return self.high > self.low

    def growth(self, points: Field) -> Growth:
        """The curves at points (..., 5) of the cube; Linf and K are on a log scale."""
        xp: Any = np if isinstance(points, np.ndarray) else jnp
        low, high, unit = self.low, self.high, xp.moveaxis(points, -1, 0)
        Linf, K = (low[i] * (high[i] / low[i]) ** unit[i] for i in (0, 1))
        t_anchor, C, ts = (low[i] + (high[i] - low[i]) * unit[i] for i in (2, 3, 4))
        if xp is np:  # rounding must not carry a result over its bound
            Linf, K = np.minimum(Linf, high[0]), np.minimum(K, high[1])
        growth = Growth(Linf, K, t_anchor - xp.floor(t_anchor), C, ts - xp.floor(ts))
        if self.through is None:
            return growth
        return growth._replace(t_anchor=anchor_through(growth, *self.through))

    def only(self, table: int) -> "ScoreProblem":
        """The problem of one table, without the batch axis."""
        others = [one._replace(weight=one.weight[table]) for one in self.others]
        return self._replace(pages=self.pages.only(table), others=others)

    def exact(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """The exact score of points (tables, ..., 5)."""
        each = [self.only(table) for table in range(self.tables)]
        rows = points.reshape(self.tables, -1, points.shape[-1])
        total = esp_of_tables([one.pages for one in each], self.growth(rows), self.max_age)
        total /= self.pages.peaks.ASP[:, None]
        if self.others:
            total += rowwise_each(ScoreProblem.elsewhere, list(zip(each, rows, strict=True)))
        return total.reshape(points.shape[:-1])

    def elsewhere(self, point: Field) -> Field:
        """For one table: the other sources' log likelihood, in units of ESP / ASP."""
        return sum(profile(self.growth(point), one)[0] for one in self.others) / self.score_weight

    def smooth(self, point: Field, width: Field) -> jax.Array:
        """For one table: the smoothed score of one point."""
        total = paged_smooth_esp(self.pages, self.growth(point), width, self.max_age)
        return total / self.pages.peaks.ASP + self.elsewhere(point)
