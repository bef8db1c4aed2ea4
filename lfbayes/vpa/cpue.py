"""Standardising catch per unit effort (Lassen & Medley 2001)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lfbayes.arrays import Floats
from lfbayes.data.ages import ByAge
from lfbayes.data.frequencies import listing
from lfbayes.errors import InputError
from lfbayes.results.result import Result


def standardise_cpue(
    trips: pd.DataFrame, terms: Sequence[str] = (), *, zeros: bool = False
) -> Result:
    """A yearly index of abundance, free of the effects of vessel, area and season.

    Parameters
    ----------
    trips
        Columns ``year``, ``catch`` and ``effort``, and those that ``terms`` name.
    terms
        Factors such as ``"vessel"``, and interactions such as ``"area:season"``. The first level
        of each is the baseline.
    zeros
        Allow zero catches, by a quasi-Poisson GLM with effort as offset in place of least
        squares on ln CPUE.

    Returns
    -------
    Result
        The index of each year, which `Index` accepts. ``table`` has every level's relative effect,
        such as a vessel's fishing power.
    """
    import statsmodels.api as sm

    _require_columns(trips, ["year", *terms])
    design = _design(trips, ["year", *terms])
    catch, effort = _catch_and_effort(trips)
    if zeros:
        glm = sm.GLM(catch, design.to_numpy(), sm.families.Poisson(), offset=np.log(effort))
        model = glm.fit(scale="X2")
        explained = 1 - model.deviance / model.null_deviance
    elif catch.all():
        model = sm.OLS(np.log(catch / effort), design.to_numpy()).fit()
        explained = model.rsquared
    else:
        raise InputError(
            f"{(catch == 0).sum()} catches are 0, which has no logarithm. Pass zeros=True to fit "
            "a GLM."
        )
    effects = np.exp(model.params)
    low, high = np.exp(model.conf_int()).T
    term = design.columns.get_level_values("term").to_numpy(str)
    level = design.columns.get_level_values("level").to_numpy(str)
    first_year = str(int(trips["year"].min()))
    later_years = np.flatnonzero(term == "year")
    return Result(
        title=f"Standardised CPUE, which explains {explained:.0%} of the variation",
        estimate={first_year: 1.0} | {level[i]: effects[i] for i in later_years},
        interval={level[i]: (low[i], high[i]) for i in later_years},
        settings={"terms": list(terms), "zeros": zeros, "explained": explained},
        columns={"term": term, "level": level, "effect": effects, "low": low, "high": high},
    )


def yearly_index(standardised: Result) -> ByAge:
    """The result of `standardise_cpue`, as values by year."""
    by_year = standardised.estimate
    return ByAge(values=np.array([*by_year.values()]), years=np.array([*by_year], dtype=int))


def _require_columns(trips: pd.DataFrame, terms: list[str]) -> None:
    """Refuse trips that lack a column, or have blanks in one."""
    needed = ["catch", "effort", *(name for term in terms for name in term.split(":"))]
    if missing := [name for name in needed if name not in trips]:
        raise InputError(
            f"the trips have no column {listing(missing)}. They have: {listing(list(trips), 20)}."
        )
    blank = trips[list(dict.fromkeys(needed))].isna().any(axis=1)
    if blank.any():
        raise InputError(
            f"the rows {listing(trips.index[blank])} have blanks. Fill them in, or remove them."
        )


def _catch_and_effort(trips: pd.DataFrame) -> tuple[Floats, Floats]:
    catch = pd.to_numeric(trips["catch"], errors="coerce").to_numpy(float)
    effort = pd.to_numeric(trips["effort"], errors="coerce").to_numpy(float)
    usable = (catch >= 0) & (effort > 0)
    if not usable.all():
        raise InputError(
            f"the rows {listing(trips.index[~usable])} need a catch of 0 or more and an effort "
            "above 0. Correct them."
        )
    return catch, effort


def _design(trips: pd.DataFrame, terms: list[str]) -> pd.DataFrame:
    """The design matrix, with columns by term and level."""
    trips = trips.astype({"year": int})
    blocks = {"baseline": pd.DataFrame({"": 1.0}, trips.index)}
    for term in terms:
        blocks[term] = _indicators(trips, term)
    design = pd.concat(blocks, axis=1, names=["term", "level"])
    if np.linalg.matrix_rank(design) < design.shape[1] or len(design) <= design.shape[1]:
        raise InputError(
            "the year cannot be told apart from the other terms, or they from one another, as when "
            "every vessel fished in one year only. Drop a term, or add trips that overlap."
        )
    return design


def _indicators(trips: pd.DataFrame, term: str) -> pd.DataFrame:
    """A column for each level of a term but the first, or each such combination that occurs."""
    columns: dict[str, float | pd.Series] = {"": 1.0}
    for factor in term.split(":"):
        levels = pd.get_dummies(trips[factor], drop_first=True, dtype=float)
        columns = {
            f"{combination}:{level}".lstrip(":"): indicator * levels[level]
            for combination, indicator in columns.items()
            for level in levels
        }
    block = pd.DataFrame(columns, trips.index)
    return block.loc[:, block.any()]
