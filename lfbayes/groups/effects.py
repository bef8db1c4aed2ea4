"""The effects of covariates on ln Linf, ln K and ln Z, from formulas."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from lfbayes.arguments import argument
from lfbayes.arrays import Floats
from lfbayes.errors import InputError, listing

FINDINGS = ("Linf", "K", "Z")
EXAMPLE = "K ~ temperature"


class Effect(NamedTuple):
    """One term of a formula."""

    parameter: str
    term: str
    values: Annotated[Floats, "groups"]


def effects_of(formulas: Sequence[str], covariates: pd.DataFrame | None) -> list[Effect]:
    """Each term of each formula, but for the intercepts."""
    if (covariates is None) != (not formulas):
        raise InputError(
            f"{argument('covariates')} and {argument('formula')} go together. Give a table with a "
            f"row for each group, and a formula such as {EXAMPLE!r}."
        )
    effects = [effect for formula in formulas for effect in _terms(formula, covariates)]
    for parameter in FINDINGS:
        own = [effect for effect in effects if effect.parameter == parameter]
        matrix = np.array([effect.values - effect.values.mean() for effect in own])
        if own and np.linalg.matrix_rank(matrix / np.ptp(matrix, axis=1)[:, None]) < len(own):
            raise InputError(
                f"these groups cannot tell apart the effects on {parameter} of "
                f"{listing([effect.term for effect in own])}. Drop one of them."
            )
    return effects


def design(effects: Sequence[Effect], groups: int, quantities: Sequence[str]) -> Floats:
    """The standardised covariates, as an array (groups, quantities, effects)."""
    matrix = np.zeros((groups, len(quantities), len(effects)))
    for i, (parameter, _, values) in enumerate(effects):
        if parameter not in quantities:
            raise InputError(f"{parameter} is fixed, so nothing can affect it. Drop its formula.")
        matrix[:, quantities.index(parameter), i] = (values - values.mean()) / values.std()
    return matrix


def _terms(text: str, covariates: pd.DataFrame) -> list[Effect]:
    from formulaic import Formula

    columns = listing([f"`{name}`" for name in covariates], 20)
    try:
        formula = Formula(text)
        responses = sorted(formula.lhs.required_variables)
        with np.errstate(all="ignore"):
            matrix = formula.rhs.get_model_matrix(covariates, na_action="drop")
    except Exception as error:  # a formula may call any function
        cause = str(error).splitlines()[0].rstrip(".") if "~" in str(text) else "it has no ~"
        raise InputError(
            f"the formula {text!r} cannot be used: {cause}. Write it as {EXAMPLE!r}. The "
            f"covariates are {columns}."
        ) from None
    spellings = {name.lower(): name for name in FINDINGS}
    if not responses or not all(name.lower() in spellings for name in responses):
        raise InputError(f"in {text!r}, put Linf, K or Z before the ~, as in {EXAMPLE!r}.")
    matrix = matrix.drop(columns="Intercept", errors="ignore").reindex(covariates.index)
    if (lacking := ~np.isfinite(matrix).all(axis=1)).any():
        raise InputError(
            f"{text!r} has no value for {listing(covariates.index[lacking])}. Fill in or correct "
            "the covariates there."
        )
    if matrix.empty or not np.ptp(matrix.to_numpy(float), axis=0).all():
        raise InputError(f"in {text!r}, each term must differ among the groups. Use {columns}.")
    return [
        Effect(spellings[name.lower()], str(term), matrix[term].to_numpy(float))
        for name in responses
        for term in matrix
    ]
