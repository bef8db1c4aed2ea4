import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from lfbayes import InputError, vpa
from lfbayes.readers.records.effort import read_trips, read_yearly


@pytest.fixture
def trips():
    rng = np.random.default_rng(0)
    year = rng.integers(0, 4, 800)
    vessel, effort = (
        (rng.random(800) < 0.1 + 0.25 * year) * 1,
        rng.uniform(1, 5, 800),
    )  # the fleet grows stronger
    mean = effort * np.array([1, 0.8, 0.6, 0.5])[year] * np.array([1, 2.5])[vessel]
    columns = {
        "year": 2001 + year,
        "vessel": vessel,
        "effort": effort,
        "area": rng.integers(0, 2, 800),
    }
    return pd.DataFrame(
        columns | {"catch": mean * rng.lognormal(0, 0.3, 800), "fish": rng.poisson(mean)}
    )


def test_standardising_removes_the_vessel_effect(trips):
    result = vpa.standardise_cpue(trips, ["vessel", "area", "vessel:area"])
    assert list(result.estimate.values()) == pytest.approx([1, 0.8, 0.6, 0.5], rel=0.08)
    counted = trips.assign(catch=trips["fish"])
    with pytest.raises(InputError, match="no logarithm"):
        vpa.standardise_cpue(counted, ["vessel"])
    low, high = vpa.standardise_cpue(counted, ["vessel"], zeros=True).interval["2004"]
    assert low < 0.5 < high
    with pytest.raises(InputError, match="cannot be told apart"):
        vpa.standardise_cpue(trips.assign(vessel=trips["year"]), ["vessel"])


def test_an_interaction_and_the_variance_explained_agree_with_a_formula_model(trips):
    trips["catch"] *= np.where((trips["area"] == 1) & (trips["vessel"] == 0), 3, 1)
    result = vpa.standardise_cpue(trips, "vessel:area")  # which brings both factors with it
    formulas = ["C(year)", "C(year) + C(vessel)", "C(year) + C(vessel) + C(area)"]
    formulas.append("C(year) + C(vessel) * C(area)")
    fits = [smf.ols(f"np.log(catch / effort) ~ {terms}", trips).fit() for terms in formulas]
    np.testing.assert_allclose(
        result.tables["terms"]["explained"].cumsum(), [fit.rsquared for fit in fits]
    )
    assert result.estimate["2004"] == pytest.approx(np.exp(fits[-1].params["C(year)[T.2004]"]))
    np.testing.assert_allclose(
        np.log(result.interval["2004"]), fits[-1].conf_int().loc["C(year)[T.2004]"]
    )


def test_a_term_that_others_account_for_is_named_and_changes_no_index(trips):
    alone = vpa.standardise_cpue(trips, ["vessel"])
    nested = vpa.standardise_cpue(trips.assign(port=trips["vessel"]), ["vessel", "port"])
    assert nested.by_year == pytest.approx(alone.by_year)
    assert [warning.code for warning in nested.warnings] == ["effects_aliased"]
    assert vpa.standardise_cpue(trips, ["year:area"]).warnings[0].code == "year_interaction"


@pytest.mark.parametrize(
    ("change", "terms", "message"),
    [
        ({"year": 2001}, [], "two or more years"),
        ({"year": "late"}, [], "whole year"),
        ({"effort": np.inf}, [], "effort above 0"),
        ({"catch": 2.0, "effort": 1.0}, [], "same catch rate"),
        ({}, ["effort"], "cannot be one of `terms`"),
        ({}, ["depth"], "one column headed depth"),
    ],
)
def test_trips_that_give_no_index_are_refused(trips, change, terms, message):
    with pytest.raises(InputError, match=message):
        vpa.standardise_cpue(trips.assign(**change), terms)


def test_a_measurement_given_as_a_factor_is_refused_by_the_limit(trips):
    many = pd.concat([trips] * 3, ignore_index=True)
    with pytest.raises(InputError, match="Each value of depth"):
        vpa.standardise_cpue(many.assign(depth=many.index), ["depth"])


def test_the_command_writes_an_index_that_the_other_analyses_read(trips, run, tmp_path):
    trips.to_csv(tmp_path / "trips.csv", index=False)
    options = "--term", "vessel", "--out", tmp_path / "out", "--json"
    status, out, _ = run("vpa", "cpue", tmp_path / "trips.csv", *options)
    found = json.loads(out)
    assert status == 0
    assert found["index"]["index"] == pytest.approx([1, 0.8, 0.6, 0.5], rel=0.08)
    assert found["index"]["nominal"][-1] > 0.9  # the stronger fleet hides the decline
    index = tmp_path / "out/tables/index.csv"
    assert vpa.read_by_age(index, add=False).values.ravel() == pytest.approx(
        found["index"]["index"]
    )
    assert read_yearly(index, "index") == pytest.approx(
        vpa.standardise_cpue(trips, "vessel").by_year
    )
    assert (tmp_path / "out/figures/cpue.png").exists()


def test_trips_take_their_year_and_quarter_from_a_date_and_refuse_a_blank(tmp_path):
    file = tmp_path / "trips.csv"
    text = "Date;Boat;Catch (kg);Fishing effort\n2020-02-01;Ana;1,5;2\n2021-11-20;ANA;3;4\n"
    file.write_text(text)
    table = read_trips(file, ["boat", "quarter"]).table
    assert table.to_numpy().tolist() == [[1.5, 2, 2020, "Ana", 1], [3, 4, 2021, "Ana", 4]]
    file.write_text(text.replace("ANA", ""))
    with pytest.raises(InputError, match="line 3 has nothing"):
        read_trips(file, ["boat"])
