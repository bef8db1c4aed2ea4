"""Back-calculation hypotheses as rival likelihoods, compared by leave-one-out cross-validation.

    python models/rival_back_calculations.py

It needs fish whose length was measured when a mark formed, such as tagged ones. Each hypothesis
has its own regression at capture, and these have different responses. So the rivals are compared
only on what both predict: the known lengths.
"""

import arviz as az
import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS, init_to_median

from lfbayes import pieces

RIVALS = ("sph_linear", "bph_linear")


def model(method, mark_radius, radius, length, known_length):
    x, y = (length, radius) if method == "sph_linear" else (radius, length)
    intercept = numpyro.sample("intercept", dist.Normal(0, y.mean() / 4))
    slope = numpyro.sample("slope", dist.LogNormal(np.log(y.mean() / x.mean()), 0.5))
    cv = numpyro.sample("cv", dist.LogNormal(np.log(0.1), 1))
    mean = intercept + slope * x
    numpyro.sample("at_capture", dist.Normal(mean, cv * abs(mean)), obs=y)

    earlier = pieces.back_calculation(method, mark_radius, radius, length, intercept, slope)
    sd = numpyro.sample("sd", dist.HalfNormal(known_length.std()))
    numpyro.sample("known_length", dist.Normal(earlier, sd), obs=known_length)


def compare(fish, seed=0):
    """ArviZ's table of the rivals, with the best first."""
    posteriors = {}
    for method in RIVALS:
        kernel = NUTS(model, dense_mass=True, init_strategy=init_to_median)
        mcmc = MCMC(kernel, num_warmup=400, num_samples=1000, progress_bar=False)
        mcmc.run(jax.random.key(seed), method, **fish)
        posteriors[method] = az.from_numpyro(mcmc, log_likelihood=True)
    return az.compare(posteriors, var_name="known_length")


def simulate(truth, seed=0, count=150):
    """Fish that each keep their own ratio to the mean scale (SPH) or to the mean body (BPH)."""
    rng = np.random.default_rng(seed)
    size = rng.uniform([[8], [20]], [[18], [45]], (2, count))  # at the mark, and at capture
    own_ratio = rng.lognormal(0, 0.12, count)
    length = size if truth == "sph_linear" else own_ratio * size
    radius = 0.1 * (size - 5) * (own_ratio if truth == "sph_linear" else 1)
    return {
        "mark_radius": radius[0],
        "radius": radius[1],
        "length": length[1],
        "known_length": rng.normal(length[0], 0.3),
    }


if __name__ == "__main__":
    print(compare(simulate(truth="bph_linear")))
