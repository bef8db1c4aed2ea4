"""Every method on one data set, with its sensitivity to the class width and the window."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lfbayes.data.advice import cautions, suggested_window
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.model import Elefan
from lfbayes.runtime.progress import progress_bar
from lfbayes.studies.estimators import attempt, estimator
from lfbayes.studies.result import MethodComparison
from lfbayes.workflows.methods import METHODS


def compare_methods(
    data: LengthFrequencies,
    methods: Sequence[str] | Mapping[str, Any] = tuple(METHODS),
    *,
    seed: int = 0,
    progress: bool = True,
) -> MethodComparison:
    """Fit by each method, then again with classes twice as wide and, for ELEFAN, other windows.

    Parameters
    ----------
    methods
        Names as for ``--method``; or a mapping from your own names to models, or to functions
        that take the data and return a mapping such as ``{"Linf": 40, "K": 0.5}``.
    """
    said, width, cases = cautions(data), float(np.median(np.diff(data.edges))), []
    wider = data.rebin(2 * width)
    for name in methods:
        model = estimator(methods[name] if isinstance(methods, Mapping) else name)
        windowed = isinstance(model, Elefan)
        window = (
            model.window
            if windowed and isinstance(methods, Mapping) and methods[name] is model
            else suggested_window(data)
        )
        variants = [(data, window), (wider, max(window // 4 * 2 + 1, 3))]
        variants += [(data, other) for other in (window - 2, window + 2) if windowed and other >= 3]
        cases += [
            (name, i == 0, part, replace(model, window=w) if windowed else model)
            for i, (part, w) in enumerate(variants)
        ]
    rows = []
    with progress_bar(f"Running {len(cases)} fits", progress) as report:
        for name, main, part, model in cases:
            found = attempt(model, part, seed)
            row = {
                "method": name,
                "main": main,
                "bin_width": width * (1 if part is data else 2),
                "window": model.window if isinstance(model, Elefan) else np.nan,
            }
            for quantity in ("Linf", "K"):
                low, high = found["interval"].get(quantity, (None, None))
                row |= {
                    quantity: found["estimate"].get(quantity),
                    f"{quantity}_low": low,
                    f"{quantity}_high": high,
                }
            row |= {
                quantity: found["estimate"].get(quantity)
                for quantity in ("t_anchor", "C", "phi_prime")
            }
            rows.append(row | {"error": found["error"] or ""})
            said += [f"{name} gave no estimate: {found['error']}"] * bool(main and found["error"])
            report(1 / len(cases))
    table = pd.DataFrame(rows)
    numeric = table.columns.difference(["method", "main", "error"])
    table[numeric] = table[numeric].astype(float)
    for name, K in table.groupby("method", sort=False)["K"]:
        if K.max() > 1.25 * K.min():
            said.append(
                f"By {name}, K runs from {K.min():.3g} to {K.max():.3g} with the class width or "
                "window alone."
            )
    return MethodComparison(
        title="Growth by every method",
        estimate={row.method: row.K for row in table[table["main"]].itertuples()},
        unit=data.unit,
        warnings=tuple(said),
        settings={"file": data.source, "group": data.group, "seed": seed},
        columns={name: values.to_numpy() for name, values in table.items()},
    )
