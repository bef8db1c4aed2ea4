"""The stock model as a NumPyro function. ``inputs.py`` lays out what it takes."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.cohort.fleet import CATCH_SHARE_SD, CURVE_LENGTHS, sample_curve
from lfbayes.core.growth import Curve
from lfbayes.core.selectivity import DOME_REACH, Selectivity, logistic
from lfbayes.parameters.parameter import Scales, log_normal
from lfbayes.parameters.selections import Selection
from lfbayes.parameters.user_priors import LogPrior, Priors, UserPriors, sampling
from lfbayes.population import kernels
from lfbayes.population.kernels import MIDPOINTS, TINY, Biology, Life, State, Year

LEVEL_SD = 5.0  # only keeps the search in bounds: the prior on today's F / M decides the level
OUTLIER_SHARE = 0.01
RECRUIT_CORRELATION = 0.4
SOFTNESS = 0.02


class Lengths(NamedTuple):
    """The samples, pooled in rows."""

    counts: Annotated[AnyArray, "rows classes"]  # scaled to the fish that each row is worth
    year: Annotated[AnyArray, "rows"]  # an index into the model's years
    gear: Annotated[AnyArray, "rows"]
    periods: Annotated[AnyArray, "rows periods"]  # the share of its fish from each
    # Evenness is 1 if those shares are exact, and 0 if periods with more fish gave more of them.
    # These are the mean and sd of its logit.
    evenness: tuple[Numbers, Numbers]
    grouping: Annotated[AnyArray, "lengths classes"]  # the model's classes into the data's
    outliers: Annotated[AnyArray, "classes"]


class Dome(NamedTuple):
    """The prior of the fall of a logistic gear. Each field may have a value for each gear."""

    depth: Numbers  # the logit of the share of the largest fish that escape
    depth_sd: Numbers = 0.0
    # Half of those have escaped between L95 and Linf, plus this share of Linf.
    beyond: Numbers = 0.0
    sd: Numbers = 0.15  # of the log of that length


class Gears(NamedTuple):
    """What is known of each gear. One whose selectivity changes counts as two."""

    scales: tuple[Scales, ...]
    domes: Dome
    owner: Annotated[AnyArray, "gears gears"]  # 1 where the row is a period of the column
    active: Annotated[AnyArray, "gears years"]
    log_effort: Annotated[AnyArray, "gears years"]
    trend_sd: Annotated[AnyArray, "gears"]
    part: Annotated[AnyArray, "gears"]  # of F, or of catch that has no gear, beforehand
    part_sd: Numbers
    shares: Annotated[AnyArray, "gears"]  # of the catch in numbers; 0 where unknown


class Years(NamedTuple):
    """The model's years, of which the last few are the *window* in which F may wander."""

    step_sd: Annotated[AnyArray, "window"]  # of ln F at the start of each
    elapsed: Annotated[AnyArray, "years"]  # since the first sample; 0 before it, or if F is steady
    sampled: Annotated[AnyArray, "years"]  # 1 from the first sample on
    recent: Annotated[AnyArray, "years"]  # each year's weight in today's F
    recruitment_sd: Numbers
    log_index: Annotated[AnyArray, "years"]
    whitening: Annotated[AnyArray, "years years"]  # of the index's errors; 0 without one


class Removals(NamedTuple):
    """The catches, as shares of the highest year's."""

    by_gear: Annotated[AnyArray, "years gears"]
    other: Annotated[AnyArray, "years"]  # of no gear that has lengths
    known: Annotated[AnyArray, "years"]  # 1 where F is solved from the catch
    later: Annotated[AnyArray, "years"]  # 1 after those, where F goes on from the year before
    precision: Annotated[AnyArray, "years"]  # 1 over the sd of the log of the catch; 0 without one
    earlier_f_over_m: Numbers  # before the first; 0 if the fishery began then
    today: Numbers
    usual: Numbers  # today's, unless the fishery has all but closed

    @property
    def total(self) -> Annotated[AnyArray, "years"]:
        """The catch of all gears."""
        return self.by_gear.sum(axis=1) + self.other


