"""Length frequencies laid out for the likelihood."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from scipy.special import gammaln

from lfbayes.arrays import Floats, Integers
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.data.dates import Dates, decimal_year
from lfbayes.data.fitted_part import MOST_CLASSES, fitted_part
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import is_annual
from lfbayes.inference.target import Minibatches, Target
from lfbayes.results.draws import require_frequencies
from lfbayes.runtime.padding import padded_size, room_for

# Availability is a sum of bumps: too few and too broad to imitate a cohort's mode.
BUMPS = 6
BUMP_SD = 0.7  # in spacings, so that neighbours overlap
BUMPS_SPAN = (0.005, 0.995)  # quantiles of length; availability is flat beyond them

MINIBATCH = 6  # samples
MINIBATCHES = 20  # the room in the smallest program; each larger one has four times as much
BY_SAMPLE = ("counts", "times", "samples", "basis", "information", "constant")

SAMPLES_A_YEAR = 13  # monthly, if both ends are sampled
DOUBLING_YEARS = 8  # up to so many years, the padded shape doubles; then it grows by less
RECENT_STEP = 5  # the later year classes are padded to a multiple of this
# Year classes before the first sample: single while their modes may show, then in lumps.
OLDER_YEAR_CLASSES = (1, 1, 1, 1, 1, 1, 1, 2, 2, 3, 4, 6, 40)
SD_OF_A_YEAR = 12**-0.5  # of dates spread evenly over it
PLUS_GROUP_END = 4  # times its nominal upper edge, which is beyond any fish


class Rows(NamedTuple):
    """Every sample, one gear's after another's."""

    dates: Dates
    gear: Integers
    counts: Annotated[Floats, "samples classes"]  # scaled to the number of fish measured


def sample_rows(data: LengthFrequencies) -> Rows:
    """The samples in the classes that are fitted, in the order in which the model has them."""
    return _rows(fitted_part(data))


def catches(data: LengthFrequencies, counts: Floats | None = None) -> Catches:
    """Length frequencies as a model takes them. Lengths outside their span are not modelled.

    Parameters
    ----------
    data
        Dated length frequencies. With several gears, one gear's samples follow another's.
    counts : array (samples, classes), optional
        Numbers of fish in place of the data's own, as for a resample. The classes stay the same.

    Returns
    -------
    Catches
        The argument of a custom model, padded to one of a few shapes.

    Examples
    --------
    >>> laid_out = lfbayes.pieces.catches(lfbayes.example("bream"))
    >>> laid_out.counts.shape, int(laid_out.samples.sum())
    ((26, 48), 18)
    """
    require_frequencies(data)
    data = fitted_part(data, counts)
    dates, _, measured = _rows(data)
    basis, information = _availability_basis(data, measured)
    edges = data.edges.copy()
    if data.plus_group:
        edges[-1] *= PLUS_GROUP_END
    samples, classes = measured.shape
    slots = sample_slots(samples)
    rows = (0, slots - samples)
    columns = (0, room_for(classes, MOST_CLASSES // 2) - classes)
    born, years = _year_classes(data)
    constant = gammaln(measured.sum(axis=1) + 1) - gammaln(measured + 1).sum(axis=1)
    return Catches(
        counts=np.pad(measured, (rows, columns)),
        times=np.pad(decimal_year(dates) - np.floor(data.times[0]), rows, mode="edge"),
        edges=np.pad(edges, columns, mode="edge"),
        samples=np.pad(np.ones(samples), rows),
        classes=np.pad(np.ones(classes), columns),
        basis=np.pad(basis, (rows, (0, 0), columns)),
        information=np.pad(information, (rows, (0, 0))),
        constant=np.pad(constant, rows),
        born=born,
        years=years,
        time_sd=np.float64(SD_OF_A_YEAR * is_annual(data)),
    )


def with_catches(target: Target, changed: Catches) -> Target:
    """The same model, priors and layout on other catches of the same shape."""
    return target.replace(changed if target.minibatches is None else minibatches(changed))


def minibatches(data: Catches) -> Minibatches:
    """The samples, a few at a time, with room for the most classes that are ever fitted."""
    spare = (0, MOST_CLASSES - len(data.classes))
    data = data._replace(
        counts=np.pad(data.counts, ((0, 0), spare)),
        edges=np.pad(data.edges, spare, mode="edge"),
        classes=np.pad(data.classes, spare),
        basis=np.pad(data.basis, ((0, 0), (0, 0), spare)),
    )
    used = int(np.flatnonzero(data.samples).max(initial=0)) + 1  # 1 even if all are left out
    room = room_for(used, MINIBATCH * MINIBATCHES, factor=4)
    rows = np.minimum(np.arange(room), used - 1).reshape(-1, MINIBATCH)
    stacked = {
        name: value[rows] if name in BY_SAMPLE else np.repeat([value], len(rows), axis=0)
        for name, value in data._asdict().items()
    }
    stacked["samples"].flat[used:] = 0
    return Minibatches(Catches(**stacked), 0, math.ceil(used / MINIBATCH))


def _rows(data: LengthFrequencies) -> Rows:
    parts = [
        Rows(
            np.asarray(part.dates, dtype="datetime64[D]"),
            np.full(len(part.times), gear),
            part.counts * (part.sample_sizes / part.counts.sum(axis=1))[:, None],
        )
        for gear, part in enumerate(data.gears.values() or [data])
    ]
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


def sample_slots(samples: int) -> int:
    """The padded number of samples. There are few, since compiling for each takes long."""
    if samples <= DOUBLING_YEARS * SAMPLES_A_YEAR:
        return room_for(samples, SAMPLES_A_YEAR)
    return SAMPLES_A_YEAR * padded_size(math.ceil(samples / SAMPLES_A_YEAR), DOUBLING_YEARS)


def _year_classes(data: LengthFrequencies) -> tuple[Floats, Floats]:
    """Each entry's year of birth, from the first sample's, and the year classes that it holds."""
    needed = int(data.times[-1]) - int(data.times[0]) + 2  # each year sampled, and the next
    recent = RECENT_STEP * math.ceil(needed / RECENT_STEP)
    years = np.concatenate([np.ones(recent), OLDER_YEAR_CLASSES])
    return recent - 1 - (np.cumsum(years) - years), years


def _availability_basis(
    data: LengthFrequencies, counts: Floats
) -> tuple[Annotated[Floats, "samples functions classes"], Annotated[Floats, "samples functions"]]:
    """Bumps over length of total variance 1, rotated in each sample to be uncorrelated there."""
    low, high = data.quantile(BUMPS_SPAN)
    centres, spacing = np.linspace(low, high, BUMPS, retstep=True)
    distance = (data.midpoints.clip(low, high) - centres[:, None]) / (BUMP_SD * spacing)
    bumps = np.exp(-0.5 * distance**2)
    bumps /= np.linalg.norm(bumps, axis=0)
    centred = bumps - (counts @ bumps.T / counts.sum(axis=1, keepdims=True))[..., None]
    information, rotation = np.linalg.eigh(np.einsum("sai,si,sbi->sab", centred, counts, centred))
    return np.einsum("sab,sai->sbi", rotation, centred), np.maximum(information, 0)
