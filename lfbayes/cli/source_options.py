"""The options that add ages, tags or marks to a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict, cast

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.reading_options import DataOptions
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

    def read(self, reading: DataOptions, alone: bool = False) -> GivenSources:
        """Those that were given. Each --where applies to them too, if they have its column.

        If they are ``alone``, with no length frequencies, so do the first file's options.
        """
        if (self.ages or self.tags or self.marks) and reading.by:
            raise InputError(
                "--ages, --tags and --marks belong to one stock. Use --where, not --by."
            )
        readers: dict[str, Callable[..., object]] = {
            "ages": lfbayes.read_ages,
            "tags": lfbayes.read_tags,
            "marks": lfbayes.read_marks,
        }
        sources: dict[str, Any] = {}
        for name, read in readers.items():
            if file := getattr(self, name):
                own: dict[str, Any] = (
                    {"sheet": reading.sheet, "cells": reading.cells} if alone else {}
                )
                if alone and reading.columns():
                    own["columns"] = reading.columns() | reading.columns(name)
                other = reading.other(name, read, rows=True)
                sources[name] = reading_file(file, other, strict=False, **own)
        return cast(GivenSources, sources)
