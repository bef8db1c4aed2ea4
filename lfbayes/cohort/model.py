"""The cohort likelihood: growth, spread, year classes, Z and selectivity, estimated together."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpy.typing import NDArray

from lfbayes.cohort import kernels_counts as counts
from lfbayes.cohort.catches import catches
from lfbayes.cohort.kernels_shares import Cohorts, Spread, expected_shares
from lfbayes.cohort.observation import observe
from lfbayes.core.growth import TURN, Curve, curve_of
from lfbayes.core.individuals import AGE_ERRORS
from lfbayes.core.selectivity import Fishery
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.restructure import check_window
from lfbayes.errors import InputError, require_choice, require_positive
from lfbayes.parameters.bounds import Bounds, checked_bounds
from lfbayes.parameters.priors import (
    POSITIVE,
    Beliefs,
    Prior,
    beliefs,
    checked_priors,
    described,
    log_normal,
)

CURVES = ("vbgf", "generalized", "resting", "gompertz", "richards")
# Two turns of the year: uniform on the circle, yet year classes keep their identity at New Year.
TIME_OF_YEAR = (-0.5, 1.5)
# The parameters that come with other sources of growth, and where each has meaning.
OWN_PARAMETERS = {
    "ages": {"t0": (-50.0, 50.0), "age_spread": POSITIVE},
    "tags": {
        "tag_sd": POSITIVE,
        "tag_variation": (0.0, 5.0),
        "tag_bias": (-1e4, 1e4),
        "tag_outliers": (0.0, 0.99),
    },
    "marks": {
        "t0_marks": (-50.0, 50.0),
        "mark_cv_Linf": (0.0, 1.0),
        "mark_cv_K": (0.0, 1.0),
        "mark_cv": POSITIVE,
    },
}


@jax.tree_util.register_static
@dataclass(frozen=True)
class Structure:
    """The choices that change the model's equations."""

    curve: str
    seasonal: bool
    pulses: int
    selection: str
    likelihood: str
    schooling: bool


class Scales(NamedTuple):
    """Lengths from the data, on which the default priors are centred."""

    small: float
    large: float


