"""Raising samples to the whole catch at length (ELEFAN III; Pauly 1987)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lfbayes.arguments import argument
from lfbayes.arrays import Booleans
from lfbayes.data.binning import regroup, tidy
from lfbayes.data.catches import Landings
from lfbayes.data.dates import Dates, period_middle
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, listing
from lfbayes.parameters.keywords import require_flag
from lfbayes.results.draws import in_cm, require_frequencies
from lfbayes.status.maturity_weight import Weight, weight_draws

CONDITION_FACTOR = 0.01  # grams for each cubic cm of length, if no weights are given


def raise_to_landings(
    samples: LengthFrequencies | Mapping[str, LengthFrequencies],
    landings: Landings,
    *,
    weight: Weight | None = None,
    interpolate: bool = False,
) -> LengthFrequencies:
    """The catch in numbers of each period, whose weight is that period's landings.

    This is the first step of ELEFAN III (Pauly 1987).

    Parameters
    ----------
    samples
        One data set, or one for each fleet, as from ``read_groups(file, "fleet")``. Fleets are
        raised apart and then added.
    landings
        The weight landed in each month, quarter or year, as from `read_landings`.
    weight
        ``(a, b)`` of ``W = a L ** b``, in grams and the data's unit. By default 0.01 g for each
        cubic cm, with a note.
    interpolate
        Let a period with landings but no sample borrow the shares of its neighbours.

    Returns
    -------
    LengthFrequencies
        Fish landed, with a row for each period. ``measured`` keeps the samples' sizes, for sampling
        error.
    """
    require_flag(interpolate=interpolate)
    fleets = dict(samples) if isinstance(samples, Mapping) else {"": samples}
    for data in fleets.values():
        require_frequencies(data)
    if not fleets or not isinstance(landings, Landings):
        raise InputError("raising needs samples, and landings as from read_landings.")
    first = next(iter(fleets.values()))
    notes = list(landings.notes)
    if weight is None:
        cm_per_unit, _ = in_cm(first.unit)
        weight = (CONDITION_FACTOR * cm_per_unit**3, 3.0)
        notes.append(
            f"Weight is assumed to be {CONDITION_FACTOR} g a cubic cm, so numbers are only "
            f"relative. Give {argument('weight')}."
        )
    if landings.grams is None:
        notes.append(
            "The landings name no unit, so they are taken as grams. Head them landings_t or "
            "landings_kg."
        )
    length_weight, _ = weight_draws(weight, 1)
    a, b = length_weight.point
    edges = np.unique(tidy(np.concatenate([data.edges for data in fleets.values()])))
    periods, period_of_row = np.unique(
        period_middle(landings.dates, landings.months), return_inverse=True
    )
    catch = np.zeros((len(periods), len(edges) - 1))
    measured = np.zeros(len(periods))
    for fleet, rows in _rows_of_fleets(fleets, landings, notes).items():
        data = fleets[fleet]
        label = f" for {fleet}" if fleet else ""
        landed = np.bincount(period_of_row[rows], landings.weights[rows], len(periods))
        landed_grams = landed * (landings.grams or 1.0)
        in_period = _in_period(data, periods, landings.months, label)
        if data.dates is not None and (unused := data.dates[~in_period.any(axis=0)]).size:
            notes.append(f"Left out samples{label} with no landings: {listing(unused)}.")
        counts = in_period @ data.counts
        sampled = counts.any(axis=1)
        if gaps := listing(periods[(landed > 0) & ~sampled].astype("datetime64[M]")):
            if not interpolate:
                raise InputError(
                    f"there are landings{label} but no sample in {gaps}. Add samples, or give "
                    f"{argument('interpolate', True)}."
                )
            notes.append(f"The lengths{label} of {gaps} were interpolated from their neighbours.")
            days = periods.astype(float)
            shares = counts[sampled].T / counts[sampled].sum(axis=1)
            counts = np.column_stack([np.interp(days, days[sampled], row) for row in shares])
        sampled_grams = counts @ (a * data.midpoints**b)
        raising_factor = landed_grams / np.where(sampled_grams > 0, sampled_grams, 1)
        catch += regroup(counts * raising_factor[:, None], data.edges, edges)
        measured += in_period @ data.sample_sizes
    notes.append(f"Samples were raised to {catch.sum():,.0f} fish landed.")
    return replace(
        first,
        edges=edges,
        counts=catch,
        dates=periods,
        measured=np.maximum(measured, 1),
        notes=(*first.notes, *notes),
        gears={},
    )


def _rows_of_fleets(
    fleets: Mapping[str, LengthFrequencies], landings: Landings, notes: list[str]
) -> dict[str, Booleans]:
    """Which rows of the landings belong to each fleet's samples. It may add to ``notes``."""
    fleet_of_row = [] if landings.fleets is None else list(landings.fleets)
    landed = sorted(set(fleet_of_row))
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
        name: np.array([text.casefold() == name.casefold() for text in fleet_of_row])
        for name in fleets
    }


def _in_period(data: LengthFrequencies, periods: Dates, months: int, label: str) -> Booleans:
    """Which samples (columns) fall in each period."""
    if data.dates is None:
        if len(periods) > 1:
            raise InputError("an undated sample can be raised to only one period. Date it.")
        return np.ones((1, 1), dtype=bool)
    in_period = periods[:, None] == period_middle(data.dates, months)
    if not in_period.any():
        raise InputError(
            f"the samples{label} ({data.dates[0]} to {data.dates[-1]}) and the landings "
            f"({periods[0]} to {periods[-1]}) share no period. Check the years."
        )
    return in_period
