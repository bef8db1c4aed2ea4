"""Back-calculation of length from hard parts (Francis 1990; Vigliola & Meekan 2009).

``f`` is mean radius given length, and ``g`` mean length given radius. Neither inverts the other.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from lfbayes.core.growth import Field
from lfbayes.core.roots import falling_root


class Mark(NamedTuple):
    """Mark ``i`` of radius ``Si``, on a fish of length ``Lc``, radius ``Sc`` and age ``Ac``."""

    Lc: Field
    Sc: Field
    Ac: Field
    Si: Field
    i: Field

    @property
    def rho(self) -> Field:
        return self.Si / self.Sc


class Relation(NamedTuple):
    """A body-scale curve ``mean(x, age, *coefficients)``, and a start from the log-log line."""

    hypothesis: str  # "sph" regresses radius on length, and "bph" length on radius
    names: tuple[str, ...]
    mean: Callable[..., Field]
    start: Callable[[Field, Field], tuple[Field, ...]] | None = (
        None  # zeros will do if it is linear
    )


def _polynomial(x: Field, age: Field, *coefficients: Field) -> Field:
    return sum(c * x**power for power, c in enumerate(coefficients))


def _power(x: Field, age: Field, factor: Field, exponent: Field) -> Field:
    return factor * x**exponent


def _with_age(x: Field, age: Field, a: Field, b: Field, c: Field) -> Field:
    return a + b * x + c * age


RELATIONS = {
    "sph_linear": Relation("sph", ("a", "b"), _polynomial),
    "bph_linear": Relation("bph", ("c", "d"), _polynomial),
    "sph_power": Relation("sph", ("p", "q"), _power, lambda p, q: (p, q)),
    "bph_power": Relation("bph", ("u", "v"), _power, lambda u, v: (u, v)),
    "sph_allometric": Relation(
        "sph",
        ("w", "u", "v"),
        lambda L, _, w, u, v: ((L - w) / u) ** (1 / v),
        lambda p, q: (0.0, p ** (-1 / q), 1 / q),
    ),
    "bph_allometric": Relation(
        "bph", ("w", "u", "v"), lambda S, _, w, u, v: w + u * S**v, lambda u, v: (0.0, u, v)
    ),
    "sph_quadratic": Relation("sph", ("f0", "f1", "f2"), _polynomial),
    "bph_quadratic": Relation("bph", ("g0", "g1", "g2"), _polynomial),
    "bph_cubic": Relation("bph", ("g0", "g1", "g2", "g3"), _polynomial),
    "sph_exponential": Relation("sph", ("f0", "f1"), lambda L, _, f0, f1: f0 + f1 * jnp.log(L)),
    "bph_exponential": Relation(
        "bph",
        ("g0", "g1"),
        lambda S, _, g0, g1: jnp.exp(g0 + g1 * S),
        lambda u, v: (jnp.log(u), 0.0),
    ),
    "sph_age": Relation("sph", ("f0", "f1", "f2"), _with_age),
    "bph_age": Relation("bph", ("g0", "g1", "g2"), _with_age),
}


def _quadratic(m: Mark, k: Field, f0: Field, f1: Field, f2: Field) -> Field:
    return (
        2 * (k - f0) / (f1 + jnp.sqrt(f1**2 + 4 * f2 * (k - f0)))
    )  # the root on the rising branch


# The length at which f equals k, where there is a formula for it.
_INVERSES: dict[Relation, Callable[..., Field]] = {
    RELATIONS["sph_linear"]: lambda m, k, a, b: (k - a) / b,
    RELATIONS["sph_power"]: lambda m, k, p, q: m.Lc * m.rho ** (1 / q),
    RELATIONS["sph_allometric"]: lambda m, k, w, u, v: w + (m.Lc - w) * m.rho**v,
    RELATIONS["sph_quadratic"]: _quadratic,
    RELATIONS["sph_exponential"]: lambda m, k, f0, f1: jnp.exp((k - f0) / f1),
    RELATIONS["sph_age"]: lambda m, k, f0, f1, f2: (k - f0 - f2 * m.i) / f1,
}


def proportional(relation: Relation, m: Mark, *coefficients: Field) -> Array:
    """The length at a mark under the relation's hypothesis; NaN if there is none."""
    if relation.hypothesis == "bph":
        return (
            m.Lc
            * relation.mean(m.Si, m.i, *coefficients)
            / relation.mean(m.Sc, m.Ac, *coefficients)
        )
    goal = m.rho * relation.mean(m.Lc, m.Ac, *coefficients)
    if relation in _INVERSES:
        return _INVERSES[relation](m, goal, *coefficients)

    def shortfall(length: Field) -> Array:
        return goal - relation.mean(length, m.i, *coefficients)

    # Walk down from Lc for as long as f keeps falling, so as to stay on its rising branch.
    grid = jnp.multiply.outer(jnp.linspace(1, 1e-6, 65), m.Lc + 0 * goal)
    rising = jnp.cumprod(jnp.diff(shortfall(grid), axis=0) > 0, axis=0).sum(axis=0)
    root, found = falling_root(
        shortfall, m.Lc * (1 - rising / 64) + 1e-9 * m.Lc, m.Lc * (1 + 1e-4), halvings=30
    )
    return jnp.where(found, root, jnp.nan)


