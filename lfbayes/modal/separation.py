"""Splitting each sample into normal components."""

from typing import Annotated, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy import special
from scipy.special import ndtr

from lfbayes.arguments import argument
from lfbayes.arrays import AnyArray, Floats
from lfbayes.core.regression import fit_shares
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, listing, require_choice
from lfbayes.results.draws import each_draw, require_frequencies
from lfbayes.results.result import Result
from lfbayes.runtime.padding import padded_size
from lfbayes.warning import ResultWarning, caution, note

MOST_COMPONENTS = 5  # in a sample
LEAST_SD = 0.25  # in class widths; a narrower mode cannot be seen in grouped counts
SCORING_STEPS = 40

# For a mixture's means, log sds and log sizes in turn:
UNITS = (0.1, 1, 1)  # what each is measured in, so that one bound on a step suits them all
PRIOR_SDS = (3.0, 1.5, 4)  # in those units; weak priors about the start keep the fit finite

CLEAR_SEPARATION = 2.0  # means closer than this many mean sds cannot be told apart
NEARLY_NO_FISH = 1e-9  # keeps an empty sample from a log of zero, or a division by it

# Bhattacharya's lines.
FEWEST_FISH = 3  # in each class of a line; or 1% of the sample, if that is fewer
FEWEST_CLASSES = 4  # that a line spans
MOST_CLASSES = 14
LEAST_CLARITY = 3  # a slope must lie so many standard errors below zero
SCATTER_ALLOWANCE = 3  # scatter sets a slope's variance once it is so many times that of chance

# Mixtures.
START_SD = 0.04  # as a share of the largest edge
FEWEST_PADDED_CLASSES = 32
FAILED_DEVIANCE = 1e300  # of a fit that gave NaN, so that any other is preferred


class MixtureStart(NamedTuple):
    """One sample, and where its fit starts. Lengths are shares of the largest edge."""

    counts: Annotated[AnyArray, "classes"]
    parameters: AnyArray  # all the means, then all the log sds, then all the log sizes
    active: Annotated[AnyArray, "components"]  # 1 for those in use, 0 for the rest


class Mixture(NamedTuple):
    """Normal components, and their log likelihood."""

    mean: Annotated[AnyArray, "components"]
    sd: Annotated[AnyArray, "components"]
    share: Annotated[AnyArray, "components"]
    log_likelihood: AnyArray


def fit_mixture(start: MixtureStart, edges: Array) -> Mixture:
    """The normal mixture that fits one sample's grouped counts, by Fisher scoring."""
    units = np.repeat(UNITS, MOST_COMPONENTS)

    def components(scaled: Array) -> tuple[Array, Array, Array]:
        mean, log_sd, log_size = (scaled * units).reshape(3, MOST_COMPONENTS)
        sd = jnp.exp(log_sd) + (edges[1] - edges[0]) * LEAST_SD
        return mean, sd, jnp.exp(log_size) * start.active

    def shares(scaled: Array) -> Array:
        mean, sd, size = components(scaled)
        return jnp.diff(special.ndtr((edges[:, None] - mean) / sd), axis=0) @ size

    first = start.parameters / units
    prior = (first, np.repeat(PRIOR_SDS, MOST_COMPONENTS))
    fit = fit_shares(shares, start.counts, first, prior, SCORING_STEPS)
    mean, sd, size = components(fit.point)
    return Mixture(mean, sd, size / size.sum(), start.counts @ jnp.log(fit.shares))


class Component(NamedTuple):
    """One normal mode."""

    mean: float
    sd: float
    fish: float


class _Line(NamedTuple):
    """A falling line of log differences, which marks a normal mode. Lines compare by clarity."""

    clarity: float  # the standard errors by which the slope is below zero
    first: int  # class
    last: int
    mean: float  # the length at which it crosses zero
    slope: float


