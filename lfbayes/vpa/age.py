"""VPA I: by age, for one cohort or for a table of years."""

from collections.abc import Callable
from functools import cache
from typing import Literal

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from lfbayes.arrays import Floats
from lfbayes.data.ages import ByAge
from lfbayes.data.frequencies import listing
from lfbayes.errors import InputError, require_choice
from lfbayes.results.draws import Quantity, Uncertain, propagate, quantity
from lfbayes.runtime.precision import in_float64
from lfbayes.vpa import kernels
from lfbayes.vpa.draws import (
    Draw,
    Outputs,
    assumptions_warning,
    checked_m_scale,
    draw_count,
    outputs,
    per_cell,
    sensitivity,
    vpa_fields,
)
from lfbayes.vpa.result import VPA
from lfbayes.warning import ResultWarning, caution, note


@in_float64
def by_age(
    catch: ByAge,
    *,
    m: Quantity,
    terminal_f: Quantity,
    method: Literal["baranov", "pope"] = "baranov",
    weights: ArrayLike | None = None,
    m_scale: ArrayLike | None = None,
    terminal_scale: ArrayLike | None = None,
    seed: int = 0,
) -> VPA:
    """Numbers and F by age (Gulland 1965; Pope 1972). In TropFishR: ``VPA`` on ages.

    Parameters
    ----------
    catch
        One cohort, or years by ages. Any sampling error that it carries reaches the intervals.
    m, terminal_f
        Each a number, draws, a NumPyro prior, or a result that has M or F. The terminal F serves
        the oldest age and the last year.
    method
        The exact catch equation, or Pope's approximation.
    weights
        Mean weight at age, for biomass.
    m_scale, terminal_scale
        Multipliers by age of M, and of the last year's F.

    Returns
    -------
    VPA
        ``N`` and ``F`` by age, or by year and age.
    """
    require_choice("the method", method, ("baranov", "pope"))
    count = draw_count(m, terminal_f)
    values, warnings = checked_catch(catch)
    M = quantity("M", m, count, seed)
    terminal_F = quantity("F", terminal_f, count, seed)
    inputs = {"catch": catch_draws(catch, values, count), "M": M, "terminal_F": terminal_F}

    if terminal_scale is None:
        terminal_scale = 1.0
    terminal_scale = per_cell("terminal_scale", terminal_scale, values.shape[-1:])
    if not terminal_scale.all():
        raise InputError("every value of terminal_scale must be above 0.")
    m_scale = checked_m_scale(m_scale, values.shape)
    if weights is not None:
        weights = per_cell("weights", weights, values.shape)
    fixed = (m_scale, terminal_scale, weights)

    analyse = age_analysis(method, catch.plus_group, tie_oldest_F=False)
    found = propagate(analyse, inputs, *fixed)
    if catch.years is not None:
        warnings.append(
            caution(
                "terminal_f_guessed",
                "The last years' F and N follow from the guessed terminal F. Tune to an index to "
                "estimate it.",
            )
        )
    warnings.append(assumptions_warning(M=M, terminal_F=terminal_F))
    return VPA(
        title="Age-based VPA" if method == "baranov" else "Pope's cohort analysis",
        warnings=tuple(warnings),
        settings={
            "M": M.point,
            "terminal_F": terminal_F.point,
            "method": method,
            "plus_group": catch.plus_group,
            "seed": seed,
        },
        details={"sensitivity": sensitivity(analyse, inputs, *fixed)},
        **vpa_fields(found, cell_labels(catch, values)),
    )


@cache
def age_analysis(
    equation: kernels.CatchEquation, plus_group: bool, tie_oldest_F: bool
) -> Callable[..., Outputs]:
    """One draw's VPA. It is cached so that each variant compiles once.

    With ``tie_oldest_F``, F at the oldest true age is the next younger age's, not the terminal F.
    """

    def analyse(
        draw: Draw, m_scale: Array, terminal_scale: Array, weights: Array | None
    ) -> Outputs:
        catch = draw["catch"]
        M = draw["M"] * m_scale
        last_F = draw["terminal_F"] * terminal_scale
        if catch.ndim == 1:
            cohort = kernels.one_cohort(catch, M, 1.0, last_F[-1], plus_group, equation)
            return outputs(cohort, M, weights, recruits=cohort.N[0])
        oldest_F = None if tie_oldest_F else last_F[_oldest_true_age(plus_group)]
        table = kernels.age_table(catch, M, last_F, oldest_F, plus_group, equation)
        youngest = table.N[:, 0]
        found = outputs(table, M, weights, recruits=youngest.sum() / (youngest > 0).sum())
        found.overall["last_F"] = jnp.sum(catch[-1]) / table.standing[-1].sum()
        return found

    return analyse


def cell_labels(catch: ByAge, values: Floats) -> dict[str, ArrayLike]:
    """The columns that say which cell a row of the result is, and its catch."""
    labels: dict[str, ArrayLike] = {}
    if catch.years is not None:
        labels["year"] = catch.years[:, None]
    if catch.ages is not None:
        labels["age"] = catch.ages
    labels["catch"] = values
    return labels


def checked_catch(catch: ByAge) -> tuple[Floats, list[ResultWarning]]:
    """The catches, with blanks as 0 and no axis of years for one cohort, and any warnings."""
    _require_cohorts(catch)
    values = np.nan_to_num(catch.values)
    if not values.any():
        raise InputError("every catch is 0. Check that this is the right table.")
    if catch.years is not None and (unsampled := np.isnan(catch.values).all(axis=1)).any():
        raise InputError(
            f"every catch of {listing(catch.years[unsampled])} is blank, so cohorts cannot be "
            "followed. Fill them in, with 0 if there was no fishing."
        )
    warnings = []
    if blanks := np.isnan(catch.values).sum():
        warnings.append(caution("blank_catches", f"{blanks} blank catches count as 0."))
    if catch.years is None:
        values = values[0]
        terminal_catches = values[-1:]
    else:
        terminal_catches = np.append(values[-1], values[:, _oldest_true_age(catch.plus_group)])
    if not terminal_catches.all():
        warnings.append(
            note(
                "zero_terminal_catch",
                "A terminal catch of 0 says nothing, so such a cohort starts at its last positive "
                "catch, and its later cells are left empty.",
            )
        )
    return values, warnings


def catch_draws(catch: ByAge, values: Floats, count: int) -> Uncertain:
    """The checked ``values``, with the catch's own draws gone through until there are ``count``."""
    draws = values[None] if catch.draws is None else catch.draws.reshape(-1, *values.shape)
    return Uncertain(values, draws[np.arange(count) % len(draws)])


def _require_cohorts(catch: ByAge) -> None:
    """Refuse catches through which no cohort can be followed."""
    if not isinstance(catch, ByAge) or _followed_ages(catch) < 2:
        raise InputError(
            "a VPA by age needs catches at two or more true ages, as from read_by_age."
        )
    for name, axis in (("years", catch.years), ("ages", catch.ages)):
        if axis is None:
            continue
        gaps = np.setdiff1d(np.arange(axis[0], axis[-1]), axis)
        if gaps.size:
            raise InputError(
                f"the catches skip the {name} {listing(gaps)}, so cohorts cannot be followed. "
                "Fill them in."
            )


def _followed_ages(catch: ByAge) -> int:
    """The ages that belong to single cohorts. In a table of years, a plus group mixes them."""
    if catch.ages is None:
        return 0
    if catch.plus_group and catch.years is not None:
        return len(catch.ages) - 1
    return len(catch.ages)


def _oldest_true_age(plus_group: bool) -> int:
    """Its column, counted from the end."""
    return -2 if plus_group else -1
