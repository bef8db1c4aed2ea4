"""Several gears in one data set: their names, their common classes and their sum."""

import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.data import binning
from lfbayes.data.dates import Dates
from lfbayes.errors import InputError

if TYPE_CHECKING:
    from lfbayes.data.frequencies import LengthFrequencies

type Gears = Mapping[str, LengthFrequencies]

SEXES = {
    "female": (
        "f",
        "female",
        "females",
        "hembra",
        "hembras",
        "femelle",
        "femelles",
        "femea",
        "femeas",
    ),
    "male": ("m", "male", "males", "macho", "machos"),
}


def tidy_name(name: str) -> str:
    """A gear's name as it would be typed: with single spaces, and accents joined to letters."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def gear_key(name: str) -> str:
    """What is left of a gear's name without its case, accents, spaces and any full stop."""
    letters = unicodedata.normalize("NFKD", name.casefold().strip().removesuffix("."))
    return "".join(c for c in letters if not c.isspace() and not unicodedata.combining(c))


def checked(gears: Gears) -> Gears:
    """The gears under tidy names, if they can form one data set."""
    if not gears:
        raise InputError("there are no gears. Give at least one name and its data.")
    check_names(list(gears))
    for name, part in gears.items():
        if part.gears:
            raise InputError(f"the gear {name!r} itself holds gears. Give each under its own name.")
    dated = {part.dated: name for name, part in gears.items()}
    if len(dated) > 1:
        raise InputError(
            f"the gear {dated[True]!r} has dates, but {dated[False]!r} has none. "
            "Date every gear's samples."
        )
    units = {part.unit: name for name, part in gears.items() if part.unit}
    if len(units) > 1:
        raise InputError(
            f"the gear {units['cm']!r} is in cm, but {units['mm']!r} is in mm. "
            "Convert them to one unit."
        )
    unit = next(iter(units), None)
    return {tidy_name(name): _in_unit(part, unit) for name, part in gears.items()}


def check_names(names: list[str]) -> None:
    """Refuse a blank name, and two that a reader would take for one."""
    seen: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a gear cannot be called {name!r}. Name it with some text.")
        if gear_key(name) in seen:
            raise InputError(
                f"the gears {seen[gear_key(name)]!r} and {name!r} have one name, but for case, "
                "accents or spaces. Rename one, or join their samples."
            )
        seen[gear_key(name)] = name


def _in_unit(part: "LengthFrequencies", unit: str | None) -> "LengthFrequencies":
    if part.unit == unit:
        return part
    note = f"No unit was given, so lengths are taken to be in {unit}, as another gear's are."
    return replace(part, unit=unit, notes=(*part.notes, note))


def in_common_classes(gears: Gears) -> Gears:
    """Every gear in the classes of the coarsest, up to the lowest plus group."""
    edges = binning.common_edges([part.edges for part in gears.values()])
    starts = {name: part.edges[-2] for name, part in gears.items() if part.plus_group}
    if starts:
        lowest = min(starts, key=starts.__getitem__)
        edges = edges[: np.searchsorted(edges, starts[lowest] + binning.EDGE_TOLERANCE) + 1]
        if len(edges) < 3:
            raise InputError(
                f"the plus group of the gear {lowest!r}, from {starts[lowest]:g}, would leave the "
                "other gears only one class. Check its lengths and their unit."
            )
    return {name: _in_classes(part, edges, bool(starts)) for name, part in gears.items()}


