"""Growth curves and their inverses.

Every curve has the form ``length = shape(exp(-rate * (tau(t) - tau(t_anchor))))``, where the
growth clock ``tau(t) = t + season(t)`` gains exactly one unit a year. The scores and the
likelihood use only that form, so they serve every curve. Fields may be arrays, which broadcast.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.errors import InputError
from lfbayes.runtime.precision import precise

OLDEST = 3000  # no cohort is followed for longer, whatever K is

type Field = Any  # a number, or a NumPy or JAX array

TURN = 2 * jnp.pi
START = 0.05  # curves that never reach length zero are anchored at this share of Linf
SLOWEST_CLOCK = 1e-3  # caps the slope of age on length where growth halts


@jax.custom_jvp
def _wave(turns: Field) -> Array:
    """``sin(2 pi turns)`` by its series, to rounding error. Unlike ``sin``, it vectorises."""
    x = turns - jnp.round(turns)
    x = TURN * jnp.where(jnp.abs(x) > 0.25, jnp.sign(x) / 2 - x, x)
    total: Field = 0.0
    for order in range(21, 0, -2):
        total = 1 / math.factorial(order) - total * x * x
    return total * x


_wave.defjvps(lambda change, _, turns: TURN * _wave(turns + 0.25) * change)


def _oscillation(curve: Any, t: Field) -> Array:
    return curve.C / TURN * _wave(jnp.asarray(t - curve.ts, dtype=float))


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
    """

    Linf: Field
    K: Field
    t_anchor: Field = 0.0
    C: Field = 0.0
    ts: Field = 0.0

    def season(self, t: Field) -> Array:
        """How far the growth clock is ahead of the calendar."""
        return _oscillation(self, t)

    def rate(self) -> Field:
        """Decay per unit of the growth clock."""
        return self.K

    def shape(self, decay: Field) -> Field:
        """Length, given the decay since ``t_anchor``."""
        return self.Linf * (1 - decay)

    def decay(self, length: Field) -> Field:
        """The inverse of `shape`."""
        return 1 - length / self.Linf


class GeneralizedGrowth(NamedTuple):
    """Pauly's (1981) curve, ``Linf (1 - exp(-K D age)) ** (1 / D)``; otherwise as `Growth`.

    A K fitted with ``D != 1`` cannot be compared with an ordinary K.
    """

    Linf: Field
    K: Field
    t_anchor: Field = 0.0
    C: Field = 0.0
    ts: Field = 0.0
    D: Field = 1.0

    def season(self, t: Field) -> Array:
        return _oscillation(self, t)

    def rate(self) -> Field:
        return self.K * self.D

    def shape(self, decay: Field) -> Field:
        born = decay < 1  # before birth the power is undefined: go on linearly, below zero
        grown = jnp.where(born, 1 - decay, 1) ** (1 / self.D)
        return self.Linf * jnp.where(born, grown, 1 - decay)

    def decay(self, length: Field) -> Field:
        positive = length > 0
        return 1 - jnp.where(positive, jnp.where(positive, length / self.Linf, 1) ** self.D, 0)


class RestingGrowth(NamedTuple):
    """Growth that rests for a fraction ``G`` of each year, centred on the winter point.

    After Pauly, Soriano-Bartz, Moreau & Jarre-Teichmann (1992). ``K`` is per calendar year, so
    it compares with an ordinary K; their K' is ``K / (1 - G)``.
    """

    Linf: Field
    K: Field
    t_anchor: Field = 0.0
    G: Field = 0.0
    ts: Field = 0.0

    def season(self, t: Field) -> Array:
        from_peak = (t - self.ts + 0.5) % 1 - 0.5
        growing = jnp.clip(from_peak / (1 - self.G), -0.5, 0.5)
        return growing + _wave(growing) / TURN - from_peak

    def rate(self) -> Field:
        return self.K

    def shape(self, decay: Field) -> Field:
        return self.Linf * (1 - decay)

    def decay(self, length: Field) -> Field:
        return 1 - length / self.Linf


class RichardsGrowth(NamedTuple):
    """Richards's (1959) curve, ``Linf (1 + v exp(-K (t - ti))) ** (-1 / v)``, for ``v >= 0``.

    ``v = 0`` is the Gompertz curve and ``v = 1`` the logistic. They never reach length zero, so
    ``t_anchor`` is the time at which length is 5% of Linf.
    """

    Linf: Field
    K: Field
    t_anchor: Field = 0.0
    C: Field = 0.0
    ts: Field = 0.0
    v: Field = 0.0

    def season(self, t: Field) -> Array:
        return _oscillation(self, t)

    def rate(self) -> Field:
        return self.K

    def shape(self, decay: Field) -> Field:
        x = self._pull(START) * decay
        small = jnp.abs(self.v * x) < 1e-5
        vx = jnp.where(small, 1, self.v * x)
        return self.Linf * jnp.exp(-x * jnp.where(small, 1 - self.v * x / 2, jnp.log1p(vx) / vx))

    def decay(self, length: Field) -> Field:
        return self._pull(jnp.maximum(length / self.Linf, 1e-12)) / self._pull(START)

    def _pull(self, share: Field) -> Field:
        """``(share ** -v - 1) / v``, also at ``v = 0``."""
        log = -jnp.log(share)
        small = jnp.abs(self.v * log) < 1e-5
        vlog = jnp.where(small, 1, self.v * log)
        return log * jnp.where(small, 1 + self.v * log / 2, jnp.expm1(vlog) / vlog)


type Curve = Growth | GeneralizedGrowth | RestingGrowth | RichardsGrowth


