"""A printed fit leads with its grade, and keeps to what matters."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import BREAM_FILE

import lfbayes
from lfbayes.arguments import command_line
from lfbayes.warning import caution, note, serious

REASON = "The modes <move>."
WARNINGS = (
    note("a", "Fifth."),
    caution("b", "Second."),
    caution("c", "Third."),
    serious("d", "First."),
    caution("e", "Fourth."),
)
FIT = lfbayes.Fit(
    title="Title",
    method="likelihood",
    data=None,
    estimate={"Linf": 40.0, "K": 0.5, "cv_K": 0.1, "dispersion": 1.2, "own_slope": 2.0},
    warnings=WARNINGS,
    support="weak",
    support_reason=REASON,
)
ASSESSMENT = lfbayes.Assessment(title="Title", fit=FIT, estimate=FIT.estimate, warnings=WARNINGS)


def in_order(text, *parts):
    places = [text.index(part) for part in parts]
    return places == sorted(places)


@pytest.mark.parametrize("result", [FIT, ASSESSMENT])
def test_the_grade_leads_and_the_rest_is_counted(result):
    first = ["The modes", "First"] if result is FIT else ["The modes"]  # there it forbids a verdict
    for text in (repr(result), result._repr_html_()):
        assert in_order(text, "Support for growth: weak.", *first, "Second", "Third")
        assert in_order(text, "Third", "Linf", "own_slope", "1 more warning, 1 more note and 2")
        assert not any(word in text for word in ("Fourth", "Fifth", "cv_K", "must not"))
    assert "<move>" not in result._repr_html_()
    assert [warning.code for warning in result.warnings] == list("dbcea")
    assert len(result.summary()) == len(result.to_dict()["warnings"]) == 5


def test_no_support_forbids_k_and_z():
    assert "K and Z must not be used" in repr(replace(FIT, support="none"))


def test_no_support_does_not_forbid_a_k_that_the_user_fixed():
    text = repr(replace(FIT, support="none", draws={"K": np.full(9, 0.5)}))
    assert "Support for growth: none" in text and "must not" not in text


@pytest.mark.parametrize("C", [0.0, 0.4])
def test_ts_is_printed_only_with_a_season(C):
    estimate = {"Linf": 40.0, "K": 0.5, "C": C, "ts": 0.7}
    fit = replace(FIT, estimate=estimate, interval={"ts": (0.219, 5.55e-17)}, warnings=())
    assert ("ts" in set(fit.readable()[""])) == (C > 0) and "ts" in fit.summary().index
    assert "e-17" not in repr(fit) and ".summary()" not in repr(fit)


@pytest.mark.parametrize("unit", ["cm", "mm"])
def test_phi_prime_says_if_it_is_not_from_cm(unit):
    row = replace(FIT, estimate={"phi_prime": 4.5}, unit=unit).summary().loc["phi_prime"]
    assert ("mm" in row["meaning"]) == (unit == "mm")


def test_every_serious_warning_is_shown():
    grave = [serious("x", f"Grave {number}.") for number in range(5)]
    text = repr(replace(FIT, warnings=(WARNINGS[1], *grave)))
    assert text.count("Grave") == 5 and "Second" not in text and "1 more warning and" in text


def test_an_ungraded_fit_with_nothing_left_out_says_nothing_of_either():
    estimate = {"Linf": 40.0, "own_slope": 2.0}
    text = repr(replace(FIT, estimate=estimate, support=None, warnings=WARNINGS[:3]))
    assert "own_slope" in text and "Support" not in text and "verbose" not in text


@pytest.mark.parametrize("command", ["fit", "sample", "bootstrap", "assess"])
def test_verbose_prints_everything(run, monkeypatch, tmp_path, command):
    result = ASSESSMENT if command == "assess" else FIT
    monkeypatch.setattr(lfbayes, command, lambda *_, **__: result)
    monkeypatch.setattr(lfbayes, "write_report", lambda _, folder, **__: folder)
    arguments = [command, BREAM_FILE, *(["--out", tmp_path] if command == "assess" else [])]
    with command_line():
        expected = f"{result}\n"
    assert run(*arguments)[1] == expected
    full = run(*arguments, "--verbose")[1]
    assert in_order(full, "Support for growth", "Fourth", "Fifth", "cv_K") and "more" not in full


def test_a_printed_table_fits_a_terminal_and_loses_no_word():
    result = lfbayes.Result(
        title="Wide",
        estimate={"ts": 0.1, "F_01": 0.5},
        interval={"ts": (0.9, 0.2)},
        warnings=[note("a", "Last."), serious("b", "First.")],
    )
    lines = repr(result).splitlines()
    assert max(map(len, lines)) <= 100
    assert result.summary()["meaning"]["F_01"] in " ".join(repr(result).split())
    assert (lines[1], lines[-1]) == ("Warning: First.", "Note: Last.")


def test_the_reason_for_no_verdict_is_printed_once():
    assessment = replace(ASSESSMENT, warnings=[serious("no_status", "M exceeds Z.")])
    assert "No verdict is given. M exceeds Z." in repr(assessment)
    assert repr(assessment).count("M exceeds Z.") == 1


def test_an_assessment_by_year_prints_each_years_f_and_spr():
    limits = {"F": (0.4, 0.8), "F_low": (0.3, 0.6), "F_high": (0.5, 0.9)}
    limits |= {"SPR": (0.4, 0.2), "SPR_low": (0.3, 0.1), "SPR_high": (0.6, 0.3)}
    years = {name: np.array(values) for name, values in {"year": (2020, 2021), **limits}.items()}
    text = repr(replace(ASSESSMENT, details={"years": years}))
    assert "  2021  0.800 (0.600 to 0.900)  0.200 (0.100 to 0.300)" in text.splitlines()


def test_the_report_leads_with_the_grade_and_keeps_every_warning(bream, tmp_path):
    estimate = {"Linf": 42.0, "K": 0.5, "t_anchor": 0.3}
    rng = np.random.default_rng(0)
    draws = {name: rng.normal(value, value / 20, 50) for name, value in estimate.items()}
    fit = replace(FIT, data=bream, estimate=estimate, draws=draws, support="none")
    parts = {"natural_mortality": lfbayes.natural_mortality(fit.growth, unit="cm")}
    assessment = replace(ASSESSMENT, fit=fit, parts=parts)
    page = lfbayes.write_report(assessment, tmp_path / "out").read_text()
    assert in_order(
        page,
        *("No verdict", "First.", "Support for growth: none.", "Second.", "Third.", "Fourth."),
        *("&lt;move&gt;", "must not be used", "Fifth."),
    )
