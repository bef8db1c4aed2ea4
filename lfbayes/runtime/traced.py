"""Keeping traced programs on disk, beside the compiled code that JAX keeps for them.

JAX must trace a function before it can look up its compiled code, and tracing takes seconds. A
program is kept under a hash of everything that decides it: this package's whole source, the
libraries' versions, the function, and its arguments' structure. One that involves any other code,
such as a user's own block, is never kept, so a stale program cannot run.
"""

import io
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from inspect import unwrap
from pathlib import Path
from pkgutil import resolve_name
from types import FunctionType
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.tree_util import PyTreeDef

import lfbayes
from lfbayes.arrays import PyTree

type Traced = tuple[jax.export.Exported, PyTreeDef]  # a function of leaves, and its result's tree

LIBRARIES = ("jax", "jaxlib", "numpy", "numpyro", "optax", "scipy")
KNOWN_PACKAGES = {"lfbayes", "builtins", "functools", *LIBRARIES}
SETTINGS = ("jax_default_prng_impl", "jax_threefry_partitionable")  # that change what is traced
CHECKSUM_BYTES = 32


def path_for(description: object) -> Path | None:
    """Where the program that is so described is kept; None if it cannot be."""
    folder = jax.config.values["jax_compilation_cache_dir"]
    if not folder or not jax.config.values["jax_enable_compilation_cache"] or _source_changed():
        return None
    described = io.BytesIO()
    try:
        _ByName(described).dump((description, [jax.config.values.get(one) for one in SETTINGS]))
    except Exception:  # a user's object may refuse pickling in any way
        return None
    # JAX counts files whose names end in -cache towards its limit, and deletes the oldest.
    return Path(folder, f"traced-{sha256(_versions() + described.getvalue()).hexdigest()}-cache")


def load_or_trace(path: Path, trace: Callable[[], Traced]) -> Traced:
    """The program in that file; or if that is missing or damaged, a new one, which is put there."""
    with suppress(OSError):
        content = path.read_bytes()
        checksum, body = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
        if sha256(body).digest() == checksum:
            program, tree = pickle.loads(body)
            return jax.export.deserialize(program), tree
    exported, tree = trace()
    program = exported.serialize()
    scratch = path.with_name(uuid.uuid4().hex)
    with suppress(OSError):
        try:
            body = pickle.dumps((program, tree))
            scratch.write_bytes(sha256(body).digest() + body)
            if not _source_changed():
                scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    return jax.export.deserialize(program), tree  # as a later run has it, so that JAX's key is too


class _ByName(pickle.Pickler):
    """Equal descriptions give equal bytes. Code that `_versions` does not cover is refused."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.fast = True

    def persistent_id(self, part: object) -> str | None:
        if isinstance(part, _Kind):
            return _name_of(part.distribution)
        if isinstance(part, type) and hasattr(part, "gather_pytree_data_fields"):
            raise pickle.PicklingError("its leaves have no fixed order")
        return _name_of(part) if isinstance(part, type | FunctionType) else None


def _name_of(code: type | FunctionType) -> str:
    name = f"{code.__module__}:{code.__qualname__}"
    if code.__module__.partition(".")[0] not in KNOWN_PACKAGES:
        raise pickle.PicklingError(name)
    if code is not type(None) and unwrap(resolve_name(name)) is not unwrap(code):
        raise pickle.PicklingError(name)
    return name


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Kind:
    distribution: Any  # the class
    constants: tuple[tuple[str, Any], ...]


class _Fields(NamedTuple):
    kind: _Kind
    values: dict[str, PyTree]


def in_fixed_order(tree: PyTree) -> PyTree:
    """The tree with NumPyro's distributions taken apart, and their leaves sorted by name.

    NumPyro orders them by Python's hashes, which differ in each run.
    """

    def apart(node: Any) -> PyTree:
        if not _is_distribution(node):
            return node
        values, constants = node.tree_flatten()
        named = zip(node.gather_pytree_aux_fields(), constants, strict=True)
        by_name = dict(zip(node.gather_pytree_data_fields(), values, strict=True))
        return _Fields(_Kind(type(node), tuple(sorted(named))), in_fixed_order(by_name))

    return jax.tree.map(apart, tree, is_leaf=_is_distribution)


def with_distributions(tree: PyTree) -> PyTree:
    """The reverse of `in_fixed_order`."""

    def together(node: PyTree) -> PyTree:
        if not isinstance(node, _Fields):
            return node
        kind, constants = node.kind.distribution, dict(node.kind.constants)
        values = with_distributions(node.values)
        return kind.tree_unflatten(
            [constants[name] for name in kind.gather_pytree_aux_fields()],
            [values[name] for name in kind.gather_pytree_data_fields()],
        )

    return jax.tree.map(together, tree, is_leaf=lambda node: isinstance(node, _Fields))


def _is_distribution(node: object) -> bool:
    """Whether it is one of NumPyro's, and is flattened in the usual way."""
    flatten = getattr(node, "tree_flatten", None)
    return getattr(flatten, "__qualname__", None) == "Distribution.tree_flatten"


@cache
def _source_files() -> list[Path]:
    return sorted(Path(lfbayes.__file__).parent.rglob("*.py"))


@cache
def _versions() -> bytes:
    digest = sha256(repr([sys.version, *map(version, LIBRARIES)]).encode())
    for file in _source_files():
        digest.update(sha256(file.read_bytes()).digest())
    return digest.digest()


def _source_changed() -> bool:
    """Whether the files may no longer be the code that is running, as after an upgrade."""
    try:
        statuses = [file.stat() for file in _source_files()]
    except OSError:
        return True
    changes = (max(status.st_mtime, status.st_ctime) for status in statuses)
    return max(changes, default=np.inf) > lfbayes._IMPORTED_AT
