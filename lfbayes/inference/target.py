"""Any NumPyro model as a function of one flat, unconstrained vector."""

import math
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.flatten_util import ravel_pytree
from numpy.typing import NDArray
from numpyro import handlers
from numpyro.distributions.transforms import biject_to
from numpyro.infer.util import potential_energy

from lfbayes.arrays import AnyArray, Floats, Numbers, PyTree
from lfbayes.parameters.defaults import CIRCULAR, PARAMETERS
from lfbayes.parameters.parameter import without_gear
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import time_of_year
from lfbayes.runtime.batches import rowwise

type Points = Annotated[Floats, "points elements"]
type Layout = tuple[tuple[str, tuple[int, ...]], ...]  # each site's name and shape, sorted by name

# Sites that need the whole likelihood. Left out, the others compile in a fraction of the time.
FITTED = ("shares", "log_likelihood")
CURVATURE_STEP = 0.03  # long enough for float32, and short against the width of any prior's bend

# ArviZ loads NumPyro lazily. If "import numpyro.distributions" is what then wakes it, that package
# is executed twice and loses its submodules, which breaks numpyro.factor. Put them back.
for _name, _module in list(sys.modules.items()):
    if _name.rpartition(".")[0] == "numpyro.distributions":
        vars(numpyro.distributions).setdefault(_name.rpartition(".")[2], _module)

type Sites = Mapping[str, NDArray[Any]]

HIDDEN = {name for name, parameter in PARAMETERS.items() if parameter.role == "hidden"}


class Minibatches(NamedTuple):
    """Stands for a model's data, if its site ``log_likelihood`` is a sum over parts of them.

    The model is run on one part at a time, so one compiled program serves any number of parts.
    """

    stacked: PyTree  # each leaf has a leading axis of parts, with room to spare
    start: Numbers
    stop: Numbers


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Target:
    """A model and the layout of its vector. A JAX pytree whose leaves are the model's data.

    Passed as an argument, it lets one compiled program serve all data of the same shape.
    """

    leaves: list[AnyArray]
    form: "_Form"

    @property
    def names(self) -> list[str]:
        """The site to which each element of the vector belongs."""
        return [name for name, shape in self.form.layout for _ in range(math.prod(shape))]

    @property
    def model(self) -> jax.tree_util.Partial:
        """The NumPyro model, which takes no arguments. Any `Minibatches` are still in it."""
        return jax.tree.unflatten(self.form.structure, self.leaves)

    @property
    def minibatches(self) -> Minibatches | None:
        """The model's data, if it takes them in parts."""
        nodes = jax.tree.leaves(self.model, is_leaf=lambda node: isinstance(node, Minibatches))
        return next((node for node in nodes if isinstance(node, Minibatches)), None)

    def of(self, model: jax.tree_util.Partial) -> "Target":
        """The target of the same model with other numbers in it."""
        return Target([np.asarray(leaf) for leaf in jax.tree.leaves(model)], self.form)

    def replace(self, new: PyTree) -> "Target":
        """The target whose model has ``new`` in place of its argument of the same type."""
        return self.of(replaced(self.model, type(new), new))

    def by_minibatch(self) -> list["Target"]:
        """A target for each minibatch."""
        if (parts := self.minibatches) is None:
            return [self]
        return [self.replace(Minibatches(parts.stacked, i, i + 1)) for i in range(int(parts.stop))]

    def potential(self, point: AnyArray) -> jax.Array:
        """Minus the log density, with the Jacobian of the constraints."""
        return self.potential_and_fitted(point)[0]

    @jax.jit
    def potential_and_fitted(self, point: AnyArray) -> tuple[jax.Array, dict[str, jax.Array]]:
        """The potential, and the sites of `FITTED`, which it has had to work out anyway.

        With minibatches, those sites are the last one's, and there is no second derivative.
        """
        if (parts := self.minibatches) is None:
            return self._of_part(point, 0, 1)
        count = parts.stop - parts.start
        fixed = jax.lax.stop_gradient(point)  # JAX cannot differentiate a loop of unknown length

        def add(i: jax.Array, sums: PyTree) -> PyTree:
            (value, fitted), grad = jax.value_and_grad(self._of_part, has_aux=True)(fixed, i, count)
            return sums[0] + value, sums[1] + grad, fitted

        value, fitted = jax.eval_shape(self._of_part, fixed, parts.start, count)
        zeros = jax.tree.map(jnp.zeros_like, (value, fixed, fitted))
        value, grad, fitted = jax.lax.fori_loop(parts.start, parts.stop, add, zeros)
        return (value + grad @ (point - fixed)) / count, fitted

    @jax.jit  # so that the model's Python runs once, however many programs use it
    def _of_part(
        self, point: AnyArray, i: Numbers, count: Numbers
    ) -> tuple[jax.Array, dict[str, jax.Array]]:
        """The potential if the data were so many copies of one minibatch."""
        with handlers.trace() as trace:
            potential = potential_energy(self._on_part(i), (), {}, self._unravel(point))
        fitted = {name: site["value"] for name, site in trace.items() if _is_fitted(site)}
        if self.minibatches is not None:
            potential -= (count - 1) * fitted["log_likelihood"].sum()
        return potential, fitted

    def _on_part(self, i: Numbers = 0) -> jax.tree_util.Partial:
        """The model as it can be run. Only its likelihood depends on the part."""
        if (parts := self.minibatches) is None:
            return self.model
        return replaced(self.model, Minibatches, jax.tree.map(lambda rows: rows[i], parts.stacked))

    def prior_potential(self, point: jax.Array) -> jax.Array:
        """Minus the log prior, with the Jacobian of the constraints."""
        prior = handlers.block(self._on_part(), hide_fn=lambda site: site.get("is_observed", False))
        return potential_energy(prior, (), {}, self._unravel(point))

    def sites(self, point: jax.Array) -> dict[str, jax.Array]:
        """The value of every latent and deterministic site, but for those of `FITTED`."""
        return {
            name: site["value"]
            for name, site in self.trace_at(point).items()
            if _is_latent(site) or (site["type"] == "deterministic" and not _is_fitted(site))
        }

    def run_at(self, point: jax.Array) -> PyTree:
        """Whatever the model returns."""
        return self._at(point)()

    def trace_at(self, point: jax.Array) -> dict[str, dict[str, Any]]:
        """NumPyro's record of every site."""
        return handlers.trace(self._at(point)).get_trace()

    def _at(self, point: jax.Array) -> Callable[[], PyTree]:
        free = self._unravel(point)

        def constrained(site: dict[str, Any]) -> jax.Array | None:
            return biject_to(site["fn"].support)(free[site["name"]]) if _is_latent(site) else None

        return handlers.substitute(self._on_part(), substitute_fn=constrained)

    def _unravel(self, point: AnyArray) -> dict[str, jax.Array]:
        _, unravel = ravel_pytree({name: jnp.zeros(shape) for name, shape in self.form.layout})
        return unravel(jnp.asarray(point))


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Form:
    structure: jax.tree_util.PyTreeDef
    layout: Layout


