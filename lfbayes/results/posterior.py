"""A fit whose draws come from a sampler."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lfbayes.results.fit import Fit

type Variables = Mapping[str, tuple[tuple[str, ...], NDArray[Any]]]

DRAWN = ("chain", "draw")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior(Fit):
    """A `Fit` whose estimates are posterior medians.

    Where there are rival modes, the estimates are those of the heaviest, while the intervals
    and the draws cover all in proportion; ``sample_stats["mode"]`` says whose each draw is.

    Attributes
    ----------
    datatree : xarray.DataTree
        For ArviZ: the plain posterior, which unlike ``draws`` has no model error added; the
        sampler's statistics; and for a likelihood, each sample's log likelihood, the observed
        counts and posterior predictions of them.
    model
        What was sampled, for refitting. It is not saved; ``settings`` describes it.
    """

    datatree: xr.DataTree
    model: Any = None

    def remarks(self) -> list[str]:
        found = self.diagnostics
        if not {"r_hat_max", "ess_min", "divergences"} <= found.keys():
            return super().remarks()
        return [
            *super().remarks(),
            f"Largest R-hat {found['r_hat_max']:.3f}; smallest effective sample size "
            f"{found['ess_min']:,.0f}; divergences {found['divergences']}.",
        ]


def datatree(groups: Mapping[str, Variables], coords: Mapping[str, Any], label: str) -> xr.DataTree:
    """ArviZ's container, from groups of variables given as (dimensions, values).

    It allows no slash in a variable's name, so a bar stands for one.
    """
    nodes = {}
    for name, variables in groups.items():
        named = {key.replace("/", "|"): variable for key, variable in variables.items()}
        node = xr.Dataset(named, attrs={"inference_library": "lfbayes", "kind": label})
        known = {dim: coords.get(str(dim), np.arange(size)) for dim, size in node.sizes.items()}
        nodes[name] = node.assign_coords(known)
    return xr.DataTree.from_dict(nodes)


def by_draw(values: Mapping[str, NDArray[Any]], dims: Mapping[str, tuple[str, ...]]) -> Variables:
    """Arrays (chains, draws, ...) with their dimensions named; by ``dims`` where it has them."""
    return {
        name: ((*DRAWN, *dims.get(name, _numbered_dims(name, array.ndim - 2))), array)
        for name, array in values.items()
    }


def _numbered_dims(name: str, count: int) -> list[str]:
    return [f"{name.replace('/', '|')}_dim_{i}" for i in range(count)]
