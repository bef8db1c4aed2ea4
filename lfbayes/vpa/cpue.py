"""Standardising catch per unit effort (Lassen & Medley 2001)."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lfbayes.arguments import argument
from lfbayes.arrays import Booleans, Floats
from lfbayes.errors import InputError, listing
from lfbayes.parameters.keywords import require_flag
from lfbayes.vpa.result import StandardisedCPUE
from lfbayes.warning import ResultWarning, caution, note

type Term = tuple[str, ...]  # its factors; several make an interaction

YEAR: Term = ("year",)
MOST_FACTORS = 4  # in one interaction
MOST_EFFECTS = 2_000
MOST_ENTRIES = 50_000_000  # trips times effects: 400 MB, which the fit copies a few times
ALIASED = 1e-8  # the share of a column's squared length that the earlier columns must leave over

LAST_YEAR = 9999
NO_VARIATION = 1e-12  # a relative spread of catch rates that is only rounding


class Design(NamedTuple):
    """A column for the baseline and for each effect, with its term and its level."""

    matrix: Floats
    term: NDArray[np.str_]
    level: NDArray[np.str_]
    aliased: list[str]  # the effects left out, since others already account for them


def full_terms(terms: Sequence[str]) -> list[Term]:
    """The year, then the terms. An interaction brings its own factors, as ``*`` does in R."""
    found = {frozenset(YEAR): YEAR}
    for text in terms:
        factors = [name.strip() for name in text.split(":")] if isinstance(text, str) else []
        if not 0 < len(factors) <= MOST_FACTORS or {"", "catch", "effort"} & {*factors}:
            raise InputError(
                f"{text!r} cannot be one of {argument('terms', flag='term')}. Name a column other "
                f"than the catch and the effort, or up to {MOST_FACTORS} of them as area:season."
            )
        for size in range(1, len(factors) + 1):
            for term in combinations(dict.fromkeys(factors), size):
                found.setdefault(frozenset(term), term)
    return list(found.values())


def design(trips: pd.DataFrame, terms: list[Term]) -> Design:
    """The first level of each factor is the baseline. Refuses terms that hide the year."""
    cells = {term: _cells(trips, term) for term in terms}
    sizes = {term: len(levels) for term, (_, levels) in cells.items()}
    if (total := 1 + sum(sizes.values())) > min(MOST_EFFECTS, MOST_ENTRIES / len(trips)):
        raise InputError(
            f"{len(trips):,} trips and {total:,} effects are too many: the limits are "
            f"{MOST_EFFECTS:,} effects, and {MOST_ENTRIES:,} trips times effects. Each value of "
            f"{':'.join(max(sizes, key=sizes.__getitem__))} has its own effect, so group them."
        )
    columns = [np.ones((len(trips), 1), dtype=bool)]
    labels = [("baseline", "")]
    for term, (cell, levels) in cells.items():
        columns.append(cell[:, None] == np.arange(len(levels)))
        labels += [(":".join(term), level) for level in levels]
    matrix = np.hstack(columns).astype(float)
    names, levels_of = np.array(labels).T

    # The year is judged after the terms without it, so that it is the one found to add nothing.
    with_year = np.array(["year" in name.split(":") for name in names])
    kept = _independent(matrix.T @ matrix, np.argsort(with_year, kind="stable"))
    if not kept[names == "year"].all() or len(trips) <= kept.sum():
        raise InputError(
            "the year cannot be told apart from the other terms, as when every vessel fished in "
            "one year only, or no trip is left to measure the scatter. Drop a term, or add trips "
            "that overlap."
        )
    aliased = [" ".join(label) for label, keep in zip(labels, kept, strict=True) if not keep]
    return Design(matrix[:, kept], names[kept], levels_of[kept], aliased)


def _cells(trips: pd.DataFrame, term: Term) -> tuple[NDArray[np.intp], list[str]]:
    """Each trip's combination of levels, or -1 if it has a baseline level, and their names."""
    codes, levels = zip(*(pd.factorize(trips[name], sort=True) for name in term), strict=True)
    by_trip = np.column_stack(codes)
    off_baseline = by_trip.all(axis=1)
    seen, which = np.unique(by_trip[off_baseline], axis=0, return_inverse=True)
    cell = np.full(len(trips), -1)
    cell[off_baseline] = which
    names = [":".join(str(own[i]) for own, i in zip(levels, row, strict=True)) for row in seen]
    return cell, names


