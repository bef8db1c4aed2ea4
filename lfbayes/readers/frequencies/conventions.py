"""What the tables of other programs leave unsaid: their unit, and what a class's number marks."""

from typing import NamedTuple

from lfbayes.readers.cells.vocabulary import folded
from lfbayes.readers.frequencies.layout import Layout


class Convention(NamedTuple):
    """A program whose classes are labelled by their lower limits."""

    name: str
    unit: str | None = None


# Each is known by a header that only its tables have.
CONVENTIONS = {
    "fmclass measured": Convention("ICES RDBES", "mm"),
    "lngt code": Convention("ICES DATRAS"),
    "nsamps": Convention("Stock Synthesis and the Stock Assessment Continuum tool"),
}
DATRAS_UNITS = {".": "mm", "0": "mm", "1": "cm", "2": "cm", "5": "cm"}  # by LngtCode


def convention_of(layout: Layout) -> Convention | None:
    """The program that the table comes from, if it shows."""
    return next((CONVENTIONS[key] for key in map(folded, layout.names) if key in CONVENTIONS), None)
