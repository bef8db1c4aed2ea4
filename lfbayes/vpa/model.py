"""A VPA tuned to indices, as a NumPyro model."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from numpy.typing import ArrayLike

from lfbayes.arguments import either
from lfbayes.arrays import AnyArray, Values
from lfbayes.data.catches import ByAge
from lfbayes.data.samples import numeric
from lfbayes.errors import InputError, require_choice, require_finite, require_positive
from lfbayes.files import PathLike
from lfbayes.parameters.keywords import require_flag
from lfbayes.parameters.parameter import log_normal
from lfbayes.readers.files.programs import lowestoft_surveys
from lfbayes.readers.files.sources import file_content
from lfbayes.vpa import kernels
from lfbayes.vpa.draws import Variant
from lfbayes.vpa.kernels import Abundance
from lfbayes.vpa.result import StandardisedCPUE

INDEX_KINDS = ("age", "biomass", "spawning", "effort", "separable", "catch")
EFFORT_KINDS = ("effort", "separable", "catch")
ERRORS = ("lognormal", "normal", "multinomial")

# The priors are wide lognormals, each with a median and a standard deviation of the logarithm.
F_MEDIAN = 0.4  # per year
F_LOG_SD = 1.2
INDEX_SD_MEDIAN = 0.3
INDEX_SD_LOG_SD = 0.8
Q_LOG_SD = 2.0  # about the q at which the mean effort gives F_MEDIAN
SELECTIVITY_LOG_SD = 2.0  # of each age's relative q, where only shares are observed
LEAST_INDEX_SD = 0.01  # so that a perfect fit stays finite


@dataclass(frozen=True)
class Index:
    """A series that a VPA is tuned to, and its link to N and F (Lassen & Medley 2001).

    Parameters
    ----------
    values
        In any unit: by year and age for ``kind="age"``, and otherwise by year. A result of
        `standardise_cpue` serves too, as ``kind="biomass"``.
    kind
        ``"age"``: ``q[a]`` times the numbers present. ``"biomass"`` and ``"spawning"``: ``q`` times
        that biomass. The rest are nominal effort: ``"effort"`` ties it to mean F, ``"separable"``
        to F at each age, and ``"catch"`` to the catch at each age.
    timing
        The fractions of the year between which it is taken. For spawning biomass, the shares of F
        and of M that act before spawning. Effort has none.
    ages
        The youngest and oldest ages that it concerns, in years; all by default.
    share
        For effort, the fleet's share of the catch if it is not the only one: a number, by age, or
        by year and age.
    absolute
        Whether q is known to be 1.
    creep
        The rate per year at which q rises.
    sd
        Of the log errors; or of normal errors, as a share of the series' mean at each age. It is
        estimated by default.
    errors
        ``"lognormal"`` errors grow with the value, and leave zeros out. ``"normal"`` errors keep
        one size, and use zeros. ``"multinomial"`` uses only each year's shares of the ages in an
        index by age, as in Methot's stock synthesis.
    sample_size
        For multinomial errors, the effective number of fish aged in a year. Fish caught together
        are alike, so it is often far below the number read.
    """

    values: ByAge | StandardisedCPUE
    kind: Literal["age", "biomass", "spawning", "effort", "separable", "catch"] = "age"
    timing: tuple[float, float] = (0.0, 1.0)
    ages: tuple[int, int] | None = None
    share: ArrayLike = 1.0
    absolute: bool = False
    creep: float = 0.0
    sd: float | None = None
    errors: Literal["lognormal", "normal", "multinomial"] = "lognormal"
    sample_size: float | None = None

    def __post_init__(self) -> None:
        require_choice("an index's kind", self.kind, INDEX_KINDS)
        require_choice("an index's errors", self.errors, ERRORS)
        require_flag(absolute=self.absolute)
        require_finite(creep=self.creep)
        if abs(self.creep) >= 1:
            raise InputError(f"creep is a rate, so give 0.02 for 2% a year, not {self.creep:g}.")
        if self.sd is not None:
            require_positive(sd=self.sd)
        share = numeric("an index's share", self.share)
        if not (share.any() and ((share >= 0) & (share <= 1)).all()):
            raise InputError("an index's share of the catch must be above 0 and at most 1.")
        start, end = _pair("timing", self.timing)
        if not (0 <= start <= 1 and 0 <= end <= 1 and (start <= end or self.kind == "spawning")):
            raise InputError(f"an index's timing must rise within 0 to 1, not {start:g}:{end:g}.")
        first, last = _pair("ages", (0, 0) if self.ages is None else self.ages)
        if not (first.is_integer() and (last.is_integer() or last == np.inf) and first <= last):
            raise InputError(f"an index's ages must be whole and rise, not {first:g}:{last:g}.")
        if not isinstance(self.values, ByAge | StandardisedCPUE):
            raise InputError("an index's values must come from read_by_age or standardise_cpue.")
        table, by_age = table_of(self), self.kind == "age"
        if table.years is None or table.step != "year" or (table.ages is not None) != by_age:
            axes = "year and age" if by_age else "year alone"
            raise InputError(
                f"an index of kind {self.kind!r} must be by {axes}. Change its table, or its kind: "
                "a series by year is often 'biomass'."
            )
        if (self.errors == "multinomial") != (self.sample_size is not None):
            both = either(
                python='errors="multinomial", sample_size=50',
                command="errors=multinomial,sample_size=50",
            )
            raise InputError(f"multinomial errors and a sample size go together, as in {both}.")
        if self.sample_size is not None:
            require_positive(sample_size=self.sample_size)
            if not by_age or self.absolute or self.creep or self.sd is not None:
                raise InputError(
                    "multinomial errors are for the shares of an index by age, which have no sd, "
                    "creep or absolute level. Drop those settings, or use other errors."
                )


def read_surveys(path: PathLike) -> dict[str, Index]:
    """Read a Lowestoft file of surveys or tuning fleets. In R: ``FLCore::readFLIndices``.

    Parameters
    ----------
    path
        The file. A negative value or ``NA`` in it means that nothing was observed.

    Returns
    -------
    dict
        An `Index` under each survey's name, for `tune`. It has the catch per unit effort by age,
        and the file's timing. A survey with no ages is an index of spawning biomass, as in SAM.
    """
    found: dict[str, Index] = {}
    for name, values, (start, end) in lowestoft_surveys(file_content(path)):
        key = f"{name} ({len(found) + 1})" if name in found else name
        if values.ages is None:
            found[key] = Index(values, "spawning", timing=((start + end) / 2,) * 2)
        else:
            found[key] = Index(values, timing=(start, end))
    if not found:
        raise InputError("it is no Lowestoft file of surveys. Read a table with read_by_age.")
    return found


def table_of(index: Index) -> ByAge:
    """An index's values, also if they come from `standardise_cpue`."""
    if isinstance(index.values, ByAge):
        return index.values
    return ByAge(
        values=index.values.details["index"]["index"], years=np.array([*index.values.by_year])
    )