def _independent(gram: Floats, order: NDArray[np.intp]) -> Booleans:
    """The columns that add something to those before them in ``order``, by Cholesky's method."""
    factor = np.zeros_like(gram)
    kept = np.zeros(len(gram), dtype=bool)
    for step, column in enumerate(order):
        left_over = gram[column] - factor[:step, column] @ factor[:step]
        if left_over[column] > ALIASED * gram[column, column]:
            kept[column] = True
            factor[step] = left_over / np.sqrt(left_over[column])
    return kept


def standardise_cpue(
    trips: pd.DataFrame, terms: Sequence[str] = (), *, zeros: bool = False
) -> StandardisedCPUE:
    """A yearly index of abundance, free of the effects of vessel, area and season.

    The model is ``ln CPUE = baseline + year + terms + error`` (Lassen & Medley 2001).

    Parameters
    ----------
    trips
        A row for each trip, with the columns ``year``, ``catch`` and ``effort``, in any units, and
        those that ``terms`` name.
    terms
        Factors such as ``"vessel"``, and interactions such as ``"area:season"``, which bring
        their own factors with them. Each distinct value is a level, and the first in sorted order
        is the baseline.
    zeros
        Allow zero catches, by a quasi-Poisson GLM with effort as offset in place of least
        squares on ln CPUE.

    Returns
    -------
    StandardisedCPUE
        ``estimate`` has each year's index relative to the first, under names such as ``"2021"``.
        ``table`` has every level's relative effect, such as a vessel's fishing power. ``tables``
        has ``index``, beside the nominal catch rate, and ``terms``, with the share of the
        variation that each explains. `Index` accepts the result.

    Examples
    --------
    The catch rate rose only because a boat twice as strong did more of the fishing.

    >>> import pandas as pd
    >>> trips = pd.DataFrame({"year": [2020] * 4 + [2021] * 4, "boat": list("aaababbb")})
    >>> trips = trips.assign(catch=[10, 11, 9, 20, 8, 16, 17, 15], effort=1)
    >>> found = lfbayes.vpa.standardise_cpue(trips, ["boat"])
    >>> found.tables["index"][["year", "index", "nominal"]].round(2)
       year  index  nominal
    0  2020    1.0     1.00
    1  2021    0.8     1.12
    """
    require_flag(zeros=zeros)
    terms = [terms] if isinstance(terms, str) else list(terms)
    model = full_terms(terms)
    trips = _checked_trips(trips, model)
    _require_catches(trips, zeros)
    effects = design(trips, model)

    added = np.array(["baseline", *dict.fromkeys(effects.term[1:])])
    deviance = []
    for count in range(1, len(added) + 1):
        fit = _regression(trips, effects.matrix[:, np.isin(effects.term, added[:count])], zeros)
        deviance.append(fit.deviance if zeros else fit.ssr)
    shares = -np.diff(deviance) / deviance[0]
    with np.errstate(over="ignore"):  # a level that caught nothing has no upper limit
        effect, low, high = np.exp([fit.params, *fit.conf_int().T])

    by_year = trips.groupby("year")
    nominal = by_year["catch"].sum() / by_year["effort"].sum()
    years = nominal.index.astype(str)
    later = effects.term == "year"
    index = {
        "year": nominal.index.to_numpy(),
        "index": np.append(1.0, effect[later]),
        "low": np.append(np.nan, low[later]),
        "high": np.append(np.nan, high[later]),
        "nominal": nominal.to_numpy() / nominal.iloc[0],
        "trips": by_year.size().to_numpy(),
    }
    counts = (effects.term == added[1:, None]).sum(axis=1)
    return StandardisedCPUE(
        title=f"Standardised CPUE, which explains {shares.sum():.0%} of the variation",
        estimate=dict(zip(years, index["index"], strict=True)),
        interval=dict(zip(years[1:], zip(low[later], high[later], strict=True), strict=True)),
        warnings=tuple(_warnings(model, effects)),
        settings={"terms": terms, "zeros": zeros, "explained": shares.sum()},
        columns={
            "term": effects.term,
            "level": effects.level,
            "effect": effect,
            "low": low,
            "high": high,
        },
        details={
            "index": index,
            "terms": {"term": added[1:], "effects": counts, "explained": shares},
        },
    )


