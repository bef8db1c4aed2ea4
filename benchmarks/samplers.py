"""The default sampler against long runs of NUTS, on simulated stocks and any files.

    python benchmarks/samplers.py [FILE ...] [--stocks 12] [--first-seed 100]

Every other simulated stock is rough. The posterior is the plain one, with no model error. Gaps are
the largest among Linf, K and Z, in sds of NUTS's draws.
"""

import argparse
from pathlib import Path

import numpy as np
import stocks

import lfbayes

MODEL = lfbayes.CohortModel(model_error=False)
NAMES = ("Linf", "K", "Z")
LONG = {"sampler": "nuts", "draws": 2000, "warmup": 500}


def compared(data):
    """One row of the table."""
    default = lfbayes.sample(data, MODEL, progress=False)
    long = lfbayes.sample(data, MODEL, progress=False, **LONG)
    gaps, widths = [], []
    for name in NAMES:
        found, expected = (
            np.quantile(one.draws[name], [0.025, 0.5, 0.975]) for one in (default, long)
        )
        gaps.append(np.abs(found - expected) / long.draws[name].std())
        widths.append(np.ptp(found) / np.ptp(expected))
    low, median, high = np.max(gaps, axis=0)
    return [
        f"{median:.2f}",
        f"{max(low, high):.2f}",
        f"{np.mean(widths):.2f}",
        *(f"{one.diagnostics['r_hat_max']:.3f}" for one in (default, long)),
    ]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--stocks", type=int, default=12)
    parser.add_argument("--first-seed", type=int, default=100)
    options = parser.parse_args()
    lfbayes.cache_compiled_code()
    tables = {file.stem: lfbayes.read(file) for file in options.files}
    for seed in range(options.first_seed, options.first_seed + options.stocks):
        kind = "rough" if seed % 2 else "kind"
        tables[f"{kind} {seed}"] = stocks.KINDS[kind](seed).data
    print("| | Gap of medians | Gap of ends | Relative width | R-hat | NUTS's R-hat |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, data in tables.items():
        print(f"| {name} | {' | '.join(compared(data))} |", flush=True)


if __name__ == "__main__":
    main()
