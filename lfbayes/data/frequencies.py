"""The validated, immutable length-frequency data set, of one gear or of several."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.arguments import either
from lfbayes.arrays import Floats
from lfbayes.data import binning, samples
from lfbayes.data.dates import Dates, are_whole_years, decimal_year, period_middle
from lfbayes.data.names import check_names, tidy_name
from lfbayes.data.samples import inferred_sizes
from lfbayes.errors import InputError, listing, require_choice, require_finite
from lfbayes.files import PathLike, new_file, write_csv
from lfbayes.frozen import FrozenDict

if TYPE_CHECKING:
    import pandas as pd

type Pooling = Literal["sum", "sqrt", "percent", "temporal"]
UNITS = ("cm", "mm")

# The longest fish are outliers if they are both far beyond the rest and very few:
OUTLIER_GAP = 1.5  # their length over that of the next longest
OUTLIER_SHARE = 0.005  # of all fish; or, in small data sets,
OUTLIER_FISH = 1.5  # a single fish, with room for the samples' unequal weights,
MAX_OUTLIER_SHARE = 0.03  # up to this share


class _NoFishError(InputError):
    """A change has left no fish."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LengthFrequencies:
    """Counts of fish by sample and length class. In TropFishR: an ``lfq`` object.

    Samples are put in order of date. Those that share a date are merged and empty ones are
    left out, each with a note. Methods return new data sets.

    Attributes
    ----------
    edges : array (classes + 1,)
        Rising class limits. A class is ``[lower, upper)``.
    counts : array (samples, classes)
        Fish, which may be raised or fractional.
    dates : array (samples,) of datetime64, or None
        None marks a single undated sample.
    unit : "cm", "mm" or None
        Of the edges, and so of every length that is estimated from them.
    plus_group : bool
        Whether the last class also holds all longer fish.
    measured : array (samples,) or None
        The number of fish really measured, where the counts are raised.
    source, group : str or None
        The file and the part of it that was read.
    notes : tuple of str
        What was understood or changed on the way in.
    gears : mapping of name to LengthFrequencies
        Each gear's own samples, in the same classes; empty unless gears are told apart. The other
        attributes then describe all gears together. `of_gears` makes such a data set, and
        methods change every gear alike.

    Examples
    --------
    >>> data = lfbayes.LengthFrequencies(
    ...     edges=[8, 10, 12, 14, 16],
    ...     counts=[[4, 9, 2, 0], [0, 3, 8, 5]],
    ...     dates=["2021-01-15", "2021-03-15"],
    ...     unit="cm",
    ... )
    >>> data.midpoints.tolist()
    [9.0, 11.0, 13.0, 15.0]
    >>> data.rebin(4).counts.tolist()
    [[13.0, 2.0], [3.0, 13.0]]
    """

    edges: Floats
    counts: Annotated[Floats, "samples classes"]
    dates: Dates | None = None
    unit: str | None = None
    plus_group: bool = False
    measured: Floats | None = None
    source: str | None = None
    group: str | None = None
    notes: tuple[str, ...] = ()
    gears: Mapping[str, "LengthFrequencies"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.unit is not None:
            require_choice("the unit", self.unit, UNITS)
        edges = samples.checked_edges(self.edges)
        counts = np.atleast_2d(samples.numeric("counts", self.counts))
        dates = samples.checked_dates(self.dates, len(counts))
        samples.check_counts(counts, edges, dates)
        measured = (
            None if self.measured is None else samples.checked_measured(self.measured, counts)
        )
        notes = tuple(self.notes)
        if dates is not None:
            dates, counts, measured, changes = samples.one_sample_a_date(dates, counts, measured)
            notes += changes
        arrays = {"edges": edges, "counts": counts, "dates": dates, "measured": measured}
        for name, array in arrays.items():
            if array is not None:
                array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "notes", notes)
        object.__setattr__(self, "gears", FrozenDict(self.gears))
        check_names(list(self.gears))
        if self.gears and (fault := _disagreement(self)):
            raise InputError(
                f"{fault}. Change each gear and join them with LengthFrequencies.of_gears, "
                "or pool them with gears={}."
            )

    @classmethod
    def of_gears(cls, gears: Mapping[str, "LengthFrequencies"]) -> Self:
        """One data set of several gears, from each one's own.

        Gears may differ in their dates and ranges of length. If their classes differ, all take
        those of the coarsest, and the lowest plus group holds for all. Either every gear is
        dated, or each is one undated sample.

        Parameters
        ----------
        gears
            Each gear's name, and its own data set.

        Returns
        -------
        LengthFrequencies
            The sum of the gears, with each one's samples under ``gears``.
        """
        parts = in_common_classes(_checked_gears(gears))
        first = next(iter(parts.values()))
        groups = {part.group for part in parts.values()}
        return cls(
            edges=first.edges,
            counts=_total(parts, "counts"),
            dates=all_dates(parts),
            unit=first.unit,
            plus_group=first.plus_group,
            measured=total_measured(parts),
            source=", ".join(dict.fromkeys(p.source for p in parts.values() if p.source)) or None,
            group=first.group if len(groups) == 1 else None,
            notes=named_notes(parts),
            gears=parts,
        )

    @property
    def dated(self) -> bool:
        """False for a single sample with no date, whose ``dates`` are None."""
        return self.dates is not None

    @property
    def midpoints(self) -> Floats:
        """The centre of each class."""
        return binning.tidy((self.edges[:-1] + self.edges[1:]) / 2)

    @property
    def width(self) -> float | None:
        """The class width, or None if the classes are uneven."""
        return binning.common_width(self.edges)

    @property
    def times(self) -> Floats:
        """The samples' decimal years."""
        return decimal_year(self._dated())

    @cached_property
    def sample_sizes(self) -> Floats:
        """Fish measured in each sample: as given, or else judged from the counts.

        Counts that are mostly multiples of one factor have been raised by it. If they are
        fractional or nowhere small, the smallest stands for one fish. A sample that seems to
        have over 20,000 is taken as raised, and as 5,000.
        """
        if self.measured is not None:
            return self.measured
        if self.gears:
            return _total(self.gears, "sample_sizes")
        return inferred_sizes(self.counts)

    @property
    def span(self) -> slice:
        """The classes from the first fish to the last, short of any few that are absurdly long."""
        pooled = self.pooled("percent")
        filled = np.flatnonzero(pooled)
        # For each filled class but the first: the share of fish in it or above, and the gap below.
        share_above = pooled[::-1].cumsum()[::-1][filled[1:]] / pooled.sum()
        after_gap = self.edges[filled[1:]] > OUTLIER_GAP * self.edges[filled[:-1] + 1]
        very_few = np.clip(OUTLIER_FISH / self.sample_sizes.sum(), OUTLIER_SHARE, MAX_OUTLIER_SHARE)
        before_outliers = filled[:-1][after_gap & (share_above < very_few)]
        last = before_outliers[0] if before_outliers.size else filled[-1]
        return slice(int(filled[0]), int(last) + 1)

    def quantile(self, share: ArrayLike) -> Floats:
        """The length below which ``share`` of the fish in `span` lie; samples weigh the same.

        Parameters
        ----------
        share
            From 0 to 1: a number or an array.

        Returns
        -------
        array
            Lengths in the data's unit, in the shape of ``share``.
        """
        span = self.span
        pooled = self.pooled("percent")[span]
        cumulative = np.concatenate([[0], np.cumsum(pooled)]) / pooled.sum()
        return np.interp(
            np.asarray(share, float), cumulative, self.edges[span.start : span.stop + 1]
        )

    def pooled(self, scheme: Pooling = "sum") -> Floats:
        """All samples as one (Pauly 1987), scaled to the total number of fish.

        Parameters
        ----------
        scheme
            A sample weighs as its size (``"sum"``), the square root of it (``"sqrt"``), the same as
            every other (``"percent"``), or as the time to its nearest neighbour (``"temporal"``).

        Returns
        -------
        array (classes,)
            The fish in each class.
        """
        require_choice("pooling", scheme, ("sum", "sqrt", "percent", "temporal"))
        if scheme == "sum" or len(self.counts) == 1:
            return self.counts.sum(axis=0)
        totals = self.counts.sum(axis=1)
        if scheme == "temporal":
            gaps = np.diff(self.times, prepend=-np.inf, append=np.inf)
            weights = np.minimum(gaps[:-1], gaps[1:])
        elif scheme == "sqrt":
            weights = np.sqrt(totals)
        else:
            weights = np.ones_like(totals)
        return weights / totals @ self.counts * (totals.sum() / weights.sum())

    def rebin(self, width: float) -> Self:
        """Classes of another width, holding the same fish.

        Edges fall on multiples of the width, unless starting at the first edge avoids
        splitting classes. A class that must be split is shared by overlap, with a note.

        Parameters
        ----------
        width
            In the data's unit.

        Returns
        -------
        LengthFrequencies
            The same samples in the new classes.
        """
        binning.require_width(width, "width")
        if self.gears:
            return self._each_gear(lambda part: part.rebin(width))
        low = self.edges[0]
        high = self.edges[-1]
        edges = binning.even_edges(low, high, width)
        from_first_edge = binning.even_edges(low, high, width, origin=low)
        if not binning.nested(self.edges, edges) and binning.nested(self.edges, from_first_edge):
            edges = from_first_edge
        note = f"Regrouped into classes of width {width:g}."
        measured = self.measured
        if not binning.nested(self.edges, edges):
            note += " Some classes were split, as if their fish were evenly spread."
            measured = self.sample_sizes
        counts = binning.regroup(self.counts, self.edges, edges)
        result = self._changed(note, edges=edges, counts=counts, measured=measured)
        if self.plus_group and self.edges[-2] < edges[-2]:
            return result.with_plus_group(self.edges[-2])
        return result

    def pool(self, by: Literal["month", "quarter"] = "month") -> Self:
        """One sample for each month or quarter, dated at its middle.

        Parameters
        ----------
        by
            The calendar period whose samples are added up.

        Returns
        -------
        LengthFrequencies
            The same fish in fewer samples.
        """
        require_choice("the period", by, ("month", "quarter"))
        if self.gears:
            return self._each_gear(lambda part: part.pool(by))
        middles = period_middle(self._dated(), 1 if by == "month" else 3)
        dates, where = np.unique(middles, return_inverse=True)
        return self._changed(
            f"Pooled {len(middles)} dates by {by} into {len(dates)} samples.",
            dates=dates,
            counts=samples.add_rows(self.counts, where),
            measured=None if self.measured is None else samples.add_rows(self.measured, where),
        )

    # `pool` and `pooled` are easily confused, so each has a name that says more.
    pool_dates = pool
    pooled_counts = pooled

    def subset(
        self,
        *,
        start: str | None = None,
        end: str | None = None,
        min_length: float = 0.0,
        max_length: float = np.inf,
    ) -> Self:
        """The samples from ``start`` to ``end`` and the classes whose midpoints are in range.

        Parameters
        ----------
        start, end
            A year, month or day, such as ``"2021-03"``. Both are included, so
            ``start="2021", end="2021"`` keeps that year.
        min_length, max_length
            In the data's unit, and included.

        Returns
        -------
        LengthFrequencies
            A gear that is left with no fish is left out, with a note.
        """
        if self.gears:
            lengths = {"min_length": min_length, "max_length": max_length}
            return self._each_gear(lambda part: part.subset(start=start, end=end, **lengths))
        rows = np.ones(len(self.counts), dtype=bool)
        for limit, keep in ((start, np.greater_equal), (end, np.less_equal)):
            if limit is not None:
                date = _parse_date(limit)
                rows &= keep(self._dated().astype(date.dtype), date)
        kept = np.flatnonzero((self.midpoints >= min_length) & (self.midpoints <= max_length))
        counts = self.counts[rows][:, kept]
        if not counts.any():
            raise _NoFishError(f"that subset holds no fish. The data are: {self.headline()}.")
        share = counts.sum(axis=1) / self.counts[rows].sum(axis=1)
        return self._changed(
            f"Kept a subset: {counts.sum():,.0f} of {self.counts.sum():,.0f} fish.",
            edges=self.edges[kept[0] : kept[-1] + 2],
            counts=counts,
            dates=None if self.dates is None else self.dates[rows],
            measured=None if self.measured is None else self.measured[rows] * share,
            plus_group=self.plus_group and kept[-1] == len(self.midpoints) - 1,
        )

    def with_plus_group(self, length: float) -> Self:
        """The data with all fish from the class that holds ``length`` upwards in that class.

        Parameters
        ----------
        length
            In the data's unit.

        Returns
        -------
        LengthFrequencies
            The same fish, with ``plus_group`` true.
        """
        require_finite(**{"the plus group's length": length})
        if self.gears:
            return self._each_gear(lambda part: part.with_plus_group(length))
        if not self.edges[1] <= length < self.edges[-1]:
            raise InputError(
                f"a plus group cannot start at {length:g}. Choose a length from "
                f"{self.edges[1]:g} to below {self.edges[-1]:g}."
            )
        last = int(np.searchsorted(self.edges, length, side="right")) - 1
        return self._changed(
            f"Fish of {self.edges[last]:g} and longer form a plus group.",
            edges=self.edges[: last + 2],
            counts=np.column_stack([self.counts[:, :last], self.counts[:, last:].sum(axis=1)]),
            plus_group=True,
        )

    def to_frame(self) -> "pd.DataFrame":
        """The counts with a row for each class midpoint and a column for each sample."""
        import pandas as pd

        columns = ["count"] if self.dates is None else self.dates.astype(str)
        return pd.DataFrame(self.counts.T, pd.Index(self.midpoints, name="length"), columns)

    def to_csv(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a clean wide table, which `lfbayes.read` reads back the same, with any gears.

        Parameters
        ----------
        path
            The file. It is written whole or not at all.
        overwrite
            Replace a file of that name, rather than refuse.
        """
        with new_file(path, overwrite=overwrite) as scratch:
            write_csv(scratch, clean_csv(self))

    def _dated(self) -> Dates:
        if self.dates is None:
            raise InputError(
                "the sample has no date, and this method needs to know when the fish were caught. "
                "Add dated samples, or take growth from elsewhere: "
                f"{assess_with_growth()} needs only this one."
            )
        return self.dates

    def _changed(self, note: str, **fields: Any) -> Self:
        return replace(self, notes=(*self.notes, note), **fields)

    def _each_gear(self, change: Callable[["LengthFrequencies"], Any]) -> Self:
        """The data with one change made both to the whole and to every gear."""
        whole: Self = change(replace(self, gears={}))
        notes = list(whole.notes)
        gears = {}
        for name, part in self.gears.items():
            try:
                gears[name] = change(part)
            except _NoFishError:
                notes.append(f"Left out the gear {name!r}, which has no fish there.")
        measured = total_measured(gears)
        return replace(whole, gears=gears, measured=measured, notes=tuple(notes))

    def headline(self) -> str:
        """The data in one line."""
        if self.dates is None:
            when = "1 undated sample"
        elif len(self.dates) == 1:
            when = f"1 sample of {self.dates[0]}"
        else:
            step = "Y" if are_whole_years(self.dates) else "D"
            first, last = self.dates[[0, -1]].astype(f"datetime64[{step}]")
            when = f"{len(self.dates)} samples from {first} to {last}"
        span = f"{self.edges[0]:g} to {self.edges[-1]:g} {self.unit or ''}".rstrip()
        line = f"{self.counts.sum():,.0f} fish in {when}; {len(self.midpoints)} classes from {span}"
        if not self.gears:
            return line
        gears = [f"{name} ({part.counts.sum():,.0f} fish)" for name, part in self.gears.items()]
        return f"{line}; by gear, {listing(gears, 12)}"

    def __repr__(self) -> str:
        return "\n  ".join([f"LengthFrequencies: {self.headline()}", *self.notes])

    def _repr_html_(self) -> str:
        lines = "".join(f"<p>{escape(line)}</p>" for line in (self.headline(), *self.notes))
        return lines + self.to_frame().to_html(max_rows=12, max_cols=12, float_format=number_text)


def assess_with_growth() -> str:
    """How this user assesses a stock whose growth is known from elsewhere."""
    return either(
        python="lfbayes.assess(data, linf=X, k=X)", command="lfbayes assess --linf X --k X"
    )


def _parse_date(text: str) -> np.datetime64:
    try:
        return np.datetime64(str(text))
    except ValueError:
        raise InputError(f"{text!r} is not a date. Write 2021, 2021-03 or 2021-03-15.") from None


def closed(data: LengthFrequencies, counts: Floats) -> Floats:
    """``counts`` in the data's classes, with 0 in any plus group, which has no upper edge."""
    return counts * (np.arange(len(data.midpoints)) < len(data.midpoints) - data.plus_group)


type Gears = Mapping[str, LengthFrequencies]


def _checked_gears(gears: Gears) -> Gears:
    """The gears under tidy names, if they can form one data set."""
    if not gears:
        raise InputError("there are no gears. Give at least one name and its data.")
    check_names(list(gears))
    for name, part in gears.items():
        if not isinstance(part, LengthFrequencies):
            raise InputError(f"the gear {name!r} is not a LengthFrequencies. Use lfbayes.read.")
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


def _in_unit(part: LengthFrequencies, unit: str | None) -> LengthFrequencies:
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


def _in_classes(part: LengthFrequencies, edges: Floats, plus_group: bool) -> LengthFrequencies:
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
    own = [
        type(note)(f"{', '.join(names)}: {note}")  # a routine note stays one
        for note, names in owners.items()
        if note not in shared
    ]
    return (*shared, *own)


def all_dates(gears: Gears) -> Dates | None:
    """The dates on which any gear has a sample."""
    dates = [part.dates for part in gears.values() if part.dates is not None]
    return np.unique(np.concatenate(dates)) if dates else None


def by_date(values: Floats, part: LengthFrequencies, dates: Dates | None) -> Floats:
    """A value or row for each of a gear's samples, spread over all ``dates`` with 0 between."""
    if dates is None or part.dates is None:
        return values
    spread = np.zeros((len(dates), *values.shape[1:]))
    spread[np.searchsorted(dates, part.dates)] = values
    return spread


def _total(gears: Gears, name: Literal["counts", "sample_sizes"]) -> Floats:
    """The sum over all gears, on each date."""
    dates = all_dates(gears)
    return np.asarray(sum(by_date(getattr(part, name), part, dates) for part in gears.values()))


def total_measured(gears: Gears) -> Floats | None:
    """The fish measured from all gears on each date, if any gear says how many were."""
    given = any(part.measured is not None for part in gears.values())
    return _total(gears, "sample_sizes") if given else None


def _disagreement(whole: LengthFrequencies) -> str | None:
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
    if not np.allclose(_total(gears, "counts"), whole.counts):
        return "the data set's counts are not the sum of its gears'"
    if whole.measured is not None and not np.allclose(
        _total(gears, "sample_sizes"), whole.measured
    ):
        return "the data set's numbers measured are not the sum of its gears'"
    return None


GEAR_HEADER = "lfbayes_gear"  # a column with this header is read as the gears, unasked
FORMULA_STARTS = ("=", "+", "-", "@", "'")  # names that begin so get a leading '


def clean_csv(data: LengthFrequencies) -> str:
    """The table's text. Each gear has a block of rows, with 0 on the dates that it lacks."""
    length = f"length_{data.unit}" if data.unit else "length"
    samples = ["count"] if data.dates is None else list(data.dates.astype(str))
    lines = [[length, *[GEAR_HEADER] * bool(data.gears), *samples]]
    for name, part in (data.gears or {"": data}).items():
        gear = [_csv_cell(name)] if data.gears else []
        for label, row in _csv_rows(part):
            lines.append([label, *gear, *map(number_text, by_date(row, part, data.dates))])
    return "".join(",".join(line) + "\n" for line in lines)


def number_text(number: float) -> str:
    """A number with all its digits, and no exponent."""
    return np.format_float_positional(number, trim="-")


def _csv_rows(data: LengthFrequencies) -> list[tuple[str, Floats]]:
    labels = [number_text(mid) for mid in data.midpoints]
    if data.width is None or data.plus_group or len(labels) < 3:  # midpoints would not do
        limits = zip(data.edges[:-1], data.edges[1:], strict=True)
        labels = [f'"[{number_text(low)},{number_text(high)})"' for low, high in limits]
    if data.plus_group:
        labels[-1] = labels[-1][:-1] + '+"'
    rows = list(zip(labels, data.counts.T, strict=True))
    if data.measured is not None:
        rows.append(("measured", data.measured))
    return rows


def _csv_cell(name: str) -> str:
    if name.startswith(FORMULA_STARTS):
        name = f"'{name}"
    if re.fullmatch(r"\w+", name):
        return name
    return '"' + name.replace('"', '""') + '"'
