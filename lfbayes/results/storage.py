"""Saved fits. docs/formats.md describes them; every version must stay readable."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import fields
from hashlib import sha256
from io import BytesIO
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import h5py
import numpy as np
from numpy.typing import NDArray

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.files import PathLike, new_file
from lfbayes.parameters.keywords import require_flag
from lfbayes.results.fit import Fit
from lfbayes.results.posterior import Posterior, Variables, barred, by_draw
from lfbayes.results.result import to_json, warnings_as_json
from lfbayes.warning import ResultWarning

if TYPE_CHECKING:
    import xarray as xr

FORMAT = "lfbayes-fit"
VERSION = 3
NOT_SAMPLED = "the draws of a fit, not of Markov chains"
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."  # netCDF-4's own mark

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
    memory = BytesIO(_sampled_groups(fit))  # since HDF5 does not survive a full disk
    with h5py.File(memory, "r+" if memory.getvalue() else "w", track_order=True) as file:
        _write_fit(file, fit)
        file.attrs["checksum"] = CHECKSUM_LABEL.decode()
    content = memory.getvalue() + CHECKSUM_LABEL
    with new_file(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content + _checksum(content))


def _sampled_groups(fit: Fit) -> bytes:
    """A netCDF file with ArviZ's groups of every posterior in a fit; empty if there is none."""
    trees = dict(_trees(fit, ""))
    if not trees:
        return b""
    import xarray as xr

    return bytes(xr.DataTree.from_dict(trees).to_netcdf(engine="h5netcdf"))


def _trees(fit: Fit, path: str) -> Iterator[tuple[str, "xr.DataTree"]]:
    if isinstance(fit, Posterior):
        yield from ((f"{path}/{name}", node) for name, node in fit.datatree.children.items())
    for i, own in enumerate(fit.groups.values()):
        yield from _trees(own, f"{path}/lfbayes_group_{i}")


def _write_fit(parent: h5py.Group, fit: Fit) -> None:
    arrays = {"draws": fit.draws, "columns": fit.columns}
    arrays |= {f"details_{name}": columns for name, columns in fit.details.items()}
    # netCDF allows no slash in a name, but a gear's name and NumPyro's scopes may have one.
    names = dict.fromkeys(chain(arrays, *arrays.values()))
    aliases = {name: f"aliased_{i}" for i, name in enumerate(names) if "/" in name}
    for group, values in arrays.items():
        variables = {aliases.get(name, name): (("row",), array) for name, array in values.items()}
        _write_group(parent, f"lfbayes_{aliases.get(group, group)}", variables)
    vectors = {
        f"vector_{i}": (tuple(f"vector_{i}_dim_{axis}" for axis in range(array.ndim)), array)
        for i, array in enumerate(fit.vectors.values())
    }
    _write_group(parent, "lfbayes_vectors", vectors)
    if fit.draws and not isinstance(fit, Posterior):
        _write_one_chain(parent, fit.draws)
    for i, own in enumerate(fit.groups.values()):
        _write_fit(parent.require_group(f"lfbayes_group_{i}"), own)

    record = {f.name: getattr(fit, f.name) for f in fields(Fit) if f.name not in {*arrays, "model"}}
    record |= {name: list(record[name]) for name in ("details", "vectors", "groups")}
    record |= warnings_as_json(fit.warnings) | {"aliases": aliases}
    if fit.data is not None:
        record["data"] = _data_record(fit.data)
    parent.attrs.update(format=FORMAT, format_version=VERSION, record=to_json(record))


def _write_one_chain(parent: h5py.Group, draws: Mapping[str, NDArray[Any]]) -> None:
    """ArviZ's ``posterior`` group, for a fit that was not sampled."""
    variables = by_draw({barred(name): values[None] for name, values in draws.items()}, {})
    count = len(next(iter(draws.values())))
    coordinates = {"chain": (("chain",), np.arange(1)), "draw": (("draw",), np.arange(count))}
    group = _write_group(parent, "posterior", {**coordinates, **variables})
    group.attrs.update(inference_library="lfbayes", kind=NOT_SAMPLED)


