"""ELEFAN I as an estimator: its settings, its bounds, its fit and its bootstrap."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from lfbayes.arguments import argument, whole_numbers
from lfbayes.arrays import Floats
from lfbayes.core.growth import Curve, GeneralizedGrowth, check_curves, with_phi_prime
from lfbayes.core.individuals import Sources, profile
from lfbayes.data.advice import mode_cautions, raised_note
from lfbayes.data.dates import decimal_year
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.annealing_genetic import classic_search, settings_of
from lfbayes.elefan.diagnostics import (
    SCORE_WEIGHT,
    bound_warnings,
    least_k,
    middle_point,
    plateau_ranges,
    rival_points,
    score_warnings,
    settings_warnings,
    spread_over_plateau,
    tied_with_best,
    unusual_estimate,
)
from lfbayes.elefan.kernels import pad_peaks, with_flagging
from lfbayes.elefan.posterior import RESAMPLES, tempered_posterior
from lfbayes.elefan.problem import ForcedPoint, ScoreProblem, joined, weighted_by_fish
from lfbayes.elefan.restructure import Peaks, check_window, restructure, restructure_counts
from lfbayes.elefan.score import score
from lfbayes.elefan.search import search
from lfbayes.errors import InputError, require_choice, require_positive
from lfbayes.frozen import freeze
from lfbayes.inference.estimator import Estimator
from lfbayes.inference.resampling import bootstrap_warnings, resample
from lfbayes.parameters.keywords import require_flag
from lfbayes.parameters.user_priors import Bounds, checked_bounds
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import intervals
from lfbayes.results.posterior import Posterior
from lfbayes.runtime.batches import map_tasks
from lfbayes.runtime.precision import precise
from lfbayes.runtime.progress import progress_bar

if TYPE_CHECKING:
    from optax import GradientTransformation

SCORE_SETTINGS = ("window", "damp", "flagging", "max_age")  # all that a score depends on
DRAWS = 500  # in each chain, unless another number is asked for
LOWEST_LINF = 0.65  # times the length that 99% of the fish lie below
HIGHEST_LINF = 1.3  # times the largest length
LOWEST_K = (0.05, 0.2)  # per year; the range of the floor under K's default lower bound
HIGHEST_K = (3, 10)  # the range of its upper bound,
K_SPAN = 5  # which is at least so many times the lower
DECAY_BETWEEN_SAMPLES = 0.5  # K times the usual gap between samples, at the upper bound of K
D_LIMITS = (0.4, 1.0)  # Pauly's relation to weight gives these for fish from 200 kg to 1 g
ABOVE_FORCED_LENGTH = 1.001  # the least ratio of Linf to it; Linf itself is never reached

# Few samples make a cheap score with narrow maxima, which repays searching again.
SAMPLES_SEARCHED = 120  # the search is repeated as often as the samples go into this,
SEARCHES = (2, 14)  # within this range
BOOTSTRAP_STREAM = 1  # keeps the resamples' random numbers apart from the fit's


@whole_numbers
@dataclass(frozen=True, kw_only=True)
class Elefan(Estimator):
    """The classic ELEFAN I score. In TropFishR: ``ELEFAN``, ``ELEFAN_SA`` and ``ELEFAN_GA``.

    Parameters
    ----------
    seasonal
        Whether C and ts are searched.
    curve
        ``"generalized"`` adds Pauly's exponent D, from 0.4 to 1. Bounds on D imply it.
    window
        The number of classes in the moving average: odd, and about the span of the youngest mode.
    damp
        Lower the peaks that are made of few fish. In TropFishR: ``addl.sqrt``.
    flagging
        Let each peak pay only once.
    max_age
        Years for which a cohort is followed; by default the whole years to 95% of Linf.
    bounds
        Limits by name, as ``{"K": (0.1, 1.0)}``. Equal limits fix a parameter; the rest come from
        the data.
    through
        A date and a length that the curve must pass through, which sets ``t_anchor``.
    score_weight
        With ages, tags or marks (Morgan 1987): the log likelihood that the whole of ESP / ASP is
        to be worth. A score has no such scale, so any value is arbitrary.
    search
        Our own, or simulated annealing or a genetic algorithm, to repeat published analyses.
        Those two keep their score's history in the fit's ``tables``.
    search_settings
        Settings of those two, by TropFishR's names. The same settings give a search of the same
        size, but other random numbers, so compare the Rn and the plateau, not the digits.

        Of the genetic algorithm: ``popSize``, the individuals (60); ``maxiter``, the most
        generations (100); ``run``, the generations without gain that end it (20); ``pmutation``,
        the chance of a mutation (0.2), or its first and last values; ``pcrossover`` (0.8); and
        ``elitism``, how many of the best pass on unchanged (5% of them).

        Of annealing: ``maxit``, the steps of each of 16 walks (600); ``SA_temp``, the first
        temperature on TropFishR's scale (1e5); ``SA_time``, the most seconds; and ``init_par``,
        starting values by name (random by default).

    Examples
    --------
    >>> model = lfbayes.Elefan(window=7, search="genetic", search_settings={"popSize": 100})
    >>> best = lfbayes.fit(lfbayes.example("bream"), model)
    >>> best.settings["search_settings"]["elitism"]
    5
    """

    maximises_Rn: ClassVar[bool] = True

    seasonal: bool = True
    curve: Literal["vbgf", "generalized"] = "vbgf"
    window: int = 5
    damp: bool = False
    flagging: bool = True
    max_age: float | None = None
    bounds: Bounds = field(default_factory=dict)
    through: tuple[str, float] | None = None
    score_weight: float = SCORE_WEIGHT
    search: Literal["smoothed", "annealing", "genetic"] = "smoothed"
    search_settings: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_window(self.window)
        require_flag(seasonal=self.seasonal, damp=self.damp, flagging=self.flagging)
        require_choice("the search", self.search, ("smoothed", "annealing", "genetic"))
        require_choice("ELEFAN's curve", self.curve, ("vbgf", "generalized"))
        settings_of(self.search, self.search_settings)
        object.__setattr__(self, "search_settings", freeze(dict(self.search_settings)))
        require_positive(score_weight=self.score_weight)
        if self.max_age is not None:
            require_positive(max_age=self.max_age)
        bounds = checked_bounds(self.bounds, GeneralizedGrowth._fields)
        object.__setattr__(self, "bounds", bounds)
        if "D" in bounds:
            object.__setattr__(self, "curve", "generalized")
        lows = {name: low for name, (low, _) in bounds.items()}
        check_curves(GeneralizedGrowth(1.0, 1.0)._replace(**lows), self.max_age)
        lowest_C, highest_C = bounds.get("C", (0, 0))
        if lowest_C < 0:
            raise InputError(f"C cannot be negative. Raise its lower bound from {lowest_C:g} to 0.")
        if not self.seasonal and highest_C > 0:
            raise InputError(
                "C is bounded above 0, but growth is not seasonal. Drop one of the two."
            )
        self.point()
        if self.through is not None and "t_anchor" in bounds:
            raise InputError("forcing a curve through a point sets t_anchor. Drop its bounds.")

    def fit(
        self,
        data: LengthFrequencies | None,
        *,
        seed: int,
        sources: Sources | None = None,
        optimizer: "GradientTransformation | None" = None,
    ) -> Fit:
        """The curve of highest Rn; or with other sources, Morgan's (1987) combined fit.

        ``optimizer`` replaces the Adam that climbs the smoothed score.
        """
        data = _require_lengths(data)
        sources = sources or {}
        if optimizer is not None and self.search != "smoothed":
            raise InputError(
                f"the {self.search} search follows no gradient, so it cannot use an optimizer. "
                'Leave it out, or use search="smoothed".'
            )
        problem = self.problem(data, sources)
        rng = np.random.default_rng(seed)
        details = {}
        settings: dict[str, Any] = asdict(self) | {"bounds": self.limits(data), "seed": seed}
        if classic := settings_of(self.search, self.search_settings):
            found, details["history"] = classic_search(problem, classic, rng)
            settings["search_settings"] = asdict(classic)
        else:
            searches = int(np.clip(SAMPLES_SEARCHED // len(data.counts), *SEARCHES))
            found = joined(search([problem] * searches, rng, optimizer))
        tied = tied_with_best(*found)
        # The default search's walkers have covered their plateau already.
        plateau = plateau_ranges(
            problem, spread_over_plateau(problem, tied, rng) if classic else tied
        )
        middle = middle_point(problem, tied)
        modes: list[dict[str, Any]] = []
        for growth in map(problem.growth, [middle, *rival_points(problem, middle, *found)]):
            Rn = score(self.peaks(data), growth, max_age=self.max_age)
            modes.append({"estimate": with_phi_prime(growth), "Rn": float(Rn)})
        unused_ts = not self.seasonal and any(self.bounds.get("ts", ()))
        return Fit(
            title="Growth by ELEFAN I",
            method="elefan",
            maximises_Rn=True,
            data=data,
            unit=data.unit,
            estimate=in_order(modes[0]["estimate"] | _best_t0(problem.growth(middle), sources)),
            Rn=modes[0]["Rn"],
            modes=tuple(modes),
            plateau=plateau,
            details=details,
            curve=self.curve,
            settings=settings,
            warnings=(
                *settings_warnings(settings, details, bool(sources), unused_ts),
                *mode_cautions(data),
                *bound_warnings(problem, tied),
                *score_warnings(modes, plateau),
            ),
        )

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
        data = _require_lengths(data)
        best = self.bootstrap(
            data, seed=seed, sources=sources, resamples=RESAMPLES, progress=progress
        )
        problem = self.problem(data, sources or {})
        draws = DRAWS if draws is None else draws
        return tempered_posterior(
            best, problem, chains=chains, draws=draws, seed=seed, progress=progress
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
        data = _require_lengths(data)
        sources = sources or {}
        best = self.fit(data, seed=seed, sources=sources)
        whole = self.problem(data, {})
        classic = settings_of(self.search, self.search_settings)

        def refit(rng: np.random.Generator) -> Floats:
            peaks = restructure_counts(data, resample(data, 1, rng)[0], self.window, damp=self.damp)
            if not peaks.ASP:
                return np.full(len(whole.free), np.nan)
            problem = whole._replace(
                padded=pad_peaks(with_flagging(peaks, self.flagging)),
                sources=[weighted_by_fish(source, rng) for source in sources.values()],
            )
            found = (
                classic_search(problem, classic, rng)[0] if classic else search([problem], rng)[0]
            )
            report(1 / resamples)
            return np.array(problem.growth(middle_point(problem, tied_with_best(*found))))

        with progress_bar(f"Searching {resamples} resamples", progress) as report:
            streams = np.random.default_rng([seed, BOOTSTRAP_STREAM]).spawn(resamples)
            draws = with_phi_prime(whole.curve(*np.transpose(map_tasks(refit, streams))))
        interval = intervals(draws)
        return replace(
            best,
            title="Growth by ELEFAN I, with bootstrap intervals",
            draws=draws,
            interval=interval,
            settings={**best.settings, "resamples": resamples},
            warnings=(
                *best.warnings,
                *unusual_estimate(best.estimate, interval, draws),
                *raised_note(data),
                *bootstrap_warnings(draws["K"]),
            ),
        )

    def limits(self, data: LengthFrequencies) -> dict[str, tuple[float, float]]:
        """The bounds of every parameter: those given, and the rest from the data."""
        limits = _default_limits(data)
        if self.curve == "generalized":
            limits["D"] = D_LIMITS
        limits |= self.bounds
        if not self.seasonal:
            limits |= {"C": (0.0, 0.0), "ts": (0.0, 0.0)}
        if self.through is not None:
            _, length = self.through
            limits |= {"Linf": _limits_above(length, *limits["Linf"]), "t_anchor": (0.0, 0.0)}
        return {name: (float(low), float(high)) for name, (low, high) in limits.items()}

    def peaks(self, data: LengthFrequencies) -> Peaks:
        """The data, restructured with this window, damping and flagging."""
        return with_flagging(restructure(data, self.window, damp=self.damp), self.flagging)

    def problem(self, data: LengthFrequencies, sources: Sources) -> ScoreProblem:
        """The score of these data and any other sources, within the bounds, for a search."""
        limits = self.limits(data)
        low, high = np.transpose(
            [limits[name] for name in GeneralizedGrowth._fields if name in limits]
        )
        return ScoreProblem(
            padded=pad_peaks(self.peaks(data)),
            low=low,
            high=high,
            max_age=None if self.max_age is None else float(self.max_age),
            through=self.point(),
            sources=[weighted_by_fish(source, None) for source in sources.values()],
            score_weight=float(self.score_weight),  # an integer would compile anew
        )

    def point(self) -> ForcedPoint | None:
        """The time of year and the length that the curve is forced through, if any."""
        if self.through is None:
            return None
        try:
            date, length = self.through
            day = np.datetime64(date)
            point = ForcedPoint(float(decimal_year(day) % 1), float(length))
            if np.isfinite(point).all() and np.datetime_data(day.dtype)[0] not in ("Y", "M"):
                return point
        except (TypeError, ValueError):
            pass
        example = argument("through", ("2021-03-15", 12.5))
        raise InputError(
            "the point to pass through needs a date and a length, with the year, month and day in "
            f"that order, as {example}."
        )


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
    low = max(np.clip(slowest, *LOWEST_K), least_k(data))
    return {
        "Linf": (LOWEST_LINF * most, HIGHEST_LINF * largest),
        "K": (low, max(np.clip(fastest, *HIGHEST_K), K_SPAN * low)),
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


def _best_t0(growth: Curve, sources: Sources) -> dict[str, float]:
    """The t0 of ages and of marks, which the search has already allowed for."""
    t0 = {}
    if "ages" in sources:
        _, t0["t0"] = precise(profile)(growth, sources["ages"])
    if "marks" in sources:
        name = "t0_marks" if "ages" in sources else "t0"
        _, t0[name] = precise(profile)(growth, sources["marks"])
    return t0
