"""A catch history, matched with the gears that have lengths."""

from typing import NamedTuple

import numpy as np

from lfbayes.arguments import argument
from lfbayes.arrays import Booleans, Floats, Integers
from lfbayes.data.catches import CatchHistory
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.names import gear_key
from lfbayes.data.periods import RECENT_YEARS
from lfbayes.errors import InputError, listing
from lfbayes.population.inputs import Gear
from lfbayes.population.model import Gears, Removals
from lfbayes.warning import ResultWarning, caution, note, serious

LONGEST_LAG = 5  # years from the last catch to the last sample
FEWEST_YEARS = 3
BEGUN_BEFORE = 0.1  # a first catch above this share of the highest was not the fishery's first
EARLIER_F_OVER_M = 0.7
# As shares of the highest catch: what stands for none, and the least that counts as usual fishing.
LEAST_CATCH = 1e-5
LEAST_USUAL = 0.1
SHORTFALL_SD = 0.1  # of the log of a catch that the stock could not give
FALLEN = 0.25  # of the highest catch; under it, the stock may have collapsed
PEAK = 0.7  # of the highest catch, as long as the fishery was at its height
EFFORT_SD = 0.4  # of the log of the catch about what a lasting effort would take
SPIKE = 20  # times the catch of any other year
STEP = 300  # from one year to the next, as from tonnes to kg
OTHER_SD = 0.5  # of the log of a gear's part of the catch that has no lengths
STOCK_FELL = "stock fell"


class Matched(NamedTuple):
    """What the model takes of a catch history."""

    removals: Removals
    gears: Gears
    highest: float  # the catch that is 1 in the model
    warnings: list[ResultWarning]


def check_catches(catches: CatchHistory, data: LengthFrequencies) -> None:
    """Refuse a history that cannot be set against these lengths."""
    if not isinstance(catches, CatchHistory):
        raise InputError(
            f"`catches` must come from lfbayes.read_catches(), not be a {type(catches).__name__}."
        )
    if not data.dated:
        raise InputError("catches can only be set against dated lengths. Give the sample's year.")
    first, last = catches.years[[0, -1]]
    if np.isfinite(catches.weights).any(axis=0).sum() < FEWEST_YEARS:
        raise InputError(
            f"the catches of under {FEWEST_YEARS} years say nothing of the stock's size. Add "
            f"earlier years, or leave out {argument('catches')}."
        )
    if last < int(data.times[-1]) - LONGEST_LAG or first > data.times[-1]:
        raise InputError(
            f"the catches are of {first} to {last}, but the last lengths are of "
            f"{int(data.times[-1])}. The catches must begin by then, and end at most {LONGEST_LAG} "
            "years earlier. Check the years of both."
        )


def matched(catches: CatchHistory, gears: list[Gear], known: Gears, years: Integers) -> Matched:
    """Each gear's own catch. The rest is taken as if by the sampled gears together."""
    keys = [gear_key(one.owner) for one in gears]
    is_own = np.array(
        [[bool(name) and gear_key(name) == key for key in keys] for name in catches.gears]
    )
    weights, warnings = _without_gaps(catches, _false_zeros(catches, gears, is_own))
    warnings += _slips(catches.years, weights.sum(axis=0))
    highest = weights.sum(axis=0).max()
    is_known = np.isin(years, catches.years)
    table = np.zeros((len(years), len(weights)))
    table[is_known] = weights.T[np.isin(catches.years, years)] / highest
    by_gear = table @ is_own * known.active.T
    is_other = ~is_own.any(axis=1)
    other = table @ is_other
    if is_own.any():
        known, said = _with_parts(known, by_gear, gears)
        warnings += said
    if any(catches.gears) and any(one.owner for one in gears) and other.any():
        names = listing(np.array(catches.gears)[is_other])
        text = (
            f"No lengths are of {names}, with {other.sum() / table.sum():.0%} of the catch. That "
            "catch is taken to be of the same sizes as the sampled gears'."
        )
        warnings.append(caution("catch_without_lengths", text))
    first_sample = min(
        gear.data.times[0]
        for gear, part in zip(gears, known.owner @ known.part, strict=True)
        if part
    )
    is_late = table[is_known][0].sum() > BEGUN_BEFORE or first_sample < catches.years[0]
    if is_late:
        text = (
            f"The stock seems to have been fished before {catches.years[0]}, at a rate that is not "
            "known. Add earlier catches, even rough ones, or a 0 for the year before the fishery "
            "began."
        )
        warnings.append(note("catches_begin_late", text))
    later = years > catches.years[-1]
    if later.any():
        text = f"The catches end in {catches.years[-1]}, so later F rests on the lengths alone."
        warnings.append(note("catches_end_early", text))
    totals = table.sum(axis=1)
    today = max(totals[is_known][-RECENT_YEARS:].mean(), LEAST_CATCH)
    removals = Removals(
        by_gear=by_gear,
        other=np.where(is_known & (totals == 0), LEAST_CATCH, other),
        known=1.0 * is_known,
        later=1.0 * later,
        precision=is_known / SHORTFALL_SD,
        earlier_f_over_m=EARLIER_F_OVER_M * is_late,
        today=today,
        usual=max(today, LEAST_USUAL),
    )
    return Matched(removals, known, float(highest), warnings)


