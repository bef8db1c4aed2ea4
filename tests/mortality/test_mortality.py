import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from helpers import BREAM, table

import lfbayes
from lfbayes import Growth, InputError
from lfbayes.mortality.kernels_natural import FORMULAS

GROWTH = Growth(Linf=80.0, K=0.5)
PEER_NAMES = {
    "Alverson and Carney (1975)": "alverson_carney",
    "Hoenig (1983) - Joint Equation": "hoenig",
    "Hoenig (1983) - Fish Equation": "hoenig_fish",
    "Pauly (1980) - Length Equation": "pauly",
    "Rikhter and Efanov (1976)": "rikhter_efanov",
    "Then (2015) - tmax": "then_age",
    "Then (2015) - growth": "then_growth",
}


def peer_catch(reference, name):
    case = reference("mortality_vpa")["catch_curve"][name]
    return table(case["mid_lengths"], case["catch"]), Growth(Linf=case["Linf"], K=case["K"])


@pytest.fixture(scope="module")
def steady():
    stock = lfbayes.Stock(
        Linf=80, K=0.5, M=0.6, F=0.9, L50=24, L95=31, birth_sd=0.4, recruitment_sd=0
    )
    return lfbayes.simulate(stock, months=24, fish=1000).data


def test_reference_m(reference):
    case = reference("mortality_vpa")["natural_mortality"]
    ours = lfbayes.natural_mortality(
        GROWTH, temperature=25, longevity=12, age_mature=2
    ).table.set_index("formula")["M"]
    assert {name: ours[key] for name, key in PEER_NAMES.items()} == pytest.approx(
        case["M"], abs=5e-4
    )


def test_every_formula_gives_a_value_whatever_the_unit():
    known = {
        "temperature": 25,
        "longevity": 12,
        "age_mature": 2,
        "Winf": 5000,
        "gsi": 0.1,
        "wet_weight": 900,
        "dry_weight": 200,
    }
    cm = lfbayes.natural_mortality(GROWTH, unit="cm", length=40, **known).table.set_index(
        "formula"
    )["M"]
    mm = lfbayes.natural_mortality(GROWTH._replace(Linf=800), unit="mm", length=400, **known).table[
        "M"
    ]
    assert list(cm.index) == list(FORMULAS) and list(mm) == pytest.approx(list(cm))
    assert list(cm[["pauly", "roff", "gunderson_dygert"]]) == pytest.approx(
        [0.818991, 0.872965, 0.198], abs=1e-6
    )


def test_the_prior_carries_the_formulas_error_and_the_default_needs_no_temperature():
    result = lfbayes.natural_mortality(GROWTH)
    assert result.settings["formula"] == "then_growth" and "cm is assumed" in result.warnings[0]
    assert result.prior.scale == pytest.approx(FORMULAS["then_growth"].error, rel=0.05)
    assert lfbayes.natural_mortality(GROWTH, temperature=25, schooling=True).estimate[
        "M"
    ] == pytest.approx(0.8 * 0.818991 * np.exp(-0.268))


@pytest.mark.parametrize("name", ["pauly", "then_growth", "then_age", "hoenig", "alverson_carney"])
def test_corrected_formulas_are_centred_on_the_direct_estimates(shared, name):
    stocks = pd.read_csv(shared / "data" / "then2015.csv", encoding="cp1252")
    stocks["Linf"] /= 10  # from mm
    stocks = stocks.rename(columns={"tmax": "longevity", "Temp": "temperature"})
    formula = FORMULAS[name]
    stocks = stocks.dropna(subset=["M", *formula.needs])
    inputs = {need: stocks[need].to_numpy() for need in formula.needs}
    errors = np.log(stocks["M"].to_numpy() / (formula.correction * formula.predict(**inputs)))
    assert abs(errors.mean()) < 0.02
    assert errors.std() == pytest.approx(formula.log_sd, abs=0.02)


def test_an_uncertain_longevity_adds_to_the_formulas_error():
    result = lfbayes.natural_mortality(GROWTH, longevity=dist.LogNormal(np.log(12), 0.4))
    assert result.prior.scale == pytest.approx(np.hypot(0.443, 0.916 * 0.4), rel=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "rikhter_efanov", "age_mature": 30}, "negative"),
        ({"formula": "pauly"}, "temperature"),
        ({"temperature": -1}, "above 0"),
        ({"temperature": 298}, "Celsius"),
        ({"tmax": 3}, "longevity"),
    ],
)
def test_impossible_inputs_for_m_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        lfbayes.natural_mortality(GROWTH, **options)


