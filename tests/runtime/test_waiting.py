"""What keeps the wait short: few compilations, a cache, and lazy imports."""

import os
import subprocess
import sys
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest
from helpers import BREAM, BREAM_FILE

import lfbayes
from lfbayes.cohort.catches import catches, minibatches
from lfbayes.runtime import programs
from lfbayes.runtime.cache import MAX_BYTES
from lfbayes.runtime.programs import shapes


@pytest.fixture(scope="module")
def hundred():
    """Data sets of 100 shapes: from 6 to 24 months, and from about 15 to 80 classes."""
    found = {}
    rng = np.random.default_rng(0)
    while len(found) < 100:
        months = int(rng.integers(6, 25))
        width = rng.uniform(0.5, 2.5)
        data, _ = lfbayes.simulate(months=months, fish=100, bin_width=round(width, 1), seed=months)
        found[data.counts.shape] = data
    return list(found.values())


@contextmanager
def compilations():
    names = []
    compile_code = programs._Code._compile

    def spy(code):
        names.append(code._program.name)
        return compile_code(code)

    programs._code.cache_clear()
    with mock.patch.object(programs._Code, "_compile", spy):
        yield names


def test_a_hundred_shapes_compile_each_score_twice(hundred):
    with compilations() as names:
        for peaks in map(lfbayes.restructure, hundred):
            lfbayes.score(
                peaks, BREAM._replace(K=np.linspace(0.3, 1, 100))
            )  # one would stay in NumPy
            lfbayes.smooth_score(peaks, BREAM)
    assert sorted(names) == 2 * ["_esp_of_group"] + 2 * ["_smooth_esp_of_row"]


def test_a_hundred_shapes_are_one_to_the_likelihood(hundred):
    assert len({shapes(minibatches(catches(data))) for data in hundred}) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "search", "times"),
    [
        ("elefan", "_search", 2),
        ("likelihood", "descend", 2),  # the plain and the irregular structure
    ],
)
def test_fitting_a_hundred_files_compiles_a_handful_of_times(
    hundred, method, search, times, run, tmp_path
):
    files = [tmp_path / f"{i}.csv" for i in range(100)]
    for data, file in zip(hundred, files, strict=True):
        data.to_csv(file)
    with compilations() as names:
        status, out, _ = run("fit", *files, "--method", method, "--json", "--workers", 1)
    assert status == 0 and len(out.splitlines()) == 100
    assert names.count(search) == times and len(names) <= 5 * times + 4


@pytest.mark.slow
def test_other_numbers_in_a_prior_a_bound_or_m_compile_nothing(bream):
    def assess(scale):
        priors, bounds = {"Linf": (35 * scale, 50)}, {"K": (0.1 * scale, 2)}
        model = lfbayes.CohortModel(priors=priors, bounds=bounds)
        return lfbayes.assess(bream, model, m=(0.6 * scale, 0.9), maturity=22, fast=True)

    with compilations() as names:
        first = assess(1.0)
        names.clear()
        second = assess(1.1)
    assert names == [] and second.estimate["M"] != first.estimate["M"]


def python(code, **variables):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    environment = clean | {name: str(value) for name, value in variables.items()}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done


SCORE = "lfbayes.score(lfbayes.restructure(lfbayes.example('bream')), lfbayes.Growth(40, 0.5))"


def test_the_library_keeps_compiled_code_only_when_asked(tmp_path):
    python(
        f"import os, lfbayes; {SCORE}; assert not os.listdir({str(tmp_path)!r});"
        f"lfbayes.cache_compiled_code(); {SCORE.replace('score', 'smooth_score')}",
        XDG_CACHE_HOME=tmp_path,
    )
    assert list((tmp_path / "lfbayes").iterdir())


COMPILE = "import jax; jax.jit(lambda x: x + 1)(1.0)"


def test_a_damaged_entry_is_written_anew(tmp_path):
    code = f"import lfbayes; lfbayes.cache_compiled_code(); {COMPILE}"
    python(code, XDG_CACHE_HOME=tmp_path)
    (entry,) = (tmp_path / "lfbayes").glob("jit*lambda*-cache")
    entry.write_bytes(entry.read_bytes()[:100])
    assert python(code, XDG_CACHE_HOME=tmp_path).stderr == b""
    assert entry.stat().st_size > 100


