"""Going down a potential with an optax optimizer, in coordinates that whiten it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from lfbayes.arrays import AnyArray, Floats, Numbers, PyTree
from lfbayes.inference.target import Points, Target
from lfbayes.runtime.batches import rowwise, rowwise_each, run
from lfbayes.runtime.hardware import HARDWARE

type Optimizer = optax.GradientTransformation | None  # None is L-BFGS
type Potential = Callable[[Array], tuple[Array, dict[str, Array]]]

LBFGS = optax.scale_by_lbfgs(memory_size=20)
FLAT_GRAD = 1e-4  # a gradient this small ends the descent
FIRST_ORDER_STEPS = 10  # a user's optimizer gets so many steps for each of L-BFGS's

# The backtracking line search: a step must fall by ARMIJO times what the gradient promises.
ARMIJO = 1e-4
SHORTEN = 0.4
LENGTHEN = 3.0
SHORTEST = 1e-8


class Descent(NamedTuple):
    """What a descent needs beside its start.

    ``factor`` whitens the coordinates, and ``extra_grad`` adds a constant gradient on the way.
    """

    target: Target
    factor: AnyArray
    extra_grad: AnyArray
    steps: Numbers


class Reached(NamedTuple):
    """The lowest point found, its potential, and its gradient in the whitened coordinates."""

    point: AnyArray
    potential: Numbers
    grad: AnyArray
    fitted: dict[str, PyTree]  # the target's, at the last point that L-BFGS tried


def potentials(target: Target, points: Points) -> tuple[Floats, Points]:
    """The potential and its gradient at each point. Where undefined, the potential is infinite."""
    _, values, grads, _ = _evaluated(target, points)
    return values, np.where(np.isfinite(values)[:, None], grads, np.nan)


def fitted_values(target: Target, points: Points) -> dict[str, Floats]:
    """The sites that `site_values` leaves out."""
    return _evaluated(target, points).fitted


def _evaluated(target: Target, points: Points) -> PyTree:
    """Descents that end at their start. Another program would have to compile the model again."""
    size = points.shape[1]
    return rowwise(descend, Descent(target, np.eye(size), np.zeros(size), 1), points, None)


def descend_each(
    descents: Sequence[Descent], starts: Sequence[Floats], optimizer: Optimizer
) -> list[Reached]:
    """Where each descent ends."""
    jobs = list(zip(descents, starts, strict=True))
    if HARDWARE.get().vectorised:  # a block of rows would be nearly all padding
        return run(descend, jobs, optimizer)
    found = rowwise_each(descend, [(one, start[None]) for one, start in jobs], optimizer)
    return [jax.tree.map(lambda rows: rows[0], one) for one in found]


def descend(optimizer: Optimizer, descent: Descent, start: Array) -> Reached:
    """Go down from one point. With no optimizer, by L-BFGS."""
    target, factor, extra_grad, steps = descent

    def potential(z: Array) -> tuple[Array, dict[str, Array]]:
        # NaN is not made infinite here: every kernel of the gradient would then compute the value.
        value, fitted = target.potential_and_fitted(start + factor @ z)
        return value + extra_grad @ factor @ z, fitted

    origin = jnp.zeros_like(start)
    if optimizer is None:
        z, value, grad, fitted = _lbfgs(potential, origin, steps)
    else:
        z, value, grad, fitted = _follow(optimizer, potential, origin, FIRST_ORDER_STEPS * steps)
    return Reached(start + factor @ z, value - extra_grad @ factor @ z, grad, fitted)


class _Accepted(NamedTuple):
    """The last point that the line search accepted."""

    steps: Numbers
    z: Array
    value: Numbers
    grad: Array
    direction: Array
    memory: optax.OptState


class _LineSearch(NamedTuple):
    last: _Accepted
    step_size: Numbers
    fitted: dict[str, Array]


def _lbfgs(potential: Potential, origin: Array, steps: Numbers) -> Reached:
    """Backtracking shares the loop, so the model is compiled once; optax's would need it twice."""

    def attempt(state: _LineSearch) -> _LineSearch:
        last, step_size, _ = state
        z = last.z - step_size * last.direction
        (value, fitted), grad = jax.value_and_grad(potential, has_aux=True)(z)
        shorter = _LineSearch(last, SHORTEN * step_size, {})

        def turn() -> tuple[Array, optax.OptState]:
            direction, memory = LBFGS.update(grad, last.memory, z)
            # Where the potential is concave, the direction may point uphill.
            return direction * jnp.sign(direction @ grad), memory

        def accept() -> _LineSearch:
            goes_on = last.steps + 1 < steps
            direction, memory = jax.lax.cond(goes_on, turn, lambda: (grad, last.memory))
            new = _Accepted(last.steps + 1, z, value, grad, direction, memory)
            longer = _LineSearch(new, jnp.minimum(LENGTHEN * step_size, 1), {})
            return jax.tree.map(partial(jnp.where, jnp.isfinite(direction).all()), longer, shorter)

        fell = value < last.value - ARMIJO * step_size * last.direction @ last.grad
        return jax.lax.cond(fell, accept, lambda: shorter)._replace(fitted=fitted)

    def unfinished(state: _LineSearch) -> Array:
        last, step_size, _ = state
        steep = jnp.linalg.norm(last.grad) > FLAT_GRAD
        shortest = jnp.where(last.steps == 0, SHORTEN, SHORTEST)  # an undefined start gets one try
        return (last.steps < steps) & steep & (step_size > shortest)

    # With no direction and an infinite value, the first attempt only evaluates the origin.
    first = _Accepted(0, origin, jnp.inf, origin + 1, origin, LBFGS.init(origin))
    empty = jax.tree.map(jnp.zeros_like, jax.eval_shape(potential, origin)[1])
    last, _, fitted = jax.lax.while_loop(unfinished, attempt, _LineSearch(first, 1.0, empty))
    return Reached(last.z, last.value, last.grad, fitted)


class _Progress(NamedTuple):
    steps: Numbers
    z: Array
    memory: optax.OptState
    best_z: Array
    best_value: Numbers
    best_grad: Array
    grad_norm: Numbers


def _follow(
    optimizer: optax.GradientTransformation, potential: Potential, origin: Array, steps: Numbers
) -> Reached:
    """The best point on an optimizer's path, which need not be the last."""
    optimizer = optax.with_extra_args_support(optimizer)

    def defined(z: Array) -> Array:
        value, _ = potential(z)
        return jnp.where(jnp.isnan(value), jnp.inf, value)

    def step(last: _Progress) -> _Progress:
        value, grad = jax.value_and_grad(defined)(last.z)
        grad_norm = jnp.linalg.norm(grad)
        better = (value < last.best_value) & jnp.isfinite(grad_norm)
        update, memory = optimizer.update(
            grad, last.memory, last.z, value=value, grad=grad, value_fn=defined
        )
        return _Progress(
            steps=last.steps + 1,
            z=last.z + update,
            memory=memory,
            best_z=jnp.where(better, last.z, last.best_z),
            best_value=jnp.where(better, value, last.best_value),
            best_grad=jnp.where(better, grad, last.best_grad),
            grad_norm=grad_norm,
        )

    def unfinished(last: _Progress) -> Array:
        return jnp.logical_and(last.steps < steps, last.grad_norm > FLAT_GRAD)

    first = _Progress(0, origin, optimizer.init(origin), origin, jnp.inf, origin, jnp.inf)
    last = jax.lax.while_loop(unfinished, step, first)
    return Reached(last.best_z, last.best_value, last.best_grad, {})