class Fish(NamedTuple):
    """What is known of the fish. Each normal is of the logs of Linf, K and M."""

    growth: Curve
    mean: Annotated[AnyArray, "3"]
    factor: Annotated[AnyArray, "3 3"]
    males_mean: Annotated[AnyArray, "3"]  # of the males' over the females'
    males_factor: Annotated[AnyArray, "3 3"]
    of_both_sexes: Numbers  # 1 if the mean is of both sexes, and 0 if it is the females'
    m_exponent: Numbers
    f_over_m: LogPrior
    birth_sd: Numbers
    reach: Numbers
    weight: Annotated[AnyArray, "lengths"]
    maturity: Annotated[AnyArray, "lengths"]


class Known(NamedTuple):
    """All the numbers that the model takes."""

    fish: Fish
    gears: Gears
    years: Years
    lengths: Lengths
    removals: Removals | None


@jax.tree_util.register_static
@dataclass(frozen=True)
class Form:
    """What changes the model's equations or its shapes."""

    gears: tuple[Selection | None, ...]  # None is a logistic rise, with its `Dome`
    ages: int
    periods: int
    year_classes: int  # the last so many have their own strengths


class Inputs(NamedTuple):
    """What the parameters give directly."""

    biology: Biology
    curves: Annotated[AnyArray, "gears points"]  # at `CURVE_LENGTHS` times the reach


class Outputs(NamedTuple):
    """What follows from the whole history, on scales on which it is nearly normal."""

    log_F: Annotated[AnyArray, "gears years"]
    log_spawners: Annotated[AnyArray, "years"]
    log_numbers: Annotated[AnyArray, "sexes ages"]  # at the end
    log_eggs: Numbers  # that those carry
    log_size: Numbers  # of the unfished year class, for catches whose highest is 1
    logit_SPR: Numbers
    log_F_over_M: Numbers
    shares: Annotated[AnyArray, "gears"]
    shortfall: Annotated[AnyArray, "years"]  # the log of the catch over what the stock could give
    last_deviation: Numbers


def stock_model(form: Form, user: UserPriors, known: Known) -> tuple[Inputs, Outputs, Array]:
    """The last result is the expected shares of each row's fish.

    The parameters of the gears are named ``gear_0.L50`` and so on.
    """
    with sampling(user, known.gears.scales[0]) as priors:
        biology = _sample_biology(known)
        priors.report(Linf=jnp.ravel(biology.growth.Linf)[0], K=jnp.ravel(biology.growth.K)[0])
        selections = _sample_selections(form, priors, known.gears)
        curves = jnp.array([one(MIDPOINTS * biology.reach) for one in selections])
    life = kernels.life_table(biology, curves, form.ages, form.periods)
    level = numpyro.sample("level", dist.Normal(0, LEVEL_SD))
    deviations = _sample_recruits(form.year_classes, known.years)
    parts, changes = _sample_fishing(known.gears, known.years)
    if known.removals is None:
        size = jnp.ones(())
        changes -= (changes @ known.years.recent)[:, None]
        F = (biology.M[0] * parts[:, None] * jnp.exp(level + changes) * known.gears.active).T
        last, years = _fished_by_effort(life, F, deviations)
        short: AnyArray = jnp.zeros(len(F))
    else:
        size = jnp.exp(-level) / _natural_deaths(life, biology)
        last, (years, short) = _fished_by_catch(life, known, size, parts, changes, deviations)
        numpyro.factor("catches", -jnp.sum((short * known.removals.precision) ** 2) / 2)

    today = known.years.recent @ years.F
    pressure = jnp.log(today.sum() / biology.M[0])
    if known.removals is not None:  # a closed fishery is no sign that its stock has collapsed
        pressure += jnp.log(known.removals.usual / known.removals.today)
    numpyro.factor("F_over_M", dist.Normal(*known.fish.f_over_m).log_prob(pressure))
    shares = _observe_shares(life, known, years)
    expected = _observe_lengths(life, known.lengths, curves, years.alive)
    _observe_index(life, known.years, today, years.alive)
    SPR = kernels.spawning_ratio(life, today).clip(max=1 - 1e-6)
    outputs = Outputs(
        log_F=jnp.log(years.F.T + TINY),
        log_spawners=jnp.log(years.spawners),
        log_numbers=jnp.log(last.numbers + TINY),
        log_eggs=jnp.log(kernels.eggs_carried(life, last.numbers)),
        log_size=jnp.log(size),
        logit_SPR=jnp.log(SPR / (1 - SPR)),
        log_F_over_M=pressure,
        shares=shares,
        shortfall=short,
        last_deviation=deviations[-1],
    )
    lengths = CURVE_LENGTHS * biology.reach
    return Inputs(biology, jnp.array([one(lengths) for one in selections])), outputs, expected


