"""Running any estimator, ours or a user's, so that a failure is a result like any other."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.inference.estimator import Estimator
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result, plain
from lfbayes.workflows.fitting import fit, sample
from lfbayes.workflows.methods import METHODS, imported
from lfbayes.workflows.model_files import read_model

# A function takes the data, and returns a result or a mapping such as ``{"K": 0.5}``.
type Contender = Estimator | Callable[[LengthFrequencies], Any]


class DefaultPosterior(Estimator):
    """The default model, sampled, for where only `fit` is called."""

    def fit(self, data: LengthFrequencies, *, seed: int) -> Fit:
        return sample(data, seed=seed, progress=False)

    def __repr__(self) -> str:
        return "'posterior'"  # as stored studies have it


STUDY_METHODS = {"posterior": DefaultPosterior()}


def estimator(method: Contender | str) -> Contender:
    """What a name, a model file or ``"module:name"`` stands for."""
    if not isinstance(method, str):
        return method
    if method in METHODS:
        return METHODS[method].build()
    if method in STUDY_METHODS:
        return STUDY_METHODS[method]
    if method.endswith(".toml"):
        return read_model(method)
    if ":" not in method:
        raise InputError(
            f"the method {method!r} is unknown. Use {', '.join([*METHODS, *STUDY_METHODS])}, a "
            "model file, or an importable module:function."
        )
    found = imported(method)
    return found() if isinstance(found, type) and issubclass(found, Estimator) else found


def attempt(method: Contender | str, data: LengthFrequencies, seed: int) -> dict[str, Any]:
    """One estimate as plain values, or the error that it ended in."""
    start = time.perf_counter()
    record: dict[str, Any] = {"estimate": {}, "interval": {}, "error": None}
    try:
        method = estimator(method)
        record |= _recorded(method(data) if callable(method) else fit(data, method, seed=seed))
    except InputError as error:
        record["error"] = str(error)
    except Exception as error:  # a user's estimator may fail in any way, and must not stop the rest
        record["error"] = f"{type(error).__name__}: {error}"
    return plain(record | {"seconds": time.perf_counter() - start})


def _recorded(found: Any) -> dict[str, Any]:
    if not isinstance(found, Result):
        values = found if isinstance(found, Mapping) else found._asdict()
        return {"estimate": {name: float(value) for name, value in values.items()}}
    return {
        "estimate": found.estimate,
        "interval": found.interval,
        "warnings": found.warnings,
        "Rn": getattr(found, "Rn", None),
        "diagnostics": getattr(found, "diagnostics", None),
    }
