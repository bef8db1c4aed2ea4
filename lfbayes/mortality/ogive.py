"""The gear's ogive, from the catch curve's rising limb."""

import numpy as np

from lfbayes.arrays import Booleans, Floats, Numbers
from lfbayes.core.growth import Curve, length_after
from lfbayes.core.regression import Fitted, fit_line, fit_shares, overdispersion
from lfbayes.core.selectivity import LN19, logistic
from lfbayes.mortality.kernels import Converted, convert, numbers_in_classes
from lfbayes.parameters.defaults import F_OVER_M_SD
from lfbayes.results.draws import Uncertain, in_blocks

LOG_ODDS = {"L50": 0.0, "L75": np.log(3), "L95": LN19}  # of capture at each length
FEWEST_RISING = 2  # classes with fish, to the left of the line
PARTS = 3  # into which each class is cut, since an ogive may rise steeply within one

# Three logs are fitted, under normal priors: of Z over that of the line, of L50, and of
# L95 / L50 - 1. The line's Z is too low if its first classes are not quite fully selected.
PRIOR_WIDTH = 0.25
PRIOR_SD = np.array([0.2, 0.7, 1.0])
CENTRAL_STEPS = 60  # of Fisher scoring
REFIT_STEPS = 4  # for each draw, which starts at the central fit


def fitted_ogive(
    edges: Floats,
    catch: Floats,
    used: Booleans,
    curve: Uncertain,
    Z: Uncertain,
    M: Uncertain | None,
    rng: np.random.Generator,
) -> Uncertain:
    """L50, L75 and L95 of the ogive that best gives the catch, in fish measured; or none of them.

    Fish die at ``M + F selection(length)``. Without M, F / M has its default prior.
    """
    filled = np.flatnonzero(catch)
    if np.sum(filled < used.argmax()) < FEWEST_RISING:
        return Uncertain({}, {})
    first, end = filled[0], np.flatnonzero(used)[-1] + 1
    catch = catch[first:end, None]
    parts = np.interp(np.arange(PARTS * first, PARTS * end + 1) / PARTS, range(len(edges)), edges)
    parts = parts[:, None]
    midpoints = (parts[:-1] + parts[1:]) / 2
    half_height = midpoints[PARTS // 2 :: PARTS][np.argmax(catch >= catch.max() / 2)].item()
    prior = np.log([[1], [half_height], [PRIOR_WIDTH]]), PRIOR_SD

    def fit(
        growth: Curve, Z: Numbers, M: Numbers, counts: Floats, start: Floats, steps: int
    ) -> Fitted:
        _, dt, _, has_age = convert(growth, parts, np.ones_like(midpoints))
        kept = has_age[PARTS - 1 :: PARTS]  # a draw's Linf may be short of the last classes

        def shares(parameters: Floats) -> Floats:
            ratio, L50, width = np.exp(parameters)
            selected = logistic(midpoints, L50, L50 * (1 + width))
            caught = selected * numbers_in_classes(M + (ratio * Z - M) * selected, dt)
            return kept * caught.reshape(len(catch), PARTS, -1).sum(axis=1)

        return fit_shares(shares, kept * counts, start, prior, steps)

    if M is None:
        M = Uncertain(Z.point / 2, Z.draws / (1 + rng.lognormal(0, F_OVER_M_SD, len(Z.draws))))
    central = fit(curve.point, Z.point, M.point, catch, prior[0], CENTRAL_STEPS)
    if not _lengths(central.point)["L95"] > parts[PARTS]:  # then every class is fully selected
        return Uncertain({}, {})
    effective = catch / overdispersion(catch.ravel(), central.expected.ravel(), len(PRIOR_SD))

    def refit(growth: Curve, Z: Numbers, M: Numbers, errors: Floats) -> dict[str, Floats]:
        start = np.repeat(central.point, len(errors), axis=1)
        return _lengths(fit(growth, Z, M, effective, start, REFIT_STEPS).jittered(errors))

    point = refit(curve.point, Z.point, M.point, np.zeros((1, len(PRIOR_SD))))
    errors = rng.standard_normal((len(Z.draws), len(PRIOR_SD)))
    draws = in_blocks(refit, curve.draws, Z.draws, M.draws, errors)
    return Uncertain({name: length.item() for name, length in point.items()}, draws)


def _lengths(parameters: Floats) -> dict[str, Floats]:
    _, L50, width = np.exp(parameters)
    return {name: L50 * (1 + width * odds / LN19) for name, odds in LOG_ODDS.items()}


def classic_ogive(
    growth: Curve, points: Converted, captured: Floats, used: Booleans
) -> dict[str, Floats]:
    """L50, L75 and L95 by Pauly's (1984) line of log odds on age; or none, if it does not rise.

    A class that is almost fully caught has huge log odds, and so decides the line.
    """
    left = (used.cumsum() == 0) & (captured > 0) & (captured < 1)
    line = fit_line(points.age, np.log(captured / (1 - captured)), left)
    ages = line.centre + (np.array([*LOG_ODDS.values()]) - line.level) / line.slope
    if not (line.points >= FEWEST_RISING and line.slope > 0 and ages.min() > 0):
        return {}
    return dict(zip(LOG_ODDS, np.asarray(length_after(growth, ages))[:, None], strict=True))
