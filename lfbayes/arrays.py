"""The types of arrays. Axes are named where they help: ``Annotated[Array, "samples classes"]``."""

from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import jax

type Floats = NDArray[np.float64]
type Integers = NDArray[np.integer[Any]]
type Booleans = NDArray[np.bool_]
type AnyArray = NDArray[Any] | jax.Array  # NumPy on the host, JAX inside compiled code
type Numbers = float | AnyArray  # one number, or an array that broadcasts
type Values = Any  # the result of a formula: a NumPy or JAX number or array, as its arguments were
type PyTree = Any  # nested tuples, lists and dicts of arrays, which have no narrower type


def namespace(*values: PyTree) -> ModuleType:
    """``jax.numpy`` if any of the values, or of their fields, is a JAX array; otherwise NumPy.

    A formula that is written with it can be traced, yet compiles nothing for plain numbers.
    """
    for value in values:
        if isinstance(value, tuple | list):
            xp = namespace(*value)
        else:
            xp = getattr(value, "__array_namespace__", lambda: np)()
        if xp is not np:
            return xp
    return np


def as_columns(table: Any) -> dict[str, NDArray[Any]]:
    """The columns of a DataFrame as arrays, which is how a result holds them."""
    return {str(name): values.to_numpy() for name, values in table.items()}
