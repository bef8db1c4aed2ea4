"""One growth curve from lengths, ages, tags and marks together."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from lfbayes.cohort.catches import catches
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.cohort.model import CohortModel, Scales, Structure, cohort_model, draw_growth, scales
from lfbayes.core import individuals as core
from lfbayes.core.growth import Curve
from lfbayes.core.individuals import Sources
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.parameters.priors import Beliefs, beliefs, log_normal


@dataclass(frozen=True)
class JointModel:
    """A `CohortModel`'s growth and priors, for other sources with or without length frequencies."""

    base: CohortModel
    sources: Sources

    def settings(self) -> dict[str, Any]:
        chosen = {"ages": ("age_errors", "smallest_aged"), "tags": ("tagging",), "marks": ()}
        own = {name: getattr(self.base, name) for source in self.sources for name in chosen[source]}
        return self.base.settings() | own | {"sources": list(self.sources)}

    def bind(self, data: LengthFrequencies | None) -> jax.tree_util.Partial:
        base, dated = (
            self.base,
            any(getattr(source, "time", None) is not None for source in self.sources.values()),
        )
        structure = base.structure
        if data is None and not dated:
            if base.curve == "resting":
                raise InputError(
                    "a yearly rest needs dates, which these data lack. Choose another curve."
                )
            structure = replace(structure, seasonal=False)
        said = beliefs(base.priors, base.bounds, base.ranges())
        scale = Scales(0.0, self._largest()) if data is None else scales(data)
        forms = _Forms(base.age_errors, base.tagging)
        return jax.tree_util.Partial(
            _model,
            structure,
            forms,
            said,
            scale,
            base.smallest_aged,
            self.sources,
            data and catches(data),
        )

    def starts(self, data: LengthFrequencies | None, rng: np.random.Generator) -> dict[str, Any]:
        if data is not None:
            return self.base.starts(data, rng)
        shape = (4, 8)
        return {
            "K": np.geomspace(0.07, 3, 32).reshape(shape),
            "Linf": self._largest() * rng.uniform(0.85, 1.3, shape),
            "ts": rng.random(shape),
            "season": rng.normal(0, 0.2, (*shape, 2)),
        }

    def _largest(self) -> float:
        lengths = [
            (source.L2 if name == "tags" else source.length)[source.weight > 0]
            for name, source in self.sources.items()
        ]
        return float(np.quantile(np.concatenate(lengths), 0.98))


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Forms:
    age_errors: str
    tagging: str


def _model(
    structure: Structure,
    forms: _Forms,
    said: Beliefs,
    scale: Scales,
    smallest: Any,
    sources: Sources,
    data: Catches | None,
) -> None:
    if data is None:
        growth = draw_growth(structure.curve, structure.seasonal, said, scale.large, anchored=False)
    else:
        growth = cohort_model(structure, said, scale, data)

    def t0(name: str) -> Any:
        return said.draw(name, dist.Normal(0.0, 0.4 / growth.K))

    each = {}
    if ages := sources.get("ages"):
        mean = _positive(core.mean_at_age(growth, t0("t0"), ages.age, ages.time), growth)
        spread = said.draw(
            "age_spread",
            log_normal(0.1 * (scale.large / 2 if forms.age_errors == "sd" else 1), 0.8),
        )
        each["ages"] = ages.weight * core.age_log_likelihood(
            ages.length, mean, spread, forms.age_errors, smallest
        )
    if tags := sources.get("tags"):
        each["tags"] = _tags(tags, growth, forms.tagging == "grotag", said, scale.large)
    if marks := sources.get("marks"):
        spreads = [
            said.draw(f"mark_{name}", log_normal(median, 0.8))
            for name, median in (("cv_Linf", 0.08), ("cv_K", 0.1), ("cv", 0.03))
        ]
        each["marks"] = core.history_log_likelihood(
            growth, t0("t0_marks" if ages else "t0"), marks, *spreads
        )
    for name, values in each.items():
        numpyro.factor(name, numpyro.deterministic(f"log_likelihood_{name}", values).sum())


def _tags(tags: core.Recaptures, growth: Curve, grotag: bool, said: Beliefs, large: Any) -> Any:
    s = said.draw("tag_sd", log_normal(0.02 * large, 1.0))
    nu = m = p = 0.0
    if grotag:
        nu, m = (
            said.draw("tag_variation", log_normal(0.2, 0.8)),
            said.draw("tag_bias", dist.Normal(0.0, 0.01 * large)),
        )
        p = said.draw("tag_outliers", dist.Beta(1.0, 50.0))
    for name, length in (("g_alpha", tags.L1.min()), ("g_beta", tags.L1.max())):
        numpyro.deterministic(name, core.mean_increment(growth, length, 1.0))
    increment = tags.L2 - tags.L1
    mean = core.mean_increment(growth, tags.L1, tags.dt, tags.time)
    return tags.weight * core.grotag_log_likelihood(
        increment, mean, nu, s, m, p, jnp.ptp(increment) + 1e-9
    )


def _positive(length: Any, growth: Curve) -> Any:
    """The same length, except that it bends to stay above zero."""
    softness = 0.002 * growth.Linf
    return softness * jax.nn.softplus(length / softness) + 1e-6 * softness
