"""Raising samples to the whole catch at length (ELEFAN III; Pauly 1987)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lfbayes.data.ages import Landings
from lfbayes.data.binning import regroup, tidy
from lfbayes.data.dates import period_middle
from lfbayes.data.frequencies import LengthFrequencies, listing
from lfbayes.errors import InputError
from lfbayes.results.draws import in_cm
from lfbayes.status.maturity_weight import Weight, weight_draws


def raise_to_landings(
    samples: LengthFrequencies | Mapping[str, LengthFrequencies],
    landings: Landings,
    *,
    weight: Weight | None = None,
    interpolate: bool = False,
) -> LengthFrequencies:
    """The catch in numbers of each period, whose weight is that period's landings.

    Parameters
    ----------
    samples
        One data set, or one for each fleet, as from ``read_groups(file, "fleet")``. Fleets are
        raised apart and then added.
    weight
        ``(a, b)`` of ``W = a L ** b``, in grams and the data's unit. By default 0.01 g for each
        cubic cm, with a note.
    interpolate
        Let a period with landings but no sample borrow the shares of its neighbours.
    """
    fleets = dict(samples) if isinstance(samples, Mapping) else {"": samples}
    first, notes = next(iter(fleets.values())), list(landings.notes)
    if weight is None:
        weight = (0.01 * in_cm(first.unit)[0] ** 3, 3.0)
        notes.append(
            "Weight is assumed to be 0.01 g a cubic cm, so numbers are only relative. Give "
            "--weight."
        )
    if landings.grams is None:
        notes.append(
            "The landings name no unit, so they are taken as grams. Head them landings_t or "
            "landings_kg."
        )
    a, b = weight_draws(weight, 1)[0].point
    edges = np.unique(tidy(np.concatenate([data.edges for data in fleets.values()])))
    periods, which = np.unique(period_middle(landings.dates, landings.months), return_inverse=True)
    catch, measured = np.zeros((len(periods), len(edges) - 1)), np.zeros(len(periods))
    for fleet, rows in _rows_of_fleets(fleets, landings, notes).items():
        landed = np.bincount(which[rows], landings.weights[rows], len(periods)) * (
            landings.grams or 1.0
        )
        data, label = fleets[fleet], f" for {fleet}" if fleet else ""
        counts, sizes = _by_period(data, periods, landings.months, label, notes)
        counts = _filled(counts, landed, periods, interpolate, label, notes)
        mass = counts @ (a * data.midpoints**b)
        catch += regroup(
            counts * (landed / np.where(mass > 0, mass, 1))[:, None], data.edges, edges
        )
        measured += sizes
    notes.append(f"Samples were raised to {catch.sum():,.0f} fish landed.")
    return replace(
        first,
        edges=edges,
        counts=catch,
        dates=periods,
        measured=np.maximum(measured, 1),
        notes=(*first.notes, *notes),
    )


def _rows_of_fleets(fleets: dict[str, Any], landings: Landings, notes: list[str]) -> dict[str, Any]:
    landed = sorted(set() if landings.fleets is None else set(landings.fleets))
    if list(fleets) == [""]:
        if len(landed) > 1:
            notes.append(
                f"The landings of {listing(landed)} were added, since the samples name no fleet."
            )
        return {"": np.ones(len(landings.weights), dtype=bool)}
    if {name.casefold() for name in landed} != {name.casefold() for name in fleets}:
        raise InputError(
            f"the samples' fleets ({listing(list(fleets))}) are not the landings' "
            f"({listing(landed) or 'none named'}). Give every fleet both, under one name."
        )
    return {
        name: np.array([text.casefold() == name.casefold() for text in np.asarray(landings.fleets)])
        for name in fleets
    }


def _by_period(
    data: LengthFrequencies, periods: Any, months: int, label: str, notes: list[str]
) -> tuple[Any, Any]:
    if data.dates is None:
        if len(periods) > 1:
            raise InputError(
                "an undated sample can be raised only to one period's landings. Date it."
            )
        return data.counts, data.sample_sizes
    member = periods[:, None] == period_middle(data.dates, months)
    if not member.any():
        raise InputError(
            f"the samples{label} ({data.dates[0]} to {data.dates[-1]}) and the landings "
            f"({periods[0]} to {periods[-1]}) share no period. Check the years."
        )
    if (spare := ~member.any(axis=0)).any():
        notes.append(f"Left out samples{label} with no landings: {listing(data.dates[spare])}.")
    return member @ data.counts, member @ data.sample_sizes


def _filled(
    counts: Any, landed: Any, periods: Any, interpolate: bool, label: str, notes: list[str]
) -> Any:
    sampled = counts.any(axis=1)
    if not (gaps := (landed > 0) & ~sampled).any():
        return counts
    names = listing(periods[gaps].astype("datetime64[M]"))
    if not interpolate:
        raise InputError(
            f"there are landings{label} but no sample in {names}. Add samples, or allow "
            "--interpolate."
        )
    notes.append(f"The lengths{label} of {names} were interpolated from neighbouring periods.")
    days, shares = (
        periods.astype(float),
        counts[sampled] / counts[sampled].sum(axis=1, keepdims=True),
    )
    return np.column_stack([np.interp(days, days[sampled], column) for column in shares.T])
