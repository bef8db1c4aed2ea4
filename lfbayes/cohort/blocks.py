"""The cohort model as a NumPyro function, in blocks that can be replaced one at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.tree_util import Partial
from numpyro import handlers

from lfbayes.arrays import Numbers
from lfbayes.cohort.catches import OLDER_YEAR_CLASSES, minibatches
from lfbayes.cohort.fleet import (
    CURVE_LENGTHS,
    EARLIER_CLASSES,
    FleetData,
    GearForm,
    observe_fleet,
    sample_curve,
    sample_fleet,
    with_own_growth,
)
from lfbayes.cohort.kernels_counts import Catches, Shares
from lfbayes.cohort.kernels_shares import (
    SMALLEST_SHARE,
    Cohorts,
    Mortality,
    Spread,
    as_shares,
    fish_at_length,
    shares_at_length,
)
from lfbayes.cohort.observation import observe
from lfbayes.cohort.variants import Shown, Variant, sample_shown
from lfbayes.core.growth import TURN, Curve
from lfbayes.core.selectivity import DOME_REACH, Selectivity, logistic
from lfbayes.errors import InputError
from lfbayes.inference.target import replaced
from lfbayes.mortality.kernels_natural import FORMULAS, relative_m
from lfbayes.parameters.curves import CURVES
from lfbayes.parameters.defaults import NATURAL_MORTALITY, linf_prior_of_single_fish
from lfbayes.parameters.parameter import FixedBeta, Scales, log_normal
from lfbayes.parameters.user_priors import Prior, Priors, UserPriors, sampling
from lfbayes.runtime.hardware import HARDWARE
from lfbayes.runtime.precision import unshared

# A lump of year classes varies less than one does. But its youngest outnumber the rest, so no
# more than this many are averaged.
MOST_AVERAGED = 4
OFF_ORIGIN = 1e-9  # keeps the gradients of C and ts finite where there is no season
PULSE_STRENGTH_SD = 0.6  # of the log of the second pulse's share, from year to year
RETURNS: dict[str, type] = {
    "growth": Curve,
    "spread": Spread,
    "mortality": Mortality,
    "selection": Selectivity,
    "recruits": Cohorts,
}

SOURCES_OF_M: tuple[str, ...] = tuple(parameter.name for parameter in NATURAL_MORTALITY)
BY_LONGEVITY = FORMULAS["then_age"]

# A fit keeps numbers and not functions, so a user's mortality and selection are tabulated.
MORTALITY_SITE = "M_at_length"
SELECTION_SITE = "selected_at_length"
MORTALITY_LENGTHS = np.linspace(SMALLEST_SHARE, 1, 96)  # as shares of Linf


class Blocks(NamedTuple):
    """Functions of your own, each of which replaces one part of a `CohortModel`.

    Each gets a `Priors` to sample its parameters from, and runs under ``jax.jit``.
    docs/extending.md has an example.

    Attributes
    ----------
    growth
        ``growth(priors)`` returns a curve, such as a `Growth`.
    spread
        ``spread(priors)`` returns a `Spread`.
    mortality
        ``mortality(priors, growth)`` returns a `Mortality`.
    selection
        ``selection(priors)`` returns a `Selectivity`.
    recruits
        ``recruits(priors, growth, data)`` returns `Cohorts`. The data are `Catches`.
    observation
        ``observation(priors, data, shares)`` calls `observe`. The shares are (samples, classes).
    """

    growth: Callable[[Priors], Curve] | None = None
    spread: Callable[[Priors], Spread] | None = None
    mortality: Callable[[Priors, Curve], Mortality] | None = None
    selection: Callable[[Priors], Selectivity] | None = None
    recruits: Callable[[Priors, Curve, Catches], Cohorts] | None = None
    observation: Callable[[Priors, Catches, Shares], None] | None = None


@jax.tree_util.register_static
@dataclass(frozen=True)
class Structure:
    """The choices that change the model's equations, and the default block for each part."""

    curve: str
    seasonal: bool
    pulses: int | None  # None is one, and further births if the structure is irregular
    gears: tuple[GearForm, ...]
    likelihood: str
    schooling: bool
    blocks: Blocks
    by_gear_and_year: bool  # whether F is told from M, and divided among gears and years
    irregular: bool = False
    may_escape: bool = False  # whether large fish may escape a gear whose curve was left open

    def sample_growth(self, priors: Priors, seasonal: Numbers = 1.0) -> Curve:
        """The mean curve of recruits."""
        family = CURVES[self.curve]
        values = {}
        for name in family.curve._fields:
            if name == "C":
                _sample_season(priors, self.seasonal, seasonal)
            if name == "K" and priors.is_set("phi_prime"):
                priors.report(K=10 ** priors.sample("phi_prime") / priors["Linf"] ** 2)
            values[name] = priors.sample(name, family.fixed.get(name))
        return family.curve(**values)

    def sample_spread(self, priors: Priors) -> Spread:
        """How single fish depart from the curve."""
        return Spread(*(priors.sample(name) for name in Spread._fields))

    def sample_mortality(self, priors: Priors, growth: Curve) -> Mortality:
        """The Z of a typical year."""
        knows_z = priors.is_set("Z") or priors.is_set("fishing_share")
        if any(map(priors.is_set, SOURCES_OF_M)) or (self.by_gear_and_year and not knows_z):
            mortality = _sample_m_plus_f(priors)
        else:
            Z = priors.sample("Z")
            mortality = Mortality(Z, F=Z * priors.sample("fishing_share"))
        if priors.is_set("m_exponent"):
            return _falling_with_length(mortality, growth, priors.sample("m_exponent"))
        return mortality

    def sample_selection(self, priors: Priors) -> Selectivity:
        """One curve for one gear."""
        return sample_curve(self.gears[0].selection, priors)

    def sample_recruits(self, priors: Priors, growth: Curve, data: Catches) -> Cohorts:
        """Lognormal year classes, in one or two pulses a year."""
        born = data.born + growth.t_anchor
        shape = (self.pulses or 1, len(data.years))
        raw = numpyro.sample("recruitment_raw", dist.Normal().expand(shape).to_event())
        sd = priors.sample("recruitment_sd")
        strength = numpyro.deterministic(
            "year_class", raw * sd / jnp.sqrt(jnp.minimum(data.years, MOST_AVERAGED))
        )
        if self.pulses != 2:
            return Cohorts(born, data.years, strength[0])
        lag = priors.sample("pulse_lag")
        share = priors.sample("pulse_share")
        strength += jnp.log(jnp.array([1 - share, share]))[:, None]
        return Cohorts(
            jnp.concatenate([born, born + lag - 1]), jnp.tile(data.years, 2), strength.ravel()
        )

    def observe_counts(self, priors: Priors, data: Catches, shares: Shares) -> None:
        """The density of the counts, about each sample's own availability."""
        dispersion = None if self.likelihood == "multinomial" else priors.sample("dispersion")
        schooling = priors.sample("schooling_sd") if self.schooling else None
        odds = priors.sample("strays")
        observe(
            data,
            shares,
            likelihood=self.likelihood,
            dispersion=dispersion,
            schooling=schooling,
            outlier_share=odds / (1 + odds),
        )


