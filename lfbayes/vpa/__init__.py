"""Virtual population analysis, and everything that prepares its catches. See docs/vpa.md."""

from lfbayes.data.catches import ByAge, Landings
from lfbayes.readers.records.by_age import read_by_age
from lfbayes.readers.records.landings import read_landings
from lfbayes.vpa.age import by_age
from lfbayes.vpa.ageing import slice_ages
from lfbayes.vpa.cpue import standardise_cpue
from lfbayes.vpa.keys import ages_from_modes, apply_key
from lfbayes.vpa.length import by_length, by_month
from lfbayes.vpa.model import Index, read_surveys
from lfbayes.vpa.raising import raise_to_landings
from lfbayes.vpa.result import VPA, StandardisedCPUE
from lfbayes.vpa.tuning import tune

__all__ = [
    "VPA",
    "ByAge",
    "Index",
    "Landings",
    "StandardisedCPUE",
    "ages_from_modes",
    "apply_key",
    "by_age",
    "by_length",
    "by_month",
    "raise_to_landings",
    "read_by_age",
    "read_landings",
    "read_surveys",
    "slice_ages",
    "standardise_cpue",
    "tune",
]
