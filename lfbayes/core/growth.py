"""Growth curves and their inverses.

Every curve has the form ``length = shape(exp(-rate * (tau(t) - tau(t_anchor))))``, where the
growth clock ``tau(t) = t + season(t)`` gains exactly one unit a year. The scores and the
likelihood use only that form, so they serve every curve. Fields may be arrays, which broadcast.
Plain numbers and NumPy arrays are computed in NumPy, so that nothing is compiled for them.
"""

import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Protocol, Self, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Floats, Numbers, Values, namespace
from lfbayes.core.roots import bisect, implicit_root
from lfbayes.errors import InputError
from lfbayes.runtime.precision import is_traced, kept, precise

TURN = 2 * jnp.pi
START = 0.05  # curves that never reach length zero are anchored at this share of Linf
SLOWEST_CLOCK = 1e-3  # caps the slope of age on length where growth halts
OLDEST = 3000  # years; no cohort is followed for longer, whatever K is
LIFE_IN_DECAYS = math.log(20)  # rate times age at 95% of Linf, the usual end of a cohort's life
FLOAT64_HALVINGS = 56  # narrow a bracket of a few years to rounding error
NEAR_GOMPERTZ = 1e-5  # below this, Richards's ratios of nearly zero are taken from their series


@runtime_checkable
class Curve(Protocol):
    """What all of lfbayes asks of a growth curve: a NamedTuple with these fields and methods.

    Any further fields are the curve's own. ``parameters/curves.py`` gives it a name and priors.
    """

    @property
    def Linf(self) -> Numbers: ...
    @property
    def K(self) -> Numbers: ...
    @property
    def t_anchor(self) -> Numbers: ...
    @property
    def ts(self) -> Numbers: ...

    def season(self, t: Numbers) -> Values:
        """How far the growth clock is ahead of the calendar. It repeats every year."""

    def rate(self) -> Numbers:
        """Decay per unit of the growth clock."""

    def shape(self, decay: Numbers) -> Numbers:
        """Length, given the decay since ``t_anchor``: 1 at that time, and 0 at Linf."""

    def decay(self, length: Numbers) -> Numbers:
        """The inverse of `shape`."""

    def __iter__(self) -> Iterator[Numbers]: ...
    def _asdict(self) -> dict[str, Any]: ...
    def _replace(self, *args: Any, **fields: Any) -> Self: ...


def gap_in_year(time: Values, other: Values) -> Values:
    """``time - other`` in years, the short way round the year: from -0.5 to 0.5."""
    return (time - other + 0.5) % 1 - 0.5


def mean_time_of_year(times: Floats) -> Values:
    """The circular mean along the first axis, from -0.5 to 0.5."""
    return np.angle(np.exp(1j * TURN * times).mean(axis=0)) / TURN


def _sine_of_turns(turns: Numbers) -> Numbers:
    return np.sin(TURN * turns) if namespace(turns) is np else _sine_series(1.0 * turns)


@jax.custom_jvp
def _sine_series(turns: Numbers) -> Array:
    """``sin(2 pi turns)`` by its series, to rounding error. Unlike ``sin``, it vectorises."""
    x = turns - jnp.round(turns)
    x = TURN * jnp.where(jnp.abs(x) > 0.25, jnp.sign(x) / 2 - x, x)
    total: Numbers = 0.0
    for order in range(21, 0, -2):
        total = 1 / math.factorial(order) - total * x * x
    return kept(jnp.asarray(total * x))


_sine_series.defjvps(lambda change, _, turns: TURN * _sine_series(turns + 0.25) * change)


def oscillation(C: Numbers, ts: Numbers, t: Numbers) -> Values:
    """Somers's (1988) seasonal term, ``C sin(2 pi (t - ts)) / (2 pi)``."""
    return C / TURN * _sine_of_turns(t - ts)


class Growth(NamedTuple):
    """The von Bertalanffy curve, seasonal after Somers (1988) when ``C > 0``.

    Attributes
    ----------
    Linf
        Asymptotic length, in the data's unit.
    K
        Growth coefficient, per year.
    t_anchor
        Time at which length is zero. In length frequencies this is a time of year, not t0.
    C
        Seasonal amplitude; at 1, growth halts once a year.
    ts
        Time of fastest growth, as a fraction of the year.

    Examples
    --------
    >>> growth = lfbayes.Growth(Linf=80, K=0.5, t_anchor=-0.1)
    >>> round(float(lfbayes.length_at(growth, 1.0)), 1)
    33.8
    """

    Linf: Numbers
    K: Numbers
    t_anchor: Numbers = 0.0
    C: Numbers = 0.0
    ts: Numbers = 0.0

    def season(self, t: Numbers) -> Values:
        """How far the growth clock is ahead of the calendar."""
        return oscillation(self.C, self.ts, t)

    def rate(self) -> Numbers:
        """Decay per unit of the growth clock."""
        return self.K

    def shape(self, decay: Numbers) -> Numbers:
        """Length, given the decay since ``t_anchor``."""
        return self.Linf * (1 - decay)

    def decay(self, length: Numbers) -> Numbers:
        """The inverse of `shape`."""
        return 1 - length / self.Linf


