"""How often heaped lengths are reported, on simulated stocks with and without them."""

from dataclasses import replace

import numpy as np
import pandas as pd

import lfbayes
from lfbayes.data.advice import cautions

STOCKS = 200
HEAPING = 0.15
STEP = 0.1  # cm, to which single fish are recorded
WIDTHS = (0.5, 1.0, 2.0)  # cm, of the tables of counts


def random_stock(rng: np.random.Generator) -> lfbayes.Stock:
    """From sharp modes to merged ones, with up to heavy schooling."""
    return lfbayes.Stock(
        Linf=rng.uniform(25, 80),
        K=np.exp(rng.uniform(np.log(0.15), np.log(1.5))),
        t_anchor=rng.uniform(),
        C=rng.uniform(),
        cv_Linf=rng.uniform(0.03, 0.1),
        cv_K=rng.uniform(0.03, 0.1),
        recruitment_sd=rng.uniform(0.3, 1.0),
        schooling=rng.uniform(0, 0.9),
    )


def warned(data: lfbayes.LengthFrequencies) -> bool:
    return any(warning.code == "heaped_lengths" for warning in cautions(data))


def noticed(lengths: np.ndarray) -> bool:
    data = lfbayes.read(pd.DataFrame({"date": "2020-01-15", "length": lengths}))
    return warned(data) or any("heaped" in note for note in data.notes)


def trial(seed: int) -> dict[tuple[str, str], bool]:
    rng = np.random.default_rng(seed)
    stock = random_stock(rng)
    design = {"fish": rng.choice([100, 300, 1000]), "every": rng.choice([1, 3, 12]), "seed": seed}
    design = {name: int(value) for name, value in design.items()}
    fine = lfbayes.simulate(stock, months=24, bin_width=STEP, **design).data
    heaped = lfbayes.simulate(replace(stock, heaping=HEAPING), months=24, bin_width=1, **design)
    lengths = np.repeat(fine.edges[:-1], fine.pooled().astype(int))
    rounded = np.where(rng.uniform(size=len(lengths)) < HEAPING, lengths.round(), lengths)
    return {
        **{("unheaped", f"classes of {width:g}"): warned(fine.rebin(width)) for width in WIDTHS},
        ("unheaped", "single fish"): noticed(lengths),
        ("heaped", "classes of 1, on fives"): warned(heaped.data),
        ("heaped", "single fish, on whole cm"): noticed(rounded),
    }


if __name__ == "__main__":
    print(f"Stocks flagged, of {STOCKS}")
    print(pd.DataFrame(map(trial, range(STOCKS))).sum().to_string())
