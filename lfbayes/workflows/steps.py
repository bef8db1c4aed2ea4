"""The steps of an assessment after growth: M, the status, its advice and its cross-checks."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lfbayes.arguments import argument
from lfbayes.cohort.model import CohortModel
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.names import sex_named
from lfbayes.data.periods import RECENT_YEARS, is_annual, recent
from lfbayes.elefan.model import Elefan
from lfbayes.elefan.recruitment_pattern import recruitment_pattern
from lfbayes.errors import InputError
from lfbayes.mortality.bayesian_catch_curve import bayesian_catch_curve
from lfbayes.mortality.catch_curves import catch_curve, needs_seasonal_curve, seasonal_catch_curve
from lfbayes.mortality.mean_length_trend import YEARS_FOR_TREND, mean_length_trend
from lfbayes.parameters.parameter import scales
from lfbayes.results.draws import DRAWS, implausible_linf, in_cm, quantity
from lfbayes.results.fit import GIVEN, Fit, has_given_growth
from lfbayes.results.glossary import in_order
from lfbayes.results.result import Result
from lfbayes.results.tables import trend_of, yearly
from lfbayes.runtime.precision import in_float64
from lfbayes.status.advice import advice, advice_by_gear, goals_for
from lfbayes.status.cross_checks import sensitivity, side_by_side
from lfbayes.status.indicators import indicators
from lfbayes.status.lbb import lbb
from lfbayes.status.lbspr import lbspr
from lfbayes.status.per_recruit import thompson_bell, yield_per_recruit
from lfbayes.status.projection import project
from lfbayes.status.result import DISAGREEING, Status, paired
from lfbayes.status.selection import has_gears
from lfbayes.status.stock_status import stock_of, stock_status
from lfbayes.status.verdict import disagreements, implausible_m, with_verdict
from lfbayes.warning import ResultWarning, caution, choices, note, serious
from lfbayes.workflows.classic import classic_chain, elefan_like, surface_about
from lfbayes.workflows.fitting import fit
from lfbayes.workflows.given_growth import foreign_to_taxon
from lfbayes.workflows.plan import Plan
from lfbayes.workflows.result import Assessment, Parts, left_out

HEADLINE = ("Z", "M", "F", "E", "SPR", "relative_biomass", "F_01", "F_max", "F_SPR40", "L50", "L95")
CATCH_CURVES = ("seasonal_catch_curve", "catch_curve", "bayesian_catch_curve")  # the first serves
# A fit's warnings on the F that it found, which lapse once the stock model has found another.
OF_FISHING = ("dome_confounded", "last_year_revised", "no_catch_shares", "catch_share_conflict")
FEWEST_RESAMPLES = 20
LBSPR_DRAWS = 500  # enough for the interval of a cross-check
FLAT_ENOUGH = 0.8  # a gear that keeps this share of the longest fish serves the simpler methods
PLUS_GROUP_SHARE = 0.7  # of Linf; beyond it a class takes too long to cross for a VPA by length


@in_float64
def assessment_from(growth: Fit, plan: Plan) -> Assessment:
    """All that follows from a fit of growth."""
    steps = Steps(growth, plan)
    steps.add_other_methods()
    steps.add_classic_analysis()
    status = steps.find_status()
    steps.add_cross_checks()
    if status is not None:
        steps.add_yield_and_vpa(status)
        steps.add_advice(steps.add_verdict(status))
    return steps.assessment()


class Steps:
    """An assessment as it is gathered.

    `add` computes a part now, and `defer` leaves it until it is read. A part that the data cannot
    support becomes a warning, and the rest go on.
    """

    def __init__(self, growth: Fit, plan: Plan) -> None:
        """Find M, and fit the stock model if the plan has one."""
        self.plan = plan
        self.request = request = plan.request
        self.seed = request.seed
        self.main: dict[str, Result] = {}
        self.deferred: dict[str, Callable[[], Result]] = {}
        self.parts = Parts(self.main, self.deferred)
        self.growth = growth
        self.fishing = growth  # the fit that gives today's Z, if any does
        self.failure: InputError | None = None  # why a stock model that was needed has no fit
        self.warnings = list(growth.warnings)
        self.doubts: list[ResultWarning] = []  # warnings that the status is to carry

        by_formula = self.main["natural_mortality"] = request.by_formula(growth, growth.unit)
        self.m, self.origin_of_m = request.natural_mortality(growth, by_formula, plan.m_is_prior)
        if self.m is not by_formula:
            self.warnings += request.formula_unused()
        if plan.stock_model is not None:
            self._fit_stock(plan.stock_model)
        self.warnings += plan.warnings
        if has_gears(self.fishing) and self.m is not self.fishing:  # which had this M as its prior
            self.doubts += self._warnings_of_m() if self.m is not growth else ()
            self.m = self.fishing
        self.maturity = request.maturity_for(self.fishing)

        # The samples for methods that know of one gear; and for those that need a steady state.
        self.gear = _reference_gear(self.fishing)
        self.data = self.fishing.frequencies.gears.get(self.gear or "", self.growth.frequencies)
        self.years = len(yearly(self.fishing).get("year", ()))  # with their own F
        self.recent = recent(self.data, 1 if self.years else RECENT_YEARS)

    def add(self, name: str, step: Callable[..., Result], *inputs: Any, **options: Any) -> None:
        """Compute a part now, or note why it is missing."""
        try:
            self.main[name] = step(*inputs, **options)
        except InputError as error:
            self.parts.leave_out(name, error)
            self.warnings.append(left_out(name, error))

    def defer(self, name: str, step: Callable[..., Result], *inputs: Any, **options: Any) -> None:
        """Leave a part until it is read. Its inputs are pickled with the assessment."""
        self.deferred[name] = partial(step, *inputs, **options)

    def add_other_methods(self) -> None:
        """The catch curves run now only if the status needs their Z or their selection."""
        request, growth, data, seed = self.request, self.growth, self.recent, self.seed
        if growth.support is None and self.plan.route != "given":  # for its grade
            self.add("cohort_likelihood", fit, self.plan.data, seed=seed, **request.sources)
        curve = self.defer if {"Z", "L95"} <= self.fishing.estimate.keys() else self.add
        curve("catch_curve", catch_curve, data, growth, **request.curve_options)
        pooled = partial(bayesian_catch_curve, pooling=request.pooling, seed=seed)
        curve("bayesian_catch_curve", pooled, data, growth)
        # A user who chose the points or the weights means the ordinary curve.
        is_free = request.catch_range is None and request.pooling == "sum"
        z = self._source_of("Z")
        if is_free and z and needs_seasonal_curve(growth.growth, z.estimate["Z"]):
            curve("seasonal_catch_curve", seasonal_catch_curve, data, growth, seed=seed)
        self.defer("lbb", lbb, data, seed=seed)
        self.defer("lbb_uncorrected", lbb, data, pile_up=False, seed=seed)

    def add_classic_analysis(self) -> None:
        """The recruitment pattern, and ELEFAN with its surface and its chain of estimates."""
        growth, model = self.growth, self.plan.estimator
        is_given = self.plan.route == "given"
        if yearly(growth) and (not is_given or is_annual(self.plan.data)):
            return
        self.defer("recruitment", recruitment_pattern, self.data, growth)
        if is_given:
            return
        best: Callable[[], Result] = partial(replace, growth)
        if not isinstance(model, Elefan):
            model = elefan_like(growth.settings)
            self.defer("elefan", fit, self.data, model, seed=self.seed)
            best = partial(self.parts.require, "elefan")
        self.defer("response_surface", surface_about, best, model)
        # Without the model, since a user's own functions may not pickle.
        self.defer("classic", classic_chain, best, replace(self.request, model=None))

    def find_status(self) -> Status | None:
        """The status, still without the cross-checks; or else a warning of why there is none."""
        self.doubts[:0] = self._doubts_of_growth()
        z, gear = self._source_of("Z"), self._selection()
        failure = self.failure
        if failure is None and (z is None or gear is None):
            failure = InputError("these data give no Z or no selection curve.")
        if failure is None:
            known = self._known()
            known |= {"selection": gear, "limit_spr": self.request.limit_spr}
            try:
                return stock_status(self.fishing, z=z, weight=self.request.weight, **known)
            except InputError as error:
                failure = error
        self.parts.leave_out("status", failure)
        no_status = serious("no_status", f"There is no stock status: {failure}")
        self.warnings += [*self._implausible_m(), no_status, *self.doubts, *self._warnings_of_m()]
        if self.plan.catch is not None:
            reason = InputError("it starts from the status's F and M, and there is no status.")
            self.warnings.append(left_out("VPA of the landings", reason))
        return None

    def add_cross_checks(self) -> None:
        """The methods that can temper the verdict."""
        request, fishing, known = self.request, self.fishing, self._known()
        steady_state = partial(lbspr, pooling=request.pooling, draws=LBSPR_DRAWS)
        self.add("lbspr", steady_state, self.recent, fishing, **known)
        self.add("indicators", indicators, self.data, fishing, weight=request.weight, **known)
        if self.years >= YEARS_FOR_TREND:
            Lc = fishing.estimate[f"{self.gear}.L95" if self.gear else "L95"]
            trend = partial(mean_length_trend, Lc=Lc, seed=self.seed)
            self.add("mean_length_trend", trend, self.data, fishing)

    def add_yield_and_vpa(self, status: Status) -> None:
        """The parts that take the status's own draws of M."""
        growth = paired(self.fishing, status)
        selection = self._selection() or self.fishing
        gear = growth if selection is self.fishing else paired(selection, status)
        maturity = self.maturity
        if isinstance(maturity, Result):
            maturity = paired(maturity, status)
        known: dict[str, Any] = {"m": status, "weight": self.request.weight, "seed": self.seed}
        curve_options = self.request.curve_options
        self.defer("pauly_capture", catch_curve, self.recent, growth, m=status, **curve_options)
        by_length = partial(thompson_bell, selection=gear, maturity=maturity)
        self.defer("thompson_bell", by_length, growth, **known)
        self.defer("yield_per_recruit", yield_per_recruit, growth, m=status, Lc=gear)
        self.defer("side_by_side", side_by_side, status, self.parts)
        if self.plan.catch is not None:
            self.add("vpa", _vpa, self.plan.catch, growth, terminal_f=status, **known)

    def add_verdict(self, status: Status) -> Status:
        """The status with the verdict that all the warnings and cross-checks allow."""
        is_of_today = not status.period or self.recent.times[-1] >= status.period[0]
        warnings = [
            *self.doubts,
            *status.warnings,
            *(one for one in self.warnings if one.code in DISAGREEING),
            *disagreements(status, self.main if is_of_today else {}, trend_of(self.fishing)),
        ]
        status = replace(status, warnings=tuple(dict.fromkeys(warnings)))
        status = self.main["status"] = with_verdict(status, self.growth, self.warnings)
        return status

    def add_advice(self, status: Status) -> None:
        """Advice needs intervals that can be believed, even if too wide for a verdict."""
        if not status.is_usable:
            return
        self.defer("sensitivity", sensitivity, status)
        if sex_named(self.growth.frequencies.group) == "male":
            text = (
                "Males share a fishery with females, whose spawning limits it, so take the "
                "females' advice. To count both sexes' yield, assess them together with "
                f"{argument('males')}."
            )
            self.warnings.append(caution("males_alone", text))
            return
        target_spr = self.request.target_spr
        self.warnings += goals_for(status, target_spr).warnings
        if self.request.catches is not None:
            self.add("projection", project, status, target_spr=target_spr, seed=self.seed)
        self.add("advice", advice, status, target_spr=target_spr)
        if len(status.settings.get("gears", ())) > 1:
            self.add("advice_by_gear", advice_by_gear, status, target_spr=target_spr)

    def assessment(self) -> Assessment:
        """The whole, with the headline figures of the status and of what it rests on."""
        growth, fishing, request = self.growth, self.fishing, self.request
        estimate, interval = dict(growth.estimate), dict(growth.interval)
        for name in [name for name in fishing.interval if name not in ("Linf", "K", "phi_prime")]:
            estimate[name], interval[name] = fishing.estimate[name], fishing.interval[name]
        warnings = list(self.warnings)
        status = self.main.get("status")
        for part in filter(None, [self._selection(), self._source_of("Z"), status]):
            names = [name for name in HEADLINE if name in part.estimate]
            estimate |= {name: part.estimate[name] for name in names}
            interval |= {name: part.interval[name] for name in names if name in part.interval}
            warnings += part.warnings
        if "seasonal_catch_curve" in self.main:  # which has mended that bias
            warnings = [one for one in warnings if one.code != "strong_season"]
        if request.taxon is not None:
            warnings += in_cm(growth.unit)[1]
        if request.catches is not None:
            read = choices(request.catches.notes)
            warnings += [note("data_note", f"The catches: {one}") for one in read]
        settings = {**fishing.settings, **growth.settings, **request.settings(self.origin_of_m)}
        return Assessment(
            title="Assessment",
            fit=growth,
            parts=self.parts,
            unit=growth.unit,
            estimate=in_order(estimate),
            interval=in_order(interval),
            warnings=tuple(dict.fromkeys(warnings)),
            details={**growth.details, **fishing.details, **(status.details if status else {})},
            settings=settings if self.gear is None else settings | {"reference_gear": self.gear},
        )

    def _fit_stock(self, model: CohortModel) -> None:
        growth, request = self.growth, self.request
        absurd = self._implausible_m()
        if growth.method == GIVEN:
            absurd += implausible_linf(growth.frequencies, growth.estimate["Linf"])
        try:
            if grave := [one for one in absurd if one.severity == "serious"]:
                raise InputError(grave[0])  # no model could be fitted to that
            maturity = request.maturity_for(growth)
            stated = request.stated
            stock = stock_of(growth, self.m, maturity, request.weight, model, stated, self.seed)
        except InputError as error:
            self.failure = error
            return
        if growth.method == GIVEN:  # the stock model's is then the whole fit
            self.growth = self.fishing = replace(
                stock,
                title="Growth as given, and fishing from the stock model",
                method=GIVEN,
                k_is_given=growth.k_is_given,
                support=growth.support,
                support_reason=growth.support_reason,
                warnings=(*growth.warnings, *stock.warnings),
            )
        else:
            self.main["stock"] = self.fishing = stock
            self.warnings = [one for one in self.warnings if one.code not in OF_FISHING]
        self.warnings += stock.warnings

    def _known(self) -> dict[str, Any]:
        return {"m": self.m, "maturity": self.maturity, "seed": self.seed}

    def _source_of(self, name: str) -> Result | None:
        """The fit if it has that quantity, or else the first catch curve that has."""
        parts = [self.fishing, *(self.main[one] for one in CATCH_CURVES if one in self.main)]
        return next((part for part in parts if name in part.estimate), None)

    def _selection(self) -> Result | None:
        """What gives the gear's selection: a whole ogive if any has one."""
        return self._source_of("L95") or self._source_of("L50")

    def _implausible_m(self) -> list[ResultWarning]:
        return implausible_m(quantity("M", self.m, DRAWS, self.seed).point, self.growth.growth)

    def _warnings_of_m(self) -> tuple[ResultWarning, ...]:
        return self.m.warnings if isinstance(self.m, Result) else ()

    def _doubts_of_growth(self) -> list[ResultWarning]:
        """What bears on a verdict, but is known neither to the fit nor to the status."""
        growth, taxon = self.growth, self.request.taxon_prior
        doubts = foreign_to_taxon(growth.estimate["Linf"], taxon) if taxon else []
        if growth.support is not None or growth.method == GIVEN or has_given_growth(growth):
            return doubts
        text = (
            f"The intervals of the method {growth.method} leave out its own error, which on real "
            "stocks is large. Compare with the default method."
        )
        doubts.append(caution("own_error_left_out", text))
        if self.plan.route == "bootstrap" and self.request.resamples < FEWEST_RESAMPLES:
            fix = f"Raise {argument('resamples')}."
            text = f"Under {FEWEST_RESAMPLES} resamples give no probability. {fix}"
            doubts.append(serious("too_few_resamples", text))
        graded = self.main.get("cohort_likelihood")
        if not isinstance(graded, Fit) or graded.support == "none":
            text = "The cohort model sees no modes move in these lengths."
            doubts.append(serious("modes_not_moving", text))
        return doubts


