"""The model that ties groups together: each one's quantities are normal about a common centre."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.scipy.special import logsumexp
from jax.tree_util import Partial

from lfbayes.arrays import AnyArray, Floats, Integers
from lfbayes.data.names import sex_named
from lfbayes.groups.likelihoods import Quantities, Summary, Values
from lfbayes.inference.target import Sites

# The prior median of each quantity's sd among groups: of its log, or in years for t_anchor.
TYPICAL_SD = {"Linf": 0.04, "K": 0.08, "Z": 0.15, "M": 0.1, "L50": 0.08, "t_anchor": 0.05}
TYPICAL_SD["season"] = 0.2  # of each of its two coordinates
# Sexes differ far more than sites do: in real stocks, males reach 60% to 100% of females' length.
SD_OF_SEXES = TYPICAL_SD | {"Linf": 0.12, "K": 0.2, "Z": 0.2, "M": 0.15}
SD_OF_LOG_SD = 1.0  # so that a seventh of that, or seven times it, is still likely enough
# Most of what the model gets wrong of a species is alike in its groups. Each group's own part has
# these sds, where the common part has 1: along the ridge, of the time scale, and of Z.
OWN_DISCREPANCY = (0.25, 0.5, 0.5)
EFFECT_SD = 0.3  # in logs, for one sd of a covariate
VAGUE = 10.0  # the centre's own sd. Its real prior is left in the groups' summaries
STARTS = (6, 8)  # bands and candidates, as `find` takes them
MOST_OPTIMA = 5  # of one group
ABSENT = -1e4  # the log mass of the padding, where a group has fewer


class Pooling(NamedTuple):
    """The data of the model: the groups' summaries, and which quantities differ how."""

    log_mass: Annotated[AnyArray, "groups optima"]
    mean: Annotated[AnyArray, "groups optima quantities"]
    covariance: Annotated[AnyArray, "groups optima quantities quantities"]
    design: Annotated[AnyArray, "groups quantities effects"]
    typical_sd: Annotated[AnyArray, "quantities estimated"]
    fixed_sd: Annotated[AnyArray, "quantities"]


def typical_sds(groups: Collection[str], differ: Collection[str]) -> dict[str, float]:
    """Those of the quantities that may ``differ``, among groups of these names."""
    sds = SD_OF_SEXES if {"female", "male"} <= set(map(sex_named, groups)) else TYPICAL_SD
    return {name: sds[name] for name in differ}


def pooling(
    summaries: Sequence[Sequence[Summary]],
    quantities: Quantities,
    sds: Mapping[str, float],
    design: Floats,
) -> Pooling:
    """From the summaries of each group's optima. Quantities that are not in ``sds`` are equal."""
    padded = [
        [*own, *[own[0]._replace(log_mass=ABSENT)] * (MOST_OPTIMA - len(own))] for own in summaries
    ]
    log_mass, mean, covariance = (
        np.array([[one[field] for one in own] for own in padded]) for field in range(3)
    )
    typical = np.array([sds.get(name, 0.0) for name in quantities.names])
    fixed = np.zeros(len(typical))
    np.place(fixed, np.equal(quantities.names, "discrepancy"), OWN_DISCREPANCY)
    return Pooling(log_mass, mean, covariance, design, np.diag(typical)[:, typical > 0], fixed)


def pooled_model(data: Pooling) -> None:
    """The NumPyro model, with each group's own optimum and quantities integrated out."""
    _, size, effects = data.design.shape
    centre = numpyro.sample("centre", dist.Normal(0, VAGUE).expand([size]).to_event())
    effect = numpyro.sample("effect", dist.Normal(0, EFFECT_SD).expand([effects]).to_event())
    estimated = data.typical_sd.shape[1]
    log_factor = numpyro.sample(
        "log_factor", dist.Normal(0, SD_OF_LOG_SD).expand([estimated]).to_event()
    )
    sd = numpyro.deterministic("sd", data.fixed_sd + data.typical_sd @ jnp.exp(log_factor))
    expected = numpyro.deterministic("expected", centre + data.design @ effect)
    normal = dist.MultivariateNormal(
        expected[:, None], data.covariance + jnp.diag(sd**2), validate_args=False
    )
    log_weights = numpyro.deterministic("log_weights", data.log_mass + normal.log_prob(data.mean))
    numpyro.factor("groups", logsumexp(log_weights, axis=1).sum())
    for i in range(size):  # as single numbers, whose mixing is watched
        numpyro.deterministic(f"centre_{i}", centre[i])
        numpyro.deterministic(f"sd_{i}", sd[i])


def bind(data: Pooling) -> tuple[Partial, Sites]:
    """The model of these groups, and starts at the optima of each in turn."""
    rng = np.random.default_rng(0)
    means = np.asarray(data.mean)[data.log_mass > ABSENT]
    return Partial(pooled_model, data), {"centre": rng.choice(means, STARTS)}


def own_quantities(
    data: Pooling, group: int, sites: Sites, rng: np.random.Generator
) -> tuple[Integers, Values]:
    """For each draw of the model, which optimum is one group's, and that group's quantities."""
    log_weights = sites["log_weights"][:, group]
    chosen = np.argmax(log_weights + rng.gumbel(size=log_weights.shape), axis=1)
    mean = data.mean[group, chosen]
    covariance = data.covariance[group, chosen]
    variance = sites["sd"] ** 2
    # Matheron's rule: a draw from the prior, moved by what the group's summary says against it.
    prior = sites["expected"][:, group] + sites["sd"] * rng.standard_normal(mean.shape)
    error = np.linalg.cholesky(covariance) @ rng.standard_normal((*mean.shape, 1))
    total = covariance + variance[:, None] * np.eye(mean.shape[1])
    correction = np.linalg.solve(total, (mean - prior)[..., None] - error)[..., 0]
    return chosen, prior + variance * correction
