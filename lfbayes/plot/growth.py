"""Figures of growth: the curve, its uncertainty and its sources, and ELEFAN's score."""

import numpy as np
from matplotlib.axes import Axes

from lfbayes.core.growth import length_at
from lfbayes.core.individuals import mean_at_age
from lfbayes.elefan.result import Surface
from lfbayes.errors import require_choice
from lfbayes.plot.colours import BAND, BLUE, COLOURS, GREEN, GREY, INK, ORANGE, PALE, SLATE
from lfbayes.plot.drawing import axes, dots, finish, log_axis, log_if_wide, named_rows, short_labels
from lfbayes.plot.labels import PERCENT, as_label, with_unit
from lfbayes.plot.samples import drawn_ages, growth_band, heavy_rivals
from lfbayes.plot.subjects import takes
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import percent, rounded, unit_of
from lfbayes.results.result import Result
from lfbayes.runtime.precision import precise

HISTOGRAM_BARS = 24
SIMULATED_FISH = 2000  # behind the range of individual lengths
MARKS = {"Linf": (BLUE, "o"), "K": (ORANGE, "s"), "Z": (GREEN, "^")}  # each uncertain by a factor
GAP = 0.22  # of a row, between its parameters
SINGLE_FISH = ("ages", "marks", "tags")


