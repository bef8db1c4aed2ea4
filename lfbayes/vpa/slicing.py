"""Catch at age by slicing along the growth curve, which conserves the catch."""

from collections.abc import Callable
from functools import cache
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arguments import argument
from lfbayes.arrays import AnyArray
from lfbayes.core.growth import Curve, length_after
from lfbayes.data.catches import ByAge
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, require_choice, require_finite, require_positive
from lfbayes.inference.resampling import resample
from lfbayes.limits import require_count
from lfbayes.parameters.keywords import either_case
from lfbayes.results.draws import Uncertain, growth_draws, propagate, require_frequencies, stream
from lfbayes.results.fit import Fit
from lfbayes.runtime.precision import in_float64
from lfbayes.vpa import kernels_ageing as kernels
from lfbayes.vpa.ageing import (
    AGEING_DRAWS,
    calendar_years,
    part_year_notes,
    plus_group_age,
    time_grown,
)
from lfbayes.vpa.draws import require_room

USUAL_CV = 0.1  # of length at age
LEAST_AGE = 0.01  # in years; keeps the mean length of an unborn cohort, and its sd, above 0
OPEN_TOP = 10  # times the last edge, which stands for no upper limit


@either_case
@in_float64
def slice_ages(
    catch: LengthFrequencies,
    growth: Fit | Curve,
    *,
    method: Literal["deterministic", "probabilistic", "lognormal"] = "deterministic",
    oldest: int | None = None,
    cv: float = USUAL_CV,
    z: float | None = None,
    seed: int = 0,
) -> ByAge:
    """Catch by year and age from the growth curve (Lassen & Medley 2001).

    A dated fish's age is the year less that of its cohort's start. Slicing blurs year classes, so
    prefer a key.

    Parameters
    ----------
    catch
        The catch at length, in fish. Each sample is sliced at its own date, or an undated one at
        mid-year, and they are then added up by calendar year.
    growth
        A curve in the catch's unit of length, or a fit.
    method
        ``"deterministic"`` cuts halfway between cohorts. ``"probabilistic"`` shares each class by
        the chance of each age, with normal lengths at age, and ``"lognormal"`` does so with
        lognormal ones. Under both, the curve gives the mean length.
    oldest
        The age of the plus group, in years; by default that at 85% of Linf.
    cv
        The coefficient of variation of length at age, for those two methods.
    z
        For those two, take the ages' shares as ``exp(-z age)``, with z per year; 0 makes them
        equal. By default each sample's shares are estimated.
    seed
        The same seed gives the same draws.

    Returns
    -------
    ByAge
        Fish caught by year and age, from 0 to the plus group. Its draws carry growth's uncertainty
        and sampling error.

    Examples
    --------
    The curve reaches 31.48 cm at age 1, so the class from 30 to 32 cm is cut there.

    >>> catch = lfbayes.LengthFrequencies(edges=[30, 32, 34], counts=[100, 50])
    >>> lfbayes.vpa.slice_ages(catch, lfbayes.Growth(Linf=80, K=0.5)).values.round(1)
    array([[73.9, 76.1,  0. ,  0. ,  0. ]])
    """
    require_frequencies(catch)
    _check_settings(method, cv, z)
    point, draws = growth_draws(growth)
    if oldest is None:
        oldest = plus_group_age(point)
    require_count(1, oldest=oldest)
    require_room(catch.counts.size, AGEING_DRAWS)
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
    calendar, in_year = calendar_years(catch)
    notes = [
        "Ages were sliced from lengths, which blurs year classes more than any interval here shows."
    ]
    if method == "deterministic" and (cv != USUAL_CV or z is not None):
        notes.append(f"Deterministic slicing uses neither {argument('cv')} nor {argument('z')}.")
    return ByAge(
        values=in_year @ found.point,
        draws=in_year @ found.draws,
        years=calendar,
        ages=np.arange(oldest + 1),
        plus_group=True,
        notes=(*notes, *part_year_notes(catch)),
    )


def _check_settings(method: str, cv: float, z: float | None) -> None:
    methods = ("deterministic", "probabilistic", "lognormal")
    require_choice(argument("method", flag="slicing"), method, methods)
    require_positive(**{argument("cv"): cv})
    if cv >= 1:
        raise InputError(
            f"{argument('cv')} is a share of the mean, so give 0.1 for 10%, not {cv:g}."
        )
    if z is not None:
        require_finite(**{argument("z"): z})
        if z < 0:
            raise InputError(f"{argument('z')} is a mortality, so it must be 0 or more, not {z:g}.")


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
            return counts @ _probabilistic_key(
                growth, edges, elapsed, counts, ages, cv, z, lognormal=method == "lognormal"
            )

        return jax.vmap(slice_sample)(counts, time_grown(growth, times_of_year)[:, None] + ages)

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
    *,
    lognormal: bool,
) -> Array:
    """Share each class by the chance of each age. The unborn take no fish."""
    mean = length_after(growth, jnp.maximum(elapsed, LEAST_AGE))

    def log_given_age(edges: Array) -> Array:
        if lognormal:
            return kernels.log_class_given_lognormal(edges, mean, cv)
        return kernels.log_class_given_age(edges, mean, cv * mean)

    is_born = jnp.greater(elapsed, 0)
    if z is None:
        open_edges = edges.at[0].set(-edges[-1]).at[-1].mul(OPEN_TOP)
        shares = kernels.estimated_shares(
            log_given_age(open_edges), counts, is_born.astype(ages.dtype)
        )
    else:
        shares = is_born * jnp.exp(-z * ages)
    return kernels.probable_key(log_given_age(edges), shares)
