"""Keeping compiled programs on disk. This module loads without JAX."""

import logging
import os
import re
import stat
import sys
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_dir

# JAX's settings, as environment variables so that worker processes inherit them.
FOLDER = "JAX_COMPILATION_CACHE_DIR"
MAX_SIZE = "JAX_COMPILATION_CACHE_MAX_SIZE"
MIN_COMPILE_TIME = "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"
UNREADABLE = re.compile(r"Error reading persistent compilation cache entry for '([\w.]+)'")
UNLIMITED = -1  # JAX's own maximum size
POSIX = os.name == "posix"  # on Windows, owners and modes do not say who can write
PRIVATE = 0o700

# Room for about 4,000 programs, of which an assessment needs under 200. JAX reads the size and age
# of every entry before it adds one, so a larger cache would slow down each compilation.
MAX_BYTES = 64 * 2**20


def cache_compiled_code(folder: str | os.PathLike[str] | None = None) -> Path | None:
    """Keep compiled programs between runs, as the command line does. It saves most of the wait.

    This turns on JAX's own cache, for this process and those that it starts. Beyond 64 MB, or
    ``$JAX_COMPILATION_CACHE_MAX_SIZE`` bytes, the programs that were used longest ago are deleted.
    The 64 MB do not apply to ``$JAX_COMPILATION_CACHE_DIR``, which other software may share.

    Parameters
    ----------
    folder
        By default ``$JAX_COMPILATION_CACHE_DIR``, or else ``lfbayes`` in the user's cache folder.
        JAX runs the programs that it finds there, so the default is made private, and a folder
        that other users can change is not used. Windows is not checked.

    Returns
    -------
    Path or None
        The folder; or None if it cannot be used, and then programs are compiled each time.
    """
    path = _usable_folder(folder or os.environ.get(FOLDER))
    if path is None:
        os.environ.pop(FOLDER, None)
        _update_jax(None)
        return None
    if folder or not os.environ.get(FOLDER):
        os.environ.setdefault(MAX_SIZE, str(MAX_BYTES))
    os.environ[FOLDER] = str(path)
    os.environ.setdefault(MIN_COMPILE_TIME, "0")
    warnings.filterwarnings("ignore", "Error writing persistent compilation cache")  # a full disk
    warnings.filterwarnings("always", UNREADABLE.pattern)
    if not isinstance(warnings.showwarning, _Repair):
        warnings.showwarning = _Repair(warnings.showwarning)
    _update_jax(str(path))
    return path


def _usable_folder(named: str | os.PathLike[str] | None) -> Path | None:
    """The folder, with no link left in its path, if this user and no other can write to it."""
    try:
        folder = Path(named or _default_folder()).resolve()
        for place in (*reversed(folder.parents), folder):
            if not place.exists():
                place.mkdir(PRIVATE if POSIX else 0o777, exist_ok=True)
        _try_writing(folder)
        if not POSIX:
            return folder
        if not named and folder.stat().st_uid == os.geteuid():
            _make_private(folder)
        exposed = _exposed_parent(folder) or _exposed_content(folder)
    except (OSError, RuntimeError):  # the second if the user has no home folder
        return None
    if exposed is None:
        return folder
    logging.getLogger("lfbayes").warning(
        f"lfbayes: compiled programs are not kept in {folder}, because other users can change "
        f"{exposed} and so could make you run their code. Let only yourself write to it (chmod "
        f"go-w), or set {FOLDER} to a private folder."
    )
    return None


def _make_private(folder: Path) -> None:
    """Earlier releases made the folder as open as the umask allowed."""
    exposed = _exposed_content(folder)
    with suppress(OSError):  # some file systems have fixed permissions
        folder.chmod(PRIVATE)
    if exposed:
        _delete(folder, "*-cache")
        _delete(folder, "*-atime")


def _exposed_parent(folder: Path) -> Path | None:
    """A parent that lets another user replace the folder. A sticky one, such as /tmp, does not."""
    return next((one for one in folder.parents if _others_can_write(one, stat.S_ISVTX)), None)


def _exposed_content(folder: Path) -> Path | None:
    """The folder or one of its programs, if another user can write to it."""
    others_can_enter = folder.stat().st_mode & (stat.S_IXGRP | stat.S_IXOTH)
    programs = folder.glob("*-cache") if others_can_enter else ()
    return next(filter(_others_can_write, (folder, *programs)), None)


def _others_can_write(path: Path, unless_mode: int = 0) -> bool:
    """Whether any user but this one and root can."""
    try:
        status = path.lstat()
    except FileNotFoundError:  # another run has just deleted this program
        return False
    if status.st_uid not in (0, os.geteuid()):
        return True
    by_group = status.st_mode & stat.S_IWGRP and status.st_gid != _private_group()
    return bool(by_group or status.st_mode & stat.S_IWOTH) and not status.st_mode & unless_mode


@cache
def _private_group() -> int | None:
    """The group that many systems make for each user alone, and pair with a umask of 002."""
    import grp
    import pwd

    with suppress(KeyError):  # a container's user may have no name
        user = pwd.getpwuid(os.geteuid())
        group = grp.getgrgid(user.pw_gid)
        if {group.gr_name, *group.gr_mem} == {user.pw_name}:
            return group.gr_gid
    return None


def _delete(folder: Path, pattern: str) -> None:
    for entry in folder.glob(pattern):
        with suppress(OSError):
            entry.unlink()


class _Repair:
    """Shows warnings, but answers JAX's about a damaged entry by deleting that program's entries.

    JAX never overwrites an entry, so the program would otherwise be compiled in every run.
    """

    def __init__(self, show: Callable[..., None]) -> None:
        self.show = show

    def __call__(self, message: Warning | str, *where: Any, **options: Any) -> None:
        damaged = UNREADABLE.match(str(message))
        if damaged is None or FOLDER not in os.environ:
            self.show(message, *where, **options)
            return
        _delete(Path(os.environ[FOLDER]), f"{damaged[1]}-*")


def _try_writing(folder: Path) -> None:
    """Not by tempfile, which on Windows retries a refusal two billion times."""
    probe = folder / uuid.uuid4().hex
    try:
        probe.write_bytes(b"0")
    finally:
        probe.unlink(missing_ok=True)


def _default_folder() -> Path:
    if cache_home := os.environ.get("XDG_CACHE_HOME"):  # which platformdirs ignores on Windows
        return Path(cache_home, "lfbayes")
    return Path(user_cache_dir("lfbayes", appauthor=False))


def _update_jax(folder: str | None) -> None:
    """JAX reads the environment when it loads, so this is needed only if it already has."""
    jax = sys.modules.get("jax")
    if jax is None or jax.config.jax_compilation_cache_dir == folder:
        return
    from jax.experimental.compilation_cache import compilation_cache

    jax.config.update(FOLDER.lower(), folder)
    jax.config.update(MIN_COMPILE_TIME.lower(), float(os.environ.get(MIN_COMPILE_TIME, 0)))
    if jax.config.jax_compilation_cache_max_size == UNLIMITED:
        jax.config.update(MAX_SIZE.lower(), int(os.environ.get(MAX_SIZE, UNLIMITED)))
    compilation_cache.reset_cache()
