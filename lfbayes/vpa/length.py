"""VPA by length: of one average cohort (VPA II and Jones's), or month by month (VPA III)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike, NDArray

from lfbayes.arguments import argument, either
from lfbayes.arrays import Booleans, Floats
from lfbayes.core.growth import Curve, relative_age
from lfbayes.data.advice import typo_warnings
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, listing, require_choice, require_positive
from lfbayes.parameters.keywords import either_case, require_flag
from lfbayes.results.draws import BLOCK, Quantity, Uncertain, growth_for, implausible_linf
from lfbayes.results.fit import Fit
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.status.maturity_weight import Weight, weight_draws
from lfbayes.vpa import draws, kernels
from lfbayes.vpa.draws import Inputs, Outputs, Variant, outputs, vpa_result
from lfbayes.vpa.result import VPA
from lfbayes.warning import ResultWarning, caution, note

# Lassen & Medley's (2001) advice.
MOST_M_DT = 0.3  # M times the time spent in a class
HIGHEST_LAST_CLASS = 0.7  # its lower edge, as a share of Linf

YEARLY_GAP = 0.75  # years; samples so far apart each stand for a whole year

type Months = NDArray[np.datetime64]

MONTHLY_DRAWS = 2 * BLOCK - 1  # few, since each is large; with the central value, two blocks
FEWEST_AGES = 3  # in months: two true ages and the plus group
MOST_AGES = 240  # in months; it bounds the memory that slow growth takes
FEWEST_MONTHS = 6  # with a catch; fewer are refused
TOP_SHARE = 0.95  # of Linf: the default top length, since near Linf length says little about age
RECRUIT_QUANTILE = 0.01  # of the lengths caught: the default length of recruits


@refuses_tracers("vpa_by_length")
@either_case
@in_float64
def by_length(
    catch: LengthFrequencies,
    growth: Fit | Curve,
    *,
    m: Quantity,
    terminal_f: Quantity,
    method: Literal["baranov", "jones"] = "baranov",
    plus_group: bool = True,
    weight: Weight | None = None,
    m_scale: ArrayLike | None = None,
    seed: int = 0,
) -> VPA:
    """Numbers and F by length in a steady state (Jones 1981; Pauly 1987).

    In TropFishR: ``VPA`` on lengths.

    Parameters
    ----------
    catch
        The stock's whole catch at length, in fish. Dated catches are averaged over the years that
        they cover.
    growth
        A curve in the catch's unit of length, or a fit, whose uncertainty reaches the intervals.
    m
        Natural mortality per year: a number, a 95% range ``(low, high)``, draws, a NumPyro prior,
        or a result that has M.
    terminal_f
        F per year in the last class, in any of those forms.
    method
        The exact catch equation, or Jones's approximation.
    plus_group
        Whether the last class with a catch holds all longer fish. It always does if the catch says
        so, or if that class reaches Linf.
    weight
        ``(a, b)`` of ``W = a L ** b``, or a result of `length_weight`, for ``biomass``.
    m_scale
        A multiplier of M for each class.
    seed
        The same seed gives the same intervals.

    Returns
    -------
    VPA
        ``N`` (fish that reach a class each year) and ``F`` by class, up to the terminal one;
        ``table`` has them with intervals. ``estimate`` has ``mean_F``, ``mean_E`` and ``recruits``.
        ``tables["sensitivity"]`` halves and doubles M and the terminal F.

    Examples
    --------
    Pauly's (1987) Table 4:

    >>> growth = lfbayes.Growth(Linf=130, K=0.1)
    >>> found = lfbayes.vpa.by_length(lfbayes.example("hake"), growth, m=0.28, terminal_f=0.28)
    >>> found.F[:4].round(4)
    array([0.0421, 0.4076, 1.1588, 0.6931])
    """
    require_flag(plus_group=plus_group)
    require_choice(argument("method"), method, ("baranov", "jones"))
    curves = growth_for(catch, growth)
    curve = curves.point
    count = len(curves.draws.K) if curves.varies else None
    guesses = draws.draw_inputs(m, terminal_f, len(catch.midpoints), seed, count)
    inputs = _with_growth(guesses, curves, weight)

    yearly, warnings = _yearly_catch(catch)
    last_filled = np.flatnonzero(yearly)[-1]
    last = min(last_filled, np.sum(catch.edges[1:] < curve.Linf))  # where the VPA starts
    if last < 1:
        raise InputError(
            f"fewer than two classes with a catch start below Linf ({curve.Linf:.4g}). Check Linf "
            "and its unit."
        )
    edges = catch.edges[: last + 2]
    values = np.append(yearly[:last], yearly[last:].sum())
    m_scale = draws.multipliers("m_scale", m_scale, catch.midpoints.shape)[: len(values)]
    if not plus_group and (catch.plus_group or edges[-1] >= curve.Linf):
        plus_group = True
        text = "The last class reaches Linf or is marked so, which makes it a plus group after all."
        warnings.append(caution("option_unused", text))
    if last_filled < len(yearly) - 1:
        top = catch.edges[last_filled + 1]
        text = f"The classes above {top:g} have no catch, so the VPA starts below them."
        warnings.append(note("empty_top_classes", text))
    if last < last_filled:
        text = f"Fish longer than Linf have no age, so all from {edges[-2]:g} form the plus group."
        warnings.append(note("plus_group_at_linf", text))
    warnings += implausible_linf(catch, curve.Linf)
    warnings += [*typo_warnings(catch), *_class_warnings(edges, curve, inputs.M.point * m_scale)]
    settings = {"method": method, "plus_group": plus_group, "seed": seed}
    return vpa_result(
        _analyse_lengths,
        inputs,
        (Variant(method, bool(plus_group)), edges, values, m_scale),
        {"length": (edges[:-1] + edges[1:]) / 2, "catch": values},
        title="Length-based VPA" if method == "baranov" else "Jones's cohort analysis",
        unit=catch.unit,
        warnings=warnings,
        settings={"Linf": curve.Linf, "K": curve.K, **settings},
    )


def _with_growth(guesses: Inputs, curves: Uncertain, weight: Weight | None) -> Inputs:
    count = len(guesses.M.draws)
    length_weight = None if weight is None else weight_draws(weight, count)[0]
    return guesses._replace(growth=draws.curve_draws(curves, count), weight=length_weight)


def _weight_by_class(draw: Inputs, edges: Array) -> Array | None:
    if draw.weight is None:
        return None
    a, b = draw.weight
    return a * ((edges[:-1] + edges[1:]) / 2) ** b


def _analyse_lengths(
    draw: Inputs, variant: Variant, edges: Array, catch: Array, m_scale: Array
) -> Outputs:
    M = draw.M * m_scale
    options: dict[str, Any] = {"plus_group": variant.plus_group, "method": variant.method}
    cohort = kernels.vpa_by_length(draw.growth, edges, catch, M, draw.terminal_F, **options)
    return outputs(cohort, M, _weight_by_class(draw, edges), recruits=cohort.N[0])


def _yearly_catch(data: LengthFrequencies) -> tuple[Floats, list[ResultWarning]]:
    """The catch of each class in an average year."""
    catch = data.counts.sum(axis=0)
    if data.dates is None or len(data.dates) < 2:
        return catch, []
    gaps = np.diff(data.times)
    usual_gap = min(np.median(gaps), 1)
    unsampled = np.floor(gaps - usual_gap / 2).clip(min=0).sum()  # whole years
    years = np.round(12 * (gaps.sum() + usual_gap - unsampled)) / 12
    calendar = data.times // 1
    months = data.dates.astype("datetime64[M]").astype(int)
    rest_of_year = months[-1] + 1 + np.arange((months[0] - months[-1] - 1) % 12)
    if usual_gap > YEARLY_GAP and len(np.unique(calendar)) == len(calendar):
        years = len(calendar)
        unsampled = np.ptp(calendar) + 1 - years
    elif years > 1 and not np.isin(rest_of_year % 12, months % 12).any():  # a closed season
        years = np.ptp(months) // 12 + 1 - unsampled
    text = f"The catches cover {years:.3g} years and were put on a yearly basis."
    if unsampled:
        text += f" Years with no sample ({unsampled:.0f}) were left out of that average."
    if years % 1:
        text += " Seasons may differ, and a closed one makes N too high, so give whole years."
        return catch / years, [caution("catch_of_part_year", text)]
    return catch / years, [note("catch_made_yearly", text)]


def _class_warnings(edges: Floats, growth: Curve, M: Floats) -> Iterator[ResultWarning]:
    too_long = M[:-1] * np.diff(relative_age(growth, edges[:-1])) > MOST_M_DT
    if too_long.any():
        yield caution(
            "long_time_in_class",
            f"M times the time in a class exceeds {MOST_M_DT} from length "
            f"{edges[too_long.argmax()]:g}, so results there are rough. Use narrower classes, "
            "or start the plus group lower.",
        )
    if edges[-2] > HIGHEST_LAST_CLASS * growth.Linf:
        yield caution(
            "last_class_near_linf",
            f"The last class starts at {edges[-2]:g}, above {HIGHEST_LAST_CLASS:.0%} of Linf, "
            "where length says little about age and F is unreliable. Start the plus group "
            f"lower ({either(python='catch.with_plus_group', command='--plus-group')}).",
        )


@refuses_tracers("vpa_by_age")
@either_case
@in_float64
def by_month(
    catch: LengthFrequencies,
    growth: Fit | Curve,
    *,
    m: Quantity,
    terminal_f: Quantity,
    recruit_length: float | None = None,
    top_length: float | None = None,
    weight: Weight | None = None,
    seed: int = 0,
) -> VPA:
    """Numbers and F by month and length, and monthly recruitment (Pauly & Tsukayama 1983).

    Each month's births are followed along the seasonal growth curve. It is meant for short-lived
    animals.

    Parameters
    ----------
    catch
        The whole catch at length of each month, in fish, as from `raise_to_landings`.
    growth
        A curve in the catch's unit of length, or a fit, whose uncertainty reaches the intervals.
    m
        Natural mortality per year: a number, a 95% range ``(low, high)``, draws, a NumPyro prior,
        or a result that has M.
    terminal_f
        F per year of the oldest fish and of the last month, in any of those forms.
    recruit_length
        Recruits are counted on reaching it; by default, the length that 1% of the catch is under.
    top_length
        Longer fish join the oldest pseudo-cohort; by default 95% of Linf, or the longest fish.
    weight
        ``(a, b)`` of ``W = a L ** b``, or a result of `length_weight`, for ``biomass``.
    seed
        The same seed gives the same intervals.

    Returns
    -------
    VPA
        ``N`` and ``F`` are (months, classes), and ``table`` has them with intervals. ``estimate``
        has ``mean_F``, ``mean_E`` and ``recruits``. ``tables`` has ``recruitment``, by month of
        birth, and ``sensitivity``.
    """
    curves = growth_for(catch, growth)
    curve = curves.point
    months, counts = _every_month(catch)
    if top_length is None:
        top_length = min(TOP_SHARE * curve.Linf, float(catch.quantile(1.0)))
    if recruit_length is None:
        recruit_length = float(catch.quantile(RECRUIT_QUANTILE))
    require_positive(
        **{argument("recruit_length"): recruit_length, argument("top_length"): top_length}
    )
    if not recruit_length < top_length < curve.Linf:
        raise InputError(
            f"the length of recruits ({recruit_length:.4g}), the top length ({top_length:.4g}) and "
            f"Linf ({curve.Linf:.4g}) must rise in that order. Correct them."
        )
    age_count = int(
        np.clip(np.ceil(12 * relative_age(curve, top_length)) + 1, FEWEST_AGES, MOST_AGES)
    )
    cells = len(months) * max(age_count, len(catch.midpoints))
    guesses = draws.draw_inputs(m, terminal_f, cells, seed, MONTHLY_DRAWS)
    time_of_year = months[0].astype(int) % 12 / 12
    result = vpa_result(
        _analyse_months,
        _with_growth(guesses, curves, weight),
        (catch.edges, counts, time_of_year, np.arange(age_count), recruit_length),
        {"month": months.astype(str)[:, None], "length": catch.midpoints, "catch": counts},
        title="Monthly VPA by length",
        unit=catch.unit,
        warnings=implausible_linf(catch, curve.Linf),
        settings={"recruit_length": recruit_length, "top_length": top_length, "seed": seed},
    )
    born = np.arange(1 - age_count, len(months))
    cohorts = {
        "born": (months[0] + born.astype("timedelta64[M]")).astype(str),
        "incomplete": born + age_count > len(months),
        **result.details["recruitment"],
    }
    recruited = np.isfinite(cohorts["recruits"])
    if not recruited.any():
        raise InputError(
            f"no cohort reaches {recruit_length:.4g} within these months. Choose another length "
            "of recruits."
        )
    cohorts = {name: values[recruited] for name, values in cohorts.items()}
    return replace(
        result,
        details={**result.details, "recruitment": cohorts},
        warnings=(*_month_warnings(months, counts, cohorts["incomplete"]), *result.warnings),
    )


def _analyse_months(
    draw: Inputs, edges: Array, catch: Array, start: Array, ages: Array, recruit_length: Array
) -> Outputs:
    by_class, recruitment = kernels.pseudo_cohorts(
        draw.growth, edges, catch, start, ages, draw.M, draw.terminal_F, recruit_length
    )
    weight = _weight_by_class(draw, edges)
    if weight is not None:  # the standing stock is mean numbers times a twelfth of a year
        weight = 12 * weight
    found = outputs(by_class, draw.M, weight, recruits=12 * jnp.nanmean(recruitment))
    return found._replace(recruitment=recruitment)


def _every_month(catch: LengthFrequencies) -> tuple[Months, Floats]:
    """The months from the first catch to the last, and the catch at length of each."""
    by_length = either(python="by_length", command="vpa length")
    if catch.dates is None:
        raise InputError(f"a monthly VPA needs dated catches. Add the dates, or use {by_length}.")
    pooled = catch.pool("month")
    fished = np.asarray(pooled.dates).astype("datetime64[M]")
    months = np.arange(fished[0], fished[-1] + np.timedelta64(1, "M"))
    if len(fished) < max(FEWEST_MONTHS, len(months) / 2):
        raising = either(python="raise_to_landings", command="--landings")
        raise InputError(
            "a monthly VPA needs the catch of every month, and at least six, but has "
            f"{len(fished)} of {len(months)}. Raise the samples to monthly landings ({raising}), "
            f"or use {by_length}."
        )
    if (long_gap := np.diff(fished).astype(int) > 12).any():
        choosing = either(python="catch.subset", command="--where")
        raise InputError(
            f"there is no sample for over a year after {fished[long_gap.argmax()]}, which is not "
            f"a year of no catch. Take the years on one side with {choosing}, or use {by_length}."
        )
    counts = np.zeros((len(months), len(catch.midpoints)))
    counts[np.searchsorted(months, fished)] = pooled.counts
    return months, counts


def _month_warnings(months: Months, catch: Floats, incomplete: Booleans) -> Iterator[ResultWarning]:
    if (gaps := months[~catch.any(axis=1)]).size:
        text = f"Months with no data are taken to have had no catch: {listing(gaps)}."
        yield caution("months_without_catch", text)
    yield caution(
        "incomplete_cohorts",
        f"{incomplete.sum()} of {len(incomplete)} cohorts are still alive in the last month "
        "(marked incomplete), and the youngest of them depend wholly on the terminal F.",
    )
    yield note(
        "recruitment_smoothed",
        "Fish that grow faster or slower than the curve leak into neighbouring cohorts, so "
        "monthly recruitment comes out too smooth.",
    )
