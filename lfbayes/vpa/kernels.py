"""Virtual population analysis: from the catches back to the numbers that must have been there."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from lfbayes.core.growth import Curve, Field, clock, relative_age, time_on_clock
from lfbayes.core.roots import implicit_root
from lfbayes.core.slicing import fish_below, length_if_born

STEPS = ("baranov", "pope", "jones")
NEWTON_STEPS = 6


class Stock(NamedTuple):
    """Numbers at the start of each interval, F, and mean numbers times the duration.

    ``catch = F * standing``. All are 0 where no catch, now or later, says anything.
    """

    N: Array
    F: Array
    standing: Array


def baranov_catch(N: Field, F: Field, M: Field, dt: Field = 1.0) -> Array:
    """The catch from ``N`` fish in a time ``dt`` (Baranov 1918)."""
    return -N * F / (F + M) * jnp.expm1(-(F + M) * dt)


def step_back(catch: Field, after: Field, M: Field, dt: Field, step: str = "baranov") -> Stock:
    """One interval, given the survivors ``after`` it: exactly, or by Pope's or Jones's shortcut."""
    half = jnp.exp(M * dt / 2)
    N = (after * half + catch) * half
    F = jnp.log1p(catch / (after * half)) / dt
    if step == "jones":
        F = M * catch / (N - after - catch)
    elif step == "baranov":
        F = _solve_baranov(F, catch / after, M, dt)
        N = after * jnp.exp((F + M) * dt)
    return Stock(N, F, (N - after) / (F + M))


def _solve_baranov(F: Array, ratio: Field, M: Field, dt: Field) -> Array:
    """The F at which the catch is ``ratio`` times the survivors, by Newton's method from ``F``."""

    def excess(F: Array) -> Array:
        Z = F + M
        return F / Z * jnp.expm1(Z * dt) - ratio

    def newton_step(_: int, F: Array) -> Array:
        Z = F + M
        grown = jnp.expm1(Z * dt)
        slope = M / Z**2 * grown + F / Z * dt * (grown + 1)
        return jax.lax.stop_gradient(F - excess(F) / slope)

    root = jax.lax.fori_loop(0, NEWTON_STEPS + 1, newton_step, jax.lax.stop_gradient(F))
    return implicit_root(excess, root)


def terminal(catch: Field, F: Field, M: Field, dt: Field, plus_group: Field) -> Stock:
    """An interval whose F is guessed. A plus group is fished until none are left."""
    standing = catch / F
    return Stock(
        standing * (F + M) / jnp.where(plus_group, 1, -jnp.expm1(-(F + M) * dt)),
        F * (catch > 0),
        standing,
    )


def _earlier(
    catch: Field, after: Field, M: Field, dt: Field, guess: Field, plus: Field, step: str
) -> Stock:
    """A step back; or, where no survivors are known, a fresh start from the guessed F."""
    known = after > 0
    back, fresh = (
        step_back(catch, jnp.where(known, after, 1 + catch), M, dt, step),
        terminal(catch, guess, M, dt, plus),
    )
    return jax.tree.map(lambda a, b: jnp.where(known, a, b), back, fresh)


def cohort(
    catch: Field,
    M: Field,
    dt: Field,
    terminal_F: Field,
    plus_group: Field = False,
    step: str = "baranov",
) -> Stock:
    """VPA I of one cohort, the youngest first. It starts at the last positive catch."""

    def back(after: Array, interval: tuple[Array, ...]) -> tuple[Array, Stock]:
        caught, deaths, duration = interval
        stock = _earlier(caught, after, deaths, duration, terminal_F, plus_group, step)
        return stock.N, stock

    intervals = tuple(jnp.broadcast_arrays(1.0 * catch, M, dt))
    return jax.lax.scan(back, jnp.zeros_like(intervals[0][0]), intervals, reverse=True)[1]


def by_length(
    growth: Curve,
    edges: Field,
    catch: Field,
    M: Field,
    terminal_F: Field,
    plus_group: Field = True,
    step: str = "baranov",
) -> Stock:
    """VPA II (Jones 1981; Pauly 1987). Classes from the one that reaches Linf form a plus group."""
    aged = edges[1:] < growth.Linf
    dt = jnp.diff(relative_age(growth, jnp.where(edges < growth.Linf, edges, growth.Linf / 2)))
    beyond = jnp.sum(jnp.where(aged, 0, catch))
    merged = jnp.where(aged, catch, beyond * (jnp.arange(len(catch)) == aged.sum()))
    return cohort(merged, M, jnp.where(aged, dt, 1), terminal_F, plus_group | (beyond > 0), step)