def fraser_lee(m: Mark, c: Field) -> Field:
    """``c + (Lc - c) Si / Sc``. With ``c = 0`` it is Dahl and Lea's formula."""
    return c + (m.Lc - c) * m.rho


def biological_intercept(m: Mark, L0: Field, S0: Field) -> Field:
    """The line from the point of capture to (S0, L0), measured on young fish (Campana 1990)."""
    return m.Lc + (m.Si - m.Sc) * (m.Lc - L0) / (m.Sc - S0)


def fry(m: Mark, L0: Field, S0: Field, w: Field) -> Field:
    """The same line, between ln(L - w) and ln S (Fry 1943; Vigliola et al. 2000)."""
    return w + (L0 - w) * ((m.Lc - w) / (L0 - w)) ** (jnp.log(m.Si / S0) / jnp.log(m.Sc / S0))


def duncan_intercept(length: Field, radius: Field, gap: Field) -> Array:
    """The mean intercept of lines through pairs of fish whose radii differ by at least gap."""

    def pairs(fish: tuple[Array, Array]) -> Array:
        apart = radius - fish[1]
        intercept = (fish[0] * radius - length * fish[1]) / jnp.where(apart >= gap, apart, jnp.inf)
        return jnp.array([intercept.sum(), jnp.sum(apart >= gap)])

    total, count = jax.lax.map(pairs, (length, radius)).sum(axis=0)
    return total / count


def francis_delta(r: Field, smallest: Field, mean: Field, largest: Field) -> Field:
    """The widest gap between the linear BPH and SPH, from the correlation and the lengths."""
    return mean * (1 - r**2) * (largest - smallest) / (mean * (1 - r**2) + r**2 * largest)


def least_squares(residuals: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """Levenberg-Marquardt. Returns the minimum, and the inverse of ``J'J`` there."""

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        point, damping, count = state
        slopes, now = jax.jacfwd(residuals)(point), residuals(point)
        curvature = slopes.T @ slopes
        move = jnp.linalg.solve(
            curvature + damping * jnp.diag(jnp.diag(curvature)), -slopes.T @ now
        )
        better = jnp.sum(residuals(point + move) ** 2) <= now @ now * (1 + 1e-14)
        settled = (
            better
            & (damping < 1e-8)
            & (jnp.sum((slopes @ move) ** 2) <= 1e-22 * (now @ now) + 1e-28)
        )
        return (
            jnp.where(better, point + move, point),
            damping * jnp.where(better, 0.1, 20),
            jnp.where(settled, 999, count + 1),
        )

    point = jax.lax.while_loop(
        lambda state: state[2] < 400, step, (start, jnp.array(1e-3), jnp.array(0))
    )[0]
    slopes = jax.jacfwd(residuals)(point)
    return point, jnp.linalg.inv(slopes.T @ slopes)
