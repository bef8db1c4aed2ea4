"""From a stock, its gears and a sampling design to length frequencies."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lfbayes.arguments import argument, whole_numbers
from lfbayes.arrays import Floats
from lfbayes.data.binning import even_edges, require_table_size, require_width
from lfbayes.data.dates import Dates, decimal_year, period_middle
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.individuals import AgedFish
from lfbayes.data.simulator.gear import ONLY_GEAR, Effort, Fleet, Gear, fleets_of, require_sampling
from lfbayes.data.simulator.population import (
    TOP_MARGIN,
    World,
    age_sample,
    catch_shares,
    measure,
    recruit,
)
from lfbayes.data.simulator.stock import Stock
from lfbayes.errors import InputError, require_whole
from lfbayes.frozen import FrozenDict, freeze
from lfbayes.limits import require_count, require_total

DEFAULT_CLASSES = 40  # about so many lie below Linf


@dataclass(frozen=True)
class Simulation:
    """Simulated data with the parameters that made them. It unpacks as ``data, truth``.

    Attributes
    ----------
    data
        The samples, with lengths in cm.
    ages
        The fish that were aged, or None.
    truth
        The stock's parameters. F is the sum over gears at an effort of 1.
    F_by_year
        F of fully selected fish by gear, then by calendar year. A stock's own gear is ``"all"``.
    catch_shares
        Each gear's share of the catch in numbers, over all the months.
    """

    data: LengthFrequencies
    truth: Mapping[str, float]
    ages: AgedFish | None = None
    F_by_year: Mapping[str, Mapping[int, float]] = field(default_factory=FrozenDict)
    catch_shares: Mapping[str, float] = field(default_factory=FrozenDict)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.data, self.truth))


class _Plan(NamedTuple):
    """When one gear is sampled, and how many fish are measured each time."""

    dates: Dates
    fish: int


@whole_numbers
def simulate(
    stock: Stock | None = None,
    *,
    months: int = 12,
    fish: int = 300,
    bin_width: float | None = None,
    start: str = "2020-01",
    aged: int = 0,
    every: int = 1,
    missed: float = 0.0,
    gears: Mapping[str, Gear] | None = None,
    effort: Effort | None = None,
    seed: int = 0,
) -> Simulation:
    """Land and measure fish month by month.

    Each fish has its own birth date, Linf and K. It is measured only if it has survived natural
    deaths and the fishing met along its own growth curve, and is then caught.

    Parameters
    ----------
    stock
        The true biology and fishery; ``Stock()`` by default.
    months
        Number of months. Each has a sample, taken on the 15th, unless it is skipped or missed.
    fish
        Fish measured in each.
    bin_width
        Class width in cm; by default a round number near Linf / 40.
    start
        The first month, as ``"2020-01"``.
    aged
        How many more landed fish are aged, without error. They are the result's ``ages``.
    every
        Months from one sample to the next: 3 for a quarterly survey.
    missed
        The share of the samples, other than the first and the last, that are not taken.
    gears
        Gears by name, each with its own selectivity, F and samples. They take the place of the
        stock's own, whose ``L50`` then only places schooling and M at length. Aged fish come from
        the first. In a month when a gear finds next to no fish of its size, its sample falls short.
    effort
        What F is multiplied by in each calendar year, from that of ``start``; or such a list for
        each gear whose effort changes. The first year's holds for all earlier time.
    seed
        The same seed gives the same fish.

    Returns
    -------
    Simulation
        The length frequencies in cm, the true parameters, and any aged fish. It unpacks as
        ``data, truth``.

    Examples
    --------
    >>> data, truth = lfbayes.simulate(lfbayes.Stock(Linf=42, K=0.5), months=6, fish=200)
    >>> data.counts.sum(axis=1).tolist()
    [200.0, 200.0, 200.0, 200.0, 200.0, 200.0]
    >>> truth["Z"]
    1.5
    """
    stock = Stock() if stock is None else stock
    if not isinstance(stock, Stock):
        raise InputError(f"the stock must be a lfbayes.Stock, not {stock!r:.60}.")
    require_count(1, months=months)
    require_sampling(fish, every, missed)
    require_count(0, aged=aged)
    require_whole(0, **{argument("seed"): seed})
    width = _round_width(stock.Linf / DEFAULT_CLASSES) if bin_width is None else bin_width
    require_width(width)
    dates = _mid_months(start, months)
    times = decimal_year(dates)
    fleets = fleets_of(stock, gears, effort, range(int(times[0]), int(times[-1]) + 1))
    true = stock.truth | replace(stock, F=sum(fleet.gear.F for fleet in fleets.values())).truth

    rng = np.random.default_rng(seed)
    plans = {
        name: _plan(fleet.gear, dates, fish, every, missed, rng) for name, fleet in fleets.items()
    }
    measured = sum(len(plan.dates) * plan.fish for plan in plans.values())
    require_total("fish", measured, of=("fish", "months"))
    # Year classes are drawn up to the last sample, and years to spare.
    sampled = np.unique(np.concatenate([plan.dates for plan in plans.values()]))
    world = World(
        true, recruit(true, decimal_year(sampled), rng), fleets, lean_months=gears is not None
    )
    parts = _frequencies(world, plans, width, rng)
    first = next(iter(fleets))
    ages = None
    if aged:
        ages = age_sample(world, fleets[first].gear, decimal_year(plans[first].dates), aged, rng)
    return Simulation(
        data=parts[ONLY_GEAR] if gears is None else LengthFrequencies.of_gears(parts),
        truth=FrozenDict(true),
        ages=ages,
        F_by_year=freeze({name: _f_by_year(fleet) for name, fleet in fleets.items()}),
        catch_shares=FrozenDict(catch_shares(world, times, rng)),
    )


def _round_width(target: float) -> float:
    """The round number that is nearest to ``target`` by ratio."""
    widths = 10 ** np.floor(np.log10(target)) * np.array([1, 2, 2.5, 5, 10])
    return float(widths[np.abs(np.log(widths / target)).argmin()])


def _mid_months(start: str, months: int) -> Dates:
    with suppress(ValueError):
        if re.match(r"[1-8]\d{3}(-|$)", str(start)):
            return period_middle(
                np.datetime64(str(start), "M") + np.arange(months, dtype="m8[M]"), 1
            )
    raise InputError(f"the start {start!r} is not a month. Write it as 2020-01.")


def _plan(
    gear: Gear, dates: Dates, fish: int, every: int, missed: float, rng: np.random.Generator
) -> _Plan:
    dates = dates[:: gear.every or every]
    inner = np.arange(1, len(dates) - 1)
    if count := round((missed if gear.missed is None else gear.missed) * len(inner)):
        dates = np.delete(dates, rng.choice(inner, count, replace=False))
    return _Plan(dates, gear.fish or fish)


def _frequencies(
    world: World, plans: Mapping[str, _Plan], width: float, rng: np.random.Generator
) -> dict[str, LengthFrequencies]:
    """Each gear's samples, in the same classes."""
    lengths = {name: _lengths(world, name, plan, width, rng) for name, plan in plans.items()}
    every_sample = [sample for samples in lengths.values() for sample in samples]
    edges = _edges(np.concatenate(every_sample), len(every_sample), width)
    return {
        name: LengthFrequencies(
            edges=edges,
            counts=np.array([np.histogram(sample, edges)[0] for sample in samples], dtype=float),
            dates=plans[name].dates,
            unit="cm",
        )
        for name, samples in lengths.items()
    }


def _edges(lengths: Floats, samples: int, width: float) -> Floats:
    """Classes that hold the lengths, unless so many samples of them are too large a table."""
    edges = even_edges(lengths.min(), lengths.max() + TOP_MARGIN * width, width)
    require_table_size(samples, len(edges) - 1)
    return edges


def _lengths(
    world: World, name: str, plan: _Plan, width: float, rng: np.random.Generator
) -> list[Floats]:
    gear = world.fleets[name].gear
    samples = []
    for time in decimal_year(plan.dates):
        samples.append(measure(world, gear, time, plan.fish, width, rng))
        if len(samples) == 1 and samples[0].size:  # far too many classes are refused at once
            _edges(samples[0], len(plan.dates), width)
    if not any(map(len, samples)):
        raise InputError(
            f"the gear {name!r} lands no fish. Move its selectivity to lengths that the stock "
            "reaches, or lower F."
        )
    return samples


def _f_by_year(fleet: Fleet) -> dict[int, float]:
    return dict(zip(fleet.years, (fleet.gear.F * fleet.effort).tolist(), strict=True))
