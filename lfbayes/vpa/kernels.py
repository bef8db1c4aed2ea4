"""Virtual population analysis: from the catches back to the numbers that must have been there.

The link models at the end say what an index should show, given N and F (Lassen & Medley 2001).
"""

from typing import Annotated, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.core.growth import (
    Curve,
    clock,
    fish_below,
    length_if_born,
    relative_age,
    time_on_clock,
)
from lfbayes.core.roots import implicit_root
from lfbayes.errors import InputError, require_choice

type CatchEquation = Literal["baranov", "pope", "jones"]

NEWTON_STEPS = 7  # from Pope's F, which is already close to Baranov's
TOP_MARGIN = 1e-6  # keeps the oldest pseudo-cohort's range of lengths from being empty
ROUNDING_SHARE = 1e-12  # of the whole catch; a slice that holds less is rounding error
INSTANT = 1e-8  # with Z times the duration under this, a survey sees no deaths


class Abundance(NamedTuple):
    """What a VPA finds in each class, or at each age. All are 0 beyond the last catch.

    Attributes
    ----------
    N
        The fish that enter it.
    F
        Fishing mortality per year.
    standing
        The mean numbers times the years spent in it, so that ``catch = F * standing``.
    """

    N: Array
    F: Array
    standing: Array


def baranov_catch(N: Array, F: Array, M: Numbers, dt: Numbers = 1.0) -> Array:
    """The catch from ``N`` fish in a time ``dt`` (Baranov 1918)."""
    return -N * F / (F + M) * jnp.expm1(-(F + M) * dt)


def step_back(
    catch: Array, survivors: Array, M: Array, dt: Numbers, equation: CatchEquation = "baranov"
) -> Abundance:
    """One interval, given its survivors: exactly, or by Pope's or Jones's approximation."""
    half_step = jnp.exp(M * dt / 2)  # undoes the natural deaths of half the interval
    N = (survivors * half_step + catch) * half_step
    F = jnp.log1p(catch / (survivors * half_step)) / dt
    if equation == "jones":
        F = M * catch / (N - survivors - catch)
    elif equation == "baranov":
        F = _solve_baranov(F, catch / survivors, M, dt)
        N = survivors * jnp.exp((F + M) * dt)
    return Abundance(N, F, (N - survivors) / (F + M))


def _solve_baranov(start: Array, ratio: Array, M: Array, dt: Numbers) -> Array:
    """The F at which the catch is ``ratio`` times the survivors, by Newton's method."""

    def excess(F: Array) -> Array:
        Z = F + M
        return F / Z * jnp.expm1(Z * dt) - ratio

    def newton_step(_: int, F: Array) -> Array:
        Z = F + M
        deaths_per_survivor = jnp.expm1(Z * dt)
        grad = M / Z**2 * deaths_per_survivor + F / Z * dt * (deaths_per_survivor + 1)
        return jax.lax.stop_gradient(F - excess(F) / grad)

    root = jax.lax.fori_loop(0, NEWTON_STEPS, newton_step, jax.lax.stop_gradient(start))
    return implicit_root(excess, root)


def terminal(
    catch: AnyArray, F: Numbers, M: Array, dt: Numbers, plus_group: bool | Array
) -> Abundance:
    """An interval whose F is guessed. A plus group is fished until none are left."""
    standing = jnp.divide(catch, F)
    dying_share = jnp.where(plus_group, 1, -jnp.expm1(-(F + M) * dt))
    return Abundance(standing * (F + M) / dying_share, jnp.where(catch > 0, F, 0), standing)


def _step_back_or_restart(
    catch: Array,
    survivors: Array,
    M: Array,
    dt: Numbers,
    terminal_F: Numbers,
    plus_group: bool | Array,
    equation: CatchEquation,
) -> Abundance:
    """A step back; or, where no survivors are known, a fresh start from the terminal F."""
    known = survivors > 0
    safe_survivors = jnp.where(known, survivors, 1 + catch)  # keeps the unused branch finite
    stepped = step_back(catch, safe_survivors, M, dt, equation)
    restarted = terminal(catch, terminal_F, M, dt, plus_group)
    return jax.tree.map(lambda a, b: jnp.where(known, a, b), stepped, restarted)


