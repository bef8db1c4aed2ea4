"""An output folder that is filled whole or not at all, and never loses an earlier result."""

import itertools
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lfbayes.errors import InputError, listing
from lfbayes.files import PathLike, locked, refuse_read_only, unwritable

MANIFEST = ".lfbayes-files"  # lists what we wrote, to tell it from the user's files
EARLIER = "earlier"  # the subfolder that earlier results move to
PARTIAL = ".partial-"  # how the names of scratch folders and of the lock begin
CLUTTER = (".DS_Store", "Thumbs.db", "desktop.ini")  # left by file managers, and ignored
MAX_NAME_LENGTH = 60  # characters of a user's text in a file's name; file systems limit them
DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9\u00b9\u00b2\u00b3]")  # on Windows


def safe_name(text: str, taken: set[str]) -> str:
    """A name for a file or folder that every system allows, and that is not yet ``taken``.

    It is added to ``taken``, in which case does not count. It never begins with an underscore.
    """
    name = re.sub(r"[^\w-]+", "_", text).strip("_")[:MAX_NAME_LENGTH] or "group"
    while name.casefold() in taken or DEVICES.fullmatch(name.casefold()):
        name += "_"
    taken.add(name.casefold())
    return name


def check_folder(path: PathLike) -> None:
    """Refuse a folder that cannot be written to, or that holds other files."""
    folder = Path(path)
    existing = next(filter(os.path.exists, (folder, *folder.absolute().parents)), None)
    if existing is None:
        raise InputError(f"the output folder {folder} is on no drive that exists. Choose another.")
    if not existing.is_dir():
        raise InputError(f"the output folder cannot be made: {existing} is a file. Choose another.")
    refuse_read_only(existing)
    if existing == folder:
        with locked(folder):  # another run's result may be half moved in
            _earlier_result(folder)


def _earlier_result(folder: Path) -> list[Path]:
    """The entries of our own earlier result. Any other files are refused."""
    ours = []
    if (folder / MANIFEST).is_file():
        ours = [MANIFEST, EARLIER, *(folder / MANIFEST).read_text(encoding="utf-8").splitlines()]
    entries = [
        entry
        for entry in folder.iterdir()
        if not entry.name.startswith(PARTIAL) and entry.name not in CLUTTER
    ]
    if others := sorted(entry.name for entry in entries if entry.name not in ours):
        raise InputError(
            f"the output folder {folder} holds other files ({listing(others, 3)}). "
            "Choose a new or empty folder."
        )
    return [entry for entry in entries if entry.name != EARLIER]


@contextmanager
def new_folder(path: PathLike) -> Iterator[Path]:
    """Yield a scratch folder whose contents move into ``path`` once the block has succeeded.

    An earlier result in ``path`` moves to ``path/earlier/1``, ``2`` and so on.
    """
    folder = Path(path)
    check_folder(folder)
    # Not tempfile's: on Windows its folders pass on a private ACL, and a refusal makes it hang.
    scratch = folder / f"{PARTIAL}{uuid.uuid4().hex[:12]}"
    try:
        with _made(scratch):
            try:
                yield scratch
                names = sorted(entry.name for entry in scratch.iterdir())
                (scratch / MANIFEST).write_text("\n".join(names) + "\n", encoding="utf-8")
                with locked(folder):
                    _move_into_place(folder, scratch, [MANIFEST, *names])
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise unwritable(folder, error) from error


@contextmanager
def _made(folder: Path) -> Iterator[None]:
    """Make a folder with its parents, and afterwards remove those of them that stayed empty."""
    new = [place for place in (folder, *folder.parents) if not os.path.exists(place)]
    try:
        folder.mkdir(parents=True)
        yield
    finally:
        for place in new:
            with suppress(OSError):
                place.rmdir()


def _move_into_place(folder: Path, scratch: Path, names: list[str]) -> None:
    """Archive any earlier result and move the new one in. A failure undoes every move."""
    places = (folder / EARLIER / str(number) for number in itertools.count(1))
    archive = next(place for place in places if not place.exists())
    moves = [(entry, archive / entry.name) for entry in _earlier_result(folder)]
    moves += [(scratch / name, folder / name) for name in names]
    started = 0
    with _made(archive):
        try:
            for source, target in moves:
                started += 1
                source.rename(target)
        except BaseException:
            for source, target in reversed(moves[:started]):
                if not source.exists():
                    target.rename(source)
            raise
