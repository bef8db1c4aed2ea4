"""Growth taken from elsewhere, with the Z and selectivity that the lengths then give."""

from dataclasses import replace

import numpy as np

from lfbayes.arguments import argument
from lfbayes.core.growth import Growth
from lfbayes.data.advice import raised_note
from lfbayes.data.frequencies import LengthFrequencies, Pooling
from lfbayes.data.slips import slips
from lfbayes.life_history.result import TaxonPrior
from lfbayes.mortality.recent import recent_mortality
from lfbayes.parameters.parameter import scales
from lfbayes.parameters.user_priors import GIVEN_K_RATIO
from lfbayes.results.draws import DRAWS, Quantity, Uncertain, quantity, stream
from lfbayes.results.fit import GIVEN, Fit
from lfbayes.results.glossary import in_order, stated
from lfbayes.results.intervals import intervals
from lfbayes.runtime.precision import in_float64
from lfbayes.status.plausibility import implausible_linf
from lfbayes.warning import caution, note, serious
from lfbayes.workflows.biology import described_input

LINF_ABOUT_LONGEST = 0.17  # the sd of ln Linf about the longest fish (Froese & Binohlan 2000)


@in_float64
def given_growth(
    data: LengthFrequencies,
    linf: Quantity | None,
    k: Quantity | None,
    taxon: TaxonPrior | None,
    pooling: Pooling,
    seed: int,
) -> Fit:
    """Linf and K as given, or else the taxon's; and a steady state's Z for each draw of them."""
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
    growth = Fit(
        title="Growth as given, and mortality from a steady state",
        method=GIVEN,
        data=data,
        unit=data.unit,
        curve="vbgf",
        estimate=estimate,
        draws=draws,
        settings={"linf": _described(linf, "Linf"), "k": _described(k, "K"), "seed": seed},
    )
    steady = recent_mortality(growth, pooling, seed)
    draws |= steady.draws
    warnings = [*slips(data), *implausible_linf(Growth(Linf.point, K.point), longest)]
    if taxon and (linf is None or k is None):
        names = " and ".join(name for name, one in {"Linf": linf, "K": k}.items() if one is None)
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
    return replace(
        growth,
        estimate=in_order(estimate | dict(steady.estimate)),
        interval=intervals(draws),
        draws=draws,
        warnings=(*warnings, *steady.warnings, *raised_note(data)),
        settings={**growth.settings, "period": steady.settings["period"]},
    )


def checked_by_lengths(given: Fit, own: Fit) -> Fit:
    """The same with the lengths' own grade, and a warning if their own growth is clearly other."""
    low, high = given.interval.get("K", (1, 1))
    warnings = []
    if high <= GIVEN_K_RATIO * low:
        warnings.append(note("growth_given", "Linf and K are what was given."))
    elif own.support == "none":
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


def _described(given: Quantity | None, name: str) -> str | float:
    if given is None:
        return "the taxon's"
    return described_input(given, name)