@jax.jit(static_argnames="equation")
def one_cohort(
    catch: Array,
    M: Numbers,
    dt: Numbers,
    terminal_F: Numbers,
    plus_group: bool | Array = False,
    equation: CatchEquation = "baranov",
) -> Abundance:
    """VPA I of one cohort, the youngest first. It starts at the last positive catch."""

    def earlier(survivors: Array, interval: tuple[Array, ...]) -> tuple[Array, Abundance]:
        catch, M, dt = interval
        found = _step_back_or_restart(catch, survivors, M, dt, terminal_F, plus_group, equation)
        return found.N, found

    catch, M, durations = jnp.broadcast_arrays(1.0 * catch, M, dt)
    no_survivors = jnp.zeros_like(catch[0])
    _, abundance = jax.lax.scan(earlier, no_survivors, (catch, M, durations), reverse=True)
    return abundance


def vpa_by_length(
    growth: Curve,
    edges: AnyArray,
    catch: AnyArray,
    M: Numbers,
    terminal_F: Numbers,
    *,
    plus_group: bool | Array = True,
    method: Literal["baranov", "jones"] = "baranov",
) -> Abundance:
    """Numbers and F by length in a steady state (Jones 1981; Pauly 1987).

    It starts from the last class with a catch. A class that reaches Linf takes the catch of all
    longer ones, as a plus group.

    Parameters
    ----------
    growth
        Any curve, with one value in each field. Its season plays no part.
    edges : array (classes + 1,)
        In the unit of Linf.
    catch : array (classes,)
        The fish caught in a year.
    M
        Natural mortality per year: one number, or one for each class.
    terminal_F
        F per year in the class that it starts from.
    plus_group
        Whether that class holds all longer fish.
    method
        The exact catch equation, or Jones's approximation. Under ``jax.jit`` it is static.

    Returns
    -------
    Abundance
        ``N`` and ``F`` by class.
    """
    require_choice("the method", method, ("baranov", "jones"))
    edges = jnp.asarray(edges, dtype=float)
    catch = jnp.asarray(catch, dtype=float)
    if catch.ndim != 1 or edges.shape != (catch.size + 1,):
        raise InputError("give one catch for each class, and one more edge than there are classes.")
    has_age = edges[1:] < growth.Linf
    safe_edges = jnp.where(edges < growth.Linf, edges, growth.Linf / 2)
    has_width = edges[1:] > edges[:-1]  # padding has none
    dt = jnp.where(has_age & has_width, jnp.diff(relative_age(growth, safe_edges)), 1)
    catch_beyond = jnp.sum(jnp.where(has_age, 0, catch))
    reaches_Linf = jnp.arange(len(catch)) == has_age.sum()
    merged = jnp.where(has_age, catch, catch_beyond * reaches_Linf)
    plus_group = plus_group | (catch_beyond > 0)
    return one_cohort(merged, jnp.asarray(M), dt, terminal_F, plus_group, method)


@jax.jit(static_argnames="equation")
def by_year(
    catch: Annotated[AnyArray, "years ages"],
    M: Array,
    last_F: Array,
    oldest_F: Array | None = None,
    dt: float = 1.0,
    equation: CatchEquation = "baranov",
) -> Abundance:
    """VPA I down the diagonals of a table of true ages.

    ``last_F`` is F by age in the last year. ``oldest_F`` is F at the oldest age in the others;
    if None it equals the next younger age's.
    """
    M = jnp.broadcast_to(M, catch.shape)
    last_F = jnp.broadcast_to(last_F, catch.shape[1:])

    def earlier(next_N: Array, year: tuple[Array, Array, Array]) -> tuple[Array, Abundance]:
        catch, M, is_last = year
        younger = _step_back_or_restart(
            catch[:-1], next_N[1:], M[:-1], dt, last_F[:-1], False, equation
        )
        if oldest_F is None:
            guess = jnp.where(younger.F[-1] > 0, younger.F[-1], last_F[-1])
        else:
            guess = oldest_F
        oldest = terminal(catch[-1], jnp.where(is_last, last_F[-1], guess), M[-1], dt, False)
        found = jax.tree.map(jnp.append, younger, oldest)
        return found.N, found

    catch = 1.0 * jnp.asarray(catch)
    is_last = jnp.arange(len(catch)) == len(catch) - 1
    no_survivors = jnp.zeros_like(catch[0])
    _, abundance = jax.lax.scan(earlier, no_survivors, (catch, M, is_last), reverse=True)
    return abundance


