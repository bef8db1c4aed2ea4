"""A fit whose draws come from a sampler."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from lfbayes.results.fit import Fit
from lfbayes.results.result import Result

if TYPE_CHECKING:
    import xarray as xr

type Variables = Mapping[str, tuple[tuple[str, ...], NDArray[Any]]]

DRAWN = ("chain", "draw")


type TreeOrMaker = xr.DataTree | Callable[[], xr.DataTree]


class _HasTree:
    """A result with ArviZ's groups. A function in their place is called once they are needed."""

    _tree: TreeOrMaker

    def __init__(self, *, datatree: TreeOrMaker | None = None, **fields: Any) -> None:
        tree = fields.pop("_tree", None)  # which dataclasses.replace passes on
        if datatree is not None:
            tree = cache(datatree) if callable(datatree) else datatree
        if tree is None:
            raise TypeError(f"a {type(self).__name__} needs a datatree")
        object.__setattr__(self, "_tree", tree)
        super().__init__(**fields)

    @property
    def datatree(self) -> "xr.DataTree":
        """The draws in ArviZ's groups, which docs/diagnostics.md describes."""
        return self._tree() if callable(self._tree) else self._tree

    def __getstate__(self) -> dict[str, Any]:
        return cast(dict[str, Any], super().__getstate__()) | {"_tree": self.datatree}


@dataclass(frozen=True, eq=False, repr=False, init=False, kw_only=True)
class PriorDraws(_HasTree, Result):
    """A `Result` whose ``datatree`` has the prior and its predictions, for ArviZ."""

    _tree: TreeOrMaker


@dataclass(frozen=True, eq=False, repr=False, init=False, kw_only=True)
class Posterior(_HasTree, Fit):
    """A `Fit` whose draws come from a sampler, and whose estimates are their medians.

    The estimates, intervals and draws cover any rival optima in proportion;
    ``sample_stats["mode"]`` says whose each draw is.

    Parameters
    ----------
    **fields
        The attributes of a `Fit`, by name.

    Attributes
    ----------
    datatree : xarray.DataTree
        For ArviZ: the draws and the sampler's statistics. A likelihood's also has the prior, the
        log prior, each sample's log likelihood, the data and predictions of them. These are worked
        out when it is first read or saved.
    model
        What was sampled, for refitting. It is not saved; ``settings`` describes it.
    """

    _tree: TreeOrMaker

    def remarks(self) -> list[str]:
        found = self.diagnostics
        if not {"r_hat_max", "ess_min", "divergences"} <= found.keys():
            return super().remarks()
        return [
            *super().remarks(),
            f"Largest R-hat {found['r_hat_max']:.3f}; smallest effective sample size "
            f"{found['ess_min']:,.0f}; divergences {found['divergences']}.",
        ]


def datatree(
    groups: Mapping[str, Variables], coords: Mapping[str, Any], label: str
) -> "xr.DataTree":
    """ArviZ's container, from groups of variables given as (dimensions, values).

    It allows no slash in a name, so a bar stands for one.
    """
    import xarray as xr  # slow to import, and most fits are never asked for their tree

    nodes = {}
    for name, variables in groups.items():
        named = {
            barred(key): ([*map(barred, dims)], values) for key, (dims, values) in variables.items()
        }
        node = xr.Dataset(named, attrs={"inference_library": "lfbayes", "kind": label})
        known = {dim: coords.get(str(dim), np.arange(size)) for dim, size in node.sizes.items()}
        nodes[name] = node.assign_coords(known)
    return xr.DataTree.from_dict(nodes)


def chained(values: NDArray[Any], chains: int) -> NDArray[Any]:
    """Draws whose chains are interleaved, as an array (chains, draws, ...)."""
    return values.reshape(-1, chains, *values.shape[1:]).swapaxes(0, 1)


def by_draw(values: Mapping[str, NDArray[Any]], dims: Mapping[str, tuple[str, ...]]) -> Variables:
    """Arrays (chains, draws, ...) with their dimensions named; by ``dims`` where it has them."""
    return {
        name: ((*DRAWN, *dims.get(name, _numbered_dims(name, array.ndim - 2))), array)
        for name, array in values.items()
    }


def _numbered_dims(name: str, count: int) -> list[str]:
    return [f"{name}_dim_{i}" for i in range(count)]


def barred(name: str) -> str:
    """A name as ArviZ's groups have it."""
    return name.replace("/", "|")
