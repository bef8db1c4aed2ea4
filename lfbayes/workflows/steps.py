"""The parts of an assessment, as they are gathered."""

from collections.abc import Callable
from typing import Any

from lfbayes.data.frequencies import Pooling
from lfbayes.data.periods import RECENT_YEARS, recent
from lfbayes.errors import InputError
from lfbayes.mortality.recent import todays_mortality
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order
from lfbayes.results.result import Result
from lfbayes.warning import ResultWarning, note
from lfbayes.workflows.gear_steps import reference_gear
from lfbayes.workflows.result import Assessment

HEADLINE = ("Z", "M", "F", "E", "SPR", "F_01", "F_max", "F_SPR40", "L50", "L95")


def left_out(name: str, error: InputError) -> ResultWarning:
    """The note that stands for a part."""
    return note("step_left_out", f"The report has no {name.replace('_', ' ')}: {error}")


class Steps:
    """The parts so far. One that the data cannot support becomes a warning, and the rest go on."""

    def __init__(self, main: Fit, pooling: Pooling, seed: int) -> None:
        self.main = main
        self.gear = reference_gear(main)
        # For the methods that know of one gear; and for those that also need a steady state.
        self.data = main.frequencies.gears.get(self.gear or "", main.frequencies)
        self.recent = recent(self.data, 1 if "years" in main.details else RECENT_YEARS)
        self.today = todays_mortality(main, pooling, seed)
        self.warnings = list(main.warnings)
        self.parts: dict[str, Result] = (
            {} if self.today is main else {"recent_mortality": self.today}
        )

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

    def source_of(self, quantity: str) -> Result | None:
        """The fit if it has that quantity, or else the first catch curve that has."""
        parts = [self.today, self.parts.get("catch_curve"), self.parts.get("bayesian_catch_curve")]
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
            details={**self.main.details, **(status.details if status else {})},
            settings={**self.main.settings, **settings},
        )