@pytest.mark.parametrize(
    ("device", "given", "platforms"), [("cpu", "cuda", "cpu"), ("gpu", "cuda", "cuda,cpu")]
)
def test_the_command_starts_only_the_devices_that_it_needs(tmp_path, device, given, platforms):
    python(
        "import os; from lfbayes.cli.main import main;"
        f"main(['fit', '--device', '{device}', '-h']);"
        f"assert os.environ['JAX_PLATFORMS'] == '{platforms}';"
        "assert os.environ['XLA_PYTHON_CLIENT_PREALLOCATE'] == 'false'",
        XDG_CACHE_HOME=tmp_path,
        JAX_PLATFORMS=given,
    )


def fill_without_a_limit(folder, size):
    """Eight entries as JAX writes them when it has no limit: with no record of their last use."""
    folder.mkdir()
    for i in range(8):
        with (folder / f"old{i}-cache").open("wb") as entry:
            entry.truncate(size // 8)


def cached_bytes(folder):
    return sum(entry.stat().st_size for entry in folder.glob("*-cache"))


@pytest.mark.parametrize(
    "code",
    [
        f"import lfbayes; lfbayes.cache_compiled_code(); {COMPILE}",
        f"import jax, lfbayes; lfbayes.cache_compiled_code(); {COMPILE}",
        "import lfbayes, subprocess, sys; lfbayes.cache_compiled_code();"
        f"subprocess.run([sys.executable, '-c', {COMPILE!r}], check=True)",
    ],
    ids=["before JAX loads", "after JAX loads", "in a child process"],
)
def test_an_overfull_cache_is_cut_to_the_limit_and_takes_new_programs(tmp_path, code):
    folder = tmp_path / "lfbayes"
    fill_without_a_limit(folder, 2 * MAX_BYTES)
    done = python(code, XDG_CACHE_HOME=tmp_path)
    assert MAX_BYTES / 2 < cached_bytes(folder) <= MAX_BYTES
    assert list(folder.glob("jit*-cache")) and b"cache" not in done.stderr


@pytest.mark.parametrize("limit", [None, 10**6])
def test_a_folder_shared_with_other_software_has_only_the_users_limit(tmp_path, limit):
    folder = tmp_path / "shared"
    fill_without_a_limit(folder, 2 * MAX_BYTES)
    variables = {"JAX_COMPILATION_CACHE_DIR": folder}
    if limit is not None:
        variables["JAX_COMPILATION_CACHE_MAX_SIZE"] = limit
    python(f"import lfbayes; lfbayes.cache_compiled_code(); {COMPILE}", **variables)
    assert len(list(folder.glob("old*"))) == (8 if limit is None else 0)
    assert list(folder.glob("jit*-cache"))


def test_the_users_limit_replaces_the_default(tmp_path):
    folder = tmp_path / "lfbayes"
    fill_without_a_limit(folder, 2 * MAX_BYTES)
    python(
        f"import jax, lfbayes; lfbayes.cache_compiled_code(); {COMPILE}",
        XDG_CACHE_HOME=tmp_path,
        JAX_COMPILATION_CACHE_MAX_SIZE=3 * MAX_BYTES,
    )
    assert cached_bytes(folder) > 2 * MAX_BYTES


@pytest.mark.parametrize("writable", [True, False])
def test_the_command_keeps_compiled_code_if_it_can(tmp_path, writable):
    (tmp_path / "a file").touch()
    folder = tmp_path / ("a folder" if writable else "a file") / "cache"
    arguments = ["classic", "k-scan", str(BREAM_FILE), "--linf", "42"]
    done = python(
        f"from lfbayes.cli.main import main; exit(main({arguments}))",
        JAX_COMPILATION_CACHE_DIR=folder,
    )
    assert b"Rn" in done.stdout and b"cache" not in done.stderr
    assert writable == (folder.is_dir() and any(folder.iterdir()))


def test_help_loads_no_numerical_library(tmp_path):
    python(
        "import sys; from lfbayes.cli.main import main; main(['--help']); main(['fit', '--help']);"
        "assert not {'numpy', 'jax', 'pandas'} & sys.modules.keys()",
        XDG_CACHE_HOME=tmp_path,
    )