def cohort_model(
    structure: Structure,
    variant: Variant,
    user: UserPriors,
    scales: Scales,
    data: Catches,
    known: FleetData | None,
) -> Curve:
    """The NumPyro model of length frequencies. Returns the growth curve, for other sources."""
    with sampling(user, scales) as priors:
        default_growth = partial(structure.sample_growth, seasonal=variant.seasonal)
        priors.large = variant.centre_of_linf(scales.large)
        growth = _block(structure, "growth", default_growth)(priors)
        priors.large = scales.large
        priors.report(**growth._asdict())
        shown = sample_shown(variant, priors, growth)
        spread = _block(structure, "spread", structure.sample_spread)(priors)
        spread = shown.spread(spread, data.time_sd)
        mortality = _block(structure, "mortality", structure.sample_mortality)(priors, growth)
        if structure.blocks.mortality is not None:
            _record_mortality(priors, growth, mortality)
        priors.report(Z=mortality.Z)
        cohorts = _block(structure, "recruits", structure.sample_recruits)(priors, growth, data)
        cohorts = shown.cohorts(cohorts)
        if known is None:
            shares = _one_gear(structure, priors, shown, spread, mortality, cohorts, data)
        else:
            shares = _by_gear(structure, priors, shown, spread, mortality, cohorts, data, known)
        _block(structure, "observation", structure.observe_counts)(priors, data, shares)
        priors.check_observed()
        shown.keep_below_linf(priors["L50"])
        priors.refuse_unused()
    return growth


