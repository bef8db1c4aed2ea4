"""Tuning a VPA to indices, through the same engines as growth."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
import numpyro.distributions as dist
import optax
from numpy.typing import ArrayLike

from lfbayes.arguments import argument, either
from lfbayes.arrays import Floats, Integers
from lfbayes.data.catches import ByAge
from lfbayes.errors import InputError, listing
from lfbayes.inference.engines import find
from lfbayes.inference.mcmc import Kernel
from lfbayes.inference.sampling import SamplerOptions, draw
from lfbayes.inference.target import site_values
from lfbayes.parameters.keywords import either_case, require_flag
from lfbayes.results.draws import Quantity, Uncertain, quantity
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.vpa.age import analyse_ages, catch_draws, cell_labels, checked_catch
from lfbayes.vpa.cpue import yearly_index
from lfbayes.vpa.draws import (
    Inputs,
    Variant,
    checked_m_scale,
    per_cell,
    require_room,
    vpa_result,
)
from lfbayes.vpa.model import (
    EFFORT_KINDS,
    AgeGroups,
    AlignedIndex,
    Index,
    Link,
    TuningData,
    tuned_vpa,
    unused_settings,
)
from lfbayes.vpa.result import VPA
from lfbayes.warning import ResultWarning, caution, note

FEWEST_YEARS = 3  # of catches, and of each index within them
M_DRAWS = 4000  # to which a lognormal prior is matched, if M is given as draws or a result
START_F = np.geomspace(0.05, 1.5, 4)  # per year: the search starts from light to heavy fishing
VAGUE_LOG_SD = 0.8  # a posterior of ln F wider than this is little narrower than its prior


class _TunedPosterior(NamedTuple):
    """The values of the model's sites, with the engines' warnings and diagnostics."""

    sites: dict[str, Uncertain]
    at_mode: dict[str, Floats]
    warnings: Sequence[ResultWarning]
    diagnostics: Mapping[str, float]


@refuses_tracers("vpa_by_age")
@either_case
@in_float64
def tune(
    catch: ByAge,
    indices: Mapping[str, Index],
    *,
    m: Quantity,
    weights: ArrayLike | None = None,
    maturity: ArrayLike | None = None,
    m_scale: ArrayLike | None = None,
    fast: bool = False,
    seed: int = 0,
    optimizer: optax.GradientTransformation | None = None,
    kernel: Kernel | None = None,
    progress: bool = True,
) -> VPA:
    """A VPA whose last year's F is estimated from any mix of indices (Lassen & Medley 2001).

    F at the oldest true age follows that of the next younger age in every year.

    Parameters
    ----------
    catch
        Fish caught by year and age, for three or more years, as from `read_by_age`.
    indices
        Each `Index`, by name. Effort that already formed a CPUE must not enter again.
    m
        Natural mortality per year: a number; or a 95% range ``(low, high)``, a prior, draws or a
        result, which the indices then update.
    weights
        Mean weight by age, or by year and age, for biomass and spawning indices.
    maturity
        The share mature by age, or by year and age, for spawning indices.
    m_scale
        Multipliers of M, by age or by year and age.
    fast
        Use the normal approximation at the mode in place of NUTS.
    seed
        The same seed gives the same draws.
    optimizer
        An optax optimiser to find the mode with, in place of L-BFGS.
    kernel
        A NumPyro kernel to sample with, in place of the default NUTS.
    progress
        Show a progress bar while sampling.

    Returns
    -------
    VPA
        ``N`` and ``F`` are (years, ages), and ``table`` has them with intervals. ``estimate`` has
        ``mean_F``, ``last_F``, ``mean_E``, ``recruits``, the last year's F at each free age, as
        ``F_age_3``, and any uncertain ``M``. ``tables`` has ``indices``, where each observation has
        its fit, residual and q, and ``sensitivity``.
    """
    require_flag(fast=fast, progress=progress)
    values, warnings = checked_catch(catch)
    if catch.years is None or catch.ages is None or len(catch.years) < FEWEST_YEARS or not indices:
        raise InputError(
            "tuning needs catches by age for three or more years, and at least one index."
        )
    if catch.step != "year":
        raise InputError(f"tuning needs catches by year, not by {catch.step}. Add them up.")
    if not isinstance(indices, Mapping) or not all(
        isinstance(one, Index) for one in indices.values()
    ):
        raise InputError('the indices must each be an Index with a name: {"survey": Index(...)}.')
    require_room(values.size, M_DRAWS)
    M = quantity("M", m, M_DRAWS, seed)
    data = TuningData(
        catch=values,
        M=_prior_of_M(m, M),
        m_scale=checked_m_scale(m_scale, values.shape),
        weights=None if weights is None else per_cell(argument("weights"), weights, values.shape),
        maturity=None
        if maturity is None
        else per_cell(argument("maturity"), maturity, values.shape),
    )
    if data.maturity is not None and (data.maturity > 1).any():
        raise InputError(f"{argument('maturity')} is a share, so give 0.5 for 50%.")
    warnings += _unused_warnings(indices, data, kernel_unused=fast and kernel is not None)
    aligned = {}
    for number, (name, index) in enumerate(indices.items(), 1):
        _require_inputs(name, index, data)
        observed, left_out = _index_values(name, index, catch.years, catch.ages)
        link = Link(f"index_{number}", index.kind, bool(index.absolute), index.errors)
        aligned[name] = _aligned(name, index, link, observed, values, catch.years, catch.ages)
        warnings += left_out
    true_ages = catch.ages[:-1] if catch.plus_group else catch.ages
    ages = AgeGroups(tuple(true_ages.tolist()), catch.plus_group)

    sampler = None if fast else SamplerOptions(kernel or "nuts", progress=progress)
    posterior = _posterior(ages, data, list(aligned.values()), optimizer, sampler, seed)
    sites = posterior.sites
    drawn_catch = catch_draws(catch, values, len(sites["M"].draws))
    free = [name for name in sites if name in ages.F_sites or (name == "M" and M.varies)]
    free_draws = {name: sites[name].draws for name in free}
    warnings += _weak_index_warnings(indices, ages, free_draws)
    result = vpa_result(
        analyse_ages,
        Inputs(sites["M"], sites["terminal_F"], drawn_catch),
        (Variant(plus_group=catch.plus_group, tie_oldest_F=True), data.m_scale, 1.0, data.weights),
        cell_labels(catch, values),
        title="Tuned VPA",
        warnings=(*warnings, *posterior.warnings),
        settings={},
    )
    index_table = _index_table(aligned, catch.years, catch.ages, posterior.at_mode)
    return replace(
        result,
        estimate={**result.estimate, **{name: sites[name].point for name in free}},
        interval={**result.interval, **intervals(free_draws)},
        draws={**result.draws, **free_draws},
        settings={
            "M": sites["M"].point,
            "indices": {name: index.kind for name, index in indices.items()},
            "errors": {name: index.errors for name, index in indices.items()},
            "fast": fast,
            "seed": seed,
        },
        details={"indices": index_table, **result.details},
        diagnostics=posterior.diagnostics,
    )


def _prior_of_M(given: Quantity, M: Uncertain) -> float | dist.Distribution:
    """The prior that was given, a lognormal like the draws that were, or a fixed value."""
    if isinstance(given, dist.Distribution):
        return given
    if M.varies:
        return dist.LogNormal(np.log(M.point), np.nanstd(np.log(M.draws)))
    return M.point


def _posterior(
    ages: AgeGroups,
    data: TuningData,
    indices: list[AlignedIndex],
    optimizer: optax.GradientTransformation | None,
    sampler: SamplerOptions | None,
    seed: int,
) -> _TunedPosterior:
    """Fit the model. Central values are the mode's, or with a sampler the medians."""
    model = jax.tree_util.Partial(tuned_vpa, ages, data, indices)
    solution = find(model, dict.fromkeys(ages.F_sites, START_F[:, None]), optimizer)
    drawn = draw(solution.components, sampler, np.random.default_rng(seed))
    draws = drawn.sites()
    best = site_values(solution.target, solution.optima[0].point[None])
    at_mode = {name: values[0] for name, values in best.items()}
    sites = {
        name: Uncertain(at_mode[name] if sampler is None else np.median(values, axis=0), values)
        for name, values in draws.items()
        if name in ("M", "terminal_F", *ages.F_sites)
    }
    return _TunedPosterior(sites, at_mode, list(drawn.warnings), drawn.diagnostics)


