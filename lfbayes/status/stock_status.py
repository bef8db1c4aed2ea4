"""Stock status as probabilities."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from scipy.stats import rankdata

from lfbayes.core import per_recruit as core
from lfbayes.core.growth import Curve
from lfbayes.errors import InputError
from lfbayes.mortality.natural_mortality import natural_mortality
from lfbayes.results.draws import Quantity, growth_draws, propagate, quantity, unit_of
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import Maturity, Weight
from lfbayes.status.per_recruit import Selection, life_draws, reached, schedule
from lfbayes.status.result import Status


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
    """
    curve, unit = growth_draws(growth), unit_of(growth, unit)
    count = len(curve.draws.K)
    if z is None and not isinstance(growth, Fit):
        raise InputError("give the total mortality z: a number, or a catch curve's result.")
    if selection is None and isinstance(z, Result) and "L95" in z.estimate:
        selection = z
    if m is None:
        m = natural_mortality(growth, unit=unit, seed=seed)
    said = list(m.warnings) if isinstance(m, Result) else []
    Z, M = quantity("Z", growth if z is None else z, count, seed), quantity("M", m, count, seed)
    life, assumed = life_draws(growth, curve, selection, maturity, weight, unit, seed)
    point, draws = propagate(_status, (life, Z, M))
    sound = np.isfinite(draws["E"] + draws["SPR"])
    if not sound.any():
        raise InputError("no draw has both a growth curve and a mortality. Check the inputs.")
    estimate, interval, unreached = reached(point, draws)
    F, E, SPR, F01 = (draws[name][sound] for name in ("F", "E", "SPR", "F_01"))
    events = {"E > 0.5": E > 0.5, "F > F0.1": F > F01, "SPR < 0.3": SPR < 0.3, "M > Z": F < 0}
    if not M.varies:
        said.append("M is taken as exactly known, so the intervals leave out its uncertainty.")
    if (F < 0).mean() > 0.025:
        rest = (
            f" Among the other draws, E exceeds 0.5 in {(E[F >= 0] > 0.5).mean():.0%}."
            if (F >= 0).any()
            else ""
        )
        said.append(
            f"In {(F < 0).mean():.0%} of draws M exceeds Z, which is impossible: M is too high or "
            f"Z too low there. Their F and E are negative, not clipped, and their SPR is 1.{rest}"
        )
    if sound.mean() < 0.99:
        said.append(f"{1 - sound.mean():.0%} of draws gave no status and are left out.")
    inputs = {
        "M": M.draws,
        "Z": Z.draws,
        "growth": curve.draws.K,
        "selection": life[1][0].draws,
        "maturity": life[2].draws[0],
    }
    return Status(
        title="Stock status",
        unit=unit,
        estimate=estimate,
        interval=interval,
        draws=draws,
        probability={name: event.mean() for name, event in events.items()},
        uncertainty=_shares({name: values[sound] for name, values in inputs.items()}, SPR),
        warnings=tuple(dict.fromkeys([*said, *assumed, *unreached])),
        settings={
            "assumed": [
                name
                for name, given in (("maturity", maturity), ("weight", weight))
                if given is None
            ],
            "seed": seed,
        },
    )


def _status(inputs: Any) -> dict[str, Any]:
    life, Z, M = inputs
    steps = schedule(life)

    def outcome(F: Any) -> dict[str, Any]:
        return core.thompson_bell(steps, M, F)

    found = {"Z": Z, "M": M, "F": Z - M, "E": 1 - M / Z, "Lm50": life[2][0]}
    return (
        found | {"SPR": outcome(jnp.maximum(Z - M, 0))["SPR"]} | core.reference_points(outcome, M)
    )


def _shares(inputs: dict[str, Any], output: Any) -> dict[str, float]:
    """Each input's share of the variance of the output's ranks, the largest first (Pratt 1987)."""
    names = [name for name, values in inputs.items() if np.ptp(values) > 0]
    if not names or np.ptp(output) == 0:
        return {}
    ranks = rankdata([*(inputs[name] for name in names), output], axis=1)
    correlation = np.corrcoef(ranks)
    parts = np.maximum(
        np.linalg.pinv(correlation[:-1, :-1]) @ correlation[-1, :-1] * correlation[-1, :-1], 0
    )
    return {names[i]: parts[i] / parts.sum() for i in np.argsort(-parts)}
