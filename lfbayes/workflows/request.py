"""The arguments of `assess`, and the M and maturity that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import numpyro.distributions as dist

from lfbayes.arguments import argument
from lfbayes.backcalculation.result import BackCalculation
from lfbayes.cohort.blocks import SOURCES_OF_M
from lfbayes.cohort.model import CohortModel
from lfbayes.core.growth import Curve, Growth
from lfbayes.data.catches import CatchHistory, Landings
from lfbayes.data.frequencies import Pooling
from lfbayes.data.individuals import AgedFish, Marks, Tags
from lfbayes.errors import InputError, require_choice, require_whole
from lfbayes.inference.sampling import Sampler
from lfbayes.life_history.result import TaxonPrior
from lfbayes.limits import require_count
from lfbayes.mortality.bayesian_catch_curve import bertalanffy_draws
from lfbayes.mortality.catch_curves import LengthRange, checked_range
from lfbayes.mortality.kernels_natural import INPUTS
from lfbayes.mortality.natural_mortality import OWN_ARGUMENTS, checked_inputs, natural_mortality
from lfbayes.parameters.keywords import as_pair, require_flag, require_share
from lfbayes.parameters.user_priors import described
from lfbayes.population.inputs import Changes
from lfbayes.population.setup import Stated
from lfbayes.results.draws import DRAWS, Quantity, quantity, stream
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import stated
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import Maturity, Weight, checked_maturity, weight_draws
from lfbayes.status.result import SPR_LIMIT, SPR_TARGET
from lfbayes.warning import ResultWarning, caution
from lfbayes.workflows.fitting import Model, as_estimator, check_sampling

RESAMPLES = 100
KEYWORDS = {"Linf": "linf", "K": "k", "M": "m", "M_over_K": "m_over_k"}  # by the parameter's name
ANY_CURVE = Growth(Linf=50.0, K=0.5)  # no formula's sign depends on growth


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `assess`, but for the data. Making one refuses what no data could mend."""

    model: Model | None = None
    ages: AgedFish | None = None
    tags: Tags | None = None
    marks: Marks | BackCalculation | None = None
    fast: bool = False
    sampler: Sampler | None = None
    draws: int | None = None
    linf: Quantity | None = None
    k: Quantity | None = None
    taxon: TaxonPrior | str | None = None  # a name, until `plan_for` has looked it up
    m: Quantity | None = None
    m_over_k: Quantity | None = None
    temperature: float | None = None
    longevity: Quantity | None = None
    formula: str | None = None
    m_inputs: Mapping[str, Quantity] | None = None
    maturity: Maturity | None = None
    weight: Weight | None = None
    males: Mapping[str, Quantity] | None = None
    catches: CatchHistory | None = None
    selection_changes: Changes | None = None
    target_spr: float = SPR_TARGET
    limit_spr: float = SPR_LIMIT
    landings: Landings | None = None
    resamples: int = RESAMPLES
    catch_range: LengthRange | None = None
    pooling: Pooling = "sum"
    seed: int = 0

    @in_float64
    def __post_init__(self) -> None:
        require_whole(0, **{argument("seed"): self.seed})
        require_count(2, resamples=self.resamples)
        require_flag(fast=self.fast)
        require_choice(argument("pooling"), self.pooling, get_args(Pooling.__value__))
        check_sampling(self.sampler, self.draws)
        require_share(target_spr=self.target_spr, limit_spr=self.limit_spr)
        checked_range(self.catch_range)
        if not isinstance(self.landings, Landings | None):
            kind = type(self.landings).__name__
            raise InputError(f"`landings` must be from lfbayes.vpa.read_landings(), not a {kind}.")
        for name, given in self.given(*KEYWORDS).items():
            quantity(name, given, DRAWS, self.seed)
        self._check_m()
        weight_draws(self.weight, 1)
        if isinstance(self.maturity, Result):
            quantity("Lm50", self.maturity, 1, self.seed)
        elif self.maturity is not None:
            checked_maturity(self.maturity)

    def _check_m(self) -> None:
        if len(rates := self.given("M", "M_over_K")) > 1:
            raise InputError("M and M/K are both given, but each decides M. Keep one.")
        model = as_estimator(self.model)
        if rates and isinstance(model, CohortModel) and model.blocks is None:
            for name in {*model.priors, *model.bounds} & set(SOURCES_OF_M):
                raise InputError(f"M is given, but the model has a prior on {name} too. Keep one.")
        if not isinstance(self.m_inputs, Mapping | None):
            example = argument("m_inputs", {"age_mature": 2})
            raise InputError(f"a formula's inputs go by name, as {example}.")
        for name in self.m_inputs or ():
            if name in OWN_ARGUMENTS:
                raise InputError(f"{name} has an argument of its own. Give {argument(name)}.")
            require_choice("a formula's input", name, [n for n in INPUTS if n not in OWN_ARGUMENTS])
        checked_inputs(self.formula_inputs, self.formula)
        if self.formula is not None:
            self.by_formula(ANY_CURVE, "cm")  # refuses inputs that make M negative

    def given(self, *parameters: str) -> dict[str, Quantity]:
        """Those of these parameters, such as ``"Linf"``, that the user has given."""
        values = {name: getattr(self, KEYWORDS[name]) for name in parameters}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def taxon_prior(self) -> TaxonPrior | None:
        """The taxon, once it has been looked up."""
        return self.taxon if isinstance(self.taxon, TaxonPrior) else None

    @property
    def sources(self) -> dict[str, Any]:
        """The other sources of growth, as keywords of a fit."""
        return {"ages": self.ages, "tags": self.tags, "marks": self.marks}

    @property
    def stated(self) -> Stated:
        """What only the stock model can use."""
        return Stated(self.catches, self.males, self.selection_changes)

    @property
    def curve_options(self) -> dict[str, Any]:
        """The keywords of a catch curve."""
        return {"catch_range": self.catch_range, "pooling": self.pooling, "seed": self.seed}

    @property
    def formula_inputs(self) -> dict[str, Any]:
        """Those that were given."""
        inputs = {name: getattr(self, name) for name in OWN_ARGUMENTS} | dict(self.m_inputs or {})
        return {name: value for name, value in inputs.items() if value is not None}

    def by_formula(self, growth: Fit | Curve, unit: str | None) -> Result:
        """M by the empirical formulas, whether or not it is used."""
        inputs = self.formula_inputs
        return natural_mortality(growth, formula=self.formula, unit=unit, seed=self.seed, **inputs)

    def formula_unused(self) -> list[ResultWarning]:
        """For when M is not a formula's: a warning of what was given for one."""
        names = [argument(name) for name in self.formula_inputs if name in OWN_ARGUMENTS]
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
            return _by_taxon("M", taxon, fit, self.seed), f"FishLife, {taxon.name}"
        return by_formula, by_formula.settings["source"]

    def maturity_for(self, fit: Fit) -> Maturity | None:
        """As given, or else the taxon's."""
        if self.maturity is None and self.taxon_prior:
            return _by_taxon("Lm50", self.taxon_prior, fit, self.seed)
        return self.maturity

    def settings(self, origin_of_m: str | float) -> dict[str, Any]:
        """The inputs, as the report shows them."""
        maturity: object = None
        if isinstance(self.maturity, Result):
            maturity = stated(self.maturity, "Lm50")
        elif self.maturity is not None:
            ogive = checked_maturity(self.maturity)
            maturity = ogive.L50 if np.size(self.maturity) == 1 else tuple(ogive)
        inputs = {name: described_input(one, name) for name, one in self.formula_inputs.items()}
        optional = {
            "m_inputs": {name: inputs[name] for name in inputs if name not in OWN_ARGUMENTS},
            "males": {name: described_input(one, name) for name, one in (self.males or {}).items()},
            "selection_changes": self.selection_changes,
        }
        return {
            **{name: inputs.get(name) for name in OWN_ARGUMENTS},
            "taxon": self.taxon_prior and self.taxon_prior.name,
            "maturity": maturity,
            "weight": None
            if self.weight is None
            else weight_draws(self.weight, 1)[0].point._asdict(),
            "M": origin_of_m,
            **{name: getattr(self, name) for name in ("pooling", "target_spr", "limit_spr")},
            **{name: value for name, value in optional.items() if value},
        }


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


def _by_taxon(name: str, taxon: TaxonPrior, fit: Fit, seed: int) -> Result:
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


def _times_k(m_over_k: Quantity, fit: Fit, seed: int) -> Result:
    curve = bertalanffy_draws(fit)
    ratio = quantity("M_over_K", m_over_k, len(curve.draws.K), seed)
    draws = {"M": ratio.draws * np.asarray(curve.draws.K)}
    estimate = {"M": ratio.point * float(curve.point.K)}
    return Result(title="M from M/K", estimate=estimate, interval=intervals(draws), draws=draws)
