"""A likelihood's posterior in ArviZ's groups."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lfbayes.arrays import Floats, Integers
from lfbayes.cohort.catches import catches, sample_rows
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.core.individuals import Sources
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.inference.sites import Sites
from lfbayes.results.posterior import DRAWN, by_draw, datatree


def posterior_tree(
    data: LengthFrequencies | None,
    sources: Sources,
    sites: Sites,
    predicted: Integers | None,
    statistics: Sites,
) -> xr.DataTree:
    """From the sites and the predicted counts (draws, ...), with the chains interleaved."""
    chains = len(statistics["mode"])

    def chained(values: NDArray[Any]) -> NDArray[Any]:
        draws = len(values) // chains
        return values[: draws * chains].reshape(draws, chains, *values.shape[1:]).swapaxes(0, 1)

    groups: dict[str, Any] = {
        "sample_stats": by_draw(statistics, {}),
        "log_likelihood": {},
        "observed_data": {},
    }
    dims: dict[str, tuple[str, ...]] = {}
    coords: dict[str, NDArray[Any]] = {}
    if data is not None and predicted is not None:
        part = fitted_part(data)
        laid_out = catches(data)
        rows = sample_rows(data)
        samples, classes = rows.counts.shape
        each_sample = chained(sites["log_likelihood"][:, :samples])
        groups["log_likelihood"]["counts"] = (*DRAWN, "date"), each_sample
        groups["posterior_predictive"] = {
            "counts": ((*DRAWN, "date", "length"), chained(predicted))
        }
        groups["observed_data"]["counts"] = ("date", "length"), laid_out.counts[:samples, :classes]
        coords = {"date": rows.dates.astype("datetime64[ns]"), "length": part.midpoints}
        if data.gears:
            groups["observed_data"]["gear"] = "date", np.array(list(data.gears))[rows.gear]
        if "year_class" in sites and sites["year_class"].shape[2:] == laid_out.born.shape:
            coords["year"] = _years_of_birth(part, laid_out, sites["t_anchor"])
            dims = dict.fromkeys(("year_class", "recruitment_raw"), ("pulse", "year"))
    for name, source in sources.items():
        real = source.weight.reshape(len(source.weight), -1).any(axis=1)
        axes = (f"{name}_fish", "mark")[: source.weight.ndim]
        each_fish = chained(sites[f"log_likelihood_{name}"][:, real])
        groups["log_likelihood"][name] = (*DRAWN, f"{name}_fish"), each_fish
        groups["observed_data"][name] = axes, source.length[real]
    variables = {
        name: chained(values)
        for name, values in sites.items()
        if not name.startswith("log_likelihood")
    }
    return datatree({"posterior": by_draw(variables, dims)} | groups, coords, "posterior")


def _years_of_birth(data: LengthFrequencies, laid_out: Catches, t_anchor: Floats) -> Integers:
    """A curve that starts past New Year belongs to the next year's class."""
    return np.asarray(laid_out.born, int) + int(data.times[0] // 1 + np.median(t_anchor) // 1)
