"""VPA I: by age, for one cohort or for a table of years."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from lfbayes.arguments import argument, either
from lfbayes.arrays import Floats, Integers
from lfbayes.data.catches import STEPS_A_YEAR, ByAge, in_steps
from lfbayes.errors import InputError, listing, require_choice
from lfbayes.parameters.keywords import either_case
from lfbayes.results.draws import Quantity, Uncertain, resized
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.vpa import draws, kernels
from lfbayes.vpa.draws import Inputs, Outputs, Variant, multipliers, outputs, per_cell, vpa_result
from lfbayes.vpa.result import VPA
from lfbayes.warning import ResultWarning, caution, note, serious


@refuses_tracers("vpa_by_age")
@either_case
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

    Each cohort is followed back from its last catch, in the ``step`` of the catches: years,
    quarters or months. M and F are per year in every case.

    Parameters
    ----------
    catch
        Fish caught from one cohort, or by year and age, as from `read_by_age`. Any sampling error
        that it carries reaches the intervals.
    m
        Natural mortality per year: a number, a 95% range ``(low, high)``, draws, a NumPyro prior,
        or a result that has M.
    terminal_f
        F per year at the oldest age and in the last period, in any of those forms.
    method
        The exact catch equation, or Pope's approximation.
    weights
        Mean weight in any unit, by age or by year and age, for the mean ``biomass`` in each step.
    m_scale
        Multipliers of M, by age or by year and age.
    terminal_scale
        Multipliers of the terminal F, by age.
    seed
        The same seed gives the same intervals.

    Returns
    -------
    VPA
        ``N`` and ``F`` are (ages,) or (years, ages), and ``table`` has them with intervals.
        ``estimate`` has ``mean_F``, ``mean_E``, ``recruits`` and, for a table of years, ``last_F``.
        ``tables["sensitivity"]`` halves and doubles M and the terminal F.

    Examples
    --------
    A cohort caught at the ages of 3, 6, 9 and 12 months:

    >>> catch = lfbayes.vpa.ByAge(
    ...     values=[120, 300, 150, 60], ages=[0.25, 0.5, 0.75, 1.0], step="quarter"
    ... )
    >>> lfbayes.vpa.by_age(catch, m=1.5, terminal_f=2.0).F.round(2)
    array([0.38, 1.77, 2.07, 2.  ])
    """
    require_choice(argument("method"), method, ("baranov", "pope"))
    values, warnings = checked_catch(catch)
    guesses = draws.draw_inputs(m, terminal_f, values.size, seed)
    inputs = guesses._replace(catch=catch_draws(catch, values, len(guesses.M.draws)))
    terminal_scale = multipliers("terminal_scale", terminal_scale, values.shape[-1:])
    m_scale = multipliers("m_scale", m_scale, values.shape)
    weights = None if weights is None else per_cell("weights", weights, values.shape)
    cohorts = 1 if catch.years is None else len(_birth_seasons(catch)[1])
    variant = Variant(method, catch.plus_group, (), STEPS_A_YEAR[catch.step], cohorts)
    if catch.years is not None and len(catch.years) == 1:
        text = (
            f"The catches cover one {catch.step}, so no cohort can be followed, and every F is "
            f"just the terminal F. Add more {catch.step}s, or use a VPA by length."
        )
        warnings.append(serious("one_period", text))
    elif catch.years is not None:
        text = f"The last {catch.step}s' F and N follow from the guessed terminal F."
        if catch.step == "year":
            text += " Tune to an index to estimate it."
        warnings.append(caution("terminal_f_guessed", text))
    return vpa_result(
        analyse_ages,
        inputs,
        (variant, m_scale, terminal_scale, weights),
        cell_labels(catch, values),
        title="Age-based VPA" if method == "baranov" else "Pope's cohort analysis",
        warnings=warnings,
        settings={
            "method": method,
            "plus_group": catch.plus_group,
            "step": catch.step,
            "seed": seed,
        },
    )


def analyse_ages(
    draw: Inputs, variant: Variant, m_scale: Array, terminal_scale: Array, weights: Array | None
) -> Outputs:
    """One draw's VPA."""
    M = draw.M * m_scale
    if weights is not None:  # the standing stock is mean numbers times the step
        weights = weights * variant.steps_a_year
    table = kernels.vpa_by_age(
        draw.catch,
        M,
        draw.terminal_F * terminal_scale,
        plus_group=variant.plus_group,
        method=variant.method,
        dt=1 / variant.steps_a_year,
        tie_oldest_F=bool(variant.F_sites),
    )
    if draw.catch.ndim == 1:
        return outputs(table, M, weights, recruits=table.N[0])
    youngest = table.N[:, 0]
    recruits = variant.cohorts_a_year * youngest.sum() / (youngest > 0).sum()
    found = outputs(table, M, weights, recruits)
    last_year = slice(-variant.steps_a_year, None)
    found.overall["last_F"] = draw.catch[last_year].sum() / table.standing[last_year].sum()
    return found


