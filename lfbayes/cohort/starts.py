"""Where the search for the cohort model's optima begins."""

import numpy as np

from lfbayes.arrays import Floats
from lfbayes.cohort.blocks import Structure
from lfbayes.cohort.support import MANY_DATES
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.parameters import defaults
from lfbayes.parameters.bounds import Bounds
from lfbayes.parameters.parameter import Candidates, scales
from lfbayes.parameters.selections import selection_family

CANDIDATES = (12, 40)  # bands of K, and the starting points screened in each
FEWER_CANDIDATES = (6, 30)  # for a long series by gear and year, which is costly but clear
# These starts are made first, and in this order, so that a seed always gives the same ones.
RANDOM_STARTS = ("K", "Linf", "t_anchor", "ts", "pulse_lag", "L50", "season")


def starting_points(
    data: LengthFrequencies, structure: Structure, bounds: Bounds, rng: np.random.Generator
) -> dict[str, Floats]:
    """Arrays (bands of K, candidates, ...) by site. Each gear's come from its own catch."""
    is_long = structure.by_gear_and_year and len(data.counts) >= MANY_DATES
    shape = FEWER_CANDIDATES if is_long else CANDIDATES
    starts = _starts(data, bounds, shape, rng)
    for gear in structure.gears if data.gears else ():
        if isinstance(gear.selection, str):
            own = _starts(data.gears[gear.name], {}, shape, rng)
            names = own.keys() & selection_family(gear.selection).sampled
            starts |= {f"{gear.name}.{name}": own[name] for name in names}
    return starts


def _starts(
    data: LengthFrequencies, bounds: Bounds, shape: tuple[int, int], rng: np.random.Generator
) -> dict[str, Floats]:
    candidates = Candidates(data, scales(data), bounds, rng, shape, values={})
    for name in dict.fromkeys([*RANDOM_STARTS, *defaults.PARAMETERS]):
        start = defaults.PARAMETERS[name].start
        if start is not None:
            value = np.asarray(start(candidates) if callable(start) else start)
            candidates.values[name] = value if value.ndim else np.full(shape, value)
    return candidates.values