class GeneralizedGrowth(NamedTuple):
    """Pauly's (1981) curve, ``Linf (1 - exp(-K D age)) ** (1 / D)``; otherwise as `Growth`.

    A K fitted with ``D != 1`` cannot be compared with an ordinary K.

    Attributes
    ----------
    Linf
        Asymptotic length, in the data's unit.
    K
        Growth coefficient, per year.
    t_anchor
        Time at which length is zero, in years.
    C
        Seasonal amplitude; at 1, growth halts once a year.
    ts
        Time of fastest growth, as a fraction of the year.
    D
        The exponent, above 0 and usually at most 1. `d_from_weight` predicts it.
    """

    Linf: Numbers
    K: Numbers
    t_anchor: Numbers = 0.0
    C: Numbers = 0.0
    ts: Numbers = 0.0
    D: Numbers = 1.0

    def season(self, t: Numbers) -> Values:
        return oscillation(self.C, self.ts, t)

    def rate(self) -> Numbers:
        return self.K * self.D

    def shape(self, decay: Numbers) -> Numbers:
        xp = namespace(self, decay)
        born = decay < 1  # before birth the power is undefined: go on linearly, below zero
        grown = xp.where(born, 1 - decay, 1) ** (1 / self.D)
        return self.Linf * xp.where(born, grown, 1 - decay)

    def decay(self, length: Numbers) -> Numbers:
        xp = namespace(self, length)
        positive = length > 0
        return 1 - xp.where(positive, xp.where(positive, length / self.Linf, 1) ** self.D, 0)


class RestingGrowth(NamedTuple):
    """Growth that rests for a fraction ``G`` of each year, centred on the winter point.

    After Pauly, Soriano-Bartz, Moreau & Jarre-Teichmann (1992). ``K`` is per calendar year, so
    it compares with an ordinary K; their K' is ``K / (1 - G)``.

    Attributes
    ----------
    Linf
        Asymptotic length, in the data's unit.
    K
        Growth coefficient, per year.
    t_anchor
        Time at which length is zero, in years.
    G
        The part of the year without growth, from 0 to below 1.
    ts
        Time of fastest growth, as a fraction of the year.
    """

    Linf: Numbers
    K: Numbers
    t_anchor: Numbers = 0.0
    G: Numbers = 0.0
    ts: Numbers = 0.0

    def season(self, t: Numbers) -> Values:
        from_peak = gap_in_year(t, self.ts)
        growing = namespace(self, t).clip(from_peak / (1 - self.G), -0.5, 0.5)
        return growing + _sine_of_turns(growing) / TURN - from_peak

    def rate(self) -> Numbers:
        return self.K

    def shape(self, decay: Numbers) -> Numbers:
        return self.Linf * (1 - decay)

    def decay(self, length: Numbers) -> Numbers:
        return 1 - length / self.Linf


class RichardsGrowth(NamedTuple):
    """Richards's (1959) curve, ``Linf (1 + v exp(-K (t - ti))) ** (-1 / v)``, for ``v >= 0``.

    ``v = 0`` is the Gompertz curve and ``v = 1`` the logistic. They never reach length zero, so
    ``t_anchor`` is the time at which length is 5% of Linf.

    Attributes
    ----------
    Linf
        Asymptotic length, in the data's unit.
    K
        Growth coefficient, per year.
    t_anchor
        Time at which length is 5% of Linf, in years.
    C
        Seasonal amplitude; at 1, growth halts once a year.
    ts
        Time of fastest growth, as a fraction of the year.
    v
        The shape: the higher, the later the fastest growth.
    """

    Linf: Numbers
    K: Numbers
    t_anchor: Numbers = 0.0
    C: Numbers = 0.0
    ts: Numbers = 0.0
    v: Numbers = 0.0

    def season(self, t: Numbers) -> Values:
        return oscillation(self.C, self.ts, t)

    def rate(self) -> Numbers:
        return self.K

    def shape(self, decay: Numbers) -> Numbers:
        xp = namespace(self, decay)
        x = self._box_cox(START) * decay
        small = xp.abs(self.v * x) < NEAR_GOMPERTZ
        vx = xp.where(small, 1, self.v * x)
        return self.Linf * xp.exp(-x * xp.where(small, 1 - self.v * x / 2, xp.log1p(vx) / vx))

    def decay(self, length: Numbers) -> Numbers:
        share = namespace(self, length).maximum(length / self.Linf, 1e-12)
        return self._box_cox(share) / self._box_cox(START)

    def _box_cox(self, share: Numbers) -> Numbers:
        """``(share ** -v - 1) / v``, also at ``v = 0``."""
        xp = namespace(self, share)
        log = -xp.log(share)
        small = xp.abs(self.v * log) < NEAR_GOMPERTZ
        vlog = xp.where(small, 1, self.v * log)
        return log * xp.where(small, 1 + self.v * log / 2, xp.expm1(vlog) / vlog)


