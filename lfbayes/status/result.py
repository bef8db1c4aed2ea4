"""Results about mortality, yield and the state of a stock."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from lfbayes.arrays import Floats
from lfbayes.data.periods import Period
from lfbayes.errors import InputError
from lfbayes.results.draws import resized
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result, plain
from lfbayes.results.tables import yearly, years_as_json

if TYPE_CHECKING:
    from lfbayes.population.result import Outlook
    from lfbayes.status.fishery import PriorInfluence, Split

# Common rules of thumb. The keys of `Status.probability` spell out the limits.
E_LIMIT = 0.5  # above it, fishing kills more than nature does
SPR_LIMIT = 0.3  # below it, the stock is called fished too hard
SPR_TARGET = 0.4
BIOMASS_LIMIT = 0.2  # of the unfished spawners
DISAGREEING: tuple[str, ...] = ("evidence_disagrees", "last_year_revised")  # codes of warnings
# Per recruit, rates matter only relative to K. So "M" is M/K, "Z" is Z/K, and "growth" is Linf.
INPUT_NAMES = {
    "M": "M/K, natural mortality relative to growth",
    "Z": "Z/K, total mortality relative to growth",
    "growth": "Linf, the length that the fish grow towards",
    "selection": "the length at first capture",
    "maturity": "the length at maturity",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PerRecruit(Result):
    """Reference points. ``table`` has the curves over F.

    Attributes
    ----------
    Lc : array, or None
        The lengths at first capture of the isopleth's rows.
    isopleth : array (Lc, F), or None
        Yield per recruit by length at first capture and F, for the knife-edge model.
    """

    Lc: Floats | None = None
    isopleth: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Status(Result):
    """Mortality, SPR and reference points. M and F are positive in every draw.

    With F by year, these are of the years in ``settings["period"]``, and ``tables["years"]`` has
    each year's F and SPR. With catches, ``relative_biomass`` is the last year's.

    Attributes
    ----------
    verdict : str or None
        The status in one plain sentence; None if the data do not support one.
    withheld : str or None
        Why there is no verdict.
    probability : mapping
        The share of draws with ``"E > 0.5"``, ``"F > F0.1"`` and ``"SPR < 0.3"``, and likewise for
        a ``limit_spr`` of your own. ``"M > Z"`` is a check: the share that was impossible, and so
        is not among the draws.
    uncertainty : mapping
        Each input's share of the uncertainty in SPR, the largest first. ``"M"`` and ``"Z"`` are
        relative to K, and ``"growth"`` is Linf.
    prior_influence : named tuple
        The ``share`` of the information about F / M that comes from its prior, and the chance of
        low SPR with that prior halved (``risk_if_lighter``) or doubled (``risk_if_heavier``).
    """

    probability: Mapping[str, float]
    uncertainty: Mapping[str, float]
    verdict: str | None = None
    withheld: str | None = None
    prior_influence: "PriorInfluence | None" = None
    _measurement: str | None = None  # what would narrow the largest uncertainty
    _rests_on_prior: bool = False  # whether that alone is why there is no verdict
    _split: "Split | None" = None  # the draws behind it, for advice and sensitivity
    _outlook: "Outlook | None" = None  # for a projection

    @property
    def limit_spr(self) -> float:
        """The SPR below which the stock is called fished too hard."""
        return self.settings["limit_spr"]

    @property
    def period(self) -> Period | None:
        """The first and last of the years whose fishing it describes, if they are known."""
        return self.settings["period"]

    @property
    def risk(self) -> float:
        """The chance that SPR is below its limit."""
        return self.probability[f"SPR < {self.limit_spr:g}"]

    @property
    def conclusion(self) -> str:
        """The verdict, or why there is none."""
        return self.verdict or no_verdict(self.withheld)

    @property
    def is_usable(self) -> bool:
        """Whether its intervals can be believed, even if they are too wide for a verdict."""
        return self.verdict is not None or self._rests_on_prior

    @property
    def disagreements(self) -> list[str]:
        """The evidence that speaks against the verdict, each piece with its likely reason."""
        return [str(one) for one in self.warnings if one.code in DISAGREEING]

    def uncertainty_remarks(self) -> list[str]:
        """The largest source of uncertainty, and what would narrow it; none if all is exact."""
        if not self.uncertainty:
            return []
        name, share = next(iter(self.uncertainty.items()))
        return [
            f"The largest part of the uncertainty ({share:.0%}) comes from {INPUT_NAMES[name]}.",
            f"What would narrow it most is {self._measurement}.",
        ]

    def to_dict(self) -> dict[str, Any]:
        names = ("verdict", "withheld", "conclusion", "probability", "uncertainty", "disagreements")
        own = {name: getattr(self, name) for name in names}
        own |= {name: self.settings[name] for name in ("assumed", "period", "limit_spr")}
        own["prior_influence"] = self.prior_influence and self.prior_influence._asdict()
        if yearly(self):
            own["years"] = years_as_json(yearly(self))
        return super().to_dict() | plain(own)

    def remarks(self) -> list[str]:
        return [self.conclusion, *(self.uncertainty_remarks() if self.verdict else [])]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Advice(Result):
    """What other size limits and efforts would lead to. ``table`` has a row for each.

    Attributes
    ----------
    recommendation : str
        The simplest change that reaches the target, in words.
    options : mapping of name to row
        The rows of ``"no change"`` and, where they reach the target, of the least change in
        ``"effort alone"`` and in the ``"size limit alone"``. ``"smallest"`` is the recommended one.
    """

    recommendation: str
    options: Mapping[str, Mapping[str, float]]

    def to_dict(self) -> dict[str, Any]:
        own = {"advice": self.table.to_dict("records"), "recommendation": self.recommendation}
        return super().to_dict() | plain(own)

    def remarks(self) -> list[str]:
        return [self.recommendation]


def events(limit_spr: float) -> dict[str, str]:
    """The keys of `Status.probability`, and what each means."""
    return {
        "E > 0.5": "Fishing kills more than nature does",
        "F > F0.1": "More fishing would add little yield",
        **{
            f"SPR < {limit:g}": f"Fishing leaves under {limit:.0%} of natural spawning"
            for limit in (limit_spr, SPR_LIMIT)
        },
        "M > Z": "A check: the assumed M is above the Z of the lengths",
    }


def no_verdict(reason: str | None) -> str:
    """What stands in a verdict's place."""
    return f"No verdict is given. {reason or ''}".rstrip()


def described_change(row: Mapping[str, float], unit: str | None) -> str:
    """A row of the table in words."""
    parts = []
    if row["size_limit"]:
        parts.append(f"a minimum size of {row['size_limit']:g} {unit or ''}".rstrip())
    if row["effort"] != 1:
        side = "less" if row["effort"] < 1 else "more"
        parts.append(f"{abs(1 - row['effort']):.0%} {side} effort")
    return " with ".join(parts) or "no change"


def split_of(status: Status) -> "Split":
    """The draws behind a status."""
    if not isinstance(status, Status) or status._split is None:
        raise InputError("pass a result of stock_status, or an assessment's parts['status'].")
    return status._split


def paired[R: Result](result: R, status: Status) -> R:
    """One of a status's inputs, with its draws resampled as the status's were."""
    rows = split_of(status).rows

    def resampled(arrays: Mapping[str, Floats]) -> dict[str, Floats]:
        return {name: resized(values, len(rows))[rows] for name, values in arrays.items()}

    if isinstance(result, Fit):
        return replace(result, draws=resampled(result.draws), vectors=resampled(result.vectors))
    return replace(result, draws=resampled(result.draws))
