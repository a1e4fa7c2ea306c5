"""What goes into the study: control rules, release at age, and the equilibrium yield curve."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mse.metrics.captions import N_
from mse.procedures import Procedure
from mse.report.drawing.canvas import BLUE, INK, PAST, SERIES, Canvas, legend_line
from mse.report.drawing.selection import Drawn, NothingToDraw, Selection

_MOST_PANELS = 24
_ACROSS = {
    "biomass": N_("Biomass as the procedure estimates it ({unit})"),
    "status": N_("Estimated biomass over its reference point"),
}
_GIVES = {
    "f": N_("Target F"),
    "harvest_rate": N_("Target harvest rate"),
    "tac": N_("TAC ({unit})"),
    "effort": N_("Effort (recent = 1)"),
}
_CONSTANT = {
    "constant_catch": "tac",
    "constant_f": "f",
    "constant_harvest_rate": "harvest_rate",
    "constant_effort": "effort",
}
_SEXES = {"female": N_("females"), "male": N_("males")}


def _groups(
    selection: Selection, shapes: Mapping[str, Mapping[str, Any]]
) -> tuple[list[tuple[str, Any]], str]:
    """Each distinct shape under a title, and a sentence if some are left out.

    `shapes` are by procedure, and then by the areas that they apply in: "" for everywhere.
    """
    groups: dict[tuple[str, str], list[str]] = {}
    for name in selection.chosen_procedures or selection.study.procedures:
        for areas, shape in shapes.get(name, {}).items():
            groups.setdefault((areas, json.dumps(shape)), []).append(name)
    rank = {name: place for place, name in enumerate(selection.ranked)}
    best_first = sorted(groups, key=lambda each: min(rank.get(name, len(rank)) for name in groups[each]))
    kept = best_first[:_MOST_PANELS]
    titled = [
        (_group_title(selection, names) + f" ({areas})" * bool(areas), json.loads(shape))
        for (areas, shape), names in groups.items()
        if (areas, shape) in kept
    ]
    omitted = " " + selection.words("{shown} of {total} are shown.", shown=len(kept), total=len(groups))
    return titled, omitted if len(kept) < len(groups) else ""


def _group_title(selection: Selection, names: list[str]) -> str:
    """A grid's cells are named by the levels that they share, if those pick out no other procedure."""
    study = selection.study
    cells = [name for name in names if study.factors(name)]
    if len(cells) > 1:
        shared = [
            item
            for item in study.factors(cells[0]).items()
            if all(item in study.factors(n).items() for n in cells)
        ]
        picked = [
            name for name in study.procedures if all(item in study.factors(name).items() for item in shared)
        ]
        if shared and set(picked) == set(cells):
            levels = " + ".join(
                level if level[0].isalpha() else f"{factor} {level}" for factor, level in shared
            )
            every = selection.words("all with {levels}", levels=levels)
            names = [every, *(name for name in names if name not in cells)]
    return selection.words.listed(names, 3)


def _constant(spec: Mapping[str, Any]) -> dict[str, Any] | None:
    for kind, level in (spec.get("rule") or {}).items():
        if kind in _CONSTANT and isinstance(level, int | float):
            return {"x": [], "y": [level], "labels": ["biomass", _CONSTANT[kind]]}
    return None


def _rules(selection: Selection, name: str) -> dict[str, Any]:
    """A procedure's lines, by the areas that they apply in."""
    study = selection.study
    written = study.manifest["scenario"]["procedures"][name]
    if not written.get("areas"):
        shape = study.results.descriptions["procedures"].get(name) or _constant(written)
        return {"": shape} if shape else {}
    found: dict[str, list[str]] = {}
    for area, spec in study.results.procedures[name].by_area.items():
        if spec.rule is None:
            continue  # a plug-in, which is not loaded
        procedure = Procedure(spec)
        curve = procedure.curve()
        if shape := {**curve, "labels": procedure.curve_labels} if curve else _constant(spec.plain()):
            found.setdefault(json.dumps(shape), []).append(area)
    return {", ".join(areas): json.loads(shape) for shape, areas in found.items()}