def curve_of(values: Mapping[str, Any]) -> Curve:
    """The curve whose parameters are among ``values``: D, G or v picks the family."""
    families = {"D": GeneralizedGrowth, "G": RestingGrowth, "v": RichardsGrowth}
    family: Any = next((kind for name, kind in families.items() if name in values), Growth)
    return family(**{name: values[name] for name in family._fields if name in values})


def clock(growth: Curve, t: Field) -> Field:
    """The growth clock ``tau`` at time ``t``."""
    return t + growth.season(t)


def length_after(growth: Curve, elapsed: Field) -> Field:
    """Length once the growth clock has run ``elapsed`` since ``t_anchor``."""
    return growth.shape(jnp.exp(-growth.rate() * elapsed))


@precise
def length_at(growth: Curve, t: Field) -> Field:
    """Mean length at time ``t`` (years); negative before a von Bertalanffy curve starts.

    In TropFishR: ``VBGF(param, t=t)``.
    """
    return length_after(growth, clock(growth, t) - clock(growth, growth.t_anchor))


@precise
def relative_age(growth: Curve, length: Field) -> Field:
    """Clock time needed to reach ``length``: the age without seasons.

    Infinite at Linf, and NaN above it or below zero, where gradients are zero.
    """
    valid = (length >= 0) & (length < growth.Linf)
    decay = growth.decay(jnp.where(valid, length, growth.Linf / 2))
    return jnp.where(
        valid, -jnp.log(decay) / growth.rate(), jnp.where(length == growth.Linf, jnp.inf, jnp.nan)
    )


@precise
def time_at(growth: Curve, length: Field) -> Field:
    """The earliest time at which the curve reaches ``length``: the inverse of `length_at`.

    Infinite at Linf, and NaN above it or below zero. In TropFishR: ``VBGF(param, L=length)``,
    which returns a finite age above Linf.
    """
    return unclock(growth, clock(growth, growth.t_anchor) + relative_age(growth, length))


@precise
def anchor_through(growth: Curve, t: Field, length: Field) -> Field:
    """The ``t_anchor`` in [0, 1) that puts a cohort at ``length`` at decimal year ``t``."""
    return unclock(growth, clock(growth, t % 1) - relative_age(growth, length)) % 1


def unclock(growth: Curve, reading: Field) -> Array:
    """The earliest time at which the growth clock shows ``reading``, differentiated implicitly."""
    finite = jnp.isfinite(reading)
    target = jnp.where(finite, reading, 0.0)
    fixed, goal = jax.lax.stop_gradient((growth, target))
    root = _first_crossing(fixed, goal + jnp.zeros_like(clock(fixed, goal)))
    speed = jax.jvp(lambda t: clock(fixed, t), (root,), (jnp.ones_like(root),))[1]
    miss = clock(growth, root) - target
    step = (miss - jax.lax.stop_gradient(miss)) / jnp.maximum(speed, SLOWEST_CLOCK)
    return jnp.where(finite, root - step, reading)


@jax.jit
def _first_crossing(growth: Curve, goal: Array) -> Array:
    # Bisect the clock's running maximum: it rises even if C > 1 makes the clock itself fall back.
    amplitude = jnp.maximum(getattr(growth, "C", 1.0), 1.0)
    crest = growth.ts + jnp.arccos(-1 / amplitude) / TURN
    slack = 4 * jnp.finfo(goal.dtype).eps * (1 + jnp.abs(goal))

    def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = bracket
        middle = (low + high) / 2
        last_crest = crest + jnp.floor(middle - crest)
        reached = jnp.maximum(clock(growth, middle), clock(growth, last_crest)) >= goal - slack
        return jnp.where(reached, low, middle), jnp.where(reached, middle, high)

    return jax.lax.fori_loop(0, 56, halve, (goal - amplitude, goal + amplitude))[1]


@precise
def winter_point(growth: Curve) -> Field:
    """The time of year of slowest growth."""
    return (growth.ts + 0.5) % 1


@precise
def phi_prime(growth: Curve) -> Field:
    """Growth performance, ``log10 K + 2 log10 Linf`` (Pauly & Munro 1984), in the data's unit."""
    return jnp.log10(growth.K) + 2 * jnp.log10(growth.Linf)


@precise
def bertalanffy(growth: Curve) -> Growth:
    """The plain von Bertalanffy curve that takes as long from 25% to 75% of the same Linf."""
    young, old = (relative_age(growth, share * growth.Linf) for share in (0.25, 0.75))
    return Growth(growth.Linf, jnp.log(3.0) / (old - young), *[jnp.zeros_like(young)] * 3)


def check_curves[G: Curve](growth: G, max_age: Field = None) -> tuple[G, Field]:
    """The fields as float64 arrays, refusing values that describe no growth."""
    if not hasattr(growth, "Linf"):
        raise InputError("growth must be a curve, such as Growth(Linf=50, K=0.5) or fit.growth.")
    fields = growth._asdict() | ({} if max_age is None else {"max_age": max_age})
    for name, value in fields.items():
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
    max_age = fields.pop("max_age", None)
    if max_age is None and (np.log(20) / fields["K"] > OLDEST).any():
        raise InputError(
            f"K of {fields['K'].min():g} implies a life of over {OLDEST} years. Raise it."
        )
    return type(growth)(**fields), max_age


def youngest_cohort(growth: Curve, phase: Field) -> tuple[Array, Array]:
    """The age in [0, 1) of the youngest cohort at each time of year, and its curve's decay."""
    age = phase - growth.t_anchor
    age = age - jnp.floor(age)
    elapsed = age + growth.season(phase) - growth.season(growth.t_anchor)
    return age, jnp.exp(-growth.rate() * elapsed)
