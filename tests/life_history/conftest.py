import numpy as np
import pandas as pd
import pytest
import rdata

from lfbayes.life_history import fishlife

COLUMNS = ["Loo", "K", "Winfinity", "M", "Lm"]
# Each lineage, its Linf, K, weight, M and length at maturity, and the variance of their logs.
MADE_UP = {
    "Pisces_Fictiformes_Fictidae": ([1, 1, 1, 1, 1], 0.001),
    "Pisces_Fictiformes_Fictidae_Fictus": ([1, 1, 1, 1, 1], 0.001),
    "Pisces_Fictiformes_Fictidae_Fictus_major": ([80, 0.2, 5000, 0.3, 45], 0.01),
    "Pisces_Fictiformes_Fictidae_Fictus_minor": ([20, 0.8, 80, 1.2, 12], 0.01),
    "Pisces_Fictiformes_Fictidae_Fictus_predictive": ([40, 0.4, 600, 0.6, 24], 0.1),
    "Pisces_Fictiformes_Fictidae_predictive_predictive": ([50, 0.3, 1200, 0.5, 30], 0.2),
    "Pisces_Fictiformes_predictive_predictive_predictive": ([60, 0.3, 2000, 0.5, 35], 0.3),
}
STUDY_COVARIANCE = [
    [0.04, -0.03, 0.0, -0.01, 0.03],
    [-0.03, 0.16, 0.0, 0.08, -0.01],
    [0.0, 0.0, 0.5, 0.0, 0.0],
    [-0.01, 0.08, 0.0, 0.15, 0.0],
    [0.03, -0.01, 0.0, 0.0, 0.05],
]


@pytest.fixture(scope="session")
def made_up(tmp_path_factory):
    """A file with FishLife's layout, of fishes that do not exist."""
    means = np.log([traits for traits, _ in MADE_UP.values()])
    fit = {
        "beta_gv": means,
        "Cov_gvv": np.array([variance * np.eye(len(COLUMNS)) for _, variance in MADE_UP.values()]),
        "obsCov_jj": np.array(STUDY_COVARIANCE),
        "ParentChild_gz": pd.DataFrame({"ChildName": pd.Categorical(list(MADE_UP))}),
        "Y_ij": pd.DataFrame(means, columns=COLUMNS),
    }
    path = tmp_path_factory.mktemp("fishlife") / "FishBase.rda"
    rdata.write_rda(path, {"FishBase": fit})
    return path


@pytest.fixture(autouse=True)
def cached(tmp_path, monkeypatch):
    """Keep every test away from the user's own cache folder."""
    monkeypatch.setattr(fishlife, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    return fishlife.cached_path()
