"""The entry points: each checks its arguments, and calls the estimator's method of its name."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, get_args

import optax

from lfbayes.arguments import argument, either, whole_numbers
from lfbayes.backcalculation.result import BackCalculation
from lfbayes.cohort.custom import CustomModel
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.model import CohortModel
from lfbayes.core.growth import Curve
from lfbayes.core.individuals import Sources
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.elefan.diagnostics import implausible_k
from lfbayes.errors import InputError, require_choice, require_whole
from lfbayes.inference.estimator import Estimator
from lfbayes.inference.mcmc import KernelFactory
from lfbayes.inference.sampling import DRAWS, WARMUP, Sampler
from lfbayes.life_history.result import TaxonPrior
from lfbayes.limits import require_count, require_total
from lfbayes.parameters.curves import CURVES
from lfbayes.parameters.keywords import require_flag
from lfbayes.results.draws import implausible_linf, require_frequencies
from lfbayes.results.fit import Fit
from lfbayes.results.posterior import Posterior
from lfbayes.results.result import Result
from lfbayes.runtime.progress import one_bar
from lfbayes.warning import caution
from lfbayes.workflows.sources import OtherSources, gather, with_sources

type Model = Estimator | Callable[[Catches], Curve | None]

FEWEST_DRAWS = 20  # in a chain; R-hat needs some in each half
MOST_LOG_LIKELIHOODS = 250_000_000  # one for each draw and each sample or single fish: 2 GB
MOST_COUNTS = 100_000_000  # in all resampled or simulated tables: 0.8 GB
CHAINS = 4
RESAMPLES = 200
VERBS = ("fit", "sample", "bootstrap")
DEFAULTS = {"warmup": WARMUP, "chains": CHAINS, "resamples": RESAMPLES}  # the others are None
NEVER_REFUSED = ("seed", "progress", "sources")  # a method with no use for these obeys them anyway


@whole_numbers
def fit(
    data: LengthFrequencies | None = None,
    model: Model | None = None,
    *,
    ages: AgedFish | None = None,
    tags: Tags | None = None,
    marks: Marks | BackCalculation | None = None,
    taxon: TaxonPrior | str | None = None,
    seed: int = 0,
    optimizer: optax.GradientTransformation | None = None,
) -> Fit:
    """Estimate growth by optimisation from many starts.

    In TropFishR: ``ELEFAN_GA`` and its relatives, which correspond to ``model=Elefan()``.

    Parameters
    ----------
    data
        Length frequencies, from `read`. None, to fit other sources alone.
    model
        A `CohortModel` (the default), which also gives Z, selectivity and normal-approximation
        intervals; an `Elefan`, `Slca` or `ModalProgression`; your own `Estimator`; or your own
        NumPyro function of `pieces.Catches`. An option that it cannot use is refused.
    ages, tags, marks
        Further sources of growth, from `read_ages`, `read_tags`, and `read_marks` or
        `back_calculate`. Any mix serves. Each is also fitted alone, and a warning says if they
        conflict.
    taxon
        From `taxon_prior`, or its name once FishLife's file has been downloaded. It gives the
        cohort model its prior for K, which is otherwise that of all fish of like size.
    seed
        The same seed gives the same answer.
    optimizer
        An optax optimiser in place of L-BFGS, or for ELEFAN of the Adam that climbs its smoothed
        score.

    Returns
    -------
    Fit
        ``estimate`` has Linf in the data's unit, K per year, t_anchor, C, ts and phi_prime; and
        from a likelihood Z per year, L50, L95 and the parameters of scatter. A likelihood also
        gives ``interval``, ``draws``, a grade of ``support``, and in ``table`` the observed and
        expected count of each sample and class.

    Examples
    --------
    >>> data = lfbayes.example("bream").subset(end="2020")
    >>> result = lfbayes.fit(data)
    >>> result.support
    'strong'
    >>> round(result.estimate["K"], 1)
    0.5
    """
    if not isinstance(optimizer, optax.GradientTransformation | None):
        raise InputError(
            f"`optimizer` must be one of optax's, such as optax.adam(0.05), not {optimizer!r}."
        )
    model = with_taxon(model, taxon)
    return _estimate("fit", data, model, (ages, tags, marks), seed=seed, optimizer=optimizer)


@whole_numbers
def sample(
    data: LengthFrequencies | None = None,
    model: Model | None = None,
    *,
    ages: AgedFish | None = None,
    tags: Tags | None = None,
    marks: Marks | BackCalculation | None = None,
    taxon: TaxonPrior | str | None = None,
    draws: int | None = None,
    warmup: int = WARMUP,
    chains: int = CHAINS,
    seed: int = 0,
    sampler: Sampler | None = None,
    kernel: KernelFactory | None = None,
    progress: bool = True,
) -> Posterior:
    """Draw from the posterior by Markov chains that start from the optima that `fit` finds.

    Parameters
    ----------
    data
        Length frequencies, from `read`. None, to sample other sources alone.
    model
        A `CohortModel` (the default), your own `Estimator`, or your own NumPyro function. An
        `Elefan` gives a generalised posterior from its smoothed score, labelled as such.
    ages, tags, marks, taxon
        As for `fit`.
    draws
        Draws in each chain: at least 20, and at most 400,000 in all chains. By default 150, and up
        to 2,000 if the chains have not yet mixed.
    warmup
        Steps in which each chain tunes itself.
    chains
        The number of chains.
    seed
        The same seed gives the same answer.
    sampler
        ``"walkers"``, the default for a likelihood, or ``"nuts"``, which is slower. ``settings``
        records it, with the ``draws``, ``warmup``, ``chains`` and ``seed`` that repeat the run.
    kernel
        In place of those, what makes a NumPyro kernel when called as ``kernel(potential_fn=...)``:
        a class such as ``numpyro.infer.BarkerMH``, or ``functools.partial(NUTS, dense_mass=True)``.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Posterior
        The same quantities as a `Fit`, as posterior medians with 95% intervals. ``diagnostics`` has
        ``r_hat_max``, ``ess_min`` and ``divergences``, and ``datatree`` is for ArviZ.

    Examples
    --------
    >>> data = lfbayes.example("bream").subset(end="2020")
    >>> posterior = lfbayes.sample(data, progress=False)
    >>> low, high = posterior.interval["K"]
    >>> low < 0.5 < high  # the K that these fish were simulated with
    True
    """
    check_sampling(sampler, draws, chains=chains, warmup=warmup)
    require_flag(progress=progress)
    if kernel is not None and not callable(kernel):
        raise InputError(
            f"`kernel` must make a kernel, as the class numpyro.infer.NUTS does, not be {kernel!r}."
        )
    if sampler is not None and kernel is not None:
        raise InputError("`sampler` and `kernel` each name the sampler. Keep one.")
    options: dict[str, Any] = {"draws": draws, "warmup": warmup, "chains": chains}
    options |= {"sampler": sampler, "kernel": kernel, "seed": seed, "progress": progress}
    model = with_taxon(model, taxon)
    with one_bar(progress):
        return _estimate("sample", data, model, (ages, tags, marks), **options)


@whole_numbers
def bootstrap(
    data: LengthFrequencies,
    model: Model | None = None,
    *,
    ages: AgedFish | None = None,
    tags: Tags | None = None,
    marks: Marks | BackCalculation | None = None,
    resamples: int = RESAMPLES,
    seed: int = 0,
    progress: bool = True,
) -> Fit:
    """Estimate growth, with intervals from fitting again to resamples of the fish measured.

    After Schwamborn, Mildenberger & Taylor (2019). In R: ``fishboot::ELEFAN_GA_boot``. For a
    likelihood, `sample` gives better intervals.

    Parameters
    ----------
    data
        Length frequencies, from `read`.
    model
        A `CohortModel` (the default), an `Elefan`, your own `Estimator`, or your own NumPyro
        function.
    ages, tags, marks
        As for `fit`, but only an `Elefan` can resample them.
    resamples
        How many times to resample and fit again, from 2 to 10,000.
    seed
        The same seed gives the same answer.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Fit
        One of its ``draws`` for each resample, and their central 95% as ``interval``. A
        likelihood's ``estimate`` is their median, and ELEFAN's is the best curve of the data.

    Examples
    --------
    >>> data = lfbayes.example("bream").subset(end="2020")
    >>> model = lfbayes.Elefan(seasonal=False)
    >>> result = lfbayes.bootstrap(data, model, resamples=10, progress=False)
    >>> result.draws["K"].shape
    (10,)
    """
    require_count(2, resamples=resamples)
    require_flag(progress=progress)
    if isinstance(data, LengthFrequencies):
        require_room_for_tables("resamples", resamples, data)
    options = {"resamples": resamples, "progress": progress}
    return _estimate("bootstrap", data, model, (ages, tags, marks), seed=seed, **options)


@whole_numbers
def prior_predictive(
    data: LengthFrequencies, model: Model | None = None, *, draws: int = 500, seed: int = 0
) -> Result:
    """Draws from the prior, and the samples that they predict, for `plot.predictive`.

    Parameters
    ----------
    data
        Length frequencies. They give the dates, the classes and the samples' sizes, and the lengths
        on which default priors are centred.
    model
        A `CohortModel` (the default), or your own NumPyro function.
    draws
        How many to draw, from 2 to 100,000.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        Each parameter's prior median, 95% interval and draws. ``table`` has the ``observed`` and
        ``expected`` count of each ``date`` and ``length``, with its ``low`` and ``high`` limits.
    """
    check_data(data)
    require_whole(0, **{argument("seed"): seed})
    require_count(2, draws=draws)
    require_room_for_tables("draws", draws, data)
    estimator = as_estimator(model)
    if not hasattr(estimator, "prior_predictive"):
        raise InputError(
            f"{_name(estimator)} has no prior and predicts no counts. Use a CohortModel."
        )
    return estimator.prior_predictive(data, seed=seed, draws=draws)


def as_estimator(model: Model | None) -> Estimator:
    """The estimator that a ``model`` argument means."""
    if model is None:
        return CohortModel()
    if isinstance(model, Estimator):
        return model
    if callable(model) and not isinstance(model, type):
        return CustomModel(model)
    raise InputError(f"{model!r} is not a model. Pass CohortModel(), Elefan() or read_model(path).")


def with_taxon(model: Model | None, taxon: TaxonPrior | str | None) -> Estimator:
    """The model with that taxon's prior, if one is given."""
    estimator = as_estimator(model)
    if taxon is None:
        return estimator
    if not isinstance(estimator, CohortModel):
        raise InputError(f"{_name(estimator)} has no use for {argument('taxon')}. Leave it out.")
    return replace(estimator, taxon=taxon)


