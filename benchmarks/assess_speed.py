"""The whole `assess` command: a first run with an empty cache, and then other stocks.

    python benchmarks/assess_speed.py [FILE ...] [--beside FOLDER]

The first run is the demo's. Without files, the later ones are simulated stocks of other shapes.
The last two are of one undated sample, with its growth given.
FOLDER holds another version of lfbayes, such as a release, which is timed in turns with this one.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import lfbayes

ROOT = Path(__file__).resolve().parent.parent
DEMO = [ROOT / "lfbayes/readers/bundled/bream.csv", "--m", "0.6:0.9", "--maturity", "22"]
SHAPES = ((8, 2.0), (12, 0.7), (36, 1.25))  # months and class width


def seconds_of(version, cache, *arguments):
    """The time of one command, from the start of its process to its end."""
    environment = os.environ | {"PYTHONPATH": str(version), "XDG_CACHE_HOME": str(cache)}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    command = [sys.executable, "-m", "lfbayes", *map(str, arguments)]
    start = time.perf_counter()
    subprocess.run(command, env=environment, cwd=version, check=True, capture_output=True)
    return time.perf_counter() - start


def simulated_files(scratch):
    for months, width in SHAPES:
        file = scratch / f"{months}_months.csv"
        options = ["--months", months, "--bin-width", width, "--out", file]
        seconds_of(ROOT, scratch / "unused", "simulate", *options)
        yield file


def one_sample(scratch):
    data = lfbayes.example("bream")
    rows = zip(data.midpoints, data.counts[:12].sum(axis=0) // 4, strict=True)
    file = scratch / "sample.csv"
    file.write_text("length_cm,count\n" + "".join(f"{length},{count}\n" for length, count in rows))
    return file


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--beside", type=Path)
    options = parser.parse_args()
    versions = {"This version": ROOT}
    if options.beside:
        versions["The other"] = options.beside.resolve()
    for version in versions.values():  # as pip does when it installs one
        compileall.compile_dir(version / "lfbayes", quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        files = [file.resolve() for file in options.files] or list(simulated_files(scratch))
        runs = {"First": DEMO} | {file.stem: [file] for file in files} | {"The first again": DEMO}
        one = [one_sample(scratch), "--linf", "40:44", "--k", "0.45:0.55", *DEMO[1:]]
        runs |= {"One sample": one, "One sample again": one}
        print(f"| | {' | '.join(versions)} |\n|---|{'--:|' * len(versions)}")
        for label, arguments in runs.items():
            command = ["assess", *arguments, "--out"]
            times = [
                seconds_of(version, scratch / name, *command, scratch / f"{name} {label}")
                for name, version in versions.items()
            ]
            print(f"| {label} | {' | '.join(f'{one:.1f} s' for one in times)} |", flush=True)


if __name__ == "__main__":
    main()
