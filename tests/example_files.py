"""The files that the docs' examples name."""

import numpy as np
import pandas as pd
from fisheries import random_fishery
from scales import marked_fish

import lfbayes

SITES = {"north": 14, "middle": 19, "south": 24}  # and their temperatures


def single_fish(data, rng):
    """A row for each fish of a data set, measured to a tenth."""
    sample, size = np.nonzero(data.counts)
    sample, size = (np.repeat(i, data.counts[sample, size].astype(int)) for i in (sample, size))
    lengths = rng.uniform(data.edges[size], data.edges[size + 1])
    return pd.DataFrame({"date": data.dates[sample], "length_cm": lengths.round(1)})


def write_all(folder):
    rng = np.random.default_rng(0)
    stock = lfbayes.simulate(lfbayes.Stock(Linf=42, K=0.5), bin_width=1, aged=80, seed=1)
    stock.data.to_csv(folder / "catches.csv")
    fish = single_fish(stock.data, rng)
    fish = fish.assign(species="hake", area=rng.choice(["north", "south"], len(fish)))
    fish.to_excel(folder / "catches.xlsx", index=False)
    fish[["length_cm"]].sample(600, random_state=0).to_csv(folder / "sample.csv", index=False)
    grouped = fish.drop(columns=["species", "area"]).assign(
        sex=rng.choice(["female", "male"], len(fish)), site=rng.choice(list(SITES), len(fish))
    )
    grouped.to_csv(folder / "fish.csv", index=False)
    pd.Series(SITES, name="temperature").to_csv(folder / "sites.csv", index_label="site")
    gears = {"gillnet": lfbayes.Gear(F=0.5, peak=24, sd=4), "line": lfbayes.Gear(F=0.3, L50=22)}
    by_gear = lfbayes.simulate(gears=gears, months=48, every=3).data.gears
    landed = pd.concat(single_fish(data, rng).assign(gear=gear) for gear, data in by_gear.items())
    landed.to_csv(folder / "fishery.csv", index=False)
    net = {"net": lfbayes.Gear(F=1.0, peak=24, sd=6)}
    steady = lfbayes.Stock(Linf=42, K=0.5, M=0.75, recruitment_sd=0)
    netted = lfbayes.simulate(steady, gears=net, fish=2000, bin_width=2).data
    netted.gears["net"].to_csv(folder / "gillnet.csv")
    trawl = {"trawl": lfbayes.Gear(F=0.6, L50=18)}
    monthly = lfbayes.simulate(
        lfbayes.Stock(Linf=42, K=0.5, M=0.75), gears=trawl, months=60, fish=60
    )
    by_year = single_fish(monthly.data, np.random.default_rng(1))
    by_year.assign(year=by_year.pop("date").dt.year).to_csv(folder / "annual.csv", index=False)
    history = {"year": np.arange(1995, 2025), "catch_t": np.linspace(20, 700, 30).clip(max=550)}
    pd.DataFrame(history).round().to_csv(folder / "history.csv", index=False)
    lfbayes.example("hake").to_csv(folder / "catch.csv")
    lfbayes.example("shrimp").to_csv(folder / "samples.csv")

    marks, fishery = marked_fish("sph", 60, rng), random_fishery(rng)
    released, days = rng.uniform(10, 30, 80), rng.integers(100, 700, 80)
    grown = (42 - released) * -np.expm1(-0.5 * days / 365) * rng.normal(1, 0.1, 80)
    years, ages = 2001 + np.arange(12), 1 + np.arange(6)
    survey = fishery.present(0.25, 0.5) * rng.lognormal(-3, 0.15, fishery.N.shape)
    months = pd.DatetimeIndex(lfbayes.example("shrimp").dates)
    tables = {
        "trips": {
            "year": [2020] * 4 + [2021] * 4,
            "vessel": list("aaababbb"),
            "catch": [10, 11, 9, 20, 8, 16, 17, 15],
            "effort": 1,
        },
        "otoliths": {"length": stock.ages.length, "age": stock.ages.age},
        "tags": {"L1": released, "L2": released + grown, "days": days},
        "scales": {
            "id": marks.fish,
            "age": marks.age[marks.fish],
            "length": marks.length[marks.fish] / 10,
            "radius": marks.radius[marks.fish],
            "mark": marks.mark,
            "mark_radius": marks.mark_radius,
        },
        "landings": {"year": months.year, "month": months.month, "landings_t": 12.5},
        "catch_at_age": {"year": years, **dict(zip(ages, fishery.catch.T, strict=True))},
        "survey": {"year": years, **dict(zip(ages, survey.T, strict=True))},
        "effort": {"year": years, "effort": fishery.F[:, 3] * rng.lognormal(5, 0.1, 12)},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).round(4).to_csv(folder / f"{name}.csv", index=False)
