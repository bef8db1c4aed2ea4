"""Back-calculation of length from hard parts (Francis 1990; Vigliola & Meekan 2009).

``f`` is mean radius given length, and ``g`` mean length given radius. Neither inverts the other.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Floats, Numbers
from lfbayes.core.roots import falling_root
from lfbayes.errors import InputError, require_choice

# Inverting a curve that has no formula for its inverse. Lengths are shares of that at capture.
GRID_STEPS = 64  # on which the curve's rising branch is found
GRID_END = 1e-6  # above 0, where a curve may have no value
LOW_MARGIN = 1e-9  # keeps the bracket above 0 too
HIGH_MARGIN = 1e-4  # so that the bracket holds a mark at the edge
HALVINGS = 30


class Mark(NamedTuple):
    """Mark ``i`` of radius ``Si``, on a fish of length ``Lc``, radius ``Sc`` and age ``Ac``."""

    Lc: AnyArray
    Sc: AnyArray
    Ac: AnyArray
    Si: AnyArray
    i: AnyArray

    @property
    def rho(self) -> AnyArray:
        """The radius of the mark, as a share of that at capture."""
        return self.Si / self.Sc


class Relation(NamedTuple):
    """A body-scale curve.

    Attributes
    ----------
    hypothesis
        ``"sph"`` regresses radius on length, and ``"bph"`` length on radius.
    names
        Of the coefficients.
    mean
        ``mean(x, age, *coefficients)``.
    start
        First guesses, from the factor and exponent of a power curve. Zeros do for a linear curve.
    inverse
        For ``"sph"``: ``inverse(mark, radius, *coefficients)``, the length at which the mean
        radius is ``radius``. Without it, that length is searched for.
    """

    hypothesis: Literal["sph", "bph"]
    names: tuple[str, ...]
    mean: Callable[..., Numbers]
    start: Callable[[float, float], tuple[Numbers, ...]] | None = None
    inverse: Callable[..., Numbers] | None = None


def _polynomial(x: Numbers, age: Numbers, *coefficients: Numbers) -> Numbers:
    return sum(c * x**power for power, c in enumerate(coefficients))


def _power(x: Numbers, age: Numbers, factor: Numbers, exponent: Numbers) -> Numbers:
    return factor * x**exponent


def _with_age(x: Numbers, age: Numbers, a: Numbers, b: Numbers, c: Numbers) -> Numbers:
    return a + b * x + c * age


def broken_stick(
    x: Numbers, age: Numbers, a: Numbers, b: Numbers, bend: Numbers, knot: Numbers
) -> Numbers:
    """A line whose slope changes from ``b`` to ``b + bend`` at the ``knot``."""
    return a + b * x + bend * jnp.maximum(x - knot, 0)


def _quadratic_root(mark: Mark, radius: Numbers, f0: Numbers, f1: Numbers, f2: Numbers) -> Numbers:
    """The root on the rising branch."""
    return 2 * (radius - f0) / (f1 + jnp.sqrt(f1**2 + 4 * f2 * (radius - f0)))


RELATIONS = {
    "sph_linear": Relation(
        "sph", ("a", "b"), _polynomial, inverse=lambda mark, radius, a, b: (radius - a) / b
    ),
    "bph_linear": Relation("bph", ("c", "d"), _polynomial),
    "sph_power": Relation(
        "sph",
        ("p", "q"),
        _power,
        start=lambda p, q: (p, q),
        inverse=lambda mark, radius, p, q: mark.Lc * mark.rho ** (1 / q),
    ),
    "bph_power": Relation("bph", ("u", "v"), _power, start=lambda u, v: (u, v)),
    "sph_allometric": Relation(
        "sph",
        ("w", "u", "v"),
        lambda L, _, w, u, v: ((L - w) / u) ** (1 / v),
        start=lambda p, q: (0.0, p ** (-1 / q), 1 / q),
        inverse=lambda mark, radius, w, u, v: w + (mark.Lc - w) * mark.rho**v,
    ),
    "bph_allometric": Relation(
        "bph", ("w", "u", "v"), lambda S, _, w, u, v: w + u * S**v, start=lambda u, v: (0.0, u, v)
    ),
    "sph_quadratic": Relation("sph", ("f0", "f1", "f2"), _polynomial, inverse=_quadratic_root),
    "bph_quadratic": Relation("bph", ("g0", "g1", "g2"), _polynomial),
    "sph_cubic": Relation("sph", ("f0", "f1", "f2", "f3"), _polynomial),
    "bph_cubic": Relation("bph", ("g0", "g1", "g2", "g3"), _polynomial),
    "sph_broken_stick": Relation("sph", ("a", "b", "bend", "knot"), broken_stick),
    "bph_broken_stick": Relation("bph", ("c", "d", "bend", "knot"), broken_stick),
    "sph_exponential": Relation(
        "sph",
        ("f0", "f1"),
        lambda L, _, f0, f1: f0 + f1 * jnp.log(L),
        inverse=lambda mark, radius, f0, f1: jnp.exp((radius - f0) / f1),
    ),
    "bph_exponential": Relation(
        "bph",
        ("g0", "g1"),
        lambda S, _, g0, g1: jnp.exp(g0 + g1 * S),
        start=lambda u, v: (jnp.log(u), 0.0),
    ),
    "sph_age": Relation(
        "sph",
        ("f0", "f1", "f2"),
        _with_age,
        inverse=lambda mark, radius, f0, f1, f2: (radius - f0 - f2 * mark.i) / f1,
    ),
    "bph_age": Relation("bph", ("g0", "g1", "g2"), _with_age),
}


def _proportional(relation: Relation, mark: Mark, *coefficients: Numbers) -> Numbers:
    """The length at a mark under the relation's hypothesis; NaN if there is none."""

    def mean(x: Numbers, age: Numbers) -> Numbers:
        return relation.mean(x, age, *coefficients)

    if relation.hypothesis == "bph":
        return mark.Lc * mean(mark.Si, mark.i) / mean(mark.Sc, mark.Ac)
    radius = mark.rho * mean(mark.Lc, mark.Ac)
    if relation.inverse is not None:
        return relation.inverse(mark, radius, *coefficients)

    def shortfall(length: Array) -> Array:
        return jnp.asarray(radius - mean(length, mark.i))

    # Walk down from Lc for as long as f keeps falling, so as to stay on its rising branch.
    grid = jnp.multiply.outer(jnp.linspace(1, GRID_END, GRID_STEPS + 1), mark.Lc + 0 * radius)
    rising_steps = jnp.cumprod(jnp.diff(shortfall(grid), axis=0) > 0, axis=0).sum(axis=0)
    low = mark.Lc * (1 - rising_steps / GRID_STEPS) + LOW_MARGIN * mark.Lc
    root, found = falling_root(shortfall, low, mark.Lc * (1 + HIGH_MARGIN), HALVINGS)
    return jnp.where(found, root, jnp.nan)