def in_minibatches(model: Partial) -> Partial:
    """The same density, if possible in a form that is compiled once for data of any shape.

    That needs samples that are independent, given the stock. A GPU is better served by all at once.
    """
    if model.func is not cohort_model or HARDWARE.get().vectorised:
        return model
    structure, *_, data, known = model.args
    if known is not None or structure.blocks.recruits or structure.blocks.observation:
        return model
    return replaced(model, Catches, minibatches(data))


def _one_gear(
    structure: Structure,
    priors: Priors,
    shown: Shown,
    spread: Spread,
    mortality: Mortality,
    cohorts: Cohorts,
    data: Catches,
) -> Shares:
    selection = _block(structure, "selection", structure.sample_selection)(priors)
    priors.report(L50=selection.L50, L95=selection.L95)
    if structure.blocks.selection is not None:
        lengths = unshared(CURVE_LENGTHS) * priors.large
        numpyro.deterministic(SELECTION_SITE, jnp.asarray(selection(lengths)))
    if structure.irregular:
        cohorts = _with_own_k(priors, cohorts, data)
        if structure.pulses is None:
            cohorts, spread = _with_further_births(priors, cohorts, spread, data)
        if structure.may_escape:
            selection = _with_escape(priors, selection, shown.growth)
    return shares_at_length(
        shown.growth, spread, shown.mortality(mortality), selection, cohorts, data.times, data.edges
    )


def _by_gear(
    structure: Structure,
    priors: Priors,
    shown: Shown,
    spread: Spread,
    mortality: Mortality,
    cohorts: Cohorts,
    data: Catches,
    known: FleetData,
) -> Shares:
    priors.report(M=mortality.Z - mortality.F, F=mortality.F)
    fleet = sample_fleet(priors, structure.gears, known, mortality.F)
    fleet = fleet._replace(F=shown.rate_factor * fleet.F)
    if (years := fleet.F.shape[1]) > 1 and structure.blocks.recruits is None:
        cohorts = with_own_growth(priors, cohorts, data, years)
    times = known.times(data)
    mortality = shown.mortality(mortality)
    alive = fish_at_length(shown.growth, spread, mortality, fleet, cohorts, times, data.edges)
    return as_shares(observe_fleet(priors, fleet, known, data, alive))


def growth_model(structure: Structure, user: UserPriors, scales: Scales) -> Curve:
    """The growth block alone, for ages, tags or marks, which cannot place its ``t_anchor``."""
    with (
        handlers.block(hide=["t_anchor"]),
        handlers.substitute(data={"t_anchor": 0.0}),
        sampling(user, scales) as priors,
    ):
        if structure.blocks.growth is None:
            priors.sample("Linf", linf_prior_of_single_fish(priors.large))
        growth = _block(structure, "growth", structure.sample_growth)(priors)
        priors.report(**growth._asdict())
    return growth


def _block[**P, R](structure: Structure, part: str, default: Callable[P, R]) -> Callable[P, R]:
    """The default block; or the user's, with a check of what it returns."""
    own = getattr(structure.blocks, part)
    if own is None:
        return default

    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        result = own(*args, **kwargs)
        if part in RETURNS and not isinstance(result, RETURNS[part]):
            raise InputError(
                f"your {part} block must return a {RETURNS[part].__name__}, not a "
                f"{type(result).__name__}."
            )
        return result

    return checked


def _sample_season(priors: Priors, seasonal: bool, switch: Numbers) -> None:
    """C and ts together, unless the user has set either: each then has its own prior."""
    if not seasonal:
        priors.sample("C", 0.0)
        priors.sample("ts", 0.0)
    elif not priors.is_set("C") and not priors.is_set("ts"):
        x, y = priors.sample("season")
        square = x**2 + y**2 + OFF_ORIGIN**2
        # C is the vector's length r, bent to stay below 1: r / (1 + r ** 8) ** (1 / 8).
        priors.report(
            C=switch * jnp.sqrt(square) / (1 + square**4) ** 0.125,
            ts=jnp.arctan2(y, x + OFF_ORIGIN) / TURN,
        )


def _with_own_k(priors: Priors, cohorts: Cohorts, data: Catches) -> Cohorts:
    """Recent year classes, each with its own K."""
    log_K = _recent_effects("class_K_raw", data) * priors.sample("class_K_sd")
    log_K = jnp.pad(log_K, (0, len(data.born) - len(log_K)))
    return cohorts._replace(log_K=jnp.resize(log_K, cohorts.born.shape))  # alike for each pulse


