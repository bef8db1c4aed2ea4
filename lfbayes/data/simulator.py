"""A fish-by-fish simulator. It shares no code and no approximation with the fitted models."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lfbayes.arrays import Booleans, Floats
from lfbayes.data.binning import even_edges
from lfbayes.data.dates import decimal_year, period_middle
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.individuals import AgedFish
from lfbayes.errors import InputError, require_finite, require_positive, require_whole
from lfbayes.frozen import FrozenDict

type Truth = Mapping[str, float]  # a stock's parameters by name, as `Stock.truth` gives them

# What a stock has unless it is told otherwise:
DEFAULT_M_OVER_K = 1.5
DEFAULT_L50_OVER_LINF = 0.3
DEFAULT_L95_OVER_L50 = 1.25
DEFAULT_CLASSES = 40  # about so many lie below Linf
AT_MOST_ONE = (
    "C", "second_share", "cv_Linf", "cv_K", "cv_year_class", "birth_sd", "escape_floor",
    "all_year_share", "sex_gap", "m_exponent", "birth_shift_sd", "heaping",
)  # fmt: skip

MAX_BIRTH_SDS = 4.0  # births lie within this many standard deviations of their pulse
LIFE_STEPS = 48  # points at which a fish's exposure to fishing is added up
LIFE_IN_DECAYS = 12  # M times the age at which a year class is gone: e^-12 is 6 in a million
LONGEST = 1.5  # of Linf; hardly any fish is longer
SPARE_YEARS_BEFORE = 2  # year classes beyond those needed, since births spread about their pulse
SPARE_YEARS_AFTER = 5
ESCAPE_WIDTH = 0.3  # from 50% to 95% escape, as a share of L_escape
TOP_MARGIN = 1e-6  # in class widths; keeps the longest fish below the last edge

# Schooling favours or shuns a few bell-shaped bands of length, drawn anew each month.
SIZE_BANDS = 3
LOWEST_BAND = 0.8  # the least centre, as a share of L50; the greatest is Linf
BAND_SDS = (0.06, 0.2)  # the range of their standard deviations, as shares of Linf
PREFERENCE_POINTS = 400  # lengths from 0 to twice Linf at which the preference is tabulated

MIGRANT_LENGTH = 0.6  # of Linf; half of the fish this long come and go with the season
MIGRANT_WIDTH = 0.15  # of Linf, from there to where 95% do
TRIP_EVENNESS = 1.5  # the Dirichlet concentration of the trips' shares of a sample
MOST_TRIPS = 100
HEAP_CLASSES = 5  # round numbers lie so many class widths apart

# Most recruits are never landed, so many are tried at once, round after round.
TRIALS_PER_FISH = 20
EXTRA_TRIALS = 2000
MAX_TRIALS = 500_000  # in one round, which bounds the memory
MAX_ROUNDS = 2000


@dataclass(frozen=True, kw_only=True)
class Stock:
    """The true biology and fishery of a simulated stock. Rates are per year.

    Parameters
    ----------
    Linf
        Mean asymptotic length of recruits.
    K
        Mean growth coefficient of recruits.
    t_anchor
        Mean time of year of birth, at length zero.
    C
        Seasonal amplitude of growth, from 0 to 1.
    ts
        Time of year of fastest growth.
    M
        Natural mortality; 1.5 K if not given.
    F
        Fishing mortality of fully selected fish; M if not given.
    L50
        Length at 50% selection; 0.3 Linf if not given.
    L95
        Length at 95% selection; 1.25 L50 if not given.
    L_escape
        Length at which half of the large fish escape the gear; none do if not given.
    cv_Linf
        Coefficient of variation of Linf among fish (lognormal).
    cv_K
        Coefficient of variation of K among fish (lognormal).
    cv_year_class
        Coefficient of variation of K among year classes.
    birth_sd
        Standard deviation of birth dates within a pulse, in years.
    recruitment_sd
        Standard deviation of log year-class strength.
    second_share
        Share of recruits born in a second yearly pulse.
    second_lag
        Years from the first pulse to the second.
    schooling
        How strongly each month's landings favour some sizes: the standard deviation of the log
        preference for each of three random size bands.
    escape_floor
        The selectivity that the largest fish keep, where they escape the gear.
    all_year_share
        Share of recruits born evenly through the year, outside any pulse.
    sex_gap
        The sexes' Linf lie this share above and below the mean.
    m_exponent
        M goes as length to minus this power. ``M`` is that of a fish halfway from L50 to Linf.
    birth_shift_sd
        Standard deviation of the year classes' mean birth dates, in years.
    migration
        Large fish come and go with the season: the amplitude of their log availability.
    trips
        The trips, of uneven size, in a month's sample. Each has its own schooling.
    heaping
        Share of fish whose length is rounded to a multiple of five class widths.
    """

    Linf: float = 50.0
    K: float = 0.6
    t_anchor: float = 0.3
    C: float = 0.0
    ts: float = 0.5
    M: float | None = None
    F: float | None = None
    L50: float | None = None
    L95: float | None = None
    L_escape: float | None = None
    cv_Linf: float = 0.06
    cv_K: float = 0.07
    cv_year_class: float = 0.0
    birth_sd: float = 0.06
    recruitment_sd: float = 0.35
    second_share: float = 0.0
    second_lag: float = 0.5
    schooling: float = 0.0
    escape_floor: float = 0.0
    all_year_share: float = 0.0
    sex_gap: float = 0.0
    m_exponent: float = 0.0
    birth_shift_sd: float = 0.0
    migration: float = 0.0
    trips: float = 1
    heaping: float = 0.0

    def __post_init__(self) -> None:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        require_finite(**given)
        for name, value in given.items():
            if value < 0:
                raise InputError(f"{name} must be 0 or more, not {value:g}.")
            if value > 1 and name in AT_MOST_ONE:
                raise InputError(f"{name} must lie from 0 to 1, not {value:g}.")
        true = self.truth
        require_positive(**{name: true[name] for name in ("Linf", "K", "M", "L50")})
        if not 1 <= self.trips <= MOST_TRIPS:
            raise InputError(f"trips must lie from 1 to {MOST_TRIPS}, not {self.trips:g}.")
        if not true["L50"] < min(true["L95"], self.Linf):
            raise InputError(f"L50 ({true['L50']:g}) must be below both L95 and Linf. Lower it.")

    @property
    def truth(self) -> dict[str, float]:
        """Every parameter with defaults filled in, and Z, E and phi_prime."""
        true = {name: value for name, value in asdict(self).items() if value is not None}
        true.setdefault("M", DEFAULT_M_OVER_K * self.K)
        true.setdefault("F", true["M"])
        true.setdefault("L50", DEFAULT_L50_OVER_LINF * self.Linf)
        true.setdefault("L95", DEFAULT_L95_OVER_L50 * true["L50"])
        true["Z"] = true["M"] + true["F"]
        if true["Z"] > 0 and self.K * self.Linf > 0:
            true["E"] = true["F"] / true["Z"]
            true["phi_prime"] = float(np.log10(self.K * self.Linf**2))
        return true


@dataclass(frozen=True)
class Simulation:
    """Simulated data with the parameters that made them. It unpacks as ``data, truth``."""

    data: LengthFrequencies
    truth: Mapping[str, float]
    ages: AgedFish | None = None

    def __iter__(self) -> Iterator[Any]:
        return iter((self.data, self.truth))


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
    seed: int = 0,
) -> Simulation:
    """Land and measure fish month by month.

    Each fish has its own birth date, Linf and K. It is measured only if it has survived natural
    deaths and the fishing met along its own growth curve, and is then caught.

    Parameters
    ----------
    months
        Number of months. Each has a sample, taken on the 15th, unless it is skipped or missed.
    fish
        Fish measured in each.
    bin_width
        Class width; by default a round number near Linf / 40.
    start
        The first month.
    aged
        How many more landed fish are aged, without error. They are the result's ``ages``.
    every
        Months from one sample to the next: 3 for a quarterly survey.
    missed
        The share of the samples, other than the first and the last, that are not taken.

    Returns
    -------
    Simulation
        The length frequencies in cm, the true parameters, and any aged fish.
    """
    stock = stock or Stock()
    require_whole(1, months=months, fish=fish, every=every)
    require_finite(missed=missed)
    if not 0 <= missed <= 1:
        raise InputError(f"missed must lie from 0 to 1, not {missed:g}.")
    require_whole(0, seed=seed, aged=aged)
    width = _round_width(stock.Linf / DEFAULT_CLASSES) if bin_width is None else bin_width
    require_positive(bin_width=width)
    try:
        dates = period_middle(np.datetime64(start, "M") + np.arange(months, dtype="m8[M]"), 1)
    except ValueError:
        raise InputError(f"the start {start!r} is not a month. Write it as 2020-01.") from None

    rng = np.random.default_rng(seed)
    true = stock.truth
    dates = _dates_sampled(dates[::every], missed, rng)
    times = decimal_year(dates)
    pulses = _recruit(true, times, rng)
    lengths = [_measure(true, time, pulses, fish, width, rng) for time in times]
    edges = even_edges(np.min(lengths), np.max(lengths) + TOP_MARGIN * width, width)
    counts = np.array([np.histogram(sample, edges)[0] for sample in lengths], dtype=float)
    data = LengthFrequencies(edges=edges, counts=counts, dates=dates, unit="cm")
    ages = _age_sample(true, times, pulses, aged, rng) if aged else None
    return Simulation(data, FrozenDict(true), ages)


class _Pulses(NamedTuple):
    """Pulses of recruitment: two a year, and twelve small ones if some fish are born all year."""

    birth_time: Floats  # the mean, in decimal years
    strength: Floats  # the relative number of recruits
    relative_K: Floats  # of the pulse's year class


class _Fish(NamedTuple):
    """Single fish, each with its own growth curve."""

    birth_time: Floats
    Linf: Floats
    K: Floats

    def where(self, kept: Booleans) -> Self:
        return type(self)(self.birth_time[kept], self.Linf[kept], self.K[kept])


class _Catch(NamedTuple):
    """Fish as they are landed."""

    length: Floats
    age: Floats


def _round_width(target: float) -> float:
    """The round number that is nearest to ``target`` by ratio."""
    widths = 10 ** np.floor(np.log10(target)) * np.array([1, 2, 2.5, 5, 10])
    return float(widths[np.abs(np.log(widths / target)).argmin()])


def _dates_sampled(
    dates: NDArray[np.datetime64], missed: float, rng: np.random.Generator
) -> NDArray[np.datetime64]:
    inner = np.arange(1, len(dates) - 1)
    count = round(missed * len(inner))
    return np.delete(dates, rng.choice(inner, count, replace=False)) if count else dates


def _recruit(true: Truth, times: Floats, rng: np.random.Generator) -> _Pulses:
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
    return _Pulses(birth_times.ravel(), strengths.ravel(), relative_K.repeat(len(lags)))


def _natural_mortality(true: Truth, length: Floats) -> Floats:
    """M at each length. It is level below half of L50, where no fish is seen."""
    reference = (true["L50"] + true["Linf"]) / 2
    return true["M"] * (reference / np.maximum(length, true["L50"] / 2)) ** true["m_exponent"]


def _least_m(true: Truth) -> float:
    """M of a fish longer than any: the part of natural mortality that is the same for all."""
    return float(_natural_mortality(true, np.array(LONGEST * true["Linf"])))


def _ogive(length: Floats, middle: float, width: float) -> Floats:
    """50% at ``middle``, and 95% (odds of 19) at ``width`` above it."""
    return 0.5 + 0.5 * np.tanh(np.log(19) / 2 * (length - middle) / width)


def _selectivity(true: Truth, length: Floats) -> Floats:
    """The share of fish of each length that the gear retains."""
    entering = _ogive(length, true["L50"], true["L95"] - true["L50"])
    if "L_escape" not in true:
        return entering
    escaping = _ogive(length, true["L_escape"], ESCAPE_WIDTH * true["L_escape"])
    return entering * (1 - (1 - true["escape_floor"]) * escaping)


def _size_preference(
    true: Truth, time: float, rng: np.random.Generator
) -> Callable[[Floats], Floats]:
    """One trip's chance that a selected fish of each length is landed."""
    centres = rng.uniform(LOWEST_BAND * true["L50"], true["Linf"], SIZE_BANDS)
    sds = rng.uniform(*BAND_SDS, SIZE_BANDS) * true["Linf"]
    coefficients = rng.normal(0, true["schooling"], SIZE_BANDS)
    grid = np.linspace(0, 2 * true["Linf"], PREFERENCE_POINTS)
    log_preference = np.exp(-0.5 * ((grid[:, None] - centres) / sds) ** 2) @ coefficients
    migrants = _ogive(grid, MIGRANT_LENGTH * true["Linf"], MIGRANT_WIDTH * true["Linf"])
    # They gather to spawn, when the main pulse is born.
    log_preference += true["migration"] * np.cos(2 * np.pi * (time - true["t_anchor"])) * migrants
    preference = np.exp(log_preference - log_preference.max())
    return lambda length: np.interp(length, grid, preference)


