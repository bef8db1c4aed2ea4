"""A likelihood's posterior and prior in ArviZ's groups."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
import numpyro.distributions as dist
from numpy.typing import NDArray
from numpyro import handlers

from lfbayes.arrays import Floats, Integers
from lfbayes.cohort.blocks import MORTALITY_SITE, SELECTION_SITE
from lfbayes.cohort.catches import catches, sample_rows
from lfbayes.cohort.fleet import CURVES_SITE, F_SITE
from lfbayes.cohort.fleet_results import last_year
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.observation import COUNTS_SITE, counts_at, simulate_counts
from lfbayes.cohort.predictions import DataSet, data_sets, in_chunks, own_sites, prior_draws
from lfbayes.core.individuals import Recaptures, Sources
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.inference.sampling import Drawn
from lfbayes.inference.target import Points, Sites, Target, scalars, vectors
from lfbayes.results.posterior import DRAWN, barred, by_draw, chained, datatree
from lfbayes.runtime.batches import rowwise
from lfbayes.runtime.precision import in_float64

if TYPE_CHECKING:
    import xarray as xr  # slow to import, and most fits are never asked for their tree

type Group = dict[str, Any]  # each variable's dimensions and values

PRIOR_DRAWS = 1000
OF_DATA = ("observed_data", "posterior_predictive", "prior_predictive")
# Working values and tabulated curves, which would only crowd ArviZ's tables and figures.
NOT_SHOWN = ("season", "discrepancy", CURVES_SITE, SELECTION_SITE, MORTALITY_SITE)


class _Subject(NamedTuple):
    """What was fitted."""

    data: LengthFrequencies | None
    sources: Sources
    plain: Target
    data_sets: list[DataSet]


@in_float64
def posterior_tree(
    data: LengthFrequencies | None, sources: Sources, plain: Target, drawn: Drawn, seed: int
) -> "xr.DataTree":
    """Every group, from draws whose chains are interleaved."""
    rng = np.random.default_rng(seed)
    subject = _Subject(data, sources, plain, data_sets(data, plain))
    chains = len(drawn.statistics["mode"])
    sites, predicted = _sites_and_predictions(subject, drawn, chains, rng)
    groups = {
        "posterior": _parameters(subject, sites, chains),
        "sample_stats": by_draw(drawn.statistics, {}),
        **_densities(subject, drawn, sites, chains),
        "posterior_predictive": predicted,
        "sampled_sites": _by_chain({name: sites[name] for name in plain.names}, chains),
    }
    with suppress(NotImplementedError):  # an improper prior has no draws
        groups |= _prior_groups(subject, prior_draws(plain, PRIOR_DRAWS, rng), rng)
    return _tree(subject, groups, sites, "posterior")


@in_float64
def prior_tree(data: LengthFrequencies, drawn: Drawn, seed: int) -> "xr.DataTree":
    """The groups that need no posterior."""
    plain, _ = drawn.parts[0]
    subject = _Subject(data, {}, plain, data_sets(data, plain))
    groups = _prior_groups(subject, drawn, np.random.default_rng(seed))
    return _tree(subject, groups, drawn.sites(0, PRIOR_DRAWS), "prior")


def _prior_groups(subject: _Subject, drawn: Drawn, rng: np.random.Generator) -> dict[str, Group]:
    sites, predicted = _sites_and_predictions(subject, drawn, 1, rng)
    return {"prior": _parameters(subject, sites, 1), "prior_predictive": predicted}


def _tree(subject: _Subject, groups: dict[str, Any], sites: Sites, label: str) -> "xr.DataTree":
    """With the observations and the coordinates.

    LOO-PIT wants a log likelihood of the same name and shape as each observed variable, while LOO
    and power-scaling must count a sample only once. So a sample's mean and sd are the observed
    variables, and its counts are a coordinate. In the log likelihood it is the other way round,
    on a dimension of their own, which keeps them from following the counts about.
    """
    data = subject.data
    observed: Group = {}
    for one in subject.data_sets:
        observed |= _samples(one, one.counts, ())
    for name, source in subject.sources.items():
        lengths = source.L2 if isinstance(source, Recaptures) else source.length
        observed |= _fish(name, source.weight, np.asarray(lengths), ())
    coords: dict[str, NDArray[Any]] = {}
    if data is not None:
        part, rows = fitted_part(data), sample_rows(data)
        dates = rows.dates.astype("datetime64[ns]")
        coords = {"date": dates, "sample_date": dates, "length": part.midpoints}
        if _has_year_classes(data, sites):
            coords["year"] = _years_of_birth(part, catches(data), sites["t_anchor"])
        if data.gears:
            observed["gear"] = ("date",), np.array(list(data.gears))[rows.gear]
    not_variables = {
        "log_likelihood": [name for one in subject.data_sets for name in _moment_names(one.site)],
        **dict.fromkeys(OF_DATA, (*(one.site for one in subject.data_sets), "gear")),
    }
    tree = datatree(groups | {"observed_data": observed}, coords, label)
    for name in not_variables.keys() & tree.children:
        group = tree[name].to_dataset()
        tree[name] = group.set_coords([*{*map(barred, not_variables[name])} & {*group.data_vars}])
    return tree


def _parameters(subject: _Subject, sites: Sites, chains: int) -> Group:
    """The quantities of a fit's ``draws``, and most of its ``vectors``."""
    values = scalars(sites) | vectors(sites)
    dims = {}
    if subject.data is not None and F_SITE in sites:
        values |= last_year(subject.data, values, sites[F_SITE])
    if subject.data is not None and _has_year_classes(subject.data, sites):
        values.pop("recruitment_raw", None)
        dims = {"year_class": ("pulse", "year")}
    shown = {name: chained(one, chains) for name, one in values.items() if name not in NOT_SHOWN}
    return dict(by_draw(shown, dims))


