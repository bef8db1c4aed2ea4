"""From expected shares to counts: the likelihood as a NumPyro site, and simulated counts."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpy.typing import NDArray

from lfbayes.cohort.kernels_counts import (
    FAMILIES,
    Catches,
    log_likelihood,
    negative_binomial_shape,
    with_strays,
)
from lfbayes.errors import InputError, require_choice
from lfbayes.runtime.batches import run


def observe(
    data: Catches,
    shares: Any,
    *,
    likelihood: str = FAMILIES[0],
    dispersion: Any = None,
    schooling: Any = None,
    strays: Any = 1e-4,
) -> None:
    """Add the likelihood of the counts to a NumPyro model, and record what predictions need.

    Parameters
    ----------
    shares
        Expected shares (samples, classes), as from `expected_shares`.
    likelihood
        ``"dirichlet_multinomial"``, ``"multinomial"`` or ``"negative_binomial"``.
    dispersion
        Variance beyond the multinomial's, as a multiple of it. The multinomial takes none.
    schooling
        The sd of each sample's smooth log availability over length, if it has one.
    strays
        The share of fish that are misrecorded at random, so that one cannot decide the fit.
    """
    require_choice("the likelihood", likelihood, FAMILIES)
    if (dispersion is None) != (likelihood == "multinomial"):
        raise InputError("give a dispersion with every likelihood but the multinomial.")
    dispersion = 0.0 if dispersion is None else dispersion
    shares = numpyro.deterministic("shares", with_strays(data, shares, strays))
    noise = [FAMILIES.index(likelihood), dispersion, 0.0 if schooling is None else schooling]
    numpyro.deterministic("noise", jnp.array(noise))
    each = log_likelihood(
        data, shares, family=likelihood, dispersion=dispersion, schooling=schooling
    )
    numpyro.factor("counts", numpyro.deterministic("log_likelihood", each).sum())


def simulate_counts(
    data: Catches, sites: Mapping[str, NDArray[Any]], rng: np.random.Generator
) -> NDArray[np.int32]:
    """New samples of the same sizes (draws, samples, classes), each with its own schooling."""
    samples, classes = int(data.samples.sum()), int(data.classes.sum())
    family, dispersion, schooling = sites["noise"].T[..., None, None]
    pull = schooling * rng.standard_normal((len(family), *data.information[:samples].shape))
    tilt = np.einsum("dsb,sbi->dsi", pull, data.basis[:samples, :, :classes], optimize=True)
    shares = np.nan_to_num(sites["shares"][:, :samples, :classes], nan=1)  # absurd draws: flat
    shares *= np.exp(tilt - tilt.max(axis=-1, keepdims=True))
    shares /= shares.sum(axis=-1, keepdims=True)
    size = np.maximum(np.round(data.counts[:samples].sum(axis=1)), 1).astype(np.int64)
    name = FAMILIES[int(family.flat[0])]
    if name == "negative_binomial":
        shape = np.asarray(negative_binomial_shape(data, 1.0))[:samples] / dispersion
        return rng.poisson(
            size[:, None] * shares * rng.gamma(shape, 1 / shape, shares.shape)
        ).astype(np.int32)
    if name == "dirichlet_multinomial":
        shares = rng.gamma(shares * size[:, None] / dispersion) + 1e-200 * shares
    return rng.multinomial(size, shares / shares.sum(axis=-1, keepdims=True)).astype(np.int32)


def static_log_likelihood(data: Catches) -> float:
    """The best log likelihood of modes that never move: one composition for all samples.

    That composition flatters itself when it includes the sample being judged, and is at an
    equal handicap when it does not, so the two are averaged.
    """
    return float(run(_static, [(data,)])[0])


def _static(data: Catches) -> jax.Array:
    def total(case: jax.Array) -> jax.Array:
        own, dispersion, schooling = case
        pooled = data.counts.sum(axis=0) - (1 - own) * data.counts + 0.2 * data.classes
        shares = pooled / pooled.sum(axis=1, keepdims=True)
        return log_likelihood(data, shares, dispersion=dispersion, schooling=schooling).sum()

    grid = np.meshgrid(
        [0, 1], np.geomspace(0.02, 100, 16), np.geomspace(0.02, 2, 10), indexing="ij"
    )
    return jnp.nanmax(jax.lax.map(total, np.reshape(grid, (3, -1)).T).reshape(2, -1), axis=1).mean()
