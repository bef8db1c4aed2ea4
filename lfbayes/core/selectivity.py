"""Selectivity: the share of the fish of each length that a gear takes.

``parameters/selections.py`` gives each form a name and priors.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
from jax import Array

from lfbayes.arrays import Numbers

type OfLength = Callable[[Numbers], Numbers]

LN19 = 2.9444389791664403  # the log odds of 95%
DOME_REACH = 0.3  # a dome falls from 50% to 5% over this share of L_escape


def logistic(length: Numbers, L50: Numbers, L95: Numbers) -> Array:
    """An ogive through 50% at ``L50`` and 95% at ``L95``."""
    return jax.nn.sigmoid(LN19 * (length - L50) / (L95 - L50))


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
