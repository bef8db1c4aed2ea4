"""What the user knows of a stock beyond its lengths, as draws of growth, M and maturity."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import numpyro.distributions as dist

from lfbayes.arguments import argument
from lfbayes.cohort.support import FEWEST_SAMPLES
from lfbayes.core.growth import Curve, Growth
from lfbayes.data.advice import raised_note, slips
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import is_annual
from lfbayes.elefan.diagnostics import k_of_modes
from lfbayes.errors import InputError, require_choice
from lfbayes.life_history.result import TaxonPrior
from lfbayes.mortality.bayesian_catch_curve import bertalanffy_draws
from lfbayes.mortality.kernels_natural import INPUTS
from lfbayes.mortality.natural_mortality import (
    OWN_ARGUMENTS,
    checked_inputs,
    natural_mortality,
)
from lfbayes.parameters.keywords import as_pair
from lfbayes.parameters.parameter import scales
from lfbayes.parameters.user_priors import GIVEN_K_RATIO, described
from lfbayes.population.result import StockFit
from lfbayes.results.draws import DRAWS, Quantity, Uncertain, quantity, stream
from lfbayes.results.fit import GIVEN, Fit, has_given_growth
from lfbayes.results.glossary import rounded, stated
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import Maturity, Weight, checked_maturity, weight_draws
from lfbayes.status.verdict import implausible_linf
from lfbayes.warning import ResultWarning, caution, note, serious

# How many of the taxon's sds a stock's Linf may lie from its median, and at least by what factor.
FOREIGN_SDS = 3.0
FOREIGN_FACTOR = 2.0
ANY_CURVE = Growth(Linf=50.0, K=0.5)  # no formula's sign depends on growth

OTHER_RATE = 1.5  # a factor
LINF_ABOUT_LONGEST = 0.17  # the sd of ln Linf about the longest fish (Froese & Binohlan 2000)


@dataclass(frozen=True, kw_only=True)
class Biology:
    """The user's inputs. Of those that give M, the first here that is not None serves."""

    m: Quantity | None = None
    m_over_k: Quantity | None = None
    formula: str | None = None
    longevity: Quantity | None = None
    taxon: TaxonPrior | str | None = None  # a name, until `plan_for` has looked it up
    temperature: float | None = None
    m_inputs: Mapping[str, Quantity] | None = None
    maturity: Maturity | None = None
    weight: Weight | None = None
    seed: int = 0

    @property
    def taxon_prior(self) -> TaxonPrior | None:
        """The taxon, once it has been looked up."""
        return self.taxon if isinstance(self.taxon, TaxonPrior) else None

    def check(self) -> None:
        """Refuse what is impossible, before any long work."""
        if self.m is not None and self.m_over_k is not None:
            raise InputError("M and M/K are both given, but each decides M. Keep one.")
        for name, rate in {"M": self.m, "M_over_K": self.m_over_k}.items():
            if rate is not None:
                quantity(name, rate, DRAWS, self.seed)
        if not isinstance(self.m_inputs, Mapping | None):
            example = argument("m_inputs", {"age_mature": 2})
            raise InputError(f"a formula's inputs go by name, as {example}.")
        for name in self.m_inputs or ():
            if name in OWN_ARGUMENTS:
                raise InputError(f"{name} has an argument of its own. Give {argument(name)}.")
            require_choice("a formula's input", name, [n for n in INPUTS if n not in OWN_ARGUMENTS])
        checked_inputs(self.formula_inputs(), self.formula)
        if self.formula is not None:
            self.by_formula(ANY_CURVE, "cm")  # refuses inputs that make M negative
        weight_draws(self.weight, 1)
        if isinstance(self.maturity, Result):
            quantity("Lm50", self.maturity, 1, self.seed)
        elif self.maturity is not None:
            checked_maturity(self.maturity)

    def formula_inputs(self) -> dict[str, Any]:
        """Those that were given."""
        inputs: dict[str, Any] = {"temperature": self.temperature, "longevity": self.longevity}
        inputs |= self.m_inputs or {}
        return {name: value for name, value in inputs.items() if value is not None}

    def by_formula(self, growth: Fit | Curve, unit: str | None) -> Result:
        """M by the empirical formulas, whether or not it is used."""
        inputs = self.formula_inputs()
        return natural_mortality(growth, formula=self.formula, unit=unit, seed=self.seed, **inputs)

    def formula_unused(self) -> list[ResultWarning]:
        """For when M is not a formula's: a warning of what was given for one."""
        names = [argument(name) for name in self.formula_inputs() if name in OWN_ARGUMENTS]
        if self.m_inputs:
            names.append(argument("m_inputs", flag="m-input"))
        if self.formula is not None:
            names.append(argument("formula", flag="m-formula"))
        if not names:
            return []
        text = (
            f"M does not come from a formula here, so {' and '.join(names)} changed nothing in "
            "the status, only the formulas shown beside it."
        )
        return [caution("option_unused", text)]

    def natural_mortality(
        self, fit: Fit, by_formula: Result, is_prior: bool = False
    ) -> tuple[Quantity, str | float]:
        """The M that is used, with a draw for each of the fit's, and where it comes from.

        With ``is_prior``, the fit's own prior of M was made from these inputs.
        """
        if self.m is not None:
            return self.m, described_input(self.m, "M")
        if self.m_over_k is not None:
            origin = f"K times {described_input(self.m_over_k, 'M_over_K')}"
            return _times_k(self.m_over_k, fit, self.seed), origin
        if "M" in fit.estimate and not is_prior:
            return fit, "the model's own prior"
        if (taxon := self.taxon_prior) and self.formula is None and self.longevity is None:
            return by_taxon("M", taxon, fit, self.seed), f"FishLife, {taxon.name}"
        return by_formula, by_formula.settings["source"]

    def maturity_for(self, fit: Fit) -> Maturity | None:
        """As given, or else the taxon's."""
        if self.maturity is None and self.taxon_prior:
            return by_taxon("Lm50", self.taxon_prior, fit, self.seed)
        return self.maturity

    def settings(self, origin_of_m: str | float) -> dict[str, Any]:
        """The inputs, as the report shows them."""
        weight = None
        if self.weight is not None:
            relation, _ = weight_draws(self.weight, 1)
            weight = dict(zip("ab", relation.point, strict=True))
        maturity: object = None
        if isinstance(self.maturity, Result):
            maturity = stated(self.maturity, "Lm50")
        elif self.maturity is not None:
            ogive = checked_maturity(self.maturity)
            maturity = ogive.L50 if np.size(self.maturity) == 1 else tuple(ogive)
        inputs = {name: described_input(one, name) for name, one in self.formula_inputs().items()}
        further = {name: inputs[name] for name in inputs if name not in OWN_ARGUMENTS}
        return {
            **{name: inputs.get(name) for name in OWN_ARGUMENTS},
            **({"m_inputs": further} if further else {}),
            "taxon": self.taxon_prior and self.taxon_prior.name,
            "maturity": maturity,
            "weight": weight,
            "M": origin_of_m,
        }


