"""The options that add ages, tags or marks to a fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypedDict

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.options import DataOptions, assignments
from lfbayes.cli.running import reading_file
from lfbayes.errors import InputError

if TYPE_CHECKING:
    from lfbayes.data.individuals import AgedFish, Marks, Tags


class GivenSources(TypedDict, total=False):
    """Data on single fish, as the keyword arguments of a fit."""

    ages: "AgedFish"
    tags: "Tags"
    marks: "Marks"


@Parameter(name="*", group="Other sources of growth")
@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """Data on single fish, to fit with length frequencies or without them.

    Parameters
    ----------
    ages
        A table of length and age, and perhaps date.
    tags
        A table of L1, L2, and the dates T1 and T2 or the days at liberty.
    marks
        A table of scale or otolith readings, as backcalc reads.
    """

    ages: str | None = None
    tags: str | None = None
    marks: str | None = None

    def read(self, reading: DataOptions) -> GivenSources:
        """Those that were given. Each --where applies to them too, if they have its column."""
        if (self.ages or self.tags or self.marks) and reading.by:
            raise InputError(
                "--ages, --tags and --marks belong to one stock. Use --where, not --by."
            )
        options = {
            "where": assignments("--where", reading.where),
            "decimal": reading.decimal,
            "strict": False,
        }
        with_dates = options | {"date_format": reading.date_format}
        sources: GivenSources = {}
        if self.ages:
            sources["ages"] = reading_file(self.ages, lfbayes.read_ages, **with_dates)
        if self.tags:
            sources["tags"] = reading_file(self.tags, lfbayes.read_tags, **with_dates)
        if self.marks:
            sources["marks"] = reading_file(self.marks, lfbayes.read_marks, **options)
        return sources
