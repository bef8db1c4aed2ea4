"""What the assessment's page says, and where, from results that are made up."""

import json
import pickle
import re
import subprocess
import sys
from dataclasses import replace
from functools import partial
from html import unescape
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import BREAM

import lfbayes
from lfbayes.report import document
from lfbayes.report.choices import advice_section, choice_sections
from lfbayes.report.first_page import LONG_RUN, first_page, plain_caveats
from lfbayes.report.ranking import ranking_row, write_ranking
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
        draws={name: (np.arange(400) + 0.5) / 800 for name in ("SPR", "E")},
        probability=dict.fromkeys(events(0.3), 0.5),
        uncertainty={},
        verdict="It is fished too hard.",
        settings={"assumed": (), "limit_spr": 0.3, "period": None},
        _split=SimpleNamespace(rows=np.arange(400)),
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
    monkeypatch.setattr(document, "_save", lambda *_: ("", 5))
    return lambda result: lfbayes.write_report(result, tmp_path).read_text(encoding="utf-8")


def test_growth_is_called_the_females_if_the_males_have_their_own(assessment, page):
    sexed = replace(assessment, settings={**assessment.settings, "males": {"Linf": 35.5}})
    assert "females" not in page(assessment)
    assert re.search(r"females.*males.*Linf\s35\.5", page(sexed), re.DOTALL)


def test_m_is_checked_against_z_only_where_it_could_exceed_it(assessment, page):
    summed = replace(assessment.fit, estimate={**assessment.estimate, "F_over_M": 1.0})
    row = events(0.3)["M > Z"]
    assert row in page(assessment) and row not in page(replace(assessment, fit=summed))


@pytest.mark.parametrize(
    ("C", "support", "shown"),
    [(0.5, "strong", {"t_anchor", "ts"}), (0.0, "weak", {"t_anchor"}), (0.5, "none", set())],
)
def test_a_time_of_year_is_shown_only_if_it_means_something(assessment, page, C, support, shown):
    estimate = assessment.estimate | {"C": C}
    fit = replace(assessment.fit, estimate=estimate, support=support)
    text = page(replace(assessment, fit=fit, estimate=estimate))
    assert set(re.findall(r"<td><span>(t_anchor|ts)</span>", text)) == shown


def test_the_first_page_has_two_caveats_the_weightiest_first_and_none_in_its_own_words(assessment):
    def caveats(*codes):
        warnings = [caution(code, "C 0.93") for code in codes]
        return first_page(replace(assessment, warnings=(NOTE, *warnings))).sections[-1].points

    assert caveats() == caveats("option_unused", "divergences", "other") == [LONG_RUN]
    [fish], [halts], [M] = map(caveats, ("few_fish", "growth_halts", "empirical_m"))
    assert caveats("empirical_m", "few_fish", "few_samples") == [fish, M]
    assert caveats("empirical_m", "few_fish", "growth_halts") == [halts, fish]
    assert "0.93" not in halts


def test_the_reason_for_no_verdict_comes_first_and_no_serious_warning_is_hidden(assessment):
    reason = caution("mostly_prior", "Priors.")
    [plain] = plain_caveats(replace(assessment, warnings=(reason,)))
    status = replace(assessment.parts["status"], verdict=None, withheld=reason)
    warnings = (serious("other", "Stop."), reason)
    page = first_page(replace(assessment, parts={"status": status}, warnings=warnings))
    assert page.sections[0].text[-1] == plain and page.sections[-1].points == ["Stop."]


def test_every_caveat_is_of_a_code_that_exists_and_has_no_number_or_option():
    package = Path(lfbayes.__file__).parent
    source = "".join(path.read_text(encoding="utf-8") for path in package.rglob("*.py"))
    for caveat in document.wording("caveats")["caveat"]:
        assert [code for code in caveat["codes"] if f'"{code}"' not in source] == []
        assert not re.search(r"\d|--|_|`|\b[A-Z]\b(?<!A)", caveat["text"])


def test_the_bars_under_the_limit_add_up_to_its_chance(assessment):
    [bars] = first_page(assessment).sections[1].pictures
    under = np.array(bars.tones) == "poor"
    assert bars.heights[under].sum() / bars.heights.sum() == pytest.approx(0.3 / 0.5)
    assert bars.interval[:3] == pytest.approx((0.25, 0.0125, 0.4875), abs=0.001)


