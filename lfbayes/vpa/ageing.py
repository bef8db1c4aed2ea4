"""Catch at age from catch at length, by a key or by slicing. Each conserves the catch."""

from functools import cache
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from lfbayes.core.growth import Curve, clock, length_after, relative_age
from lfbayes.data.ages import ByAge
from lfbayes.data.frequencies import LengthFrequencies, listing
from lfbayes.errors import InputError, require_choice, require_positive, require_whole
from lfbayes.inference.resampling import resample
from lfbayes.results.draws import BLOCK, Uncertain, growth_draws, propagate, stream
from lfbayes.results.fit import Fit
from lfbayes.runtime.precision import in_float64
from lfbayes.vpa import kernels_ageing as core

DRAWS = BLOCK - 1


def apply_key(
    catch: LengthFrequencies,
    lengths: ArrayLike,
    ages: ArrayLike,
    *,
    years: ArrayLike | None = None,
    fill: bool = False,
    seed: int = 0,
) -> ByAge:
    """Catch by year and age through an age-length key, with the key's sampling error as draws.

    Parameters
    ----------
    lengths, ages
        Of the aged fish. They may be stratified by length, but must be random within a class.
    years
        When each was caught, so that every year has its own key.
    fill
        Use a multinomial-logit model in length for classes with a catch but no aged fish.
    """
    length, age = np.asarray(lengths, dtype=float), np.asarray(ages, dtype=float)
    if length.shape != age.shape or not ((length > 0) & (age >= 0) & (age % 1 == 0)).all():
        raise InputError("every aged fish needs a length above 0 and a whole age of 0 or more.")
    rng, notes, span = stream(seed, "key"), [], np.arange(age.min(), age.max() + 1)
    calendar, member = _years(catch)
    notes += _part_years(catch)
    counts = member @ np.concatenate([catch.counts[None], resample(catch, DRAWS, rng)])
    place = np.searchsorted(catch.edges, length, side="right") - 1
    place = np.minimum(place, len(catch.midpoints) - 1) if catch.plus_group else place
    if (outside := (place < 0) | (place >= len(catch.midpoints))).any():
        notes.append(f"{outside.sum()} aged fish lie outside the catch's classes.")
    if years is None and len(member) > 1:
        notes.append(
            "One key served all years. That blurs strong and weak year classes: give each fish's "
            "year."
        )
    found = []
    for i in range(len(member)):
        own = (
            np.ones(len(age), bool)
            if years is None or calendar is None
            else np.asarray(years) == calendar[i]
        )
        label = "" if years is None or calendar is None else f" in {calendar[i]}"
        aged = np.zeros((len(catch.midpoints), len(span)))
        np.add.at(aged, (place[own & ~outside], (age[own & ~outside] - span[0]).astype(int)), 1)
        keys = np.concatenate([aged[None], rng.gamma(aged, size=(DRAWS, *aged.shape))])
        if (gaps := (counts[0, i] > 0) & ~aged.any(axis=1)).any():
            names = listing([f"{mid:g}" for mid in catch.midpoints[gaps]])
            if not fill or not own.any():
                raise InputError(
                    f"the classes {names} have a catch but no aged fish{label}. Age more fish"
                    + (", or allow --fill." if own.any() else ".")
                )
            keys[:, gaps] = _modelled(length[own], age[own], span, catch.midpoints[gaps], rng)
            notes.append(f"A multinomial model gave the ages of the classes {names}{label}.")
        found.append(
            np.einsum(
                "di,dia->da",
                counts[:, i],
                keys / np.maximum(keys.sum(axis=-1, keepdims=True), 1e-300),
            )
        )
    stacked = np.stack(found, axis=1)
    return ByAge(
        values=stacked[0],
        draws=stacked[1:],
        years=calendar,
        ages=span.astype(int),
        notes=tuple(notes),
    )


