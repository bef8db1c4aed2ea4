"""Catch at age through a key, which conserves the catch: from aged fish, or from normal modes."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import log_softmax, softmax

from lfbayes.arguments import argument, either
from lfbayes.arrays import Booleans, Floats, Integers
from lfbayes.core.growth import Curve, relative_age
from lfbayes.data.catches import ByAge
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.samples import numeric
from lfbayes.errors import InputError, listing, require_choice, require_whole
from lfbayes.limits import MOST, require_count
from lfbayes.modal.separation import separate_modes
from lfbayes.parameters.keywords import require_flag
from lfbayes.results.draws import growth_for, require_frequencies, stream
from lfbayes.results.fit import Fit
from lfbayes.runtime.precision import in_float64
from lfbayes.vpa import ageing
from lfbayes.vpa.ageing import AGEING_DRAWS, aged_catch, calendar_years, with_resamples

LEAST_AGED = 1e-300  # so that a class with no aged fish divides to 0
UNITS_APART = 5  # a ratio of the longest aged and caught fish that only cm beside mm explains
LOGIT_PRIOR_VARIANCE = 400  # a weak ridge, since ages seldom overlap at the ends

LONGEST_AGED = 0.999  # of Linf; a longer mode is given the age at this length
REACH_IN_SDS = 3  # fish further than this above a sample's last mode are older than any mode


def apply_key(
    catch: LengthFrequencies,
    lengths: ArrayLike,
    ages: ArrayLike,
    *,
    years: ArrayLike | None = None,
    fill: bool = False,
    seed: int = 0,
) -> ByAge:
    """Catch by year and age through an age-length key (Lassen & Medley 2001).

    Parameters
    ----------
    catch
        The catch at length, in fish. It is added up by calendar year.
    lengths, ages
        Of the aged fish, in the catch's unit and in whole years. They may be stratified by length,
        but must be random within a class.
    years
        When each was caught, so that every year has its own key.
    fill
        Use a multinomial-logit model in length for classes with a catch but no aged fish.
    seed
        The same seed gives the same draws.

    Returns
    -------
    ByAge
        Fish caught by year and age. Its draws carry the sampling error of the key and of the
        lengths.

    Examples
    --------
    >>> catch = lfbayes.LengthFrequencies(edges=[10, 20, 30], counts=[800, 200])
    >>> lengths = [12, 14, 15, 18, 22, 27]
    >>> lfbayes.vpa.apply_key(catch, lengths, [1, 1, 1, 2, 2, 3]).values
    array([[600., 300., 100.]])
    """
    require_flag(fill=fill)
    require_frequencies(catch)
    length = numeric("the aged fish's lengths", lengths).ravel()
    age = numeric("the ages", ages).ravel()
    is_whole = np.isin(age, range(MOST["oldest"] + 1))
    if not (0 < length.size == age.size and (length > 0).all() and is_whole.all()):
        raise InputError(
            f"every aged fish needs a length above 0 and a whole age from 0 to {MOST['oldest']}."
        )
    year = None if years is None else numeric(argument("years"), years).ravel()
    if year is not None and year.shape != age.shape:
        raise InputError(f"{argument('years')} must have one value for every aged fish.")
    rng = stream(seed, "key")
    age_range = np.arange(age.min(), age.max() + 1).astype(int)
    edges = np.append(catch.edges[:-1], np.inf if catch.plus_group else catch.edges[-1])
    inside = (length >= edges[0]) & (length < edges[-1])
    if not 1 / UNITS_APART < length.max() / catch.quantile(1.0) < UNITS_APART:
        raise InputError(
            f"the aged fish are {length.min():g} to {length.max():g} long, but the catch's classes "
            f"run from {catch.edges[0]:g} to {catch.edges[-1]:g}. Give both in one unit."
        )
    calendar, in_year = calendar_years(catch)
    counts = in_year @ with_resamples(catch, rng)

    notes = []
    if not inside.all():
        notes.append(f"{np.sum(~inside)} aged fish lie outside the catch's classes.")
    if year is not None and calendar is None and np.ptp(year):
        notes.append("The catch has no dates, so the aged fish of all years formed one key.")
    if year is None and len(in_year) > 1:
        notes.append("One key served all years, which blurs year classes. Give each fish's year.")
    at_age = np.empty((*counts.shape[:2], len(age_range)))
    for i in range(len(in_year)):
        in_key, label = np.ones(len(age), bool), ""
        if year is not None and calendar is not None:
            in_key, label = year == calendar[i], f" in {calendar[i]}"
        bins = edges, np.append(age_range, np.inf)
        aged, _, _ = np.histogram2d(length[in_key & inside], age[in_key & inside], bins)
        # Gamma draws, scaled to sum to 1 in each class, are Dirichlet draws.
        keys = np.concatenate([aged[None], rng.gamma(aged, size=(AGEING_DRAWS, *aged.shape))])
        if (gaps := (counts[0, i] > 0) & ~aged.any(axis=1)).any():
            unaged = catch.midpoints[gaps]
            names = f"the classes {listing(f'{one:g}' for one in unaged)}"
            if not (fill and in_key.any()):
                other = f", or give {argument('fill', True)}" if in_key.any() else ""
                raise InputError(f"{names} have a catch but no aged fish{label}. Age more{other}.")
            notes.append(f"A multinomial model gave the ages of {names}{label}.")
            keys[:, gaps] = _modelled_key(length[in_key], age[in_key], age_range, unaged, rng)
        keys /= np.maximum(keys.sum(axis=-1, keepdims=True), LEAST_AGED)
        at_age[:, i] = np.einsum("di,dia->da", counts[:, i], keys)
    return aged_catch(catch, at_age, age_range, notes, plus_group=False)


def _modelled_key(
    length: Floats, age: Floats, age_range: Integers, wanted: Floats, rng: np.random.Generator
) -> Annotated[Floats, "1+draws wanted ages"]:
    """Age shares at the ``wanted`` lengths, and draws of them, by a multinomial logit."""

    def design(x: Floats) -> Floats:
        return np.column_stack([np.ones(len(x)), (x - length.mean()) / (length.std() or 1)])

    coefficients, information = _multinomial_logit(design(length), age[:, None] == age_range)
    drawn = rng.multivariate_normal(
        coefficients.ravel(), np.linalg.inv(information), AGEING_DRAWS, method="eigh"
    )
    stacked = np.concatenate([coefficients[None], drawn.reshape(-1, *coefficients.shape)])
    return softmax(design(wanted) @ stacked, axis=-1)


def _multinomial_logit(
    design: Annotated[Floats, "fish terms"], has_age: Annotated[Booleans, "fish ages"]
) -> tuple[Annotated[Floats, "terms ages"], Floats]:
    """The coefficients and their information matrix. Without the ridge they could be infinite."""
    from scipy.optimize import minimize  # slow to import

    shape = (design.shape[1], has_age.shape[1])
    same_age = np.tile(np.eye(shape[1]), (shape[0], shape[0]))

    def loss_and_grad(flat: Floats) -> tuple[float, Floats]:
        log_shares = log_softmax(design @ flat.reshape(shape), axis=1)
        grad = (design.T @ (np.exp(log_shares) - has_age)).ravel() + flat / LOGIT_PRIOR_VARIANCE
        return flat @ flat / (2 * LOGIT_PRIOR_VARIANCE) - log_shares[has_age].sum(), grad

    def information(flat: Floats) -> Floats:
        shares = softmax(design @ flat.reshape(shape), axis=1)
        weighted = (design[:, :, None] * shares[:, None]).reshape(len(design), -1)
        within_age = (design.T @ weighted).repeat(shape[1], axis=0) * same_age
        return within_age - weighted.T @ weighted + np.eye(flat.size) / LOGIT_PRIOR_VARIANCE

    start = np.zeros(len(same_age))
    found = minimize(
        loss_and_grad, start, jac=True, hess=information, method="trust-exact", tol=1e-8
    )
    return found.x.reshape(shape), information(found.x)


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
    if oldest is not None:
        require_count(1, oldest=oldest)
    calendar, in_year = calendar_years(catch)
    _check_naming(growth, youngest, most_samples=in_year.sum(axis=1).max())
    curve = None if growth is None else growth_for(catch, growth).point
    counts = with_resamples(catch, stream(seed, "modes"))

    separated = separate_modes(catch, method)
    modes = _with_samples(separated.table, catch)
    if curve is None:
        modes["age"] = youngest + _ranks(modes)
    else:
        modes["age"] = _nearest_cohorts(modes, catch, curve)
    if oldest is None:
        oldest = _first_unseparated_age(modes)
        if curve is not None:
            oldest = min(oldest, ageing.plus_group_age(curve))
    ages = np.arange(modes["age"].min(), oldest + 1)
    if len(ages) < (2 if calendar is None else 3):  # in a table, a plus group mixes cohorts
        raise InputError(
            f"the modes give too few ages below the plus group ({oldest}+) for a VPA. Try the "
            f"other method or a higher {argument('oldest')}, or take the ages from slicing."
        )
    keys = np.stack([_key(catch.edges, own, ages) for _, own in modes.groupby("sample")])
    at_age = in_year @ np.einsum("dsi,sia->dsa", counts, keys)
    return aged_catch(catch, at_age, ages, [*_notes(modes, oldest), *map(str, separated.warnings)])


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
    grown = np.asarray(ageing.time_grown(curve, times_of_year))[modes["sample"]]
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
    log_density = -np.log(grouped_sd) - ((midpoints - mean) / grouped_sd) ** 2 / 2
    given_class = softmax(np.log(fish) + log_density, axis=1)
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
