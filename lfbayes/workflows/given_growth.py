"""Growth from elsewhere: as it is given or from a taxon, and set against the lengths."""

from dataclasses import replace

import numpy as np

from lfbayes.arguments import argument
from lfbayes.cohort.support import FEWEST_SAMPLES
from lfbayes.data.advice import raised_note, typo_warnings
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import is_annual
from lfbayes.elefan.diagnostics import k_of_modes
from lfbayes.life_history.result import TaxonPrior
from lfbayes.parameters.parameter import scales
from lfbayes.parameters.user_priors import GIVEN_K_RATIO
from lfbayes.results.draws import DRAWS, Quantity, Uncertain, implausible_linf, quantity, stream
from lfbayes.results.fit import GIVEN, Fit, has_given_growth
from lfbayes.results.glossary import rounded, stated
from lfbayes.results.intervals import intervals
from lfbayes.runtime.precision import in_float64
from lfbayes.warning import ResultWarning, caution, note, serious
from lfbayes.workflows.request import described_input

# How many of the taxon's sds a stock's Linf may lie from its median, and at least by what factor.
FOREIGN_SDS = 3.0
FOREIGN_FACTOR = 2.0
USUAL_REACH = 1.4  # of Linf; the longest fish of a lightly fished stock are from 1.15 to this
OTHER_RATE = 1.5  # modes that seem so many times faster or slower than given call for a search
LINF_ABOUT_LONGEST = 0.17  # the sd of ln Linf about the longest fish (Froese & Binohlan 2000)


def foreign_to_taxon(Linf: float, taxon: TaxonPrior) -> list[ResultWarning]:
    """Warn of fish far larger or smaller than any stock of the taxon."""
    log_median, _, sd = taxon.regression("Linf")
    if abs(np.log(Linf) - log_median) <= max(FOREIGN_SDS * sd, np.log(FOREIGN_FACTOR)):
        return []
    text = (
        f"Linf is {rounded(Linf)} {taxon.unit} here, but about {rounded(np.exp(log_median))} "
        f"{taxon.unit} in {taxon.name}. Check the name, and the unit that the lengths were read in."
    )
    return [serious("implausible_linf", text)]


@in_float64
def given_growth(
    data: LengthFrequencies,
    linf: Quantity | None,
    k: Quantity | None,
    taxon: TaxonPrior | None,
    seed: int,
) -> Fit:
    """Linf and K as given, or else the taxon's."""
    longest = scales(data).large
    Linf = (
        _linf(taxon, longest, seed)
        if taxon and linf is None
        else quantity("Linf", linf, DRAWS, seed)
    )
    K = _k(taxon, Linf, seed) if taxon and k is None else quantity("K", k, DRAWS, seed)
    estimate = {"Linf": Linf.point, "K": K.point}
    draws = {"Linf": Linf.draws, "K": K.draws}
    for values in (estimate, draws):
        values["phi_prime"] = np.log10(values["K"] * values["Linf"] ** 2)
    warnings = [
        *typo_warnings(data),
        *(implausible_linf(data, Linf.point) or _low_linf(Linf, longest)),
    ]
    given = {"Linf": linf, "K": k}
    if taxon and (names := " and ".join(name for name, one in given.items() if one is None)):
        text = (
            f"{names} came from {taxon.name}, not from this stock. Give {argument('linf')} and "
            f"{argument('k')} if known."
        )
        warnings.append(caution("growth_from_taxon", text))
    if not (Linf.varies and K.varies):
        text = (
            "Growth is taken as exactly known, though a Linf 10% off changes the status greatly. "
            f"Give ranges, such as {argument('linf', (40, 46))}."
        )
        warnings.append(caution("growth_taken_as_exact", text))
    low, high = np.quantile(K.draws, [0.025, 0.975])
    k_is_given = bool(high <= GIVEN_K_RATIO * low)
    if k_is_given:
        text = "Linf and K were given. The lengths may move them within about their ranges."
        warnings.append(note("growth_given", text))
    origins = {
        name.lower(): "the taxon's" if one is None else described_input(one, name)
        for name, one in given.items()
    }
    return Fit(
        title="Growth as given",
        method=GIVEN,
        data=data,
        unit=data.unit,
        curve="vbgf",
        k_is_given=k_is_given,
        estimate=estimate,
        interval=intervals(draws),
        draws=draws,
        warnings=(*warnings, *raised_note(data)),
        settings=origins | {"seed": seed},
    )


def needs_a_search(given: Fit) -> bool:
    """Whether K is too vague to stand alone, or the modes seem to move at another rate."""
    data = given.frequencies
    if len(data.counts) < FEWEST_SAMPLES or is_annual(data):
        return False
    if not has_given_growth(given):
        return True
    moved = k_of_modes(data)
    if moved is None:
        return False
    typical = float(data.quantile(0.5))
    rate = given.estimate["K"] * max(given.estimate["Linf"] - typical, 1e-9)
    return bool(abs(np.log(moved * (scales(data).large - typical) / rate)) > np.log(OTHER_RATE))


def checked_by_lengths(given: Fit, own: Fit) -> Fit:
    """The same with the lengths' own grade, and a warning if their own growth is clearly other."""
    warnings = []
    if own.support == "none" and not has_given_growth(given):
        text = "No modes are seen to move, and K is given too loosely to stand in for them."
        warnings.append(serious("modes_not_moving", text))
    if own.support == "strong" and any(_apart(given, own, name) for name in ("Linf", "K")):
        text = (
            f"The lengths themselves give Linf {stated(own, 'Linf')} and K {stated(own, 'K')}, "
            "which the given growth does not fit. Compare with an assessment without it."
        )
        warnings.append(caution("given_growth_conflicts", text))
    return replace(
        given,
        support=own.support,
        support_reason=own.support_reason,
        warnings=(*warnings, *given.warnings),
    )


def _apart(first: Fit, second: Fit, name: str) -> bool:
    spans = [fit.interval.get(name, (fit.estimate[name],) * 2) for fit in (first, second)]
    return max(low for low, _ in spans) > min(high for _, high in spans)


def _low_linf(Linf: Uncertain, longest: float) -> list[ResultWarning]:
    if longest <= USUAL_REACH * Linf.point:
        return []
    text = (
        f"Linf is {rounded(Linf.point)}, but the longest fish are about {rounded(longest)}. A Linf "
        "that is too low makes the stock look better than it is."
    )
    return [caution("given_growth_conflicts", text)]


def _linf(taxon: TaxonPrior, longest: float, seed: int) -> Uncertain:
    """The taxon's, joined by precision with what the longest fish say."""
    log_median, _, sd = taxon.regression("Linf")
    precisions = np.array([sd, LINF_ABOUT_LONGEST]) ** -2
    median = np.exp(np.average([log_median, np.log(longest)], weights=precisions))
    errors = stream(seed, "Linf").standard_normal(DRAWS) / np.sqrt(precisions.sum())
    return Uncertain(float(median), median * np.exp(errors))


def _k(taxon: TaxonPrior, Linf: Uncertain, seed: int) -> Uncertain:
    intercept, (slope,), sd = taxon.regression("K", ["Linf"])
    errors = sd * stream(seed, "K").standard_normal(DRAWS)
    point = float(np.exp(intercept) * Linf.point**slope)
    return Uncertain(point, np.exp(intercept + errors) * Linf.draws**slope)
