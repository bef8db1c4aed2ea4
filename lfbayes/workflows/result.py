"""A whole assessment: the growth fit and everything that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lfbayes.results.fit import Fit, graded_blocks
from lfbayes.results.result import Block, Paragraph, Result, plain
from lfbayes.results.tables import UNKNOWN_TREND, trend_of, years_as_text
from lfbayes.status.result import SPR_LIMIT, Advice, Status, events, no_verdict
from lfbayes.status.verdict import reason_to_withhold
from lfbayes.warning import foremost, ranked

# Parts whose result is their table.
TABULATED = {
    "catch_curve",
    "pauly_capture",
    "recruitment",
    "indicators",
    "side_by_side",
    "sensitivity",
    "advice_by_gear",
    "mean_length_trend",
}
ABOUT_THE_CALL = ("option_unused", "fast_unused")  # printed, however low they rank


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment(Result):
    """The headline estimates of all steps, and each step's own result.

    Attributes
    ----------
    fit : Fit
        The growth fit that the rest builds on.
    parts : mapping of name to Result
        The other steps, such as ``"status"``, ``"catch_curve"`` and ``"lbspr"``; docs/status.md
        lists them. One that the data could not support is absent, and a warning says why.
    """

    fit: Fit
    parts: Mapping[str, Result] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "warnings", ranked(self.warnings))

    @property
    def fishing(self) -> Fit:
        """The fit that F comes from: the stock model's if that is a part, or else `fit`."""
        stock = self.parts.get("stock")
        return stock if isinstance(stock, Fit) else self.fit

    @property
    def verdict(self) -> str | None:
        """The status in one plain sentence; None where the data do not earn one."""
        status = self.parts.get("status")
        return status.verdict if isinstance(status, Status) else None

    @property
    def withheld(self) -> str | None:
        """Why there is no verdict."""
        status = self.parts.get("status")
        return status.withheld if isinstance(status, Status) else reason_to_withhold(self.warnings)

    @property
    def advice(self) -> Advice | None:
        """What other size limits and efforts would lead to; None if the status is unusable."""
        advice = self.parts.get("advice")
        return advice if isinstance(advice, Advice) else None

    def to_dict(self) -> dict[str, Any]:
        """The assessment as ``summary.json`` holds it: a fit, with the status and ``parts``."""
        parts = {name: Result.to_dict(part) for name, part in self.parts.items()}
        for name in parts.keys() & TABULATED:
            parts[name]["table"] = self.parts[name].table.to_dict("records")
        own: dict[str, Any] = {
            "verdict": None,
            "withheld": self.withheld,
            "conclusion": no_verdict(self.withheld),
            "probability": dict.fromkeys(events(self.settings.get("limit_spr", SPR_LIMIT))),
            "advice": [],
            "recommendation": None,
            "disagreements": [],
        }
        fishing = self.fishing.to_dict()
        of_fishing = ("gears", "years", "trend", "mohn_rho")
        own |= {name: fishing[name] for name in of_fishing if name in fishing}
        for name in ("advice", "status"):
            if name in self.parts:
                own |= self.parts[name].to_dict()
        if isinstance(projection := self.parts.get("projection"), Advice):
            own["projection"] = plain(projection.table.to_dict("records"))
            own["recommendation"] = projection.recommendation
        if "years" in self.details and self.verdict is None:
            own["trend"] = UNKNOWN_TREND._asdict()
        rest = plain({"settings": self.settings, "parts": parts})
        return self.fit.to_dict() | own | super().to_dict() | rest

    def remarks(self) -> list[str]:
        own_trend = trend_of(self.fit)
        remarks = [one for one in self.fit.remarks() if not own_trend or one != own_trend.text]
        if trend := trend_of(self.fishing):
            remarks.append((trend if self.verdict else UNKNOWN_TREND).text)
        status = self.parts.get("status")
        if self.verdict is not None and isinstance(status, Status):
            remarks += [" ".join(status.uncertainty_remarks()), self.verdict]
            remarks += status.disagreements
            advised = ["projection"] if "projection" in self.parts else ["advice", "advice_by_gear"]
            for name in advised:
                remarks += self.parts[name].remarks() if name in self.parts else []
        return remarks

    def _blocks(self, verbose: bool) -> list[Block]:
        first = [Paragraph(self.withheld, "No verdict is given.")] if self.withheld else []
        unshown = () if verbose else self.warnings[len(foremost(self.warnings)) :]
        unused = [Paragraph(one, "Not used:") for one in unshown if one.code in ABOUT_THE_CALL]
        status = self.parts.get("status")
        said = [self.withheld]  # first; and any disagreements after the verdict
        said += status.disagreements if isinstance(status, Status) and self.verdict else []
        blocks = [
            block
            for block in graded_blocks(self, self.fit, verbose)
            if not (isinstance(block, Paragraph) and block.label and block.text in said)
        ]
        if "years" in self.details:
            estimates = next(i for i, one in enumerate(blocks) if not isinstance(one, Paragraph))
            blocks[estimates + 1 : estimates + 1] = [
                Paragraph("with 95% intervals", "By year,"),
                years_as_text(self.details["years"]),
            ]
        return [*first, *blocks, *unused]
