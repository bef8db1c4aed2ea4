"""Selectivity: the share of the fish of each length that a gear takes."""

from typing import NamedTuple

import jax
from jax import Array

from lfbayes.core.growth import Field

DOME_REACH = 0.3  # a dome falls from 50% to 5% over this share of L_escape

LN19 = 2.9444389791664403


class Fishery(NamedTuple):
    """Deaths, and which lengths the gear takes."""

    Z: Field  # M + F of fully selected fish
    F: Field  # acts only on selected fish
    L50: Field
    L95: Field
    L_escape: Field = None  # half of the fish this long escape; None for logistic selection


def logistic(length: Field, L50: Field, L95: Field) -> Array:
    """An ogive through 50% at ``L50`` and 95% at ``L95``."""
    return jax.nn.sigmoid(LN19 * (length - L50) / (L95 - L50))


def selectivity(fishery: Fishery, length: Field) -> Array:
    """The share of fish of each length that the gear takes."""
    return logistic(length, fishery.L50, fishery.L95) * (1 - _escape(fishery, length))


def _escape(fishery: Fishery, length: Field) -> Field:
    if fishery.L_escape is None:
        return 0.0
    return logistic(length, fishery.L_escape, (1 + DOME_REACH) * fishery.L_escape)
