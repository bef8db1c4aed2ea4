"""The network is a stand-in throughout."""

import hashlib
import io
from urllib.error import URLError

import pytest

from lfbayes import InputError
from lfbayes.life_history import fishlife
from lfbayes.life_history.fishlife import taxon_prior


@pytest.fixture(autouse=True)
def replies(made_up, monkeypatch):
    """What each request will get, in turn. One too many fails the test."""
    waiting = []

    def urlopen(url, timeout):
        reply = waiting.pop(0)
        if isinstance(reply, Exception):
            raise reply
        return io.BytesIO(reply)

    monkeypatch.setattr(fishlife, "urlopen", urlopen)
    monkeypatch.setattr(fishlife, "SHA256", hashlib.sha256(made_up.read_bytes()).hexdigest())
    return waiting


def test_nothing_is_fetched_unasked(made_up):
    with pytest.raises(InputError, match=r"download=True.*file=FILE"):
        taxon_prior("Fictus")
    with pytest.raises(InputError, match="Choose one"):
        taxon_prior("Fictus", made_up, download=True)


def test_one_download_serves_from_then_on(replies, made_up, cached):
    replies.append(made_up.read_bytes())
    for asked in (True, True, False):
        assert taxon_prior("Fictus", download=asked).rank == "genus"
    assert list(cached.parent.iterdir()) == [cached]


@pytest.mark.parametrize(
    ("reply", "message"), [(b"<html>", "wrong checksum"), (URLError("offline"), "offline")]
)
def test_a_failed_download_leaves_nothing(replies, cached, reply, message):
    replies.append(reply)
    with pytest.raises(InputError, match=f"{message}.*file=FILE"):
        taxon_prior("Fictus", download=True)
    assert not list(cached.parent.iterdir())


def test_a_damaged_download_is_replaced(replies, made_up, cached):
    cached.parent.mkdir(parents=True)
    cached.write_bytes(b"damaged")
    with pytest.raises(InputError, match="download=True"):
        taxon_prior("Fictus")
    replies.append(made_up.read_bytes())
    assert taxon_prior("Fictus", download=True).rank == "genus"


def test_a_cache_folder_that_cannot_be_made_is_named(cached):
    cached.parent.parent.write_text("a file is in the way")
    with pytest.raises(InputError, match="could not be written"):
        taxon_prior("Fictus", download=True)


def test_the_checksum_is_that_of_the_real_file(shared, monkeypatch):
    monkeypatch.undo()
    content = (shared / "data" / "FishLife2017.rda").read_bytes()
    assert hashlib.sha256(content).hexdigest() == fishlife.SHA256
