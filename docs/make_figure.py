"""Draw the README's figure from the demo's assessment: ``python docs/make_figure.py``."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import lfbayes
from lfbayes.plot.colours import BLUE, INK, ORANGE, SLATE
from lfbayes.results.glossary import percent
from lfbayes.status.result import described_change

PATH = Path(__file__).with_name("images") / "bream.png"
BARS = "#a9b6c2"


def headed(ax, question, answer):
    """Put a question and its answer above a panel, in place of its legend."""
    if ax.get_legend():
        ax.get_legend().remove()
    place = {"xy": (0, 1), "xycoords": "axes fraction", "textcoords": "offset points"}
    ax.annotate(question, xytext=(0, 26), size=14, weight="bold", color=INK, **place)
    ax.annotate(answer, xytext=(0, 9), size=11, color=SLATE, **place)


def choices(ax, advice):
    """The spawning that each way to the target would leave, with its 95% interval."""
    rows = {described_change(row, advice.unit): row for row in advice.options.values()}
    limit = advice.settings["limit_spr"]
    for place, (change, row) in enumerate(rows.items()):
        color = ORANGE if row["SPR"] < limit else BLUE
        ax.plot([row["SPR_low"], row["SPR_high"]], [place, place], color=color, lw=3)
        ax.plot(row["SPR"], place, "o", color=color, ms=10)
        start = row["SPR_low"] if row["SPR"] < limit else limit + 0.02
        ax.text(start, place - 0.22, change.capitalize(), color=color, weight="bold")
        if row == advice.options["smallest"]:
            ax.text(row["SPR_high"] + 0.02, place, "Advised", color=INK, va="center")
    ax.axvline(limit, color=INK, ls="--", lw=1)
    ax.set(ylim=(len(rows) - 0.5, -0.7), yticks=[])


def figure_of(result):
    """Growth, the status and the advice, each in a panel."""
    figure = Figure(figsize=(9, 6.4), dpi=160)
    figure.subplots_adjust(left=0.07, right=0.965, top=0.9, bottom=0.085)
    grid = figure.add_gridspec(2, 2, hspace=0.62, wspace=0.14, height_ratios=(3, 2))
    growth, status, advice = map(figure.add_subplot, (grid[0, :], grid[1, 0], grid[1, 1]))

    lfbayes.plot.histograms(result.fit.data, result.fit.growth, ax=growth)
    growth.collections[0].set_color(BARS)
    for line in growth.lines:
        is_old = np.interp(growth.get_xlim()[0], *line.get_data()) > 33  # such lines crowd the top
        line.set(linewidth=2.2, visible=not is_old)
    growth.set_ylim(6, 38)
    answer = "Each line follows one year class through the lengths in each month's catch."
    headed(growth, "How fast do the fish grow?", answer)

    lfbayes.plot.status(result, ax=status)
    risk = percent(result.status.risk)
    headed(
        status, "Is the stock fished too hard?", f"The chance is {risk}. Taller bars are likelier."
    )

    choices(advice, result.advice)
    headed(advice, "What would help?", "Where each choice leads, with its 95% range.")
    for ax in (status, advice):
        limit = result.settings["limit_spr"]
        ax.text(limit + 0.01, 0.97, "Limit", va="top", transform=ax.get_xaxis_transform())
        ax.set(xlim=(0, 0.8), xticks=np.arange(5) / 5, yticks=[], ylabel="")
        ax.set_xlabel("Share of natural spawning that fishing leaves")
        ax.xaxis.set_major_formatter("{x:.0%}")
        ax.spines[["left", "top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    figure_of(lfbayes.assess(lfbayes.example("bream"), m=(0.6, 0.9), maturity=22)).savefig(PATH)
