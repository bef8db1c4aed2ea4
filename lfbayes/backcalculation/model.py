"""The methods of back-calculation, each with its own right regression."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import jax
import numpy as np
from jax import Array

from lfbayes.arguments import Placeholder, argument
from lfbayes.arrays import Floats, Numbers
from lfbayes.backcalculation import kernels
from lfbayes.backcalculation.kernels import RELATIONS, Mark, Relation
from lfbayes.data.individuals import Marks
from lfbayes.errors import InputError, require_choice, require_positive

KNOT_QUANTILES = np.linspace(0.05, 0.95, 91)  # of the fish: where a broken stick may break


@dataclass(frozen=True)
class BodyScaleCurve:
    """Your own rising curve, fitted by least squares and used under one hypothesis.

    Parameters
    ----------
    name
        The key of its lengths in the result.
    function
        ``function(x, *coefficients)``, written with ``jax.numpy``, in the units of the marks.
    start
        A first guess at the coefficients.
    hypothesis
        ``"sph"`` if it gives radius from length, and ``"bph"`` if length from radius.
    """

    name: str
    function: Callable[..., Numbers]
    start: tuple[float, ...]
    hypothesis: Literal["sph", "bph"]

    def relation(self) -> Relation:
        """The same curve, in the form of the built-in ones."""
        require_choice("the hypothesis", self.hypothesis, ("sph", "bph"))
        if not callable(self.function) or np.ndim(self.start) != 1 or not len(self.start):
            raise InputError(
                f"the curve {self.name} needs a function, and a first guess at each coefficient."
            )
        names = tuple(f"c{i}" for i in range(len(self.start)))
        return Relation(
            self.hypothesis,
            names,
            lambda x, age, *c: self.function(x, *c),
            start=lambda *_: tuple(self.start),
        )


class FittedMethod(NamedTuple):
    """What `back_calculation` takes; ``relation`` is set if it alone gave the coefficients."""

    method: str | Relation
    coefficients: dict[str, float]
    relation: Relation | None = None


class BodyScaleFitter:
    """Finds each method's coefficients from the capture data: one point a fish.

    ``used`` gathers the names of the settings and given constants that some method has read.
    """

    def __init__(
        self,
        marks: Marks,
        weighted: bool,
        radius_range: tuple[float, float],
        given: dict[str, float],
    ) -> None:
        self.marks = marks
        self.weighted = weighted
        self.given = given
        self.used: set[str] = set()
        low, high = radius_range
        self.in_range = (marks.radius >= low) & (marks.radius <= high)

    def method(self, key: str | BodyScaleCurve) -> FittedMethod:
        """A method with its coefficients."""
        if isinstance(key, BodyScaleCurve):
            own = key.relation()
            return FittedMethod(own, self._fit(own), own)
        require_choice(argument("methods", flag="method"), key, kernels.METHODS)
        line = RELATIONS["bph_linear"]
        match key:
            case _ if key in RELATIONS:
                return FittedMethod(key, self._fit(RELATIONS[key]), RELATIONS[key])
            case "dahl_lea":
                return FittedMethod(key, {"c": 0.0})
            case "fraser_lee" if "c" in self.given:
                return FittedMethod(key, self._constants(key, "c"))
            case "fraser_lee" | "regression":
                return FittedMethod(key, self._fit(line), line)
            case "geometric_mean":
                S, L, _ = self.points(line)
                return FittedMethod(key, {"c": L.mean() - L.std() / S.std() * S.mean()})
            case "duncan":
                return FittedMethod(key, {"c": self._duncan_intercept()})
            case "monastyrsky":
                u, v = self._power_curve(line)
                return FittedMethod(key, {"u": u, "v": v})
            case "biological_intercept":
                return FittedMethod(key, self._young_fish(key))
            case _:
                return FittedMethod(key, self._fry_constants(key))

    def points(self, relation: Relation) -> tuple[Floats, Floats, Floats]:
        """Predictor, response and age of the fish that a relation is fitted to."""
        if relation.hypothesis == "sph":
            x = self.marks.length
            y = self.marks.radius
            age = self.marks.age
        else:
            self.used.add("radius_range")
            x = self.marks.radius[self.in_range]
            y = self.marks.length[self.in_range]
            age = self.marks.age[self.in_range]
        sizes = len(np.unique(x))
        if sizes <= len(relation.names):
            raise InputError(
                f"a curve of {len(relation.names)} coefficients needs more fish of different "
                f"sizes than {sizes}. Add fish, or use dahl_lea or fraser_lee with a given "
                "intercept."
            )
        return x, y, age

    def _power_curve(self, relation: Relation) -> tuple[float, float]:
        """The factor and exponent of the log-log line through a relation's points."""
        x, y, _ = self.points(relation)
        slope, intercept = np.polyfit(np.log(x), np.log(y), 1)
        return np.exp(intercept), slope

    def _fit(self, relation: Relation) -> dict[str, float]:
        x, y, age = self.points(relation)
        self.used.add("weighted")
        weight = 1 / x if self.weighted else np.ones_like(x)
        if relation.mean is kernels.broken_stick:
            start = _best_break(x, y, weight)
        elif relation.start is None:
            start = np.zeros(len(relation.names))
        else:
            start = np.array(relation.start(*self._power_curve(relation)), float)
        coefficients, covariance = regress(relation, x, y, age, weight, start)
        if not np.isfinite(covariance).all():
            raise InputError(
                "these fish do not determine the body-scale curve. Use a simpler method."
            )
        return dict(zip(relation.names, map(float, coefficients), strict=True))

    def _constants(self, key: str, *names: str) -> dict[str, float]:
        """The given constants that the method ``key`` needs."""
        if missing := [name for name in names if name not in self.given]:
            example = argument("given", dict.fromkeys(missing, Placeholder("VALUE")))
            raise InputError(f"the method {key} needs {' and '.join(missing)}. Give {example}.")
        self.used.update(names)
        return {name: self.given[name] for name in names}

    def _duncan_intercept(self) -> float:
        gap = self._constants("duncan", "gap")["gap"]
        require_positive(gap=gap)
        widest = np.ptp(self.marks.radius)
        if gap > widest:
            raise InputError(f"no two radii differ by {gap:g}. Give a gap under {widest:g}.")
        return float(kernels.duncan_intercept(self.marks.length, self.marks.radius, gap))

    def _young_fish(self, key: str) -> dict[str, float]:
        """The given length and radius of young fish, which a method joins to those at capture."""
        L0, S0 = self._constants(key, "L0", "S0").values()
        marked = self.marks.fish
        if self.marks.radius[marked].min() <= S0 or self.marks.length[marked].min() <= L0:
            raise InputError(
                f"L0 ({L0:g}) and S0 ({S0:g}) must be below every fish's length and radius. "
                "Correct them."
            )
        return {"L0": L0, "S0": S0}

    def _fry_constants(self, key: str) -> dict[str, float]:
        """L0, S0 and w of ``fry``, ``modified_fry`` or ``watanabe_kuroki``."""
        allometric = RELATIONS["bph_allometric"]
        if key == "fry" and "L0" not in self.given and "S0" not in self.given:
            curve = self._fit(allometric)
            S0 = self.marks.mark_radius.min() / 2  # any point on the curve will do
            return {"L0": curve["w"] + curve["u"] * S0 ** curve["v"], "S0": S0, "w": curve["w"]}
        young = self._young_fish(key)
        if key == "watanabe_kuroki":
            w = 0.0
        elif "w" in self.given:
            w = self._constants(key, "w")["w"]
        else:
            w = self._fit(allometric)["w"]
        if not (w < young["L0"] and young["S0"] > 0):
            raise InputError(
                f"{key} needs S0 above 0 and w ({w:.4g}) below L0 ({young['L0']:g}). Give them "
                f"with {argument('given')}."
            )
        return young | {"w": w}


