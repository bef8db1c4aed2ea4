"""Which lengths the fishery takes: from a pair of lengths, a function, or a fit's gears."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
import numpyro.distributions as dist
from jax.tree_util import Partial

from lfbayes.arrays import Floats, Numbers
from lfbayes.cohort.blocks import MORTALITY_SITE, SELECTION_SITE
from lfbayes.cohort.fleet import CURVE_LENGTHS, CURVES_SITE, F_SITE
from lfbayes.core.growth import Curve
from lfbayes.errors import InputError
from lfbayes.parameters.keywords import as_pair
from lfbayes.parameters.parameter import scales
from lfbayes.parameters.selections import SELECTIONS, SelectionFamily
from lfbayes.results.draws import Quantity, Uncertain, quantity, resized
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result
from lfbayes.warning import ResultWarning, caution

type Selection = tuple[float, float] | Result | Callable[[float], float]

ASSUMED_L95 = 1.25  # times L50: the median of the cohort model's prior
FUNCTION_POINTS = 400  # at which a user's function is evaluated
FUNCTION_REACH = 1.5  # of Linf; a draw with a higher Linf keeps the last value beyond this
ONE_GEAR = np.ones((1, 1))  # which has all of F
FORMS = "Give `selection` as (L50, L95), a function of length, or a catch curve's result."


class GearFormula(NamedTuple):
    """A fishery's selectivity as one of the named forms."""

    build: Partial  # makes a function of length from the parameters
    parameters: dict[str, Numbers]
    L50: Numbers

    def at(self, length: Annotated[Floats, "... draws"]) -> Floats:
        """The share of the whole F that a length meets."""
        return self.build(**self.parameters)(length)


class GearTable(NamedTuple):
    """A fishery's selectivity as a table of evenly spaced lengths, for each of its gears."""

    ends: Annotated[Floats, "draws 2"]  # the first length and the last
    curves: Annotated[Floats, "draws gears points"]
    parts: Annotated[Floats, "draws gears"]  # of today's F
    L50: Numbers

    def at(self, length: Annotated[Floats, "... draws"]) -> Floats:
        """The share of the whole F that a length meets."""
        curve = np.einsum("dg,dgp->dp", self.parts, self.curves)
        first, last = self.ends.T
        steps = curve.shape[1] - 1
        position = ((length - first) * (steps / (last - first))).clip(0, steps)
        below = np.fmax(position, 0).astype(int)  # a draw that failed is NaN
        cell = below + np.arange(0, curve.size, steps + 1)
        return curve.take(cell) + (position - below) * np.diff(curve, append=0).take(cell)

    def alone(self, gear: int, mesh: float = 1.0) -> "GearTable":
        """One gear's own selectivity, at a multiple of its mesh."""
        whole = np.ones_like(self.parts[:, :1])
        return GearTable(mesh * self.ends, self.curves[:, [gear]], whole, self.L50)


type Gear = GearFormula | GearTable


def gear_draws(
    selection: Selection | None, growth: Fit | Curve, curve: Uncertain, seed: int
) -> Uncertain:
    """A `Gear` for each growth draw. Without ``selection``, it is the fit's own."""
    count = len(curve.draws.K)
    Linf = curve.point.Linf
    if callable(selection):
        return _from_function(selection, Linf, count)
    source = growth if selection is None else selection
    if isinstance(source, Result):
        return _from_result(source, Linf, count, seed)
    if selection is None or (pair := as_pair(selection)) is None:
        raise InputError(f"the gear's selection is not known. {FORMS}")
    if any(isinstance(one, Result) or as_pair(one) for one in pair):
        raise InputError(
            "`selection` is that of one gear, (L50, L95), not a list of gears. To tell gears "
            "apart, read the data with `gears` and fit them together."
        )
    return _formula(SELECTIONS["logistic"], _ogive(*pair, Linf, count, seed))


def selection_warnings(growth: Fit | Curve, selection: Selection | None) -> list[ResultWarning]:
    """What had to be assumed about the gear, and about mortality at length.

    Older saved fits have no tables of a user's blocks, and the stock model has its own mortality.
    """
    source = growth if selection is None else selection
    fitted = {
        "mortality": (growth, {MORTALITY_SITE}, "one M at all lengths"),
        "selection": (source, {SELECTION_SITE, CURVES_SITE}, "another curve"),
    }
    warnings = [
        caution(
            "own_blocks_not_used",
            f"The fit has your own {block} block, but this result assumes {assumed}.",
        )
        for block, (result, sites, assumed) in fitted.items()
        if isinstance(result, Result)
        and block in result.settings.get("blocks", {})
        and sites.isdisjoint(getattr(result, "vectors", ()))
    ]
    if isinstance(source, Result) and "L95" not in source.estimate:
        text = (
            f"The fit has no L95, so it is taken as {ASSUMED_L95} times L50. Record it in your "
            'model with numpyro.deterministic("L95", ...), or give `selection`.'
        )
        warnings.append(caution("l95_assumed", text))
    return warnings