def _with_further_births(
    priors: Priors, cohorts: Cohorts, spread: Spread, data: Catches
) -> tuple[Cohorts, Spread]:
    """A second pulse for recent year classes, which may be so broad that it fills the year."""
    share = priors.sample("pulse_share", FixedBeta(2.5, 5.0))
    lag = priors.sample("pulse_lag")
    own = _recent_effects("pulse_strength", data) * PULSE_STRENGTH_SD
    count = len(own)
    strength = jnp.asarray(cohorts.log_strength)
    assert cohorts.log_K is not None
    both = Cohorts(
        born=jnp.concatenate([cohorts.born, cohorts.born[:count] + lag - 1]),
        years=jnp.concatenate([cohorts.years, cohorts.years[:count]]),
        log_strength=jnp.concatenate(
            [strength.at[:count].add(jnp.log1p(-share)), strength[:count] + own + jnp.log(share)]
        ),
        log_K=jnp.concatenate([cohorts.log_K, jnp.asarray(cohorts.log_K)[:count]]),
    )
    second_sd = jnp.sqrt(spread.birth_sd**2 + priors.sample("pulse_blur") ** 2)
    sds = jnp.concatenate([jnp.full(len(strength), spread.birth_sd), jnp.full(count, second_sd)])
    return both, spread._replace(birth_sd=sds)


def _with_escape(priors: Priors, selection: Selectivity, growth: Curve) -> Selectivity:
    """The same gear, of which some large fish keep clear."""
    half = priors.sample("escape_from") * growth.Linf
    share = priors.sample("escape_share")
    return selection._replace(
        escape=lambda length: share * logistic(length, half, (1 + DOME_REACH) * half)
    )


def _recent_effects(name: str, data: Catches) -> jnp.ndarray:
    count = len(data.born) - len(OLDER_YEAR_CLASSES) + EARLIER_CLASSES
    return numpyro.sample(name, dist.Normal().expand([count]).to_event())


def _falling_with_length(mortality: Mortality, growth: Curve, exponent: Numbers) -> Mortality:
    """The same deaths for a typical adult, and more for smaller fish (Lorenzen 2022)."""

    def extra_M(length: Numbers) -> Numbers:
        return (mortality.Z - mortality.F) * (relative_m(length / growth.Linf, exponent) - 1)

    return mortality._replace(extra_M=extra_M)


def _sample_m_plus_f(priors: Priors) -> Mortality:
    """M and F / M from their own priors.

    The site is Z, with M's prior stretched by ``1 + F / M``. The density is the same as with a
    site for M, but the lengths fix Z, so its shape is far nearer to normal.
    """
    F_over_M = priors.sample("F_over_M")
    prior, factor = _prior_of_m(priors)
    stretch = factor * (1 + F_over_M)
    if isinstance(prior, dist.Distribution):
        stretched = dist.TransformedDistribution(
            prior, dist.transforms.AffineTransform(0.0, stretch, domain=prior.support)
        )
        Z = numpyro.sample("Z", stretched)
        M = Z / (1 + F_over_M)
    else:
        Z = prior * stretch
        M = prior * factor
    priors.report(M=M, F=Z - M, E=1 - M / Z)
    return Mortality(Z, F=Z - M)


def _prior_of_m(priors: Priors) -> tuple[Prior, Numbers]:
    """The prior of a quantity, and the factor that turns it into M."""
    if priors.is_set("M_over_K"):
        return priors.prior_of("M_over_K"), priors["K"]
    if priors.is_set("longevity"):
        predicted = BY_LONGEVITY.predict(priors.sample("longevity"))
        return log_normal(BY_LONGEVITY.correction, BY_LONGEVITY.log_sd), predicted
    return priors.prior_of("M"), 1.0


def _record_mortality(priors: Priors, growth: Curve, mortality: Mortality) -> None:
    """M at `MORTALITY_LENGTHS`, and the M, F and Z of a fish of length Linf."""
    lengths = unshared(MORTALITY_LENGTHS) * growth.Linf
    M = jnp.full(len(lengths), mortality.Z - mortality.F)
    if mortality.extra_M is not None:
        M += mortality.extra_M(lengths)
    numpyro.deterministic(MORTALITY_SITE, M)
    priors.report(M=M[-1], F=mortality.F, Z=M[-1] + mortality.F)
