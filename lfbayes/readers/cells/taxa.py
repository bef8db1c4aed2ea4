"""Telling the name of a species from other words, for columns whose header does not say."""

import re

from lfbayes.readers.cells.vocabulary import folded
from lfbayes.readers.files.grid import Cell

# A genus or its initial, and an epithet with a Latin ending.
BINOMIAL = re.compile(
    r"([A-Z][a-z]+(us|a|is|es|on|ops|ias|um|x|o|ys|er)|[A-Z]\.)[ _]"
    r"([a-z]{2,}(us|a|is|um|ae|i|ens|ans|ax|or|es|on|ops|ar|o)|spp?\.?)"
)
COMMON_NAMES = (
    "anchovy|barracuda|bass|bluegill|bream|carp|catfish|cod|crab|crappie|eel|emperor|flounder|"
    "grouper|haddock|hake|halibut|herring|ling|lobster|mackerel|mullet|octopus|parrotfish|perch|"
    "pike|plaice|pollock|prawn|rockfish|saithe|salmon|sardine|scad|shark|shrimp|skipjack|snapper|"
    "sole|sprat|squid|tilapia|trout|tuna|turbot|walleye|whiting|yellowfin|"
    "anchoveta|atun|bacalao|bonito|caballa|camaron|corvina|jurel|lenguado|lisa|merluza|mero|pargo|"
    "sardina|anchois|dorade|maquereau|merlu|morue|rouget|thon|pescada|robalo|sardinha|tainha"
)
# FAO's codes for the species most often landed, where no gear or country shares them.
FAO_CODES = (
    "ALB|ANE|BET|BFT|BSS|COD|HAD|HER|HKE|HOM|MAC|MUT|NEP|PIL|PLE|POK|SKJ|SOL|SPR|SWO|WHB|WHG|YFT"
)


def is_species(cell: Cell) -> bool:
    """Whether a cell is a Latin binomial, or a well-known common name or code."""
    if not isinstance(cell, str) or len(cell) > 40:
        return False
    common = re.fullmatch(rf"(\w+ ){{0,2}}({COMMON_NAMES})", folded(cell))
    return bool(BINOMIAL.fullmatch(cell) or re.fullmatch(FAO_CODES, cell) or common)