def states_linf(estimator: Estimator) -> bool:
    """Whether the user has given Linf a prior or bounds."""
    return any("Linf" in (getattr(estimator, name, None) or ()) for name in ("priors", "bounds"))


def check_sampling(sampler: object, draws: int | None, **counts: int) -> None:
    """Refuse a name that is no sampler's, and numbers of draws, chains or steps that cannot be."""
    require_count(1, **counts)
    if draws is not None:
        require_count(FEWEST_DRAWS, draws=draws)
    if sampler is not None:
        require_choice(argument("sampler"), sampler, get_args(Sampler.__value__))


def check_data(data: object, *other_sources: object) -> None:
    """Refuse anything but length frequencies, which only other sources can stand in for."""
    if data is None and any(source is not None for source in other_sources):
        return
    if isinstance(data, Mapping):
        raise InputError(
            "these are several data sets. Use fit_groups or sample_groups for one model of them "
            "all, or fit_many or sample_many to fit them apart."
        )
    require_frequencies(data)


def _estimate(
    verb: str,
    data: LengthFrequencies | None,
    model: Model | None,
    individuals: tuple[AgedFish | None, Tags | None, Marks | BackCalculation | None],
    **options: Any,
) -> Any:
    """Call the estimator's method of that name, and add the warnings that all methods share."""
    check_data(data, *individuals)
    seed = options["seed"]
    require_whole(0, **{argument("seed"): seed})
    estimator = as_estimator(model)
    warnings = []
    if data is not None and data.gears and not isinstance(estimator, CohortModel):
        data = replace(data, gears={})
        text = f"{_name(estimator)} cannot tell gears apart, so their samples were added together."
        warnings.append(caution("gears_pooled", text))
    others = gather(data, *individuals)
    if verb == "sample":
        draws = options["chains"] * (options["draws"] or DRAWS)
        _require_room_for_draws(draws, data, others.sources)
    options = _taken(estimator, verb, options | {"sources": others.sources})
    result = getattr(estimator, verb)(data, **options)
    if not isinstance(result, Fit):
        raise InputError(
            f"{_name(estimator)}.{verb} returned a {type(result).__name__}. "
            "Let it return an lfbayes.Fit."
        )
    if result.support is None:  # which only a likelihood, with its prior, has
        warnings[:0] = implausible_k(result)
    if data is not None and not others.sources and states_linf(estimator):
        warnings[:0] = implausible_linf(data, result.estimate["Linf"])
    if warnings:
        result = replace(result, warnings=(*result.warnings, *warnings))
    if others.sources:
        result = with_sources(result, others, _each_alone(result, estimator, others, seed))
    return result


