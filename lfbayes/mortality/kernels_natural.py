"""Empirical formulas for M. Lengths are in cm, weights in g, ages in years, temperature in C."""

import math
from collections.abc import Callable
from inspect import signature
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lfbayes.arrays import Numbers, namespace
from lfbayes.core.growth import Curve, bertalanffy
from lfbayes.errors import InputError, require_choice, require_keywords

# A formula's error and bias are the root mean square and the mean of ln(direct estimate /
# prediction) over the 215 to 227 species of Then, Hoenig, Hall & Hewitt's (2015) database that have
# its inputs. Formulas whose inputs are not in it are given the error of Pauly's.
UNMEASURED_ERROR = 0.89

ADULT_LENGTH = 2 / 3  # of Linf; where M falls with length, it is stated for a fish this long
PAULY_SCHOOLING = 0.8  # Pauly's formulas are lowered by this factor for fish that school


class Formula(NamedTuple):
    """A predictor of M. The arguments of ``predict`` name its inputs."""

    source: str
    predict: Callable[..., Numbers]
    error: float | None = None  # where that was measured
    bias: float = 0.0
    schooling: float = 1.0  # the factor for fish that school

    @property
    def needs(self) -> tuple[str, ...]:
        """The names of its inputs."""
        return tuple(signature(self.predict).parameters)

    @property
    def log_sd(self) -> float:
        """The sd of the log of the error that is left after the correction."""
        return UNMEASURED_ERROR if self.error is None else math.sqrt(self.error**2 - self.bias**2)

    @property
    def correction(self) -> float:
        """The factor that takes the measured bias off a prediction."""
        return math.exp(self.bias)


FORMULAS = {
    "pauly": Formula(
        "Pauly 1980, length",
        lambda Linf, K, temperature: 10**-0.0066 * Linf**-0.279 * K**0.6543 * temperature**0.4634,
        error=0.89,
        bias=-0.268,
        schooling=PAULY_SCHOOLING,
    ),
    "pauly_weight": Formula(
        "Pauly 1980, weight",
        lambda Winf, K, temperature: 10**-0.2107 * Winf**-0.0824 * K**0.6757 * temperature**0.4627,
        schooling=PAULY_SCHOOLING,
    ),
    "then_age": Formula(
        "Then et al. 2015, age",
        lambda longevity: 4.899 * longevity**-0.916,
        error=0.46,
        bias=-0.125,
    ),
    "then_growth": Formula(
        "Then et al. 2015, growth",
        lambda Linf, K: 4.118 * K**0.73 * Linf**-0.33,
        error=0.86,
        bias=-0.161,
    ),
    "hoenig": Formula(
        "Hoenig 1983, all taxa", lambda longevity: 4.22 * longevity**-0.982, error=0.48, bias=0.200
    ),
    "hoenig_fish": Formula(
        "Hoenig 1983, fish",
        lambda longevity: math.exp(1.46) * longevity**-1.01,
        error=0.50,
        bias=0.255,
    ),
    "alverson_carney": Formula(
        "Alverson & Carney 1975",
        lambda K, longevity: 3 * K / namespace(K, longevity).expm1(0.38 * K * longevity),
        error=1.40,
        bias=0.694,
    ),
    "rikhter_efanov": Formula(
        "Rikhter & Efanov 1976", lambda age_mature: 1.521 * age_mature**-0.72 - 0.155
    ),
    "roff": Formula(
        "Roff 1984", lambda K, age_mature: 3 * K / namespace(K, age_mature).expm1(K * age_mature)
    ),
    "gislason": Formula(
        "Gislason et al. 2010",
        lambda Linf, K, length: math.exp(0.55) * length**-1.61 * Linf**1.44 * K,
    ),
    "lorenzen": Formula("Lorenzen 1996", lambda wet_weight: 3 * wet_weight**-0.288),
    "peterson_wroblewski": Formula(
        "Peterson & Wroblewski 1984", lambda dry_weight: 1.92 * dry_weight**-0.25
    ),
    "gunderson_dygert": Formula("Gunderson & Dygert 1988", lambda gsi: 0.03 + 1.68 * gsi),
}
INPUTS = sorted({name for formula in FORMULAS.values() for name in formula.needs} - {"Linf", "K"})


def empirical_m(
    formula: str, growth: Curve | None = None, *, schooling: bool = False, **known: Numbers
) -> Array:
    """Natural mortality by an empirical formula, as it was published.

    Parameters
    ----------
    formula
        One of those of `natural_mortality`, such as ``"then_growth"``. Under ``jax.jit`` it is
        static.
    growth
        Any curve in cm, if the formula needs Linf or K. Its fields may be arrays.
    schooling
        Whether to multiply Pauly's values by 0.8.
    **known
        The formula's other inputs, as `natural_mortality` names them. They broadcast.

    Returns
    -------
    jax.Array
        M per year: the column ``M`` of `natural_mortality`'s table, with no correction for bias.
    """
    require_choice("the formula", formula, FORMULAS)
    require_keywords(known, INPUTS)
    chosen = FORMULAS[formula]
    if growth is not None:
        plain = bertalanffy(growth)
        known |= {"Linf": plain.Linf, "K": plain.K}
    if missing := [name for name in chosen.needs if name not in known]:
        needed = dict.fromkeys(name if name in INPUTS else "growth" for name in missing)
        raise InputError(f"the formula {formula} needs {' and '.join(needed)}.")
    M = chosen.predict(*(jnp.asarray(known[name], dtype=float) for name in chosen.needs))
    return jnp.where(schooling, chosen.schooling * M, M)


def relative_m(share_of_linf: Numbers, exponent: Numbers) -> Numbers:
    """M at a length, over that of a typical adult."""
    return (ADULT_LENGTH / share_of_linf) ** exponent
