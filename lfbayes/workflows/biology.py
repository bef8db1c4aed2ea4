"""What the user knows of a stock beyond its lengths, turned into draws of M and maturity."""

from typing import Any, NamedTuple

import numpy as np
import numpyro.distributions as dist

from lfbayes.core.growth import Curve
from lfbayes.errors import InputError
from lfbayes.life_history.result import TaxonPrior
from lfbayes.mortality.bayesian_catch_curve import bertalanffy_draws
from lfbayes.mortality.natural_mortality import checked_inputs, natural_mortality
from lfbayes.parameters.user_priors import described
from lfbayes.results.draws import Quantity, quantity, stream
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import rounded, stated
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import Maturity, Weight, checked_maturity, weight_draws
from lfbayes.warning import ResultWarning, caution, serious

# How many of the taxon's sds a stock's Linf may lie from its median, and at least by what factor.
FOREIGN_SDS = 3.0
FOREIGN_FACTOR = 2.0
LINF_ABOUT_LARGE = 0.15  # the sd of ln Linf about the length of the largest fish


class Biology(NamedTuple):
    """The user's inputs. Of those that give M, the first here that is not None serves."""

    m: Quantity | None
    m_over_k: Quantity | None
    formula: str | None
    longevity: Quantity | None
    taxon: TaxonPrior | None
    temperature: float | None
    maturity: Maturity | None
    weight: Weight | None
    seed: int
    lent: bool = False  # whether the fit's prior of M was made from these

    def check(self) -> None:
        """Refuse what is impossible, before any long work."""
        if self.m is not None and self.m_over_k is not None:
            raise InputError("M and M/K are both given, but each decides M. Keep one.")
        for name, rate in {"M": self.m, "M_over_K": self.m_over_k}.items():
            if rate is not None:
                quantity(name, rate, 1, self.seed)
        checked_inputs({"temperature": self.temperature, "longevity": self.longevity}, self.formula)
        weight_draws(self.weight, 1)
        if self.maturity is not None and not isinstance(self.maturity, Result):
            checked_maturity(self.maturity)

    def by_formula(self, growth: Fit | Curve, unit: str | None) -> Result:
        """M by the empirical formulas, whether or not it is used."""
        return natural_mortality(
            growth,
            formula=self.formula,
            unit=unit,
            seed=self.seed,
            temperature=self.temperature,
            longevity=self.longevity,
        )

    def natural_mortality(self, fit: Fit, by_formula: Result) -> tuple[Quantity, str | float]:
        """The M that is used, with a draw for each of the fit's, and where it comes from."""
        if self.m is not None:
            return self.m, described_input(self.m, "M")
        if self.m_over_k is not None:
            origin = f"K times {described_input(self.m_over_k, 'M_over_K')}"
            return _times_k(self.m_over_k, fit, self.seed), origin
        if "M" in fit.estimate and not self.lent:
            return fit, "the model's own prior"
        if self.taxon is not None and self.formula is None and self.longevity is None:
            return by_taxon("M", self.taxon, fit, self.seed), f"FishLife, {self.taxon.name}"
        return by_formula, by_formula.settings["source"]

    def maturity_for(self, fit: Fit) -> Maturity | None:
        """As given, or else the taxon's."""
        if self.maturity is None and self.taxon is not None:
            return by_taxon("Lm50", self.taxon, fit, self.seed)
        return self.maturity

    def settings(self) -> dict[str, Any]:
        """The inputs other than M, as the report shows them."""
        weight = None
        if self.weight is not None:
            relation, _ = weight_draws(self.weight, 1)
            weight = dict(zip("ab", relation.point, strict=True))
        maturity: object = self.maturity
        if isinstance(self.maturity, Result):
            maturity = stated(self.maturity, "Lm50")
        return {
            "temperature": self.temperature,
            "longevity": None
            if self.longevity is None
            else described_input(self.longevity, "longevity"),
            "taxon": self.taxon and self.taxon.name,
            "maturity": maturity,
            "weight": weight,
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
    subject, flag = ("M", "--m") if name == "M" else ("Maturity", "--maturity")
    text = (
        f"{subject} is not measured but taken from {taxon.name}, given this stock's growth, with "
        f"its error. Give {flag} if you know it."
    )
    return Result(
        title=f"{name} of {taxon.name}",
        unit=fit.unit,
        estimate={name: median(curve.point)},
        interval=intervals(draws),
        draws=draws,
        warnings=(caution("from_taxon", text),),
    )


def k_of_taxon(taxon: TaxonPrior, large: float) -> dist.Distribution:
    """K's prior in a stock whose Linf is near ``large``, which says more of Linf than a name."""
    intercept, (slope,), sd = taxon.regression("K", ("Linf",))
    return dist.LogNormal(intercept + slope * np.log(large), np.hypot(sd, slope * LINF_ABOUT_LARGE))


def foreign_to_taxon(Linf: float, taxon: TaxonPrior) -> list[ResultWarning]:
    """Warn of fish far larger or smaller than any stock of the taxon."""
    log_median, _, sd = taxon.regression("Linf")
    if abs(np.log(Linf) - log_median) <= max(FOREIGN_SDS * sd, np.log(FOREIGN_FACTOR)):
        return []
    text = (
        f"Linf is {rounded(Linf)} {taxon.unit} here, but about {rounded(np.exp(log_median))} "
        f"{taxon.unit} in {taxon.name}. Check the name, and the unit of the lengths (--unit)."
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
    return described(given) if np.ndim(given) == 0 else f"{np.size(given)} draws"
