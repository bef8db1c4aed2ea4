"""The cohort model's blocks for several gears, and for an F that changes by year."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.kernels_fishing import Fleet
from lfbayes.cohort.kernels_shares import Cohorts
from lfbayes.core.selectivity import Selectivity, first_reaching
from lfbayes.errors import InputError
from lfbayes.parameters.parameter import Scales
from lfbayes.parameters.selections import Selection, selection_family
from lfbayes.parameters.user_priors import Priors
from lfbayes.runtime.precision import unshared

F_SITE = "F_by_gear_and_year"
CURVES_SITE = "selectivity"
SHARES_SITE = "catch_shares"

CURVE_LENGTHS = np.linspace(0, 1.5, 121)  # at which curves are recorded, as shares of `large`
WEIGHT_SD = 1.5  # of the log of a gear's part of F, before the catch shares are seen
CATCH_SHARE_SD = 0.1  # of the log of a reported share (Medley 2025)
# The sd of a gear's own steady change in ln F a year: with no record of its effort, and with one.
TREND_SD = 0.1
CREEP_SD = 0.03
EARLIER_CLASSES = 4  # before the first year, that have their own growth; older modes have merged
CLASS_SD = 0.03  # of their ln K, and of their birth dates in years; too few to estimate it from
WALK_WITH_EFFORT = 0.06  # the median sd of the walk where it is only that of catchability


class FleetData(NamedTuple):
    """What the model knows of the gears and years. `fleet_data` makes it."""

    gear_of: Annotated[AnyArray, "samples"]
    date_of: Annotated[AnyArray, "samples"]
    first_sample: Annotated[AnyArray, "dates"]  # of each date
    dates: Annotated[AnyArray, "dates"]  # 1 for a real one, and 0 for padding
    scales: tuple[Scales, ...]  # of each gear's own catch
    log_effort: Annotated[AnyArray, "gears years"]  # 0 where it is not known
    catch_shares: Annotated[AnyArray, "gears"] | None
    log_index: Annotated[AnyArray, "years"] | None
    whitening: Annotated[AnyArray, "years years"] | None  # of the index's errors

    def times(self, data: Catches) -> Array:
        """When the stock is needed: on each date, and for an index at the middle of each year."""
        middles = np.arange(0 if self.log_index is None else len(self.log_index)) + 0.5
        return jnp.concatenate([data.times[self.first_sample], middles])


@dataclass(frozen=True)
class GearForm:
    """One gear's part in the model's equations. Data without gears have one, with no name."""

    name: str
    selection: Selection
    fishes: bool = True  # a survey does not
    has_effort: bool = False


def sample_curve(selection: Selection, priors: Priors) -> Selectivity:
    """A family's curve, or the user's own."""
    if isinstance(selection, str):
        return selection_family(selection).sample(priors)
    curve = selection(priors)
    if not isinstance(curve, Selectivity):
        raise InputError(
            f"your selection function must return a Selectivity, not a {type(curve).__name__}."
        )
    return curve


def sample_fleet(
    priors: Priors, gears: tuple[GearForm, ...], known: FleetData, F: Numbers
) -> Fleet:
    """Each gear's curve, and its part of the F of a typical year, changed from year to year."""
    selections = []
    for gear, scales in zip(gears, known.scales, strict=True):
        own = priors.of_gear(gear.name, scales)
        selections.append(curve := sample_curve(gear.selection, own))
        own.report(L50=curve.L50, L95=curve.L95)
    rates = F * _parts_of_f(gears)[:, None] * jnp.exp(_changes(priors, gears, known.log_effort))
    fleet = Fleet(tuple(selections), numpyro.deterministic(F_SITE, rates))

    lengths = unshared(CURVE_LENGTHS) * priors.large
    curves = numpyro.deterministic(CURVES_SITE, jnp.array([one(lengths) for one in selections]))
    together = jnp.sum(rates[:, -1:] * curves, axis=0)
    priors.report(
        L50=first_reaching(0.5, lengths, together), L95=first_reaching(0.95, lengths, together)
    )
    return fleet


