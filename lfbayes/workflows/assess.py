"""The whole assessment in one call."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lfbayes.backcalculation.result import BackCalculation
from lfbayes.data.catches import CatchHistory, Landings
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.inference.sampling import Sampler
from lfbayes.life_history.result import TaxonPrior
from lfbayes.mortality.catch_curves import LengthRange
from lfbayes.parameters.keywords import either_case, require_flag
from lfbayes.population.inputs import Changes
from lfbayes.results.draws import Quantity
from lfbayes.results.fit import Fit
from lfbayes.runtime.progress import one_bar, stage
from lfbayes.status.maturity_weight import Maturity, Weight
from lfbayes.status.result import SPR_LIMIT, SPR_TARGET
from lfbayes.workflows.fitting import Model, bootstrap, fit, sample
from lfbayes.workflows.given_growth import checked_by_lengths, given_growth, needs_a_search
from lfbayes.workflows.plan import Plan, plan_for
from lfbayes.workflows.request import RESAMPLES, Request
from lfbayes.workflows.result import Assessment
from lfbayes.workflows.steps import assessment_from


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
    draws: int | None = None,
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
        bootstrapped, and Z comes from a catch curve for every draw: the seasonal one where that is
        better. So is your own `Estimator`, if it has a ``bootstrap`` and no ``sample``.
    ages, tags, marks
        Further sources of growth, from `read_ages`, `read_tags`, and `read_marks` or
        `back_calculate`.
    fast
        Find growth by the normal approximation of `fit`, in place of sampling.
    sampler, draws
        As for `sample`. If the chains disagree, give more ``draws``, or ``sampler="nuts"``.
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
        ``fit`` and ``parts`` hold each step's own result. A cross-check that the verdict does not
        need is computed when it is read.

    Examples
    --------
    >>> data = lfbayes.example("bream").subset(end="2020")
    >>> result = lfbayes.assess(data, fast=True, m=(0.65, 0.85), maturity=22, progress=False)
    >>> result.verdict
    'It is very likely ... that the stock is fished too hard: the fishing of 2020 leaves ...'
    >>> round(result.estimate["E"], 1)
    0.6
    """
    arguments = {name: one for name, one in locals().items() if name not in ("data", "progress")}
    require_flag(progress=progress)
    plan = plan_for(data, Request(**arguments))
    with one_bar(progress):
        growth = _growth(plan, progress)
        with stage("Working out the status"):
            return assessment_from(growth, plan)


def _growth(plan: Plan, progress: bool) -> Fit:
    data, request = plan.data, plan.request
    shared: dict[str, Any] = request.sources | {"seed": request.seed}
    if plan.route == "given":
        given = given_growth(data, request.linf, request.k, request.taxon_prior, request.seed)
        if not needs_a_search(given):
            return given
        return checked_by_lengths(given, fit(replace(data, gears={}), **shared))
    if plan.route == "bootstrap":
        resamples = request.resamples
        return bootstrap(data, plan.estimator, resamples=resamples, progress=progress, **shared)
    if plan.route == "fit":
        return fit(data, plan.estimator, **shared)
    shared |= {"sampler": request.sampler, "draws": request.draws}
    return sample(data, plan.estimator, progress=progress, **shared)
