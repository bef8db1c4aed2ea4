"""The options that name a taxon, for its priors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cyclopts import Parameter

import lfbayes
from lfbayes.errors import InputError

if TYPE_CHECKING:
    from lfbayes.life_history.result import TaxonPrior


@Parameter(name="*", group="Biology")
@dataclass(frozen=True, kw_only=True)
class TaxonOptions:
    """What is known of related stocks.

    Parameters
    ----------
    taxon
        The scientific name of a fish's species, genus or family. It gives a prior for K, and in an
        assessment for M and maturity too.
    fishlife
        The file from which --taxon reads; or download, to fetch it once.
    """

    taxon: str | None = None
    fishlife: str | None = None

    def prior(self) -> "TaxonPrior | None":
        """That of --taxon, if it is given."""
        if self.taxon is None and self.fishlife:
            raise InputError("--fishlife serves only --taxon. Name the taxon, or drop it.")
        return None if self.taxon is None else self._taxon(self.taxon)

    def _taxon(self, name: str) -> "TaxonPrior":
        if self.fishlife == "download":
            return lfbayes.taxon_prior(name, download=True)
        return lfbayes.taxon_prior(name, self.fishlife)
