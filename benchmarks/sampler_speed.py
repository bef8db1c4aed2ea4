"""CPU seconds for 600 draws by each sampler, with compiling and without.

    python benchmarks/sampler_speed.py

The posterior is the plain model's, for the bundled bream. All samplers move in the same
coordinates, about an optimum that has been found already. BlackJAX is timed if it is installed.
"""

import time
from functools import partial
from importlib.util import find_spec

import jax
import numpy as np

import lfbayes
from lfbayes.cohort.search import find_optima
from lfbayes.inference.mixing import mixing
from lfbayes.inference.sampling import DRAWS, WARMUP, SamplerOptions, draw
from lfbayes.inference.target import scalars, site_values
from lfbayes.runtime.programs import CPU_OPTIONS

CHAINS = 4


def ours(name, component, seed):
    options = SamplerOptions(name, CHAINS, draws=DRAWS, progress=False)
    return draw([component], options, np.random.default_rng(seed)).diagnostics["ess_min"]


def blackjax_nuts(component):
    import blackjax

    target, optimum = component
    coordinates = optimum.coordinates(target)

    def log_density(z):
        point, log_jacobian = coordinates.transform(z)
        return log_jacobian - target.potential(point)

    @partial(jax.jit, compiler_options=CPU_OPTIONS)
    def chain(key):
        tuning, drawing = jax.random.split(key)
        warmup = blackjax.window_adaptation(blackjax.nuts, log_density, target_acceptance_rate=0.9)
        (state, settings), _ = warmup.run(tuning, np.zeros(len(optimum.point)), WARMUP)
        nuts = blackjax.nuts(log_density, **settings)

        def step(state, key):
            state, _ = nuts.step(key, state)
            return state, coordinates.transform(state.position)[0]

        return jax.lax.scan(step, state, jax.random.split(drawing, DRAWS))[1]

    def run(seed):
        with jax.enable_x64(True):
            points = np.vstack(
                [chain(key) for key in jax.random.split(jax.random.key(seed), CHAINS)]
            )
        draws = scalars(site_values(target, points))
        return mixing({name: one.reshape(CHAINS, -1) for name, one in draws.items()}, {})["ess_min"]

    return run


def main():
    model = lfbayes.CohortModel(model_error=False)
    component = find_optima(lfbayes.example("bream"), model, np.random.default_rng(0)).components[0]
    samplers = {
        "Walkers": partial(ours, "walkers", component),
        "NumPyro's NUTS": partial(ours, "nuts", component),
    }
    if find_spec("blackjax"):
        samplers["BlackJAX's NUTS"] = blackjax_nuts(component)
    print("| | First run | Once compiled | Effective draws |\n|---|--:|--:|--:|")
    for name, run in samplers.items():
        start = time.process_time()
        run(0)
        middle = time.process_time()
        ess = run(1)
        first, warm = middle - start, time.process_time() - middle
        print(f"| {name} | {first:.1f} s | {warm:.1f} s | {ess:.0f} |", flush=True)


if __name__ == "__main__":
    main()