@takes("a fit", Fit)
def growth_curve(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Mean length by age, to about 95% of Linf, with its 95% band and the range of single fish.

    The band is the doubt about the mean, and needs a fit with draws. The dashed lines show how
    far fish of one age differ, where the model estimates that. Age counts in years from the time at
    which the curve's length is zero, so it is not the true age.
    """
    curve = fit.growth
    ax = axes(ax)
    ages = drawn_ages(curve)
    times = np.add(curve.t_anchor, ages)
    if {"cv_Linf", "cv_K"} <= fit.estimate.keys():  # each fish has its own lognormal Linf and K
        Linf_raw, K_raw = np.random.default_rng(0).standard_normal((2, SIMULATED_FISH, 1))
        fish = curve._replace(
            Linf=fit.estimate["Linf"] * np.exp(fit.estimate["cv_Linf"] * Linf_raw),
            K=fit.estimate["K"] * np.exp(fit.estimate["cv_K"] * K_raw),
        )
        limits = np.quantile(length_at(fish, times), [0.025, 0.975], axis=0)
        ax.plot(ages, limits.T, color=SLATE, ls="--", lw=1, label=["95% of fish", ""])
    if (draws := fit.growth_draws) is not None:
        low, high = growth_band(curve, draws, times)
        ax.fill_between(ages, low, high, color=BAND, lw=0, label="95% band of the mean")
    ax.plot(ages, length_at(curve, times), color=BLUE, label="Mean")
    ax.set(xlim=(0, ages[-1]), ylim=(0, None))
    return finish(ax, xlabel="Relative age (years)", ylabel=with_unit("Length", fit.unit))


@takes("a fit with draws, from a likelihood or from bootstrap", Fit, when=lambda fit: fit.draws)
def joint(fit: Fit, x: str = "Linf", y: str = "K", *, ax: Axes | None = None) -> Axes:
    """The draws of two quantities against each other, with a star at the estimate, and its rivals.

    A slanting cloud means that the data fix only a combination of the two, as is usual for Linf and
    K. Separate clouds are different readings of the samples. A likelihood's rivals are labelled
    with their weights. Very wide draws get a logarithmic axis.

    Parameters
    ----------
    x, y : str
        Names in ``fit.draws``, for the bottom and the side.
    """
    require_choice("x", x, fit.draws)
    require_choice("y", y, fit.draws)
    ax = axes(ax)
    dots(ax, fit.draws[x], fit.draws[y], BLUE)
    ax.plot([], [], ".", color=BLUE, label="Draws")  # one faint dot would not show in the legend
    _mark_optima(ax, fit, x, y)
    for which, name in {"x": x, "y": y}.items():
        if name in MARKS and np.nanmin(fit.draws[name]) > 0:
            log_if_wide(ax, which, *np.nanquantile(fit.draws[name], [0.025, 0.975]))
    return finish(ax, xlabel=_label(x, fit), ylabel=_label(y, fit))


@takes("a fit of the default cohort model", Fit, when=lambda fit: fit.k_from_data is not None)
def prior_and_posterior(fit: Fit, name: str = "K", *, ax: Axes | None = None) -> Axes:
    """The prior and the posterior of K or Linf, which show how much the data have added.

    The two histograms are on a logarithmic axis, and each is scaled to its highest bar. Where they
    are alike, the estimate is that of similar fish and not a finding.

    Parameters
    ----------
    name : {"K", "Linf"}
        What to draw.
    """
    require_choice("name", name, fit.details["prior"])
    ax = axes(ax)
    both = {"Prior": (fit.details["prior"], PALE), "Posterior": (fit.draws, BLUE)}
    for label, (draws, color) in both.items():
        logs = np.log(draws[name])
        counts, edges = np.histogram(logs, HISTOGRAM_BARS, tuple(np.quantile(logs, [0.002, 0.998])))
        ax.stairs(counts / counts.max(), np.exp(edges), fill=True, fc=color, alpha=0.8, label=label)
    log_axis(ax)
    return finish(ax, xlabel=_label(name, fit), ylabel="How likely", yticks=[])


@takes("a result of fit_groups or sample_groups", Fit, when=lambda fit: fit.groups)
def groups(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """How far each group's Linf, K and Z lie from the mean of all groups, with 95% intervals."""
    rows = np.arange(len(fit.groups))
    ax = named_rows(ax, short_labels(fit.groups, "Group"))
    ax.axvline(0, color=GREY, lw=1)
    names = list(fit.details["spreads"]["parameter"])
    for i, name in enumerate(names):
        ratios = [own.draws[name] / fit.draws[name] for own in fit.groups.values()]
        low, middle, high = np.quantile(ratios, [0.025, 0.5, 0.975], axis=1) - 1
        place = rows + GAP * (i - (len(names) - 1) / 2)
        color, marker = MARKS[name]
        ax.hlines(place, low, high, color=color, lw=1.4)
        ax.plot(middle, place, marker, color=color, ms=5, label=name)
    ax.xaxis.set_major_formatter(PERCENT)
    return finish(ax, xlabel="Difference from the mean of all groups")


@takes("a fit with ages, tags or marks", Fit, tables=SINGLE_FISH)
def individuals(fit: Fit, source: str = "ages", *, ax: Axes | None = None) -> Axes:
    """A fit's single fish against its growth curve.

    Parameters
    ----------
    source : {"ages", "marks", "tags"}
        Which to draw.
    """
    present = [one for one in SINGLE_FISH if one in fit.details]
    require_choice("this fit's `source`", source, present)
    ax = axes(ax)
    fish = fit.details[source]
    if source == "tags":
        dots(ax, fish["fitted"], fish["increment"], BLUE, "Recaptures")
        ax.axline((0, 0), slope=1, color=ORANGE, label="As expected")
        ax.set_xlabel(with_unit("Expected growth", fit.unit))
        return finish(ax, ylabel=with_unit("Observed growth", fit.unit))
    ages = np.linspace(0, fish["age"].max(), 200)
    t0 = fit.estimate.get(f"t0_{source}", fit.estimate["t0"])
    dots(ax, fish["age"], fish["length"], BLUE, source.capitalize())
    ax.plot(ages, precise(mean_at_age)(fit.growth, t0, ages), color=ORANGE, label="Growth curve")
    return finish(ax, xlabel="Age (years)", ylabel=with_unit("Length", fit.unit), ylim=(0, None))


@takes("a fit to two or more of length frequencies, ages, tags and marks", Fit, tables=["sources"])
def sources(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Linf and K from each source alone, beside the joint fit, with 95% intervals."""
    ax = axes(ax)
    table = fit.tables["sources"]
    for row, color in zip(table.itertuples(), COLOURS, strict=False):
        color = INK if row.source == "joint" else color
        ax.plot([row.Linf_low, row.Linf_high], [row.K, row.K], color=color)
        ax.plot([row.Linf, row.Linf], [row.K_low, row.K_high], color=color)
        ax.plot(row.Linf, row.K, "o", color=color, label=row.source.capitalize())
    log_if_wide(ax, "y", table["K_low"].min(), table["K_high"].max())
    return finish(ax, xlabel=_label("Linf", fit), ylabel=_label("K", fit))


@takes("a result of response_surface or k_scan", Surface)
def response_surface(surface: Surface, fit: Fit | None = None, *, ax: Axes | None = None) -> Axes:
    """Rn over Linf and K, or over K alone for a K-scan, with the best curve marked.

    A long ridge means that the data fix only phi', and not Linf and K apart.

    Parameters
    ----------
    fit : Fit, optional
        A fit whose estimate is marked, in place of the best cell.
    """
    ax = axes(ax)
    best = (fit or surface).estimate
    if len(surface.Linf) == 1:
        ax.plot(surface.K, surface.Rn.ravel(), color=BLUE)
        ax.axvline(best["K"], color=ORANGE, ls="--", label=f"K = {rounded(best['K'])}")
        ax.set_ylabel(f"Rn at Linf = {surface.Linf.item():.4g}")
    else:
        mesh = ax.pcolormesh(surface.K, surface.Linf, surface.Rn, cmap="cividis", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="Rn (a score, not a likelihood)")
        ax.set_ylabel(_label("Linf", surface))
        _mark_optima(ax, fit or surface, "K", "Linf")
    log_if_wide(ax, "x", surface.K.min(), surface.K.max())
    return finish(ax, xlabel=_label("K", surface))


@takes(
    'a fit by Elefan(search="annealing") or "genetic", the two that keep a history',
    Fit,
    when=lambda fit: "best" in fit.details.get("history", {}),
)
def search_history(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The best and the mean score at each step of annealing or of the genetic algorithm.

    A best score that is still rising at the end means that the search was too short.
    """
    ax = axes(ax)
    ax.plot(fit.details["history"]["best"], color=ORANGE, label="Best")
    ax.plot(fit.details["history"]["mean"], color=BLUE, label="Population's average")
    step = "Generation" if fit.settings.get("search") == "genetic" else "Step"
    return finish(ax, xlabel=step, ylabel="Rn")


@takes("a result of length_weight", columns=["length", "weight", "fitted"])
def length_weight(result: Result, *, ax: Axes | None = None) -> Axes:
    """Each fish's weight against its length, with the fitted ``W = a L ** b``.

    On logarithmic axes the relation is a straight line, the scatter should be even along it, and
    mistyped fish stand out. R² is that of the regression of the logarithms.

    Examples
    --------
    >>> result = lfbayes.length_weight([10, 15, 20, 30, 40], [11, 33, 82, 265, 650])
    >>> ax = lfbayes.plot.length_weight(result)
    >>> _ = ax.set(xscale="linear", yscale="linear")  # to see the curve instead
    """
    ax = axes(ax)
    table = result.table.query("used").sort_values("length")
    dots(ax, table["length"], table["weight"], BLUE)
    lengths = np.geomspace(table["length"].min(), table["length"].max(), 100)
    a, b, R2 = (result.estimate[name] for name in ("a", "b", "R2"))
    label = f"W = {a:.3g} L$^{{{b:.3f}}}$, R² = {R2:.3f}, {len(table):,} fish"
    ax.plot(lengths, a * lengths**b, color=ORANGE, label=label)
    log_axis(ax, "x")
    log_axis(ax, "y")
    weight = as_label(with_unit("Weight", result.settings.get("weight_unit")))
    return finish(ax, xlabel=with_unit("Length", result.unit), ylabel=weight)


def _label(name: str, result: Result) -> str:
    return as_label(with_unit(name, unit_of(name, result.unit)))


def _mark_optima(ax: Axes, result: Result, x: str, y: str) -> None:
    """A star at the estimate of two quantities, and a mark at each of a fit's rivals."""

    def mark(estimates: list, marker: str, size: int, fill: str, edge: str, label: str) -> None:
        places = np.array([(one[x], one[y]) for one in estimates]).T
        ax.plot(*places, marker, ms=size, c=fill, mec=edge, label=label, zorder=size, clip_on=False)

    if not isinstance(result, Fit):
        label = f"Best: {y} = {rounded(result.estimate[y])}, {x} = {rounded(result.estimate[x])}"
        mark([result.estimate], "*", 14, ORANGE, "white", label)
        return
    mark([result.estimate], "*", 14, ORANGE, "white", "Estimate")
    if not all({x, y} <= mode["estimate"].keys() for mode in result.modes):
        return
    heavy = heavy_rivals(result)
    for rival in heavy:
        mark([rival.estimate], rival.marker, 7, rival.color, "black", rival.label)
    shown = [rival.estimate for rival in heavy]
    if others := [mode for mode in result.modes[1:] if mode["estimate"] not in shown]:
        label = "Other rivals" if heavy else "Rivals"
        if "weight" in others[0]:
            label += f" (weight {percent(sum(mode['weight'] for mode in others))})"
        mark([mode["estimate"] for mode in others], "o", 6, "white", "black", label)
