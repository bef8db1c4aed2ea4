"""Running any estimator, ours or a user's, so that a failure is a result like any other."""

import inspect
import time
from collections.abc import Callable, Mapping
from typing import Any

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.simulator import Simulation
from lfbayes.errors import InputError
from lfbayes.inference.estimator import Estimator
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result, plain
from lfbayes.studies.user_code import failure
from lfbayes.workflows.fitting import fit, sample
from lfbayes.workflows.methods import METHODS, Method, imported
from lfbayes.workflows.model_files import gallery, read_model

# A function takes the data, and returns a result or a mapping such as ``{"K": 0.5}``.
type Contender = Estimator | Callable[..., Any]


class DefaultPosterior(Estimator):
    """The default model, sampled, for where only `fit` is called."""

    def fit(self, data: LengthFrequencies, *, seed: int) -> Fit:
        return sample(data, seed=seed, progress=False)

    def __repr__(self) -> str:
        return "'posterior'"  # as stored studies have it


STUDY_METHODS = {"posterior": DefaultPosterior()}


def names_code(name: str) -> bool:
    """Whether a method's name is a ``"module:name"``."""
    return ":" in name and not name.endswith(".toml")


def estimator(method: Contender | str) -> Contender:
    """What a name, a model file or ``"module:name"`` stands for."""
    if not isinstance(method, str):
        return _usable(method, "a method")
    if names_code(method):
        return _usable(imported(method), repr(method))
    if method in METHODS:
        return METHODS[method].build()
    if method in STUDY_METHODS:
        return STUDY_METHODS[method]
    if method.endswith(".toml") or method in gallery():
        return read_model(method)
    raise InputError(
        f"the method {method!r} is unknown. Use {', '.join([*METHODS, *STUDY_METHODS])}; a "
        f"model of the gallery ({', '.join(gallery())}); a model file; or a module:function."
    )


def attempt(
    method: Contender, data: LengthFrequencies, seed: int, simulation: Simulation | None = None
) -> dict[str, Any]:
    """One estimate as plain values, or the error that it ended in."""
    start = time.perf_counter()
    record: dict[str, Any] = {"estimate": {}, "interval": {}, "error": None}
    try:
        record |= _recorded(_run(method, data, seed, simulation))
    except Exception as error:  # a user's estimator may fail in any way, and must not stop the rest
        record["error"] = failure(error)
    return plain(record | {"seconds": time.perf_counter() - start})


def _usable(found: object, label: str) -> Contender:
    if isinstance(found, type) and issubclass(found, Estimator):
        return Method(found).build()
    if not (isinstance(found, Estimator) or callable(found)):
        raise InputError(f"{label} is a {type(found).__name__}. Give an Estimator or a function.")
    return found


def _run(
    method: Contender, data: LengthFrequencies, seed: int, simulation: Simulation | None
) -> Any:
    if not callable(method):
        return fit(data, method, seed=seed)
    if simulation is not None and "simulation" in inspect.signature(method).parameters:
        return method(data, simulation=simulation)
    return method(data)


def _recorded(found: Any) -> dict[str, Any]:
    if isinstance(found, Result):
        return {
            "estimate": found.estimate,
            "interval": found.interval,
            "warnings": found.warnings,
            "warning_codes": [warning.code for warning in found.warnings],
            "Rn": getattr(found, "Rn", None),
            "support": getattr(found, "support", None),
            "diagnostics": getattr(found, "diagnostics", None),
        }
    values = found._asdict() if hasattr(found, "_asdict") else found
    if not isinstance(values, Mapping):
        raise InputError(
            f"it returned a {type(found).__name__}. Let it return a result, or a mapping such as "
            '{"K": 0.5}.'
        )
    return {"estimate": {name: float(value) for name, value in values.items()}}
