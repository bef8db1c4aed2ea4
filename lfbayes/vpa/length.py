"""VPA II and Jones's cohort analysis: one average cohort, by length."""

from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.core.growth import Curve, relative_age
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, require_choice
from lfbayes.results.draws import Quantity, Uncertain, growth_draws, propagate, quantity
from lfbayes.results.fit import Fit
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import Weight, weight_draws
from lfbayes.vpa import kernels as core
from lfbayes.vpa.draws import draw_count, exactness, outputs, per_cell, result_parts, sensitivity
from lfbayes.vpa.result import VPA


@in_float64
def by_length(
    catch: LengthFrequencies,
    growth: Fit | Curve,
    *,
    m: Quantity,
    terminal_f: Quantity,
    method: Literal["baranov", "jones"] = "baranov",
    plus_group: bool = True,
    weight: Weight | None = None,
    m_scale: ArrayLike | None = None,
    seed: int = 0,
) -> VPA:
    """Numbers and F by length in a steady state. In TropFishR: ``VPA`` on lengths.

    Parameters
    ----------
    catch
        Catch at length. Dated catches are averaged over the years that they cover.
    m, terminal_f
        Each a number, draws, a NumPyro prior, or a result that has M or F.
    method
        The exact catch equation, or Jones's (1981) approximation.
    plus_group
        Whether the last class with a catch holds all longer fish.
    weight
        ``(a, b)`` of ``W = a L ** b``, for biomass.
    m_scale
        A multiplier of M for each class.
    """
    require_choice("the method", method, ("baranov", "jones"))
    curve = growth_draws(growth)
    count = len(curve.draws.K) if curve.varies else draw_count(m, terminal_f)
    curve = Uncertain(
        curve.point, type(curve.draws)(*(np.resize(field, count) for field in curve.draws))
    )
    inputs: dict[str, Any] = {
        "growth": curve,
        "M": quantity("M", m, count, seed),
        "terminal_F": quantity("F", terminal_f, count, seed),
        "weight": None if weight is None else weight_draws(weight, count)[0],
    }
    edges, caught, said = _usable(catch, curve.point)
    scale = per_cell("m_scale", 1.0 if m_scale is None else m_scale, catch.midpoints.shape)[
        : len(caught)
    ]
    merged = edges[-1] >= curve.point.Linf
    fixed = edges, caught, scale, plus_group or catch.plus_group or merged
    kernel, middle = _jones if method == "jones" else _baranov, (edges[:-1] + edges[1:]) / 2
    parts = result_parts(propagate(kernel, inputs, *fixed), {"length": middle, "catch": caught})
    said += _cautions(edges, curve.point, inputs["M"].point * scale)
    return VPA(
        title="Length-based VPA" if method == "baranov" else "Jones's cohort analysis",
        unit=catch.unit,
        warnings=(*said, *exactness(M=inputs["M"], terminal_F=inputs["terminal_F"])),
        settings={
            "Linf": curve.point.Linf,
            "K": curve.point.K,
            "M": inputs["M"].point,
            "terminal_F": inputs["terminal_F"].point,
            "method": method,
            "plus_group": fixed[3],
            "seed": seed,
        },
        details={"sensitivity": sensitivity(kernel, inputs, *fixed)},
        **parts,
    )


def _analyse(step: str, draw: dict[str, Any], edges: Any, catch: Any, scale: Any, plus: Any) -> Any:
    M = draw["M"] * scale
    stock = core.by_length(draw["growth"], edges, catch, M, draw["terminal_F"], plus, step)
    weight = (
        draw["weight"] and draw["weight"][0] * ((edges[:-1] + edges[1:]) / 2) ** draw["weight"][1]
    )
    return outputs(stock, M, weight, stock.N[0])


_baranov, _jones = partial(_analyse, "baranov"), partial(_analyse, "jones")


def _usable(data: LengthFrequencies, growth: Curve) -> tuple[Any, Any, list[str]]:
    """Edges and yearly catch up to the terminal class, and what had to be done to get there."""
    catch, said = data.counts.sum(axis=0), []
    if data.dates is not None and len(data.dates) > 1:
        years = np.round(12 * (np.ptp(data.times) + np.median(np.diff(data.times)))) / 12
        catch = catch / years
        said.append(
            f"The catches cover {years:.3g} years and were put on a yearly basis."
            + " Part of a year is no steady state." * bool(years % 1)
        )
    last = int(np.flatnonzero(catch)[-1])
    if last < len(catch) - 1:
        said.append(
            f"The classes above {data.edges[last + 1]:g} have no catch, so the VPA starts below "
            "them."
        )
    if data.edges[last] >= growth.Linf:
        last = int((data.edges[1:] < growth.Linf).sum())
        said.append(
            f"Fish longer than Linf ({growth.Linf:.4g}) have no age, so all from "
            f"{data.edges[last]:g} up form the plus group."
        )
    if last < 1:
        raise InputError(
            f"fewer than two classes with a catch start below Linf ({growth.Linf:.4g}). Check "
            "Linf and its unit."
        )
    return data.edges[: last + 2], np.append(catch[:last], catch[last:].sum()), said


def _cautions(edges: Any, growth: Curve, M: Any) -> list[str]:
    """Lassen & Medley's (2001) advice."""
    said, loss = [], M[:-1] * np.diff(relative_age(growth, edges[:-1]))
    if (loss > 0.3).any():
        said.append(
            "M times the time in a class exceeds 0.3 from length "
            f"{edges[(loss > 0.3).argmax()]:g}, so results there are rough. Use narrower classes, "
            "or start the plus group lower."
        )
    if edges[-2] > 0.7 * growth.Linf:
        said.append(
            f"The last class starts at {edges[-2]:g}, above 70% of Linf, where length says little "
            "about age and F is unreliable. Start the plus group lower (--plus-group)."
        )
    return said
