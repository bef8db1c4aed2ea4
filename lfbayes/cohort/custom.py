"""A user's whole NumPyro function as a model, and the shares that such a function calls for."""

from collections.abc import Callable, Collection, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from numbers import Real
from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from jax.extend.core import get_opaque_trace_state
from jax.tree_util import Partial, register_static

from lfbayes.arrays import AnyArray, Floats, Numbers
from lfbayes.cohort.catches import catches
from lfbayes.cohort.estimator import LikelihoodEstimator
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.kernels_shares import Cohorts, Mortality, Spread, shares_at_length
from lfbayes.cohort.model import CohortModel, JointModel
from lfbayes.core.growth import Curve
from lfbayes.core.individuals import Sources
from lfbayes.core.selectivity import domed, flat_topped
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.parameters.curves import curve_of, guessed_curve

REPORTED_OF_FISHERY = ("Z", "L50", "L95", "L_escape")  # what status and advice need of it


class Fishery(NamedTuple):
    """The mortality rates and the selectivity of a custom model.

    Attributes
    ----------
    Z
        M + F of fully selected fish, per year.
    F
        The part of Z that acts only on selected fish, per year.
    L50, L95
        The lengths at which 50% and 95% are selected, in the data's unit.
    L_escape
        The length at which half escape again; None for logistic selection.
    """

    Z: Numbers
    F: Numbers
    L50: Numbers
    L95: Numbers
    L_escape: Numbers | None = None


class _Call(NamedTuple):
    """What `expected_shares` was given, and under which of JAX's transformations."""

    growth: Curve
    fishery: Fishery
    trace: object


# The calls in this run of a custom model.
_CALLS: ContextVar[list[_Call] | None] = ContextVar("calls", default=None)


def expected_shares(
    growth: Curve,
    spread: Spread,
    fishery: Fishery,
    cohorts: Cohorts,
    times: Annotated[AnyArray, "samples"],
    edges: Annotated[AnyArray, "classes+1"],
) -> Annotated[Array, "samples classes"]:
    """The share of each sample's catch that is expected in each class, before schooling.

    For other forms of mortality or selection, replace one of the `Blocks`.

    Parameters
    ----------
    growth
        The mean curve of recruits, with one value in each field. Births are dated by
        ``cohorts.born``, and not by its ``t_anchor``.
    spread
        How single fish depart from that curve.
    fishery
        Mortality and selectivity.
    cohorts
        The year classes, and their strengths.
    times : array (samples,)
        The ``times`` of the `Catches`, in years.
    edges : array (classes + 1,)
        The ``edges`` of the `Catches`, in the data's unit.

    Returns
    -------
    array (samples, classes)
        Each row sums to 1.

    Examples
    --------
    >>> from lfbayes.pieces import Cohorts, Fishery, Spread, catches, expected_shares
    >>> data = catches(lfbayes.example("bream"))
    >>> shares = expected_shares(
    ...     lfbayes.Growth(Linf=42.0, K=0.5),
    ...     Spread(cv_Linf=0.06, cv_K=0.07, birth_sd=0.06),
    ...     Fishery(Z=1.75, F=1.0, L50=12.6, L95=15.7),
    ...     Cohorts(data.born + 0.3, data.years, log_strength=0.0),
    ...     data.times,
    ...     data.edges,
    ... )
    >>> shares.shape, round(float(shares[0].sum()), 3)
    ((26, 48), 1.0)
    """
    if (calls := _CALLS.get()) is not None:
        calls.append(_Call(growth, fishery, get_opaque_trace_state()))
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
    """Run the user's function, and make sure that its sites describe its curve and fishery."""
    calls: list[_Call] = []
    token = _CALLS.set(calls)
    try:
        with numpyro.handlers.trace() as sites:
            returned = model.function(data)
    finally:
        _CALLS.reset(token)
    used = [call.growth for call in calls]
    values = {name: site["value"] for name, site in sites.items()}
    # The values of a call inside the user's own vmap or jit have not outlived it.
    if len(calls) == 1 and calls[0].trace == get_opaque_trace_state():
        _report_fishery(calls[0].fishery, values)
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


def _report_fishery(fishery: Fishery, sites: Collection[str]) -> None:
    for name in REPORTED_OF_FISHERY:
        if name not in sites and (value := getattr(fishery, name)) is not None:
            numpyro.deterministic(name, jnp.asarray(value, dtype=float))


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
