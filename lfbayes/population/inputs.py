"""Lengths, gears and years, laid out for the stock model and padded to a few shapes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lfbayes.arguments import argument
from lfbayes.arrays import Floats, Integers, Numbers
from lfbayes.cohort import fleet_inputs
from lfbayes.cohort.fleet import CREEP_SD, WALK_WITH_EFFORT, WEIGHT_SD
from lfbayes.cohort.model import CohortModel
from lfbayes.data.binning import regroup
from lfbayes.data.fitted_part import fitted_part
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import FEWEST_MONTHS, is_annual
from lfbayes.errors import InputError, require_whole
from lfbayes.parameters.defaults import TYPICAL_INDEX_SD
from lfbayes.parameters.parameter import scales
from lfbayes.parameters.selections import Selection
from lfbayes.parameters.user_priors import stated_range
from lfbayes.population.kernels import LENGTHS, TINY
from lfbayes.population.model import Dome, Gears, Lengths, Years
from lfbayes.runtime.padding import room_for

type Changes = int | Mapping[str, int]  # the year from which a selectivity is new

# However many fish are measured, the model's own errors limit what they are worth, in fish.
WORTH_OF_A_YEAR = 50  # unless the years agree so well that they must be worth more
LASTING_ERRORS = 3  # a year's whole error variance is this many times what its jumps show
WORTH_OF_A_GEAR = 100  # the least for all of its years together
WORTH_OF_A_SEASON = 0.4  # the share of that, if few months were sampled
# The fewest of each, with padding. Compiling takes far longer than fitting.
ROWS = 32
GEARS = 3
CLASSES = 50  # and also the most: more are merged
WALK_SD = 0.2
FIRST_STEP_SD = 0.5  # of ln F, from the years before the samples
LONG_GAP = 8  # years without samples, over which a fishery may have become quite another
GAP_STEP_SD = 2.0
TREND_SD = 0.1  # of a gear's own steady change in ln F a year; see benchmarks/README.md
MOST_TREND = 1.0  # and of that change over all the sampled years
RECRUITMENT_SD = 0.55

# Pooled lengths may be a year's catch, or samples of one size from seasons of few fish and of many.
EVEN_OR_AS_CAUGHT = (-1.0, 2.5)
EVEN = (30.0, 0.0)

FLAT = Dome(depth=-30.0)
DOMED = Dome(depth=30.0, sd=0.2)  # as the family of that name
PARTLY_DOMED = Dome(depth=1.0, depth_sd=1.0)
SLIGHTLY_DOMED = PARTLY_DOMED._replace(beyond=0.3, sd=0.3)


class Gear(NamedTuple):
    """A gear, or one period of a gear whose selectivity changed."""

    name: str
    owner: str  # the whole gear
    data: LengthFrequencies
    selection: Selection | None
    years: tuple[float, float] = (-np.inf, np.inf)  # the first in which it fishes, and the next

    def fishes(self, years: Integers) -> Floats:
        """1 in its own years."""
        return ((self.years[0] <= years) & (years < self.years[1])).astype(float)


def gears_of(data: LengthFrequencies, model: CohortModel, changes: Changes | None) -> list[Gear]:
    """The data's own gears, and then the earlier period of each one that changed."""
    parts = data.gears or {"": data}
    block = model.blocks and model.blocks.selection
    selections = fleet_inputs.selections_of(data, block or model.selection)
    gears = {name: Gear(name, name, part, selections[name]) for name, part in parts.items()}
    if isinstance(changes, Mapping):
        changes = fleet_inputs.by_known_gear(changes, data, "a change of selection")
    else:
        changes = {} if changes is None else dict.fromkeys(parts, changes)
    earlier = []
    for name, year in changes.items():
        require_whole(1, **{argument("selection_changes", flag="selection-change"): year})
        part = parts[name]
        if not (part.dated and part.times[0] < year <= part.times[-1]):
            raise InputError(
                f"the selectivity of {name or 'the gear'} cannot change in {year}: that needs its "
                "samples from before that year, and from then on. Check the year."
            )
        before, after = part.subset(end=str(year - 1)), part.subset(start=str(year))
        earlier.append(
            Gear(f"{name} before {year}".strip(), name, before, selections[name], (-np.inf, year))
        )
        gears[name] = Gear(
            f"{name} from {year}".strip(), name, after, selections[name], (year, np.inf)
        )
    return [*gears.values(), *earlier]