def _reference_gear(fit: Fit) -> str | None:
    """The gear for methods that know only one: the best sampled that holds large fish.

    A survey serves only if no fishing gear does, since the indicators are of the catch.
    """
    data = fit.frequencies
    if not data.gears or not has_gears(fit):
        return None
    curves = fit.tables["selectivity"].groupby("gear")

    def merit(gear: str) -> tuple[float, bool, float]:
        curve = curves.get_group(gear)
        kept = float(np.interp(scales(data).large, curve["length"], curve["selectivity"]))
        fishes = f"{gear}.F" in fit.estimate
        return min(kept, FLAT_ENOUGH), fishes, data.gears[gear].sample_sizes.sum()

    earlier = fit.settings.get("earlier_gears", ())
    return max((one for one in data.gears if one not in earlier), key=merit)


def _vpa(catch: LengthFrequencies, growth: Fit, **known: Any) -> Result:
    """A VPA by length with a plus group."""
    from lfbayes.vpa import by_length  # slow to import, and seldom needed

    warnings = [note("data_note", text) for text in catch.notes[len(growth.frequencies.notes) :]]
    start = PLUS_GROUP_SHARE * growth.estimate["Linf"]
    if catch.edges[1] <= start < catch.edges[-1]:
        catch = catch.with_plus_group(start)
    found = by_length(catch, growth, **known)
    return replace(found, warnings=(*warnings, *found.warnings))
