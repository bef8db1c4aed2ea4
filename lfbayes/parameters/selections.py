"""The forms of selectivity by name. One listed here serves Python, files and ``--selection``."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from lfbayes.core import selectivity
from lfbayes.errors import InputError, require_choice
from lfbayes.parameters.parameter import LENGTH, SHARE, FixedBeta, Parameter, Sampled, log_normal

# A family's name, or the user's own function, which samples its parameters as a block does.
type Selection = str | Callable[..., selectivity.Selectivity]

MESHES = "meshes"  # written with their sizes, as meshes:50:60:70


class SelectionFamily(NamedTuple):
    """A function that makes a `Selectivity`, and each argument that it has beyond L50 and L95."""

    build: Callable[..., selectivity.Selectivity]
    parameters: tuple[Parameter, ...] = ()
    falling: str | None = None  # the parameter that decides how many large fish escape

    @property
    def arguments(self) -> tuple[str, ...]:
        """What ``build`` takes, by the names of a fit's estimates."""
        return tuple(inspect.signature(self.build).parameters)

    @property
    def sampled(self) -> tuple[str, ...]:
        """The parameters behind the arguments. L95 is L50 plus a width, to keep it the larger."""
        return tuple("selection_width" if name == "L95" else name for name in self.arguments)

    def sample(self, priors: Sampled) -> selectivity.Selectivity:
        """The curve, with its parameters as NumPyro sites."""
        if "L95" in self.arguments:
            priors.report(L95=priors.sample("L50") + priors.sample("selection_width"))
        return self.build(**{name: priors.sample(name) for name in self.arguments})


def _share_of_peak(name: str, meaning: str, median: float, sd: float) -> Parameter:
    return Parameter(
        name,
        meaning,
        LENGTH,
        prior=lambda priors: log_normal(median * priors["L_peak"], sd),
        start=lambda candidates: median * candidates.values["L_peak"],
    )


L_ESCAPE = Parameter(
    "L_escape",
    "Length at which half escape the gear",
    LENGTH,
    prior=lambda priors: log_normal(0.8 * priors.large, 0.3),  # few pass it by far
    role="finding",
)
L_PEAK = Parameter(
    "L_peak",
    "Length that the gear takes best",
    LENGTH,
    prior=lambda priors: log_normal(1.35 * priors.small, 0.4),
    start=lambda candidates: 1.35 * candidates.scales.small,
    role="finding",
)
SELECTION_SD = _share_of_peak("selection_sd", "Width of the gear's bell (sd)", 0.2, 0.5)
SD_BELOW = _share_of_peak("sd_below", "Width of the bell below its peak (sd)", 0.18, 0.6)
SD_ABOVE = _share_of_peak("sd_above", "Width of the bell above its peak (sd)", 0.35, 0.8)
PLATEAU = _share_of_peak("plateau", "Range of lengths that are fully caught", 0.1, 1.0)
SELECTION_CV = Parameter(
    "selection_cv",
    "Width of the gear's bell (sd of log length)",
    prior=lambda priors: log_normal(0.2, 0.5),
)
ESCAPE_FLOOR = Parameter(
    "escape_floor",
    "Selectivity that the largest fish keep",
    prior=lambda priors: FixedBeta(1.0, 5.0),
    range=SHARE,
)

SELECTIONS = {
    "logistic": SelectionFamily(selectivity.flat_topped),
    "domed": SelectionFamily(selectivity.domed, (L_ESCAPE,), "L_escape"),
    "normal": SelectionFamily(selectivity.normal, (L_PEAK, SELECTION_SD), "selection_sd"),
    "lognormal": SelectionFamily(selectivity.lognormal, (L_PEAK, SELECTION_CV), "selection_cv"),
    "two_sided": SelectionFamily(selectivity.two_sided, (L_PEAK, SD_BELOW, SD_ABOVE), "sd_above"),
    "double_normal": SelectionFamily(
        selectivity.double_normal, (L_PEAK, SD_BELOW, SD_ABOVE, PLATEAU, ESCAPE_FLOOR), "sd_above"
    ),
}


def selection_family(name: str) -> SelectionFamily:
    """The family of that name, whatever its case, and with a hyphen or an underscore."""
    family, *sizes = str(name).strip().lower().split(":")
    if family != MESHES:
        family = str(name).strip().lower().replace("-", "_")
        require_choice("the selection", family, [*SELECTIONS, f"{MESHES}:50:60:70"])
        return SELECTIONS[family]
    try:
        meshes = [float(size) for size in sizes]
    except ValueError:
        meshes = []
    if not meshes or not all(0 < size < math.inf for size in meshes):
        raise InputError(f"{name!r} needs the size of each mesh. Write it as {MESHES}:50:60:70.")
    return SELECTIONS["normal"]._replace(build=partial(selectivity.several_meshes, meshes))
