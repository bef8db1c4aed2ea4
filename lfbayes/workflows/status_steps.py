"""The steps of an assessment from M to the status, its advice and its cross-checks."""

from dataclasses import replace
from typing import Any

from lfbayes.arguments import argument
from lfbayes.data.by_gear import sex_named
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.mortality.catch_curve import catch_curve
from lfbayes.mortality.mean_length_trend import YEARS_FOR_TREND, mean_length_trend
from lfbayes.results.draws import DRAWS, Quantity, quantity
from lfbayes.results.fit import GIVEN, Fit, has_given_growth
from lfbayes.results.result import Result
from lfbayes.results.tables import trend_of
from lfbayes.runtime.precision import in_float64
from lfbayes.status.advice import advice, advice_by_gear
from lfbayes.status.cross_checks import sensitivity, side_by_side
from lfbayes.status.indicators import indicators
from lfbayes.status.lbb import lbb
from lfbayes.status.lbspr import lbspr
from lfbayes.status.per_recruit import thompson_bell, yield_per_recruit
from lfbayes.status.projection import project
from lfbayes.status.result import DISAGREEING, Status, paired
from lfbayes.status.selection import has_gears
from lfbayes.status.stock_status import judged, stock_of, stock_status
from lfbayes.status.verdict import disagreements, implausible_m
from lfbayes.vpa.length import by_length
from lfbayes.warning import ResultWarning, caution, note, serious
from lfbayes.workflows.biology import Biology, foreign_to_taxon
from lfbayes.workflows.known_growth import with_fishing
from lfbayes.workflows.plan import Plan
from lfbayes.workflows.steps import Steps, left_out

FEWEST_RESAMPLES = 20
ABSURD = ("implausible_m", "implausible_linf")  # inputs that no model could be fitted to
PLUS_GROUP_SHARE = 0.7  # of Linf; beyond it a class takes too long to cross for a VPA by length


@in_float64
def fishing_steps(growth: Fit, plan: Plan) -> tuple[Steps, Quantity, str | float]:
    """Find M, and fit the stock model if the plan has one. Returns M and where it came from too."""
    biology = plan.biology
    by_formula = biology.by_formula(growth, growth.unit)
    m, origin = biology.natural_mortality(growth, by_formula)
    warnings = [] if m is by_formula else biology.formula_unused()
    steps = Steps(growth)
    if plan.stock_model is not None:
        M = quantity("M", m, DRAWS, biology.seed).point
        warnings += implausible_m(M, growth.growth)
        maturity = biology.maturity_for(growth)
        try:
            if absurd := [one for one in (*warnings, *growth.warnings) if one.code in ABSURD]:
                raise InputError(absurd[0])
            stock = stock_of(
                growth,
                m,
                maturity,
                biology.weight,
                plan.stock_model,
                plan.request.stated,
                biology.seed,
            )
            is_given = growth.method == GIVEN
            steps = Steps(with_fishing(growth, stock)) if is_given else Steps(growth, stock)
        except InputError as error:
            warnings.append(serious("no_status", f"There is no stock status: {error}"))
    steps.parts["natural_mortality"] = by_formula
    steps.warnings += warnings
    return steps, m, origin


@in_float64
def status_steps(
    steps: Steps,
    plan: Plan,
    m: Quantity,
    limit_spr: float,
    target_spr: float,
    curve_options: dict[str, Any],
) -> None:
    """Add the status and all that goes with it."""
    main = steps.fishing
    biology, catch = plan.biology, plan.catch
    doubts = _doubts(steps, biology)
    if has_gears(main) and m is not main:  # the model has had this M as its prior
        doubts += m.warnings if isinstance(m, Result) and m is not steps.main else ()
        m = main
    known: dict[str, Any] = {"maturity": biology.maturity_for(main), "seed": biology.seed}
    status = None
    if not any(warning.code == "no_status" for warning in steps.warnings):
        status = _status(steps, biology, m, known | {"limit_spr": limit_spr}, doubts)
    else:
        steps.warnings += [*doubts, *(m.warnings if isinstance(m, Result) else ())]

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
        return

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
    revised = [one for one in steps.warnings if one.code in DISAGREEING]
    period = status.settings["period"]
    is_of_today = not period or steps.recent.times[-1] >= period[0]
    against = [*revised, *disagreements(status, steps.parts if is_of_today else {}, trend_of(main))]
    status = judged(replace(status, warnings=(*status.warnings, *against)), steps.graded())
    steps.parts["status"] = status
    if _is_usable(status):
        steps.attempt("sensitivity", sensitivity, status)
    if _is_usable(status) and sex_named(steps.main.frequencies.group) == "male":
        text = (
            "Males share a fishery with females, whose spawning limits it, so take the females' "
            f"advice. To count both sexes' yield, assess them together with {argument('males')}."
        )
        steps.warnings.append(caution("males_alone", text))
    elif _is_usable(status):
        if plan.request.stated.catches is not None:
            steps.attempt("projection", project, status, target_spr=target_spr, seed=biology.seed)
        if advised := steps.attempt("advice", advice, status, target_spr=target_spr):
            steps.warnings += [one for one in advised.warnings if one.code == "option_unused"]
        if len(status.settings.get("gears", ())) > 1:
            steps.attempt("advice_by_gear", advice_by_gear, status, target_spr=target_spr)


def _status(
    steps: Steps, biology: Biology, m: Quantity, known: dict[str, Any], doubts: list[ResultWarning]
) -> Status | None:
    """The status, judged by all that is known; or else a warning of why there is none."""
    main = steps.fishing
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
    status = judged(replace(status, warnings=(*doubts, *status.warnings)), steps.graded())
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
