"""A fitted growth curve, and that curve on the calendar."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from lfbayes.arguments import either
from lfbayes.arrays import Floats, Numbers
from lfbayes.core.growth import Curve, length_at
from lfbayes.data.dates import calendar_date
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.parameters.curves import CURVES, curve_of, guessed_curve
from lfbayes.parameters.defaults import PARAMETERS
from lfbayes.results.glossary import rounded, span
from lfbayes.results.intervals import is_fixed
from lfbayes.results.result import (
    FAINTEST_SEASON,
    FORMAT_VERSION,
    Block,
    Paragraph,
    Result,
    labelled,
    plain,
)
from lfbayes.results.tables import (
    groups_as_text,
    mohn_rho,
    statements,
    trend_of,
    yearly,
    years_as_json,
)
from lfbayes.warning import foremost, ranked

type Grade = Literal["strong", "weak", "none"]

RIVAL_WEIGHT = 0.025  # a lighter optimum could lie wholly outside a 95% interval, so is no rival
UNUSABLE = "K and Z must not be used, nor anything that is worked out from them."
GIVEN = "given"  # the method of a fit whose growth is from elsewhere
RESTS_ON_GIVEN = "The results rest on the growth that was given."

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MID_MONTHS = (np.arange(12) + 0.5) / 12
MOST_YEARS = 40
YEARS_SHOWN = 4  # in print, unless all is asked for
FULL_GROWN = 0.95  # share of Linf
COMMON_YEAR = 2001  # any that is not a leap year
WIDEST_WINTER = 0.5  # years; an interval of ts that is wider than this dates no winter

NUISANCE = [name for name, parameter in PARAMETERS.items() if parameter.role == "nuisance"]
NUISANCE.append("cv_length")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """Growth, and whatever else was estimated with it. See `Result` for the shared attributes.

    Printed, it shows the grade of support, the foremost warnings and the main quantities.
    ``warnings``, which has the most severe first, and `summary` hold them all.

    Attributes
    ----------
    method : str
        Its name, such as ``"likelihood"`` or ``"elefan"``.
    data : LengthFrequencies, or None
        None if growth came only from ages, tags or marks. Those are in ``tables``, and with
        several sources ``tables["sources"]`` has each one's own fit.
    Rn : float or None
        The exact classic score of the estimate. It is not a likelihood.
    modes : tuple of mappings
        The best optimum and then its rivals: each has an ``estimate``, and an ``Rn`` (ELEFAN)
        or a ``weight`` (its share of the posterior).
    plateau : mapping of name to (low, high)
        ELEFAN only: the range of the curves found that tie with the best. It is no interval.
    diagnostics : mapping of name to number
        Of the search or the sampler, such as ``r_hat_max``.
    curve : str or None
        The family of the growth curve, such as ``"vbgf"`` or ``"gompertz"``.
    vectors : mapping of name to array
        The draws (draws, ...) of parameters that have several values, such as ``year_class``.
    maximises_Rn : bool
        Whether the estimate is the curve of highest Rn, as ELEFAN's is.
    support : str or None
        How well the data show growth: ``"strong"``, ``"weak"`` or ``"none"``. Only likelihoods
        are graded.
    support_reason : str or None
        Why, and what would raise the grade.
    k_is_given : bool
        Whether K rests on a close prior or range of the user's, so that the grade does not matter.
    groups : mapping of name to Fit
        From `fit_groups`: each group's own fit. ``data`` is then None, and ``estimate`` is the mean
        over the groups.
    model : Estimator or None
        The likelihood of a result of `fit`, which `compare_models` fits again. It may hold the
        user's own functions, so it is neither saved nor pickled.
    """

    method: str
    data: LengthFrequencies | None
    Rn: float | None = None
    modes: tuple[Mapping[str, Any], ...] = ()
    plateau: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    curve: str | None = None
    vectors: Mapping[str, Floats] = field(default_factory=dict)
    maximises_Rn: bool = False
    support: Grade | None = None
    support_reason: str | None = None
    k_is_given: bool = False
    groups: Mapping[str, "Fit"] = field(default_factory=dict)
    model: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"model": None}

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "warnings", ranked(self.warnings))
        if self.curve is None:
            object.__setattr__(self, "curve", guessed_curve({**self.draws, **self.estimate}))

    @property
    def frequencies(self) -> LengthFrequencies:
        """``data``, for the steps that cannot do without them."""
        if self.groups:
            example = f"groups[{next(iter(self.groups))!r}]"
            raise InputError(
                f"this is a fit of several groups. Pass one of them, as its {example}."
            )
        if self.data is None:
            raise InputError("this fit was made without length frequencies. Fit some too.")
        return self.data

    @property
    def growth(self) -> Curve:
        """The estimated curve. Without length frequencies, its ``t_anchor`` is any t0."""
        return self._curve_at(self.estimate)

    @property
    def growth_draws(self) -> Curve | None:
        """A curve whose fields are the draws, or None if the method gave none."""
        return self._curve_at(self.draws) if self.draws else None

    @property
    def k_from_data(self) -> float | None:
        """The share of the information on ln K that is not its prior's, from 0 to 1.

        It compares the spreads of the two sets of draws. It is None unless the fit has its prior's,
        in ``tables["prior"]``, and K is not fixed.
        """
        if "prior" not in self.details or is_fixed(self.draws, "K"):
            return None
        prior, posterior = (
            np.ptp(np.quantile(np.log(draws["K"]), [0.1, 0.9]))
            for draws in (self.details["prior"], self.draws)
        )
        return float(max(1 - (posterior / prior) ** 2, 0))

    @property
    def winter_point(self) -> float | None:
        """The time of year of slowest growth, from 0 to 1; None if growth has no seasons."""
        seasonal = self.estimate.get("C") or self.estimate.get("G")
        return (self.estimate["ts"] + 0.5) % 1 if seasonal and "ts" in self.estimate else None

    @property
    def length_by_month(self) -> pd.DataFrame | None:
        """A cohort's mean length in the middle of each month, with a row for each calendar year.

        Year 0 is that of its birth, and the last is that in which it reaches 95% of Linf, or
        year 39. It is None unless dated length frequencies tie the curve to the calendar.
        """
        dated = self.data is not None and self.data.dated and "t_anchor" in self.estimate
        if not dated or self.curve not in CURVES or self.method == GIVEN:
            return None
        return length_by_month(self.growth)

    def to_dict(self) -> dict[str, Any]:
        """The fit as the command line's ``--json`` prints it.

        Returns
        -------
        dict
            Plain values, with None for NaN. docs/formats.md lists the keys.
        """
        data = next(iter(self.groups.values()), self).data
        head = {
            "format_version": FORMAT_VERSION,
            "file": None if data is None else data.source,
            "group": None if self.data is None else self.data.group,
            "method": self.method,
            "curve": self.curve,
        }
        tail: dict[str, Any] = {
            "Rn": self.Rn,
            "modes": self.modes,
            "notes": () if self.data is None else self.data.notes,
            "settings": self.settings,
            "winter_point": self.winter_point,
        }
        if (months := self.length_by_month) is not None:
            tail["length_by_month"] = months.to_numpy()
        if self.support is not None:
            tail |= {"support": self.support, "support_reason": self.support_reason}
        tail |= {name: one for name in ("plateau", "diagnostics") if (one := getattr(self, name))}
        for name in ("sources", "structures", "gears"):
            if name in self.details:
                tail[name] = self.tables[name].to_dict("records")
        if "structures" in self.details:
            tail["k_from_data"] = self.k_from_data
        if self.groups:
            tail |= self._groups_as_json()
        if trend := trend_of(self):
            tail["years"] = years_as_json(yearly(self))
            tail["trend"] = trend._asdict()
        if "retrospective" in self.details:
            tail["mohn_rho"] = mohn_rho(self.details["retrospective"])
        if "resamples" in self.settings:
            tail["resamples"] = self.settings["resamples"]
        return plain(head | super().to_dict() | tail)

    def remarks(self) -> list[str]:
        remarks = statements(self.tables) if self.groups else []
        if "sources" in self.details:
            for row in self.tables["sources"].query("source != 'joint'").itertuples():
                K = rounded(row.K) + (f" ({ends})" if (ends := span(row.K_low, row.K_high)) else "")
                remarks.append(f"The {row.source} alone give Linf {rounded(row.Linf)} and K {K}.")
        if (share := self.k_from_data) is not None and self.support != "none":
            origin = "data" if "sources" in self.details else "lengths"
            remarks.append(
                f"About {min(share, 0.99):.0%} of what is known here of K comes from the "
                f"{origin}, and the rest from {_prior_of_k(self)}."
            )
        if trend := trend_of(self):
            remarks.append(trend.text)
        if self.winter_point is not None and self.support != "none":
            remarks.append(winter_sentence(self.winter_point, self.interval))
        if self.maximises_Rn:
            remarks.append(f"Rn = {rounded(self.Rn)}. This is a score, not a likelihood.")
        ranges = [
            f"{name} {rounded(low)} to {rounded(high)}"
            for name, (low, high) in self.plateau.items()
            if rounded(low) != rounded(high)
        ]
        if ranges:
            remarks.append(
                f"Curves with the same score (a plateau) span at least {', '.join(ranges)}."
            )
        return remarks

    def _blocks(self, verbose: bool) -> list[Block]:
        blocks = graded_blocks(self, self, verbose)
        if self.groups:
            means = next(i for i, block in enumerate(blocks) if isinstance(block, pd.DataFrame))
            blocks[means:means] = groups_as_text(self.groups), Paragraph("The mean of all groups:")
        if (verbose or self.maximises_Rn) and (months := self.length_by_month) is not None:
            blocks += month_blocks(months, self.unit, verbose)
        return blocks

    def _groups_as_json(self) -> dict[str, Any]:
        tables = self.tables
        grades = dict(zip(self.groups, tables["groups"]["support_alone"], strict=True))
        groups = {
            name: {"estimate": fit.estimate, "interval": fit.interval, "Rn": fit.Rn}
            | {"support_alone": grades[name]}
            for name, fit in self.groups.items()
        }
        records: dict[str, Any] = {
            name: tables[name].to_dict("records") if name in tables else []
            for name in ("differences", "spreads", "effects")
        }
        return {"groups": groups, **records, "statements": statements(tables)}

    def _curve_at(self, values: Mapping[str, Numbers]) -> Curve:
        if self.curve is None or not {"Linf", "K"} <= values.keys():
            raise InputError("this fit has no growth curve: its model must name Linf and K.")
        return curve_of(self.curve, {"t_anchor": values.get("t0", 0.0), **values})


def is_rival(mode: Mapping[str, Any]) -> bool:
    """Whether one of a likelihood's ``modes`` is a growth curve that is heavy enough to matter."""
    return mode.get("weight", 0) >= RIVAL_WEIGHT and mode.get("structure") != "steady"


