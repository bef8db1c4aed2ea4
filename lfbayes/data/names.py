"""The names of gears and groups, and which spellings of them are the same."""

import unicodedata

from lfbayes.errors import InputError

SEXES = {
    "female": "f female females hembra hembras femelle femelles femea femeas",
    "male": "m male males macho machos",
}


def unaccented(text: str) -> str:
    """Lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def tidy_name(name: str) -> str:
    """A gear's name as it would be typed: with single spaces, and accents joined to letters."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def gear_key(name: str) -> str:
    """What is left of a gear's name without its case, accents, spaces and any full stop."""
    return "".join(unaccented(name.strip().removesuffix(".")).split())


def check_names(names: list[str]) -> None:
    """Refuse a blank name, and two that a reader would take for one."""
    seen: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a gear cannot be called {name!r}. Name it with some text.")
        if gear_key(name) in seen:
            raise InputError(
                f"the gears {seen[gear_key(name)]!r} and {name!r} have one name, but for case, "
                "accents or spaces. Rename one, or join their samples."
            )
        seen[gear_key(name)] = name


def sex_named(group: str | None) -> str | None:
    """``"female"`` or ``"male"``, if that is what a group's name says."""
    key = gear_key(group or "")
    return next((sex for sex, names in SEXES.items() if key in names.split()), None)


def group_key(name: str) -> str:
    """What all spellings of one group's name have in common."""
    return "".join(unaccented(name).replace("_", "").split())
