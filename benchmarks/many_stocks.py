"""Posteriors a minute, for many simulated stocks of the usual size, once compiled.

python benchmarks/many_stocks.py --stocks 20
python benchmarks/many_stocks.py --stocks 1000 --device gpu
"""

import argparse
import time

import lfbayes


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--stocks", type=int, default=20)
    parser.add_argument("--device", choices=("cpu", "gpu"), default="cpu")
    parser.add_argument("--precision", choices=("float64", "float32"), default="float64")
    options = parser.parse_args()
    stocks = [lfbayes.simulate(bin_width=1.5, seed=seed).data for seed in range(options.stocks)]
    with lfbayes.using(options.device, precision=options.precision):
        lfbayes.sample_many(stocks[: max(len(stocks) // 7, 2)], progress=False)  # to compile
        start = time.perf_counter()
        posteriors = lfbayes.sample_many(stocks, progress=False)
        minutes = (time.perf_counter() - start) / 60
    least = min(posterior.diagnostics["ess_min"] for posterior in posteriors)
    print(
        f"{len(stocks) / minutes:.0f} posteriors a minute; the least effective size is {least:.0f}"
    )


if __name__ == "__main__":
    main()
