"""Bootstrap resamples of length frequencies (Schwamborn, Mildenberger & Taylor 2019)."""

import numpy as np
from numpy.typing import NDArray

from lfbayes.data.frequencies import LengthFrequencies


def resample(data: LengthFrequencies, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Redraw each sample with the number of fish measured: (count, samples, classes).

    Counts keep their scale, so raised data stay raised.
    """
    totals = data.counts.sum(axis=1, keepdims=True)
    sizes = np.maximum(np.round(data.sample_sizes), 1).astype(np.int64)
    drawn = rng.multinomial(sizes, data.counts / totals, size=(count, len(sizes)))
    return drawn * (totals / sizes[:, None])


def bootstrap_warnings(K: NDArray[np.float64]) -> list[str]:
    """What a user must know about the intervals from these draws of K."""
    said = [
        "Bootstrap intervals show only how the estimate varies with the fish measured. They leave "
        "out the method's bias and the differences between landings, so they can miss the truth."
    ]
    if len(K) < 100:
        said.append(
            f"With {len(K)} resamples the ends of the intervals are rough. Use 200 or more."
        )
    if np.isnan(K).any():
        said.append(f"{np.isnan(K).sum()} of {len(K)} resamples gave no estimate and are left out.")
    return said