def _densities(subject: _Subject, drawn: Drawn, sites: Sites, chains: int) -> dict[str, Group]:
    """The log prior and the log likelihood.

    The log prior has only what all structures share. With more, scaling it would favour a structure
    for its number of parameters. Random effects and the discrepancy describe the data, and are left
    out as the lower levels of any hierarchical model are.
    """
    terms = drawn.sites(values_at=lambda target, points: rowwise(_log_terms, target, points))
    found: dict[str, Group] = {"log_prior": {}, "log_likelihood": {}}
    for one in subject.data_sets:
        each = chained(sites[f"{one.prefix}log_likelihood"][:, : len(one.counts)], chains)
        sample, date, _ = _dims(one)
        found["log_likelihood"][one.site] = (*DRAWN, date), each
        found["log_likelihood"] |= dict.fromkeys(_moment_names(one.site), ((*DRAWN, sample), each))
    for name, source in subject.sources.items():
        each = sites[f"log_likelihood_{name}"][:, _is_fish(source.weight)]
        found["log_likelihood"][name] = (*DRAWN, f"{name}_fish"), chained(each, chains)
    for key, values in terms.items():
        group, _, name = key.partition(" ")
        is_lower_level = name == "discrepancy" or name.endswith("_raw")
        if name not in subject.sources and not is_lower_level:
            found[group] |= _by_chain({name: values}, chains)
    return found


def _log_terms(target: Target, point: jax.Array) -> dict[str, jax.Array]:
    """The log density of each site but the counts, named after its group. A factor is a prior."""
    terms = {}
    for name, site in target.trace_at(point).items():
        if site["type"] != "sample" or counts_at(site):
            continue
        log_prob = site["fn"].log_prob(site["value"])
        if site["is_observed"] and not isinstance(site["fn"], dist.Unit):
            terms[f"log_likelihood {name}"] = log_prob
        else:
            terms[f"log_prior {name}"] = log_prob.sum()
    return terms


