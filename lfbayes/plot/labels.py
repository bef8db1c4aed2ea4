"""Words and signs that figures and pages share. Unlike the figures, they need no Matplotlib."""

PERCENT = "{x:.0%}"  # the format of an axis of shares
# Each of an indicator's lights has a sign, so that none depends on its hue.
LIGHTS = {"green": "✓ met", "amber": "? unclear", "red": "✗ not met"}
OUTCOMES = {
    "SPR": "Spawning left (SPR)",
    "relative_yield": "Long-run catch, against today's",
    "risk": "Risk of being under the limit",
}
MEASURES = {
    "error": "Median error",
    "bias": "Median bias",
    "coverage": "Coverage",
    "width": "Median interval width",
    "far_off": "Failed or far off",
}


def with_unit(label: str, unit: str | None) -> str:
    """The label of an axis or a column."""
    return f"{label} ({unit})" if unit else label


def as_label(text: str) -> str:
    """Matplotlib takes "$" for mathematics, and leaves out of a legend what starts with "_"."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def as_ratio(name: str) -> str:
    """A name such as ``F_over_M`` as it is printed in papers."""
    return name.replace("_over_", "/")


def two_decimals(value: float, low: float, high: float) -> str:
    """An indicator, with its interval if it has one."""
    return f"{value:.2f} ({low:.2f} to {high:.2f})" if high > low else f"{value:.2f}"
