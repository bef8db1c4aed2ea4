"""Float64 for plain calls, without touching JAX's global setting."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import jax
import numpy as np


def is_traced(*trees: Any) -> bool:
    """Whether any leaf is under a JAX transformation."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def in_float64[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Run ``function`` in float64 on the CPU, outside any trace that the caller may be in."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with jax.enable_x64(True), jax.default_device("cpu"), jax.core.eval_context():
            return function(*args, **kwargs)

    return wrapper


def to_numpy(tree: Any) -> Any:
    """The same tree with NumPy leaves; those of no dimension become scalars."""
    return jax.tree.map(lambda leaf: np.asarray(leaf)[()], tree)


def precise[**P](function: Callable[P, Any]) -> Callable[P, Any]:
    """Plain arguments give float64 NumPy results; traced ones follow the caller's precision."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> Any:
        if is_traced(args, kwargs):
            return function(*args, **kwargs)
        wide_args, wide_kwargs = jax.tree.map(_widen, (args, kwargs), is_leaf=_is_list)
        return to_numpy(in_float64(function)(*wide_args, **wide_kwargs))

    return wrapper


def _is_list(node: Any) -> bool:
    return isinstance(node, list)


def _widen(leaf: Any) -> Any:
    if not (isinstance(leaf, list) or hasattr(leaf, "__array__")):
        return leaf
    array = np.asarray(leaf)
    return array.astype(float) if array.dtype.kind in "fiu" else array
