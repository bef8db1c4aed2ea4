"""Saved fits. docs/formats.md describes them; every version must stay readable."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.files import PathLike, new_file
from lfbayes.results.fit import Fit
from lfbayes.results.posterior import Posterior
from lfbayes.results.result import to_json, warnings_as_json
from lfbayes.warning import ResultWarning

FORMAT = "lfbayes-fit"
VERSION = 2


def save(fit: Fit, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a fit or a posterior, with its data, as one netCDF file. ArviZ opens it too."""
    if not isinstance(fit, Fit):
        raise InputError(
            "only a fit or a posterior can be saved. For an assessment, pass its .fit."
        )
    arrays = {"draws": fit.draws, "columns": fit.columns}
    arrays |= {f"details_{name}": columns for name, columns in fit.details.items()}
    record = {f.name: getattr(fit, f.name) for f in fields(Fit) if f.name not in arrays}
    record["details"] = list(fit.details)
    record |= warnings_as_json(fit.warnings)
    record["vectors"] = list(fit.vectors)
    if fit.data is not None:
        record["data"] = {f.name: getattr(fit.data, f.name) for f in fields(fit.data)}
    tree = fit.datatree.copy() if isinstance(fit, Posterior) else xr.DataTree()
    for group, values in arrays.items():
        tree[f"lfbayes_{group}"] = xr.Dataset(
            {name: ("row", array) for name, array in values.items()}
        )
    vectors = {}  # by number, since netCDF allows no slash in a name, and NumPyro's scopes have one
    for i, array in enumerate(fit.vectors.values()):
        vectors[f"vector_{i}"] = [f"vector_{i}_dim_{axis}" for axis in range(array.ndim)], array
    tree["lfbayes_vectors"] = xr.Dataset(vectors)
    tree.attrs = {"format": FORMAT, "format_version": VERSION, "record": to_json(record)}
    content = tree.to_netcdf(engine="h5netcdf")  # in memory: HDF5 does not survive a full disk
    with new_file(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content)


def load(path: PathLike) -> Fit:
    """Read back what `save` wrote: a `Posterior` if that is what it was."""
    if not Path(path).is_file():
        raise InputError(f"there is no file {path}. Check the name and the folder.")
    try:
        tree = xr.load_datatree(path, engine="h5netcdf")
        version = tree.attrs["format_version"]
        record = json.loads(tree.attrs["record"])
    except (OSError, KeyError, ValueError):
        raise InputError(f"{path} is not a saved lfbayes fit, or it is damaged.") from None
    if version > VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade lfbayes to open it.")
    if version == 1:
        _migrate_version_1(record, tree)
    if record["data"] is not None:
        record["data"] = LengthFrequencies(**record["data"])
    record["warnings"] = [ResultWarning(**details) for details in record.pop("warning_details")]
    record["diagnostics"] = _numbers(record["diagnostics"])
    record["estimate"] = _numbers(record["estimate"])

    def taken(group: str) -> dict[Any, Any]:
        arrays = {name: array.values for name, array in tree[f"lfbayes_{group}"].data_vars.items()}
        del tree[f"lfbayes_{group}"]
        return arrays

    record |= {group: taken(group) for group in ("draws", "columns")}
    vectors = taken("vectors")
    record["vectors"] = {name: vectors[f"vector_{i}"] for i, name in enumerate(record["vectors"])}
    record["details"] = {name: taken(f"details_{name}") for name in record["details"]}
    tree.attrs = {}
    return Posterior(**record, datatree=tree) if tree.children else Fit(**record)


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
