"""Widening the draws of Linf, K and Z by the error that the model itself is known to make.

A posterior allows for chance, but not for a wrong model. What is wrong, such as a dome or a long
spawning season, is the same in every sample, so no resampling of them reveals it. Its size was
instead measured on simulated stocks with those faults; docs/equations.md has the method.
"""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from scipy.special import ndtri

from lfbayes.arrays import Floats, Integers
from lfbayes.cohort.support import Support
from lfbayes.mortality.splitting import log_prior_of_z
from lfbayes.parameters.user_priors import UserPriors
from lfbayes.results.fit import Grade
from lfbayes.results.intervals import is_fixed
from lfbayes.runtime.precision import in_float64

# The misfit index is near 0.2 where the model holds, and above 0.8 for most stocks where it fails.
HALF_MISFIT = 0.35  # the index at which errors have half of their full size
WIDE_PULSE = 0.2  # years; births with this sd add 1 to the index

# Three independent errors, as sds of logarithms at their full size.
# 1. Along the ridge: of the length that a typical fish has yet to grow, with K changed to keep its
#    rate of growth. Linf comes out too high more often than too low.
RIDGE_DOWN = 0.16
RIDGE_UP = 0.02
Z_ON_RIDGE = 0.35  # the share of that error by which Z moves
MOST_GROWN = 0.9  # of Linf; a typical fish counts as no longer than this
# 2. Of the time scale, which moves K and Z together. Only moving modes fix it, so it goes by grade.
PACE = {"strong": 0.1, "weak": 0.4, "none": 1.4}
# 3. Of Z alone. A slight dome leaves no misfit, so a part of this one is always there.
Z_ALWAYS = 0.04
Z_WITH_MISFIT = 0.14
Z_TOO_LOW = 0.05  # its mean, at full size; with it, SPR is as often too low as too high

POSSIBLE_K = (0.02, 12.0)  # per year, unless the user bounds it
STEPS = 40  # of Metropolis's method, by which the errors respect a user's priors and bounds


def misfit_share(estimate: Mapping[str, float]) -> float:
    """From 0 to 1: how far the fit has had to blur its modes and loosen its counts."""
    index = (
        estimate.get("dispersion", 0)
        + estimate.get("schooling_sd", 0) ** 2
        + (estimate["birth_sd"] / WIDE_PULSE) ** 2
    )
    return index**2 / (index**2 + HALF_MISFIT**2)


def with_model_error(
    draws: Mapping[str, Floats],
    estimate: Mapping[str, float],
    support: Support,
    user: UserPriors,
    typical_length: float,
    rng: np.random.Generator,
) -> dict[str, Floats]:
    """The same draws, each with an error of its own. What the user has fixed stays fixed."""
    free = [name for name in ("Linf", "K", "Z") if not is_fixed(draws, name)]
    growth_known = support.by_other_sources or isinstance(user.priors.get("phi_prime"), float)
    ridge, pace, z_alone = _errors(misfit_share(estimate), support.grade, len(draws["K"]), rng)
    if growth_known or "K" not in free:
        ridge[:] = pace[:] = 0
    elif "Linf" not in free:
        ridge[:] = 0
    proposals = {
        "Linf": draws["Linf"] + _to_grow(draws["Linf"], typical_length) * np.expm1(ridge),
        "K": draws["K"] * np.exp(pace - ridge),
        "Z": draws["Z"] * np.exp(pace + Z_ON_RIDGE * ridge + z_alone),
    }
    values = {
        name: np.vstack([draws[name], rows if name in free else np.tile(draws[name], (STEPS, 1))])
        for name, rows in proposals.items()
    }
    values["phi_prime"] = np.log10(values["K"] * values["Linf"] ** 2)
    log_prior = _log_prior({name: values[name] for name in (*free, "phi_prime")}, user)
    if "M" in draws:
        follows_K = "M_over_K" in {*user.priors, *user.bounds}
        values |= _parts_of_z(values["Z"], draws["M"] * (values["K"] / draws["K"]) ** follows_K)
        log_prior += log_prior_of_z(values["Z"], values["M"])
    chosen = _metropolis(log_prior, rng), np.arange(len(draws["K"]))
    return dict(draws) | {name: rows[chosen] for name, rows in values.items()}


def _to_grow(Linf: Floats | float, typical_length: float) -> Floats:
    return Linf - np.minimum(typical_length, MOST_GROWN * Linf)


def _parts_of_z(Z: Floats, M: Floats) -> dict[str, Floats]:
    return {"M": M, "F": Z - M, "E": 1 - M / Z, "F_over_M": Z / M - 1}


def _errors(
    misfit: float, grade: Grade, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    scores = ndtri((np.arange(count) + 0.5) / count)  # evenly spread, to steady the intervals' ends
    ridge, pace, z_alone = rng.permuted(np.tile(scores, (3, STEPS, 1)), axis=-1)
    ridge *= misfit * np.where(ridge < 0, RIDGE_DOWN, RIDGE_UP)
    pace *= PACE[grade] * (misfit if grade == "strong" else 1)
    z_alone *= Z_ALWAYS + misfit * Z_WITH_MISFIT
    return ridge, pace, z_alone + misfit * Z_TOO_LOW


@in_float64
def _log_prior(values: Mapping[str, Floats], user: UserPriors) -> Annotated[Floats, "steps draws"]:
    """The user's own priors and bounds. The sizes of the errors allow for the default priors."""
    total = np.zeros_like(next(iter(values.values())))
    for name, rows in values.items():
        low, high = user.bounds.get(name, POSSIBLE_K if name == "K" else (-np.inf, np.inf))
        allowed = (low <= rows) & (rows <= high)
        if (prior := user.priors.get(name)) is not None and not isinstance(prior, float):
            allowed &= np.asarray(prior.support(rows))
            inside = np.where(allowed, rows, rows[0])
            total += np.asarray(prior.log_prob(inside))
            if name != "phi_prime":  # the errors are in logs, as that already is
                total += np.log(inside)
        total[~allowed] = -np.inf
    return total


def _metropolis(log_prior: Floats, rng: np.random.Generator) -> Integers:
    """The row on which each column's chain ends. The proposals are the errors' own distribution."""
    chosen = np.zeros(log_prior.shape[1], dtype=int)
    current = log_prior[0]
    for step, proposed in enumerate(log_prior[1:], start=1):
        accepted = proposed > current - rng.exponential(size=len(chosen))
        chosen = np.where(accepted, step, chosen)
        current = np.where(accepted, proposed, current)
    return chosen
