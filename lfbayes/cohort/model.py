"""The settings of the cohort likelihood, and its parameters and starting points under them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import Any, Literal

import numpy as np
import numpyro.distributions as dist
from jax.tree_util import Partial

from lfbayes.arguments import argument
from lfbayes.arrays import Floats
from lfbayes.cohort import fleet_inputs
from lfbayes.cohort.ages_tags_marks import (
    GROTAG_ONLY,
    SETTINGS_OF,
    Errors,
    joint_model,
    largest_of,
    starts_from,
)
from lfbayes.cohort.blocks import SOURCES_OF_M, Blocks, Structure, cohort_model, growth_model
from lfbayes.cohort.catches import catches
from lfbayes.cohort.estimator import LikelihoodEstimator, growth_prior
from lfbayes.cohort.fleet import GearForm
from lfbayes.cohort.kernels_counts import FAMILIES
from lfbayes.cohort.search import Averaging, Likelihood, starting_points
from lfbayes.cohort.variants import Variant
from lfbayes.core.individuals import AGE_ERRORS, Sources
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.names import gear_key
from lfbayes.data.periods import months_sampled
from lfbayes.elefan.restructure import check_window
from lfbayes.errors import InputError, require_choice, require_positive
from lfbayes.life_history.fishlife import taxon_prior
from lfbayes.life_history.result import TaxonPrior
from lfbayes.parameters import defaults
from lfbayes.parameters.curves import CURVES
from lfbayes.parameters.keywords import require_flag
from lfbayes.parameters.parameter import Scales, SimilarFish, scales
from lfbayes.parameters.selections import Selection, selection_family
from lfbayes.parameters.user_priors import (
    NORMAL_95,
    Bounds,
    Prior,
    UserPriors,
    can_split_z,
    checked_bounds,
    checked_priors,
    described,
    user_priors,
)
from lfbayes.results.fit import Fit
from lfbayes.warning import ResultWarning, caution

FORM = ("curve", "seasonal", "pulses", "selection", "likelihood", "schooling")
BY_GEAR_AND_YEAR = ("catch_shares", "yearly", "effort", "index")  # in the settings only if set
OF_LENGTHS = (
    "pulses", "selection", "catch_shares", "yearly", "effort", "index", "likelihood", "schooling",
    "window",
)  # fmt: skip
PLAIN_SELECTIONS = (None, "logistic", "domed")  # with one such gear and a steady F, Z is not split
MONTHS_FOR_PULSES = 4
# Two parameters of which a user may set only one, and what both would decide.
RIVAL_PRIORS = (
    ("K", "phi_prime", "K"),
    *((*pair, "Z") for pair in combinations((*SOURCES_OF_M, "Z"), 2)),
    *((name, "fishing_share", "F") for name in (*SOURCES_OF_M, "F_over_M")),
)


@dataclass(frozen=True, kw_only=True)
class CohortModel(LikelihoodEstimator):
    """The default model: growth, Z and selectivity together, from the likelihood of the counts.

    Give it to `fit` or `sample`. Their ``estimate`` then has Linf, K, t_anchor, C, ts, phi_prime,
    Z, L50 and L95, with lengths in the data's unit and rates per year. It is in the line of
    MULTIFAN (Fournier et al. 1990), and TropFishR has no counterpart. docs/models.md describes
    it, and docs/equations.md gives its equations and priors.

    Parameters
    ----------
    curve
        ``"vbgf"``, ``"generalized"`` (with D), ``"resting"`` (a yearly rest G), ``"gompertz"``
        or ``"richards"`` (with v).
    seasonal
        Whether growth may vary with the season. A season is weighed against none.
    pulses
        Recruitment pulses a year: 1 or 2. By default one pulse is weighed against further births.
    selection
        ``"logistic"``; or if large fish escape, ``"normal"``, ``"lognormal"``, ``"two_sided"``,
        ``"double_normal"``, ``"domed"``, or ``"meshes:50:60:70"``; or your own function of
        `pieces.Priors` that returns a `pieces.Selectivity`. A mapping gives one for each gear.
        By default a flat top is weighed against a dome.
    catch_shares
        Each gear's share of the catch in numbers, which divides F among them; 0 for a survey.
    yearly
        Whether F changes from one calendar year to the next.
    effort, index
        Values by year that inform the trend of F: fishing effort, in all or by gear, and an index
        of the biomass that the gears select.
    likelihood
        ``"dirichlet_multinomial"``, ``"multinomial"`` or ``"negative_binomial"``.
    schooling
        Whether each sample may favour some sizes, smoothly over length.
    priors
        A NumPyro distribution for a parameter, a 95% range ``(low, high)``, or a number that
        fixes it. With one on ``M``, ``M_over_K`` or ``longevity``, Z is M + F, and the fit gives
        both. One on ``phi_prime`` takes the place of K's, and one on ``m_exponent`` makes M
        fall with length. One on ``F_over_M`` serves wherever Z is split into M and F.
        A gear's own parameter is named as ``line.L50``.
    bounds
        ``{"K": (0.1, 1.0)}`` cuts a prior off. Equal limits fix a parameter.
    window
        Serves only the classic score ``Rn`` that is reported beside the fit.
    age_errors
        For aged fish: normal with a constant CV or a constant sd, or lognormal.
    smallest_aged
        The length below which fish could not enter the aged sample, if there is one.
    tagging
        Francis's (1988) GROTAG, or Fabens's (1965) model with one sd.
    blocks
        Your own functions in place of parts of the model, as `pieces.Blocks`.
    model_error
        Whether the posterior allows for what the model may get wrong: it averages over structures,
        and has a discrepancy. If not, or with ``blocks``, it is that of one structure alone.
    taxon
        From `taxon_prior`, or its name once FishLife's file has been downloaded. K's prior is then
        that of the taxon, and not that of all fish of like size.

    Examples
    --------
    >>> model = lfbayes.CohortModel(seasonal=True)
    >>> fit = lfbayes.fit(lfbayes.example("bream"), model)
    >>> print(f"K is {fit.estimate['K']:.1f} a year, with {fit.support} support")
    K is 0.5 a year, with strong support
    """

    curve: str = "vbgf"
    seasonal: bool = True
    pulses: int | None = None
    selection: Selection | Mapping[str, Selection] | None = None
    catch_shares: Mapping[str, float] = field(default_factory=dict)
    yearly: bool = False
    effort: Mapping[Any, Any] = field(default_factory=dict)
    index: Mapping[int, float] = field(default_factory=dict)
    likelihood: Literal["dirichlet_multinomial", "multinomial", "negative_binomial"] = (
        "dirichlet_multinomial"
    )
    schooling: bool = True
    priors: Mapping[str, Prior] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)
    window: int = 5
    age_errors: Literal["cv", "sd", "lognormal"] = "cv"
    smallest_aged: float | None = None
    tagging: Literal["grotag", "fabens"] = "grotag"
    blocks: Blocks | None = None
    model_error: bool = True
    taxon: TaxonPrior | str | None = None

    def __post_init__(self) -> None:
        switches = ("seasonal", "yearly", "schooling", "model_error")
        require_flag(**{name: getattr(self, name) for name in switches})
        for name in ("priors", "bounds"):
            if not isinstance(getattr(self, name), Mapping):
                raise InputError(f'{name} must be given by name, as {{"K": (0.2, 1)}}.')
        if not isinstance(self.taxon, TaxonPrior | None):
            object.__setattr__(self, "taxon", taxon_prior(self.taxon))
        require_choice("the curve", self.curve, CURVES)
        self._check_gears_and_years()
        require_choice("the likelihood", self.likelihood, FAMILIES)
        require_choice("age_errors", self.age_errors, AGE_ERRORS)
        require_choice("tagging", self.tagging, ("grotag", "fabens"))
        if self.smallest_aged is not None:
            require_positive(smallest_aged=self.smallest_aged)
        check_window(self.window)
        if isinstance(self.pulses, bool) or self.pulses not in (None, 1, 2):
            raise InputError(f"there can be 1 or 2 pulses a year, not {self.pulses!r}.")
        object.__setattr__(self, "pulses", self.pulses and int(self.pulses))
        if CURVES[self.curve].always_seasonal and not self.seasonal:
            raise InputError("a yearly rest is seasonal. Allow seasons, or choose another curve.")
        self._check_blocks()
        object.__setattr__(self, "priors", checked_priors(self.priors, self.parameters()))
        object.__setattr__(self, "bounds", checked_bounds(self.bounds, self.parameters()))
        self._check_rival_priors()
        self.user_priors()  # refuses priors and bounds that contradict each other

    def by_gear_and_year(self, data: LengthFrequencies) -> bool:
        """Whether the model of these data tells F from M, and gives it by gear and year."""
        return bool(
            data.gears
            or self.yearly
            or self.catch_shares
            or self.selection not in PLAIN_SELECTIONS
            or "m_exponent" in {*self.priors, *self.bounds}
        )

    def structure(self, data: LengthFrequencies | None) -> Structure:
        """The choices that change the equations. Without data they serve growth alone."""
        gears: tuple[GearForm, ...] = ()
        if data is not None:
            gears = fleet_inputs.gear_forms(data, self.selection, self.catch_shares, self.effort)
        return Structure(
            curve=self.curve,
            seasonal=self.seasonal,
            pulses=self.pulses or 1,
            gears=gears,
            likelihood=self.likelihood,
            schooling=self.schooling,
            blocks=self.blocks or Blocks(),
            by_gear_and_year=data is not None and self.by_gear_and_year(data),
        )

    def parameters(self) -> list[str]:
        """The names that may be given a prior or bounds."""
        family = CURVES[self.curve]
        absent = set(family.fixed)
        if not self.seasonal:
            absent |= {"C", "ts"}
        if not self.schooling:
            absent.add("schooling_sd")
        if self.likelihood == "multinomial":
            absent.add("dispersion")
        groups = [
            (defaults.PHI_PRIME,),
            defaults.MORTALITY,
            (*defaults.NATURAL_MORTALITY, defaults.F_OVER_M, defaults.M_EXPONENT),
            defaults.BY_YEAR if self.yearly else (),
            (defaults.INDEX_SD,) if self.index else (),
            defaults.SPREAD,
            defaults.RECRUITS,
            defaults.OBSERVATION,
        ]
        if self.pulses == 2:
            groups.append(defaults.SECOND_PULSE)
        names = [
            *family.curve._fields,
            *self._selection_parameters(),
            *(one.name for group in (*groups, *defaults.SOURCES.values()) for one in group),
        ]
        names = [name for name in names if name not in absent]
        if self.blocks is not None or callable(self.selection):  # these may sample further ones
            known = {name.lower() for name in (*names, *defaults.ALIASES)}
            names += [name for name in (*self.priors, *self.bounds) if name.lower() not in known]
        return names

    def user_priors(self) -> UserPriors:
        """``priors`` and ``bounds`` as the NumPyro model takes them."""
        return user_priors(self.priors, self.bounds)

    def settings(self) -> dict[str, Any]:
        settings = {name: _by_name(getattr(self, name)) for name in FORM}
        blocks = {part: one for part, one in (self.blocks or Blocks())._asdict().items() if one}
        optional = {name: getattr(self, name) for name in BY_GEAR_AND_YEAR} | {"blocks": blocks}
        settings |= {name: _by_name(value) for name, value in optional.items() if value}
        if not self.model_error:
            settings["model_error"] = False
        if isinstance(self.taxon, TaxonPrior):
            settings["taxon"] = self.taxon.name
        if isinstance(ratio := self.priors.get("F_over_M"), dist.LogNormal):
            ends = float(ratio.loc) + float(ratio.scale) * NORMAL_95 * np.array([-1, 1])
            settings["F_over_M"] = tuple(np.exp(ends).tolist())
        priors = {name: described(prior) for name, prior in self.priors.items()}
        return settings | {"priors": priors, "bounds": self.bounds, "window": self.window}

    def bind(self, data: LengthFrequencies) -> Partial:
        return self._bind(data, self.structure(data))

    @property
    def averages_structures(self) -> bool:
        """Whether it has the variants and the discrepancy of ``structures.py``."""
        return self.model_error and self.blocks is None

    def averaging(self, data: LengthFrequencies) -> Averaging | None:
        if not self.averages_structures:
            return None
        lengths = self._scales(scales(data), data.unit)
        prior = partial(growth_prior, self.structure(None), self.user_priors(), lengths)
        if self.by_gear_and_year(data):
            return Averaging(irregular=None, weighs_pulses=False, prior_of_growth=prior)
        # In fewer months, a second pulse cannot be told from an older year class.
        weighs_pulses = self.pulses is None and months_sampled(data) >= MONTHS_FOR_PULSES
        irregular = replace(
            self.structure(data),
            irregular=True,
            pulses=None if weighs_pulses else self.pulses or 1,
            may_escape=self.selection is None,
        )
        return Averaging(self._bind(data, irregular), weighs_pulses, prior)

    def bind_growth(self, lengths: Scales, dated: bool) -> Partial:
        """The NumPyro model of the curve alone. Without dates it has no seasons."""
        structure = self.structure(None)
        if not dated:
            if CURVES[self.curve].always_seasonal:
                raise InputError(
                    "a yearly rest needs dates, which these data lack. Choose another curve."
                )
            structure = replace(structure, seasonal=False)
        return Partial(growth_model, structure, self.user_priors(), self._scales(lengths, None))

    def starts(self, data: LengthFrequencies, rng: np.random.Generator) -> dict[str, Floats]:
        return starting_points(data, self.structure(data), self.bounds, rng)

    def bootstrap(
        self, data: LengthFrequencies, *, seed: int, resamples: int, progress: bool
    ) -> Fit:
        if self.by_gear_and_year(data):
            raise InputError(
                "resampling the fish says little about F by gear or year, or about a dome. Use "
                "fit or sample, whose intervals do."
            )
        plain = replace(self, model_error=False)
        return super(CohortModel, plain).bootstrap(
            data, seed=seed, resamples=resamples, progress=progress
        )

    def known_curve(self) -> str | None:
        return self.curve if self.blocks is None or self.blocks.growth is None else None

    def with_sources(self, sources: Sources) -> Likelihood:
        usable = {name for source in sources for name in _parameters_of(source)}
        for source, parameters in defaults.SOURCES.items():
            for name in (parameter.name for parameter in parameters):
                if name not in usable and (name in self.priors or name in self.bounds):
                    raise InputError(
                        f"{name} belongs to {source}, and none were given. Give "
                        f"{argument(source)}, or drop it."
                    )
        if "ages" in sources and (self.smallest_aged or 0) > sources["ages"].length.min():
            raise InputError(
                f"an aged fish of {sources['ages'].length.min():g} is below smallest_aged. "
                "Lower that."
            )
        return JointModel(self, self, sources) if sources else self

    def unused(self, has_lengths: bool, sources: Sources) -> list[ResultWarning]:
        """Name what was set but had no effect. It is no error, as a model may serve many data."""
        unused = {
            f"without {source}": _changed(self, names)
            for source, names in SETTINGS_OF.items()
            if source not in sources
        }
        if not has_lengths:
            unused["without length frequencies"] = _changed(self, OF_LENGTHS) + _of_lengths(self)
        if self.tagging == "fabens":
            given = (*self.priors, *self.bounds)
            unused["in Fabens's model of tags"] = [name for name in GROTAG_ONLY if name in given]
        return [
            caution("option_unused", f"What was set for {', '.join(names)} has no effect {why}.")
            for why, names in unused.items()
            if names
        ]

    def for_source(self, source: str) -> "CohortModel":
        others = {name for one in defaults.SOURCES for name in _parameters_of(one)}
        others -= _parameters_of(source)
        return replace(
            self,
            priors={name: prior for name, prior in self.priors.items() if name not in others},
            bounds={name: limits for name, limits in self.bounds.items() if name not in others},
        )

    def for_gears_of[T](self, data: LengthFrequencies, values: Mapping[str, T]) -> dict[str, T]:
        """Priors or bounds, with each gear spelt as the data spell it."""
        named = {}
        for given, value in values.items():
            gear, dot, name = given.rpartition(".")
            if dot and (data.gears or self.blocks is None):
                given = f"{fleet_inputs.known_gear(gear, data, given)}.{name}"
            elif data.gears and name in self._selection_parameters():
                example = f"{next(iter(data.gears))}.{name}"
                raise InputError(f"each gear has its own {name}. Say whose is meant, as {example}.")
            named[given] = value
        return named

    def _scales(self, lengths: Scales, unit: str | None) -> Scales:
        """With the taxon's K, given Linf if the unit is known."""
        if self.taxon is None:
            return lengths
        assert isinstance(self.taxon, TaxonPrior)
        known = ["Linf"] if unit else []
        intercept, slopes, sd = self.taxon.in_unit(unit or "cm").regression("K", known)
        return lengths._replace(similar=SimilarFish(intercept, float(sum(slopes)), sd))

    def _bind(self, data: LengthFrequencies, structure: Structure) -> Partial:
        known = None
        if structure.by_gear_and_year:
            if structure.blocks.selection is not None:
                raise InputError(
                    "with gears, years or m_exponent, give your selection block as selection=."
                )
            if {"Z", "F_over_M"} <= {*self.priors, *self.bounds}:
                raise InputError(
                    "with gears or years, a prior on Z leaves none for F_over_M. Drop one, or give "
                    "a prior on M in place of Z's."
                )
            known = fleet_inputs.fleet_data(
                data, self.catch_shares, self.yearly, self.effort, self.index
            )
        priors, bounds = self.user_priors()
        user = UserPriors(self.for_gears_of(data, priors), self.for_gears_of(data, bounds))
        lengths = self._scales(scales(data), data.unit)
        plain = Variant(np.zeros((3, 4)))
        return Partial(cohort_model, structure, plain, user, lengths, catches(data), known)

    def _check_gears_and_years(self) -> None:
        checked = {
            "selection": fleet_inputs.checked_selection(self.selection),
            "catch_shares": fleet_inputs.checked_shares(self.catch_shares),
            "effort": fleet_inputs.checked_series("the effort", self.effort, by_gear=True),
            "index": fleet_inputs.checked_series("the index", self.index),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if (self.effort or self.index) and not self.yearly:
            raise InputError(
                f"effort and an index inform F by year. Add {argument('yearly', True)}, or drop "
                "them."
            )

    def _selection_parameters(self) -> list[str]:
        """Those of the one gear, and of each gear that a prior or a bound names."""
        curves = self.selection if isinstance(self.selection, Mapping) else {}
        shared = "logistic" if isinstance(self.selection, Mapping | None) else self.selection
        names = [*selection_family(shared).sampled] if isinstance(shared, str) else []
        by_key = {gear_key(str(gear)): curve for gear, curve in curves.items()}
        for given in (*self.priors, *self.bounds):
            gear, dot, name = str(given).rpartition(".")
            if dot:
                curve = by_key.get(gear_key(gear), shared)
                own = selection_family(curve).sampled if isinstance(curve, str) else [name]
                names += [f"{gear}.{one}" for one in own]
        return list(dict.fromkeys(names))

    def _check_rival_priors(self) -> None:
        has_own_mortality = self.blocks is not None and self.blocks.mortality is not None
        if not has_own_mortality and not can_split_z(self.priors, self.bounds):
            example = argument("priors", {"F_over_M": (0.5, 2)}, flag="prior")
            raise InputError(f"F_over_M takes only a 95% range or a LogNormal. Give {example}.")
        if self.blocks is not None:  # they may use these names in their own way
            return
        for first, second, decided in RIVAL_PRIORS:
            if {first, second} <= {*self.priors, *self.bounds}:
                raise InputError(
                    f"{first} and {second} both have a prior or bounds, but each decides "
                    f"{decided}. Keep the one that you trust more."
                )

    def _check_blocks(self) -> None:
        if self.blocks is None:
            return
        if not isinstance(self.blocks, Blocks) or not all(
            block is None or callable(block) for block in self.blocks
        ):
            raise InputError(
                "blocks must be functions, given in Python as pieces.Blocks(mortality=function)."
            )
        # What only the default form of each block reads.
        read_by = {
            "curve": "growth",
            "seasonal": "growth",
            "selection": "selection",
            "pulses": "recruits",
            "likelihood": "observation",
            "schooling": "observation",
        }
        for setting, part in read_by.items():
            is_changed = getattr(self, setting) != getattr(CohortModel, setting)
            if is_changed and getattr(self.blocks, part):
                raise InputError(f"your {part} block replaces the setting {setting}. Drop one.")


@dataclass(frozen=True)
class JointModel(Likelihood):
    """A model's growth curve, for other sources with or without length frequencies."""

    base: Likelihood
    options: CohortModel  # gives the other sources their priors, and their forms of error
    others: Sources

    @property
    def sources(self) -> Sources:
        return self.others

    def settings(self) -> dict[str, Any]:
        names = [name for source in self.sources for name in SETTINGS_OF[source]]
        own = {name: getattr(self.options, name) for name in names}
        return self.base.settings() | own | {"sources": list(self.sources)}

    def known_curve(self) -> str | None:
        return self.base.known_curve()

    def user_priors(self) -> UserPriors:
        return self.base.user_priors()

    def averaging(self, data: LengthFrequencies) -> Averaging | None:
        averaging = self.base.averaging(data)
        if averaging is None or averaging.irregular is None:
            return averaging
        return averaging._replace(irregular=self._joined(averaging.irregular, scales(data)))

    def without_lengths(self) -> "JointModel":
        return replace(self, base=self.options)

    def bind(self, data: LengthFrequencies | None) -> Partial:
        if data is not None:
            lengths = scales(data)
            growth_model = self.base.bind(data)
        elif self.base is self.options:
            lengths = Scales(0.0, largest_of(self.sources))
            dated = any(one.time is not None for one in self.sources.values())
            growth_model = self.options.bind_growth(lengths, dated)
        else:
            raise InputError(
                "a custom model is a function of length frequencies. Give some, or use CohortModel."
            )
        return self._joined(growth_model, lengths)

    def _joined(self, growth_model: Partial, lengths: Scales) -> Partial:
        return Partial(
            joint_model,
            growth_model,
            Errors(self.options.age_errors, self.options.tagging),
            self.options.user_priors(),
            lengths,
            self.options.smallest_aged,
            self.sources,
        )

    def starts(self, data: LengthFrequencies | None, rng: np.random.Generator) -> dict[str, Floats]:
        return starts_from(self.sources, rng) if data is None else self.base.starts(data, rng)


def _by_name(setting: Any) -> Any:
    """A setting, with any function in it given by its name."""
    if isinstance(setting, Mapping):
        return {key: _by_name(value) for key, value in setting.items()}
    return getattr(setting, "__name__", "custom") if callable(setting) else setting


def _parameters_of(source: str) -> set[str]:
    """Those that a source other than lengths can use. Marks without ages have the plain t0."""
    names = {parameter.name for parameter in defaults.SOURCES.get(source, ())}
    return names | {"t0"} if source == "marks" else names


def _changed(model: CohortModel, names: Collection[str]) -> list[str]:
    default = type(model)()
    return [name for name in names if getattr(model, name) != getattr(default, name)]


def _of_lengths(model: CohortModel) -> list[str]:
    """The blocks, priors and bounds that only length frequencies can use."""
    blocks = [part for part, own in (model.blocks._asdict() if model.blocks else {}).items() if own]
    names = [f"the {part} block" for part in blocks if part != "growth"]
    if "growth" in blocks:  # which may sample anything
        return names
    usable = {*CURVES[model.curve].curve._fields, "phi_prime"} - {"t_anchor"}
    usable |= {one.name for parameters in defaults.SOURCES.values() for one in parameters}
    return names + [name for name in {**model.priors, **model.bounds} if name not in usable]