def _modelled(length: Any, age: Any, span: Any, wanted: Any, rng: np.random.Generator) -> Any:
    """Age shares at ``wanted`` lengths, and draws of them, by a multinomial logit.

    Ages seldom overlap at the ends, where the plain estimate is infinite, so a weak ridge holds it.
    """
    design, at = (
        np.column_stack([np.ones(len(x)), (x - length.mean()) / (length.std() or 1)])
        for x in (length, wanted)
    )
    seen, coefficients = age[:, None] == span, np.zeros((2, len(span)))
    for _ in range(100):
        shares = softmax(design @ coefficients, axis=1)
        spread = shares[:, :, None] * (np.eye(len(span)) - shares[:, None])
        information = (
            np.einsum("ni,nab,nj->iajb", design, spread, design, optimize=True).reshape(
                coefficients.size, -1
            )
            + np.eye(coefficients.size) / 400
        )
        move = np.linalg.solve(
            information, (design.T @ (seen - shares) - coefficients / 400).ravel()
        )
        coefficients += move.reshape(2, -1) / max(1, np.abs(move).max())
    drawn = rng.multivariate_normal(
        coefficients.ravel(), np.linalg.inv(information), DRAWS, method="eigh"
    )
    return softmax(at @ np.concatenate([coefficients[None], drawn.reshape(DRAWS, 2, -1)]), axis=-1)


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
    """Catch by year and age from the growth curve, with growth's and sampling error as draws.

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
    """
    require_choice("the method", method, ("deterministic", "probabilistic"))
    require_positive(cv=cv)
    point, draws = growth_draws(growth)
    oldest = (
        max(int(np.ceil(relative_age(point, 0.85 * point.Linf))), 2) if oldest is None else oldest
    )
    require_whole(1, oldest=oldest)
    chosen = np.linspace(0, len(draws.K) - 1, DRAWS).astype(int)
    if catch.dates is not None:  # a cohort keeps its year even in draws that cross New Year
        point = point._replace(t_anchor=point.t_anchor % 1)
        draws = draws._replace(t_anchor=draws.t_anchor - np.round(draws.t_anchor - point.t_anchor))
    curve = Uncertain(point, type(draws)(*(field[chosen] for field in draws)))
    counts = Uncertain(catch.counts, resample(catch, DRAWS, stream(seed, "slicing")))
    calendar, member = _years(catch)
    fixed = (
        catch.edges,
        None if catch.dates is None else catch.times % 1,
        np.arange(oldest + 1.0),
        cv,
        z,
    )
    found = propagate(_slicer(method), (curve, counts), *fixed)
    said = (
        "Ages were sliced from lengths, which blurs year classes more than any interval here shows."
    )
    return ByAge(
        values=member @ found.point,
        draws=member @ found.draws,
        years=calendar,
        ages=np.arange(oldest + 1),
        plus_group=True,
        notes=(said, *_part_years(catch)),
    )


@cache
def _slicer(method: str) -> Any:
    def kernel(inputs: Any, edges: Any, phases: Any, ages: Any, cv: Any, z: Any) -> Any:
        growth, counts = inputs

        def sample(counts: Any, grown: Any) -> Any:
            # Mid-year stands for an undated catch. A cohort not yet born takes no fish.
            if method == "deterministic":
                return counts @ core.sliced_key(
                    edges, jnp.where(grown > 0, length_after(growth, grown + 0.5), 0)[:-1]
                )
            mean = length_after(growth, jnp.maximum(grown, 0.01))
            given_age = core.log_class_given_age(edges, mean, cv * mean)
            shares = (grown > 0) * jnp.exp(-(0.0 if z is None else z) * ages)
            if z is None:
                opened = core.log_class_given_age(
                    edges.at[0].set(-edges[-1]).at[-1].mul(10), mean, cv * mean
                )
                shares = core.estimated_shares(opened, counts, shares)
            return counts @ core.probable_key(given_age, shares)

        if phases is None:
            return sample(counts[0], ages + 0.5 - growth.t_anchor)[None]
        start = clock(growth, phases[:, None]) - clock(growth, growth.t_anchor)
        return jax.vmap(sample)(counts, start + ages)

    return kernel


def _part_years(catch: LengthFrequencies) -> list[str]:
    """A caution if the catches begin late in their first year, or end early in their last."""
    if catch.dates is None or len(catch.dates) < 2:
        return []
    first, last = catch.times[[0, -1]]
    slack = np.median(np.diff(catch.times)) + 1 / 24
    short = {int(time) for time, gap in ((first, first % 1), (last, -last % 1)) if gap > slack}
    return [
        f"The catches cover only part of {year}. If fishing went on, that year's are too low."
        for year in sorted(short)
    ]


def _years(catch: LengthFrequencies) -> tuple[Any, Any]:
    """The calendar years, and a matrix that adds samples up by them."""
    if catch.dates is None:
        return None, np.ones((1, 1))
    years = catch.times.astype(int)
    return np.unique(years), (np.unique(years)[:, None] == years).astype(float)
