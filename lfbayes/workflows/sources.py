"""Ages, tags and marks as further sources of growth, and whether the sources agree."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from lfbayes.backcalculation.fit import back_calculate
from lfbayes.backcalculation.result import BackCalculation
from lfbayes.core import individuals as core
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.errors import InputError
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order, rounded
from lfbayes.runtime.padding import padded_size
from lfbayes.runtime.precision import precise

CONFLICT = 9.21  # chi-square with two degrees of freedom, at 1%


class Others(NamedTuple):
    """The sources other than length frequencies, laid out for the models."""

    sources: dict[str, Any]
    unit: str | None
    warnings: list[str]


def gather(
    data: LengthFrequencies | None,
    ages: AgedFish | None,
    tags: Tags | None,
    marks: Marks | BackCalculation | None,
) -> Others:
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
    sources: dict[str, Any] = {}
    said: list[str] = []
    if ages is not None:
        time = None if ages.time is None else ages.time % 1
        extra = 0 if time is None or (ages.age % 1).any() else time  # since the birthday
        sources["ages"] = _padded(
            core.Ages(np.ones_like(ages.age), ages.length, ages.age + extra, time)
        )
    if tags is not None:
        time = None if tags.released is None else tags.released % 1
        sources["tags"] = _padded(
            core.Recaptures(np.ones_like(tags.dt), tags.L1, tags.L2, tags.dt, time)
        )
    if marks is not None:
        sources["marks"] = _histories(
            back_calculate(marks) if isinstance(marks, Marks) else marks, said
        )
    tops = [source[1].max() for source in sources.values()] + (
        [] if data is None else [data.quantile(0.999)]
    )
    if len(units) > 1 or (sources and max(tops) > 6 * min(tops)):
        raise InputError(
            "the sources are not in one unit: their longest fish are "
            f"{', '.join(f'{top:.4g}' for top in tops)}. Convert them."
        )
    return Others(sources, next(iter(units), None), said)


def _padded[T: tuple[Any, ...]](source: T) -> T:
    extra = padded_size(len(source[0]), 64) - len(source[0])
    widths = [(0, extra), *[(0, 0)] * (source[0].ndim - 1)]
    return type(source)(
        np.pad(source[0], widths),
        *(None if a is None else np.pad(a, widths, mode="edge") for a in source[1:]),
    )


def _histories(found: BackCalculation, said: list[str]) -> core.Histories:
    marks, lengths = found.marks, np.mean([found.columns[key] for key in found.methods], axis=0)
    kept = lengths > 0
    if len(np.unique(marks.mark[kept])) < 2:
        raise InputError(
            "the marks are all of one age, which says nothing about growth. Add older fish."
        )
    said += [f"{(~kept).sum()} marks have no positive length and were left out."] * (not kept.all())
    said.append(
        "The lengths at the marks are taken as back-calculated. The doubt about the hypothesis and "
        "the body-scale curve does not reach the intervals, which are too narrow for it. Fit each "
        "method's lengths in turn to see how much that matters."
    )
    row = np.unique(marks.fish[kept], return_inverse=True)[1]
    length = np.zeros((row.max() + 1, marks.mark.max()))
    length[row, marks.mark[kept] - 1] = lengths[kept]
    return _padded(core.Histories(1.0 * (length > 0), length, np.indices(length.shape)[1] + 1.0))


def with_sources(joint: Fit, others: Others, own: Mapping[str, Fit]) -> Any:
    """The joint fit with each source's observations and own fit, and any conflict between them."""
    if joint.method == "elefan":  # the search has already allowed for the best t0
        names = {"ages": "t0", "marks": "t0_marks" if "ages" in others.sources else "t0"}
        found = {
            names[name]: precise(core.profile)(joint.growth, source)[1]
            for name, source in others.sources.items()
            if name in names
        }
        joint = replace(joint, estimate=in_order({**joint.estimate, **found}))
    details = {name: _observations(joint, name, source) for name, source in others.sources.items()}
    if own:
        fits = {**own, "joint": joint}
        details["sources"] = {"source": np.array([*fits])}
        for name in ("Linf", "K"):
            low, high = np.array(
                [fit.interval.get(name, (np.nan, np.nan)) for fit in fits.values()]
            ).T
            details["sources"] |= {
                name: np.array([fit.estimate[name] for fit in fits.values()]),
                f"{name}_low": low,
                f"{name}_high": high,
            }
    conflicts = [text for pair in combinations(own.items(), 2) for text in _conflict(*pair)]
    return replace(
        joint,
        unit=others.unit,
        details=details,
        warnings=(*conflicts, *joint.warnings, *others.warnings),
    )


def _observations(fit: Fit, name: str, source: Any) -> dict[str, Any]:
    if name == "tags":
        fitted = precise(core.mean_increment)(fit.growth, source.L1, source.dt, source.time)
        columns = {
            "L1": source.L1,
            "dt": source.dt,
            "increment": source.L2 - source.L1,
            "fitted": fitted,
        }
    else:
        t0 = fit.estimate.get(f"t0_{name}", fit.estimate["t0"])
        fitted = precise(core.mean_at_age)(
            fit.growth, t0, source.age, getattr(source, "time", None)
        )
        columns = {"age": source.age, "length": source.length, "fitted": fitted}
    return {column: values[source.weight > 0] for column, values in columns.items()}


def _conflict(*pair: tuple[str, Fit]) -> list[str]:
    logs = [
        np.log([fit.draws.get(name, np.full(2, fit.estimate[name])) for name in ("Linf", "K")])
        for _, fit in pair
    ]
    gap = logs[0].mean(axis=1) - logs[1].mean(axis=1)
    spread = sum(
        np.cov(values) if values.shape[1] > 2 else np.diag([0.1, 0.3]) ** 2 for values in logs
    )  # a score's usual error
    if gap @ np.linalg.pinv(spread) @ gap < CONFLICT:
        return []
    first, second = (
        f"the {name} give Linf {rounded(fit.estimate['Linf'])} and K {rounded(fit.estimate['K'])}"
        for name, fit in pair
    )
    return [
        f"The sources conflict: {first}, but {second}. The joint fit is a compromise whose "
        "intervals hide that. Look for errors of ageing, selective sampling, or different stocks."
    ]
