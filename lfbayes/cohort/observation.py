"""From expected shares to counts: the likelihood as a NumPyro site, and simulated counts."""

from collections.abc import Mapping
from typing import Annotated

import jax.numpy as jnp
import numpy as np
import numpyro

from lfbayes.arrays import Floats, Integers, Numbers
from lfbayes.cohort.kernels_counts import (
    FAMILIES,
    Catches,
    Shares,
    log_likelihood,
    negative_binomial_shape,
    with_outliers,
)
from lfbayes.cohort.variants import PRIOR_SITE
from lfbayes.errors import InputError, require_choice

# What `observe` records for predictions. A site holds only numbers, so its name gives the family.
# Each is an array, which keeps it out of a fit's estimates.
DISPERSION_SITES = {family: f"lfbayes_{family}_dispersion" for family in FAMILIES}
SCHOOLING_SITE = "lfbayes_schooling"
PREDICTION_SITES = ("shares", PRIOR_SITE, SCHOOLING_SITE, *DISPERSION_SITES.values())


def observe(
    data: Catches,
    shares: Shares,
    *,
    likelihood: str = FAMILIES[0],
    dispersion: Numbers | None = None,
    schooling: Numbers | None = None,
    outlier_share: Numbers = 1e-4,
) -> None:
    """Add the likelihood of the counts to a NumPyro model, and record what predictions need.

    Parameters
    ----------
    data
        The `Catches` that the model was given.
    shares : array (samples, classes)
        Expected shares, as from `expected_shares`.
    likelihood
        ``"dirichlet_multinomial"``, ``"multinomial"`` or ``"negative_binomial"``.
    dispersion
        Variance beyond the multinomial's, as a multiple of it. The multinomial takes none.
    schooling
        The sd of each sample's smooth log availability over length, if it has one.
    outlier_share
        The share of fish that are misrecorded at random, so that one cannot decide the fit.

    Returns
    -------
    None
        It adds the sites ``shares`` (samples, classes) and ``log_likelihood`` (samples,), and the
        factor ``counts``. A model can call it only once.
    """
    require_choice("the likelihood", likelihood, FAMILIES)
    if jnp.shape(shares) != data.counts.shape:
        raise InputError(
            f"the shares have the shape {jnp.shape(shares)}, but the counts {data.counts.shape}. "
            "Work them out at data.times and data.edges, padding included."
        )
    if (dispersion is None) != (likelihood == "multinomial"):
        raise InputError("give a dispersion with every likelihood but the multinomial.")
    dispersion = 0.0 if dispersion is None else dispersion
    shares = numpyro.deterministic("shares", with_outliers(data, shares, outlier_share))
    numpyro.deterministic(DISPERSION_SITES[likelihood], jnp.array([dispersion], dtype=float))
    numpyro.deterministic(
        SCHOOLING_SITE, jnp.array([0.0 if schooling is None else schooling], dtype=float)
    )
    each = log_likelihood(
        data, shares, family=likelihood, dispersion=dispersion, schooling=schooling
    )
    numpyro.factor("counts", numpyro.deterministic("log_likelihood", each).sum())


def without_prediction_sites(sites: Mapping[str, Floats]) -> dict[str, Floats]:
    """The sites that are the model's own."""
    return {name: value for name, value in sites.items() if name not in PREDICTION_SITES}


def simulate_counts(
    data: Catches, sites: Mapping[str, Floats], rng: np.random.Generator
) -> Annotated[Integers, "draws samples classes"]:
    """New samples of the same sizes, each with its own schooling."""
    if "shares" not in sites:
        raise InputError("a custom model must end by calling observe(data, shares, ...).")
    samples = int(data.samples.sum())
    classes = int(data.classes.sum())
    family = next(family for family, site in DISPERSION_SITES.items() if site in sites)
    dispersion = sites[DISPERSION_SITES[family]][..., None]
    schooling = sites[SCHOOLING_SITE][..., None]

    basis = data.basis[:samples, :, :classes]
    coefficients = schooling * rng.standard_normal((len(schooling), *basis.shape[:2]))
    log_availability = np.einsum("dsb,sbi->dsi", coefficients, basis, optimize=True)
    shares = np.nan_to_num(sites["shares"][:, :samples, :classes], nan=1)  # absurd draws: flat
    shares *= np.exp(log_availability - log_availability.max(axis=-1, keepdims=True))
    shares /= shares.sum(axis=-1, keepdims=True)

    size = np.maximum(np.round(data.counts[:samples].sum(axis=1)), 1).astype(np.int64)
    if family == "negative_binomial":
        shape = np.asarray(negative_binomial_shape(data, 1.0))[:samples] / dispersion
        means = size[:, None] * shares * rng.gamma(shape, 1 / shape, shares.shape)
        return rng.poisson(means).astype(np.int32)
    if family == "dirichlet_multinomial":
        # Under a huge dispersion every gamma variate can round to zero.
        shares = rng.gamma(shares * size[:, None] / dispersion) + 1e-200 * shares
    return rng.multinomial(size, shares / shares.sum(axis=-1, keepdims=True)).astype(np.int32)
