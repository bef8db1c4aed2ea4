"""Ages, tags and marks as further sources of growth, and whether the sources agree."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.backcalculation.result import BackCalculation
from lfbayes.core.individuals import (
    Ages,
    Histories,
    Recaptures,
    Source,
    mean_at_age,
    mean_increment,
)
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.errors import InputError
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import rounded
from lfbayes.runtime.padding import padded_size
from lfbayes.runtime.precision import precise
from lfbayes.warning import ResultWarning, caution, note, serious

CONFLICT = 9.21  # chi-square with two degrees of freedom, at 1%
SCORE_ERRORS = (0.1, 0.3)  # a score's usual error in ln Linf and ln K, for a fit with no draws
UNIT_RATIO = 6  # sources whose longest fish differ by more are taken to mix mm and cm
FEWEST_SLOTS = 64  # fish in a padded source


class OtherSources(NamedTuple):
    """The sources other than length frequencies, laid out for the models."""

    sources: dict[str, Source]
    unit: str | None
    warnings: list[ResultWarning]


def gather(
    data: LengthFrequencies | None,
    ages: AgedFish | None,
    tags: Tags | None,
    marks: Marks | BackCalculation | None,
) -> OtherSources:
    """Check that the sources are of one unit, and lay them out."""
    given = {
        "ages": (ages, AgedFish),
        "tags": (tags, Tags),
        "marks": (marks, Marks | BackCalculation),
    }
    for name, (source, kind) in given.items():
        if source is not None and not isinstance(source, kind):
            raise InputError(
                f"{name} must come from lfbayes.read_{name}(), not be a {type(source).__name__}."
            )
    units = {source.unit for source in (data, ages, tags, marks) if source is not None} - {None}
    sources: dict[str, Source] = {}
    warnings: list[ResultWarning] = []
    if ages is not None:
        sources["ages"] = _padded(_ages(ages))
    if tags is not None:
        time = None if tags.released is None else tags.released % 1
        sources["tags"] = _padded(
            Recaptures(np.ones_like(tags.dt), tags.L1, tags.L2, tags.dt, time)
        )
    if marks is not None:
        histories, warnings = _histories(marks)
        sources["marks"] = _padded(histories)
    longest = [float(source.length.max()) for source in sources.values()]
    if data is not None:
        longest.append(float(data.quantile(0.999)))
    if len(units) > 1 or (sources and max(longest) > UNIT_RATIO * min(longest)):
        raise InputError(
            "the sources are not in one unit: their longest fish are "
            f"{', '.join(f'{length:.4g}' for length in longest)}. Convert them."
        )
    return OtherSources(sources, next(iter(units), None), warnings)


def with_sources[F: Fit](joint: F, others: OtherSources, alone: Mapping[str, Fit]) -> F:
    """The joint fit with each source's observations and own fit, and any conflict between them."""
    details = {name: _observations(joint, name, source) for name, source in others.sources.items()}
    if alone:
        details["sources"] = _side_by_side({**alone, "joint": joint})
    conflicts = [
        _conflict((a, b), alone) for a, b in combinations(alone, 2) if _disagree(alone[a], alone[b])
    ]
    if conflicts and joint.support == "strong":
        reason = "The sources give different growth, and the intervals do not allow for that."
        joint = replace(joint, support="weak", support_reason=reason)
    warnings = (*conflicts, *joint.warnings, *others.warnings)
    return replace(joint, unit=others.unit, details={**joint.details, **details}, warnings=warnings)


def _padded[S: (Ages, Recaptures, Histories)](source: S) -> S:
    """More fish, of weight 0, that are copies of the last."""
    fish = len(source.weight)
    widths = [(0, 0)] * source.weight.ndim
    widths[0] = (0, padded_size(fish, FEWEST_SLOTS) - fish)
    padded = {
        name: np.pad(values, widths, mode="constant" if name == "weight" else "edge")
        for name, values in source._asdict().items()
        if values is not None
    }
    return source._replace(**padded)