def separate_modes(
    data: LengthFrequencies, method: Literal["mixture", "bhattacharya"] = "mixture"
) -> Result:
    """The normal modes of every sample, with no clicking.

    In TropFishR: ``Bhattacharya``.

    Parameters
    ----------
    data
        Samples, dated or not.
    method
        ``"mixture"`` maximises the likelihood, as NORMSEP and MIX do, and chooses the number of
        components by BIC. ``"bhattacharya"`` peels them off from the left (Bhattacharya 1967).

    Returns
    -------
    Result
        Its ``table`` has a row for each mode: its date, mean, sd, number of fish, and separation
        from the nearest other mode, in their mean sd.
    """
    require_frequencies(data)
    require_choice("the method", method, ("mixture", "bhattacharya"))
    part = fitted_part(data)
    counts = part.counts * (part.sample_sizes / part.counts.sum(axis=1))[:, None]
    if part.plus_group:
        counts[:, -1] = 0
    if method == "bhattacharya" and data.width is None:
        raise InputError(
            f"Bhattacharya's method needs even classes. Give {argument('bin_width')} in reading, "
            "or use the mixture."
        )
    by_sample = [bhattacharya(part.edges, row) for row in counts]
    if method == "mixture":
        by_sample = _mixtures(part.edges, counts, guesses=by_sample)
    modes = [mode for sample in by_sample for mode in sample]
    if not modes:
        raise InputError(
            "no sample has a mode that can be separated. Use wider classes, or more fish."
        )
    dates = ["undated"] if part.dates is None else part.dates.astype(str).tolist()
    separation = np.array([_separation(mode, sample) for sample in by_sample for mode in sample])
    without_modes = [date for date, sample in zip(dates, by_sample, strict=True) if not sample]
    return Result(
        title="Normal mixtures" if method == "mixture" else "Bhattacharya's separation",
        unit=data.unit,
        estimate={"modes": len(modes)},
        warnings=tuple(_warnings(separation, without_modes)),
        settings={"method": method},
        columns={
            "date": np.repeat(dates, [len(sample) for sample in by_sample]),
            "mean": np.array([mode.mean for mode in modes]),
            "sd": np.array([mode.sd for mode in modes]),
            "fish": np.array([mode.fish for mode in modes]),
            "separation": separation,
        },
    )


def _separation(mode: Component, sample: list[Component]) -> float:
    """The distance to the nearest other mode, in their mean sd."""
    others = [other for other in sample if other is not mode]
    distances = [2 * abs(mode.mean - other.mean) / (mode.sd + other.sd) for other in others]
    return min(distances, default=np.inf)


def _warnings(separation: Floats, without_modes: list[str]) -> list[ResultWarning]:
    warnings = []
    if blurred := np.count_nonzero(separation < CLEAR_SEPARATION):
        text = f"{blurred} of {len(separation)} modes lie too close to a neighbour to be trusted."
        warnings.append(caution("overlapping_modes", text))
    if without_modes:
        text = f"No mode was found in the samples of {listing(without_modes)}."
        warnings.append(note("samples_without_modes", text))
    return warnings


def bhattacharya(edges: Floats, counts: Floats) -> list[Component]:
    """One sample's components, from the left. The grouping's share is taken out of each sd."""
    remaining = np.array(counts, dtype=float)
    width = np.median(np.diff(edges))
    start = 0
    components = []
    for _ in range(MOST_COMPONENTS):
        line = _first_falling_line(edges, remaining, start)
        if line is None:
            break
        variance = -width / line.slope - width**2 / 12  # with Sheppard's correction
        sd = np.sqrt(max(variance, (width * LEAST_SD) ** 2))
        shares = np.diff(ndtr((edges - line.mean) / sd))
        spanned = slice(line.first, line.last + 1)
        fish = remaining[spanned].sum() / shares[spanned].sum()
        components.append(Component(line.mean, sd, fish))
        remaining = np.maximum(remaining - fish * shares, 0)
        start = int(np.searchsorted(edges, line.mean + sd))
    return components


