"""Float64 for plain calls, without touching JAX's global setting."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike, NDArray

from lfbayes.arrays import PyTree
from lfbayes.errors import InputError


def is_traced(*trees: PyTree) -> bool:
    """Whether any leaf is under a JAX transformation."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def kept[T](values: T) -> T:
    """The same values, which compiled code keeps in memory.

    XLA would otherwise compute them again inside each loop that uses them, and so for gradients.
    """
    return jax.lax.optimization_barrier(values) if is_traced(values) else values


def unshared(values: ArrayLike) -> NDArray[Any]:
    """A new view of an array, for a program that may be traced in either precision.

    JAX remembers each NumPy array in the precision in which it first met it.
    """
    return np.asarray(values).view()


def refuses_tracers[**P, R](piece: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Mark a function that JAX cannot trace, and name the one of `pieces` that it can."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        @wraps(function)
        def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
            if is_traced(args, kwargs):
                raise InputError(
                    f"`{function.__name__}` makes tables and intervals, so it cannot run under "
                    f"jax.grad, jit or vmap, or in a NumPyro model. Use lfbayes.pieces.{piece}."
                )
            return function(*args, **kwargs)

        return wrapper

    return decorate


def in_float64[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Run ``function`` in float64 on the CPU, outside any trace that the caller may be in."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with jax.enable_x64(True), jax.default_device("cpu"), jax.core.eval_context():
            return function(*args, **kwargs)

    return wrapper


def precise[**P](function: Callable[P, PyTree]) -> Callable[P, PyTree]:
    """Plain arguments give float64 NumPy results; traced ones follow the caller's precision."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> PyTree:
        if is_traced(args, kwargs):
            return function(*args, **kwargs)
        args64, kwargs64 = jax.tree.map(_as_float64, (args, kwargs), is_leaf=_is_list)
        results = in_float64(function)(*args64, **kwargs64)
        return jax.tree.map(lambda leaf: np.asarray(leaf)[()], results)  # [()] makes 0-d a scalar

    return wrapper


def _is_list(node: object) -> bool:
    return isinstance(node, list)


def _as_float64(leaf: object) -> object:
    """A list or array of numbers as a float64 array; anything else as it is."""
    if not (isinstance(leaf, list) or hasattr(leaf, "__array__")):
        return leaf
    array = np.asarray(leaf)
    return array.astype(float) if array.dtype.kind in "fiu" else array