def _checked_trips(trips: pd.DataFrame, terms: list[Term]) -> pd.DataFrame:
    """The columns that are needed, with numbers for the year, the catch and the effort."""
    if not isinstance(trips, pd.DataFrame):
        raise InputError("the trips must be a DataFrame, as from pandas.read_csv.")
    needed = list(dict.fromkeys(["catch", "effort", *(name for term in terms for name in term)]))
    if missing := [name for name in needed if list(trips).count(name) != 1]:
        raise InputError(
            f"the trips need one column headed {listing(missing)}. They have: "
            f"{listing(list(trips), 20)}."
        )
    trips = trips[needed]
    if (blank := trips.isna().any(axis=1)).any():
        raise InputError(
            f"the rows {listing(trips.index[blank])} have blanks. Fill them in, or remove them."
        )
    numbers = trips[["year", "catch", "effort"]].astype(str).apply(pd.to_numeric, errors="coerce")
    year, catch, effort = numbers.to_numpy(float).T
    usable = np.isin(year, np.arange(LAST_YEAR + 1)) & (catch >= 0) & (effort > 0)
    if (bad := ~(usable & np.isfinite(catch + effort))).any():
        raise InputError(
            f"the rows {listing(trips.index[bad])} need a whole year, a catch of 0 or more and an "
            "effort above 0. Correct them."
        )
    return trips.assign(year=year.astype(int), catch=catch, effort=effort)


def _require_catches(trips: pd.DataFrame, zeros: bool) -> None:
    """Refuse catches from which no index can come."""
    by_year = trips.groupby("year")["catch"].sum()
    if len(by_year) < 2:
        raise InputError("an index needs trips of two or more years. Add another year's.")
    if not zeros and (empty := (trips["catch"] == 0).sum()):
        raise InputError(
            f"{empty:,} catches are 0, which has no logarithm. Give {argument('zeros', True)} to "
            "fit a GLM."
        )
    if not by_year.all():
        raise InputError(
            f"nothing was caught in {listing(by_year.index[by_year == 0])}, so no effect can be "
            "estimated for it. Remove those trips."
        )
    rate = trips["catch"] / trips["effort"]
    if np.ptp(rate) <= NO_VARIATION * rate.max():
        raise InputError("every trip has the same catch rate. Check the catch and the effort.")


def _regression(trips: pd.DataFrame, matrix: Floats, zeros: bool) -> Any:
    from statsmodels.genmod import families  # these are slow to import
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.regression.linear_model import OLS

    catch, log_effort = trips["catch"].to_numpy(), np.log(trips["effort"].to_numpy())
    if zeros:
        return GLM(catch, matrix, families.Poisson(), offset=log_effort).fit(scale="X2")
    return OLS(np.log(catch) - log_effort, matrix).fit()


def _warnings(terms: list[Term], effects: Design) -> Iterator[ResultWarning]:
    partners = [name for term in terms if len(term) == 2 and "year" in term for name in term]
    if others := " and ".join(name for name in partners if name != "year"):
        yield caution(
            "year_interaction",
            f"The year interacts with {others}, so this index is the trend at the first level "
            f"of {others} alone, not that of the whole stock.",
        )
    if effects.aliased:
        text = f"Left out effects that cannot be told from the others: {listing(effects.aliased)}."
        yield note("effects_aliased", text)
