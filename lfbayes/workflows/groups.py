"""Fitting or sampling sexes, sites or periods in one model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

from lfbayes.arguments import argument, either
from lfbayes.cohort.estimator import LikelihoodEstimator
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.names import gear_key, sex_named
from lfbayes.errors import InputError, listing, require_choice, require_whole
from lfbayes.groups.effects import effects_of
from lfbayes.groups.fit import fit_together
from lfbayes.groups.model import TYPICAL_SD
from lfbayes.inference.sampling import DRAWS, WARMUP, Sampler, SamplerOptions
from lfbayes.life_history.result import TaxonPrior
from lfbayes.limits import MOST, require_total
from lfbayes.parameters.keywords import require_flag
from lfbayes.readers.columns.selection import BLANK
from lfbayes.readers.files.sources import Source
from lfbayes.readers.records.by_group import covariates_of
from lfbayes.results.draws import require_frequencies
from lfbayes.results.fit import Fit
from lfbayes.results.posterior import Posterior
from lfbayes.warning import caution
from lfbayes.workflows.fitting import Model, check_sampling, with_taxon

type Groups = Mapping[str, LengthFrequencies]
type Names = str | Sequence[str] | None

# What a column of sexes says of a fish whose sex was not, or could not be, told.
UNSEXED = {
    "?", "-", "na", "nd", "u", "unk", "unknown", "unsexed", "undetermined", "i", "ind", "indet",
    "indeterminate", "indeterminado", "indetermine", "imm", "immature", "j", "juv", "juvenile",
}  # fmt: skip


def fit_groups(
    groups: Groups,
    model: Model | None = None,
    *,
    differ: Names = None,
    covariates: Source | None = None,
    formula: Names = None,
    taxon: TaxonPrior | str | None = None,
    seed: int = 0,
    progress: bool = True,
) -> Fit:
    """Fit sexes, sites or periods in one model, and say whether they differ.

    Each group borrows from the others as far as they turn out to be alike. docs/equations.md has
    the model. To fit groups apart, use `fit_many`.

    Parameters
    ----------
    groups
        Each group's name and its length frequencies, as `read_groups` gives them; from 2 to 200.
        Fish of a blank group, and unsexed fish beside females and males, are left out.
    model
        A `CohortModel` (the default), or your own NumPyro function.
    differ
        The parameters that may differ among groups, of Linf, K, Z, M, L50, t_anchor and season.
        By default all may. Those that are left out are the same in every group.
    covariates
        A DataFrame or a file with a row for each group, which its index or any column names.
    formula
        How covariates enter ln Linf, ln K or ln Z, as ``"K ~ temperature"``; or a list of these.
        The library formulaic reads it, and runs any Python in it.
    taxon
        From `taxon_prior`, or its name once FishLife's file has been downloaded.
    seed
        The same seed gives the same answer.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Fit
        Its ``estimate`` is the mean over the groups, and ``groups`` holds each one's own `Fit`.
        ``tables`` has ``groups``, ``differences``, ``spreads`` and any ``effects``.

    Examples
    --------
    >>> years = lfbayes.read_groups(lfbayes.example("bream").to_frame(), "year")
    >>> result = lfbayes.fit_groups(years, progress=False)
    >>> round(result.groups["2020"].estimate["K"], 1)
    0.5
    >>> bool(result.tables["differences"]["clear"].any())
    False
    """
    return _together(groups, model, differ, covariates, formula, taxon, seed, None, progress)


def sample_groups(
    groups: Groups,
    model: Model | None = None,
    *,
    differ: Names = None,
    covariates: Source | None = None,
    formula: Names = None,
    taxon: TaxonPrior | str | None = None,
    draws: int | None = None,
    warmup: int = WARMUP,
    chains: int = 4,
    sampler: Sampler | None = None,
    seed: int = 0,
    progress: bool = True,
) -> Posterior:
    """As `fit_groups`, with Markov chains in each group and among the groups.

    Parameters
    ----------
    groups, model, differ, covariates, formula, taxon, seed, progress
        As for `fit_groups`.
    draws, warmup, chains, sampler
        As for `sample`.

    Returns
    -------
    Posterior
        As from `fit_groups`. Its ``diagnostics`` are the worst of any chains, and its ``datatree``
        has a ``group`` dimension.
    """
    check_sampling(sampler, draws, chains=chains, warmup=warmup)
    options = SamplerOptions(sampler or "walkers", chains, warmup, draws, progress)
    found = _together(groups, model, differ, covariates, formula, taxon, seed, options, progress)
    return cast(Posterior, found)


def _together(
    groups: Groups,
    model: Model | None,
    differ: Names,
    covariates: Source | None,
    formula: Names,
    taxon: TaxonPrior | str | None,
    seed: int,
    sampler: SamplerOptions | None,
    progress: bool,
) -> Fit:
    given = _checked_groups(groups)
    groups = known_groups(given)
    require_whole(0, **{argument("seed"): seed})
    require_flag(progress=progress)
    if sampler is not None:
        total = len(groups) * sampler.chains * (sampler.draws or DRAWS)
        require_total("draws", total, of=("draws", "chains"))
    estimator = with_taxon(model, taxon)
    if not isinstance(estimator, LikelihoodEstimator):
        apart = either(python="fit_many", command="--by")
        raise InputError(
            f"only a likelihood can pool groups. Use one, or fit them apart with {apart}."
        )
    spellings = {name.lower(): name for name in TYPICAL_SD}
    names = list(TYPICAL_SD) if differ is None else _listed(differ)
    differing = [spellings.get(str(name).strip().lower(), name) for name in names]
    for name in differing:
        require_choice(argument("differ"), name, TYPICAL_SD)
    table = None
    if covariates is not None:
        try:
            table = covariates_of(covariates, list(groups))
        except InputError as error:
            raise InputError(f"the table of covariates cannot be used: {error}") from None
    effects = effects_of(_listed(formula), table)
    likelihood = estimator.with_sources({})
    found = fit_together(groups, likelihood, differing, effects, seed, sampler, progress)
    if unknown := [name for name in given if name not in groups]:
        fish = sum(given[name].counts.sum() for name in unknown)
        text = (
            f"Left out {fish:,.0f} fish whose group is not known: {listing(unknown)}. To fit them "
            "as a group of their own, give it another name."
        )
        found = replace(found, warnings=(*found.warnings, caution("group_unknown", text)))
    if not effects:
        return found
    return replace(found, settings={**found.settings, "formula": _listed(formula)})


def known_groups[Name: str | None, T](groups: Mapping[Name, T]) -> dict[Name, T]:
    """Without the blank or unsexed fish, which are a mixture of the other groups."""
    named = {name: data for name, data in groups.items() if name != BLANK}
    sexed = {name: data for name, data in named.items() if gear_key(str(name)) not in UNSEXED}
    if set(map(sex_named, sexed)) == {"female", "male"}:
        return sexed
    return named if len(named) > 1 else dict(groups)


def _checked_groups(groups: object) -> dict[str, LengthFrequencies]:
    if not isinstance(groups, Mapping):
        raise InputError('give the groups by name, as from lfbayes.read_groups(file, "site").')
    named = {str(name): data for name, data in groups.items()}
    if not 2 <= len(named) <= MOST["groups"]:
        raise InputError(
            f"one model takes from 2 to {MOST['groups']} groups, not {len(named)}. Choose another "
            "column to name them."
        )
    for data in named.values():
        require_frequencies(data)
    if len({data.unit for data in named.values()}) > 1:
        raise InputError(
            f"the groups' lengths are not in one unit. Give each its {argument('unit')}."
        )
    return named


def _listed(names: Names) -> list[str]:
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple) else [cast(str, names)]
