"""Figures of the ELEFAN score."""

from matplotlib.axes import Axes

from lfbayes.elefan.result import Surface
from lfbayes.report.fit_plots import mark_optima
from lfbayes.report.style import BLUE, ORANGE, axes, legend_above, log_axis, with_unit
from lfbayes.results.fit import Fit


def response_surface(surface: Surface, fit: Fit | None = None, *, ax: Axes | None = None) -> Axes:
    """Rn over Linf and K, or over K alone for a K-scan, with a fit's estimate marked.

    Returns the Axes.
    """
    ax = axes(ax)
    if len(surface.Linf) == 1:
        _k_scan(ax, surface, fit)
    else:
        _heat_map(ax, surface, fit)
    ax.set(xlabel="K (per year)")
    log_axis(ax)
    return ax


def _k_scan(ax: Axes, surface: Surface, fit: Fit | None) -> None:
    ax.plot(surface.K, surface.Rn.ravel(), color=BLUE)
    ax.set(ylabel=f"Rn at Linf = {surface.Linf.item():.4g}")
    if fit is not None:
        ax.axvline(fit.estimate["K"], color=ORANGE, ls="--")


def _heat_map(ax: Axes, surface: Surface, fit: Fit | None) -> None:
    mesh = ax.pcolormesh(surface.K, surface.Linf, surface.Rn, cmap="cividis", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="Rn (a score, not a likelihood)")
    ax.set(ylabel=with_unit("Linf", surface.unit))
    if fit is not None:
        mark_optima(ax, fit, "K", "Linf", clip_on=False)
        legend_above(ax)