def sampled_years(data: LengthFrequencies) -> Integers:
    """The year of each sample. An undated one is of year 0."""
    return data.times.astype(int) if data.dated else np.zeros(1, dtype=int)


def varies_by_year(data: LengthFrequencies) -> bool:
    """Whether the samples are of enough years for F to be given by year unasked."""
    if not data.dated or len(data.times) == 1:
        return False
    return is_annual(data) or data.times[-1] - data.times[0] >= 2


def is_whole_year(data: LengthFrequencies, year: int) -> bool:
    """Whether the samples of that year are from enough months to stand for it."""
    if not data.dated or is_annual(data):
        return True
    times = data.times[sampled_years(data) == year]
    return len(np.unique(np.floor(12 * times))) >= FEWEST_MONTHS


def laid_out_lengths(
    data: LengthFrequencies,
    gears: list[Gear],
    years: Integers,
    periods: int,
    reach: Numbers,
    has_phase: bool,
) -> Lengths:
    """A row for each gear and year. Its dates matter only if the time of birth is known."""
    edges = _edges(data)
    by_period = has_phase and not is_annual(data)
    rows = []
    for i, gear in enumerate(gears):
        part = gear.data
        fish = _measured(part, edges)
        period = (part.times % 1 * periods).astype(int) if by_period else np.zeros(len(fish), int)
        year = sampled_years(part)
        by_year = _by_year(part, fish)
        since_gap = len(set(year[year >= _since_gap(year)]))
        worth = max(
            WORTH_OF_A_YEAR, WORTH_OF_A_GEAR / since_gap, worth_shown(by_year, np.unique(year))
        )
        for one, counts in zip(np.unique(year), by_year, strict=True):
            when = np.bincount(period[year == one], fish[year == one].sum(axis=1), periods)
            when = when / when.sum() if by_period else np.full(periods, 1 / periods)
            share = 1.0 if by_period or is_whole_year(part, one) else WORTH_OF_A_SEASON
            rows.append((counts / (1 + counts.sum() / (share * worth)), one - years[0], i, when))
    counts, year, gear_of, when = map(np.array, zip(*rows, strict=True))
    spare = (0, room_for(len(rows), ROWS) - len(rows))

    # The first class is open below. The fish above the last are in one more, or in a plus group.
    limits = np.concatenate([[0], edges[1 : -1 if data.plus_group else None]])
    grid = LENGTHS * float(reach)
    grouping = regroup(np.eye(len(grid) - 1), grid, np.append(limits, grid[-1] + limits[-1]))
    classes = len(limits)
    return Lengths(
        counts=np.pad(counts, (spare, (0, CLASSES - counts.shape[1]))),
        year=np.pad(year, spare, mode="edge"),
        gear=np.pad(gear_of, spare, mode="edge"),
        periods=np.pad(when, (spare, (0, 0)), mode="edge"),
        evenness=EVEN if by_period else EVEN_OR_AS_CAUGHT,
        grouping=np.pad(grouping, ((0, 0), (0, CLASSES - classes))),
        outliers=np.pad(np.full(classes, 1 / classes), (0, CLASSES - classes)),
    )


