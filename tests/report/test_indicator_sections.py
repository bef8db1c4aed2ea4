import numpy as np
import pytest
from helpers import BREAM, table
from matplotlib.figure import Figure

from lfbayes import Assessment, Fit, InputError, plot
from lfbayes.plot.drawing import IN_REPORT
from lfbayes.report.cross_checks import cross_check_sections
from lfbayes.status.indicators import indicators
from lfbayes.status.lbb import lbb


@pytest.fixture(scope="module")
def parts(bream):
    return {
        "indicators": indicators(bream, BREAM),
        "lbb": lbb(bream),
        "lbb_uncorrected": lbb(bream, pile_up=False),
    }


def indicator_section(parts):
    fit = Fit(title="", method="own", data=table([10, 11], [[1, 2]], ["2020-01-15"]), estimate={})
    sections = cross_check_sections(Assessment(title="", estimate={}, fit=fit, parts=parts))
    return [section for section in sections if section.tables]


def drawn(picture):
    figure = Figure(layout="constrained")
    ax = picture.draw(ax=figure.add_subplot(label=IN_REPORT))
    figure.draw_without_rendering()
    return ax


def test_there_is_a_section_only_for_what_was_run(parts):
    assert indicator_section({}) == []
    (section,) = indicator_section({"lbb_uncorrected": parts["lbb_uncorrected"]})
    assert list(section.tables[0].columns) == ["", "Uncorrected", "meaning"]
    assert len(indicator_section(parts)) == 2


def test_the_two_forms_of_lbb_share_their_tables_figure_and_warning(parts):
    _, section = indicator_section(parts)
    assert sum("as wide as its priors" in point for point in section.points) == 1
    assert list(section.tables[1]["year"]) == [2020, 2021]
    labels = [text.get_text() for text in drawn(section.pictures[0]).get_legend().get_texts()]
    assert [label.split(":")[0] for label in labels] == ["Corrected", "Uncorrected"]


@pytest.mark.parametrize("years", [1, 4, 15, 30])
def test_every_light_has_a_sign_that_fits_its_cell(bream, years):
    dates = [f"{2000 + year}-06-15" for year in range(years)]
    result = indicators(table(bream.midpoints, np.tile(bream.pooled(), (years, 1)), dates), BREAM)
    (section,) = indicator_section({"indicators": result})
    ax = drawn(section.pictures[0])
    signs = {"green": "✓", "amber": "?", "red": "✗"}
    assert [text.get_text()[0] for text in ax.texts] == list(result.table["light"].map(signs))
    assert max(text.get_window_extent().width for text in ax.texts) < ax.bbox.width / years
    assert section.text[0].startswith(f"In {1999 + years},")


def test_a_figure_refuses_the_other_result(parts):
    with pytest.raises(InputError, match=r"use plot\.lbb"):
        plot.indicators(parts["lbb"])
    with pytest.raises(InputError, match=r"use plot\.indicators"):
        plot.lbb(parts["indicators"])
    with pytest.raises(InputError, match="takes results of lbb"):
        plot.lbb(parts["lbb"], parts["indicators"])
