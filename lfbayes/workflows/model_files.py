"""Model files: any model written as TOML. docs/formats.md describes them."""

import os
import tomllib
from pathlib import Path
from typing import Any

import numpyro.distributions as dist

from lfbayes.errors import InputError, require_choice, require_finite
from lfbayes.files import PathLike
from lfbayes.inference.estimator import Estimator
from lfbayes.parameters.defaults import PARAMETERS
from lfbayes.parameters.user_priors import Prior
from lfbayes.workflows.methods import DEFAULT_METHOD, registered_method

VERSION = 1
# A wheel holds the repository's models/ as lfbayes/gallery. A checkout has only the former.
PACKAGE = Path(__file__).parents[1]
GALLERY = PACKAGE / "gallery" if (PACKAGE / "gallery").is_dir() else PACKAGE.parent / "models"
DISTRIBUTIONS = (
    "Beta", "Cauchy", "Exponential", "Gamma", "HalfCauchy", "HalfNormal", "InverseGamma",
    "LogNormal", "LogUniform", "Normal", "StudentT", "TruncatedNormal", "Uniform",
)  # fmt: skip


def read_model(path: PathLike) -> Estimator:
    """The model that a TOML file describes, or one of the gallery by its name.

    Parameters
    ----------
    path
        A model file; or the name of one that comes with lfbayes, such as ``"elefan"`` or
        ``"gillnet"``. A file of that name comes first. An unknown name lists the gallery.

    Returns
    -------
    Estimator
        A `CohortModel`, or the class of the file's ``method``, for `fit`, `sample` or `assess`.

    Examples
    --------
    >>> lfbayes.read_model("gillnet").selection
    'normal'
    >>> lfbayes.read_model("elefan").window
    7
    """
    file = _located(path)
    try:
        return _model(tomllib.loads(file.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise InputError(f"the model file {path} cannot be read: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"the model file {path} is not valid TOML: {error}.") from None
    except InputError as error:
        raise InputError(f"in the model file {path}, {error}") from None


def gallery() -> dict[str, Path]:
    """The model files that come with lfbayes, by name."""
    return {file.stem: file for file in sorted(GALLERY.glob("*.toml"))}


def _located(path: PathLike) -> Path:
    """The user's file, or else the gallery's that is called ``NAME`` or ``models/NAME.toml``.

    Any other missing file is an error, since it may be the user's own version of a gallery model.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"give the path or the name of a model, not {path!r:.60}.")
    if os.path.exists(path) and not os.path.isdir(path):
        return Path(path)
    for name, file in gallery().items():
        if Path(path) in (Path(name), Path("models", file.name)):
            return file
    raise InputError(
        f"there is no model file {path}. Check the name and the folder, or name a model of the "
        f"gallery: {', '.join(gallery())}. Their files are in {GALLERY}."
    )


def _model(table: dict[str, Any]) -> Estimator:
    version = table.pop("format_version", None)
    if type(version) is int and version > VERSION:
        raise InputError(f"format_version is {version}. Upgrade lfbayes.")
    if version != VERSION:
        found = "missing" if version is None else repr(version)
        quotes = ", with no quotes" if isinstance(version, str) else ""
        raise InputError(
            f"format_version is {found}. Begin the file with format_version = {VERSION}{quotes}."
        )
    method = registered_method(table.pop("method", DEFAULT_METHOD))
    keys = method.options
    for key, value in table.items():
        if key not in keys:
            raise InputError(f"the key {key!r} is unknown. Choose from: {', '.join(keys)}.")
        if method.settings.get(key, value) != value:
            raise InputError(
                f"{key} is {value!r}, but its method means {method.settings[key]!r}. Drop one."
            )
        if isinstance(keys[key].default, bool) and not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {value!r}.")
        if key in ("priors", "bounds", "search_settings") and not isinstance(value, dict):
            raise InputError(f"{key} must be a table: write [{key}] on a line of its own.")
    if "priors" in table:
        table["priors"] = {name: _prior(name, value) for name, value in table["priors"].items()}
    return method.build(**table)


def _prior(name: str, value: Any) -> Prior:
    if not isinstance(value, dict):
        return value
    if "distribution" not in value and value.keys() & PARAMETERS.keys():
        raise InputError(f'a gear\'s parameter needs quotes, as "{name}.{next(iter(value))}".')
    family = value.pop("distribution", None)
    require_choice(f"the distribution of {name}", family, DISTRIBUTIONS)
    require_finite(**{f"{key} in the prior of {name}": number for key, number in value.items()})
    try:
        arguments = {key: float(number) for key, number in value.items()}
        prior = getattr(dist, family)(**arguments, validate_args=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"the prior of {name} is not a valid NumPyro {family}: {error}.") from None
    if arguments.get("low", -float("inf")) >= arguments.get("high", float("inf")):
        raise InputError(f"the prior of {name} has its low at or above its high. Swap them.")
    return prior
