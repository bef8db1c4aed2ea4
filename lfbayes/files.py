"""Writing that never leaves half a file and never destroys an earlier result."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lfbayes.errors import InputError

type PathLike = str | os.PathLike[str]

NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)  # a full disk, or a limit on size or quota
LOCK = ".partial-lock"
LOCK_WAIT = 30  # seconds; a lock is held only while a few files are listed or moved


def refuse_existing(path: PathLike) -> None:
    """Fail before any work is done if ``path`` could not be written as a new file."""
    if os.path.exists(path):
        raise InputError(f"{path} exists already. Choose another name, or remove it first.")
    if not os.path.isdir(Path(path).parent):
        raise InputError(f"{path} cannot be written: its folder does not exist. Create it first.")
    refuse_read_only(Path(path).parent)


def refuse_read_only(folder: Path) -> None:
    """Fail before any work is done if this user may not write in an existing ``folder``."""
    if not os.access(folder, os.W_OK):
        raise InputError(f"the folder {folder.absolute()} cannot be written to. Choose another.")


@contextmanager
def new_file(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` only once the block has succeeded."""
    target = Path(path)
    if not overwrite:
        refuse_existing(target)
    scratch = target.with_name(f".{uuid.uuid4().hex}.partial{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise unwritable(target, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs from changing ``folder``, which is made if need be."""
    from filelock import SoftFileLock, Timeout  # the soft lock alone removes its file afterwards

    try:
        with SoftFileLock(folder / LOCK, timeout=LOCK_WAIT):
            yield
    except Timeout:
        raise InputError(
            f"another run is writing in {folder}. Wait for it; or, if none is running, delete "
            f"{folder / LOCK}."
        ) from None
    except OSError as error:
        raise unwritable(folder, error) from error


def write_csv(path: Path, text: str) -> None:
    """Write a table's text as UTF-8."""
    path.write_text(text, encoding=csv_encoding(text), errors="backslashreplace", newline="")


def csv_encoding(text: str) -> str:
    """UTF-8, with a byte-order mark if ``text`` has accents, which Excel would otherwise garble."""
    return "utf-8" if text.isascii() else "utf-8-sig"


def unwritable(path: PathLike, error: OSError) -> InputError:
    """The message for a failed write."""
    return InputError(
        f"{path} could not be written: {error.strerror or error}. "
        "Check that the folder exists, can be written to, and has free space."
    )
