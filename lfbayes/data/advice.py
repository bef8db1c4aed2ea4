"""What stands in the way of growth in a data set, in plain words."""

from collections.abc import Iterator

import numpy as np

from lfbayes.arguments import argument, either
from lfbayes.arrays import Floats
from lfbayes.data.binning import FEWEST_CLASSES, heap_spacing
from lfbayes.data.frequencies import LengthFrequencies, assess_with_growth
from lfbayes.data.periods import months_sampled
from lfbayes.errors import listing
from lfbayes.warning import ResultWarning, caution, note, serious

# Rules of thumb. With less than these, growth is doubtful:
FEW_SAMPLES = 4
FEW_MONTHS = 4.5  # from the first sample to the last
FEW_FISH = 500  # measured in all
SMALL_SAMPLE = 20  # measured in one sample
FEW_FILLED_CLASSES = 8
NO_YOUNG_RATIO = 0.55  # a smallest length above this share of the largest leaves out the young
CHANCE_SCATTER = 1.25  # chi-square per degree of freedom; samples of one composition give about 1

ONE_CLASS = "All the fish are in one length class. Check that the right column was read as length."

# How many classes should hold nearly all the fish:
TOO_FEW_CLASSES = 15
TOO_MANY_CLASSES = 80
SUGGESTED_CLASSES = 40

# Finding the first mode of each sample, and from it ELEFAN's window. Widths are in classes.
EMPTY_MARGIN = 3  # added at each end, so that a mode there is a peak too
SMOOTHING_DIVISOR = 80  # the smoothing's standard deviation is the span of the data over this,
LEAST_SMOOTHING = 0.7  # but no less than this
CLEAR_PROMINENCE = 0.25  # a clear mode stands out by this share of the sample's highest
WIDTH_QUANTILE = 0.3  # over samples; a low one, since the first mode is not always the youngest
DEFAULT_MODE_WIDTH = 3  # if no sample has a clear mode
WINDOW_PER_WIDTH = 1.7  # four standard deviations over a normal curve's width at half height
SMALLEST_WINDOW = 3
LARGEST_WINDOW = 25


def cautions(data: LengthFrequencies) -> list[ResultWarning]:
    """Reasons to distrust any growth estimate from these data."""
    return [
        *typo_warnings(data),
        *_sample_cautions(data),
        *_length_cautions(data),
        *_heaping_cautions(data),
    ]


def mode_cautions(data: LengthFrequencies) -> list[ResultWarning]:
    """The `cautions`, and one more for the methods that only follow modes."""
    found = cautions(data)
    is_said = any(one.code in ("one_sample", "few_samples") for one in found)
    if is_said or months_sampled(data) > 1:
        return found
    text = (
        "All samples are from the same month of the year, so no mode is seen to move. Growth "
        "rests on the guess that successive modes are a year apart; add samples from other months."
    )
    return [*found, caution("few_samples", text)]


def _sample_cautions(data: LengthFrequencies) -> Iterator[ResultWarning]:
    samples, months, sizes = len(data.times), 12 * np.ptp(data.times), data.sample_sizes
    if samples == 1:
        yield caution(
            "one_sample",
            "There is one sample, so no mode is seen to move. Growth rests on the guess that "
            "successive modes are a year apart; add samples from other months.",
        )
    elif samples < FEW_SAMPLES or months < FEW_MONTHS:
        span = f"{months:.0f} months" if round(months) > 1 else "a month or less"
        yield caution(
            "few_samples",
            f"There are only {samples} samples over {span}, so modes are followed "
            "only briefly. Six or more samples spread over a year are far safer.",
        )
    if sizes.sum() < FEW_FISH:
        text = f"Only {sizes.sum():.0f} fish were measured, so chance can pass for a mode."
        yield caution("few_fish", f"{text} Growth usually needs 1,000 or more.")
    elif small := listing(np.asarray(data.dates)[sizes < SMALL_SAMPLE]):
        text = f"Samples with fewer than {SMALL_SAMPLE} fish say little about modes: {small}."
        yield caution("small_samples", text)


def _length_cautions(data: LengthFrequencies) -> Iterator[ResultWarning]:
    if (filled := np.count_nonzero(data.counts.any(axis=0))) < FEW_FILLED_CLASSES:
        text = (
            f"The fish fall in only {filled} length classes, too few to tell cohorts apart. "
            "Use narrower classes if the measurements allow it."
        )
        yield caution("few_classes", ONE_CLASS if filled == 1 else text)
    if data.counts[:, data.span.stop :].any():
        yield caution(
            "outlying_lengths",
            f"Fish longer than {data.edges[data.span.stop]:g} lie far beyond all the rest, and may "
            "be typing errors. The likelihood leaves them out, but they distort ELEFAN. Correct "
            "them if you can.",
        )
    smallest, largest = data.quantile([0.01, 0.999])
    if smallest > NO_YOUNG_RATIO * largest:
        yield caution(
            "no_small_fish",
            f"There are almost no fish below {smallest:.3g}, over half of the largest length, so "
            "the fast growth of the young is not seen and K is poorly known.",
        )


