"""ELEFAN I as an estimator: its settings, its bounds, its fit and its bootstrap."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from itertools import batched
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from lfbayes.arguments import argument, whole_numbers
from lfbayes.arrays import Floats
from lfbayes.core.growth import Curve, GeneralizedGrowth, check_curves, with_phi_prime
from lfbayes.core.individuals import Sources, profile
from lfbayes.data.advice import cautions, raised_note
from lfbayes.data.dates import decimal_year
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.annealing_genetic import History, annealing, genetic, settings_of
from lfbayes.elefan.diagnostics import (
    SCORE_WEIGHT,
    Optimum,
    bound_warnings,
    cut_short_warnings,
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
from lfbayes.elefan.kernels import pad_peaks, rn
from lfbayes.elefan.posterior import RESAMPLES, tempered_posterior
from lfbayes.elefan.problem import (
    ForcedPoint,
    Population,
    ScoreProblem,
    Searched,
    joined,
    weighted_by_table,
)
from lfbayes.elefan.restructure import Peaks, check_window, restructure, restructure_counts
from lfbayes.elefan.score import score
from lfbayes.elefan.search import search
from lfbayes.errors import InputError, require_choice, require_positive
from lfbayes.frozen import freeze
from lfbayes.inference.estimator import Estimator
from lfbayes.inference.resampling import bootstrap_warnings, resample
from lfbayes.parameters.bounds import Bounds, checked_bounds
from lfbayes.parameters.keywords import require_flag
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import intervals
from lfbayes.results.posterior import Posterior
from lfbayes.runtime.hardware import HARDWARE
from lfbayes.runtime.parallel import free_threads
from lfbayes.runtime.precision import precise
from lfbayes.runtime.progress import Report, progress_bar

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

CLASSIC_SEARCHES: dict[str, Callable[..., tuple[Population[Floats], History]]] = {
    "annealing": annealing,
    "genetic": genetic,
}

# Few samples make a cheap score with narrow maxima, which repays searching again.
SAMPLES_SEARCHED = 120  # the search is repeated as often as the samples go into this,
SEARCHES = (2, 14)  # within this range

# Resamples are searched together, as many as both limits allow.
BATCH_CELLS = 2**22
BATCH_TABLES = 256
SEARCHES_PER_REPORT = 8  # for each core of a CPU, between two steps of the progress bar
LEAST_ASP = 1e-9  # stands in for the 0 of a resample without peaks, which gives no estimate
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
        peaks = restructure(data, self.window, damp=self.damp)
        problem = self.problem(data, peaks, sources)
        rng = np.random.default_rng(seed)
        details = {}
        settings: dict[str, Any] = asdict(self) | {"bounds": self.limits(data), "seed": seed}
        if self.search in CLASSIC_SEARCHES:
            search_settings = settings_of(self.search, self.search_settings)
            found, history = CLASSIC_SEARCHES[self.search](problem, search_settings, rng)
            [points] = found.points  # of the only table
            [scores] = found.scores
            details["history"] = {"best": rn(history.best[0], 1), "mean": rn(history.mean[0], 1)}
            settings["search_settings"] = asdict(search_settings)
            tied = tied_with_best(points, scores)
            plateau = plateau_ranges(problem, spread_over_plateau(problem, tied, rng))
        else:
            searches = int(np.clip(SAMPLES_SEARCHED // len(data.counts), *SEARCHES))
            points, scores = joined(search([problem.only(0)] * searches, rng, optimizer))
            tied = tied_with_best(points, scores)
            plateau = plateau_ranges(problem, tied)  # this search's walkers have covered it

        middle = middle_point(problem, tied)
        best = _optimum(self, peaks, problem.growth(middle))
        rivals = [
            _optimum(self, peaks, problem.growth(point))
            for point in rival_points(problem, middle, points, scores)
        ]
        unused_ts = not self.seasonal and any(self.bounds.get("ts", ()))
        fit = Fit(
            title="Growth by ELEFAN I",
            method="elefan",
            maximises_Rn=True,
            data=data,
            unit=data.unit,
            estimate=with_phi_prime(best.growth),
            Rn=best.Rn,
            modes=tuple(
                {"estimate": with_phi_prime(growth), "Rn": Rn} for growth, Rn in (best, *rivals)
            ),
            plateau=plateau,
            details=details,
            curve=self.curve,
            settings=settings,
            warnings=(
                *settings_warnings(settings, with_sources=bool(sources), unused_ts=unused_ts),
                *cut_short_warnings(settings["search_settings"], details),
                *cautions(data),
                *bound_warnings(problem, tied),
                *score_warnings(best, rivals, plateau),
            ),
        )
        if not sources:
            return fit
        return replace(fit, estimate=in_order({**fit.estimate, **_best_t0(fit.growth, sources)}))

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
        problem = self.problem(data, restructure(data, self.window, damp=self.damp), sources or {})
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
        rng = np.random.default_rng([seed, BOOTSTRAP_STREAM])
        batch_size = int(np.clip(BATCH_CELLS // data.counts.size, 1, BATCH_TABLES))
        curves = []
        with progress_bar(f"Searching {resamples} resamples", progress) as report:
            for done in range(0, resamples, batch_size):
                counts = resample(data, min(batch_size, resamples - done), rng)
                peaks = restructure_counts(data, counts, self.window, damp=self.damp)
                scorable = peaks._replace(ASP=np.maximum(peaks.ASP, LEAST_ASP))
                problem = self.problem(data, scorable, sources, rng)
                found = self._search_each_table(problem, rng, lambda more: report(more / resamples))
                points = np.array([middle_point(problem, tied_with_best(*one)) for one in found])
                curves.append(np.where(peaks.ASP > 0, np.array(problem.growth(points)), np.nan))
        draws = with_phi_prime(type(best.growth)(*np.concatenate(curves, axis=1)))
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
        self._check_start(limits)
        low, high = np.transpose(
            [limits[name] for name in GeneralizedGrowth._fields if name in limits]
        )
        return ScoreProblem(
            padded=pad_peaks(peaks, self.flagging),
            low=low,
            high=high,
            max_age=None if self.max_age is None else float(self.max_age),
            through=self.point(),
            sources=[weighted_by_table(source, tables, rng) for source in sources.values()],
            score_weight=float(self.score_weight),  # an integer would compile anew
        )

    def point(self) -> ForcedPoint | None:
        """The time of year and the length that the curve is forced through, if any."""
        if self.through is None:
            return None
        example = argument("through", ("2021-03-15", 12.5))
        try:
            date, length = self.through
            point = ForcedPoint(float(decimal_year(date) % 1), float(length))
        except (TypeError, ValueError):
            point = ForcedPoint(np.nan, np.nan)
        if not np.isfinite(point).all():
            raise InputError(f"the point to pass through needs a date and a length, as {example}.")
        return point

    def _search_each_table(
        self, problem: ScoreProblem, rng: np.random.Generator, report: Report
    ) -> Iterator[Population[Floats]]:
        """``report`` is told how many more tables are done."""
        if self.search in CLASSIC_SEARCHES:
            settings = settings_of(self.search, self.search_settings)
            found, _ = CLASSIC_SEARCHES[self.search](
                problem, settings, rng, lambda share: report(share * problem.tables)
            )
            yield from map(Population, found.points, found.scores)
            return
        at_once = (
            problem.tables if HARDWARE.get().vectorised else SEARCHES_PER_REPORT * free_threads()
        )
        for tables in batched(range(problem.tables), at_once):
            yield from search([problem.only(table) for table in tables], rng)
            report(len(tables))

    def _check_start(self, limits: Mapping[str, tuple[float, float]]) -> None:
        """Refuse a starting value of the annealing that lies outside the bounds."""
        settings = settings_of(self.search, self.search_settings)
        for name, value in getattr(settings, "init_par", {}).items():
            require_choice("a name in init_par", name, limits)
            low, high = limits[name]
            if low < high and not low <= value <= high:
                raise InputError(
                    f"init_par starts {name} at {value:g}, outside its bounds ({low:.4g} to "
                    f"{high:.4g}). Change the start or the bounds."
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


def _optimum(model: Elefan, peaks: Peaks, growth: Searched) -> Optimum:
    Rn = score(peaks, growth, flagging=model.flagging, max_age=model.max_age)
    return Optimum(growth, float(Rn))


def _best_t0(growth: Curve, sources: Sources) -> dict[str, float]:
    """The t0 of ages and of marks, which the search has already allowed for."""
    t0 = {}
    if "ages" in sources:
        _, t0["t0"] = precise(profile)(growth, sources["ages"])
    if "marks" in sources:
        name = "t0_marks" if "ages" in sources else "t0"
        _, t0[name] = precise(profile)(growth, sources["marks"])
    return t0
