"""What one group's lengths say of the quantities that groups have in common.

Each optimum of a group's own posterior is summed up as a normal distribution of those quantities,
with most of their prior taken out again. The groups' priors together then count once. No group's
model sees another's data, so the work grows in step with the number of groups.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import Floats
from lfbayes.core.growth import mean_time_of_year
from lfbayes.inference.optima import Component
from lfbayes.inference.target import Points, Target
from lfbayes.runtime.batches import rowwise

type Values = Annotated[Floats, "draws quantities"]

IN_LOGS = ("Linf", "K", "Z", "M", "L50")
COMMON = (*IN_LOGS, "t_anchor", "season", "discrepancy")
# Sites whose priors are, in effect, those of the common quantities.
DECIDING = ("phi_prime", "F_over_M")
POSITIVE = (*IN_LOGS, "F_over_M")

PROBES = 256  # points about an optimum; several times the terms of a quadratic
NEAR = 0.02  # sds, at which they lie from it, so that they measure the prior's curvature there
FEWEST_DRAWS = 1000  # at an optimum, for their moments to replace the normal approximation
ALL_PRIOR = 0.9  # where the prior has more of the precision than this, the rest is not trusted
REACH = 3.0  # sds; taking out the prior moves the mean no further, as the quadratic holds no longer


class Quantities(NamedTuple):
    """The common quantities as one vector, in logs where they are positive."""

    names: tuple[str, ...]  # of each element; a site with several has its name on each
    t_anchor: float  # times of birth are taken in the year about this one

    def at(self, component: Component, points: Points) -> tuple[Values, Floats]:
        """Their values at some points of one optimum, and the log density of their prior."""
        target, optimum = component
        sites, log_prior = rowwise(_common_sites, target, np.vstack([optimum.point, points]))
        if "t_anchor" in sites:
            sites["t_anchor"] = sites["t_anchor"] - np.round(sites["t_anchor"][0] - self.t_anchor)
        return np.hstack([sites[name] for name in dict.fromkeys(self.names)])[1:], log_prior[1:]


class Summary(NamedTuple):
    """One optimum's likelihood: ``exp(log_mass)`` times a normal density of the quantities."""

    log_mass: float
    mean: Annotated[Floats, "quantities"]
    covariance: Annotated[Floats, "quantities quantities"]
    gain: Annotated[Floats, "quantities elements"]  # how the model's vector follows them


def common_quantities(heaviest: Sequence[Component]) -> Quantities:
    """Those that every group estimates, from each group's heaviest optimum."""
    rng = np.random.default_rng(0)
    each = [
        rowwise(_common_sites, target, optimum.draw(target, 2, rng))[0]
        for target, optimum in heaviest
    ]
    varying = [
        name
        for name in COMMON
        if all(name in sites and np.ptp(sites[name], axis=0).all() for sites in each)
    ]
    if not {"M", "F_over_M"} & {*heaviest[0].target.names}:
        varying = [name for name in varying if name != "M"]  # it is then only a share of Z
    births = np.array([sites.get("t_anchor", np.zeros(1)).mean() for sites in each])
    middle = mean_time_of_year(births)
    return Quantities(tuple(name for name in varying for _ in each[0][name][0]), middle)


def summarise(component: Component, draws: Points, quantities: Quantities, groups: int) -> Summary:
    """One optimum of one of so many groups. ``draws`` are its chains', and may be none."""
    # M and Z are joined by a curve, along which a prior cannot be taken out as a quadratic.
    is_sampled = len(draws) >= FEWEST_DRAWS and "M" not in quantities.names
    points, shrinkage = (draws, 1.0) if is_sampled else (_probes(component), NEAR)
    values, log_prior = quantities.at(component, points)
    mean = values.mean(axis=0)
    deviations = (values - mean) / shrinkage
    gain = np.linalg.lstsq(values - mean, points - points.mean(axis=0))[0]
    factor = np.linalg.cholesky(np.cov(deviations.T, bias=True).reshape(len(mean), -1))
    height, slope, curvature = _quadratic(np.linalg.solve(factor, (values - mean).T).T, log_prior)

    removed = 1 - 1 / groups
    prior_share, axes = np.linalg.eigh(curvature)
    pull = -removed * slope @ axes
    precision = 1 - removed * np.where(prior_share > ALL_PRIOR, 1, prior_share)
    precision = np.maximum(precision, np.abs(pull) / REACH)
    log_mass = np.log(component.optimum.weight) - removed * height
    log_mass += np.sum(pull**2 / precision - np.log(precision)) / 2
    axes = factor @ axes
    return Summary(log_mass, mean + axes @ (pull / precision), axes / precision @ axes.T, gain)


def _probes(component: Component) -> Points:
    """Points close to an optimum, with exactly the shape of its covariance."""
    optimum = component.optimum
    size = len(optimum.point)
    noise = np.random.default_rng(0).standard_normal((max(PROBES // 2, size), size))
    half = np.linalg.qr(noise).Q * np.sqrt(len(noise))
    return optimum.point + NEAR * np.vstack([half, -half]) @ optimum.covariance_factor.T


def _quadratic(x: Values, y: Floats) -> tuple[float, Floats, Floats]:
    """The a, b and C of the closest ``y = a + b x - x C x / 2``."""
    size = x.shape[1]
    i, j = np.triu_indices(size)
    terms = np.column_stack([np.ones(len(x)), x, -x[:, i] * x[:, j]])
    coefficients = np.linalg.solve(terms.T @ terms, terms.T @ y)
    upper = np.zeros((size, size))
    upper[i, j] = coefficients[size + 1 :]
    return coefficients[0], coefficients[1 : size + 1], upper + upper.T


def _common_sites(target: Target, point: Array) -> tuple[dict[str, Array], Array]:
    trace = target.trace_at(point)
    values = {
        name: jnp.ravel(jnp.log(site["value"]) if name in POSITIVE else site["value"])
        for name, site in trace.items()
        if name in (*COMMON, *DECIDING)
    }
    log_prior = jnp.zeros(())
    for name, value in values.items():
        if trace[name]["type"] == "sample":
            log_prior += trace[name]["fn"].log_prob(trace[name]["value"]).sum()
            log_prior += value.sum() * (name in POSITIVE)
    return values, log_prior
