"""The one compiled program of a density. It evaluates points, descends, and follows leapfrog paths.

Compiling a model's gradient takes far longer than using it, so all three share one loop.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from lfbayes.arrays import AnyArray, Floats, Numbers, PyTree
from lfbayes.inference.laplace import Coordinates, linear_coordinates
from lfbayes.inference.target import Points, Target
from lfbayes.runtime.batches import rowwise, rowwise_each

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
    """One way down a potential."""

    target: Target
    start: Floats
    factor: AnyArray  # whitens the coordinates
    extra_grad: AnyArray  # is added to the gradient on the way
    steps: int


class Reached(NamedTuple):
    """Where a path has ended, in its own coordinates."""

    z: AnyArray
    potential: AnyArray  # infinite where it is undefined
    grad: AnyArray
    direction: AnyArray  # the next step would go against it
    fitted: dict[str, PyTree]  # the target's, at the last point that was tried


class _Course(NamedTuple):
    """What the paths of one call have in common."""

    target: Target
    coordinates: Coordinates
    extra_grad: AnyArray
    steps: Numbers
    is_leapfrog: Numbers


def descend_each(
    descents: Sequence[Descent], optimizer: Optimizer = None
) -> list[tuple[Floats, float]]:
    """The point at which each descent ends, and its potential."""
    courses = [
        _Course(target, linear_coordinates(start, factor), extra_grad, steps, False)
        for target, start, factor, extra_grad, steps in descents
    ]
    tables = [(course, np.zeros((1, 3, len(course.extra_grad)))) for course in courses]
    return [
        (np.asarray(course.coordinates.transform(end.z[0])[0]), float(end.potential[0]))
        for course, end in zip(courses, rowwise_each(descend, tables, optimizer), strict=True)
    ]


def leapfrog(
    target: Target,
    coordinates: Coordinates,
    z: AnyArray,
    direction: AnyArray,
    pull: AnyArray,
    steps: int,
) -> Reached:
    """From each row of ``z``, steps against a direction that gains ``pull`` times each gradient."""
    course = _Course(target, coordinates, np.zeros(z.shape[1]), steps, True)
    return rowwise(descend, course, np.stack([z, direction, pull], axis=1), None)


def evaluated(target: Target, coordinates: Coordinates, z: Points) -> Reached:
    """Paths that end where they start."""
    return leapfrog(target, coordinates, z, np.zeros_like(z), np.zeros_like(z), 1)


def potentials(target: Target, points: Points) -> tuple[Floats, Points]:
    """The potential and its gradient at each point. Where undefined, the potential is infinite."""
    _, values, grads, *_ = evaluated(target, _own_coordinates(points), points)
    return np.asarray(values), np.where(np.isfinite(values)[:, None], grads, np.nan)


def fitted_values(target: Target, points: Points) -> dict[str, Floats]:
    """The sites that `site_values` leaves out."""
    parts = [
        evaluated(one, _own_coordinates(points), points).fitted for one in target.by_minibatch()
    ]
    return jax.tree.map(lambda *each: np.concatenate(each, axis=1), *parts)


def _own_coordinates(points: Points) -> Coordinates:
    size = points.shape[1]
    return linear_coordinates(np.zeros(size), np.eye(size))


def descend(optimizer: Optimizer, course: _Course, path: Annotated[Array, "3 elements"]) -> Reached:
    """Follow one path, given as its start, direction and pull. With no optimizer, by L-BFGS."""

    def potential(z: Array) -> tuple[Array, dict[str, Array]]:
        # NaN is not made infinite here: every kernel of the gradient would then compute the value.
        point, log_jacobian = course.coordinates.transform(z)
        value, fitted = course.target.potential_and_fitted(point)
        return value - log_jacobian + extra(z), fitted

    def extra(z: AnyArray) -> AnyArray:
        return course.extra_grad @ course.coordinates.covariance_factor @ z

    if optimizer is None:
        end = _shared_loop(potential, course, *path)
    else:
        end = _follow(optimizer, potential, path[0], FIRST_ORDER_STEPS * course.steps)
    value = end.potential - extra(end.z)
    return end._replace(potential=jnp.where(jnp.isfinite(value), value, jnp.inf))


class _Accepted(NamedTuple):
    """The last point that was accepted."""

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


def _shared_loop(
    potential: Potential, course: _Course, start: Array, direction: Array, pull: Array
) -> Reached:
    """L-BFGS backtracks within this loop. With optax's line search, the model would be in twice."""

    def attempt(state: _LineSearch) -> _LineSearch:
        last, step_size, _ = state
        z = last.z - step_size * last.direction
        (value, fitted), grad = jax.value_and_grad(potential, has_aux=True)(z)
        new = _Accepted(last.steps + 1, z, value, grad, last.direction + pull * grad, last.memory)
        shorter = _LineSearch(last, SHORTEN * step_size, fitted)

        def turn() -> _LineSearch:
            direction, memory = LBFGS.update(grad, last.memory, z)
            # Where the potential is concave, the direction may point uphill.
            turned = new._replace(direction=direction * jnp.sign(direction @ grad), memory=memory)
            longer = _LineSearch(turned, jnp.minimum(LENGTHEN * step_size, 1), fitted)
            return jax.tree.map(partial(jnp.where, jnp.isfinite(direction).all()), longer, shorter)

        fell = value < last.value - ARMIJO * step_size * last.direction @ last.grad
        branches = [lambda: shorter, turn, lambda: _LineSearch(new, step_size, fitted)]
        return jax.lax.switch(jnp.where(course.is_leapfrog, 2, fell), branches)

    def unfinished(state: _LineSearch) -> Array:
        last, step_size, _ = state
        steep = jnp.linalg.norm(last.grad) > FLAT_GRAD
        shortest = jnp.where(last.steps == 0, SHORTEN, SHORTEST)  # an undefined start gets one try
        return (last.steps < course.steps) & (course.is_leapfrog | steep & (step_size > shortest))

    # A descent has no direction yet, so its first attempt only evaluates the start.
    first = _Accepted(0, start, jnp.inf, jnp.ones_like(start), direction, LBFGS.init(start))
    empty = jax.tree.map(jnp.zeros_like, jax.eval_shape(potential, start)[1])
    last, _, fitted = jax.lax.while_loop(unfinished, attempt, _LineSearch(first, 1.0, empty))
    return Reached(last.z, jnp.asarray(last.value), last.grad, last.direction, fitted)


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
    return Reached(last.best_z, jnp.asarray(last.best_value), last.best_grad, origin, {})
