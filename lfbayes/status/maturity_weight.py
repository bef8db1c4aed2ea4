"""Maturity and weight: given, fitted, or assumed from a named relation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.arguments import argument
from lfbayes.arrays import Booleans, Floats, Numbers
from lfbayes.core.empirical import maturity_from_linf
from lfbayes.core.growth import Curve
from lfbayes.core.regression import fit_line
from lfbayes.errors import InputError, listing, require_positive
from lfbayes.results.draws import DRAWS, Uncertain, in_cm, noise, quantity, resized, stream
from lfbayes.results.glossary import rounded
from lfbayes.results.intervals import student_interval
from lfbayes.results.result import Result
from lfbayes.runtime.precision import precise
from lfbayes.warning import ResultWarning, caution, note

type Maturity = float | tuple[float, float] | Result
type Weight = tuple[float, float] | Result

MATURITY_L95_OVER_L50 = 1.15  # unless both are given
MATURITY_ERROR = 0.29  # sd of ln(length at maturity) about its relation to Linf
LATEST_MATURITY = 0.9  # an assumed L50 is at most this share of Linf, so that every draw spawns
WIDEST_OGIVE = 4  # L95 over L50; beyond it, one of them is in another unit

POSSIBLE_B = (1, 5)
LOWEST_USUAL_B = 2.5  # a fitted b outside these two gets a warning
HIGHEST_USUAL_B = 3.5
OUTLYING_RATIO = 2  # a fish so many times heavier or lighter than the curve may be a typing error


class MaturityOgive(NamedTuple):
    """The lengths at which 50% and 95% of the fish are mature."""

    L50: Numbers
    L95: Numbers


class LengthWeight(NamedTuple):
    """``W = a L ** b``."""

    a: Numbers
    b: Numbers


CUBE_LAW = LengthWeight(a=1.0, b=3.0)  # a fish keeps its shape as it grows


def maturity_draws(
    maturity: Maturity | None, curve: Uncertain, unit: str | None, seed: int
) -> tuple[Uncertain, list[ResultWarning]]:
    """A `MaturityOgive` for each growth draw, and warnings about what had to be assumed."""
    if maturity is None:
        return _assumed_maturity(curve, unit, seed)
    if isinstance(maturity, Result):
        Lm50 = quantity("Lm50", maturity, len(curve.draws.K), seed)
        return Uncertain(_ogive(Lm50.point, curve.point), _ogive(Lm50.draws, curve.draws)), []
    point = checked_maturity(maturity)
    if curve.point.Linf <= point.L50:
        Linf = f"{curve.point.Linf:.4g} {unit or ''}".rstrip()
        raise InputError(
            f"the length at maturity ({point.L50:g}) is not below Linf ({Linf}), so the mean fish "
            "would never spawn. Check it, and that both are in one unit."
        )
    return _exact(point, len(curve.draws.K)), []


def checked_maturity(maturity: float | tuple[float, float]) -> MaturityOgive:
    """The ogive of one length, or of two."""
    L50, *others = np.ravel(np.array(maturity, dtype=object)).tolist() or [None]
    require_positive(**{"the length at maturity": L50})
    if len(others) > 1:
        raise InputError("maturity is one length, or its L50 and L95. Give no more.")
    L95 = others[0] if others else MATURITY_L95_OVER_L50 * L50
    require_positive(**{"maturity's L95": L95})
    if L95 <= L50:
        raise InputError(f"maturity's L95 ({L95:g}) must be above its L50 ({L50:g}). Swap them.")
    if L95 > WIDEST_OGIVE * L50:
        raise InputError(
            f"maturity's L95 ({L95:g}) is far above its L50 ({L50:g}). Give both in one unit."
        )
    return MaturityOgive(float(L50), float(L95))


def _assumed_maturity(
    curve: Uncertain, unit: str | None, seed: int
) -> tuple[Uncertain, list[ResultWarning]]:
    to_cm, warnings = in_cm(unit)
    errors = stream(seed, "maturity").standard_normal(len(curve.draws.K))

    def ogive(growth: Curve, error: Numbers) -> MaturityOgive:
        predicted = maturity_from_linf(to_cm * growth.Linf) / to_cm
        return _ogive(predicted * np.exp(MATURITY_ERROR * error), growth)

    point = ogive(curve.point, 0.0)
    assumed = caution(
        "maturity_assumed",
        f"Maturity is assumed: half are mature at {rounded(float(point.L50))} {unit or 'cm'}, by "
        "Froese & Binohlan's (2000) relation to Linf for fishes, with its error. Give "
        f"{argument('maturity')} if you know it.",
    )
    return Uncertain(point, ogive(curve.draws, errors)), [*warnings, assumed]


def _ogive(predicted: Numbers, growth: Curve) -> MaturityOgive:
    L50 = np.minimum(predicted, LATEST_MATURITY * growth.Linf)
    return MaturityOgive(L50, MATURITY_L95_OVER_L50 * L50)


def weight_draws(weight: Weight | None, count: int) -> tuple[Uncertain, list[ResultWarning]]:
    """``count`` draws of `LengthWeight`, and a warning if it had to be assumed."""
    if isinstance(weight, Result):
        if not {"a", "b"} <= weight.draws.keys():
            raise InputError("that result has no a and b. Pass one from length_weight, or (a, b).")
        point = LengthWeight(weight.estimate["a"], weight.estimate["b"])
        draws = LengthWeight(resized(weight.draws["a"], count), resized(weight.draws["b"], count))
        return Uncertain(point, draws), []
    if weight is None:
        text = (
            "Weight is assumed to go as length cubed (the cube law), so a yield per recruit is "
            f"relative. Give {argument('weight')} if you know it."
        )
        return _exact(CUBE_LAW, count), [note("weight_assumed", text)]
    values = np.ravel(np.array(weight, dtype=object))
    example = argument("weight", (0.01, 3))
    if len(values) != 2:
        raise InputError(f"the weight needs both a and b of a length^b, as {example}.")
    require_positive(a=values[0], b=values[1])
    if not min(POSSIBLE_B) <= values[1] <= max(POSSIBLE_B):
        raise InputError(
            f"the weight's b is {values[1]:g}, but it is near 3 in any animal. Give a first and "
            f"then b, as {example}."
        )
    return _exact(LengthWeight(*map(float, values)), count), []


def _exact(point: MaturityOgive | LengthWeight, count: int) -> Uncertain:
    return Uncertain(point, type(point)(*(np.full(count, value) for value in point)))


def length_weight(lengths: ArrayLike, weights: ArrayLike, *, seed: int = 0) -> Result:
    """``W = a L ** b`` by regression on logarithms, with ``a`` corrected to give mean weights.

    Parameters
    ----------
    lengths, weights
        One of each for every fish, in any units; those of ``a`` follow. NaN leaves a fish out.
    seed
        The same seed gives the same draws.

    Returns
    -------
    Result
        ``a`` and ``b``, and the logarithms' ``R2``. Its ``table`` has a row for each fish.
        `stock_status` and `assess` take it as their ``weight``.

    Examples
    --------
    >>> result = lfbayes.length_weight([10, 15, 20, 30, 40], [11, 33, 82, 265, 650])
    >>> round(result.estimate["b"], 2)
    2.95
    """
    L, W, complete = _checked_fish(lengths, weights)
    line = precise(fit_line)(np.log(L), np.log(W), complete)
    bias = line.points * line.level_se**2 / 2  # half the residual variance: a lognormal's mean
    log_a = line.at(0) + bias
    log_a_se = np.hypot(line.level_se, line.centre * line.slope_se)
    errors = noise((DRAWS, 2), stream(seed, "weight"), np.full(DRAWS, line.points))
    jittered = line.jittered(errors.draws.T)
    fitted = np.exp(line.at(np.log(L)) + bias)
    residuals = np.log(W / fitted)
    total_variance = np.var(np.log(W[complete]))
    R2 = 1 - np.var(residuals[complete]) / total_variance if total_variance else np.nan
    warnings = _outlier_warnings(L, W, residuals)
    if not complete.all():
        text = f"{(~complete).sum()} fish without a length or a weight were left out."
        warnings.append(note("incomplete_fish", text))
    if not LOWEST_USUAL_B <= line.slope <= HIGHEST_USUAL_B:
        text = (
            f"b is {line.slope:.2f}, outside the usual {LOWEST_USUAL_B} to {HIGHEST_USUAL_B}. "
            "Look for errors or a narrow range."
        )
        warnings.append(caution("unusual_weight_exponent", text))
    return Result(
        title="Length-weight relation",
        estimate={"a": np.exp(log_a), "b": line.slope, "R2": R2},
        interval={
            "a": tuple(np.exp(student_interval(log_a, log_a_se, line.points))),
            "b": student_interval(line.slope, line.slope_se, line.points),
        },
        draws={"a": np.exp(jittered.at(0) + bias), "b": jittered.slope},
        warnings=tuple(warnings),
        columns={"length": L, "weight": W, "fitted": fitted, "used": complete},
    )


def _checked_fish(lengths: ArrayLike, weights: ArrayLike) -> tuple[Floats, Floats, Booleans]:
    """The lengths, the weights, and which fish have both."""
    try:
        L = np.asarray(lengths, dtype=float)
        W = np.asarray(weights, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"a length or weight is no number ({error}). Blank it.") from None
    if L.ndim != 1 or L.shape != W.shape:
        raise InputError(
            f"there are {L.size} lengths and {W.size} weights. Give one of each for every fish."
        )
    complete = ~np.isnan(L + W)
    impossible = complete & ~((L > 0) & (W > 0) & np.isfinite(L + W))
    if impossible.any():
        i = impossible.argmax()
        raise InputError(
            f"fish {i + 1} has length {L[i]:g} and weight {W[i]:g}. Both must be above 0."
        )
    if complete.sum() < 3 or np.ptp(L[complete]) == 0:
        raise InputError(
            "a length-weight relation needs three fish, not all of one length. Add more."
        )
    return np.where(L > 0, L, np.nan), np.where(W > 0, W, np.nan), complete


def _outlier_warnings(L: Floats, W: Floats, residuals: Floats) -> list[ResultWarning]:
    outlying = np.abs(residuals - np.nanmedian(residuals)) > np.log(OUTLYING_RATIO)
    if not outlying.any():
        return []
    pairs = [f"{W[i]:g} at length {L[i]:g}" for i in np.flatnonzero(outlying)]
    text = (
        f"Fish of over {OUTLYING_RATIO} times, or under 1/{OUTLYING_RATIO} of, the usual weight at "
        f"their length were kept ({outlying.sum():,}). Check them: {listing(pairs)}."
    )
    return [caution("outlying_fish", text)]
