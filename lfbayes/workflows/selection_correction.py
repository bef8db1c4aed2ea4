"""Correcting the data for selection and fitting growth again (Pauly 1987)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.elefan.model import Elefan
from lfbayes.errors import InputError
from lfbayes.mortality.catch_curve import LengthRange, catch_curve
from lfbayes.results.draws import Quantity
from lfbayes.results.fit import Fit
from lfbayes.workflows.fitting import fit

FLOOR = 0.05  # classes caught more rarely than this cannot be corrected


def correct_for_selection(
    data: LengthFrequencies,
    model: Elefan | None = None,
    *,
    captured: ArrayLike | None = None,
    m: Quantity | None = None,
    catch_range: LengthRange | None = None,
    seed: int = 0,
) -> Fit:
    """Fit ELEFAN, divide the counts by their probabilities of capture, and fit again.

    The result's ``data`` are the corrected counts. The cohort likelihood needs none of this.

    Parameters
    ----------
    captured
        Each class's probability of capture, from an experiment. By default it comes from
        `catch_curve`, which ``m`` and ``catch_range`` are passed to.
    """
    model = model or Elefan()
    if not getattr(model, "maximises_Rn", False):
        raise InputError("the likelihood estimates selection itself. Use fit(), or pass an Elefan.")
    if captured is None:
        first = fit(data, model, seed=seed)
        curve = catch_curve(data, first, catch_range=catch_range, m=m, seed=seed)
        captured = curve.columns["captured"]
    chance = np.asarray(captured, dtype=float)
    if chance.shape != data.midpoints.shape or not ((chance >= 0) & (chance <= 1)).all():
        raise InputError(
            f"give a probability of capture from 0 to 1 for each of the {len(data.midpoints)} "
            "classes."
        )
    kept = data.counts * (chance >= FLOOR)
    note = (
        "Counts were divided by their probabilities of capture. "
        f"{data.counts.sum() - kept.sum():,.0f} fish in classes caught less than {FLOOR:.0%} of "
        "the time were left out."
    )
    measured = data.sample_sizes * kept.sum(axis=1) / data.counts.sum(axis=1)
    corrected = replace(
        data,
        counts=kept / np.maximum(chance, FLOOR),
        measured=measured,
        notes=(*data.notes, note),
        gears={},
    )
    return replace(
        fit(corrected, model, seed=seed), title="Growth by ELEFAN I, corrected for selection"
    )