def _as_table(index: Index) -> ByAge:
    return yearly_index(index.values) if isinstance(index.values, Result) else index.values


def _require_inputs(name: str, index: Index, data: TuningData) -> None:
    """Refuse an index whose kind needs something that was not given."""
    if index.kind == "age" and _as_table(index).ages is None:
        raise InputError(f"the index {name} has no ages. Give it the kind 'biomass'.")
    if index.kind in ("biomass", "spawning") and data.weights is None:
        raise InputError(f"the index {name} needs weights at age. Give {argument('weights')}.")
    if index.kind == "spawning" and data.maturity is None:
        raise InputError(f"the index {name} needs maturity at age. Give {argument('maturity')}.")


def _unused_warnings(
    indices: Mapping[str, Index], data: TuningData, *, kernel_unused: bool
) -> list[ResultWarning]:
    """What was given but plays no part."""
    texts = [
        f"The index {name} is of the kind {index.kind}, so its {' and '.join(unused)} had no "
        "effect."
        for name, index in indices.items()
        if (unused := unused_settings(index))
    ]
    if data.maturity is not None and all(index.kind != "spawning" for index in indices.values()):
        texts.append(f"{argument('maturity')} had no effect, since no index is of spawners.")
    if kernel_unused:
        texts.append(f"{argument('kernel')} had no effect with {argument('fast', True)}.")
    return [caution("option_unused", text) for text in texts]


