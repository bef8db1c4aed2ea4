"""VPA II and Jones's cohort analysis: one average cohort, by length."""

from collections.abc import Callable
from functools import cache
from typing import Literal

import jax
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from lfbayes.arguments import argument, either
from lfbayes.arrays import Floats
from lfbayes.core.growth import Curve, relative_age
from lfbayes.data.advice import slips
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, require_choice
from lfbayes.parameters.keywords import either_case, require_flag
from lfbayes.results.draws import (
    Quantity,
    Uncertain,
    growth_draws,
    propagate,
    quantity,
    require_frequencies,
    resized,
)
from lfbayes.results.fit import Fit
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.status.maturity_weight import Weight, weight_draws
from lfbayes.vpa import kernels
from lfbayes.vpa.draws import (
    Draw,
    Outputs,
    assumptions_warning,
    checked_m_scale,
    draw_count,
    outputs,
    require_room,
    sensitivity,
    vpa_fields,
)
from lfbayes.vpa.result import VPA
from lfbayes.warning import ResultWarning, caution, note

# Lassen & Medley's (2001) advice.
MOST_M_DT = 0.3  # M times the time spent in a class
HIGHEST_LAST_CLASS = 0.7  # its lower edge, as a share of Linf

YEARLY_GAP = 0.75  # years; samples so far apart each stand for a whole year


@refuses_tracers("vpa_by_length")
@either_case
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
    """Numbers and F by length in a steady state (Jones 1981; Pauly 1987).

    In TropFishR: ``VPA`` on lengths.

    Parameters
    ----------
    catch
        The stock's whole catch at length, in fish. Dated catches are averaged over the years that
        they cover.
    growth
        A curve in the catch's unit of length, or a fit, whose uncertainty reaches the intervals.
    m
        Natural mortality per year: a number, a 95% range ``(low, high)``, draws, a NumPyro prior,
        or a result that has M.
    terminal_f
        F per year in the last class, in any of those forms.
    method
        The exact catch equation, or Jones's approximation.
    plus_group
        Whether the last class with a catch holds all longer fish. It always does if the catch says
        so, or if that class reaches Linf.
    weight
        ``(a, b)`` of ``W = a L ** b``, or a result of `length_weight`, for ``biomass``.
    m_scale
        A multiplier of M for each class.
    seed
        The same seed gives the same intervals.

    Returns
    -------
    VPA
        ``N`` (fish that reach a class each year) and ``F`` by class, up to the terminal one;
        ``table`` has them with intervals. ``estimate`` has ``mean_F``, ``mean_E`` and ``recruits``.
        ``tables["sensitivity"]`` halves and doubles M and the terminal F.

    Examples
    --------
    Pauly's (1987) Table 4:

    >>> growth = lfbayes.Growth(Linf=130, K=0.1)
    >>> found = lfbayes.vpa.by_length(lfbayes.example("hake"), growth, m=0.28, terminal_f=0.28)
    >>> found.F[:4].round(4)
    array([0.0421, 0.4076, 1.1588, 0.6931])
    """
    require_flag(plus_group=plus_group)
    require_frequencies(catch)
    require_choice(argument("method"), method, ("baranov", "jones"))
    curves = growth_draws(growth)
    curve = curves.point
    count = len(curves.draws.K) if curves.varies else draw_count(m, terminal_f)
    require_room(len(catch.midpoints), count)
    M = quantity("M", m, count, seed)
    terminal_F = quantity("F", terminal_f, count, seed)
    inputs = {
        "growth": Uncertain(curve, jax.tree.map(lambda x: resized(x, count), curves.draws)),
        "M": M,
        "terminal_F": terminal_F,
    }
    if weight is not None:
        inputs["weight"], _ = weight_draws(weight, count)

    yearly, warnings = _yearly_catch(catch)
    last, terminal_warnings = _terminal_class(catch.edges, yearly, curve.Linf)
    edges = catch.edges[: last + 2]
    values = np.append(yearly[:last], yearly[last:].sum())
    m_scale = checked_m_scale(m_scale, catch.midpoints.shape)[: len(values)]
    if not plus_group and (catch.plus_group or edges[-1] >= curve.Linf):
        plus_group = True
        text = (
            "The last class reaches Linf or is marked as a plus group, so it holds all longer fish "
            "although no plus group was asked for."
        )
        warnings.append(caution("option_unused", text))
    fixed = (edges, values, m_scale, plus_group)

    analyse = _length_analysis(method)
    found = propagate(analyse, inputs, *fixed)
    warnings += terminal_warnings + slips(catch)
    warnings += _class_warnings(edges, curve, M.point * m_scale)
    warnings.append(assumptions_warning(M=M, terminal_F=terminal_F))
    return VPA(
        title="Length-based VPA" if method == "baranov" else "Jones's cohort analysis",
        unit=catch.unit,
        warnings=tuple(warnings),
        settings={
            "Linf": curve.Linf,
            "K": curve.K,
            "M": M.point,
            "terminal_F": terminal_F.point,
            "method": method,
            "plus_group": plus_group,
            "seed": seed,
        },
        details={"sensitivity": sensitivity(analyse, inputs, *fixed)},
        **vpa_fields(found, {"length": (edges[:-1] + edges[1:]) / 2, "catch": values}),
    )


