"""The whole assessment in one call."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from lfbayes.backcalculation.result import BackCalculation
from lfbayes.cohort.estimator import LikelihoodEstimator
from lfbayes.cohort.model import CohortModel
from lfbayes.cohort.natural_mortality import SOURCES_OF_M
from lfbayes.cohort.support import FEWEST_SAMPLES
from lfbayes.data.ages import Landings
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.recruitment_pattern import recruitment_pattern
from lfbayes.errors import InputError, require_whole
from lfbayes.inference.estimator import Estimator
from lfbayes.life_history.prior import taxon_prior
from lfbayes.life_history.result import TaxonPrior
from lfbayes.mortality.bayesian_catch_curve import bayesian_catch_curve
from lfbayes.mortality.catch_curve import LengthRange, catch_curve, class_range
from lfbayes.parameters.parameter import scales
from lfbayes.parameters.user_priors import from_range
from lfbayes.results.draws import Quantity, in_cm
from lfbayes.results.fit import GIVEN
from lfbayes.runtime.parallel import meanwhile
from lfbayes.runtime.progress import one_bar, stage
from lfbayes.status.advice import check_target
from lfbayes.status.maturity_weight import Maturity, Weight
from lfbayes.status.result import SPR_TARGET
from lfbayes.vpa.raising import raise_to_landings
from lfbayes.warning import note
from lfbayes.workflows.biology import Biology, k_of_taxon
from lfbayes.workflows.classic_chain import Chain, chain_beside, chain_from
from lfbayes.workflows.fitting import Model, as_estimator, bootstrap, check_data, fit, sample
from lfbayes.workflows.gear_steps import has_own_m, with_what_is_known
from lfbayes.workflows.known_growth import checked_by_lengths, given_growth
from lfbayes.workflows.result import Assessment
from lfbayes.workflows.status_steps import status_steps
from lfbayes.workflows.steps import Steps


def assess(
    data: LengthFrequencies,
    model: Model | None = None,
    *,
    ages: AgedFish | None = None,
    tags: Tags | None = None,
    marks: Marks | BackCalculation | None = None,
    fast: bool = False,
    linf: Quantity | None = None,
    k: Quantity | None = None,
    taxon: TaxonPrior | str | None = None,
    m: Quantity | None = None,
    m_over_k: Quantity | None = None,
    temperature: float | None = None,
    longevity: Quantity | None = None,
    formula: str | None = None,
    maturity: Maturity | None = None,
    weight: Weight | None = None,
    target_spr: float = SPR_TARGET,
    landings: Landings | None = None,
    resamples: int = 100,
    catch_range: LengthRange | None = None,
    pooling: Pooling = "sum",
    seed: int = 0,
    progress: bool = True,
) -> Assessment:
    """Growth, mortality, status and advice, with each step's uncertainty carried into the next.

    Each of ``linf``, ``k``, ``m``, ``m_over_k`` and ``longevity`` is a number, a tuple
    ``(low, high)`` for a 95% range, a NumPyro prior, or an array of draws.

    Parameters
    ----------
    model
        A likelihood is sampled, and gives Z itself. An `Elefan` is bootstrapped ``resamples``
        times, and Z comes from a catch curve for every draw. So is your own `Estimator`, if it
        has a ``bootstrap`` and no ``sample``.
    ages, tags, marks
        As for `fit`.
    fast
        Use `fit`'s normal approximation in place of `sample`.
    linf, k
        Growth from elsewhere, in place of a model. One undated sample is then enough. With gears
        or years, these and M become the model's priors.
    taxon
        From `taxon_prior`, or its name once FishLife's file has been downloaded. It gives a prior
        for K, and M and maturity unless they are given.
    m, m_over_k
        Natural mortality per year, or relative to K.
    temperature, longevity, formula
        As for `natural_mortality`, which gives M if nothing else does.
    maturity, weight
        As for `stock_status`.
    target_spr
        As for `advice`.
    landings
        From ``vpa.read_landings``. The samples are raised to them for a VPA by length.
    catch_range, pooling
        As for `catch_curve`.

    Returns
    -------
    The ``verdict`` or why it is ``withheld``, the ``advice``, and every step's own result.
    """
    check_data(data)  # bad input fails now, not after the sampling
    require_whole(0, seed=seed)
    estimator = as_estimator(model)
    biology = Biology(
        m=from_range("M", m),
        m_over_k=from_range("M/K", m_over_k),
        formula=formula,
        longevity=from_range("the longevity", longevity),
        taxon=_in_unit(taxon, data.unit),
        temperature=temperature,
        maturity=maturity,
        weight=weight,
        seed=seed,
    )
    biology.check()
    _check_one_m(estimator, biology)
    check_target(target_spr)
    class_range(data, catch_range)
    catch = None
    if landings is not None:
        catch = raise_to_landings(data, landings, weight=weight, interpolate=True)

    sources: dict[str, Any] = {"ages": ages, "tags": tags, "marks": marks}
    has_sources = any(source is not None for source in sources.values())
    few_samples = len(data.counts) < FEWEST_SAMPLES
    only_taxon = taxon is not None and few_samples and not has_sources and _is_default(estimator)
    fit_options = sources | {"seed": seed}, fast, resamples, progress
    options: dict[str, Any] = {"catch_range": catch_range, "pooling": pooling, "seed": seed}
    with one_bar(progress):
        chain = None
        if isinstance(estimator, CohortModel) and estimator.by_gear_and_year(data):
            _require_dates(data)
            lent = not has_own_m(estimator)
            estimator = _with_taxon(estimator, biology.taxon if k is None else None, data)
            growth = from_range("Linf", linf), from_range("K", k)
            estimator = with_what_is_known(estimator, data, *growth, biology)
            biology = biology._replace(lent=lent)
            steps = _fitted(data, estimator, *fit_options)
        elif linf is not None or k is not None or only_taxon:
            if has_sources or not _is_default(estimator):
                raise InputError(
                    "--linf and --k take the place of a model and of other sources of growth. "
                    "Drop those, or give growth to the model, as --prior Linf=40:46 "
                    "--prior K=0.4:0.6."
                )
            growth = from_range("Linf", linf), from_range("K", k)
            main = given_growth(data, *growth, biology.taxon, pooling, seed)
            steps = Steps(main if few_samples else checked_by_lengths(main, fit(data, seed=seed)))
        elif not data.dated:
            raise InputError(
                "one undated sample cannot show growth. Give --linf and --k from a study of the "
                "stock, or --taxon."
            )
        else:
            estimator = _with_taxon(estimator, biology.taxon, data)
            with _chain_meanwhile(data, estimator, biology, options) as chain:
                steps = _fitted(data, estimator, *fit_options)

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
            origin_of_m = status_steps(steps, biology, target_spr, catch, pooling)
            if taxon is not None:
                steps.warnings += in_cm(data.unit)[1]
            if steps.main.method != GIVEN and "years" not in steps.main.details:
                steps.attempt("recruitment", recruitment_pattern, steps.data, steps.main)
                classic = chain() if chain else _chain_after(steps, estimator, biology, options)
                steps.parts |= classic.parts
                steps.warnings += classic.warnings
    settings = {"M": origin_of_m, "pooling": pooling, "target_spr": target_spr}
    return steps.assessment(biology.settings() | settings)


def _fitted(
    data: LengthFrequencies,
    estimator: Estimator,
    shared: dict[str, Any],
    fast: bool,
    resamples: int,
    progress: bool,
) -> Steps:
    """The first step. A method that gives no grade of support borrows the default model's."""
    if estimator.maximises_Rn or not hasattr(estimator, "sample"):
        steps = Steps(bootstrap(data, estimator, resamples=resamples, progress=progress, **shared))
        if fast:
            text = "This method is bootstrapped, so --fast changed nothing. Lower --resamples."
            steps.warnings.append(note("fast_unused", text))
    elif fast:
        steps = Steps(fit(data, estimator, **shared))
    else:
        steps = Steps(sample(data, estimator, progress=progress, **shared))
    if steps.main.support is None:
        steps.attempt("cohort_likelihood", fit, data, **shared)
    return steps


