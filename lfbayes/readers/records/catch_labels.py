"""What the header of a column, or the label of a row, says of the catch that it stands for."""

import re
from functools import lru_cache
from typing import NamedTuple

from lfbayes.data.names import tidy_name
from lfbayes.readers.cells.spellings import month_of
from lfbayes.readers.cells.vocabulary import folded, has
from lfbayes.readers.records.landings import GRAMS, MULTIPLES, NO_WEIGHT
from lfbayes.readers.records.yearly import ASIDE, VALUE, WORDS

UNITS = "|".join(GRAMS)
CATCH = r"catch|catches|captur[ae]s?|prises?|yield|harvest|removals|produc\w+|quantity|"
CATCH += "quantite|cantidad|quantidade|weight|wt|peso|poids"
LANDINGS = "landings?|landed|retained|desembar\\w+|debarque\\w+|descargas?"
DISCARDS = "discards?|discarded|descart\\w+|rejets?|rejeic\\w+"
TOTAL = r"(sub|grand)?tota(l|ls|les?|ux|is)|sum|suma|soma|somme|tot|(all|tod[oa]s|tous)(?! other)"
AVERAGE = "mean|average|avg|promedio|media|medio|moyenne|moyen"
FILLERS = (
    "in|of|en|em|de|metric|live|round|vivo|vif|annual|anual|nominal|official|estimated|reported|"
    "ices|grand|general|geral|gears|fleets|areas|combined|per|year|yr|x|1"
)
REMARKS = r"notes?|notas?|comm?ent\w+|remar\w+|observa\w+|source|fuente|fonte|flags?|status|s$"
MONEY = "price|precio|preco|prix|revenue|ingresos|usd|eur|euros?|gbp|dollars?|pesos|reais|f?cfa"
NUMBERS = "numbers?|numeros?|nombre|no|nos|nb|num|counts?|individu\\w+|pieces|ejemplares|^fish$"
# The first are no catch even in tonnes. The second may head one, as in "small boats (t)".
NEVER = (
    f"{'|'.join(WORDS.values())}|{MONEY}|{AVERAGE}|cv|se|sd|lower|upper|percent|pct|share|tac|"
    r"quota|cuota|biomass\w*|ssb|recruit\w*|rate|cumulative|(per|por|par) (?!y|an)\w+"
)
UNLESS_WEIGHED = f"{NO_WEIGHT}|{ASIDE}|{VALUE}|{NUMBERS}|dias|jours|viajes|marees|horas|heures"
BY_SIZE = "(small|medium|large|day) (boats|vessels)"  # a fleet, and not a number of boats
RATE = re.compile(rf"[$€£]|(?<![a-z])({UNITS}) ?/ ?(?!y|an)", re.IGNORECASE)
NO_NAME = "|".join([UNITS, *MULTIPLES, CATCH, LANDINGS, DISCARDS, TOTAL, AVERAGE, VALUE, FILLERS])
# From the finest to the coarsest. In each year, only the finest that has values is read.
GEAR, SUBTOTAL, FATE, WHOLE_CATCH, GRAND_TOTAL = range(5)


class Label(NamedTuple):
    """The gear and the month that a label names, if any, and how much of the catch it covers."""

    gear: str
    month: int
    level: int
    discarded: bool


@lru_cache(4096)
def parse_label(text: str) -> Label:
    """``Discards_trawl (t)`` is the discarded catch of the gear ``trawl``."""
    words = list(re.finditer(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "\0", text)))
    names = [one for one in words if not re.fullmatch(f"(({NO_NAME}) ?)+", folded(one[0]))]
    if names and names[-1] is not words[-1] and words[-1][0] == "1":  # as in "fleet 1"
        names.append(words[-1])
    gear = words[0].string[names[0].start() : names[-1].end()].replace("\0", "") if names else ""
    gear = tidy_name(gear + ")" * (gear.count("(") - gear.count(")")))
    month = 0 if gear.isdigit() else month_in(gear)
    if gear and not month:
        level = SUBTOTAL if has(TOTAL, text) else GEAR
    elif has(f"{TOTAL}|{AVERAGE}", text):
        level = GRAND_TOTAL
    else:
        level = WHOLE_CATCH if has(CATCH, text) and not is_fate(text) else FATE
    return Label("" if month else gear, month, level, has(DISCARDS, text))


def month_in(text: str) -> int:
    """The month that a text names, or the first of its quarter, or else 0."""
    quarter = re.fullmatch(r"(?:q|t|qtr|quarter|trimestre) ([1-4])", folded(text))
    return 3 * int(quarter[1]) - 2 if quarter else month_of(text) or 0


def is_fate(text: str) -> bool:
    """Whether a label says that the catch was landed or discarded."""
    return has(f"{LANDINGS}|{DISCARDS}", text)


def is_other_quantity(text: str) -> bool:
    """Whether a label names effort, money, numbers of fish or anything else that is no catch."""
    rest = re.sub(rf"\b({CATCH}|{LANDINGS}|{DISCARDS}|{BY_SIZE})\b", "", folded(text)).strip()
    doubtful = has(UNLESS_WEIGHED, rest) and not has(UNITS, text)
    return doubtful or has(NEVER, text) or bool(RATE.search(text))