def _sites_and_predictions(
    subject: _Subject, drawn: Drawn, chains: int, rng: np.random.Generator
) -> tuple[Sites, Group]:
    """Each draw's sites and new data. Of large data, only the early draws' counts are kept."""
    pieces = []
    batches: list[Group] = []
    for sites in in_chunks(drawn, subject.data_sets, chains):
        pieces.append(own_sites(subject.plain, sites))
        batch: Group = {}
        for one in subject.data_sets:
            counts = chained(simulate_counts(one.catches, sites, rng, one.prefix), chains)
            batch |= _samples(one, counts, DRAWN)
            if batches:
                del batch[one.site]
        batches.append(batch)
    predicted = {}
    for name, (dims, first) in batches[0].items():
        if name in batches[-1]:
            predicted[name] = dims, np.concatenate([one[name][1] for one in batches], axis=1)
        else:
            predicted[name] = ("chain", "early_draw", *dims[2:]), first

    def new_fish(target: Target, points: Points) -> Sites:
        seeds = rng.integers(2**24, size=len(points))  # which float32 can hold
        return rowwise(_new_fish, target, np.column_stack([seeds, points]), tuple(subject.sources))

    if subject.sources:
        for name, lengths in drawn.sites(values_at=new_fish).items():
            predicted |= _fish(name, subject.sources[name].weight, chained(lengths, chains), DRAWN)
    return {name: np.concatenate([one[name] for one in pieces]) for name in pieces[0]}, predicted


def _new_fish(names: tuple[str, ...], target: Target, row: jax.Array) -> dict[str, jax.Array]:
    """New lengths for each named source, from a row that holds a seed and then a point."""
    with handlers.seed(rng_seed=jax.random.key(row[0].astype(int))), handlers.mask(mask=False):
        trace = target.trace_at(row[1:])
    return {name: trace[name]["value"] for name in names}


def _samples(one: DataSet, counts: Floats | Integers, leading: tuple[str, ...]) -> Group:
    """The counts (..., samples, classes), and the mean and sd of each sample's lengths."""
    sample, date, length = _dims(one)
    sizes = np.maximum(counts.sum(axis=-1), 1)
    mean = counts @ one.lengths / sizes
    sd = np.sqrt(np.maximum(counts @ one.lengths**2 / sizes - mean**2, 0))
    mean_name, sd_name = _moment_names(one.site)
    return {
        mean_name: ((*leading, sample), mean),
        sd_name: ((*leading, sample), sd),
        one.site: ((*leading, date, length), counts),
    }


def _fish(name: str, weight: Floats, lengths: Floats, leading: tuple[str, ...]) -> Group:
    """One length for each fish, without the padding. For marks it is their mean."""
    if weight.ndim == 2:
        lengths = (weight * lengths).sum(axis=-1) / np.maximum(weight.sum(axis=-1), 1)
    return {name: ((*leading, f"{name}_fish"), lengths[..., _is_fish(weight)])}


def _is_fish(weight: Floats) -> NDArray[Any]:
    return weight.reshape(len(weight), -1).any(axis=1)


def _dims(one: DataSet) -> tuple[str, str, str]:
    """That of the samples' means, and the two of the counts."""
    if one.is_main:
        return "sample_date", "date", "length"
    return f"{one.site}_sample", f"{one.site}_row", f"{one.site}_class"


def _moment_names(site: str) -> tuple[str, str]:
    prefix = "" if site == COUNTS_SITE else f"{site}_"
    return f"{prefix}mean_length", f"{prefix}sd_length"


def _by_chain(values: Sites, chains: int) -> Group:
    return dict(by_draw({name: chained(one, chains) for name, one in values.items()}, {}))


def _has_year_classes(data: LengthFrequencies, sites: Sites) -> bool:
    is_dated = {"year_class", "t_anchor"} <= sites.keys()
    return is_dated and sites["year_class"].shape[2:] == catches(data).born.shape


def _years_of_birth(data: LengthFrequencies, laid_out: Catches, t_anchor: Floats) -> Integers:
    """A curve that starts past New Year belongs to the next year's class."""
    return np.asarray(laid_out.born, int) + int(data.times[0] // 1 + np.median(t_anchor) // 1)
