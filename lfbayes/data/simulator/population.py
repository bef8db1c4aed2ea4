"""Single fish: their births, growth and deaths, and which of them are landed and measured."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np

from lfbayes.arrays import Booleans, Floats
from lfbayes.data.individuals import AgedFish
from lfbayes.data.simulator.gear import Fleet, Gear, ogive
from lfbayes.data.simulator.stock import Truth
from lfbayes.errors import InputError

MAX_BIRTH_SDS = 4.0  # births lie within this many standard deviations of their pulse
LIFE_STEPS = 48  # points at which a fish's exposure to fishing is added up
LIFE_IN_DECAYS = 12  # M times the age at which a year class is gone: e^-12 is 6 in a million
LONGEST = 1.5  # of Linf; hardly any fish is longer
SPARE_YEARS_BEFORE = 2  # year classes beyond those needed, since births spread about their pulse
SPARE_YEARS_AFTER = 5
CENSUS_TRIALS = 200_000  # recruits followed to share out the catch, which is then good to 0.005


class Pulses(NamedTuple):
    """Pulses of recruitment: two a year, and twelve small ones if some fish are born all year."""

    birth_time: Floats  # the mean, in decimal years
    strength: Floats  # the relative number of recruits
    relative_K: Floats  # of the pulse's year class


class Fish(NamedTuple):
    """Single fish, each with its own growth curve."""

    birth_time: Floats
    Linf: Floats
    K: Floats

    def where(self, kept: Booleans | slice) -> Self:
        return type(self)(self.birth_time[kept], self.Linf[kept], self.K[kept])


class World(NamedTuple):
    """All that decides which fish are alive, and which are landed."""

    true: Truth
    pulses: Pulses
    fleets: Mapping[str, Fleet]
    lean_months: bool  # whether a sample falls short when a gear finds next to no fish of its size


def recruit(true: Truth, times: Floats, rng: np.random.Generator) -> Pulses:
    """Every pulse that could have survivors at any of the times."""
    first_year = np.floor(times[0] - LIFE_IN_DECAYS / _least_m(true)) - SPARE_YEARS_BEFORE
    years = np.arange(first_year, np.ceil(times[-1]) + SPARE_YEARS_AFTER)
    lags = np.array([0, true["second_lag"] % 1])
    shares = np.array([1 - true["second_share"], true["second_share"]])
    strengths = shares * rng.lognormal(0, true["recruitment_sd"], (len(years), len(lags)))
    (year_class_rng,) = rng.spawn(1)
    cv = true["cv_year_class"]
    relative_K = year_class_rng.lognormal(-(cv**2) / 2, cv, len(years))
    shifts = year_class_rng.normal(0, true["birth_shift_sd"], len(years))
    if outside := true["all_year_share"]:
        monthly = outside * strengths.sum(axis=1, keepdims=True) * np.full(12, 1 / 12)
        strengths = np.hstack([(1 - outside) * strengths, monthly])
        lags = np.append(lags, np.arange(-5.5, 6) / 12)
    birth_times = (years + shifts)[:, None] + true["t_anchor"] % 1 + lags
    return Pulses(birth_times.ravel(), strengths.ravel(), relative_K.repeat(len(lags)))


def _natural_mortality(true: Truth, length: Floats) -> Floats:
    """M at each length. It is level below half of L50, where no fish is seen."""
    reference = (true["L50"] + true["Linf"]) / 2
    return true["M"] * (reference / np.maximum(length, true["L50"] / 2)) ** true["m_exponent"]


def _least_m(true: Truth) -> float:
    """M of a fish longer than any: the part of natural mortality that is the same for all."""
    return float(_natural_mortality(true, np.array(LONGEST * true["Linf"])))


def length_of(true: Truth, fish: Fish, time: Floats | float) -> Floats:
    """Each fish's length on its own seasonal von Bertalanffy curve."""
    age = time - fish.birth_time
    if true["C"]:
        turn = 2 * np.pi
        season = np.sin(turn * (time - true["ts"])) - np.sin(turn * (fish.birth_time - true["ts"]))
        age = age + true["C"] * season / turn
    return fish.Linf * (1 - np.exp(-fish.K * age))


def _lognormal(mean: float, cv: float, size: int, rng: np.random.Generator) -> Floats:
    """Draws with this mean and coefficient of variation."""
    sd = np.sqrt(np.log1p(cv**2))
    return mean * rng.lognormal(-(sd**2) / 2, sd, size)


def happens(chance: Floats, rng: np.random.Generator) -> Booleans:
    return rng.random(len(chance)) < chance


