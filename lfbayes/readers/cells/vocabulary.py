"""The words of headers in English, Spanish, French and Portuguese, and what they mean."""

import re
from functools import lru_cache

from lfbayes.data.names import unaccented
from lfbayes.readers.files.grid import Cell, shown

# Words that describe the thing, and words that turn it into something else ("mesh size").
RARE_LENGTH = "lengthcl|lencl|lenclass|lengthgroup|stl|pcl|ljfl|efl|pafl|rcl|ocl"
LENGTH = (
    "length|lengths|len|lngt|lengthclass|midlengths?|midpoints?|mid|mids|size|sizes|class|classes|"
    "bins?|interval|[tfsmc]l|l[tfs]?|c[tp]|cw|dml|sh|lmid|lc|talla|tallas|longitud|largo|tama.{0,2}o|"
    "clase|intervalo|marca|taille|longueur|classe|comprimento|comp|tamanho|cm|mm|width|height|"
    "(total|fork|standard)length|([tfs]l|l[tf]?|length)[cm]m|longitudes|tailles|longueurs|clases|"
    "lange|laenge|lengde|lengte|langd|lunghezza|panjang|ukuran|lenght|lgth|lngth|"
    f"{RARE_LENGTH}"
)
NOT_LENGTH = (
    "mesh|malla|maille|malha|sample size|muestra|echantillon|amostra|vessel|boat|net|hook|"
    "gear|type|tipo|code|units?|year|age|edad|maturity|weight|wave|otolith|gonad|"
    "tow|haul|sweep|warp|trawl|line|transect|soak|day|tide|head|jaw|eye|gut|stomach|egg|prey|"
    "embarcacion|eslora|red|anzuelo|effort|school|swell|gap|oto|clasp|clasper|emb|embryo|id"
)
OF_BODY = (
    "total|totale|fork|forked|standard|estandar|padrao|horquilla|furcal|fourche|carapace|mantle|"
    "shell|body|fish|mill?imet[a-z]+|centimet[a-z]+|in|inch|inches|of|de|a|la|[0-9]+"
)
WEIGHT = "weight|wgt|wt|[tbg]?w|pt|peso|poids|kg|g|gr|tonnes?|tons?|biomass|mass"
OF_SAMPLE = r"((sampling|sample|landing|capture|catch|survey|fishing|collection|trip) )?"
OF_WHAT = r"( name| no| num| number| sampled| caught| landed| (of|de|del|d|du|da|do) .*)?"
OF_LENGTH = (
    "(length|len|lngt|size|[tfs]l|talla|longitud|taille|meas|measure|measurement|medida|mesure)"
)
AVERAGE = "mean|average|avg|promedio|media|medio|moyenne|moyen"
QUARTER = "quarter|qtr|trimestre|quartal|kvartal"
UNITS = "(units?|uom|unidad|unidades|unite|unidade)"
# The headers of ICES's DATRAS and RDBES tables, and of Stock Synthesis.
STANDARD = {
    "lngt code": "unit",
    "len meas type": "measure",
    "fmclass measured": "length",
    "fmnumber at unit": "count",
    "fmtype measured": "measure",
    "bvvalue measured": "length",
    "bvtype measured": "measure",
    "bvvalue unit or scale": "unit",
    "lbin low": "lower",
    "lbin lo": "lower",
    "lbin hi": "upper",
}
# In capitals or in lower case, such headers no longer show where their words end.
SPACED = {
    name.replace(" ", ""): name
    for name in (*STANDARD, "lngt class", "hlno at lngt", "cano at lngt", "age rings", "sub factor")
}
ROLES = {
    "total": r"(grand |sub ?)?(totals?|totale?s|totaux|totais|sums?|suma|soma|somme|all|tot)"
    r"( (general|geral|n|fish|catch|count|\d[\d ]*|of .*|de .*))?|\w+ total",
    "measured": r"((n|no|number|num|fish|total) )*(measured|medidos|mesures|sampled)|sample size",
    "year": rf"{OF_SAMPLE}(year|yr|yyyy|yy|a[n a]?o|anio|anho|annee|an|jahr|tahun){OF_WHAT}",
    "month": rf"{OF_SAMPLE}(month|mon|mo|mes|mois|monat|bulan){OF_WHAT}",
    "day_of_year": r"(julian|ordinal|year) ?(day|date)|day of (the )?year|doy|[jy] ?day|julian",
    "day": rf"{OF_SAMPLE}(day|dd|dia|jour){OF_WHAT}",
    "half": r"semester|semestre|half year",
    "quarter": QUARTER,
    "species": r"(.* )?(\w*species\w*|e?specie|especies|especes?|sp|spp|taxon|taxa|genus)( .*)?"
    r"|(scientific|sci|common|com|latin|local|fish|english) ?name( .*)?"
    r"|(nombre|nome|nom) (cientifico|comun|comum|vulgar|scientifique|commun|latin|local)"
    r"|(.* |sa)?(spec|spe|spp?|esp|art) ?([ck]ode|cod|cd|id|name)( id)?"
    r"|(fao|asfis|itis|worms) ?(code|cod|cd|id|name)( id)?"
    r"|(code?|codigo) (esp|fao)"
    r"|soort|gatunek|tur|jenis( ikan)?|spesies|fischart|(ne|sv)spp( \d)?"
    r"|spec|esp|art|tsn|(valid )?aphia( ?id)?|alpha 3( code)?|3 ?(a|alpha) code",
    "unit": rf"((.* )?{OF_LENGTH} )?{UNITS}( id| code| cd)?|{UNITS} ((of|de) )?{OF_LENGTH}",
    "measure": rf"(fish )?({OF_LENGTH} ){{1,2}}(type|kind|code|cd|measure|measurement)( id| code)?"
    rf"|(type|tipo|kind) ((of|de) )?{OF_LENGTH}|measure|measurement|medida|(length|len)type"
    r"|messart",
    "lower": r"(.* )?(lower|low|from|min|inferior|inferieure?|desde)( .*)?|de",
    "upper": r"(.* )?(upper|high|to|max|superior|superieure?|hasta|ate)( .*)?|a",
}  # fmt: skip
DATE = (
    "dates?|datetime|timestamp|fecha|data|datum|dato|tanggal|time|period|periodo|periode|sampledate"
)
COUNT = (
    "counts?|freq|frequency|frequencies|n|no|nb|num|number|numbers|catch|individuals|abundance|"
    "qty|quantity|frecuencia|frec|numero|cantidad|individuos|ejemplares|captura|frequence|nombre|"
    "effectifs?|individus|frequencia|quantidade|contagem|conteo|f|nfish|cnt|"
    "anzahl|antall|antal|aantal|jumlah|"
    "^(fish|peces|poissons|peixes|value|raised)$"
)
TALLY = r"counts?|freq\w*|frec\w*|\w+ (at|per|por|par) (length|len|lngt|size|talla|taille)"
NOT_COUNT = f"{WEIGHT}|cum|cumulative|acumulada|rel|relative|relativa|percent|hooks?|mean|age"
NUMBERED = (
    "id|trip|haul|station|tag|sample|boat|vessel|set|row|record|serial|specimen|muestra|amostra|"
    "lance|viaje|cruise|page|envelope|otolith|photo"
)
TRIP = "trip|haul|tow|sample|boat|vessel|lance|viaje|muestra|amostra"
SERIAL = "n|no|nr|num|number|numero|fish|row"  # these may head a count, or a running number
GEAR = "gear|arte|engin|fleet|flota"
SEX = "sex|sexo|sexe"
BIRTH = r"birth\w*|hatch\w*|brood\w*|cohorte?|(year|yr) ?cl\w*|yc"  # years that date no sample
GROUPS = (
    "area|zone|zona|region|site|sitio|station|estacion|location|locality|localidad|port|puerto|"
    f"porto|stock|{GEAR}|{SEX}"
)
KNOWN = (
    f"{WEIGHT}|{GROUPS}|id|index|age|edad|idade|maturity|stage|depth|trip|haul|lat|lon|latitude|"
    "temp|temperature|sample|tag|percent|cumulative|nsamps"
)

