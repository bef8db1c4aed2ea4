"""A figure that is given the wrong thing says what it takes, and draws nothing."""

import inspect
from contextlib import suppress
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import BREAM, table

import lfbayes
from lfbayes import InputError, plot
from lfbayes.results.result import Result
from lfbayes.status.result import PerRecruit
from lfbayes.workflows.result import Parts

LENGTHS = np.arange(10.0, 40, 2)
DATA = table(LENGTHS, [50 - LENGTHS, LENGTHS], ["2020-01-15", "2020-04-15"])
FIT = lfbayes.Fit(title="A fit", method="slca", data=DATA, estimate=BREAM._asdict())
LBSPR = Result(
    title="LB-SPR",
    estimate={"SPR": 0.3, "Z": 1.0},
    draws={"SPR": np.linspace(0.2, 0.4)},
    columns={"length": LENGTHS, "catch": LENGTHS, "fitted": LENGTHS, "captured": LENGTHS / 40},
    settings={"overdispersion": 1.0},
)
YIELD = PerRecruit(
    title="Yield", estimate={}, columns={"F": LENGTHS, "yield": LENGTHS, "SPR": 1 / LENGTHS}
)
ASSESSMENT = lfbayes.Assessment(title="Whole", estimate={}, fit=FIT, parts={"lbspr": LBSPR})


@pytest.fixture(autouse=True)
def no_figures():
    plt.close("all")
    yield
    plt.close("all")


@pytest.mark.parametrize("name", plot.__all__)
def test_every_figure_refuses_what_it_cannot_draw(name):
    figure = getattr(plot, name)
    first = next(iter(inspect.signature(figure).parameters))
    for wrong in (None, "catches.csv", BREAM, DATA.to_frame(), Result(title="Other", estimate={})):
        with pytest.raises(InputError, match=rf"^plot\.{name} takes .+, but was given "):
            figure(wrong)
    with pytest.raises(InputError, match="was given None"):
        figure(**{first: None})
    assert plt.get_fignums() == []


@pytest.mark.parametrize("given", [DATA, FIT, LBSPR, YIELD, ASSESSMENT], ids=type)
def test_any_figure_either_draws_a_result_or_refuses_it(given):
    drew = []
    for name in plot.__all__:
        with suppress(InputError):
            getattr(plot, name)(given)
            drew.append(f"plot.{name}")
    with pytest.raises(InputError) as refusal:
        plot.length_weight(given)
    suggested = str(refusal.value).partition("To draw that, use ")[2]
    assert suggested.rstrip(".") == " or ".join(sorted(drew))


def test_a_refusal_computes_no_part_of_an_assessment():
    waiting = replace(ASSESSMENT, parts=Parts({}, {"lbspr": pytest.fail}))
    with pytest.raises(InputError, match="assessment's parts"):
        plot.steady_state(waiting)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.status(LBSPR), 'stock_status.*"LB-SPR".*plot.selection or plot.steady_state'),
        (lambda: plot.steady_state(ASSESSMENT), r"""assessment's parts\["lbspr"\]\.$"""),
        (lambda: plot.growth_curve(ASSESSMENT), r"assessment's fit\.$"),
        (lambda: plot.histograms(ASSESSMENT), r"assessment's fit.data\.$"),
        (lambda: plot.histograms(DATA, ASSESSMENT), '`growth` must be a fit.*"Whole"'),
        (lambda: plot.restructured(DATA, (42, 0.5)), "`growth` must be a fit.*tuple"),
        (lambda: plot.histograms(DATA, BREAM._replace(K=LENGTHS)), "must be one curve"),
        (lambda: plot.restructured(DATA, window=0), "window"),
        (lambda: plot.per_recruit(YIELD, "high"), "F must be a finite number"),
        (lambda: plot.joint(FIT), "with draws"),
    ],
)
def test_the_refusal_says_what_to_do(call, message):
    with pytest.raises(InputError, match=message):
        call()
    assert plt.get_fignums() == []