def by_year(
    catch: Field,
    M: Field,
    last_F: Field,
    oldest_F: Field = None,
    dt: float = 1.0,
    plus_group: bool = False,
    step: str = "baranov",
) -> Stock:
    """VPA I down the diagonals of a table (years, ages).

    ``last_F`` is F by age in the last year. ``oldest_F`` is F at the oldest age in the others;
    if None it equals the next younger age's. With ``plus_group`` the oldest cell of each diagonal
    holds all that the cohort will ever yield.
    """
    M, last_F = jnp.broadcast_to(M, catch.shape), jnp.broadcast_to(last_F, catch.shape[1:])

    def back(later: Array, year: tuple[Array, Array, Array]) -> tuple[Array, Stock]:
        caught, deaths, is_last = year
        young = _earlier(caught[:-1], later[1:], deaths[:-1], dt, last_F[:-1], False, step)
        guess = (
            jnp.where(young.F[-1] > 0, young.F[-1], last_F[-1]) if oldest_F is None else oldest_F
        )
        old = terminal(
            caught[-1], jnp.where(is_last, last_F[-1], guess), deaths[-1], dt, plus_group
        )
        stock = jax.tree.map(jnp.append, young, old)
        return stock.N, stock

    years = (1.0 * catch, M, jnp.arange(len(catch)) == len(catch) - 1)
    return jax.lax.scan(back, jnp.zeros_like(years[0][0]), years, reverse=True)[1]


def age_table(
    catch: Field,
    M: Field,
    last_F: Field,
    oldest_F: Field,
    plus_group: bool,
    step: str = "baranov",
    dt: float = 1.0,
) -> Stock:
    """`by_year`, where a plus group is a last column of all older ages, with the F next to it."""
    if not plus_group:
        return by_year(catch, M, last_F, oldest_F, dt, step=step)
    M = jnp.broadcast_to(M, catch.shape)
    true = by_year(catch[:, :-1], M[:, :-1], last_F[:-1], oldest_F, dt, step=step)
    guess = jnp.where(true.F[:, -1] > 0, true.F[:, -1], last_F[-1])
    lumped = terminal(catch[:, -1], guess, M[:, -1], dt, False)
    return jax.tree.map(lambda a, b: jnp.column_stack([a, b]), true, lumped)


class Monthly(NamedTuple):
    """VPA III: by month and age in months, by month and length class, and by month of birth."""

    catch: Array
    by_age: Stock
    by_class: Stock
    recruits: Array  # of each pseudo-cohort, the oldest first; NaN if it recruits outside the data


def by_month(
    growth: Curve,
    edges: Field,
    catch: Field,
    start: Field,
    ages: Field,
    M: Field,
    terminal_F: Field,
    recruit_length: Field,
) -> Monthly:
    """VPA III (Pauly & Tsukayama 1983) on catches (months, classes) from the month at ``start``.

    Each month's births form a pseudo-cohort. ``ages`` is ``arange(n)`` months; the oldest is a
    plus group that takes all longer fish.
    """
    months = start + jnp.arange(len(catch))[:, None] / 12
    limits = jax.lax.cummax(
        length_if_born(growth, months - (ages - 1) / 12, months + 1 / 24), axis=1
    )
    top = jnp.maximum(edges[-1], limits[:, -1:] * (1 + 1e-6))
    limits = jnp.concatenate([0 * top, limits[:, 1:], top], axis=1)
    sliced = jnp.diff(fish_below(edges, catch, limits), axis=1)
    sliced = jnp.where(sliced > 1e-12 * catch.sum(), sliced, 0)
    # The plus group mixes cohorts, so each starts from its own last catch.
    stock = age_table(sliced, M, jnp.full(len(ages), terminal_F), terminal_F, True, dt=1 / 12)

    def shared_back(values: Array) -> Array:
        running = jnp.pad(jnp.cumsum(values, axis=1), ((0, 0), (1, 0)))
        return jnp.diff(jax.vmap(jnp.interp, in_axes=(None, 0, 0))(edges, limits, running), axis=1)

    N, standing = shared_back(stock.N), shared_back(stock.standing)
    by_class = Stock(
        N, jnp.where(standing > 0, catch / jnp.where(standing > 0, standing, 1), 0), standing
    )
    return Monthly(sliced, stock, by_class, _recruits(growth, stock, start, M, recruit_length))


def _recruits(growth: Curve, stock: Stock, start: Field, M: Field, length: Field) -> Array:
    months, ages = stock.N.shape
    born = jnp.arange(1 - ages, months)
    reached = 12 * (
        time_on_clock(
            growth, clock(growth, start + (born + 0.5) / 12) + relative_age(growth, length)
        )
        - start
    )
    month = jnp.floor(reached).astype(int)
    cell = jnp.clip(month, 0, months - 1), jnp.clip(month - born, 0, ages - 1)
    N = stock.N[cell] * jnp.exp(-(stock.F[cell] + M) * (reached - month) / 12)
    return jnp.where(
        (month >= 0) & (month < months) & (month - born < ages - 1) & (N > 0), N, jnp.nan
    )