def clock(growth: Curve, t: Numbers) -> Numbers:
    """The growth clock ``tau`` at time ``t``."""
    return t + growth.season(t)


@np.errstate(all="ignore")
def length_after(growth: Curve, elapsed: Numbers) -> Numbers:
    """Length once the growth clock has run ``elapsed`` since ``t_anchor``."""
    exponent = -growth.rate() * elapsed
    return growth.shape(namespace(exponent).exp(exponent))


@precise
def length_at(growth: Curve, t: Numbers) -> Numbers:
    """Mean length at time ``t`` (years); negative before a von Bertalanffy curve starts.

    In TropFishR: ``VBGF(param, t=t)``.

    Parameters
    ----------
    growth
        A curve, whose fields may be arrays.
    t
        Time in years, on the scale of ``t_anchor``: an age if that is t0.

    Returns
    -------
    float or array
        Length in the unit of Linf, with the shape to which ``t`` and the fields broadcast.
    """
    return length_after(growth, clock(growth, t) - clock(growth, growth.t_anchor))


@precise
def relative_age(growth: Curve, length: Numbers) -> Numbers:
    """Clock time needed to reach ``length``: the age without seasons.

    Infinite at Linf, and NaN above it or below zero, where gradients are zero.
    """
    xp = namespace(growth, length)
    valid = (length >= 0) & (length < growth.Linf)
    decay = growth.decay(xp.where(valid, length, growth.Linf / 2))
    return xp.where(
        valid, -xp.log(decay) / growth.rate(), xp.where(length == growth.Linf, xp.inf, xp.nan)
    )


@precise
def time_at(growth: Curve, length: Numbers) -> Numbers:
    """The earliest time at which the curve reaches ``length``: the inverse of `length_at`.

    Infinite at Linf, and NaN above it or below zero. In TropFishR: ``VBGF(param, L=length)``,
    which returns a finite age above Linf.

    Parameters
    ----------
    growth
        A curve, whose fields may be arrays.
    length
        In the unit of Linf: a number or an array.

    Returns
    -------
    float or array
        Time in years, on the scale of ``t_anchor``.
    """
    return time_on_clock(growth, clock(growth, growth.t_anchor) + relative_age(growth, length))


@precise
def anchor_through(growth: Curve, t: Numbers, length: Numbers) -> Numbers:
    """The ``t_anchor`` in [0, 1) that puts a cohort at ``length`` at decimal year ``t``."""
    return time_on_clock(growth, clock(growth, t % 1) - relative_age(growth, length)) % 1


def time_on_clock(growth: Curve, reading: Numbers) -> Array:
    """The earliest time at which the growth clock shows ``reading``: the inverse of `clock`."""
    finite = jnp.isfinite(reading)
    target = jnp.where(finite, reading, 0.0)
    fixed, goal = jax.lax.stop_gradient((growth, target))
    root = implicit_root(
        lambda t: jnp.asarray(clock(growth, t) - target),
        _first_crossing(fixed, goal + jnp.zeros_like(clock(fixed, goal))),
        safe_slope=lambda speed: jnp.maximum(speed, SLOWEST_CLOCK),
    )
    return jnp.where(finite, root, reading)


@jax.jit
def _first_crossing(growth: Curve, goal: Array) -> Array:
    # Bisect the clock's running maximum: it rises even if C > 1 makes the clock itself fall back.
    amplitude = jnp.maximum(getattr(growth, "C", 1.0), 1.0)
    crest = growth.ts + jnp.arccos(-1 / amplitude) / TURN
    slack = 4 * jnp.finfo(goal.dtype).eps * (1 + jnp.abs(goal))

    def too_early(t: Array) -> Array:
        last_crest = crest + jnp.floor(t - crest)
        return ~(jnp.maximum(clock(growth, t), clock(growth, last_crest)) >= goal - slack)

    _, reached = bisect(too_early, goal - amplitude, goal + amplitude, FLOAT64_HALVINGS)
    return reached


