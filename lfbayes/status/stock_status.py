"""Stock status as probabilities."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.cohort.blocks import MORTALITY_SITE
from lfbayes.cohort.fleet import F_SITE
from lfbayes.cohort.model import CohortModel
from lfbayes.core.growth import Curve
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import Period, period_of, recent, years_pooled
from lfbayes.errors import InputError
from lfbayes.mortality.natural_mortality import natural_mortality
from lfbayes.parameters.keywords import either_case, require_share
from lfbayes.parameters.user_priors import prior_of_f_over_m
from lfbayes.population.fit import fit_stock
from lfbayes.population.result import StockFit
from lfbayes.population.setup import Stated
from lfbayes.results.draws import (
    Quantity,
    Uncertain,
    growth_draws,
    in_blocks,
    quantity,
    resized,
    unit_of,
)
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result
from lfbayes.results.tables import with_limits, yearly
from lfbayes.runtime.precision import in_float64
from lfbayes.status import verdict
from lfbayes.status.fishery import (
    FishedStock,
    Split,
    best_measurement,
    prior_influence,
    split_warnings,
    split_z,
    uncertainty_shares,
)
from lfbayes.status.long_run import LifeHistory, LongRun, life_history_draws, per_recruit
from lfbayes.status.maturity_weight import Maturity, Weight, maturity_draws, weight_draws
from lfbayes.status.per_recruit import Analysis, analysed, reached
from lfbayes.status.result import E_LIMIT, SPR_LIMIT, Status
from lfbayes.status.selection import GearTable, Selection, gear_draws, has_gears, selection_warnings
from lfbayes.warning import ResultWarning, coded


@either_case
@in_float64
def stock_status(
    growth: Fit | Curve,
    *,
    z: Quantity | None = None,
    m: Quantity | None = None,
    selection: Selection | None = None,
    maturity: Maturity | None = None,
    weight: Weight | None = None,
    limit_spr: float = SPR_LIMIT,
    unit: str | None = None,
    seed: int = 0,
) -> Status:
    """F, E, SPR and reference points for every draw, and a verdict if the data support one.

    E is the exploitation rate F / Z, and SPR the spawning potential ratio: spawning biomass per
    recruit, as a share of that with no fishing. Draws of Z and M count by how likely the F is that
    they imply, so none has M above Z. To change that prior, give the fit's model one on
    ``F_over_M``.

    Parameters
    ----------
    growth
        A fit, a posterior, or a curve such as ``Growth(Linf=42, K=0.5)``. The uncertainty of a
        fit's draws, or of a curve whose fields are arrays, reaches the intervals.
    z
        Total mortality per year: a number, a 95% range ``(low, high)``, an array of draws, a
        NumPyro prior, or a result such as a catch curve's. By default the fit's own. If that is
        one Z for more than three years, the stock model gives F by year, as in `assess`.
    m
        Natural mortality per year, in the same forms. By default the fit's own, or else from
        `natural_mortality`.
    selection
        ``(L50, L95)``; a result that has them; or a function from one length to the share that is
        caught, which is scaled to a peak of 1. By default that of ``z`` or of the fit.
    maturity
        The length at which half are mature, or that and the one at 95%. By default it is predicted
        from Linf (Froese & Binohlan 2000).
    weight
        ``(a, b)`` of ``W = a L ** b``, or a result of `length_weight`. By default b is 3.
    limit_spr
        The SPR below which the stock is called fished too hard.
    unit
        Of the lengths, ``"cm"`` or ``"mm"``; a fit's own by default.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Status
        ``estimate`` has Z, M, F, E, SPR, Lm50, and the reference points F_01, F_max, F_05, their E,
        and F_SPR40. ``probability`` has the chance that each limit is passed, and ``verdict`` says
        it in words. There is no ``table``.

    Examples
    --------
    >>> growth = lfbayes.Growth(Linf=42, K=0.5)
    >>> status = lfbayes.stock_status(
    ...     growth, z=(1.6, 1.9), m=(0.7, 0.8), selection=(14, 18), maturity=22, unit="cm"
    ... )
    >>> round(status.estimate["E"], 2), round(status.estimate["SPR"], 2)
    (0.57, 0.15)
    >>> status.verdict[:17]
    'It is very likely'
    """
    require_share(limit_spr=limit_spr)
    unit = unit_of(growth, unit)
    graded = fit = growth if isinstance(growth, Fit) else None
    if m is None:
        m = fit if fit and "M" in fit.estimate else natural_mortality(growth, unit=unit, seed=seed)
    inherited = coded(m.warnings) if isinstance(m, Result) and m is not growth else ()
    if z is None:
        if not (fit and "Z" in fit.estimate):
            raise InputError("give the total mortality `z`: a number, or a catch curve's result.")
        if is_long_series(fit.data) and not has_gears(fit):
            model = fit.model if isinstance(fit.model, CohortModel) else CohortModel()
            m = growth = fit = stock_of(fit, m, maturity, weight, model, Stated(), seed)
            inherited += fit.warnings
        z = fit
    if selection is None and isinstance(z, Result) and z is not growth and "L95" in z.estimate:
        selection = z
    curve = growth_draws(growth)
    Z, M = _mortalities(fit, z, m, len(curve.draws.K), seed)
    gear = gear_draws(selection, growth, curve, seed)
    life, assumptions = life_history_draws(growth, gear, maturity, weight, unit, seed)
    of_fit = fit.settings if fit else {}
    is_split = isinstance(z, Result) and m is z
    split = split_z(life, Z, M, None if is_split else prior_of_f_over_m(of_fit), seed)
    warnings = [
        *verdict.implausible_m(M.point, curve.point),
        *verdict.implausible_maturity(float(life.point.maturity.L50), curve.point),
        *inherited,
        *_doubts_of(z, growth),
        *split_warnings(split, M),
        *(maturity.warnings if isinstance(maturity, Result) else ()),
        *assumptions,
        *selection_warnings(growth, selection),
    ]
    if unit is not None or any(warning.code == "unit_assumed" for warning in warnings):
        warnings += verdict.implausible_size(curve.point, unit)
    assumed = [
        name for name, one in {"maturity": maturity, "weight": weight}.items() if one is None
    ]
    settings = {"assumed": assumed, "seed": seed, "limit_spr": limit_spr, "period": _period(z)}
    if "F_over_M" in of_fit:
        settings["F_over_M"] = of_fit["F_over_M"]
    is_own_gear = selection is None or selection is growth
    if fit and has_gears(fit) and is_own_gear and fit.frequencies.gears:
        settings["gears"] = list(fit.frequencies.gears)
    status = _status_of(split, fit, unit, settings)
    warnings += [*status.warnings, *verdict.mostly_prior(status)]
    status = replace(status, warnings=tuple(dict.fromkeys(warnings)))
    return verdict.with_verdict(status, graded, graded.warnings if graded else ())


def _mortalities(
    fit: Fit | None, z: Quantity, m: Quantity, count: int, seed: int
) -> tuple[Uncertain, Uncertain]:
    """Draws of Z and of M."""
    are_its_own = m is fit and z is fit
    if has_gears(fit) and not are_its_own:
        raise InputError(
            "this fit has told F from M already, so another M or Z would contradict it. Give M to "
            "the model, as CohortModel(priors={'M': (0.2, 0.3)}) or as `m` of `assess`, and fit "
            "again."
        )
    M = quantity("M", m, count, seed)
    if fit and are_its_own and MORTALITY_SITE in fit.vectors:
        # A user's block may give the name M to that of any length.
        return Uncertain(M.point + fit.estimate["F"], M.draws + resized(fit.draws["F"], count)), M
    return quantity("Z", z, count, seed), M


def _status_of(split: Split, fit: Fit | None, unit: str | None, settings: dict[str, Any]) -> Status:
    """All that follows from the draws, but for the verdict."""
    limit_spr = settings["limit_spr"]
    point, draws = _quantities(split.fishery)
    if fit and "relative_biomass" in fit.draws:
        draws["relative_biomass"] = fit.draws["relative_biomass"][split.rows]
    point |= {name: np.median(draws[name]) for name in ("SPR", "relative_biomass") if name in draws}
    estimate, interval, warnings = reached(point, draws)
    questions = {}
    if fit and "alternatives" in fit.details:
        questions = verdict.unsettled(fit.tables["alternatives"], limit_spr)
    fishery = split.fishery.draws
    shares = uncertainty_shares(fishery, draws["SPR"])
    events = {
        "E > 0.5": draws["E"] > E_LIMIT,
        "F > F0.1": draws["F"] > draws["F_01"],
        **{f"SPR < {limit:g}": draws["SPR"] < limit for limit in (limit_spr, SPR_LIMIT)},
    }
    details = {}
    if fit and has_gears(fit) and yearly(fit):
        years = details["years"] = {**yearly(fit), **_by_year(fit, split, limit_spr)}
        if settings["period"] == (years["year"][-1],) * 2:  # which is then the status's own
            years["F"] = np.append(years["F"][:-1], point["F"])
    return Status(
        title="Stock status",
        unit=unit,
        estimate=estimate,
        interval=interval,
        draws=draws,
        probability={name: one.mean() for name, one in events.items()}
        | {"M > Z": split.impossible},
        uncertainty=shares,
        prior_influence=prior_influence(
            fishery, draws["SPR"] < limit_spr, prior_of_f_over_m(settings)
        ),
        warnings=(*warnings, *questions.values()),
        settings=settings,
        details=details,
        _measurement=best_measurement(fishery, shares, list(questions)),
        _split=split,
        _outlook=fit._outlook if isinstance(fit, StockFit) else None,
    )


def is_long_series(data: LengthFrequencies | None) -> bool:
    """Whether one Z for all these samples would not be today's."""
    return data is not None and recent(data) is not data


