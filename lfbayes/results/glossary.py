"""What each quantity means, and how it is written for people."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from lfbayes.parameters.defaults import PARAMETERS
from lfbayes.parameters.parameter import LENGTH, RATE, TIME_OF_YEAR, without_gear

ROUNDING_ERROR = 1e-15  # a smaller number, such as a time of year at New Year, is shown as 0


class Entry(NamedTuple):
    """A few words on a quantity, and its unit."""

    meaning: str = ""
    unit: str = ""


def _parameters(*names: str) -> dict[str, Entry]:
    return {name: Entry(PARAMETERS[name].meaning, PARAMETERS[name].unit) for name in names}


# In the order in which they are shown. A model's parameter that is given no place comes last.
GLOSSARY = {
    **_parameters("Linf", "K", "t_anchor", "t0", "t0_marks", "C", "ts", "G", "D", "v"),
    **_parameters("phi_prime", "Z", "M"),
    "F": Entry("Fishing mortality of fully selected fish", RATE),
    "E": Entry("Exploitation rate, F / Z"),
    "SPR": Entry("Spawning per recruit, as a share of the unfished level"),
    "relative_biomass": Entry("Spawning biomass, as a share of the unfished level"),
    "F_change": Entry("F in the last year, over that in the first"),
    "mean_F": Entry("Mean F: the catch over the standing stock", RATE),
    "mean_E": Entry("The share of all deaths that fishing causes"),
    "last_F": Entry("Mean F in the last year", RATE),
    "recruits": Entry("Recruits to the first class or age", "a year"),
    **_parameters("F_over_M"),
    "F_max": Entry("F of the highest yield per recruit", RATE),
    "F_01": Entry("F at which yield's slope has fallen to a tenth (F0.1)", RATE),
    "F_05": Entry("F that halves the biomass (F0.5)", RATE),
    "F_SPR40": Entry("F that leaves 40% of spawning per recruit", RATE),
    "E_max": Entry("E of the highest yield per recruit"),
    "E_01": Entry("E at which yield's slope on E has fallen to a tenth"),
    "E_05": Entry("E that halves the biomass"),
    **{f"Z_period_{n}": Entry(f"Total mortality in period {n}", RATE) for n in (1, 2, 3, 4)},
    **{f"change_{n}": Entry(f"End of period {n}", "year") for n in (1, 2, 3)},
    "Z_ratio": Entry("The last period's Z over the first's"),
    "changes": Entry("Number of changes in Z"),
    "Z_over_K": Entry("Total mortality relative to K"),
    **_parameters("L50"),
    "L75": Entry("Length at which 75% are caught", LENGTH),
    "L95": Entry("Length at which 95% are caught", LENGTH),
    **_parameters("L_escape"),
    "Lm50": Entry("Length at which half are mature", LENGTH),
    "Lc": Entry("Length at which half are caught", LENGTH),
    "Lc_opt": Entry("Best length of first capture", LENGTH),
    "F_over_K": Entry("Fishing mortality relative to K"),
    "B_over_B0": Entry("Exploited biomass, as a share of the unfished level"),
    "B_over_Bmsy": Entry("Biomass, over that at F = M and the best first capture"),
    "Lc_over_Lmat": Entry("Length at first capture, over that at maturity"),
    "L25_over_Lmat": Entry("25th percentile of length, over that at maturity"),
    "Pmat": Entry("Share of the catch that is mature"),
    "Lmax5_over_Linf": Entry("Mean length of the longest 5%, over Linf"),
    "L95_over_Linf": Entry("95th percentile of length, over Linf"),
    "Pmega": Entry("Share of mega-spawners, above 1.1 Lopt"),
    "Lmean_over_Lopt": Entry("Mean length, over the optimal length"),
    "Lmaxy_over_Lopt": Entry("Length of the greatest catch weight, over the optimal"),
    "Popt": Entry("Share within 10% of the optimal length"),
    "Lmean_over_LFM": Entry("Mean length, over that expected at F = M"),
    "Pobj": Entry("Pmat + Popt + Pmega, for Cope & Punt's rule"),
    "cv_length": Entry("Variation of length among full-grown fish (CV)"),
    "a": Entry("Weight at length 1"),
    "b": Entry("Exponent of weight on length"),
    "R2": Entry("Share of the variance that the line explains"),
    "pulse_1": Entry("Time of the main pulse", TIME_OF_YEAR),
    "pulse_1_sd": Entry("Its spread (sd)", "years"),
    "pulse_2": Entry("Time of the second pulse", TIME_OF_YEAR),
    "pulse_2_sd": Entry("Its spread (sd)", "years"),
    **_parameters("pulse_lag", "pulse_share", "cv_Linf", "cv_K", "birth_sd", "recruitment_sd"),
    **_parameters("schooling_sd", "dispersion", "age_spread"),
    "g_alpha": Entry("Yearly growth of the shortest fish tagged", LENGTH),
    "g_beta": Entry("Yearly growth of the longest fish tagged", LENGTH),
    **_parameters("tag_sd", "tag_variation", "tag_bias", "tag_outliers"),
    **_parameters("mark_cv_Linf", "mark_cv_K", "mark_cv"),
    "r": Entry("Correlation of length and radius"),
    "delta": Entry("Widest gap expected between linear BPH and SPH", LENGTH),
    "scatter_slope": Entry("Growth of the radii's scatter with size (1 is proportional)"),
    "scatter_slope_bph": Entry("The same for the lengths' scatter"),
    "uncut_radius": Entry("Radius above which the gear cut off no lengths"),
    "sph_advantage": Entry("Absolute error of BPH less that of SPH", LENGTH),
    **_parameters(*PARAMETERS),
}


def in_order[T](values: Mapping[str, T]) -> dict[str, T]:
    """The same values in the glossary's order, with any others last."""
    return {name: values[name] for name in GLOSSARY if name in values} | dict(values)


