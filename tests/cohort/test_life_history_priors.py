"""Priors on M, M/K, longevity and phi-prime in the cohort model."""

import json

import numpy as np
import pytest
from helpers import BREAM_FILE
from numpyro import handlers
from scipy import stats

import lfbayes
from lfbayes import CohortModel, InputError, pieces


def at(data, priors, **values):
    """The model's sites, with some of them set."""
    model = handlers.substitute(CohortModel(priors=priors).bind(data), data=values)
    return handlers.trace(handlers.seed(model, 0)).get_trace()


@pytest.mark.parametrize(
    ("priors", "median", "sd"),
    [
        ({"M": (0.5, 0.98)}, 0.7, np.log(1.96) / 3.92),
        ({"M_over_K": [1, 4]}, 2 * 0.6, np.log(4) / 3.92),
        ({"longevity": 10}, 4.899 * 10**-0.916 * np.exp(-0.125), 0.443),
    ],
)
def test_z_is_m_plus_f_with_m_from_its_prior(bream, priors, median, sd):
    sites = at(bream, priors, K=0.6, F_over_M=1.5, Z=2.0)
    assert [sites[name]["value"] for name in "MFE"] == pytest.approx([0.8, 1.2, 0.6])
    expected = stats.lognorm(sd, scale=median).logpdf(0.8) - np.log(2.5)
    assert sites["Z"]["fn"].log_prob(2.0) == pytest.approx(expected, abs=0.005)


def test_an_exact_m_and_phi_prime_leave_z_and_k_to_follow(bream):
    sites = at(bream, {"M": 0.5, "phi_prime": 3.0}, Linf=50.0, F_over_M=2.0)
    assert [sites[name]["value"] for name in "KZ"] == pytest.approx([0.4, 1.5])


@pytest.mark.parametrize(
    "names", [("M", "Z"), ("M", "M_over_K"), ("longevity", "M"), ("K", "phi_prime")]
)
def test_two_priors_that_decide_one_thing_are_refused(names):
    with pytest.raises(InputError, match="both have a prior"):
        CohortModel(priors=dict.fromkeys(names, (1, 2)))


@pytest.mark.parametrize("given", [{"priors": {"F_over_M": 1.0}}, {"bounds": {"F_over_M": (1, 2)}}])
def test_a_fixed_or_bounded_f_over_m_needs_a_block_that_samples_it(bream, given):
    def without(priors, *_):
        return pieces.Mortality(1.5, F=1.0)

    def sampling_it(priors, *_):
        F = 0.5 * priors.sample("F_over_M")
        return pieces.Mortality(0.5 + F, F=F)

    def sites(**blocks):
        model = CohortModel(blocks=pieces.Blocks(**blocks), **given)
        return handlers.trace(handlers.seed(model.bind(bream), 0)).get_trace()

    for blocks in ({"selection": print}, {"mortality": without}):
        with pytest.raises(InputError, match="F_over_M"):
            sites(**blocks)
    assert 0.5 <= sites(mortality=sampling_it)["F"]["value"] <= 1


@pytest.mark.slow
def test_a_fit_that_knows_m_holds_f_and_every_draw_can_exist(bream, run, tmp_path):
    (tmp_path / "model.toml").write_text("format_version = 1\n[priors]\nM_over_K = [1.3, 1.7]\n")
    bream.subset(end="2020").to_csv(tmp_path / "year.csv")
    options = "--model", tmp_path / "model.toml", "--prior", "phi_prime=2.8:3.1"
    summary = json.loads(run("fit", tmp_path / "year.csv", *options, "--json")[1])
    for name, truth in {"K": 0.5, "M": 0.75, "F": 1.0, "phi_prime": 2.945}.items():
        assert summary["interval"][name][0] < truth < summary["interval"][name][1]

    model = CohortModel(priors={"M_over_K": (1.3, 1.7), "phi_prime": (2.8, 3.1)})
    fit = lfbayes.fit(bream.subset(end="2020"), model)
    assert fit.estimate == pytest.approx(summary["estimate"])
    assert fit.draws["F"].min() > 0
    assert not [one for one in fit.warnings if "prior_decides" in one.code and " Z" in one]
    np.testing.assert_allclose(fit.draws["M"] + fit.draws["F"], fit.draws["Z"])
    np.testing.assert_allclose(lfbayes.stock_status(fit).draws["F"], fit.draws["F"])


def test_a_prior_needs_the_likelihood(run):
    status, _, err = run("fit", BREAM_FILE, "--method", "elefan", "--prior", "M=0.5")
    assert status == 2 and "--prior needs --method likelihood" in err