def _sample_biology(known: Known) -> Biology:
    fish = known.fish
    stated = jnp.exp(fish.mean + fish.factor @ _normals("life", 3))
    males = jnp.exp(fish.males_mean + fish.males_factor @ _normals("males", 3))
    females = stated * (2 / (1 + males)) ** fish.of_both_sexes
    Linf, K, M = jnp.stack([females, females * males], axis=1)
    cv = numpyro.sample("cv_length", log_normal(0.075, 0.35))
    steepness: Numbers = 1.0  # without catches, nothing tells how recruits depend on spawners
    if known.removals is not None:
        steepness = 0.2 + 0.8 * jax.nn.sigmoid(numpyro.sample("steep", dist.Normal(0.7, 0.8)))
    return Biology(
        growth=fish.growth._replace(Linf=Linf, K=K),
        M=M,
        m_exponent=fish.m_exponent,
        cv=cv,
        cv_of_young=cv * numpyro.sample("young_cv_ratio", log_normal(2.0, 0.5)),
        birth_sd=fish.birth_sd,
        reach=fish.reach,
        weight=fish.weight,
        maturity=fish.maturity,
        steepness=steepness,
    )


def _sample_selections(form: Form, priors: Priors, gears: Gears) -> list[Selectivity]:
    selections = []
    Linf = priors["Linf"]
    domes = gears.domes
    depths = jax.nn.sigmoid(domes.depth + domes.depth_sd * _normals("depths", len(form.gears)))
    for i, family in enumerate(form.gears):
        own = priors.of_gear(site_of_gear(i), gears.scales[i])
        curve = sample_curve(family or "logistic", own)
        if family is None:
            _, _, beyond, sd = (jnp.asarray(field)[i] for field in domes)
            median = jnp.sqrt(curve.L95 * Linf) + beyond * Linf
            half = own.sample("L_escape", log_normal(median, sd))
            curve = curve._replace(escape=partial(_escaping, depths[i], half))
        own.report(L50=curve.L50, L95=curve.L95)
        selections.append(curve)
    L50 = jnp.array([one.L50 for one in selections])
    numpyro.factor("selection_below_linf", jax.nn.log_sigmoid((1 - L50 / Linf) / SOFTNESS).sum())
    return selections


def site_of_gear(number: int) -> str:
    """What stands for a gear's name, so that other names need no other program."""
    return f"gear_{number}"


def _escaping(share: Numbers, half: Numbers, length: Numbers) -> Numbers:
    return share * logistic(length, half, (1 + DOME_REACH) * half)


def _sample_recruits(count: int, years: Years) -> Annotated[Array, "years"]:
    lags = np.abs(np.arange(count)[:, None] - np.arange(count))
    deviations = np.linalg.cholesky(RECRUIT_CORRELATION**lags) @ _normals("recruits", count)
    return jnp.pad(years.recruitment_sd * deviations, (len(years.recent) - count, 0))


def _sample_fishing(gears: Gears, years: Years) -> tuple[Array, Annotated[Array, "gears years"]]:
    """Each gear's part, and the changes of its ln F: by effort, its trend, and a common walk."""
    count = len(gears.part)
    parts = gears.part * jnp.exp(gears.part_sd * _normals("parts", count))
    walk = np.tri(len(years.step_sd)) @ (years.step_sd * _normals("walk", len(years.step_sd)))
    trends = gears.owner @ (gears.trend_sd * _normals("trends", count))
    changes = jnp.asarray(gears.log_effort + trends[:, None] * years.elapsed)
    return gears.owner @ parts / parts.sum(), changes.at[:, -len(walk) :].add(walk)


