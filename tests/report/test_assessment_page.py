"""What the assessment's page says, and where, from results that are made up."""

import json
import re
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import BREAM

import lfbayes
from lfbayes.report import document
from lfbayes.report.advice import advice_section
from lfbayes.report.assessment import first_screen
from lfbayes.results.posterior import by_draw, datatree
from lfbayes.status.result import Advice, Status, events
from lfbayes.warning import caution, note, serious
from lfbayes.workflows.result import Parts

NOTE = note("empirical_m", "A mere note.")  # its code would make a caution the main caveat


@pytest.fixture
def assessment(bream):
    status = Status(
        title="Stock status",
        estimate={},
        probability=dict.fromkeys(events(0.3), 0.5),
        uncertainty={},
        verdict="It is fished too hard.",
        settings={"assumed": (), "limit_spr": 0.3, "period": None},
        _split=SimpleNamespace(rows=np.arange(1)),
    )
    estimate = BREAM._asdict() | {"cv_K": 0.08}
    return lfbayes.Assessment(
        title="Assessment",
        fit=lfbayes.Fit(title="Made", method="slca", data=bream, estimate=estimate),
        parts={"status": status, "natural_mortality": lfbayes.natural_mortality(BREAM, unit="cm")},
        estimate=estimate,
        settings={"M": 0.7, "maturity": (22.0, 26.0), "sources": ["ages", "tags"]},
    )


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(document, "_save", lambda *_: "")
    return lambda result: lfbayes.write_report(result, tmp_path).read_text(encoding="utf-8")


def test_the_main_caveat_is_the_gravest_warning_and_never_a_note(assessment):
    def caveat(*warnings):
        return first_screen(replace(assessment, warnings=warnings)).items[-1].text

    assert caveat(NOTE).startswith("This is where today's fishing leads")
    assert caveat(caution("option_unused", "Unused.")) == caveat()
    assert caveat(NOTE, caution("other", "Mind.")) == "Mind."
    assert caveat(caution("other", "Mind."), caution("few_fish", "Few.")) == "Few."
    assert caveat(caution("few_fish", "Few."), serious("other", "Stop.")) == "Stop."


def test_each_warning_is_said_once_and_notes_come_last(assessment, page):
    cautions = [caution("other", f"Caution {number}.") for number in range(5)]
    text = page(replace(assessment, warnings=(NOTE, *cautions)))
    assert [text.count(warning) for warning in (NOTE, *cautions)] == [1] * 6
    order = ["Caution 0", "<h2>Warnings", "Caution 3", "<h2>Growth", "Caution 4", NOTE]
    assert sorted(order, key=text.index) == order
    assert "<h2>Warnings" not in page(replace(assessment, warnings=(NOTE,)))


def test_arguments_are_set_as_code_and_other_text_stays_text(assessment, page):
    text = page(replace(assessment, warnings=(caution("other", "Give `<b>`, or (--m) a`b  <i>."),)))
    assert text.startswith("<!DOCTYPE")
    assert (
        'Give <code>&lt;b&gt;</code>, or <span class="flag">(--m)</span> a`b  &lt;i&gt;.</p>'
        in text
    )


def test_the_contents_lead_to_every_section_below_them(assessment, page):
    _, below = page(assessment).split("<nav")
    links = re.findall(r'<a href="#(.+?)">(.+?)</a>', below)
    assert len(links) > 5
    assert links == re.findall(r'<section id="(.+?)".*?<h2>(.+?)</h2>', below, re.DOTALL)


def test_scatter_and_lengths_by_month_have_their_own_tables(assessment, page, tmp_path):
    text = page(assessment)
    assert text.index("cv_K") > text.index("<h2>Scatter") > text.index("<h2>Length by month")
    months = np.genfromtxt(tmp_path / "tables/length_by_month.csv", delimiter=",", skip_header=1)
    assert months[1, 7] == pytest.approx(lfbayes.length_at(BREAM, 1 + 6.5 / 12), abs=0.1)


def test_settings_that_are_no_range_are_not_shown_as_one(assessment, page):
    text = re.sub("</?span>", "", page(assessment))
    assert "ages, tags" in text and "half at 22, 95% at 26" in text


@pytest.mark.parametrize("full", [False, True])
def test_only_a_full_report_computes_and_draws_everything(assessment, tmp_path, monkeypatch, full):
    computed, drawn = [], {}

    def dear(name, result):
        computed.append(name)
        return result

    fit = assessment.fit
    draws = {"K": np.linspace(0.4, 0.6, 8)}
    tree = datatree({"posterior": by_draw({"K": draws["K"].reshape(2, 4)}, {})}, {}, "sampled")
    posterior = lfbayes.Posterior(
        title="Made",
        method="slca",
        data=fit.data,
        estimate=fit.estimate,
        draws=draws,
        datatree=partial(dear, "datatree", tree),
    )
    other = lfbayes.Result(title="Other", estimate={}, columns={"x": np.arange(2)})
    parts = Parts(dict(assessment.parts), {"other": partial(dear, "other", other)})
    monkeypatch.setattr(document, "_save", lambda one, _, pdf: drawn.update({one.name: pdf}))
    lfbayes.write_report(replace(assessment, fit=posterior, parts=parts), tmp_path, full=full)

    assert computed == ["other", "datatree"] * full
    assert set(drawn.values()) == {full}
    further = {"status_e", "growth_curve", "natural_mortality"} if full else set()
    assert drawn.keys() == {"status_spr", "histograms", "joint"} | further
    for name in ("other", "draws"):
        assert (tmp_path / f"tables/{name}.csv").exists() == full
    assert ("other" in json.loads((tmp_path / "summary.json").read_text())["parts"]) == full
    saved = lfbayes.load(tmp_path / "fit.nc")
    assert isinstance(saved, lfbayes.Posterior) == full
    np.testing.assert_array_equal(saved.draws["K"], draws["K"])


def choice(size_limit, effort):
    shares = ("SPR", "relative_yield")
    row = {f"{name}{end}": 0.4 for name in shares for end in ("", "_low", "_high")}
    return row | {"size_limit": size_limit, "effort": effort, "risk": 0.1, "catch_at_first": 0.5}


@pytest.mark.parametrize(
    ("smallest", "rows", "place"),
    [(choice(0, 0.4), 3, 1), (choice(26, 1), 3, 2), (choice(20, 0.6), 4, 3)],
)
def test_the_advice_lists_each_choice_once(assessment, smallest, rows, place):
    options = {
        "no change": choice(0, 1),
        "effort alone": choice(0, 0.4),
        "size limit alone": choice(26, 1),
        "smallest": smallest,
    }
    advice = Advice(
        title="Advice",
        estimate={},
        columns={name: np.array([value]) for name, value in choice(0, 1).items()},
        options=options,
        recommendation="",
        settings={"target_spr": 0.4},
    )
    section, _ = advice_section(replace(assessment, parts={**assessment.parts, "advice": advice}))
    marked = ["smallest" in change for change in section.tables[0]["change"]]
    assert marked == [row == place for row in range(rows)]
