"""Standardising catch per unit effort (Lassen & Medley 2001)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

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
    The index of each year, which `Index` accepts. ``table`` has every level's relative effect,
    such as a vessel's fishing power.
    """
    import statsmodels.api as sm

    design = _design(trips, ["year", *terms])
    catch, effort = (
        pd.to_numeric(trips[name], errors="coerce").to_numpy(float) for name in ("catch", "effort")
    )
    if (bad := ~((catch >= 0) & (effort > 0))).any():
        raise InputError(
            f"the rows {listing(trips.index[bad])} need a catch of 0 or more and an effort above "
            "0. Correct them."
        )
    if zeros:
        model = sm.GLM(catch, design.to_numpy(), sm.families.Poisson(), offset=np.log(effort)).fit(
            scale="X2"
        )
        explained = 1 - model.deviance / model.null_deviance
    elif catch.all():
        model = sm.OLS(np.log(catch / effort), design.to_numpy()).fit()
        explained = model.rsquared
    else:
        raise InputError(
            f"{(catch == 0).sum()} catches are 0, which has no logarithm. Pass zeros=True to fit "
            "a GLM."
        )
    effects, limits = np.exp(model.params), np.exp(model.conf_int())
    term, level = (design.columns.get_level_values(i).to_numpy(str) for i in (0, 1))
    years = np.flatnonzero(term == "year")
    return Result(
        title=f"Standardised CPUE, which explains {explained:.0%} of the variation",
        estimate={str(int(trips["year"].min())): 1.0} | {level[i]: effects[i] for i in years},
        interval={level[i]: tuple(limits[i]) for i in years},
        settings={"terms": list(terms), "zeros": zeros, "explained": explained},
        columns={
            "term": term,
            "level": level,
            "effect": effects,
            "low": limits[:, 0],
            "high": limits[:, 1],
        },
    )


def as_series(index: Result) -> ByAge:
    """A standardised index by year."""
    return ByAge(
        values=np.array([*index.estimate.values()]), years=np.array([*index.estimate], dtype=int)
    )


def _design(trips: pd.DataFrame, terms: list[str]) -> pd.DataFrame:
    needed = ["catch", "effort", *(name for term in terms for name in term.split(":"))]
    if missing := [name for name in needed if name not in trips]:
        raise InputError(
            f"the trips have no column {listing(missing)}. They have: {listing(list(trips), 20)}."
        )
    if (blank := trips[list(dict.fromkeys(needed))].isna().any(axis=1)).any():
        raise InputError(
            f"the rows {listing(trips.index[blank])} have blanks. Fill them in, or remove them."
        )
    trips, blocks = trips.astype({"year": int}), {"baseline": pd.DataFrame({"": 1.0}, trips.index)}
    for term in terms:
        columns: dict[str, object] = {"": 1.0}
        for name in term.split(":"):
            levels = pd.get_dummies(trips[name], drop_first=True, dtype=float)
            columns = {
                f"{old}:{new}".lstrip(":"): value * levels[new]
                for old, value in columns.items()
                for new in levels
            }
        block = pd.DataFrame(columns, trips.index)
        blocks[term] = block.loc[:, block.any()]
    design = pd.concat(blocks, axis=1)
    if np.linalg.matrix_rank(design) < design.shape[1] or len(design) <= design.shape[1]:
        raise InputError(
            "the year cannot be told apart from the other terms, or they from one another, as when "
            "every vessel fished in one year only. Drop a term, or add trips that overlap."
        )
    return design