def has_given_growth(fit: Fit) -> bool:
    """Whether K comes from the user, so that the lengths need not show it."""
    return fit.k_is_given or is_fixed(fit.draws, "K")


def grade_sentences(fit: Fit) -> list[str]:
    """The grade, its reason, and what it forbids; nothing for a fit that is not graded."""
    if fit.support is None:
        return []
    sentences = [f"Support for growth: {fit.support}."]
    if fit.support_reason:
        sentences.append(fit.support_reason)
    if has_given_growth(fit):
        sentences.append(RESTS_ON_GIVEN)
    elif fit.support == "none" and "prior" in fit.details:
        sentences.insert(1, f"K is that of {_prior_of_k(fit)}, and not a finding. Z rests on it.")
    elif fit.support == "none":
        sentences.append(UNUSABLE)
    return sentences


def _prior_of_k(fit: Fit) -> str:
    if {"K", "phi_prime"} & fit.settings["priors"].keys():
        return "the prior that was given"
    if "taxon" in fit.settings:
        return f"other stocks of {fit.settings['taxon']}"
    return "fish of like size" if fit.unit else "fish in general"


def graded_blocks(result: Result, fit: Fit, verbose: bool) -> list[Block]:
    """How a fit is shown, or a result that builds on one: grade, warnings, table and remarks."""
    warnings = result.warnings if verbose else foremost(result.warnings)
    whole = result.readable()
    table = whole if verbose else whole[~whole[""].isin(NUISANCE)]
    blocks: list[Block] = [*labelled(warnings), table]
    if grade := grade_sentences(fit):
        blocks.insert(0, Paragraph(" ".join(grade[1:]), label=grade[0]))
    unshown = [one.severity for one in result.warnings if one not in warnings]
    hidden = {
        "warning": len(unshown) - unshown.count("note"),
        "note": unshown.count("note"),
        "estimate": len(whole) - len(table),
    }
    if counted := [f"{n} more {noun}{'s' * (n > 1)}" for noun, n in hidden.items() if n]:
        where = either(python="see .warnings and .summary()", command="add --verbose")
        listed = " and ".join(counted).replace(" and ", ", ", max(len(counted) - 2, 0))
        blocks.append(Paragraph(f"{listed}: {where}."))
    return [*blocks, *map(Paragraph, result.remarks())]


