"""Draws of a stock's life with its M and F, and what a status owes to each of its inputs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from scipy.special import softmax

from lfbayes.arguments import argument
from lfbayes.arrays import Booleans, Floats, Integers
from lfbayes.core.growth import bertalanffy
from lfbayes.core.regression import systematic_resample
from lfbayes.errors import InputError
from lfbayes.parameters.user_priors import LogPrior
from lfbayes.results.draws import Uncertain, stream
from lfbayes.results.glossary import rounded
from lfbayes.status.long_run import LifeHistory
from lfbayes.warning import ResultWarning, caution, serious

FEWEST_POSSIBLE = 0.01  # of the draws; from fewer there is no interval to be had
MOST_FAILED = 0.01  # if a larger share of the draws gives no status, a warning says so
# Shares of the draws with M above Z. A stock that is not fished at all has about half.
OFTEN_IMPOSSIBLE = 0.6
CONTRADICTED = 0.9

MEASUREMENTS = {
    "M": "a closer estimate of M ({m}), from tagging or from the age of the oldest fish",
    "K": "ageing or tagging some fish, to measure K",
    "Z": "ageing a random sample of the catch, or more years of lengths, to measure Z",
    "growth": "ageing some of the largest fish, to measure Linf",
    "selection": "a trial of the gear against a finer mesh",
    "maturity": "staging the gonads of a few hundred fish, to measure the length at maturity",
}
PRIOR_SHIFT = 2.0  # the factor by which the prior's F / M is moved each way
ROUNDING = 1e-9  # a smaller spread of a logarithm is no uncertainty


class FishedStock(NamedTuple):
    """All that a status depends on."""

    life: LifeHistory
    M: Any  # a number, or its draws
    F: Any


class Split(NamedTuple):
    """A `FishedStock` for each draw, and the shares of the inputs' draws that could not be used."""

    fishery: Uncertain
    rows: Integers  # which of the inputs' draws each one is
    impossible: float  # M was not below Z
    failed: float  # an input was not a number


def split_z(
    life: Uncertain, Z: Uncertain, M: Uncertain, prior: LogPrior | None, seed: int
) -> Split:
    """Weigh the draws by the ``prior`` of the F / M that each implies, and resample them.

    There is none if Z and M come from a model that had it, and all possible draws then count alike.
    """
    inputs = jax.tree.leaves([life.draws, Z.draws, M.draws])
    usable = np.isfinite(sum(np.reshape(one, (len(one), -1)).sum(axis=1) for one in inputs))
    if not usable.any():
        raise InputError("no draw has both a growth curve and a mortality. Check the inputs.")
    possible = usable & (Z.draws > M.draws)
    if possible.sum() < FEWEST_POSSIBLE * usable.sum():
        raise InputError(
            f"M ({rounded(M.point)}) exceeds Z ({rounded(Z.point)}), which is M + F, so there is "
            "no F that fits both. Check that M is per year, and check the growth curve."
        )
    weights = 1.0 * possible
    if prior is not None:  # the density that it gives to ln Z
        F = (Z.draws - M.draws)[possible]
        scores = (np.log(F / M.draws[possible]) - prior.mean) / prior.sd
        log_weights = np.log(Z.draws[possible] / F) - scores**2 / 2
        weights[possible] = np.exp(log_weights - log_weights.max())
    rows = resampled_rows(weights, stream(seed, "split"))
    draws = FishedStock(life.draws, M.draws, Z.draws - M.draws)
    draws = jax.tree.map(lambda values: np.asarray(values)[rows], draws)
    return Split(
        fishery=Uncertain(FishedStock(life.point, *central_rates(draws.M, draws.F)), draws),
        rows=rows,
        impossible=1 - possible.sum() / usable.sum(),
        failed=1 - usable.mean(),
    )


