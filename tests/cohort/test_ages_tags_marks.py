import json
from dataclasses import replace

import arviz as az
import jax
import numpy as np
import pandas as pd
import pytest
from helpers import BREAM
from numpyro import handlers
from scales import marked_fish
from scipy import optimize, stats

import lfbayes
from lfbayes import AgedFish, Growth, InputError, Tags
from lfbayes.core import individuals as core
from lfbayes.runtime.precision import precise

GROWTH = Growth(Linf=80.0, K=0.5)


def aged(growth, count=80):
    rng = np.random.default_rng(0)
    age = rng.integers(1, 9, count)
    return AgedFish(
        length=lfbayes.length_at(Growth(growth.Linf, growth.K, -0.2), age)
        * rng.normal(1, 0.06, count),
        age=age,
    )


def tagged(growth, count=150):
    rng = np.random.default_rng(0)
    L1, released, dt = (
        rng.uniform(0.2, 0.7, count) * growth.Linf,
        rng.uniform(2019, 2020, count),
        rng.uniform(0.1, 2, count),
    )
    start = growth._replace(t_anchor=lfbayes.core.growth.anchor_through(growth, released, L1))
    then = lfbayes.time_at(start, L1)
    grown = lfbayes.length_at(start, then + dt) - L1
    return Tags(
        L1=L1,
        L2=L1 + grown * rng.normal(1, 0.15, count) + rng.normal(0, 0.4, count),
        dt=dt,
        released=released,
    )


def holds(result, **truth):
    return all(
        result.interval[name][0] < value < result.interval[name][1] for name, value in truth.items()
    )


def test_fabens_and_grotag_match_the_worked_numbers():
    increment = precise(core.mean_increment)
    assert increment(GROWTH, 30, 0.6) == pytest.approx(12.959089)
    assert increment(GROWTH, [20, 60], 1.0) == pytest.approx([23.608160, 7.869387])
    mean = increment(GROWTH._replace(C=0.6, ts=0.1), 30, 0.6, 0.7)
    assert mean == pytest.approx(15.583066)
    assert precise(core.grotag_log_likelihood)(15.0, mean, 0.2, 1, -0.3, 0.01, 40) == pytest.approx(
        -2.116393
    )


@pytest.mark.parametrize(
    ("errors", "peer"),
    [
        ("cv", stats.norm(30, 6)),
        ("sd", stats.norm(30, 0.2)),
        ("lognormal", stats.lognorm(0.2, scale=30)),
    ],
)
def test_age_likelihoods_match_scipy_also_when_truncated(errors, peer):
    assert precise(core.age_log_likelihood)(30.3, 30.0, 0.2, errors, 29.9) == pytest.approx(
        peer.logpdf(30.3) - peer.logsf(29.9)
    )


def test_a_fishs_marks_are_one_correlated_observation():
    ages, lengths = np.arange(1.0, 4), np.array([33.0, 53, 64])
    mean, by_K = 80 * -np.expm1(-0.5 * ages), 40 * ages * np.exp(-0.5 * ages)
    covariance = (
        np.outer(mean, mean) * 0.08**2
        + np.outer(by_K, by_K) * 0.1**2
        + np.diag(mean**2 + 64) * 0.03**2
    )
    fish = core.Histories(
        np.array([[1.0, 1, 1, 0]]), np.append(lengths, 9)[None], np.arange(1.0, 5)[None]
    )
    with jax.enable_x64(True):
        ours = core.history_log_likelihood(GROWTH, 0.0, fish, 0.08, 0.1, 0.03).item()
    assert ours == pytest.approx(stats.multivariate_normal(mean, covariance).logpdf(lengths))


def test_ages_alone_give_t0_from_the_command_line(run, tmp_path):
    fish = aged(GROWTH)
    pd.DataFrame({"Edad": fish.age, "Talla (cm)": fish.length}).to_csv(
        tmp_path / "ages.csv", sep=";", decimal=","
    )
    status, out, _ = run(
        "sample", "--ages", tmp_path / "ages.csv", "--save", tmp_path / "fit.nc", "--json"
    )
    result = lfbayes.load(tmp_path / "fit.nc")
    assert status == 0 and json.loads(out) == result.to_dict() and result.unit == "cm"
    assert holds(result, Linf=80, K=0.5, t0=-0.2) and "t_anchor" not in result.estimate
    assert result.datatree["log_likelihood"]["ages"].shape[2] == len(result.tables["ages"]) == 80
    assert stats.kstest(az.loo_pit(result.datatree)["ages"], "uniform").pvalue > 0.01


