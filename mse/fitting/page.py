"""A self-contained page of tables and figures."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from mse.core.errors import counted

_STYLE: Any = {"font.size": 9, "axes.titlesize": 10, "text.parse_math": False}  # users' names stay text


def _image(figure: Figure) -> str:
    figure.savefig(stream := io.BytesIO(), format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


def cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}".replace("1e+03", "1,000")


def render_page(template: str, draw: Callable[[], Mapping[str, Iterable[Figure]]], **values: Any) -> str:
    """`draw` gives the figures in groups, which the template places by name."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables show such names in full
        images = {group: [_image(figure) for figure in figures] for group, figures in draw().items()}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.fitting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"cell": cell, "counted": counted}
    return environment.get_template(template).render(images=images, **values)
