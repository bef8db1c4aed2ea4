"""How often Gedamke and Hoenig's estimator finds the trend, told the true growth and L95.

python benchmarks/mean_length_trend.py
"""

import gear_stocks
import numpy as np
import pandas as pd
import stocks

import lfbayes

SEEDS = range(48_000, 48_036)
LONG_YEARS = 20


def six_years(seed):
    fishery = gear_stocks.fishery(seed)
    return fishery.data.gears["line"], fishery.truth


def twenty_years(seed):
    """A flat-topped gear alone, sampled quarterly. Any change in effort comes at once, halfway."""
    stock = stocks.rough_stock(seed)[0]
    kind = {name: stock[name] for name in ("Linf", "K", "t_anchor", "C", "ts", "M", "L50", "L95")}
    change = gear_stocks.CHANGE[gear_stocks.trend(seed)]
    return lfbayes.simulate(
        lfbayes.Stock(**kind, schooling=0.3, recruitment_sd=0.5),
        months=12 * LONG_YEARS,
        every=3,
        fish=200,
        effort=np.repeat([change**-0.5, change**0.5], LONG_YEARS // 2),
        seed=seed,
    )


def found(data, truth):
    growth = lfbayes.Growth(truth["Linf"], truth["K"])
    return lfbayes.mean_length_trend(data, growth, Lc=truth["L95"]).settings["trend"]


if __name__ == "__main__":
    true = pd.Series(map(gear_stocks.trend, SEEDS), name="true")
    for design in (six_years, twenty_years):
        trends = pd.Series([found(*design(seed)) for seed in SEEDS], name=design.__name__)
        print(pd.crosstab(true, trends))
