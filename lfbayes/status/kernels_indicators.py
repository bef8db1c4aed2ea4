"""The length-based indicators of ICES (2018) and Froese (2004). Fish lie at class midpoints."""

from typing import Annotated, NamedTuple

import numpy as np

from lfbayes.arrays import Floats

type ByClass = Annotated[Floats, "classes"]
type ByDraw = Annotated[Floats, "draws"]

LARGEST_SHARE = 0.05  # of the fish, whose mean length is Lmax5
OPTIMAL_REACH = 0.1  # optimal lengths lie within this share of Lopt; mega-spawners lie above them
ROUNDING = 1e-9  # a sum of shares may be this far from its exact value

# Cope & Punt (2009) give each limit for fish that mature at 0.75 Lopt, and at 0.9 Lopt.
LATE_MATURITY = 0.825  # Lmat / Lopt, halfway between the two
PMAT_LIMITS_SMALL_FISH = (0.4, 0.25)  # where Pobj is below 1
PMAT_LIMITS_MATURE_FISH = (0.95, 0.9)  # where it is from 1 to 2
POPT_LIMIT = 0.65  # where it is 2


class Biology(NamedTuple):
    """What the catch is measured against."""

    Linf: ByDraw
    M_over_K: ByDraw
    Lmat: ByDraw
    b: ByDraw  # the exponent of weight on length


def optimal_length(Linf: Floats, M_over_K: Floats) -> Floats:
    """Lopt, at which an unfished cohort weighs most."""
    return 3 * Linf / (3 + M_over_K)


def mean_length_at_f_equal_m(Linf: Floats, M_over_K: Floats, Lc: Floats) -> Floats:
    """LFM, the mean length above Lc that fishing at F = M would leave."""
    return (Linf + 2 * M_over_K * Lc) / (1 + 2 * M_over_K)


def lengths(edges: Floats, counts: ByClass, biology: Biology) -> dict[str, ByDraw]:
    """The lengths that describe one catch, and those that they are compared with."""
    midpoints = (edges[:-1] + edges[1:]) / 2
    shares = counts / counts.sum()
    density = counts / np.diff(edges)
    first = np.argmax(density >= (1 - ROUNDING) * density.max() / 2)
    weights = density * midpoints ** biology.b[:, None]
    each_draw = np.ones_like(biology.Linf)
    Lc = each_draw * midpoints[first]
    return {
        "Lc": Lc,
        "L25": each_draw * _percentile(midpoints, shares, 0.25),
        "Lmean": each_draw * np.average(midpoints[first:], weights=shares[first:]),
        "Lmaxy": midpoints[weights.argmax(axis=1)],
        "L95": each_draw * _percentile(midpoints, shares, 0.95),
        "Lmax5": each_draw * _mean_of_largest(midpoints, shares),
        "Lmat": biology.Lmat,
        "Lopt": optimal_length(biology.Linf, biology.M_over_K),
        "LFM": mean_length_at_f_equal_m(biology.Linf, biology.M_over_K, Lc),
        "Linf": biology.Linf,
    }


def ratios(length: dict[str, ByDraw]) -> dict[str, ByDraw]:
    """The ratios of ICES, from a catch's `lengths`."""
    return {
        "Lc_over_Lmat": length["Lc"] / length["Lmat"],
        "L25_over_Lmat": length["L25"] / length["Lmat"],
        "Lmax5_over_Linf": length["Lmax5"] / length["Linf"],
        "L95_over_Linf": length["L95"] / length["Linf"],
        "Lmean_over_Lopt": length["Lmean"] / length["Lopt"],
        "Lmaxy_over_Lopt": length["Lmaxy"] / length["Lopt"],
        "Lmean_over_LFM": length["Lmean"] / length["LFM"],
    }


def proportions(
    midpoints: ByClass, counts: ByClass, Lmat: ByDraw, Lopt: ByDraw
) -> dict[str, ByDraw]:
    """Froese's shares of mature fish, optimal ones and mega-spawners, and their sum."""
    beyond_optimum = midpoints / Lopt[:, None] - 1
    chosen = {
        "Pmat": midpoints >= Lmat[:, None],
        "Popt": np.abs(beyond_optimum) <= OPTIMAL_REACH + ROUNDING,
        "Pmega": beyond_optimum > OPTIMAL_REACH + ROUNDING,
    }
    share = {name: classes @ counts / counts.sum() for name, classes in chosen.items()}
    return share | {"Pobj": share["Pmat"] + share["Popt"] + share["Pmega"]}


class CopePunt(NamedTuple):
    """Cope & Punt's rule for whether spawners exceed 40% of their unfished level."""

    answer: ByDraw  # 1 for yes, -1 for no, and 0 where the catch cannot tell
    branch: ByDraw  # Pobj rounded down. At 2 the rule looks at Popt, and below that at Pmat
    limit: ByDraw


def cope_punt(share: dict[str, ByDraw], Lmat_over_Lopt: ByDraw) -> CopePunt:
    """The rule, for a catch's `proportions`. Pobj tells which fish the gear takes."""
    branch = np.floor(share["Pobj"] + ROUNDING)
    late = (Lmat_over_Lopt > LATE_MATURITY).astype(int)
    limit = np.select(
        [branch == 0, branch == 1],
        [np.take(PMAT_LIMITS_SMALL_FISH, late), np.take(PMAT_LIMITS_MATURE_FISH, late)],
        POPT_LIMIT,
    )
    healthy = np.where(branch == 2, share["Popt"] < limit, share["Pmat"] > limit)
    only_optimal_fish = share["Popt"] > 1 - ROUNDING
    answer = np.select([only_optimal_fish, healthy], [0.0, 1.0], -1.0)
    return CopePunt(answer, branch, limit)


def _percentile(midpoints: ByClass, shares: ByClass, share: float) -> float:
    return float(midpoints[np.argmax(shares.cumsum() >= share - ROUNDING)])


def _mean_of_largest(midpoints: ByClass, shares: ByClass) -> float:
    """Only as much of the boundary class counts as makes up `LARGEST_SHARE`."""
    share_above = 1 - shares.cumsum()
    taken = np.clip(LARGEST_SHARE - share_above, 0, shares)
    return float(np.average(midpoints, weights=taken))
