"""Bootstrap resamples of length frequencies (Schwamborn, Mildenberger & Taylor 2019)."""

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.warning import ResultWarning, caution

FEW_RESAMPLES = 100  # with fewer, each end of a 95% interval rests on two draws or one


def resample(data: LengthFrequencies, count: int, rng: np.random.Generator) -> Floats:
    """Redraw each sample with the number of fish measured: (count, samples, classes).

    Counts keep their scale, so raised data stay raised.
    """
    totals = data.counts.sum(axis=1, keepdims=True)
    sizes = np.maximum(np.round(data.sample_sizes), 1).astype(np.int64)
    drawn = rng.multinomial(sizes, data.counts / totals, size=(count, len(sizes)))
    return drawn * (totals / sizes[:, None])


def bootstrap_warnings(draws: Floats) -> list[ResultWarning]:
    """What a user must know about the intervals from these draws of any one quantity."""
    warnings = [
        caution(
            "bootstrap_scope",
            "Bootstrap intervals show only how the estimate varies with the fish measured. They "
            "leave out the method's bias and the differences between landings, so they can miss "
            "the truth.",
        )
    ]
    if len(draws) < FEW_RESAMPLES:
        warnings.append(
            caution(
                "few_resamples",
                f"With {len(draws)} resamples the ends of the intervals are rough. "
                "Use 200 or more.",
            )
        )
    if failed := np.isnan(draws).sum():
        warnings.append(
            caution(
                "failed_resamples",
                f"{failed} of {len(draws)} resamples gave no estimate and are left out.",
            )
        )
    return warnings
