"""Catch at age from catch at length, by a key or by slicing. Each conserves the catch."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax

from lfbayes.arrays import AnyArray, Booleans, Floats, Integers
from lfbayes.core.growth import Curve, clock, length_after, relative_age
from lfbayes.data.ages import ByAge
from lfbayes.data.frequencies import LengthFrequencies, listing
from lfbayes.errors import InputError, require_choice, require_positive, require_whole
from lfbayes.inference.resampling import resample
from lfbayes.results.draws import BLOCK, Uncertain, growth_draws, propagate, stream
from lfbayes.results.fit import Fit
from lfbayes.runtime.precision import in_float64
from lfbayes.vpa import kernels_ageing as kernels

AGEING_DRAWS = BLOCK - 1  # with the central value, one block
LEAST_AGED = 1e-300  # so that a class with no aged fish divides to 0
LOGIT_STEPS = 100  # of Newton's method, each moving a coefficient by at most 1
LOGIT_PRIOR_VARIANCE = 400  # a weak ridge, since ages seldom overlap at the ends
PLUS_GROUP_SHARE = 0.85  # of Linf: the age at this length is the default plus group
YOUNGEST_PLUS_GROUP = 2  # which leaves the two true ages that a VPA needs
LEAST_AGE = 0.01  # in years; keeps the mean length of an unborn cohort, and its sd, above 0
OPEN_TOP = 10  # times the last edge, which stands for no upper limit
HALF_MONTH = 1 / 24  # in years


def apply_key(
    catch: LengthFrequencies,
    lengths: ArrayLike,
    ages: ArrayLike,
    *,
    years: ArrayLike | None = None,
    fill: bool = False,
    seed: int = 0,
) -> ByAge:
    """Catch by year and age through an age-length key.

    Parameters
    ----------
    lengths, ages
        Of the aged fish. They may be stratified by length, but must be random within a class.
    years
        When each was caught, so that every year has its own key.
    fill
        Use a multinomial-logit model in length for classes with a catch but no aged fish.

    Returns
    -------
    ByAge
        Its draws carry the sampling error of the key and of the lengths.
    """
    length = np.asarray(lengths, dtype=float)
    age = np.asarray(ages, dtype=float)
    if length.shape != age.shape or not ((length > 0) & (age >= 0) & (age % 1 == 0)).all():
        raise InputError("every aged fish needs a length above 0 and a whole age of 0 or more.")
    rng = stream(seed, "key")
    age_range = np.arange(age.min(), age.max() + 1)
    calendar, in_year = _calendar_years(catch)
    counts = in_year @ np.concatenate([catch.counts[None], resample(catch, AGEING_DRAWS, rng)])
    length_class, inside = _length_classes(catch, length)

    notes = _part_year_notes(catch)
    if not inside.all():
        notes.append(f"{np.sum(~inside)} aged fish lie outside the catch's classes.")
    if years is None and len(in_year) > 1:
        notes.append(
            "One key served all years. That blurs strong and weak year classes: give each fish's "
            "year."
        )
    at_age = []
    for i in range(len(in_year)):
        if years is None or calendar is None:
            in_key = np.ones(len(age), bool)
            label = ""
        else:
            in_key = np.asarray(years) == calendar[i]
            label = f" in {calendar[i]}"
        counted = in_key & inside
        aged = np.zeros((len(catch.midpoints), len(age_range)))
        np.add.at(aged, (length_class[counted], (age[counted] - age_range[0]).astype(int)), 1)
        # Gamma draws, scaled to sum to 1 in each class, are Dirichlet draws.
        keys = np.concatenate([aged[None], rng.gamma(aged, size=(AGEING_DRAWS, *aged.shape))])
        gaps = (counts[0, i] > 0) & ~aged.any(axis=1)
        if gaps.any():
            unaged = catch.midpoints[gaps]
            notes.append(_filling_note(unaged, label, fill, possible=bool(in_key.any())))
            keys[:, gaps] = _modelled_key(length[in_key], age[in_key], age_range, unaged, rng)
        keys = keys / np.maximum(keys.sum(axis=-1, keepdims=True), LEAST_AGED)
        at_age.append(np.einsum("di,dia->da", counts[:, i], keys))
    stacked = np.stack(at_age, axis=1)
    return ByAge(
        values=stacked[0],
        draws=stacked[1:],
        years=calendar,
        ages=age_range.astype(int),
        notes=tuple(notes),
    )


def _length_classes(catch: LengthFrequencies, length: Floats) -> tuple[Integers, Booleans]:
    """The class of each aged fish, and whether the catch has that class."""
    class_count = len(catch.midpoints)
    length_class = np.searchsorted(catch.edges, length, side="right") - 1
    if catch.plus_group:
        length_class = np.minimum(length_class, class_count - 1)
    return length_class, (length_class >= 0) & (length_class < class_count)


def _filling_note(midpoints: Floats, label: str, allowed: bool, *, possible: bool) -> str:
    """The note that a model fills these classes; an error if it may not, or has no fish to fit."""
    names = listing([f"{midpoint:g}" for midpoint in midpoints])
    if allowed and possible:
        return f"A multinomial model gave the ages of the classes {names}{label}."
    remedy = "Age more fish, or allow --fill." if possible else "Age more fish."
    raise InputError(f"the classes {names} have a catch but no aged fish{label}. {remedy}")


def _modelled_key(
    length: Floats, age: Floats, age_range: Floats, wanted: Floats, rng: np.random.Generator
) -> Annotated[Floats, "1+draws wanted ages"]:
    """Age shares at the ``wanted`` lengths, and draws of them, by a multinomial logit."""

    def design(x: Floats) -> Floats:
        return np.column_stack([np.ones(len(x)), (x - length.mean()) / (length.std() or 1)])

    coefficients, information = _multinomial_logit(design(length), age[:, None] == age_range)
    drawn = rng.multivariate_normal(
        coefficients.ravel(), np.linalg.inv(information), AGEING_DRAWS, method="eigh"
    )
    stacked = np.concatenate([coefficients[None], drawn.reshape(-1, *coefficients.shape)])
    return softmax(design(wanted) @ stacked, axis=-1)


def _multinomial_logit(
    design: Annotated[Floats, "fish terms"], has_age: Annotated[Booleans, "fish ages"]
) -> tuple[Annotated[Floats, "terms ages"], Floats]:
    """The coefficients and their information matrix. Without the ridge they could be infinite."""
    age_count = has_age.shape[1]
    coefficients = np.zeros((design.shape[1], age_count))
    ridge = np.eye(coefficients.size) / LOGIT_PRIOR_VARIANCE
    for _ in range(LOGIT_STEPS):
        shares = softmax(design @ coefficients, axis=1)
        covariance = shares[:, :, None] * (np.eye(age_count) - shares[:, None])
        information = np.einsum("ni,nab,nj->iajb", design, covariance, design, optimize=True)
        information = information.reshape(ridge.shape) + ridge
        grad = design.T @ (has_age - shares) - coefficients / LOGIT_PRIOR_VARIANCE
        step = np.linalg.solve(information, grad.ravel())
        coefficients += step.reshape(coefficients.shape) / max(1, np.abs(step).max())
    return coefficients, information


@in_float64
def slice_ages(
    catch: LengthFrequencies,
    growth: Fit | Curve,
    *,
    method: Literal["deterministic", "probabilistic"] = "deterministic",
    oldest: int | None = None,
    cv: float = 0.1,
    z: float | None = None,
    seed: int = 0,
) -> ByAge:
    """Catch by year and age from the growth curve.

    A dated fish's age is the year less that of its cohort's start. Slicing blurs year classes,
    so prefer a key.

    Parameters
    ----------
    method
        Cut halfway between cohorts, or share each class by the chance of each age.
    oldest
        The age of the plus group; by default that at 85% of Linf.
    cv
        Of length at age, for probabilistic slicing.
    z
        Take the ages' shares as ``exp(-z age)``; 0 makes them equal. By default each sample's
        shares are estimated.

    Returns
    -------
    ByAge
        From age 0 to the plus group. Its draws carry growth's uncertainty and sampling error.
    """
    require_choice("the method", method, ("deterministic", "probabilistic"))
    require_positive(cv=cv)
    point, draws = growth_draws(growth)
    if oldest is None:
        old_age = relative_age(point, PLUS_GROUP_SHARE * point.Linf)
        oldest = max(int(np.ceil(old_age)), YOUNGEST_PLUS_GROUP)
    require_whole(1, oldest=oldest)
    times_of_year = None
    if catch.dates is not None:
        times_of_year = catch.times % 1
        # A cohort keeps its year even in draws that cross New Year.
        point = point._replace(t_anchor=point.t_anchor % 1)
        draws = draws._replace(t_anchor=draws.t_anchor - np.round(draws.t_anchor - point.t_anchor))
    kept = np.linspace(0, len(draws.K) - 1, AGEING_DRAWS).astype(int)
    curves = Uncertain(point, jax.tree.map(lambda field: field[kept], draws))
    counts = Uncertain(catch.counts, resample(catch, AGEING_DRAWS, stream(seed, "slicing")))
    found = propagate(
        _slicer(method),
        (curves, counts),
        catch.edges,
        times_of_year,
        np.arange(oldest + 1.0),
        cv,
        z,
    )
    calendar, in_year = _calendar_years(catch)
    blurring = (
        "Ages were sliced from lengths, which blurs year classes more than any interval here shows."
    )
    return ByAge(
        values=in_year @ found.point,
        draws=in_year @ found.draws,
        years=calendar,
        ages=np.arange(oldest + 1),
        plus_group=True,
        notes=(blurring, *_part_year_notes(catch)),
    )


@cache
def _slicer(method: str) -> Callable[..., Array]:
    """One draw's catch by sample and age. It is cached so that each method compiles once."""

    def slice_draw(
        draw: tuple[Curve, Array],
        edges: Array,
        times_of_year: Array | None,
        ages: Array,
        cv: Array,
        z: Array | None,
    ) -> Array:
        growth, counts = draw

        def slice_sample(counts: Array, elapsed: AnyArray) -> Array:
            if method == "deterministic":
                return counts @ _deterministic_key(growth, edges, elapsed)
            return counts @ _probabilistic_key(growth, edges, elapsed, counts, ages, cv, z)

        if times_of_year is None:  # mid-year stands for an undated catch
            return slice_sample(counts[0], ages + 0.5 - growth.t_anchor)[None]
        since_anchor = clock(growth, times_of_year[:, None]) - clock(growth, growth.t_anchor)
        return jax.vmap(slice_sample)(counts, since_anchor + ages)

    return slice_draw


