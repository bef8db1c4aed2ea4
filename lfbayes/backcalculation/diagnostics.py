"""Whether back-calculated lengths can be believed (Francis 1990)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from lfbayes.arguments import argument
from lfbayes.arrays import Floats
from lfbayes.backcalculation.kernels import francis_delta
from lfbayes.data.individuals import Marks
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


class HypothesisPair(NamedTuple):
    """The keys of two methods that use one kind of curve under both hypotheses."""

    sph: str
    bph: str


@dataclass
class Findings:
    """The fields of a `BackCalculation` that the checks fill in."""

    estimate: dict[str, float] = field(default_factory=dict)
    interval: dict[str, tuple[float, float]] = field(default_factory=dict)
    details: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    warnings: list[ResultWarning] = field(default_factory=list)
    verdict: str | None = None


class _Slope(NamedTuple):
    value: float
    low: float
    high: float


def diagnose(
    marks: Marks, lengths: dict[str, Floats], pair: HypothesisPair | None, trimmed: bool
) -> Findings:
    """Every check that the data allow. ``trimmed`` says that a range of radii was chosen."""
    findings = Findings()
    sizes_vary = np.ptp(marks.length) > 0 and np.ptp(marks.radius) > 0
    if len(marks.length) >= FEWEST_FOR_LINE and sizes_vary:
        _check_body_scale(marks.length, marks.radius, trimmed, findings)
    findings.warnings += _implausible_lengths(marks, lengths)
    first_method = next(iter(lengths))
    _check_lees_phenomenon(marks, lengths[first_method], findings)
    if len(spread := _spread_table(marks, lengths)):
        findings.details["spread"] = _columns(spread)
        findings.warnings += _spread_warnings(spread)
    if len(cohorts := _cohort_table(marks, lengths)):
        findings.details["cohorts"] = _columns(cohorts)
    known = marks.known_length
    if known is not None and np.isfinite(known).sum() >= FEWEST_FOR_VALIDATION:
        errors = pd.DataFrame(lengths, index=marks.fish).sub(known, axis=0).dropna()
        findings.details["validation"] = _error_table(errors)
        if pair is not None:
            _compare_hypotheses(errors, pair, findings)
    return findings


def _regression_slope(x: Floats, y: Floats, level: float = 0.95) -> _Slope:
    line = stats.linregress(x, y)
    margin = stats.t.ppf((1 + level) / 2, len(x) - 2) * line.stderr
    return _Slope(line.slope, line.slope - margin, line.slope + margin)


def _check_body_scale(length: Floats, radius: Floats, trimmed: bool, findings: Findings) -> None:
    """The two straight lines, ``radius = a + b length`` and ``length = c + d radius``."""
    b, a = np.polyfit(length, radius, 1)
    d, c = np.polyfit(radius, length, 1)
    fitted_radius = a + b * length
    fitted_length = c + d * radius
    r = np.corrcoef(length, radius)[0, 1]
    findings.estimate["r"] = r
    findings.estimate["delta"] = float(francis_delta(r, length.min(), length.mean(), length.max()))
    findings.details["body_scale"] = {
        "length": length,
        "radius": radius,
        "fitted_radius": fitted_radius,
        "fitted_length": fitted_length,
    }
    scatter_slopes = {
        "scatter_slope": _scatter_slope(radius, fitted_radius),
        "scatter_slope_bph": _scatter_slope(length, fitted_length),
    }
    _check_scatter(scatter_slopes, findings)

    # The radius on length is safe from selection, so it tells which radii the shortest fish reach.
    radius_cv = np.std(radius / np.maximum(fitted_radius, NEGLIGIBLE * radius.max()))
    uncut_radius = (a + b * length.min()) * (1 + SCATTER_SDS * radius_cv)
    findings.estimate["uncut_radius"] = uncut_radius
    share = np.mean(radius < uncut_radius)
    if share > MOST_TRUNCATED_SHARE and not trimmed:
        text = (
            f"{share:.0%} of the fish have radii under {uncut_radius:.3g}, where the gear may "
            "have cut off the shorter ones. That biases the regression of length on radius, "
            f"and so BPH and Fraser-Lee, but not SPH. Try {argument('radius_range')}."
        )
        findings.warnings.append(caution("gear_truncation", text))
    if r < LEAST_CORRELATION:
        text = (
            f"Length and radius are only loosely related (r = {r:.2f}), so early lengths are "
            "very uncertain."
        )
        findings.warnings.append(caution("weak_body_scale", text))


def _scatter_slope(observed: Floats, fitted: Floats) -> _Slope | None:
    """The slope of ln |residual| on ln fitted, if enough fish lie off the line."""
    residual = np.abs(observed - fitted)
    used = (fitted > 0) & (residual > NEGLIGIBLE * observed)
    if used.sum() >= FEWEST_FOR_LINE and np.ptp(fitted[used]) > 0:
        return _regression_slope(np.log(fitted[used]), np.log(residual[used]))
    return None


def _check_scatter(slopes: dict[str, _Slope | None], findings: Findings) -> None:
    """Both hypotheses expect scatter in proportion to size."""
    upper_limits = []
    for name, slope in slopes.items():
        if slope is not None:
            findings.estimate[name] = slope.value
            findings.interval[name] = (slope.low, slope.high)
            upper_limits.append(slope.high)
    if upper_limits and max(upper_limits) < LEAST_SCATTER_SLOPE:
        text = (
            "The scatter does not grow with size, which speaks against both proportional "
            "hypotheses."
        )
        findings.warnings.append(caution("scatter_not_proportional", text))


def _implausible_lengths(marks: Marks, lengths: dict[str, Floats]) -> list[ResultWarning]:
    warnings = []
    capture_length = marks.length[marks.fish]
    for key, values in lengths.items():
        if missing := np.sum(~(values > 0)):
            text = (
                f"{key} gives no length, or none above 0, for {missing} marks. Its curve does "
                "not reach that far back."
            )
            warnings.append(serious("no_earlier_length", text))
        longer = np.sum(values > MOST_OF_CAPTURE_LENGTH * capture_length)
        if longer and key != "regression":  # whose own warning says so
            text = (
                f"By {key}, {longer} earlier lengths exceed the length at capture. Check the "
                "unit of any given constant, or use another method."
            )
            warnings.append(serious("longer_than_at_capture", text))
    smallest_fish = marks.length.min()
    if below := np.sum(np.fmin.reduce(list(lengths.values())) < smallest_fish):
        text = (
            f"{below:,} marks give lengths below that of the smallest fish caught "
            f"({smallest_fish:g}), where the body-scale curve is a guess."
        )
        warnings.append(caution("body_scale_extrapolated", text))
    return warnings


def _check_lees_phenomenon(marks: Marks, lengths: Floats, findings: Findings) -> None:
    """Whether the length at a mark falls with the age at capture."""
    frame = pd.DataFrame({"mark": marks.mark, "age": marks.age[marks.fish], "length": lengths})
    frame = frame.dropna()
    cells = frame.groupby(["mark", "age"])["length"].agg(mean="mean", sd="std", n="size")
    testable = {
        mark: rows
        for mark, rows in frame.groupby("mark")
        if len(rows) >= FEWEST_FOR_LINE and rows["age"].nunique() > 1
    }
    slopes = []
    falling = []
    for mark, rows in testable.items():
        slopes.append((mark, *_regression_slope(rows["age"], rows["length"])))
        level = 1 - FALSE_ALARMS / len(testable)
        if _regression_slope(rows["age"], rows["length"], level).high < 0:
            falling.append(str(mark))
    findings.details["lee"] = _columns(cells.reset_index())
    findings.details["lee_slopes"] = _columns(
        pd.DataFrame(slopes, columns=["mark", "slope", "low", "high"])
    )
    if falling:
        text = (
            f"Lee's phenomenon: older fish give shorter lengths at mark {', '.join(falling)}. "
            "Selective fishing, biased sampling, wrong ages or the wrong formula can each "
            "cause it."
        )
        findings.warnings.append(caution("lees_phenomenon", text))


def _columns(table: pd.DataFrame) -> dict[str, np.ndarray]:
    return {name: values.to_numpy() for name, values in table.items()}


def _error_table(errors: pd.DataFrame) -> dict[str, np.ndarray]:
    """A row for each method, from its column of errors."""
    return {
        "method": np.array([*errors]),
        "bias": errors.mean().to_numpy(),
        "sd": errors.std().to_numpy(),
        "rmse": ((errors**2).mean() ** 0.5).to_numpy(),
        "largest": errors.abs().max().to_numpy(),
    }


def _compare_hypotheses(errors: pd.DataFrame, pair: HypothesisPair, findings: Findings) -> None:
    """A paired t test of absolute errors, by fish, since a fish's marks are not independent."""
    by_fish = (errors[pair.bph].abs() - errors[pair.sph].abs()).groupby(level=0).mean()
    if len(by_fish) < FEWEST_FOR_VALIDATION:
        return
    advantage = by_fish.mean()
    margin = stats.t.ppf(0.975, len(by_fish) - 1) * by_fish.sem()
    findings.estimate["sph_advantage"] = advantage
    findings.interval["sph_advantage"] = (advantage - margin, advantage + margin)
    if abs(advantage) <= margin:
        findings.verdict = "neither"
    elif advantage > 0:
        findings.verdict = "sph"
    else:
        findings.verdict = "bph"


