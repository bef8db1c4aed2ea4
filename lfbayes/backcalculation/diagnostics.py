"""Whether back-calculated lengths can be believed (Francis 1990)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from lfbayes.arguments import argument
from lfbayes.arrays import Floats, as_columns
from lfbayes.backcalculation.kernels import francis_delta
from lfbayes.core.regression import fit_line
from lfbayes.data.individuals import Marks
from lfbayes.results.intervals import student_interval
from lfbayes.warning import ResultWarning, caution, serious

FEWEST_FOR_LINE = 4  # points, which leave a line two degrees of freedom
FEWEST_FOR_VALIDATION = 3  # known lengths, or fish that have one
NEGLIGIBLE = 1e-9  # a relative size that counts as zero
LEAST_SCATTER_SLOPE = 0.5  # halfway between constant scatter (0) and proportional scatter (1)
SCATTER_SDS = 2  # how far above their line the radii of the shortest fish are taken to reach
MOST_TRUNCATED_SHARE = 0.2  # of the fish, in the range of radii where the gear cut lengths off
LEAST_CORRELATION = 0.8  # of length and radius; a lower one gets a warning
MOST_OF_CAPTURE_LENGTH = 1.001  # a mark at the edge may round to a little over it
FALSE_ALARMS = 0.05  # two-sided, and shared among the marks or the ages (Bonferroni)
FEWEST_IN_GROUP = 5  # fish, both observed and back-calculated
WIDEST_RATIO = 1.3  # of two coefficients of variation; growth since the mark can part them a little


@dataclass
class Findings:
    """The fields of a `BackCalculation` that the checks fill in."""

    estimate: dict[str, float] = field(default_factory=dict)
    interval: dict[str, tuple[float, float]] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[ResultWarning] = field(default_factory=list)
    verdict: str | None = None


def diagnose(
    marks: Marks, lengths: dict[str, Floats], pair: tuple[str, str] | None, trimmed: bool
) -> Findings:
    """Every check that the data allow.

    ``pair`` has the keys of one curve under SPH and BPH. ``trimmed`` says that a range of radii
    was chosen.
    """
    found = Findings()
    if len(marks.length) >= FEWEST_FOR_LINE and np.ptp(marks.length) and np.ptp(marks.radius):
        found.warnings += _check_body_scale(marks.length, marks.radius, trimmed, found)
    found.warnings += _implausible_lengths(marks, lengths)
    found.warnings += _check_lees_phenomenon(marks, next(iter(lengths.values())), found)
    if len(spread := pd.DataFrame(_spread_rows(marks, lengths))):
        found.details["spread"] = as_columns(spread)
        found.warnings += _spread_warnings(spread)
    if len(cohorts := pd.DataFrame(_cohort_rows(marks, lengths))):
        found.details["cohorts"] = as_columns(cohorts)
    known = marks.known_length
    if known is not None and np.isfinite(known).sum() >= FEWEST_FOR_VALIDATION:
        _validate(pd.DataFrame(lengths, index=marks.fish).sub(known, axis=0).dropna(), pair, found)
    return found


def _slope(x: Floats, y: Floats) -> tuple[float, float, float, float]:
    """A line's slope, the ends of its 95% interval, and its two-sided p-value."""
    line = fit_line(x, y, np.ones(len(x), dtype=bool))
    p = 2 * stdtr(len(x) - 2, -abs(line.slope) / line.slope_se)
    return line.slope, *student_interval(line.slope, line.slope_se, len(x)), p


