"""Model files: any model written as TOML. docs/formats.md describes them."""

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
DISTRIBUTIONS = (
    "Beta", "Cauchy", "Exponential", "Gamma", "HalfCauchy", "HalfNormal", "InverseGamma",
    "LogNormal", "LogUniform", "Normal", "StudentT", "TruncatedNormal", "Uniform",
)  # fmt: skip


def read_model(path: PathLike) -> Estimator:
    """The `Estimator` that a TOML file describes, such as those in the ``models/`` gallery."""
    try:
        return _model(tomllib.loads(Path(path).read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise InputError(f"the model file {path} cannot be read: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"the model file {path} is not valid TOML: {error}.") from None
    except InputError as error:
        raise InputError(f"in the model file {path}, {error}") from None


def _model(table: dict[str, Any]) -> Estimator:
    version = table.pop("format_version", None)
    if version != VERSION:
        newer = isinstance(version, int) and version > VERSION
        advice = "Upgrade lfbayes" if newer else f"Begin the file with format_version = {VERSION}"
        raise InputError(
            f"format_version is {'missing' if version is None else version}. {advice}."
        )
    method = registered_method(table.pop("method", DEFAULT_METHOD))
    keys = method.options
    for key, value in table.items():
        if key not in keys:
            raise InputError(f"the key {key!r} is unknown. Choose from: {', '.join(keys)}.")
        if isinstance(keys[key].default, bool) and not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {value!r}.")
        if key in ("priors", "bounds") and not isinstance(value, dict):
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
