"""A whole assessment: the growth fit and everything that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lfbayes.results.fit import Fit, graded_blocks
from lfbayes.results.result import Block, Result, plain
from lfbayes.warning import ranked


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment(Result):
    """The headline estimates of all steps, and each step's own result.

    Attributes
    ----------
    fit : Fit
        The growth fit that the rest builds on.
    parts : mapping of name to Result
        The other steps. One that the data could not support is absent, and a warning says why.
    """

    fit: Fit
    parts: Mapping[str, Result] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "warnings", ranked(self.warnings))

    def to_dict(self) -> dict[str, Any]:
        """The assessment as ``summary.json`` holds it: a fit, with the status and ``parts``."""
        parts = {name: Result.to_dict(part) for name, part in self.parts.items()}
        status = self.parts["status"].to_dict() if "status" in self.parts else {}
        return (
            self.fit.to_dict()
            | status
            | super().to_dict()
            | plain({"settings": self.settings, "parts": parts})
        )

    def remarks(self) -> list[str]:
        remarks = self.fit.remarks()
        if "status" in self.parts:
            remarks += self.parts["status"].remarks()
        return remarks

    def _blocks(self, verbose: bool) -> list[Block]:
        return graded_blocks(self, self.fit, verbose)
