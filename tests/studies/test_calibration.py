"""Simulation-based calibration."""

import matplotlib.pyplot as plt
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy import stats

import lfbayes
from lfbayes import InputError, plot
from lfbayes.parameters.parameter import scales
from lfbayes.pieces import catches, observe
from lfbayes.runtime.executors import InProcess
from lfbayes.studies import calibration
from lfbayes.studies.design import read_design

SPEC = """
format_version = 1
replicates = {replicates}
methods = {methods}
quantities = ["K"]
[scenarios.own]
calibrate = "samples.csv"
{keys}
"""


def slope(data):
    """A cheap model, whose shares fall with length at the rate K."""
    K = numpyro.sample("K", dist.LogNormal(-1.0, 0.3))
    shares = data.classes * (1 + data.edges[1:]) ** -K + 0 * data.counts
    observe(data, shares / shares.sum(axis=1, keepdims=True), likelihood="multinomial")


def cut_slope(data):
    """The same, with a factor that rules out the upper half of K's prior."""
    with numpyro.handlers.trace() as sites:
        slope(data)
    numpyro.factor("cut", -1000.0 * (sites["K"]["value"] > np.exp(-1.0)))


@pytest.fixture
def write_spec(tmp_path):
    lfbayes.simulate(months=3, fish=100, bin_width=2, seed=1).data.to_csv(tmp_path / "samples.csv")

    def write(methods=f'["{__name__}:slope"]', replicates=2, keys='sampler = "normal"'):
        path = tmp_path / "spec.toml"
        path.write_text(SPEC.format(methods=methods, replicates=replicates, keys=keys))
        return path

    return write


def run(spec, folder="out"):
    return lfbayes.run_study(spec, spec.parent / folder, executor=InProcess(), progress=False)


def test_ranks_of_an_exact_posterior_are_uniform_and_of_a_narrow_one_are_not():
    rng = np.random.default_rng(0)

    def p_value(sd):
        ranks = [
            calibration.fractional_rank(rng.normal(), rng.normal(0, sd, 400), rng)
            for _ in range(2000)
        ]
        return stats.kstest(ranks, "uniform").pvalue

    assert p_value(1.0) > 0.05
    assert p_value(0.8) < 0.001


def test_simulated_counts_keep_the_layout_and_the_priors_of_the_file(write_spec):
    spec = write_spec()
    given = lfbayes.read(spec.parent / "samples.csv")
    data = calibration.simulate_from_prior(read_design(spec).scenarios["own"], slope, 1).data
    assert data.counts.tolist() != given.counts.tolist()
    assert data.counts.sum(axis=1).tolist() == [100, 100, 100]
    assert scales(data) == scales(given)
    np.testing.assert_array_equal(catches(data).edges, catches(given).edges)


def test_a_factor_is_part_of_the_prior(write_spec):
    scenario = read_design(write_spec()).scenarios["own"]
    K = [calibration.simulate_from_prior(scenario, cut_slope, i).truth["K"] for i in range(60)]
    assert stats.kstest((-1 - np.log(K)) / 0.3, "halfnorm").pvalue > 0.01


@pytest.mark.parametrize(
    "change",
    [
        {"methods": '["likelihood"]'},
        {"methods": '["elefan"]'},
        {"keys": "K = 0.5"},
        {"keys": 'sampler = "gibbs"'},
        {"keys": "draws = 10"},
        {"keys": 'sampler = "normal"\ndraws = 200'},
    ],
    ids=str,
)
def test_what_cannot_be_calibrated_is_refused_before_any_fit(write_spec, change):
    spec = write_spec(**change)
    with pytest.raises(InputError):
        run(spec)
    assert not (spec.parent / "out").exists()


@pytest.mark.slow
def test_a_sound_model_passes_and_its_study_resumes(write_spec):
    first = run(write_spec(replicates=10))
    spec = write_spec(replicates=40)
    study = run(spec)
    (ranks,) = study.ranks.values()
    assert ranks["K"][:10].tolist() == first.ranks["own", f"{__name__}:slope"]["K"].tolist()
    assert study.tables["Calibration"][["parameter", "fits"]].to_numpy().tolist() == [["K", 40]]
    assert stats.kstest(ranks["K"], "uniform").pvalue > 0.01
    assert not study.warnings
    x, y = plot.ranks(study).lines[0].get_data()
    np.testing.assert_allclose(y, stats.ecdf(ranks["K"]).cdf.evaluate(x) - x)
    plt.close("all")
    lfbayes.write_report(study, spec.parent / "report")
    assert (spec.parent / "report" / "figures" / "K_ranks.png").exists()


@pytest.mark.slow
def test_a_simulator_that_differs_from_the_likelihood_is_found_out(write_spec, monkeypatch):
    simulate = calibration.simulate_counts
    monkeypatch.setattr(calibration, "simulate_counts", lambda *given: simulate(*given)[..., ::-1])
    study = run(write_spec(replicates=15))
    assert [warning.code for warning in study.warnings] == ["ranks_not_uniform"]