def _pulse_survivors(true: Truth, time: float, pulses: Pulses) -> tuple[Floats, Floats]:
    """The age of each pulse's youngest fish, and how many the least M leaves at that age."""
    spread = MAX_BIRTH_SDS * true["birth_sd"]
    youngest = np.maximum(time - pulses.birth_time - spread, 0)
    begun = time > pulses.birth_time - spread
    return youngest, np.where(begun, pulses.strength * np.exp(-_least_m(true) * youngest), 0)


def natural_survivors(
    true: Truth, time: float, pulses: Pulses, trials: int, rng: np.random.Generator
) -> Fish:
    """Of so many recruits, those that are born by ``time`` and have survived the least M."""
    M = _least_m(true)
    spread = MAX_BIRTH_SDS * true["birth_sd"]
    youngest, alive = _pulse_survivors(true, time, pulses)
    if not alive.sum() > 0:
        raise InputError("no fish of this stock live from one birth to the next. Lower M, or K.")
    pulse = rng.choice(len(alive), trials, p=alive / alive.sum())
    born = pulses.birth_time[pulse] + rng.normal(0, true["birth_sd"], trials).clip(-spread, spread)
    Linf = _lognormal(true["Linf"], true["cv_Linf"], trials, rng)
    if true["sex_gap"]:
        Linf *= 1 + true["sex_gap"] * rng.choice([-1, 1], trials)
    K = pulses.relative_K[pulse] * _lognormal(true["K"], true["cv_K"], trials, rng)
    survival = np.exp(-M * np.maximum(time - born - youngest[pulse], 0))
    return Fish(born, Linf, K).where((born < time) & happens(survival, rng))


def survival_by_length(true: Truth, fleets: Iterable[Fleet], fish: Fish, time: float) -> Floats:
    """Each fish's chance to have survived fishing, and any M beyond the least, along its curve."""
    age = time - fish.birth_time
    steps = fish.birth_time + age * (np.arange(LIFE_STEPS)[:, None] + 0.5) / LIFE_STEPS
    span = age / LIFE_STEPS
    lengths = length_of(true, fish, steps)
    fishing = np.zeros_like(age)
    for fleet in fleets:
        if fleet.gear.F:
            exposed = fleet.gear.retains(lengths) * fleet.mean_effort(steps - span / 2, span)
            fishing += fleet.gear.F * (age * exposed.mean(axis=0))
    if not true["m_exponent"]:
        return np.exp(-fishing)
    extra_m = _natural_mortality(true, lengths).mean(axis=0) - _least_m(true)
    return np.exp(-fishing - age * extra_m)


