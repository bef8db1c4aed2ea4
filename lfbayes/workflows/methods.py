"""Every method by name, for Python, model files, studies and the command line.

This module loads without JAX, so the built-in estimators are given by where they are defined.
"""

import inspect
import os
import sys
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from lfbayes.arguments import either, on_command_line
from lfbayes.errors import InputError, require_choice

if TYPE_CHECKING:
    from lfbayes.inference.estimator import Estimator


class Method(NamedTuple):
    """An `Estimator` class, or its ``"module:Class"``, and the settings that its name implies."""

    estimator: "type[Estimator] | str"
    settings: Mapping[str, Any] = {}

    @property
    def kind(self) -> "type[Estimator]":
        """The class itself."""
        return resolve_name(self.estimator) if isinstance(self.estimator, str) else self.estimator

    @property
    def options(self) -> Mapping[str, inspect.Parameter]:
        """The settings that the class takes."""
        return inspect.signature(self.kind).parameters

    def build(self, **settings: Any) -> "Estimator":
        """The estimator, with any further settings."""
        settings = {**self.settings, **settings}
        for name, option in self.options.items():
            if option.default is option.empty and name not in settings:
                raise InputError(f"{self.kind.__name__} needs {name}. Give it in a model file.")
        return self.kind(**settings)


METHODS = {
    "likelihood": Method("lfbayes.cohort.model:CohortModel"),
    "elefan": Method("lfbayes.elefan.model:Elefan"),
    "elefan_sa": Method("lfbayes.elefan.model:Elefan", {"search": "annealing"}),
    "elefan_ga": Method("lfbayes.elefan.model:Elefan", {"search": "genetic"}),
    "slca": Method("lfbayes.modal.slca:Slca"),
    "modal": Method("lfbayes.modal.progression:ModalProgression"),
    "mixture": Method("lfbayes.modal.progression:ModalProgression", {"separation": "mixture"}),
    "bhattacharya": Method(
        "lfbayes.modal.progression:ModalProgression", {"separation": "bhattacharya"}
    ),
    "munro": Method("lfbayes.modal.progression:ModalProgression", {"estimator": "munro"}),
}
DEFAULT_METHOD = "likelihood"
BUILT_IN = tuple(METHODS)


def register_method(name: str, estimator: "type[Estimator]") -> None:
    """Name your own `Estimator` class, for model files, `compare_methods` and studies.

    The name lasts for this process. The command line takes ``--method module:Class`` instead.

    Parameters
    ----------
    name
        Letters, digits and underscores, and not the name of a built-in method.
    estimator
        A subclass of `Estimator`. A model file's keys become its arguments.

    Returns
    -------
    None
    """
    if not isinstance(name, str) or not name.isidentifier():
        raise InputError(f"{name!r} cannot name a method. Use letters, digits and underscores.")
    if name in BUILT_IN:
        raise InputError(f"{name} is one of lfbayes's own methods. Choose another name.")
    METHODS[name] = _checked(estimator, repr(estimator))


def registered_method(name: object) -> Method:
    """The method of that name. Nothing of the user's is imported, so the name may be a file's."""
    require_choice("the method", name, METHODS)
    return METHODS[str(name)]


def find_method(name: str) -> Method:
    """The method of that name, or the user's ``"module:Class"``, which is imported."""
    if ":" not in name:
        return registered_method(name)
    return _checked(imported(name), name)


def imported(name: str) -> Any:
    """What ``"module:name"`` stands for. This runs the module."""
    search_current_folder()
    try:
        return resolve_name(name)
    except Exception as error:  # a user's module may fail in any way
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{name!r} cannot be imported ({cause}). {where_modules_go()}") from error


def search_current_folder() -> None:
    """Have the command look for modules in the current folder too, last. A script has its own."""
    if on_command_line() and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # spawned workers inherit it


def where_modules_go() -> str:
    """Advice for when a user's module is not found."""
    place = either(python="the module's", command="the module in the current folder, or its")
    return f"Check the name, and put {place} folder on PYTHONPATH."


def _checked(estimator: object, label: str) -> Method:
    from lfbayes.inference.estimator import Estimator

    if not (isinstance(estimator, type) and issubclass(estimator, Estimator)):
        raise InputError(f"{label} is not an estimator. Give a subclass of lfbayes.Estimator.")
    return Method(estimator)
