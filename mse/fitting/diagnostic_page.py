"""The diagnostics on one self-contained page."""

import base64
import io
import math
import warnings
from collections.abc import Iterable
from importlib import resources
from typing import Any

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from mse.core.errors import counted
from mse.fitting import diagnostic_figures as figures
from mse.fitting.fit import Fit

_STYLE: Any = {"font.size": 9, "axes.titlesize": 10, "text.parse_math": False}  # users' names stay text


def _images(drawn: Iterable[Figure]) -> list[str]:
    images = []
    for figure in drawn:
        figure.savefig(stream := io.BytesIO(), format="png", dpi=130)
        images.append("data:image/png;base64," + base64.b64encode(stream.getvalue()).decode())
    return images


def cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}".replace("1e+03", "1,000")


def render(fit: Fit, tables: dict[str, pd.DataFrame], notes: list[str]) -> str:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables show such names in full
        sources = fit.problem.sources
        images = {
            "history": _images([figures.history(fit, tables["history"])]),
            "single": _images(figures.single_parameters(fit)),
            "yearly": _images(figures.yearly_parameters(fit, tables["parameters"])),
            "sources": _images(figures.source_fit(fit, source, tables["residuals"]) for source in sources),
            "traces": _images(figures.traces(fit)),
            "retrospective": _images(figures.retrospective(fit)),
        }
    parameters = fit.problem.parameters
    yearly = [column for column, name in parameters.owners.items() if parameters.priors[name].years]
    single = tables["parameters"][~tables["parameters"]["parameter"].isin(yearly)].dropna(axis=1, how="all")
    if "r_hat" in single:
        single["r_hat"] = single["r_hat"].map("{:.3f}".format, na_action="ignore")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"cell": cell, "counted": counted}
    template = resources.files("mse.fitting").joinpath("diagnostics.html.j2").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        fit=fit, model=fit.problem.model, tables=tables, single=single, images=images, notes=notes
    )
