"""The values of a model's sites, as results report them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lfbayes.arrays import Floats
from lfbayes.parameters.defaults import CIRCULAR, PARAMETERS
from lfbayes.parameters.parameter import without_gear
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import time_of_year

type Sites = Mapping[str, NDArray[Any]]

HIDDEN = {name for name, parameter in PARAMETERS.items() if parameter.role == "hidden"}


def scalars(sites: Sites) -> dict[str, Floats]:
    """The single numbers to report, from sites whose first axis is the draws."""
    values = {
        name: time_of_year(value) if name in CIRCULAR else value
        for name, value in sites.items()
        if value.ndim == 1 and without_gear(name) not in HIDDEN
    }
    if {"Linf", "K"} <= values.keys():
        values["phi_prime"] = np.log10(values["K"] * values["Linf"] ** 2)
    return in_order(values)


def vectors(sites: Sites) -> dict[str, Floats]:
    """The parameters that `scalars` leaves out for having more than one value."""
    return {
        name: value
        for name, value in sites.items()
        if value.ndim > 1 and "log_likelihood" not in name
    }
