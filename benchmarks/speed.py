"""Compile time, warm time and peak memory of the hot paths, and the race against TropFishR.

    python benchmarks/speed.py                  # everything: about half an hour on two cores
    python benchmarks/speed.py --size usual --case fit
    python benchmarks/speed.py --device gpu --precision float32

Each measurement has a process of its own, with no compile cache. It needs Linux or macOS.
"""

import argparse
import os
import platform
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")

import jax
import numpy as np
import race

import lfbayes
from lfbayes.cohort.search import find_optima
from lfbayes.inference.descent import potentials
from lfbayes.runtime import programs
from lfbayes.runtime.batches import map_tasks, rowwise
from lfbayes.runtime.executors import cores

SIZES = {  # months, class width, stocks
    "usual": (12, 1.25, 1),
    "samples": (120, 1.25, 1),
    "classes": (12, 0.125, 1),
    "stocks": (12, 1.25, 10),
}


def elefan(data):
    return lfbayes.Elefan(window=int(8 / data.width) | 1, bounds={"K": (0.1, 1)})


# Each case returns a function. Given False, it does little but compile. It returns the units done.
def exact_score(stocks):
    peaks, curves = [lfbayes.restructure(data) for data in stocks], race.curves(100_000, 35, 65)
    return lambda full: sum(lfbayes.score(table, curves).size for table in peaks)


def smoothed_gradient(stocks):
    points = np.random.default_rng(0).random((1024, 5))
    problems = [elefan(d).problem(d, {}) for d in stocks]

    def slope(problem, point):
        return jax.jacfwd(lambda x: (problem.smooth(x, 0.3),) * 2, has_aux=True)(point)

    def job(full):
        rows = points if full else points[:4]
        return len(rows) * len(map_tasks(lambda problem: rowwise(slope, problem, rows), problems))

    return job


def search(stocks):
    return lambda full: len(lfbayes.fit_many(stocks, elefan(stocks[0]), progress=False))


def bootstrap(stocks):
    def job(full):
        options = {"resamples": 200 // len(stocks) if full else 2, "progress": False}
        map_tasks(lambda data: lfbayes.bootstrap(data, elefan(data), **options), stocks)
        return 1

    return job


def likelihood_gradient(stocks):
    def at_mode(data):
        target, (mode, *_) = find_optima(data, lfbayes.CohortModel(), np.random.default_rng(0))
        return target, np.tile(mode.point, (4096, 1))

    pairs = map_tasks(at_mode, stocks)
    programs._code.cache_clear()
    jax.clear_caches()
    return lambda full: 4096 * len(map_tasks(lambda pair: potentials(*pair), pairs))


def fit(stocks):
    return lambda full: len(lfbayes.fit_many(stocks, progress=False))


def effective_draws(stocks):
    def job(full):
        found = lfbayes.sample_many(stocks if full else stocks[:1], progress=False)
        return sum(posterior.diagnostics["ess_min"] for posterior in found)

    return job


CASES = {
    "score": (exact_score, "Exact score", lambda each: f"{1e6 * each:.2f} µs a curve"),
    "smooth": (smoothed_gradient, "Smoothed score and gradient", lambda t: f"{1e6 * t:.0f} µs"),
    "search": (search, "Search", lambda each: f"{each:.2f} s"),
    "bootstrap": (bootstrap, "Bootstrap of 200", lambda each: f"{each:.0f} s"),
    "gradient": (likelihood_gradient, "Likelihood's gradient", lambda t: f"{1e6 * t:.0f} µs"),
    "fit": (fit, "`fit`", lambda each: f"{each:.2f} s"),
    "sample": (effective_draws, "`sample`", lambda each: f"{1 / each:.0f} effective draws/s"),
}


def measure(case, size, device, precision):
    """Seconds of compiling, warm seconds for each unit, and the peak in GB."""
    months, width, count = SIZES[size]
    stocks = [lfbayes.simulate(months=months, bin_width=width, seed=i).data for i in range(count)]
    spans = []
    with lfbayes.using(device, precision=precision):
        job = CASES[case][0](stocks)
        jax.monitoring.register_event_time_span_listener(lambda _, *span, **__: spans.append(span))
        job(False)
        warm, begun = [], time.time()
        while len(warm) < 5 and time.time() < begun + 5:
            start = time.time()
            units = job(True)
            warm.append((time.time() - start - covered(spans, start)) / units)
    return covered(spans, 0), np.median(warm), peak_bytes(device) / 1e9


def peak_bytes(device):
    if device == "gpu":
        return jax.devices("gpu")[0].memory_stats()["peak_bytes_in_use"]
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def covered(spans, since):
    """The time within any of the spans, which nest and overlap."""
    total = 0
    for start, end in sorted(spans):
        total, since = total + max(end - max(start, since), 0), max(since, end)
    return total


def processor():
    lines = Path("/proc/cpuinfo").read_text().splitlines() if sys.platform == "linux" else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return next(names, platform.processor())


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--device", choices=("cpu", "gpu"), default="cpu")
    parser.add_argument("--precision", choices=("float64", "float32"), default="float64")
    parser.add_argument("--size", choices=SIZES, action="append")
    parser.add_argument("--case", choices=[*CASES, "race"], action="append")
    options = parser.parse_args()
    if options.device == "gpu" and jax.default_backend() != "gpu":
        sys.exit("JAX finds no GPU. This needs an NVIDIA driver and the [cuda] extra.")
    hardware = f"{cores()} cores of {processor()}"
    if options.device == "gpu":
        hardware += f", {jax.device_count()} x {jax.devices()[0].device_kind}"
    print(f"{hardware}; {options.precision}; JAX {jax.__version__}\n")
    cases, sizes = options.case or [*CASES, "race"], options.size or SIZES
    if "race" in cases and options.device == "cpu":
        race.main()
    print("| | Size | Compile | Warm | Peak memory |\n|---|---|--:|--:|--:|")
    for case in (case for case in cases if case in CASES):
        _, name, say = CASES[case]
        for size in sizes:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                job = pool.submit(measure, case, size, options.device, options.precision)
                compiling, warm, peak = job.result()
            label = size if size == "usual" else f"10× {size}"  # noqa: RUF001
            print(
                f"| {name} | {label} | {compiling:.1f} s | {say(warm)} | {peak:.1f} GB |",
                flush=True,
            )
            name = ""


if __name__ == "__main__":
    main()
