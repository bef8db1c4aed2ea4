"""The readings of a posterior, gathered into its rival modes and the table of its structures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lfbayes.cohort.structures import Reading

LISTED_WEIGHT = 1e-4
# A reading is a rival of another if they differ by more than one of these.
RIVAL_RATIOS = {"K": 1.3, "Linf": 1.15}
RIVAL_ANCHOR_GAP = 0.25  # years


def listed_modes(readings: list[Reading]) -> list[dict[str, Any]]:
    """The readings that differ, the heaviest first. Each has the weight of all those like it."""
    modes: list[dict[str, Any]] = []
    for reading in readings:
        like = next((mode for mode in modes if _is_like(reading, mode)), None)
        if like is None:
            mode = {"estimate": reading.estimate, "weight": reading.weight}
            modes.append(mode | {"structure": reading.structure})
        else:
            like["weight"] += reading.weight
    modes.sort(key=lambda mode: -mode["weight"])
    return [mode for mode in modes if mode["weight"] >= LISTED_WEIGHT]


def structures_table(readings: list[Reading]) -> dict[str, NDArray[Any]]:
    """A row for each structure, with and without a season: its weight, and its best optimum."""
    groups: dict[tuple[str, bool], list[Reading]] = {}
    for reading in readings:
        groups.setdefault((reading.structure, reading.seasonal), []).append(reading)
    structures, seasonal = zip(*groups, strict=True)
    columns = {
        "structure": np.array(structures),
        "seasonal": np.array(seasonal),
        "weight": np.array([sum(one.weight for one in group) for group in groups.values()]),
    }
    for name in ("Linf", "K", "Z", "pulse_share"):
        columns[name] = np.array([best.estimate.get(name, 0.0) for best, *_ in groups.values()])
    order = np.argsort(-columns["weight"], kind="stable")
    return {name: values[order] for name, values in columns.items()}


def _is_like(reading: Reading, mode: Mapping[str, Any]) -> bool:
    """The steady structure is one mode. A plain model's optima are told apart already."""
    structures = {reading.structure, mode["structure"]}
    if structures & {"steady", "plain"}:
        return structures == {"steady"}
    first, second = reading.estimate, mode["estimate"]
    gap = (first["t_anchor"] - second["t_anchor"] + 0.5) % 1 - 0.5
    return abs(gap) < RIVAL_ANCHOR_GAP and all(
        abs(np.log(first[name] / second[name])) < np.log(ratio)
        for name, ratio in RIVAL_RATIOS.items()
    )