@precise
def winter_point(growth: Curve) -> Numbers:
    """The time of year of slowest growth, which FiSAT uses in place of ts.

    Parameters
    ----------
    growth
        A curve, whose fields may be arrays.

    Returns
    -------
    float or array
        ``ts + 0.5``, as a fraction of the year. It means nothing if C is 0.
    """
    return (growth.ts + 0.5) % 1


@precise
def phi_prime(growth: Curve) -> Numbers:
    """Growth performance, ``log10 K + 2 log10 Linf`` (Pauly & Munro 1984).

    Parameters
    ----------
    growth
        A curve, whose fields may be arrays.

    Returns
    -------
    float or array
        phi'. Published values are for Linf in cm; with mm it is 2 higher.
    """
    xp = namespace(growth)
    return xp.log10(growth.K) + 2 * xp.log10(growth.Linf)


@precise
def bertalanffy(growth: Curve) -> Growth:
    """The plain von Bertalanffy curve that takes as long from 25% to 75% of the same Linf."""
    xp = namespace(growth)
    young = relative_age(growth, 0.25 * growth.Linf)
    old = relative_age(growth, 0.75 * growth.Linf)
    zero = xp.zeros_like(young)
    return Growth(growth.Linf, K=math.log(3) / (old - young), t_anchor=zero, C=zero, ts=zero)


def check_curves[G: Curve](growth: G, max_age: Numbers | None = None) -> tuple[G, Floats | None]:
    """The fields as float64 arrays, refusing values that describe no growth."""
    if not hasattr(growth, "Linf"):
        raise InputError("growth must be a curve, such as Growth(Linf=50, K=0.5) or fit.growth.")
    if is_traced(growth):
        raise InputError("JAX cannot trace this function. Build on lfbayes.pieces in its place.")
    given = growth._asdict() | ({} if max_age is None else {"max_age": max_age})
    fields: dict[str, Floats] = {}
    for name, value in given.items():
        try:
            fields[name] = array = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a number or an array, not {value!r}.") from None
        positive = name in ("Linf", "K", "D", "max_age")
        bad = ~np.isfinite(array) | (positive & (array <= 0))
        if bad.any():
            need = "a number above 0" if positive else "a finite number"
            raise InputError(f"{name} must be {need}, not {array[bad].flat[0]:g}.")
    try:
        np.broadcast_shapes(*(array.shape for array in fields.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in fields.items())
        raise InputError(f"the shapes do not broadcast: {shapes}.") from None
    oldest = fields.pop("max_age", None)
    if oldest is None and (LIFE_IN_DECAYS / fields["K"] > OLDEST).any():
        raise InputError(
            f"K of {fields['K'].min():g} implies a life of over {OLDEST} years. Raise it."
        )
    return type(growth)(**fields), oldest


def youngest_cohort(growth: Curve, phase: Numbers) -> tuple[Values, Values]:
    """The age in [0, 1) of the youngest cohort at each time of year, and its curve's decay."""
    since = phase - growth.t_anchor
    age = since - namespace(since).floor(since)
    exponent = -growth.rate() * (age + growth.season(phase) - growth.season(growth.t_anchor))
    return age, namespace(exponent).exp(exponent)


def length_if_born(growth: Curve, born: Numbers, t: Numbers) -> Numbers:
    """Length at ``t`` of a fish whose curve starts at ``born``; 0 before that."""
    elapsed = clock(growth, t) - clock(growth, born)
    return length_after(growth, namespace(elapsed).maximum(elapsed, 0))


def fish_below(
    edges: AnyArray, counts: Annotated[AnyArray, "samples classes"], lengths: Numbers
) -> Array:
    """For each sample (row), the fish shorter than each of that row's ``lengths``.

    Fish are taken as evenly spread in a class.
    """
    running = jnp.pad(jnp.cumsum(counts, axis=1), ((0, 0), (1, 0)))
    return jax.vmap(jnp.interp, in_axes=(0, None, 0))(lengths, edges, running)


def with_phi_prime(growth: Curve) -> dict[str, Any]:
    """A curve's parameters and its phi', by name: numbers, or arrays of draws."""
    return growth._asdict() | {"phi_prime": phi_prime(growth)}
