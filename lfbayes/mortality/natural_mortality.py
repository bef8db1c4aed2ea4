"""Natural mortality from empirical formulas, or from known selection curves."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.errors import InputError, require_choice, require_positive
from lfbayes.mortality.catch_curve import LengthRange, class_range, closed_catch
from lfbayes.mortality.kernels import known_selection
from lfbayes.mortality.kernels_natural import FORMULAS, UNMEASURED
from lfbayes.mortality.result import NaturalMortality
from lfbayes.results.draws import growth_draws, in_cm, noise, propagate, stream, unit_of
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, student_interval
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64

type Selection = Callable[[Any], Any]

PREFERRED = ("then_age", "pauly", "then_growth")
INPUTS = sorted({name for formula in FORMULAS.values() for name in formula.needs} - {"Linf", "K"})


@in_float64
def natural_mortality(
    growth: Fit | Curve,
    *,
    formula: str | None = None,
    unit: str | None = None,
    schooling: bool = False,
    seed: int = 0,
    **known: float | None,
) -> NaturalMortality:
    """M by one empirical formula, with its prediction error. In TropFishR: ``M_empirical``.

    Parameters
    ----------
    formula
        By default ``"then_age"`` given a longevity, else ``"pauly"`` given a temperature, else
        ``"then_growth"``. ``table`` lists every formula that the inputs allow.
    unit
        Of Linf and ``length``; a fit's own by default.
    schooling
        Multiply Pauly's values by 0.8.
    **known
        Any of ``temperature`` (C), ``longevity`` and ``age_mature`` (years), ``length``,
        ``Winf``, ``wet_weight`` and ``dry_weight`` (g), and ``gsi`` (a fraction).
    """
    given = checked_inputs(known, formula)
    point, draws = map(bertalanffy, growth_draws(growth))
    cm, said = in_cm(unit := unit_of(growth, unit))
    inputs = given | ({"length": cm * given["length"]} if "length" in given else {})
    inputs |= {"Linf": cm * np.append(point.Linf, draws.Linf), "K": np.append(point.K, draws.K)}
    values = {
        name: np.broadcast_to(
            each.predict(**{need: inputs[need] for need in each.needs}), inputs["K"].shape
        )
        * (0.8 if schooling and name.startswith("pauly") else 1)
        for name, each in FORMULAS.items()
        if set(each.needs) <= inputs.keys()
    }
    formula = formula or next(name for name in PREFERRED if name in values)
    if values[formula][0] <= 0:
        raise InputError(
            f"{FORMULAS[formula].source} gives a negative M for these inputs. Use another formula."
        )
    chosen, errors = (
        FORMULAS[formula],
        {name: FORMULAS[name].error or UNMEASURED for name in values},
    )
    said = said if {"Linf", "length"} & set(chosen.needs) else []
    said.append(
        f"M comes from an empirical formula ({chosen.source}), which for any one stock can be "
        f"wrong by a factor of {np.exp(1.96 * errors[formula]):.1f} either way. Give --m"
        + (" or --longevity" * ("longevity" not in given))
        + " if you know it."
    )
    M = values[formula][1:] * np.exp(
        errors[formula] * stream(seed, "M").standard_normal(len(draws.K))
    )
    central = np.array([value[0] if value[0] > 0 else np.nan for value in values.values()])
    reach = np.exp(1.96 * np.array([*errors.values()]))
    return NaturalMortality(
        title=f"Natural mortality ({chosen.source})",
        unit=unit,
        estimate={"M": values[formula][0]},
        interval=intervals({"M": M}),
        draws={"M": M},
        warnings=tuple(said),
        settings={"formula": formula, "source": chosen.source, "schooling": schooling, "seed": seed}
        | given,
        columns={
            "formula": np.array([*values]),
            "source": np.array([FORMULAS[name].source for name in values]),
            "M": central,
            "low": central / reach,
            "high": central * reach,
            "error_measured": np.array([FORMULAS[name].error is not None for name in values]),
        },
    )


def checked_inputs(known: dict[str, float | None], formula: str | None) -> dict[str, Any]:
    """The inputs that were given, if they are possible and serve the formula."""
    given = {name: value for name, value in known.items() if value is not None}
    for name in given:
        require_choice("an input", name, INPUTS)
    require_positive(**given)
    if given.get("temperature", 0) > 45:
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
                f"the formula {formula} needs {' and '.join(missing)}. Give it, or use another."
            )
    return given


def mortality_from_selection(
    data: LengthFrequencies,
    growth: Fit | Curve,
    sampling: Selection,
    fishery: Selection | None = None,
    *,
    catch_range: LengthRange | None = None,
    pooling: Pooling = "sum",
    seed: int = 0,
) -> Result:
    """ELEFAN IV (Munro 1984): M, F and the probabilities of recruitment, from known selection.

    Parameters
    ----------
    sampling, fishery
        Functions of length: the selection of the gear that took the samples, and that of the
        fishery if it differs. The fishery's must vary over the classes used.
    catch_range
        The fully recruited classes. By default, all that the sampling gear selects at 10% or more.
    """
    curve, (first, last) = growth_draws(growth), class_range(data, catch_range)
    index, fine = (
        np.arange(len(data.midpoints)),
        np.union1d(data.edges, np.linspace(0, data.edges[-1], 2000)),
    )
    allowed = (index >= first) & ((index < last) | (last < 0))

    def scaled(selection: Selection, at: Any) -> Any:
        peak, values = np.max(selection(fine)), np.asarray(selection(at), dtype=float)
        if not (peak > 0 and (values >= 0).all()):
            raise InputError("a selection curve must give numbers of 0 or more, not all 0.")
        return np.broadcast_to(values / peak, at.shape)

    allowed &= scaled(sampling, data.edges[1:]) >= 0.1
    fishing = scaled(fishery or sampling, data.edges[1:])
    fixed = (
        data.edges,
        closed_catch(data, pooling),
        scaled(sampling, data.midpoints),
        fishing,
        allowed,
    )
    (Z, used, line, recruited), (_, _, lines, _) = propagate(known_selection, curve, *fixed)
    if used.sum() < 3 or np.ptp(fishing[used]) < 0.1:
        raise InputError(
            "ELEFAN IV needs four neighbouring filled classes below Linf over which the fishery's "
            "selection varies. Widen the range of lengths, or use a catch curve."
        )
    moved = lines.jittered(
        noise((len(lines.slope), 2), stream(seed, "ELEFAN IV"), lines.points).draws.T
    )
    draws, error = (
        {"M": moved.at(0), "F": moved.slope},
        np.hypot(line.level_se, line.centre * line.slope_se),
    )
    exact = {
        "M": student_interval(line.at(0), error, line.points),
        "F": student_interval(line.slope, line.slope_se, line.points),
    }
    interval = intervals(draws) if curve.varies else exact
    vague = "M's interval reaches below zero: the samples are too noisy for this method."
    return Result(
        title="Mortality from known selection (ELEFAN IV)",
        unit=data.unit,
        estimate={"M": line.at(0), "F": line.slope},
        interval=interval,
        draws=draws,
        warnings=(vague,) if interval["M"][0] <= 0 else (),
        settings={"M_se": error, "pooling": pooling, "seed": seed},
        columns={
            "length": data.midpoints,
            "selection": fishing,
            "Z": Z,
            "fitted": line.at(fishing),
            "used": used,
            "recruited": recruited,
        },
    )