@cache
def _length_analysis(method: Literal["baranov", "jones"]) -> Callable[..., Outputs]:
    """One draw's VPA. It is cached so that each variant compiles once."""

    def analyse(
        draw: Draw, edges: Array, catch: Array, m_scale: Array, plus_group: Array
    ) -> Outputs:
        M = draw["M"] * m_scale
        cohort = kernels.vpa_by_length(
            draw["growth"],
            edges,
            catch,
            M,
            draw["terminal_F"],
            plus_group=plus_group,
            method=method,
        )
        weight = None
        if "weight" in draw:
            a, b = draw["weight"]
            weight = a * ((edges[:-1] + edges[1:]) / 2) ** b
        return outputs(cohort, M, weight, recruits=cohort.N[0])

    return analyse


def _yearly_catch(data: LengthFrequencies) -> tuple[Floats, list[ResultWarning]]:
    """The catch of each class in an average year."""
    catch = data.counts.sum(axis=0)
    if data.dates is None or len(data.dates) < 2:
        return catch, []
    gaps = np.diff(data.times)
    usual_gap = min(np.median(gaps), 1)
    unsampled = np.floor(gaps - usual_gap / 2).clip(min=0).sum()  # whole years
    years = np.round(12 * (gaps.sum() + usual_gap - unsampled)) / 12
    calendar = data.times // 1
    if usual_gap > YEARLY_GAP and len(np.unique(calendar)) == len(calendar):
        years = len(calendar)
        unsampled = np.ptp(calendar) + 1 - years
    text = f"The catches cover {years:.3g} years and were put on a yearly basis."
    if unsampled:
        text += f" Years with no sample ({unsampled:.0f}) were left out of that average."
    if years % 1:
        warning = caution("catch_of_part_year", text + " Part of a year is no steady state.")
    else:
        warning = note("catch_made_yearly", text)
    return catch / years, [warning]


def _terminal_class(edges: Floats, catch: Floats, Linf: float) -> tuple[int, list[ResultWarning]]:
    """Where the VPA starts: the last class with a catch, or the one that reaches Linf."""
    warnings = []
    last = int(np.flatnonzero(catch)[-1])
    if last < len(catch) - 1:
        warnings.append(
            note(
                "empty_top_classes",
                f"The classes above {edges[last + 1]:g} have no catch, so the VPA starts below "
                "them.",
            )
        )
    if edges[last] >= Linf:
        last = int((edges[1:] < Linf).sum())
        warnings.append(
            note(
                "plus_group_at_linf",
                f"Fish longer than Linf ({Linf:.4g}) have no age, so all from {edges[last]:g} up "
                "form the plus group.",
            )
        )
    if last < 1:
        raise InputError(
            f"fewer than two classes with a catch start below Linf ({Linf:.4g}). Check Linf and "
            "its unit."
        )
    return last, warnings


def _class_warnings(edges: Floats, growth: Curve, M: Floats) -> list[ResultWarning]:
    """Whether any class lasts too long, or the last one starts too near Linf."""
    warnings = []
    too_long = M[:-1] * np.diff(relative_age(growth, edges[:-1])) > MOST_M_DT
    if too_long.any():
        warnings.append(
            caution(
                "long_time_in_class",
                f"M times the time in a class exceeds {MOST_M_DT} from length "
                f"{edges[too_long.argmax()]:g}, so results there are rough. Use narrower classes, "
                "or start the plus group lower.",
            )
        )
    last_start = edges[-2]
    if last_start > HIGHEST_LAST_CLASS * growth.Linf:
        how = either(python="catch.with_plus_group", command="--plus-group")
        warnings.append(
            caution(
                "last_class_near_linf",
                f"The last class starts at {last_start:g}, above {HIGHEST_LAST_CLASS:.0%} of Linf, "
                "where length says little about age and F is unreliable. Start the plus group "
                f"lower ({how}).",
            )
        )
    return warnings
