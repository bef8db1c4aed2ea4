"""The next ten years under a fixed catch and size limit, from the stock model's last year."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from lfbayes.arguments import argument
from lfbayes.arrays import Floats
from lfbayes.errors import InputError
from lfbayes.parameters.keywords import checked_numbers
from lfbayes.population import kernels
from lfbayes.population.kernels import LENGTHS, State
from lfbayes.population.model import RECRUIT_CORRELATION
from lfbayes.population.result import Ending, Outlook
from lfbayes.results.draws import each_draw, stream
from lfbayes.results.glossary import percent, rounded
from lfbayes.results.tables import with_limits
from lfbayes.runtime.precision import in_float64
from lfbayes.runtime.programs import Kernel
from lfbayes.status.advice import goals_for, round_limits
from lfbayes.status.result import BIOMASS_LIMIT, SPR_TARGET, Advice, Status, split_of
from lfbayes.warning import note

YEARS = 10
DRAWS = 1000
MULTIPLES = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5)  # of today's catch
HALVINGS = 2  # of the gap between two of those, in the search for the highest safe catch
MOST_CHOICES = 200
MOST_RISK = 0.2  # of low biomass in the last year, for a catch to be recommended


@in_float64
def project(
    status: Status,
    *,
    catches: Sequence[float] | None = None,
    size_limits: Sequence[float] | None = None,
    target_spr: float = SPR_TARGET,
    seed: int = 0,
) -> Advice:
    """Biomass and risk over the next ten years, for each yearly catch and size limit.

    The gears share the fishing as they do today, and year classes vary as they have. Fish under a
    size limit are taken to be spared, or to survive their release.

    Parameters
    ----------
    status
        The ``parts["status"]`` of an assessment that was given ``catches``.
    catches
        Yearly catches in weight, in the unit of the history. By default, from nothing to one and a
        half times the mean of the last three years, and the highest safe catch between two of them.
    size_limits
        The least lengths that may be landed. No limit is always among the choices.
    target_spr
        The spawning potential ratio that the recommended catch must leave in every year, at the
        median.
    seed
        The same seed gives the same future year classes.

    Returns
    -------
    Advice
        ``table`` has each ``size_limit`` (0 for none), ``catch`` and ``year``. Beside them are
        ``relative_biomass`` and ``SPR`` with their 95% limits, the ``risk`` that SPR is under its
        limit, and the ``biomass_risk`` that spawners are under 20% of their unfished level.
        ``options`` has the last year's rows of ``"no change"`` and of the ``"highest"`` catch that
        meets the target with a ``biomass_risk`` of at most 20%.
    """
    point = split_of(status).fishery.point
    if (outlook := status._outlook) is None:
        raise InputError(
            f"a projection needs a fresh assessment that was given {argument('catches')}. A saved "
            "fit does not keep the numbers at age."
        )
    goals = goals_for(status, target_spr)
    if size_limits is None:
        limits = round_limits(point)
        size_limits = [limits[len(limits) // 3], limits[2 * len(limits) // 3]]
    sizes = np.union1d(checked_numbers("size_limits", size_limits, zero=True), [0.0])
    halvings = HALVINGS if catches is None else 0
    if catches is None:
        catches = [outlook.usual_catch * multiple for multiple in MULTIPLES]
    levels = np.union1d(checked_numbers("catches", catches, zero=True), [outlook.catch])
    if len(sizes) * len(levels) > MOST_CHOICES:
        raise InputError(f"there can be {MOST_CHOICES} pairs of size limit and catch at most.")

    ending = jax.tree.map(lambda values: values[:DRAWS], outlook.ending)
    shocks = stream(seed, "future").standard_normal((DRAWS, YEARS))
    future = partial(
        each_draw, _future_of(outlook.periods), (ending, shocks), outlook.recruitment_sd
    )
    years = outlook.year + 1 + np.arange(YEARS)

    @cache
    def outcome(catch: float) -> pd.DataFrame:
        """A row for each size limit and year."""
        spawners, SPR = (values.reshape(DRAWS, -1) for values in future(sizes, np.float64(catch)))
        return pd.DataFrame(
            {
                "size_limit": np.repeat(sizes, YEARS),
                "catch": catch,
                "year": np.tile(years, len(sizes)),
                **with_limits("relative_biomass", spawners),
                "biomass_risk": (spawners < BIOMASS_LIMIT).mean(axis=0),
                **with_limits("SPR", SPR),
                "risk": (status.limit_spr > SPR).mean(axis=0),
            }
        )

    def is_safe(catch: float) -> bool:
        rows = outcome(catch)[:YEARS]  # with no size limit
        return rows["SPR"].min() >= goals.target and rows["biomass_risk"].iloc[-1] <= MOST_RISK

    chosen = {"no change": outlook.catch}
    if (highest := _highest(levels, is_safe, halvings)) is not None:
        chosen["highest"] = highest
    options = {name: outcome(catch).iloc[YEARS - 1].to_dict() for name, catch in chosen.items()}
    table = pd.concat(map(outcome, {*levels, *chosen.values()}))
    table = table.sort_values(["size_limit", "catch", "year"])
    columns = {name: values.to_numpy() for name, values in table.items()}
    recommendation = _recommendation(options, outlook, levels[-1], goals.target)
    text = (
        "The projection takes the catch as taken in full while there are fish, the gears as they "
        "are today, and fish under a size limit as surviving."
    )
    scope = note("projection_scope", text)
    known: dict[str, Any] = {"catch_unit": outlook.unit, "todays_catch": outlook.catch}
    return goals.advice("Projection", columns, options, recommendation, scope, "catch", **known)


@cache
def _future_of(periods: int) -> Kernel:
    return partial(_future, periods)


def _future(
    periods: int, draw: tuple[Ending, Array], sd: Array, sizes: Array, catch: Array
) -> tuple[Array, Array]:
    """The spawners and the SPR of one draw, each as (sizes, years)."""
    ending, shocks = draw

    def deviation(last: Array, shock: Array) -> tuple[Array, Array]:
        new = RECRUIT_CORRELATION * last + (1 - RECRUIT_CORRELATION**2) ** 0.5 * sd * shock
        return new, new - sd**2 / 2  # so that the mean year class is the expected one

    _, deviations = jax.lax.scan(deviation, jnp.asarray(ending.deviation), shocks)
    edges = LENGTHS * ending.biology.reach

    def under(size: Array) -> tuple[Array, Array]:
        legal = jnp.clip((edges[1:] - size) / jnp.diff(edges), 0, 1)
        ages = ending.state.numbers.shape[1]
        life = kernels.life_table(ending.biology, (ending.curve * legal)[None], ages, periods)

        def year(state: State, deviation: Array) -> tuple[State, tuple[Array, Array]]:
            numbers = kernels.with_recruits(life, state, deviation)
            F = kernels.f_that_takes(life, numbers, (catch / ending.size)[None])
            state, lived = kernels.live_a_year(life, numbers, F)
            return state, (lived.spawners, kernels.spawning_ratio(life, F))

        # Each age was drawn on the log scale, which alone would make their sum too large.
        numbers = ending.state.numbers
        numbers = numbers * ending.eggs / kernels.eggs_carried(life, numbers)
        return jax.lax.scan(year, ending.state._replace(numbers=numbers), deviations)[1]

    return jax.vmap(under)(sizes)


def _highest(catches: Floats, is_safe: Callable[[float], bool], halvings: int) -> float | None:
    """The highest safe catch among these, raised by halving the gap to the next one."""
    safe = max(filter(is_safe, catches), default=None)
    if safe is None or safe == catches[-1]:
        return safe
    unsafe = catches[catches > safe][0]
    for _ in range(halvings):
        middle = (safe + unsafe) / 2
        safe, unsafe = (middle, unsafe) if is_safe(middle) else (safe, middle)
    return safe


def _recommendation(
    options: dict[str, dict[str, float]], outlook: Outlook, largest: float, target: float
) -> str:
    def weight(catch: float) -> str:
        return f"{rounded(catch) if catch else 0} {outlook.unit or ''}".rstrip()

    today = options["no change"]
    low = f"spawners are under {BIOMASS_LIMIT:.0%} of their unfished level in {today['year']:.0f}"
    if "highest" not in options:
        return f"Under every catch that was tried, the risk that {low} is over {MOST_RISK:.0%}."
    best = options["highest"]
    advised = f"The advised catch is at most {weight(best['catch'])} a year"
    if best["catch"] == largest:
        advised = f"Even the largest catch that was tried, {weight(largest)} a year, is safe enough"
    risk, todays_risk = percent(best["biomass_risk"]), percent(today["biomass_risk"])
    against = "" if risk == todays_risk else f", against {todays_risk} at today's catch"
    return (
        f"{advised}, where today's is {weight(today['catch'])}. At the central estimate, this "
        f"advice meets the target of {target:.0%} of natural spawning. The risk that {low} is "
        f"{risk}{against}."
    )
