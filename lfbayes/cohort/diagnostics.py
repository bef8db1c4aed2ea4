"""Warnings, in words, about what a likelihood fit cannot support."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lfbayes.cohort.catches import catches
from lfbayes.cohort.observation import static_log_likelihood
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.inference.modes import Mode
from lfbayes.inference.target import Target, site_values
from lfbayes.parameters.bounds import CIRCULAR, Bounds
from lfbayes.results.glossary import rounded
from lfbayes.results.intervals import Draws
from lfbayes.runtime.batches import rowwise

RIVAL_WEIGHT = 0.001
MOVING = 5.0  # log likelihood by which growing cohorts must beat modes that stand still
HIGHEST_Z = 8.0  # beyond it a year class is gone before the next has arrived
HEADLINE = ("Linf", "K", "Z", "L50", "L_escape", "D", "v", "G", "pulse_lag")


def rival_modes(modes: list[dict[str, Any]]) -> list[str]:
    """Name every mode that carries weight."""
    heavy = [mode for mode in modes if mode["weight"] >= RIVAL_WEIGHT]
    if len(heavy) < 2:
        return []

    def named(mode: dict[str, Any]) -> str:
        values = mode["estimate"]
        names = [name for name in ("Linf", "K", "t_anchor", "Z") if name in values] or [*values][:3]
        return (
            ", ".join(f"{n} {rounded(values[n])}" for n in names)
            + f" (weight {mode['weight']:.1%})"
        )

    return [
        f"The data have rival modes, which are different readings of the same samples: "
        f"{'; '.join(map(named, heavy))}. The estimates are the first one's; the intervals cover "
        "all by weight. The weights are approximate."
    ]


def still_modes(
    data: LengthFrequencies, target: Target, mode: Mode, estimate: Mapping[str, float]
) -> list[str]:
    """Warn if the samples are explained as well with no growth at all."""
    said = []
    if len(data.counts) > 1:
        fitted = site_values(target, mode.point[None])["log_likelihood"].sum()
        if fitted < static_log_likelihood(catches(data)) + MOVING:
            said.append(
                "No modes are seen to move: one unchanging length distribution explains the "
                "samples as well as growing cohorts do. K and Z are not supported by these data, "
                "whatever their intervals say; take growth from ages, tags or the literature."
            )
    if estimate.get("birth_sd", 0) > 0.2:
        said.append(
            f"Births spread over much of the year (sd {estimate['birth_sd']:.2f} years), which "
            "blurs the modes. There may be two pulses: compare with a two-pulse model."
        )
    return said


def prior_decides(target: Target, mode: Mode) -> list[str]:
    """Name parameters for which the prior supplies over half of the information."""
    share = rowwise(Target.prior_curvature, target, mode.point[None])[0] * (mode.root**2).sum(
        axis=1
    )
    names = [
        name
        for name, part in zip(target.names, share, strict=True)
        if part > 0.5 and name in HEADLINE
    ]
    if not names:
        return []
    return [
        f"The prior, more than the data, decides {', '.join(names)}. "
        "Do not report that as a finding from these samples."
    ]


def near_bounds(draws: Draws, bounds: Bounds) -> list[str]:
    """Name parameters whose draws pile up against a bound."""
    said = []
    for name, (low, high) in bounds.items():
        if name not in draws or name in CIRCULAR or low == high:
            continue
        near, middle, far = np.quantile(draws[name], [0.025, 0.5, 0.975])
        for side, limit, gap in (("lower", low, middle - low), ("upper", high, high - middle)):
            if gap < 0.3 * (far - near) and (name, limit) != ("C", 0):
                said.append(
                    f"{name} lies against its {side} bound ({limit:g}), so the bound may be "
                    "deciding it. Widen the bound unless it is known to hold."
                )
    return said


def misfit(estimate: Mapping[str, float]) -> list[str]:
    """Warn of a stock beyond the model's reach, and of counts that scatter far too much."""
    said = [
        "Z is so high that for part of the year the catch is only a cohort's very first recruits, "
        "which the model describes poorly. K and Z may be too low by more than their intervals "
        "show; compare with the sizes of the modes from month to month."
    ] * bool(estimate.get("Z", 0) > HIGHEST_Z)
    if (dispersion := estimate.get("dispersion", 0)) < 3:
        return said
    return [
        *said,
        f"The counts scatter {1 + dispersion:.0f} times as much as random samples of their size, "
        "and the intervals allow for that. Either the fish were measured in clusters, or the model "
        "misses something: look at the residuals.",
    ]
