"""The whole assessment in one call."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lfbayes.backcalculation.result import BackCalculation
from lfbayes.data.ages import Landings
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.recruitment_pattern import recruitment_pattern
from lfbayes.elefan.response_surface import response_surface
from lfbayes.errors import InputError
from lfbayes.mortality.catch_curve import LengthRange, catch_curve, class_range
from lfbayes.mortality.natural_mortality import checked_inputs, natural_mortality
from lfbayes.parameters.priors import described
from lfbayes.results.draws import Quantity, quantity
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order, stated
from lfbayes.results.result import Result
from lfbayes.status.lbspr import bayesian_catch_curve, lbspr
from lfbayes.status.maturity_weight import Maturity, Weight, weight_draws
from lfbayes.status.per_recruit import thompson_bell, yield_per_recruit
from lfbayes.status.stock_status import stock_status
from lfbayes.vpa.length import by_length
from lfbayes.vpa.raising import raise_to_landings
from lfbayes.workflows.fitting import Model, bootstrap, fit, resolve, sample
from lfbayes.workflows.result import Assessment

HEADLINE = ("Z", "M", "F", "E", "SPR", "F_01", "F_max", "F_SPR40", "L50", "L95")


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
        times, and Z comes from a catch curve for every draw.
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
    chosen = resolve(data, model, seed)
    known: dict[str, Any] = {"temperature": temperature, "longevity": longevity}
    class_range(data, catch_range)  # bad input fails now, not after the sampling
    checked_inputs(known, formula)
    weight_draws(weight, 1)
    if m is not None:
        quantity("M", m, 1, seed)
    catch = landings and raise_to_landings(data, landings, weight=weight, interpolate=True)
    main: Fit
    shared: dict[str, Any] = {"ages": ages, "tags": tags, "marks": marks, "seed": seed}
    if isinstance(chosen, Elefan):
        main = bootstrap(data, chosen, resamples=resamples, progress=progress, **shared)
    else:
        main = (
            fit(data, model, **shared) if fast else sample(data, model, progress=progress, **shared)
        )

    steps, curve = _Steps(main), {"catch_range": catch_range, "pooling": pooling, "seed": seed}
    steps.attempt("catch_curve", catch_curve, data, main, **curve)
    steps.attempt(
        "bayesian_catch_curve", bayesian_catch_curve, data, main, pooling=pooling, seed=seed
    )
    steps.attempt("recruitment", recruitment_pattern, data, main)
    steps.parts["natural_mortality"] = natural_mortality(main, formula=formula, seed=seed, **known)
    biology: dict[str, Any] = {
        "m": steps.parts["natural_mortality"] if m is None else m,
        "maturity": maturity,
        "seed": seed,
    }
    sources = [main, *(steps.parts.get(name) for name in ("catch_curve", "bayesian_catch_curve"))]
    z, gear = (
        next((s for s in sources if s and name in s.estimate), None) for name in ("Z", "L95")
    )
    if z is not None and gear is not None:
        steps.parts["status"] = stock_status(main, z=z, selection=gear, weight=weight, **biology)
        steps.attempt(
            "thompson_bell", thompson_bell, main, selection=gear, weight=weight, **biology
        )
        steps.attempt(
            "yield_per_recruit", yield_per_recruit, main, m=biology["m"], Lc=gear, seed=seed
        )
        steps.attempt("lbspr", lbspr, data, main, pooling=pooling, **biology)
        if catch:
            steps.attempt("vpa", _vpa, catch, main, steps.parts["status"], weight, seed)
    else:
        steps.warnings.append(
            "There is no stock status, since these data give no Z or no selection curve."
        )
    _classic(
        steps,
        chosen if isinstance(chosen, Elefan) else None,
        curve,
        m,
        known | {"formula": formula},
    )
    inputs = known | {
        "M": _origin(m) or steps.parts["natural_mortality"].settings["source"],
        "maturity": maturity,
        "pooling": pooling,
    }
    inputs["weight"] = (
        dict(zip("ab", weight_draws(weight, 1)[0].point, strict=True)) if weight else None
    )
    return steps.assessment(
        [part for part in (gear, z, steps.parts.get("status")) if part is not None], inputs
    )


def _origin(m: Any) -> Any:
    """The user's M, as the settings show it."""
    if isinstance(m, Result):
        return stated(m, "M")
    return described(m) if np.ndim(m) == 0 else f"{np.size(m)} draws"


def _vpa(
    catch: LengthFrequencies, main: Fit, status: Result, weight: Weight | None, seed: int
) -> Result:
    """A VPA by length with a plus group from 70% of Linf, whose F is the status's own."""
    if status.estimate["F"] <= 0:
        raise InputError("M exceeds Z, so there is no terminal F. Give a lower --m.")
    notes, start = catch.notes[len(main.frequencies.notes) :], 0.7 * main.estimate["Linf"]
    catch = catch.with_plus_group(start) if catch.edges[1] <= start < catch.edges[-1] else catch
    found = by_length(catch, main, m=status, terminal_f=status, weight=weight, seed=seed)
    said = ["Draws in which M exceeds Z have no terminal F and are left out."] * bool(
        (status.draws["F"] <= 0).any()
    )
    return replace(found, warnings=(*notes, *found.warnings, *said))


class _Steps:
    """The parts so far. One that the data cannot support becomes a warning, and the rest go on."""

    def __init__(self, main: Fit) -> None:
        self.main, self.warnings = main, list(main.warnings)
        self.parts: dict[str, Result] = {}

    def attempt(self, name: str, step: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        try:
            self.parts[name] = step(*arguments, **options)
        except InputError as error:
            self.warnings.append(f"The report has no {name.replace('_', ' ')}: {error}")
        return self.parts.get(name)

    def assessment(self, sources: list[Result], inputs: dict[str, Any]) -> Assessment:
        estimate, interval = dict(self.main.estimate), dict(self.main.interval)
        for part in sources:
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
            settings={**self.main.settings, **inputs},
        )


def _classic(
    steps: _Steps, own: Elefan | None, curve: dict[str, Any], m: Any, known: dict[str, Any]
) -> None:
    """The usual chain of point estimates, to set beside ours."""
    main, data, seed = steps.main, steps.main.frequencies, curve["seed"]
    bounds = {
        name: pair
        for name, pair in main.settings.get("bounds", {}).items()
        if name in ("Linf", "K") and pair[0] > 0
    }
    model = own or Elefan(
        window=main.settings.get("window", 5),
        seasonal=main.settings.get("seasonal", True),
        bounds=bounds,
    )
    best = main if own else steps.attempt("elefan", fit, data, model, seed=seed)
    if best is None:
        return
    steps.attempt(
        "response_surface",
        response_surface,
        data,
        model,
        C=best.estimate["C"],
        ts=best.estimate["ts"],
    )
    estimate, said = dict(best.estimate), []
    try:
        estimate |= catch_curve(data, best.growth, **curve).estimate
        M = natural_mortality(best.growth, unit=data.unit, **known) if m is None else m
        estimate["M"] = quantity("M", M, 1000, seed).point
        estimate |= {"F": estimate["Z"] - estimate["M"], "E": 1 - estimate["M"] / estimate["Z"]}
    except InputError as error:
        said.append(f"The classic chain stops at growth: {error}")
    steps.parts["classic"] = Result(
        title="The classic chain", unit=data.unit, estimate=in_order(estimate), warnings=tuple(said)
    )
