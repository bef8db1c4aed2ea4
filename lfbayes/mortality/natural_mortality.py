"""Natural mortality from empirical formulas, and its share of Z."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np
import numpyro.distributions as dist
from numpy.typing import NDArray

from lfbayes.arguments import Placeholder, argument, either
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.errors import InputError, require_choice
from lfbayes.mortality.kernels_natural import FORMULAS, INPUTS, Formula
from lfbayes.parameters.keywords import require_flag
from lfbayes.parameters.user_priors import NORMAL_95
from lfbayes.results.draws import (
    DRAWS,
    Quantity,
    Uncertain,
    growth_draws,
    in_cm,
    quantity,
    stream,
    unit_of,
)
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.warning import ResultWarning, caution, serious


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NaturalMortality(Result):
    """M by one formula. ``table`` has every formula that the inputs allow."""

    @property
    def prior(self) -> dist.Distribution:
        """A lognormal for M that includes the formula's error and growth's."""
        return dist.LogNormal(np.log(self.estimate["M"]), np.nanstd(np.log(self.draws["M"])))


PREFERRED = ("then_age", "pauly", "then_growth")  # the default is the first that the inputs allow
OWN_ARGUMENTS = ("temperature", "longevity")  # of `assess`, which takes the rest as m_inputs
HOTTEST_WATER = 45  # degrees Celsius; a higher temperature is taken to be in another unit
KNOWN_WATERS = (4, 32)  # about the temperatures of the stocks on which Pauly's formula was checked


@refuses_tracers("empirical_m")
@in_float64
def natural_mortality(
    growth: Fit | Curve,
    *,
    formula: str | None = None,
    unit: str | None = None,
    schooling: bool = False,
    seed: int = 0,
    **known: Quantity | None,
) -> NaturalMortality:
    """M by one empirical formula, with its prediction error. In TropFishR: ``M_empirical``.

    Parameters
    ----------
    growth
        A fit, a posterior, or a curve such as ``Growth(Linf=42, K=0.5)``. The uncertainty of a
        fit's draws, or of a curve whose fields are arrays, reaches the intervals.
    formula
        By default ``"then_age"`` given a longevity, else ``"pauly"`` given a temperature, else
        ``"then_growth"``. The others are ``"hoenig"``, ``"hoenig_fish"`` and ``"alverson_carney"``
        (of ``longevity``); ``"rikhter_efanov"`` and ``"roff"`` (``age_mature``); ``"pauly_weight"``
        (``Winf`` and ``temperature``); ``"gislason"`` (``length``); ``"lorenzen"``
        (``wet_weight``); ``"peterson_wroblewski"`` (``dry_weight``); and ``"gunderson_dygert"``
        (``gsi``).
    unit
        Of Linf and ``length``, ``"cm"`` or ``"mm"``; a fit's own by default.
    schooling
        Whether to multiply Pauly's values by 0.8, as he advises for fish that school.
    seed
        The same seed gives the same draws.
    **known
        Any of ``temperature`` (Celsius), ``longevity`` and ``age_mature`` (years), ``length``,
        ``Winf``, ``wet_weight`` and ``dry_weight`` (g), and ``gsi`` (the gonads' share of the
        weight). Each is a number, a 95% range ``(low, high)``, draws or a NumPyro prior.

    Returns
    -------
    NaturalMortality
        M per year, less the formula's measured bias. Its interval and ``prior`` include the
        formula's error and the inputs' uncertainty. ``table`` has each ``formula`` that the inputs
        allow, with ``M`` as published, and ``corrected`` with its ``low`` and ``high``.

    Examples
    --------
    >>> growth = lfbayes.Growth(Linf=42, K=0.5)
    >>> result = lfbayes.natural_mortality(growth, longevity=8, unit="cm")
    >>> result.settings["formula"], round(result.estimate["M"], 2)
    ('then_age', 0.64)
    """
    require_flag(schooling=schooling)
    curve = growth_draws(growth)
    inputs = checked_inputs(known, formula, len(curve.draws.K), seed)
    given = {name: values.point for name, values in inputs.items()}
    unit = unit_of(growth, unit)
    to_cm, unit_warnings = in_cm(unit)
    predictions = _predictions(curve, inputs, to_cm, schooling)
    formula = formula or next(name for name in PREFERRED if name in predictions)
    chosen = FORMULAS[formula]
    M = predictions[formula]
    if M.point <= 0:
        raise InputError(
            f"{chosen.source} gives a negative M for these inputs. Use another formula."
        )
    warnings = [*unit_warnings] if {"Linf", "length"} & set(chosen.needs) else []
    warnings += _warnings(chosen, given, schooling)
    errors = stream(seed, "M").standard_normal(len(M.draws))
    possible = np.where(M.draws > 0, M.draws, np.nan)
    draws = {"M": chosen.correction * possible * np.exp(chosen.log_sd * errors)}
    settings = {"formula": formula, "source": chosen.source, "schooling": schooling, "seed": seed}
    return NaturalMortality(
        title=f"Natural mortality ({chosen.source})",
        unit=unit,
        estimate={"M": chosen.correction * M.point},
        interval=intervals(draws),
        draws=draws,
        warnings=tuple(warnings),
        settings=settings | given,
        columns=_columns(predictions),
    )


def checked_inputs(
    known: Mapping[str, Quantity | None], formula: str | None, count: int = DRAWS, seed: int = 0
) -> dict[str, Uncertain]:
    """Draws of the inputs that were given, if they are possible and serve the formula."""
    temperature = known.get("temperature")
    if isinstance(temperature, Real) and float(temperature) <= 0:
        raise InputError(
            f"the temperature must be above 0 C for Pauly's formula, not {temperature:g}. Leave "
            f"it out, and give {_better_sources(has_longevity=False)} if you can."
        )
    inputs = {}
    for name, value in known.items():
        if value is not None:
            require_choice("an input", name, INPUTS)
            inputs[name] = quantity(name, value, count, seed)
    given = {name: values.point for name, values in inputs.items()}
    if given.get("temperature", 0) > HOTTEST_WATER:
        raise InputError(
            f"the temperature must be in degrees Celsius, and {given['temperature']:g} is too hot."
        )
    if given.get("gsi", 0) > 1:
        raise InputError(
            f"gsi is a fraction of body weight, so write {given['gsi'] / 100:g}, not "
            f"{given['gsi']:g}."
        )
    if formula is not None:
        require_choice("the formula", formula, FORMULAS)
        if missing := sorted(set(FORMULAS[formula].needs) - {"Linf", "K", *given}):
            raise InputError(
                f"the formula {formula} needs {' and '.join(missing)}. Give "
                f"{' and '.join(map(_how_to_give, missing))}, or use another."
            )
    return inputs


def _how_to_give(name: str) -> str:
    value = Placeholder("X")
    if name in OWN_ARGUMENTS:
        return argument(name, value)
    in_assess = argument("m_inputs", {name: value}, flag="m-input")
    return either(python=f"{name}=X (to `assess`, {in_assess})", command=in_assess)


def _better_sources(*, has_longevity: bool) -> str:
    M = either(python="M itself", command="--m")
    return M if has_longevity else f"{M} or {argument('longevity')}"


def _warnings(
    formula: Formula, given: Mapping[str, float], schooling: bool
) -> Iterator[ResultWarning]:
    yield caution(
        "empirical_m",
        f"M comes from an empirical formula ({formula.source}), which for any one stock can be "
        f"wrong by a factor of {np.exp(NORMAL_95 * formula.log_sd):.1f} either way. Give "
        f"{_better_sources(has_longevity='longevity' in given)} if you know it.",
    )
    coldest, warmest = KNOWN_WATERS
    if "temperature" in formula.needs and not coldest <= given["temperature"] <= warmest:
        yield serious(
            "implausible_temperature",
            f"A temperature of {given['temperature']:g} C is outside the {coldest} to {warmest} C "
            "in which Pauly's formula for M is known to hold. Check it, or give "
            f"{_better_sources(has_longevity=False)} in its place.",
        )
    unused = [name for name in given if name not in formula.needs]
    if schooling and formula.schooling == 1:
        unused.append("schooling")
    if unused:
        yield caution(
            "option_unused",
            f"The formula for M ({formula.source}) does not use {' or '.join(unused)}. Choose one "
            f"that does with {argument('formula', flag='m-formula')}.",
        )


@np.errstate(over="ignore")
def _predictions(
    curve: Uncertain, given: Mapping[str, Uncertain], to_cm: float, schooling: bool
) -> dict[str, Uncertain]:
    """M by each formula that the inputs allow, before the formula's own error."""
    growth = bertalanffy(curve.joined)
    inputs = {name: values.joined for name, values in given.items()}
    inputs |= {"Linf": to_cm * growth.Linf, "K": growth.K}
    if "length" in given:
        inputs["length"] = to_cm * inputs["length"]
    predictions = {}
    for name, formula in FORMULAS.items():
        if set(formula.needs) <= set(inputs):
            M = np.asarray(formula.predict(*(inputs[need] for need in formula.needs)))
            M = M * (formula.schooling if schooling else 1)
            predictions[name] = Uncertain(point=M[0], draws=M[1:])
    return predictions


def _columns(predictions: Mapping[str, Uncertain]) -> dict[str, NDArray[np.generic]]:
    formulas = [FORMULAS[name] for name in predictions]
    M = np.array([each.point if each.point > 0 else np.nan for each in predictions.values()])
    factor = np.exp(NORMAL_95 * np.array([formula.log_sd for formula in formulas]))
    corrected = M * np.array([formula.correction for formula in formulas])
    return {
        "formula": np.array(list(predictions)),
        "source": np.array([formula.source for formula in formulas]),
        "M": M,
        "corrected": corrected,
        "low": corrected / factor,
        "high": corrected * factor,
        "error_measured": np.array([formula.error is not None for formula in formulas]),
    }