def table_of_lengths(
    data: LengthFrequencies, gears: list[Gear], shares: Annotated[Floats, "rows classes"]
) -> dict[str, NDArray[Any]]:
    """Observed and expected fish measured, a row for each gear, year and class."""
    edges = _edges(data)
    observed = np.concatenate([_by_year(one.data, _measured(one.data, edges)) for one in gears])
    rows, classes = observed.shape
    names, dates = np.transpose(
        [
            (gear.name, f"{max(year, 1):04}-07-01")
            for gear in gears
            for year in np.unique(sampled_years(gear.data))
        ]
    )
    return ({"gear": names.repeat(classes)} if data.gears else {}) | {
        "date": dates.repeat(classes),
        "length": np.tile((edges[:-1] + edges[1:]) / 2, rows),
        "observed": observed.ravel(),
        "expected": (observed.sum(axis=1, keepdims=True) * shares[:rows, :classes]).ravel(),
    }


def _measured(data: LengthFrequencies, edges: Floats) -> Annotated[Floats, "samples classes"]:
    fish = data.counts * (data.sample_sizes / data.counts.sum(axis=1))[:, None]
    fish = regroup(fish, data.edges, np.union1d(edges, data.edges[[0, -1]]))
    return fish[:, int(data.edges[0] < edges[0]) :][:, : len(edges) - 1]


def _by_year(data: LengthFrequencies, fish: Floats) -> Annotated[Floats, "years classes"]:
    year = sampled_years(data)
    return np.array([fish[year == one].sum(axis=0) for one in np.unique(year)])


def worth_shown(counts: Annotated[Floats, "years classes"], years: Integers) -> float:
    """The fish that each year is worth, by how smoothly their lengths' mean and spread change.

    Errors can be no larger than each year's jump from the line between its neighbours. That is
    the reasoning of Francis (2011), without a fitted model. The usual worth counts as one jump.
    """
    shares = counts / (counts.sum(axis=1, keepdims=True) + TINY)
    root = np.sqrt(shares.mean(axis=0))[:, None]
    powers = np.vander(np.arange(len(root)), 3, increasing=True)
    # A linear and a quadratic score of length, each with a variance of 1 among single fish.
    scores = np.linalg.qr(root * powers)[0][:, 1:] / (root + TINY)
    slopes = np.diff(np.eye(len(years)), axis=0) / np.diff(years)[:, None]
    bends = np.diff(slopes, axis=0)
    jumps = bends / np.linalg.norm(bends, axis=1, keepdims=True) @ shares @ scores
    return (jumps.size + 1) / (LASTING_ERRORS * float(np.sum(jumps**2)) + 1 / WORTH_OF_A_YEAR)


def _since_gap(years: Integers) -> int:
    """The first of these years after the last long gap, if there is one."""
    return int(np.append(years[0], years[1:][np.diff(years) > LONG_GAP])[-1])