@in_float64
def stock_of(
    growth: Fit,
    m: Quantity,
    maturity: Maturity | None,
    weight: Weight | None,
    model: CohortModel,
    stated: Stated,
    seed: int,
) -> StockFit:
    """The stock model's fit, from inputs in any of the forms that users give."""
    curve = growth_draws(growth)
    ogive, _ = maturity_draws(maturity, curve, growth.unit, seed)
    relation, _ = weight_draws(weight, 1)
    M = quantity("M", m, len(curve.draws.K), seed)
    return fit_stock(growth, M, ogive.point, relation.point.b, model, stated, seed)


def _period(z: Quantity) -> Period | None:
    """The years whose fishing a Z describes, if it says."""
    if not isinstance(z, Result):
        return None
    if "period" in z.settings:
        return z.settings["period"]
    if years := yearly(z):
        return int(years["year"][-1]), int(years["year"][-1])
    return period_of(z.data) if isinstance(z, Fit) and z.data is not None else None


def _doubts_of(z: Quantity, growth: Fit | Curve) -> list[ResultWarning]:
    """What the status inherits from the source of its Z."""
    if not isinstance(z, Result):
        return []
    if z is not growth:
        return [
            one for one in z.warnings if one.severity == "serious" or one.code == "years_pooled"
        ]
    if not isinstance(z, Fit) or z.data is None or {"period", "yearly"} & z.settings.keys():
        return []
    return years_pooled(z.data)


