"""Growth, a catch curve and a VPA in one NumPyro model, so that the uncertainty of K reaches F.

    python models/growth_to_vpa.py

Aged fish give the growth curve. The catch curve gives Z, and so the terminal F, which a VPA
otherwise has to guess. The VPA gives F by length. All of it assumes a steady state.
"""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS, init_to_median

import lfbayes
from lfbayes import pieces


def model(age, length, edges, catch, used):
    """The last class of the ``catch`` is a plus group, and starts well below Linf."""

    def positive(name, median, sd):
        return numpyro.sample(name, dist.LogNormal(jnp.log(median), sd))

    Linf = numpyro.deterministic("Linf", edges[-2] + positive("left_to_grow", edges[-2] / 3, 0.5))
    growth = lfbayes.Growth(Linf, positive("K", 0.5, 1), numpyro.sample("t0", dist.Normal(0, 0.2)))
    mean = lfbayes.length_at(growth, age)
    numpyro.sample("length", dist.Normal(mean, positive("cv", 0.1, 0.5) * abs(mean)), obs=length)

    M = positive("M", 0.9, 0.1)  # from elsewhere: lengths cannot tell M from F
    terminal_F = positive("terminal_F", 0.5, 1)
    Z = numpyro.deterministic("Z", M + terminal_F)
    # Lengths measure Z / K. Observing Z itself would favour a low K, whose errors are smaller.
    curve = pieces.length_converted_curve(growth, edges, catch, used)
    measured = dist.Normal(Z / growth.K, curve.line.slope_se / growth.K)
    numpyro.sample("Z_over_K", measured, obs=curve.Z / growth.K)

    numpyro.deterministic("F", pieces.vpa_by_length(growth, edges, catch, M, terminal_F).F)


def fit(ages, data, used, seed=0):
    """Posterior draws by name. F has a column for each class."""
    kernel = NUTS(model, dense_mass=True, init_strategy=init_to_median)
    mcmc = MCMC(kernel, num_warmup=400, num_samples=600, progress_bar=False)
    mcmc.run(jax.random.key(seed), ages.age, ages.length, data.edges, data.pooled(), used)
    return jax.device_get(mcmc.get_samples())


def simulate(seed=0):
    """Aged fish, a year's catch at length, the classes of the catch curve, and the truth."""
    stock = lfbayes.Stock(Linf=50, K=0.6, F=0.9, all_year_share=1, recruitment_sd=0, cv_Linf=0.03)
    simulated = lfbayes.simulate(stock, fish=1000, bin_width=2, aged=60, seed=seed)
    data = simulated.data.with_plus_group(38)
    return simulated.ages, data, (data.midpoints > 20) & (data.midpoints < 38), simulated.truth


if __name__ == "__main__":
    ages, data, used, truth = simulate()
    draws = fit(ages, data, used)
    draws["F"] = draws["F"][:, used].mean(axis=1)  # of the fully selected fish
    for name in ("Linf", "K", "Z", "F"):
        low, high = np.quantile(draws[name], [0.025, 0.975])
        print(f"{name} {low:.2f} to {high:.2f}, and truly {truth[name]:.2f}")
    print(f"The correlation of K and F is {np.corrcoef(draws['K'], draws['F'])[0, 1]:.2f}")
