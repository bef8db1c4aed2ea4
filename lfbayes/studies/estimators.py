"""Finding and running any estimator, ours or a user's. A failure is a result like any other."""

import inspect
import re
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from importlib.util import find_spec
from typing import Any

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.simulator import Simulation
from lfbayes.errors import InputError, is_out_of_memory
from lfbayes.inference.estimator import Estimator
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result, plain
from lfbayes.workflows import methods
from lfbayes.workflows.fitting import fit, sample
from lfbayes.workflows.methods import METHODS, imported, search_current_folder, where_modules_go
from lfbayes.workflows.model_files import gallery, read_model

# A function takes the data, and returns a result or a mapping such as ``{"K": 0.5}``.
type Contender = Estimator | Callable[..., Any]

RECORDED = ("estimate", "interval", "warnings", "Rn", "support", "diagnostics")  # of a result
DOTTED = r"(?!\d)\w+(\.(?!\d)\w+)*"


class DefaultPosterior(Estimator):
    """The default model, sampled, for where only `fit` is called."""

    def fit(self, data: LengthFrequencies, *, seed: int) -> Fit:
        return sample(data, seed=seed, progress=False)

    def __repr__(self) -> str:
        return "'posterior'"  # as stored studies have it


def checked_names(given: object, key: str, example: str) -> list[str]:
    """One name or more, each once."""
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if not (names and all(isinstance(name, str) for name in names)):
        raise InputError(f"{key} must be a list of names, such as {example}.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"in {key}, {name} is named twice. Drop one.")
    return names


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
    if method == "posterior":
        return DefaultPosterior()
    if method.endswith(".toml") or method in gallery():
        return read_model(method)
    raise InputError(
        f"the method {method!r} is unknown. Use {', '.join(METHODS)}, posterior; a "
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
        return methods.Method(found).build()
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
        record: dict[str, Any] = {key: getattr(found, key, None) for key in RECORDED}
        return record | {"warning_codes": [warning.code for warning in found.warnings]}
    values = found._asdict() if hasattr(found, "_asdict") else found
    if not isinstance(values, Mapping):
        raise InputError(
            f"it returned a {type(found).__name__}. Let it return a result, or a mapping such as "
            '{"K": 0.5}.'
        )
    return {"estimate": {name: float(value) for name, value in values.items()}}


def check_name(name: object, place: str) -> None:
    """Refuse what is not the ``"module:name"`` of a module on the path. None of it is run."""
    if not (isinstance(name, str) and re.fullmatch(f"{DOTTED}:{DOTTED}", name)):
        raise InputError(f'{place} must name code as "module:function", not {name!r}.')
    package = re.split("[.:]", name)[0]
    search_current_folder()
    if package not in sys.modules and find_spec(package) is None:
        raise InputError(
            f"{place} names {name!r}, but there is no module {package}. {where_modules_go()}"
        )


def import_function(name: str) -> Any:
    """The function that ``"module:name"`` stands for. This runs the module."""
    found = imported(name)
    if not callable(found):
        raise InputError(f"{name!r} is a {type(found).__name__}. Name a function.")
    return found


def described(error: Exception) -> str:
    """An error as one phrase. Our own are already in plain words."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def failure(error: Exception) -> str:
    """A fit's error, for its record. Want of memory is the machine's failure, and is raised."""
    if is_out_of_memory(error):
        raise MemoryError(described(error)) from error
    return described(error)
