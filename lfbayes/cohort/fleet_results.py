"""What a fit says of each gear and year: its draws, tables and warnings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from lfbayes.arguments import LOW_HIGH, argument
from lfbayes.arrays import Floats, Integers
from lfbayes.cohort.catches import sample_rows
from lfbayes.cohort.fleet import CURVE_LENGTHS, CURVES_SITE, F_SITE, SHARES_SITE, FleetData
from lfbayes.cohort.fleet_inputs import selections_of, shares_of_gears, years_of
from lfbayes.cohort.kernels_counts import Catches
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.names import gear_key
from lfbayes.errors import listing
from lfbayes.inference.optima import Component, repolish
from lfbayes.inference.target import site_values
from lfbayes.parameters.parameter import scales
from lfbayes.parameters.selections import MESHES, SELECTIONS, selection_family
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import in_order
from lfbayes.results.intervals import intervals, medians
from lfbayes.results.tables import (
    FEWEST_KEPT,
    MOST_LEFT_OUT,
    Columns,
    Table,
    retrospective_table,
    revisions,
    with_limits,
)
from lfbayes.warning import ResultWarning, caution, note, serious

FLAT = 0.99  # of its peak; a curve that keeps this at the greatest length is flat-topped
SHARE_CONFLICT = 0.3  # in logs: three sds of a reported share


def with_gears_and_years(fit: Fit, best: Component) -> Fit:
    """The fit with F by gear and year. Z, F and E become those of the last year."""
    data, settings, vectors = fit.frequencies, fit.settings, fit.vectors
    rates = vectors[F_SITE]
    by_year = rates.sum(axis=1)
    last = last_year(data, fit.draws, rates)
    lengths = CURVE_LENGTHS * scales(data).large
    details = dict(fit.details)
    details["selectivity"] = selectivity_table(data, lengths, vectors[CURVES_SITE])
    warnings = []
    if data.gears:
        given = shares_of_gears(settings.get("catch_shares", {}), data)
        details["gears"] = gears_table(
            data,
            list(_forms(data, settings).values()),
            rates[..., -1],
            np.array([given.get(gear, np.nan) for gear in data.gears]),
            vectors.get(SHARES_SITE, np.ones((1, 1))),
        )
        warnings += share_warnings(details["gears"])
    if settings.get("yearly"):
        last.setdefault("F_change", np.ones(len(rates)))  # in a single year
        details["years"] = years_table(data, np.array(years_of(data)), by_year)
        warnings += bridged_years(details["years"])
        if by_year.shape[1] > FEWEST_KEPT:
            details["retrospective"] = _retrospective(best, details["years"]["year"])
            warnings += revisions(details["retrospective"])
    draws = in_order({**fit.draws, **last})
    return replace(
        fit,
        estimate=in_order({**fit.estimate, **medians(last)}),
        draws=draws,
        interval=intervals(draws),
        details=details,
        warnings=(*fit.warnings, *warnings),
    )


def last_year(data: LengthFrequencies, draws: Mapping[str, Floats], rates: Floats) -> Columns:
    """The last year's mortalities, from the draws of M and of F by gear and year."""
    F = rates[..., -1].sum(axis=1)
    last = {"F": F, "Z": draws["M"] + F, "E": F / (draws["M"] + F), "F_over_M": F / draws["M"]}
    if rates.shape[-1] > 1:
        last["F_change"] = F / rates[..., 0].sum(axis=1)
    gears = {f"{gear}.F": rates[:, i, -1] for i, gear in enumerate(data.gears) if rates[:, i].any()}
    return last | gears


def confounded_dome(
    data: LengthFrequencies, settings: Mapping[str, Any], curves: Floats | None
) -> list[ResultWarning]:
    """Warn if large fish escape every gear, and nothing is said of how many."""
    if "selection" not in settings or "selection" in settings.get("blocks", {}):
        return []
    given = {gear_key(name) for name in (*settings["priors"], *settings["bounds"])}
    wanted = []  # the parameters on which a prior would settle it; one known gear is enough
    for i, (gear, form) in enumerate(_forms(data, settings).items()):
        if form in SELECTIONS or form.startswith(f"{MESHES}:"):
            falling = selection_family(form).falling
            wanted.append(f"{gear}.{falling}".removeprefix("."))
            if falling is None or gear_key(wanted[-1]) in given:
                return []
        elif curves is None or _is_flat_or_fixed(curves[:, i]):  # the user's own function
            return []
        if form not in SELECTIONS and any(name.startswith(f"{gear_key(gear)}.") for name in given):
            return []
    advice = argument("priors", {wanted[0]: LOW_HIGH}, flag="prior") if wanted else "a fixed curve"
    text = (
        "Large fish escape every gear here, and lengths cannot tell that from their having died, "
        f"so F and Z are not known. Give what gear trials say, as {advice}, or add samples from a "
        "gear that holds large fish."
    )
    return [serious("dome_confounded", text)]


