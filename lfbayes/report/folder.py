"""An output folder that is filled whole or not at all, and never loses an earlier result."""

import itertools
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lfbayes.data.frequencies import listing
from lfbayes.errors import InputError
from lfbayes.files import PathLike, unwritable

MANIFEST = ".lfbayes-files"  # lists what we wrote, to tell it from the user's files
EARLIER = "earlier"  # the subfolder that earlier results move to
PARTIAL = ".partial-"  # how the names of scratch folders begin
CLUTTER = (".DS_Store", "Thumbs.db", "desktop.ini")  # left by file managers, and ignored


def check_folder(path: PathLike) -> list[Path]:
    """Refuse a folder that holds other files. Returns the entries of our own earlier result."""
    folder = Path(path)
    existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"the output folder cannot be made: {existing} is a file. Choose another.")
    if existing != folder:
        return []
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
    scratch = None
    check_folder(folder)
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=PARTIAL, dir=folder))
        yield scratch
        names = sorted(entry.name for entry in scratch.iterdir())
        (scratch / MANIFEST).write_text("\n".join(names) + "\n", encoding="utf-8")
        _move_into_place(folder, scratch, [MANIFEST, *names])
    except OSError as error:
        raise unwritable(folder, error) from error
    finally:
        if scratch is not None:
            shutil.rmtree(scratch, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if nothing was written


def _move_into_place(folder: Path, scratch: Path, names: list[str]) -> None:
    """Archive any earlier result and move the new one in. A failure undoes every move."""
    moves = [(scratch / name, folder / name) for name in names]
    if old := check_folder(folder):
        places = (folder / EARLIER / str(number) for number in itertools.count(1))
        archive = next(place for place in places if not place.exists())
        archive.mkdir(parents=True)
        moves = [(entry, archive / entry.name) for entry in old] + moves
    started = 0
    try:
        for source, target in moves:
            started += 1
            source.rename(target)
    except BaseException:
        for source, target in reversed(moves[:started]):
            if not source.exists():
                target.rename(source)
        raise
