"""What a referee checks in an assessment: its warnings, its estimates, and how well they fit."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from lfbayes.arrays import Floats
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.periods import period_text
from lfbayes.plot.labels import with_unit
from lfbayes.report.cells import (
    Row,
    rows_of,
    setting_text,
    share_with_range,
    stated_or_blank,
    table,
    with_range,
)
from lfbayes.report.classic import estimate_tables
from lfbayes.report.sections import Bars, Picture, Section
from lfbayes.results.fit import GIVEN, Fit, grade_sentences, is_rival
from lfbayes.results.glossary import percent, stated
from lfbayes.results.tables import trend_of
from lfbayes.status.result import DISAGREEING, INPUT_NAMES, events, no_verdict
from lfbayes.workflows.result import Assessment

MOST_HISTOGRAMS = 36
MOST_TICKS = 9
LEAST_WEIGHT = 0.005  # of an alternative that is shown
LEAST_SHARE = 0.01  # of the uncertainty, for its source to be named
ON_RECORD = "With no verdict, these figures are only for the record."
RESIDUALS = (
    "Smooth patches within one sample are schooling. Streaks that climb from sample to sample "
    "mean that the model misses something about growth, and a level band that the selectivity has "
    "the wrong shape. The margins give the mean by length and the root mean square by date."
)


def check_sections(assessment: Assessment) -> list[Section]:
    """Each of these that applies."""
    writers = (_warnings, _estimates, _status, _alternatives, _years, _gears, _growth, _predictions)
    return [section for write in writers for section in write(assessment)]


def by_gear_and_year(fit: Fit) -> bool:
    """Whether the model gave F by gear and year, even if of only one of each."""
    return "selectivity" in fit.details


def latest(data: LengthFrequencies) -> tuple[LengthFrequencies, str]:
    """As much of a series as a figure has room for, and the words that say so in its caption."""
    if data.dates is None or len(data.dates) <= MOST_HISTOGRAMS:
        return data, ""
    words = f" Only the last {MOST_HISTOGRAMS} of {len(data.dates)} dates are shown."
    return data.subset(start=str(data.dates[-MOST_HISTOGRAMS])), words


def lengths_picture(assessment: Assessment) -> Picture | Bars:
    """The lengths with no growth curve; those of one sample beside any that were expected."""
    data, cut = latest(assessment.fit.frequencies)
    if len(data.counts) > 1:
        caption = f"The lengths that were measured on each date.{cut}"
        return Picture("histograms", caption, data, name="lengths", main=True)
    lengths = {"Full-grown": assessment.estimate["Linf"]}
    if isinstance(mature := np.ravel(assessment.settings.get("maturity", "")).item(0), int | float):
        lengths = {"Half are mature": mature, **lengths}
    end = 1.25 * max(data.edges[data.span.stop], *lengths.values())
    steps = 10 ** np.floor(np.log10(end / MOST_TICKS)) * np.array([1, 2, 5, 10])
    step = steps[steps * MOST_TICKS >= end][0]
    heights = (data.counts[0] / np.diff(data.edges))[: data.span.stop]
    caption = f"The lengths of the {data.counts.sum():,.0f} fish in the sample."
    middles, expected = _expected(assessment.fishing, data.counts.sum())
    if len(expected):
        caption += " The dots are what the stock model expects."
    top = np.concatenate([heights, expected]).max()
    return Bars(
        caption,
        with_unit("Length", data.unit),
        data.edges / end,
        heights / top,
        ["plain"] * len(heights),
        ticks={f"{tick:g}": tick / end for tick in np.arange(0, end, step)},
        marks={words: length / end for words, length in lengths.items()},
        dots=list(zip(middles / end, expected / top, strict=True)),
    )


def _expected(fit: Fit, fish: float) -> tuple[Floats, Floats]:
    """The middle of each fitted class, and how many of the fish it should have per unit length."""
    if "expected" not in fit.columns or "gear" in fit.columns:
        return np.empty(0), np.empty(0)
    middles, expected = fit.columns["length"], fit.columns["expected"]
    return middles, fish * expected / fit.columns["observed"].sum() / np.gradient(middles)


def _warnings(assessment: Assessment) -> Iterator[Section]:
    warnings = [one for one in assessment.warnings if one.severity != "note"]
    rest = [one for one in warnings if one.code not in DISAGREEING and one != assessment.withheld]
    if rest or assessment.withheld:
        text = [no_verdict(assessment.withheld)] if assessment.withheld else []
        yield Section("Warnings", text, rest, style="warnings")
    if against := [one for one in warnings if one.code in DISAGREEING]:
        text = ["These checks point another way than the assessment. Each has its likely reason."]
        yield Section("Where the evidence disagrees", text, against)


def _estimates(assessment: Assessment) -> Iterator[Section]:
    fishing = assessment.fishing
    sentences = [] if assessment.verdict else [ON_RECORD]
    males = assessment.settings.get("males")
    sentences.append(
        f"The {'females' if males else 'animals'} grow towards a length of "
        f"{stated(assessment, 'Linf', assessment.unit)}, with a growth coefficient K of "
        f"{stated(assessment, 'K', 'per year')}."
    )
    if males:
        given = " and ".join(f"{name} {setting_text(name, one)}" for name, one in males.items())
        sentences.append(f"The males were given {given}.")
    if "years" in fishing.details:
        sentences.append(f"Z, F, E and SPR are those of {_todays_years(fishing)}.")
    if by_gear_and_year(fishing) and len(fishing.frequencies.gears) > 1:
        sentences.append(
            "F is the sum of each gear's F on fully selected fish. Where the gears take different "
            "lengths, no fish meets all of it, so judge the stock by SPR and not by F or E. "
            "L50 and L95 are those of all gears together."
        )
    elif "Z" in assessment.estimate:
        sentences.append(
            f"Total mortality Z is {stated(assessment, 'Z', 'per year')}: about "
            f"{-np.expm1(-assessment.estimate['Z']):.0%} of those large enough to be caught die "
            "each year."
        )
    if "m_exponent" in fishing.estimate:
        sentences.append("M changes with length, and is stated for a fish of two thirds of Linf.")
    sentences.append("Ranges in brackets are 95% intervals.")
    shown, _ = estimate_tables(assessment, assessment.fit)
    yield Section("Estimates", [" ".join(sentences)], tables=[shown])


def _status(assessment: Assessment) -> Iterator[Section]:
    if (status := assessment.status) is None:
        return
    when = f" (that of {period_text(status.period)})" if status.period else ""
    text = [
        f"{'' if status.verdict else ON_RECORD} Status is where today's fishing{when} would lead "
        "in the long run. The usual limits are rules of thumb, not this fishery's own."
    ]
    if shares := {name: one for name, one in status.uncertainty.items() if one >= LEAST_SHARE}:
        listed = "; ".join(f"{INPUT_NAMES[name]} ({share:.0%})" for name, share in shares.items())
        text.append(
            f"The uncertainty in SPR comes from: {listed}. {status.uncertainty_remarks()[-1]}"
        )
    if shares and (prior := status.prior_influence):
        risks = dict.fromkeys(map(percent, (prior.risk_if_lighter, prior.risk_if_heavier)))
        text.append(
            f"The prior on F/M supplies about {prior.share:.0%} of what is known of F/M. With "
            "that prior halved or doubled, the chance of SPR under the limit would be "
            f"{' or '.join(risks)}."
        )
    if assumed := status.settings["assumed"]:
        relations = " and ".join(f"{name} at length" for name in assumed)
        text.append(f"Assumed, not measured: {relations}.")
    chances = table(
        {"": meaning, "limit": event, "probability": percent(status.probability[event])}
        for event, meaning in events(status.limit_spr).items()
        # A model that estimates F adds it to M, so that this check could not fail.
        if event != "M > Z" or "F_over_M" not in assessment.fishing.estimate
    )
    pictures = [
        Picture("status", "Spawning per recruit, against no fishing.", status, name="status_spr"),
        Picture("status", "The share of deaths that fishing causes.", status, "E", name="status_e"),
    ]
    yield Section("Stock status", text, tables=[chances], pictures=pictures)


def _alternatives(assessment: Assessment) -> Iterator[Section]:
    rows = rows_of(assessment.details.get("alternatives", {}))
    if len({(row["gear"], row["males"], row["catch"]) for row in rows}) < 2:
        return
    text = (
        "Large fish may be scarce in the catch because they are dead, because they escape the "
        "gear, or because males stay small. A flat gear holds them, and a domed one lets them go. "
        "The status is an average over these explanations, each weighted by its evidence."
    )
    shown = table(
        {
            "gear": row["gear"],
            "males": row["males"],
            "why the catch fell": row["catch"],
            "weight": percent(row["weight"]),
            "spawning left (SPR)": f"{row['SPR']:.0%}",
        }
        for row in rows
        if row["weight"] >= LEAST_WEIGHT
    )
    yield Section("What the lengths cannot tell apart", [text], tables=[shown])


def _years(assessment: Assessment) -> Iterator[Section]:
    if not (years := assessment.details.get("years")):
        return
    trend = trend_of(assessment.fishing)
    notes = "Lengths take time to follow fishing, so the last year is the least certain."
    if "SPR" in years:
        notes += " A year's SPR is where its F would lead, not the spawners that it had."
    if not years["samples"].all():
        notes += " A year with no samples rests on the years around and after it."
    caption = "Fishing mortality F of all gears by year, beside natural mortality M."
    pictures = [Picture("by_year", caption, assessment, "F", name="f_by_year")]
    has_catches = "history" in assessment.details
    if "SPR" in years and (has_catches or not assessment.verdict):  # or it is on the first page
        caption = "The spawning that each year's fishing would leave if it went on."
        pictures.append(Picture("by_year", caption, assessment, name="spr_by_year"))
    if has_catches and not assessment.verdict:
        pictures.append(Picture("biomass", "The spawners, above the catch.", assessment))
    text = [trend.text if trend and assessment.verdict else ON_RECORD, notes]
    yield Section("Year by year", text, (), [table(map(_year, rows_of(years)))], pictures)


def _year(year: Row) -> Row:
    row = {"year": year["year"], "samples": year["samples"] or "none"}
    row["F (per year)"] = with_range(year, "F")
    if "SPR" in year:
        row["spawning left (SPR)"] = share_with_range(year, "SPR")
        row["risk under the limit"] = percent(year["risk"])
    if "relative_biomass" in year:
        row["spawners (of unfished)"] = share_with_range(year, "relative_biomass")
    return row


def _gears(assessment: Assessment) -> Iterator[Section]:
    fit = assessment.fishing
    if not by_gear_and_year(fit):
        return
    caption = "The share of a gear's F that fish of each length meet, with 95% bands."
    pictures = [Picture("selectivity", caption, fit, main="gears" in fit.details)]
    if "gears" not in fit.details:
        yield Section("Selectivity", pictures=pictures)
        return
    when = f" in {_todays_years(fit)}" if "years" in fit.details else ""
    text = [
        f"F is each gear's fishing mortality{when}, on fully selected fish. L50 is the "
        "length at which its selectivity first reaches half. Shares of the catch are in numbers."
    ]
    tables = [table(_gear(row, fit) for row in rows_of(fit.details["gears"]))]
    if advice := assessment.parts.get("advice_by_gear"):
        text.append("The second table shows the long run with a gear closed. Yield is by weight.")
        tables.append(_impacts([row for row in rows_of(advice.columns) if row["mesh"] == 1]))
        caption = "Spawning left today, and with each gear closed in turn, with 95% intervals."
        pictures.append(Picture("impact", caption, assessment))
    yield Section("The gears", text, tables=tables, pictures=pictures)


def _gear(gear: Row, fit: Fit) -> Row:
    name, given, fishes = gear["gear"], gear["share_given"], gear["F_high"] > 0
    idle = "none: replaced" if name in fit.settings.get("earlier_gears", ()) else "none: a survey"
    several = len(fit.frequencies.gears) > 1
    return {
        "gear": name,
        "selectivity": gear["selection"].replace("_", " "),
        "samples": f"{gear['samples']:,}",
        "fish taken as measured": f"{gear['fish']:,.0f}",
        with_unit("L50", fit.unit): stated_or_blank(fit, f"{name}.L50"),
        "F (per year)": with_range(gear, "F") if fishes else idle,
        "share given": f"{given:.0%}" if fishes and not math.isnan(given) else "",
        "share fitted": f"{gear['share_fitted']:.0%}" if fishes and several else "",
    }


def _impacts(rows: list[Row]) -> pd.DataFrame:
    today = {row["gear"]: row for row in rows if row["effort"] == 1}
    return table(
        {
            "gear": closed["gear"],
            "share of the yield": share_with_range(today[closed["gear"]], "share_of_yield"),
            "SPR without it": share_with_range(closed, "SPR"),
            "risk without it": percent(closed["risk"]),
            "yield without it": share_with_range(closed, "relative_yield"),
        }
        for closed in rows
        if closed["effort"] == 0
    )


def _todays_years(fit: Fit) -> str:
    last = int(fit.details["years"]["year"][-1])
    return period_text(fit.settings.get("period") or (last, last))


def _growth(assessment: Assessment) -> Iterator[Section]:
    fit = assessment.fit
    grade = " ".join(grade_sentences(fit))
    curve = Picture("growth_curve", "Length at age, counted from the curve's start.", fit)
    if fit.method == GIVEN:
        # Without a verdict the lengths are on the first page, and a series is drawn with its fit.
        is_one = len(fit.frequencies.counts) == 1
        lengths = [lengths_picture(assessment)] if assessment.verdict and is_one else []
        text = [grade, "Linf and K come from elsewhere, and were not estimated from moving modes."]
        yield Section("Growth", text, pictures=[*lengths, curve])
        return
    data, cut = latest(fit.frequencies) if by_gear_and_year(fit) else (fit.frequencies, "")
    caption = (
        "Each sample's lengths, and the mean length of each cohort. The curves should run through "
        f"the modes.{' The gears are added together.' if len(data.gears) > 1 else ''}{cut}"
    )
    pictures = [
        Picture("histograms", caption, data, fit, main=fit.support != "none" or fit.k_is_given),
        curve,
        Picture("joint", "Linf and K are uncertain together.", fit),
    ]
    if fit.k_from_data is not None:
        caption = "K before and after the data. Where the two are alike, K is not a finding."
        pictures.append(Picture("prior_and_posterior", caption, fit))
    trend = trend_of(fit)
    remarks = [remark for remark in fit.remarks() if trend is None or remark != trend.text]
    if sum(map(is_rival, fit.modes)) > 1:
        remarks.append("The samples can be read in several ways. Dashed curves are the rivals.")
    yield Section("Growth", [grade, " ".join(remarks)], pictures=pictures)
    if "sources" in fit.details:
        caption = "Each source's own fit, with 95% intervals. They should overlap."
        pictures = [Picture("sources", caption, fit, main=True)]
        pictures += [
            Picture("individuals", f"The {name} against the joint curve.", fit, name, name=name)
            for name in ("ages", "marks", "tags")
            if name in fit.details
        ]
        shown = table(
            {
                "source": row["source"],
                with_unit("Linf", fit.unit): with_range(row, "Linf"),
                "K (per year)": with_range(row, "K"),
            }
            for row in rows_of(fit.details["sources"])
        )
        yield Section("The sources of growth", tables=[shown], pictures=pictures)


def _predictions(assessment: Assessment) -> Iterator[Section]:
    fit, fishing = assessment.fit, assessment.fishing
    pictures = list(_predicted_samples(fit)) if "residual" in fit.columns else []
    if "expected" in fishing.columns and "residual" not in fishing.columns:
        caption = "Each year's lengths against what the stock model expects."
        main = len(fishing.frequencies.counts) > 1  # one sample's report needs no Matplotlib
        pictures.append(Picture("predictive", caption, fishing, name="stock_model", main=main))
    yield Section("Does the model fit?", pictures=pictures)


def _predicted_samples(fit: Fit) -> Iterator[Picture]:
    if len(gears := fit.frequencies.gears) > 1:
        caption = "Each gear's samples, summed by year, against what the model expects."
        yield Picture("predictive", caption, fit, main=True)
        for number, gear in enumerate(gears, 1):  # a gear's name may suit no file
            caption = f"Residuals of {gear}. {RESIDUALS if number == 1 else ''}"
            yield Picture("residuals", caption, fit, gear=gear, name=f"residuals_{number}")
        return
    caption = (
        "Each sample against what the model predicts for a new one of the same size. Marked "
        "counts lie outside the 95% range; up to one in twenty should."
    )
    yield Picture("predictive", caption, fit, main=True)
    yield Picture("residuals", f"Residuals. {RESIDUALS}", fit)
