import pickle

import numpy as np
import pandas as pd
import pytest
import rdata

from lfbayes import InputError
from lfbayes.life_history import fishlife
from lfbayes.life_history.fishlife import taxon_prior

GROWTH = ("Linf", "K")


@pytest.fixture(scope="module")
def real(shared):
    return shared / "data" / "FishLife2017.rda"


@pytest.fixture(scope="module")
def direct_estimates(shared):
    stocks = pd.read_csv(shared / "data" / "then2015.csv", encoding="latin-1")
    for name in ("Linf", "K", "M"):
        stocks[name] = pd.to_numeric(stocks[name], errors="coerce")
    return stocks.dropna(subset=["Linf", "K", "M"]).assign(
        species=lambda table: table.Genus + " " + table.Species,
        genus=lambda table: table.Genus,
        family=lambda table: table.Family,
    )


@pytest.mark.parametrize(
    ("typed", "name", "rank", "Linf", "variance"),
    [
        ("Fictus major", "Fictus major", "species", 80, 0.05),
        ("  fictus   MINOR ", "Fictus minor", "species", 20, 0.05),
        ("Fictus_minor", "Fictus minor", "species", 20, 0.05),
        ("fictus", "Fictus", "genus", 40, 0.14),
        ("FICTIDAE", "Fictidae", "family", 50, 0.24),
    ],
)
def test_a_name_gives_one_stock_of_one_species(made_up, typed, name, rank, Linf, variance):
    prior = taxon_prior(typed, made_up)
    assert (prior.name, prior.rank) == (name, rank)
    intercept, slopes, sd = prior.regression("Linf", [])
    assert (np.exp(intercept), sd**2) == pytest.approx((Linf, variance)) and slopes == ()
    assert name in prior.description


def test_only_m_is_moved_and_widened(made_up):
    prior = taxon_prior("Fictus major", made_up)
    assert np.exp(prior.mean) == pytest.approx([80, 0.2, 0.3 * np.exp(-0.02), 45])
    assert prior.regression("M", GROWTH).sd == pytest.approx(0.65)
    K = prior.regression("K", ["Linf"])
    assert K.slopes == pytest.approx([-0.03 / 0.05])
    assert K.sd**2 == pytest.approx(0.17 - 0.03**2 / 0.05)


def test_regressions_agree_with_least_squares_on_draws(made_up):
    prior = taxon_prior("Fictus minor", made_up)
    rng = np.random.default_rng(0)
    Linf, K, M, _ = rng.multivariate_normal(prior.mean, prior.covariance, 400_000).T
    design = np.column_stack([np.ones_like(K), K, Linf])
    fitted = np.linalg.lstsq(design, M)[0]
    intercept, slopes, sd = prior.regression("M", ["K", "Linf"])
    assert [intercept, *slopes, sd] == pytest.approx(
        [*fitted, np.std(M - design @ fitted)], abs=0.03
    )


def test_millimetres_change_only_the_lengths(made_up):
    cm = taxon_prior("Fictus major", made_up)
    mm = cm.in_unit("mm")
    assert np.exp(mm.mean - cm.mean) == pytest.approx([10, 1, 1, 10])
    assert mm.in_unit("mm").in_unit("cm").mean == pytest.approx(cm.mean)
    assert "Linf 800 (516 to 1,240) mm" in repr(mm)


def test_a_prior_cannot_be_changed_and_can_be_pickled(made_up):
    prior = taxon_prior("Fictus", made_up)
    with pytest.raises(ValueError, match="read-only"):
        prior.mean[0] = 0
    assert repr(pickle.loads(pickle.dumps(prior))) == repr(prior)


@pytest.mark.parametrize(("name", "given"), [("Z", []), ("M", ["M"]), ("M", ["K", "K"])])
def test_impossible_regressions_are_refused(made_up, name, given):
    with pytest.raises(InputError, match="trait"):
        taxon_prior("Fictus", made_up).regression(name, given)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Fictus majr", "Near matches: Fictus major.* give the genus: 'Fictus'"),
        ("Fictus sp.", "give the genus: 'Fictus'"),
        ("Fictidea", "Near matches: Fictidae"),
        ("hake", "scientific name"),
        ("predictive", "has no species"),
        (" ", "must be a name"),
    ],
)
def test_an_unknown_name_is_never_taken_for_another(made_up, name, message):
    with pytest.raises(InputError, match=message):
        taxon_prior(name, made_up)


def test_wrong_and_damaged_files_are_refused(made_up, tmp_path):
    (tmp_path / "text.rda").write_text("<html>")
    (tmp_path / "cut.rda").write_bytes(made_up.read_bytes()[:200])
    rdata.write_rda(tmp_path / "other.rda", {"FishBase": {"catch": np.ones(3)}})
    causes = {
        "text": "not FishLife's",
        "other": "not FishLife's",
        "cut": "damaged",
        "no": "no such",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=rf"{name}\.rda: .*{cause}"):
            taxon_prior("Fictus", tmp_path / f"{name}.rda")


def test_the_file_is_parsed_once(made_up):
    assert fishlife.read_fishlife(made_up) is fishlife.read_fishlife(made_up)


def test_red_snapper(real):
    taxa = fishlife.read_fishlife(real)
    snapper = taxa["lutjanuscampechanus"]
    assert snapper.mean[:3] == pytest.approx([4.497, -1.768, -1.489], abs=5e-4)
    m_over_k = np.array([0, -1, 1, 0])
    assert np.sqrt(m_over_k @ snapper.covariance @ m_over_k) == pytest.approx(0.51, abs=5e-3)
    assert sum(taxon.rank == "species" for taxon in taxa.values()) == 2161
    assert taxon_prior("Lutjanus campechanus", real).mean[:2] == pytest.approx(snapper.mean[:2])


@pytest.mark.parametrize(("rank", "count"), [("species", 169), ("genus", 196), ("family", 216)])
def test_intervals_hold_the_direct_estimates(real, direct_estimates, rank, count):
    known = fishlife.read_fishlife(real)
    errors = []
    for stock in direct_estimates.itertuples():
        if fishlife.search_key(name := getattr(stock, rank)) not in known:
            continue
        prior = taxon_prior(name, real).in_unit("mm")
        logs = np.log([stock.Linf, stock.K, stock.M])
        fits = [prior.regression(one, GROWTH[:i]) for i, one in enumerate([*GROWTH, "M"])]
        errors.append(
            [(logs[i] - a - np.dot(b, logs[:i])) / sd for i, (a, b, sd) in enumerate(fits)]
        )
    assert len(errors) == count
    assert np.mean(np.abs(errors) < 1.96, axis=0) == pytest.approx(0.95, abs=0.03)
    assert np.mean(errors, axis=0)[2] == pytest.approx(0, abs=0.02)
    assert np.std(errors, axis=0)[2] == pytest.approx(1, abs=0.02)
