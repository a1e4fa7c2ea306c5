"""Numbers as people write them: decimal points or commas, and thousands set off in several ways."""

import re

from mse.readers.notation.footnotes import unmarked
from mse.readers.notation.units import Unit, as_unit

Cell = str | float  # spreadsheets and Parquet files hold numbers that were never text

MISSING = frozenset(("", "na", "n/a", "nan", "#n/a", "<na>", "null", "-", "--", "–", "—", ".", "nd", "n.d."))

_TIDY = str.maketrans(dict.fromkeys("\u00a0\u202f\u2009\u2007'’", " ") | dict.fromkeys("−–", "-"))
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|\d{{1,3}}(?: \d{{3}})+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_DIGIT = re.compile(r"\d")
# 7g is an ICES division, and 4T a NAFO one.
_WITH_UNIT = re.compile(r"([^A-Za-z(]*\d(?:[eE][+-]\d+)?)(?:\s+(?=g$)|\s*(?=t$|..))([A-Za-z(].*)")


def is_missing(cell: Cell) -> bool:
    return cell.strip().casefold() in MISSING if isinstance(cell, str) else cell != cell


def parse(text: str, decimal: str) -> float | None:
    """The number in `text` when the decimal mark is `decimal`, or None if it cannot be read so."""
    text = text.strip().translate(_TIDY)
    if not _FORMS[decimal].fullmatch(text):
        return None
    digits = text.replace(" ", "").replace("," if decimal == "." else ".", "")
    return float(digits.replace(",", ".").lower().replace("d", "e"))


def split_figure(text: str, *, letters: bool = False) -> tuple[str, Unit | None]:
    """A cell such as `1410*` or `0.43 kt` without its footnote marks, and its unit of weight if it has one."""
    bare = unmarked(text)
    if (match := _WITH_UNIT.fullmatch(bare)) and (unit := as_unit(match[2])) and unit.kind == "weight":
        return match[1], unit
    return unmarked(text, letters=letters), None


def as_number(cell: Cell) -> float | None:
    """The number under either decimal mark, or None. Only for telling data from words."""
    if not isinstance(cell, str):
        return cell
    number = parse(cell, ".")
    if number is None and _DIGIT.search(cell):
        figure = split_figure(cell)[0]
        return parse(figure, ",") if (number := parse(figure, ".")) is None else number
    return number


def show(cell: Cell) -> str:
    """A cell as text, whole numbers without a decimal point."""
    if isinstance(cell, str):
        return cell.strip()
    return "" if cell != cell else f"{cell:.15g}"
