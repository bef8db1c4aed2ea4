"""Maturity and weight: given, fitted, or assumed from a named relation."""

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.core.empirical import maturity_from_linf
from lfbayes.core.regression import fit_line
from lfbayes.errors import InputError, require_positive
from lfbayes.results.draws import DRAWS, Uncertain, in_cm, noise, stream
from lfbayes.results.glossary import rounded
from lfbayes.results.intervals import student_interval
from lfbayes.results.result import Result
from lfbayes.runtime.precision import precise

type Maturity = float | tuple[float, float]
type Weight = tuple[float, float] | Result

RIPENING = 1.15  # L95 of maturity over its L50, unless given
MATURITY_ERROR = 0.29  # sd of ln(length at maturity) about the relation


def maturity_draws(
    maturity: Maturity | None, curve: Uncertain, unit: str | None, seed: int
) -> tuple[Uncertain, list[str]]:
    """Maturity's L50 and L95, and warnings about what had to be assumed."""
    Linf, count = curve.point.Linf, len(curve.draws.K)
    if maturity is None:
        cm, said = in_cm(unit)
        error = np.exp(
            MATURITY_ERROR * np.append(0, stream(seed, "maturity").standard_normal(count))
        )
        limits = np.append(Linf, curve.draws.Linf)
        L50 = np.minimum(maturity_from_linf(cm * limits) / cm * error, 0.9 * limits)
        said.append(
            f"Maturity is assumed: half are mature at {rounded(L50[0])} {unit or 'cm'}, by Froese "
            "& Binohlan's (2000) relation to Linf for fishes, with its error. Give --maturity if "
            "you know it."
        )
        return Uncertain((L50[0], RIPENING * L50[0]), (L50[1:], RIPENING * L50[1:])), said
    L50, L95 = (maturity, RIPENING * maturity) if isinstance(maturity, int | float) else maturity
    require_positive(**{"the length at maturity": L50, "maturity's L95": L95})
    if L95 <= L50:
        raise InputError(f"maturity's L95 ({L95:g}) must be above its L50 ({L50:g}). Swap them.")
    if Linf <= L50:
        raise InputError(
            f"the length at maturity ({L50:g}) is not below Linf ({Linf:.4g} {unit or ''}".rstrip()
            + "), so the mean fish would never spawn. Check it, and that both are in one unit."
        )
    return Uncertain(
        (1.0 * L50, 1.0 * L95), (np.full(count, 1.0 * L50), np.full(count, 1.0 * L95))
    ), []


def weight_draws(weight: Weight | None, count: int) -> tuple[Uncertain, list[str]]:
    """a and b of ``W = a L ** b``, and a warning if they had to be assumed."""
    if isinstance(weight, Result):
        if not {"a", "b"} <= weight.draws.keys():
            raise InputError("that result has no a and b. Pass one from length_weight, or (a, b).")
        a, b = ((weight.estimate[name], np.resize(weight.draws[name], count)) for name in "ab")
        return Uncertain(*zip(a, b, strict=True)), []
    point = (1.0, 3.0) if weight is None else weight
    require_positive(a=point[0], b=point[1])
    said = (
        "Weight is assumed to go as length cubed (the cube law), so yields are relative. Give "
        "--weight if you know it."
    )
    return Uncertain(tuple(map(float, point)), tuple(np.full(count, 1.0 * x) for x in point)), [
        said
    ] * (weight is None)


def length_weight(lengths: ArrayLike, weights: ArrayLike, *, seed: int = 0) -> Result:
    """``W = a L ** b`` by regression on logarithms, with ``a`` corrected to give mean weights."""
    try:
        L, W = np.asarray(lengths, dtype=float), np.asarray(weights, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"a length or weight is no number ({error}). Blank it.") from None
    if L.ndim != 1 or L.shape != W.shape:
        raise InputError(
            f"there are {L.size} lengths and {W.size} weights. Give one of each for every fish."
        )
    whole = ~np.isnan(L + W)
    if (bad := whole & ~((L > 0) & (W > 0) & np.isfinite(L + W))).any():
        i = bad.argmax()
        raise InputError(
            f"fish {i + 1} has length {L[i]:g} and weight {W[i]:g}. Both must be above 0."
        )
    if whole.sum() < 3 or np.ptp(L[whole]) == 0:
        raise InputError(
            "a length-weight relation needs three fish, not all of one length. Add more."
        )
    line = precise(fit_line)(np.log(L), np.log(W), whole)
    bias = line.points * line.level_se**2 / 2
    moved = line.jittered(
        noise((DRAWS, 2), stream(seed, "weight"), np.full(DRAWS, line.points)).draws.T
    )
    intercept_se = np.hypot(line.level_se, line.centre * line.slope_se)
    said = [f"{(~whole).sum()} fish without a length or a weight were left out."] * (
        not whole.all()
    )
    if not 2.5 <= line.slope <= 3.5:
        said.append(
            f"b is {line.slope:.2f}, outside the usual 2.5 to 3.5. Look for errors or a narrow "
            "range."
        )
    return Result(
        title="Length-weight relation",
        estimate={"a": np.exp(line.at(0) + bias), "b": line.slope},
        interval={
            "a": tuple(np.exp(student_interval(line.at(0) + bias, intercept_se, line.points))),
            "b": student_interval(line.slope, line.slope_se, line.points),
        },
        draws={"a": np.exp(moved.at(0) + bias), "b": moved.slope},
        warnings=tuple(said),
        columns={
            "length": L,
            "weight": W,
            "fitted": np.exp(line.at(np.log(L)) + bias),
            "used": whole,
        },
    )
