"""The smoothed ESP/ASP score and a catch curve as one objective, fitted by optax.

    python models/score_and_catch_curve.py

The score follows the peaks, and often scores a slow curve with a high Linf best. The catch curve is
straight only near the right Linf, if recruitment is steady and fish grow alike. Neither is a
likelihood, so the weight between them is a choice, and there are no intervals.
"""

import jax
import jax.numpy as jnp
import numpy as np
import optax

import lfbayes
from lfbayes import pieces


def fit(data, used, weight=1.0, starts=32, steps=150, seed=0):
    """The growth curve and Z. The catch curve runs through the classes that are ``used``."""
    peaks = lfbayes.restructure(data, window=7)
    catch = data.pooled()
    longest = data.edges[1:][used].max()

    def growth_of(x):
        # Linf stays above the classes that are used, so that none drops out of the line.
        return lfbayes.Growth(Linf=longest + jnp.exp(x[0]), K=jnp.exp(x[1]), t_anchor=x[2])

    def loss(x):
        growth = growth_of(x)
        esp_over_asp = jnp.log10(10 * lfbayes.smooth_score(peaks, growth, width=0.5))
        line = pieces.length_converted_curve(growth, data.edges, catch, used).line
        return weight * jnp.log(line.level_se) - esp_over_asp  # level_se goes as the scatter

    optimizer = optax.adam(optax.cosine_decay_schedule(0.05, steps))

    def descend(x):
        def step(_, carried):
            x, state = carried
            update, state = optimizer.update(jax.grad(loss)(x), state)
            return optax.apply_updates(x, update), state

        x, _ = jax.lax.fori_loop(0, steps, step, (x, optimizer.init(x)))
        return x, loss(x)

    # The score has many peaks, so start from many curves at once, and keep the best.
    low = [np.log(0.05 * longest), np.log(0.3), 0]
    high = [np.log(0.5 * longest), np.log(1.2), 1]
    first = np.random.default_rng(seed).uniform(low, high, (starts, 3))
    ends, losses = jax.jit(jax.vmap(descend))(first)
    growth = jax.tree.map(float, growth_of(ends[jnp.nanargmin(losses)]))
    return growth, float(pieces.catch_curve_z(growth, data.edges, catch, used))


def simulate(seed=0):
    """Monthly samples, their true parameters, and the classes of the catch curve."""
    stock = lfbayes.Stock(Linf=50, K=0.6, F=0.3, cv_Linf=0.02, recruitment_sd=0)
    data, truth = lfbayes.simulate(stock, fish=1000, bin_width=1.5, seed=seed)
    return data, truth, (data.midpoints > 21) & (data.midpoints < 47)


if __name__ == "__main__":
    data, truth, used = simulate()
    growth, Z = fit(data, used)
    for name, value in {"Linf": growth.Linf, "K": growth.K, "Z": Z}.items():
        print(f"{name} {value:.2f}, and truly {truth[name]:.2f}")
