"""ELEFAN I as an estimator: its settings, and the box of growth parameters that it searches."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np
import optax

from lfbayes.core.growth import Growth, check_curves
from lfbayes.core.individuals import Sources
from lfbayes.data.dates import decimal_year
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.fit import bootstrap_elefan, fit_elefan
from lfbayes.elefan.padding import pad_peaks
from lfbayes.elefan.posterior import sample_elefan
from lfbayes.elefan.problem import ForcedPoint, ScoreProblem, weighted_by_table
from lfbayes.elefan.restructure import Peaks, check_window
from lfbayes.errors import InputError, require_choice, require_positive
from lfbayes.inference.estimator import Estimator
from lfbayes.parameters.bounds import Bounds, checked_bounds
from lfbayes.results.fit import Fit
from lfbayes.results.posterior import Posterior

DRAWS = 500  # in each chain, unless another number is asked for
LOWEST_LINF = 0.65  # times the length that 99% of the fish lie below
HIGHEST_LINF = 1.3  # times the largest length
LOWEST_K = (0.05, 0.2)  # per year; the range that the default lower bound of K is held to
HIGHEST_K = (3, 10)  # the same for the upper bound
DECAY_BETWEEN_SAMPLES = 0.5  # K times the usual gap between samples, at the upper bound of K
ABOVE_FORCED_LENGTH = 1.001  # the least ratio of Linf to it; Linf itself is never reached


@dataclass(frozen=True, kw_only=True)
class Elefan(Estimator):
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

    maximises_Rn: ClassVar[bool] = True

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
        lowest_C, highest_C = bounds.get("C", (0, 0))
        if lowest_C < 0:
            raise InputError(f"C cannot be negative. Raise its lower bound from {lowest_C:g} to 0.")
        if not self.seasonal and highest_C > 0:
            raise InputError(
                "C is bounded above 0, but growth is not seasonal. Drop one of the two."
            )
        if self.through is not None and "t_anchor" in bounds:
            raise InputError("forcing a curve through a point sets t_anchor. Drop its bounds.")

    def fit(
        self,
        data: LengthFrequencies | None,
        *,
        seed: int,
        sources: Sources | None = None,
        optimizer: optax.GradientTransformation | None = None,
    ) -> Fit:
        """The curve of highest Rn; or with other sources, Morgan's (1987) combined fit.

        ``optimizer`` replaces the Adam that climbs the smoothed score.
        """
        lengths = _require_lengths(data)
        if optimizer is not None and self.search != "smoothed":
            raise InputError(
                f"the {self.search} search follows no gradient, so it cannot use an optimizer. "
                "Leave it out, or use search='smoothed'."
            )
        return fit_elefan(lengths, self, sources or {}, seed=seed, optimizer=optimizer)

    def sample(
        self,
        data: LengthFrequencies | None,
        *,
        seed: int,
        sources: Sources | None = None,
        draws: int | None = None,
        chains: int = 4,
        progress: bool = True,
    ) -> Posterior:
        """A generalised posterior from the smoothed score, by default of 500 draws a chain."""
        return sample_elefan(
            _require_lengths(data),
            self,
            sources or {},
            chains=chains,
            draws=DRAWS if draws is None else draws,
            seed=seed,
            progress=progress,
        )

    def bootstrap(
        self,
        data: LengthFrequencies | None,
        *,
        seed: int,
        sources: Sources | None = None,
        resamples: int = 200,
        progress: bool = True,
    ) -> Fit:
        """The fit, with intervals from restructuring and searching resamples of the data."""
        return bootstrap_elefan(
            _require_lengths(data),
            self,
            sources or {},
            resamples=resamples,
            seed=seed,
            progress=progress,
        )

    def limits(self, data: LengthFrequencies) -> dict[str, tuple[float, float]]:
        """The bounds of every parameter: those given, and the rest from the data."""
        limits = _default_limits(data) | dict(self.bounds)
        if not self.seasonal:
            limits |= {"C": (0.0, 0.0), "ts": (0.0, 0.0)}
        if self.through is not None:
            _, length = self.through
            limits |= {"Linf": _limits_above(length, *limits["Linf"]), "t_anchor": (0.0, 0.0)}
        return {name: (float(low), float(high)) for name, (low, high) in limits.items()}

    def problem(
        self,
        data: LengthFrequencies,
        peaks: Peaks,
        sources: Sources,
        rng: np.random.Generator | None = None,
    ) -> ScoreProblem:
        """The search problem for one table of peaks, or for a batch of them.

        With ``rng``, each table gets its own resample of the fish of the other ``sources``.
        """
        if peaks.scores.ndim == 2:
            peaks = peaks.indexed(None)
        tables = len(peaks.scores)
        limits = self.limits(data)
        low, high = np.transpose([limits[name] for name in Growth._fields])
        return ScoreProblem(
            padded=pad_peaks(peaks, self.flagging),
            low=low,
            high=high,
            max_age=self.max_age,
            through=self.point(),
            sources=[weighted_by_table(source, tables, rng) for source in sources.values()],
            score_weight=self.score_weight,
        )

    def point(self) -> ForcedPoint | None:
        """The time of year and the length that the curve is forced through, if any."""
        if self.through is None:
            return None
        date, length = self.through
        try:
            return ForcedPoint(float(decimal_year(date) % 1), float(length))
        except ValueError:
            raise InputError(f"{date!r} is not a date. Write it as 2021-03-15.") from None


def _require_lengths(data: LengthFrequencies | None) -> LengthFrequencies:
    if data is None:
        raise InputError("ELEFAN needs length frequencies. Give some, or use the likelihood.")
    return data


def _default_limits(data: LengthFrequencies) -> dict[str, tuple[float, float]]:
    most, largest = data.quantile([0.99, 1.0])
    gap = np.median(np.diff(data.times)) if len(data.times) > 1 else 1.0
    # Slower growth does not leave its class in a year; faster is over between samples.
    slowest = np.diff(data.edges).min() / largest
    fastest = DECAY_BETWEEN_SAMPLES / gap
    return {
        "Linf": (LOWEST_LINF * most, HIGHEST_LINF * largest),
        "K": (np.clip(slowest, *LOWEST_K), np.clip(fastest, *HIGHEST_K)),
        "t_anchor": (0.0, 1.0),
        "C": (0.0, 1.0),
        "ts": (0.0, 1.0),
    }


def _limits_above(length: float, low: float, high: float) -> tuple[float, float]:
    """The bounds of Linf, narrowed to the curves that reach ``length``."""
    require_positive(**{"the length to pass through": length})
    least = length * ABOVE_FORCED_LENGTH
    if high <= least:
        raise InputError(
            f"no curve with Linf up to {high:g} reaches the length {length:g}. "
            "Choose a smaller length, or raise the bound of Linf."
        )
    return max(low, least), high