def _fraser_lee(mark: Mark, c: Numbers = 0.0, d: Numbers | None = None) -> Numbers:
    """With ``c = 0`` it is Dahl and Lea's formula. The slope of the line plays no part."""
    return c + (mark.Lc - c) * mark.rho


def _monastyrsky(mark: Mark, v: Numbers, u: Numbers | None = None) -> Numbers:
    return mark.Lc * mark.rho**v


def _biological_intercept(mark: Mark, L0: Numbers, S0: Numbers) -> Numbers:
    """The line from the point of capture to (S0, L0), measured on young fish (Campana 1990)."""
    return mark.Lc + (mark.Si - mark.Sc) * (mark.Lc - L0) / (mark.Sc - S0)


def _fry(mark: Mark, L0: Numbers, S0: Numbers, w: Numbers = 0.0) -> Numbers:
    """The same line, between ln(L - w) and ln S (Fry 1943; Vigliola et al. 2000)."""
    exponent = jnp.log(mark.Si / S0) / jnp.log(mark.Sc / S0)
    return w + (L0 - w) * ((mark.Lc - w) / (L0 - w)) ** exponent


# The methods that are not a curve under its hypothesis. Each has a formula, and the names of the
# coefficients that it needs. A second list is the longer one that a result's table can hold.
FORMULAS: dict[str, tuple[Callable[..., Numbers], list[tuple[str, ...]]]] = {
    "dahl_lea": (_fraser_lee, [(), ("c",)]),
    "fraser_lee": (_fraser_lee, [("c",), ("c", "d")]),
    "monastyrsky": (_monastyrsky, [("v",), ("u", "v")]),
    "biological_intercept": (_biological_intercept, [("L0", "S0")]),
    "fry": (_fry, [("L0", "S0", "w")]),
    "modified_fry": (_fry, [("L0", "S0", "w")]),
    "watanabe_kuroki": (_fry, [("L0", "S0"), ("L0", "S0", "w")]),
    "regression": (lambda mark, c, d: c + d * mark.Si, [("c", "d")]),
    "geometric_mean": (_fraser_lee, [("c",)]),
    "duncan": (_fraser_lee, [("c",)]),
}
METHODS = (*RELATIONS, *FORMULAS)


