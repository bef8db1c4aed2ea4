"""Tuning a VPA to indices, through the same engines as growth."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import jax
import numpy as np
import numpyro.distributions as dist
import optax
import pandas as pd
from numpy.typing import ArrayLike

from lfbayes.arguments import argument, either
from lfbayes.arrays import Floats, Integers
from lfbayes.data.catches import ByAge
from lfbayes.errors import InputError, listing
from lfbayes.inference.mcmc import KernelFactory
from lfbayes.inference.optima import find
from lfbayes.inference.sampling import SamplerOptions, draw
from lfbayes.inference.target import site_values
from lfbayes.parameters.keywords import either_case, require_flag
from lfbayes.results.draws import Quantity, Uncertain, quantity
from lfbayes.results.intervals import intervals
from lfbayes.runtime.precision import in_float64, refuses_tracers
from lfbayes.vpa import model
from lfbayes.vpa.age import analyse_ages, catch_draws, cell_labels, checked_catch
from lfbayes.vpa.draws import Inputs, Variant, multipliers, per_cell, require_room, vpa_result
from lfbayes.vpa.model import AlignedIndex, Index, Link, TuningData
from lfbayes.vpa.result import VPA
from lfbayes.warning import ResultWarning, caution, note

FEWEST_YEARS = 3  # of catches, and of each index within them
M_DRAWS = 4000  # to which a lognormal prior is matched, if M is given as draws or a result
START_F = np.geomspace(0.05, 1.5, 4)  # per year: the search starts from light to heavy fishing
VAGUE_LOG_SD = 0.8  # a posterior of ln F wider than this is little narrower than its prior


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
    kernel: KernelFactory | None = None,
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
    if not (isinstance(indices, Mapping) and all(isinstance(i, Index) for i in indices.values())):
        raise InputError('the indices must each be an Index with a name: {"survey": Index(...)}.')
    require_room(values.size, M_DRAWS)
    M = quantity("M", m, M_DRAWS, seed)
    if not isinstance(m, dist.Distribution):
        m = dist.LogNormal(np.log(M.point), np.nanstd(np.log(M.draws))) if M.varies else M.point
    weights = None if weights is None else per_cell("weights", weights, values.shape)
    maturity = None if maturity is None else per_cell("maturity", maturity, values.shape)
    if maturity is not None and (maturity > 1).any():
        raise InputError(f"{argument('maturity')} is a share, so give 0.5 for 50%.")
    data = TuningData(values, m, multipliers("m_scale", m_scale, values.shape), weights, maturity)
    aligned = {
        name: _aligned(name, index, f"index_{number}", data, catch)
        for number, (name, index) in enumerate(indices.items(), 1)
    }
    free_ages = {f"F_age_{age}": age for age in catch.ages[: -2 if catch.plus_group else -1]}
    variant = Variant(plus_group=catch.plus_group, F_sites=tuple(free_ages))

    # Central values are the mode's, or with a sampler the medians.
    density = jax.tree_util.Partial(model.tuned_vpa, variant, data, list(aligned.values()))
    solution = find(density, dict.fromkeys(free_ages, START_F[:, None]), optimizer)
    sampler = None if fast else SamplerOptions(kernel or "nuts", progress=progress)
    drawn = draw(solution.components, sampler, np.random.default_rng(seed))
    best = site_values(solution.target, solution.optima[0].point[None])
    at_mode = {name: values[0] for name, values in best.items()}
    samples = drawn.sites()
    sites = {
        name: Uncertain(at_mode[name] if fast else np.median(samples[name], 0), samples[name])
        for name in (*free_ages, "M", "terminal_F")
    }
    free = {name: sites[name].draws for name in (*free_ages, *(["M"] if M.varies else []))}

    low, high = np.nanquantile(M.draws, [0.025, 0.975])
    if M.varies and not low <= sites["M"].point <= high:
        text = (
            f"The indices moved M to {sites['M'].point:.2g}, outside the range that you gave. A "
            f"change of catchability or wrong catches can do that, so also try one value of M."
        )
        warnings.append(caution("m_moved_by_indices", text))
    if maturity is not None and all(index.kind != "spawning" for index in indices.values()):
        text = f"{argument('maturity')} had no effect, since no index is of spawners."
        warnings.append(caution("option_unused", text))
    if fast and kernel is not None:
        text = f"{argument('kernel')} had no effect with {argument('fast', True)}."
        warnings.append(caution("option_unused", text))
    warnings += _index_warnings(indices, catch)
    if vague := [age for site, age in free_ages.items() if np.log(free[site]).std() > VAGUE_LOG_SD]:
        text = f"The last year's F at ages {listing(vague)} is the prior's, not the indices'."
        warnings.append(caution("terminal_f_from_prior", text))
    result = vpa_result(
        analyse_ages,
        Inputs(sites["M"], sites["terminal_F"], catch_draws(catch, values, len(sites["M"].draws))),
        (variant, data.m_scale, 1.0, weights),
        cell_labels(catch, values),
        title="Tuned VPA",
        warnings=(*warnings, *drawn.warnings),
        settings={},
    )
    return replace(
        result,
        estimate={**result.estimate, **{name: sites[name].point for name in free}},
        interval={**result.interval, **intervals(free)},
        draws={**result.draws, **free},
        settings={
            "M": sites["M"].point,
            "indices": {name: index.kind for name, index in indices.items()},
            "errors": {name: index.errors for name, index in indices.items()},
            "fast": fast,
            "seed": seed,
        },
        details={
            "indices": _index_table(aligned, catch.years, catch.ages, at_mode),
            **result.details,
        },
        diagnostics=drawn.diagnostics,
    )


def _aligned(name: str, index: Index, site: str, data: TuningData, catch: ByAge) -> AlignedIndex:
    """An index as the model takes it, in the catches' years and ages."""
    years, ages = np.asarray(catch.years), np.asarray(catch.ages)
    if index.kind in ("biomass", "spawning") and data.weights is None:
        raise InputError(f"the index {name} needs weights at age. Give {argument('weights')}.")
    if index.kind == "spawning" and data.maturity is None:
        raise InputError(f"the index {name} needs maturity at age. Give {argument('maturity')}.")
    values = _in_catches(index, catch)
    if (values > 0).any(axis=1).sum() < FEWEST_YEARS:
        first, last = np.asarray(model.table_of(index).years)[[0, -1]]
        raise InputError(
            f"the index {name} ({first} to {last}) shares fewer than three years or no ages with "
            f"the catches ({years[0]} to {years[-1]}). Check its years and ages."
        )
    youngest, oldest = index.ages or (ages[0], ages[-1])
    concerned = (ages >= youngest) & (ages <= oldest)
    if not concerned.any():
        raise InputError(f"the catches lack the ages {youngest} to {oldest} of the index {name}.")
    share = per_cell("share", index.share, data.catch.shape)
    observed = np.nan_to_num(values)
    if index.kind == "separable":
        observed = observed * concerned
    elif index.kind == "catch":  # the fleet's catch, in the years whose effort is known
        observed = np.asarray(data.catch) * share * (observed > 0)
    known = np.isfinite(values) & observed.any(axis=0)  # an age that it never saw has no scale
    if index.errors == "lognormal":
        known &= observed > 0
    if index.errors == "multinomial" and np.sum(known.any(axis=0) & concerned) < 2:
        raise InputError(f"the index {name} needs two or more ages, to have shares. Add some.")
    return AlignedIndex(
        link=Link(site, index.kind, bool(index.absolute), index.errors),
        observed=observed,
        known=known,
        effort=np.nan_to_num(values[:, :1]),
        age_mask=1.0 * concerned,
        timing=np.array(index.timing, float),
        share=share,
        q_trend=np.exp(index.creep * (years - years[0]))[:, None],
        sd=index.sd,
        sample_size=index.sample_size,
    )