def unused_settings(index: Index) -> list[str]:
    """The settings that were given, but have no part in this kind of index."""
    is_effort = index.kind in EFFORT_KINDS
    unused = {
        "timing": is_effort and tuple(index.timing) != (0, 1),
        "share": not is_effort and np.not_equal(index.share, 1).any(),
        "absolute": index.absolute and index.kind == "catch",
    }
    return [name for name in unused if unused[name]]


def _pair(name: str, given: ArrayLike) -> list[float]:
    values = numeric(f"an index's {name}", given)
    if values.shape != (2,):
        raise InputError(f"an index's {name} must be two numbers, not {given!r}.")
    return values.tolist()


@jax.tree_util.register_static
@dataclass(frozen=True)
class Link:
    """What about an index changes the equations, and the name that its NumPyro sites begin with."""

    site: str
    kind: str
    absolute: bool
    errors: str


class AlignedIndex(NamedTuple):
    """An index lined up with the catches."""

    link: Link
    observed: AnyArray  # (years, ages), or (years, 1) if one number stands for a year; 0 if missing
    known: AnyArray  # which of those count as observations
    effort: Annotated[AnyArray, "years 1"]
    age_mask: Annotated[AnyArray, "ages"]  # 1 for those that it concerns
    timing: AnyArray
    share: Annotated[AnyArray, "years ages"]
    q_trend: Annotated[AnyArray, "years 1"]  # q relative to the first year's
    sd: float | None
    sample_size: float | None


class TuningData(NamedTuple):
    """The catches, and what is known of the fish. Arrays are (years, ages)."""

    catch: AnyArray
    M: float | dist.Distribution
    m_scale: AnyArray
    weights: Values  # None unless given
    maturity: Values