def _check_body_scale(
    length: Floats, radius: Floats, trimmed: bool, found: Findings
) -> Iterator[ResultWarning]:
    """The straight lines of radius on length, and of length on radius."""
    radius_at = np.poly1d(np.polyfit(length, radius, 1))
    fitted_radius = radius_at(length)
    fitted_length = np.polyval(np.polyfit(radius, length, 1), radius)
    r = found.estimate["r"] = np.corrcoef(length, radius)[0, 1]
    found.estimate["delta"] = float(francis_delta(r, length.min(), length.mean(), length.max()))
    found.details["body_scale"] = {
        "length": length,
        "radius": radius,
        "fitted_radius": fitted_radius,
        "fitted_length": fitted_length,
    }

    # Both hypotheses expect scatter in proportion to size: ln |residual| then rises as ln size.
    for name, observed, fitted in (
        ("scatter_slope", radius, fitted_radius),
        ("scatter_slope_bph", length, fitted_length),
    ):
        residual = np.abs(observed - fitted)
        used = (fitted > 0) & (residual > NEGLIGIBLE * observed)
        if used.sum() >= FEWEST_FOR_LINE and np.ptp(fitted[used]) > 0:
            found.estimate[name], low, high, _ = _slope(*np.log([fitted[used], residual[used]]))
            found.interval[name] = low, high
    if max((high for _, high in found.interval.values()), default=1) < LEAST_SCATTER_SLOPE:
        text = "The scatter does not grow with size, which speaks against both hypotheses."
        yield caution("scatter_not_proportional", text)

    # The radius on length is safe from selection, so it tells which radii the shortest fish reach.
    radius_cv = np.std(radius / np.maximum(fitted_radius, NEGLIGIBLE * radius.max()))
    uncut = found.estimate["uncut_radius"] = radius_at(length.min()) * (1 + SCATTER_SDS * radius_cv)
    if (share := np.mean(radius < uncut)) > MOST_TRUNCATED_SHARE and not trimmed:
        yield caution(
            "gear_truncation",
            f"{share:.0%} of the fish have radii under {uncut:.3g}, where the gear may have cut "
            "off the shorter ones. That biases the regression of length on radius, and so BPH and "
            f"Fraser-Lee, but not SPH. Try {argument('radius_range')}.",
        )
    if r < LEAST_CORRELATION:
        text = f"Length and radius are loosely related (r = {r:.2f}), so early lengths are unsure."
        yield caution("weak_body_scale", text)


def _implausible_lengths(marks: Marks, lengths: dict[str, Floats]) -> Iterator[ResultWarning]:
    for key, values in lengths.items():
        if missing := np.sum(~(values > 0)):
            yield serious(
                "no_earlier_length",
                f"By {key}, {missing:,} of the marks have no length above 0, so its curve does not "
                "suit small fish. Try sph_power and bph_power, or biological_intercept.",
            )
        longer = np.sum(values > MOST_OF_CAPTURE_LENGTH * marks.length[marks.fish])
        if longer and key != "regression":  # whose own warning says so
            yield serious(
                "longer_than_at_capture",
                f"By {key}, {longer} earlier lengths exceed the length at capture. Check the "
                "unit of any given constant, or use another method.",
            )
    if below := np.sum(np.fmin.reduce(list(lengths.values())) < marks.length.min()):
        yield caution(
            "body_scale_extrapolated",
            f"At {below:,} of the marks, the length is below that of the smallest fish caught "
            f"({marks.length.min():.4g}), where the body-scale curve is a guess.",
        )


def _check_lees_phenomenon(
    marks: Marks, lengths: Floats, found: Findings
) -> Iterator[ResultWarning]:
    """Whether the length at a mark falls with the age at capture."""
    frame = pd.DataFrame({"mark": marks.mark, "age": marks.age[marks.fish], "length": lengths})
    cells = frame.dropna().groupby(["mark", "age"])["length"].agg(mean="mean", sd="std", n="size")
    rows = [
        (mark, *_slope(own["age"].to_numpy(), own["length"].to_numpy()))
        for mark, own in frame.dropna().groupby("mark")
        if len(own) >= FEWEST_FOR_LINE and own["age"].nunique() > 1
    ]
    slopes = pd.DataFrame(rows, columns=["mark", "slope", "low", "high", "p"])
    found.details["lee"] = as_columns(cells.reset_index())
    found.details["lee_slopes"] = as_columns(slopes.drop(columns="p"))
    if len(falling := slopes[(slopes["slope"] < 0) & (slopes["p"] * len(slopes) < FALSE_ALARMS)]):
        yield caution(
            "lees_phenomenon",
            "Lee's phenomenon: older fish give shorter lengths at mark "
            f"{', '.join(map(str, falling['mark']))}. Selective fishing, biased sampling, wrong "
            "ages or the wrong formula can each cause it.",
        )


