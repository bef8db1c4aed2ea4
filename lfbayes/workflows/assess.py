"""The whole assessment in one call."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lfbayes.backcalculation.result import BackCalculation
from lfbayes.data.ages import Landings
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.recruitment_pattern import recruitment_pattern
from lfbayes.elefan.response_surface import response_surface
from lfbayes.errors import InputError, require_whole
from lfbayes.inference.estimator import Estimator
from lfbayes.mortality.bayesian_catch_curve import bayesian_catch_curve
from lfbayes.mortality.catch_curve import LengthRange, catch_curve, class_range
from lfbayes.mortality.natural_mortality import checked_inputs, natural_mortality
from lfbayes.parameters.user_priors import described
from lfbayes.results.draws import Quantity, quantity
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order, stated
from lfbayes.results.result import Result
from lfbayes.status.lbspr import lbspr
from lfbayes.status.maturity_weight import Maturity, Weight, weight_draws
from lfbayes.status.per_recruit import thompson_bell, yield_per_recruit
from lfbayes.status.stock_status import stock_status
from lfbayes.vpa.length import by_length
from lfbayes.vpa.raising import raise_to_landings
from lfbayes.warning import ResultWarning, caution, note, serious
from lfbayes.workflows.fitting import Model, as_estimator, bootstrap, check_data, fit, sample
from lfbayes.workflows.result import Assessment

HEADLINE = ("Z", "M", "F", "E", "SPR", "F_01", "F_max", "F_SPR40", "L50", "L95")
PLUS_GROUP_SHARE = 0.7  # of Linf; beyond it a class takes too long to cross for a VPA by length
M_DRAWS = 1000  # of a prior for M, whose median the classic chain uses


class _Given(NamedTuple):
    """What the user has said of the stock and of the catch curves."""

    m: Quantity | None
    formula: str | None
    predictors: dict[str, Any]  # of M: the temperature and the longevity
    maturity: Maturity | None
    weight: Weight | None
    catch_range: LengthRange | None
    pooling: Pooling
    seed: int


def assess(
    data: LengthFrequencies,
    model: Model | None = None,
    *,
    ages: AgedFish | None = None,
    tags: Tags | None = None,
    marks: Marks | BackCalculation | None = None,
    fast: bool = False,
    m: Quantity | None = None,
    temperature: float | None = None,
    longevity: float | None = None,
    formula: str | None = None,
    maturity: Maturity | None = None,
    weight: Weight | None = None,
    landings: Landings | None = None,
    resamples: int = 100,
    catch_range: LengthRange | None = None,
    pooling: Pooling = "sum",
    seed: int = 0,
    progress: bool = True,
) -> Assessment:
    """Growth, mortality and status, with the uncertainty of each step carried into the next.

    Parameters
    ----------
    model
        A likelihood is sampled, and gives Z itself. An `Elefan` is bootstrapped ``resamples``
        times, and Z comes from a catch curve for every draw. So is your own `Estimator`, if it
        has a ``bootstrap`` and no ``sample``.
    ages, tags, marks
        As for `fit`.
    fast
        Use `fit`'s normal approximation in place of `sample`.
    m, maturity, weight
        As for `stock_status`.
    temperature, longevity, formula
        As for `natural_mortality`, which gives M unless ``m`` does.
    landings
        From ``vpa.read_landings``. The samples are raised to them for a VPA by length.
    catch_range, pooling
        As for `catch_curve`.
    """
    check_data(data)  # bad input fails now, not after the sampling
    require_whole(0, seed=seed)
    estimator = as_estimator(model)
    predictors = {"temperature": temperature, "longevity": longevity}
    given = _Given(m, formula, predictors, maturity, weight, catch_range, pooling, seed)
    class_range(data, catch_range)
    checked_inputs(predictors, formula)
    weight_draws(weight, 1)
    if m is not None:
        quantity("M", m, 1, seed)
    catch = None
    if landings is not None:
        catch = raise_to_landings(data, landings, weight=weight, interpolate=True)

    shared: dict[str, Any] = {"ages": ages, "tags": tags, "marks": marks, "seed": seed}
    if estimator.maximises_Rn or not hasattr(estimator, "sample"):
        steps = _Steps(bootstrap(data, model, resamples=resamples, progress=progress, **shared))
        if fast:
            text = "This method is bootstrapped, so --fast changed nothing. Lower --resamples."
            steps.warnings.append(note("fast_unused", text))
    elif fast:
        steps = _Steps(fit(data, model, **shared))
    else:
        steps = _Steps(sample(data, model, progress=progress, **shared))

    _mortality(steps, given)
    headline = _status(steps, given, catch)
    _classic_chain(steps, given, estimator)
    return steps.assessment(headline, _settings(steps, given))


class _Steps:
    """The parts so far. One that the data cannot support becomes a warning, and the rest go on."""

    def __init__(self, main: Fit) -> None:
        self.main = main
        self.data = main.frequencies
        self.warnings = list(main.warnings)
        self.parts: dict[str, Result] = {}

    def attempt[R: Result](
        self, name: str, step: Callable[..., R], *arguments: Any, **options: Any
    ) -> R | None:
        try:
            self.parts[name] = part = step(*arguments, **options)
        except InputError as error:
            text = f"The report has no {name.replace('_', ' ')}: {error}"
            self.warnings.append(note("step_left_out", text))
            return None
        return part

    def source_of(self, quantity: str) -> Result | None:
        """The fit if it has that quantity, or else the first catch curve that has."""
        parts = [self.main, self.parts.get("catch_curve"), self.parts.get("bayesian_catch_curve")]
        return next(
            (part for part in parts if part is not None and quantity in part.estimate), None
        )

    def assessment(self, headline: list[Result], settings: dict[str, Any]) -> Assessment:
        estimate = dict(self.main.estimate)
        interval = dict(self.main.interval)
        for part in headline:
            names = [name for name in HEADLINE if name in part.estimate]
            estimate |= {name: part.estimate[name] for name in names}
            interval |= {name: part.interval[name] for name in names if name in part.interval}
            self.warnings += part.warnings
        return Assessment(
            title="Assessment",
            fit=self.main,
            parts=self.parts,
            unit=self.main.unit,
            estimate=in_order(estimate),
            interval=in_order(interval),
            warnings=tuple(dict.fromkeys(self.warnings)),
            settings={**self.main.settings, **settings},
        )


def _mortality(steps: _Steps, given: _Given) -> None:
    """The catch curves, the recruitment pattern and M."""
    inputs = steps.data, steps.main
    options = {"pooling": given.pooling, "seed": given.seed}
    steps.attempt("catch_curve", catch_curve, *inputs, catch_range=given.catch_range, **options)
    steps.attempt("bayesian_catch_curve", bayesian_catch_curve, *inputs, **options)
    steps.attempt("recruitment", recruitment_pattern, *inputs)
    steps.parts["natural_mortality"] = natural_mortality(
        steps.main, formula=given.formula, seed=given.seed, **given.predictors
    )


def _status(steps: _Steps, given: _Given, catch: LengthFrequencies | None) -> list[Result]:
    """The status and its cross-checks. Returns the parts that give the headline figures."""
    main = steps.main
    z = steps.source_of("Z")
    gear = steps.source_of("L95")
    if z is None or gear is None:
        text = "There is no stock status, since these data give no Z or no selection curve."
        steps.warnings.append(serious("no_status", text))
        return [part for part in (gear, z) if part is not None]
    m = steps.parts["natural_mortality"] if given.m is None else given.m
    biology: dict[str, Any] = {"m": m, "maturity": given.maturity, "seed": given.seed}
    status = stock_status(main, z=z, selection=gear, weight=given.weight, **biology)
    steps.parts["status"] = status
    steps.attempt(
        "thompson_bell", thompson_bell, main, selection=gear, weight=given.weight, **biology
    )
    steps.attempt("yield_per_recruit", yield_per_recruit, main, m=m, Lc=gear, seed=given.seed)
    steps.attempt("lbspr", lbspr, steps.data, main, pooling=given.pooling, **biology)
    if catch is not None:
        steps.attempt("vpa", _vpa, catch, main, status, given)
    return [gear, z, status]


def _vpa(catch: LengthFrequencies, main: Fit, status: Result, given: _Given) -> Result:
    """A VPA by length with a plus group, whose F is the status's own."""
    if status.estimate["F"] <= 0:
        raise InputError("M exceeds Z, so there is no terminal F. Give a lower --m.")
    warnings = [note("data_note", text) for text in catch.notes[len(main.frequencies.notes) :]]
    start = PLUS_GROUP_SHARE * main.estimate["Linf"]
    if catch.edges[1] <= start < catch.edges[-1]:
        catch = catch.with_plus_group(start)
    found = by_length(
        catch, main, m=status, terminal_f=status, weight=given.weight, seed=given.seed
    )
    warnings += found.warnings
    if (status.draws["F"] <= 0).any():
        text = "Draws in which M exceeds Z have no terminal F and are left out."
        warnings.append(caution("draws_without_terminal_f", text))
    return replace(found, warnings=tuple(warnings))


