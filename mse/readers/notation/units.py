"""Units as people write them, alone or at the end of a label."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal, NamedTuple

_POUND = 0.45359237
# Sizes are in kg and cm. One letter is a unit only in lower case, since G and M are also names.
_BASES = {
    r"short tons?": ("weight", 2000 * _POUND),
    r"long tons?": ("weight", 2240 * _POUND),
    r"k(?:ilo)? ?(?:t|tonnes?|tons?)|kmt": ("weight", 1e6),
    r"(?:metric )?(?:tonnes?|tons?)(?: m[ée]triques?)?|mt|tm|t": ("weight", 1000.0),
    r"kgs?|kilo(?:gram(?:me)?)?s?": ("weight", 1.0),
    r"(?-i:gr?)|gram(?:me)?s?": ("weight", 0.001),
    r"m ?(?:net )?lbs?": ("weight", 1e6 * _POUND),
    r"k ?lbs?": ("weight", 1000 * _POUND),
    r"lbs?|pounds?(?! net)|livres?": ("weight", _POUND),
    r"cm|centim[eè]t(?:re|er)s?": ("length", 1.0),
    r"mm|millim[eè]t(?:re|er)s?": ("length", 0.1),
    r"inch(?:es)?|^in$": ("length", 2.54),
    r"%|percent": ("share", 0.01),
    r"proportions?": ("share", 1.0),
}
_FACTORS = {
    r"(?:1[ ,.]?|['’])?000[ ,.]?000|10(?:\^6|⁶)|1e\+?0?6|millions?|mill?\.?": 1e6,
    r"(?:1[ ,.]?|['’])?000(?:['’]?s)?|10(?:\^3|³)|1e\+?0?3|thous(?:ands?|\.)?|milliers?": 1e3,
    r"(?:1|['’])00|hundreds?|centaines?": 1e2,
}
_BASE, _FACTOR = "|".join(_BASES), rf"(?:[x×*] ?)?(?:{'|'.join(_FACTORS)})"
_STATE = r"(?:live|round|net|gutted|whole|wet|dressed|landed|weight|wt\.?|poids|vif|rond)"
_AMOUNT = re.compile(
    rf"(?:{_STATE},? )*(?:[ie]n )?(?P<unit>(?:(?P<before>{_FACTOR}) ?(?:of |de )?(?:{_STATE} )*)?(?P<base>{_BASE})"
    rf"(?:\.?,? ?(?:[ie]n )?(?P<open>\()?(?P<after>{_FACTOR})(?(open)\)))?)\.?"
    rf"(?: ?(?:/|per |par ) ?(?:years?|yr|y|an|ann[ée]e|fish|poisson))?(?:[ ,-]+{_STATE})*",
    re.IGNORECASE,
)
_FISH = r"(?:n|nb|no\.|numbers?|nombres?|fish|poissons)"
_COUNT = re.compile(
    rf"(?:[ie]n )?(?P<unit>(?P<before>{_FACTOR})(?: of| de)?(?: {_FISH})?|{_FISH})", re.IGNORECASE
)
# Units that no fixed factor turns into another.
_MEASURE = (
    rf"(?:{_BASE}|{_FACTOR}|{_FISH}|(?-i:m)|km|ha|k?m(?:\^?2|²)|y|yrs?|years?|ans?|ann[ée]es?|units?|unit[ée]s?|"
    r"tows?|traits?|sets?|hooks?|h|hours?|days?|quinta(?:ls?|ux)|cwt|oz|boxes|\d+)"
)
_OTHER = re.compile(
    rf"(?:[ie]n )?(?P<unit>{_MEASURE}(?:(?: ?(?:/|per|par) ?| ){_MEASURE}){{0,3}})", re.IGNORECASE
)
_GAP = re.compile(r"[ _.,:-]+(?=\w|['’])|(?<=[a-z]{3})(?=[A-Z]\w)")
_LONGEST = 100
FACTOR = re.compile(r"\b(?:thous|million|millier)|(?<![\d,.] )(?<![\d,.])1?000(?!\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Unit:
    """Two are equal when they are the same amount, however they were spelled."""

    text: str = field(compare=False)
    kind: str  # weight, length, share, count, or for any other unit its own spelling
    size: float = 1.0

    @classmethod
    def of(cls, text: str) -> "Unit":
        """`text` as a unit, even if it is not a known one."""
        return as_unit(text) or cls(text.strip(), text.strip().casefold())

    @property
    def measures(self) -> bool:
        """Whether it is a weight or a length."""
        return self.kind in ("weight", "length")

    def __str__(self) -> str:
        return self.text


class WantedUnit(NamedTuple):
    """The unit that values are to have. Unless it `converts`, values in another are kept, with a warning."""

    unit: str
    about: Literal["catch", "index", "weight", "length", "numbers"] | None
    converts: bool = True


def _lookup(table: dict[str, Any], written: str) -> Any:
    return next(value for form, value in table.items() if re.fullmatch(form, written, re.IGNORECASE))


@lru_cache(maxsize=10_000)
def as_unit(text: str) -> Unit | None:
    """The unit, if `text` is nothing else."""
    text = re.sub(r"^[(\[]([^()\[\]]*)[)\]]", r"\1", " ".join(text.split()).rstrip(":")).strip()
    if len(text) > _LONGEST or (text != "000" and re.fullmatch(r"[\d ,./]*", text)):
        return None
    if match := _AMOUNT.fullmatch(text) or _COUNT.fullmatch(text):
        parts = match.groupdict()
        kind, size = _lookup(_BASES, parts["base"]) if "base" in parts else ("count", 1.0)
        for factor in filter(None, (parts["before"], parts.get("after"))):
            size *= _lookup(_FACTORS, factor.lstrip("xX×* "))
        return Unit(match["unit"], kind, float(f"{size:.12g}"))
    if match := _OTHER.fullmatch(text):
        return Unit(
            match["unit"],
            re.sub(r" ?(?:/|\bper\b|\bpar\b) ?", "/", re.sub(r"\^2|²", "2", match["unit"].casefold())),
        )
    return None


@lru_cache(maxsize=50_000)
def split_unit(label: str) -> tuple[str, Unit | None]:
    """A label, and the unit that ends it: `trawl (kg/tow)`, `trawl_kt`, `trawl in tonnes` or R's `trawl..t.`."""
    label = label.strip()
    if len(label) > 3 * _LONGEST or as_unit(label):
        return label, None
    for opening in re.finditer(r"(?<=.)[(\[]", label):
        if label[-1] in ")]" and (unit := as_unit(label[opening.end() : -1])):
            return label[: opening.start()].rstrip(" ,_"), unit
    for gap in _GAP.finditer(label, 1):
        name, rest = label[: gap.start()], re.sub(r"_|\.+(?=\w)", " ", label[gap.end() :])
        if (unit := as_unit(rest)) and unit.text != "in" and _ends_a_label(name, rest, unit):
            return name, unit
    return label, None


def _ends_a_label(name: str, rest: str, unit: Unit) -> bool:
    """C_t is a catch in year t, Zone T is a place, and in `gillnet 140 mm` the unit is the mesh's."""
    if rest.lower().startswith(("in ", "en ")):
        return True
    if not unit.measures or re.search(r"(?:^| )[\d.,]+$", name):
        return False
    return len(unit.text) > 1 or unit.text == "g" or (unit.text == "t" and len(name) > 2)