def vpa_by_age(
    catch: AnyArray,
    M: Numbers,
    terminal_F: Numbers,
    *,
    plus_group: bool = False,
    method: Literal["baranov", "pope"] = "baranov",
    dt: float = 1.0,
    tie_oldest_F: bool = False,
) -> Abundance:
    """Numbers and F by age (Gulland 1965; Pope 1972). Each cohort starts from its last catch.

    Under ``jax.jit``, ``plus_group``, ``method`` and ``tie_oldest_F`` are static.

    Parameters
    ----------
    catch : array (ages,) or (years, ages)
        The fish caught from one cohort, or from all in each year.
    M
        Natural mortality per year: a number, or an array that broadcasts to the catch.
    terminal_F
        F per year at the oldest age and in the last year: one number, or one for each age.
    plus_group
        Whether the last age holds all older fish. In a table it has the F of the age before it.
    method
        The exact catch equation, or Pope's approximation.
    dt
        The years from one age, and one row, to the next.
    tie_oldest_F
        Whether, before the last year, the oldest true age has the F of the age before it.

    Returns
    -------
    Abundance
        ``N`` and ``F``, in the shape of the catch.
    """
    require_choice("the method", method, ("baranov", "pope"))
    catch = jnp.asarray(catch, dtype=float)
    M = jnp.broadcast_to(jnp.asarray(M), catch.shape)
    last_F = jnp.broadcast_to(jnp.asarray(terminal_F, dtype=float), catch.shape[-1:])
    if catch.ndim == 1:
        return one_cohort(catch, M, dt, last_F[-1], plus_group, method)
    oldest_F = None if tie_oldest_F else last_F[-2 if plus_group else -1]
    if not plus_group:
        return by_year(catch, M, last_F, oldest_F, dt, method)
    true_ages = by_year(catch[:, :-1], M[:, :-1], last_F[:-1], oldest_F, dt, method)
    plus_F = jnp.where(true_ages.F[:, -1] > 0, true_ages.F[:, -1], last_F[-1])
    older = terminal(catch[:, -1], plus_F, M[:, -1], dt, False)
    return jax.tree.map(lambda a, b: jnp.column_stack([a, b]), true_ages, older)


def pseudo_cohorts(
    growth: Curve,
    edges: Array,
    catch: Annotated[Array, "months classes"],
    start: Array,
    ages: Array,
    M: Array,
    terminal_F: Array,
    recruit_length: Array,
) -> tuple[Abundance, Array]:
    """VPA III (Pauly & Tsukayama 1983) on catches from the month that begins at ``start`` (years).

    Each month's births form a pseudo-cohort. ``ages`` is ``arange(n)`` months; the oldest is a
    plus group that takes all longer fish. Returns the abundance by month and class, and the
    recruits of each pseudo-cohort, the oldest first: NaN if it recruits outside the data.
    """
    limits = _cohort_limits(growth, start + jnp.arange(len(catch)) / 12, ages, edges[-1])
    sliced = jnp.diff(fish_below(edges, catch, limits), axis=1)
    sliced = jnp.where(sliced > ROUNDING_SHARE * catch.sum(), sliced, 0)
    # The plus group mixes cohorts, so each starts from its own last catch.
    by_age = vpa_by_age(sliced, M, terminal_F, plus_group=True, dt=1 / 12)

    def to_classes(values: Array) -> Array:
        cumulative = jnp.pad(jnp.cumsum(values, axis=1), ((0, 0), (1, 0)))
        below_edges = jax.vmap(jnp.interp, in_axes=(None, 0, 0))(edges, limits, cumulative)
        return jnp.diff(below_edges, axis=1)

    N = to_classes(by_age.N)
    standing = to_classes(by_age.standing)
    F = jnp.where(standing > 0, catch / jnp.where(standing > 0, standing, 1), 0)
    return Abundance(N, F, standing), _recruits(growth, by_age, start, M, recruit_length)


