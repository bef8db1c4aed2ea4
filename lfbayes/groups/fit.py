"""From several groups' lengths to one fit, which holds a fit for each group."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.cohort.fit import fit_from
from lfbayes.cohort.search import Likelihood, SearchResult, search
from lfbayes.cohort.structures import Reading
from lfbayes.cohort.support import GRADES, Support
from lfbayes.cohort.variants import unseen_misfit
from lfbayes.core.growth import mean_time_of_year
from lfbayes.data.advice import FEW_FISH
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, listing
from lfbayes.groups.effects import FINDINGS, Effect, design
from lfbayes.groups.likelihoods import Quantities, Summary, common_quantities, summarise
from lfbayes.groups.model import MOST_OPTIMA, Pooling, bind, own_quantities, pooling, typical_sds
from lfbayes.inference.optima import find
from lfbayes.inference.sampling import Drawn, SamplerOptions, draw
from lfbayes.inference.target import Points, Sites, scalars
from lfbayes.parameters.defaults import CIRCULAR
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import intervals, medians
from lfbayes.results.posterior import Posterior, by_draw, chained, datatree
from lfbayes.results.tables import Table, differences_table, groups_table, with_limits
from lfbayes.runtime.batches import map_tasks
from lfbayes.runtime.progress import progress_bar
from lfbayes.warning import ResultWarning, caution

# Lighter optima are left out. One misfit gives every group the same ones, and they would add up.
LEAST_WEIGHT = 0.02
GROUP_DRAWS = 500  # in each chain of a group; a covariance needs more than an interval does
AT_THE_END = 2.7  # of t_anchor's range, in logits: about six weeks from it


class _Alone(NamedTuple):
    """What one group's lengths show by themselves."""

    found: SearchResult
    chains: list[Points]  # at each of its optima; none where it was not sampled
    drawn: Drawn | None


def fit_together(
    groups: Mapping[str, LengthFrequencies],
    model: Likelihood,
    differ: Collection[str],
    effects: Sequence[Effect],
    seed: int,
    sampler: SamplerOptions | None,
    progress: bool,
) -> Fit:
    """Normal approximations; or with a ``sampler``, chains in each group and among the groups."""
    rng = np.random.default_rng(seed)
    alone = _each_alone(groups, model, sampler, rng, progress)
    quantities = common_quantities([one.found.readings[0].component for one in alone])
    summaries = [
        [
            summarise(reading.component, chains, quantities, len(groups))
            for reading, chains in zip(one.found.readings, one.chains, strict=True)
        ]
        for one in alone
    ]
    sds = typical_sds(groups, differ)
    data = pooling(summaries, quantities, sds, design(effects, len(groups), quantities.names))
    drawn = draw(find(*bind(data)).components, sampler, rng)
    sites = drawn.sites()
    support = _support(dict(zip(groups, alone, strict=True)))

    overruled = {"prior_decides"}  # warnings of a group alone, which the other groups make untrue
    if sum(lengths.sample_sizes.sum() for lengths in groups.values()) >= FEW_FISH:
        overruled.add("few_fish")
    fits = {}
    for i, (name, lengths) in enumerate(groups.items()):
        found, own = _pooled(alone[i], summaries[i], quantities, data, i, sites, rng)
        fit = fit_from(lengths, model, found._replace(support=support), rng, {"seed": seed}, own)
        kept = tuple(one for one in fit.warnings if one.code not in overruled)
        title = f"Cohort model of {name}, fitted with the other groups"
        fits[name] = replace(fit, title=title, warnings=kept, model=None)

    first = next(iter(fits.values()))
    compared = {*differ, *(effect.parameter for effect in effects)} & {*quantities.names}
    spreads = {
        name: sites["sd"][:, quantities.names.index(name)] for name in FINDINGS if name in compared
    }
    slopes = sites["effect"] / np.array([effect.values.std() for effect in effects])
    typical = _typical(fits)
    fields: dict[str, Any] = {
        "title": f"Cohort model of {len(fits)} groups, partly pooled",
        "method": "likelihood",
        "data": None,
        "unit": first.unit,
        "curve": first.curve,
        "estimate": medians(typical),
        "interval": intervals(typical),
        "draws": typical,
        "groups": fits,
        "details": _tables(fits, alone, spreads, effects, slopes),
        "support": support.grade,
        "support_reason": support.reason,
        "settings": {**first.settings, "differ": list(differ), **drawn.settings},
        "warnings": (*drawn.warnings, *_warnings(fits, alone, support)),
    }
    if sampler is None:
        return Fit(**fields)
    return _posterior(fields, drawn, alone, spreads, effects, slopes)