def _first_falling_line(edges: Floats, counts: Floats, start: int) -> _Line | None:
    """The clearest line of log differences at the first mode from class ``start`` on."""
    enough = counts >= min(FEWEST_FISH, counts.sum() / 100 + NEARLY_NO_FISH)
    log_differences = np.diff(np.log(np.where(enough, counts, 1)))
    lines = []
    for first in range(start, len(counts)):
        for last in range(first + FEWEST_CLASSES - 1, min(first + MOST_CLASSES, len(counts))):
            if not enough[first : last + 1].all():
                break
            line = _falling_line(edges, counts, log_differences, first, last)
            if line is not None:
                lines.append(line)
    if not lines:
        return None
    leftmost = min(lines, key=lambda line: line.mean)
    return max(line for line in lines if line.mean <= edges[leftmost.last + 1])


def _falling_line(
    edges: Floats, counts: Floats, log_differences: Floats, first: int, last: int
) -> _Line | None:
    """The line over these classes, if it falls clearly and crosses zero among them."""
    x = edges[first + 1 : last + 1]
    y = log_differences[first:last]
    fish = counts[first : last + 1]
    dx = x - x.mean()
    slope = float(dx @ y / (dx @ dx))
    chance_variance = np.sum(np.diff(dx, prepend=0, append=0) ** 2 / fish) / (dx @ dx) ** 2
    scatter_variance = np.sum((y - y.mean() - slope * dx) ** 2) / (len(x) - 2) / (dx @ dx)
    variance = max(chance_variance, scatter_variance / SCATTER_ALLOWANCE)
    clarity = float(-slope / np.sqrt(variance))
    if clarity > LEAST_CLARITY:
        mean = x.mean() - y.mean() / slope
        if x[0] < mean < x[-1]:
            return _Line(clarity, first, last, mean, slope)
    return None


def _mixtures(
    edges: Floats, counts: Annotated[Floats, "samples classes"], guesses: list[list[Component]]
) -> list[list[Component]]:
    """Each sample's mixture of lowest BIC, among all its starts."""
    samples, classes = counts.shape
    scale = edges[-1]
    extra_classes = (0, padded_size(classes, FEWEST_PADDED_CLASSES) - classes)
    starts = [
        _mixture_start(np.pad(row, extra_classes), means / scale)
        for row, guess in zip(counts, guesses, strict=True)
        for means in _start_means(edges, row, guess)
    ]
    stacked = jax.tree.map(lambda *fields: np.array(fields), *starts)
    fits: Mixture = each_draw(fit_mixture, stacked, np.pad(edges, extra_classes, "edge") / scale)

    components = stacked.active.sum(axis=1).astype(int)
    deviance = np.nan_to_num(-2 * fits.log_likelihood, nan=FAILED_DEVIANCE)
    parameters = 3 * components - 1  # a mean, an sd and a share each; the shares add up to 1
    by_sample = []
    for fish, own in zip(
        counts.sum(axis=1), np.arange(len(starts)).reshape(samples, -1), strict=True
    ):
        bic = deviance[own] + np.log(fish + 1) * parameters[own]
        best = own[np.nanargmin(bic)]
        used = (best, slice(components[best]))
        modes = map(
            Component, scale * fits.mean[used], scale * fits.sd[used], fish * fits.share[used]
        )
        by_sample.append(sorted(modes))
    return by_sample


def _start_means(edges: Floats, counts: Floats, guess: list[Component]) -> list[Floats]:
    """For each number of components, two starts: from even quantiles, and from the guess."""
    cumulative = np.append(0, counts.cumsum()) / max(counts.sum(), NEARLY_NO_FISH)
    starts = []
    for components in range(1, MOST_COMPONENTS + 1):
        even = np.interp((np.arange(components) + 0.5) / components, cumulative, edges)
        guessed = [mode.mean for mode in guess[:components]]
        starts += [even, np.array([*guessed, *even[len(guessed) :]])]
    return starts


def _mixture_start(counts: Floats, means: Floats) -> MixtureStart:
    log_sds = np.full(MOST_COMPONENTS, np.log(START_SD))
    log_sizes = np.zeros(MOST_COMPONENTS)
    return MixtureStart(
        counts=counts,
        parameters=np.concatenate([np.resize(means, MOST_COMPONENTS), log_sds, log_sizes]),
        active=1.0 * (np.arange(MOST_COMPONENTS) < len(means)),
    )
