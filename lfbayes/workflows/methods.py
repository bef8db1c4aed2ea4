"""Every estimator of growth by name, as the command line and studies know them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from lfbayes.cohort.model import CohortModel
from lfbayes.elefan.model import Elefan
from lfbayes.modal.model import ModalProgression, Slca

METHODS: dict[str, Callable[[], Any]] = {
    "likelihood": CohortModel,
    "elefan": Elefan,
    "elefan_sa": partial(Elefan, search="annealing"),
    "elefan_ga": partial(Elefan, search="genetic"),
    "slca": Slca,
    "mixture": ModalProgression,
    "bhattacharya": partial(ModalProgression, separation="bhattacharya"),
    "munro": partial(ModalProgression, estimator="munro"),
}
