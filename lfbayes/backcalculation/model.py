"""The methods of back-calculation, each with its own right regression, and their intervals."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Literal, NamedTuple

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array

from lfbayes.arguments import Placeholder, argument
from lfbayes.arrays import Floats, Numbers
from lfbayes.backcalculation import kernels
from lfbayes.backcalculation.kernels import RELATIONS, Mark, Relation
from lfbayes.data.individuals import Marks
from lfbayes.errors import InputError, require_choice, require_positive
from lfbayes.inference.optima import find
from lfbayes.inference.sampling import SamplerOptions, draw
from lfbayes.parameters.parameter import log_normal
from lfbayes.results.draws import stream

TOLERANCES = {"xtol": 1e-13, "ftol": None, "gtol": 1e-15, "max_nfev": 1000}  # to rounding error
KNOT_QUANTILES = np.linspace(0.05, 0.95, 91)  # of the fish: where a broken stick may break

LENGTH_DRAWS = 1000  # of each length
CHAINS = 2  # that share those draws
MARKS_AT_ONCE = 2000  # which bounds the memory
PRIOR_WIDTH = 10.0  # in least-squares standard errors, so it is wide whatever the units
SCATTER_LOG_SD = 1.0  # of the prior of the scatter about the curve, around that of least squares
LEAST_CV = 1e-6  # so that a perfect fit still has some scatter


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
        x, y, age = self.marks.length, self.marks.radius, self.marks.age
        if relation.hypothesis == "bph":
            self.used.add("radius_range")
            x, y, age = y[self.in_range], x[self.in_range], age[self.in_range]
        sizes = len(np.unique(x))
        if sizes <= len(relation.names):
            raise InputError(
                f"a curve of {len(relation.names)} coefficients needs more fish of different "
                f"sizes than {sizes}. Add fish, or use dahl_lea or fraser_lee with a given "
                "intercept."
            )
        return x, y, age

    def weights(self, x: Floats) -> Floats:
        """What multiplies each fish's residual."""
        self.used.add("weighted")
        return 1 / x if self.weighted else np.ones_like(x)

    def _power_curve(self, relation: Relation) -> tuple[float, float]:
        """The factor and exponent of the log-log line through a relation's points."""
        x, y, _ = self.points(relation)
        slope, intercept = np.polyfit(np.log(x), np.log(y), 1)
        return np.exp(intercept), slope

    def _fit(self, relation: Relation) -> dict[str, float]:
        x, y, age = self.points(relation)
        weight = self.weights(x)
        if relation.mean is kernels.broken_stick:
            start = _best_break(x, y, weight)
        elif relation.start is None:
            start = np.zeros(len(relation.names))
        else:
            start = np.array(relation.start(*self._power_curve(relation)), float)
        coefficients, _ = regress(relation, x, y, age, weight, start)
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
        return kernels.duncan_intercept(self.marks.length, self.marks.radius, gap)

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


