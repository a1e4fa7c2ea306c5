"""report.html, which needs no other file. The first view is plain HTML; the others are packed for its script."""

import base64
import gzip
import hashlib
import json
import re
from collections.abc import Iterator
from importlib import resources
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from mse.metrics.captions import N_
from mse.metrics.estimate import Estimate
from mse.report import notices, tables
from mse.report.comparisons import effects, factor_levels, paired_estimates
from mse.report.drawing.canvas import encoded, styled
from mse.report.drawing.selection import NothingToDraw, Selection
from mse.report.figures import DRAWINGS
from mse.report.language import printable
from mse.report.shortlist import headline, shortlist
from mse.report.study import Study, View

_TEMPLATES = resources.files("mse.report") / "templates"
_MOST_DIFFERENCES = 40_000  # cells; beyond that, the page offers only the one baseline
# These are narrower than the font that the layout was measured in, so the text still fits.
_FONTS = b"font-family: Arial, Helvetica, 'Liberation Sans', sans-serif"
# The titles under which the page says that a figure could not be drawn.
_ABSENT = {
    "trade_offs": N_("Trade-offs"),
    "ssb": N_("Spawning stock biomass"),
    "catch": N_("Catch"),
    "exploitation_rate": N_("Exploitation rate"),
    "zones": N_("Critical, cautious and healthy zones"),
    "kobe": N_("Kobe plot"),
    "control_rules": N_("Control rules"),
    "release": N_("Release at age"),
    "yield_curve": N_("Equilibrium yield"),
    "convergence": N_("Convergence with replicates"),
}


class Picture(NamedTuple):
    key: str
    title: str
    caption: str
    source: str


def _pictures(selection: Selection) -> tuple[list[Picture], dict[str, list[str]]]:
    """The figures, and the titles of those that cannot be drawn, by reason."""
    pictures, absent = [], dict[str, list[str]]()
    for key, draw in DRAWINGS.items():
        try:
            with styled():
                figure, title, caption = draw(selection)
        except NothingToDraw as why:
            if key in _ABSENT:
                absent.setdefault(str(why), []).append(selection.words(_ABSENT[key]))
            continue
        svg = re.sub(rb"font-family: 'DejaVu Sans'[^;\"]*", _FONTS, encoded(figure, "svg"))
        source = "data:image/svg+xml;base64," + base64.b64encode(_compact(svg)).decode()
        pictures.append(Picture(key, title, caption, source))
    return pictures, absent


def _compact(svg: bytes) -> bytes:
    """Coordinates to a hundredth of a point."""

    def shorten(match: re.Match[bytes]) -> bytes:
        return re.sub(rb"(\.\d\d)\d+", rb"\1", match[0]).replace(b" \n", b"")

    return re.sub(rb'<path d="[^"]*"|<use xlink:href="#\w+" x="[^"]*" y="[^"]*"', shorten, svg)


def _environment(study: Study) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.globals.update(_=study.words, plural=study.words.plural, study=study, mark=tables.mark)
    return environment


def _parts(
    study: Study, macros: Any, baselines: list[str], means: dict[str, dict[str, Estimate]]
) -> Iterator[dict[str, Any]]:
    """Each view's HTML. `means` is filled on the way."""
    for view in study.views.values():
        estimates = paired_estimates(study, view, means)
        found = shortlist(study, view)
        factors = tables.factor_effects(study, view, effects(study.manifest["procedures"], estimates))
        yield {
            "answer": macros.answer(view, found, headline(study, found)),
            "performance": macros.tables(list(tables.performance(study, view)), True),
            "effects": macros.changes(view, list(factors)),
            "differences": {
                study.rows[name]: macros.changes(view, list(tables.differences(study, view, estimates, name)))
                for name in baselines
            },
        }


def _models_passed(study: Study) -> dict[str, int]:
    """In how many models each procedure meets every objective."""
    views: list[View] = [study.views[model] for model in study.models]
    return {
        name: sum(all(check.met for check in view.checks.get(name, ())) for view in views)
        for name in study.procedures
    }


def render(selection: Selection, baseline: str) -> str:
    study = selection.study
    environment = _environment(study)
    macros: Any = environment.get_template("parts.html").module
    cells = len(study.procedures) ** 2 * len(study.metrics) * len(study.views)
    baselines = study.procedures if cells <= _MOST_DIFFERENCES else [baseline]
    means: dict[str, dict[str, Estimate]] = {}
    parts = list(_parts(study, macros, baselines, means))
    pictures, absent = _pictures(selection)
    packed = gzip.compress(json.dumps(parts, ensure_ascii=False).encode(), 6, mtime=0)
    script = (_TEMPLATES / "report.js").read_text(encoding="utf-8")
    shown = list(study.views).index(selection.view.name)
    return environment.get_template("report.html").render(
        shown=shown,
        part=parts[shown],
        baseline=baseline,
        baselines=baselines,
        filters=factor_levels(map(study.factors, study.procedures)),
        models_passed=_models_passed(study) if study.objectives and len(study.models) > 1 else {},
        model_effects=list(tables.model_effects(study, effects(study.models, means))),
        pictures=pictures,
        absent=absent,
        left_out=selection.left_out(),
        notices=notices.notices(study),
        provenance=notices.provenance(study),
        inputs=notices.inputs(study),
        packed=base64.b64encode(packed).decode(),
        style=Markup((_TEMPLATES / "report.css").read_text(encoding="utf-8")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
