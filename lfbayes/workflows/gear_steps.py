"""What an assessment does differently where the model has gears or years."""

from dataclasses import replace

import numpy as np
import numpyro.distributions as dist

from lfbayes.cohort.model import CohortModel
from lfbayes.cohort.natural_mortality import SOURCES_OF_M
from lfbayes.core.growth import Growth
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.mortality.kernels_natural import FORMULAS
from lfbayes.parameters.defaults import TYPICAL_K
from lfbayes.parameters.parameter import scales
from lfbayes.parameters.user_priors import Prior, stated_range
from lfbayes.results.draws import DRAWS, Quantity, Uncertain, as_prior_if_range, quantity
from lfbayes.results.fit import GIVEN, Fit
from lfbayes.runtime.precision import in_float64
from lfbayes.workflows.biology import Biology

FLAT_ENOUGH = 0.8  # a gear that keeps this share of the longest fish serves the simpler methods


@in_float64
def with_growth(
    model: CohortModel, linf: Quantity | None, k: Quantity | None, seed: int
) -> CohortModel:
    """The model with any given growth as its priors."""
    priors = dict(model.priors)
    for name, given in {"Linf": linf, "K": k}.items():
        if given is not None:
            if name in priors:
                raise InputError(f"{name} is given, but the model has a prior on it too. Keep one.")
            priors[name] = _as_prior(name, given, seed)
    return replace(model, priors=priors)


@in_float64
def with_natural_mortality(
    model: CohortModel, data: LengthFrequencies, biology: Biology
) -> CohortModel:
    """The model with M as a prior. It cannot be brought in afterwards."""
    if has_own_m(model):
        if biology.m is not None or biology.m_over_k is not None:
            raise InputError(
                "M is given, but the model's priors or blocks decide it too. Keep one."
            )
        return model
    return replace(model, priors={**model.priors, **_prior_of_m(model, data, biology)})


def has_own_m(model: CohortModel) -> bool:
    """Whether its priors, bounds or blocks decide M."""
    if model.blocks is not None and model.blocks.mortality is not None:
        return True
    return not {*model.priors, *model.bounds}.isdisjoint({*SOURCES_OF_M, "Z", "fishing_share"})


def reference_gear(fit: Fit) -> str | None:
    """The gear for methods that know only one: the best sampled that holds large fish.

    A survey serves only if no fishing gear does, since the indicators are of the catch.
    """
    data = fit.frequencies
    if not data.gears or "selectivity" not in fit.details:
        return None
    curves = fit.tables["selectivity"].groupby("gear")
    longest = scales(data).large

    def merit(gear: str) -> tuple[float, bool, float]:
        curve = curves.get_group(gear)
        kept = float(np.interp(longest, curve["length"], curve["selectivity"]))
        return (
            min(kept, FLAT_ENOUGH),
            f"{gear}.F" in fit.estimate,
            data.gears[gear].sample_sizes.sum(),
        )

    return max(
        (one for one in data.gears if one not in fit.settings.get("earlier_gears", ())), key=merit
    )


def _prior_of_m(model: CohortModel, data: LengthFrequencies, biology: Biology) -> dict[str, Prior]:
    """A taxon's M, or a formula's that depends on K, enters as M/K at a likely curve."""
    if biology.m is not None:
        return {"M": _as_prior("M", biology.m, biology.seed)}
    if biology.m_over_k is not None:
        return {"M_over_K": _as_prior("M_over_K", biology.m_over_k, biology.seed)}
    low, high = stated_range(model.user_priors(), "K")
    K = float(np.sqrt(low * high)) if low > 0 and np.isfinite(high) else TYPICAL_K
    curve = Growth(Linf=scales(data).large, K=K)
    likely = Fit(title="", method=GIVEN, data=data, unit=data.unit, estimate=curve._asdict())
    by_formula = biology.by_formula(likely, data.unit)
    m, _ = biology.natural_mortality(likely, by_formula)
    M = quantity("M", m, DRAWS, biology.seed)
    if m is by_formula and "K" not in FORMULAS[by_formula.settings["formula"]].needs:
        return {"M": _log_normal_like(M)}
    return {"M_over_K": _log_normal_like(Uncertain(M.point / K, M.draws / K))}


def _as_prior(name: str, given: Quantity, seed: int) -> Prior:
    if isinstance(prior := as_prior_if_range(name, given), dist.Distribution):
        return prior
    return _log_normal_like(quantity(name, given, DRAWS, seed))


def _log_normal_like(value: Uncertain) -> Prior:
    if not value.varies:
        return float(value.point)
    logs = np.log(value.draws)
    return dist.LogNormal(float(np.nanmean(logs)), float(np.nanstd(logs)))
