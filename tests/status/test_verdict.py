"""When a status earns a verdict, and what it then says."""

import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import lfbayes
from lfbayes.warning import serious

KNOWN = {"selection": (25, 32), "maturity": 40, "weight": (0.01, 3)}
GOOD_M = dist.LogNormal(np.log(0.75), 0.1)
VAGUE_M = dist.LogNormal(np.log(0.75), 0.85)


def fitted(Z=2.0, k_sd=0.02, z_sd=0.1, **fields):
    rng = np.random.default_rng(0)
    estimate = {"Linf": 80.0, "K": 0.5, "Z": Z}
    sds = {"Linf": 0.01, "K": k_sd, "Z": z_sd}
    draws = {name: value * rng.lognormal(0, sds[name], 2000) for name, value in estimate.items()}
    fields = {"support": "strong"} | fields
    return lfbayes.Fit(title="", method="own", data=None, estimate=estimate, draws=draws, **fields)


def test_a_verdict_is_one_sentence_that_quotes_the_draws():
    status = lfbayes.stock_status(fitted(), m=GOOD_M, **KNOWN)
    assert status.verdict == status.conclusion and status.withheld is None
    assert status.verdict.startswith("It is very likely") and status.verdict.count(".") == 1
    assert f"about {np.median(status.draws['SPR']):.0%} of" in status.verdict
    assert "very unlikely" in lfbayes.stock_status(fitted(Z=0.85), m=GOOD_M, **KNOWN).verdict


def test_weak_support_is_said_first():
    status = lfbayes.stock_status(fitted(support="weak"), m=GOOD_M, **KNOWN)
    assert status.verdict.startswith("Growth is only weakly supported")


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"support": "none", "support_reason": "Too few ages."}, "Too few ages."),
        ({"warnings": [serious("chains_disagree", "")]}, "chains disagree"),
        ({"warnings": [serious("no_clear_maximum", "")]}, "no clear maximum"),
        ({"Z": 0.58}, "M and the lengths disagree"),
    ],
)
def test_a_verdict_is_withheld_with_its_reason(fields, reason):
    status = lfbayes.stock_status(fitted(**fields), m=GOOD_M, **KNOWN)
    assert status.to_dict()["verdict"] is None and reason in status.conclusion
    assert "No change is recommended" in lfbayes.advice(status).recommendation


def test_growth_that_was_given_needs_no_support():
    fit = fitted(support="none", k_is_given=True)
    assert lfbayes.stock_status(fit, m=GOOD_M, **KNOWN).verdict


def test_a_vague_m_leaves_the_answer_to_the_prior_unless_z_is_extreme():
    middling = lfbayes.stock_status(fitted(Z=1.4), m=VAGUE_M, **KNOWN)
    assert middling.verdict is None and "mostly from the priors" in middling.withheld
    assert middling.is_usable and middling.withheld in middling.warnings
    assert "likely" in lfbayes.stock_status(fitted(Z=6), m=VAGUE_M, **KNOWN).verdict


def test_the_users_own_prior_on_f_over_m_splits_z_and_earns_a_verdict():
    settings = lfbayes.CohortModel(priors={"F_over_M": (1.5, 4)}).settings()
    fit = fitted(Z=1.4, z_sd=1e-4, settings=settings)
    status = lfbayes.stock_status(fit, m=VAGUE_M, **KNOWN)
    M = np.linspace(0, 1.4, 2001)[1:-1]
    ratio = stats.lognorm(np.log(4 / 1.5) / 3.92, scale=np.sqrt(6))
    density = stats.lognorm(0.85, scale=0.75).pdf(M) * ratio.pdf(1.4 / M - 1) / M
    assert status.draws["M"].mean() == pytest.approx(np.average(M, weights=density), rel=0.03)
    assert status.verdict and status.prior_influence.share > 0.8


def test_the_priors_influence_is_that_of_another_prior():
    status = lfbayes.stock_status(fitted(Z=1.4, z_sd=1e-4, k_sd=1e-4), m=VAGUE_M, **KNOWN)
    # The density of M given Z, on a grid, with the prior's F / M doubled.
    M = np.linspace(0, 1.4, 2001)[1:-1]
    density = np.exp(VAGUE_M.log_prob(M) + dist.LogNormal(np.log(2), 1.1).log_prob(1.4 / M - 1)) / M
    boundary = status.draws["M"][status.draws["SPR"] < 0.3].max()
    expected = density[boundary > M].sum() / density.sum()
    assert status.prior_influence.risk_if_heavier == pytest.approx(expected, abs=0.04)


def test_the_measurement_named_is_of_whichever_part_of_m_over_k_is_less_known():
    def remarks(fit, m):
        return " ".join(lfbayes.stock_status(fit, m=m, **KNOWN).uncertainty_remarks())

    assert "estimate of M" in remarks(fitted(z_sd=0.01), VAGUE_M)
    assert "to measure Z" in remarks(fitted(z_sd=0.3), 0.75)
    fit = fitted(k_sd=0.3)
    by_lengths = lfbayes.Fit(
        title="", method="own", data=None, estimate=fit.estimate,
        draws={**fit.draws, "Z": 4 * fit.draws["K"]},
    )  # fmt: skip
    assert "M/K" in remarks(by_lengths, GOOD_M) and "to measure K" in remarks(by_lengths, GOOD_M)


@pytest.mark.parametrize(("spr_if_domed", "is_open"), [(0.55, True), (0.16, False)])
def test_a_dome_that_would_turn_the_verdict_comes_before_measuring_z(spr_if_domed, is_open):
    alternatives = {
        "gear": np.array(["flat", "domed"]),
        "males": np.array(["alike", "alike"]),
        "weight": np.array([0.5, 0.5]),
        "SPR": np.array([0.15, spr_if_domed]),
        "logit_sd": np.array([0.4, 0.4]),
    }
    fit = fitted(z_sd=0.3, details={"alternatives": alternatives})
    status = lfbayes.stock_status(fit, m=0.75, **KNOWN)
    assert next(iter(status.uncertainty)) == "Z"
    assert ("selection=" in status.uncertainty_remarks()[-1]) == is_open
