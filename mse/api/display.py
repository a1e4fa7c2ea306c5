"""How a function's result shows itself, in a notebook or with `print`. Its warnings are never left out."""

import html
import math
from collections.abc import Iterable

import pandas as pd

_MOST_ROWS = 200


def _short(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def as_html(title: str, table: pd.DataFrame, notes: Iterable[str]) -> str:
    rows = table.to_html(na_rep="-", max_rows=_MOST_ROWS, float_format=_short, index=any(table.index.names))
    below = "".join(f'<p style="white-space: pre-wrap">{html.escape(text)}</p>' for text in notes)
    # The classes keep a name such as $x$ from being typeset.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html.escape(title)}</b></p>{rows}{below}</div>'


def as_text(title: str, table: pd.DataFrame, notes: Iterable[str]) -> str:
    rows = table.to_string(na_rep="-", max_rows=_MOST_ROWS, float_format=_short, index=any(table.index.names))
    return "\n".join([title, *([] if table.empty else [rows]), *notes])


class Tables:
    """What every function returns has a main `table()` and `warnings`."""

    warnings: list[str]

    def table(self) -> pd.DataFrame:
        raise NotImplementedError

    def _title(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._title(), self.table(), (f"Warning: {text}" for text in self.warnings))

    def _repr_html_(self) -> str:
        return as_html(self._title(), self.table(), (f"Warning: {text}" for text in self.warnings))