def _chain_meanwhile(
    data: LengthFrequencies, estimator: Estimator, biology: Biology, options: dict[str, Any]
) -> AbstractContextManager[Callable[[], Chain] | None]:
    """The classic chain needs nothing of a likelihood's fit, so it runs while that compiles."""
    if not isinstance(estimator, LikelihoodEstimator):
        return nullcontext()
    return meanwhile(partial(chain_beside, data, estimator.settings(), biology, **options))


def _chain_after(
    steps: Steps, estimator: Estimator, biology: Biology, options: dict[str, Any]
) -> Chain:
    if isinstance(estimator, Elefan):
        return chain_from(steps.main, estimator, biology, **options)
    return chain_beside(steps.data, steps.main.settings, biology, **options)


def _in_unit(taxon: TaxonPrior | str | None, unit: str | None) -> TaxonPrior | None:
    if taxon is None:
        return None
    return (taxon if isinstance(taxon, TaxonPrior) else taxon_prior(taxon)).in_unit(unit or "cm")


def _is_default(estimator: Estimator) -> bool:
    return isinstance(estimator, CohortModel) and estimator in (
        CohortModel(),
        CohortModel(seasonal=False),
    )


def _check_one_m(estimator: Estimator, biology: Biology) -> None:
    if not isinstance(estimator, CohortModel) or estimator.blocks is not None:
        return
    own = {*estimator.priors, *estimator.bounds} & set(SOURCES_OF_M)
    if own and not (biology.m is None and biology.m_over_k is None):
        raise InputError(f"M is given, but the model has a prior on {own.pop()} too. Keep one.")


def _require_dates(data: LengthFrequencies) -> None:
    if not data.dated:
        raise InputError(
            "gears, years and domes need the cohort model, and so dated samples. Add a column with "
            "the date or the year."
        )


def _with_taxon[E: Estimator](estimator: E, taxon: TaxonPrior | None, data: LengthFrequencies) -> E:
    """The cohort model with the taxon's prior for K, unless the user has set K's."""
    if taxon is None or not isinstance(estimator, CohortModel) or estimator.curve != "vbgf":
        return estimator
    if estimator.blocks is not None or {"K", "phi_prime"} & {*estimator.priors}:
        return estimator
    return replace(
        estimator, priors={**estimator.priors, "K": k_of_taxon(taxon, scales(data).large)}
    )
