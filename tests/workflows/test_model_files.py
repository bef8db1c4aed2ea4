from pathlib import Path

import numpyro.distributions as dist
import pytest

import lfbayes
from lfbayes import CohortModel, InputError, read_model

GALLERY = Path(__file__).parents[2] / "models"
FILES = sorted(GALLERY.glob("*.toml"))


def test_the_gallery_loads_and_its_default_is_the_default():
    models = {path.stem: read_model(path) for path in FILES}
    assert models["default"] == CohortModel() and models["elefan"].window == 7
    assert models["gillnet"] == CohortModel(selection="normal")
    assert models["informed"].settings()["priors"]["Linf"] == "Normal(loc=43, scale=3)"


def _settings(model):
    """Distributions are equal only to themselves, but their descriptions can be compared."""
    return model.settings() if isinstance(model, CohortModel) else model


def test_the_gallery_is_found_by_name_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gillnet").mkdir()  # as the folder of an earlier report would be
    for path in FILES:
        expected = _settings(read_model(path))
        assert _settings(read_model(path.stem)) == expected
        assert _settings(read_model(f"models/{path.name}")) == expected


@pytest.mark.parametrize("name", ["gillnet", "models/gillnet.toml"])
def test_a_file_comes_before_the_gallery(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").mkdir()
    (tmp_path / name).write_text("format_version = 1\npulses = 2")
    assert read_model(name) == CohortModel(pulses=2)


@pytest.mark.parametrize("name", ["gilnet", "gillnet.toml", "mine/gillnet.toml", "", "x" * 300])
def test_any_other_missing_file_lists_the_gallery(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"no model file .* elefan, .*gillnet, "):
        read_model(name)


@pytest.mark.slow
@pytest.mark.parametrize("name", [path.stem for path in FILES if path.stem != "winter_rest"])
def test_every_gallery_model_finds_the_cohorts(name):
    path = GALLERY / f"{name}.toml"
    name, first_year = ("shrimp", 14.37) if path.stem == "two_pulses" else ("bream", 16.53)
    growth = lfbayes.fit(lfbayes.example(name), read_model(path)).growth
    anniversary = {"shrimp": 1.2, "bream": 1.3}[name]
    lengths = lfbayes.length_at(growth, [anniversary + shift for shift in (-1, 0, 1)])
    assert abs(lengths - first_year).min() < 0.07 * first_year


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 9", "Upgrade"),
        ("pulses = 2", "format_version"),
        ('format_version = "1"', "is '1'.* with no quotes"),
        ("format_version = 1\npulse = 2", "'pulse' is unknown"),
        ("format_version = 1\nmethod = 'elefan_ga'\nsearch = 'annealing'", "means 'genetic'"),
        ("format_version = 1\npulses = 3", "1 or 2"),
        ("format_version = 1\nseasonal = 'no'", "true or false"),
        (
            "format_version = 1\n[priors]\nK = {distribution = 'Normal', loc = 1, scale = -1}",
            "prior of K",
        ),
        ("format_version = 1\n[priors]\nK = {distribution = 'Normal', mean = 1}", "prior of K"),
        ("format_version = 1\n[priors]\nK = 'high'", "K"),
        ("format_version = 1\n[bounds]\nK = [2, 1]", "reversed"),
        ("format_version = ", "not valid TOML"),
    ],
)
def test_a_bad_model_file_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message) as error:
        read_model(tmp_path / "bad.toml")
    assert "bad.toml" in str(error.value)


@pytest.mark.parametrize(
    "settings",
    [
        {"priors": {"K": -1}},
        {"priors": {"K": 2}, "bounds": {"K": (0.1, 1)}},
        {"priors": {"K": dist.Uniform(2, 3)}, "bounds": {"K": (0.1, 1)}},
        {"priors": {"K": dist.Poisson(1.0)}},
    ],
)
def test_contradictory_priors_and_bounds_are_refused(settings):
    with pytest.raises(InputError, match="K"):
        CohortModel(**settings)
