"""Tuning a VPA to indices, through the same engines as growth."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import numpyro.distributions as dist
from numpy.typing import ArrayLike

from lfbayes.data.ages import ByAge
from lfbayes.data.frequencies import listing
from lfbayes.errors import InputError
from lfbayes.inference.engines import SamplerOptions, draw, find
from lfbayes.inference.mcmc import Kernel
from lfbayes.inference.target import site_values
from lfbayes.results.draws import Quantity, Uncertain, propagate, quantity
from lfbayes.results.intervals import intervals
from lfbayes.results.result import Result
from lfbayes.runtime.precision import in_float64
from lfbayes.vpa.age import analysis, checked_catch, keys
from lfbayes.vpa.cpue import as_series
from lfbayes.vpa.draws import exactness, per_cell, result_parts, sensitivity
from lfbayes.vpa.model import Ages, Form, Index, Population, Series, tuned_vpa
from lfbayes.vpa.result import VPA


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
    optimizer: Any = None,
    kernel: Kernel | None = None,
    progress: bool = True,
) -> VPA:
    """A VPA whose last year's F is estimated from any mix of indices.

    Parameters
    ----------
    indices
        Each `Index`, by name. Effort that already formed a CPUE must not enter again.
    m
        A number, or a prior, draws or a result, which the indices then update.
    weights, maturity
        By age, or by year and age, for biomass and spawning indices.
    fast
        Use the normal approximation at the mode in place of NUTS.
    optimizer, kernel
        As for `fit` and `sample`.
    """
    caught, said = checked_catch(catch, 1)
    if catch.years is None or catch.ages is None or len(catch.years) < 3 or not indices:
        raise InputError(
            "tuning needs catches by age for three or more years, and at least one index."
        )
    shape, M = caught.point.shape, quantity("M", m, 4000, seed)
    known = {
        name: per_cell(name, values, shape)
        for name, values in {
            "m_scale": 1.0 if m_scale is None else m_scale,
            "weights": weights,
            "maturity": maturity,
        }.items()
    }
    prior = (
        m
        if isinstance(m, dist.Distribution)
        else dist.LogNormal(np.log(M.point), np.nanstd(np.log(M.draws)))
        if M.varies
        else M.point
    )
    series = [
        _lined_up(f"index_{i + 1}", name, index, catch, known, said)
        for i, (name, index) in enumerate(indices.items())
    ]
    ages = Ages(tuple(catch.ages[: len(catch.ages) - catch.plus_group].tolist()), catch.plus_group)
    model = jax.tree_util.Partial(
        tuned_vpa, ages, Population(caught.point, prior, *known.values()), series
    )
    levels = np.geomspace(0.05, 1.5, 4)[:, None]
    solution = find(model, {f"F_age_{age}": levels for age in ages.true[:-1]}, optimizer)
    drawn = draw(
        solution,
        None if fast else SamplerOptions(kernel=kernel, progress=progress),
        np.random.default_rng(seed),
    )
    sites, best = (
        site_values(solution.target, drawn.points),
        site_values(solution.target, solution.optima[0].point[None]),
    )

    def uncertain(name: str) -> Uncertain:
        return Uncertain(best[name][0] if fast else np.median(sites[name], axis=0), sites[name])

    inputs = {
        "catch": checked_catch(catch, len(drawn.points))[0],
        "M": uncertain("M"),
        "terminal_F": uncertain("terminal_F"),
    }
    vpa_of, fixed = (
        analysis("baranov", catch.plus_group, tied=True),
        (known["m_scale"], np.ones(shape[1]), known["weights"]),
    )
    parts = result_parts(propagate(vpa_of, inputs, *fixed), keys(catch, caught.point))
    extra = {
        name: values
        for name, values in sites.items()
        if name.startswith("F_age") or (name == "M" and M.varies)
    }
    parts["estimate"] |= {name: uncertain(name).point for name in extra}
    parts["interval"] |= intervals(extra)
    parts["draws"] |= extra
    if vague := [
        name.removeprefix("F_age_")
        for name in extra
        if name != "M" and np.log(sites[name]).std() > 0.8
    ]:
        said.append(
            f"The indices say little about the last year's F at ages {', '.join(vague)}: the "
            "prior decides it."
        )
    if all(index.kind in ("effort", "separable", "catch") for index in indices.values()):
        said.append("Effort alone fixes the level of F only weakly. Add a survey if there is one.")
    return VPA(
        title="Tuned VPA",
        warnings=(*said, *drawn.warnings, *exactness(M=M)),
        settings={
            "M": inputs["M"].point,
            "indices": {name: index.kind for name, index in indices.items()},
            "fast": fast,
            "seed": seed,
        },
        details={
            "indices": _fits(indices, series, catch, best),
            "sensitivity": sensitivity(vpa_of, inputs, *fixed),
        },
        diagnostics=drawn.diagnostics,
        **parts,
    )


def _lined_up(
    site: str, name: str, index: Index, catch: Any, known: dict[str, Any], said: list[str]
) -> Series:
    table: Any = as_series(index.values) if isinstance(index.values, Result) else index.values
    if index.kind == "age" and table.ages is None:
        raise InputError(f"the index {name} has no ages. Give it the kind 'biomass'.")
    for need in {"biomass": ["weights"], "spawning": ["weights", "maturity"]}.get(index.kind, []):
        if known[need] is None:
            raise InputError(f"the index {name} needs {need} at age. Give them.")
    frame = table.to_frame()
    lined = frame.reindex(
        index=catch.years, columns=catch.ages if index.kind == "age" else frame.columns
    )
    values = lined.to_numpy()
    if (values > 0).any(axis=1).sum() < 3:
        raise InputError(
            f"the index {name} ({table.years[0]} to {table.years[-1]}) shares fewer than three "
            f"years or no ages with the catches ({catch.years[0]} to {catch.years[-1]}). Check "
            "its years and ages."
        )
    for axis, own, theirs in (
        ("years", table.years, catch.years),
        ("ages", table.ages, catch.ages),
    ):
        if own is not None and (spare := np.setdiff1d(own, theirs)).size:
            said.append(
                f"The index {name} has {axis} with no catches, which were left out: "
                f"{listing(spare)}."
            )
    if (values == 0).any():
        said.append(
            f"The index {name} has {(values == 0).sum()} zeros, which have no logarithm and were "
            "left out."
        )
    youngest, oldest = index.ages or (catch.ages[0], catch.ages[-1])
    ages = (catch.ages >= youngest) & (catch.ages <= oldest)
    if not ages.any():
        raise InputError(
            f"the catches have no ages from {youngest} to {oldest}, for the index {name}. Correct "
            "them."
        )
    values, share = np.nan_to_num(values), per_cell("share", index.share, catch.values.shape)
    observed = {
        "separable": values * ages,
        "catch": np.nan_to_num(catch.values) * share * (values > 0),
    }.get(index.kind, values)
    trend = np.exp(index.creep * (catch.years - catch.years[0]))[:, None]
    return Series(
        Form(site, index.kind, index.absolute),
        observed,
        observed > 0,
        values[:, :1],
        1.0 * ages,
        np.array(index.timing, float),
        share,
        trend,
        index.sd,
    )


def _fits(
    indices: Mapping[str, Index], series: list[Series], catch: Any, best: Mapping[str, Any]
) -> dict[str, Any]:
    """A row for each observation that was used, at the mode."""
    blocks = []
    for name, one in zip(indices, series, strict=True):
        residual = best[f"{one.form.name}_residual"][0]
        used, by_age = np.isfinite(residual), residual.shape[1] > 1
        columns = {
            "index": name,
            "year": catch.years[:, None],
            "age": 1.0 * catch.ages if by_age else np.nan,
            "observed": one.observed,
            "fitted": one.observed * np.exp(-residual),
            "residual": residual,
            "q": best[f"{one.form.name}_q"][0],
        }
        blocks.append(
            {key: np.broadcast_to(values, used.shape)[used] for key, values in columns.items()}
        )
    return {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
