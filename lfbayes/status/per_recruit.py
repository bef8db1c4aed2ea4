"""Yield and spawning per recruit over a range of F, with reference points for every draw."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from lfbayes.core import per_recruit as core
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.core.selectivity import domed, flat_topped, logistic
from lfbayes.errors import InputError, require_positive
from lfbayes.results.draws import Quantity, Uncertain, growth_draws, propagate, quantity, unit_of
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import Maturity, Weight, maturity_draws, weight_draws
from lfbayes.status.result import PerRecruit

type Selection = tuple[float, float] | Result

GRID = np.linspace(0, 1, 61)  # class edges as shares of Linf


@in_float64
def yield_per_recruit(
    growth: Fit | Curve,
    *,
    m: Quantity,
    Lc: Quantity | None = None,
    Lr: float = 0.0,
    Winf: float = 1.0,
    t0: float = 0.0,
    F: ArrayLike | None = None,
    seed: int = 0,
) -> PerRecruit:
    """Beverton and Holt's model, relative and absolute, with its F-by-Lc isopleth.

    In TropFishR: ``predict_mod(type="ypr")``, whose "F01" is the F at E0.1.

    Parameters
    ----------
    m
        Natural mortality: a number, draws, a prior, or a result that has it.
    Lc
        The knife-edge length at first capture, likewise; by default the fit's L50.
    Lr, Winf, t0
        Length at recruitment, asymptotic weight, and age at length zero, for absolute values.
    F
        The rates at which to tabulate; by default up to 4 M.
    """
    curve = Uncertain(
        *(bertalanffy(one)._replace(t_anchor=t0 + 0 * one.K) for one in growth_draws(growth))
    )
    count, Linf = len(curve.draws.K), curve.point.Linf
    if Lc is None and not isinstance(growth, Fit):
        raise InputError("give the length at first capture, Lc.")
    M, first = (
        quantity("M", m, count, seed),
        quantity("L50", growth if Lc is None else Lc, count, seed),
    )
    require_positive(Winf=Winf)
    if not 0 <= Lr <= first.point < Linf:
        raise InputError(
            f"Lc ({first.point:.4g}) must lie from Lr ({Lr:g}) to below Linf ({Linf:.4g}). "
            "Correct it."
        )
    rates, sizes = _rates(F, M.point), np.linspace(max(Lr, 0.02 * Linf), 0.9 * Linf, 60)
    found = propagate(_knife_edge, (curve, M, first), rates, Lr, Winf)
    surface = core.beverton_holt(curve.point, M.point, rates, sizes[:, None], Lr, Winf)["yield"]
    settings = {"M": M.point, "Lc": first.point, "Lr": Lr, "Winf": Winf, "seed": seed}
    isopleth = {"Lc": sizes, "isopleth": np.asarray(surface)}
    return _result(
        "Yield per recruit (Beverton & Holt)",
        found,
        rates,
        [],
        unit_of(growth),
        settings,
        **isopleth,
    )


def _knife_edge(inputs: Any, rates: Any, Lr: Any, Winf: Any) -> Any:
    growth, M, Lc = inputs

    def outcome(F: Any) -> dict[str, Any]:
        return core.beverton_holt(growth, M, F, Lc, Lr, Winf)

    return core.reference_points(outcome, M), outcome(rates)


@in_float64
def thompson_bell(
    growth: Fit | Curve,
    *,
    m: Quantity,
    selection: Selection | None = None,
    maturity: Maturity | None = None,
    weight: Weight | None = None,
    F: ArrayLike | None = None,
    unit: str | None = None,
    seed: int = 0,
) -> PerRecruit:
    """Yield, biomass and SPR per recruit by length, under an ogive, with reference points.

    Arguments are as for `stock_status`. In TropFishR: ``predict_mod(type="ThompBell")``. For
    classes, selectivities or prices of your own, see ``lfbayes.core.per_recruit``.
    """
    curve, unit = growth_draws(growth), unit_of(growth, unit)
    M = quantity("M", m, len(curve.draws.K), seed)
    life, said = life_draws(growth, curve, selection, maturity, weight, unit, seed)
    rates = _rates(F, M.point)
    settings = {"M": M.point, "seed": seed}
    return _result(
        "Yield and spawning per recruit (Thompson & Bell)",
        propagate(_ogive, (life, M), rates),
        rates,
        said,
        unit,
        settings,
    )


def life_draws(
    growth: Fit | Curve,
    curve: Uncertain,
    selection: Any,
    maturity: Any,
    weight: Any,
    unit: str | None,
    seed: int,
) -> tuple[tuple[Any, ...], list[str]]:
    """Growth, selection, maturity and weight as `schedule` takes them, and what was assumed."""
    count, source = len(curve.draws.K), growth if selection is None else selection
    if isinstance(source, Result):
        names = ["L50", "L95", *(["L_escape"] * ("L_escape" in source.estimate))]
        gear = [quantity(name, source, count, seed) for name in names]
    elif selection is not None and len(selection) == 2:
        gear = [
            quantity(name, value, count, seed)
            for name, value in zip(("L50", "L95"), selection, strict=True)
        ]
    else:
        raise InputError("give the selection as (L50, L95), or as a catch curve's result.")
    if not gear[0].point < min(gear[1].point, curve.point.Linf):
        raise InputError(
            f"selection's L50 ({gear[0].point:.4g}) must be below its L95 ({gear[1].point:.4g}) "
            f"and Linf ({curve.point.Linf:.4g}). Correct it."
        )
    (ripe, assumed), (heavy, also) = (
        maturity_draws(maturity, curve, unit, seed),
        weight_draws(weight, count),
    )
    return (curve, gear, ripe, heavy), assumed + also


def schedule(life: Any) -> core.Schedule:
    """One draw's life in 60 classes from length zero to Linf."""
    growth, gear, ripe, heavy = life
    edges = GRID * growth.Linf
    middle = (edges[:-1] + edges[1:]) / 2
    selected = (domed if len(gear) == 3 else flat_topped)(*gear)(middle)
    return core.schedule(growth, edges, selected, logistic(middle, *ripe), *heavy)


