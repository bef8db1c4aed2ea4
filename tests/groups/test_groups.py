import json

import arviz as az
import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import InputError
from lfbayes.groups.effects import effects_of
from lfbayes.readers.records.by_group import covariates_of
from lfbayes.workflows.groups import known_groups

STOCKS = {
    "female": lfbayes.Stock(Linf=45, K=0.5, L50=12),
    "male": lfbayes.Stock(Linf=37, K=0.5, L50=12),
}
SITES = ["North", "Île Sud", "east"]
TABLE = pd.DataFrame(
    {"temperature": [12.5, 15.0, 19.0], "bottom": ["reef", "sand", "sand"]},
    index=pd.Index(SITES, name="group"),
)


def long_table(groups, column):
    return pd.concat(
        data.to_frame()
        .rename_axis(index="length", columns="date")
        .stack()
        .reset_index(name="count")
        .assign(**{column: name})
        for name, data in groups.items()
    )


@pytest.fixture(scope="module")
def sexes():
    return {
        name: lfbayes.simulate(stock, months=18, fish=200, bin_width=1, seed=seed).data
        for seed, (name, stock) in enumerate(STOCKS.items())
    }


@pytest.fixture(scope="module")
def fitted(sexes):
    return lfbayes.fit_groups(sexes, progress=False)


def test_sexes_of_two_sizes_differ_in_linf_alone(fitted):
    rows = fitted.tables["differences"].set_index("parameter")
    assert rows["clear"].to_dict() == {"Linf": True, "K": False, "Z": False}
    assert rows.at["Linf", "ratio_low"] < 45 / 37 < rows.at["Linf", "ratio_high"]
    assert rows.at["Linf", "difference_low"] < 8 < rows.at["Linf", "difference_high"]
    for name, stock in STOCKS.items():
        for parameter in ("Linf", "K", "Z"):
            low, high = fitted.groups[name].interval[parameter]
            assert low < stock.truth[parameter] < high


def test_small_samples_of_unlike_sexes_are_not_drawn_together():
    stocks = {"F": lfbayes.Stock(Linf=46, K=0.45), "M": lfbayes.Stock(Linf=38, K=0.6)}
    samples = {
        name: lfbayes.simulate(stock, fish=100, seed=seed).data
        for seed, (name, stock) in enumerate(stocks.items(), start=20)
    }
    found = lfbayes.fit_groups(samples, progress=False).groups
    for name, stock in stocks.items():
        for parameter in ("Linf", "K"):
            low, high = found[name].interval[parameter]
            assert low < stock.truth[parameter] < high


def test_a_saved_fit_keeps_its_groups(fitted, tmp_path):
    lfbayes.save(fitted, tmp_path / "sexes.nc")
    loaded = lfbayes.load(tmp_path / "sexes.nc")
    assert loaded.to_dict() == fitted.to_dict()
    assert str(loaded) == str(fitted)
    np.testing.assert_array_equal(
        loaded.groups["male"].draws["K"], fitted.groups["male"].draws["K"]
    )


def test_later_steps_take_one_group(fitted, sexes):
    curve = lfbayes.catch_curve(sexes["male"], fitted.groups["male"])
    assert curve.estimate["Z"] == pytest.approx(STOCKS["male"].truth["Z"], rel=0.3)
    with pytest.raises(InputError, match=r"groups\['female'\]"):
        _ = fitted.frequencies


def test_the_figure_has_each_group_and_its_distance_from_the_mean(fitted):
    ax = lfbayes.plot.groups(fitted)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(STOCKS)
    (line,) = (line for line in ax.lines if line.get_label() == "Linf")
    np.testing.assert_allclose(line.get_xdata(), [0.103, -0.093], atol=0.03)


def test_the_command_holds_what_may_not_differ_equal(run, sexes, tmp_path):
    table = long_table(sexes, "Sex")
    unsexed = table.iloc[[0, 100, 200, 300]].assign(Sex=["U", "U", "U", "juvenile"], count=2)
    pd.concat([table, unsexed]).to_csv(tmp_path / "fish.csv", index=False)
    arguments = ["--groups", "sex", "--differ", "linf,Z", "--unit", "cm", "--out", tmp_path / "out"]
    status, out, _ = run("fit", tmp_path / "fish.csv", *arguments, "--json")
    found = json.loads(out)
    female, male = (found["groups"][name] for name in STOCKS)
    assert status == 0
    assert female["interval"]["K"] == pytest.approx(male["interval"]["K"])
    assert female["interval"]["Linf"][0] > male["estimate"]["Linf"]
    assert [row["parameter"] for row in found["differences"]] == ["Linf", "Z"]
    assert (tmp_path / "out/figures/groups.png").exists()
    [left_out] = (one for one in found["warning_details"] if one["code"] == "group_unknown")
    assert list(found["groups"]) == list(STOCKS) and " 6 fish" in left_out["text"]