def split_warnings(split: Split, M: Uncertain) -> list[ResultWarning]:
    """What the split says of M, and of the draws that failed."""
    warnings = []
    if not M.varies:
        text = "M is taken as exactly known, so the intervals leave out its uncertainty."
        warnings.append(caution("m_taken_as_exact", text))
    disagreement = (
        f"M and the lengths disagree: M exceeds Z, which is M + F, in {split.impossible:.0%} of "
        "draws."
    )
    if split.impossible > CONTRADICTED:
        text = f"{disagreement} Either M is too high, or growth too slow. Check both."
        warnings.append(serious("m_contradicted", text))
    elif split.impossible > OFTEN_IMPOSSIBLE:
        text = (
            f"{disagreement} Those are left out. Either the stock is hardly fished, or M is too "
            "high and the status looks better than it is."
        )
        warnings.append(caution("m_exceeds_z", text))
    if split.failed > MOST_FAILED:
        text = f"{split.failed:.0%} of draws gave no status and are left out."
        warnings.append(caution("failed_draws", text))
    return warnings


def central_rates(M: Floats, F: Floats) -> tuple[float, float]:
    """Rates that add up to the median Z, in the median proportion. An exact M stays exact."""
    Z = float(np.median(M + F))
    central_M = M[0] if np.ptp(M) == 0 else Z * np.median(M / (M + F))
    return float(central_M), float(Z - central_M)


class PriorInfluence(NamedTuple):
    """How much a status rests on the prior on F / M.

    Attributes
    ----------
    share
        The prior's share of the information about F / M, from 0 to 1.
    risk_if_lighter, risk_if_heavier
        The chance that SPR is below its limit, had the prior's F / M been half or twice as high.
    """

    share: float
    risk_if_lighter: float
    risk_if_heavier: float


def prior_influence(draws: FishedStock, below_limit: Booleans, prior: LogPrior) -> PriorInfluence:
    """By reweighting the draws. The share is also how far ln(F / M) follows its prior's centre."""
    log_ratio = np.log(draws.F / draws.M)
    tilt = np.log(PRIOR_SHIFT) * log_ratio / prior.sd**2
    lighter, heavier = softmax([-tilt, tilt], axis=1) @ below_limit
    return PriorInfluence(float(min(log_ratio.var() / prior.sd**2, 1)), lighter, heavier)


def uncertainty_shares(draws: FishedStock, SPR: Floats) -> dict[str, float]:
    """Each input's share of the variance of SPR's ranks, the largest first (Pratt 1987)."""
    K = np.asarray(bertalanffy(draws.life.growth).K)
    inputs = {
        "M": draws.M / K,
        "Z": (draws.M + draws.F) / K,
        "growth": draws.life.growth.Linf,
        "selection": draws.life.gear.L50,
        "maturity": draws.life.maturity.L50,
    }
    names = [name for name, values in inputs.items() if np.ptp(np.log(values)) > ROUNDING]
    if not names or np.ptp(SPR) == 0:
        return {}
    correlation = pd.DataFrame(inputs | {"SPR": SPR})[[*names, "SPR"]].corr("spearman").to_numpy()
    with_output = correlation[-1, :-1]
    coefficients = np.linalg.pinv(correlation[:-1, :-1]) @ with_output
    parts = np.maximum(coefficients * with_output, 0)
    return {names[i]: parts[i] / parts.sum() for i in np.argsort(-parts)}


def best_measurement(
    draws: FishedStock, shares: Mapping[str, float], open_questions: Sequence[str]
) -> str | None:
    """What would narrow the largest source of uncertainty. Of M/K, that may be M or K.

    A dome or small males look just like more deaths, so those questions come before measuring Z.
    """
    largest = next(iter(shares), None)
    if largest == "Z" and open_questions:
        return ", and ".join(open_questions)
    if largest == "M":
        log_K = np.log(bertalanffy(draws.life.growth).K)
        if log_K.var() > np.log(draws.M).var():
            largest = "K"
    return None if largest is None else MEASUREMENTS[largest].format(m=argument("m"))


def resampled_rows(weights: Floats, rng: np.random.Generator) -> Integers:
    """As many rows again, in proportion to their weights, by systematic resampling.

    A row that is kept stays in its place, and spare copies fill the places of the others.
    """
    count = len(weights)
    order = rng.permutation(np.flatnonzero(weights))  # or draws that repeat would beat in step
    copies = np.bincount(order[systematic_resample(weights[order], count, rng)], minlength=count)
    rows = np.arange(count)
    rows[copies == 0] = rng.permutation(np.repeat(rows, np.maximum(copies - 1, 0)))
    return rows
