"""VPA III: by month and length, along the seasonal growth curve."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from lfbayes.core.growth import Curve, relative_age
from lfbayes.data.frequencies import LengthFrequencies, listing
from lfbayes.errors import InputError
from lfbayes.results.draws import BLOCK, Quantity, Uncertain, growth_draws, propagate, quantity
from lfbayes.results.fit import Fit
from lfbayes.results.intervals import with_band
from lfbayes.runtime.precision import in_float64
from lfbayes.status.maturity_weight import Weight, weight_draws
from lfbayes.vpa import kernels as core
from lfbayes.vpa.draws import exactness, outputs, result_parts, sensitivity
from lfbayes.vpa.result import VPA

OLDEST = 240  # months


@in_float64
def by_month(
    catch: LengthFrequencies,
    growth: Fit | Curve,
    *,
    m: Quantity,
    terminal_f: Quantity,
    recruit_length: float | None = None,
    top_length: float | None = None,
    weight: Weight | None = None,
    seed: int = 0,
) -> VPA:
    """Numbers and F by month and length, and monthly recruitment (Pauly & Tsukayama 1983).

    It is meant for short-lived animals. ``m``, ``terminal_f`` and ``weight`` are as for
    `by_length`.

    Parameters
    ----------
    catch
        The whole catch at length of each month, as from `raise_to_landings`.
    recruit_length
        Recruits are counted on reaching it; by default, the length that 1% of the catch is under.
    top_length
        Longer fish join the oldest pseudo-cohort; by default 95% of Linf, or the longest fish.
    """
    whole = growth_draws(growth)
    chosen = np.linspace(0, len(whole.draws.K) - 1, 2 * BLOCK - 1).astype(int)  # each draw is large
    inputs = {
        "growth": whole,
        "M": quantity("M", m, len(whole.draws.K), seed),
        "terminal_F": quantity("F", terminal_f, len(whole.draws.K), seed),
    }
    inputs |= {} if weight is None else {"weight": weight_draws(weight, len(whole.draws.K))[0]}
    inputs = {
        name: Uncertain(one.point, jax.tree.map(lambda leaf: leaf[chosen], one.draws))
        for name, one in inputs.items()
    }
    months, counts, said = _every_month(catch)
    Linf = whole.point.Linf
    top = min(0.95 * Linf, float(catch.quantile(1.0))) if top_length is None else top_length
    young = float(catch.quantile(0.01)) if recruit_length is None else recruit_length
    if not 0 < young < top < Linf:
        raise InputError(
            f"the length of recruits ({young:.4g}), the top length ({top:.4g}) and Linf "
            f"({Linf:.4g}) must rise in that order from above 0. Correct them."
        )
    ages = int(np.clip(np.ceil(12 * relative_age(whole.point, top)) + 1, 3, OLDEST))
    fixed = catch.edges, counts, months[0].astype(int) % 12 / 12, np.arange(ages), young
    found = propagate(_analyse, inputs, *fixed)
    if not np.isfinite(found.point["recruits"]).any():
        raise InputError(
            f"no cohort reaches {young:.4g} within these months. Choose another length of recruits."
        )
    parts = result_parts(
        found, {"month": months.astype(str)[:, None], "length": catch.midpoints, "catch": counts}
    )
    born = np.arange(1 - ages, len(months))
    recruitment = {
        "born": (months[0] + born.astype("timedelta64[M]")).astype(str),
        "incomplete": born + ages > len(months),
    }
    recruitment |= with_band("recruits", found.point["recruits"], found.draws["recruits"])
    seen = np.isfinite(found.point["recruits"])
    said += [
        f"{recruitment['incomplete'][seen].sum()} of {seen.sum()} cohorts are still alive in the "
        "last month (marked incomplete), and the youngest of them depend wholly on the terminal "
        "F.",
        "Fish that grow faster or slower than the curve leak into neighbouring cohorts, so monthly "
        "recruitment comes out too smooth.",
    ]
    return VPA(
        title="Monthly VPA by length",
        unit=catch.unit,
        warnings=(*said, *exactness(M=inputs["M"], terminal_F=inputs["terminal_F"])),
        settings={
            "M": inputs["M"].point,
            "terminal_F": inputs["terminal_F"].point,
            "recruit_length": young,
            "top_length": top,
            "seed": seed,
        },
        details={
            "recruitment": {name: values[seen] for name, values in recruitment.items()},
            "sensitivity": sensitivity(_analyse, inputs, *fixed),
        },
        **parts,
    )


def _analyse(
    draw: dict[str, Any], edges: Any, catch: Any, start: Any, ages: Any, young: Any
) -> Any:
    found = core.by_month(
        draw["growth"], edges, catch, start, ages, draw["M"], draw["terminal_F"], young
    )
    a, b = draw.get("weight", (None, None))
    weight = None if a is None else 12 * a * ((edges[:-1] + edges[1:]) / 2) ** b
    cells = outputs(found.by_class, draw["M"], weight, 12 * jnp.nanmean(found.recruits))
    return cells | {"recruits": found.recruits}


def _every_month(catch: LengthFrequencies) -> tuple[Any, Any, list[str]]:
    if catch.dates is None:
        raise InputError("a monthly VPA needs dated catches. Add the dates, or use vpa length.")
    pooled = catch.pool("month")
    caught = np.asarray(pooled.dates).astype("datetime64[M]")
    months = np.arange(caught[0], caught[-1] + np.timedelta64(1, "M"))
    if len(caught) < max(6, len(months) / 2):
        raise InputError(
            "a monthly VPA needs the catch of every month, and at least six, but has "
            f"{len(caught)} of {len(months)}. Raise the samples to monthly landings (--landings), "
            "or use vpa length."
        )
    counts = np.zeros((len(months), len(catch.midpoints)))
    counts[np.searchsorted(months, caught)] = pooled.counts
    gaps = np.setdiff1d(months, caught)
    return (
        months,
        counts,
        [f"Months with no data are taken to have had no catch: {listing(gaps)}."] * bool(gaps.size),
    )