def _quantities(fishery: Uncertain) -> Uncertain:
    """The rates, SPR and the reference points: at the central values, and in each draw."""
    life, M, F = map(Uncertain, *fishery)
    found = analysed(per_recruit, life, M, Uncertain(np.array([F.point]), F.draws[:, None]))

    def named(one: FishedStock, analysis: Analysis) -> dict[str, Floats]:
        Z = one.M + one.F
        rates = {"Z": Z, "M": one.M, "F": one.F, "E": one.F / Z, "Lm50": one.life.maturity.L50}
        return rates | {"SPR": analysis.curves["SPR"][..., 0], **analysis.reference_points}

    return Uncertain(*map(named, fishery, found))


def _by_year(fit: Fit, split: Split, limit_spr: float) -> dict[str, Floats]:
    """The SPR that each year's F would leave in the long run, and the risk that it is too low."""
    life, M, _ = split.fishery.draws
    rates = resized(fit.vectors[F_SITE], len(split.rows))[split.rows]
    SPR = in_blocks(_yearly_spr, life._replace(males=None), M, rates)
    return {**with_limits("SPR", SPR), "risk": (limit_spr > SPR).mean(axis=0)}


def _yearly_spr(life: LifeHistory, M: Floats, F: Annotated[Floats, "draws gears years"]) -> Floats:
    stock = LongRun(life, M)
    if isinstance(life.gear, GearTable) and F.shape[1] > 1:
        curves = np.array([stock.mean_of(life.gear.alone(gear).at) for gear in range(F.shape[1])])
    else:
        curves, F = stock.selectivity[None], F.sum(axis=1, keepdims=True)
    by_class = np.einsum("gcsd,dgy->cysd", curves, F, optimize=True)
    return stock.spawning_ratio(stock.summed([stock.eggs], np.ones(F.shape[::2]), by_class)[0]).T
