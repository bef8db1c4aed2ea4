"""The result of the empirical formulas for natural mortality."""

from dataclasses import dataclass

import numpy as np
import numpyro.distributions as dist

from lfbayes.results.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NaturalMortality(Result):
    """M by one formula. ``table`` has every formula that the inputs allow."""

    @property
    def prior(self) -> dist.Distribution:
        """A lognormal for M that includes the formula's error and growth's."""
        return dist.LogNormal(np.log(self.estimate["M"]), np.nanstd(np.log(self.draws["M"])))
