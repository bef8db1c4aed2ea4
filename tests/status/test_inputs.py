"""What the steps after a fit take, and what they say of an input that they cannot use."""

import numpy as np
import pandas as pd
import pytest

import lfbayes
from lfbayes import Growth, InputError
from lfbayes.arguments import command_line

GROWTH = Growth(Linf=42.0, K=0.5)
KNOWN = {"z": (1.6, 1.9), "m": (0.7, 0.8), "maturity": 22, "weight": (0.01, 3), "unit": "cm"}


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.fixture(scope="module")
def status():
    return lfbayes.stock_status(GROWTH, selection=(14, 18), **KNOWN)


def own_fit(**estimate):
    return lfbayes.Fit(
        title="Own", method="own", data=None, estimate={"Linf": 42.0, "K": 0.5, **estimate}
    )


def test_a_function_as_selection_gives_the_status_of_the_same_ogive(status):
    def half_of_the_ogive(length):
        return 0.5 / (1 + 19 ** ((14 - length) / 4))

    found = lfbayes.stock_status(GROWTH, selection=half_of_the_ogive, **KNOWN)
    for name in ("SPR", "F_01"):
        assert found.estimate[name] == pytest.approx(status.estimate[name], rel=1e-3)


def test_a_fit_without_l95_gets_a_status_and_a_warning():
    found = lfbayes.stock_status(own_fit(L50=14.4), **KNOWN)
    expected = lfbayes.stock_status(GROWTH, selection=(14.4, 18), **KNOWN)
    assert found.estimate["SPR"] == pytest.approx(expected.estimate["SPR"])
    assert "l95_assumed" in codes(found)


def test_sorted_draws_of_l50_and_l95_stay_together():
    L50 = np.linspace(10, 18, 500)
    found = lfbayes.stock_status(GROWTH, selection=(L50, L50 + 1), **KNOWN)
    assert "failed_draws" not in codes(found)
    crossing = lfbayes.stock_status(GROWTH, selection=(L50, 16), **KNOWN)
    assert "25% of draws gave no status and are left out." in crossing.warnings


@pytest.mark.parametrize(
    ("growth", "change", "message"),
    [
        (own_fit(), {}, "has no L50. Give `selection`"),
        (own_fit(L50=14.0), {"z": None}, "total mortality `z`"),
        (GROWTH, {"selection": 14}, r"\(L50, L95\)"),
        (GROWTH, {"selection": [(10, 12), (20, 24)]}, "not a list of gears"),
        (GROWTH, {"selection": lambda priors: priors.sample("L50")}, "takes one length"),
        (GROWTH, {"selection": lambda length: -length}, "0 or more"),
        (GROWTH, {"selection": (14, 18), "unit": "inch"}, "cm or mm"),
        (GROWTH, {"selection": (14, 18), "M": 0.7}, "`m` and `M` are one argument"),
    ],
)
def test_a_status_names_what_it_lacks(growth, change, message):
    with pytest.raises(InputError, match=message):
        lfbayes.stock_status(growth, **KNOWN | change)


def test_symbols_serve_in_either_case_and_pairs_in_any_type(status):
    row = pd.Series({"Z": 1.6, "Z_high": 1.9, "M": 0.7, "M_high": 0.8, "a": 0.01, "b": 3})
    found = lfbayes.stock_status(
        GROWTH,
        Z=row[["Z", "Z_high"]],
        M=row[["M", "M_high"]].to_numpy(),
        selection=np.array([14, 18]),
        maturity=np.int64(22),
        weight=row[["a", "b"]],
        unit="cm",
    )
    assert found.to_dict() == status.to_dict()
    curves = lfbayes.yield_per_recruit(GROWTH, M=0.75, Lc=np.int64(14), f=np.linspace(0, 4, 41))
    assert curves.table["F"].iloc[-1] == 4


@pytest.mark.parametrize("Linf", [37, 42])
def test_an_ogive_lies_in_its_interval(bream, Linf):
    result = lfbayes.catch_curve(bream, Growth(Linf=Linf, K=0.5))
    for name, (low, high) in result.interval.items():
        assert low <= result.estimate[name] <= high


def test_advice_takes_one_limit_or_a_series(status):
    found = lfbayes.advice(status, size_limits=np.int64(26), efforts=pd.Series([0.5, 1]))
    choices = found.table[["size_limit", "effort"]].to_numpy().tolist()
    assert choices == [[0, 0.5], [0, 1], [26, 0.5], [26, 1]]
    with pytest.raises(InputError, match="each of `efforts` must be a number above 0"):
        lfbayes.advice(status, efforts=[0.5, -1])


@pytest.mark.parametrize(
    "name",
    [
        "bayesian_catch_curve",
        "catch_curve",
        "cumulative_catch_curve",
        "indicators",
        "mean_length_trend",
        "mortality_by_year",
        "seasonal_catch_curve",
    ],
)
def test_data_and_growth_in_the_wrong_order_are_named(bream, name):
    with pytest.raises(InputError, match="the data come first"):
        getattr(lfbayes, name)(GROWTH, bream)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("bayesian_catch_curve", {"cv_Linf": 0.5}, "must be below 0.45, not 0.5"),
        ("catch_curve", {"catch_range": 20}, r"catch_range=\(LOW, HIGH\)"),
        ("catch_curve", {"catch_range": ("20", 30)}, "finite number"),
        ("seasonal_catch_curve", {"equal_effort": "false"}, "True or False"),
        ("seasonal_catch_curve", {"age_range": 3}, "youngest, oldest"),
        ("mortality_by_year", {"poolling": "sum"}, "Did you mean `pooling`"),
        ("mortality_by_year", {"method": "catch_curve"}, "is a function"),
    ],
)
def test_an_option_that_cannot_be_used_is_refused(bream, name, options, message):
    with pytest.raises(InputError, match=message):
        getattr(lfbayes, name)(bream, GROWTH, **options)


@pytest.mark.parametrize(
    ("options", "unused"),
    [
        ({"temperature": 20, "schooling": True}, None),
        ({"temperature": 20, "longevity": 8}, "temperature"),
        ({"gsi": 0.2}, "gsi"),
        ({"schooling": True}, "schooling"),
    ],
)
def test_an_input_that_the_formula_for_m_does_not_use_is_named(options, unused):
    result = lfbayes.natural_mortality(GROWTH, unit="cm", **options)
    found = [warning for warning in result.warnings if warning.code == "option_unused"]
    assert [f"does not use {unused}." in warning for warning in found] == [True] * bool(unused)


def test_a_verdict_and_its_warnings_name_arguments_as_each_user_types_them():
    def texts():
        fit = lfbayes.Fit(
            title="",
            method="own",
            data=None,
            estimate={"Linf": 420.0, "K": 0.5},
            warnings=[lfbayes.ResultWarning("", "modes_not_moving", "serious")],
        )
        found = lfbayes.stock_status(fit, z=(1.6, 1.9), selection=(140, 180))
        return " ".join([found.withheld, *found.warnings, *found.uncertainty_remarks()])

    in_python = texts()
    with command_line():
        in_shell = texts()
    assert "--" not in in_python
    assert "`" not in in_shell
    for keyword, flag in {"`linf`": "--linf", 'unit="mm"': "--unit mm", "`m`": "(--m)"}.items():
        assert keyword in in_python
        assert flag in in_shell
