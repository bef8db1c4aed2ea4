"""Selectivity: the share of the fish of each length that a gear takes.

``parameters/selections.py`` gives each form a name and priors.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lfbayes.arrays import AnyArray, Numbers, Values, namespace

type OfLength = Callable[[Numbers], Numbers]

LN19 = 2.9444389791664403  # the log odds of 95%
DOME_REACH = 0.3  # a dome falls from 50% to 5% over this share of L_escape
SDS_TO_HALF = 1.1774100225154747  # from a bell's peak to half of its height
SDS_TO_95 = 0.3202914122718576
LEAST_RATIO = 1e-6  # keeps the logarithm of length zero defined
PEAK_POINTS = 200  # lengths among which the peak of several meshes is sought


def logistic(length: Numbers, L50: Numbers, L95: Numbers) -> Values:
    """An ogive through 50% at ``L50`` and 95% at ``L95``.

    Parameters
    ----------
    length
        The lengths at which it is wanted, of any shape.
    L50, L95
        In the same unit, with ``L95`` the greater.

    Returns
    -------
    array
        The share that is selected, from 0 to 1. It is a JAX array if any argument is one.
    """
    xp = namespace(length, L50, L95)
    log_odds = (xp.asarray(length) - L50) * (LN19 / (L95 - L50))
    if xp is np:
        with np.errstate(all="ignore"):
            return 1 / (1 + np.exp(-log_odds))
    return jax.nn.sigmoid(log_odds)


class Selectivity(NamedTuple):
    """A gear's curve, ``rising(length) * (1 - escape(length))``. Call it on lengths for that.

    Any curve with one peak has this form. The limbs are apart because the model treats them so:
    small fish have yet to meet the gear, while large ones have outlived it.

    Attributes
    ----------
    L50, L95
        The lengths at which the rising limb reaches 50% and 95%.
    rising
        A function of length that rises to 1. By default, the `logistic` through those two.
    escape
        The share of large fish that escape, as a function of length. By default none do.
    """

    L50: Numbers
    L95: Numbers
    rising: OfLength | None = None
    escape: OfLength | None = None

    def recruited(self, length: Numbers) -> Numbers:
        """The rising limb alone."""
        if self.rising is None:
            return logistic(length, self.L50, self.L95)
        return self.rising(length)

    def __call__(self, length: Numbers) -> Numbers:
        if self.escape is None:
            return self.recruited(length)
        return self.recruited(length) * (1 - self.escape(length))


def flat_topped(L50: Numbers, L95: Numbers) -> Selectivity:
    """The logistic curve of a trawl."""
    return Selectivity(L50, L95)


def domed(L50: Numbers, L95: Numbers, L_escape: Numbers) -> Selectivity:
    """A logistic rise and a logistic fall, on which half of the fish escape at ``L_escape``."""
    return Selectivity(
        L50, L95, escape=lambda length: logistic(length, L_escape, (1 + DOME_REACH) * L_escape)
    )


def two_sided(L_peak: Numbers, sd_below: Numbers, sd_above: Numbers) -> Selectivity:
    """A bell with one sd below its peak and another above."""
    return double_normal(L_peak, sd_below, sd_above, 0.0, 0.0)


def normal(L_peak: Numbers, selection_sd: Numbers) -> Selectivity:
    """The bell of a gillnet."""
    return two_sided(L_peak, selection_sd, selection_sd)


def double_normal(
    L_peak: Numbers, sd_below: Numbers, sd_above: Numbers, plateau: Numbers, escape_floor: Numbers
) -> Selectivity:
    """Half a bell, a plateau from ``L_peak``, and half a bell down to a floor.

    It is the curve of Methot & Wetzel (2013), with its parameters in lengths.
    """

    def escape(length: Numbers) -> Array:
        beyond = jnp.maximum(length - L_peak - plateau, 0)
        return (1 - escape_floor) * (1 - _bell(beyond / sd_above))

    return Selectivity(
        L50=L_peak - SDS_TO_HALF * sd_below,
        L95=L_peak - SDS_TO_95 * sd_below,
        rising=lambda length: _bell(jnp.minimum(length - L_peak, 0) / sd_below),
        escape=escape,
    )


def lognormal(L_peak: Numbers, selection_cv: Numbers) -> Selectivity:
    """A bell in log length: a gillnet that also tangles large fish, or a hook."""

    def score(length: Numbers) -> Array:
        return jnp.log(jnp.maximum(length / L_peak, LEAST_RATIO)) / selection_cv

    return Selectivity(
        L50=L_peak * jnp.exp(-SDS_TO_HALF * selection_cv),
        L95=L_peak * jnp.exp(-SDS_TO_95 * selection_cv),
        rising=lambda length: _bell(jnp.minimum(score(length), 0)),
        escape=lambda length: 1 - _bell(jnp.maximum(score(length), 0)),
    )


def several_meshes(meshes: Sequence[float], L_peak: Numbers, selection_sd: Numbers) -> Selectivity:
    """The sum of a bell for each mesh, scaled to peak at 1 (Hommik et al. 2020).

    The peak and sd are the smallest mesh's, and the others' are in proportion to their size.
    """
    sizes = np.array(meshes) / min(meshes)
    smallest = normal(L_peak, selection_sd)

    def total(length: Numbers, less: Numbers = 0.0) -> Array:
        scores = (jnp.asarray(length)[..., None] / sizes - L_peak) / selection_sd
        return jnp.exp((jnp.asarray(less)[..., None] ** 2 - scores**2) / 2).sum(axis=-1)

    peak = total(L_peak * np.geomspace(1, sizes.max(), PEAK_POINTS)).max()

    def escape(length: Numbers) -> Array:
        return 1 - total(length, less=jnp.minimum(length - L_peak, 0) / selection_sd) / peak

    return smallest._replace(escape=escape)


def first_reaching(share: float, lengths: AnyArray, curve: AnyArray) -> Array:
    """The least length at which a tabulated curve has that share of its peak."""
    level = share * curve.max()
    above = jnp.maximum(jnp.argmax(curve >= level), 1)
    pair = jnp.array([above - 1, above])
    return jnp.interp(level, jnp.asarray(curve)[pair], jnp.asarray(lengths)[pair])


def _bell(score: Numbers) -> Array:
    return jnp.exp(-(score**2) / 2)
