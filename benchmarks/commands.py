"""Every command, from the start of its process to its end: first run, second run and memory.

    python benchmarks/commands.py [NAME ...] [--large] [--beside FOLDER]

Each command starts with an empty cache of compiled code, and is then run again. NAME is the start
of a command, such as "classic" or "vpa tune"; by default all are timed. The small inputs are the
manual's: 12 samples of 300 fish. With --large, the lengths are a list of 240,000 fish in 120
samples, and the tables of marks, weights and trips have about 100,000 rows. FOLDER holds another
version of lfbayes, such as a release, whose second run is timed too. It needs a Unix.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
GROWTH = "--linf 42 --k 0.5"
COMMANDS = {
    "describe": "catches.csv",
    "simulate": "--out {new}.csv",
    "assess": "catches.csv --m 0.6:0.9 --maturity 22 --out {new}",
    "fit": "catches.csv",
    "sample": "catches.csv",
    "choose": "catches.csv",
    "compare": "catches.csv",
    "bootstrap": "catches.csv --method elefan --resamples 50",
    "study": "spec.toml --out {new} --workers 1",
    "backcalc": "scales.csv",
    "classic powell-wetherall": "catches.csv",
    "classic k-scan": "catches.csv --linf 42",
    "classic surface": "catches.csv",
    "classic elefan": "catches.csv",
    "classic second-cohort": "catches.csv",
    "classic catch-curve": f"catches.csv {GROWTH}",
    "classic correct-selection": "catches.csv --m 0.75",
    "classic elefan-iv": f"gillnet.csv {GROWTH} --sampling normal:24:6",
    "classic length-weight": "weights.csv",
    "classic empirical": "--largest-length 40",
    "vpa length": f"catches.csv {GROWTH} --m 0.75 --terminal-f 0.75 --plus-group 30",
    "vpa monthly": f"catches.csv {GROWTH} --m 0.75 --terminal-f 0.75",
    "vpa age": "catch_at_age.csv --m 0.2 --terminal-f 0.5",
    "vpa tune": "catch_at_age.csv --m 0.15:0.3 --index survey.csv,timing=0.25:0.5",
    "vpa cpue": "trips.csv --term vessel",
}
SPEC = "format_version = 1\nreplicates = 10\nmethods = ['slca']\n[scenarios.usual]\nK = 0.5\n"


def write_inputs(folder, large):
    """The manual's files, and those that it lacks."""
    sys.path[:0] = [str(ROOT), str(ROOT / "tests")]
    import numpy as np
    import pandas as pd
    from example_files import single_fish, write_all

    import lfbayes

    write_all(folder)
    (folder / "spec.toml").write_text(SPEC)
    rng = np.random.default_rng(0)
    rows = 100_000 if large else 300
    length = rng.uniform(10, 40, rows)
    weighed = {"length": length, "weight": 0.01 * length**3 * rng.lognormal(0, 0.1, rows)}
    pd.DataFrame(weighed).round(1).to_csv(folder / "weights.csv", index=False)
    trips = pd.DataFrame({"year": rng.integers(2010, 2025, rows), "effort": 1})
    trips = trips.assign(vessel=rng.choice(list("abcdefgh"), rows), catch=rng.lognormal(3, 1, rows))
    trips.round(2).to_csv(folder / "trips.csv", index=False)
    if large:
        data = lfbayes.simulate(lfbayes.Stock(Linf=42, K=0.5), months=120, fish=2000).data
        single_fish(data, rng).to_csv(folder / "catches.csv", index=False)
        marks = pd.read_csv(folder / "scales.csv")
        copies = [marks.assign(id=marks["id"] + 1000 * i) for i in range(rows // len(marks))]
        pd.concat(copies).to_csv(folder / "scales.csv", index=False)


def cost(name, version, folder, cache):
    """One run's CPU seconds, its seconds by the clock, and its peak memory in MB."""
    environment = os.environ | {"PYTHONPATH": str(version), "XDG_CACHE_HOME": str(cache)}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    words = f"{name} {COMMANDS[name]}".format(new=f"out{time.time_ns()}").split()
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as said:
        process = subprocess.Popen(
            [sys.executable, "-m", "lfbayes", *words],
            env=environment,
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=said,
        )
        _, status, used = os.wait4(process.pid, 0)
        if status:
            said.seek(0)
            raise RuntimeError(f"{name} failed: {said.read()}")
    a_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return used.ru_utime + used.ru_stime, time.perf_counter() - start, used.ru_maxrss / a_megabyte


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=[""])
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--beside", type=Path)
    options = parser.parse_args()
    heads = ["Command", "First run, CPU s", "Again, CPU s", "Again, s", "Again, MB"]
    heads += ["The other version again, CPU s"] * bool(options.beside)
    print(f"| {' | '.join(heads)} |\n|---|{'--:|' * (len(heads) - 1)}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # In a process of its own, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as writer:
            writer.submit(write_inputs, folder, options.large).result()
        for name in (name for name in COMMANDS if name.startswith(tuple(options.names))):
            first, again = (cost(name, ROOT, folder, folder / name) for _ in range(2))
            cells = [f"{first[0]:.1f}", f"{again[0]:.1f}", f"{again[1]:.1f}", f"{again[2]:.0f}"]
            if options.beside:
                other = options.beside.resolve(), folder, folder / f"other {name}"
                _, again = (cost(name, *other) for _ in range(2))
                cells.append(f"{again[0]:.1f}")
            print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
