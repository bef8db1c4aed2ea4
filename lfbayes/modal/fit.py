"""Growth by SLCA, and by modal progression."""

from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from lfbayes.core.growth import Growth, anchor_through
from lfbayes.data.advice import cautions
from lfbayes.data.dates import decimal_year
from lfbayes.data.frequencies import LengthFrequencies, closed
from lfbayes.elefan.fit import described
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.score import classic_score
from lfbayes.errors import InputError
from lfbayes.modal.kernels import slca
from lfbayes.modal.model import ModalProgression, Slca
from lfbayes.modal.separation import SEPARATE, separate_modes
from lfbayes.results.draws import each_draw
from lfbayes.results.fit import Fit
from lfbayes.runtime.padding import padded_size

LONGEST_GAP, SHORTEST_STEP = 0.3, 0.2  # years between linked modes, and of an increment


def fit_slca(data: LengthFrequencies, model: Slca) -> Fit:
    """The highest score on a grid, refined three times around the best."""
    limits = Elefan(bounds=model.bounds).limits(data)
    counts = closed(data, data.counts)
    rows, columns = ((0, padded_size(size, 32) - size) for size in counts.shape)
    fixed = (
        np.pad(data.edges, columns, mode="edge"),
        np.pad(counts, (rows, columns)),
        np.pad(data.times % 1, rows),
    )
    whole = box = np.log([limits["Linf"], limits["K"]])
    for shape in ((40, 200), (25, 30), (25, 30), (25, 30)):
        grid = np.reshape(
            np.meshgrid(
                *(np.linspace(low, high, n) for (low, high), n in zip(box, shape, strict=True))
            ),
            (2, -1),
        )
        scores, anchors = each_draw(
            slca, Growth(*np.exp(grid), *np.zeros((3, grid.shape[1]))), *fixed
        )
        best = scores.argmax()
        box = np.clip(
            grid[:, best, None] + np.diff(box) * [-0.08, 0.08], whole[:, :1], whole[:, 1:]
        )
    said = [
        "SLCA's score is not a likelihood. It says little about Linf, which needs a bound from "
        "elsewhere."
    ]
    for name, value, (low, high) in zip(("Linf", "K"), grid[:, best], whole, strict=True):
        if min(value - low, high - value) < 0.01 * (high - low):
            said.append(
                f"{name} lies on its bound ({np.exp(value):.4g}), so the bound is deciding it."
            )
    Linf, K = (
        np.clip(value, *limits[name])
        for name, value in zip(("Linf", "K"), np.exp(grid[:, best]), strict=True)
    )
    settings = {"window": model.window, "bounds": {name: limits[name] for name in ("Linf", "K")}}
    return _fit(
        "slca",
        "Growth by SLCA",
        data,
        Growth(Linf, K, anchors[best]),
        said,
        settings=settings,
        diagnostics={"Smax": scores[best]},
    )


def gulland_holt(L1: ArrayLike, L2: ArrayLike, dt: ArrayLike) -> Growth:
    """The line of growth rate on mean length (Gulland & Holt 1959), which needs a short ``dt``."""
    first, second, years = _increments(L1, L2, dt)
    slope, intercept = np.polyfit((first + second) / 2, (second - first) / years, 1)
    if not slope < 0 < intercept:
        raise InputError(
            "the increments do not shrink with length, so they give no Linf. Use another method."
        )
    return Growth(-intercept / slope, -slope)


def munro(L1: ArrayLike, L2: ArrayLike, dt: ArrayLike) -> Growth:
    """The Linf at which the increments' own K vary least, and their mean (Munro 1982)."""
    first, second, years = _increments(L1, L2, dt)
    top = max(first.max(), second.max())

    def rates(log_room: float) -> Any:
        Linf = top * (1 + np.exp(log_room))
        return np.log((Linf - first) / (Linf - second)) / years

    def variation(log_room: float) -> float:
        return rates(log_room).var() / rates(log_room).mean() ** 2

    room = minimize_scalar(variation, bounds=(-7, 2), method="bounded", options={"xatol": 1e-10}).x
    if room > 1.99 or rates(room).mean() <= 0:
        raise InputError(
            "the increments do not shrink with length, so they give no Linf. Use another method."
        )
    return Growth(top * (1 + np.exp(room)), rates(room).mean())