def _ogive(inputs: Any, rates: Any) -> Any:
    life, M = schedule(inputs[0]), inputs[1]

    def outcome(F: Any) -> dict[str, Any]:
        return {
            name: value for name, value in core.thompson_bell(life, M, F).items() if name != "value"
        }

    return core.reference_points(outcome, M), jax.vmap(outcome)(jnp.asarray(rates))


def _rates(F: ArrayLike | None, M: float) -> Any:
    rates = np.linspace(0, 4 * M, 41) if F is None else np.ravel(np.asarray(F, dtype=float))
    if not (rates.size and np.isfinite(rates).all() and rates.min() >= 0):
        raise InputError("every F must be a number of 0 or more.")
    return rates


def reached(
    estimate: dict[str, Any], draws: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
    """Estimates and intervals without reference points that no F reaches, and a word on those."""
    kept = in_order({name: value for name, value in estimate.items() if np.isfinite(value)})
    rare = {
        name
        for name in kept
        if np.isnan(draws[name]).mean() > 0.025 + np.isnan(draws["F_01"]).mean()
    }
    said = []
    if "F_max" not in kept:
        said.append("Yield per recruit keeps rising with F, so there is no Fmax.")
    elif "F_max" in rare:
        said.append(
            f"In {np.isnan(draws['F_max']).mean():.0%} of draws yield keeps rising with F, so "
            "Fmax has no interval."
        )
    return kept, intervals({name: draws[name] for name in kept if name not in rare}), said


def _result(
    title: str,
    found: Uncertain,
    rates: Any,
    said: list[str],
    unit: str | None,
    settings: dict[str, Any],
    **more: Any,
) -> PerRecruit:
    (points, curves), (drawn, drawn_curves) = found
    estimate, interval, unreached = reached(points, drawn)
    columns = {"F": rates, "E": rates / (rates + settings["M"]), **curves}
    for name in {"yield", "SPR"} & curves.keys():
        columns[f"{name}_low"], columns[f"{name}_high"] = np.nanquantile(
            drawn_curves[name], [0.025, 0.975], axis=0
        )
    return PerRecruit(
        title=title,
        unit=unit,
        estimate=estimate,
        interval=interval,
        draws=drawn,
        warnings=(*said, *unreached),
        settings=settings,
        columns=columns,
        **more,
    )
