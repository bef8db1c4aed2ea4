"""Results that compare methods."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lfbayes import __version__
from lfbayes.arrays import Floats
from lfbayes.results.glossary import rounded, span
from lfbayes.results.result import Block, Paragraph, Result, plain

FAR_OFF = 0.25  # the relative error beyond which a study counts an estimate as a miss


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MethodComparison(Result):
    """Growth by several methods, as `compare_methods` returns it.

    ``estimate`` has each method's K, per year. ``table`` has a row for each ``method``,
    ``bin_width`` and ``window``, with Linf, K, their intervals, t_anchor, C, phi_prime and any
    ``error``. ``main`` marks the fit as it was asked for.
    """

    def summary(self) -> pd.DataFrame:
        """Each method's main fit, and the range of K over its variants."""
        table = self.table
        spread = table.groupby("method")["K"].agg(K_least="min", K_most="max")
        spread = spread.where(table.groupby("method")["K"].count() > 1)
        return table[table["main"]].drop(columns="main").set_index("method").join(spread)

    def readable(self) -> pd.DataFrame:
        table = self.summary()
        text = table[["Linf", "K", "t_anchor", "phi_prime"]].map(rounded)
        for heading, ends in (
            ("95% interval of K", ["K_low", "K_high"]),
            ("K over all settings", ["K_least", "K_most"]),
        ):
            text[heading] = [span(*pair) for pair in table[ends].to_numpy()]
        units = {"Linf": f"Linf ({self.unit})" if self.unit else "Linf", "K": "K (per year)"}
        return text.rename(columns=units).reset_index()

    def to_dict(self) -> dict[str, Any]:
        found = {
            "unit": self.unit,
            "rows": self.table.to_dict("records"),
            "warnings": self.warnings,
        }
        return plain({"format_version": 1, **self.settings, **found})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study(Result):
    """How well methods recovered simulated stocks, as `run_study` returns it.

    ``table`` has a row for each scenario, method and quantity, and ``tables`` any of your own.
    In percent of the truth, it gives the median ``bias``, absolute ``error`` and interval
    ``width`` of the fits that succeeded. ``coverage`` is the share of intervals that held the
    truth, and ``far_off`` that of all fits which failed or missed by over 25%. Each has its
    Monte Carlo standard error, as ``bias_se`` and so on.

    Attributes
    ----------
    ranks : mapping of (scenario, method) to a mapping of name to array
        In scenarios that calibrate, the rank of each parameter's true value among the draws of
        each fit that succeeded, from 0 to 1. ``tables["Calibration"]`` tests them for uniformity.
    """

    ranks: Mapping[tuple[str, str], Mapping[str, Floats]] = field(default_factory=dict)

    def summary(self) -> pd.DataFrame:
        """`table`, indexed by scenario, method and quantity."""
        return self.table.set_index(["scenario", "method", "quantity"])

    def readable(self) -> pd.DataFrame:
        table = self.table
        text = table[["scenario", "method", "quantity", "failures"]].copy()
        for name in ("bias", "error", "far_off", "coverage", "width"):
            pairs = table[[name, f"{name}_se"]].to_numpy()
            text[f"{name.replace('_', ' ')} %"] = [
                "" if pd.isna(value) else f"{value:.1f} ({se:.1f})" for value, se in pairs
            ]
        return text.assign(seconds=table["seconds"].round(2))

    def readable_tables(self) -> dict[str, pd.DataFrame]:
        """The further tables as rounded text."""
        return {name: table.map(_as_text) for name, table in self.tables.items()}

    def _blocks(self, verbose: bool) -> list[Block]:
        blocks = super()._blocks(verbose)
        for name, table in self.readable_tables().items():
            blocks += [Paragraph("", label=name), table]
        return blocks

    def remarks(self) -> list[str]:
        count = self.settings["replicates"]
        remarks = [f"Replicates in each row: {count}. Monte Carlo standard errors are in brackets."]
        release = self.settings.get("lfbayes_version", __version__)
        if release != __version__:
            remarks.append(f"The fits were made by lfbayes {release}.")
        return remarks

    def to_dict(self) -> dict[str, Any]:
        tables = {name: one.to_dict("records") for name, one in self.tables.items()}
        found = {"rows": self.table.to_dict("records"), "tables": tables, "warnings": self.warnings}
        return plain({"format_version": 1, **self.settings, **found})


def _as_text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:,.0f}" if cell.is_integer() else rounded(cell)
