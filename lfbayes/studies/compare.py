"""Every method on one data set, with its sensitivity to the class width and the window."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lfbayes.arguments import argument, whole_numbers
from lfbayes.data.advice import cautions, suggested_window
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, require_whole
from lfbayes.results.draws import require_frequencies
from lfbayes.runtime.progress import progress_bar
from lfbayes.studies.estimators import attempt, estimator
from lfbayes.studies.result import MethodComparison
from lfbayes.warning import ResultWarning, caution
from lfbayes.workflows.methods import METHODS

USUAL_METHODS = (
    "likelihood", "elefan", "elefan_sa", "elefan_ga", "slca", "mixture", "bhattacharya", "munro",
)  # fmt: skip
SENSITIVE = 1.25  # a method whose K changes by this factor with its settings gets a warning
NARROWEST_WINDOW = 3


class _Case(NamedTuple):
    method: str
    main: bool  # the method as asked for, and not a test of its sensitivity
    data: LengthFrequencies
    model: Any  # an `Estimator` or a function
    bin_width: float
    window: float  # NaN for a method that has no use for one


@whole_numbers
def compare_methods(
    data: LengthFrequencies,
    methods: Sequence[str] | Mapping[str, Any] = USUAL_METHODS,
    *,
    seed: int = 0,
    progress: bool = True,
) -> MethodComparison:
    """Fit by each method, then again with classes twice as wide and, for ELEFAN, other windows.

    Parameters
    ----------
    data
        Dated length frequencies.
    methods
        Names of methods, of the gallery's models or of model files, or ``"module:function"``. Or
        a mapping from your own names to models, or to functions that take the data and return a
        mapping such as ``{"Linf": 40, "K": 0.5}``. An ELEFAN method that is only named gets the
        window that suits the data; a model or a file keeps its own.
    seed
        The same seed gives the same answer. Your own functions do not get it.
    progress
        Whether to show a progress bar.

    Returns
    -------
    MethodComparison
        ``estimate`` has each method's K, per year, and ``table`` every fit. A method that fails
        is listed with its reason.

    Examples
    --------
    >>> data = lfbayes.example("bream")
    >>> found = lfbayes.compare_methods(data, ["slca", "mixture"], progress=False)
    >>> found.table[["method", "bin_width", "main"]]
        method  bin_width   main
    0     slca        1.0   True
    1     slca        2.0  False
    2  mixture        1.0   True
    3  mixture        2.0  False
    """
    _check(data, methods, seed)
    cases = []
    for name in methods:
        cases += _cases(data, name, methods[name] if isinstance(methods, Mapping) else name)
    rows = []
    with progress_bar(f"Running {len(cases)} fits", progress) as report:
        for case in cases:
            rows.append(_row(case, attempt(case.model, case.data, seed)))
            report(1 / len(cases))
    table = pd.DataFrame(rows)
    numeric = table.columns.difference(["method", "main", "error"])
    table[numeric] = table[numeric].astype(float)
    return MethodComparison(
        title="Growth by every method",
        estimate={row.method: row.K for row in table[table["main"]].itertuples()},
        unit=data.unit,
        warnings=(*cautions(data), *_warnings(table)),
        settings={"file": data.source, "group": data.group, "seed": seed},
        columns={name: values.to_numpy() for name, values in table.items()},
    )


def _check(data: object, methods: object, seed: int) -> None:
    require_frequencies(data)
    require_whole(0, **{argument("seed"): seed})
    names = list(methods) if isinstance(methods, Iterable) else []
    if isinstance(methods, str) or not names or not all(isinstance(name, str) for name in names):
        raise InputError(
            'methods must be a list of names, as ["slca", "elefan"], or a mapping from names to '
            "models."
        )
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the method {name} is named twice. Drop one.")


def _cases(data: LengthFrequencies, name: str, method: Any) -> list[_Case]:
    model: Any = estimator(method)
    width = float(np.median(np.diff(data.edges)))
    wider = data.rebin(2 * width)
    if not getattr(model, "maximises_Rn", False):
        return [
            _Case(name, True, data, model, width, np.nan),
            _Case(name, False, wider, model, 2 * width, np.nan),
        ]
    only_named = isinstance(method, str) and method in METHODS
    window = suggested_window(data) if only_named else model.window
    halved = max(window // 4 * 2 + 1, NARROWEST_WINDOW)  # and odd
    variants = [(True, data, width, window), (False, wider, 2 * width, halved)]
    for other in (window - 2, window + 2):
        if other >= NARROWEST_WINDOW:
            variants.append((False, data, width, other))
    return [
        _Case(name, main, part, replace(model, window=classes), bin_width, classes)
        for main, part, bin_width, classes in variants
    ]


def _row(case: _Case, found: Mapping[str, Any]) -> dict[str, Any]:
    row = {name: getattr(case, name) for name in ("method", "main", "bin_width", "window")}
    for name in ("Linf", "K"):
        row[name] = found["estimate"].get(name)
        row[f"{name}_low"], row[f"{name}_high"] = found["interval"].get(name, (None, None))
    for name in ("t_anchor", "C", "phi_prime"):
        row[name] = found["estimate"].get(name)
    return row | {"error": found["error"] or ""}


def _warnings(table: pd.DataFrame) -> list[ResultWarning]:
    warnings = [
        caution("method_failed", f"{row.method} gave no estimate: {row.error}")
        for row in table[table["main"]].itertuples()
        if row.error
    ]
    for name, K in table.groupby("method", sort=False)["K"]:
        if K.max() > SENSITIVE * K.min():
            warnings.append(
                caution(
                    "sensitive_to_classes",
                    f"By {name}, K runs from {K.min():.3g} to {K.max():.3g} with the class width "
                    "or window alone.",
                )
            )
    return warnings
