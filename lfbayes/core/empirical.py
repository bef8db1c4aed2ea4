"""Empirical relations among growth parameters. Lengths are in cm and weights in g."""

from lfbayes.arrays import Numbers, namespace
from lfbayes.runtime.precision import precise


@precise
def linf_from_largest(largest: Numbers) -> Numbers:
    """Linf from the largest fish seen, after Froese & Binohlan (2000).

    Parameters
    ----------
    largest
        Its length in cm: a number or an array.

    Returns
    -------
    float or array
        Linf in cm, ``10 ** (0.044 + 0.9841 log10 largest)``.
    """
    return 10 ** (0.044 + 0.9841 * namespace(largest).log10(largest))


@precise
def t0_from_growth(Linf: Numbers, K: Numbers) -> Numbers:
    """A rough age at length zero (Pauly 1979), which lengths alone cannot give.

    Parameters
    ----------
    Linf
        Asymptotic length in cm: a number or an array.
    K
        Growth coefficient, per year.

    Returns
    -------
    float or array
        t0 in years, ``-10 ** (-0.3922 - 0.2752 log10 Linf - 1.038 log10 K)``.
    """
    return -(10 ** (-0.3922 - 0.2752 * namespace(Linf).log10(Linf) - 1.038 * namespace(K).log10(K)))


@precise
def d_from_weight(largest: Numbers) -> Numbers:
    """The generalized curve's D from the largest weight (Pauly 1981).

    Parameters
    ----------
    largest
        The weight of the heaviest fish in g: a number or an array.

    Returns
    -------
    float or array
        D, ``3 (1 - (0.6742 + 0.03574 log10 largest))``.

    Examples
    --------
    >>> round(float(lfbayes.d_from_weight(100)), 3)
    0.763
    """
    return 3 * (1 - (0.6742 + 0.03574 * namespace(largest).log10(largest)))


@precise
def maturity_from_linf(Linf: Numbers) -> Numbers:
    """The length at first maturity (Froese & Binohlan 2000)."""
    return 10 ** (0.8979 * namespace(Linf).log10(Linf) - 0.0782)