def _write_group(parent: h5py.Group, name: str, variables: Variables) -> h5py.Group:
    """A netCDF-4 group. Through xarray or h5netcdf, it takes several times as long to write."""
    group = parent.create_group(name, track_order=True)
    for key, (_, values) in variables.items():
        _write_array(group, key, np.asarray(values))
    scales = {}
    for key, (dimensions, values) in variables.items():
        for axis, (dimension, size) in enumerate(zip(dimensions, np.shape(values), strict=True)):
            if dimension not in scales:
                scales[dimension] = _scale(group, dimension, size)
            if dimension != key:
                h5py.h5ds.attach_scale(group[key].id, scales[dimension].id, axis)
    return group


def _scale(group: h5py.Group, dimension: str, size: int) -> h5py.Dataset:
    """What stands for a dimension in HDF5: the variable of that name, or else an empty one."""
    if dimension in group:
        group[dimension].make_scale(dimension)
    else:
        group.create_dataset(dimension, (size,), "f4").make_scale(f"{BARE_DIMENSION}{size:10}")
    return group[dimension]


def _write_array(group: h5py.Group, name: str, values: NDArray[Any]) -> None:
    """netCDF has no booleans or dates, so those follow xarray's conventions."""
    if values.dtype.kind == "b":
        group.create_dataset(name, data=values.astype(np.int8)).attrs["dtype"] = "bool"
    elif values.dtype.kind == "M":
        times = values.astype("datetime64[ns]").astype(np.int64)
        group.create_dataset(name, data=times).attrs["units"] = "nanoseconds since 1970-01-01"
    elif values.dtype.kind in "UOT":
        group.create_dataset(name, data=values.astype(object), dtype=h5py.string_dtype())
    else:
        group.create_dataset(name, data=values)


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


def _checked_tree(content: bytes) -> "xr.DataTree":
    import xarray as xr  # slow to import, and a report only saves

    labelled = CHECKSUM_LABEL in content
    if labelled and content[-CHECKSUM_DIGITS:] != _checksum(content[:-CHECKSUM_DIGITS]):
        raise ValueError("the checksum is wrong")
    tree = xr.load_datatree(BytesIO(content), engine="h5netcdf")
    if not labelled and tree.attrs["format_version"] >= FIRST_VERSION_WITH_CHECKSUM:
        raise ValueError("the checksum is missing")
    return tree


def _fit_from(tree: "xr.DataTree") -> Fit:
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
        arrays = {names.get(key, key): array.values for key, array in tree[node].variables.items()}
        del tree[node]
        return arrays

    record |= {group: taken(group) for group in ("draws", "columns")}
    vectors = taken("vectors")
    record["vectors"] = {name: vectors[f"vector_{i}"] for i, name in enumerate(record["vectors"])}
    record["details"] = {name: taken(f"details_{name}") for name in record["details"]}
    groups = {}
    for i, name in enumerate(record.pop("groups", ())):
        groups[name] = _fit_from(cast("xr.DataTree", tree[f"lfbayes_group_{i}"]))
        del tree[f"lfbayes_group_{i}"]
    record["groups"] = groups
    tree.attrs = {}
    if "posterior" in tree.children and tree["posterior"].attrs.get("kind") == NOT_SAMPLED:
        del tree["posterior"]
    return Posterior(**record, datatree=tree) if tree.children else Fit(**record)


def _data_record(data: LengthFrequencies) -> dict[str, Any]:
    record = {f.name: getattr(data, f.name) for f in fields(data)}
    record["gears"] = {name: _data_record(part) for name, part in data.gears.items()}
    return record


def _data_from(record: dict[str, Any]) -> LengthFrequencies:
    gears = {name: _data_from(part) for name, part in record.pop("gears", {}).items()}
    return LengthFrequencies(**record, gears=gears)


def _migrate_version_1(record: dict[str, Any], tree: "xr.DataTree") -> None:
    """Version 1 had no codes of warnings, no vectors and no name of its curve.

    A custom model's settings do not name its curve either, so `Fit` then guesses it.
    """
    record["warning_details"] = [{"text": text} for text in record["warnings"]]
    record["curve"] = record["settings"].get("curve")
    record["maximises_Rn"] = record["method"] == "elefan"
    record["vectors"] = []
    tree["lfbayes_vectors"] = type(tree)()


def _numbers(values: dict[str, Any]) -> dict[str, Any]:
    return {name: np.nan if value is None else value for name, value in values.items()}
