"""A figure's panels and text, laid out in inches. That is several times faster than matplotlib's own layout."""

import contextlib
import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from mse.report.drawing.selection import Selection
from mse.report.language import printable

INK, MUTED, RULE, PAST = "#1c2b36", "#566672", "#e1e7eb", "#78858f"
BLUE, RED, AMBER, GREEN = "#14618f", "#b93c22", "#f2c65f", "#1f8573"
# Okabe and Ito's colours, which stay apart under colour blindness. Each has its own dashes too.
SERIES: list[dict[str, Any]] = [
    {"color": colour, "linestyle": dashes}
    for colour, dashes in (
        ("#0072b2", "-"),
        ("#d55e00", (0, (4, 1.2))),
        ("#009e73", (0, (1.2, 1))),
        ("#cc79a7", (0, (5, 1, 1, 1))),
        ("#e69f00", "-"),
        ("#333333", (0, (2.5, 1.5))),
    )
]
WIDTH = 10.0
_LEFT, _RIGHT, _LINE = 0.95, 0.2, 0.165
_STYLE = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,  # users' names stay text
    "axes.edgecolor": PAST,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "mse",
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def encoded(figure: Figure, form: str, dpi: int = 200) -> bytes:
    content = io.BytesIO()
    with styled():
        figure.savefig(content, format=form, dpi=dpi, metadata={"Date": None} if form == "svg" else None)
    return content.getvalue()


