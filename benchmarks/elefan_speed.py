"""ELEFAN on the usual stock: a first fit, the two scores, and a bootstrap's time on the host.

    python benchmarks/elefan_speed.py [--resamples 200]

There is no compile cache. Time on the host is that during which no compiled program is running.
The exact score is set beside score.c, on as many cores, if there is a C compiler.
"""

import argparse
import ctypes
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import race
import speed

import lfbayes
from lfbayes.elefan.score import explained_sum
from lfbayes.runtime.parallel import free_threads, on_all_cores
from lfbayes.runtime.programs import Program


def seconds_each(job):
    """The warm seconds for each unit of one of `speed`'s cases."""
    seconds, units = race.timed(lambda: job(True))
    return seconds / units


def seconds_in_c(data):
    """For each of the curves that `speed.exact_score` scores."""
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "score.so")
        source = Path(__file__).with_name("score.c")
        options = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["cc", *options, source, "-o", library, "-lm"], check=True)
        esp = ctypes.CDLL(library).esp
    peaks, curves = lfbayes.restructure(data), race.curves(100_000, 35, 65)
    cells = [peaks.phase, peaks.scores, peaks.height, peaks.first.astype(np.int32)]
    table = [
        *peaks.scores.shape,
        *(np.ascontiguousarray(array).ctypes for array in cells),
        *map(ctypes.c_double, (peaks.edges[0], peaks.step)),
    ]

    def score(rows):
        totals = np.empty(len(rows))
        esp(len(rows), rows.ctypes, *table, totals.ctypes)
        return totals

    parts = np.array_split(np.column_stack(curves), free_threads())
    seconds, totals = race.timed(lambda: np.concatenate(on_all_cores(score, parts)))
    np.testing.assert_allclose(totals, explained_sum(peaks, curves), atol=1e-9)
    return seconds / len(totals)


def timed_bootstrap(data, resamples):
    """The seconds of a warm bootstrap, and the share of them that is spent on the host."""
    spans = []
    run_one = Program.run_one

    def timed_run(program, job):
        start = time.perf_counter()
        result = run_one(program, job)
        spans.append((start, time.perf_counter()))
        return result

    lfbayes.bootstrap(data, speed.elefan(data), resamples=resamples, progress=False)
    with mock.patch.object(Program, "run_one", timed_run):
        start = time.perf_counter()
        lfbayes.bootstrap(data, speed.elefan(data), resamples=resamples, progress=False)
        seconds = time.perf_counter() - start
    return seconds, 1 - speed.covered(spans, start) / seconds


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--resamples", type=int, default=200)
    resamples = parser.parse_args().resamples
    months, width, _ = speed.SIZES["usual"]
    data = lfbayes.simulate(months=months, bin_width=width, seed=0).data

    for name in ("First fit", "Warm fit"):
        start = time.perf_counter()
        lfbayes.fit(data, speed.elefan(data))
        print(f"{name}: {time.perf_counter() - start:.2f} s")
    exact = seconds_each(speed.exact_score([data]))
    smooth = seconds_each(speed.smoothed_gradient([data]))
    print(f"Exact score: {1e6 * exact:.2f} µs a curve")
    if shutil.which("cc"):
        print(f"The same in C: {1e6 * seconds_in_c(data):.2f} µs")
    print(f"Smoothed score and gradient: {1e6 * smooth:.0f} µs, {smooth / exact:.0f} times as long")
    seconds, on_host = timed_bootstrap(data, resamples)
    print(f"Bootstrap of {resamples}: {seconds:.1f} s, {on_host:.1%} of it on the host")


if __name__ == "__main__":
    main()
