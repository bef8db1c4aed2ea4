"""The parts of an assessment, as they are gathered."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lfbayes.data.periods import RECENT_YEARS, recent
from lfbayes.errors import InputError
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order
from lfbayes.results.result import Result
from lfbayes.warning import ResultWarning, note
from lfbayes.workflows.plan import reference_gear
from lfbayes.workflows.result import Assessment

HEADLINE = ("Z", "M", "F", "E", "SPR", "relative_biomass", "F_01", "F_max", "F_SPR40", "L50", "L95")
# A fit's warnings on the F that it found, which lapse once the stock model has found another.
OF_FISHING = ("dome_confounded", "last_year_revised", "no_catch_shares", "catch_share_conflict")


def left_out(name: str, error: InputError) -> ResultWarning:
    """The note that stands for a part."""
    return note("step_left_out", f"The report has no {name.replace('_', ' ')}: {error}")


class Steps:
    """The parts so far. One that the data cannot support becomes a warning, and the rest go on."""

    def __init__(self, main: Fit, stock: Fit | None = None) -> None:
        self.main = main
        self.fishing = stock or main  # the fit that gives today's Z, if any does
        self.gear = reference_gear(self.fishing)
        # For the methods that know of one gear; and for those that also need a steady state.
        self.data = self.fishing.frequencies.gears.get(self.gear or "", main.frequencies)
        self.recent = recent(self.data, 1 if "years" in self.fishing.details else RECENT_YEARS)
        self.warnings = list(main.warnings)
        self.parts: dict[str, Result] = {}
        if stock is not None:
            self.warnings = [one for one in self.warnings if one.code not in OF_FISHING]
            self.warnings += stock.warnings
            self.parts["stock"] = stock

    def attempt[R: Result](
        self, name: str, step: Callable[..., R], *arguments: Any, **options: Any
    ) -> R | None:
        """Add a part, or a note of why it is missing."""
        try:
            self.parts[name] = part = step(*arguments, **options)
        except InputError as error:
            self.warnings.append(left_out(name, error))
            return None
        return part

    def graded(self) -> Fit:
        """The growth fit, with all that has been said so far: what a verdict must answer to."""
        return replace(self.main, warnings=tuple(self.warnings))

    def source_of(self, quantity: str) -> Result | None:
        """The fit if it has that quantity, or else the first catch curve that has."""
        parts = [
            self.fishing,
            self.parts.get("catch_curve"),
            self.parts.get("bayesian_catch_curve"),
        ]
        return next(
            (part for part in parts if part is not None and quantity in part.estimate), None
        )

    def selection(self) -> Result | None:
        """What gives the gear's selection: a whole ogive if any has one."""
        return self.source_of("L95") or self.source_of("L50")

    def assessment(self, settings: dict[str, Any]) -> Assessment:
        """The whole, with the headline figures of the status and of what it rests on."""
        estimate = dict(self.main.estimate)
        interval = dict(self.main.interval)
        for name in self.fishing.interval:
            if name not in ("Linf", "K", "phi_prime"):
                estimate[name] = self.fishing.estimate[name]
                interval[name] = self.fishing.interval[name]
        warnings = list(self.warnings)
        status = self.parts.get("status")
        for part in filter(None, [self.selection(), self.source_of("Z"), status]):
            names = [name for name in HEADLINE if name in part.estimate]
            estimate |= {name: part.estimate[name] for name in names}
            interval |= {name: part.interval[name] for name in names if name in part.interval}
            warnings += part.warnings
        if self.gear is not None:
            settings = {**settings, "reference_gear": self.gear}
        return Assessment(
            title="Assessment",
            fit=self.main,
            parts=self.parts,
            unit=self.main.unit,
            estimate=in_order(estimate),
            interval=in_order(interval),
            warnings=tuple(dict.fromkeys(warnings)),
            details={
                **self.main.details,
                **self.fishing.details,
                **(status.details if status else {}),
            },
            settings={**self.fishing.settings, **self.main.settings, **settings},
        )
