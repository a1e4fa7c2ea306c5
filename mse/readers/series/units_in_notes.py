"""The units in a title, a comment or a note. A sentence holds only if it plainly gives these values their unit."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from mse.core.errors import Place
from mse.readers.notation.footnotes import starts_with_mark
from mse.readers.notation.names import fold, meaning
from mse.readers.notation.units import FACTOR, Unit, WantedUnit, as_unit

_SUBJECTS = {
    "catch": r"landings?|landed|catch(?:es)?|removals|releases|yield|tacs?|ssb|debarquements|prises|captures",
    "index": r"index|indices?|surveys?|releves?|biomasse?|abundance|abondance|cpue|pue",
    "weight": r"weights?|poids|masse?",
    "length": r"lengths?|longueurs?|tailles?",
    "numbers": r"numbers|abundance|effectifs|nombres",
}
_ANY_SUBJECT = "|".join([*_SUBJECTS.values(), r"discards?|rejets|bycatch|effort|mesh|maillage"])
_FILLER = (
    r"all|the|are|is|given|notes?|nb|units?|values?|figures|data|"
    r"tou(?:te)?s|les|sont|unites?|valeurs|donnees|[ie]n"
)
# After these, the unit is that of something else, such as the figures that these were made from.
_ELSEWHERE = r"sources?|conver\w+|original\w*|raw|nearest|[ie][nx]clu\w+|not|limits?|prices?"
_SINCE_CHANGED = r"divided|multiplied|conver\w+ (?:to|into|en) (?:t|tonnes|kt|kg|metric)"
_IN_PART = r"before|after|since|until|prior|except|onwards?|avant|apres|depuis|sauf|jusqu\w*"
_TOKEN = re.compile(r"[(\[](?:[^()\[\]]|\([^()]*\))*[)\]]|\d+(?:[,.]\d+)+|[^\s,;:=()\[\]._]+|[,;:=.]")
_OPENS = ("in", "en", ",", ";", ":", "=", ".", "-", "–", "—")
_FOLLOWS = rf"[,;:.(\[–—-].*|\d+(?:\W\d+)?|by|of|for|from|and|at|in|with|par|de|du|des|et|pour|selon|unless|{_IN_PART}"
_MOST_TOKENS = 200


class StatedUnit(NamedTuple):
    unit: Unit
    place: Place
    # Whether it is plainly these values' unit, or may be that of some of them, or is only spoken of near them.
    certainty: Literal["plain", "unclear", "mentioned"] = "plain"


class _Phrase(NamedTuple):
    lead: str  # the words since the last unit, or since the sentence began
    unit: Unit
    firm: bool  # set off as a unit is, as in "(kt)" or "in kt"


def stated_in(
    text: str,
    place: Place,
    wanted: WantedUnit | None,
    name: str = "",
    others: Sequence[str] = (),
    *,
    title: bool,
) -> Iterator[StatedUnit]:
    """`name` and `others` are the table's series. A `title` is about the table's values unless it names others."""
    about = wanted.about if wanted else None
    kind = "|".join([_SUBJECTS[about]] if about else _SUBJECTS.values())
    series, other_series, words = _any_of([name]), _any_of(others), fold(text)
    for lead, unit, firm in _phrases(text):
        next_to = _has(lead, rf"(?:{kind}|{series})$")  # as in Landings kg
        if about and unit.measures and (unit.kind == "length") != (about == "length"):
            continue
        if unit.text == "g" and about != "weight" and not next_to:
            continue  # as in Table 2(g)
        if _has(lead, other_series) and not _has(lead, series):
            ours = next_to  # a TAC has the unit of Landings
        else:
            bare = re.fullmatch(rf"(?:\W|\d+|[a-z]\b|(?:{_FILLER}|for|pour|{_IN_PART})\b)*+", lead)
            # Capitals in brackets may be someone's initials.
            of_stock = title and not _has(lead, _ANY_SUBJECT) and not unit.text.isupper()
            ours = bool(_has(lead, f"{kind}|{series}") or bare or of_stock)
        set_off = firm or (next_to and words.endswith(fold(unit.text)))
        marked = not title and (starts_with_mark(text) or _has(lead, r"(?<!-)\d{4}(?!-)"))
        if not (ours and set_off) or _has(lead, _ELSEWHERE) or _has(words, _SINCE_CHANGED):
            yield StatedUnit(unit, place, "mentioned")
        else:
            yield StatedUnit(unit, place, "unclear" if marked or _has(words, _IN_PART) else "plain")
            if factor := FACTOR.search(lead):
                yield StatedUnit(Unit(lead[factor.start() :].split()[0], "count"), place, "unclear")


def _has(text: str, words: str) -> bool:
    return re.search(rf"\b(?:{words})\b", text) is not None


def _any_of(names: Sequence[str]) -> str:
    """A pattern, which matches nothing if there are no names."""
    return "|".join(re.escape(meaning(name).replace("_", " ")) for name in names if name) or "(?!)"


def _phrases(text: str) -> Iterator[_Phrase]:
    tokens = _TOKEN.findall(text[: 20 * _MOST_TOKENS])[:_MOST_TOKENS]
    start = position = 0
    while position < len(tokens):
        before = tokens[position - 1].lower() if position else ","
        unit, end = _unit_at(tokens, position)
        bracketed = tokens[position][0] in "(["
        closed = end == len(tokens) or re.fullmatch(_FOLLOWS, fold(tokens[end])) is not None
        firm = bracketed or (before in _OPENS and closed)
        if unit == Unit.of("numbers") and not bracketed and before not in ("in", "en"):
            unit, end = None, position + 1  # it is what the table is about
        # 50 t is a figure, and many a word of a unit is also something else.
        loose = re.search(r"\b(?:k[gt]|lbs?|tonnes|mm)$", unit.text) if unit else None
        if unit and (firm or (loose and not before[-1].isdigit() and not unit.text[0].isdigit())):
            lead = fold(" ".join(tokens[start:position]))
            yield _Phrase(re.sub(r"(?: ?\b[ie]n| ?\W)*$", "", lead), unit, firm)
            start = end
        elif (tokens[position] == "." and position > 2) or (tokens[position] == ";" and start):
            start = end
        position = end if unit else position + 1


def _unit_at(tokens: list[str], position: int) -> tuple[Unit | None, int]:
    """The longest unit that starts here, and where it ends."""
    if (token := tokens[position])[0] in "([":
        parts = [token[1:-1], *re.split(r"[,;] ", token[1:-1])]
        return next(filter(None, map(as_unit, parts)), None), position + 1
    if token.lower() not in ("in", "en"):
        for end in range(min(position + 6, len(tokens)), position, -1):
            unit = as_unit(" ".join(tokens[position:end]))
            if unit and (unit.measures or unit.kind == "count" or "/" in unit.kind):
                return unit, end
    return None, position + 1
