"""Warnings, in words, about what a likelihood fit cannot support."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from lfbayes.inference.optima import Component
from lfbayes.inference.target import prior_curvature
from lfbayes.parameters.defaults import CIRCULAR, PARAMETERS
from lfbayes.parameters.user_priors import Bounds
from lfbayes.results.fit import Grade, is_rival
from lfbayes.results.glossary import rounded
from lfbayes.results.intervals import Draws, is_fixed
from lfbayes.warning import ResultWarning, caution, note, serious

RIVALS_NAMED = 3
WIDE_BIRTHS = 0.2  # years; with this sd, 95% of births span most of the year
NEAR_HALT = 0.9  # of C
PRIOR_SHARE = 0.5  # of the information about a parameter, above which the prior decides it
NEAR_BOUND = 0.3  # of the interval's width, between the median and a bound
HIGHEST_Z = 8.0  # beyond it a year class is gone before the next has arrived
HIGH_DISPERSION = 3.0  # a sample is then worth a quarter of its fish


def rival_optima(optima: Sequence[Mapping[str, Any]]) -> list[ResultWarning]:
    """Name the first few of the optima that carry weight."""
    rivals = [optimum for optimum in optima if is_rival(optimum)]
    if len(rivals) < 2:
        return []

    def named(optimum: Mapping[str, Any]) -> str:
        values = optimum["estimate"]
        names = [name for name in ("Linf", "K", "t_anchor", "Z") if name in values] or [*values][:3]
        listed = ", ".join(f"{name} {rounded(values[name])}" for name in names)
        return f"{listed} (weight {optimum['weight']:.1%})"

    listed = [named(optimum) for optimum in rivals[:RIVALS_NAMED]]
    if len(rivals) > RIVALS_NAMED:
        listed.append(f"and {len(rivals) - RIVALS_NAMED} more")
    return [
        caution(
            "rival_optima",
            f"The data have rival optima, which are different readings of the same samples: "
            f"{'; '.join(listed)}. The estimates and intervals cover all by weight. "
            "The weights are approximate.",
        )
    ]


def unclear_modes(grade: Grade, k_is_given: bool) -> list[ResultWarning]:
    """Warn if nothing shows growth and the user has not given it."""
    if k_is_given:
        return [note("growth_given", "K is what was given: the lengths hardly check it.")]
    if grade == "none":
        text = "No modes are seen to move. Take growth from ages, tags or the literature."
        return [serious("modes_not_moving", text)]
    return []


def doubtful_births(estimate: Mapping[str, float], draws: Draws) -> list[ResultWarning]:
    """Signs of a second pulse, for a model that has not weighed one."""
    warnings = []
    if estimate.get("birth_sd", 0) > WIDE_BIRTHS:
        warnings.append(
            caution(
                "wide_births",
                f"Births spread over much of the year (sd {estimate['birth_sd']:.2f} years), which "
                "blurs the modes. There may be two pulses: compare with a two-pulse model.",
            )
        )
    if (
        estimate.get("C", 0) > NEAR_HALT
        and "pulse_lag" not in estimate
        and not is_fixed(draws, "C")
    ):
        warnings.append(
            caution(
                "growth_halts",
                f"Growth seems to all but halt for part of the year (C {estimate['C']:.2f}). A "
                "second spawning season looks the same, and K then comes out as little as half of "
                "its true value. Unless growth is known to halt, compare with a two-pulse model.",
            )
        )
    return warnings


def prior_decides(component: Component, given: Collection[str]) -> list[ResultWarning]:
    """Name the findings for which the prior supplies most of the information."""
    target, best = component
    curvature = prior_curvature(target, best.point)
    variance = (best.covariance_factor**2).sum(axis=1)
    names = [
        name
        for name, share in zip(target.names, curvature * variance, strict=True)
        if share > PRIOR_SHARE and name in PARAMETERS and PARAMETERS[name].role == "finding"
    ]
    if "F_over_M" in target.names and "Z" in names:
        names.remove("Z")  # its site then has M's prior, stretched, which says nothing of Z
    if not names:
        return []
    text = (
        f"The prior, more than the data, decides {', '.join(names)}. "
        "Do not report that as a finding from these samples."
    )
    if set(names) <= set(given):  # which is no surprise to the user who gave them
        return [note("given_prior_decides", text)]
    return [caution("prior_decides", text)]


def near_bounds(draws: Draws, bounds: Bounds) -> list[ResultWarning]:
    """Name parameters whose draws pile up against a bound."""
    warnings = []
    for name, (low, high) in bounds.items():
        if name not in draws or name in CIRCULAR or low == high:
            continue
        least, median, most = np.quantile(draws[name], [0.025, 0.5, 0.975])
        for side, limit, gap in (("lower", low, median - low), ("upper", high, high - median)):
            means_no_season = name == "C" and limit == 0
            if gap < NEAR_BOUND * (most - least) and not means_no_season:
                warnings.append(
                    caution(
                        "on_bound",
                        f"{name} lies against its {side} bound ({limit:g}), so the bound may be "
                        "deciding it. Widen the bound unless it is known to hold.",
                    )
                )
    return warnings


def misfit(estimate: Mapping[str, float]) -> list[ResultWarning]:
    """Warn of a stock beyond the model's reach, and of counts that scatter far too much."""
    warnings = []
    if estimate.get("Z", 0) > HIGHEST_Z:
        warnings.append(
            caution(
                "very_high_z",
                "Z is so high that for part of the year the catch is only a cohort's very first "
                "recruits, which the model describes poorly. K and Z may be too low by more than "
                "their intervals show; compare with the sizes of the modes from month to month.",
            )
        )
    if (dispersion := estimate.get("dispersion", 0)) >= HIGH_DISPERSION:
        warnings.append(
            note(
                "overdispersed_counts",
                f"The counts scatter {1 + dispersion:.0f} times as much as random samples of their "
                "size, and the intervals allow for that. Either the fish were measured in "
                "clusters, or the model misses something: look at the residuals.",
            )
        )
    return warnings