@dataclass(frozen=True, kw_only=True)
class CohortModel:
    """The default model. docs/models.md gives its equations, parameters and priors.

    Parameters
    ----------
    curve
        ``"vbgf"``, ``"generalized"`` (with D), ``"resting"`` (a yearly rest G), ``"gompertz"``
        or ``"richards"`` (with v).
    seasonal
        Whether growth varies with the season. C is shrunk towards 0.
    pulses
        Recruitment pulses a year: 1 or 2.
    selection
        ``"logistic"``, or ``"domed"`` if large fish escape the gear.
    likelihood
        ``"dirichlet_multinomial"``, ``"multinomial"`` or ``"negative_binomial"``.
    schooling
        Whether each sample may favour some sizes, smoothly over length.
    priors
        A NumPyro distribution for a parameter, or a number that fixes it.
    bounds
        ``{"K": (0.1, 1.0)}`` cuts a prior off. Equal limits fix a parameter.
    window
        Serves only the classic score ``Rn`` that is reported beside the fit.
    age_errors
        For aged fish: normal with a constant CV or a constant sd, or lognormal.
    smallest_aged
        The length below which fish could not enter the aged sample, if there is one.
    tagging
        Francis's (1988) GROTAG, or Fabens's (1965) model with one sd.
    """

    curve: Literal["vbgf", "generalized", "resting", "gompertz", "richards"] = "vbgf"
    seasonal: bool = True
    pulses: int = 1
    selection: Literal["logistic", "domed"] = "logistic"
    likelihood: Literal["dirichlet_multinomial", "multinomial", "negative_binomial"] = (
        "dirichlet_multinomial"
    )
    schooling: bool = True
    priors: Mapping[str, Prior] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)
    window: int = 5
    age_errors: Literal["cv", "sd", "lognormal"] = "cv"
    smallest_aged: float | None = None
    tagging: Literal["grotag", "fabens"] = "grotag"

    def __post_init__(self) -> None:
        require_choice("the curve", self.curve, CURVES)
        require_choice("the selection", self.selection, ("logistic", "domed"))
        require_choice("the likelihood", self.likelihood, counts.FAMILIES)
        require_choice("age_errors", self.age_errors, AGE_ERRORS)
        require_choice("tagging", self.tagging, ("grotag", "fabens"))
        if self.smallest_aged is not None:
            require_positive(smallest_aged=self.smallest_aged)
        check_window(self.window)
        if self.pulses not in (1, 2):
            raise InputError(f"there can be 1 or 2 pulses a year, not {self.pulses!r}.")
        if self.curve == "resting" and not self.seasonal:
            raise InputError("a yearly rest is seasonal. Allow seasons, or choose another curve.")
        object.__setattr__(self, "priors", checked_priors(self.priors, self.ranges()))
        object.__setattr__(self, "bounds", checked_bounds(self.bounds, self.ranges()))
        beliefs(self.priors, self.bounds, self.ranges())

    @property
    def structure(self) -> Structure:
        return Structure(*(getattr(self, name) for name in Structure.__dataclass_fields__))

    def ranges(self) -> dict[str, tuple[float, float]]:
        """This model's parameters, and the values for which each has meaning."""
        share, resting = (0.0, 1.0), self.curve == "resting"
        table = {
            "Linf": (True, POSITIVE),
            "K": (True, POSITIVE),
            "t_anchor": (True, TIME_OF_YEAR),
            "C": (self.seasonal and not resting, (0.0, 2.0)),
            "G": (resting, (0.0, 0.95)),
            "ts": (self.seasonal, TIME_OF_YEAR),
            "D": (self.curve == "generalized", POSITIVE),
            "v": (self.curve == "richards", (0.0, 20.0)),
            "Z": (True, POSITIVE),
            "L50": (True, POSITIVE),
            "selection_width": (True, POSITIVE),
            "L_escape": (self.selection == "domed", POSITIVE),
            "fishing_share": (True, share),
            "cv_Linf": (True, share),
            "cv_K": (True, share),
            "birth_sd": (True, POSITIVE),
            "recruitment_sd": (True, (0.0, 5.0)),
            "pulse_lag": (self.pulses == 2, share),
            "pulse_share": (self.pulses == 2, (1e-6, 0.5)),
            "schooling_sd": (self.schooling, POSITIVE),
            "dispersion": (self.likelihood != "multinomial", POSITIVE),
            "strays": (True, POSITIVE),
        }
        return {name: limits for name, (present, limits) in table.items() if present} | {
            name: limits for own in OWN_PARAMETERS.values() for name, limits in own.items()
        }

    def settings(self) -> dict[str, Any]:
        """The model as plain values."""
        priors = {name: described(prior) for name, prior in self.priors.items()}
        return asdict(self.structure) | {
            "priors": priors,
            "bounds": self.bounds,
            "window": self.window,
        }

    def bind(self, data: LengthFrequencies) -> jax.tree_util.Partial:
        """The NumPyro model of these data: a function of no arguments, and a JAX pytree."""
        said = beliefs(self.priors, self.bounds, self.ranges())
        return jax.tree_util.Partial(
            cohort_model, self.structure, said, scales(data), catches(data)
        )

    def starts(self, data: LengthFrequencies, rng: np.random.Generator) -> dict[str, NDArray[Any]]:
        """Places to begin, as arrays (bands of K, candidates). Modes start blurred, to be found."""
        shape, (small, large) = (12, 40), scales(data)

        def across(name: str, low: float, high: float, share: Any) -> Any:
            least, most = self.bounds.get(name, (low, high))
            if max(low, least) < min(high, most):
                least, most = max(low, least), min(high, most)
            return (
                least + (most - least) * share if name != "K" else least * (most / least) ** share
            )

        bands = (np.arange(shape[0])[:, None] + rng.random(shape)) / shape[0]
        K = across("K", 0.07, 6.0, bands)
        Linf = across("Linf", 0.85 * large, 1.3 * large, rng.random(shape))
        cut, mean = data.quantile(0.3), data.quantile(np.linspace(0.3, 1, 50)[1::2]).mean()
        values = {
            "K": K,
            "Linf": Linf,
            "Z": K * np.clip((Linf - mean) / (mean - cut), 0.7, 8),  # Beverton & Holt
            "t_anchor": across("t_anchor", 0, 1, rng.random(shape)),
            "ts": across("ts", 0, 1, rng.random(shape)),
            "pulse_lag": rng.uniform(0.3, 0.7, shape),
            "L50": small * rng.uniform(0.9, 1.3, shape),
            "selection_width": 0.3 * small,
            "schooling_sd": 0.3,
            "dispersion": 1.0,
            "strays": 0.003,
            "C": 0.2,
            "G": 0.2,
        }
        starts = {name: np.broadcast_to(value, shape) for name, value in values.items()}
        return starts | {"season": rng.normal(0, 0.2, (*shape, 2))}


@dataclass(frozen=True)
class CustomModel:
    """A user's NumPyro function of `Catches`. Sites named as ours get our starting points."""

    function: Callable[[counts.Catches], None]

    def settings(self) -> dict[str, Any]:
        return {"model": getattr(self.function, "__name__", "custom")}

    def bind(self, data: LengthFrequencies) -> jax.tree_util.Partial:
        return jax.tree_util.Partial(self.function, catches(data))

    def starts(self, data: LengthFrequencies, rng: np.random.Generator) -> dict[str, NDArray[Any]]:
        return CohortModel().starts(data, rng)


def scales(data: LengthFrequencies) -> Scales:
    """The lengths below which 10% and 99.8% of the fish lie."""
    small, large = data.quantile([0.1, 0.998])
    return Scales(float(small), float(large * (1.2 if data.plus_group else 1)))


