"""Inputs that no real stock has, and that are most often a slip of unit."""

import numpy as np

from lfbayes.arguments import argument
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.results.draws import CM_PER_UNIT
from lfbayes.results.glossary import rounded
from lfbayes.warning import ResultWarning, caution, serious

POSSIBLE_M_OVER_K = (0.12, 20.0)  # three sds about Hamel & Cope's (2022) 1.55, of log sd 0.85
EARLIEST_MATURITY = 0.15  # of Linf; five sds below the 0.56 of fishes

# With lengths in cm. The large tunas and marlins stay under the first two, and few others pass
# the third.
HIGHEST_PHI_PRIME = 4.6
LONGEST_LINF = 600
RARE_LINF = 200

# Of the longest fish caught, as a share of Linf. Lightly fished stocks reach from 1.15 to 1.4.
POSSIBLE_REACH = (0.3, 1.8)
USUAL_REACH = 1.4


def implausible_m(M: float, growth: Curve) -> list[ResultWarning]:
    """Warn of an M far out of proportion to growth."""
    ratio = M / float(bertalanffy(growth).K)
    low, high = POSSIBLE_M_OVER_K
    if low <= ratio <= high:
        return []
    text = (
        f"An M of {rounded(M)} is {rounded(ratio)} times K, where nearly all stocks lie from "
        f"{low:g} to {high:g}. Check that M is a rate per year, not a percentage."
    )
    return [serious("implausible_m", text)]


def implausible_maturity(Lm50: float, growth: Curve) -> list[ResultWarning]:
    """Warn of a length at maturity that is tiny beside Linf."""
    if Lm50 >= EARLIEST_MATURITY * growth.Linf:
        return []
    text = (
        f"The length at maturity ({rounded(Lm50)}) is only {Lm50 / growth.Linf:.0%} of Linf. "
        "Check that it is a length, in the same unit as the samples."
    )
    return [serious("implausible_maturity", text)]


def implausible_size(growth: Curve, unit: str | None) -> list[ResultWarning]:
    """Warn of lengths that look like mm, where they are given or assumed to be cm."""
    Linf = float(growth.Linf) * CM_PER_UNIT[unit or "cm"]
    if Linf <= RARE_LINF and not _too_fast(Linf, growth):
        return []
    start = f"Linf is {rounded(Linf)} cm, with K {rounded(float(growth.K))}"
    fix = f"If the lengths are in mm, read them with {argument('unit', 'mm')}."
    if Linf > LONGEST_LINF or _too_fast(Linf, growth):
        return [serious("implausible_size", f"{start}: no fish grows so large so fast. {fix}")]
    if unit is None:
        text = (
            f"{start}, if the lengths are in cm. Few fish are so large: read them with "
            f"{argument('unit', 'cm')} or {argument('unit', 'mm')}."
        )
        return [serious("implausible_size", text)]
    return [caution("very_large_fish", f"{start}, and few fish are so large. {fix}")]


def implausible_linf(growth: Curve, longest: float) -> list[ResultWarning]:
    """Warn of a given Linf that does not suit these samples."""
    low, high = POSSIBLE_REACH
    start = (
        f"Linf is {rounded(float(growth.Linf))}, but the longest fish are about {rounded(longest)}."
    )
    if not low <= longest / growth.Linf <= high:
        text = f"{start} Check that both are in one unit, and of one stock."
        return [serious("implausible_linf", text)]
    if longest > USUAL_REACH * growth.Linf:
        text = f"{start} A Linf that is too low makes the stock look better than it is."
        return [caution("given_growth_conflicts", text)]
    return []


def _too_fast(Linf: float, growth: Curve) -> bool:
    return bool(np.log10(bertalanffy(growth).K * Linf**2) > HIGHEST_PHI_PRIME)
