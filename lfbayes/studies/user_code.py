"""The code that a study file names, which is found first and imported only later."""

import re
import sys
from importlib.util import find_spec
from typing import Any

from lfbayes.errors import InputError, is_out_of_memory
from lfbayes.workflows.methods import imported, search_current_folder, where_modules_go

DOTTED = r"(?!\d)\w+(\.(?!\d)\w+)*"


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