def _in_catches(index: Index, catch: ByAge) -> Floats:
    """An index's values in the catches' years and ages; NaN where it has none."""
    ages = catch.ages if index.kind == "age" else None
    return _comparable(index, catch).reindex(catch.years, columns=ages).to_numpy()


def _comparable(index: Index, catch: ByAge) -> pd.DataFrame:
    """An index's table, with its oldest ages added up if the catches have them in a plus group."""
    table, oldest = model.table_of(index), np.max(np.asarray(catch.ages))
    frame = table.to_frame()
    if table.ages is not None and catch.plus_group and table.ages[-1] >= oldest:
        return frame.T.groupby(np.minimum(table.ages, oldest)).sum(min_count=1).T
    if table.ages is not None and table.plus_group:  # no age of the catches will match this
        return frame.rename(columns={table.ages[-1]: f"{table.ages[-1]}+"})
    return frame


def _index_warnings(indices: Mapping[str, Index], catch: ByAge) -> Iterator[ResultWarning]:
    """What was left out of each index, and whether together they leave the level of F open."""
    for name, index in indices.items():
        if unused := " and ".join(model.unused_settings(index)):
            text = f"The index {name} is of the kind {index.kind}, so its {unused} had no effect."
            yield caution("option_unused", text)
        frame, caught = _comparable(index, catch), catch.to_frame()
        extra = {"years": frame.index.difference(caught.index)}
        if index.kind == "age":
            extra["ages"] = frame.columns.difference(caught.columns, sort=False)
        for axis in (axis for axis in extra if len(extra[axis])):
            text = f"The index {name} has {axis} with no catches, which were left out"
            yield note("index_outside_catches", f"{text}: {listing(extra[axis])}.")
        if index.errors == "lognormal" and (zeros := np.sum(_in_catches(index, catch) == 0)):
            normal = either(python='errors="normal"', command="errors=normal")
            text = f"The zeros of the index {name} ({zeros}) count only with {normal}."
            yield caution("index_zeros", text)
    if all(index.kind in model.EFFORT_KINDS for index in indices.values()):
        text = "Effort alone fixes the level of F only weakly. Add a survey if there is one."
        yield caution("effort_only", text)
    if all(index.errors == "multinomial" for index in indices.values()):
        text = "Shares of the ages alone fix the level of F only weakly. Add an index of abundance."
        yield caution("shares_only", text)


def _index_table(
    indices: Mapping[str, AlignedIndex],
    years: Integers,
    ages: Integers,
    at_mode: Mapping[str, Floats],
) -> dict[str, np.ndarray]:
    """A row for each observation that was used, with its fit at the mode."""
    blocks = []
    for name, index in indices.items():
        fit = {key: at_mode[f"{index.link.site}_{key}"] for key in ("fitted", "residual", "q")}
        used = np.isfinite(fit["residual"])
        age = 1.0 * ages if used.shape[1] > 1 else np.nan
        row: dict[str, Any] = {"index": name, "year": years[:, None], "age": age}
        row |= {"observed": index.observed, **fit}
        blocks.append({key: np.broadcast_to(one, used.shape)[used] for key, one in row.items()})
    return {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
