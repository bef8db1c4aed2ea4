"""The simulated stocks on which accuracy is measured. Each is decided by its seed."""

from dataclasses import replace

import numpy as np

import lfbayes

LIVES = {
    "short": {"Linf": (12, 30), "K": (0.9, 1.8)},
    "medium": {"Linf": (30, 80), "K": (0.35, 0.9)},
    "long": {"Linf": (70, 130), "K": (0.15, 0.35)},
}


def life(seed):
    return list(LIVES)[seed % 3]


def variation(uniform):
    """How single fish and year classes differ, in kind and rough stocks alike."""
    return {
        "cv_Linf": uniform(0.04, 0.08),
        "cv_K": uniform(0.04, 0.10),
        "birth_sd": uniform(0.03, 0.10),
        "recruitment_sd": uniform(0.2, 0.5),
    }


def kind_stock(seed):
    """The parameters of a `Stock`, and the arguments of `simulate`.

    Seeds run through every mix of life span, season, schooling and months in turns of 24.
    """
    uniform = np.random.default_rng([seed, 1]).uniform
    Linf, K = (uniform(*LIVES[life(seed)][name]) for name in ("Linf", "K"))
    M, L50 = K * uniform(1.2, 1.8), Linf * uniform(0.2, 0.4)
    parameters = {
        "Linf": Linf,
        "K": K,
        "t_anchor": uniform(),
        "C": uniform(0.3, 0.9) * (seed // 3 % 2),
        "ts": uniform(),
        "M": M,
        "F": M * uniform(0.4, 1.5),
        "L50": L50,
        "L95": L50 * uniform(1.15, 1.4),
        **variation(uniform),
        "schooling": 0.6 * (seed // 6 % 2),
    }
    return parameters, {"months": 12 * (1 + seed // 12 % 2), "fish": int(uniform(150, 501))}


def simulation(seed, aged=0):
    """A stock that behaves as the model says, sampled monthly."""
    stock, sampling = kind_stock(seed)
    return lfbayes.simulate(lfbayes.Stock(**stock), aged=aged, seed=seed, **sampling)


def _dome(stock, uniform):
    low = max(0.5 * stock["Linf"], 1.3 * stock["L95"])
    return {"L_escape": uniform(low, 0.8 * stock["Linf"]), "escape_floor": uniform(0.15, 0.5)}


# What real stocks have and the default model lacks.
TRAITS = {
    "dome": _dome,
    "long_spawning": lambda stock, uniform: {
        "second_share": uniform(0.15, 0.35),
        "second_lag": uniform(0.3, 0.6),
        "all_year_share": uniform(0.1, 0.3),
    },
    "sexes": lambda stock, uniform: {"sex_gap": uniform(0.05, 0.12)},
    "m_at_length": lambda stock, uniform: {"m_exponent": 1.0},
    "year_classes": lambda stock, uniform: {
        "cv_year_class": uniform(0.06, 0.15),
        "birth_shift_sd": uniform(0.03, 0.08),
    },
    "migration": lambda stock, uniform: {"migration": uniform(0.5, 1.2)},
    "trips": lambda stock, uniform: {"trips": int(uniform(2, 6)), "schooling": 0.9},
    "heaping": lambda stock, uniform: {"heaping": 0.15},
    "booms": lambda stock, uniform: {"recruitment_sd": uniform(0.7, 1.0)},
}


def traits(seed):
    """Three or four of them."""
    rng = np.random.default_rng([seed, 3])
    return sorted(rng.choice(list(TRAITS), rng.integers(3, 5), replace=False).tolist())


def rough_stock(seed):
    """The parameters of a `Stock`, and the arguments of `simulate`."""
    rng = np.random.default_rng([seed, 2])
    uniform = rng.uniform
    Linf, K = (uniform(*LIVES[life(seed)][name]) for name in ("Linf", "K"))
    M = K * rng.lognormal(np.log(1.5), 0.25)
    L50 = Linf * uniform(0.2, 0.4)
    stock = {
        "Linf": Linf,
        "K": K,
        "t_anchor": uniform(),
        "C": uniform(0.3, 0.9) * (seed // 3 % 2),
        "ts": uniform(),
        "M": M,
        "F": M * np.exp(uniform(np.log(0.2), np.log(2.5))),
        "L50": L50,
        "L95": L50 * uniform(1.15, 1.4),
        **variation(uniform),
        "schooling": 0.3,
    }
    sampling = {"months": 12 * (1 + seed // 6 % 2), "fish": int(uniform(120, 501))}
    for trait in traits(seed):
        stock |= TRAITS[trait](stock, uniform)
    if "trips" in stock:
        sampling["missed"] = 0.25
    return stock, sampling


def rough(seed):
    """A stock with some of the traits of real ones, sampled monthly."""
    stock, sampling = rough_stock(seed)
    return lfbayes.simulate(lfbayes.Stock(**stock), seed=seed, **sampling)


def hard(seed):
    """A rough stock as surveys often meet it: slower, caught late, and sampled seldom or thinly."""
    stock, _ = rough_stock(seed)
    rng = np.random.default_rng([seed, 4])
    slower = rng.uniform(0.3, 1)
    later = rng.uniform(1, 1.7)
    for name in ("K", "M", "F"):
        stock[name] *= slower
    for name in ("L50", "L95", "L_escape"):
        if name in stock:
            stock[name] *= later
    stock |= {"cv_K": rng.uniform(0.08, 0.2), "schooling": rng.uniform(0.6, 1.5)}
    designs = [
        {"months": 12, "every": 3, "fish": 1500},
        {"months": 48, "every": 4, "fish": 300},
        {"months": 24, "missed": 0.2, "fish": 50},
    ]
    return lfbayes.simulate(lfbayes.Stock(**stock), seed=seed, **designs[seed // 3 % 3])


FAINT = ("adults only", "long lives", "few samples", "breeding all year")


def faint(seed):
    """A rough stock whose modes are hard or impossible to follow, for one of four reasons.

    Its K is drawn as those of real fishes of its size are spread, and its M / K varies as widely.
    """
    stock, sampling = rough_stock(seed)
    rng = np.random.default_rng([seed, 6])
    reason = FAINT[seed // 3 % 4]
    K = 0.311 * (stock["Linf"] / 25) ** -0.639 * rng.lognormal(0, 0.65)
    K *= {"long lives": 0.55, "adults only": 0.9}.get(reason, 1.4)
    M = K * rng.lognormal(np.log(0.8 if reason == "long lives" else 1.3), 0.4)
    later = rng.uniform(0.6, 0.8) if reason == "adults only" else rng.uniform(0.3, 0.55)
    stock |= {"K": K, "M": M, "F": M * stock["F"] / stock["M"]}
    stock |= {"L50": later * stock["Linf"], "L95": rng.uniform(1.1, 1.25) * later * stock["Linf"]}
    if "L_escape" in stock:
        stock["L_escape"] = max(stock["L_escape"], 1.2 * stock["L95"])
    stock |= {"cv_Linf": rng.uniform(0.06, 0.11), "cv_K": rng.uniform(0.1, 0.2)}
    stock["schooling"] = rng.uniform(0.4, 1.2)
    if reason == "few samples":
        sampling = {"months": 36, "every": int(rng.choice([7, 12])), "fish": 600}
    if reason == "breeding all year":
        stock |= {"all_year_share": rng.uniform(0.6, 1), "second_share": 0}
    return lfbayes.simulate(lfbayes.Stock(**stock), seed=seed, **sampling)


def without_growth(seed):
    """A rough stock's samples reversed or shuffled; or stopped, as draws from one composition."""
    simulated = rough(seed)
    counts = simulated.data.counts
    rng = np.random.default_rng([seed, 5])
    stopped = [rng.multinomial(int(row.sum()), counts[0] / counts[0].sum()) for row in counts]
    changed = [counts[::-1], rng.permutation(counts), np.array(stopped)][seed // 3 % 3]
    return replace(simulated, data=replace(simulated.data, counts=changed))


KINDS = {
    "kind": simulation,
    "rough": rough,
    "hard": hard,
    "faint": faint,
    "no_growth": without_growth,
}
