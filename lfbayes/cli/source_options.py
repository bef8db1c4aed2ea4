"""The options that add ages, tags or marks to a fit."""

from dataclasses import asdict, dataclass
from typing import Any

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.options import DataOptions, assignments
from lfbayes.cli.running import reading_file
from lfbayes.errors import InputError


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

    def read(self, reading: DataOptions) -> dict[str, Any]:
        """Those that were given. Each --where applies to them too, if they have its column."""
        files = {name: file for name, file in asdict(self).items() if file}
        if files and reading.by:
            raise InputError(
                "--ages, --tags and --marks belong to one stock. Use --where, not --by."
            )
        options = {
            "where": assignments("--where", reading.where),
            "decimal": reading.decimal,
            "strict": False,
        }
        dates = {"date_format": reading.date_format}
        return {
            name: reading_file(
                file,
                getattr(lfbayes, f"read_{name}"),
                **options | ({} if name == "marks" else dates),
            )
            for name, file in files.items()
        }
