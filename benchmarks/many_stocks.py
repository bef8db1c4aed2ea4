"""Posteriors a minute for many simulated stocks of the usual size, as a table for docs/speed.md.

    python benchmarks/many_stocks.py
    python benchmarks/many_stocks.py --device gpu

With a GPU it also runs the GPU tests, while it compiles. It needs no network, and starts no row
that would take it past eight minutes. --vectorised follows the GPU's path on a CPU, which is slow
but shows the host's work and the padding.
"""

import argparse
import os
import subprocess
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # the tests share the GPU

import jax

import lfbayes
from lfbayes.runtime import programs
from lfbayes.runtime.hardware import HARDWARE

ROOT = Path(__file__).resolve().parent.parent
SECONDS = 8 * 60
TEST_SECONDS = 5 * 60
STOCKS = {"cpu": [100], "gpu": [128, 512]}


def watch_batches():
    """Count the seconds that batches spend compiling and running, and their jobs and places."""
    totals = Counter()
    stacked, run_batch = programs.stacked, programs.Program._run_batch

    def timed(program):
        def call(*batch):
            function = stacked(program)
            known, start = function._cache_size(), time.perf_counter()
            results = jax.block_until_ready(function(*batch))
            kind = "compiling" if function._cache_size() > known else "device"
            totals[kind] += time.perf_counter() - start
            return results

        return call

    def counted(program, jobs, size):
        if program.name == "descend":
            totals.update(jobs=len(jobs), places=size)
        return run_batch(program, jobs, size)

    programs.stacked, programs.Program._run_batch = timed, counted
    return totals


def row(stocks, totals):
    """The seconds that the stocks took without compiling, and the cells that say so."""
    totals.clear()
    start = time.perf_counter()
    posteriors = lfbayes.sample_many(stocks, progress=False)
    seconds = time.perf_counter() - start - totals["compiling"]
    least = min(posterior.diagnostics["ess_min"] for posterior in posteriors)
    cells = [len(stocks), f"{60 * len(stocks) / seconds:.0f}", f"{least:.0f}", "", ""]
    if totals["places"]:
        host = (seconds - totals["device"]) / len(stocks)
        cells[-2:] = f"{1000 * host:.0f} ms", f"{1 - totals['jobs'] / totals['places']:.0%}"
    return seconds, f"| {' | '.join(map(str, cells))} |"


def outcome_of(tests, deadline):
    try:
        return "failed" if tests.wait(max(deadline - time.monotonic(), 0)) else "passed"
    except subprocess.TimeoutExpired:
        tests.kill()
        return "did not end in time"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--stocks", type=int, nargs="+")
    parser.add_argument("--device", choices=("cpu", "gpu"), default="cpu")
    parser.add_argument("--precision", choices=("float64", "float32"), default="float64")
    parser.add_argument("--vectorised", action="store_true")
    options = parser.parse_args()
    began = time.monotonic()
    counts = options.stocks or STOCKS[options.device]
    stocks = [lfbayes.simulate(bin_width=1.5, seed=seed).data for seed in range(max(counts))]
    totals = watch_batches()
    outcome = None
    with lfbayes.using(options.device, precision=options.precision):
        if options.vectorised:
            HARDWARE.set(replace(HARDWARE.get(), vectorised=True))
        if options.device == "gpu":
            command = [
                sys.executable,
                "-m",
                "pytest",
                "-q",
                "-m",
                "gpu",
                "tests/runtime/test_gpu.py",
            ]
            tests = subprocess.Popen(command, cwd=ROOT)
            seconds, _ = row(first := stocks[: counts[0]], totals)
            outcome = outcome_of(tests, began + TEST_SECONDS)
            print(f"The GPU tests {outcome}.\n")
        else:
            row(first := stocks[:2], totals)
            seconds = 0
        print(f"{HARDWARE.get().devices[0].device_kind}, {options.precision}\n")
        print("| Stocks | Posteriors a minute | Least effective size | Host, a stock | Padding |")
        print("|--:|--:|--:|--:|--:|")
        for count in counts:
            if time.monotonic() - began + seconds * count / len(first) < SECONDS:
                print(row(stocks[:count], totals)[1], flush=True)
    return outcome not in (None, "passed")


if __name__ == "__main__":
    sys.exit(main())
