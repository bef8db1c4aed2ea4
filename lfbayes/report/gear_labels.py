"""How the figures tell gears apart. A gear's name is the user's text, and is drawn as it is."""

from collections.abc import Iterable
from itertools import cycle
from typing import NamedTuple

from matplotlib import font_manager, rcParams

from lfbayes.report.style import AMBER, GREEN, ORANGE, PURPLE, SKY, SLATE

LONGEST_LABEL = 24  # characters
COLOURS = (ORANGE, GREEN, PURPLE, AMBER, SKY, SLATE)
DASHES = ("-", "--", "-.", ":")


class GearStyle(NamedTuple):
    """One gear, as every figure shows it."""

    label: str
    color: str
    dashes: str


def gear_styles(gears: Iterable[str]) -> dict[str, GearStyle]:
    """A style for each of the data's gears, which must be in the data's order."""
    names = dict.fromkeys(gears)
    return {
        name: GearStyle(_label(name, number), color, dashes)
        for number, (name, color, dashes) in enumerate(zip(names, cycle(COLOURS), cycle(DASHES)), 1)
    }


def _label(name: str, number: int) -> str:
    """Matplotlib takes "$" for mathematics, and leaves out of a legend what starts with "_"."""
    if not _has_letters_for(name):
        return f"Gear {number}"
    if len(name) > LONGEST_LABEL:
        kept = LONGEST_LABEL // 2
        name = f"{name[: kept - 1]}…{name[-kept:]}"
    return (" " if name.startswith("_") else "") + name.replace("$", r"\$")


def _has_letters_for(name: str) -> bool:
    families = (font_manager.FontProperties(family=[name]) for name in rcParams["font.family"])
    fonts = [font_manager.get_font(font_manager.findfont(family)) for family in families]
    return all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in name)