def _length(true: Truth, fish: _Fish, time: Floats | float) -> Floats:
    """Each fish's length on its own seasonal von Bertalanffy curve."""
    turn = 2 * np.pi
    season = np.sin(turn * (time - true["ts"])) - np.sin(turn * (fish.birth_time - true["ts"]))
    return fish.Linf * (1 - np.exp(-fish.K * (time - fish.birth_time + true["C"] * season / turn)))


def _lognormal(mean: float, cv: float, size: int, rng: np.random.Generator) -> Floats:
    """Draws with this mean and coefficient of variation."""
    sd = np.sqrt(np.log1p(cv**2))
    return mean * rng.lognormal(-(sd**2) / 2, sd, size)


def _happens(chance: Floats, rng: np.random.Generator) -> Booleans:
    return rng.random(len(chance)) < chance


def _natural_survivors(
    true: Truth, time: float, pulses: _Pulses, trials: int, rng: np.random.Generator
) -> _Fish:
    """Of so many recruits, those that are born by ``time`` and have survived the least M."""
    # Natural deaths up to the age of a pulse's youngest fish are taken from its numbers at once.
    M = _least_m(true)
    spread = MAX_BIRTH_SDS * true["birth_sd"]
    youngest = np.maximum(time - pulses.birth_time - spread, 0)
    begun = time > pulses.birth_time - spread
    alive = np.where(begun, pulses.strength * np.exp(-M * youngest), 0)

    pulse = rng.choice(len(alive), trials, p=alive / alive.sum())
    born = pulses.birth_time[pulse] + rng.normal(0, true["birth_sd"], trials).clip(-spread, spread)
    Linf = _lognormal(true["Linf"], true["cv_Linf"], trials, rng)
    if true["sex_gap"]:
        Linf *= 1 + true["sex_gap"] * rng.choice([-1, 1], trials)
    K = pulses.relative_K[pulse] * _lognormal(true["K"], true["cv_K"], trials, rng)
    survival = np.exp(-M * np.maximum(time - born - youngest[pulse], 0))
    return _Fish(born, Linf, K).where((born < time) & _happens(survival, rng))