def _ages(ages: AgedFish) -> Ages:
    """With a date, whole ages count from New Year."""
    time = None if ages.time is None else ages.time % 1
    since_birthday = 0 if time is None or (ages.age % 1).any() else time
    return Ages(np.ones_like(ages.age), ages.length, ages.age + since_birthday, time)


def _histories(given: Marks | BackCalculation) -> tuple[Histories, list[ResultWarning]]:
    from lfbayes.backcalculation.fit import back_calculate  # slow to import, and seldom needed

    found = back_calculate(given) if isinstance(given, Marks) else given
    marks = found.marks
    lengths = np.mean([found.columns[key] for key in found.methods], axis=0)
    kept = lengths > 0
    if len(np.unique(marks.mark[kept])) < 2:
        raise InputError(
            "the marks are all of one age, which says nothing about growth. Add older fish."
        )
    text = (
        "The lengths at the marks are taken as back-calculated. The doubt about the hypothesis "
        "and the body-scale curve does not reach the intervals, which are too narrow for it. "
        "Fit each method's lengths in turn to see how much that matters."
    )
    warnings = [caution("marks_taken_as_exact", text)]
    if not kept.all():
        text = f"{(~kept).sum()} marks have no positive length and were left out."
        warnings.insert(0, note("marks_left_out", text))
    row = np.unique_inverse(marks.fish[kept]).inverse_indices
    length = np.zeros((row.max() + 1, marks.mark.max()))
    length[row, marks.mark[kept] - 1] = lengths[kept]
    age = np.ones_like(length).cumsum(axis=1)
    return Histories(1.0 * (length > 0), length, age), warnings


def _observations(fit: Fit, name: str, source: Source) -> dict[str, Floats]:
    if isinstance(source, Recaptures):
        fitted = precise(mean_increment)(fit.growth, source.L1, source.dt, source.time)
        columns = {"L1": source.L1, "dt": source.dt, "increment": source.L2 - source.L1}
    else:
        t0 = fit.estimate.get(f"t0_{name}", fit.estimate.get("t0", 0.0))
        fitted = precise(mean_at_age)(fit.growth, t0, source.age, source.time)
        columns = {"age": source.age, "length": source.length}
    columns["fitted"] = fitted
    return {column: np.asarray(values)[source.weight > 0] for column, values in columns.items()}


def _side_by_side(fits: Mapping[str, Fit]) -> dict[str, Floats]:
    columns = {"source": np.array([*fits])}
    for name in ("Linf", "K"):
        low, high = np.array([fit.interval.get(name, (np.nan, np.nan)) for fit in fits.values()]).T
        columns[name] = np.array([fit.estimate[name] for fit in fits.values()])
        columns |= {f"{name}_low": low, f"{name}_high": high}
    return columns


def _disagree(first: Fit, second: Fit) -> bool:
    """Whether two fits' Linf and K lie further apart than their errors allow."""
    first_mean, first_covariance = _log_growth(first)
    second_mean, second_covariance = _log_growth(second)
    gap = first_mean - second_mean
    return not gap @ np.linalg.pinv(first_covariance + second_covariance) @ gap < CONFLICT


def _log_growth(fit: Fit) -> tuple[Floats, Floats]:
    """The mean and covariance of ln Linf and ln K."""
    if not fit.draws:
        return np.log([fit.estimate["Linf"], fit.estimate["K"]]), np.diag(SCORE_ERRORS) ** 2
    logs = np.log([fit.draws["Linf"], fit.draws["K"]])
    return logs.mean(axis=1), np.cov(logs)


def _conflict(pair: tuple[str, str], fits: Mapping[str, Fit]) -> ResultWarning:
    first, second = (
        f"the {name} give Linf {rounded(fits[name].estimate['Linf'])} and "
        f"K {rounded(fits[name].estimate['K'])}"
        for name in pair
    )
    return serious(
        "sources_conflict",
        f"The sources conflict: {first}, but {second}. The joint fit is a compromise whose "
        "intervals hide that. Look for errors of ageing, selective sampling, or different stocks.",
    )