def tuned_vpa(variant: Variant, data: TuningData, indices: list[AlignedIndex]) -> None:
    """The last year's F is free at every true age but the oldest, which follows the one before."""
    M_site = numpyro.sample if isinstance(data.M, dist.Distribution) else numpyro.deterministic
    M = M_site("M", data.M) * data.m_scale
    free = [numpyro.sample(site, log_normal(F_MEDIAN, F_LOG_SD)) for site in variant.F_sites]
    last_F = jnp.array(free + free[-1:] * (data.catch.shape[1] - len(free)))
    numpyro.deterministic("terminal_F", last_F)
    abundance = kernels.vpa_by_age(
        data.catch, M, last_F, plus_group=variant.plus_group, tie_oldest_F=True
    )
    for index in indices:
        observe = _observe_shares if index.link.errors == "multinomial" else _observe
        observe(index, _predicted(index, abundance, M, data))


def _predicted(index: AlignedIndex, abundance: Abundance, M: Array, data: TuningData) -> Array:
    """What an index should show if q is 1. The kind ``"catch"`` samples its q instead."""
    N = abundance.N * index.age_mask
    match index.link.kind:
        case "age" | "biomass":
            start, end = index.timing
            numbers = kernels.mean_numbers(N, abundance.F + M, start, end) * index.q_trend
            if index.link.kind == "age":
                return numbers
            return jnp.sum(numbers * data.weights, axis=1, keepdims=True)
        case "spawning":
            F_share, M_share = index.timing
            spawners = data.maturity * N * jnp.exp(-F_share * abundance.F - M_share * M)
            return jnp.sum(spawners * data.weights, axis=1, keepdims=True) * index.q_trend
        case "separable" | "effort":
            fleet_F = abundance.F * index.share * index.age_mask
            if index.link.kind == "effort":
                fleet_F = fleet_F.sum(axis=1, keepdims=True) / index.age_mask.sum()
            return fleet_F / index.q_trend
        case _:
            mean_effort = jnp.sum(index.effort) / jnp.sum(index.effort > 0)
            prior = log_normal(F_MEDIAN / mean_effort, Q_LOG_SD).expand(index.age_mask.shape)
            q = numpyro.sample(f"{index.link.site}_q", prior.to_event())
            other_mortality = M + abundance.F * (1 - index.share)
            return kernels.baranov_catch(N, q * index.effort * index.q_trend, other_mortality)


def _observe(index: AlignedIndex, predicted: Array) -> None:
    """Add an index's lognormal or normal likelihood, and record its fit and q."""
    site = index.link.site
    kind = index.link.kind
    used = (predicted > 0) & index.known
    errors = kernels.normal_errors if index.link.errors == "normal" else kernels.lognormal_errors
    q_is_one = index.link.absolute or kind == "catch"  # or it is in the prediction already
    q, residual = errors(index.observed, predicted, used, q_is_one)
    degrees_of_freedom = used.sum()
    if not q_is_one:  # each q that is solved for is integrated out, which costs one
        degrees_of_freedom -= used.any(axis=0).sum()

    sd = index.sd
    if sd is None:
        prior = log_normal(INDEX_SD_MEDIAN, INDEX_SD_LOG_SD)
        sd = LEAST_INDEX_SD + numpyro.sample(f"{site}_sd", prior)
    numpyro.factor(site, -degrees_of_freedom * jnp.log(sd) - jnp.sum(residual**2) / (2 * sd**2))
    numpyro.deterministic(f"{site}_fitted", q * predicted)
    numpyro.deterministic(f"{site}_residual", jnp.where(used, residual, jnp.nan))
    if kind in ("effort", "separable"):  # effort is F over q
        numpyro.deterministic(f"{site}_q", 1 / q)
    elif kind != "catch":
        numpyro.deterministic(f"{site}_q", q)


def _observe_shares(index: AlignedIndex, predicted: Array) -> None:
    """Add the multinomial likelihood of each year's ages, with Pearson's residuals."""
    site = index.link.site
    assert index.sample_size is not None  # `Index` has checked
    used = (predicted > 0) & index.known
    used &= jnp.sum(used * index.observed, axis=1, keepdims=True) > 0
    prior = log_normal(1.0, SELECTIVITY_LOG_SD).expand(index.age_mask.shape)
    q = numpyro.sample(f"{site}_selectivity", prior.to_event())
    observed = kernels.row_shares(index.observed, used)
    expected = jnp.where(used, kernels.row_shares(q * predicted, used), 1)
    numpyro.factor(site, index.sample_size * jnp.sum(observed * jnp.log(expected)))
    pearson = (observed - expected) * jnp.sqrt(index.sample_size / expected)
    total = jnp.sum(used * index.observed, axis=1, keepdims=True)
    numpyro.deterministic(f"{site}_fitted", total * expected)
    numpyro.deterministic(f"{site}_residual", jnp.where(used, pearson, jnp.nan))
    numpyro.deterministic(f"{site}_q", q / jnp.max(q * used))
