"""The entry points that join any model to any engine."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import optax

from lfbayes.backcalculation.result import BackCalculation
from lfbayes.cohort.ages_tags_marks import JointModel
from lfbayes.cohort.fit import Likelihood, infer, solve
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.model import OWN_PARAMETERS, CohortModel, CustomModel
from lfbayes.cohort.refits import bootstrap_likelihood
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.elefan.fit import bootstrap_elefan, fit_elefan
from lfbayes.elefan.model import Elefan
from lfbayes.errors import InputError, require_whole
from lfbayes.inference.engines import DRAWS, SamplerOptions
from lfbayes.inference.mcmc import Kernel
from lfbayes.modal.model import ModalProgression, Slca
from lfbayes.results.fit import Fit
from lfbayes.results.posterior import Posterior
from lfbayes.workflows.sources import Others, gather, with_sources

type Model = CohortModel | Elefan | Slca | ModalProgression | Callable[[Catches], None]


def fit(
    data: LengthFrequencies | None = None,
    model: Model | None = None,
    *,
    ages: AgedFish | None = None,
    tags: Tags | None = None,
    marks: Marks | BackCalculation | None = None,
    seed: int = 0,
    optimizer: optax.GradientTransformation | None = None,
) -> Fit:
    """Estimate growth by optimisation from many starts.

    Parameters
    ----------
    model
        A `CohortModel` (the default), which also gives Z, selectivity and normal-approximation
        intervals; an `Elefan`, `Slca` or `ModalProgression`; or your own NumPyro function, as in
        ``models/custom.py``.
    ages, tags, marks
        Further sources of growth, from `read_ages`, `read_tags`, and `read_marks` or
        `back_calculate`. Any mix serves, with or without ``data``. Each source is also fitted
        alone, and a warning says if they conflict.
    optimizer
        Replaces L-BFGS, or for ELEFAN the Adam that climbs the smoothed score.
    """
    lengths_only = ages is tags is marks is None
    if (
        isinstance(model, Slca | ModalProgression)
        and isinstance(data, LengthFrequencies)
        and lengths_only
    ):
        from lfbayes.modal.fit import fit_progression, fit_slca

        return fit_slca(data, model) if isinstance(model, Slca) else fit_progression(data, model)
    task, rng = _task(data, model, ages, tags, marks, seed), np.random.default_rng(seed)
    if isinstance(task.model, Elefan):
        return task.finish(
            fit_elefan(
                task.lengths, task.model, task.others.sources, seed=seed, optimizer=optimizer
            )
        )
    return task.finish(
        infer(data, task.model, solve(data, task.model, rng, optimizer), None, rng, {"seed": seed})
    )


def sample(
    data: LengthFrequencies | None = None,
    model: Model | None = None,
    *,
    ages: AgedFish | None = None,
    tags: Tags | None = None,
    marks: Marks | BackCalculation | None = None,
    draws: int | None = None,
    warmup: int = 300,
    chains: int = 4,
    seed: int = 0,
    kernel: Kernel | None = None,
    progress: bool = True,
) -> Posterior:
    """Draw from the posterior by NUTS, starting from the modes that `fit` finds.

    An `Elefan` model gives a generalised posterior from the smoothed score, labelled as such.
    The other arguments are as for `fit`.

    Parameters
    ----------
    draws
        Draws in each chain. By default 500, and up to 2,000 if the chains have not yet mixed.
    kernel
        Makes a NumPyro kernel when called as ``kernel(potential_fn=...)``: a class such as
        ``numpyro.infer.BarkerMH``, or ``functools.partial(NUTS, dense_mass=True)``.
    """
    task = _task(data, model, ages, tags, marks, seed)
    require_whole(1, chains=chains, warmup=warmup)
    require_whole(20, draws=DRAWS if draws is None else draws)
    if isinstance(task.model, Elefan):
        if kernel is not None:
            raise InputError("the ELEFAN score is too rugged for a Markov kernel. Leave it out.")
        from lfbayes.elefan.posterior import sample_elefan

        return task.finish(
            sample_elefan(
                task.lengths,
                task.model,
                task.others.sources,
                chains=chains,
                draws=draws or DRAWS,
                seed=seed,
                progress=progress,
            )
        )
    rng, effort = (
        np.random.default_rng(seed),
        SamplerOptions(chains, warmup, draws, kernel, progress),
    )
    return task.finish(
        infer(data, task.model, solve(data, task.model, rng), effort, rng, {"seed": seed})
    )


def bootstrap(
    data: LengthFrequencies,
    model: Model | None = None,
    *,
    ages: AgedFish | None = None,
    tags: Tags | None = None,
    marks: Marks | BackCalculation | None = None,
    resamples: int = 200,
    seed: int = 0,
    progress: bool = True,
) -> Fit:
    """`fit`, with intervals from fitting again to resamples of the fish measured.

    In R: ``fishboot::ELEFAN_GA_boot``. For a likelihood, `sample` gives better intervals, and
    is the only way with other sources.
    """
    task = _task(data, model, ages, tags, marks, seed)
    require_whole(2, resamples=resamples)
    options: dict[str, Any] = {"resamples": resamples, "seed": seed, "progress": progress}
    if isinstance(task.model, Elefan):
        return task.finish(
            bootstrap_elefan(task.lengths, task.model, task.others.sources, **options)
        )
    if task.others.sources:
        raise InputError("a likelihood with ages, tags or marks is not bootstrapped. Use sample.")
    return bootstrap_likelihood(task.lengths, task.model, **options)


class _Task(NamedTuple):
    """Checked arguments."""

    data: LengthFrequencies | None
    model: Likelihood | Elefan
    others: Others
    seed: int

    @property
    def lengths(self) -> LengthFrequencies:
        if self.data is None:
            raise InputError("ELEFAN needs length frequencies. Give some, or use the likelihood.")
        return self.data

    def finish[F: Fit](self, joint: F) -> F:
        """Set each source's own fit beside the joint one."""
        sources = self.others.sources
        if not sources:
            return joint
        own, base = (
            {},
            self.model.base
            if isinstance(self.model, JointModel)
            else CohortModel(seasonal=joint.settings["seasonal"]),
        )
        if self.data is not None:
            lengths_only = self.model if isinstance(self.model, Elefan) else _without_own(base)
            own["lengths"] = fit(self.data, lengths_only, seed=self.seed)
        for name in sources if own or len(sources) > 1 else ():
            alone, rng = JointModel(base, {name: sources[name]}), np.random.default_rng(self.seed)
            own[name] = infer(None, alone, solve(None, alone, rng), None, rng, {})
        return with_sources(joint, self.others, own)


