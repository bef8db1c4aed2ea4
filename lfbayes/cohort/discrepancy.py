"""How far what the lengths show may lie from the stock's own Linf, K and Z.

What a model gets wrong, such as M that falls with length, is the same in every sample, so the
scatter among samples does not reveal it. Its size was measured on simulated stocks with such
faults. Each function gives `Variant.discrepancy`: a column of sds of logs for each error, and then
their mean.
"""

from collections.abc import Mapping

import numpy as np

from lfbayes.arrays import Floats

# The misfit index is near 0.2 where the model holds, and above 0.8 for most stocks where it fails.
HALF_MISFIT = 0.35  # the index at which errors have half of their full size
WIDE_PULSE = 0.2  # years; births with this sd add 1 to the index
FISH_SHOWING_MISFIT = 150  # in a sample

# 1. Along the ridge: of the length that a typical fish has yet to grow, with K changed to keep its
#    rate of growth.
RIDGE = 0.07
RIDGE_WITH_MISFIT = 0.07
MEAN_ON_RIDGE = 0.4  # in sds: nearly every fault makes Linf look too high, and K too low
LINF_ALWAYS = 0.008  # further, on Linf alone, since sexes of two sizes leave no misfit
Z_ON_RIDGE = 0.35  # the share of that error by which Z moves
MOST_GROWN = 0.9  # of Linf; a typical fish counts as no longer than this
# 2. Of the time scale, which moves K and Z together. Only moving modes fix it.
PACE = 0.09
PACE_TIMES_LEAD = 1.5
WEAK_LEAD = 5.0  # counts for any support that is not strong
# 3. Of Z alone. A slight dome leaves no misfit, so a part of this one is always there.
Z_ALWAYS = 0.04
Z_WITH_MISFIT = 0.12

# A steady state has only the shape of the lengths, in which a longer Linf trades off with more Z.
STEADY_LINF = 0.07
STEADY_Z_ON_LINF = 2.0
STEADY_Z = 0.3


def misfit_share(estimate: Mapping[str, float]) -> float:
    """From 0 to 1: how far a fit has had to blur its modes and loosen its counts."""
    index = (
        estimate.get("dispersion", 0)
        + estimate.get("schooling_sd", 0) ** 2
        + (estimate["birth_sd"] / WIDE_PULSE) ** 2
    )
    return index**2 / (index**2 + HALF_MISFIT**2)


def yearly_growth(estimate: Mapping[str, float], typical: float) -> float:
    """How much a fish of the ``typical`` length grows in a year."""
    return float(estimate["Linf"] * _to_grow(estimate, typical) * -np.expm1(-estimate["K"]))


def unseen_misfit(fish: float) -> float:
    """The share of misfit that samples of so few fish could hide.

    Alone, such samples have wide intervals anyway. But the error stays when many are pooled.
    """
    return max(1 - fish / FISH_SHOWING_MISFIT, 0)


def of_moving_modes(
    estimate: Mapping[str, float], typical: float, lead: float, unseen: float = 0.0
) -> Floats:
    """From the plain model's estimates, the ``typical`` length, and the ``lead`` of the modes."""
    misfit = misfit_share(estimate)
    on_ridge = max(misfit, unseen)
    size = (RIDGE + RIDGE_WITH_MISFIT * on_ridge) * on_ridge
    Linf = size * _to_grow(estimate, typical)
    ridge = [Linf + LINF_ALWAYS, -size, Z_ON_RIDGE * size]
    pace = np.hypot(PACE * misfit, PACE_TIMES_LEAD / lead)
    mean = MEAN_ON_RIDGE * np.array([Linf, -size, 0])
    return np.column_stack(
        [ridge, [0, pace, pace], [0, 0, Z_ALWAYS + Z_WITH_MISFIT * misfit], mean]
    )


def of_steady_state() -> Floats:
    """K has none, since it is left to its prior."""
    ridge = STEADY_LINF * np.array([1, 0, STEADY_Z_ON_LINF])
    return np.column_stack([ridge, np.zeros(3), [0, 0, STEADY_Z], np.zeros(3)])


def _to_grow(estimate: Mapping[str, float], typical: float) -> float:
    return 1 - min(typical / estimate["Linf"], MOST_GROWN)
