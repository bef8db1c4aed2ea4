"""The response surface and the K-scan."""

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.core.growth import Growth, anchor_through, check_curves
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.restructure import restructure
from lfbayes.elefan.result import Surface
from lfbayes.elefan.score import score
from lfbayes.errors import InputError

ANCHORS = (np.arange(365) + 0.5) / 365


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
    """
    model = model or Elefan()
    peaks, limits = restructure(data, model.window, damp=model.damp), model.limits(data)
    lengths = np.unique(np.linspace(*limits["Linf"], 40) if Linf is None else np.asarray(Linf))
    rates = np.unique(np.geomspace(*limits["K"], 40) if K is None else np.asarray(K))
    growth, _ = check_curves(Growth(lengths[:, None, None], rates[:, None], ANCHORS, C, ts))
    if (point := model.point()) is not None:
        if lengths[0] <= point[1]:
            raise InputError(f"every Linf must exceed the length to pass through ({point[1]:g}).")
        growth = growth._replace(t_anchor=anchor_through(growth, *point))
    scores = score(peaks, growth, flagging=model.flagging, max_age=model.max_age)
    best = scores.argmax(axis=-1)[..., None]
    columns = {
        name: np.take_along_axis(np.broadcast_to(values, scores.shape), best, -1).ravel()
        for name, values in (growth._asdict() | {"Rn": scores}).items()
    }
    return Surface(
        title="ELEFAN K-scan" if len(lengths) == 1 else "ELEFAN response surface",
        unit=data.unit,
        estimate={name: columns[name][columns["Rn"].argmax()] for name in Growth._fields},
        columns=columns,
        Linf=lengths,
        K=rates,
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
    """`response_surface` at one Linf, by default for 100 values of K from 0.1 to 10."""
    if K is None:
        K = np.geomspace(*(model or Elefan()).bounds.get("K", (0.1, 10)), 100)
    return response_surface(data, model, Linf=[Linf], K=K, C=C, ts=ts)
