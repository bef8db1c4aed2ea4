"""Stock status as probabilities."""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.stats import rankdata

from lfbayes.arrays import Booleans, Floats, Numbers
from lfbayes.core import per_recruit as core
from lfbayes.core.growth import Curve
from lfbayes.errors import InputError
from lfbayes.mortality.natural_mortality import natural_mortality
from lfbayes.results.draws import Quantity, Uncertain, growth_draws, propagate, quantity, unit_of
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import Maturity, Weight
from lfbayes.status.per_recruit import (
    LifeHistory,
    Selection,
    gear_draws,
    life_history_draws,
    reached,
    schedule_of,
    unused_blocks,
)
from lfbayes.status.result import E_LIMIT, SPR_LIMIT, Status
from lfbayes.warning import ResultWarning, caution, coded

OFTEN_IMPOSSIBLE = 0.025  # with M above Z in more of the draws, F's interval reaches below zero
LEAST_USABLE = 0.99  # if a smaller share of the draws gives a status, a warning says so


@in_float64
def stock_status(
    growth: Fit | Curve,
    *,
    z: Quantity | None = None,
    m: Quantity | None = None,
    selection: Selection | None = None,
    maturity: Maturity | None = None,
    weight: Weight | None = None,
    unit: str | None = None,
    seed: int = 0,
) -> Status:
    """F, E, SPR and reference points for every draw, and the chance that limits are passed.

    Parameters
    ----------
    growth
        A fit, a posterior, or a curve from the literature.
    z
        Total mortality: a number, draws, a NumPyro prior, or a result such as a catch curve's.
        By default the fit's own.
    m
        Natural mortality, likewise. By default from `natural_mortality`, with its error.
    selection
        ``(L50, L95)``, or a result that has them. By default that of ``z`` or of the fit.
    maturity
        The length at which half are mature, or that and the one at 95%. By default assumed.
    weight
        ``(a, b)`` of ``W = a L ** b``, or a result of `length_weight`. By default b is 3.
    unit
        Of the lengths; a fit's own by default.

    Returns
    -------
    Z, M, F, E, SPR and the reference points, with each limit's ``probability`` of being passed.
    """
    curve = growth_draws(growth)
    unit = unit_of(growth, unit)
    count = len(curve.draws.K)
    if z is None and not isinstance(growth, Fit):
        raise InputError("give the total mortality z: a number, or a catch curve's result.")
    if selection is None and isinstance(z, Result) and "L95" in z.estimate:
        selection = z
    if m is None:
        m = natural_mortality(growth, unit=unit, seed=seed)
    Z = quantity("Z", growth if z is None else z, count, seed)
    M = quantity("M", m, count, seed)
    gear = gear_draws(selection, growth, curve, seed)
    life, assumptions = life_history_draws(curve, gear, maturity, weight, unit, seed)
    assumptions += unused_blocks(growth, selection)

    point, draws = propagate(_status, (life, Z, M))
    usable = np.isfinite(draws["E"] + draws["SPR"])
    if not usable.any():
        raise InputError("no draw has both a growth curve and a mortality. Check the inputs.")
    usable_draws = {name: values[usable] for name, values in draws.items()}
    summary = reached(point, draws)

    warnings = list(coded(m.warnings)) if isinstance(m, Result) else []
    warnings += _draw_warnings(M, usable_draws, usable) + assumptions + summary.warnings
    inputs = {name: values[usable] for name, values in _input_draws(life, Z, M).items()}
    optional = {"maturity": maturity, "weight": weight}
    assumed = [name for name, given in optional.items() if given is None]
    return Status(
        title="Stock status",
        unit=unit,
        estimate=summary.estimate,
        interval=summary.interval,
        draws=draws,
        probability=_probabilities(usable_draws),
        uncertainty=_variance_shares(inputs, usable_draws["SPR"]),
        warnings=tuple(dict.fromkeys(warnings)),
        settings={"assumed": assumed, "seed": seed},
    )


def _status(draw: tuple[LifeHistory, Array, Array]) -> dict[str, Numbers]:
    life, Z, M = draw
    schedule = schedule_of(life)

    def outcome(F: Array) -> dict[str, Array]:
        return core.thompson_bell(schedule, M, F)

    return {
        "Z": Z,
        "M": M,
        "F": Z - M,
        "E": 1 - M / Z,
        "Lm50": life.maturity.L50,
        "SPR": outcome(jnp.maximum(Z - M, 0))["SPR"],
        **core.reference_points(outcome, M),
    }


def _probabilities(draws: Mapping[str, Floats]) -> dict[str, float]:
    events = {
        "E > 0.5": draws["E"] > E_LIMIT,
        "F > F0.1": draws["F"] > draws["F_01"],
        "SPR < 0.3": draws["SPR"] < SPR_LIMIT,
        "M > Z": draws["F"] < 0,
    }
    return {name: event.mean() for name, event in events.items()}


def _draw_warnings(
    M: Uncertain, usable_draws: Mapping[str, Floats], usable: Booleans
) -> list[ResultWarning]:
    warnings = []
    if not M.varies:
        text = "M is taken as exactly known, so the intervals leave out its uncertainty."
        warnings.append(caution("m_taken_as_exact", text))
    impossible = usable_draws["F"] < 0
    if impossible.mean() > OFTEN_IMPOSSIBLE:
        text = (
            f"In {impossible.mean():.0%} of draws M exceeds Z, which is impossible: M is too high "
            "or Z too low there. Their F and E are negative, not clipped, and their SPR is 1."
        )
        if not impossible.all():
            overfished = usable_draws["E"][~impossible] > E_LIMIT
            text += f" Among the other draws, E exceeds {E_LIMIT} in {overfished.mean():.0%}."
        warnings.append(caution("m_exceeds_z", text))
    if usable.mean() < LEAST_USABLE:
        text = f"{1 - usable.mean():.0%} of draws gave no status and are left out."
        warnings.append(caution("failed_draws", text))
    return warnings


def _input_draws(life: Uncertain, Z: Uncertain, M: Uncertain) -> dict[str, Floats]:
    """The draws of one quantity that stands for each source of uncertainty."""
    return {
        "M": M.draws,
        "Z": Z.draws,
        "growth": life.draws.growth.K,
        "selection": life.draws.gear.L50,
        "maturity": life.draws.maturity.L50,
    }


def _variance_shares(inputs: Mapping[str, Floats], output: Floats) -> dict[str, float]:
    """Each input's share of the variance of the output's ranks, the largest first (Pratt 1987)."""
    names = [name for name, values in inputs.items() if np.ptp(values) > 0]
    if not names or np.ptp(output) == 0:
        return {}
    ranks = rankdata([*(inputs[name] for name in names), output], axis=1)
    correlation = np.corrcoef(ranks)
    among_inputs = correlation[:-1, :-1]
    with_output = correlation[-1, :-1]
    coefficients = np.linalg.pinv(among_inputs) @ with_output
    parts = np.maximum(coefficients * with_output, 0)
    return {names[i]: parts[i] / parts.sum() for i in np.argsort(-parts)}
