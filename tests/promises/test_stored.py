"""A file of each format version, as a release wrote it. None of them may ever be rewritten."""

import json
import shutil
from pathlib import Path

import arviz
import numpy as np
import pytest

import lfbayes
from lfbayes.runtime.executors import InProcess
from lfbayes.studies.design import read_design
from lfbayes.studies.store import claim

STORED = Path(__file__).with_name("stored")


def holds(new, old):
    """Whether all of ``old`` is in ``new``, which may have gained keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


@pytest.mark.parametrize("name", ["fit-1", "posterior-1", "fit-2"])
def test_a_saved_fit_opens_whole_and_prints_the_same_json(name):
    fit = lfbayes.load(STORED / f"{name}.nc")
    assert holds(fit.to_dict(), json.loads((STORED / f"{name}.json").read_text()))
    assert np.quantile(fit.draws["K"], [0.025, 0.975]) == pytest.approx(fit.interval["K"])
    assert fit.data.counts.shape[0] == 6 and "Linf" in repr(fit)


def test_version_2_keeps_its_vectors_curve_grade_and_codes():
    fit = lfbayes.load(STORED / "fit-2.nc")
    assert fit.vectors["year_class"].shape == (20, 1, 16)
    assert (fit.curve, fit.support) == ("vbgf", "strong")
    assert [(warning.code, warning.severity) for warning in fit.warnings] == [("data_note", "note")]


def test_version_3_opens_here_and_in_arviz_and_is_refused_if_a_digit_changes(tmp_path):
    fit = lfbayes.load(STORED / "fit-3.nc")
    assert fit.estimate == {"Linf": 42, "K": 0.625} and fit.data.counts.sum() == 600
    assert fit.draws["K"].tolist() == [0.5, 0.625, 0.75]
    assert arviz.from_netcdf(STORED / "fit-3.nc").posterior["K"].shape == (1, 3)
    damaged = tmp_path / "fit.nc"
    damaged.write_bytes((STORED / "fit-3.nc").read_bytes().replace(b"0.625", b"0.225"))
    with pytest.raises(lfbayes.InputError):
        lfbayes.load(damaged)


def test_a_saved_posterior_keeps_its_groups():
    posterior = lfbayes.load(STORED / "posterior-1.nc")
    assert posterior.datatree.posterior_predictive["counts"].shape[:3] == (2, 20, 6)
    assert posterior.table["observed"].sum() == pytest.approx(600)
    assert arviz.from_netcdf(STORED / "posterior-1.nc").posterior["K"].shape == (2, 20)


def test_a_model_file_opens():
    model = lfbayes.read_model(STORED / "model-1.toml")
    assert (model.pulses, model.curve, model.bounds["Z"]) == (2, "gompertz", (0.5, 4.0))
    assert (model.priors["K"].loc, model.priors["K"].scale) == (-0.7, 0.3)
    assert model.priors["cv_Linf"] == 0.06


def test_a_clean_table_opens():
    data, saved = lfbayes.read(STORED / "table-1.csv"), lfbayes.load(STORED / "fit-1.nc").data
    assert data.unit == "cm" and data.to_frame().equals(saved.to_frame())


def test_a_saved_fit_and_a_clean_table_keep_their_gears():
    fit = lfbayes.load(STORED / "fit-2-gears.nc")
    assert fit.draws["gillnet 1/2.L50"].tolist() == [11, 13]
    for data in (fit.data, lfbayes.read(STORED / "table-2.csv")):
        fish = {name: part.counts.sum() for name, part in data.gears.items()}
        assert fish == {"gillnet 1/2": 40, "line": 45}
        assert data.measured.tolist() == [10, 31, 26]


class Unused(InProcess):
    def submit(self, *_):
        raise AssertionError("a stored fit was run again")


def test_a_study_opens_with_nothing_left_to_run(tmp_path):
    folder = shutil.copytree(STORED / "study-1", tmp_path / "study")
    study = lfbayes.run_study(STORED / "study-1.toml", folder, executor=Unused(), progress=False)
    records = [json.loads(path.read_text()) for path in folder.glob("results/*/likelihood*/*")]
    errors = [100 * abs(one["estimate"]["K"] / one["truth"]["K"] - 1) for one in records]
    assert len(errors) == 2 and set(study.table["method"]) == {"likelihood", "elefan", "slca"}
    assert study.summary().loc["short", "likelihood", "K"]["error"] == pytest.approx(
        np.mean(errors)
    )


def test_a_study_of_version_2_names_the_release_that_made_it(tmp_path):
    folder = shutil.copytree(STORED / "study-2", tmp_path / "study")
    study = lfbayes.run_study(STORED / "study-2.toml", folder, executor=Unused(), progress=False)
    (record,) = (json.loads(path.read_text()) for path in folder.glob("results/*/*/*"))
    bias = 100 * (record["estimate"]["K"] / record["truth"]["K"] - 1)
    assert study.summary().loc["short", "slca", "K"]["bias"] == pytest.approx(bias)
    assert study.to_dict()["lfbayes_version"] == "0.3.0"


def test_a_stored_study_refuses_a_setting_that_its_release_lacked(tmp_path):
    folder = shutil.copytree(STORED / "study-1", tmp_path / "study")
    design = read_design(STORED / "study-1.toml")
    changed = design._replace(methods={"elefan": lfbayes.Elefan(curve="generalized")})
    with pytest.raises(lfbayes.InputError, match=r"methods\.elefan has changed"):
        claim(folder, changed)


def test_a_stored_scenario_may_hold_a_default_that_its_ratio_overruled(tmp_path):
    stored = {"format_version": 1, "settings": {"scenarios.a": {"F": 0.5, "F_over_M": 2}}}
    (tmp_path / "study.json").write_text(json.dumps(stored))
    design = read_design(STORED / "study-1.toml")
    claim(tmp_path, design._replace(scenarios={"a": {"F_over_M": 2}}))
    with pytest.raises(lfbayes.InputError, match="has changed"):
        claim(tmp_path, design._replace(scenarios={"a": {"F": 0.5}}))
