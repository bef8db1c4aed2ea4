"""Splitting each sample into normal components."""

from typing import Any, Literal

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr
from scipy import stats

from lfbayes.core.fisher import fit_shares
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies, listing
from lfbayes.errors import InputError, require_choice
from lfbayes.results.draws import each_draw
from lfbayes.results.result import Result
from lfbayes.runtime.padding import padded_size

MOST = 5  # components in a sample
SEPARATE = 2.0  # means closer than this many mean sds cannot be told apart

type Component = tuple[float, float, float]  # mean, sd and fish


def separate_modes(
    data: LengthFrequencies, method: Literal["mixture", "bhattacharya"] = "mixture"
) -> Result:
    """The normal modes of every sample, with no clicking. ``table`` has a row for each.

    ``"mixture"`` maximises the likelihood, as NORMSEP and MIX do, and chooses the number of
    components by BIC. ``"bhattacharya"`` peels them off from the left (Bhattacharya 1967).
    """
    require_choice("the method", method, ("mixture", "bhattacharya"))
    part = fitted_part(data)
    counts = part.counts * (part.sample_sizes / part.counts.sum(axis=1))[:, None]
    counts[:, -1] *= not part.plus_group
    if method == "bhattacharya" and data.width is None:
        raise InputError(
            "Bhattacharya's method needs even classes. Give --bin-width, or use the mixture."
        )
    found = [bhattacharya(part.edges, row) for row in counts]
    found = found if method == "bhattacharya" else _mixtures(part.edges, counts, found)
    dates = ["undated"] if part.dates is None else part.dates.astype(str)
    rows = [
        (date, *one, _separation(one, modes))
        for date, modes in zip(dates, found, strict=True)
        for one in modes
    ]
    if not rows:
        raise InputError(
            "no sample has a mode that can be separated. Use wider classes, or more fish."
        )
    columns = dict(
        zip(
            ("date", "mean", "sd", "fish", "separation"),
            map(np.array, zip(*rows, strict=True)),
            strict=True,
        )
    )
    said = []
    if blurred := int((columns["separation"] < SEPARATE).sum()):
        said.append(f"{blurred} of {len(rows)} modes lie too close to a neighbour to be trusted.")
    if bare := [date for date, modes in zip(dates, found, strict=True) if not modes]:
        said.append(f"No mode was found in the samples of {listing(bare)}.")
    title = "Normal mixtures" if method == "mixture" else "Bhattacharya's separation"
    return Result(
        title=title,
        unit=data.unit,
        estimate={"modes": len(rows)},
        warnings=tuple(said),
        settings={"method": method},
        columns=columns,
    )


def bhattacharya(edges: Any, counts: Any, *, corrected: bool = True) -> list[Component]:
    """One sample's components. ``corrected`` takes the grouping's share out of each sd."""
    left, width, start = np.array(counts, dtype=float), np.median(np.diff(edges)), 0
    found: list[Component] = []
    while len(found) < MOST and (line := _first_falling_line(edges, left, start)) is not None:
        first, last, mean, slope = line
        sd = np.sqrt(max(-width / slope - corrected * width**2 / 12, (width / 4) ** 2))
        shares = np.diff(stats.norm.cdf(edges, mean, sd))
        fish = left[first : last + 1].sum() / shares[first : last + 1].sum()
        found.append((mean, sd, fish))
        left, start = np.maximum(left - fish * shares, 0), int(np.searchsorted(edges, mean + sd))
    return found


