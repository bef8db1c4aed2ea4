"""A user's whole NumPyro function as a model, and the shares that such a function calls for."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from numbers import Real
from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from jax.tree_util import Partial, register_static

from lfbayes.arrays import AnyArray, Floats, Numbers
from lfbayes.cohort.ages_tags_marks import JointModel
from lfbayes.cohort.catches import catches
from lfbayes.cohort.estimator import LikelihoodEstimator
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.kernels_shares import Cohorts, Mortality, Spread, shares_at_length
from lfbayes.cohort.model import CohortModel
from lfbayes.core.growth import Curve
from lfbayes.core.individuals import Sources
from lfbayes.core.selectivity import domed, flat_topped
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.parameters.curves import curve_of, guessed_curve

# The curves that `expected_shares` has been given in this run of a custom model.
_CURVES_USED: ContextVar[list[Curve] | None] = ContextVar("curves_used", default=None)


class Fishery(NamedTuple):
    """Deaths, and which lengths the gear takes.

    Attributes
    ----------
    Z
        M + F of fully selected fish, per year.
    F
        The part of Z that acts only on selected fish.
    L50, L95
        The lengths at which 50% and 95% are selected.
    L_escape
        The length at which half escape again; None for logistic selection.
    """

    Z: Numbers
    F: Numbers
    L50: Numbers
    L95: Numbers
    L_escape: Numbers | None = None


def expected_shares(
    growth: Curve,
    spread: Spread,
    fishery: Fishery,
    cohorts: Cohorts,
    times: Annotated[AnyArray, "samples"],
    edges: Annotated[AnyArray, "classes+1"],
) -> Annotated[Array, "samples classes"]:
    """Expected shares (samples, classes) of the catch, before schooling. Each row sums to 1.

    ``growth`` is that of recruits; its ``t_anchor`` is ignored in favour of ``cohorts.born``.
    ``times`` and ``edges`` are those of the `Catches`. For other forms of mortality or selection,
    replace one of the `Blocks`.
    """
    if (used := _CURVES_USED.get()) is not None:
        used.append(growth)
    if fishery.L_escape is None:
        selection = flat_topped(fishery.L50, fishery.L95)
    else:
        selection = domed(fishery.L50, fishery.L95, fishery.L_escape)
    mortality = Mortality(fishery.Z, fishery.F)
    return shares_at_length(growth, spread, mortality, selection, cohorts, times, edges)


@register_static
@dataclass(frozen=True)
class CustomModel(LikelihoodEstimator):
    """A user's NumPyro function of `Catches`. Sites named as ours get our starting points."""

    function: Callable[[Catches], Curve | None]
    shares_curve: bool = False  # with ages, tags or marks, which must get the very same one

    def settings(self) -> dict[str, Any]:
        return {"model": getattr(self.function, "__name__", "custom")}

    def bind(self, data: LengthFrequencies) -> Partial:
        return Partial(_custom_model, self, catches(data))

    def starts(self, data: LengthFrequencies, rng: np.random.Generator) -> dict[str, Floats]:
        return CohortModel().starts(data, rng)

    def with_sources(self, sources: Sources) -> "CustomModel | JointModel":
        if not sources:
            return self
        return JointModel(replace(self, shares_curve=True), CohortModel(), sources)


def _custom_model(model: CustomModel, data: Catches) -> Curve | None:
    """Run the user's function, and make sure that its sites describe its growth curve."""
    used: list[Curve] = []
    token = _CURVES_USED.set(used)
    try:
        with numpyro.handlers.trace() as sites:
            returned = model.function(data)
    finally:
        _CURVES_USED.reset(token)
    values = {name: site["value"] for name, site in sites.items()}
    if isinstance(returned, Curve):
        growth: Curve | None = returned
    else:
        growth = _implied_curve(used, values)
        if model.shares_curve and not _is_the_curve_used(growth, used):
            return None
    if growth is not None:
        defaults = getattr(growth, "_field_defaults", {})
        for name, value in growth._asdict().items():
            is_default = isinstance(value, Real) and value == defaults.get(name)
            if name not in values and not is_default:
                numpyro.deterministic(name, jnp.asarray(value, dtype=float))
    return growth


def _implied_curve(used: list[Curve], values: Mapping[str, Numbers]) -> Curve | None:
    """The curve of a function that returns none: the kind that it used, with its sites' values.

    Only that curve's plain numbers are kept, since its arrays may belong to a finished ``vmap``.
    """
    if not used:
        name = guessed_curve(values)
        return None if name is None else curve_of(name, values)
    fields = used[0]._asdict()
    known: dict[str, Any] = {
        name: value for name, value in fields.items() if isinstance(value, Real)
    }
    known |= {name: values[name] for name in fields if name in values}
    if not {"Linf", "K"} <= known.keys() or any(jnp.ndim(value) for value in known.values()):
        return None
    return type(used[0])(**known)


def _is_the_curve_used(growth: Curve | None, used: list[Curve]) -> bool:
    """Whether a curve made from the sites is all that was given to `expected_shares`."""
    if growth is None:
        return False
    return all(
        value is getattr(growth, name, None)
        for curve in used
        for name, value in curve._asdict().items()
        if name != "t_anchor"
    )
