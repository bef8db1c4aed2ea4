"""The methods of back-calculation, each with its own right regression."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal, NamedTuple

import jax
import numpy as np

from lfbayes.backcalculation import kernels as core
from lfbayes.backcalculation.kernels import RELATIONS, Mark, Relation
from lfbayes.data.individuals import Marks
from lfbayes.errors import InputError, require_choice, require_positive

OTHERS = (
    "dahl_lea", "fraser_lee", "monastyrsky", "biological_intercept", "fry", "modified_fry",
    "watanabe_kuroki", "regression", "geometric_mean", "duncan",
)  # fmt: skip


@dataclass(frozen=True)
class BodyScaleCurve:
    """Your own rising curve, fitted by least squares and used under one hypothesis.

    Parameters
    ----------
    name
        The key of its lengths in the result.
    function
        ``function(x, *coefficients)``, written with ``jax.numpy``.
    start
        A first guess at the coefficients.
    hypothesis
        ``"sph"`` if it gives radius from length, and ``"bph"`` if length from radius.
    """

    name: str
    function: Callable[..., Any]
    start: tuple[float, ...]
    hypothesis: Literal["sph", "bph"]

    def relation(self) -> Relation:
        require_choice("the hypothesis", self.hypothesis, ("sph", "bph"))
        names = tuple(f"c{i}" for i in range(len(self.start)))
        return Relation(
            self.hypothesis,
            names,
            lambda x, age, *c: self.function(x, *c),
            lambda *_: tuple(self.start),
        )


class Method(NamedTuple):
    """``formula(mark, *coefficients)``; ``relation`` is set if it alone gave the coefficients."""

    formula: Callable[..., Any]
    coefficients: dict[str, float]
    relation: Relation | None = None


class Fitter:
    """Finds each method's coefficients from the capture data: one point a fish."""

    def __init__(
        self,
        marks: Marks,
        weighted: bool,
        radius_range: tuple[float, float],
        given: dict[str, float],
    ) -> None:
        self.marks, self.weighted, self.given = marks, weighted, given
        self.inside = (marks.radius >= radius_range[0]) & (marks.radius <= radius_range[1])

    def points(self, relation: Relation) -> tuple[Any, Any, Any]:
        """Predictor, response and age of the fish that a relation is fitted to."""
        L, S, age = self.marks.length, self.marks.radius, self.marks.age
        x, y, age = (
            (L, S, age)
            if relation.hypothesis == "sph"
            else (S[self.inside], L[self.inside], age[self.inside])
        )
        if len(np.unique(x)) <= len(relation.names):
            raise InputError(
                f"a curve of {len(relation.names)} coefficients needs more fish of different "
                f"sizes than {len(np.unique(x))}. Add fish, or use dahl_lea or fraser_lee with a "
                "given intercept."
            )
        return x, y, age

    def log_line(self, relation: Relation) -> tuple[float, float]:
        x, y, _ = self.points(relation)
        slope, intercept = np.polyfit(np.log(x), np.log(y), 1)
        return np.exp(intercept), slope

    def fit(self, relation: Relation) -> dict[str, float]:
        x, y, age = self.points(relation)
        start = (
            relation.start(*self.log_line(relation))
            if relation.start
            else np.zeros(len(relation.names))
        )
        found, covariance = regress(
            relation, x, y, age, 1 / x if self.weighted else np.ones_like(x), np.array(start, float)
        )
        if not np.isfinite(covariance).all():
            raise InputError(
                "these fish do not determine the body-scale curve. Use a simpler method."
            )
        return dict(zip(relation.names, map(float, found), strict=True))

    def need(self, key: str, *names: str) -> dict[str, float]:
        if missing := [name for name in names if name not in self.given]:
            raise InputError(
                f"the method {key} needs {' and '.join(missing)}. Give "
                f"{' '.join(f'--given {n}=VALUE' for n in missing)}."
            )
        return {name: self.given[name] for name in names}

    def method(self, key: str | BodyScaleCurve) -> Method:
        if isinstance(key, BodyScaleCurve) or key in RELATIONS:
            relation = key.relation() if isinstance(key, BodyScaleCurve) else RELATIONS[key]
            return Method(_proportional(relation), self.fit(relation), relation)
        require_choice("the method", key, [*RELATIONS, *OTHERS])
        L, S, line = self.marks.length, self.marks.radius, RELATIONS["bph_linear"]
        match key:
            case "fraser_lee" if "c" not in self.given:
                return Method(_fitted_intercept, self.fit(line), line)
            case "dahl_lea" | "fraser_lee":
                return Method(
                    core.fraser_lee, {"c": self.given["c"] if key == "fraser_lee" else 0.0}
                )
            case "regression":
                return Method(_on_the_line, self.fit(line), line)
            case "geometric_mean":
                S, L, _ = self.points(line)
                return Method(core.fraser_lee, {"c": L.mean() - L.std() / S.std() * S.mean()})
            case "duncan":
                require_positive(**self.need(key, "gap"))
                if self.given["gap"] > np.ptp(S):
                    raise InputError(
                        f"no two radii differ by {self.given['gap']:g}. Give a gap under "
                        f"{np.ptp(S):g}."
                    )
                return Method(
                    core.fraser_lee, {"c": float(core.duncan_intercept(L, S, self.given["gap"]))}
                )
            case "monastyrsky":
                return Method(
                    _proportional(RELATIONS["bph_power"]),
                    dict(zip("uv", self.log_line(line), strict=True)),
                )
        return self._through_point(key)

    def _through_point(self, key: str) -> Method:
        """The methods that join the point of capture to one of young fish."""
        if key == "fry" and not {"L0", "S0"} & self.given.keys():  # any point on the curve will do
            w, u, v = self.fit(RELATIONS["bph_allometric"]).values()
            S0 = self.marks.mark_radius.min() / 2
            return Method(core.fry, {"L0": w + u * S0**v, "S0": S0, "w": w})
        point = self.need(key, "L0", "S0")
        if (
            point["S0"] >= self.marks.radius[self.marks.fish].min()
            or point["L0"] >= self.marks.length[self.marks.fish].min()
        ):
            raise InputError(
                f"L0 ({point['L0']:g}) and S0 ({point['S0']:g}) must be below every fish's length "
                "and radius. Correct them."
            )
        if key == "biological_intercept":
            return Method(core.biological_intercept, point)
        w = (
            0.0
            if key == "watanabe_kuroki"
            else self.given["w"]
            if "w" in self.given
            else self.fit(RELATIONS["bph_allometric"])["w"]
        )
        if not (w < point["L0"] and point["S0"] > 0):
            raise InputError(
                f"{key} needs S0 above 0 and w ({w:.4g}) below L0 ({point['L0']:g}). Give them "
                "with --given."
            )
        return Method(core.fry, point | {"w": w})


@cache
def _proportional(relation: Relation) -> Callable[..., Any]:
    return partial(core.proportional, relation)


def _fitted_intercept(mark: Mark, c: Any, d: Any) -> Any:
    return core.fraser_lee(mark, c)


def _on_the_line(mark: Mark, c: Any, d: Any) -> Any:
    return c + d * mark.Si


@jax.jit(static_argnums=0)
def earlier_lengths(formula: Callable[..., Any], mark: Mark, coefficients: Any) -> Any:
    return formula(mark, *coefficients)


@jax.jit(static_argnums=0)
def regress(relation: Relation, x: Any, y: Any, age: Any, weight: Any, start: Any) -> Any:
    return core.least_squares(lambda c: weight * (relation.mean(x, age, *c) - y), start)