def _natural_deaths(life: Life, biology: Biology) -> Array:
    """The weight that dies in a year of an unfished stock, which sets the scale of its catch."""
    unfished = kernels.steady_state(life, jnp.zeros(len(life.selected)))
    weight = (life.at_length @ biology.weight).mean(axis=-1)
    return biology.M[0] * jnp.sum(unfished.numbers * weight)


def _fished_by_effort(life: Life, F: Array, deviations: Array) -> tuple[State, Year]:
    def year(state: State, given: tuple[Array, Array]) -> tuple[State, Year]:
        F, deviation = given
        return kernels.live_a_year(life, kernels.with_recruits(life, state, deviation), F)

    return jax.lax.scan(year, kernels.steady_state(life, F[0]), (F, deviations))


def _fished_by_catch(
    life: Life, known: Known, size: Array, parts: Array, changes: Array, deviations: Array
) -> tuple[State, tuple[Year, AnyArray]]:
    """F follows from the catch where that is known. Otherwise it goes on from the year before."""
    removals = known.removals
    assert removals is not None
    parts = parts * known.gears.active.T
    catches = (removals.by_gear + removals.other[:, None] * parts) / size
    steps = jnp.exp(removals.later[:, None] * jnp.diff(changes.T, axis=0, prepend=0))

    def year(state: State, given: tuple[AnyArray, ...]) -> tuple[State, tuple[Year, AnyArray]]:
        catch, is_known, step, active, deviation = given
        numbers = kernels.with_recruits(life, state, deviation)
        going_on = step * active * (known.gears.owner @ (state.F @ known.gears.owner))
        F = jnp.where(is_known, kernels.f_that_takes(life, numbers, catch), going_on)
        state, lived = kernels.live_a_year(life, numbers, F)
        taken = F @ kernels.catch_per_f(life, lived.alive)
        return state, (lived, jnp.log((catch.sum() + TINY) / (taken + TINY)))

    earlier = removals.earlier_f_over_m * life.M[0, -1, 0] * jnp.exp(_normals("earlier", 1))
    given = catches, removals.known, steps, known.gears.active.T, deviations
    return jax.lax.scan(year, kernels.steady_state(life, earlier * parts[0]), given)


def _observe_lengths(life: Life, lengths: Lengths, curves: Array, alive: Array) -> Array:
    alive = alive[lengths.year]
    catchable = jnp.sum(alive * life.selected[lengths.gear], axis=(1, 2)) + TINY
    mean, sd = lengths.evenness
    evenness = jax.nn.sigmoid(mean + sd * _normals("evenness", 1))
    met = alive * (lengths.periods / catchable**evenness)[:, None, None, :]
    caught = jnp.einsum("rsap,sapl->rl", met, life.at_length) * curves[lengths.gear]
    caught = caught @ lengths.grouping
    shares = caught / (caught.sum(axis=1, keepdims=True) + TINY)
    shares = (1 - OUTLIER_SHARE) * shares + OUTLIER_SHARE * lengths.outliers + TINY
    seen = lengths.counts / (lengths.counts.sum(axis=1, keepdims=True) + TINY) + TINY
    numpyro.factor("lengths", jnp.sum(lengths.counts * jnp.log(shares / seen)))
    return shares


def _observe_shares(life: Life, known: Known, years: Year) -> Array:
    """Each gear's share of the fish that were caught in the sampled years."""
    met = jnp.einsum("gsap,ysap->yg", life.selected, years.alive)
    caught = known.years.sampled @ (years.F * met) @ known.gears.owner
    shares = caught / (caught.sum() + TINY)
    given = known.gears.shares
    gaps = jnp.where(given > 0, jnp.log((shares + TINY) / (given + TINY)), 0)
    numpyro.factor("reported_shares", -jnp.sum((gaps / CATCH_SHARE_SD) ** 2) / 2)
    return shares


def _observe_index(life: Life, years: Years, F: AnyArray, alive: Array) -> None:
    """An index of the biomass that today's gears select."""
    biomass = jnp.einsum("sap,ysap->y", jnp.tensordot(F, life.selected_weight, 1), alive)
    errors = years.whitening @ (years.log_index - jnp.log(biomass + TINY))
    numpyro.factor("index", -jnp.sum(errors**2) / 2)


def _normals(name: str, count: int) -> Array:
    return numpyro.sample(name, dist.Normal().expand([count]).to_event())
