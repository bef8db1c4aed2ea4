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
    assert models["informed"].settings()["priors"]["Linf"] == "Normal(loc=43, scale=3)"


@pytest.mark.slow
@pytest.mark.parametrize("name", [path.stem for path in FILES if path.stem != "winter_rest"])
def test_every_gallery_model_finds_the_cohorts(name):
    path = GALLERY / f"{name}.toml"
    name, first_year = ("shrimp", 14.37) if path.stem == "two_pulses" else ("bream", 16.53)
    growth = lfbayes.fit(lfbayes.example(name), read_model(path)).growth
    anniversary = {"shrimp": 1.2, "bream": 1.3}[name]
    lengths = lfbayes.length_at(growth, [anniversary + shift for shift in (-1, 0, 1)])
    assert abs(lengths - first_year).min() < 0.07 * first_year


@pytest.mark.slow
def test_the_resting_curve_recovers_a_stock_whose_growth_stops():
    stock = lfbayes.Stock(Linf=40, K=0.6, t_anchor=0.3, C=1, ts=0.5)
    result = lfbayes.fit(lfbayes.simulate(stock).data, read_model(GALLERY / "winter_rest.toml"))
    assert result.estimate["K"] == pytest.approx(0.6, rel=0.15)
    assert result.estimate["ts"] == pytest.approx(0.5, abs=0.05) and result.estimate["G"] < 0.1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 9", "Upgrade"),
        ("pulses = 2", "format_version"),
        ("format_version = 1\npulse = 2", "'pulse' is unknown"),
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
