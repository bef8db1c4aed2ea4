"""Whole samples that look mistyped: in another unit, or in another year."""

import numpy as np

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.listing import listing
from lfbayes.warning import ResultWarning, caution, serious

OTHER_UNIT = (6, 17)  # a sample's median length over the usual one, around 10
FEWEST_FISH = 3  # in a sample whose unit is doubted
LONG_GAP = 1.5  # years between a stray date and all the rest, which is also
GAPS_APART = 6  # this many times the usual gap
STRAY_SHARE = 0.2  # of the dates, at most


def slips(data: LengthFrequencies) -> list[ResultWarning]:
    """Warnings that name such samples."""
    if data.dates is None or len(data.dates) < 2:
        return []
    return _other_unit(data) + _stray_dates(data)


def _other_unit(data: LengthFrequencies) -> list[ResultWarning]:
    totals = data.counts.sum(axis=1)
    shares = np.column_stack([0 * totals, data.counts.cumsum(axis=1)]) / totals[:, None]
    medians = np.array([np.interp(0.5, row, data.edges) for row in shares])
    usual = np.sort(medians)[(len(medians) - 1) // 2]
    warnings = []
    for ratios, unit in ((medians / usual, "mm among cm"), (usual / medians, "cm among mm")):
        odd = (ratios > OTHER_UNIT[0]) & (ratios < OTHER_UNIT[1]) & (totals >= FEWEST_FISH)
        if odd.any():
            text = (
                f"The fish of {listing(np.asarray(data.dates)[odd])} differ about tenfold from the "
                f"rest, with a median length of {np.median(medians[odd]):.3g} against {usual:.3g}. "
                f"If they are in {unit}, convert them."
            )
            warnings.append(serious("sample_in_other_unit", text))
    return warnings


def _stray_dates(data: LengthFrequencies) -> list[ResultWarning]:
    times = data.times
    gaps = np.diff(times)
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    run = np.append(0, (gaps > max(LONG_GAP, GAPS_APART * usual)).cumsum())
    sizes = np.bincount(run)
    stray = (sizes[run] <= 2) & (sizes.max() > 2)
    if not stray.any() or stray.sum() > max(1, STRAY_SHARE * len(times)):
        return []
    years = np.abs(times[stray][:, None] - times[~stray]).min()
    text = (
        f"The sample of {listing(np.asarray(data.dates)[stray])} lies far from the others, after "
        f"or before a gap of {years:.0f} years. Check its year."
    )
    return [caution("stray_date", text)]