def _cohort_limits(
    growth: Curve, month_starts: Array, ages: Array, longest: Array
) -> Annotated[Array, "months ages+1"]:
    """The lengths that part the pseudo-cohorts in the middle of each month, from 0 upwards."""
    born = month_starts[:, None] - (ages - 1) / 12
    mid_month = month_starts[:, None] + 1 / 24
    limits = jax.lax.cummax(jnp.asarray(length_if_born(growth, born, mid_month)), axis=1)
    top = jnp.maximum(longest, limits[:, -1:] * (1 + TOP_MARGIN))
    return jnp.concatenate([0 * top, limits[:, 1:], top], axis=1)


def _recruits(growth: Curve, by_age: Abundance, start: Array, M: Array, length: Array) -> Array:
    """The numbers of each pseudo-cohort when it reaches ``length``. Times are in months."""
    months, ages = by_age.N.shape
    born = jnp.arange(1 - ages, months)
    reading = clock(growth, start + (born + 0.5) / 12) + relative_age(growth, length)
    reached = 12 * (time_on_clock(growth, reading) - start)
    month = jnp.floor(reached).astype(int)
    age = month - born
    cell = (jnp.clip(month, 0, months - 1), jnp.clip(age, 0, ages - 1))
    N = by_age.N[cell] * jnp.exp(-(by_age.F[cell] + M) * (reached - month) / 12)
    within_data = (month >= 0) & (month < months) & (age < ages - 1)
    return jnp.where(within_data & (N > 0), N, jnp.nan)


def mean_numbers(N: Array, Z: Array, start: Numbers, end: Numbers) -> Array:
    """The mean number alive between the fractions ``start`` and ``end`` of the year."""
    mortality = (end - start) * Z
    lasts = mortality > INSTANT
    safe = jnp.where(lasts, mortality, 1)
    return N * jnp.exp(-start * Z) * jnp.where(lasts, -jnp.expm1(-safe) / safe, 1)


def lognormal_errors(
    observed: Annotated[AnyArray, "years columns"], predicted: Array, used: Array, q_is_one: bool
) -> tuple[Array, Array]:
    """The best q of each column, and the log residuals about it."""
    log_ratio = jnp.log(jnp.where(used, observed, 1) / jnp.where(used, predicted, 1))
    log_q = log_ratio.sum(axis=0) / jnp.maximum(used.sum(axis=0), 1)
    if q_is_one:
        log_q = jnp.zeros_like(log_q)
    return jnp.exp(log_q), jnp.where(used, log_ratio - log_q, 0)


def normal_errors(
    observed: Annotated[AnyArray, "years columns"], predicted: Array, used: Array, q_is_one: bool
) -> tuple[Array, Array]:
    """The least-squares q of each column, and the residuals as shares of its mean observation."""
    observed = jnp.where(used, observed, 0)
    predicted = jnp.where(used, predicted, 0)
    q = _ratio(jnp.sum(observed * predicted, axis=0), jnp.sum(predicted**2, axis=0))
    if q_is_one:
        q = jnp.ones_like(q)
    mean = _ratio(observed.sum(axis=0), used.sum(axis=0))
    return q, _ratio(observed - q * predicted, mean)


def row_shares(values: AnyArray, used: Array) -> Array:
    """Each used value's share of those in its row; 0 for the rest."""
    kept = jnp.where(used, values, 0)
    return _ratio(kept, kept.sum(axis=1, keepdims=True))


def _ratio(top: Array, bottom: Array) -> Array:
    """``top / bottom``, where both are 0 together and the ratio is then 0."""
    return top / jnp.where(bottom > 0, bottom, 1)