def fit_progression(data: LengthFrequencies, model: ModalProgression) -> Fit:
    """Link clear modes from sample to sample, and fit their increments."""
    times, found = data.times, separate_modes(data, model.separation)
    modes = found.table.query(f"separation >= {0.75 * SEPARATE} and fish >= 5")
    tracks = _tracks(
        times,
        decimal_year(modes["date"].to_numpy(str)),
        modes["mean"].to_numpy(),
        modes["sd"].to_numpy(),
    )
    steps = [
        (a, b)
        for track in tracks
        for i, a in enumerate(track)
        for b in [p for p in track[i:] if p[0] - a[0] >= SHORTEST_STEP][:1]
    ]
    (t1, L1), (t2, L2) = np.reshape(steps, (-1, 2, 2)).transpose(1, 2, 0)
    growth = (munro if model.estimator == "munro" else gulland_holt)(L1, L2, t2 - t1)
    anchors = np.atleast_1d(anchor_through(growth, t1, L1))
    phase = np.nansum(np.exp(2j * np.pi * anchors) * np.maximum(growth.Linf - L1, 0) ** 2)
    said = [
        "Modes were linked by nearness, which can join the wrong cohorts, and seasons are ignored.",
        *found.warnings,
    ]
    details = {
        "modes": found.columns,
        "increments": {"time": t1, "L1": L1, "L2": L2, "dt": t2 - t1},
    }
    growth = growth._replace(t_anchor=np.angle(phase) / (2 * np.pi) % 1)
    return _fit(
        "modal",
        "Growth by modal progression",
        data,
        growth,
        said,
        settings=asdict(model),
        details=details,
    )


def _tracks(times: Any, when: Any, means: Any, sds: Any) -> list[list[tuple[float, float]]]:
    """Chains of (time, length). A mode continues the chain that it is nearest to, or just above."""
    tracks: list[list[tuple[float, float]]] = []
    reach = 4 * means.max(initial=0)  # no mode grows faster than this a year
    for time in times:
        here, pairs = np.flatnonzero(when == time), []
        for number, track in enumerate(tracks):
            gap, gains = time - track[-1][0], means[here] - track[-1][1]
            allowed = (gains > -sds[here]) & (
                gains < np.minimum(reach * gap, 2 * sds[here] + 0.25 * reach * gap)
            )
            pairs += [
                (abs(gain) * (3 if gain < 0 else 1) + gap * sds[i], number, i)
                for gain, i in zip(gains[allowed], here[allowed], strict=True)
                if gap <= LONGEST_GAP
            ]
        free = set(here)
        for _, number, i in sorted(pairs):
            if i in free and tracks[number][-1][0] < time:
                tracks[number].append((time, means[i]))
                free.remove(i)
        tracks += [[(time, means[i])] for i in sorted(free)]
    return tracks


def _increments(L1: ArrayLike, L2: ArrayLike, dt: ArrayLike) -> Any:
    first, second, years = np.broadcast_arrays(
        *(np.asarray(values, dtype=float) for values in (L1, L2, dt))
    )
    if first.size < 3 or np.ptp(first + second) == 0:
        raise InputError(
            f"{first.size} increments are too few to give growth. Use more samples, or another "
            "method."
        )
    if not ((first > 0) & (second > 0) & (years > 0)).all():
        raise InputError("every increment needs lengths and a time above 0. Correct them.")
    return first, second, years


def _fit(
    method: str, title: str, data: LengthFrequencies, growth: Growth, said: list[str], **parts: Any
) -> Fit:
    estimate = described(growth)
    Rn = classic_score(data, growth, parts["settings"]["window"])
    return Fit(
        title=title,
        method=method,
        data=data,
        unit=data.unit,
        estimate=estimate,
        Rn=Rn,
        warnings=(*cautions(data), *said),
        **parts,
    )
