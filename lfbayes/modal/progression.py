"""Growth by modal progression: modes are linked from sample to sample, and give increments."""

from dataclasses import asdict, dataclass
from typing import Literal, NamedTuple

import numpy as np
import scipy  # which loads its optimisers only when they are used
from numpy.typing import ArrayLike

from lfbayes.arguments import either, whole_numbers
from lfbayes.arrays import Floats
from lfbayes.core.growth import Growth, anchor_through, with_phi_prime
from lfbayes.data.advice import mode_cautions
from lfbayes.data.dates import decimal_year
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.restructure import check_window
from lfbayes.elefan.score import classic_score
from lfbayes.errors import InputError, require_choice
from lfbayes.inference.estimator import Estimator
from lfbayes.modal.separation import CLEAR_SEPARATION, separate_modes
from lfbayes.parameters.keywords import checked_numbers
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result
from lfbayes.warning import caution

# Modes that are more blurred, or smaller, are not followed.
LEAST_SEPARATION = 0.75 * CLEAR_SEPARATION
FEWEST_FISH = 5

LONGEST_GAP = 0.3  # years between linked modes
FASTEST_GROWTH = 4  # no mode grows by more than so many times the longest mode a year
USUAL_GROWTH = 0.25  # nor by more than this share of that, plus...
GAIN_SDS = 2  # ...so many of its sds, for the error of the means
SHRINKING_PENALTY = 3  # a loss of length counts against a link so many times as much as a gain
SHORTEST_INCREMENT = 0.2  # years; over less, growth is lost in the error of the means

type _Track = list[_Mode]  # one cohort's modes, in order of time

FEWEST_INCREMENTS = 3  # two would fit the two parameters exactly

# Munro's Linf is sought by its log excess, ln(Linf / longest fish - 1).
LOG_EXCESS_RANGE = (-7, 2)
LOG_EXCESS_TOLERANCE = 1e-10
UNBOUNDED_LOG_EXCESS = 1.99  # the search has run to the end of its range


class _Mode(NamedTuple):
    """A length mode of one sample."""

    time: float
    mean: float
    sd: float


class _Increments(NamedTuple):
    """Growth from ``L1`` at ``time`` to ``L2``, ``dt`` years later."""

    time: Floats
    L1: Floats
    L2: Floats
    dt: Floats


@whole_numbers
@dataclass(frozen=True, kw_only=True)
class ModalProgression(Estimator):
    """Split each sample into normal modes, link them through time, and fit the increments.

    Parameters
    ----------
    separation
        Normal mixtures by likelihood, or Bhattacharya's (1967) lines.
    estimator
        Gulland & Holt's (1959) regression, or Munro's (1982) steadiest K.
    window
        Serves only the classic score ``Rn`` that is reported beside the fit.
    """

    separation: Literal["mixture", "bhattacharya"] = "mixture"
    estimator: Literal["gulland_holt", "munro"] = "gulland_holt"
    window: int = 5

    def __post_init__(self) -> None:
        check_window(self.window)
        require_choice("the separation", self.separation, ("mixture", "bhattacharya"))
        require_choice("the estimator", self.estimator, ("gulland_holt", "munro"))

    def fit(self, data: LengthFrequencies, *, seed: int) -> Fit:
        """The curve that fits the increments. Nothing is random, so ``seed`` changes nothing."""
        times = data.times
        separated = separate_modes(data, self.separation)
        increments = _increments(_tracks(times, _clear_modes(separated)))
        if len(increments.time) < FEWEST_INCREMENTS:
            raise InputError(
                "too few modes could be followed from sample to sample. That needs clear modes, in "
                "samples at most three months apart. Use more samples, or another method."
            )
        estimator = munro if self.estimator == "munro" else gulland_holt
        growth = estimator(increments.L1, increments.L2, increments.dt)
        growth = growth._replace(t_anchor=_mean_anchor(growth, increments))
        scope = caution(
            "modal_progression_scope",
            "Modes were linked by nearness, which can join the wrong cohorts, and seasons are "
            "ignored. Where old cohorts merge into one mode, K can come out far too low.",
        )
        return Fit(
            title="Growth by modal progression",
            method="modal",
            data=data,
            unit=data.unit,
            estimate=with_phi_prime(growth),
            Rn=classic_score(data, growth, self.window),
            details={"modes": separated.columns, "increments": increments._asdict()},
            settings=asdict(self),
            warnings=(*mode_cautions(data), scope, *separated.warnings),
        )


def _clear_modes(separated: Result) -> list[_Mode]:
    columns = separated.columns
    clear = (columns["separation"] >= LEAST_SEPARATION) & (columns["fish"] >= FEWEST_FISH)
    times = decimal_year(columns["date"][clear])
    return list(map(_Mode, times, columns["mean"][clear], columns["sd"][clear]))