def _from_result(result: Result, Linf: float, count: int, seed: int) -> Uncertain:
    if "L50" not in result.estimate:
        raise InputError(f"the result '{result.title}' has no L50. {FORMS}")
    values = _ogive(result, result if "L95" in result.estimate else None, Linf, count, seed)
    if isinstance(result, Fit) and has_gears(result):
        today = result.vectors.get("F_by_gear", result.vectors[F_SITE][..., -1])
        curves = result.vectors[CURVES_SITE]
        lengths = result.details["selectivity"]["length"][: curves.shape[-1]]
        return _table(lengths, curves, today / today.sum(axis=1, keepdims=True), values["L50"])
    if isinstance(result, Fit) and SELECTION_SITE in result.vectors:
        lengths = CURVE_LENGTHS * scales(result.frequencies).large
        return _table(lengths, result.vectors[SELECTION_SITE][:, None], ONE_GEAR, values["L50"])
    guess = "domed" if "L_escape" in result.estimate else "logistic"  # for a custom model
    family = SELECTIONS.get(result.settings.get("selection", guess), SELECTIONS[guess])
    for name in set(family.arguments) - values.keys():
        point = result.estimate[name]
        values[name] = Uncertain(point, resized(result.draws.get(name, point), count))
    return _formula(family, values)


def _ogive(
    half: Quantity, most: Quantity | None, Linf: float, count: int, seed: int
) -> dict[str, Uncertain]:
    """L50 and L95. A draw in which L95 is the smaller has failed."""
    L50 = quantity("L50", half, count, seed)
    if most is None:
        L95 = Uncertain(ASSUMED_L95 * L50.point, ASSUMED_L95 * L50.draws)
    else:
        is_prior = isinstance(most, dist.Distribution)  # two sorted arrays are shuffled alike
        L95 = quantity("L95", most, count, seed, purpose=None if is_prior else "L50")
    if not min(L95.point, Linf) > L50.point:
        raise InputError(
            f"selection's L50 ({L50.point:.4g}) must be below its L95 ({L95.point:.4g}) "
            f"and Linf ({Linf:.4g}). Correct it."
        )
    rising = np.where(L95.draws < L50.draws, np.nan, L95.draws)
    return {"L50": L50, "L95": L95._replace(draws=rising)}


def _from_function(function: Callable[[float], float], Linf: float, count: int) -> Uncertain:
    lengths = np.linspace(0, FUNCTION_REACH * Linf, FUNCTION_POINTS + 1)[1:]
    try:
        shares = np.array([float(function(length)) for length in lengths])
    except (TypeError, ValueError, AttributeError, LookupError) as error:
        raise InputError(
            f"a function as `selection` takes one length and returns the share caught ({error}). "
            "A function of priors goes to CohortModel(selection=...)."
        ) from None
    peak = shares[lengths < Linf].max()
    if not (np.isfinite(shares).all() and shares.min() >= 0 and peak > 0):
        raise InputError(
            "a function as `selection` must give shares of 0 or more, and above 0 at some length "
            f"below Linf ({Linf:.4g})."
        )
    L50 = lengths[np.argmax(shares >= peak / 2)]
    return _table(lengths, shares[None, None] / peak, ONE_GEAR, Uncertain(L50, np.full(count, L50)))


def _formula(family: SelectionFamily, values: dict[str, Uncertain]) -> Uncertain:
    point = {name: values[name].point for name in family.arguments}
    draws = {name: values[name].draws for name in family.arguments}
    build, L50 = Partial(family.build), values["L50"]
    return Uncertain(GearFormula(build, point, L50.point), GearFormula(build, draws, L50.draws))


def _table(lengths: Floats, curves: Floats, parts: Floats, L50: Uncertain) -> Uncertain:
    ends = lengths[[0, -1]]
    draws = [resized(values, len(L50.draws)) for values in (ends[None], curves, parts)]
    point = GearTable(ends, np.median(curves, axis=0), parts.mean(axis=0), L50.point)
    return Uncertain(point, GearTable._make([*draws, L50.draws]))


def has_gears(result: object) -> bool:
    """Whether it is a fit that gives F by gear and year, even if of only one of each."""
    return isinstance(result, Fit) and "selectivity" in result.details
