"""The cells of a table that carry a provisional flag or a footnote mark."""

import re
from pathlib import Path

from mse.core.errors import Place, first_few
from mse.core.inputs import warn
from mse.readers.notation.footnotes import may_be_a_power, unmarked
from mse.readers.notation.names import as_year
from mse.readers.notation.numerals import as_number
from mse.readers.notation.units import split_unit
from mse.readers.tables.decimal_marks import joined
from mse.readers.tables.layout import Cells

_NOT_A_NUMBER = re.compile(r"[^0-9eE+\-., \n]")
_MOST_NAMED = 6


def note_marks(cells: Cells, path: Path) -> None:
    found = marked_cells(cells, letters=True)
    named = [f"'{text[:40]}' (line {line})" if line else f"'{text[:40]}'" for line, text in found]
    shown = first_few(named, _MOST_NAMED)
    warn(
        f"{shown}: read without the provisional flag or footnote mark, and used like any other.", Place(path)
    )


def marked_cells(cells: Cells, *, letters: bool) -> list[tuple[int | None, str]]:
    """Each one's line and text. With `letters`, also those like 1410p, which could be names if they are not read."""
    found = [
        (cells.header_line, each.name) for each in cells.headings if _is_marked(each.name, letters=False)
    ]
    for column in cells.columns:
        text = joined(column).lower() + "\n"
        if not _NOT_A_NUMBER.search(text) and "e\n" not in text:
            continue
        marked = {cell for cell in set(column) if isinstance(cell, str) and _is_marked(cell, letters=letters)}
        found += [
            (line, str(cell).strip())
            for line, cell in zip(cells.lines, column, strict=True)
            if cell in marked
        ]
    return sorted(found, key=lambda each: each[0] or 0)


def _is_marked(text: str, *, letters: bool) -> bool:
    label = split_unit(text := text.strip())[0]
    if may_be_a_power(text):
        return False
    if unmarked(text) != text or unmarked(label) != label:
        return True
    figure = unmarked(label, letters=True)
    return figure != label and (as_year(figure) is not None or (letters and as_number(figure) is not None))
