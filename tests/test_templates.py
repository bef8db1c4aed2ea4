"""The scripts of models/ that combine pieces, against the truth that they simulate."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

MODELS = Path(__file__).parents[1] / "models"


def template(name):
    return SimpleNamespace(**runpy.run_path(MODELS / f"{name}.py"))


def test_the_score_and_the_catch_curve_together_find_growth_and_z():
    script = template("score_and_catch_curve")
    data, truth, used = script.simulate()
    growth, Z = script.fit(data, used)
    assert growth.Linf == pytest.approx(truth["Linf"], rel=0.05)
    np.testing.assert_allclose([growth.K, Z], [truth["K"], truth["Z"]], rtol=0.15)


def test_the_uncertainty_of_growth_reaches_f():
    script = template("growth_to_vpa")
    ages, data, used, truth = script.simulate()
    draws = script.fit(ages, data, used)
    draws["F"] = draws["F"][:, used].mean(axis=1)
    for name in ("Linf", "K", "Z", "F"):
        low, high = np.quantile(draws[name], [0.025, 0.975])
        assert truth[name] / 2 < low < truth[name] < high < 2 * truth[name], name

    # Growth explains most of the variance in F that M leaves.
    def unexplained(*names):
        design = np.column_stack([np.ones(len(draws["F"])), *(draws[name] for name in names)])
        return np.linalg.lstsq(design, draws["F"])[1][0]

    assert unexplained("M", "K", "Linf") < unexplained("M") / 2


@pytest.mark.parametrize("truth", ["bph_linear", "sph_linear"])
def test_loo_picks_the_true_hypothesis(truth):
    script = template("rival_back_calculations")
    table = script.compare(script.simulate(truth))
    assert table.index[0] == truth
    assert abs(table["elpd_diff"].iloc[1]) > 3 * table["dse"].iloc[1]
