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
_MEASURE = (
    r"(?:[mk]?t|k?g|tonnes?|(?:metric )?tons?|tm|lbs?|[cm]?m|km2?|%|n|nb|numbers?|nombre|'?1?000 ?s?|"
    r"thousands?|milliers?|millions?|y|yrs?|years?|ans?|annees?|units?|unites?|tow|trait|set|hooks?|h|1)"
)
_UNIT = rf"{_MEASURE}(?: ?(?:/|per|par| ) ?{_MEASURE}){{0,3}}"
# Only known units: "trawl (north)" is not "trawl".
_IN_BRACKETS = re.compile(rf" ?[(\[](?!\d+[)\]])({_UNIT})[)\]]$")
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
    bare = _IN_BRACKETS.sub("", folded) or folded
    return _MEANINGS.get(bare, bare)


def unit_of(name: str) -> str | None:
    match = _IN_BRACKETS.search(fold(name))
    return match[1] if match else None


def is_unit(text: str) -> bool:
    """Whether a cell under a header gives its unit."""
    return re.fullmatch(rf"(?!\d){_UNIT}|[(\[]\D*[)\]]|-", fold(text)) is not None


def is_key(name: str) -> bool:
    """Whether this is a word that stands only in a header."""
    words = re.split(r"[/\\]", name)
    return all(meaning(word) in ("year", "age", "sex", "draw", "fleet") for word in words)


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
