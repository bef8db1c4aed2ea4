"""The gears and effort of a study's scenario, as arguments of `simulate`."""

from collections.abc import Mapping

from lfbayes.data.simulator import Gear
from lfbayes.data.simulator.stock import Truth
from lfbayes.errors import InputError

LENGTHS = ("L50", "peak", "sd")
GEAR_KEYS = (
    "F_share", *LENGTHS, *(f"{name}_over_Linf" for name in LENGTHS), "L95", "L95_over_L50",
    "fish", "every", "missed", "effort",
)  # fmt: skip


def gears_from(drawn: Mapping[str, Mapping[str, float]], true: Truth) -> dict[str, Gear]:
    """Gears from their drawn settings. They divide the stock's F in proportion to ``F_share``."""
    shares = {name: values.get("F_share", 1) for name, values in drawn.items()}
    total = sum(shares.values())
    if min(shares.values()) < 0 or total == 0:
        raise InputError("every gear's F_share must be 0 or more, and at least one above 0.")
    gears = {}
    for name, values in drawn.items():
        try:
            gears[name] = _gear(values, true["F"] * shares[name] / total, true["Linf"])
        except InputError as error:
            raise InputError(f"for the gear {name}, {error}") from None
    return gears


def _gear(values: Mapping[str, float], F: float, Linf: float) -> Gear:
    lengths = dict(values)
    for name in LENGTHS:
        if f"{name}_over_Linf" in values:
            lengths[name] = values[f"{name}_over_Linf"] * Linf
    if "L95_over_L50" in values:
        lengths["L95"] = values["L95_over_L50"] * lengths.get("L50", 0)
    return Gear(
        F=F,
        L50=lengths.get("L50"),
        L95=lengths.get("L95"),
        peak=lengths.get("peak"),
        sd=lengths.get("sd"),
        fish=round(values["fish"]) if "fish" in values else None,
        every=round(values["every"]) if "every" in values else None,
        missed=values.get("missed"),
    )