def _spread_table(marks: Marks, lengths: dict[str, Floats]) -> pd.DataFrame:
    """A row for each method and age. ``p`` is Brown and Forsythe's, for equal relative spread."""
    rows = []
    for labels, observed, earlier in _groups(marks, lengths, ["age"]):
        relative = [values / values.mean() for values in (observed, earlier)]
        with np.errstate(divide="ignore", invalid="ignore"):  # rounded lengths may not vary
            test = {
                "cv_ratio": relative[1].std(ddof=1) / relative[0].std(ddof=1),
                "p": stats.levene(*relative).pvalue,
            }
        rows.append(labels | _summary(observed, earlier) | test)
    return pd.DataFrame(rows)


def _cohort_table(marks: Marks, lengths: dict[str, Floats]) -> pd.DataFrame:
    """A row for each method, cohort and age, with the difference of means and Welch's interval."""
    if marks.year is None:
        return pd.DataFrame()
    rows = []
    for labels, observed, earlier in _groups(marks, lengths, ["cohort", "age"]):
        samples = [
            (one.mean(), one.var(ddof=1) / len(one), len(one)) for one in (earlier, observed)
        ]
        means, variances, sizes = np.transpose(samples)
        with np.errstate(invalid="ignore"):
            freedom = variances.sum() ** 2 / np.sum(variances**2 / (sizes - 1))
        margin = stats.t.ppf(0.975, freedom) * np.sqrt(variances.sum())
        gap = means[0] - means[1]
        difference = {"difference": gap, "low": gap - margin, "high": gap + margin}
        rows.append(labels | _summary(observed, earlier) | difference)
    return pd.DataFrame(rows)