def cell_labels(catch: ByAge, values: Floats) -> dict[str, Floats]:
    """The columns that say which cell a row of the result is, and its catch."""
    labels = {"age": np.asarray(catch.ages), "catch": values}
    return labels if catch.years is None else {"year": catch.years[:, None]} | labels


def checked_catch(catch: ByAge) -> tuple[Floats, list[ResultWarning]]:
    """The catches, with blanks as 0 and no axis of years for one cohort, and any warnings."""
    _require_cohorts(catch)
    values = np.nan_to_num(catch.values)
    if not values.any():
        raise InputError("every catch is 0. Check that this is the right table.")
    if catch.years is not None and (unsampled := np.isnan(catch.values).all(axis=1)).any():
        raise InputError(
            f"every catch of {_listed(catch.years[unsampled])} is blank, so cohorts cannot be "
            "followed. Fill them in, with 0 if there was no fishing."
        )
    warnings = []
    if blanks := np.isnan(catch.values).sum():
        warnings.append(caution("blank_catches", f"Blank catches ({blanks}) count as 0."))
    if catch.years is None:
        values = values[0]
        terminal_catches = values[-1:]
    else:
        could_exist = np.isin(*_birth_seasons(catch))
        terminal = np.zeros(values.shape, dtype=bool)
        terminal[-1] = terminal[:, _followed_ages(catch) - 1] = True
        terminal_catches = values[terminal & could_exist]
        warnings += _table_warnings(catch, values)
    if not terminal_catches.all():
        text = (
            "A terminal catch of 0 says nothing, so such a cohort starts at its last positive "
            "catch, and its later cells are left empty."
        )
        warnings.append(note("zero_terminal_catch", text))
    return values, warnings


def _table_warnings(catch: ByAge, values: Floats) -> Iterator[ResultWarning]:
    """Signs that a table of years is not what a VPA takes it for."""
    totals = values.sum(axis=1)
    if len(totals) > 2 and any(np.allclose(totals, whole, rtol=0.01) for whole in (1, 100)):
        yield serious(
            "catch_is_shares",
            "Each period's catches add up to the same whole, so they seem to be shares. A VPA "
            "needs numbers of fish. Multiply them by the number caught in each period.",
        )
    by_age = values.sum(axis=0)
    rises_again = by_age[-2] < by_age[-1] and by_age[-2] < by_age[:-1].max()
    if rises_again and not catch.plus_group and catch.step == "year":
        oldest = np.asarray(catch.ages)[-1]
        how = either(python=", or give the ByAge plus_group=True", command="")
        yield caution(
            "plus_group_unmarked",
            f"The catch rises again at the last age. If that age holds all older fish, F is too "
            f"low here: head it {oldest}+{how}.",
        )


def catch_draws(catch: ByAge, values: Floats, count: int) -> Uncertain:
    """The checked ``values``, with the catch's own draws repeated or thinned to ``count``."""
    own = values[None] if catch.draws is None else catch.draws.reshape(-1, *values.shape)
    return Uncertain(values, resized(own, count))


def _require_cohorts(catch: ByAge) -> None:
    """Refuse catches through which no cohort can be followed."""
    if not isinstance(catch, ByAge) or _followed_ages(catch) < 2:
        raise InputError(
            "a VPA by age needs catches at two or more true ages"
            + either(python=", as from read_by_age.", command=". Check the table.")
        )
    for name, axis in ((f"{catch.step}s", catch.years), ("ages", catch.ages)):
        if axis is None:
            continue
        steps = in_steps(axis, catch.step)
        gaps = np.setdiff1d(np.arange(steps[0], steps[-1]), steps) / STEPS_A_YEAR[catch.step]
        if gaps.size:
            raise InputError(
                f"the catches skip the {name} {_listed(gaps)}, so cohorts cannot be followed. "
                "Fill them in."
            )


def _listed(years: Floats) -> str:
    return listing([f"{year:g}" for year in years])


def _birth_seasons(catch: ByAge) -> tuple[Integers, Integers]:
    """The step of the year in which each cell's fish were born, and those that gave a cohort."""
    assert catch.years is not None and catch.ages is not None
    born = in_steps(catch.years[:, None] - catch.ages, catch.step) % STEPS_A_YEAR[catch.step]
    true_ages = slice(_followed_ages(catch))
    return born, np.unique(born[:, true_ages][catch.values[:, true_ages] > 0])


def _followed_ages(catch: ByAge) -> int:
    """The ages that belong to single cohorts. In a table of years, a plus group mixes them."""
    if catch.ages is None:
        return 0
    return len(catch.ages) - (catch.plus_group and catch.years is not None)
