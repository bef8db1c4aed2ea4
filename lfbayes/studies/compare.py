"""Every method on one data set, with its sensitivity to the class width and the window."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.arguments import argument, whole_numbers
from lfbayes.arrays import as_columns
from lfbayes.data.advice import mode_cautions, suggested_window
from lfbayes.data.binning import usual_width
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import require_whole
from lfbayes.results.draws import require_frequencies
from lfbayes.runtime.progress import progress_bar
from lfbayes.studies.estimators import attempt, checked_names, estimator
from lfbayes.studies.result import MethodComparison
from lfbayes.warning import ResultWarning, caution
from lfbayes.workflows.methods import METHODS

USUAL_METHODS = (
    "likelihood", "elefan", "elefan_sa", "elefan_ga", "slca", "mixture", "bhattacharya", "munro",
)  # fmt: skip
SENSITIVE = 1.25  # a method whose K changes by this factor with its settings gets a warning
NARROWEST_WINDOW = 3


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
    require_frequencies(data)
    require_whole(0, **{argument("seed"): seed})
    named = methods if isinstance(methods, Mapping) else {}
    cases = [
        (name, *case)
        for name in checked_names(methods, "methods", '["slca"], or a mapping from names to models')
        for case in _cases(data, named.get(name, name))
    ]
    rows: list[dict[str, Any]] = []
    with progress_bar(f"Running {len(cases)} fits", progress) as report:
        for name, part, model, window in cases:
            found = attempt(model, part, seed)
            is_main = not rows or rows[-1]["method"] != name
            row = {"method": name, "main": is_main, "bin_width": usual_width(part.edges)}
            rows.append(row | {"window": window} | _row(found))
            report(1 / len(cases))
    table = pd.DataFrame(rows)
    numeric = table.columns.difference(["method", "main", "error"])
    table[numeric] = table[numeric].astype(float)
    return MethodComparison(
        title="Growth by every method",
        estimate={row.method: row.K for row in table[table["main"]].itertuples()},
        unit=data.unit,
        warnings=(*mode_cautions(data), *_warnings(table)),
        settings={"file": data.source, "group": data.group, "seed": seed},
        columns=as_columns(table),
    )


def _cases(data: LengthFrequencies, method: Any) -> list[tuple[LengthFrequencies, Any, float]]:
    """The data, model and window of a method's main fit, and then of its variants."""
    model: Any = estimator(method)
    wider = data.rebin(2 * usual_width(data.edges))
    if not getattr(model, "maximises_Rn", False):
        return [(data, model, np.nan), (wider, model, np.nan)]
    only_named = isinstance(method, str) and method in METHODS
    window = suggested_window(data) if only_named else model.window
    halved = max(window // 4 * 2 + 1, NARROWEST_WINDOW)  # and odd
    cases = [(data, window), (wider, halved), (data, window - 2), (data, window + 2)]
    return [(part, replace(model, window=n), n) for part, n in cases if n >= NARROWEST_WINDOW]


def _row(found: Mapping[str, Any]) -> dict[str, Any]:
    row = {}
    for name in ("Linf", "K", "t_anchor", "C", "phi_prime"):
        row[name] = found["estimate"].get(name)
        if name in ("Linf", "K"):
            row[f"{name}_low"], row[f"{name}_high"] = found["interval"].get(name, (None, None))
    return row | {"error": found["error"] or ""}


def _warnings(table: pd.DataFrame) -> Iterator[ResultWarning]:
    for row in table[table["main"] & (table["error"] != "")].itertuples():
        yield caution("method_failed", f"{row.method} gave no estimate: {row.error}")
    for name, K in table.groupby("method", sort=False)["K"]:
        if K.max() > SENSITIVE * K.min():
            text = f"By {name}, K runs from {K.min():.3g} to {K.max():.3g}"
            yield caution("sensitive_to_classes", f"{text} with the class width or window alone.")