def _survival_by_length(true: Truth, fish: _Fish, time: float) -> Floats:
    """Each fish's chance to have survived fishing, and any M beyond the least, along its curve."""
    age = time - fish.birth_time
    steps = fish.birth_time + age * (np.arange(LIFE_STEPS)[:, None] + 0.5) / LIFE_STEPS
    lengths = _length(true, fish, steps)
    exposure = age * _selectivity(true, lengths).mean(axis=0)
    extra_m = _natural_mortality(true, lengths).mean(axis=0) - _least_m(true)
    return np.exp(-true["F"] * exposure - age * extra_m)


def _land(
    true: Truth, time: float, pulses: _Pulses, wanted: int, rng: np.random.Generator
) -> _Catch:
    """``wanted`` fish landed at ``time``, by trying recruits in turn."""
    preference = _size_preference(true, time, rng)
    trials = min(TRIALS_PER_FISH * wanted + EXTRA_TRIALS, MAX_TRIALS)
    lengths = np.empty(0)
    ages = np.empty(0)
    for _ in range(MAX_ROUNDS):
        fish = _natural_survivors(true, time, pulses, trials, rng)
        length = _length(true, fish, time)
        fish = fish.where(_happens(_selectivity(true, length) * preference(length), rng))
        fish = fish.where(_happens(_survival_by_length(true, fish, time), rng))
        lengths = np.append(lengths, _length(true, fish, time))
        ages = np.append(ages, time - fish.birth_time)
        if len(lengths) >= wanted:
            return _Catch(lengths[:wanted], ages[:wanted])
    raise InputError("almost no fish live to be caught in this stock. Lower L50, M or F.")