def _without_own(model: CohortModel) -> CohortModel:
    """The model with no word on the parameters of other sources."""
    own = {name for names in OWN_PARAMETERS.values() for name in names}
    priors = {name: prior for name, prior in model.priors.items() if name not in own}
    bounds = {name: pair for name, pair in model.bounds.items() if name not in own}
    return replace(model, priors=priors, bounds=bounds)


def _task(
    data: LengthFrequencies | None, model: Model | None, ages: Any, tags: Any, marks: Any, seed: int
) -> _Task:
    chosen: Likelihood | Elefan = resolve(data, model, seed, needed=ages is tags is marks is None)
    others = gather(data, ages, tags, marks)
    if isinstance(chosen, CohortModel):
        for source, names in OWN_PARAMETERS.items():
            idle = [
                name
                for name in names
                if name in (*chosen.priors, *chosen.bounds)
                and (name, marks is None) != ("t0", False)
            ]
            if idle and source not in others.sources:
                raise InputError(
                    f"{idle[0]} belongs to {source}, and none were given. Give --{source}, or "
                    "drop it."
                )
        if ages is not None and (chosen.smallest_aged or 0) > ages.length.min():
            raise InputError(
                f"an aged fish of {ages.length.min():g} is below smallest_aged. Lower that."
            )
        chosen = JointModel(chosen, others.sources) if others.sources else chosen
    elif others.sources and not isinstance(chosen, Elefan):
        raise InputError(
            "a custom model is given only the length frequencies. Add other data inside it."
        )
    return _Task(data, chosen, others, seed)


def resolve(
    data: LengthFrequencies | None, model: Model | None, seed: int, needed: bool = True
) -> CohortModel | CustomModel | Elefan:
    """The model that the arguments mean, once they have been checked."""
    if not isinstance(data, LengthFrequencies) and (needed or data is not None):
        raise InputError(f"the data come first, from lfbayes.read(), not a {type(data).__name__}.")
    require_whole(0, seed=seed)
    if model is None or isinstance(model, CohortModel | Elefan):
        return model or CohortModel()
    if isinstance(model, Slca | ModalProgression):
        raise InputError(
            "SLCA and modal progression give only a point estimate from lengths. Use fit, with "
            "no other data."
        )
    if callable(model) and not isinstance(model, type):
        return CustomModel(model)
    raise InputError(f"{model!r} is not a model. Pass CohortModel(), Elefan() or read_model(path).")
