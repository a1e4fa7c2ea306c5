"""The report's languages. English is in the code; each other language is one gettext catalogue in `locale/`."""

import functools
import gettext
import io
import math
import re
from collections.abc import Iterable
from datetime import datetime
from importlib import resources

from mse.core.errors import option, unknown
from mse.core.formatting import decimals_for
from mse.metrics.captions import N_, Words

_CATALOGUES = resources.files("mse.report") / "locale"
_TERMS = (N_("Bmsy"), N_("Fmsy"), N_("Umsy"), N_("MSY"), N_("F0.1"), N_("Fspr"), N_("dynamic_B0"))
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# A sentence may hold several counts, and a catalogue can make it agree with only one.
_COUNTED = re.compile(r"(\{(\w+)\} (?:draw|replicate|procedure|tirage|répétition|procédure))s\b")
NO_VALUE = "–"
NOISE = 1e-6  # what rounding leaves, such as the yearly change in a constant catch


def decimals_to_show(values: Iterable[float], digits: int = 3) -> int:
    return decimals_for(values, digits, noise=NOISE)


def printable(text: str) -> str:
    """Without the characters that XML, and so Word, Excel and SVG, cannot hold."""
    return _UNPRINTABLE.sub("\ufffd", text)


def check_language(code: str) -> None:
    known = ["en", *sorted(file.name[:-3] for file in _CATALOGUES.iterdir() if file.name.endswith(".po"))]
    if code not in known:
        raise unknown("language", code, known, option("language"))


def _filled(template: str, values: dict[str, object]) -> str:
    agreed = _COUNTED.sub(lambda match: match[1] if str(values[match[2]]) == "1" else match[0], template)
    return agreed.format(**values)


class Language(Words):
    def __init__(self, code: str) -> None:
        from babel import numbers
        from babel.messages import mofile, pofile

        check_language(code)
        self.code = code
        self._catalogue = gettext.NullTranslations()
        if code != "en":
            compiled = io.BytesIO()
            mofile.write_mo(compiled, pofile.read_po(io.BytesIO((_CATALOGUES / f"{code}.po").read_bytes())))
            self._catalogue = gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))
        self.decimal_mark = numbers.get_decimal_symbol(code)
        # The narrow space that French prefers is missing from many fonts.
        group = numbers.get_group_symbol(code).replace("\u202f", "\xa0")
        self._marks = str.maketrans({".": self.decimal_mark, ",": group})

    def __call__(self, text: str, /, **values: object) -> str:
        return _filled(self._catalogue.gettext(text), values)

    def plural(self, one: str, many: str, count: int, /, **values: object) -> str:
        return _filled(self._catalogue.ngettext(one, many, count), {"count": self.number(count), **values})

    def number(self, value: float, form: str = ",.10g") -> str:
        return self.marked(format(value, form))

    def marked(self, number: str) -> str:
        """A number written in English, with this language's decimal mark and separator."""
        return number.translate(self._marks)

    def fixed(self, value: float, decimals: int, *, signed: bool = False) -> str:
        if math.isnan(value):
            return NO_VALUE
        sign = "+" if signed and value else ""
        return self.number(value, f"{sign}z,.{decimals}f").replace("-", "−")

    def rounded(self, value: float) -> str:
        return self.fixed(value, decimals_to_show([value]))

    def percent(self, share: float, *, up: bool = False) -> str:
        """Never 0% or 100% unless it is exactly that. A bound is rounded `up`."""
        percent = 100 * share
        decimals = decimals_to_show([min(percent, 100 - percent)], 1)
        if up:
            percent = math.ceil(round(percent * 10**decimals, 6)) / 10**decimals
        return self("{number}%", number=self.fixed(percent, decimals))

    def term(self, name: str) -> str:
        return self(name) if name in _TERMS else name

    def listed(self, names: Iterable[str], most: int = 6) -> str:
        from babel.lists import format_list

        items = list(names)
        if len(items) > most:
            items[most - 1 :] = [self("{count} others", count=self.number(len(items) - most + 1))]
        return format_list(items, locale=self.code)

    def date(self, stamp: str) -> str:
        from babel.dates import format_date

        moment = datetime.fromisoformat(stamp)
        return f"{format_date(moment, 'long', locale=self.code)}, {moment:%H:%M} UTC"


@functools.cache
def language_of(code: str) -> Language:
    return Language(code)
