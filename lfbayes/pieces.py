"""What your own model is built from. docs/extending.md and the ``models/`` gallery show how."""

from lfbayes.cohort.blocks import Blocks
from lfbayes.cohort.catches import catches
from lfbayes.cohort.custom import Fishery, expected_shares
from lfbayes.cohort.kernels_counts import Catches, log_likelihood
from lfbayes.cohort.kernels_shares import Cohorts, Mortality, Spread
from lfbayes.cohort.observation import observe
from lfbayes.core.selectivity import Selectivity, logistic
from lfbayes.parameters.user_priors import Priors
from lfbayes.workflows.numpyro_model import NumPyroModel

__all__ = [
    "Blocks",
    "Catches",
    "Cohorts",
    "Fishery",
    "Mortality",
    "NumPyroModel",
    "Priors",
    "Selectivity",
    "Spread",
    "catches",
    "expected_shares",
    "log_likelihood",
    "logistic",
    "observe",
]
