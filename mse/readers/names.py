"""How people spell headers and labels, in English and French."""

import re
import unicodedata

_SPELLINGS = {
    "year": ("year", "years", "yr", "annee", "annees", "an"),
    "age": ("age", "ages"),
    "sex": ("sex", "sexe", "gender"),
    "draw": ("draw", "tirage"),
    "fleet": ("fleet", "gear", "flotte", "flottille", "engin"),
    "survey": ("survey", "releve"),
    "value": ("value", "valeur"),
    "total": ("total", "totals", "totaux", "sum", "somme", "grand total"),
}
_MEANINGS = {spelling: word for word, spellings in _SPELLINGS.items() for spelling in spellings}
_SEXES = {
    "male": ("m", "male", "males"),
    "female": ("f", "female", "females", "femelle", "femelles"),
    "all": ("all", "both", "combined", "tous"),
}
_UNIT = re.compile(r" ?(\([^()]*\)|\[[^\[\]\d]*\])$")
_AGE = re.compile(r"(?:x|a|age)?[ ._]?(\d{1,4})(?:\.0|\.| ?\+| ?plus)?")
_YEAR = re.compile(r"(?:x|y|year)?[ ._]?(\d{4})(?:\.0)?")


def fold(name: str) -> str:
    """A name without its letter case, accents and stray spaces."""
    if not name.isascii():
        letters = unicodedata.normalize("NFKD", name)
        name = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(name.casefold().split())


def meaning(name: str) -> str:
    """A header as it is compared: folded, without a unit in brackets, and with key words in English."""
    folded = fold(name)
    bare = _UNIT.sub("", folded) or folded
    return _MEANINGS.get(bare, bare)


def is_key(name: str) -> bool:
    """Whether this is a word that stands only in a header."""
    return meaning(name) in ("year", "age", "sex", "draw", "fleet")


def as_age(label: str) -> int | None:
    """The age in `3`, `14+`, `X3`, `age3` or `a3`."""
    match = _AGE.fullmatch(fold(label))
    return int(match[1]) if match else None


def as_year(label: str) -> int | None:
    """The year in `1970` or `X1970`."""
    match = _YEAR.fullmatch(fold(label))
    return int(match[1]) if match else None


def as_sex(label: str) -> str | None:
    folded = fold(label)
    return next((sex for sex, spellings in _SEXES.items() if folded in spellings), None)
