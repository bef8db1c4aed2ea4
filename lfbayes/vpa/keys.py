"""Catch at age through an age-length key, which conserves the catch."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from lfbayes.arguments import argument
from lfbayes.arrays import Booleans, Floats, Integers
from lfbayes.data.catches import ByAge, numeric
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, listing
from lfbayes.inference.resampling import resample
from lfbayes.limits import MOST
from lfbayes.parameters.keywords import require_flag
from lfbayes.results.draws import require_frequencies, stream
from lfbayes.vpa.ageing import AGEING_DRAWS, calendar_years, part_year_notes

LEAST_AGED = 1e-300  # so that a class with no aged fish divides to 0
LOGIT_STEPS = 100  # of Newton's method, each moving a coefficient by at most 1
LOGIT_PRIOR_VARIANCE = 400  # a weak ridge, since ages seldom overlap at the ends


def apply_key(
    catch: LengthFrequencies,
    lengths: ArrayLike,
    ages: ArrayLike,
    *,
    years: ArrayLike | None = None,
    fill: bool = False,
    seed: int = 0,
) -> ByAge:
    """Catch by year and age through an age-length key (Lassen & Medley 2001).

    Parameters
    ----------
    catch
        The catch at length, in fish. It is added up by calendar year.
    lengths, ages
        Of the aged fish, in the catch's unit and in whole years. They may be stratified by length,
        but must be random within a class.
    years
        When each was caught, so that every year has its own key.
    fill
        Use a multinomial-logit model in length for classes with a catch but no aged fish.
    seed
        The same seed gives the same draws.

    Returns
    -------
    ByAge
        Fish caught by year and age. Its draws carry the sampling error of the key and of the
        lengths.

    Examples
    --------
    >>> catch = lfbayes.LengthFrequencies(edges=[10, 20, 30], counts=[800, 200])
    >>> lengths = [12, 14, 15, 18, 22, 27]
    >>> lfbayes.vpa.apply_key(catch, lengths, [1, 1, 1, 2, 2, 3]).values
    array([[600., 300., 100.]])
    """
    require_flag(fill=fill)
    require_frequencies(catch)
    length, age = _checked_fish(lengths, ages)
    year = None if years is None else numeric(argument("years"), years).ravel()
    if year is not None and year.shape != age.shape:
        raise InputError(f"{argument('years')} must have one value for every aged fish.")
    rng = stream(seed, "key")
    age_range = np.arange(age.min(), age.max() + 1)
    calendar, in_year = calendar_years(catch)
    counts = in_year @ np.concatenate([catch.counts[None], resample(catch, AGEING_DRAWS, rng)])
    length_class, inside = _length_classes(catch, length)

    notes = part_year_notes(catch)
    if not inside.all():
        notes.append(f"{np.sum(~inside)} aged fish lie outside the catch's classes.")
    if year is not None and calendar is None and np.ptp(year):
        notes.append("The catch has no dates, so the aged fish of all years formed one key.")
    if year is None and len(in_year) > 1:
        notes.append(
            "One key served all years. That blurs strong and weak year classes: give each fish's "
            "year."
        )
    at_age = []
    for i in range(len(in_year)):
        if year is None or calendar is None:
            in_key = np.ones(len(age), bool)
            label = ""
        else:
            in_key = year == calendar[i]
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


def _checked_fish(lengths: ArrayLike, ages: ArrayLike) -> tuple[Floats, Floats]:
    length = numeric("the aged fish's lengths", lengths).ravel()
    age = numeric("the ages", ages).ravel()
    possible_ages = np.arange(MOST["oldest"] + 1)
    if not (
        0 < length.size == age.size and (length > 0).all() and np.isin(age, possible_ages).all()
    ):
        raise InputError(
            f"every aged fish needs a length above 0 and a whole age from 0 to {MOST['oldest']}."
        )
    return length, age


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
    remedy = f"Age more fish, or give {argument('fill', True)}." if possible else "Age more fish."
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
    same_age = np.tile(np.eye(age_count), (design.shape[1], design.shape[1]))
    for _ in range(LOGIT_STEPS):
        shares = softmax(design @ coefficients, axis=1)
        weighted = (design[:, :, None] * shares[:, None]).reshape(len(design), -1)
        within_age = (design.T @ weighted).repeat(age_count, axis=0) * same_age
        information = within_age - weighted.T @ weighted + ridge
        grad = design.T @ (has_age - shares) - coefficients / LOGIT_PRIOR_VARIANCE
        step = np.linalg.solve(information, grad.ravel())
        coefficients += step.reshape(coefficients.shape) / max(1, np.abs(step).max())
    return coefficients, information
