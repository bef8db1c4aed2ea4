"""VPA III: by month and length, along the seasonal growth curve."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lfbayes.arguments import argument, either
from lfbayes.arrays import Booleans, Floats
from lfbayes.core.growth import Curve, relative_age
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, listing, require_positive
from lfbayes.parameters.keywords import either_case
from lfbayes.results.draws import (
    BLOCK,
    Quantity,
    Uncertain,
    growth_draws,
    propagate,
    quantity,
    require_frequencies,
)
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import with_band
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.status.maturity_weight import Weight, weight_draws
from lfbayes.vpa import kernels
from lfbayes.vpa.draws import (
    Draw,
    Outputs,
    assumptions_warning,
    outputs,
    require_room,
    sensitivity,
    vpa_fields,
)
from lfbayes.vpa.result import VPA
from lfbayes.warning import ResultWarning, caution, note

type Months = NDArray[np.datetime64]

MONTHLY_DRAWS = 2 * BLOCK - 1  # few, since each is large; with the central value, two blocks
FEWEST_AGES = 3  # in months: two true ages and the plus group
MOST_AGES = 240  # in months; it bounds the memory that slow growth takes
FEWEST_MONTHS = 6  # with a catch; fewer are refused
TOP_SHARE = 0.95  # of Linf: the default top length, since near Linf length says little about age
RECRUIT_QUANTILE = 0.01  # of the lengths caught: the default length of recruits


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
    require_frequencies(catch)
    inputs = _thinned_inputs(growth, m, terminal_f, weight, seed)
    curve = inputs["growth"].point
    months, counts, warnings = _every_month(catch)
    recruit_length, top_length = _checked_lengths(catch, curve.Linf, recruit_length, top_length)
    months_to_top = np.ceil(12 * relative_age(curve, top_length))
    age_count = int(np.clip(months_to_top + 1, FEWEST_AGES, MOST_AGES))
    require_room(len(months) * max(age_count, len(catch.midpoints)), MONTHLY_DRAWS)
    time_of_year = months[0].astype(int) % 12 / 12
    fixed = (catch.edges, counts, time_of_year, np.arange(age_count), recruit_length)

    found = propagate(_analyse, inputs, *fixed)
    if not np.isfinite(found.point.recruitment).any():
        raise InputError(
            f"no cohort reaches {recruit_length:.4g} within these months. Choose another length "
            "of recruits."
        )
    recruitment = _recruitment_table(found, months, age_count)
    warnings += _recruitment_warnings(recruitment["incomplete"])
    warnings.append(assumptions_warning(M=inputs["M"], terminal_F=inputs["terminal_F"]))
    labels = {"month": months.astype(str)[:, None], "length": catch.midpoints, "catch": counts}
    return VPA(
        title="Monthly VPA by length",
        unit=catch.unit,
        warnings=tuple(warnings),
        settings={
            "M": inputs["M"].point,
            "terminal_F": inputs["terminal_F"].point,
            "recruit_length": recruit_length,
            "top_length": top_length,
            "seed": seed,
        },
        details={"recruitment": recruitment, "sensitivity": sensitivity(_analyse, inputs, *fixed)},
        **vpa_fields(found, labels),
    )


def _analyse(
    draw: Draw, edges: Array, catch: Array, start: Array, ages: Array, recruit_length: Array
) -> Outputs:
    """One draw's VPA."""
    by_class, recruitment = kernels.pseudo_cohorts(
        draw["growth"], edges, catch, start, ages, draw["M"], draw["terminal_F"], recruit_length
    )
    weight = None
    if "weight" in draw:
        a, b = draw["weight"]
        # The standing stock is mean numbers times a twelfth of a year, and biomass is the mean.
        weight = 12 * a * ((edges[:-1] + edges[1:]) / 2) ** b
    found = outputs(by_class, draw["M"], weight, recruits=12 * jnp.nanmean(recruitment))
    return found._replace(recruitment=recruitment)


def _thinned_inputs(
    growth: Fit | Curve, m: Quantity, terminal_f: Quantity, weight: Weight | None, seed: int
) -> dict[str, Uncertain]:
    """The uncertain inputs, thinned together so that their draws stay paired."""
    curves = growth_draws(growth)
    count = len(curves.draws.K)
    inputs = {
        "growth": curves,
        "M": quantity("M", m, count, seed),
        "terminal_F": quantity("F", terminal_f, count, seed),
    }
    if weight is not None:
        inputs["weight"], _ = weight_draws(weight, count)
    kept = np.linspace(0, count - 1, MONTHLY_DRAWS).astype(int)
    return {
        name: Uncertain(one.point, jax.tree.map(lambda leaf: leaf[kept], one.draws))
        for name, one in inputs.items()
    }


def _every_month(catch: LengthFrequencies) -> tuple[Months, Floats, list[ResultWarning]]:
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
    warnings = []
    gaps = np.setdiff1d(months, fished)
    if gaps.size:
        text = f"Months with no data are taken to have had no catch: {listing(gaps)}."
        warnings.append(caution("months_without_catch", text))
    return months, counts, warnings


def _checked_lengths(
    catch: LengthFrequencies, Linf: float, recruit_length: float | None, top_length: float | None
) -> tuple[float, float]:
    """The length of recruits and the top length, as given or by default."""
    if top_length is None:
        top_length = min(TOP_SHARE * Linf, float(catch.quantile(1.0)))
    if recruit_length is None:
        recruit_length = float(catch.quantile(RECRUIT_QUANTILE))
    require_positive(
        **{argument("recruit_length"): recruit_length, argument("top_length"): top_length}
    )
    if not recruit_length < top_length < Linf:
        raise InputError(
            f"the length of recruits ({recruit_length:.4g}), the top length ({top_length:.4g}) and "
            f"Linf ({Linf:.4g}) must rise in that order. Correct them."
        )
    return recruit_length, top_length


def _recruitment_table(found: Uncertain, months: Months, age_count: int) -> dict[str, np.ndarray]:
    """A row for each pseudo-cohort that recruits within the months."""
    born = np.arange(1 - age_count, len(months))
    columns = {
        "born": (months[0] + born.astype("timedelta64[M]")).astype(str),
        "incomplete": born + age_count > len(months),
        **with_band("recruits", found.point.recruitment, found.draws.recruitment),
    }
    recruited = np.isfinite(found.point.recruitment)
    return {name: values[recruited] for name, values in columns.items()}


def _recruitment_warnings(incomplete: Booleans) -> list[ResultWarning]:
    return [
        caution(
            "incomplete_cohorts",
            f"{incomplete.sum()} of {len(incomplete)} cohorts are still alive in the last month "
            "(marked incomplete), and the youngest of them depend wholly on the terminal F.",
        ),
        note(
            "recruitment_smoothed",
            "Fish that grow faster or slower than the curve leak into neighbouring cohorts, so "
            "monthly recruitment comes out too smooth.",
        ),
    ]