def _first_falling_line(
    edges: Any, counts: Any, start: int
) -> tuple[int, int, float, float] | None:
    """The classes, zero and slope of the clearest line of log differences at the first mode."""
    enough, lines = counts >= min(3, counts.sum() / 100 + 1e-9), []
    steps = np.diff(np.log(np.where(enough, counts, 1)))
    for first in range(start, len(counts) - 3):
        for last in range(first + 3, min(first + 14, len(counts))):
            if not enough[first : last + 1].all():
                break
            x, y, fish = edges[first + 1 : last + 1], steps[first:last], counts[first : last + 1]
            dx = x - x.mean()
            slope = dx @ y / (dx @ dx)
            # The slope's error follows from the counts, or from the scatter if that is larger.
            chance = np.sum(np.diff(dx, prepend=0, append=0) ** 2 / fish) / (dx @ dx) ** 2
            scatter = np.sum((y - y.mean() - slope * dx) ** 2) / (len(x) - 2) / (dx @ dx)
            if (clarity := -slope / np.sqrt(max(chance, scatter / 3))) > 3 and x[0] < (
                mean := x.mean() - y.mean() / slope
            ) < x[-1]:
                lines.append((clarity, first, last, mean, slope))
    if not lines:
        return None
    leftmost = min(lines, key=lambda line: line[3])
    return max(line for line in lines if line[3] <= edges[leftmost[2] + 1])[1:]


def _mixtures(edges: Any, counts: Any, guesses: list[list[Component]]) -> list[list[Component]]:
    """For each number of components, start both from the guesses and from even quantiles."""
    scale, extra = edges[-1], padded_size(counts.shape[1], 32) - counts.shape[1]
    starts = []
    for row, guess in zip(counts, guesses, strict=True):
        for k in range(1, MOST + 1):
            even = np.interp(
                (np.arange(k) + 0.5) / k, np.append(0, row.cumsum()) / max(row.sum(), 1e-9), edges
            )
            known = [mean for mean, _, _ in guess][:k]
            for means in (even, [*known, *even[len(known) :]]):
                start = np.concatenate(
                    [np.resize(means, MOST) / scale, np.full(MOST, np.log(0.04)), np.zeros(MOST)]
                )
                starts.append((np.pad(row, (0, extra)), start, 1.0 * (np.arange(MOST) < k)))
    stacked = tuple(map(np.array, zip(*starts, strict=True)))
    limits = np.pad(edges, (0, extra), mode="edge") / scale
    mean, sd, share, fit = (
        values.reshape(len(counts), 2 * MOST, -1) for values in each_draw(_mixture, stacked, limits)
    )
    used, sizes = np.repeat(np.arange(1, MOST + 1), 2), counts.sum(axis=1)
    chosen = np.nanargmin(
        np.nan_to_num(-2 * fit[..., 0], nan=1e300) + np.log(sizes[:, None] + 1) * (3 * used - 1),
        axis=1,
    )
    return [
        sorted(
            zip(
                scale * mean[i, j, : used[j]],
                scale * sd[i, j, : used[j]],
                sizes[i] * share[i, j, : used[j]],
                strict=True,
            )
        )
        for i, j in enumerate(chosen)
    ]


def _mixture(case: Any, edges: Any) -> Any:
    counts, start, active = case

    def parts(x: Any) -> Any:
        mean, log_sd, log_size = x.reshape(3, MOST)
        return mean, jnp.exp(log_sd) + (edges[1] - edges[0]) / 4, active * jnp.exp(log_size)

    def shares(x: Any) -> Any:
        mean, sd, size = parts(x)
        return jnp.diff(ndtr((edges[:, None] - mean) / sd), axis=0) @ size

    # Means are held in tenths of the scale, so that one bound on a step suits all parameters.
    units = np.repeat([0.1, 1, 1], MOST)
    fit = fit_shares(
        lambda x: shares(x * units),
        counts,
        start / units,
        (start / units, np.repeat([3.0, 1.5, 4], MOST)),
        40,
    )
    mean, sd, size = parts(fit.point * units)
    return mean, sd, size / size.sum(), counts @ jnp.log(fit.shares)


def _separation(one: Component, modes: list[Component]) -> float:
    """The distance to the nearest other mode, in their mean sd."""
    return min(
        (2 * abs(one[0] - other[0]) / (one[1] + other[1]) for other in modes if other is not one),
        default=np.inf,
    )