@pytest.mark.parametrize("source", ["ages", "tags", "marks"])
def test_new_fish_are_predicted_with_the_density_that_is_fitted(source):
    """The score has a mean of zero only under its own distribution."""
    laid_out = {
        "ages": core.Ages(np.ones(4000), np.full(4000, 30.0), np.ones(4000), None),
        "tags": core.Recaptures(
            *(np.full(4000, value) for value in (1.0, 30.0)),
            np.linspace(30, 80, 4000),
            np.ones(4000),
            None,
        ),
        "marks": core.Histories(
            *np.broadcast_to([[[1.0]], [[30]], [[1]]] * np.ones(3), (3, 4000, 3))
        ),
    }[source]
    spreads = {"age_spread": 0.1, "tag_sd": 1.0, "tag_variation": 0.1, "tag_outliers": 0.0}
    spreads |= {"mark_cv": 0.03, "mark_cv_Linf": 0.08, "mark_cv_K": 0.1}
    values = {"Linf": 80.0, "K": 0.5, "t0": 0.0, "tag_bias": 0.3} | spreads

    def run(fish, values, mask):
        model = lfbayes.CohortModel(smallest_aged=29).with_sources({source: fish}).bind(None)
        model = handlers.mask(handlers.seed(handlers.substitute(model, values), 0), mask=mask)
        return handlers.trace(model).get_trace()

    with jax.enable_x64(True):
        lengths = np.asarray(jax.jit(lambda: run(laid_out, values, False)[source]["value"])())
        new = laid_out._replace(**{"L2" if source == "tags" else "length": lengths})
        slopes = jax.jit(
            jax.jacfwd(lambda at: run(new, values | at, True)[f"log_likelihood_{source}"]["value"])
        )({name: value for name, value in values.items() if value})
    scores = [np.asarray(one) for one in slopes.values() if np.any(one)]
    assert len(scores) >= 3
    for score in scores:
        assert abs(score.mean()) < 4 * score.std() / np.sqrt(4000)


def test_tags_give_the_season_and_no_t0(tmp_path):
    fish = tagged(BREAM)
    dates = {
        name: lfbayes.data.dates.calendar_date(time)
        for name, time in (
            ("release_date", fish.released),
            ("recapture_date", fish.released + fish.dt),
        )
    }
    result = lfbayes.fit(
        tags=lfbayes.read_tags(pd.DataFrame({"L1": fish.L1, "L2": fish.L2} | dates))
    )
    assert holds(result, Linf=42, K=0.5, C=0.5, ts=0.55) and "t0" not in result.estimate


def test_marks_recover_growth_and_its_variation_among_fish():
    marks = marked_fish("sph", 150, np.random.default_rng(0))
    assert holds(
        lfbayes.fit(marks=lfbayes.back_calculate(marks, ["sph_linear"], weighted=True)),
        Linf=400,
        K=np.exp(-1),
        mark_cv_Linf=0.06,
    )


def test_a_joint_fit_is_narrower_shows_each_source_and_names_a_conflict(bream):
    year = bream.subset(end="2020")
    joint = lfbayes.fit(year, ages=aged(BREAM))
    own = joint.tables["sources"].set_index("source")
    assert holds(joint, Linf=42, K=0.5, t0=-0.2, t_anchor=0.3) and not joint.warnings
    assert (own["K_high"] - own["K_low"]).idxmin() == "joint"
    assert joint.tables.keys() >= {"ages", "structures", "prior"} and joint.k_from_data > 0.9
    assert "conflict" in lfbayes.fit(year, ages=aged(BREAM._replace(K=0.25))).warnings[0]
    with pytest.raises(InputError, match="not in one unit"):
        lfbayes.fit(year, ages=replace(aged(BREAM), length=10 * aged(BREAM).length))


@pytest.mark.slow
def test_morgans_combined_fit_follows_its_explicit_weight(bream):
    fish, model = aged(Growth(Linf=45.0, K=0.3)), lfbayes.Elefan(window=7, bounds={"K": (0.1, 1)})
    by_ages, by_score = (
        lfbayes.fit(bream, replace(model, score_weight=weight), ages=fish) for weight in (0.01, 1e4)
    )
    least_squares = optimize.curve_fit(
        lambda age, Linf, K, t0: -Linf * np.expm1(-K * (age - t0)),
        fish.age,
        fish.length,
        (45, 0.3, 0),
    )[0]
    assert [by_ages.estimate[name] for name in ("Linf", "K", "t0")] == pytest.approx(
        least_squares, abs=0.05
    )
    assert by_score.Rn > 1.5 * by_ages.Rn and any(
        "(10000) is arbitrary" in text for text in by_score.warnings
    )