def _index_values(
    name: str, index: Index, years: Integers, ages: Integers
) -> tuple[Floats, list[ResultWarning]]:
    """An index in the catches' years and ages, NaN where it has none, and what was left out."""
    table = _as_table(index)
    frame = table.to_frame()
    columns = ages if index.kind == "age" else frame.columns
    values = frame.reindex(index=years, columns=columns).to_numpy()
    if (values > 0).any(axis=1).sum() < FEWEST_YEARS:
        raise InputError(
            f"the index {name} ({frame.index[0]} to {frame.index[-1]}) shares fewer than three "
            f"years or no ages with the catches ({years[0]} to {years[-1]}). Check its years and "
            "ages."
        )
    warnings = []
    for axis, in_index, in_catch in (("years", table.years, years), ("ages", table.ages, ages)):
        if in_index is None:
            continue
        unmatched = np.setdiff1d(in_index, in_catch)
        if unmatched.size:
            text = (
                f"The index {name} has {axis} with no catches, which were left out: "
                f"{listing(unmatched)}."
            )
            warnings.append(note("index_outside_catches", text))
    if index.errors == "lognormal" and (zeros := (values == 0).sum()):
        normal = either(python='errors="normal"', command="errors=normal")
        text = (
            f"The index {name} has {zeros} zeros, which have no logarithm and were left out. With "
            f"{normal} they would count."
        )
        warnings.append(caution("index_zeros", text))
    return values, warnings


def _aligned(
    name: str,
    index: Index,
    link: Link,
    values: Floats,
    catch: Floats,
    years: Integers,
    ages: Integers,
) -> AlignedIndex:
    """An index as the model takes it, given its ``values`` in the catches' years."""
    youngest, oldest = index.ages or (ages[0], ages[-1])
    concerned = (ages >= youngest) & (ages <= oldest)
    if not concerned.any():
        raise InputError(
            f"the catches have no ages from {youngest} to {oldest}, for the index {name}. Correct "
            "them."
        )
    share = per_cell("share", index.share, catch.shape)
    known = np.isfinite(values)
    values = np.nan_to_num(values)
    if index.kind == "separable":
        observed = values * concerned
    elif index.kind == "catch":  # the fleet's catch, in the years whose effort is known
        observed = catch * share * (values > 0)
    else:
        observed = values
    known = known & observed.any(axis=0)  # an age that it never saw has no scale
    if index.errors == "lognormal":
        known &= observed > 0
    if index.errors == "multinomial" and np.sum(known.any(axis=0) & concerned) < 2:
        raise InputError(f"the index {name} needs two or more ages, to have shares. Add some.")
    return AlignedIndex(
        link=link,
        observed=observed,
        known=known,
        effort=values[:, :1],
        age_mask=1.0 * concerned,
        timing=np.array(index.timing, float),
        share=share,
        q_trend=np.exp(index.creep * (years - years[0]))[:, None],
        sd=index.sd,
        sample_size=index.sample_size,
    )


def _weak_index_warnings(
    indices: Mapping[str, Index], ages: AgeGroups, draws: Mapping[str, Floats]
) -> list[ResultWarning]:
    """Whether the indices leave the last year's F open."""
    warnings = []
    vague_ages = [
        str(ages.F_sites[site])
        for site, values in draws.items()
        if site in ages.F_sites and np.log(values).std() > VAGUE_LOG_SD
    ]
    if vague_ages:
        text = (
            f"The indices say little about the last year's F at ages {', '.join(vague_ages)}: "
            "the prior decides it."
        )
        warnings.append(caution("terminal_f_from_prior", text))
    if all(index.kind in EFFORT_KINDS for index in indices.values()):
        text = "Effort alone fixes the level of F only weakly. Add a survey if there is one."
        warnings.append(caution("effort_only", text))
    if all(index.errors == "multinomial" for index in indices.values()):
        text = "Shares of the ages alone fix the level of F only weakly. Add an index of abundance."
        warnings.append(caution("shares_only", text))
    return warnings


def _index_table(
    indices: Mapping[str, AlignedIndex],
    years: Integers,
    ages: Integers,
    at_mode: Mapping[str, Floats],
) -> dict[str, np.ndarray]:
    """A row for each observation that was used, with its fit at the mode."""
    blocks = []
    for name, index in indices.items():
        residual = at_mode[f"{index.link.site}_residual"]
        used = np.isfinite(residual)
        has_ages = residual.shape[1] > 1
        columns: dict[str, ArrayLike] = {
            "index": name,
            "year": years[:, None],
            "age": 1.0 * ages if has_ages else np.nan,
            "observed": index.observed,
            "fitted": at_mode[f"{index.link.site}_fitted"],
            "residual": residual,
            "q": at_mode[f"{index.link.site}_q"],
        }
        blocks.append(
            {key: np.broadcast_to(values, used.shape)[used] for key, values in columns.items()}
        )
    return {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
