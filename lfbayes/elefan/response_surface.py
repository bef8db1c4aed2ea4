"""The response surface and the K-scan."""

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.core.growth import Growth, anchor_through, check_curves
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.restructure import restructure
from lfbayes.elefan.result import Surface
from lfbayes.elefan.score import DAILY_ANCHORS, score
from lfbayes.errors import InputError

SURFACE_STEPS = 40  # values of Linf and of K in the default grid
SCAN_STEPS = 100  # values of K in the default scan
SCAN_RANGE = (0.1, 10)  # of K, per year, unless the model bounds it


def response_surface(
    data: LengthFrequencies,
    model: Elefan | None = None,
    *,
    Linf: ArrayLike | None = None,
    K: ArrayLike | None = None,
    C: float = 0.0,
    ts: float = 0.0,
) -> Surface:
    """Rn over a grid of Linf and K, each cell at its best ``t_anchor`` to the day.

    In TropFishR: ``ELEFAN(Linf_range=, K_range=)``, whose search of ``t_anchor`` is local.

    Parameters
    ----------
    model
        Gives the window, flagging, maximum age, bounds and any point to pass through.
    Linf, K
        The grid; by default 40 values of each across the bounds.
    C, ts
        The season, which is held fixed.

    Returns
    -------
    A `Surface`, whose ``estimate`` is the best cell and whose ``table`` lists them all.
    """
    model = model or Elefan()
    peaks = restructure(data, model.window, damp=model.damp)
    limits = model.limits(data)
    if Linf is None:
        Linf = np.linspace(*limits["Linf"], SURFACE_STEPS)
    if K is None:
        K = np.geomspace(*limits["K"], SURFACE_STEPS)
    Linf_axis = np.unique(Linf)
    K_axis = np.unique(K)
    grid = Growth(Linf_axis[:, None, None], K_axis[:, None], DAILY_ANCHORS, C, ts)
    growth, _ = check_curves(grid)
    if (point := model.point()) is not None:
        if Linf_axis.min() <= point.length:
            raise InputError(
                f"every Linf must exceed the length to pass through ({point.length:g})."
            )
        growth = growth._replace(t_anchor=anchor_through(growth, point.time, point.length))
    scores = np.asarray(score(peaks, growth, flagging=model.flagging, max_age=model.max_age))
    best_anchor = scores.argmax(axis=-1)[..., None]
    columns = {
        name: np.take_along_axis(np.broadcast_to(values, scores.shape), best_anchor, -1).ravel()
        for name, values in (growth._asdict() | {"Rn": scores}).items()
    }
    best_cell = columns["Rn"].argmax()
    return Surface(
        title="ELEFAN K-scan" if len(Linf_axis) == 1 else "ELEFAN response surface",
        unit=data.unit,
        estimate={name: columns[name][best_cell] for name in Growth._fields},
        columns=columns,
        Linf=Linf_axis,
        K=K_axis,
        Rn=scores.max(axis=-1),
    )


def k_scan(
    data: LengthFrequencies,
    model: Elefan | None = None,
    *,
    Linf: float,
    K: ArrayLike | None = None,
    C: float = 0.0,
    ts: float = 0.0,
) -> Surface:
    """The `response_surface` at one Linf, by default for 100 values of K from 0.1 to 10."""
    model = model or Elefan()
    if K is None:
        K = np.geomspace(*model.bounds.get("K", SCAN_RANGE), SCAN_STEPS)
    return response_surface(data, model, Linf=[Linf], K=K, C=C, ts=ts)
