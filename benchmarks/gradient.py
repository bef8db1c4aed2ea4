"""Where the time of the likelihood's gradient goes, on one core."""

import re

import jax
import jax.numpy as jnp
import numpy as np
from race import timed

import lfbayes
from lfbayes.cohort.catches import catches
from lfbayes.cohort.kernels_counts import log_likelihood
from lfbayes.cohort.kernels_shares import fish_longer
from lfbayes.inference.descent import fitted_values
from lfbayes.inference.optima import find
from lfbayes.runtime.programs import CPU_OPTIONS

REPEATS = 2000


def cost(function, x):
    """Microseconds a call within one compiled loop, and the kernels that XLA makes of it."""

    def loop(x):
        return jax.lax.fori_loop(0, REPEATS, lambda _, x: x + 1e-300 * function(x), x)

    code = jax.jit(loop, compiler_options=CPU_OPTIONS).lower(x).compile()
    kernels = len(re.findall(r" (?:fusion|dot)\(", code.as_text()))
    return 1e6 * timed(lambda: code(x).block_until_ready())[0] / REPEATS, kernels


if __name__ == "__main__":
    data, rng = lfbayes.simulate(bin_width=1.25).data, np.random.default_rng(0)
    model = lfbayes.CohortModel()
    target, (mode, *_) = find(model.bind(data), model.starts(data, rng))  # all samples at once
    laid_out, shares = catches(data), fitted_values(target, mode.point[None])["shares"][0]
    cohorts = len(laid_out.times), len(laid_out.born)
    moments = rng.uniform(0.5, 1, (4, *cohorts)) * np.reshape([1, 40, 3, 0.1], (4, 1, 1))
    parts = {
        "The whole gradient": (jax.grad(target.potential), mode.point),
        "Summing the cohorts over the class edges": (
            jax.grad(lambda x: jnp.sum(fish_longer(laid_out.edges + x[3, 0, 0], *x) ** 2)),
            moments,
        ),
        "Within that, one logistic for each sample, cohort and edge": (
            jax.nn.sigmoid,
            rng.normal(size=(*cohorts, len(laid_out.edges))),
        ),
        "The counts' density, with schooling integrated out": (
            jax.grad(lambda x: log_likelihood(laid_out, x, dispersion=0.1, schooling=0.2).sum()),
            shares + 1e-9,
        ),
    }
    print("| | Time | Kernels |\n|---|--:|--:|")
    with jax.enable_x64(True):
        for name, (function, x) in parts.items():
            microseconds, kernels = cost(function, x)
            print(f"| {name} | {microseconds:.0f} µs | {kernels} |")
