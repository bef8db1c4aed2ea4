"""Going down a potential with an optax optimizer, in coordinates that whiten it."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from lfbayes.arrays import Numbers
from lfbayes.inference.target import Target

type Potential = Callable[[Array], Array]

LBFGS = optax.scale_by_lbfgs(memory_size=20)
FLAT_GRAD = 1e-4  # a gradient this small ends the descent
FIRST_ORDER_STEPS = 10  # a user's optimizer gets so many steps for each of L-BFGS's

# The backtracking line search: a step must fall by ARMIJO times what the gradient promises.
ARMIJO = 1e-4
SHORTEN = 0.4
LENGTHEN = 3.0
SHORTEST = 1e-8


def descend(
    optimizer: optax.GradientTransformation | None,
    target: Target,
    start: Array,
    factor: Array,
    extra_grad: Array,
    steps: Array,
) -> tuple[Array, Numbers]:
    """The lowest point found, and its potential. With no optimizer, by L-BFGS.

    ``factor`` whitens the coordinates, and ``extra_grad`` adds a constant gradient on the way.
    """

    def potential(z: Array) -> Array:
        value = target.potential(start + factor @ z) + extra_grad @ factor @ z
        return jnp.where(jnp.isnan(value), jnp.inf, value)

    origin = jnp.zeros_like(start)
    if optimizer is None:
        z, value = _lbfgs(potential, origin, steps)
    else:
        z, value = _follow(optimizer, potential, origin, FIRST_ORDER_STEPS * steps)
    return start + factor @ z, value - extra_grad @ factor @ z


class _Accepted(NamedTuple):
    """The last point that the line search accepted."""

    steps: Numbers
    z: Array
    value: Numbers
    grad: Array
    direction: Array
    memory: optax.OptState


def _lbfgs(potential: Potential, origin: Array, steps: Array) -> tuple[Array, Numbers]:
    """Backtracking shares the loop, so the model is compiled once; optax's would need it twice."""

    def attempt(state: tuple[_Accepted, Numbers]) -> tuple[_Accepted, Numbers]:
        last, step_size = state
        z = last.z - step_size * last.direction
        value, grad = jax.value_and_grad(potential)(z)
        direction, memory = LBFGS.update(grad, last.memory, z)
        direction *= jnp.sign(
            direction @ grad
        )  # where the potential is concave it may point uphill
        fell = value < last.value - ARMIJO * step_size * last.direction @ last.grad
        accepted = fell & jnp.isfinite(direction).all()
        new = _Accepted(last.steps + 1, z, value, grad, direction, memory)
        return (
            jax.tree.map(lambda a, b: jnp.where(accepted, a, b), new, last),
            jnp.where(accepted, jnp.minimum(LENGTHEN * step_size, 1), SHORTEN * step_size),
        )

    def unfinished(state: tuple[_Accepted, Numbers]) -> Array:
        last, step_size = state
        steep = jnp.linalg.norm(last.grad) > FLAT_GRAD
        return (last.steps < steps) & steep & (step_size > SHORTEST)

    # With no direction and an infinite value, the first attempt only evaluates the origin.
    first = _Accepted(0, origin, jnp.inf, origin + 1, origin, LBFGS.init(origin))
    state: tuple[_Accepted, Numbers] = (first, 1.0)
    last, _ = jax.lax.while_loop(unfinished, attempt, state)
    return last.z, last.value


class _Progress(NamedTuple):
    steps: Numbers
    z: Array
    memory: optax.OptState
    best_z: Array
    best_value: Numbers
    grad_norm: Numbers


def _follow(
    optimizer: optax.GradientTransformation, potential: Potential, origin: Array, steps: Array
) -> tuple[Array, Numbers]:
    """The best point on an optimizer's path, which need not be the last."""
    optimizer = optax.with_extra_args_support(optimizer)

    def step(last: _Progress) -> _Progress:
        value, grad = jax.value_and_grad(potential)(last.z)
        grad_norm = jnp.linalg.norm(grad)
        better = (value < last.best_value) & jnp.isfinite(grad_norm)
        update, memory = optimizer.update(
            grad, last.memory, last.z, value=value, grad=grad, value_fn=potential
        )
        return _Progress(
            steps=last.steps + 1,
            z=last.z + update,
            memory=memory,
            best_z=jnp.where(better, last.z, last.best_z),
            best_value=jnp.where(better, value, last.best_value),
            grad_norm=grad_norm,
        )

    def unfinished(last: _Progress) -> Array:
        return jnp.logical_and(last.steps < steps, last.grad_norm > FLAT_GRAD)

    first = _Progress(0, origin, optimizer.init(origin), origin, jnp.inf, jnp.inf)
    last = jax.lax.while_loop(unfinished, step, first)
    return last.best_z, last.best_value
