"""Every parameter of the cohort model, and of ages, tags and marks, with its default prior.

Those of one curve or one form of selectivity are with it, in curves.py and selections.py.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from lfbayes.arrays import Floats, Numbers
from lfbayes.parameters.curves import CURVES
from lfbayes.parameters.parameter import (
    LENGTH,
    RATE,
    SHARE,
    TIME_OF_YEAR,
    TWO_YEARS,
    Candidates,
    FixedBeta,
    Parameter,
    log_normal,
    log_student,
)
from lfbayes.parameters.selections import SELECTIONS

TYPICAL_K = 0.45
TYPICAL_INDEX_SD = 0.4  # of real indices about assessed biomass, which is far above their own CVs
SEASON_SD = 0.6  # of each coordinate of the season, which shrinks C towards 0
SEARCHED_K = (0.07, 6.0)  # per year: from rockfish to shrimp
SEARCHED_Z_OVER_K = (0.7, 8.0)
F_OVER_M_SD = 1.1  # of ln(F / M) about 0, so that F is from a ninth of M to nine times it
UNSELECTED_SHARE = 0.3  # the smallest fish, which a first guess of Z leaves out


def _nuisance(name: str, meaning: str, *, median: float, sd: float, **others: Any) -> Parameter:
    """One that only describes scatter, with a lognormal prior."""
    return Parameter(
        name, meaning, prior=lambda priors: log_normal(median, sd), role="nuisance", **others
    )


def _bands_of_K(candidates: Candidates) -> Floats:
    """Each row of candidates covers its own band, equally wide in logs."""
    bands, _ = candidates.shape
    share = (np.arange(bands)[:, None] + candidates.rng.random(candidates.shape)) / bands
    low, high = candidates.within_bounds("K", *SEARCHED_K)
    return low * (high / low) ** share


def _near_the_largest(candidates: Candidates) -> Floats:
    large = candidates.scales.large
    return candidates.uniform("Linf", 0.85 * large, 1.3 * large)


def _up_to_the_median(candidates: Candidates) -> Floats:
    """The youngest mode may be fully caught, or only the edge of a much larger one."""
    small = candidates.scales.small
    return candidates.log_uniform(
        0.9 * small, max(1.3 * small, float(candidates.data.quantile(0.5)))
    )


def _z_from_mean_length(candidates: Candidates) -> Floats:
    """Beverton and Holt's ``K (Linf - mean) / (mean - cut)``, at each candidate's growth."""
    cut = candidates.data.quantile(UNSELECTED_SHARE)
    mean = candidates.data.quantile(np.linspace(UNSELECTED_SHARE, 1, 50)[1::2]).mean()
    ratio = (candidates.values["Linf"] - mean) / (mean - cut)
    return candidates.values["K"] * np.clip(ratio, *SEARCHED_Z_OVER_K)


GROWTH = (
    Parameter(
        "Linf",
        "Asymptotic length",
        LENGTH,
        # Narrow, since a dome, two sexes or a long spawning season each push Linf far too high.
        # Its long tails leave room for a stock so heavily fished that none come near Linf.
        prior=lambda priors: log_student(priors.large, 0.1),
        start=_near_the_largest,
        role="finding",
        tolerance=0.04,
    ),
    Parameter(
        "K",
        "Growth coefficient",
        RATE,
        prior=lambda priors: priors.similar.prior(priors["Linf"]),
        start=_bands_of_K,
        role="finding",
        tolerance=0.08,
    ),
    Parameter(
        "t_anchor",
        "Time of year at which a cohort's curve starts",
        TIME_OF_YEAR,
        prior=lambda priors: dist.Uniform(*TWO_YEARS),
        range=TWO_YEARS,
        start=lambda candidates: candidates.uniform("t_anchor", 0, 1),
        circular=True,
        tolerance=0.06,
    ),
    Parameter(
        "C",
        "Seasonal amplitude of growth (0 none, 1 a halt)",
        # Only once the user sets C or ts. A bound may allow C above 1, where fish shrink.
        prior=lambda priors: dist.HalfNormal(0.5) if priors.is_bounded("C") else dist.Uniform(),
        range=(0.0, 2.0),
        start=0.2,
    ),
    Parameter(
        "ts",
        "Time of year of fastest growth",
        TIME_OF_YEAR,
        prior=lambda priors: dist.Uniform(*TWO_YEARS),
        range=TWO_YEARS,
        start=lambda candidates: candidates.uniform("ts", 0, 1),
        circular=True,
    ),
    Parameter(
        "season",
        "C and ts as one vector, in which no season is an ordinary point",
        prior=lambda priors: dist.Normal(0, SEASON_SD).expand([2]).to_event(),
        range=(-np.inf, np.inf),
        start=lambda candidates: candidates.rng.normal(0, 0.45, (*candidates.shape, 2)),
    ),
)

# Together these give length at age a CV of 10% to 15%, and births a season of about three months.
SPREAD = (
    _nuisance(
        "cv_Linf", "Variation of Linf among individuals (CV)", median=0.07, sd=0.3, range=SHARE
    ),
    _nuisance("cv_K", "Variation of K among individuals (CV)", median=0.11, sd=0.5, range=SHARE),
    _nuisance(
        "birth_sd", "Spread of birth dates in a pulse (sd)", median=0.07, sd=0.6, unit="years"
    ),
)

MORTALITY = (
    Parameter(
        "Z",
        "Total mortality of fully selected fish",
        RATE,
        prior=lambda priors: log_normal(2.5 * priors["K"], 0.5),  # the usual M of 1.5 K, fished
        start=_z_from_mean_length,
        role="finding",
        tolerance=0.15,
    ),
    Parameter(
        "fishing_share",
        "F / Z. Lengths barely tell F from M, so it only shapes the partly selected classes",
        prior=lambda priors: FixedBeta(3.0, 3.0),
        range=SHARE,
        role="hidden",
    ),
)

# A prior on one of these takes the place of Z's, which is then M + F.
NATURAL_MORTALITY = (
    Parameter(
        "M",
        "Natural mortality",
        RATE,
        prior=lambda priors: log_normal(1.55 * priors["K"], 0.85),  # Hamel & Cope (2022)
    ),
    Parameter(
        "M_over_K",
        "Natural mortality relative to K",
        prior=lambda priors: log_normal(1.55, 0.85),
    ),
    Parameter(
        "longevity",
        "The greatest age",
        "years",
        prior=lambda priors: log_normal(10.0, 1.0),
    ),
)
F_OVER_M = Parameter(
    "F_over_M",
    "Fishing mortality relative to M",
    prior=lambda priors: log_normal(1.0, F_OVER_M_SD),
    start=1.0,
)

M_EXPONENT = Parameter(
    "m_exponent",
    "M goes as length to minus this power",
    prior=lambda priors: dist.Uniform(0.0, 1.5),  # only once the user bounds it
    range=(0.0, 2.0),
)

BY_YEAR = (
    _nuisance("F_walk_sd", "Change of F from year to year (sd of log)", median=0.2, sd=0.5),
    # With F by year, these two are fixed unless the user gives them a prior or bounds.
    _nuisance("class_K_sd", "Variation of K among year classes (sd of log)", median=0.04, sd=0.7),
    _nuisance(
        "class_birth_sd",
        "Variation of the mean birth date among year classes (sd)",
        median=0.03,
        sd=0.7,
        unit="years",
    ),
)
INDEX_SD = _nuisance(
    "index_sd", "Error of the abundance index (sd of log)", median=TYPICAL_INDEX_SD, sd=0.4
)

# A prior on this takes the place of K's.
PHI_PRIME = Parameter(
    "phi_prime",
    "Growth performance index",
    prior=lambda priors: dist.Normal(jnp.log10(TYPICAL_K * priors["Linf"] ** 2), 0.4),
    range=(-10.0, 10.0),
    start=lambda candidates: np.log10(candidates.values["K"] * candidates.values["Linf"] ** 2),
)

SELECTION = (
    Parameter(
        "L50",
        "Length at which half are caught",
        LENGTH,
        prior=lambda priors: log_normal(priors.small, 0.5),  # where the catch begins
        start=_up_to_the_median,
        role="finding",
    ),
    Parameter(
        "selection_width",
        "L95 less L50",
        LENGTH,
        prior=lambda priors: log_normal(0.25 * priors["L50"], 0.7),
        start=lambda candidates: 0.3 * candidates.values["L50"],
        role="hidden",
    ),
)

RECRUITS = (
    Parameter(
        "recruitment_sd",
        "Variation of year-class strength (sd of log)",
        prior=lambda priors: log_normal(0.55, 0.4),  # a year of samples barely informs it
        range=(0.0, 5.0),
        role="nuisance",
    ),
)

SECOND_PULSE = (
    Parameter(
        "pulse_lag",
        "Time from the main pulse to the second",
        TIME_OF_YEAR,
        prior=lambda priors: FixedBeta(5.0, 5.0),  # near 0 or 1, two pulses would be one
        range=SHARE,
        start=lambda candidates: candidates.rng.uniform(0.3, 0.7, candidates.shape),
        role="finding",
    ),
    Parameter(
        "pulse_share",
        "Share of recruits in the second pulse",
        prior=lambda priors: dist.Uniform(0.0, 0.5),  # the second is the weaker
        range=(1e-6, 0.5),
    ),
)

# Of the irregular structure alone.
IRREGULAR = (
    _nuisance(
        "pulse_blur",
        "Further spread of birth dates in the second pulse (sd)",
        median=0.12,
        sd=0.6,
        unit="years",
    ),
    _nuisance(
        "escape_from",
        "Share of Linf at which half of those that escape the gear have done so",
        median=0.65,
        sd=0.15,
    ),
    Parameter(
        "escape_share",
        "Share of the largest fish that escape the gear",
        prior=lambda priors: FixedBeta(2.0, 3.0),
        range=SHARE,
        role="nuisance",
    ),
)

# Each starts high: modes are easier to find while they are blurred.
OBSERVATION = (
    _nuisance(
        "schooling_sd",
        "How much each sample favours some sizes (sd of log)",
        median=0.5,
        sd=1.0,
        start=0.3,
    ),
    _nuisance(
        "dispersion", "Scatter of counts beyond random sampling", median=0.1, sd=1.5, start=1.0
    ),
    Parameter(
        "strays",  # its name in saved posteriors; users may also write outlier_share
        "Odds that a fish is misrecorded at random",
        prior=lambda priors: log_normal(1e-4, 1.5),
        start=0.003,
        role="hidden",
    ),
)


def _age_at_length_zero(name: str, meaning: str) -> Parameter:
    # An sd of 0.4 / K puts the length at age zero within about half of Linf of zero.
    return Parameter(
        name,
        meaning,
        "years",
        prior=lambda priors: dist.Normal(0.0, 0.4 / priors["K"]),
        range=(-50.0, 50.0),
    )


def linf_prior_of_single_fish(large: Numbers) -> dist.Distribution:
    """Wide, since aged or tagged fish are few and often young."""
    return log_normal(1.05 * large, 0.25)


def age_spread_prior(typical_length: Numbers = 1) -> dist.Distribution:
    """A CV near 10%; or where the spread is an sd, that share of a typical length."""
    return log_normal(0.1 * typical_length, 0.8)


# The parameters that come with each other source of growth.
SOURCES = {
    "ages": (
        _age_at_length_zero("t0", "Age at length zero"),
        Parameter(
            "age_spread",
            "Spread of the aged fish about the curve",
            prior=lambda priors: age_spread_prior(),
            role="nuisance",
        ),
    ),
    "tags": (
        Parameter(
            "tag_sd",
            "Error of a measured increment (sd)",
            LENGTH,
            prior=lambda priors: log_normal(0.02 * priors.large, 1.0),
            role="nuisance",
        ),
        _nuisance(
            "tag_variation",
            "Variation of growth among tagged fish (CV)",
            median=0.2,
            sd=0.8,
            range=(0.0, 5.0),
        ),
        Parameter(
            "tag_bias",
            "Mean error of a measured increment",
            LENGTH,
            prior=lambda priors: dist.Normal(0.0, 0.01 * priors.large),
            range=(-1e4, 1e4),
            role="nuisance",
        ),
        Parameter(
            "tag_outliers",
            "Share of recaptures that are outliers",
            prior=lambda priors: FixedBeta(1.0, 50.0),  # about 2%
            range=(0.0, 0.99),
            role="nuisance",
        ),
    ),
    "marks": (
        _age_at_length_zero("t0_marks", "The same, on the marks' count of age"),
        _nuisance(
            "mark_cv_Linf",
            "Variation of Linf among the marked fish (CV)",
            median=0.08,
            sd=0.8,
            range=SHARE,
        ),
        _nuisance(
            "mark_cv_K",
            "Variation of K among the marked fish (CV)",
            median=0.1,
            sd=0.8,
            range=SHARE,
        ),
        _nuisance(
            "mark_cv", "Scatter of a fish's marks about its own curve (CV)", median=0.03, sd=0.8
        ),
    ),
}


def _by_name(*groups: tuple[Parameter, ...]) -> dict[str, Parameter]:
    table: dict[str, Parameter] = {}
    for group in groups:
        for parameter in group:
            if table.setdefault(parameter.name, parameter) is not parameter:
                raise ValueError(f"two parameters are named {parameter.name}. Rename one.")
    return table


PARAMETERS = _by_name(
    GROWTH,
    *(family.parameters for family in CURVES.values()),
    SPREAD,
    MORTALITY,
    (*NATURAL_MORTALITY, F_OVER_M, M_EXPONENT, PHI_PRIME, INDEX_SD),
    BY_YEAR,
    SELECTION,
    *(family.parameters for family in SELECTIONS.values()),
    RECRUITS,
    SECOND_PULSE,
    IRREGULAR,
    OBSERVATION,
    *SOURCES.values(),
)
ALIASES = {"outlier_share": "strays"}
# Times of year. The last two are the pulses of the recruitment pattern, which has no priors.
CIRCULAR = (*(name for name, one in PARAMETERS.items() if one.circular), "pulse_1", "pulse_2")
