"""From expected shares to counts: the likelihood as a NumPyro site, and simulated counts."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Annotated

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import gammaln

from lfbayes.arrays import AnyArray, Floats, Integers, Numbers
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

COUNTS_SITE = "counts"
# What `observe` records for predictions. A site holds only numbers, so its name gives the family.
# Each is an array, which keeps it out of a fit's estimates.
DISPERSION_SITES = {family: f"lfbayes_{family}_dispersion" for family in FAMILIES}
SCHOOLING_SITE = "lfbayes_schooling"
PREDICTION_SITES = ("shares", SCHOOLING_SITE, *DISPERSION_SITES.values())


class Counts(dist.Distribution):
    """The counts by class in each sample of some `Catches`, whose sizes are given."""

    pytree_data_fields = ("data", "shares", "dispersion", "schooling")
    pytree_aux_fields = ("family",)
    support = dist.constraints.independent(dist.constraints.nonnegative, 1)  # scaled, so not whole

    def __init__(
        self,
        data: Catches,
        shares: Shares,
        family: str,
        dispersion: Numbers,
        schooling: Numbers | None,
    ) -> None:
        self.data = data
        self.shares = shares
        self.family = family
        self.dispersion = dispersion
        self.schooling = schooling
        samples, classes = data.counts.shape
        super().__init__((samples,), (classes,), validate_args=False)

    @cached_property
    def log_prob_of_data(self) -> AnyArray:
        """Kept, so that a model which also records it is traced only once."""
        return self._log_prob_of(self.data)

    def log_prob(self, value: AnyArray) -> AnyArray:
        if value is self.data.counts:
            return self.log_prob_of_data

        def one(counts: Array) -> AnyArray:
            constant = gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1)
            return self._log_prob_of(self.data._replace(counts=counts, constant=constant))

        return jnp.vectorize(one, signature="(s,c)->(s)")(jnp.asarray(value, dtype=float))

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        """By `simulate_counts`. JAX's own samplers are ten times slower, and compile for long."""
        return jax.pure_callback(
            partial(_padded_counts, sample_shape),
            jax.ShapeDtypeStruct(self.shape(sample_shape), np.int32),
            jax.random.key_data(key),
            *jax.lax.stop_gradient((self.data, self.prediction_sites())),
            vmap_method="sequential",
        )

    def prediction_sites(self) -> dict[str, AnyArray]:
        """What `simulate_counts` needs."""
        schooling = 0.0 if self.schooling is None else self.schooling
        return {
            "shares": self.shares,
            DISPERSION_SITES[self.family]: jnp.array([self.dispersion], dtype=float),
            SCHOOLING_SITE: jnp.array([schooling], dtype=float),
        }

    def _log_prob_of(self, data: Catches) -> AnyArray:
        return log_likelihood(
            data,
            self.shares,
            family=self.family,
            dispersion=self.dispersion,
            schooling=self.schooling,
        )