MONTHS = (
    "january enero janvier janeiro", "february febrero fevrier fevereiro", "march marzo mars marco",
    "april abril avril", "may mayo mai maio", "june junio juin junho", "july julio juillet julho",
    "august agosto aout", "september septiembre setiembre septembre setembro",
    "october octubre octobre outubro", "november noviembre novembre novembro",
    "december diciembre decembre dezembro",
)  # fmt: skip
SEASONS = (  # in the order of the northern year's quarters
    "winter|invierno|hiver|inverno", "spring|primavera|printemps",
    "summer|verano|ete|verao", "autumn|fall|otono|automne|outono",
)  # fmt: skip
ANY_SEASON = "|".join([*SEASONS, r"dry|wet|rainy|\w*monsoon|sec[ao]|seche|lluvi\w+|chuv\w+"])


@lru_cache(4096)
def folded(cell: Cell) -> str:
    """A header as plain lower-case words: ``TotalLength_(cm)`` is ``total length cm``."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", shown(cell))
    text = text.replace("º", " ").replace("°", " ").replace("%", " percent ")
    words = re.findall(r"[a-z]+|\d+", unaccented(text))
    return SPACED.get("".join(words), " ".join(words))


def has(words: str, cell: Cell) -> bool:
    """Whether a header holds one of these words."""
    return bool(re.search(rf"\b({words})\b", folded(cell)))


def is_body_length(cell: Cell) -> bool:
    """Whether every word of a header suits the length of a whole animal."""
    return all(has(f"{LENGTH}|{OF_BODY}", word) for word in folded(cell).split())


def is_grouping(cell: Cell) -> bool:
    """Whether a header names species, areas, gears or the like."""
    return role(cell) == "species" or (role(cell) is None and has(GROUPS, cell))


@lru_cache(4096)
def role(cell: Cell) -> str | None:
    """What a column with this header would hold."""
    name = folded(cell)
    if name in STANDARD:
        return STANDARD[name]
    length = has(LENGTH, cell) and not has(NOT_LENGTH, cell)
    limit = length or has("limit|limite|bound|edge", cell) or " " not in name
    barred = {"total": length, "lower": not limit, "upper": not limit}
    for found, pattern in ROLES.items():
        if re.fullmatch(pattern, name) and not barred.get(found):
            return found
    if has(DATE, cell) or (has("year|ano|annee", cell) and has("month|mes|mois|decimal", cell)):
        return "date"
    countable = not has(NOT_COUNT, cell)
    if countable and has(TALLY, cell) and not has("cm|mm", cell):
        return "count"
    if length:
        return "length"
    return "count" if countable and has(COUNT, cell) and not has(NUMBERED, cell) else None


def month_number(word: str) -> int | None:
    """The month that a name, or three or more of its first letters, stands for."""
    found = [i for i, names in enumerate(MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def season_number(cell: Cell) -> int | None:
    """The quarter that a season stands for in the northern hemisphere."""
    return next((i for i, names in enumerate(SEASONS, 1) if has(names, cell)), None)


@lru_cache(4096)
def unit_in(cell: Cell) -> str | None:
    """The one length unit that a text names."""
    if re.search(r"(dd|yy)\W?mm|mm\W?(dd|yy)|hh\W?mm|mm\W?aa", str(cell).lower()):
        return None
    words = {
        "cm": "cm|centimet\\w*|(?:[tfs]l|l[tf]?|length)cm",
        "mm": "mm|mill?imet\\w*|(?:[tfs]l|l[tf]?|length)mm",
    }
    found = [unit for unit, pattern in words.items() if has(pattern, cell)]
    return found[0] if len(found) == 1 else None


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
