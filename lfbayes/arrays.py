"""The types of arrays. Axes are named where they help: ``Annotated[Array, "samples classes"]``."""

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
type PyTree = Any  # nested tuples, lists and dicts of arrays, which have no narrower type
