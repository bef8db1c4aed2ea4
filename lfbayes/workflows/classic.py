"""The classic analyses that join subjects: ELEFAN's chain, selection, and empirical relations."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lfbayes.arguments import argument
from lfbayes.arrays import Floats
from lfbayes.core.empirical import d_from_weight, linf_from_largest, t0_from_growth
from lfbayes.core.growth import Growth, phi_prime
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.response_surface import response_surface
from lfbayes.errors import InputError, require_positive
from lfbayes.mortality.catch_curves import LengthRange, catch_curve, class_range
from lfbayes.mortality.known_selection import GivenSelection, as_curve
from lfbayes.parameters.keywords import either_case
from lfbayes.results.draws import DRAWS, Quantity, quantity, require_frequencies
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order, rounded
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.warning import caution, note
from lfbayes.workflows.fitting import fit
from lfbayes.workflows.request import Request

FLOOR = 0.05  # classes caught more rarely than this cannot be corrected


def elefan_like(settings: Mapping[str, Any]) -> Elefan:
    """ELEFAN with as many of another fit's settings as it can take."""
    given = settings.get("bounds", {})
    bounds = {name: given[name] for name in ("Linf", "K") if name in given and given[name][0] > 0}
    shared = {name: settings[name] for name in ("window", "seasonal") if name in settings}
    return Elefan(bounds=bounds, **shared)


def surface_about(find_best: Callable[[], Fit], model: Elefan) -> Result:
    """The response surface about ELEFAN's curve."""
    best = find_best()
    if "D" in best.estimate:
        model = replace(model, bounds={**model.bounds, "D": (best.estimate["D"],) * 2})
    return response_surface(best.frequencies, model, C=best.estimate["C"], ts=best.estimate["ts"])


@in_float64
def classic_chain(find_best: Callable[[], Fit], request: Request) -> Result:
    """ELEFAN's curve, and the point estimates of Z, M and F that follow from it."""
    best = find_best()
    estimate = dict(best.estimate)
    warnings = []
    try:
        estimate |= catch_curve(best.frequencies, best.growth, **request.curve_options).estimate
        estimate["M"] = _one_m(request, best)
        if estimate["M"] > estimate["Z"]:
            raise InputError("its M exceeds its Z, so it has no F.")
        estimate["F"] = estimate["Z"] - estimate["M"]
        estimate["E"] = 1 - estimate["M"] / estimate["Z"]
    except InputError as error:
        warnings.append(note("step_left_out", f"The classic chain stops early: {error}"))
    title = "The classic chain"
    return Result(title=title, unit=best.unit, estimate=in_order(estimate), warnings=(*warnings,))


def _one_m(request: Request, best: Fit) -> float:
    """The user's, or else the formula's as it was published."""
    for name, given in request.given("M", "M_over_K").items():
        rate = quantity(name, given, DRAWS, request.seed).point
        return rate if name == "M" else rate * best.estimate["K"]
    result = request.by_formula(best.growth, best.unit)
    return result.table.set_index("formula")["M"][result.settings["formula"]]