def _edges(data: LengthFrequencies) -> Floats:
    edges = fitted_part(replace(data, gears={})).edges
    step = -(-(len(edges) - 1) // (CLASSES - 1))
    return np.union1d(edges[:-1:step], edges[-1])


def laid_out_gears(
    data: LengthFrequencies, gears: list[Gear], model: CohortModel, years: Integers
) -> Gears:
    """With flat tops, until `domes_of` gives each structure its own."""
    shares = fleet_inputs.shares_of_gears(model.catch_shares, data)
    efforts = fleet_inputs.efforts_of(model.effort, data)
    sampled = range(sampled_years(data)[0], sampled_years(data)[-1] + 1)
    log_effort = np.zeros((len(gears), len(years)))
    for i, gear in enumerate(gears):
        if gear.owner in efforts:
            fleet_inputs.require_effort(gear.owner, efforts[gear.owner], sampled)
            log_effort[i] = fleet_inputs.bridged(efforts[gear.owner], years)
    owners = [gear.owner for gear in gears]
    owner = np.eye(len(gears))[[owners.index(name) for name in owners]]
    trend_sd = min(TREND_SD, MOST_TREND / len(sampled))
    large = scales(data).large
    return Gears(
        scales=tuple(scales(gear.data)._replace(large=large) for gear in gears),
        domes=FLAT,
        owner=owner,
        active=np.array([gear.fishes(years) for gear in gears]),
        log_effort=log_effort,
        trend_sd=np.where(np.isin(owners, list(efforts)), min(CREEP_SD, trend_sd), trend_sd),
        part=np.array([shares.get(name, 1.0) for name in owners]) * owner.diagonal(),
        part_sd=WEIGHT_SD,
        shares=np.array([shares.get(name, 0.0) for name in owners]) * owner.diagonal(),
    )


def domes_of(gears: list[Gear], known: Gears) -> dict[str, tuple[float, list[Dome]]]:
    """The structures of the gears whose curves were left open, each with its prior weight."""
    stated = [DOMED if gear.selection == "domed" else FLAT for gear in gears]
    is_open = [gear.selection is None for gear in gears]
    if not any(is_open):
        return {"as stated": (1.0, stated)}
    fish = np.array([gear.data.sample_sizes.sum() for gear in gears])
    main = gears[np.lexsort(np.array([fish, known.owner @ known.part, is_open]))[-1]].owner

    def domes(of_main: Dome, of_others: Dome) -> list[Dome]:
        return [
            (of_main if gear.owner == main else of_others) if gear.selection is None else dome
            for gear, dome in zip(gears, stated, strict=True)
        ]

    return {
        "flat": (0.5, domes(FLAT, SLIGHTLY_DOMED)),
        "partly domed": (0.25, domes(PARTLY_DOMED, PARTLY_DOMED)),
        "domed": (0.25, domes(DOMED, DOMED)),
    }


def padded(gears: Gears, domes: list[Dome]) -> Gears:
    """With further gears that never fish, so that one compiled program serves most data."""
    count = len(gears.part)
    spare = room_for(count, GEARS) - count

    def longer(values: Floats) -> Floats:
        return np.concatenate([values, np.zeros((spare, *values.shape[1:]))])

    names = ("active", "log_effort", "trend_sd", "part", "shares")
    return gears._replace(
        scales=gears.scales + gears.scales[:1] * spare,
        domes=Dome(*np.array(domes + [FLAT] * spare).T),
        owner=np.pad(gears.owner, (0, spare)),
        **{name: longer(getattr(gears, name)) for name in names},
    )


def laid_out_years(
    data: LengthFrequencies, model: CohortModel, years: Integers, today: Integers, window: int
) -> Years:
    """``today`` are the years whose mean F is today's."""
    walk = _walk_sd(data, model)
    sampled = sampled_years(data)
    first = sampled[0]
    step_sd = np.select([years == first, years > first], [FIRST_STEP_SD, walk], 0.0) * model.yearly
    step_sd[np.isin(years - 1, sampled[:-1][np.diff(sampled) > LONG_GAP])] = GAP_STEP_SD
    recent = np.isin(years, today)
    index = model.index
    whitening = fleet_inputs.index_whitening(np.isin(years, list(index)))
    return Years(
        step_sd=step_sd[-window:],
        elapsed=np.maximum(years - first, 0.0) * model.yearly,
        sampled=1.0 * (years >= first),
        recent=recent / recent.sum(),
        recruitment_sd=stated_centre(model, "recruitment_sd", RECRUITMENT_SD),
        log_index=np.log([index.get(year, 1.0) for year in years.tolist()]),
        whitening=whitening / stated_centre(model, "index_sd", TYPICAL_INDEX_SD),
    )


def _walk_sd(data: LengthFrequencies, model: CohortModel) -> float:
    """Of ln F from year to year. If every gear has its effort, only catchability wanders."""
    shares = fleet_inputs.shares_of_gears(model.catch_shares, data)
    fishing = {name for name in data.gears or [""] if shares.get(name) != 0}
    has_effort = fishing <= fleet_inputs.efforts_of(model.effort, data).keys()
    return stated_centre(model, "F_walk_sd", WALK_WITH_EFFORT if has_effort else WALK_SD)


def stated_centre(model: CohortModel, name: str, default: float) -> float:
    """The middle of the user's prior or bounds."""
    low, high = stated_range(model.user_priors(), name)
    return (low + high) / 2 if np.isfinite(high) else default