def length_by_month(growth: Curve) -> pd.DataFrame:
    """Mean lengths (calendar years since birth, months); NaN before birth."""
    growth = type(growth)(*map(float, growth))._replace(t_anchor=growth.t_anchor % 1)
    times = np.arange(MOST_YEARS)[:, None] + MID_MONTHS
    lengths = np.where(times > growth.t_anchor, length_at(growth, times), np.nan)
    years = np.count_nonzero(~(lengths[:, -1] >= FULL_GROWN * growth.Linf)) + 1
    return pd.DataFrame(lengths[:years], columns=MONTHS).rename_axis("year")


def month_blocks(months: pd.DataFrame, unit: str | None, verbose: bool) -> list[Block]:
    """That table as it is printed, under a line that says what it is."""
    shown = months if verbose else months.head(YEARS_SHOWN)
    text = f"Mean length{f' ({unit})' if unit else ''} in mid-month, from a cohort's year of birth"
    if len(shown) < len(months):
        where = either(python=".length_by_month", command="--verbose")
        text += f" ({where} has all {len(months)} years)"
    return [Paragraph(f"{text}:"), month_text(shown)]


def month_text(months: pd.DataFrame) -> pd.DataFrame:
    """That table as rounded text."""
    return months.map(lambda length: "" if np.isnan(length) else rounded(length)).reset_index()


def winter_sentence(winter_point: float, intervals: Mapping[str, tuple[float, float]]) -> str:
    """When growth is slowest; or that this is not known, if the season is unsure or may be none."""
    low, high = intervals.get("ts", (0, 0))
    width = high - low if high >= low else high - low + 1
    least_C, _ = intervals.get("C", (1, 1))
    if width > WIDEST_WINTER or least_C < FAINTEST_SEASON:
        return "The data do not show when growth is slowest, so the winter point is not known."
    time = round(winter_point, 2) % 1
    date = pd.Timestamp(calendar_date(np.array([COMMON_YEAR + time]))[0])
    return (
        f"The winter point, when growth is slowest, is {time:.2f} of the year: about "
        f"{date.day} {date.month_name()}."
    )