def test_cumulative_curve_and_its_interval_are_in_units_of_z(reference):
    result = lfbayes.cumulative_catch_curve(
        *peer_catch(reference, "goatfish"), catch_range=(13.5, 19.5)
    )
    assert result.estimate["Z"] == pytest.approx(3.836701)
    assert result.interval["Z"] == pytest.approx((0.59 * 5.65, 0.59 * 7.35), abs=0.01)


@pytest.mark.parametrize(
    ("name", "cut", "Z"), [("goatfish", 13, 3.163342), ("synLFQ3", 19, 0.957840)]
)
def test_mean_length(reference, name, cut, Z):
    result = lfbayes.mean_length_mortality(*peer_catch(reference, name), catch_range=(cut, None))
    assert result.estimate["Z"] == pytest.approx(Z, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "C", "Z"), [("synLFQ4.csv", 0.75, 1.013142), ("synLFQ5.csv", 0, 1.032426)]
)
def test_seasonal_curve(peer_data, name, C, Z):
    growth = GROWTH._replace(t_anchor=0.25, C=C, ts=0.5)
    result = lfbayes.seasonal_catch_curve(
        peer_data(name).subset(end="2007"), growth, age_range=(1.25, 4), equal_effort=True
    )
    assert result.estimate["Z"] == pytest.approx(Z, abs=1e-6) and result.table["used"].sum() == 66


@pytest.mark.parametrize(
    "method",
    [
        "catch_curve",
        "cumulative_catch_curve",
        "seasonal_catch_curve",
        "mean_length_mortality",
        "bayesian_catch_curve",
    ],
)
def test_every_estimator_finds_a_steady_states_z_year_by_year(steady, method):
    result = lfbayes.mortality_by_year(steady, GROWTH, getattr(lfbayes, method))
    assert result.estimate == pytest.approx({"Z_2020": 1.5, "Z_2021": 1.5}, rel=0.1)


def test_the_bayesian_curve_finds_selection_and_widens_with_growths_uncertainty(steady):
    sure = lfbayes.bayesian_catch_curve(steady, GROWTH, cv_Linf=0.07)
    assert sure.estimate == pytest.approx({"Z": 1.5, "L50": 24, "L95": 31}, rel=0.04)
    unsure = lfbayes.bayesian_catch_curve(
        steady, GROWTH._replace(K=np.linspace(0.4, 0.6, 100)), cv_Linf=0.07
    )
    assert unsure.interval["Z"] == pytest.approx(
        sure.estimate["Z"] * np.array([0.81, 1.19]), rel=0.03
    )


def test_probabilities_of_capture_and_paulys_variant(reference):
    data, growth = peer_catch(reference, "goatfish")
    plain = lfbayes.catch_curve(data, growth, catch_range=(13.5, 19.5))
    expected = [0.000113, 0.007897, 0.022433, 0.040606, 0.084700, 0.164665, 0.359353]
    np.testing.assert_allclose(plain.table["captured"][:7], expected, atol=1e-6)
    same, lower = (
        lfbayes.catch_curve(data, growth, catch_range=(13.5, 19.5), m=M)
        for M in (plain.estimate["Z"], 1.0)
    )
    np.testing.assert_allclose(same.table["captured"], plain.table["captured"])
    assert (lower.table["captured"][:7] > plain.table["captured"][:7]).all()


def test_correcting_for_selection_divides_by_it_and_counts_what_it_drops(bream):
    captured = 1 / (1 + np.exp(-np.log(19) * (bream.midpoints - 12.6) / 3.15))
    model = lfbayes.Elefan(window=7, bounds={"K": (0.3, 1)})
    result, kept = lfbayes.correct_for_selection(bream, model, captured=captured), captured >= 0.05
    np.testing.assert_allclose((result.data.counts * captured)[:, kept], bream.counts[:, kept])
    assert f"{bream.counts[:, ~kept].sum():.0f} fish" in result.data.notes[-1]
    assert lfbayes.correct_for_selection(bream, model).estimate["phi_prime"] == pytest.approx(
        2.945, abs=0.1
    )


