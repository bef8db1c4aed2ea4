"""Catch at age from the normal modes of each sample, which conserves the catch."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from scipy.special import softmax
from scipy.stats import norm

from lfbayes.arguments import argument, either
from lfbayes.arrays import Floats, Integers
from lfbayes.core.growth import Curve, relative_age
from lfbayes.data.catches import ByAge
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, listing, require_choice, require_whole
from lfbayes.inference.resampling import resample
from lfbayes.limits import MOST, require_count
from lfbayes.modal.separation import separate_modes
from lfbayes.results.draws import growth_draws, require_frequencies, stream
from lfbayes.results.fit import Fit
from lfbayes.runtime.precision import in_float64
from lfbayes.vpa.ageing import (
    AGEING_DRAWS,
    calendar_years,
    part_year_notes,
    plus_group_age,
    time_grown,
)
from lfbayes.vpa.draws import require_room

LONGEST_AGED = 0.999  # of Linf; a longer mode is given the age at this length
REACH_IN_SDS = 3  # fish further than this above a sample's last mode are older than any mode


@in_float64
def ages_from_modes(
    catch: LengthFrequencies,
    growth: Fit | Curve | None = None,
    *,
    method: Literal["mixture", "bhattacharya"] = "mixture",
    youngest: int | None = None,
    oldest: int | None = None,
    seed: int = 0,
) -> ByAge:
    """Catch by year and age, taking the modes of `separate_modes` as age groups.

    Each class is shared among its sample's modes (Lassen & Medley 2001). Old ages seldom form
    modes of their own, so they are pooled in a plus group. In TropFishR: ``Bhattacharya``.

    Parameters
    ----------
    catch
        The catch at length, in fish. Each sample is separated by itself, and they are then added
        up by calendar year.
    growth
        A curve or a fit, which only names the modes: each takes the age of the nearest cohort.
        Without one, successive modes are successive ages, and a year may have only one sample.
    method
        A normal mixture by maximum likelihood, as in NORMSEP and MIX, or Bhattacharya's method.
    youngest
        The age of each sample's first mode, in years. Give either this or ``growth``.
    oldest
        The age of the plus group; by default the first that most samples do not separate.
    seed
        The same seed gives the same draws.

    Returns
    -------
    ByAge
        Fish caught by year and age. Its draws carry the sampling error of the lengths, but take
        the modes as exact.
    """
    require_frequencies(catch)
    require_choice(argument("method", flag="modes"), method, ("mixture", "bhattacharya"))
    require_room(catch.counts.size, AGEING_DRAWS)
    if oldest is not None:
        require_count(1, oldest=oldest)
    calendar, in_year = calendar_years(catch)
    _check_naming(growth, youngest, most_samples=in_year.sum(axis=1).max())
    curve = None if growth is None else growth_draws(growth).point
    rng = stream(seed, "modes")

    separated = separate_modes(catch, method)
    modes = _with_samples(separated.table, catch)
    if curve is None:
        modes["age"] = youngest + _ranks(modes)
    else:
        modes["age"] = _nearest_cohorts(modes, catch, curve)
    if oldest is None:
        oldest = _first_unseparated_age(modes)
        if curve is not None:
            oldest = min(oldest, plus_group_age(curve))
    ages = np.arange(modes["age"].min(), oldest + 1)
    if len(ages) < (2 if calendar is None else 3):  # in a table, a plus group mixes cohorts
        raise InputError(
            f"the modes give too few ages below the plus group ({oldest}+) for a VPA. Try the "
            f"other method or a higher {argument('oldest')}, or take the ages from slicing."
        )
    keys = np.stack([_key(catch.edges, own, ages) for _, own in modes.groupby("sample")])
    counts = np.concatenate([catch.counts[None], resample(catch, AGEING_DRAWS, rng)])
    at_age = in_year @ np.einsum("dsi,sia->dsa", counts, keys)
    return ByAge(
        values=at_age[0],
        draws=at_age[1:],
        years=calendar,
        ages=ages,
        plus_group=True,
        notes=(*_notes(modes, oldest), *map(str, separated.warnings), *part_year_notes(catch)),
    )


def _check_naming(growth: Fit | Curve | None, youngest: int | None, most_samples: float) -> None:
    """Refuse what cannot say which age a mode has."""
    if (growth is None) == (youngest is None):
        raise InputError(
            f"the modes' ages come from a growth curve ({_curve_options()}), or else from the age "
            f"of the first mode, as {argument('youngest', 1)}. Give one of the two."
        )
    if youngest is not None:
        require_whole(0, **{argument("youngest"): youngest})
        if youngest > MOST["oldest"]:
            raise InputError(f"{argument('youngest')} may be at most {MOST['oldest']} years.")
        if most_samples > 1:
            raise InputError(
                "with several samples in a year, the first mode is not always of one age. Give a "
                f"growth curve ({_curve_options()}) in place of {argument('youngest')}."
            )


def _curve_options() -> str:
    return either(python="`growth`", command="--fit, or --linf, --k and --t-anchor")


def _with_samples(modes: pd.DataFrame, catch: LengthFrequencies) -> pd.DataFrame:
    """The modes in rising order, each with the number of its sample. Every sample needs one."""
    dates = np.array(["undated"]) if catch.dates is None else catch.dates.astype(str)
    if (lacking := np.setdiff1d(dates, modes["date"].to_numpy(str))).size:
        raise InputError(
            f"no mode was found in the samples of {listing(lacking)}, so their catch has no age. "
            "Pool the dates, or use the mixture or slicing."
        )
    sample = np.searchsorted(dates, modes["date"].to_numpy(str))
    return modes.assign(sample=sample).sort_values(["sample", "mean"])


def _ranks(modes: pd.DataFrame) -> pd.Series:
    """Each mode's place in its sample. Refuses samples in which one seems missing or split."""
    rank = modes.groupby("sample").cumcount()
    usual = modes["mean"].groupby(rank).median().to_numpy()
    nearest = np.abs(modes["mean"].to_numpy()[:, None] - usual).argmin(axis=1)
    last = rank.groupby(modes["sample"]).transform("max")
    # The last mode pools the older ages, so it may lie anywhere above its place.
    misplaced = (nearest < rank) | ((nearest > rank) & (rank < last))
    if (misplaced := misplaced & (rank <= last.median())).any():
        raise InputError(
            f"the modes of {listing(modes['date'][misplaced].unique().tolist())} do not line up "
            "with those of the other years, so one was missed or split. Give a growth curve "
            f"({_curve_options()}) in place of {argument('youngest')}."
        )
    return rank


