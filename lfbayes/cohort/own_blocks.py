"""Tables of a user's mortality and selection. A fit keeps numbers and not functions."""

import jax.numpy as jnp
import numpy as np
import numpyro

from lfbayes.cohort.fleet import CURVE_LENGTHS
from lfbayes.cohort.kernels_shares import SMALLEST_SHARE, Mortality
from lfbayes.core.growth import Curve
from lfbayes.core.selectivity import Selectivity
from lfbayes.parameters.user_priors import Priors

MORTALITY_SITE = "M_at_length"
SELECTION_SITE = "selected_at_length"
MORTALITY_LENGTHS = np.linspace(SMALLEST_SHARE, 1, 96)  # as shares of Linf


def record_mortality(priors: Priors, growth: Curve, mortality: Mortality) -> None:
    """M at `MORTALITY_LENGTHS`, and the M, F and Z of a fish of length Linf."""
    lengths = MORTALITY_LENGTHS * growth.Linf
    M = jnp.full(len(lengths), mortality.Z - mortality.F)
    if mortality.extra_M is not None:
        M += mortality.extra_M(lengths)
    numpyro.deterministic(MORTALITY_SITE, M)
    priors.report(M=M[-1], F=mortality.F, Z=M[-1] + mortality.F)


def record_selection(priors: Priors, selection: Selectivity) -> None:
    """The share that is selected at `CURVE_LENGTHS`."""
    numpyro.deterministic(SELECTION_SITE, jnp.asarray(selection(CURVE_LENGTHS * priors.large)))
