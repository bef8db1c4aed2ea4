"""Keeping compiled programs on disk. This module loads without JAX."""

import os
import sys
import tempfile
import warnings
from pathlib import Path

FOLDER, THRESHOLD = "JAX_COMPILATION_CACHE_DIR", "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"


def cache_compiled_code(folder: str | os.PathLike[str] | None = None) -> Path | None:
    """Keep compiled programs between runs, as the command line does. It saves most of the wait.

    This turns on JAX's own cache, for this process and those that it starts.

    Parameters
    ----------
    folder
        By default ``$JAX_COMPILATION_CACHE_DIR``, or else ``lfbayes`` in the user's cache folder.
        It is safe to delete. Keep it private: whoever can write there can make you run code.

    Returns
    -------
    The folder; or None if it cannot be written to, and then programs are compiled each time.
    """
    try:
        place = Path(folder or os.environ.get(FOLDER) or _home() / "lfbayes").absolute()
        place.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=place, buffering=0) as probe:
            probe.write(b"0")
    except (OSError, RuntimeError):
        os.environ.pop(FOLDER, None)
        _tell_jax(None)
        return None
    os.environ[FOLDER] = str(place)
    os.environ.setdefault(THRESHOLD, "0")
    # A damaged entry or a full disk costs only a compilation.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    _tell_jax(str(place))
    return place


def _home() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def _tell_jax(folder: str | None) -> None:
    """JAX reads the environment when it loads, so this is needed only if it already has."""
    jax = sys.modules.get("jax")
    if jax is not None and jax.config.jax_compilation_cache_dir != folder:
        from jax.experimental.compilation_cache import compilation_cache

        jax.config.update(FOLDER.lower(), folder)
        jax.config.update(THRESHOLD.lower(), float(os.environ.get(THRESHOLD, 0)))
        compilation_cache.reset_cache()