def _nearest_cohorts(modes: pd.DataFrame, catch: LengthFrequencies, curve: Curve) -> Integers:
    """Each mode's age, as deterministic slicing would give it to a fish of its mean length."""
    times_of_year = None
    if catch.dates is not None:
        times_of_year = catch.times % 1
        curve = curve._replace(t_anchor=curve.t_anchor % 1)
    grown = np.asarray(time_grown(curve, times_of_year))[modes["sample"]]
    means = modes["mean"].to_numpy().clip(0, LONGEST_AGED * curve.Linf)
    ages = np.round(np.asarray(relative_age(curve, means)) - grown)
    youngest_born = np.maximum(np.floor(-grown) + 1, 0)
    return np.maximum(ages, youngest_born).astype(np.int64)


def _first_unseparated_age(modes: pd.DataFrame) -> int:
    """In most samples, the last mode holds this age and all above it."""
    starts = [
        min(ages.iloc[-1], ages.iloc[-2] + 1) if len(ages) > 1 else ages.iloc[-1]
        for _, ages in modes.groupby("sample")["age"]
    ]
    return int(np.median(starts))


def _key(edges: Floats, modes: pd.DataFrame, ages: Integers) -> Annotated[Floats, "classes ages"]:
    """The share of each class of one sample that has each age, by Bayes's rule."""
    mean, sd, fish, age = modes[["mean", "sd", "fish", "age"]].to_numpy(float).T
    widths = np.diff(edges)[:, None]
    midpoints = edges[:-1, None] + widths / 2
    grouped_sd = np.sqrt(sd**2 + widths**2 / 12)  # Sheppard's correction, undone
    given_class = softmax(np.log(fish) + norm.logpdf(midpoints, mean, grouped_sd), axis=1)
    key = given_class @ (np.minimum(age, ages[-1])[:, None] == ages)
    key[edges[:-1] > mean[-1] + REACH_IN_SDS * sd[-1]] = ages == ages[-1]
    return key


def _notes(modes: pd.DataFrame, oldest: int) -> list[str]:
    """What was assumed, and the samples in which an age has no mode of its own."""
    notes = [
        f"Ages were taken from {len(modes):,} modes, with a plus group from {oldest}. The "
        "intervals leave out the error of separating them."
    ]
    incomplete = [
        date
        for date, ages in modes.groupby("date")["age"]
        if np.setdiff1d(np.arange(ages.min(), oldest + 1), ages.clip(upper=oldest)).size
    ]
    if incomplete:
        notes.append(
            f"Some age has no mode in the samples of {listing(incomplete)}, so its fish there "
            "count as a neighbouring age."
        )
    return notes