def cohort_model(structure: Structure, said: Beliefs, scale: Scales, data: counts.Catches) -> Curve:
    """The NumPyro sites of the length frequencies. Returns the growth curve, for other sources."""
    growth = draw_growth(structure.curve, structure.seasonal, said, scale.large)
    spread = Spread(
        cv_Linf=said.draw("cv_Linf", log_normal(0.07, 0.4)),
        cv_K=said.draw("cv_K", log_normal(0.07, 0.5)),
        birth_sd=said.draw("birth_sd", log_normal(0.07, 0.6)),
    )
    fishery = _fishery(structure, said, scale, growth)
    cohorts = _cohorts(structure, said, data.born + growth.t_anchor, data.years)
    shares = expected_shares(growth, spread, fishery, cohorts, data.times, data.edges)
    noise = {}
    if structure.likelihood != "multinomial":
        noise["dispersion"] = said.draw("dispersion", log_normal(0.1, 1.5))
    if structure.schooling:
        noise["schooling"] = said.draw("schooling_sd", log_normal(0.15, 1.0))
    strays = said.draw("strays", log_normal(1e-4, 1.5))
    observe(data, shares, likelihood=structure.likelihood, strays=strays / (1 + strays), **noise)
    return growth


def draw_growth(
    curve: str, seasonal: bool, said: Beliefs, large: Any, anchored: bool = True
) -> Curve:
    """The growth curve's NumPyro sites, given a length that few fish pass."""
    values = {
        "Linf": said.draw("Linf", log_normal(1.05 * large, 0.25)),
        "K": said.draw("K", log_normal(0.6, 1.1)),
    }
    if anchored:
        values["t_anchor"] = said.draw("t_anchor", dist.Uniform(*TIME_OF_YEAR))
    if curve == "resting":
        values["G"] = said.draw("G", dist.Kumaraswamy(1.0, 4.0))
        values["ts"] = said.draw("ts", dist.Uniform(*TIME_OF_YEAR))
    elif seasonal and said.about("C", "ts"):
        values["C"] = said.draw("C", dist.HalfNormal(0.5) if "C" in said.bounds else dist.Uniform())
        values["ts"] = said.draw("ts", dist.Uniform(*TIME_OF_YEAR))
    elif seasonal:
        # As a vector, no season is an ordinary point. Its length is bent to stay below 1.
        x, y = numpyro.sample("season", dist.Normal(0, 0.4).expand([2]).to_event())
        square = x**2 + y**2 + 1e-18
        values["C"] = numpyro.deterministic("C", jnp.sqrt(square) / (1 + square**4) ** 0.125)
        values["ts"] = numpyro.deterministic("ts", jnp.arctan2(y, x + 1e-9) / TURN)
    else:
        values |= {name: said.draw(name, 0.0) for name in ("C", "ts")}
    if curve == "generalized":
        values["D"] = said.draw("D", log_normal(0.8, 0.2))
    elif curve in ("gompertz", "richards"):
        values["v"] = said.draw("v", dist.HalfNormal(1.0) if curve == "richards" else 0.0)
    return curve_of(values)


def _fishery(structure: Structure, said: Beliefs, scale: Scales, growth: Curve) -> Fishery:
    Z = said.draw("Z", log_normal(2.5 * growth.K, 0.7))
    L50 = said.draw("L50", log_normal(scale.small, 0.5))
    L95 = numpyro.deterministic(
        "L95", L50 + said.draw("selection_width", log_normal(0.25 * L50, 0.7))
    )
    # Lengths barely tell F from M. This share only shapes the partly selected classes.
    F = Z * said.draw("fishing_share", dist.Beta(3.0, 3.0))
    if structure.selection == "logistic":
        return Fishery(Z, F, L50, L95)
    return Fishery(Z, F, L50, L95, said.draw("L_escape", log_normal(0.8 * scale.large, 0.3)))


def _cohorts(structure: Structure, said: Beliefs, born: Any, years: Any) -> Cohorts:
    shape = (structure.pulses, len(years))
    luck = numpyro.sample("recruitment_luck", dist.Normal().expand(shape).to_event())
    sd = said.draw("recruitment_sd", log_normal(0.4, 0.4))
    strength = numpyro.deterministic("year_class", luck * sd / jnp.sqrt(jnp.minimum(years, 4)))
    if structure.pulses == 1:
        return Cohorts(born, years, strength[0])
    lag = said.draw("pulse_lag", dist.Beta(5.0, 5.0))
    share = said.draw("pulse_share", dist.Uniform(0.0, 0.5))  # the second is the weaker
    strength += jnp.log(jnp.array([1 - share, share]))[:, None]
    return Cohorts(jnp.concatenate([born, born + lag - 1]), jnp.tile(years, 2), strength.ravel())
