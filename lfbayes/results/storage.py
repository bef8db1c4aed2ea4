"""Saved fits. docs/formats.md describes them; every version must stay readable."""

import json
import os
from dataclasses import fields
from hashlib import sha256
from io import BytesIO
from itertools import chain
from pathlib import Path
from typing import Any, cast

import numpy as np
import xarray as xr

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.files import PathLike, new_file
from lfbayes.parameters.keywords import require_flag
from lfbayes.results.fit import Fit
from lfbayes.results.posterior import Posterior, by_draw, datatree
from lfbayes.results.result import to_json, warnings_as_json
from lfbayes.warning import ResultWarning

FORMAT = "lfbayes-fit"
VERSION = 3
NOT_SAMPLED = "the draws of a fit, not of Markov chains"

# The checksum follows the netCDF data, so that it can be checked before HDF5 reads them: damage
# can crash HDF5, or hang it. Its label stands both before it and in an attribute, so that damage
# in one place cannot make a file pass for an older one, which has no checksum.
CHECKSUM_LABEL = b"lfbayes ends this file with the SHA-256 of all earlier bytes"
CHECKSUM_DIGITS = 64
FIRST_VERSION_WITH_CHECKSUM = 3


def save(fit: Fit, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a fit or a posterior, with its data, as one netCDF file.

    ArviZ's ``from_netcdf`` opens it too. For a fit that was not sampled, its ``posterior`` group
    has the fit's ``draws`` as one chain, if there are any.

    Parameters
    ----------
    fit
        A `Fit` or a `Posterior`. For an assessment, pass its ``fit``.
    path
        The file to write, by custom ending in ``.nc``.
    overwrite
        Whether an existing file may be replaced.

    Examples
    --------
    >>> data = lfbayes.example("bream")
    >>> guess = lfbayes.Fit(title="", method="own", data=data, estimate={"Linf": 42, "K": 0.5})
    >>> lfbayes.save(guess, "guess.nc")
    """
    if not isinstance(fit, Fit):
        raise InputError(
            "only a fit or a posterior can be saved. For an assessment, pass its .fit."
        )
    require_flag(overwrite=overwrite)
    tree = _tree_of(fit)
    tree.attrs["checksum"] = CHECKSUM_LABEL.decode()
    # In memory, since HDF5 does not survive a full disk.
    content = bytes(tree.to_netcdf(engine="h5netcdf")) + CHECKSUM_LABEL
    with new_file(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content + _checksum(content))


def _tree_of(fit: Fit) -> xr.DataTree:
    arrays = {"draws": fit.draws, "columns": fit.columns}
    arrays |= {f"details_{name}": columns for name, columns in fit.details.items()}
    record = {f.name: getattr(fit, f.name) for f in fields(Fit) if f.name not in arrays}
    del record["model"]
    record["details"] = list(fit.details)
    record |= warnings_as_json(fit.warnings)
    record["vectors"] = list(fit.vectors)
    record["groups"] = list(fit.groups)
    if fit.data is not None:
        record["data"] = _data_record(fit.data)
    tree = _for_arviz(fit)
    # netCDF allows no slash in a name, but a gear's name and NumPyro's scopes may have one.
    names = dict.fromkeys(chain(arrays, *arrays.values()))
    aliases = {name: f"aliased_{i}" for i, name in enumerate(names) if "/" in name}
    record["aliases"] = aliases
    for group, values in arrays.items():
        tree[f"lfbayes_{aliases.get(group, group)}"] = xr.Dataset(
            {aliases.get(name, name): ("row", array) for name, array in values.items()}
        )
    vectors = {}
    for i, array in enumerate(fit.vectors.values()):
        vectors[f"vector_{i}"] = [f"vector_{i}_dim_{axis}" for axis in range(array.ndim)], array
    tree["lfbayes_vectors"] = xr.Dataset(vectors)
    for i, own in enumerate(fit.groups.values()):
        tree[f"lfbayes_group_{i}"] = _tree_of(own)
    tree.attrs = {"format": FORMAT, "format_version": VERSION, "record": to_json(record)}
    return tree


def load(path: PathLike) -> Fit:
    """Read back what `save` wrote, in this release or an earlier one.

    A file that was damaged or edited after it was saved is refused.

    Parameters
    ----------
    path
        A saved fit, or the ``fit.nc`` of an assessment's report.

    Returns
    -------
    Fit
        With its data, draws and warnings; a `Posterior` if that is what it was.

    Examples
    --------
    >>> data = lfbayes.example("bream")
    >>> guess = lfbayes.Fit(title="", method="own", data=data, estimate={"Linf": 42, "K": 0.5})
    >>> lfbayes.save(guess, "kept.nc")
    >>> lfbayes.load("kept.nc").estimate["K"]
    0.5
    """
    if not isinstance(path, str | os.PathLike) or not Path(path).is_file():
        raise InputError(f"there is no file {path}. Check the name and the folder.")
    try:
        tree = _checked_tree(Path(path).read_bytes())
        version = tree.attrs["format_version"]
        if version <= VERSION:
            return _fit_from(tree)
    except MemoryError:
        raise
    except Exception as error:  # another program's file, or a damaged old one, may fail in any way
        raise InputError(
            f"{path} is not a saved lfbayes fit, or it is damaged or was edited. Use another "
            "copy, or fit the data again."
        ) from error
    raise InputError(f"{path} has format version {version}. Upgrade lfbayes to open it.")


def _checksum(content: bytes) -> bytes:
    return sha256(content).hexdigest().encode()


def _checked_tree(content: bytes) -> xr.DataTree:
    labelled = CHECKSUM_LABEL in content
    if labelled and content[-CHECKSUM_DIGITS:] != _checksum(content[:-CHECKSUM_DIGITS]):
        raise ValueError("the checksum is wrong")
    tree = xr.load_datatree(BytesIO(content), engine="h5netcdf")
    if not labelled and tree.attrs["format_version"] >= FIRST_VERSION_WITH_CHECKSUM:
        raise ValueError("the checksum is missing")
    return tree


def _fit_from(tree: xr.DataTree) -> Fit:
    record = json.loads(tree.attrs["record"])
    if tree.attrs["format_version"] == 1:
        _migrate_version_1(record, tree)
    if record["data"] is not None:
        record["data"] = _data_from(record["data"])
    record["warnings"] = [ResultWarning(**details) for details in record.pop("warning_details")]
    record.setdefault("k_is_given", any(one.code == "growth_given" for one in record["warnings"]))
    record["diagnostics"] = _numbers(record["diagnostics"])
    record["estimate"] = _numbers(record["estimate"])
    aliases = record.pop("aliases", {})
    names = {alias: name for name, alias in aliases.items()}

    def taken(group: str) -> dict[Any, Any]:
        node = f"lfbayes_{aliases.get(group, group)}"
        arrays = {names.get(key, key): array.values for key, array in tree[node].data_vars.items()}
        del tree[node]
        return arrays

    record |= {group: taken(group) for group in ("draws", "columns")}
    vectors = taken("vectors")
    record["vectors"] = {name: vectors[f"vector_{i}"] for i, name in enumerate(record["vectors"])}
    record["details"] = {name: taken(f"details_{name}") for name in record["details"]}
    groups = {}
    for i, name in enumerate(record.pop("groups", ())):
        groups[name] = _fit_from(cast(xr.DataTree, tree[f"lfbayes_group_{i}"]))
        del tree[f"lfbayes_group_{i}"]
    record["groups"] = groups
    tree.attrs = {}
    if "posterior" in tree.children and tree["posterior"].attrs.get("kind") == NOT_SAMPLED:
        del tree["posterior"]
    return Posterior(**record, datatree=tree) if tree.children else Fit(**record)


def _for_arviz(fit: Fit) -> xr.DataTree:
    """A posterior's own groups; or any other fit's draws, as one chain."""
    if isinstance(fit, Posterior):
        return fit.datatree.copy()
    draws = by_draw({name: values[None] for name, values in fit.draws.items()}, {})
    return datatree({"posterior": draws} if draws else {}, {}, NOT_SAMPLED)


def _data_record(data: LengthFrequencies) -> dict[str, Any]:
    record = {f.name: getattr(data, f.name) for f in fields(data)}
    record["gears"] = {name: _data_record(part) for name, part in data.gears.items()}
    return record


def _data_from(record: dict[str, Any]) -> LengthFrequencies:
    gears = {name: _data_from(part) for name, part in record.pop("gears", {}).items()}
    return LengthFrequencies(**record, gears=gears)


def _migrate_version_1(record: dict[str, Any], tree: xr.DataTree) -> None:
    """Version 1 had no codes of warnings, no vectors and no name of its curve.

    A custom model's settings do not name its curve either, so `Fit` then guesses it.
    """
    record["warning_details"] = [{"text": text} for text in record["warnings"]]
    record["curve"] = record["settings"].get("curve")
    record["maximises_Rn"] = record["method"] == "elefan"
    record["vectors"] = []
    tree["lfbayes_vectors"] = xr.Dataset()


def _numbers(values: dict[str, Any]) -> dict[str, Any]:
    return {name: np.nan if value is None else value for name, value in values.items()}
