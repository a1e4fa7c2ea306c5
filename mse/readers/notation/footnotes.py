"""Provisional flags and footnote marks, as in 2025*, 1410¹, 1410 (p) and trawl†."""

import re

_PLAIN = "0123456789+-()abcdefghijklmnoprstuvwxyz"
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"
_SIGNS = "*†‡§¶ª" + _RAISED.replace("⁻", "")
_WORD = r"(?<![a-z])(?:prov|pr[eé]l)[a-zé]*+\.?"
# After a figure, more can be taken for a flag. Other letters could be a slip, as in 14O, or a factor, as in 14k.
_LETTER = r"(?<![a-z])(?-i:[a-fprACDEFPR])"
_FIGURE_WORD = rf"{_WORD}|(?<![a-z])(?:est|r[eé]v|proj|partia|partie|incomplet)[a-zéè]*+\.?"

_ON_LABEL = rf"[{_SIGNS}]|\^\w|[(\[](?:{_WORD}|\*+)[)\]]"
_ON_FIGURE = (
    rf"{_ON_LABEL}|[#?]|{_FIGURE_WORD}|[(\[](?:[1-9]|{_LETTER}|{_FIGURE_WORD})[)\]]|"
    rf"(?:(?<= )[1-9]|{_LETTER})[/)]"
)
_LEADING = re.compile(rf"[{_SIGNS}]+ ?")
_LABEL, _FIGURE, _LETTERED = (
    re.compile(rf"(?:,? ?(?:{marks})){{1,6}}$", re.IGNORECASE)
    for marks in (_ON_LABEL, _ON_FIGURE, f"{_ON_FIGURE}|{_LETTER}")
)
_EXPONENT = re.compile(r"(?:km|[ /]m|⁻)[¹²³]$")
_POWER = re.compile(r"(?:^|[x×*·] ?)10 ?(?:[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]|\^)")
_LONGEST = 200
_BARE = re.compile(r"[-+.0-9]+(?:[eE][-+]?[0-9]+)?")  # nearly every cell, and quick to tell


def unmarked(text: str, *, letters: bool = False) -> str:
    """`text` without its marks. With `letters`, the p of 1410p is a mark; that is optional, as 4a may be an area."""
    text = text.strip()
    if _BARE.fullmatch(text) or len(text) > _LONGEST or _EXPONENT.search(text):
        return text
    bare = text[leading.end() :] if (leading := _LEADING.match(text)) else text
    figure = re.match(r"[-+−.,]?[0-9]", bare)
    return (_LABEL if not figure else _LETTERED if letters else _FIGURE).sub("", bare).rstrip() or text


def is_mark(text: str) -> bool:
    """Whether a cell holds nothing but a flag."""
    return bool(text.strip()) and unmarked(f"1 {text}", letters=True) == "1"


def may_be_a_power(text: str) -> bool:
    """10³ could be a thousand, or ten with a footnote."""
    return _POWER.search(text.strip()) is not None


def starts_with_sign(text: str) -> bool:
    return _LEADING.match(text) is not None


def starts_with_mark(text: str) -> bool:
    """Whether this starts as a footnote does, such as `* `, `1) ` or `(a) `."""
    return re.match(rf"[{_SIGNS}^]|[(\[]?(?:\d\d?|[a-z])[)\]/.:]? ", text.strip() + " ") is not None


def raised(text: str) -> str:
    """What a spreadsheet shows as a superscript, in characters that cannot pass for digits."""
    letters = text.lower().translate(str.maketrans(_PLAIN + "−", _RAISED + "⁻"))
    return re.sub(rf"[^{_SIGNS}⁻, ]", "*", letters)