@either_case
def correct_for_selection(
    data: LengthFrequencies,
    model: Elefan | None = None,
    *,
    captured: GivenSelection | None = None,
    m: Quantity | None = None,
    catch_range: LengthRange | None = None,
    seed: int = 0,
) -> Fit:
    """Fit ELEFAN, divide the counts by their probabilities of capture, and fit again.

    A gear that misses small fish moves the young modes up, which lowers K (Pauly 1987). The cohort
    likelihood needs no such correction.

    Parameters
    ----------
    data
        Dated samples.
    model
        ELEFAN's settings, for both fits.
    captured
        The probabilities of capture, from an experiment: one for each class, a mapping of length
        to probability, or a function of length. By default they come from `catch_curve`.
    m
        Natural mortality per year, for that catch curve's probabilities.
    catch_range
        The lowest and highest class midpoints of its line.
    seed
        The same seed gives the same answer.

    Returns
    -------
    Fit
        Its ``data`` are the corrected counts, and ``tables["captured"]`` has the probabilities.
        A note among its ``warnings`` gives the first fit's Linf and K.
    """
    require_frequencies(data)
    model = model or Elefan()
    if not getattr(model, "maximises_Rn", False):
        raise InputError("the likelihood estimates selection itself. Use fit(), or pass an Elefan.")
    class_range(data, catch_range)
    if m is not None:
        quantity("M", m, 1, seed)
    chance = None if captured is None else _checked_chances(captured, data)
    first = fit(data, model, seed=seed)
    Linf, K = (rounded(first.estimate[name]) for name in ("Linf", "K"))
    warnings = [
        note("corrected_for_selection", f"Before the correction, Linf was {Linf} and K {K}.")
    ]
    if chance is None:
        curve = catch_curve(data, first, catch_range=catch_range, m=m, seed=seed)
        chance = _checked_chances(curve.columns["captured"], data)
        warnings += [one for one in curve.warnings if one.code != "strong_season"]  # which is of Z
    elif m is not None or catch_range is not None:
        text = (
            f"{argument('m')} and {argument('catch_range')} had no effect, since the probabilities "
            "of capture were given."
        )
        warnings.append(caution("option_unused", text))
    second = fit(_corrected(data, chance), model, seed=seed)
    return replace(
        second,
        title="Growth by ELEFAN I, corrected for selection",
        details={**second.details, "captured": {"length": data.midpoints, "captured": chance}},
        warnings=(*warnings, *second.warnings),
    )


def _checked_chances(captured: GivenSelection, data: LengthFrequencies) -> Floats:
    """Each class's probability of capture."""
    chance = np.asarray(as_curve("captured", captured, data)(data.midpoints), dtype=float)
    if chance.shape != data.midpoints.shape or not ((chance >= 0) & (chance <= 1 + 1e-9)).all():
        raise InputError(
            f"{argument('captured')} must give a probability from 0 to 1 at each length."
        )
    if not (data.counts * (chance >= FLOOR)).any():
        raise InputError(
            f"no class with fish is caught {FLOOR:.0%} of the time or more, so none can be "
            "corrected. Check the probabilities, and the unit of their lengths."
        )
    return chance


def _corrected(data: LengthFrequencies, chance: Floats) -> LengthFrequencies:
    kept = data.counts * (chance >= FLOOR)
    text = (
        "Counts were divided by their probabilities of capture. "
        f"{data.counts.sum() - kept.sum():,.0f} fish in classes caught less than {FLOOR:.0%} of "
        "the time were left out."
    )
    return replace(
        data,
        counts=kept / np.maximum(chance, FLOOR),
        measured=data.sample_sizes * kept.sum(axis=1) / data.counts.sum(axis=1),
        notes=(*data.notes, text),
        gears={},
    )


def rough_values(values: Mapping[str, float]) -> Result:
    """Whichever of Linf, D, t0 and phi' these give. Lengths are in cm, and weights in g."""
    require_positive(**{argument(name): value for name, value in values.items()})
    if not values or ("linf" in values) != ("k" in values):
        names = map(argument, ("largest_length", "largest_weight", "linf", "k"))
        raise InputError("give {}, {}, or both {} and {}.".format(*names))
    estimate = {}
    if "largest_length" in values:
        estimate["Linf"] = float(linf_from_largest(values["largest_length"]))
    if "largest_weight" in values:
        estimate["D"] = float(d_from_weight(values["largest_weight"]))
    if "k" in values:
        estimate["t0"] = float(t0_from_growth(values["linf"], values["k"]))
        estimate["phi_prime"] = float(phi_prime(Growth(values["linf"], values["k"])))
    text = "These relations describe an average fish, and can be far off for any one stock."
    return Result(
        title="Empirical relations",
        unit="cm",
        estimate=in_order(estimate),
        settings=values,
        warnings=(caution("empirical_relation", text),),
    )
