"""Roots of elementwise functions. Searching has no gradient, so it comes from the root itself."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from lfbayes.arrays import Numbers, Values, namespace

type Elementwise = Callable[[Values], Values]

POLISHING_STEPS = 2  # of Newton's method after bisection; each doubles the correct digits


def repeated[T](step: Callable[[Values, T], T], times: int, state: T) -> T:
    """``step(number, state)`` so many times: as one loop of JAX's if the state has JAX arrays."""
    if namespace(state) is jnp:
        return jax.lax.fori_loop(0, times, step, state)
    for number in range(times):
        state = step(number, state)
    return state


def bisect(
    is_below_root: Elementwise, low: Values, high: Values, halvings: int
) -> tuple[Values, Values]:
    """The bracket that is left after so many halvings."""
    xp = namespace(low, high)

    def halve(_: int, bracket: tuple[Values, Values]) -> tuple[Values, Values]:
        low, high = bracket
        middle = (low + high) / 2
        below = is_below_root(middle)
        return xp.where(below, middle, low), xp.where(below, high, middle)

    return repeated(halve, halvings, (low, high))


def implicit_root(
    function: Elementwise, root: Array, safe_slope: Elementwise = lambda slope: slope
) -> Array:
    """``root``, found by any means, with its derivatives in whatever ``function`` closes over.

    They are divided by the function's slope at the root, which ``safe_slope`` may keep from zero.
    """
    return jax.lax.custom_root(
        function,
        jax.lax.stop_gradient(root),
        solve=lambda _, found: found,
        tangent_solve=lambda linear, change: change / safe_slope(linear(jnp.ones_like(change))),
    )


def falling_root(
    function: Elementwise, low: Numbers, high: Numbers, halvings: int = 20
) -> tuple[Array, Array]:
    """Where ``function`` falls through zero between ``low`` and ``high``, and whether it does."""
    low, high = jax.lax.stop_gradient(jnp.broadcast_arrays(low * 1.0, high * 1.0))
    left, right = bisect(lambda x: jax.lax.stop_gradient(function(x)) > 0, low, high, halvings)
    found = (left > low) & (right < high)

    def safe_slope(slope: Array) -> Array:
        """Infinite where there is no root, so that nothing moves there."""
        return jnp.where(found & (slope < 0), slope, -jnp.inf)

    root = (left + right) / 2
    for _ in range(POLISHING_STEPS):
        value, slope = jax.jvp(function, (root,), (jnp.ones_like(root),))
        root = jax.lax.stop_gradient(root - value / safe_slope(slope))
    return implicit_root(function, root, safe_slope), found