def meaning(name: str, length_unit: str | None = None) -> str:
    """A few words on a quantity; none for one that is not ours."""
    if name == "phi_prime" and length_unit == "mm":  # published values are from cm
        return f"{_entry(name).meaning}, from mm (subtract 2 for cm)"
    return _entry(name).meaning


def unit_of(name: str, length_unit: str | None) -> str:
    """The unit of a quantity, given that of the lengths."""
    unit = _entry(name).unit
    return (length_unit or "") if unit == LENGTH else unit


def _entry(name: str) -> Entry:
    if name.startswith("F_age_"):
        return Entry(f"F in the last year at age {name.removeprefix('F_age_')}", RATE)
    if yearly := re.fullmatch(r"Z_(\d+)", name):
        return Entry(f"Total mortality in {yearly[1]}", RATE)
    return GLOSSARY.get(without_gear(name), Entry())


def rounded(value: float | None) -> str:
    """Three significant digits, but never fewer than the whole number has."""
    if value is None or not math.isfinite(value):
        return "n/a"
    if abs(value) < ROUNDING_ERROR:
        return "0"
    if abs(value) < 1e-4:
        return f"{value:.2e}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.2e}"))))  # once rounded
    return f"{value:,.{max(2 - magnitude, 0)}f}"


def span(low: float, high: float) -> str:
    """An interval as text. Only that of a time of year can run backwards."""
    if math.isnan(low):
        return ""
    if low > high and high < ROUNDING_ERROR:  # it ends with the year
        high = 1.0
    return f"{rounded(low)} to {rounded(high)}" + (", over New Year" if low > high else "")


class Estimated(Protocol):
    """Anything with estimates and intervals, as every result has."""

    @property
    def estimate(self) -> Mapping[str, float]: ...
    @property
    def interval(self) -> Mapping[str, tuple[float, float]]: ...


def stated(result: Estimated, name: str, unit: str | None = None) -> str:
    """A result's estimate and its interval, for use in a sentence."""
    text = f"{rounded(result.estimate[name])} {unit or ''}".rstrip()
    if name not in result.interval:
        return text
    return f"{text} ({span(*result.interval[name])})"


def percent(chance: float) -> str:
    """A chance, without the false certainty of 0% and 100%."""
    if chance > 0.99:
        return "over 99%"
    if chance < 0.01:
        return "under 1%"
    return f"{chance:.0%}"