def regress(
    relation: Relation, x: Floats, y: Floats, age: Floats, weight: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """The coefficients, with each residual times ``weight``, and their unscaled covariance."""
    from scipy.optimize import least_squares  # slow to import

    def residuals(coefficients: Floats) -> Floats:
        return weight * (np.asarray(relation.mean(x, age, *coefficients)) - y)

    def jacobian(coefficients: Floats) -> Floats:
        return weight[:, None] * np.asarray(_slopes(relation, x, age, coefficients))

    try:
        with np.errstate(all="ignore"):  # a step may leave the curve's domain, and is then undone
            found = least_squares(residuals, start, jacobian, x_scale="jac", **TOLERANCES)
        return found.x, np.linalg.inv(found.jac.T @ found.jac)
    except ValueError:  # the first guess gives no curve, or the matrix is singular
        raise InputError(
            "these fish do not determine the body-scale curve. Use a simpler method."
        ) from None


@jax.jit(static_argnums=0)
def _slopes(relation: Relation, x: Floats, age: Floats, coefficients: Floats) -> Array:
    return jax.jacfwd(lambda values: relation.mean(x, age, *values))(coefficients)


def length_limits(
    fitter: BodyScaleFitter,
    methods: dict[str, FittedMethod],
    marks: Mark,
    length_cv: float,
    radius_cv: float,
    seed: int,
) -> dict[str, Floats]:
    """Columns of 95% limits under each method, and with all the methods equally likely."""
    rng = stream(seed, "back-calculation")
    coefficients = {
        key: list(_coefficient_draws(fitter, method, rng).T[..., None])
        for key, method in methods.items()
    }
    chunks = defaultdict(list)
    for start in range(0, len(marks.Lc), MARKS_AT_ONCE):
        some = Mark(*(values[start : start + MARKS_AT_ONCE] for values in marks))
        remeasured = _remeasured(some, length_cv, radius_cv, rng)
        by_prefix = {
            f"{key}_": np.asarray(earlier_lengths(one.method, remeasured, coefficients[key]))
            for key, one in methods.items()
        }
        by_prefix[""] = np.concatenate(list(by_prefix.values()))
        for prefix, lengths in by_prefix.items():
            low, high = np.quantile(np.nan_to_num(lengths), [0.025, 0.975], axis=0)
            chunks[f"{prefix}low"].append(low)
            chunks[f"{prefix}high"].append(high)
    return {name: np.concatenate(parts) for name, parts in chunks.items()}


def _remeasured(marks: Mark, length_cv: float, radius_cv: float, rng: np.random.Generator) -> Mark:
    """Draws (draws, marks) of the length and radii, with lognormal errors of measurement."""
    cvs = np.array([length_cv, radius_cv, radius_cv])[:, None, None]
    Lc_error, Sc_error, Si_error = np.exp(
        cvs * rng.standard_normal((len(cvs), LENGTH_DRAWS, len(marks.Lc)))
    )
    at_edge = marks.Si == marks.Sc  # then the two radii are one measurement
    Si_error = np.where(at_edge, Sc_error, Si_error)
    return marks._replace(Lc=marks.Lc * Lc_error, Sc=marks.Sc * Sc_error, Si=marks.Si * Si_error)


def _coefficient_draws(
    fitter: BodyScaleFitter, method: FittedMethod, rng: np.random.Generator
) -> Annotated[Floats, "draws coefficients"]:
    """The posterior of a method's coefficients, from the regression that gave its lengths."""
    fitted = np.array([*method.coefficients.values()])
    relation = method.relation
    if relation is None:
        return np.tile(fitted, (LENGTH_DRAWS, 1))
    x, y, age = fitter.points(relation)
    weight = fitter.weights(x)
    _, covariance = regress(relation, x, y, age, weight, fitted)
    residuals = np.asarray(relation.mean(x, age, *fitted)) - y
    scatter = np.std(weight * residuals) + LEAST_CV * np.mean(weight * y)
    cholesky = np.linalg.cholesky(covariance) * scatter
    data = x, y, age, scatter / weight
    model = jax.tree_util.Partial(_curve_model(relation), fitted, cholesky, *data)
    solution = find(model, {"scatter": np.ones((1, 1))})
    sampler = SamplerOptions(chains=CHAINS, draws=LENGTH_DRAWS // CHAINS, progress=False)
    return draw(solution.components, sampler, rng).sites()["coefficients"]


@cache
def _curve_model(relation: Relation) -> Callable[..., None]:
    """The NumPyro model of a body-scale curve. It is cached so that each compiles once."""

    def model(centre: Array, cholesky: Array, x: Array, y: Array, age: Array, sd: Array) -> None:
        prior = dist.Normal(0.0, PRIOR_WIDTH).expand(centre.shape).to_event()
        steps = numpyro.sample("steps", prior)
        coefficients = numpyro.deterministic("coefficients", centre + cholesky @ steps)
        sd = sd * numpyro.sample("scatter", log_normal(1.0, SCATTER_LOG_SD))
        numpyro.sample("response", dist.Normal(relation.mean(x, age, *coefficients), sd), obs=y)

    return model