def _tracks(times: Floats, modes: list[_Mode]) -> list[_Track]:
    """Each mode continues the track that it is nearest to, or just above, or else starts one."""
    fastest = FASTEST_GROWTH * max([0.0, *(mode.mean for mode in modes)])
    tracks: list[_Track] = []
    for time in times:
        unlinked = dict(enumerate(mode for mode in modes if mode.time == time))
        links = [
            (_link_cost(track[-1], mode), track_index, mode_index)
            for track_index, track in enumerate(tracks)
            for mode_index, mode in unlinked.items()
            if _can_follow(track[-1], mode, fastest)
        ]
        for _, track_index, mode_index in sorted(links):
            track = tracks[track_index]
            if mode_index in unlinked and track[-1].time < time:
                track.append(unlinked.pop(mode_index))
        tracks += [[mode] for mode in unlinked.values()]
    return tracks


def _can_follow(earlier: _Mode, later: _Mode, fastest: float) -> bool:
    gap = later.time - earlier.time
    largest_gain = min(fastest * gap, GAIN_SDS * later.sd + USUAL_GROWTH * fastest * gap)
    return gap <= LONGEST_GAP and -later.sd < later.mean - earlier.mean < largest_gain


def _link_cost(earlier: _Mode, later: _Mode) -> float:
    gain = later.mean - earlier.mean
    distance = gain if gain >= 0 else -gain * SHRINKING_PENALTY
    return distance + (later.time - earlier.time) * later.sd


def _increments(tracks: list[_Track]) -> _Increments:
    """From each mode to the first of its track that is late enough."""
    rows = []
    for track in tracks:
        for start in track:
            ends = [mode for mode in track if mode.time - start.time >= SHORTEST_INCREMENT]
            rows += [(start.time, start.mean, end.mean, end.time - start.time) for end in ends[:1]]
    return _Increments(*np.reshape(rows, (-1, len(_Increments._fields))).T)


def _mean_anchor(growth: Growth, increments: _Increments) -> float:
    """The circular mean of each increment's ``t_anchor``. Small fish date birth best."""
    anchors = anchor_through(growth, increments.time, increments.L1)
    weights = np.maximum(growth.Linf - increments.L1, 0) ** 2
    resultant = np.nansum(np.exp(2j * np.pi * anchors) * weights)
    return float(np.angle(resultant) / (2 * np.pi) % 1)


def gulland_holt(L1: ArrayLike, L2: ArrayLike, dt: ArrayLike) -> Growth:
    """The line of growth rate on mean length (Gulland & Holt 1959), which needs a short ``dt``.

    Parameters
    ----------
    L1, L2
        The length at the start and at the end of each increment.
    dt
        The years between them.

    Returns
    -------
    Growth
        With Linf and K. Increments say nothing of ``t_anchor``, which is left at 0.
    """
    first, second, years = _checked(L1, L2, dt)
    slope, intercept = np.polyfit((first + second) / 2, (second - first) / years, 1)
    if not slope < 0 < intercept:
        raise InputError("the increments do not shrink with length, so they give no Linf.")
    return Growth(-intercept / slope, -slope)


def munro(L1: ArrayLike, L2: ArrayLike, dt: ArrayLike) -> Growth:
    """Linf and K from increments of length, by the method of Munro (1982).

    Each increment gives a K. Linf is chosen so that these vary least, and K is their mean.
    Increments near Linf, or of modes in which old cohorts merge, push Linf up and K down.

    Parameters
    ----------
    L1, L2
        The length at the start and at the end of each increment.
    dt
        The years between them.

    Returns
    -------
    Growth
        With Linf and K. Increments say nothing of ``t_anchor``, which is left at 0.
    """
    first, second, years = _checked(L1, L2, dt)
    longest = max(first.max(), second.max())

    def Linf_at(log_excess: float) -> float:
        return longest * (1 + np.exp(log_excess))

    def each_K(Linf: float) -> Floats:
        return np.log((Linf - first) / (Linf - second)) / years

    def squared_cv(log_excess: float) -> float:
        K = each_K(Linf_at(log_excess))
        return K.var() / K.mean() ** 2

    log_excess = scipy.optimize.minimize_scalar(
        squared_cv,
        bounds=LOG_EXCESS_RANGE,
        method="bounded",
        options={"xatol": LOG_EXCESS_TOLERANCE},
    ).x
    Linf = Linf_at(log_excess)
    K = each_K(Linf).mean()
    if log_excess > UNBOUNDED_LOG_EXCESS or K <= 0:
        other = either(python="gulland_holt", command="--method mixture")
        raise InputError(f"no Linf makes the increments agree on K. Try {other}.")
    return Growth(Linf, K)


def _checked(L1: ArrayLike, L2: ArrayLike, dt: ArrayLike) -> tuple[Floats, Floats, Floats]:
    given = {"L1": L1, "L2": L2, "dt": dt}
    numbers = [checked_numbers(name, values) for name, values in given.items()]
    if len({len(values) for values in numbers} - {1}) > 1:
        raise InputError("L1, L2 and dt differ in length. Give one of each for every increment.")
    first, second, years = np.broadcast_arrays(*numbers)
    if first.size < FEWEST_INCREMENTS or np.ptp(first + second) == 0:
        raise InputError("too few increments: growth needs three, from fish of different lengths.")
    return first, second, years
