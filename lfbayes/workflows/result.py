"""A whole assessment: the growth fit and everything that follows from it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from lfbayes.errors import InputError
from lfbayes.results.fit import Fit, graded_blocks
from lfbayes.results.result import Block, Paragraph, Result, plain
from lfbayes.results.tables import UNKNOWN_TREND, trend_of, yearly, years_as_text
from lfbayes.status.result import SPR_LIMIT, Advice, Status, events, no_verdict
from lfbayes.status.verdict import reason_to_withhold
from lfbayes.warning import ResultWarning, foremost, note, ranked

# Parts whose result is their table.
TABULATED = {
    "catch_curve", "seasonal_catch_curve", "pauly_capture", "recruitment", "indicators",
    "side_by_side", "sensitivity", "advice_by_gear", "mean_length_trend",
}  # fmt: skip
ABOUT_THE_CALL = ("option_unused", "fast_unused")  # printed, however low they rank


def left_out(name: str, error: InputError) -> ResultWarning:
    """The note that stands for a part."""
    return note("step_left_out", f"The report has no {name.replace('_', ' ')}: {error}")


class Parts(Mapping[str, Result]):
    """The results of an assessment's steps, of which some are computed only when they are read.

    Reading one, by ``[]``, ``get`` or ``in``, computes that one, once. Iterating computes all. One
    that the data cannot support is absent, and its ``KeyError`` says why.
    """

    def __init__(
        self, main: Mapping[str, Result], deferred: Mapping[str, Callable[[], Result]]
    ) -> None:
        self.main = main
        self._deferred = deferred
        self._found: dict[str, Result | InputError] = {}

    def require(self, name: str) -> Result:
        """A part; or the `InputError` that says why the data cannot support it."""
        if isinstance(found := self.main.get(name) or self._outcome(name), InputError):
            raise found
        return found

    def leave_out(self, name: str, error: InputError) -> None:
        """Record why a part is absent."""
        self._found[name] = error.with_traceback(None)

    def notes(self) -> list[ResultWarning]:
        """Why each of the deferred parts that is absent is so. This computes them all."""
        found = {name: self._outcome(name) for name in self._deferred}
        return [left_out(name, one) for name, one in found.items() if isinstance(one, InputError)]

    def _outcome(self, name: str) -> Result | InputError:
        if name not in self._found:
            try:
                self._found[name] = self._deferred[name]()
            except InputError as error:
                self.leave_out(name, error)
        return self._found[name]

    def __getitem__(self, name: str) -> Result:
        try:
            return self.require(name)
        except InputError as error:
            raise KeyError(f"there is no {name}: {error}") from None

    def __iter__(self) -> Iterator[str]:
        return (name for name in (*self.main, *self._deferred) if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return bool(self.main) or len(self) > 0

    def __repr__(self) -> str:
        return f"Parts: {', '.join(self.main)}\nComputed when read: {', '.join(self._deferred)}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment(Result):
    """The headline estimates of all steps, and each step's own result.

    Attributes
    ----------
    fit : Fit
        The growth fit that the rest builds on.
    parts : mapping of name to Result
        The other steps, such as ``"status"``, ``"catch_curve"`` and ``"lbspr"``; docs/status.md
        lists them. Those that the verdict and the advice do not need are computed when they are
        first read. One that the data cannot support is absent.
    """

    fit: Fit
    parts: Mapping[str, Result] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "warnings", ranked(self.warnings))

    @property
    def main_parts(self) -> dict[str, Result]:
        """The `parts` that were computed at once: those that the verdict and the advice need."""
        return dict(self.parts.main if isinstance(self.parts, Parts) else self.parts)

    def with_all_parts(self) -> Self:
        """Compute every part.

        Returns
        -------
        Assessment
            The same, with all parts among its `main_parts`, and with a note among its ``warnings``
            for each one that the data cannot support.
        """
        if not isinstance(self.parts, Parts):
            return self
        return replace(self, parts=dict(self.parts), warnings=(*self.warnings, *self.parts.notes()))

    @property
    def fishing(self) -> Fit:
        """The fit that F comes from: the stock model's if that is a part, or else `fit`."""
        stock = self.main_parts.get("stock")
        return stock if isinstance(stock, Fit) else self.fit

    @property
    def status(self) -> Status | None:
        """The stock's status; None if the data give none."""
        status = self.main_parts.get("status")
        return status if isinstance(status, Status) else None

    @property
    def verdict(self) -> str | None:
        """The status in one plain sentence; None if the data do not support one."""
        return self.status.verdict if self.status else None

    @property
    def withheld(self) -> str | None:
        """Why there is no verdict."""
        return self.status.withheld if self.status else reason_to_withhold(self.warnings)

    @property
    def advice(self) -> Advice | None:
        """What other size limits and efforts would lead to; None if the status is unusable."""
        advice = self.main_parts.get("advice")
        return advice if isinstance(advice, Advice) else None

    def to_dict(self, full: bool = False) -> dict[str, Any]:
        """The assessment as ``summary.json`` holds it.

        Parameters
        ----------
        full
            Whether ``parts`` is to have every part, and not only the `main_parts`.

        Returns
        -------
        dict
            A fit, with the status and ``parts``. docs/formats.md lists the keys.
        """
        if full:
            return self.with_all_parts().to_dict()
        parts = {name: Result.to_dict(part) for name, part in self.main_parts.items()}
        for name in parts.keys() & TABULATED:
            parts[name]["table"] = self.main_parts[name].table.to_dict("records")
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
        for part in filter(None, [self.advice, self.status]):
            own |= part.to_dict()
        if isinstance(projection := self.main_parts.get("projection"), Advice):
            own["projection"] = plain(projection.table.to_dict("records"))
            own["recommendation"] = projection.recommendation
        if yearly(self) and self.verdict is None:
            own["trend"] = UNKNOWN_TREND._asdict()
        rest = plain({"settings": self.settings, "parts": parts})
        return self.fit.to_dict() | own | super().to_dict() | rest

    def remarks(self) -> list[str]:
        own_trend = trend_of(self.fit)
        remarks = [one for one in self.fit.remarks() if not own_trend or one != own_trend.text]
        if trend := trend_of(self.fishing):
            remarks.append((trend if self.verdict else UNKNOWN_TREND).text)
        if self.status and self.verdict is not None:
            remarks += [" ".join(self.status.uncertainty_remarks()), self.verdict]
            remarks += self.status.disagreements
            parts = self.main_parts
            for name in ["projection"] if "projection" in parts else ["advice", "advice_by_gear"]:
                remarks += parts[name].remarks() if name in parts else []
        return remarks

    def _blocks(self, verbose: bool) -> list[Block]:
        first = [Paragraph(self.withheld, "No verdict is given.")] if self.withheld else []
        unshown = () if verbose else self.warnings[len(foremost(self.warnings)) :]
        unused = [Paragraph(one, "Not used:") for one in unshown if one.code in ABOUT_THE_CALL]
        # The reason for no verdict stands first, and any disagreements follow the verdict.
        said = self.status.disagreements if self.status and self.verdict else [str(self.withheld)]
        blocks = [
            block
            for block in graded_blocks(self, self.fit, verbose)
            if not (isinstance(block, Paragraph) and block.label and block.text.endswith((*said,)))
        ]
        if yearly(self):
            estimates = next(i for i, one in enumerate(blocks) if not isinstance(one, Paragraph))
            blocks[estimates + 1 : estimates + 1] = [
                Paragraph("with 95% intervals", "By year,"),
                years_as_text(yearly(self)),
            ]
        return [*first, *blocks, *unused]