def test_elefan_iv_on_exactly_integrated_catches():
    def selection(length):
        return np.exp(-((length - 30) ** 2) / 72)

    fine = np.linspace(10, 50, 40_001)
    middle, dt = (fine[:-1] + fine[1:]) / 2, -np.diff(np.log(60 - fine)) / 0.4
    deaths = (0.6 + 1.2 * selection(middle)) * dt
    catch = (
        (selection(middle) * np.exp(deaths / 2 - deaths.cumsum()) * dt).reshape(20, -1).sum(axis=1)
    )
    result = lfbayes.mortality_from_selection(
        table(np.arange(11, 50, 2), 1e6 * catch), Growth(Linf=60, K=0.4), selection
    )
    assert result.estimate == pytest.approx({"M": 0.631, "F": 1.147}, abs=1e-3)
    assert result.table["used"].sum() == 13 and result.table["recruited"].between(0.9, 1.3).all()


def test_recruitment_runs_forwards_in_time(peer_data):
    data, growth = peer_data("synLFQ5.csv"), GROWTH._replace(t_anchor=0.25)
    raw = lfbayes.recruitment_pattern(data, growth, subtract=False).table["percent"]
    np.testing.assert_allclose(
        raw, [5.1, 12.0, 26.4, 26.2, 12.6, 5.5, 2.8, 1.8, 1.4, 1.5, 1.8, 2.8], atol=0.06
    )
    result = lfbayes.recruitment_pattern(data, growth)
    np.testing.assert_allclose(
        result.table["percent"],
        [4.4, 12.8, 30.1, 30.0, 13.5, 4.9, 1.6, 0.4, 0, 0, 0.5, 1.6],
        atol=0.06,
    )
    assert (
        result.estimate["pulse_1"] == pytest.approx(0.25, abs=0.01)
        and "pulse_2" not in result.estimate
    )


def test_recruitment_heeds_the_season_and_finds_two_pulses(bream):
    right, wrong = (
        lfbayes.recruitment_pattern(bream, growth).estimate
        for growth in (BREAM, BREAM._replace(C=0))
    )
    assert right["pulse_1"] == pytest.approx(0.3, abs=0.04) and right != wrong
    two = lfbayes.recruitment_pattern(lfbayes.example("shrimp"), Growth(Linf=18, K=1.6)).estimate
    assert sorted([two["pulse_1"], two["pulse_2"]]) == pytest.approx([0.2, 0.7], abs=0.06)


def test_a_years_warnings_keep_their_code_and_severity(steady):
    result = lfbayes.mortality_by_year(steady, GROWTH, lfbayes.mean_length_mortality)
    found = [(warning[:5], warning.code, warning.severity) for warning in result.warnings]
    assert found == [(year, "interval_too_narrow", "caution") for year in ("2020:", "2021:")]


@pytest.mark.parametrize(
    "method",
    [
        lfbayes.catch_curve,
        lfbayes.cumulative_catch_curve,
        lfbayes.bayesian_catch_curve,
        lfbayes.mean_length_mortality,
        lfbayes.recruitment_pattern,
    ],
)
def test_a_linf_in_another_unit_gives_no_answer_in_silence(bream, method):
    in_mm = method(bream, BREAM._replace(Linf=420.0))
    assert "implausible_linf" in [warning.code for warning in in_mm.warnings]
    with pytest.raises(InputError, match="unit"):
        method(bream, BREAM._replace(Linf=4.2))


def test_a_mistyped_length_is_left_out_of_the_mean_lengths(bream):
    counts = np.pad(bream.counts, ((0, 0), (0, 260)))
    counts[3, -1] = 1
    mistyped = table(bream.midpoints[0] + np.arange(300), counts, bream.dates)
    for method in (lfbayes.powell_wetherall, lambda one: lfbayes.mean_length_mortality(one, BREAM)):
        found = method(mistyped)
        assert found.estimate == pytest.approx(method(bream).estimate)
        assert "outlying_lengths" in [warning.code for warning in found.warnings]


def test_a_formula_that_can_turn_negative_has_no_negative_interval():
    found = lfbayes.natural_mortality(GROWTH, formula="rikhter_efanov", age_mature=(10, 30))
    assert found.interval["M"][0] > 0