def _classic_chain(steps: _Steps, given: _Given, estimator: Estimator) -> None:
    """The usual chain of point estimates from ELEFAN, to set beside ours."""
    data = steps.data
    if isinstance(estimator, Elefan):
        model: Elefan = estimator
        best: Fit | None = steps.main
    else:
        model = _elefan_like(steps.main)
        best = steps.attempt("elefan", fit, data, model, seed=given.seed)
    if best is None:
        return
    season = {name: best.estimate[name] for name in ("C", "ts")}
    steps.attempt("response_surface", response_surface, data, model, **season)
    estimate = dict(best.estimate)
    warnings: list[ResultWarning] = []
    try:
        estimate |= catch_curve(
            data, best.growth, catch_range=given.catch_range, pooling=given.pooling, seed=given.seed
        ).estimate
        m = given.m
        if m is None:
            m = natural_mortality(
                best.growth, unit=data.unit, formula=given.formula, **given.predictors
            )
        estimate["M"] = quantity("M", m, M_DRAWS, given.seed).point
        estimate["F"] = estimate["Z"] - estimate["M"]
        estimate["E"] = 1 - estimate["M"] / estimate["Z"]
    except InputError as error:
        warnings.append(note("step_left_out", f"The classic chain stops at growth: {error}"))
    steps.parts["classic"] = Result(
        title="The classic chain",
        unit=data.unit,
        estimate=in_order(estimate),
        warnings=tuple(warnings),
    )


def _elefan_like(main: Fit) -> Elefan:
    """ELEFAN with as many of another fit's settings as it can take."""
    bounds = {
        name: (low, high)
        for name, (low, high) in main.settings.get("bounds", {}).items()
        if name in ("Linf", "K") and low > 0
    }
    shared = {name: main.settings[name] for name in ("window", "seasonal") if name in main.settings}
    return Elefan(bounds=bounds, **shared)


def _settings(steps: _Steps, given: _Given) -> dict[str, Any]:
    """The user's inputs, as the report shows them."""
    origin: str | float
    if given.m is None:
        origin = steps.parts["natural_mortality"].settings["source"]
    elif isinstance(given.m, Result):
        origin = stated(given.m, "M")
    else:
        origin = described(given.m) if np.ndim(given.m) == 0 else f"{np.size(given.m)} draws"
    weight = None
    if given.weight is not None:
        relation, _ = weight_draws(given.weight, 1)
        weight = dict(zip("ab", relation.point, strict=True))
    return given.predictors | {
        "M": origin,
        "maturity": given.maturity,
        "pooling": given.pooling,
        "weight": weight,
    }
