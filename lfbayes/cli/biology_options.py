"""The options of ``assess`` that say what lengths cannot."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.reading_options import DataOptions
from lfbayes.cli.running import reading_file
from lfbayes.cli.taxon_options import TaxonOptions
from lfbayes.cli.values import Repeated, assignments, numbers
from lfbayes.errors import InputError

if TYPE_CHECKING:
    from lfbayes.data.frequencies import LengthFrequencies


@Parameter(name="*", group="Biology")
@dataclass(frozen=True, kw_only=True)
class BiologyOptions(TaxonOptions):
    """What lengths cannot tell.

    Parameters
    ----------
    linf
        Linf from elsewhere: a value, or a 95% range such as 40:46. With --k, one undated sample
        is enough.
    k
        K from elsewhere, per year, likewise.
    m
        Natural mortality per year: a value, or a 95% range such as 0.15:0.3.
    m_over_k
        Natural mortality relative to K, likewise.
    longevity
        The greatest age in years, likewise. It predicts M better than growth does.
    temperature
        Mean water temperature in Celsius, for Pauly's formula for M.
    m_formula
        Another empirical formula for M, such as hoenig or roff; docs/status.md lists them.
    m_input
        A further input of that formula, as age_mature=2, or a 95% range. May be repeated.
    maturity
        The length at which half are mature, or that and the one at 95%, as 30:36.
    weight
        a and b of weight = a length^b, as 0.01:3.
    males
        The males' own Linf, K or M, as Linf=36 or Linf=34:38. May be repeated. --linf, --k, --m
        and --maturity are then the females'.
    life_history
        With --by, a table of these values with a row for each group.
    """

    linf: str | None = None
    k: str | None = None
    m: str | None = None
    m_over_k: str | None = None
    longevity: str | None = None
    temperature: float | None = None
    m_formula: str | None = None
    m_input: Repeated = field(default_factory=list)
    maturity: str | None = None
    weight: str | None = None
    males: Repeated = field(default_factory=list)
    life_history: str | None = None

    def by_group(self, reading: DataOptions) -> "Callable[[LengthFrequencies], dict[str, Any]]":
        """A function that gives a group's arguments of `assess`. Its row overrides the options."""
        shared = self.arguments()
        if self.life_history is None:
            return lambda _: shared
        if not reading.by:
            raise InputError("--life-history has a row for each group. Add --by, as --by species.")
        read = reading.other("life-history", lfbayes.read_life_histories)
        table = reading_file(self.life_history, read, key=reading.by)

        def arguments(data: "LengthFrequencies") -> dict[str, Any]:
            own: dict[str, Any] = dict(table.for_data(data))
            if "taxon" in own:
                own["taxon"] = self._taxon(own["taxon"])
            return shared | dict.fromkeys(self._overridden(own)) | own

        return arguments

    def arguments(self) -> dict[str, Any]:
        """The options as keywords of `assess`."""
        ranges = {
            name: numbers(
                f"--{name.replace('_', '-')}", getattr(self, name), (1, 2), "0.2 or 0.15:0.3"
            )
            for name in ("linf", "k", "m", "m_over_k", "longevity")
        }
        return ranges | {
            "temperature": self.temperature,
            "formula": self.m_formula,
            "m_inputs": {
                name.strip(): numbers(f"--m-input {name}", text, (1, 2), "age_mature=2")
                for name, text in assignments("--m-input", self.m_input).items()
            },
            "maturity": numbers("--maturity", self.maturity, (1, 2), "30 or 30:36"),
            "weight": numbers("--weight", self.weight, (2,), "0.01:3"),
            "males": {
                name.strip(): numbers(f"--males {name}", text, (1, 2), "Linf=36 or Linf=34:38")
                for name, text in assignments("--males", self.males).items()
            },
            "taxon": self.prior() if self.taxon or not self.life_history else None,
        }

    def _overridden(self, row: dict[str, Any]) -> list[str]:
        """The options for M that give way to a group's own. A formula of longevity takes it."""
        from lfbayes.mortality.kernels_natural import FORMULAS

        if row.keys() & {"m", "m_over_k"}:
            return ["m", "m_over_k", "longevity", "formula", "m_inputs"]
        if "longevity" not in row:
            return []
        formula = FORMULAS.get(self.m_formula or "")
        if formula is None or "longevity" in formula.needs:
            return ["m", "m_over_k"]
        return ["m", "m_over_k", "formula", "m_inputs"]
