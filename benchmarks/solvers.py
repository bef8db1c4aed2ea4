"""The batched solver against SciPy's, on the fits of the Bayesian catch curve's draws.

python benchmarks/solvers.py
"""

import time
from unittest import mock

import numpy as np
from scipy.optimize import least_squares

import lfbayes
from lfbayes.core import regression
from lfbayes.results.draws import DRAWS

data = lfbayes.example("bream")
growth = lfbayes.Growth(Linf=np.random.default_rng(0).normal(42, 1.5, DRAWS), K=0.5)
with mock.patch.object(regression, "fit_model", wraps=regression.fit_model) as solver:
    start = time.process_time()
    lfbayes.bayesian_catch_curve(data, growth)
    batched = time.process_time() - start

# SciPy refits the central curve to redrawn counts, from the optimum, as each draw is refitted.
model, counts, variance, _, (mean, sd), _ = central = solver.call_args_list[0].args
optimum = regression.fit_model(*central).point


def residuals(point, counts):
    expected = model(point[:, None])
    misfit = (counts - expected) / np.sqrt(variance(expected))
    return np.append(misfit, (point - mean.ravel()) / sd)


start = time.process_time()
for redrawn in np.random.default_rng(0).poisson(model(optimum), (DRAWS, *counts.shape)):
    least_squares(residuals, optimum.ravel(), method="lm", xtol=1e-4, args=(redrawn,))
print(f"{DRAWS} fits: {batched:.2f} CPU s batched, {time.process_time() - start:.2f} by SciPy")
