"""JAX runs what it finds in the cache, so no other user may be able to write there."""

import os
import stat
import warnings

import pytest

from lfbayes.runtime import cache
from lfbayes.runtime.cache import FOLDER, cache_compiled_code

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows has no owners and modes")


@pytest.fixture(autouse=True)
def default(tmp_path, monkeypatch):
    """The default folder of a user who shares a group. This process's JAX is left alone."""
    monkeypatch.setattr(os, "environ", {"XDG_CACHE_HOME": str(tmp_path / "home")})
    monkeypatch.setattr(cache, "_update_jax", lambda folder: None)
    monkeypatch.setattr(cache, "_private_group", lambda: None)
    with warnings.catch_warnings():
        yield tmp_path / "home" / "lfbayes"


def made(folder, parent=0o755, own=0o755, program=0o644):
    (folder / "fishlife").mkdir(parents=True)
    (folder / "old-cache").touch()
    for path, mode in ((folder.parent, parent), (folder, own), (folder / "old-cache", program)):
        path.chmod(mode)
    return folder


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_a_new_folder_is_private_whatever_the_umask(default):
    usual = os.umask(0)
    try:
        assert cache_compiled_code() == default
    finally:
        os.umask(usual)
    assert mode(default) == mode(default.parent) == 0o700


@pytest.mark.parametrize(
    ("modes", "kept"), [({}, True), ({"own": 0o775}, False), ({"program": 0o666}, False)]
)
def test_our_old_folder_is_made_private_and_loses_doubtful_programs(default, modes, kept):
    made(default, **modes)
    assert cache_compiled_code() == default and mode(default) == 0o700
    assert (default / "old-cache").exists() == kept and (default / "fishlife").exists()


@pytest.mark.parametrize(
    ("modes", "used"),
    [
        ({}, True),
        ({"parent": 0o1777}, True),
        ({"own": 0o700, "program": 0o666}, True),
        ({"own": 0o757}, False),
        ({"own": 0o770}, False),
        ({"own": 0o1777}, False),
        ({"parent": 0o777, "own": 0o700}, False),
        ({"program": 0o664}, False),
    ],
)
def test_a_named_folder_is_left_as_it_is_and_used_only_if_safe(tmp_path, caplog, modes, used):
    folder = made(tmp_path / "above" / "named", **modes)
    (tmp_path / "link").symlink_to(folder)
    os.environ[FOLDER] = str(tmp_path / "link")
    assert cache_compiled_code() == (folder if used else None)
    assert os.environ.get(FOLDER) == (str(folder) if used else None)
    assert len(caplog.records) == (0 if used else 1)
    assert mode(folder) == modes.get("own", 0o755) and (folder / "old-cache").exists()


@pytest.mark.parametrize("named", [True, False])
def test_a_umask_of_002_with_a_private_group_keeps_its_programs(default, monkeypatch, named):
    made(default, parent=0o775, own=0o775, program=0o664)
    monkeypatch.setattr(cache, "_private_group", lambda: default.stat().st_gid)
    assert cache_compiled_code(default if named else None) == default
    assert (default / "old-cache").exists()


def test_another_users_folder_is_not_used(default, monkeypatch):
    made(default)
    if os.geteuid() == 0:
        os.chown(default, 4321, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: 4321)
    assert cache_compiled_code() is None and mode(default) == 0o755
