"""Length frequencies laid out for the likelihood."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from lfbayes.cohort.kernels_counts import Catches
from lfbayes.data.fitted_part import MOST_CLASSES, fitted_part
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.runtime.padding import padded_size, room_for

FUNCTIONS = 6
YEAR = 13  # monthly samples, if both ends are sampled
# Year classes before the first sample: single while their modes may show, then in lumps.
ELDERS = (1, 1, 1, 1, 1, 1, 1, 2, 2, 3, 4, 6, 40)


def catches(data: LengthFrequencies, counts: Any = None) -> Catches:
    """``data`` as `log_likelihood` takes them. Lengths outside their span are not modelled."""
    data = fitted_part(data, counts)
    counts = data.counts * (data.sample_sizes / data.counts.sum(axis=1))[:, None]
    basis, information = _availability_basis(data, counts)
    edges = data.edges.copy()
    if data.plus_group:
        edges[-1] = 4 * edges[-1]
    # Compiling for a new shape takes longer than twenty fits, so there are very few shapes.
    samples, classes = counts.shape
    slots = (
        room_for(samples, YEAR)
        if samples <= 8 * YEAR
        else YEAR * padded_size(-(-samples // YEAR), 8)
    )
    rows, columns = (0, slots - samples), (0, room_for(classes, MOST_CLASSES // 2) - classes)
    born, years = _year_classes(data, slots // YEAR + 2)
    return Catches(
        counts=np.pad(counts, (rows, columns)),
        times=np.pad(data.times - np.floor(data.times[0]), rows, mode="edge"),
        edges=np.pad(edges, columns, mode="edge"),
        samples=np.pad(np.ones(samples), rows),
        classes=np.pad(np.ones(classes), columns),
        basis=np.pad(basis, (rows, (0, 0), columns)),
        information=np.pad(information, (rows, (0, 0))),
        constant=np.pad(gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1), rows),
        born=born,
        years=years,
    )


def _year_classes(
    data: LengthFrequencies, usual: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each entry's year of birth, from the first sample's, and the year classes that it holds."""
    ahead = int(data.times[-1]) - int(data.times[0]) + 2
    years = np.concatenate([np.ones(room_for(ahead, usual)), ELDERS])
    return len(years) - len(ELDERS) - 1 - (np.cumsum(years) - years), years


def _availability_basis(
    data: LengthFrequencies, counts: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Bumps over length of total variance 1, rotated in each sample to be uncorrelated there."""
    low, high = data.quantile([0.005, 0.995])
    centres, spacing = np.linspace(low, high, FUNCTIONS, retstep=True)
    bumps = np.exp(
        -0.5 * ((data.midpoints.clip(low, high) - centres[:, None]) / (0.7 * spacing)) ** 2
    )
    bumps /= np.linalg.norm(bumps, axis=0)
    centred = bumps - (counts @ bumps.T / counts.sum(axis=1, keepdims=True))[..., None]
    information, rotation = np.linalg.eigh(np.einsum("sai,si,sbi->sab", centred, counts, centred))
    return np.einsum("sab,sai->sbi", rotation, centred), np.maximum(information, 0)
