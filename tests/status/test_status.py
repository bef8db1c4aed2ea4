import json

import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import lfbayes
from lfbayes import Growth, InputError

GROWTH = Growth(Linf=80.0, K=0.5)
KNOWN = {"selection": (25, 32), "maturity": 40, "weight": (0.01, 3)}


def test_probabilities_match_their_closed_form():
    result = lfbayes.stock_status(
        GROWTH, z=dist.LogNormal(np.log(1.2), 0.1), m=dist.LogNormal(np.log(0.7), 0.4), **KNOWN
    )
    ratio = stats.norm(np.log(0.7 / 1.2), np.hypot(0.1, 0.4))
    assert result.probability["E > 0.5"] == pytest.approx(ratio.cdf(np.log(0.5)), abs=0.03)
    assert result.probability["M > Z"] == pytest.approx(ratio.sf(0), abs=0.02)
    assert result.interval["F"][0] < 0 and any("M exceeds Z" in text for text in result.warnings)
    assert next(iter(result.uncertainty)) == "M" and "natural mortality" in repr(result)


def test_each_reference_point_does_what_it_says():
    points = lfbayes.stock_status(GROWTH, z=1.2, m=0.6, **KNOWN).estimate
    rates = [0, 1e-5, points["F_01"], points["F_01"] + 1e-5, points["F_05"], points["F_SPR40"], 0.6]
    curves = lfbayes.thompson_bell(GROWTH, m=0.6, F=rates, **KNOWN).table
    gains = np.diff(curves["yield"])
    assert gains[2] / gains[0] == pytest.approx(0.1, rel=1e-3)
    assert curves["biomass"][4] / curves["biomass"][0] == pytest.approx(0.5)
    assert list(curves["SPR"][5:]) == pytest.approx([0.4, points["SPR"]])


def test_what_is_assumed_is_said_and_exact_inputs_give_no_probability():
    assumed = lfbayes.stock_status(GROWTH, z=1.2, selection=(25, 32), unit="cm")
    assert assumed.settings["assumed"] == ("maturity", "weight")
    assert all(
        any(name in text for text in assumed.warnings) for name in ("Froese", "cube law", "Then")
    )
    assert "no probability" in lfbayes.stock_status(GROWTH, z=1.2, m=0.6, **KNOWN).conclusion


def test_rising_yield_has_no_fmax():
    result = lfbayes.yield_per_recruit(GROWTH, m=1.5, Lc=60)
    assert "F_max" not in result.estimate and "no Fmax" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"maturity": 95}, r"maturity \(95\) is not below Linf \(80"),
        ({"selection": (90, 99)}, "L50"),
        ({"m": -0.2}, "M must be above 0"),
        ({"z": np.nan}, "Z must"),
        ({"weight": (0, 3)}, "a must"),
    ],
)
def test_impossible_input_fails_in_the_users_units(change, message):
    with pytest.raises(InputError, match=message):
        lfbayes.stock_status(GROWTH, **{"z": 1.2, "m": 0.6} | KNOWN | change)


def test_length_weight_matches_scipy_and_names_gaps():
    rng = np.random.default_rng(0)
    lengths = rng.uniform(10, 50, 80)
    weights = 0.01 * lengths**3.1 * rng.lognormal(0, 0.1, 80)
    result, peer = (
        lfbayes.length_weight([*lengths, 20], [*weights, np.nan]),
        stats.linregress(np.log(lengths), np.log(weights)),
    )
    assert result.interval["b"] == pytest.approx(
        stats.t.interval(0.95, 78, peer.slope, peer.stderr)
    )
    assert (
        result.interval["a"][0] < 0.01 < result.interval["a"][1] and "1 fish" in result.warnings[0]
    )


def test_a_fast_assessment_holds_the_truth_and_reports_every_part(run, bream, tmp_path):
    bream.subset(end="2020").to_csv(tmp_path / "year.csv")
    (tmp_path / "landed.csv").write_text("year,landings (t)\n2020,500\n")
    status, out, _ = run(
        "assess",
        tmp_path / "year.csv",
        "--fast",
        "--m",
        0.75,
        "--landings",
        tmp_path / "landed.csv",
        "--out",
        tmp_path / "out",
        "--json",
    )
    summary, page = json.loads(out), (tmp_path / "out/report.html").read_text()
    for name, truth in {"K": 0.5, "Z": 1.75, "F": 1.0, "E": 1 / 1.75}.items():
        assert summary["interval"][name][0] < truth < summary["interval"][name][1]
    assert status == 0 and summary["conclusion"] in page and "Assumed, not measured" in page
    assert not any("report has no" in warning for warning in summary["warnings"])
    assert {"classic", "lbspr", "vpa", "recruitment", "yield_per_recruit"} <= summary[
        "parts"
    ].keys()
    assert lfbayes.load(tmp_path / "out/fit.nc").estimate["K"] == summary["estimate"]["K"]


@pytest.mark.slow
def test_synlfq7s_status_holds_the_truth(run, shared, tmp_path):
    found = json.loads(
        run("assess", shared / "data/synLFQ7.csv", "--seasonal", "--out", tmp_path, "--json")[1]
    )["interval"]
    assert all(
        found[name][0] < truth < found[name][1]
        for name, truth in {"Z": 0.5, "M": 0.2, "F": 0.3, "E": 0.6}.items()
    )