def with_own_growth(priors: Priors, cohorts: Cohorts, data: Catches, years: int) -> Cohorts:
    """Recent year classes, each with its own K and birth date.

    Fishing takes the fast growers first, so without these a slow year class would pass for a
    year of very heavy fishing.
    """
    count = years + 1 + EARLIER_CLASSES
    age_rank = jnp.asarray(years - data.born, dtype=int)
    own = (age_rank >= 0) & (age_rank < count)

    def effects(name: str) -> Array:
        sd = priors.sample(f"{name}_sd", None if priors.is_bounded(f"{name}_sd") else CLASS_SD)
        values = numpyro.sample(f"{name}_raw", _normals(count)) * sd
        return jnp.resize(own * values[age_rank], cohorts.born.shape)  # alike for each pulse

    return cohorts._replace(born=cohorts.born + effects("class_birth"), log_K=effects("class_K"))


def observe_fleet(
    priors: Priors, fleet: Fleet, known: FleetData, data: Catches, alive: Array
) -> Annotated[Array, "samples classes"]:
    """Add the likelihood of catch shares and of any index. Returns each sample's catch."""
    lengths = (data.edges[:-1] + data.edges[1:]) / 2
    curves = jnp.array([selection(lengths) for selection in fleet.selections])
    on_dates, in_mid_years = jnp.split(alive, [len(known.dates)])
    if len(curves) > 1:
        F = fleet.at(data.times[known.first_sample]) * known.dates
        catch = jnp.sum(jnp.matmul(F, on_dates, precision="highest") * curves, axis=1)
        shares = numpyro.deterministic(SHARES_SITE, catch / catch.sum())
        if known.catch_shares is not None:
            surveys = known.catch_shares == 0
            gaps = jnp.log((shares + surveys) / (known.catch_shares + surveys))
            numpyro.factor("reported_shares", dist.Normal(0, CATCH_SHARE_SD).log_prob(gaps).sum())
    if known.log_index is not None and known.whitening is not None:
        selected = jnp.sum(fleet.F.mean(axis=1, keepdims=True) * curves, axis=0)
        biomass = jnp.sum(in_mid_years * selected * (lengths / priors.large) ** 3, axis=1)
        _observe_index(priors, known.log_index - jnp.log(biomass), known.whitening)
    return on_dates[known.date_of] * curves[known.gear_of]


def _parts_of_f(gears: tuple[GearForm, ...]) -> Array:
    fishing = np.flatnonzero([gear.fishes for gear in gears])
    weights = jnp.zeros(1)
    if len(fishing) > 1:
        weights = numpyro.sample("gear_weight", _normals(len(fishing), WEIGHT_SD))
    return jnp.zeros(len(gears)).at[fishing].set(jax.nn.softmax(weights))


def _changes(
    priors: Priors, gears: tuple[GearForm, ...], log_effort: AnyArray
) -> Annotated[AnyArray, "gears years"]:
    """Each gear's ln F about its mean: its effort, its own trend, and a walk that all share."""
    years = log_effort.shape[1]
    if years == 1:
        return log_effort
    default = None
    if all(gear.has_effort for gear in gears if gear.fishes):
        default = dist.LogNormal(np.log(WALK_WITH_EFFORT), 0.5)
    steps = numpyro.sample("F_walk_raw", _normals(years - 1)) * priors.sample("F_walk_sd", default)
    sds = np.array([CREEP_SD if gear.has_effort else TREND_SD for gear in gears])
    trends = numpyro.sample("F_trend", _normals(len(gears))) * sds
    changes = log_effort + trends[:, None] * np.arange(years) + jnp.cumsum(jnp.pad(steps, (1, 0)))
    return changes - changes.mean(axis=1, keepdims=True)


def _observe_index(priors: Priors, gaps: AnyArray, whitening: AnyArray) -> None:
    """A lognormal index, with its drifting catchability integrated out."""
    sd = priors.sample("index_sd")
    errors = jnp.matmul(whitening, gaps, precision="highest") / sd
    changes = jnp.sum(jnp.any(whitening != 0, axis=1))
    numpyro.factor("index", -jnp.sum(errors**2) / 2 - changes * jnp.log(sd))


def _normals(count: int, sd: float = 1.0) -> dist.Distribution:
    return dist.Normal(0, sd).expand([count]).to_event()
