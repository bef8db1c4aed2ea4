"""How well Markov chains have mixed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

R_HAT_LIMIT, ESS_NEEDED = 1.02, 400


def watched(draws: Mapping[str, NDArray[Any]]) -> list[NDArray[Any]]:
    """The quantities that must mix, with times of year as points on the circle."""
    values = [draws[name] for name in ("Linf", "K", "Z") if name in draws]
    for name, radius in (("t_anchor", 1.0), ("ts", draws.get("C", 1.0))):
        if name in draws:
            values += [radius * wave(2 * np.pi * draws[name]) for wave in (np.sin, np.cos)]
    return [value for value in values or draws.values() if np.ptp(value) > 0]


def mixing(
    draws: Mapping[str, NDArray[Any]], statistics: Mapping[str, NDArray[Any]]
) -> dict[str, Any]:
    """The worst rank-normalised R-hat and bulk effective size of (chains, draws) arrays."""
    from arviz_stats.base import array_stats

    values = watched(draws)
    r_hat = [
        array_stats.rhat(v if len(v) > 1 else v[0, : v.size // 2 * 2].reshape(2, -1))
        for v in values
    ]
    return {
        "r_hat_max": float(max(r_hat, default=np.nan)),
        "ess_min": float(min((array_stats.ess(v, method="bulk") for v in values), default=0)),
        "divergences": int(np.sum(statistics.get("diverging", 0))),
    }


def worst(each: list[dict[str, Any]]) -> dict[str, Any]:
    """One verdict on several modes, whose chains are judged apart."""
    ways: dict[str, Any] = {"r_hat_max": max, "ess_min": min, "divergences": sum}
    return {name: way(one[name] for one in each) for name, way in ways.items()}


def mixing_warnings(diagnostics: Mapping[str, Any], draws: int) -> list[str]:
    """Poor mixing and divergences, in words."""
    said, r_hat, ess = [], diagnostics["r_hat_max"], diagnostics["ess_min"]
    if not r_hat <= R_HAT_LIMIT:
        said.append(
            f"The chains disagree (R-hat {r_hat:.3f}, above {R_HAT_LIMIT}), so the intervals are "
            "unreliable. Draw more (--draws), or bound a parameter that the data leave open."
        )
    if ess < ESS_NEEDED:
        said.append(
            f"The draws are worth only {ess:.0f} independent ones, so the ends of the intervals "
            "are rough. Draw more (--draws)."
        )
    if count := diagnostics["divergences"]:
        effect = (
            "so few seldom matter" if count < 0.005 * draws else "the intervals may be too narrow"
        )
        said.append(
            f"{count} of {draws} draws diverged: the sampler met a region that it could not "
            f"follow, and {effect}."
        )
    return said