@pytest.mark.parametrize(
    ("names", "kept"),
    [
        ("(blank) F M U", "F M"),
        ("Hembra Indet. Juvenile Macho", "Hembra Macho"),
        ("(blank) north south", "north south"),
        ("A F I M U", "A F I M U"),  # sites
        ("(blank) marked", "(blank) marked"),
        ("F U", "F U"),
    ],
)
def test_fish_of_no_known_group_are_not_a_group(bream, names, kept):
    assert list(known_groups(dict.fromkeys(names.split(), bream))) == kept.split()


@pytest.mark.parametrize(
    "text",
    [
        "site,temperature,bottom\nNorth,12.5,reef\nÎle Sud,15,sand\neast,19,sand\n",
        "Our sites;;\n\ntemperature;Place;bottom\n9;west;mud\n19,0;EAST;sand\n\n"
        "12,5; north ;reef\n15;ile sud;sand\n",
        ",Habitat,\nsite,temperature,bottom\nNorth,12.5,reef\nÎle Sud,15,sand\neast,19,sand\n",
        ",temperature,bottom\nNorth,12.5,reef\nÎle Sud,15,sand\neast,19,Sand\n",
    ],
)
def test_covariates_are_found_however_the_table_is_typed(text, tmp_path):
    (tmp_path / "sites.csv").write_text(text, encoding="utf-8")
    pd.testing.assert_frame_equal(covariates_of(tmp_path / "sites.csv", SITES), TABLE)


def test_formulas_give_a_term_for_each_parameter_and_level():
    effects = effects_of(["log(k) + Linf ~ np.log(temperature)", "Z ~ bottom"], TABLE)
    assert [effect.parameter for effect in effects] == ["Linf", "K", "Z"]
    np.testing.assert_allclose(effects[0].values, np.log(TABLE["temperature"]))
    np.testing.assert_array_equal(effects[2].values, [0, 1, 1])


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"differ": "Lmax"}, "Lmax"),
        ({"model": lfbayes.Elefan()}, "fit_many"),
        ({"formula": "K ~ temperature"}, "covariates"),
        ({"covariates": TABLE}, "formula"),
        ({"covariates": TABLE, "formula": "K ~ depth"}, "`temperature`"),
        ({"covariates": TABLE, "formula": "temperature"}, "~"),
        ({"covariates": TABLE, "formula": "C ~ temperature"}, "Linf, K or Z"),
        ({"covariates": TABLE, "formula": "K ~ temperature * bottom"}, "bottom"),
        ({"covariates": TABLE.iloc[:2], "formula": "K ~ temperature"}, "east"),
        ({"covariates": TABLE.replace(15.0, np.nan), "formula": "K ~ temperature"}, "Île Sud"),
        ({"covariates": TABLE.assign(depth=3), "formula": "K ~ depth"}, "depth"),
    ],
)
def test_bad_options_are_refused_before_any_fit(bream, options, named):
    with pytest.raises(InputError, match=named):
        lfbayes.fit_groups(dict.fromkeys(SITES, bream), **options)


@pytest.mark.slow
def test_chains_recover_an_effect_of_temperature():
    temperature = np.array([14.0, 17.0, 20.0, 23.0])
    groups = {
        f"at {degrees:g}": lfbayes.simulate(
            lfbayes.Stock(Linf=42, K=0.5 * np.exp(0.05 * (degrees - 18))),
            months=18,
            fish=100,
            bin_width=1,
            seed=seed,
        ).data
        for seed, degrees in enumerate(temperature)
    }
    table = pd.DataFrame({"temperature": temperature}, index=list(groups))
    posterior = lfbayes.sample_groups(
        groups, covariates=table, formula="K ~ temperature", progress=False
    )
    (effect,) = posterior.tables["effects"].itertuples()
    assert 0 < effect.low < 0.05 < effect.high
    assert posterior.diagnostics["r_hat_max"] < 1.05
    summary = az.summary(posterior.datatree, var_names=["K", "K_by_temperature"], round_to=4)
    assert summary.at["K_by_temperature", "mean"] == pytest.approx(effect.estimate, abs=0.003)
    assert len(summary) == len(groups) + 1
