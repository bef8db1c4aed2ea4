"""Any NumPyro model as a function of one flat, unconstrained vector."""

import math
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpy.typing import NDArray
from numpyro import handlers
from numpyro.distributions.transforms import biject_to
from numpyro.infer.util import potential_energy

from lfbayes.runtime.batches import rowwise

type Points = NDArray[np.float64]

# ArviZ loads NumPyro lazily. If "import numpyro.distributions" is what then wakes it, that package
# is executed twice and loses its submodules, which breaks numpyro.factor. Put them back.
for _name, _module in list(sys.modules.items()):
    if _name.rpartition(".")[0] == "numpyro.distributions":
        vars(numpyro.distributions).setdefault(_name.rpartition(".")[2], _module)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Target:
    """A model and the layout of its vector. A JAX pytree whose leaves are the model's data.

    Passed as an argument, it lets one compiled program serve all data of the same shape.
    """

    leaves: list[Any]
    form: "_Form"

    @property
    def names(self) -> list[str]:
        """The site to which each element of the vector belongs."""
        return [name for name, shape in self.form.layout for _ in range(math.prod(shape))]

    def model(self) -> None:
        """Run the NumPyro model."""
        jax.tree.unflatten(self.form.structure, self.leaves)()

    @jax.jit  # so that the model's Python runs once, however many programs use it
    def potential(self, point: jax.Array) -> jax.Array:
        """Minus the log density, with the Jacobian of the constraints."""
        return potential_energy(self.model, (), {}, self._unravel(point))

    def prior_curvature(self, point: jax.Array) -> jax.Array:
        """The diagonal of the Hessian of minus the log prior."""
        prior = handlers.block(self.model, hide_fn=lambda site: site.get("is_observed", False))
        return jnp.diag(
            jax.hessian(lambda x: potential_energy(prior, (), {}, self._unravel(x)))(point)
        )

    def sites(self, point: jax.Array) -> dict[str, jax.Array]:
        """The value of every latent and deterministic site."""
        free = self._unravel(point)

        def constrained(site: dict[str, Any]) -> Any:
            return biject_to(site["fn"].support)(free[site["name"]]) if _is_latent(site) else None

        return recorded(handlers.substitute(self.model, substitute_fn=constrained))

    def _unravel(self, point: jax.Array) -> dict[str, jax.Array]:
        ends = np.cumsum([math.prod(shape) for _, shape in self.form.layout])
        pieces = zip(self.form.layout, jnp.split(point, ends[:-1]), strict=True)
        return {name: piece.reshape(shape) for (name, shape), piece in pieces}


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Form:
    structure: Any
    layout: tuple[tuple[str, tuple[int, ...]], ...] = ()


def flatten(model: jax.tree_util.Partial, starts: Mapping[str, Any]) -> tuple[Target, Points]:
    """The target of a model, and its vectors for ``starts``: arrays with one leading axis.

    A site with no start, or one outside its support, begins in the middle of its prior.
    """
    leaves, structure = jax.tree.flatten(model)
    leaves = [np.asarray(leaf) for leaf in leaves]
    given = {name: np.asarray(values) for name, values in starts.items()} or {"": np.zeros(1)}
    known = tuple((name, values.shape[1:]) for name, values in given.items())
    rows = np.hstack([values.reshape(len(values), -1) for values in given.values()], dtype=float)
    free = rowwise(_unconstrained, Target(leaves, _Form(structure, known)), rows)
    layout = tuple((name, values.shape[1:]) for name, values in free.items())
    points = np.hstack([values.reshape(len(values), -1) for values in free.values()])
    return Target(leaves, _Form(structure, layout)), points


def recorded(model: Callable[[], None]) -> dict[str, jax.Array]:
    """Run a model and return its latent and deterministic sites."""
    trace = handlers.trace(model).get_trace()
    kept = (site for site in trace.values() if site["type"] == "deterministic" or _is_latent(site))
    return {site["name"]: site["value"] for site in kept}


def energies(target: Target, points: Points) -> tuple[Points, Points]:
    """The potential and its gradient at each point. Where undefined, the potential is infinite."""
    values, slopes = rowwise(_energy, target, points)
    return np.where(np.isfinite(values + slopes.sum(axis=1)), values, np.inf), slopes


def site_values(target: Target, points: Points) -> dict[str, NDArray[Any]]:
    """Every site at each point."""
    return rowwise(Target.sites, target, points)


def _energy(target: Target, point: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jax.value_and_grad(target.potential)(point)


def _unconstrained(target: Target, row: jax.Array) -> dict[str, jax.Array]:
    """Every site's free value, from a row that holds the natural values of some."""
    start, free = target._unravel(row), {}

    def begin(site: dict[str, Any]) -> Any:
        if not _is_latent(site):
            return None
        prior, transform = site["fn"], biject_to(site["fn"].support)
        shape = prior.shape(site["kwargs"].get("sample_shape", ()))
        guess, guesses = jnp.zeros(transform.inverse_shape(shape)), []
        with suppress(NotImplementedError):
            guesses.append(prior.mean)
        for value in [*guesses, *([start[site["name"]]] if site["name"] in start else [])]:
            inside = transform.inv(jnp.broadcast_to(value, shape).astype(float))
            guess = jnp.where(jnp.isfinite(inside) & prior.support(value).all(), inside, guess)
        free[site["name"]] = guess
        return transform(guess)

    handlers.substitute(target.model, substitute_fn=begin)()
    return free


def _is_latent(site: dict[str, Any]) -> bool:
    return site["type"] == "sample" and not site["is_observed"]
