"""The growth curves by name. A curve listed here serves Python, model files and ``--curve``."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpyro.distributions as dist

from lfbayes.arrays import Numbers
from lfbayes.core import growth
from lfbayes.errors import InputError
from lfbayes.parameters.parameter import TIME_OF_YEAR, Parameter, log_normal


class CurveFamily(NamedTuple):
    """A class of `growth.Curve`, and each field that it has beyond those of `growth.Growth`."""

    curve: Any  # a NamedTuple class, for which there is no type
    parameters: tuple[Parameter, ...] = ()
    fixed: Mapping[str, float] = {}

    @property
    def always_seasonal(self) -> bool:
        """Whether it has seasons of its own, in place of an amplitude C that can be zero."""
        return "C" not in self.curve._fields


CURVES = {
    "vbgf": CurveFamily(growth.Growth),
    "generalized": CurveFamily(
        growth.GeneralizedGrowth,
        (
            Parameter(
                "D",
                "Exponent of the generalized curve",
                prior=lambda priors: log_normal(0.8, 0.2),  # Pauly's D is at most 1
                role="finding",
            ),
        ),
    ),
    "resting": CurveFamily(
        growth.RestingGrowth,
        (
            Parameter(
                "G",
                "Part of the year without growth",
                TIME_OF_YEAR,
                prior=lambda priors: dist.Kumaraswamy(1.0, 4.0),  # Beta(1, 4): mostly short rests
                range=(0.0, 0.95),  # at 1, a year's growth would take no time
                start=0.2,
                role="finding",
            ),
        ),
    ),
    "gompertz": CurveFamily(growth.RichardsGrowth, fixed={"v": 0.0}),
    "richards": CurveFamily(
        growth.RichardsGrowth,
        (
            Parameter(
                "v",
                "Shape of the Richards curve (0 is Gompertz's)",
                prior=lambda priors: dist.HalfNormal(1.0),  # from Gompertz to past the logistic
                range=(0.0, 20.0),
                role="finding",
            ),
        ),
    ),
}

_USERS_CURVES: dict[str, Any] = {}  # classes that custom models have used in this process


def curve_name(curve: type) -> str:
    """The name that a fit records for a class of curve."""
    for name, family in CURVES.items():
        if family.curve is curve and not family.fixed:
            return name
    name = f"{curve.__module__}.{curve.__qualname__}"
    _USERS_CURVES[name] = curve
    return name


def curve_of(name: str, values: Mapping[str, Numbers]) -> growth.Curve:
    """The curve of that name, with those of its fields that are among ``values``."""
    curve = CURVES[name].curve if name in CURVES else _USERS_CURVES.get(name)
    if curve is None:
        raise InputError(
            f"this fit's curve, {name}, is not one of lfbayes's own. Build it from the fit's "
            "estimate with your own class."
        )
    return curve(**{field: values[field] for field in curve._fields if field in values})


def guessed_curve(values: Mapping[str, Numbers]) -> str | None:
    """The name of the curve for estimates that come with none, by their own parameters."""
    if not {"Linf", "K"} <= values.keys():
        return None
    telling = {"D": "generalized", "G": "resting", "v": "richards"}
    return next((name for parameter, name in telling.items() if parameter in values), "vbgf")
