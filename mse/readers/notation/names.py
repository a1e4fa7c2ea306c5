"""How people spell headers and labels, in English and French."""

import re
import unicodedata
from functools import lru_cache

from mse.core import input_limits
from mse.readers.notation.footnotes import unmarked
from mse.readers.notation.numerals import parse
from mse.readers.notation.units import as_unit, split_unit

_SPELLINGS = {
    "year": ("year", "years", "yr", "annee", "annees", "an"),
    "age": ("age", "ages"),
    "sex": ("sex", "sexe", "gender"),
    "draw": ("draw", "tirage"),
    "fleet": ("fleet", "gear", "flotte", "flottille", "engin"),
    "survey": ("survey", "releve"),
    "value": ("value", "valeur"),
    "growth_group": ("growth_group", "growth group", "growth.group", "growth-group", "growthgroup"),
    "unit": ("unit", "units", "unite", "unites"),
    "total": ("total", "totals", "totaux", "sum", "somme", "grand total"),
}
_MEANINGS = {spelling: word for word, spellings in _SPELLINGS.items() for spelling in spellings}
_SEXES = {
    "male": ("m", "male", "males"),
    "female": ("f", "female", "females", "femelle", "femelles"),
    "all": ("all", "both", "combined", "tous"),
}
_SEASON = re.compile(
    r"(?!.*(?:class|cohort|birth)).*(?<![a-z])(?:years?|annees?|seasons?|saisons?|fy)(?![a-z]).*"
)
_SUMMARY = re.compile(rf"(?:{'|'.join(_SPELLINGS['total'])}|mean|average|avg|moyenne|mediane?)[^a-z]*")
_AGE = re.compile(r"(?:x|a|age)?[ ._]?([0-9]{1,4})(?:\.0|\.| ?\+| ?plus)?")
# R writes 2025* as X2025., and 2000/01 as X2000.01.
_YEAR = re.compile(r"(?:x|y|year|fy)?[ ._]?([0-9]{4})(?:\.0?|(?: ?[-–/_] ?|(?<=^x.{4})\.)([0-9]{1,4}))?")


def fold(name: str) -> str:
    """A name without its letter case, accents and stray spaces. Superscripts stay, or 1¹ would be 11."""
    if not name.isascii():
        letters = "".join(
            letter
            if unicodedata.decomposition(letter).startswith("<super>")
            else unicodedata.normalize("NFKD", letter)
            for letter in name
        )
        name = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(name.casefold().split())


def _bare(label: str, *, letters: bool = False) -> str:
    """Folded, without footnote marks on either side of a unit, and without the unit."""
    return fold(unmarked(split_unit(unmarked(label))[0], letters=letters))


@lru_cache(maxsize=50_000)
def meaning(name: str) -> str:
    """A label as it is compared: folded, without marks or a unit, and with key words in English."""
    bare = _bare(name)
    return _MEANINGS.get(bare, bare)


def is_unit(text: str) -> bool:
    """Whether a cell under a header gives its unit."""
    return (
        as_unit(unmarked(text)) is not None
        or re.fullmatch(r"[(\[]\D*[)\]]|-|(?i:yyyy|aaaa)", text.strip()) is not None
    )


def is_year_heading(name: str) -> bool:
    """Whether this could head a column of years, as `Fishing year` or `Season` does."""
    return _SEASON.fullmatch(meaning(name)) is not None


def is_key(name: str) -> bool:
    """Whether this names a key column: year, age, sex, draw or fleet, or a pair such as Year/Age."""
    words = re.split(r"[/\\]", name)
    return all(meaning(word) in ("year", "age", "sex", "draw", "fleet") for word in words)


def is_summary(label: str) -> bool:
    """Such as `Total` or `Mean 2000-2020`."""
    return _SUMMARY.fullmatch(meaning(label)) is not None


def as_age(label: str) -> int | None:
    """The age in `3`, `14+`, `X3`, `age3` or `a3`."""
    if match := _AGE.fullmatch(_bare(label)):
        return int(match[1])
    number = parse(label, ".")  # as NumPy writes it, 3.000e+00
    return int(number) if number is not None and 0 <= number < input_limits.AGES and number % 1 == 0 else None


@lru_cache(maxsize=50_000)
def as_years(label: str) -> tuple[int, int] | None:
    """The first and last year of `1970`, `X1970` or the fishing year `1970/71`."""
    if (match := _YEAR.fullmatch(_bare(label, letters=True))) is None:
        return None
    first = int(match[1])
    if match[2] is None:
        return first, first
    return (first, first + 1) if str(first + 1).endswith(match[2]) else None


def as_year(label: str) -> int | None:
    """The year in which `label` starts."""
    years = as_years(label)
    return years[0] if years else None


def as_sex(label: str) -> str | None:
    bare = _bare(label)
    return next((sex for sex, spellings in _SEXES.items() if bare in spellings), None)