def replaced(model: jax.tree_util.Partial, kind: type, new: PyTree) -> jax.tree_util.Partial:
    """The model with ``new`` in place of its argument of that kind."""

    def is_old(node: object) -> bool:
        return isinstance(node, kind)

    return jax.tree.map(lambda node: new if is_old(node) else node, model, is_leaf=is_old)


def flatten(model: jax.tree_util.Partial, starts: Mapping[str, Floats]) -> tuple[Target, Points]:
    """The target of a model, and its vectors for ``starts``: arrays with one leading axis.

    A site with no start, or one outside its support, begins in the middle of its prior.
    """
    leaves, structure = jax.tree.flatten(model)
    leaves = [np.asarray(leaf) for leaf in leaves]
    given, rows = _side_by_side(starts or {"": np.zeros(1)})
    layout, points = _side_by_side(
        rowwise(_unconstrained, Target(leaves, _Form(structure, given)), rows)
    )
    return Target(leaves, _Form(structure, layout)), points


def _side_by_side(sites: Mapping[str, Floats]) -> tuple[Layout, Points]:
    """A row for each index of the first axis, in the order that ``ravel_pytree`` gives a dict."""
    arrays = {name: np.asarray(sites[name], dtype=float) for name in sorted(sites)}
    layout = tuple((name, values.shape[1:]) for name, values in arrays.items())
    return layout, np.hstack([values.reshape(len(values), -1) for values in arrays.values()])


def prior_curvature(target: Target, point: Floats) -> Floats:
    """The diagonal of the Hessian of minus the log prior, by central differences."""
    steps = CURVATURE_STEP * np.eye(len(point))
    values = rowwise(
        Target.prior_potential, target, np.vstack([point, point + steps, point - steps])
    )
    centre, ahead, behind = np.split(values, [1, len(point) + 1])
    return (ahead - 2 * centre + behind) / CURVATURE_STEP**2


def site_values(target: Target, points: Points) -> dict[str, NDArray[Any]]:
    """`Target.sites` at each point."""
    return rowwise(Target.sites, target, points)


def prior_points(target: Target, draws: int, rng: np.random.Generator) -> Points:
    """Vectors drawn from the priors of the sites."""
    return rowwise(_prior_point, target, rng.integers(2**31, size=draws))


def _prior_point(target: Target, seed: jax.Array) -> jax.Array:
    trace = handlers.trace(handlers.seed(target._on_part(), jax.random.key(seed))).get_trace()
    free = {
        name: biject_to(site["fn"].support).inv(site["value"])
        for name, site in trace.items()
        if _is_latent(site)
    }
    return ravel_pytree(free)[0]


def _unconstrained(target: Target, row: jax.Array) -> dict[str, jax.Array]:
    """Every site's free value, from a row that holds the natural values of some."""
    start = target._unravel(row)
    free = {}

    def begin(site: dict[str, Any]) -> jax.Array | None:
        if not _is_latent(site):
            return None
        prior = site["fn"]
        transform = biject_to(prior.support)
        shape = prior.shape(site["kwargs"].get("sample_shape", ()))
        guess = jnp.zeros(transform.inverse_shape(shape))
        better_guesses = []
        with suppress(NotImplementedError):
            better_guesses.append(prior.mean)
        if site["name"] in start:
            better_guesses.append(start[site["name"]])
        for value in better_guesses:
            inside = transform.inv(jnp.broadcast_to(value, shape).astype(float))
            guess = jnp.where(jnp.isfinite(inside) & prior.support(value).all(), inside, guess)
        free[site["name"]] = guess
        return transform(guess)

    handlers.substitute(target._on_part(), substitute_fn=begin)()
    return free


def _is_fitted(site: dict[str, Any]) -> bool:
    return site["type"] == "deterministic" and site["name"].rpartition("/")[2] in FITTED


def _is_latent(site: dict[str, Any]) -> bool:
    return site["type"] == "sample" and not site["is_observed"]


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