def _each_alone(
    groups: Mapping[str, LengthFrequencies],
    model: Likelihood,
    sampler: SamplerOptions | None,
    rng: np.random.Generator,
    progress: bool,
) -> list[_Alone]:
    streams = dict(zip(groups, rng.spawn(len(groups)), strict=True))
    unseen = unseen_misfit(np.median([np.median(data.sample_sizes) for data in groups.values()]))

    def alone(name: str) -> _Alone:
        try:
            found = search(groups[name], model, unseen_misfit=unseen)
        except InputError as error:
            raise InputError(f"in the group {name!r}, {error}") from None
        best, *others = found.readings
        others = [one for one in others if one.weight >= LEAST_WEIGHT and not _is_cut_off(one)]
        found = found._replace(readings=[best, *others][:MOST_OPTIMA])
        chains = [np.empty(0)] * len(found.readings)
        drawn = None
        if sampler is not None:
            components = [one.component for one in found.readings]
            options = sampler._replace(draws=sampler.draws or GROUP_DRAWS, progress=False)
            drawn = draw(components, options, streams[name])
            chains = [points for _, points in drawn.parts]
        report(1 / len(groups))
        return _Alone(found, chains, drawn)

    with progress_bar(f"Fitting {len(groups)} groups", progress) as report:
        return map_tasks(alone, groups)


def _is_cut_off(reading: Reading) -> bool:
    """Whether it is another optimum a year away, pressed against the end of t_anchor's range.

    Every group has it at the very same date, which would pass for agreement.
    """
    is_anchor = np.equal(reading.target.names, "t_anchor")
    return bool((np.abs(reading.optimum.point[is_anchor]) > AT_THE_END).any())


def _pooled(
    alone: _Alone,
    summaries: list[Summary],
    quantities: Quantities,
    data: Pooling,
    group: int,
    sites: Sites,
    rng: np.random.Generator,
) -> tuple[SearchResult, Drawn]:
    """A group's optima with their new weights, and its own draws moved to the pooled quantities."""
    chosen, values = own_quantities(data, group, sites, rng)
    parts = []
    readings = []
    for i, reading in enumerate(alone.found.readings):
        wanted = values[chosen == i]
        if len(alone.chains[i]):
            points = rng.choice(alone.chains[i], len(wanted))
        else:
            points = rng.permutation(reading.optimum.draw(reading.target, len(wanted), rng))
        now, _ = quantities.at(reading.component, points)
        parts.append((reading.target, points + (wanted - now) @ summaries[i].gain))
        readings.append(reading.with_weight(len(wanted) / len(chosen)))
    readings.sort(key=lambda one: -one.weight)
    warnings = alone.drawn.warnings if alone.drawn else ()
    return alone.found._replace(readings=readings), Drawn(parts, chosen, warnings)