def _deterministic_key(growth: Curve, edges: Array, elapsed: AnyArray) -> Array:
    """Cut halfway between cohorts, which have grown for ``elapsed``. The unborn take no fish."""
    limits = jnp.where(elapsed > 0, length_after(growth, elapsed + 0.5), 0)
    return kernels.sliced_key(edges, limits[:-1])


def _probabilistic_key(
    growth: Curve,
    edges: Array,
    elapsed: AnyArray,
    counts: Array,
    ages: Array,
    cv: Array,
    z: Array | None,
) -> Array:
    """Share each class by the chance of each age. The unborn take no fish."""
    mean = length_after(growth, jnp.maximum(elapsed, LEAST_AGE))
    sd = cv * mean
    is_born = jnp.greater(elapsed, 0)
    if z is None:
        open_edges = edges.at[0].set(-edges[-1]).at[-1].mul(OPEN_TOP)
        given_age = kernels.log_class_given_age(open_edges, mean, sd)
        shares = kernels.estimated_shares(given_age, counts, is_born.astype(ages.dtype))
    else:
        shares = is_born * jnp.exp(-z * ages)
    return kernels.probable_key(kernels.log_class_given_age(edges, mean, sd), shares)


def _part_year_notes(catch: LengthFrequencies) -> list[str]:
    """A note if the catches begin late in their first year, or end early in their last."""
    if catch.dates is None or len(catch.dates) < 2:
        return []
    first, last = catch.times[[0, -1]]
    usual_gap = np.median(np.diff(catch.times)) + HALF_MONTH
    since_new_year = first % 1
    until_new_year = -last % 1
    part_years = set()
    if since_new_year > usual_gap:
        part_years.add(int(first))
    if until_new_year > usual_gap:
        part_years.add(int(last))
    return [
        f"The catches cover only part of {year}. If fishing went on, that year's are too low."
        for year in sorted(part_years)
    ]


def _calendar_years(
    catch: LengthFrequencies,
) -> tuple[NDArray[np.int64] | None, Annotated[Floats, "years samples"]]:
    """The calendar years, and a matrix that adds samples up by them."""
    if catch.dates is None:
        return None, np.ones((1, 1))
    year_of_sample = catch.times.astype(int)
    years = np.unique(year_of_sample)
    return years, (years[:, None] == year_of_sample).astype(float)
