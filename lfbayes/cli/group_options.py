"""The options that fit several groups in one model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from cyclopts import Parameter

from lfbayes.cli.messages import tell
from lfbayes.cli.reading_options import DataOptions
from lfbayes.cli.running import before_reading, reading_file
from lfbayes.cli.values import Repeated
from lfbayes.errors import InputError

if TYPE_CHECKING:
    from lfbayes.results.fit import Fit


@Parameter(name="*", group="Groups in one model")
@dataclass(frozen=True, kw_only=True)
class GroupOptions:
    """Sexes, sites or periods that share what the data cannot tell apart.

    Parameters
    ----------
    groups
        The column that names them, such as sex, site or year. To fit them apart, use --by.
    differ
        Only these may differ among the groups, such as Linf,K. By default all may.
    covariates
        A table with a row for each group, such as its temperature.
    formula
        How covariates enter ln Linf, ln K or ln Z, as "K ~ temperature". May be repeated.
    """

    groups: str | None = None
    differ: Repeated = field(default_factory=list)
    covariates: Path | None = None
    formula: Repeated = field(default_factory=list)

    def check(self, files: Sequence[str], reading: DataOptions, has_sources: bool) -> None:
        """Refuse options that do not go together."""
        if self.groups is None and self != GroupOptions():
            raise InputError("--differ, --covariates and --formula need --groups COLUMN. Add it.")
        if self.groups is not None and (reading.several(files) or has_sources):
            raise InputError(
                "--groups takes the lengths of one file, with no --by, --ages, --tags or --marks. "
                "Drop those, or choose rows with --where."
            )

    def fit(self, files: Sequence[str], reading: DataOptions, job: Callable[..., "Fit"]) -> "Fit":
        """Read the groups, and give them to ``job``, which is `fit_groups` or `sample_groups`."""
        from lfbayes.data.listing import listing
        from lfbayes.readers.read import each_group
        from lfbayes.readers.records.covariates import covariates_of

        with before_reading(files):
            groups = each_group(replace(reading, by=[str(self.groups)]).read(*files))
        owners: dict[str, list[str]] = {}
        for name, data in groups.items():
            for note in data.notes:
                owners.setdefault(note, []).append(name)
        for note, names in owners.items():
            which = "" if len(names) == len(groups) else f" ({listing(names)})"
            tell(f"{', '.join(files)}{which}: {note}")
        table = None
        if self.covariates is not None:
            read = partial(covariates_of, groups=list(groups), **reading.of_text())
            table = reading_file(str(self.covariates), read)
        differ = [name for listed in self.differ for name in listed.split(",")] or None
        with before_reading(files):
            return job(groups, differ=differ, covariates=table, formula=self.formula)
