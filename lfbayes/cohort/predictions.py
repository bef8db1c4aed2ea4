"""The data sets that a model observes, and the counts that its draws predict for them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from lfbayes.arrays import Floats, Integers
from lfbayes.cohort.catches import catches, sample_rows
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.observation import (
    COUNTS_SITE,
    counts_at,
    observed_prefixes,
    simulate_counts,
    without_prediction_sites,
)
from lfbayes.core.regression import ANSCOMBE
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.inference.descent import fitted_values
from lfbayes.inference.sampling import Drawn
from lfbayes.inference.target import Sites, Target, prior_points, site_values
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import TRACING

PREDICTED_CELLS = 10_000_000  # at most this many simulated counts are held
FEWEST_PREDICTIONS = 200  # but never fewer draws than this, for the sake of their quantiles
TABLE_DRAWS = (FEWEST_PREDICTIONS, 600)  # the fewest and most that a fit's table rests on
LEAST_ROOT_SD = 0.3  # so that one fish in an empty class is no outlier


class DataSet(NamedTuple):
    """What one call of `observe` was given."""

    site: str  # of its counts
    prefix: str  # of the sites that it records
    catches: Catches
    is_main: bool  # whether it is the data that the model was given

    @property
    def counts(self) -> Floats:
        """Without the padding."""
        rows = np.asarray(self.catches.counts)[self.catches.samples > 0]
        return rows[:, self.catches.classes > 0]

    @property
    def lengths(self) -> Floats:
        """The middle of each class. A plus group counts as no wider than the widest other."""
        edges = np.asarray(self.catches.edges)[: self.counts.shape[1] + 1]
        widths = np.diff(edges)
        return edges[:-1] + np.minimum(widths, widths[:-1].max(initial=0)) / 2


@in_float64
def data_sets(data: LengthFrequencies | None, target: Target) -> list[DataSet]:
    """All that a model observes, with the data that it was given first."""
    if data is None:
        return []
    given = catches(data)
    prefixes = observed_prefixes(_sites_at_origin(target))
    if prefixes == [""]:
        return [DataSet(COUNTS_SITE, "", given, True)]
    with TRACING:
        observed = jax.device_get(_observed(target))
    found: list[DataSet] = []
    for (site, prefix), one in observed.items():
        is_main = np.array_equal(one.counts, given.counts) and not any(x.is_main for x in found)
        found.insert(0 if is_main else len(found), DataSet(site, prefix, one, is_main))
    if not (found and found[0].is_main):
        raise InputError(
            "a custom model must end by calling observe(data, shares, ...), with the data that it "
            "was given."
        )
    return found


@jax.jit
def _observed(target: Target) -> dict[tuple[str, str], Catches]:
    trace = target.trace_at(jax.numpy.zeros(len(target.names)))
    sites = {name: counts.data for name, site in trace.items() if (counts := counts_at(site))}
    names = zip(sites, observed_prefixes(trace), strict=True)
    return {(site, prefix): sites[site] for site, prefix in names}


def prior_draws(target: Target, draws: int, rng: np.random.Generator) -> Drawn:
    """In the form of a posterior's."""
    return Drawn([(target, prior_points(target, draws, rng))], np.zeros(draws, int))


def in_chunks(drawn: Drawn, observed: list[DataSet], chains: int) -> Iterator[Sites]:
    """The sites, in as many draws at a time as memory allows, and alike from each chain."""
    cells = sum(one.catches.counts.size for one in observed)
    most = max(PREDICTED_CELLS // max(cells, 1), FEWEST_PREDICTIONS, chains) // chains * chains
    for start in range(0, len(drawn.owner), most):
        yield drawn.sites(start, start + most) | drawn.sites(start, start + most, fitted_values)


def own_sites(plain: Target, sites: Sites) -> Sites:
    """Those that the plain model has too, less what `observe` records for predictions."""
    own = without_prediction_sites(_sites_at_origin(plain))
    return {name: one for name, one in sites.items() if name in own or "log_likelihood" in name}


def sites_and_table(
    data: LengthFrequencies | None, plain: Target, drawn: Drawn, rng: np.random.Generator
) -> tuple[Sites, dict[str, NDArray[Any]]]:
    """The plain model's sites in all draws, and the table of what the first of them predict."""
    sites = drawn.sites()
    if data is None:
        return own_sites(plain, sites), {}
    main, *_ = data_sets(data, plain)
    count = np.clip(PREDICTED_CELLS // main.catches.counts.size, *TABLE_DRAWS)
    first = {name: values[:count] for name, values in sites.items()}
    first |= drawn.sites(0, count, fitted_values)
    predicted = simulate_counts(main.catches, first, rng, main.prefix)
    return own_sites(plain, sites), _table(data, predicted)


def _sites_at_origin(target: Target) -> Sites:
    return site_values(target, np.zeros((1, len(target.names))))


def _table(data: LengthFrequencies, predicted: Integers) -> dict[str, NDArray[Any]]:
    """Observed and predicted fish measured, a row for each sample and class."""
    rows = sample_rows(data)
    observed = rows.counts
    low, high = np.quantile(predicted, [0.025, 0.975], axis=0)
    roots = np.sqrt(predicted + np.float32(ANSCOMBE))
    gap = np.sqrt(observed + ANSCOMBE) - roots.mean(axis=0)
    dates, lengths = np.meshgrid(rows.dates.astype(str), fitted_part(data).midpoints, indexing="ij")
    columns = {
        "date": dates,
        "length": lengths,
        "observed": observed,
        "expected": predicted.mean(axis=0),
        "low": low,
        "high": high,
        "residual": gap / np.maximum(roots.std(axis=0), LEAST_ROOT_SD),
    }
    if data.gears:
        columns = {"gear": np.array(list(data.gears))[rows.gear].repeat(dates.shape[1])} | columns
    return {name: values.ravel() for name, values in columns.items()}