def _taken(estimator: Estimator, verb: str, options: dict[str, Any]) -> dict[str, Any]:
    """The options that the estimator takes. Any other that the user gave is refused."""
    name = _name(estimator)
    offered = {one: estimator.takes(one, options) for one in VERBS if hasattr(estimator, one)}
    if not offered:
        raise InputError(f"{name} cannot {verb}. Define its {verb} method.")
    if verb not in offered:
        reason = ": it gives only a point estimate" if list(offered) == ["fit"] else ""
        raise InputError(f"{name} cannot {verb}{reason}. Use {' or '.join(offered)}.")
    if options["sources"] and "sources" not in offered[verb]:
        able = [one for one in offered if "sources" in offered[one]]
        likelihood = either(python="a CohortModel", command="--method likelihood")
        advice = f"Use {' or '.join(able)}" if able else f"Leave them out, or use {likelihood}"
        raise InputError(f"{name} cannot {verb} with ages, tags or marks. {advice}.")
    for option, value in options.items():
        if option not in (*offered[verb], *NEVER_REFUSED) and value != DEFAULTS.get(option):
            raise InputError(f"{name} has no use for {argument(option)}. Leave it out.")
    return offered[verb]


def _each_alone(
    joint: Fit, estimator: Estimator, others: OtherSources, seed: int
) -> dict[str, Fit]:
    """Each source's own fit, to set beside the joint one. A single source needs none."""
    alone = {}
    if joint.data is not None:
        alone["lengths"] = fit(joint.data, estimator.for_source("lengths"), seed=seed)
    elif len(others.sources) == 1:
        return {}
    curve = joint.curve if joint.curve in CURVES else "vbgf"
    seasonal = joint.settings.get("seasonal", True)
    for name, source in others.sources.items():
        model = estimator.for_source(name) or CohortModel(curve=curve, seasonal=seasonal)
        alone[name] = model.fit(None, seed=seed, sources={name: source})
    return alone


def _name(estimator: Estimator) -> str:
    return type(estimator).__name__


def _require_room_for_draws(draws: int, data: LengthFrequencies | None, sources: Sources) -> None:
    """Refuse so many draws, of all chains together, that the posterior could not be held."""
    require_total("draws", draws, of=("draws", "chains"))
    observations = sum(len(source.weight) for source in sources.values())
    if data is not None:
        observations += _samples(data)
    most = MOST_LOG_LIKELIHOODS // observations
    if draws > most:
        raise InputError(
            f"so many samples and single fish leave room for {most:,} draws in all, not "
            f"{draws:,}. Lower {argument('draws')} or {argument('chains')}."
        )


def require_room_for_tables(name: str, count: int, data: LengthFrequencies) -> None:
    """Refuse so many copies of the table of counts that they could not be held."""
    most = MOST_COUNTS // (_samples(data) * len(data.midpoints))
    if count > most:
        raise InputError(
            f"with {_samples(data):,} samples of {len(data.midpoints):,} classes, {argument(name)} "
            f"may be at most {most:,}, not {count:,}. Lower it, pool the samples, or use wider "
            "classes."
        )


def _samples(data: LengthFrequencies) -> int:
    return sum(len(part.counts) for part in data.gears.values() or [data])