def _support(alone: Mapping[str, _Alone]) -> Support:
    """The grade that half of the groups reach. Among many, one will be strong by chance."""
    grades = sorted((one.found.support.grade for one in alone.values()), key=GRADES.index)
    grade = grades[len(grades) // 2]
    counts = [f"{one} in {grades.count(one)}" for one in reversed(GRADES) if one in grades]
    reason = (
        f"When each group is fitted alone, its support is {', '.join(counts)} of {len(grades)}."
    )
    return Support(grade, reason)


def _tables(
    fits: Mapping[str, Fit],
    alone: Sequence[_Alone],
    spreads: Mapping[str, Floats],
    effects: Sequence[Effect],
    slopes: Floats,
) -> dict[str, Table]:
    """From the draws of each compared parameter's sd among the groups, and of the effects."""
    sds = with_limits("estimate", np.transpose([*spreads.values()]))
    tables: dict[str, Table] = {
        "groups": groups_table(fits, [one.found.support.grade for one in alone]),
        "differences": differences_table(fits, list(spreads)),
        "spreads": {"parameter": np.array(list(spreads), str), **sds},
    }
    if effects:
        tables["effects"] = {
            "parameter": np.array([effect.parameter for effect in effects]),
            "term": np.array([effect.term for effect in effects]),
            **with_limits("estimate", slopes),
        }
    if (prior := alone[0].found.prior_of_growth) is not None:
        tables["prior"] = prior
    return tables


def _typical(fits: Mapping[str, Fit]) -> dict[str, Floats]:
    """Draws of the mean over the groups: geometric where it can be, or on the circle."""
    first, *others = fits.values()
    means = {}
    for name in first.draws:
        if all(name in fit.draws for fit in others):
            values = np.array([fit.draws[name] for fit in fits.values()])
            if name in CIRCULAR:
                means[name] = mean_time_of_year(values)
            elif (values > 0).all() and np.ptp(values):
                means[name] = np.exp(np.log(values).mean(axis=0))
            else:
                means[name] = values[0] + (values - values[0]).mean(axis=0)
    if {"C", "ts"} <= means.keys() and np.ptp(means["C"]):  # seasons out of step cancel
        season = np.mean(
            [fit.draws["C"] * np.exp(2j * np.pi * fit.draws["ts"]) for fit in fits.values()], axis=0
        )
        means |= {"C": np.abs(season), "ts": np.angle(season) / (2 * np.pi)}
    return scalars(means)


def _warnings(
    fits: Mapping[str, Fit], alone: Sequence[_Alone], support: Support
) -> list[ResultWarning]:
    """Each kind once, in the words of the first group that has it."""
    by_code: dict[str, dict[str, ResultWarning]] = {}
    for name, fit in fits.items():
        for warning in fit.warnings:
            by_code.setdefault(warning.code, {}).setdefault(name, warning)
    warnings = []
    for own in by_code.values():
        (name, first), *others = own.items()
        text = f"For {name}: {first}"
        if others:
            text += f" The same goes for {listing([name for name, _ in others])}."
        warnings.append(ResultWarning(text, first.code, first.severity))
    blind = [
        name for name, one in zip(fits, alone, strict=True) if one.found.support.grade == "none"
    ]
    if blind and support.grade != "none":
        text = (
            f"No modes are seen to move in {listing(blind)}, so K there rests on the other groups."
        )
        warnings.append(caution("growth_borrowed", text))
    return warnings


def _posterior(
    fields: dict[str, Any],
    drawn: Drawn,
    alone: Sequence[_Alone],
    spreads: Mapping[str, Floats],
    effects: Sequence[Effect],
    slopes: Floats,
) -> Posterior:
    """With the worst diagnostics of any chains, and a ``group`` dimension for ArviZ."""
    fits: Mapping[str, Fit] = fields["groups"]
    each = [drawn.diagnostics, *(one.drawn.diagnostics for one in alone if one.drawn)]
    diagnostics = {
        name: worst(one[name] for one in each)
        for name, worst in (("r_hat_max", max), ("ess_min", min), ("divergences", sum))
    }
    variables = {
        name: np.column_stack([fit.draws[name] for fit in fits.values()])
        for name in fields["draws"]
    }
    dims: dict[str, tuple[str, ...]] = dict.fromkeys(variables, ("group",))
    variables |= {f"{name}_sd_among_groups": values for name, values in spreads.items()}
    variables |= {
        f"{effect.parameter}_by_{effect.term}": values
        for effect, values in zip(effects, slopes.T, strict=True)
    }
    chains = drawn.settings["chains"]
    by_chain = {name: chained(values, chains) for name, values in variables.items()}
    nodes = {"posterior": by_draw(by_chain, dims), "sample_stats": by_draw(drawn.statistics, {})}
    tree = datatree(nodes, {"group": list(fits)}, "posterior")
    return Posterior(**fields, diagnostics=diagnostics, datatree=tree)
