"""Whether back-calculated lengths can be believed (Francis 1990)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from lfbayes.backcalculation.kernels import francis_delta
from lfbayes.data.individuals import Marks

CUT_SHARE = 0.2  # of the fish, in the range of radii where the gear cut lengths off


def diagnose(
    marks: Marks, lengths: dict[str, Any], pair: tuple[str, str] | None, trimmed: bool
) -> dict[str, Any]:
    """The diagnostics, as fields of a `BackCalculation`."""
    found: dict[str, Any] = {"estimate": {}, "interval": {}, "details": {}, "warnings": []}
    if len(marks.length) > 3 and np.ptp(marks.length) > 0 and np.ptp(marks.radius) > 0:
        _body_scale(marks, trimmed, found)
    _plausible(marks, lengths, found["warnings"])
    _lee(marks, next(iter(lengths.values())), found)
    if marks.known_length is not None and np.isfinite(marks.known_length).sum() > 2:
        _validate(marks, lengths, pair, found)
    return found


def _slope(x: Any, y: Any, level: float = 0.95) -> tuple[float, float, float]:
    line = stats.linregress(x, y)
    reach = stats.t.ppf((1 + level) / 2, len(x) - 2) * line.stderr
    return line.slope, line.slope - reach, line.slope + reach


def _body_scale(marks: Marks, trimmed: bool, found: dict[str, Any]) -> None:
    L, S = marks.length, marks.radius
    (b, a), (d, c), r = np.polyfit(L, S, 1), np.polyfit(S, L, 1), np.corrcoef(L, S)[0, 1]
    f, estimate = a + b * L, found["estimate"]
    estimate |= {"r": r, "delta": francis_delta(r, L.min(), L.mean(), L.max())}
    found["details"]["body_scale"] = {
        "length": L,
        "radius": S,
        "fitted_radius": f,
        "fitted_length": c + d * S,
    }
    tops = []
    for name, seen, fitted in (("scatter_slope", S, f), ("scatter_slope_bph", L, c + d * S)):
        miss = np.abs(seen - fitted)
        if (use := (fitted > 0) & (miss > 1e-9 * seen)).sum() > 3 and np.ptp(fitted[use]) > 0:
            estimate[name], low, high = _slope(np.log(fitted[use]), np.log(miss[use]))
            found["interval"][name] = low, high
            tops.append(high)
    if max(tops, default=1) < 0.5:
        found["warnings"].append(
            "The scatter does not grow with size, which speaks against both proportional "
            "hypotheses."
        )
    # The radius on length is safe from selection, so it tells which radii the shortest fish reach.
    estimate["uncut_radius"] = (a + b * L.min()) * (
        1 + 2 * np.std(S / np.maximum(f, 1e-9 * S.max()))
    )
    if (share := np.mean(estimate["uncut_radius"] > S)) > CUT_SHARE and not trimmed:
        found["warnings"].append(
            f"{share:.0%} of the fish have radii under {estimate['uncut_radius']:.3g}, where the "
            "gear may have cut off the shorter ones. That biases the regression of length on "
            "radius, and so BPH and Fraser-Lee, but not SPH. Try --radius-range."
        )
    if r < 0.8:
        found["warnings"].append(
            f"Length and radius are only loosely related (r = {r:.2f}), so early lengths are very "
            "uncertain."
        )


def _plausible(marks: Marks, lengths: dict[str, Any], said: list[str]) -> None:
    for key, values in lengths.items():
        if (bad := ~(values > 0)).any():
            said.append(
                f"{key} gives no length, or none above 0, for {bad.sum()} marks. Its curve does "
                "not reach that far back."
            )
        if key != "regression" and (longer := np.sum(values > 1.001 * marks.length[marks.fish])):
            said.append(
                f"By {key}, {longer} earlier lengths exceed the length at capture. Check the unit "
                "of any given constant, or use another method."
            )
    if (below := np.fmin.reduce(list(lengths.values())) < marks.length.min()).any():
        said.append(
            f"{below.sum():,} marks give lengths below that of the smallest fish caught "
            f"({marks.length.min():g}), where the body-scale curve is a guess."
        )


def _lee(marks: Marks, lengths: Any, found: dict[str, Any]) -> None:
    frame = pd.DataFrame(
        {"mark": marks.mark, "age": marks.age[marks.fish], "length": lengths}
    ).dropna()
    cells = (
        frame.groupby(["mark", "age"])["length"].agg(mean="mean", sd="std", n="size").reset_index()
    )
    groups = [
        (mark, rows)
        for mark, rows in frame.groupby("mark")
        if len(rows) > 3 and rows["age"].nunique() > 1
    ]
    slopes = pd.DataFrame(
        [(mark, *_slope(rows["age"], rows["length"])) for mark, rows in groups],
        columns=["mark", "slope", "low", "high"],
    )
    found["details"] |= {
        name: {column: values.to_numpy() for column, values in table.items()}
        for name, table in (("lee", cells), ("lee_slopes", slopes))
    }
    if falling := [
        str(mark)
        for mark, rows in groups
        if _slope(rows["age"], rows["length"], 1 - 0.05 / len(groups))[2] < 0
    ]:
        found["warnings"].append(
            f"Lee's phenomenon: older fish give shorter lengths at mark {', '.join(falling)}. "
            "Selective fishing, biased sampling, wrong ages or the wrong formula can each cause "
            "it."
        )


def _validate(
    marks: Marks, lengths: dict[str, Any], pair: tuple[str, str] | None, found: dict[str, Any]
) -> None:
    errors = pd.DataFrame(lengths, marks.fish).sub(marks.known_length, axis=0).dropna()
    summary = {
        "bias": errors.mean(),
        "sd": errors.std(),
        "rmse": (errors**2).mean() ** 0.5,
        "largest": errors.abs().max(),
    }
    found["details"]["validation"] = {"method": np.array([*lengths])} | {
        name: values.to_numpy() for name, values in summary.items()
    }
    if pair is None:
        return
    gain = (
        (errors[pair[1]].abs() - errors[pair[0]].abs()).groupby(level=0).mean()
    )  # a fish's marks are not independent
    if len(gain) > 2:
        reach = stats.t.ppf(0.975, len(gain) - 1) * gain.sem()
        found["estimate"]["sph_advantage"], found["interval"]["sph_advantage"] = (
            gain.mean(),
            (gain.mean() - reach, gain.mean() + reach),
        )
        found["verdict"] = (
            "neither" if abs(gain.mean()) <= reach else "sph" if gain.mean() > 0 else "bph"
        )
