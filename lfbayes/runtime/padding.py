"""Rounding array shapes up, so that a few compiled programs serve all data."""


def room_for(size: int, least: int, factor: int = 2) -> int:
    """``least``, multiplied by ``factor`` until it holds ``size``."""
    while least < size:
        least *= factor
    return least


def padded_size(size: int, least: int) -> int:
    """``size`` rounded up by under a quarter, or to half of ``least``, so that shapes recur."""
    step = max(least // 2, 2 ** (size - 1).bit_length() // 8)
    return max(least, -(-size // step) * step)
