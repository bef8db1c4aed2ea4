"""The whole assessment in one call."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from lfbayes.backcalculation.result import BackCalculation
from lfbayes.cohort.estimator import LikelihoodEstimator
from lfbayes.cohort.model import CohortModel
from lfbayes.data.ages import Landings
from lfbayes.data.catch_history import CatchHistory
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.data.periods import is_annual
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.recruitment_pattern import recruitment_pattern
from lfbayes.errors import InputError
from lfbayes.inference.sampling import Sampler
from lfbayes.life_history.result import TaxonPrior
from lfbayes.mortality.bayesian_catch_curve import bayesian_catch_curve
from lfbayes.mortality.catch_curve import LengthRange, catch_curve
from lfbayes.parameters.keywords import either_case, require_flag
from lfbayes.population.inputs import Changes
from lfbayes.results.draws import Quantity, in_cm
from lfbayes.results.fit import Fit
from lfbayes.runtime.parallel import meanwhile
from lfbayes.runtime.progress import one_bar, stage
from lfbayes.status.maturity_weight import Maturity, Weight
from lfbayes.status.result import SPR_LIMIT, SPR_TARGET
from lfbayes.warning import note
from lfbayes.workflows.biology import described_input
from lfbayes.workflows.classic import Chain, chain_beside, chain_from
from lfbayes.workflows.fitting import Model, bootstrap, fit, sample
from lfbayes.workflows.known_growth import checked_by_lengths, given_growth, needs_a_search
from lfbayes.workflows.plan import RESAMPLES, Plan, Request, plan_for
from lfbayes.workflows.result import Assessment
from lfbayes.workflows.status_steps import fishing_steps, status_steps
from lfbayes.workflows.steps import Steps, left_out


@either_case
def assess(
    data: LengthFrequencies,
    model: Model | None = None,
    *,
    ages: AgedFish | None = None,
    tags: Tags | None = None,
    marks: Marks | BackCalculation | None = None,
    fast: bool = False,
    sampler: Sampler | None = None,
    linf: Quantity | None = None,
    k: Quantity | None = None,
    taxon: TaxonPrior | str | None = None,
    m: Quantity | None = None,
    m_over_k: Quantity | None = None,
    temperature: float | None = None,
    longevity: Quantity | None = None,
    formula: str | None = None,
    m_inputs: Mapping[str, Quantity] | None = None,
    maturity: Maturity | None = None,
    weight: Weight | None = None,
    males: Mapping[str, Quantity] | None = None,
    catches: CatchHistory | None = None,
    selection_changes: Changes | None = None,
    target_spr: float = SPR_TARGET,
    limit_spr: float = SPR_LIMIT,
    landings: Landings | None = None,
    resamples: int = RESAMPLES,
    catch_range: LengthRange | None = None,
    pooling: Pooling = "sum",
    seed: int = 0,
    progress: bool = True,
) -> Assessment:
    """Growth, mortality, status and advice, with each step's uncertainty carried into the next.

    Every input is checked before the fit begins. Each of ``linf``, ``k``, ``m``, ``m_over_k`` and
    ``longevity`` is a number, a 95% range ``(low, high)``, a NumPyro prior, or an array of draws.

    Parameters
    ----------
    data
        Length frequencies, from `read`.
    model
        A likelihood, by default `CohortModel`, is sampled, and gives Z itself. An `Elefan` is
        bootstrapped, and Z comes from a catch curve for every draw. So is your own `Estimator`,
        if it has a ``bootstrap`` and no ``sample``.
    ages, tags, marks
        Further sources of growth, from `read_ages`, `read_tags`, and `read_marks` or
        `back_calculate`.
    fast
        Find growth by the normal approximation of `fit`, in place of sampling.
    sampler
        ``"walkers"``, the default, or ``"nuts"``.
    linf, k
        Growth from elsewhere, in place of a model: Linf in the data's unit, and K per year. One
        undated sample is then enough. They become priors of the stock model.
    taxon
        From `taxon_prior`, or its name once FishLife's file has been downloaded. It gives a prior
        for K, and M and maturity unless they are given.
    m, m_over_k
        Natural mortality per year, or relative to K.
    temperature
        The water's yearly mean in degrees Celsius, for Pauly's formula for M.
    longevity
        The greatest age in years, from which a formula gives M.
    formula
        The empirical formula that gives M if nothing else does. `natural_mortality` lists them.
    m_inputs
        That formula's further inputs by name, such as ``{"age_mature": 2}``.
    maturity
        The length at which half are mature, or that and the one at 95%, in the data's unit. By
        default it is predicted from Linf.
    weight
        ``(a, b)`` of ``W = a L ** b``, or a result of `length_weight`. By default b is 3.
    males
        The males' own ``"Linf"``, ``"K"`` and ``"M"``, each a number or a range. One that is left
        out is as the females'. ``linf``, ``k``, ``m`` and ``maturity`` are then the females'.
    catches
        From `read_catches`. F then follows from the catch, and the result has the biomass relative
        to the unfished level, and a projection.
    selection_changes
        The year from which the selectivity is new; or such a year for each gear that changed.
    target_spr
        The spawning potential ratio that the advice aims for, between 0 and 1.
    limit_spr
        The ratio below which the stock is called fished too hard.
    landings
        From ``vpa.read_landings``. The samples are raised to them for a VPA by length.
    resamples
        How many, for a method that is bootstrapped.
    catch_range
        The lowest and highest class midpoints of the catch curve's line. Either may be None.
    pooling
        How samples are weighted in the catch curves and LB-SPR: ``"sum"``, ``"sqrt"``,
        ``"percent"`` or ``"temporal"``.
    seed
        The same seed gives the same answer.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Assessment
        The ``verdict`` or why it is ``withheld``, and the ``advice``. ``estimate`` has the fit's
        growth, and Z, M, F, E, SPR, F_01, F_max, F_SPR40, L50 and L95 where the data give them.
        ``fit`` and ``parts`` hold each step's own result, and `write_report` writes them all.

    Examples
    --------
    >>> data = lfbayes.example("bream").subset(end="2020")
    >>> result = lfbayes.assess(data, fast=True, m=(0.65, 0.85), maturity=22, progress=False)
    >>> result.verdict
    "It is very likely ... that the stock is fished too hard: the fishing of 2020 leaves ..."
    >>> round(result.estimate["E"], 1)
    0.6
    """
    require_flag(progress=progress)
    request = Request(
        model=model,
        ages=ages,
        tags=tags,
        marks=marks,
        fast=fast,
        sampler=sampler,
        linf=linf,
        k=k,
        taxon=taxon,
        m=m,
        m_over_k=m_over_k,
        temperature=temperature,
        longevity=longevity,
        formula=formula,
        m_inputs=m_inputs,
        maturity=maturity,
        weight=weight,
        males=males,
        catches=catches,
        selection_changes=selection_changes,
        target_spr=target_spr,
        limit_spr=limit_spr,
        landings=landings,
        resamples=resamples,
        catch_range=catch_range,
        pooling=pooling,
        seed=seed,
    )
    plan = plan_for(data, request)
    biology = plan.biology
    options: dict[str, Any] = {"catch_range": catch_range, "pooling": pooling, "seed": seed}
    with one_bar(progress):
        with _chain_meanwhile(data, plan, options) as chain:
            growth = _growth(data, plan, progress)
        steps, m, origin_of_m = fishing_steps(growth, plan)
        if growth.support is None and plan.route != "given":
            steps.attempt("cohort_likelihood", fit, data, seed=seed, **request.sources)
        steps.warnings += plan.warnings
        with stage("Working out the status and its checks"):
            steps.attempt("catch_curve", catch_curve, steps.recent, steps.main, **options)
            steps.attempt(
                "bayesian_catch_curve",
                bayesian_catch_curve,
                steps.recent,
                steps.main,
                pooling=pooling,
                seed=seed,
            )
            status_steps(steps, plan, m, limit_spr, target_spr, options)
            if taxon is not None:
                steps.warnings += in_cm(data.unit)[1]
            if "years" not in steps.main.details or (plan.route == "given" and not is_annual(data)):
                _recruitment(steps)
                if plan.route != "given":
                    classic = chain() if chain else _chain_after(steps, plan, options)
                    steps.parts |= classic.parts
                    steps.warnings += classic.warnings
    settings: dict[str, Any] = {"M": origin_of_m, "pooling": pooling, "target_spr": target_spr}
    settings["limit_spr"] = limit_spr
    if males:
        settings["males"] = {name: described_input(one, name) for name, one in males.items()}
    if selection_changes:
        settings["selection_changes"] = selection_changes
    if catches is not None:
        steps.warnings += [note("data_note", text) for text in catches.notes]
    return steps.assessment(biology.settings() | settings)


def _growth(data: LengthFrequencies, plan: Plan, progress: bool) -> Fit:
    request = plan.request
    shared: dict[str, Any] = request.sources | {"seed": request.seed}
    if plan.route == "given":
        given = given_growth(data, request.linf, request.k, plan.biology.taxon, request.seed)
        if not needs_a_search(given):
            return given
        return checked_by_lengths(given, fit(replace(data, gears={}), **shared))
    if plan.route == "bootstrap":
        resamples = request.resamples
        return bootstrap(data, plan.estimator, resamples=resamples, progress=progress, **shared)
    if plan.route == "fit":
        return fit(data, plan.estimator, **shared)
    return sample(data, plan.estimator, sampler=request.sampler, progress=progress, **shared)


def _recruitment(steps: Steps) -> None:
    if steps.data.dated:
        steps.attempt("recruitment", recruitment_pattern, steps.data, steps.main)
    else:
        reason = InputError("an undated sample cannot show when in the year the recruits came.")
        steps.warnings.append(left_out("recruitment pattern", reason))


def _chain_meanwhile(
    data: LengthFrequencies, plan: Plan, options: dict[str, Any]
) -> AbstractContextManager[Callable[[], Chain] | None]:
    """The classic chain needs nothing of a likelihood's fit, so it runs while that compiles."""
    model = plan.estimator
    if plan.route == "given" or not isinstance(model, LikelihoodEstimator):
        return nullcontext()
    if isinstance(model, CohortModel) and model.by_gear_and_year(data):
        return nullcontext()  # the fit chooses the gear that the chain uses
    return meanwhile(partial(chain_beside, data, model.settings(), plan.biology, **options))


def _chain_after(steps: Steps, plan: Plan, options: dict[str, Any]) -> Chain:
    if isinstance(plan.estimator, Elefan):
        return chain_from(steps.main, plan.estimator, plan.biology, **options)
    return chain_beside(steps.data, steps.main.settings, plan.biology, **options)