def _spread_warnings(spread: pd.DataFrame) -> list[ResultWarning]:
    """For each method, the ages at which its lengths vary clearly more, or less, than observed."""
    warnings = []
    for method, rows in spread.groupby("method", sort=False):
        clear = rows[rows["p"] < FALSE_ALARMS / len(rows)]
        parted = clear[~clear["cv_ratio"].between(1 / WIDEST_RATIO, WIDEST_RATIO)]
        if len(parted):
            ratios = ", ".join(
                f"{row.cv_ratio:.2g} at age {row.age}" for row in parted.itertuples()
            )
            text = (
                f"By {method}, back-calculated lengths do not vary as observed ones do: the "
                f"ratio of their coefficients of variation is {ratios}. The formula may not "
                "suit these fish; selective fishing, or sampling all year, can also cause it."
            )
            warnings.append(caution("spread_differs", text))
    return warnings


def _groups(
    marks: Marks, lengths: dict[str, Floats], keys: list[str]
) -> Iterator[tuple[dict[str, Any], Floats, Floats]]:
    """Each group with enough fish: its labels, and its observed and back-calculated lengths.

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
            if min(len(rows), len(observed.get(key, ()))) >= FEWEST_IN_GROUP:
                labels = {"method": method, **dict(zip(keys, map(int, key), strict=True))}
                yield labels, observed[key], rows["length"].to_numpy()


def _summary(observed: Floats, earlier: Floats) -> dict[str, float]:
    return {
        "n_observed": len(observed),
        "mean_observed": observed.mean(),
        "sd_observed": observed.std(ddof=1),
        "n": len(earlier),
        "mean": earlier.mean(),
        "sd": earlier.std(ddof=1),
    }