def test_each_warning_is_said_once_after_the_first_page_and_notes_are_folded(assessment, page):
    cautions = [caution("other", f"Caution {number}.") for number in range(5)]
    text = page(replace(assessment, warnings=(NOTE, *cautions)))
    assert [text.count(warning) for warning in (NOTE, *cautions)] == [1] * 6
    order = [assessment.verdict, "</article>", "Caution 0", "Caution 4", "<details", NOTE]
    assert sorted(order, key=text.index) == order
    assert 'class="warnings"' not in page(replace(assessment, warnings=(NOTE,)))


def test_the_report_of_one_sample_loads_neither_matplotlib_nor_xarray(assessment, bream, tmp_path):
    one = replace(bream, counts=bream.counts[:1], dates=None)
    result = replace(assessment, fit=replace(assessment.fit, method="given", data=one))
    (tmp_path / "result").write_bytes(pickle.dumps(result))
    program = (
        "import lfbayes, pickle, sys\n"
        "lfbayes.write_report(pickle.load(open('result', 'rb')), 'out')\n"
        "sys.exit('matplotlib' in sys.modules or 'xarray' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert (tmp_path / "out/report.html").read_text(encoding="utf-8").count('class="chart"') == 2


def test_the_ranking_has_the_highest_risk_first_and_names_as_text(assessment, tmp_path):
    def stock(risk):
        status = assessment.parts["status"]
        status = replace(status, probability=dict.fromkeys(events(0.3), risk))
        shares = {"estimate": {"SPR": 1 - risk}, "interval": {"SPR": (0.05, 0.95)}}
        return replace(assessment, parts={"status": status}, **shares)

    outcomes = {"<b>": stock(0.2), "failed": "no fish.", "heavy": stock(0.9)}
    rows = [ranking_row(name, name, outcome) for name, outcome in outcomes.items()]
    text = write_ranking(rows, tmp_path).read_text(encoding="utf-8")
    assert text.index("heavy</a>") < text.index("&lt;b&gt;</a>") < text.index("no fish.")
    assert re.findall(r'<b style="left: (.+?)%', unescape(text)) == ["10.00", "80.00"]


def test_arguments_are_set_as_code_and_other_text_stays_text(assessment, page):
    text = page(replace(assessment, warnings=(caution("other", "Give `<b>`, or (--m) a`b  <i>."),)))
    assert text.startswith("<!DOCTYPE")
    assert "Give <code>&lt;b&gt;</code>, or (<span>--m</span>) a`b  &lt;i&gt;.</li>" in text


def test_scatter_and_lengths_by_month_have_their_own_tables(assessment, page, tmp_path):
    text = page(assessment)
    assert text.index("cv_K") > text.index(">Scatter") > text.index(">Length by month")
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
    monkeypatch.setattr(
        document, "_save", lambda one, _, pdf: drawn.update({one.name: pdf}) or ("", 5)
    )
    lfbayes.write_report(replace(assessment, fit=posterior, parts=parts), tmp_path, full=full)

    assert computed == ["other", "datatree"] * full
    assert set(drawn.values()) == {full}
    further = (
        {"status_e", "status_spr", "joint", "growth_curve", "natural_mortality"} if full else set()
    )
    assert drawn.keys() == {"histograms"} | further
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
    result = with_advice(assessment, list(options.values()), options)
    [section] = advice_section(result)
    marked = ["simplest" in change for change in section.tables[0]["choice"]]
    assert marked == [row == place for row in range(rows)]


def with_advice(assessment, rows, options):
    advice = Advice(
        title="Advice",
        estimate={},
        columns={name: np.array([row[name] for row in rows]) for name in rows[0]},
        options=options,
        recommendation="",
        settings={"target_spr": 0.4, "limit_spr": 0.3},
    )
    return replace(assessment, parts={**assessment.parts, "advice": advice})


def test_a_grid_has_one_number_to_a_cell_and_a_column_for_the_advised_effort(assessment):
    efforts = (0.4, 0.7, 0.9, 1.0, 1.5)
    rows = [
        choice(size, effort) | {"SPR": 0.897 - 0.8 * effort + size / 200}
        for size in (0, 20)
        for effort in efforts
    ]
    options = {"no change": rows[3], "smallest": rows[6]}
    [section] = choice_sections(with_advice(assessment, rows, options))
    spawning = next(iter(section.grids.numbers.values()))
    assert list(spawning.columns) == ["none", "30%", "60%"] and list(spawning.index) == [
        "none",
        "20",
    ]
    assert spawning.to_numpy().tolist() == [["10%", "34%", "58%"], ["20%", "44%", "68%"]]
    assert section.grids.styles.to_numpy().tolist() == [
        ["poor today", "fair", "good"],
        ["poor", "good advised", "good"],
    ]