class _Displayed(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot."""
        return encoded(self, "png", 100)


_widths: dict[str, float] = {}


def inches(text: str, size: float) -> float:
    for letter in set(text) - _widths.keys():
        pair, bare = (
            text_to_path.get_text_width_height_descent(f"|{each}|", FontProperties(size=72), False)[0]
            for each in (letter, "")
        )
        _widths[letter] = max((pair - bare) / 72, 1.0 if ord(letter) > 0x2E7F else 0.0)
    return sum(_widths[letter] for letter in text) * size / 72


def wrap(text: str, width: float, size: float, most: int = 2) -> str:
    """Broken at spaces and underscores. Too long a text loses its middle, since grid names differ at the end."""
    text, lines = " ".join(printable(text).replace("\xa0", "\0").split()).replace("\0", "\xa0"), [""]
    for piece in re.findall(r"[^ _]+[ _]*|[ _]+", text):
        for part in [piece] if inches(piece, size) <= width else piece:
            if lines[-1] and inches((lines[-1] + part).rstrip(" "), size) > width:
                lines.append("")
            lines[-1] += part
    if len(lines) > most:
        tail = "".join(lines[most - 1 :])
        head = tail[: int(width * 72 / size * 0.6)] if most == 1 else ""
        tail = tail[-int(width * 72 / size * 4) :]
        while tail and inches(f"{head}…{tail}", size) > width:
            tail = tail[1:]
        lines[most - 1 :] = [f"{head}…{tail}"]
    return "\n".join(line.strip(" ") for line in lines)


def legend_line(**style: Any) -> Line2D:
    return Line2D([], [], **style)


class Canvas:
    """Filled from the top down. `finish` then knows the height, and places everything."""

    def __init__(self, selection: Selection, title: str, subtitle: str) -> None:
        self.figure: Figure = _Displayed(figsize=(WIDTH, 1), facecolor="white")
        self.words, self._top = selection.words, 0.12
        self._texts: list[tuple[Any, float, float]] = []
        self._panels: list[tuple[Axes, tuple[float, float, float, float]]] = []
        self._legends: list[tuple[Any, float]] = []
        if selection.titled:
            self.paragraph(title, 14, weight="bold")
        self.paragraph(subtitle, 9.5, color=MUTED)

    def _text(self, x: float, y: float, text: str, size: float, **style: Any) -> None:
        self._texts.append((self.figure.text(0, 0, text, size=size, **{"va": "top", **style}), x, y))

    def paragraph(self, text: str, size: float = 9.5, **style: Any) -> None:
        text = wrap(text, (WIDTH - 0.4) / (1.15 if "weight" in style else 1), size, 4)
        self._text(0.15, self._top, text, size, **style)
        self._top += (text.count("\n") + 1) * size / 58 + 0.07

    def legend(self, entries: Sequence[tuple[Artist, str]]) -> None:
        # The space keeps matplotlib from hiding a name that starts with an underscore.
        labels = [" " + wrap(label, WIDTH / 2 - 0.9, 9, 1) for _, label in entries]
        widths = [inches(label, 9) + 0.56 for label in labels]
        columns = next(
            count
            for count in range(len(labels), 0, -1)
            if count == 1
            or sum(max(widths[part[0] : part[-1] + 1]) for part in np.array_split(range(len(labels)), count))
            < WIDTH - 0.3
        )
        legend = self.figure.legend(
            [handle for handle, _ in entries],
            labels,
            loc="upper left",
            ncols=columns,
            fontsize=9,
            borderpad=0,
            borderaxespad=0,
            handlelength=2.4,
            handletextpad=0.3,
            columnspacing=1.4,
        )
        self._legends.append((legend, self._top))
        self._top += math.ceil(len(labels) / columns) * 0.195 + 0.08

    def columns_of_text(self, lines: Sequence[str]) -> None:
        count = max(min(int((WIDTH - 0.3) / (max(inches(line, 8.5) for line in lines) + 0.2)), 5), 2)
        rows, width = math.ceil(len(lines) / count), (WIDTH - 0.3) / count
        for number, line in enumerate(lines):
            place = (0.15 + number // rows * width, self._top + number % rows * _LINE)
            self._text(*place, wrap(line, width - 0.1, 8.5, 1), 8.5)
        self._top += rows * _LINE + 0.08

    def panels(
        self,
        titles: Sequence[str],
        x_label: str,
        y_label: str = "",
        *,
        columns: int | None = None,
        height: float | None = None,
        own_scales: bool = False,
    ) -> list[Axes]:
        """A grid. Unless the panels have their `own_scales`, only the outer ones are given tick labels."""
        count = len(titles)
        columns = columns or {1: 1, 2: 2, 3: 3, 5: 3, 6: 3, 9: 3}.get(count, 4)
        gap = 0.68 if own_scales else 0.2
        width = (WIDTH - _LEFT - _RIGHT - gap * (columns - 1)) / columns
        height = height or min(max(0.62 * width, 1.1), 3.0)
        size = 9 if columns <= 4 else 8
        wrapped = [wrap(title, width + 0.06, size, 3 if own_scales else 2) for title in titles]
        start, made = self._top, []
        for first in range(0, count, columns):
            row = wrapped[first : first + columns]
            self._top += max(title.count("\n") + 1 for title in row) * _LINE * any(row) + 0.08
            for column, title in enumerate(row):
                left = _LEFT + column * (width + gap)
                self._text(left, self._top - 0.05, title, size, va="bottom")
                axes = self.figure.add_axes((0, 0, 1, 1))
                axes.tick_params(length=2.5, width=0.7, color=PAST, labelcolor=MUTED, labelsize=8.5)
                if column and not own_scales:
                    axes.yaxis.set_visible(False)
                if first + column + columns < count and not own_scales:
                    axes.xaxis.set_visible(False)
                self._panels.append((axes, (left, self._top, width, height)))
                made.append(axes)
            self._top += height + (0.3 if own_scales or first + 2 * columns > count else 0.08)
        centre = {"ha": "center", "va": "center", "color": MUTED, "rotation_mode": "anchor"}
        label = wrap(y_label, self._top - start, 9.5)
        self._text(0.2, (start + self._top) / 2, label, 9.5, rotation=90, **centre)
        if x_label:
            middle = _LEFT + (((count - 1) % columns + 1) * (width + gap) - gap) / 2
            self._text(
                middle,
                self._top + 0.06,
                wrap(x_label, min(2 * middle - 0.1, WIDTH - 1.5), 9.5, 1),
                9.5,
                **centre,
            )
            self._top += 0.24
        self._top += 0.04
        return made

    def size(self, axes: Axes) -> tuple[float, float]:
        return next(box[2:] for each, box in self._panels if each is axes)

    def scale(
        self,
        axes: Axes,
        which: str,
        low: float,
        high: float,
        *,
        years: bool = False,
        ticks: Sequence[float] = (),
    ) -> None:
        """Limits, ticks in the report's language, and faint rules at those of y."""
        axis = getattr(axes, f"{which}axis")
        if not high > low:
            low, high = (low - 1, high + 1) if years else (low, low + (abs(low) or 1))
        getattr(axes, f"set_{which}lim")(low, high)
        room = self.size(axes)[which == "y"]
        label = 0.32 if years else inches(self.words.rounded(high), 8.5)
        bins = min(max(int(room / (label + 0.16 if which == "x" else 0.3)), 2), 8)
        locator = MaxNLocator(bins, steps=[1, 2, 5, 10] if years else [1, 2, 2.5, 5, 10], integer=years)
        slack = 1e-9 * (high - low)
        values = list(ticks) or [
            tick for tick in locator.tick_values(low, high) if low - slack <= tick <= high + slack
        ]
        if (
            which == "x"
            and not ticks
            and len(values) > 2
            and (high - values[-1]) / (high - low) * room < label / 2 - 0.02
        ):
            values.pop()  # its label would run into the next panel's
        decimals = next((n for n in range(12) if all(abs(round(v, n) - v) <= slack for v in values)), 12)
        axis.set_major_locator(FixedLocator(values) if axis.get_visible() else NullLocator())
        axis.set_major_formatter(
            FuncFormatter(
                lambda value, _: f"{value:.0f}" if years else self.words.fixed(value + 0.0, decimals)
            )
        )
        if which == "y":
            rules = [[(0, value), (1, value)] for value in values]
            lines = LineCollection(
                rules, colors=RULE, linewidths=0.6, zorder=0.5, transform=axes.get_yaxis_transform()
            )
            axes.add_collection(lines, autolim=False)

    def finish(self) -> Figure:
        height = self._top + 0.04
        self.figure.set_size_inches(WIDTH, height)
        for text, x, y in self._texts:
            text.set_position((x / WIDTH, 1 - y / height))
        for legend, y in self._legends:
            legend.set_bbox_to_anchor((0.15 / WIDTH, 1 - y / height))
        for axes, (left, top, width, tall) in self._panels:
            axes.set_position((left / WIDTH, 1 - (top + tall) / height, width / WIDTH, tall / height))
        return self.figure