def back_calculation(
    method: str | Relation,
    mark_radius: Numbers,
    radius: Numbers,
    length: Numbers,
    *coefficients: Numbers,
    mark_age: Numbers | None = None,
    age: Numbers | None = None,
) -> Array:
    """The length that a fish had when a mark formed (Francis 1990). All the numbers broadcast.

    Parameters
    ----------
    method
        A key of `back_calculate`, such as ``"fraser_lee"``. Under ``jax.jit`` it is static.
    mark_radius
        The radius of the mark.
    radius, length
        The radius of the hard part, and the length of the fish, at capture.
    *coefficients
        The method's own, in the order of `back_calculate`'s table ``coefficients``.
        docs/pieces.md lists them.
    mark_age, age
        In years, at the mark and at capture. Only ``"sph_age"`` and ``"bph_age"`` need them.

    Returns
    -------
    jax.Array
        In the unit of ``length``; NaN where the curve has no length for that radius.
    """
    if not isinstance(method, Relation):
        require_choice("the method", method, METHODS)
    if method in ("sph_age", "bph_age") and (mark_age is None or age is None):
        raise InputError(f"the method {method} needs ages. Give `mark_age` and `age`.")
    measured = (length, radius, age, mark_radius, mark_age)
    mark = Mark(*(jnp.asarray(jnp.nan if one is None else one, dtype=float) for one in measured))
    values = [jnp.asarray(one, dtype=float) for one in coefficients]
    if isinstance(method, str) and method in FORMULAS:
        formula, forms = FORMULAS[method]
        return jnp.asarray(formula(mark, **_named(values, forms)))
    relation = RELATIONS[method] if isinstance(method, str) else method
    return jnp.asarray(_proportional(relation, mark, *_named(values, [relation.names]).values()))


def _named(values: list[Array], forms: list[tuple[str, ...]]) -> dict[str, Array]:
    """The coefficients, by the list of names that is as long as they are."""
    for names in forms:
        if len(names) == len(values):
            return dict(zip(names, values, strict=True))
    raise InputError(
        f"this method takes the coefficients ({', '.join(forms[0])}), but got {len(values)}."
    )


def duncan_intercept(length: Floats, radius: Floats, gap: float) -> float:
    """The mean intercept of lines through pairs of fish whose radii differ by at least gap."""
    total = 0.0
    pairs = 0
    for own_length, own_radius in zip(length, radius, strict=True):
        larger = radius - own_radius >= gap
        cross = own_length * radius[larger] - length[larger] * own_radius
        total += np.sum(cross / (radius[larger] - own_radius))
        pairs += larger.sum()
    return total / pairs


def francis_delta(r: Numbers, smallest: Numbers, mean: Numbers, largest: Numbers) -> Numbers:
    """The widest gap between the linear BPH and SPH, from the correlation and the lengths."""
    return mean * (1 - r**2) * (largest - smallest) / (mean * (1 - r**2) + r**2 * largest)
