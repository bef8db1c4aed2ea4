"""Running any estimator, ours or a user's, so that a failure is a result like any other."""

import time
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.results.result import Result, plain
from lfbayes.workflows.fitting import fit, sample
from lfbayes.workflows.methods import METHODS
from lfbayes.workflows.model_files import read_model

POSTERIOR = "posterior"  # the default model, sampled


def estimator(method: Any) -> Any:
    """The model or function that a name, a model file or ``"module:function"`` stands for."""
    if not isinstance(method, str) or method == POSTERIOR:
        return method
    if method in METHODS:
        return METHODS[method]()
    if method.endswith(".toml"):
        return read_model(method)
    module, _, name = method.partition(":")
    try:
        function = getattr(import_module(module if name else ""), name)
    except (ImportError, AttributeError, ValueError):
        raise InputError(
            f"the method {method!r} is unknown. Use {', '.join([*METHODS, POSTERIOR])}, a model "
            "file, or an importable module:function."
        ) from None
    return function


def attempt(method: Any, data: LengthFrequencies, seed: int) -> dict[str, Any]:
    """One estimate as plain values, or the error that it ended in.

    A user's function takes the data, and returns a result or a mapping such as ``{"K": 0.5}``.
    """
    start = time.perf_counter()
    record: dict[str, Any] = {"estimate": {}, "interval": {}, "error": None}
    try:
        method = estimator(method)
        found = (
            sample(data, seed=seed, progress=False)
            if method == POSTERIOR
            else method(data)
            if callable(method)
            else fit(data, method, seed=seed)
        )
        if isinstance(found, Result):
            record |= {
                "estimate": found.estimate,
                "interval": found.interval,
                "warnings": found.warnings,
            }
            record |= {name: getattr(found, name, None) for name in ("Rn", "diagnostics")}
        else:
            record["estimate"] = {
                name: float(value)
                for name, value in (
                    found if isinstance(found, Mapping) else found._asdict()
                ).items()
            }
    except InputError as error:
        record["error"] = str(error)
    except Exception as error:  # a user's estimator may fail in any way, and must not stop the rest
        record["error"] = f"{type(error).__name__}: {error}"
    return plain(record | {"seconds": time.perf_counter() - start})