def _heaping_cautions(data: LengthFrequencies) -> list[ResultWarning]:
    if data.width is None:
        return []
    measured = (data.sample_sizes / data.counts.sum(axis=1)) @ data.counts
    classes = len(measured) - data.plus_group
    spacing = heap_spacing(data.edges[: classes + 1], measured[:classes])
    if spacing is None:
        return []
    left = np.ptp(data.quantile([0.005, 0.995])) / spacing
    wider = f"Classes of that width ({argument('bin_width', float(spacing))}) remove the heaps"
    remedy = f"{wider}."
    if left < FEWEST_CLASSES:
        remedy = (
            f"{wider}, but nearly all fish would lie in only {left:.0f}. Check whether the answer "
            "changes with them."
        )
    text = f"Lengths are heaped on multiples of {spacing:g}, which makes false modes. {remedy}"
    return [caution("heaped_lengths", text)]


def raised_note(data: LengthFrequencies) -> list[ResultWarning]:
    """A warning if the counts look raised and the numbers measured had to be judged."""
    sizes = data.sample_sizes
    if data.measured is not None or np.allclose(sizes, data.counts.sum(axis=1)):
        return []
    text = (
        "The counts look raised or rescaled, or are too large to tell, so the samples are taken to "
        f"be of about {np.median(sizes):,.0f} fish each. "
        f"Give the numbers measured ({argument('measured')}) if you know them."
    )
    return [note("raised_counts", text)]


def advice(data: LengthFrequencies) -> list[str]:
    """Sentences on the class width, ELEFAN's window, and any reasons to doubt growth."""
    on_width = _class_width_advice(data)
    if data.dates is None:
        undated = (
            "An undated sample cannot give growth. With growth from elsewhere it serves for a "
            f"status ({assess_with_growth()}), catch curves and VPA."
        )
        return [on_width, *_heaping_cautions(data), *raised_note(data), undated]
    window = argument("window", suggested_window(data))
    on_window = f"For ELEFAN, try {window}: about the span of the youngest mode."
    doubts: list[str] = [*cautions(data)]
    if len(data.counts) > 1 and _scatter(data) < CHANCE_SCATTER:
        doubts.append(
            "The samples differ no more than by chance, so no mode moves: they cannot give growth."
        )
    on_growth = (
        "These checks cannot tell that the samples show growth. Only a fit's grade of support "
        f"can: run {either(python='lfbayes.fit', command='lfbayes fit')}, and read that first."
    )
    return list(dict.fromkeys([on_width, on_window, *doubts, *raised_note(data), on_growth]))


def _class_width_advice(data: LengthFrequencies) -> str:
    if np.count_nonzero(data.counts.any(axis=0)) == 1:
        return ONE_CLASS
    low, high = data.quantile([0.005, 0.995])
    classes = (high - low) / np.median(np.diff(data.edges))
    text = f"Nearly all fish lie in {classes:.0f} classes"
    if classes > TOO_MANY_CLASSES:
        faster = float(f"{(high - low) / SUGGESTED_CLASSES:.1g}")
        width = argument("bin_width")
        return f"{text}, which is more than growth needs. A {width} near {faster:g} is faster."
    if classes < TOO_FEW_CLASSES:
        return f"{text}, which is few. Use narrower classes if the measurements allow it."
    return f"{text}."


def suggested_window(data: LengthFrequencies) -> int:
    """The odd number of classes nearest to four standard deviations of the first clear mode."""
    widths = [width for counts in data.counts[:, data.span] if (width := _first_mode(counts))]
    width = np.quantile(widths or [DEFAULT_MODE_WIDTH], WIDTH_QUANTILE)
    window = int(np.clip(WINDOW_PER_WIDTH * width, SMALLEST_WINDOW, LARGEST_WINDOW))
    return window if window % 2 == 1 else window + 1


def _first_mode(counts: Floats) -> float | None:
    """The width at half height of the first clear mode. SciPy's signal takes a second to import."""
    spread = max(len(counts) / SMOOTHING_DIVISOR, LEAST_SMOOTHING)
    reach = int(4 * spread + 0.5)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2)
    smooth = np.convolve(np.pad(np.pad(counts, EMPTY_MARGIN), reach, "symmetric"), kernel, "valid")
    for peak in np.flatnonzero((smooth[1:-1] > smooth[:-2]) & (smooth[1:-1] >= smooth[2:])) + 1:
        sides = [  # each as far as the next higher class
            side[: np.append(side > side[0], True).argmax()]
            for side in (smooth[peak::-1], smooth[peak:])
        ]
        base = max(side.min() for side in sides)
        if smooth[peak] - base >= CLEAR_PROMINENCE * smooth.max():
            half = (smooth[peak] + base) / 2
            ends = [(side, (side <= half).argmax()) for side in sides]
            return float(sum(i - (half - side[i]) / (side[i - 1] - side[i]) for side, i in ends))
    return None


def _scatter(data: LengthFrequencies) -> float:
    """Chi-square over its degrees of freedom, for one composition in all samples."""
    counts = data.counts * (data.sample_sizes / data.counts.sum(axis=1))[:, None]
    counts = counts[:, counts.sum(axis=0) > 0]
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    samples, classes = counts.shape
    degrees_of_freedom = (samples - 1) * max(classes - 1, 1)
    return float(((counts - expected) ** 2 / expected).sum() / degrees_of_freedom)


OTHER_UNIT = (6, 17)  # a sample's median length over the usual one, around 10
FEWEST_FISH = 3  # in a sample whose unit is doubted
LONG_GAP = 1.5  # years between a stray date and all the rest, which is also
GAPS_APART = 6  # this many times the usual gap
STRAY_SHARE = 0.2  # of the dates, at most


def typo_warnings(data: LengthFrequencies) -> list[ResultWarning]:
    """Warnings on samples that seem to be in another unit, or to have a mistyped year."""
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
