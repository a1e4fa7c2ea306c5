"""Units as people write them: in a cell of their own, at the end of a label, or in a sentence."""

import re
from dataclasses import dataclass, field
from typing import Any

_POUND = 0.45359237
# Sizes are in kg and cm. One letter is a unit only in lower case, since G and M are also names.
_BASES = {
    r"short tons?": ("weight", 2000 * _POUND),
    r"long tons?": ("weight", 2240 * _POUND),
    r"k(?:ilo)? ?(?:t|tonnes?|tons?)|kmt": ("weight", 1e6),
    r"(?:metric )?(?:tonnes?|tons?)(?: m[ée]triques?)?|(?-i:mt|MT)|tm|t": ("weight", 1000.0),
    r"kgs?|kilo(?:gram(?:me)?)?s?": ("weight", 1.0),
    r"(?-i:g)|gram(?:me)?s?": ("weight", 0.001),
    r"m ?lbs?": ("weight", 1e6 * _POUND),
    r"k ?lbs?": ("weight", 1000 * _POUND),
    r"lbs?|pounds?(?! net)|livres?": ("weight", _POUND),
    r"cm|centim[eè]t(?:re|er)s?": ("length", 1.0),
    r"mm|millim[eè]t(?:re|er)s?": ("length", 0.1),
    r"inch(?:es)?": ("length", 2.54),
}
_FACTORS = {
    r"(?:1[ ,.]?|['’])?000[ ,.]?000|10(?:\^6|⁶)|1e\+?0?6|millions?|mill?\.?": 1e6,
    r"(?:1[ ,.]?|['’])?000(?:['’]?s)?|10(?:\^3|³)|1e\+?0?3|thousands?|milliers?": 1e3,
    r"(?:1|['’])00|hundreds?|centaines?": 1e2,
}
_BASE, _FACTOR = "|".join(_BASES), rf"(?:[x×*] ?)?(?:{'|'.join(_FACTORS)})"
_AMOUNT = (
    rf"(?:(?P<before>{_FACTOR}) ?(?:of |de )?)?(?P<base>{_BASE})\.?"
    rf"(?:,? ?(?P<open>\()?(?P<after>{_FACTOR})(?(open)\)))?"
    r"(?: ?(?:/|per |par ) ?(?:years?|yr|y|an|ann[ée]e|fish|poisson))?"
)
_STATE = r"live|round|net|gutted|whole|wet|dressed|landed|weight|wt\.?|poids|vif|rond"
_CONVERTIBLE = re.compile(rf"(?:(?:{_STATE}),? )*(?:in |en )?{_AMOUNT}(?:,? (?:{_STATE}))*", re.IGNORECASE)
# Units that no fixed factor turns into a weight or a length. Mt may be a tonne or a million of them.
_MEASURE = (
    rf"(?:{_BASE}|{_FACTOR}|mt|(?-i:m)|[k]?m(?:\^?2|²)?(?<=[2²])|km|%|n|nb|no\.|numbers?|nombres?|fish|of|de|y|yrs?|years?|"
    r"ans?|ann[ée]es?|units?|unit[ée]s?|tows?|traits?|sets?|hooks?|h|hours?|days?|quinta(?:ls?|ux)|cwt|oz|boxes|\d+)"
)
_OTHER = re.compile(
    rf"(?![\d ,./]+$)(?:in |en )?{_MEASURE}(?:(?: ?(?:/|per|par) ?| ){_MEASURE}){{0,3}}|000", re.IGNORECASE
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORDS = re.compile(rf"(?<![^\W\d])(?<![\d/'’])(?<!\d[,.]){_AMOUNT}(?![^\W_])", re.IGNORECASE)
_SUFFIX = re.compile(r"(?:[ _.,:-]+(?:in|en))?[ _.,:-]+(?=\w|['’])", re.IGNORECASE)
_LONGEST = 300


@dataclass(frozen=True)
class Unit:
    """Two are equal when they are the same amount, however they were spelled."""

    text: str = field(compare=False)
    kind: str  # "weight", "length", or for any other unit its own spelling
    size: float = 1.0

    @classmethod
    def of(cls, text: str) -> "Unit":
        """Whatever stands where only a unit can."""
        return as_unit(text) or cls(text.strip(), _tidy(text).casefold())

    @property
    def convertible(self) -> bool:
        return self.kind in ("weight", "length")

    def __str__(self) -> str:
        return self.text


def _tidy(text: str) -> str:
    text = " ".join(text.split())
    return text[1:-1].strip() if _BRACKETS.fullmatch(text) else text


def _lookup(table: dict[str, Any], written: str) -> Any:
    return next(value for form, value in table.items() if re.fullmatch(form, written, re.IGNORECASE))


def _amount(match: re.Match[str]) -> Unit:
    kind, size = _lookup(_BASES, match["base"])
    for factor in filter(None, (match["before"], match["after"])):
        size *= _lookup(_FACTORS, factor.lstrip("xX×* "))
    end = match.end("after") + bool(match["open"]) if match["after"] else match.end("base")
    start = match.start("before" if match["before"] else "base")
    return Unit(match.string[start:end], kind, float(f"{size:.12g}"))


def as_unit(text: str) -> Unit | None:
    """The unit, if `text` is nothing else."""
    text = _tidy(text[:_LONGEST])
    if match := _CONVERTIBLE.fullmatch(text):
        return _amount(match)
    return Unit(text, text.casefold()) if _OTHER.fullmatch(text) else None


def split_unit(label: str) -> tuple[str, Unit | None]:
    """A label, and the unit that ends it: `trawl (kg/tow)`, `trawl_kt`, `trawl in tonnes` or R's `trawl..t.`."""
    label = label.strip()
    if len(label) > _LONGEST:
        return label, None
    for opening in re.finditer(r"(?<=.)[(\[]", label):
        if label[-1] in ")]" and (unit := as_unit(label[opening.end() : -1])):
            return label[: opening.start()].rstrip(" ,_"), unit
    for gap in _SUFFIX.finditer(label, 1):
        name, unit = label[: gap.start()], as_unit(label[gap.end() :].replace("_", " "))
        # C_t is a catch in year t, and Zone T is a place.
        if unit and unit.convertible and (len(unit.text) > 1 or (len(name) > 2 and unit.text.islower())):
            return name, unit
    return label, None


def units_in(text: str) -> list[tuple[int, Unit]]:
    """Each unit that a label or a sentence gives its figures, with its position. 50 t is a figure, not a unit."""
    text = " ".join(text[: 10 * _LONGEST].replace("_", " ").split())
    found = {match.span(): unit for match in _BRACKETS.finditer(text) if (unit := as_unit(match[1]))}
    words = {}
    for match in _WORDS.finditer(text):
        before, after, unit = text[: match.start()], text[match.end() :], _amount(match)
        if any(match.start() < start and end <= match.end() for start, end in found):
            found = {span: each for span, each in found.items() if not match.start() < span[0] < match.end()}
        elif any(start <= match.start() < end for start, end in found):
            continue
        if re.search(r"(?<![\d.,-])(?!\d{4} )\d[\d.,]* $", before) or re.search(
            r"(?:/|\bper|\bpar) $", before
        ):
            continue
        if rate := re.match(r" ?(?:/ ?|per |par )\w+", after):
            unit = Unit.of(match[0] + rate[0])
        elif len(unit.text) == 1 and not re.search(r"(?:\b[ie]n|[,;:=]) $|[(\[]$", before, re.IGNORECASE):
            continue
        words[match.span()] = unit
    return [(start, unit) for (start, _), unit in sorted((found | words).items())]