def catch_shares(world: World, times: Floats, rng: np.random.Generator) -> dict[str, float]:
    """Each gear's share of the fish that fishing kills at the times."""
    true, pulses, fleets, _ = world
    fishing = {name: float(fleet.gear.F * fleet.effort.max() > 0) for name, fleet in fleets.items()}
    if sum(fishing.values()) < 2:
        return fishing
    trials = -(-CENSUS_TRIALS // len(times))
    caught = dict.fromkeys(fleets, 0.0)
    for time in times:
        fish = natural_survivors(true, time, pulses, trials, rng)
        _, alive = _pulse_survivors(true, time, pulses)
        numbers = alive.sum() * survival_by_length(true, fleets.values(), fish, time)
        length = length_of(true, fish, time)
        for name, fleet in fleets.items():
            exposed = (numbers * fleet.gear.retains(length)).sum()
            caught[name] += fleet.gear.F * fleet.effort_at(time) * exposed
    return {name: float(number / sum(caught.values())) for name, number in caught.items()}


TOP_MARGIN = 1e-6  # in class widths; keeps the longest fish below the last edge

# Schooling favours or shuns a few bell-shaped bands of length, drawn anew each month.
SIZE_BANDS = 3
LOWEST_BAND = 0.8  # the least centre, as a share of L50; the greatest is Linf
BAND_SDS = (0.06, 0.2)  # the range of their standard deviations, as shares of Linf
PREFERENCE_POINTS = 400  # lengths from 0 to twice Linf at which the preference is tabulated

MIGRANT_LENGTH = 0.6  # of Linf; half of the fish this long come and go with the season
MIGRANT_WIDTH = 0.15  # of Linf, from there to where 95% do
TRIP_EVENNESS = 1.5  # the Dirichlet concentration of the trips' shares of a sample
HEAP_CLASSES = 5  # round numbers lie so many class widths apart

# Most recruits are never landed, so many are tried at once, round after round.
TRIALS_PER_FISH = 20
EXTRA_TRIALS = 2000
MAX_TRIALS = 500_000  # in one round, which bounds the memory
MAX_ROUNDS = 2000
FISH_AT_ONCE = 300  # whose lives are followed
LUCKY_FISH = 10  # added to the catch so far, lest a few unlucky rounds end the attempt
LEAN_ROUNDS = 100  # a sample then falls short if under about one living fish in 3000 is landed


def _size_preference(
    true: Truth, time: float, rng: np.random.Generator
) -> Callable[[Floats], Floats]:
    """One trip's chance that a selected fish of each length is landed."""
    centres = rng.uniform(LOWEST_BAND * true["L50"], true["Linf"], SIZE_BANDS)
    sds = rng.uniform(*BAND_SDS, SIZE_BANDS) * true["Linf"]
    coefficients = rng.normal(0, true["schooling"], SIZE_BANDS)
    grid = np.linspace(0, 2 * true["Linf"], PREFERENCE_POINTS)
    log_preference = np.exp(-0.5 * ((grid[:, None] - centres) / sds) ** 2) @ coefficients
    migrants = ogive(grid, MIGRANT_LENGTH * true["Linf"], MIGRANT_WIDTH * true["Linf"])
    # They gather to spawn, when the main pulse is born.
    log_preference += true["migration"] * np.cos(2 * np.pi * (time - true["t_anchor"])) * migrants
    preference = np.exp(log_preference - log_preference.max())
    return lambda length: np.interp(length, grid, preference)


def _land(world: World, gear: Gear, time: float, wanted: int, rng: np.random.Generator) -> Floats:
    """The lengths and ages of ``wanted`` fish landed at one time."""
    true, pulses, _, lean_months = world
    preference = _size_preference(true, time, rng)
    trials = min(TRIALS_PER_FISH * wanted + EXTRA_TRIALS, MAX_TRIALS)
    landed = np.empty((2, 0))
    for rounds in range(1, 1 + (LEAN_ROUNDS if lean_months else MAX_ROUNDS)):
        fish = natural_survivors(true, time, pulses, trials, rng)
        length = length_of(true, fish, time)
        fish = fish.where(happens(gear.retains(length) * preference(length), rng))
        fish = _first_survivors(world, fish, time, wanted - landed.shape[1], rng)
        landed = np.hstack([landed, [length_of(true, fish, time), time - fish.birth_time]])
        if (count := landed.shape[1]) >= wanted:
            return landed[:, :wanted]
        if not lean_months and 2 * (count + LUCKY_FISH) * MAX_ROUNDS / rounds < wanted:
            break  # even at twice this rate, the rounds would run out
    if lean_months:
        return landed
    raise InputError("almost no fish live to be caught in this stock. Lower L50, M or F.")


def _first_survivors(
    world: World, fish: Fish, time: float, wanted: int, rng: np.random.Generator
) -> Fish:
    """Of the fish that fishing has spared, enough. Following the rest would waste time."""
    luck = rng.random(len(fish.K))
    spared = np.zeros(len(luck), dtype=bool)
    for start in range(0, len(luck), FISH_AT_ONCE):
        some = slice(start, start + FISH_AT_ONCE)
        survival = survival_by_length(world.true, world.fleets.values(), fish.where(some), time)
        spared[some] = luck[some] < survival
        if spared.sum() >= wanted:
            break
    return fish.where(spared)


def measure(
    world: World, gear: Gear, time: float, fish: int, width: float, rng: np.random.Generator
) -> Floats:
    """The recorded lengths of one sample."""
    true = world.true
    trips = round(true["trips"])
    sizes = [fish]
    if trips > 1:
        sizes = list(rng.multinomial(fish, rng.dirichlet(np.full(trips, TRIP_EVENNESS))))
    lengths = np.concatenate([_land(world, gear, time, size, rng)[0] for size in sizes])
    if not true["heaping"]:
        return lengths
    step = HEAP_CLASSES * width
    rounded = np.round(lengths / step) * step + TOP_MARGIN * width  # inside the class it starts
    return np.where(happens(np.full(len(lengths), true["heaping"]), rng), rounded, lengths)


def age_sample(
    world: World, gear: Gear, times: Floats, wanted: int, rng: np.random.Generator
) -> AgedFish:
    """``wanted`` more fish with their true ages, each landed at one of the times."""
    chosen, numbers = np.unique(rng.choice(times, wanted), return_counts=True)
    catches = [_land(world, gear, time, n, rng) for time, n in zip(chosen, numbers, strict=True)]
    length, age = np.hstack(catches)
    time = chosen.repeat([catch.shape[1] for catch in catches])
    return AgedFish(length=length, age=age, time=time, unit="cm")