def _highest(values: Iterable[Iterable[float]]) -> float:
    return max(float(np.nanmax([0.0, *each])) for each in values)


def control_rules(selection: Selection) -> Drawn:
    _, study = selection.words, selection.study
    shapes = {name: _rules(selection, name) for name in selection.chosen_procedures or study.procedures}
    groups, omitted = _groups(selection, shapes)
    if not groups:
        raise NothingToDraw(_("no procedure's rule is a fixed line against biomass."))
    title, unit = _("Control rules"), study.unit(selection.models)
    canvas = Canvas(selection, title, study.manifest["name"])
    for across, gives in dict.fromkeys(tuple(shape["labels"]) for _title, shape in groups):
        alike = [(text, shape) for text, shape in groups if shape["labels"] == [across, gives]]
        labels = (_(_ACROSS[across], unit=unit), _(_GIVES[gives], unit=unit))
        right = _highest(shape["x"] for _title, shape in groups if shape["labels"][0] == across)
        top = 1.15 * _highest(shape["y"] for _title, shape in alike)
        columns = 3 if len(groups) <= 9 else 4
        panels = canvas.panels(
            [text for text, _shape in alike], *labels, columns=columns, height=1.35 if top else 0.8
        )
        for axes, (_title, shape) in zip(panels, alike, strict=True):
            x, y = shape["x"] or [0], shape["y"]
            axes.plot([*x, right or 1], [*y, y[-1]], color=BLUE, linewidth=2, clip_on=False, zorder=3)
            axes.plot(
                x[1:-1],
                y[1:-1],
                "o",
                color=BLUE,
                markerfacecolor="white",
                markersize=5,
                clip_on=False,
                zorder=4,
            )
            canvas.scale(axes, "x", 0, right, ticks=() if right else (0,))
            canvas.scale(axes, "y", 0, top, ticks=() if top else (0,))
    caption = _(
        "What each procedure aims to take at a given biomass, before any limit on changes in the TAC."
    )
    if any(shape["labels"][1] == "effort" for _title, shape in groups):
        caption = _(
            "What each procedure aims for at a given biomass, before any limit on changes from year to year. Effort "
            "is a multiple of each fleet's recent fishing mortality."
        )
    if any(study.results.is_divided(name) and study.models[name]["tac_areas"] for name in selection.models):
        caption += " " + _("Where areas have their own TACs, a rule applies to each of them separately.")
    caption += omitted
    if restricted := [
        name for name, lines in shapes.items() if lines and study.results.procedures[name].restricts
    ]:
        caption += " " + _(
            "The lines leave out the closures or caps on effort of {names}.", names=_.listed(restricted)
        )
    if others := [name for name, lines in shapes.items() if not lines]:
        caption += " " + _("No single line can show the rule of {names}.", names=_.listed(others))
    return Drawn(canvas.finish(), title, caption)