def causes_of_fall(removals: Removals) -> dict[str, Removals]:
    """If the catch has fallen far, either fishing fell, or it went on and the stock fell.

    The second is so unstable when F is solved from the catch that no search would find it. So there
    F goes on from the fishery's height, and the catches are observations.
    """
    totals = removals.total
    if not LEAST_CATCH < removals.today < FALLEN:
        return {"": removals}
    after = np.arange(len(totals)) > np.flatnonzero(totals >= PEAK)[-1]
    lasting = removals._replace(
        known=removals.known * ~after,
        later=1.0 * after,
        precision=np.where(after, (totals > LEAST_CATCH) / EFFORT_SD, removals.precision),
        usual=removals.today,
    )
    return {"fishing fell": removals, STOCK_FELL: lasting}


def _false_zeros(catches: CatchHistory, gears: list[Gear], is_own: Booleans) -> Booleans:
    """Where a gear's catches stop before its lengths do, they have not yet been entered."""
    last_sampled = np.max(is_own * [int(one.data.times[-1]) for one in gears], axis=1)
    last_caught = np.max((catches.weights > 0) * catches.years, axis=1)
    is_since = (catches.years > last_caught[:, None]) & (last_caught > 0)[:, None]
    others_fish = np.nansum(catches.weights, axis=0) > 0
    return is_since & (catches.years <= last_sampled[:, None]) & others_fish


def _without_gaps(catches: CatchHistory, also: Booleans) -> tuple[Floats, list[ResultWarning]]:
    gaps = np.isnan(catches.weights) | also
    filled = [
        np.interp(catches.years, catches.years[~gap], row[~gap]) if not gap.all() else 0.0 * gap
        for row, gap in zip(catches.weights, gaps, strict=True)
    ]
    if not gaps.any():
        return np.array(filled), []
    text = (
        f"Catches are missing for {listing(catches.years[gaps.any(axis=0)])}, and are taken to lie "
        "on a line between the years around, or to be as the nearest. Enter them if you can."
    )
    return np.array(filled), [caution("catches_bridged", text)]


def _slips(years: Integers, totals: Floats) -> list[ResultWarning]:
    """A stock must be large enough for its highest catch, so one slip would make it look safe."""
    highest = totals.argmax()
    others = np.delete(totals, highest).max()
    if totals[highest] > SPIKE * others > 0:
        text = (
            f"The catch of {years[highest]} is {totals[highest] / others:,.0f} times that of any "
            "other year. Check it, and its unit."
        )
        return [serious("implausible_catch", text)]
    lower, higher = np.sort([totals[:-1], totals[1:]], axis=0)
    steps = np.flatnonzero((higher > STEP * lower) & (lower > 0) & (higher > totals.max() / SPIKE))
    if not steps.size:
        return []
    i = steps[0]
    text = (
        f"The catch changes {higher[i] / lower[i]:,.0f}-fold from {years[i]} to {years[i + 1]}. "
        "Check that both are in one unit. If fishing all but ceased or began, write 0."
    )
    return [serious("implausible_catch", text)]


def _with_parts(
    known: Gears, by_gear: Floats, gears: list[Gear]
) -> tuple[Gears, list[ResultWarning]]:
    """The other catch is shared as the gears' own is. A gear that has none is a survey."""
    totals = by_gear.sum(axis=0) @ known.owner
    surveys = [
        one.owner
        for one, total, is_first in zip(gears, totals, known.owner.diagonal(), strict=True)
        if not total and is_first
    ]
    warnings = []
    if surveys:
        text = (
            f"There is no catch of {listing(surveys)}, which is taken for a survey. If it is a "
            "fishery, give it the same name in the catches as in the lengths."
        )
        warnings.append(caution("lengths_without_catch", text))
    part = totals if totals.any() else known.part
    return known._replace(part=part, part_sd=OTHER_SD, shares=0 * known.shares), warnings
