"""Splitting each sample into normal components."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, softmax, xlogy

from lfbayes.arguments import argument
from lfbayes.arrays import Booleans, Floats, Integers
from lfbayes.core.regression import fit_shares
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, listing, require_choice
from lfbayes.results.draws import require_frequencies
from lfbayes.results.result import Result
from lfbayes.warning import ResultWarning, caution, note

MOST_COMPONENTS = 5  # in a sample
LEAST_SD = 0.25  # in class widths; a narrower mode cannot be seen in grouped counts
SCORING_STEPS = 40

MEAN_UNIT = 0.1  # of the largest edge, which puts a mixture's means on the scale of its logs
PRIOR_SDS = (3.0, 1.5, 4)  # of the means, log sds and log sizes; weak priors keep the fit finite

CLEAR_SEPARATION = 2.0  # means closer than this many mean sds cannot be told apart
NEARLY_NO_FISH = 1e-9  # keeps an empty sample from a log of zero, or a division by it

# Bhattacharya's lines.
FEWEST_FISH = 3  # in each class of a line; or 1% of the sample, if that is fewer
RUN_SIZES = np.array([4, 5, 6, 7, 8, 9, 10, 12, 14, 17, 20, 24, 29])  # classes that a line spans
LEAST_CLARITY = 1.5  # a slope must lie so many standard errors below zero,
LEAST_EXCESS = 4  # and the fish that it spans so many above
SUBTRACTION_ERROR = 0.1  # as a share of the fish that earlier components have taken
LEAST_LOG_ERROR = 0.05  # of any count, so that the fullest classes weigh alike in a line
CHANCE_MISFIT = 1.5  # for each class of a line that is straight but for chance
AGREEMENT = 0.2  # in sds: how near a longer line's mean must be, to replace a shorter line
APART = 1.5  # in its sds: the least distance from a component to any that is found later
LEAST_EXPLAINED = 0.9  # of the fish; if the components hold fewer, there is a warning

# Mixtures.
START_SD = 0.04  # as a share of the largest edge


class Component(NamedTuple):
    """One normal mode."""

    mean: float
    sd: float
    fish: float


def separate_modes(
    data: LengthFrequencies, method: Literal["mixture", "bhattacharya"] = "mixture"
) -> Result:
    """Split each sample into normal modes, and give the mean, sd and size of each.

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
    explained = sum(mode.fish for mode in modes) / counts.sum()
    return Result(
        title="Normal mixtures" if method == "mixture" else "Bhattacharya's separation",
        unit=data.unit,
        estimate={"modes": len(modes)},
        warnings=tuple(_warnings(separation, without_modes, explained)),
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


def _warnings(
    separation: Floats, without_modes: list[str], explained: float
) -> Iterator[ResultWarning]:
    if blurred := np.count_nonzero(separation < CLEAR_SEPARATION):
        text = f"{blurred} of {len(separation)} modes lie too close to a neighbour to be trusted."
        yield caution("overlapping_modes", text)
    if explained < LEAST_EXPLAINED:
        text = f"The modes hold only {explained:.0%} of the fish. The mixture accounts for all."
        yield caution("fish_outside_modes", text)
    if without_modes:
        text = f"No mode was found in the samples of {listing(without_modes)}."
        yield note("samples_without_modes", text)


def bhattacharya(edges: Floats, counts: Floats) -> list[Component]:
    """One sample's components. Each is subtracted before the next is sought, from the left."""
    components: list[Component] = []
    while len(components) < MOST_COMPONENTS:
        lines = _lines(edges, counts, components)
        usable = lines.clarity > LEAST_CLARITY
        for mode in components:
            usable &= np.abs(lines.mean - mode.mean) > APART * mode.sd
        if not usable.any():
            break
        # Of the lines that span the leftmost mode, the straightest is freest of the next mode.
        usable &= lines.classes[:, np.searchsorted(edges, lines.mean[usable].min()) - 1]
        components.append(lines.component(usable * lines.clarity / np.sqrt(1 + lines.misfit)))

    # With all the others subtracted, a longer line may be straight, and it is more precise.
    for i, mode in enumerate(components):
        lines = _lines(edges, counts, components[:i] + components[i + 1 :])
        size = lines.classes.sum(axis=1)
        usable = (lines.clarity > LEAST_CLARITY) & (lines.misfit < CHANCE_MISFIT * size)
        usable &= np.abs(lines.mean - mode.mean) < AGREEMENT * mode.sd
        if usable.any():
            components[i] = lines.component(usable * size)
    return sorted(components)


class _Lines(NamedTuple):
    """Lines of log differences, each over a run of filled classes."""

    classes: Annotated[Booleans, "lines classes"]
    mean: Floats  # the length at which it crosses zero
    sd: Floats  # from its slope, with Sheppard's correction for grouping
    fish: Floats
    clarity: Floats  # the standard errors by which it falls; 0 if it marks no mode
    misfit: Floats  # a chi-square, which is high if the run reaches into the next mode

    def component(self, merit: Floats | Integers) -> Component:
        """That of the line with the highest merit."""
        best = merit.argmax()
        return Component(self.mean[best], self.sd[best], self.fish[best])


@np.errstate(all="ignore")
def _lines(edges: Floats, counts: Floats, others: list[Component]) -> _Lines:
    taken = sum(one.fish * np.diff(ndtr((edges - one.mean) / one.sd)) for one in others)
    variance = counts + (SUBTRACTION_ERROR * taken) ** 2 + NEARLY_NO_FISH
    least = min(FEWEST_FISH, counts.sum() / 100 + NEARLY_NO_FISH)
    counts = np.where(counts - taken >= least, counts - taken, 0)
    index = np.arange(len(counts))
    runs = (index >= index[:, None, None]) & (index < index[:, None, None] + RUN_SIZES[:, None])
    runs = runs[(runs & (counts > 0)).sum(axis=-1) == RUN_SIZES]
    first, size = runs.argmax(axis=1), runs.sum(axis=1)
    logs = np.log(np.where(counts > 0, counts, 1))
    log_variance = variance / counts**2

    floored = np.maximum(log_variance, LEAST_LOG_ERROR**2)
    weights = (runs[:, :-1] & runs[:, 1:]) / (floored[:-1] + floored[1:])
    line, _, _ = _polynomials(edges[1:-1] - edges[first, None], np.diff(logs), weights, 1)
    mean = edges[first] - line[0] / line[1]
    width = np.median(np.diff(edges))
    sd = np.sqrt(np.maximum(-width / line[1] - width**2 / 12, (width * LEAST_SD) ** 2))
    fish = (
        runs @ counts / (ndtr((edges[first + size] - mean) / sd) - ndtr((edges[first] - mean) / sd))
    )

    # Neighbouring differences share a count, so a line is judged by the parabola of log counts.
    parabola, error, misfit = _polynomials(index - first[:, None], logs, runs / log_variance, 2)
    clarity = -parabola[2] / (error * np.sqrt(np.maximum(misfit / (size - 3), 1)))
    has_mode = (line[1] < 0) & (edges[first + 1] < mean) & (mean < edges[first + size - 1])
    has_fish = runs @ counts > LEAST_EXCESS * np.sqrt(runs @ variance)
    return _Lines(runs, mean, sd, fish, np.where(has_mode & has_fish, clarity, 0), misfit)


def _polynomials(
    x: Floats, y: Floats, weights: Floats, degree: int
) -> tuple[Floats, Floats, Floats]:
    """For each row of x: the coefficients, the last one's standard error, and the chi-square."""
    powers = x[..., None] ** np.arange(degree + 1)
    weighted = (weights[..., None] * powers).mT
    covariance = np.linalg.inv(weighted @ powers)
    coefficients = np.einsum("rij,rj->ri", covariance, weighted @ y)
    residuals = y - np.einsum("rci,ri->rc", powers, coefficients)
    return coefficients.T, np.sqrt(covariance[:, -1, -1]), np.sum(weights * residuals**2, axis=1)


def _mixtures(
    edges: Floats, counts: Annotated[Floats, "samples classes"], guesses: list[list[Component]]
) -> list[list[Component]]:
    """Each sample's mixture of lowest BIC, among all its starts."""
    fish = counts.sum(axis=1)
    best: list[tuple[float, list[Component]]] = [(np.inf, [])] * len(counts)
    for components in range(1, MOST_COMPONENTS + 1):
        starts = [
            means
            for row, guess in zip(counts, guesses, strict=True)
            for means in _start_means(edges, row, guess, components)
        ]
        sample = np.repeat(range(len(counts)), len(starts) // len(counts))
        mean, sd, share, deviance = _fit_mixtures(edges, counts[sample].T, np.transpose(starts))
        parameters = 3 * components - 1  # a mean, an sd and a share each; the shares add up to 1
        for fit, i in enumerate(sample):
            bic = deviance[fit] + np.log(fish[i] + 1) * parameters
            if bic < best[i][0]:
                modes = map(Component, mean[:, fit], sd[:, fit], fish[i] * share[:, fit])
                best[i] = bic, sorted(modes)
    return [modes for _, modes in best]


def _start_means(edges: Floats, counts: Floats, guess: list[Component], count: int) -> list[Floats]:
    """Two starts for so many components: from even quantiles, and from the guess."""
    cumulative = np.append(0, counts.cumsum()) / max(counts.sum(), NEARLY_NO_FISH)
    even = np.interp((np.arange(count) + 0.5) / count, cumulative, edges)
    guessed = [mode.mean for mode in guess[:count]]
    return [even, np.append(guessed, even[len(guessed) :])]


def _fit_mixtures(
    edges: Floats, counts: Annotated[Floats, "classes fits"], means: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each fit's means, sds and shares (components, fits), and its deviance."""
    unit = MEAN_UNIT * edges[-1]

    def components(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        mean, log_sd, log_size = np.split(parameters, 3)
        sd = np.exp(log_sd) + (edges[1] - edges[0]) * LEAST_SD
        return unit * mean, sd, softmax(log_size, axis=0)

    def shares(parameters: Floats) -> Floats:
        mean, sd, share = components(parameters)
        return (share * np.diff(ndtr((edges[:, None, None] - mean) / sd), axis=0)).sum(axis=1)

    start = np.vstack([means / unit, np.full_like(means, np.log(START_SD * edges[-1])), 0 * means])
    fit = fit_shares(
        shares, counts, start, (start, np.repeat(PRIOR_SDS, len(means))), SCORING_STEPS
    )
    return *components(fit.point), -2 * xlogy(counts, fit.expected).sum(axis=0)