def observe(
    data: Catches,
    shares: Shares,
    *,
    name: str = COUNTS_SITE,
    likelihood: str = FAMILIES[0],
    dispersion: Numbers | None = None,
    schooling: Numbers | None = None,
    outlier_share: Numbers = 1e-4,
) -> None:
    """Add the likelihood of the counts to a NumPyro model, and record what predictions need.

    Parameters
    ----------
    data
        The `Catches` that the model was given, or those of a further data set.
    shares : array (samples, classes)
        Expected shares, as from `expected_shares`.
    name
        Of the site of the counts. Each call in a model needs its own, or its own
        ``numpyro.handlers.scope``.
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
        It adds the observed site ``counts``, for which NumPyro's ``Predictive`` gives new counts in
        the shape of ``data.counts``. It also records ``shares`` (samples, classes) and
        ``log_likelihood`` (samples,), or with a name, ``NAME/shares`` and so on.
    """
    require_choice("the likelihood", likelihood, FAMILIES)
    if jnp.shape(shares) != data.counts.shape:
        raise InputError(
            f"the shares have the shape {jnp.shape(shares)}, but the counts {data.counts.shape}. "
            "Work them out at data.times and data.edges, padding included."
        )
    if (dispersion is None) != (likelihood == "multinomial"):
        raise InputError("give a dispersion with every likelihood but the multinomial.")
    shares = with_outliers(data, shares, outlier_share)
    counts = Counts(data, shares, likelihood, 0.0 if dispersion is None else dispersion, schooling)
    prefix = "" if name == COUNTS_SITE else f"{name}/"
    records = counts.prediction_sites() | {"log_likelihood": counts.log_prob_of_data}
    key = prediction_key()
    value = data.counts if key is None else counts.sample(key)
    try:
        for site, record in records.items():
            numpyro.deterministic(prefix + site, record)
        numpyro.sample(name, counts, obs=value)
    except AssertionError as error:  # NumPyro's way to refuse a name that is taken
        raise InputError(
            f"the model already has a site of observe's, such as {name} or {prefix}shares. Give "
            'each call its own name, as observe(data, shares, name="north").'
        ) from error


def prediction_key() -> Array | None:
    """A random key if the model is run to predict, which ``Predictive`` shows by masking it."""
    return numpyro.prng_key() if numpyro.get_mask() is False else None


def counts_at(site: Mapping[str, object]) -> Counts | None:
    """The distribution of a site that `observe` made, even if it has been masked since."""
    found = site.get("fn")
    while hasattr(found, "base_dist"):
        found = found.base_dist
    return found if isinstance(found, Counts) else None


def observed_prefixes(sites: Mapping[str, object]) -> list[str]:
    """For each call of `observe`, what its name and scopes put before the sites that it records."""
    return [name.removesuffix(SCHOOLING_SITE) for name in sites if name.endswith(SCHOOLING_SITE)]


def without_prediction_sites(sites: Mapping[str, Floats]) -> dict[str, Floats]:
    """The sites that are the model's own."""
    recorded = {prefix + name for prefix in observed_prefixes(sites) for name in PREDICTION_SITES}
    return {
        name: value
        for name, value in sites.items()
        if name not in recorded and not name.endswith(PRIOR_SITE)
    }


def simulate_counts(
    data: Catches, sites: Mapping[str, Floats], rng: np.random.Generator, prefix: str = ""
) -> Annotated[Integers, "draws samples classes"]:
    """New samples of the same sizes, each with its own schooling."""
    sites = {name: sites[prefix + name] for name in PREDICTION_SITES if prefix + name in sites}
    if SCHOOLING_SITE not in sites:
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
        shape = negative_binomial_shape(data, 1.0)[:samples] / dispersion
        means = size[:, None] * shares * rng.gamma(shape, 1 / shape, shares.shape)
        return rng.poisson(means).astype(np.int32)
    if family == "dirichlet_multinomial":
        # Under a huge dispersion every gamma variate can round to zero.
        shares = rng.gamma(shares * size[:, None] / dispersion) + 1e-200 * shares
    return rng.multinomial(size, shares / shares.sum(axis=-1, keepdims=True)).astype(np.int32)


def _padded_counts(
    sample_shape: tuple[int, ...], key: Array, data: Catches, sites: Mapping[str, Array]
) -> Integers:
    data, sites = jax.tree.map(partial(np.asarray, dtype=float), (data, sites))
    draws = int(np.prod(sample_shape))
    repeated = {name: np.repeat(value[None], draws, axis=0) for name, value in sites.items()}
    counts = simulate_counts(data, repeated, np.random.default_rng(np.asarray(key)))
    padded = np.zeros((draws, *data.counts.shape), np.int32)
    padded[:, : counts.shape[1], : counts.shape[2]] = counts
    return padded.reshape(*sample_shape, *data.counts.shape)
