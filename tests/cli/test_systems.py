"""What differs between systems, and what a system may do to a command, tried on this one."""

import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import BREAM_FILE

import lfbayes
from lfbayes.cli import data as data_commands
from lfbayes.cli.main import Stopped, app, expanded, main, stopping_cleanly
from lfbayes.data.frequencies import LengthFrequencies

posix = pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals or limits")
PORTS = "port,date,length,n\nŁeba,2021-01-15,10,3\nŁeba,2021-01-15,12,5\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def command(*arguments, first="pass", **options):
    """The command in a process of its own, after the code ``first``."""
    code = f"import os, signal; from lfbayes.cli.main import main\n{first}\nexit(main())"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], **options)


@pytest.mark.parametrize(
    ("arguments", "seen"),
    [(["describe", "ports.csv", "--by", "port"], rb"(\u0141eba)"), (["fit", "--help"], b"Usage")],
)
def test_output_in_a_code_page_escapes_the_letters_that_it_lacks(monkeypatch, arguments, seen):
    Path("ports.csv").write_text(PORTS, encoding="utf-8")
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, encoding="cp1252"))
    assert main(arguments) == 0
    assert seen in written.getvalue()


def test_a_pattern_stands_for_its_files_in_order(run, folder):
    (folder / "data [1]").mkdir()
    names = [str(Path("data [1]", name)) for name in ("a.csv", "b.csv")]
    for name in reversed(names):
        shutil.copy(BREAM_FILE, name)
    status, out, _ = run("describe", "--json", "data [1]/*.csv")
    assert status == 0
    assert [json.loads(line)["file"] for line in out.splitlines()] == names
    assert "no such file" in run("describe", "*.txt")[2]
    assert "no use for" in run("backcalc", "data [1]/?.csv")[2]


@pytest.mark.parametrize("name", ["fit", "assess", "compare", "backcalc", "vpa length"])
def test_every_command_expands_its_files_but_no_value_of_an_option(name):
    Path("a.csv").touch()
    words = [*name.split(), "--sheet", "*", "--delimiter=*", "--json"]
    assert expanded(app, [*words, "*.csv"]) == [*words, "a.csv"]


def test_a_gear_with_accents_is_written_for_excel_and_reads_back():
    data = LengthFrequencies.of_gears({"żak": lfbayes.example(), "net": lfbayes.example()})
    data.to_csv("gears.csv")
    assert Path("gears.csv").read_bytes().startswith(b"\xef\xbb\xbflength")
    assert set(lfbayes.read("gears.csv").gears) == {"żak", "net"}


def test_the_cuda_extra_is_advised_only_where_it_exists(monkeypatch):
    import jax

    from lfbayes.runtime import hardware

    def no_device(backend):
        raise RuntimeError(backend)

    monkeypatch.setattr(jax, "local_devices", no_device)
    for platform in ("linux", "win32", "darwin"):
        with monkeypatch.context() as patch, pytest.raises(lfbayes.InputError) as error:
            patch.setattr(sys, "platform", platform)
            _ = hardware.Hardware(device="gpu").devices
        assert ("[cuda]" in str(error.value)) == (platform == "linux")


def test_a_method_is_found_in_the_current_folder(run, monkeypatch):
    monkeypatch.setattr(sys, "path", [place for place in sys.path if place not in ("", ".")])
    Path("my_guess.py").write_text("def f(data):\n    return {'Linf': 41.0, 'K': 0.25}\n")
    status, out, _ = run("compare", BREAM_FILE, "--method", "my_guess:f", "--json")
    assert status == 0
    assert "0.25" in out


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="only Linux has a full device")
@pytest.mark.parametrize("arguments", [["describe", BREAM_FILE], ["--version"]])
def test_output_to_a_full_disk_gets_one_plain_message(arguments):
    with open("/dev/full", "w") as full:
        done = command(*arguments, stdout=full)
    assert done.returncode == 2
    (message,) = done.stderr.splitlines()
    assert "No space left" in message


@posix
def test_a_file_that_does_not_fit_leaves_nothing(folder):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    done = command("simulate", "--out", "new.csv", first=limit)
    assert done.returncode == 2
    (message,) = done.stderr.splitlines()
    assert "free space" in message
    assert not list(folder.iterdir())


def test_a_name_that_the_system_refuses_gets_a_plain_message(run, folder):
    status, _, err = run("describe", BREAM_FILE, "--out", "x" * 300)
    assert status == 2
    assert "could not be written" in err
    assert not list(folder.iterdir())


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_in_the_middle_of_writing_leaves_nothing(folder, name):
    stop = (
        f"signal.signal(signal.{name}, signal.SIG_DFL); import pathlib\n"
        f"pathlib.Path.replace = lambda *_: signal.raise_signal(signal.{name})"
    )
    done = command("simulate", "--out", "new.csv", first=stop)
    assert done.returncode == 128 + getattr(signal, name)
    assert done.stderr == "lfbayes: interrupted. Earlier results are untouched.\n"
    assert not list(folder.iterdir())


@pytest.fixture
def handlers():
    """The test's process gets its own handlers back."""
    before = {number: signal.getsignal(number) for number in signal.valid_signals()}
    yield
    for number, handler in before.items():
        if signal.getsignal(number) != handler:
            signal.signal(number, handler)


def test_a_second_signal_does_not_cut_the_tidying_short(handlers):
    tidied = []
    with pytest.raises(Stopped), stopping_cleanly():
        try:
            signal.raise_signal(signal.SIGTERM)
        finally:
            signal.raise_signal(signal.SIGTERM)
            tidied.append(True)
    assert tidied


def test_a_signal_that_python_drops_is_raised_again(handlers):
    class Garbage:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(Stopped), stopping_cleanly():
        Garbage()
        for _ in range(6000):
            time.sleep(0.01)


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("RESOURCE_EXHAUSTED: 9 GB")])
def test_want_of_memory_is_said_plainly_and_stops_no_other_file(run, monkeypatch, error):
    errors = [error, error]

    def fail_twice(data):
        if errors:
            raise errors.pop()
        return describe(data)

    describe = data_commands.Description
    monkeypatch.setattr(data_commands, "Description", fail_twice)
    monkeypatch.setattr(data_commands, "refuse_existing", fail_twice)
    status, _, err = run("simulate", "--out", "new.csv")
    assert status == 2
    assert "not enough memory" in err
    status, out, _ = run("describe", BREAM_FILE, BREAM_FILE, "--json")
    bad, good = map(json.loads, out.splitlines())
    assert status == 2
    assert "not enough memory" in bad["error"]
    assert good["counts"]
