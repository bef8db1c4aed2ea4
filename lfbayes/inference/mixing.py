"""How well Markov chains have mixed."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from numpyro.diagnostics import effective_sample_size, gelman_rubin
from scipy.special import ndtri

from lfbayes.arguments import argument
from lfbayes.warning import ResultWarning, caution, note, serious

type ByChain = Annotated[NDArray[Any], "chains draws"]

R_HAT_LIMIT = 1.02
ESS_NEEDED = 400  # a hundred for each of four chains, below which R-hat itself is unsteady
FEW_DIVERGENCES = 0.005  # a smaller share of the draws gets only a note


def watched(draws: Mapping[str, ByChain]) -> list[ByChain]:
    """The quantities that must mix, with times of year as points on the circle."""
    values = [draws[name] for name in ("Linf", "K", "Z") if name in draws]
    for name, radius in (("t_anchor", 1.0), ("ts", draws.get("C", 1.0))):
        if name in draws:
            values += [radius * wave(2 * np.pi * draws[name]) for wave in (np.sin, np.cos)]
    return [value for value in values or draws.values() if np.ptp(value) > 0]


@np.errstate(all="ignore")  # chains that never moved have no variance
def mixing(draws: Mapping[str, ByChain], statistics: Mapping[str, ByChain]) -> dict[str, float]:
    """The worst rank-normalised R-hat and bulk effective size (Vehtari et al. 2021)."""
    halves = [_halves(value) for value in watched(draws)]
    scores = [_normal_scores(one) for one in halves]
    folded = [_normal_scores(np.abs(one - np.median(one))) for one in halves]
    r_hat = [gelman_rubin(one) for one in (*scores, *folded)]
    # Chains that alternate can seem worth any number of draws, so Stan's limit is applied.
    ess = [
        1 / max(1 / effective_sample_size(one), 1 / one.size / np.log10(one.size)) for one in scores
    ]
    return {
        "r_hat_max": float(max(r_hat, default=np.nan)),
        "ess_min": float(min(ess, default=0)),
        "divergences": int(np.sum(statistics.get("diverging", 0))),
    }


def has_mixed(diagnostics: Mapping[str, float]) -> bool:
    """Whether chains may stop."""
    return diagnostics["r_hat_max"] <= R_HAT_LIMIT and diagnostics["ess_min"] >= ESS_NEEDED


def mixing_warnings(
    diagnostics: Mapping[str, float], draws: int, *, suggest_nuts: bool = False
) -> list[ResultWarning]:
    """Poor mixing and divergences, in words."""
    warnings = []
    draw_more = f"Draw more ({argument('draws')})"
    try_nuts = f" You can also try {argument('sampler', 'nuts')}." if suggest_nuts else ""
    if not (r_hat := diagnostics["r_hat_max"]) <= R_HAT_LIMIT:
        warnings.append(
            serious(
                "chains_disagree",
                f"The chains disagree (R-hat {r_hat:.3f}, above {R_HAT_LIMIT}), so the intervals "
                f"are unreliable. {draw_more}, or bound a parameter that the data leave open."
                f"{try_nuts}",
            )
        )
    if (ess := diagnostics["ess_min"]) < ESS_NEEDED:
        warnings.append(
            caution(
                "few_effective_draws",
                f"The draws are worth only {ess:.0f} independent ones, so the ends of the "
                f"intervals are rough. {draw_more}.",
            )
        )
    if count := diagnostics["divergences"]:
        start = f"{count:,} of {draws:,} draws diverged"
        if count >= FEW_DIVERGENCES * draws:
            text = (
                f"{start}: the sampler met a region that it could not follow, so the intervals "
                f"may be too narrow. Bound a parameter that the data leave open.{try_nuts}"
            )
            warnings.append(caution("divergences", text))
        else:
            warnings.append(note("few_divergences", f"{start}. So few seldom matter."))
    return warnings


def _halves(values: ByChain) -> ByChain:
    half = values.shape[1] // 2
    return np.vstack([values[:, :half], values[:, -half:]])


def _normal_scores(values: ByChain) -> ByChain:
    _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((ranks[which].reshape(values.shape) - 3 / 8) / (values.size + 1 / 4))