def _is_flat_or_fixed(curves: Floats) -> bool:
    return bool((curves[:, -1] >= FLAT * curves.max(axis=1)).all() or (curves == curves[0]).all())


def _forms(data: LengthFrequencies, settings: Mapping[str, Any]) -> dict[str, str]:
    """The name of each gear's curve."""
    selections = selections_of(data, settings["selection"])
    return {gear: str(name or "logistic") for gear, name in selections.items()}


def selectivity_table(data: LengthFrequencies, lengths: Floats, curves: Floats) -> Columns:
    """From draws (draws, gears, lengths)."""
    gears = list(data.gears) or [""]
    return {
        "gear": np.repeat(gears, len(lengths)),
        "length": np.tile(lengths, len(gears)),
        **with_limits("selectivity", curves.reshape(len(curves), -1)),
    }


def gears_table(
    data: LengthFrequencies, forms: list[str], F: Floats, given: Floats, shares: Floats
) -> Columns:
    """From draws (draws, gears) of F and of the shares of the catch."""
    return {
        "gear": np.array(list(data.gears)),
        "selection": np.array(forms),
        "samples": np.array([len(part.counts) for part in data.gears.values()]),
        "fish": np.array([part.sample_sizes.sum() for part in data.gears.values()]),
        **with_limits("F", F),
        "share_given": given,
        "share_fitted": np.median(shares, axis=0),
    }


def share_warnings(gears: Table) -> list[ResultWarning]:
    """Warn of catch shares that are lacking, or that the lengths contradict."""
    given, fitted = gears["share_given"], gears["share_fitted"]
    if np.isnan(given).sum() > 1:
        example = argument("catch_shares", {str(gears["gear"][0]): 0.6}, flag="catch-share")
        text = (
            "No catch shares were given, and lengths hardly tell which gear takes how much. Give "
            f"each gear's share of the catch in numbers, as {example}."
        )
        return [caution("no_catch_shares", text)]
    return [
        caution(
            "catch_share_conflict",
            f"{gear} is said to take {said:.0%} of the fish, but the lengths suggest {found:.0%}. "
            "Check that the shares are of numbers, not of weight.",
        )
        for gear, said, found in zip(gears["gear"], given, fitted, strict=True)
        if said > 0 and abs(np.log(found / said)) > SHARE_CONFLICT
    ]


def years_table(data: LengthFrequencies, years: Integers, F: Floats) -> Columns:
    """From draws (draws, years) of F."""
    sampled = sample_rows(data).dates.astype("datetime64[Y]").astype(str).astype(int)
    return {
        "year": years,
        "samples": (sampled == years[:, None]).sum(axis=1),
        **with_limits("F", F),
    }


def bridged_years(years: Table) -> list[ResultWarning]:
    """Name the years that have no samples."""
    if years["samples"].all():
        return []
    missing = listing(years["year"][years["samples"] == 0])
    text = f"There are no samples from {missing}, whose F rests on the years around and after."
    return [note("years_bridged", text)]


def _retrospective(best: Component, years: NDArray[Any]) -> Columns:
    """F at the best optimum, with the samples and index of the last years left out in turn."""
    runs = []
    optima = [best.optimum]
    for left_out in range(min(MOST_LEFT_OUT, len(years) - FEWEST_KEPT) + 1):
        kept = len(years) - left_out
        target = best.target
        if left_out:
            target = target.of(_until(kept, target.model))
            optima = repolish(target, optima)
        F = site_values(target, optima[0].point[None])[F_SITE][0].sum(axis=0)
        runs.append(F[:kept])
    return retrospective_table(years, runs)


def _until(years: int, model: jax.tree_util.Partial) -> jax.tree_util.Partial:
    def shortened(node: object) -> object:
        if isinstance(node, Catches):
            return node._replace(samples=node.samples * (node.times < years))
        if isinstance(node, FleetData) and node.whitening is not None:
            kept = np.arange(len(node.whitening)) < years
            return node._replace(whitening=node.whitening * kept[:, None])
        return node

    return jax.tree.map(
        shortened, model, is_leaf=lambda node: isinstance(node, Catches | FleetData)
    )
