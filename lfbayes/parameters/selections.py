"""The forms of selectivity by name. One listed here serves Python, files and ``--selection``."""

import inspect
from collections.abc import Callable
from typing import NamedTuple

from lfbayes.core import selectivity
from lfbayes.parameters.parameter import LENGTH, Parameter, log_normal


class SelectionFamily(NamedTuple):
    """A function that makes a `Selectivity`, and each argument that it has beyond L50 and L95."""

    build: Callable[..., selectivity.Selectivity]
    parameters: tuple[Parameter, ...] = ()

    @property
    def arguments(self) -> tuple[str, ...]:
        """What ``build`` takes, by the names of a fit's estimates."""
        return tuple(inspect.signature(self.build).parameters)

    @property
    def sampled(self) -> tuple[str, ...]:
        """The parameters behind the arguments. L95 is L50 plus a width, to keep it the larger."""
        return tuple("selection_width" if name == "L95" else name for name in self.arguments)


SELECTIONS = {
    "logistic": SelectionFamily(selectivity.flat_topped),
    "domed": SelectionFamily(
        selectivity.domed,
        (
            Parameter(
                "L_escape",
                "Length at which half escape the gear",
                LENGTH,
                prior=lambda priors: log_normal(0.8 * priors.large, 0.3),  # few pass it by far
                role="finding",
            ),
        ),
    ),
}
