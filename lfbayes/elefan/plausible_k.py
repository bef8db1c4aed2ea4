"""The K that the movement of the modes, or else the size of the fish, makes plausible.

A score has no prior, and ELEFAN's is often highest where many slow cohorts crosses all peaks.
"""

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import months_sampled
from lfbayes.parameters.parameter import scales
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import rounded
from lfbayes.warning import ResultWarning, caution

TRIED_K = np.geomspace(0.05, 10, 60)
POINTS = 100  # lengths at which samples are compared
LAGS = (1, 2, 3)  # a sample is compared with so many after it,
LONGEST_GAP = 0.3  # if they follow within so many years
FEWEST_PAIRS = 4
CLEAR_GAIN = 0.15  # in correlation, of modes that grow over ones that stand or shrink
SLOWER_THAN_MODES = 2.0  # the least K is lower by this factor, which allows for a longer Linf
MOST_MONTHS = 8
SLOWER_THAN_PRIOR = 2.0  # sds
FAR_FROM_PRIOR = 2.5  # sds
FAR_FROM_MODES = 4.0  # a factor


def k_of_modes(data: LengthFrequencies) -> float | None:
    """The K that best carries each sample's bumps into the next's; None if none clearly does.

    Linf is taken as the length of the largest fish. What all samples share is taken off first.
    """
    times = data.times
    pairs = [
        (i, i + lag)
        for lag in LAGS
        for i in np.flatnonzero(times[lag:] - times[:-lag] < LONGEST_GAP).tolist()
    ]
    if len(pairs) < FEWEST_PAIRS:
        return None
    Linf = scales(data).large
    lengths = np.linspace(data.quantile(0.002), Linf, POINTS)
    roots = np.sqrt(data.counts / data.counts.sum(axis=1, keepdims=True))
    bumps = roots - roots.mean(axis=0)
    signed = np.concatenate([-TRIED_K, TRIED_K])[:, None]

    def at(sample: int, where: Floats) -> Floats:
        return np.interp(where, data.midpoints, bumps[sample], left=0, right=0)

    products = np.zeros((3, len(signed)))
    for first, second in pairs:
        before = at(first, lengths)
        after = at(
            second, Linf - (Linf - lengths) * np.exp(-signed * (times[second] - times[first]))
        )
        products += [after @ before, (after**2).sum(axis=1), np.full(len(signed), before @ before)]
    shrinking, growing = np.split(products[0] / np.sqrt(products[1] * products[2] + 1e-30), 2)
    if growing.max() < shrinking.max() + CLEAR_GAIN:
        return None
    return float(TRIED_K[growing.argmax()])


def least_k(data: LengthFrequencies) -> float:
    """A lower bound for a search."""
    if (K := k_of_modes(data)) is not None:
        # Modes that are followed through only a part of the year may be seen in its fast season.
        return K / SLOWER_THAN_MODES / (1 if months_sampled(data) >= MOST_MONTHS else 2)
    _, large, similar = scales(data)
    return float(similar.median(large) * np.exp(-SLOWER_THAN_PRIOR * similar.sd))


def implausible_k(fit: Fit) -> list[ResultWarning]:
    """Warn of a classic estimate that is far from the modes' K, or from that of similar fish."""
    if fit.data is None or not fit.data.dated or not {"Linf", "K"} <= fit.estimate.keys():
        return []
    Linf, K = fit.estimate["Linf"], fit.estimate["K"]
    _, large, similar = scales(fit.data)
    if not (Linf > 0 and K > 0):
        return []
    moved = k_of_modes(fit.data)
    if moved is not None and abs(np.log(K * Linf / (moved * large))) > np.log(FAR_FROM_MODES):
        return [_warning(K, f"the modes move as if it were about {rounded(moved)}")]
    typical = float(similar.median(Linf))
    if abs(np.log(K / typical)) > FAR_FROM_PRIOR * similar.sd:
        return [_warning(K, f"that of similar fish is about {rounded(typical)}")]
    return []


def _warning(K: float, reason: str) -> ResultWarning:
    text = f"K is {rounded(K)}, but {reason}. Compare with the default method before you use it."
    return caution("implausible_k", text)
