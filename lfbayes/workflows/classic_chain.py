"""The usual chain of point estimates from ELEFAN, to set beside an assessment."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from lfbayes.cohort.estimator import LikelihoodEstimator
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.response_surface import response_surface
from lfbayes.errors import InputError
from lfbayes.inference.estimator import Estimator
from lfbayes.mortality.catch_curve import catch_curve
from lfbayes.results.draws import quantity
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order
from lfbayes.results.result import Result
from lfbayes.runtime.parallel import meanwhile
from lfbayes.warning import ResultWarning, note
from lfbayes.workflows.biology import Biology
from lfbayes.workflows.fitting import fit
from lfbayes.workflows.steps import Steps

M_DRAWS = 1000  # of a prior for M, whose median is used


@contextmanager
def elefan_meanwhile(
    data: LengthFrequencies, estimator: Estimator, seed: int
) -> Iterator[Callable[[], Fit] | None]:
    """Fit the chain's curve while a likelihood compiles. Yields a function for it, if so."""
    if not isinstance(estimator, LikelihoodEstimator):
        yield None
        return
    with meanwhile(partial(fit, data, _elefan_like(estimator.settings()), seed=seed)) as curve:
        yield curve


def classic_chain(
    steps: Steps,
    estimator: Estimator,
    biology: Biology,
    curve: Callable[[], Fit] | None,
    **catch_curve_options: Any,
) -> None:
    """Add ELEFAN's curve, its response surface, and the Z, M and F that follow from it."""
    data = steps.data
    if isinstance(estimator, Elefan):
        model: Elefan = estimator
        best: Fit | None = steps.main
    else:
        model = _elefan_like(steps.main.settings)
        best = steps.attempt("elefan", curve or partial(fit, data, model, seed=biology.seed))
    if best is None:
        return
    season = {name: best.estimate[name] for name in ("C", "ts")}
    steps.attempt("response_surface", response_surface, data, model, **season)
    estimate = dict(best.estimate)
    warnings: list[ResultWarning] = []
    try:
        estimate |= catch_curve(data, best.growth, **catch_curve_options).estimate
        estimate["M"] = _one_m(biology, best)
        if estimate["M"] > estimate["Z"]:
            raise InputError("its M exceeds its Z, so it has no F.")
        estimate["F"] = estimate["Z"] - estimate["M"]
        estimate["E"] = 1 - estimate["M"] / estimate["Z"]
    except InputError as error:
        warnings.append(note("step_left_out", f"The classic chain stops early: {error}"))
    steps.parts["classic"] = Result(
        title="The classic chain",
        unit=data.unit,
        estimate=in_order(estimate),
        warnings=tuple(warnings),
    )


def _one_m(biology: Biology, best: Fit) -> float:
    """The user's, or else the formula's as it was published."""
    if biology.m is not None:
        return quantity("M", biology.m, M_DRAWS, biology.seed).point
    if biology.m_over_k is not None:
        ratio = quantity("M_over_K", biology.m_over_k, M_DRAWS, biology.seed)
        return ratio.point * best.estimate["K"]
    result = biology.by_formula(best.growth, best.unit)
    return result.table.set_index("formula")["M"][result.settings["formula"]]


def _elefan_like(settings: Mapping[str, Any]) -> Elefan:
    """ELEFAN with as many of another fit's settings as it can take."""
    bounds = {
        name: (low, high)
        for name, (low, high) in settings.get("bounds", {}).items()
        if name in ("Linf", "K") and low > 0
    }
    shared = {name: settings[name] for name in ("window", "seasonal") if name in settings}
    return Elefan(bounds=bounds, **shared)