def release(selection: Selection) -> Drawn:
    _, model = selection.words, selection.models[0]
    table = selection.study.results.descriptions["operating_models"][model].get("release")
    shapes: dict[str, dict[str, list[tuple[int, float]]]] = {}
    columns = [table[name] for name in ("procedure", "sex", "age", "probability")] if table else []
    for procedure, sex, age, probability in zip(*columns, strict=True):
        shapes.setdefault(procedure, {}).setdefault(sex, []).append((age, probability))
    groups, omitted = _groups(selection, {name: {"": shape} for name, shape in shapes.items()})
    if not groups:
        raise NothingToDraw(_("no fish are released by age in this model."))
    title, sexes = _("Release at age"), list(groups[0][1])
    canvas = Canvas(selection, title, selection.study.views[model].label)
    if len(sexes) > 1:
        names = [_(_SEXES[sex]) if sex in _SEXES else sex for sex in sexes]
        canvas.legend([(legend_line(**style), name) for name, style in zip(names, SERIES, strict=False)])
    panels = canvas.panels([text for text, _shape in groups], _("Age"), _("Chance of release"))
    for axes, (_title, shape) in zip(panels, groups, strict=True):
        for points, style in zip(shape.values(), SERIES, strict=False):
            ages, chances = np.array(points).T
            axes.plot(ages, chances, linewidth=1.8, clip_on=False, zorder=3, **style)
            canvas.scale(axes, "x", ages[0], ages[-1], years=True)
        canvas.scale(axes, "y", 0, 1, ticks=(0, 0.5, 1))
    caption = _(
        "The chance that a fish is put back once caught, in the fleet with the largest share ({fleet}). Some of the "
        "released fish die.",
        fleet=table["fleet"][0],
    )
    written = selection.study.manifest["scenario"]["operating_models"][model]
    if any(written.get(key) for key in ("seasons", "areas", "growth_groups")):
        caption += " " + _("This is for its main season and area, and for any growth groups together.")
    return Drawn(canvas.finish(), title, caption + omitted)


def yield_curve(selection: Selection) -> Drawn:
    _, study = selection.words, selection.study
    described = study.results.descriptions["operating_models"]
    pool = (
        study.models if len(study.models) <= len(SERIES) and not selection.chosen_views else selection.models
    )
    named = [name for name in pool if "yield_curve" in described[name]][: len(SERIES)]
    if not named:
        raise NothingToDraw(_("this model has no equilibrium yield curve."))
    unit = study.unit(named[:1])
    alike = [name for name in described if "yield_curve" in described[name] and study.unit([name]) == unit]
    named = [name for name in named if name in alike]
    models = named if selection.chosen_views else alike
    title = _("Equilibrium yield")
    canvas = Canvas(selection, title, selection.subtitle(models).rpartition(" · ")[0])
    faint: dict[str, Any] = {"color": PAST, "linewidth": 0.6, "alpha": 0.5, "zorder": 1}
    styles = {name: {**style, "linewidth": 2} for name, style in zip(named, SERIES, strict=False)}
    if len(models) > 1:
        entries = [(legend_line(**style), name) for name, style in styles.items()]
        canvas.legend(entries + [(legend_line(**faint), _("other models"))] * (len(models) > len(named)))
    curves = {
        name: {k: np.array(v, float) for k, v in described[name]["yield_curve"].items()} for name in models
    }
    titles = (_("Against fishing mortality (F)"), _("Against SSB ({unit})", unit=unit))
    panels = canvas.panels(titles, "", _("Yield ({unit})", unit=unit), own_scales=True)
    for axes, across in zip(panels, ("f", "ssb"), strict=True):
        for name, curve in curves.items():
            axes.plot(curve[across], curve["catch"], **styles.get(name, faint))
            if name in named and 0 < (peak := int(np.nanargmax(curve["catch"]))) < len(curve["catch"]) - 1:
                axes.plot(curve[across][peak], curve["catch"][peak], "o", color=INK, markersize=4.5, zorder=3)
        worthwhile = (
            curve[across][np.roll(curve["catch"], 1) + curve["catch"] > 0] for curve in curves.values()
        )
        canvas.scale(axes, "x", 0, 1.02 * _highest(worthwhile))
        canvas.scale(axes, "y", 0, 1.1 * _highest(curve["catch"] for curve in curves.values()))
    caption = _(
        "The catch that the stock could give year after year at a steady level of fishing, as a median over a sample "
        "of the draws. "
        "The dot marks the peak, near the maximum sustainable yield (MSY): fishing harder than that gives less."
    )
    if not all(map(study.has_stock_recruit, models)):
        caption += " " + _(
            "Here recruitment does not fall with SSB, so the curve is no guide to safe fishing."
        )
    return Drawn(canvas.finish(), title, caption)