def _validate(errors: pd.DataFrame, pair: tuple[str, str] | None, found: Findings) -> None:
    """Each method's errors, and a paired t test by fish, whose marks are not independent."""
    found.details["validation"] = {
        "method": np.array([*errors]),
        "bias": errors.mean().to_numpy(),
        "sd": errors.std().to_numpy(),
        "rmse": ((errors**2).mean() ** 0.5).to_numpy(),
        "largest": errors.abs().max().to_numpy(),
    }
    if pair is None or errors.index.nunique() < FEWEST_FOR_VALIDATION:
        return
    sph, bph = pair
    by_fish = (errors[bph].abs() - errors[sph].abs()).groupby(level=0).mean()
    points = len(by_fish) + 1  # a mean has one more degree of freedom than a line
    low, high = student_interval(by_fish.mean(), by_fish.sem(), points)
    found.estimate["sph_advantage"] = by_fish.mean()
    found.interval["sph_advantage"] = low, high
    found.verdict = "sph" if low > 0 else "bph" if high < 0 else "neither"


def _spread_rows(marks: Marks, lengths: dict[str, Floats]) -> Iterator[dict[str, Any]]:
    """One for each method and age. ``p`` is Brown and Forsythe's, for equal relative spread."""
    for row, *samples in _groups(marks, lengths, ["age"]):
        observed, earlier = (np.abs(one - np.median(one)) / one.mean() for one in samples)
        is_earlier = np.repeat([0, 1], [len(observed), len(earlier)])
        with np.errstate(divide="ignore", invalid="ignore"):  # rounded lengths may not vary
            ratio = (row["sd"] / row["mean"]) / (row["sd_observed"] / row["mean_observed"])
        yield row | {"cv_ratio": ratio, "p": _slope(is_earlier, np.append(observed, earlier))[-1]}


def _cohort_rows(marks: Marks, lengths: dict[str, Floats]) -> Iterator[dict[str, Any]]:
    """One for each method, cohort and age, with the difference of means and Welch's interval."""
    for row, *samples in _groups(marks, lengths, ["cohort", "age"]):
        variances = np.array([one.var(ddof=1) / len(one) for one in samples])
        with np.errstate(invalid="ignore"):
            freedom = variances.sum() ** 2 / np.sum(variances**2 / [len(x) - 1 for x in samples])
        gap = row["mean"] - row["mean_observed"]
        low, high = student_interval(gap, np.sqrt(variances.sum()), freedom + 2)
        yield row | {"difference": gap, "low": low, "high": high}


def _spread_warnings(spread: pd.DataFrame) -> Iterator[ResultWarning]:
    """For each method, the ages at which its lengths vary clearly more, or less, than observed."""
    for method, rows in spread.groupby("method", sort=False):
        clear = rows[rows["p"] < FALSE_ALARMS / len(rows)]
        parted = clear[~clear["cv_ratio"].between(1 / WIDEST_RATIO, WIDEST_RATIO)]
        if ratios := ", ".join(f"{r.cv_ratio:.2g} at age {r.age}" for r in parted.itertuples()):
            yield caution(
                "spread_differs",
                f"By {method}, back-calculated lengths do not vary as observed ones do: the "
                f"ratio of their coefficients of variation is {ratios}. The formula may not "
                "suit these fish; selective fishing, or sampling all year, can also cause it.",
            )


def _groups(
    marks: Marks, lengths: dict[str, Floats], keys: list[str]
) -> Iterator[tuple[dict[str, Any], Floats, Floats]]:
    """Each group with enough fish: its summary, and its observed and back-calculated lengths.

    The lengths at mark i come only from fish caught older than i, so that the two groups share no
    fish. Those caught at age i have grown since that mark, and so are somewhat longer.
    """
    age = np.floor(marks.age)
    cohort = (np.nan if marks.year is None else np.floor(marks.year)) - age
    caught = pd.DataFrame({"cohort": cohort, "age": age, "length": marks.length})
    observed = {key: rows["length"].to_numpy() for key, rows in caught.groupby(keys)}
    marked = pd.DataFrame({"cohort": cohort[marks.fish], "age": marks.mark})
    caught_later = age[marks.fish] > marks.mark
    for method, values in lengths.items():
        for key, rows in marked.assign(length=values)[caught_later & (values > 0)].groupby(keys):
            if min(len(rows), len(observed.get(key, ()))) < FEWEST_IN_GROUP:
                continue
            samples = {"_observed": observed[key], "": rows["length"].to_numpy()}
            row = {"method": method, **dict(zip(keys, map(int, key), strict=True))}
            for end, one in samples.items():
                row |= {f"n{end}": len(one), f"mean{end}": one.mean(), f"sd{end}": one.std(ddof=1)}
            yield row, samples["_observed"], samples[""]
