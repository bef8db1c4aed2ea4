"""Figures of the ELEFAN score."""

import numpy as np
from matplotlib.axes import Axes

from lfbayes.elefan.result import Surface
from lfbayes.report.style import BLUE, ORANGE, axes, legend_above, log_axis, with_unit
from lfbayes.results.fit import Fit


def response_surface(surface: Surface, fit: Fit | None = None, *, ax: Axes | None = None) -> Axes:
    """Rn over Linf and K, or over K alone for a K-scan, with a fit's estimate marked."""
    ax = axes(ax)
    if len(surface.Linf) == 1:
        ax.plot(surface.K, surface.Rn[0], color=BLUE)
        ax.set(ylabel=f"Rn at Linf = {surface.Linf[0]:.4g}")
        if fit is not None:
            ax.axvline(fit.estimate["K"], color=ORANGE, ls="--")
    else:
        mesh = ax.pcolormesh(surface.K, surface.Linf, surface.Rn, cmap="cividis", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="Rn (a score, not a likelihood)")
        ax.set(ylabel=with_unit("Linf", surface.unit))
        if fit is not None:
            found = [[mode["estimate"][name] for name in ("K", "Linf")] for mode in fit.modes]
            best, rivals = (fit.estimate["K"], fit.estimate["Linf"]), np.reshape(found[1:], (-1, 2))
            ax.plot(*best, "*", ms=14, color=ORANGE, mec="white", label="Estimate", clip_on=False)
            if len(rivals):
                ax.plot(*rivals.T, "o", color="white", mec="black", label="Rivals", clip_on=False)
            legend_above(ax)
    ax.set(xlabel="K (per year)")
    log_axis(ax)
    return ax