def _best_break(x: Floats, y: Floats, weight: Floats) -> Floats:
    """A broken stick's coefficients at the best knot of a grid: it can have several minima."""
    sizes = np.unique(x)
    between = (sizes[1:-2] + sizes[2:-1]) / 2  # which leaves two sizes on each side
    fits = []
    for knot in np.unique(np.quantile(between, KNOT_QUANTILES, method="nearest")):
        design = weight[:, None] * np.column_stack([np.ones_like(x), x, np.maximum(x - knot, 0)])
        line, *_ = np.linalg.lstsq(design, weight * y)
        fits.append((np.sum((design @ line - weight * y) ** 2), *line, knot))
    return np.array(min(fits)[1:])


@jax.jit(static_argnums=0)
def earlier_lengths(method: str | Relation, mark: Mark, coefficients: Sequence[Numbers]) -> Array:
    """The length at each mark, by a compiled `back_calculation`."""
    return kernels.back_calculation(
        method, mark.Si, mark.Sc, mark.Lc, *coefficients, mark_age=mark.i, age=mark.Ac
    )


@jax.jit(static_argnums=0)
def regress(
    relation: Relation, x: Array, y: Array, age: Array, weight: Array, start: Array
) -> tuple[Array, Array]:
    """The coefficients, with each residual times ``weight``, and their unscaled covariance."""
    return kernels.least_squares(lambda c: weight * (relation.mean(x, age, *c) - y), start)
