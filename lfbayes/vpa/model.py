"""A VPA tuned to indices, as a NumPyro model."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from numpy.typing import ArrayLike

from lfbayes.data.ages import ByAge
from lfbayes.errors import InputError, require_choice, require_finite, require_positive
from lfbayes.parameters.parameter import log_normal
from lfbayes.vpa import kernels as vpa
from lfbayes.vpa import kernels_links as links

KINDS = ("age", "biomass", "spawning", "effort", "separable", "catch")
LEAST_SD = 0.01  # so that a perfect fit stays finite


@dataclass(frozen=True)
class Index:
    """A series that a VPA is tuned to, with lognormal errors.

    Parameters
    ----------
    values
        By year and age for ``kind="age"``; otherwise by year. A standardised CPUE serves too.
    kind
        ``"age"``: ``q[a]`` times the numbers present. ``"biomass"`` and ``"spawning"``: ``q``
        times that biomass. The rest are nominal effort: ``"effort"`` ties it to mean F,
        ``"separable"`` to F at each age, and ``"catch"`` to the catch at each age.
    timing
        The fractions of the year between which it is taken. For spawning biomass, the shares of
        F and of M that act before spawning.
    ages
        The youngest and oldest ages that it concerns; all by default.
    share
        The fleet's share of the catch, by age or by year and age, if it is not the only one.
    absolute
        Whether q is known to be 1.
    creep
        The yearly rate at which q rises.
    sd
        Of the log errors; estimated by default.
    """

    values: Any
    kind: Literal["age", "biomass", "spawning", "effort", "separable", "catch"] = "age"
    timing: tuple[float, float] = (0.0, 1.0)
    ages: tuple[int, int] | None = None
    share: ArrayLike = 1.0
    absolute: bool = False
    creep: float = 0.0
    sd: float | None = None

    def __post_init__(self) -> None:
        require_choice("an index's kind", self.kind, KINDS)
        require_finite(creep=self.creep)
        if self.sd is not None:
            require_positive(sd=self.sd)
        start, end = self.timing
        if not (0 <= start <= 1 and 0 <= end <= 1 and (start <= end or self.kind == "spawning")):
            raise InputError(f"an index's timing must rise within 0 to 1, not {start:g}:{end:g}.")
        if isinstance(self.values, ByAge) and (
            self.values.years is None or (self.values.ages is None) == (self.kind == "age")
        ):
            need = "year and age" if self.kind == "age" else "year alone"
            raise InputError(
                f"an index of kind {self.kind!r} must be by {need}. Change its kind, or its table."
            )


@jax.tree_util.register_static
@dataclass(frozen=True)
class Form:
    """What about a series changes the equations."""

    name: str
    kind: str
    absolute: bool


class Series(NamedTuple):
    """An index lined up with the catches."""

    form: Form
    observed: Any  # (years, ages), or (years, 1) where one number stands for a year
    seen: Any  # which of those count
    effort: Any  # (years, 1)
    ages: Any  # (ages,) 1 for those that it concerns
    timing: Any
    share: Any
    trend: Any  # (years, 1) q's creep
    sd: Any


class Population(NamedTuple):
    """The catches, and what is known of the fish."""

    catch: Any
    M: Any  # a number or a prior
    scale: Any  # of M, by cell
    weights: Any
    maturity: Any


@jax.tree_util.register_static
@dataclass(frozen=True)
class Ages:
    """The true ages, and whether a plus group follows them."""

    true: tuple[int, ...]
    plus_group: bool


def tuned_vpa(ages: Ages, population: Population, series: list[Series]) -> None:
    """The last year's F is free at every true age but the oldest, which follows the one before."""
    M = population.M
    M = (
        numpyro.sample("M", M)
        if isinstance(M, dist.Distribution)
        else numpyro.deterministic("M", M)
    ) * population.scale
    free = [numpyro.sample(f"F_age_{age}", log_normal(0.4, 1.2)) for age in ages.true[:-1]]
    last = numpyro.deterministic(
        "terminal_F", jnp.array([*free, free[-1], *free[-1:] * ages.plus_group])
    )
    stock = vpa.age_table(population.catch, M, last, None, ages.plus_group)
    for one in series:
        name = one.form.name
        observed, predicted = _link(one, stock, M, population)
        seen = one.seen & (predicted > 0) & (observed > 0)
        solved = not (one.form.absolute or one.form.kind == "catch")
        log_q, residual = links.catchability(observed, predicted, seen)
        if not solved:
            log_q, residual = 0 * log_q, residual + seen * log_q
        sd = (
            LEAST_SD + numpyro.sample(f"{name}_sd", log_normal(0.3, 0.8))
            if one.sd is None
            else one.sd
        )
        # A q that is solved for is integrated out, which costs one degree of freedom.
        freedom = seen.sum() - solved * seen.any(axis=0).sum()
        numpyro.factor(name, -freedom * jnp.log(sd) - jnp.sum(residual**2) / (2 * sd**2))
        numpyro.deterministic(f"{name}_residual", jnp.where(seen, residual, jnp.nan))
        if one.form.kind != "catch":
            numpyro.deterministic(
                f"{name}_q", jnp.exp(-log_q if one.form.kind in ("effort", "separable") else log_q)
            )


def _link(one: Series, stock: vpa.Stock, M: Any, population: Population) -> tuple[Any, Any]:
    """What was observed, and its prediction for q = 1."""
    kind, N, F = one.form.kind, stock.N * one.ages, stock.F * one.share * one.ages
    if kind in ("age", "biomass"):
        numbers = links.present(N, stock.F + M, *one.timing) * one.trend
        return one.observed, numbers if kind == "age" else jnp.sum(
            numbers * population.weights, axis=1, keepdims=True
        )
    if kind == "spawning":
        return one.observed, links.spawning_biomass(
            N, stock.F, M, population.weights, population.maturity, one.timing
        )[:, None] * one.trend
    if kind != "catch":
        return one.observed, (
            F if kind == "separable" else F.sum(axis=1, keepdims=True) / one.ages.sum()
        ) / one.trend
    typical = jnp.sum(one.effort) / jnp.sum(one.effort > 0)
    q = numpyro.sample(
        f"{one.form.name}_q", log_normal(0.4 / typical, 2.0).expand(one.ages.shape).to_event()
    )
    own = q * one.effort * one.trend
    return one.observed, vpa.baranov_catch(N, own, M + stock.F * (1 - one.share))