def _in_classes(part: "LengthFrequencies", edges: Floats, plus_group: bool) -> "LengthFrequencies":
    if np.array_equal(part.edges, edges) and part.plus_group == plus_group:
        return part
    old = binning.tidy(part.edges)
    new = binning.tidy([*edges[:-1], max(edges[-1], old[-1])])
    notes = list(part.notes)
    measured = part.measured
    inner = old[(old > new[0]) & (old < new[-2])]
    if not binning.nested(old, new):
        notes.append(
            "Classes were split to match another gear's, as if their fish were evenly spread."
        )
        measured = part.sample_sizes
    elif not np.isin(inner, new).all():
        notes.append(f"Regrouped into another gear's classes of {binning.usual_width(edges):g}.")
    if plus_group and old[-1] > edges[-1]:
        notes.append(f"Fish of {edges[-2]:g} and longer form a plus group, as in another gear.")
    return replace(
        part,
        edges=edges,
        counts=binning.regroup(part.counts, old, new),
        plus_group=plus_group,
        measured=measured,
        notes=tuple(notes),
    )


def named_notes(gears: Gears) -> tuple[str, ...]:
    """Each note once, after the names of its gears unless it holds for them all."""
    owners = defaultdict(list)
    for name, part in gears.items():
        for note in dict.fromkeys(part.notes):
            owners[note].append(name)
    shared = [note for note, names in owners.items() if len(names) == len(gears)]
    own = [f"{', '.join(names)}: {note}" for note, names in owners.items() if note not in shared]
    return (*shared, *own)


def all_dates(gears: Gears) -> Dates | None:
    """The dates on which any gear has a sample."""
    dates = [part.dates for part in gears.values() if part.dates is not None]
    return np.unique(np.concatenate(dates)) if dates else None


def by_date(values: Floats, part: "LengthFrequencies", dates: Dates | None) -> Floats:
    """A value or row for each of a gear's samples, spread over all ``dates`` with 0 between."""
    if dates is None or part.dates is None:
        return values
    spread = np.zeros((len(dates), *values.shape[1:]))
    spread[np.searchsorted(dates, part.dates)] = values
    return spread


def total_counts(gears: Gears) -> Floats:
    """The counts of all gears on each date."""
    return _total(gears, "counts")


def total_sizes(gears: Gears) -> Floats:
    """The fish measured from all gears on each date, as given or as judged for each."""
    return _total(gears, "sample_sizes")


def total_measured(gears: Gears) -> Floats | None:
    """`total_sizes`, if any gear says how many were measured."""
    given = any(part.measured is not None for part in gears.values())
    return total_sizes(gears) if given else None


def _total(gears: Gears, attribute: str) -> Floats:
    dates = all_dates(gears)
    return np.asarray(
        sum(by_date(getattr(part, attribute), part, dates) for part in gears.values())
    )


def check_agreement(whole: "LengthFrequencies") -> None:
    """Refuse a data set that is not the sum of its gears."""
    check_names(list(whole.gears))
    if (fault := _disagreement(whole)) is not None:
        raise InputError(
            f"{fault}. Change each gear and join them with LengthFrequencies.of_gears, "
            "or pool them with gears={}."
        )


def _disagreement(whole: "LengthFrequencies") -> str | None:
    gears = whole.gears
    for name, part in gears.items():
        if not isinstance(part, type(whole)) or part.gears:
            return f"the gear {name!r} is not one gear's LengthFrequencies"
        if not np.array_equal(part.edges, whole.edges) or part.plus_group != whole.plus_group:
            return f"the gear {name!r} has other classes than the data set"
        if part.unit != whole.unit:
            return f"the gear {name!r} has another unit than the data set"
        if part.dated != whole.dated:
            return f"only one of the gear {name!r} and the data set has dates"
    dates = all_dates(gears)
    if dates is not None and whole.dates is not None and not np.array_equal(dates, whole.dates):
        return "the data set's dates are not those of its gears"
    if not np.allclose(total_counts(gears), whole.counts):
        return "the data set's counts are not the sum of its gears'"
    if whole.measured is not None and not np.allclose(total_sizes(gears), whole.measured):
        return "the data set's numbers measured are not the sum of its gears'"
    return None


def sex_named(group: str | None) -> str | None:
    """``"female"`` or ``"male"``, if that is what a group's name says."""
    return next((sex for sex, names in SEXES.items() if gear_key(group or "") in names), None)
