"""What your own model is built from. docs/pieces.md and docs/extending.md show how."""

from lfbayes.backcalculation.kernels import back_calculation
from lfbayes.cohort.blocks import Blocks
from lfbayes.cohort.catches import catches
from lfbayes.cohort.custom import Fishery, expected_shares
from lfbayes.cohort.kernels_counts import Catches, log_likelihood
from lfbayes.cohort.kernels_shares import Cohorts, Mortality, Spread
from lfbayes.cohort.observation import observe
from lfbayes.core.per_recruit import (
    Schedule,
    beverton_holt,
    reference_points,
    schedule,
    thompson_bell,
)
from lfbayes.core.regression import Line
from lfbayes.core.selectivity import Selectivity, logistic
from lfbayes.mortality.kernels import (
    CatchCurve,
    catch_curve_z,
    cumulative_curve,
    length_converted_curve,
    seasonal_curve,
)
from lfbayes.mortality.kernels_natural import empirical_m
from lfbayes.parameters.user_priors import Priors
from lfbayes.vpa.kernels import Abundance, vpa_by_age, vpa_by_length
from lfbayes.workflows.numpyro_model import NumPyroModel

__all__ = [
    "Abundance",
    "Blocks",
    "CatchCurve",
    "Catches",
    "Cohorts",
    "Fishery",
    "Line",
    "Mortality",
    "NumPyroModel",
    "Priors",
    "Schedule",
    "Selectivity",
    "Spread",
    "back_calculation",
    "beverton_holt",
    "catch_curve_z",
    "catches",
    "cumulative_curve",
    "empirical_m",
    "expected_shares",
    "length_converted_curve",
    "log_likelihood",
    "logistic",
    "observe",
    "reference_points",
    "schedule",
    "seasonal_curve",
    "thompson_bell",
    "vpa_by_age",
    "vpa_by_length",
]
