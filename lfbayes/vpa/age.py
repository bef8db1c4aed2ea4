"""VPA I: by age, for one cohort or for a table of years."""

from functools import cache
from typing import Any, Literal

import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from lfbayes.data.ages import ByAge
from lfbayes.data.frequencies import listing
from lfbayes.errors import InputError, require_choice
from lfbayes.results.draws import Quantity, Uncertain, propagate, quantity
from lfbayes.runtime.precision import in_float64
from lfbayes.vpa import kernels as core
from lfbayes.vpa.draws import draw_count, exactness, outputs, per_cell, result_parts, sensitivity
from lfbayes.vpa.result import VPA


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
    """
    require_choice("the method", method, ("baranov", "pope"))
    count = draw_count(m, terminal_f)
    caught, said = checked_catch(catch, count)
    inputs = {
        "catch": caught,
        "M": quantity("M", m, count, seed),
        "terminal_F": quantity("F", terminal_f, count, seed),
    }
    shape = caught.point.shape
    pattern = per_cell(
        "terminal_scale", 1.0 if terminal_scale is None else terminal_scale, shape[-1:]
    )
    if not pattern.all():
        raise InputError("every value of terminal_scale must be above 0.")
    fixed = (
        per_cell("m_scale", 1.0 if m_scale is None else m_scale, shape),
        pattern,
        per_cell("weights", weights, shape),
    )
    kernel = analysis(method, catch.plus_group, tied=False)
    parts = result_parts(propagate(kernel, inputs, *fixed), keys(catch, caught.point))
    if catch.years is not None:
        said.append(
            "The last years' F and N follow from the guessed terminal F. Tune to an index to "
            "estimate it."
        )
    return VPA(
        title="Age-based VPA" if method == "baranov" else "Pope's cohort analysis",
        warnings=(*said, *exactness(M=inputs["M"], terminal_F=inputs["terminal_F"])),
        settings={
            "M": inputs["M"].point,
            "terminal_F": inputs["terminal_F"].point,
            "method": method,
            "plus_group": catch.plus_group,
            "seed": seed,
        },
        details={"sensitivity": sensitivity(kernel, inputs, *fixed)},
        **parts,
    )


@cache
def analysis(step: str, plus_group: bool, tied: bool) -> Any:
    """One draw's VPA. It is cached so that each variant compiles once."""

    def kernel(draw: dict[str, Any], scale: Any, pattern: Any, weights: Any) -> Any:
        catch, M, F = draw["catch"], draw["M"] * scale, draw["terminal_F"] * pattern
        if catch.ndim == 1:
            stock = core.cohort(catch, M, 1.0, F[-1], plus_group, step)
            return outputs(stock, M, weights, stock.N[0])
        stock = core.age_table(catch, M, F, None if tied else F[-1 - plus_group], plus_group, step)
        found = outputs(stock, M, weights, stock.N[:, 0].sum() / (stock.N[:, 0] > 0).sum())
        found["overall"]["last_F"] = jnp.sum(catch[-1]) / stock.standing[-1].sum()
        return found

    return kernel


def keys(catch: ByAge, values: Any) -> dict[str, Any]:
    """The columns that say which cell a row of the result is."""
    return ({} if catch.years is None else {"year": catch.years[:, None]}) | {
        "age": catch.ages,
        "catch": values,
    }


def checked_catch(catch: ByAge, count: int) -> tuple[Uncertain, list[str]]:
    """The catches and their draws, if cohorts can be followed through them, and any warnings."""
    if (
        not isinstance(catch, ByAge)
        or catch.ages is None
        or len(catch.ages) < 2 + catch.plus_group * (catch.years is not None)
    ):
        raise InputError(
            "a VPA by age needs catches at two or more true ages, as from read_by_age."
        )
    for name, axis in (("years", catch.years), ("ages", catch.ages)):
        if axis is not None and (gaps := np.setdiff1d(np.arange(axis[0], axis[-1]), axis)).size:
            raise InputError(
                f"the catches skip the {name} {listing(gaps)}, so cohorts cannot be followed. "
                "Fill them in."
            )
    values, said = np.nan_to_num(catch.values), []
    if not values.any():
        raise InputError("every catch is 0. Check that this is the right table.")
    if np.isnan(catch.values).any():
        said.append(f"{np.isnan(catch.values).sum()} blank catches count as 0.")
    ends = (
        values[0, -1:]
        if catch.years is None
        else np.append(values[-1], values[:, -1 - catch.plus_group])
    )
    if not ends.all():
        said.append(
            "A terminal catch of 0 says nothing, so such a cohort starts at its last positive "
            "catch, and its later cells are left empty."
        )
    values = values[0] if catch.years is None else values
    draws = values[None] if catch.draws is None else catch.draws.reshape(-1, *values.shape)
    return Uncertain(values, draws[np.arange(count) % len(draws)]), said
