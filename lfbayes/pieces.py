"""What a custom NumPyro model is built from. ``models/custom.py`` shows how."""

from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.kernels_shares import Cohorts, Spread, expected_shares
from lfbayes.cohort.observation import observe
from lfbayes.core.selectivity import Fishery

__all__ = ["Catches", "Cohorts", "Fishery", "Spread", "expected_shares", "observe"]