def _measure(
    true: Truth, time: float, pulses: _Pulses, fish: int, width: float, rng: np.random.Generator
) -> Floats:
    """The recorded lengths of one sample."""
    trips = round(true["trips"])
    sizes = [fish]
    if trips > 1:
        sizes = list(rng.multinomial(fish, rng.dirichlet(np.full(trips, TRIP_EVENNESS))))
    lengths = np.concatenate([_land(true, time, pulses, size, rng).length for size in sizes])
    if not true["heaping"]:
        return lengths
    step = HEAP_CLASSES * width
    rounded = (
        np.round(lengths / step) * step + TOP_MARGIN * width
    )  # inside the class that it starts
    return np.where(_happens(np.full(fish, true["heaping"]), rng), rounded, lengths)


def _age_sample(
    true: Truth, times: Floats, pulses: _Pulses, wanted: int, rng: np.random.Generator
) -> AgedFish:
    """``wanted`` more fish with their true ages, each landed at one of the times."""
    chosen, numbers = np.unique(rng.choice(times, wanted), return_counts=True)
    catches = [
        _land(true, time, pulses, number, rng) for time, number in zip(chosen, numbers, strict=True)
    ]
    return AgedFish(
        length=np.concatenate([catch.length for catch in catches]),
        age=np.concatenate([catch.age for catch in catches]),
        time=chosen.repeat(numbers),
        unit="cm",
    )
