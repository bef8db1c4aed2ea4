"""The steps of an assessment from M to the status, its advice and its cross-checks."""

from dataclasses import replace
from typing import Any

from lfbayes.arguments import argument
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.mortality.catch_curve import catch_curve
from lfbayes.mortality.mean_length_trend import YEARS_FOR_TREND, mean_length_trend
from lfbayes.results.draws import DRAWS, Quantity, quantity
from lfbayes.results.fit import GIVEN, Fit, has_given_growth
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.status.advice import advice
from lfbayes.status.gear_advice import advice_by_gear
from lfbayes.status.gears import has_gears
from lfbayes.status.indicators import indicators
from lfbayes.status.lbb import lbb
from lfbayes.status.lbspr import lbspr
from lfbayes.status.per_recruit import thompson_bell, yield_per_recruit
from lfbayes.status.plausibility import implausible_m
from lfbayes.status.result import Status, paired
from lfbayes.status.sensitivity import sensitivity
from lfbayes.status.side_by_side import side_by_side
from lfbayes.status.stock_status import judged, stock_status
from lfbayes.vpa.length import by_length
from lfbayes.warning import ResultWarning, caution, note, serious
from lfbayes.workflows.biology import Biology, foreign_to_taxon
from lfbayes.workflows.steps import Steps, left_out

FEWEST_RESAMPLES = 20
PLUS_GROUP_SHARE = 0.7  # of Linf; beyond it a class takes too long to cross for a VPA by length


@in_float64
def status_steps(
    steps: Steps,
    biology: Biology,
    limit_spr: float,
    target_spr: float,
    catch: LengthFrequencies | None,
    curve_options: dict[str, Any],
) -> str | float:
    """Add the status and all that goes with it. Returns where M came from."""
    main = steps.main
    steps.parts["natural_mortality"] = by_formula = biology.by_formula(main, main.unit)
    m, origin = biology.natural_mortality(main, by_formula)
    if m is not by_formula:
        steps.warnings += biology.formula_unused()
    doubts = _doubts(steps, biology)
    if has_gears(main) and m is not main:  # the model has had this M as its prior
        doubts += m.warnings if isinstance(m, Result) else ()
        m = main
    known: dict[str, Any] = {"maturity": biology.maturity_for(main), "seed": biology.seed}
    status = _status(steps, biology, m, known | {"limit_spr": limit_spr}, doubts)

    steps.attempt(
        "lbspr", lbspr, steps.recent, main, m=m, pooling=curve_options["pooling"], **known
    )
    steps.attempt("indicators", indicators, steps.data, main, m=m, weight=biology.weight, **known)
    steps.attempt("lbb", lbb, steps.recent, seed=biology.seed)
    steps.attempt("lbb_uncorrected", lbb, steps.recent, pile_up=False, seed=biology.seed)
    if "years" in main.details and len(main.details["years"]["year"]) >= YEARS_FOR_TREND:
        Lc = main.estimate[f"{steps.gear}.L95" if steps.gear else "L95"]
        steps.attempt(
            "mean_length_trend", mean_length_trend, steps.data, main, Lc=Lc, seed=biology.seed
        )
    if status is None:
        if catch is not None:
            reason = InputError("it starts from the status's F and M, and there is no status.")
            steps.warnings.append(left_out("VPA of the landings", reason))
        return origin

    growth = paired(main, status)
    gear = paired(steps.selection() or main, status)
    if isinstance(known["maturity"], Result):
        known["maturity"] = paired(known["maturity"], status)
    known |= {"m": status, "selection": gear, "weight": biology.weight}
    if "catch_curve" in steps.parts:
        steps.attempt("pauly_capture", catch_curve, steps.recent, growth, m=status, **curve_options)
    steps.attempt("thompson_bell", thompson_bell, growth, **known)
    steps.attempt("yield_per_recruit", yield_per_recruit, growth, m=status, Lc=gear)
    if catch is not None:
        steps.attempt("vpa", _vpa, catch, growth, status, biology)
    steps.attempt("side_by_side", side_by_side, status, steps.parts)
    if _is_usable(status):
        if advised := steps.attempt("advice", advice, status, target_spr=target_spr):
            steps.warnings += [one for one in advised.warnings if one.code == "option_unused"]
        if len(status.settings.get("gears", ())) > 1:
            steps.attempt("advice_by_gear", advice_by_gear, status, target_spr=target_spr)
        steps.attempt("sensitivity", sensitivity, status)
    return origin


def _status(
    steps: Steps, biology: Biology, m: Quantity, known: dict[str, Any], doubts: list[ResultWarning]
) -> Status | None:
    """The status, judged by all that is known; or else a warning of why there is none."""
    main = steps.main
    z = steps.source_of("Z")
    gear = steps.selection()
    try:
        if z is None or gear is None:
            raise InputError("these data give no Z or no selection curve.")
        status = stock_status(main, z=z, m=m, selection=gear, weight=biology.weight, **known)
    except InputError as error:
        steps.warnings += [
            *doubts,
            *implausible_m(quantity("M", m, DRAWS, biology.seed).point, main.growth),
            *(m.warnings if isinstance(m, Result) else ()),
            serious("no_status", f"There is no stock status: {error}"),
        ]
        return None
    status = judged(replace(status, warnings=(*doubts, *status.warnings)), main)
    steps.parts["status"] = status
    return status


def _doubts(steps: Steps, biology: Biology) -> list[ResultWarning]:
    """What bears on a verdict, but is known neither to the fit nor to the status."""
    main = steps.main
    doubts = []
    if biology.taxon is not None:
        doubts += foreign_to_taxon(main.estimate["Linf"], biology.taxon)
    if main.support is None and main.method != GIVEN and not has_given_growth(main):
        text = (
            f"The intervals of the method {main.method} leave out its own error, which on real "
            "stocks is large. Compare with the default method."
        )
        doubts.append(caution("own_error_left_out", text))
        if main.settings.get("resamples", FEWEST_RESAMPLES) < FEWEST_RESAMPLES:
            text = (
                f"Under {FEWEST_RESAMPLES} resamples give no probability. Raise "
                f"{argument('resamples')}."
            )
            doubts.append(serious("too_few_resamples", text))
        graded = steps.parts.get("cohort_likelihood")
        if not isinstance(graded, Fit) or graded.support == "none":
            text = "The cohort model sees no modes move in these lengths."
            doubts.append(serious("modes_not_moving", text))
    return doubts


def _is_usable(status: Status) -> bool:
    """Whether its intervals can be believed, even if they are too wide for a verdict."""
    return status.verdict is not None or any(
        warning.code == "mostly_prior" and warning == status.withheld for warning in status.warnings
    )


def _vpa(catch: LengthFrequencies, main: Fit, status: Result, biology: Biology) -> Result:
    """A VPA by length with a plus group, whose F is the status's own."""
    warnings = [note("data_note", text) for text in catch.notes[len(main.frequencies.notes) :]]
    start = PLUS_GROUP_SHARE * main.estimate["Linf"]
    if catch.edges[1] <= start < catch.edges[-1]:
        catch = catch.with_plus_group(start)
    found = by_length(
        catch, main, m=status, terminal_f=status, weight=biology.weight, seed=biology.seed
    )
    return replace(found, warnings=(*warnings, *found.warnings))