@in_float64
def by_taxon(name: str, taxon: TaxonPrior, fit: Fit, seed: int) -> Result:
    """M or Lm50 from the taxon's joint prior, given each draw's Linf and K."""
    curve = bertalanffy_draws(fit)
    intercept, (on_Linf, on_K), sd = taxon.regression(name, ("Linf", "K"))

    def median(growth: Curve) -> Any:
        return np.exp(intercept + on_Linf * np.log(growth.Linf) + on_K * np.log(growth.K))

    errors = stream(seed, f"taxon {name}").standard_normal(len(curve.draws.K))
    draws = {name: median(curve.draws) * np.exp(sd * errors)}
    subject, keyword = ("M", "m") if name == "M" else ("Maturity", "maturity")
    text = (
        f"{subject} is not measured but taken from {taxon.name}, given this stock's growth, with "
        f"its error. Give {argument(keyword)} if you know it."
    )
    return Result(
        title=f"{name} of {taxon.name}",
        unit=fit.unit,
        estimate={name: median(curve.point)},
        interval=intervals(draws),
        draws=draws,
        warnings=(caution("from_taxon", text),),
    )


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
def _times_k(m_over_k: Quantity, fit: Fit, seed: int) -> Result:
    curve = bertalanffy_draws(fit)
    ratio = quantity("M_over_K", m_over_k, len(curve.draws.K), seed)
    draws = {"M": ratio.draws * np.asarray(curve.draws.K)}
    estimate = {"M": ratio.point * float(curve.point.K)}
    return Result(title="M from M/K", estimate=estimate, interval=intervals(draws), draws=draws)


def described_input(given: Any, name: str) -> str | float:
    """A user's number, prior, draws or result, for the settings."""
    if isinstance(given, Result):
        return stated(given, name)
    if pair := as_pair(given):
        low, high = map(float, pair)
        return f"{low:g} to {high:g} (95% range)"
    if isinstance(given, dist.Distribution):
        return described(given)
    return float(np.ravel(given)[0]) if np.size(given) == 1 else f"{np.size(given)} draws"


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
    low, high = np.quantile(K.draws, [0.025, 0.975])
    k_is_given = bool(high <= GIVEN_K_RATIO * low)
    if k_is_given:
        text = "Linf and K were given. The lengths may move them within about their ranges."
        warnings.append(note("growth_given", text))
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
        settings={"linf": _described(linf, "Linf"), "k": _described(k, "K"), "seed": seed},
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


def with_fishing(given: Fit, stock: StockFit) -> StockFit:
    """The stock model's fit as the whole fit, with what was said of the given growth."""
    return replace(
        stock,
        title="Growth as given, and fishing from the stock model",
        method=GIVEN,
        k_is_given=given.k_is_given,
        support=given.support,
        support_reason=given.support_reason,
        warnings=(*given.warnings, *stock.warnings),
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
