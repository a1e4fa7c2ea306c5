"""Figures by year: a panel for each procedure, under a heading for each model and area."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch, Rectangle

from mse.core.arrays import Floats
from mse.metrics.captions import N_
from mse.report.drawing.canvas import AMBER, BLUE, GREEN, INK, PAST, RED, SERIES, Canvas, legend_line
from mse.report.drawing.selection import Drawn, NothingToDraw, Selection
from mse.report.series import Fan, StockSeries, median, nan_if_infinite

# Each variable's title, axis label and reference point.
_VARIABLES = {
    "ssb": (N_("Spawning stock biomass"), N_("SSB ({unit})"), "Bmsy"),
    "landings": (N_("Catch"), N_("Landings ({unit})"), "MSY"),
    "exploitation_rate": (N_("Exploitation rate"), N_("Exploitation rate"), "Umsy"),
}
_BOUND_NAMES = {"LRP": N_("LRP"), "USR": N_("USR")}
_LINES: dict[str, dict[str, Any]] = {
    "LRP": {"color": RED, "linestyle": "-", "linewidth": 1.0},
    "USR": {"color": "#b07d00", "linestyle": (0, (4, 2)), "linewidth": 1.0},
    "MSY": {"color": GREEN, "linestyle": (0, (1, 1.3)), "linewidth": 1.3},
}
_BANDS = {PAST: ("#e4e7ea", "#c6ccd1"), BLUE: ("#d3e5f1", "#9dc4de")}
_SINGLE: dict[str, Any] = {"color": INK, "linewidth": 0.45, "alpha": 0.6}
_DOT: dict[str, Any] = {"marker": "o", "markersize": 5, "linestyle": ""}
_NOW: dict[str, Any] = _DOT | {"color": INK, "markerfacecolor": "white"}
_END: dict[str, Any] = _DOT | {"marker": "D", "color": "white", "markerfacecolor": INK}
_CLOUD: dict[str, Any] = _DOT | {"markersize": 2.4, "color": BLUE, "alpha": 0.4, "markeredgewidth": 0}
_HEALTHY, _NOT_CRITICAL = "#cfe8e2", "#e4e7ea"
_MOST_MODELS = 40
_LEFT_OUT = {
    "Bmsy": N_("Left out for having no spawners: {names}."),
    "MSY": N_("Left out for not being fished: {names}."),
}


def _stocks(selection: Selection, usable: Callable[[StockSeries], bool], why_not: str) -> list[StockSeries]:
    _ = selection.words
    stocks = [stock for stock in selection.stocks if selection.ran(stock.model.name)]
    if not stocks:
        raise NothingToDraw(_("no procedure ran."))
    if not any(stock.model.stores(None) for stock in stocks):
        raise NothingToDraw(_("this run stored no trajectories."))
    if not (stocks := [stock for stock in stocks if usable(stock)]):
        raise NothingToDraw(why_not)
    return stocks


def _is_empty(selection: Selection, stock: StockSeries, variable: str) -> bool:
    """Whether an area without spawners, or without fishing, has nothing to show in any year."""
    return stock.lacks("Bmsy" if variable == "ssb" else "MSY") and not any(
        np.nan_to_num(stock.fan(name, variable).quantiles).any() for name in selection.ran(stock.model.name)
    )


def _about_areas(selection: Selection, stocks: list[StockSeries], *points: str) -> str:
    """What an area's reference points are, and which areas are left out for lack of one of these."""
    _, sentences = selection.words, []
    if any(stock.area and selection.study.results.is_divided(stock.model.name) for stock in stocks):
        sentences.append(_("An area's levels at MSY are those that it has when the whole stock is at MSY."))
    for point in points:
        left_out = (stock for stock in selection.stocks if stock not in stocks and stock.lacks(point))
        if names := [selection.heading(stock) for stock in left_out]:
            sentences.append(_(_LEFT_OUT[point], names=_.listed(names)))
    return "".join(f" {sentence}" for sentence in sentences)


def _panels(
    canvas: Canvas, selection: Selection, stock: StockSeries, *labels: str, **layout: Any
) -> Iterator[tuple[Axes, str]]:
    if heading := selection.heading(stock):
        canvas.paragraph(heading, 10.5, weight="bold")
    if len(selection.stocks) > 1 and len(selection.procedures) < 3:
        layout["height"] = 1.7
    names = selection.ran(stock.model.name)
    return zip(
        canvas.panels([selection.study.label(name) for name in names], *labels, **layout), names, strict=True
    )


def _scale_setters(selection: Selection, stock: StockSeries) -> list[str]:
    """The procedures that set the scale. The large stock of a closed fishery would flatten the other panels."""
    names, view = selection.ran(stock.model.name), selection.study.views[stock.model.name]
    fishing = [name for name in names if not selection.study.takes_no_catch(view, name)]
    return fishing if len(fishing) >= 4 else names


def _bounds_text(selection: Selection, stocks: list[StockSeries]) -> str:
    _, sentences = selection.words, dict[str, bool]()
    forms = {
        "LRP": N_("The limit reference point (LRP) is {level}."),
        "USR": N_("The upper stock reference (USR) is {level}."),
    }
    for stock in stocks:
        for name, bound in stock.bounds.items():
            text = _(forms[name], level=bound.text)
            sentences[text] = sentences.get(text, True) and stock.area is not None
    return " ".join(
        _("In the areas: {text}", text=text) if only_areas else text for text, only_areas in sentences.items()
    )


def _references(selection: Selection, stock: StockSeries, variable: str) -> dict[str, tuple[str, Floats]]:
    """By line style: each line's name and yearly median."""
    _, point = selection.words, stock.landings_at_msy if variable == "landings" else _VARIABLES[variable][2]
    bounds = stock.bounds if variable == "ssb" else {}
    lines = {
        name: (_(_BOUND_NAMES[name]), median(nan_if_infinite(bound.values))) for name, bound in bounds.items()
    }
    if point and (values := stock.at_msy(point)) is not None:
        lines["MSY"] = (_.term(point), median(nan_if_infinite(values)))
    return lines


def _draw_fan(axes: Axes, stock: StockSeries, fan: Fan) -> None:
    for colour, part in ((PAST, slice(stock.past)), (BLUE, slice(stock.past - 1, None))):
        years, levels = stock.years[part], fan.quantiles[:, part]
        for band, shade in enumerate(_BANDS[colour]):
            axes.fill_between(years, levels[band], levels[-1 - band], color=shade, linewidth=0)
        axes.plot(years, levels[2], color=colour, linewidth=1.6, zorder=3)
    singles = [np.column_stack([stock.years, single])[stock.past - 1 :] for single in fan.singles]
    axes.add_collection(LineCollection(singles, **_SINGLE), autolim=False)


def _top(*values: Floats) -> float:
    return 1.04 * max(float(np.max(each, initial=0, where=np.isfinite(each))) for each in values)


def fans(selection: Selection, variable: str) -> Drawn:
    _, (title, label, _point) = selection.words, _VARIABLES[variable]
    stocks = _stocks(
        selection,
        lambda stock: stock.has(variable) and not _is_empty(selection, stock, variable),
        _("{name} was not stored.", name=variable),
    )
    references = [_references(selection, stock, variable) for stock in stocks]
    canvas = Canvas(selection, _(title), selection.subtitle())
    named = {style: name for lines in references for style, (name, _values) in lines.items()}
    if variable == "landings" and any(stock.landings_at_msy == "MSY_landings" for stock in stocks) and named:
        named["MSY"] = _("landings at MSY")  # right for every model, while "MSY" is not
    canvas.legend(
        [
            (legend_line(color=PAST, linewidth=1.6), _("history")),
            (legend_line(color=BLUE, linewidth=1.6), _("median")),
            (Patch(color=_BANDS[BLUE][1]), _.percent(0.5)),
            (Patch(color=_BANDS[BLUE][0]), _.percent(0.9)),
            (legend_line(**_SINGLE), _("single replicates")),
            *((legend_line(**_LINES[style]), name) for style, name in named.items()),
        ]
    )
    drawn = {
        stock: {name: stock.fan(name, variable) for name in selection.ran(stock.model.name)}
        for stock in stocks
    }
    tops = {}
    for stock, lines in zip(stocks, references, strict=True):
        scaled = [drawn[stock][name] for name in _scale_setters(selection, stock)]
        needed = _top(*(fan.quantiles for fan in scaled), *(values for _name, values in lines.values()))
        # One wild replicate may leave the panel, but may not flatten the rest.
        tops[stock] = float(np.clip(_top(*(fan.singles for fan in scaled)), needed, 1.25 * needed))
    for stock, lines in zip(stocks, references, strict=True):
        # Models of one stock share a scale, so that they can be compared by eye.
        alike = [top for other, top in tops.items() if (other.area, other.unit) == (stock.area, stock.unit)]
        top = max(alike) if max(alike) < 4 * min(alike) else tops[stock]
        for axes, name in _panels(canvas, selection, stock, "", _(label, unit=stock.unit)):
            fan = drawn[stock][name]
            if (last := fan.quantiles[2, -1]) > top:
                text = _("↑ {value} in {year}", value=_.rounded(last), year=stock.years[-1])
                axes.text(0.03, 0.95, text, transform=axes.transAxes, va="top", size=8.5, color=BLUE)
            canvas.scale(axes, "x", stock.years[0], stock.years[-1], years=True)
            canvas.scale(axes, "y", 0, top)
            _draw_fan(axes, stock, fan)
            for style, (_name, values) in lines.items():
                if variable != "exploitation_rate" or name not in stock.own_legal_size:
                    axes.plot(stock.years, values, zorder=2.5, **_LINES[style])
    caption = _(
        "Grey is the past and blue the projection. The thick line is the median, and the bands hold half and nine "
        "tenths of the replicates. The thin lines are the same three possible futures in every panel: the real one "
        "will be as uneven as they are. Reference lines are medians over replicates."
    )
    note = _bounds_text(selection, stocks) if variable == "ssb" else ""
    if variable == "exploitation_rate" and any(
        set(drawn[each]) & set(each.own_legal_size) for each in stocks
    ):
        note = _("Umsy is not drawn where a procedure's own size limit changes the legal biomass.")
    areas = _about_areas(selection, stocks, "Bmsy" if variable == "ssb" else "MSY")
    return Drawn(canvas.finish(), _(title), f"{caption} {note}".strip() + areas)


def zones(selection: Selection) -> Drawn:
    _ = selection.words
    why_not = _("no limit reference point is known. A metric named pLRP would give one.")
    stocks = _stocks(selection, lambda stock: stock.has_zones, why_not)
    title = _("Critical, cautious and healthy zones")
    canvas = Canvas(selection, title, selection.subtitle())
    colours = {stock: (RED, AMBER if "USR" in stock.bounds else _NOT_CRITICAL, _HEALTHY) for stock in stocks}
    names = {RED: _("critical: below the LRP")}
    if any("USR" in stock.bounds for stock in stocks):
        names |= {AMBER: _("cautious: between the two"), _HEALTHY: _("healthy: above the USR")}
    if not all("USR" in stock.bounds for stock in stocks):
        names[_NOT_CRITICAL] = _("above the LRP (no USR is known)")
    canvas.legend([(Patch(color=colour), name) for colour, name in names.items()])
    for stock in stocks:
        edges = np.arange(stock.years[stock.past], stock.years[-1] + 2) - 0.5
        for axes, name in _panels(canvas, selection, stock, "", _("Replicates (%)")):
            shares = 100 * stock.zones(name)
            axes.stackplot(
                edges, np.hstack([shares, shares[:, -1:]]), colors=colours[stock], step="post", linewidth=0
            )
            canvas.scale(axes, "x", edges[0], edges[-1], years=True)
            canvas.scale(axes, "y", 0, 100, ticks=(0, 50, 100))
    caption = _(
        "The chance that SSB is in each zone of DFO's precautionary approach, in each projected year."
    )
    caption += f" {_bounds_text(selection, stocks)}{_about_areas(selection, stocks, 'Bmsy')}"
    return Drawn(canvas.finish(), title, caption)


def kobe(selection: Selection) -> Drawn:
    _ = selection.words
    why_not = _("it needs Bmsy, and a stored fishing rate with its value at MSY.")
    if not any(map(selection.study.has_stock_recruit, selection.models)):
        why_not = _(
            "recruitment does not depend on SSB in this model, so MSY is no guide to the stock's health."
        )
    stocks = _stocks(selection, lambda stock: stock.kobe_axes is not None, why_not)
    title = _("Kobe plot")
    canvas = Canvas(selection, title, selection.subtitle())
    canvas.legend(
        [
            (legend_line(color=PAST), _("history")),
            (legend_line(**_NOW), _("end of the history")),
            (legend_line(color=BLUE), _("projection")),
            (legend_line(**_END), _("last year")),
            (legend_line(**_CLOUD), _("replicates in the last year")),
        ]
    )
    for stock in stocks:
        assert stock.kobe_axes is not None
        rate = stock.kobe_axes[1][1]
        labels = (_("SSB / Bmsy"), f"{rate[0]} / {_.term(rate)}")
        panels = list(_panels(canvas, selection, stock, *labels))
        drawn = {name: stock.kobe(name) for _axes, name in panels}
        recent = np.hstack(
            [drawn[name].track[:, stock.past - 1 :] for name in _scale_setters(selection, stock)]
        )
        right, top = (min(max(1.2 * _top(values), 2), 6) for values in recent)
        for axes, name in panels:
            each = drawn[name]
            for corner, colour in (
                ((0, 1), "#f3d3cb"),
                ((0, 0), "#fcf3d9"),
                ((1, 1), "#fcf3d9"),
                ((1, 0), "#d5ece6"),
            ):
                size = [9 if start else 1 for start in corner]
                axes.add_artist(
                    Rectangle(corner, size[0], size[1], facecolor=colour, edgecolor="white", zorder=0.6)
                )
            x, y = np.minimum(each.track, [[right], [top]])
            axes.plot(*np.minimum(each.cloud, [[right], [top]]), clip_on=False, **_CLOUD)
            axes.plot(*each.track[:, : stock.past], color=PAST, linewidth=0.7)
            axes.plot(*each.track[:, stock.past - 1 :], color=BLUE, linewidth=1.4)
            axes.plot(x[stock.past - 1], y[stock.past - 1], clip_on=False, zorder=4, **_NOW)
            axes.plot(x[-1], y[-1], clip_on=False, zorder=4, **_END)
            text = _("{share} green", share=_.percent(each.safe))
            axes.text(0.98, 0.96, text, transform=axes.transAxes, ha="right", va="top", size=8.5)
            canvas.scale(axes, "x", 0, right)
            canvas.scale(axes, "y", 0, top)
    caption = _(
        "The stock's size and the fishing pressure, each relative to its level at maximum sustainable yield (MSY). "
        "At the lower right, in green, the stock is large enough and not fished too hard; at the upper left it is "
        "neither. Lines are medians. Each panel gives the share of replicates that end in the green. Points beyond "
        "the axes are drawn at the edge."
    )
    return Drawn(canvas.finish(), title, caption + _about_areas(selection, stocks, "Bmsy", "MSY"))


def across_models(selection: Selection, variable: str) -> Drawn:
    """A panel for each model, where the other figures have no room for them all."""
    _, study, (name, label, _point) = selection.words, selection.study, _VARIABLES[variable]
    if len(study.models) == 1:
        raise NothingToDraw(_("it needs several operating models."))
    _stocks(selection, lambda stock: True, "")
    chosen = [model for view in selection.chosen_views for model in view.models]
    models, names = list(dict.fromkeys(chosen or study.models))[:_MOST_MODELS], selection.leading(len(SERIES))
    title = _("{name} in each operating model", name=_(name))
    canvas = Canvas(selection, title, selection.subtitle(models))
    canvas.legend(
        [(legend_line(**style), study.label(each)) for each, style in zip(names, SERIES, strict=False)]
    )
    spans = {(*study.models[model]["projected"], study.unit([model])) for model in models}
    series: dict[str, dict[str, Floats]] = {}
    for model in models:
        stock = StockSeries(study, selection.stored(model))
        series[model] = {
            each: median(stock.projection(each, variable)) for each in selection.ran(model, names)
        }
    tops = [_top(np.zeros(1), *lines.values()) for lines in series.values()]
    shared = len(spans) == 1 and max(tops) < 8 * min(tops)
    columns = 5 if shared and len(models) > 16 else None
    y_label = _(label, unit=study.unit(models))
    panels = canvas.panels(models, "", y_label, columns=columns, own_scales=not shared)
    for axes, (model, lines), top in zip(panels, series.items(), tops, strict=True):
        years = selection.stored(model).projected
        for each, values in lines.items():
            axes.plot(years.values, values, linewidth=1.4, **SERIES[names.index(each)])
        canvas.scale(axes, "x", *years, years=True)
        canvas.scale(axes, "y", 0, max(tops) if shared else top)
    caption = _("Medians for the whole stock.")
    if len(names) < len(study.procedures):
        total = _.number(len(study.procedures))
        caption += " " + _(
            "The panels show {shown} of the {total} procedures.", shown=len(names), total=total
        )
    if len(models) < len(study.models):
        caption += " " + _(
            "{shown} of the {total} models are shown.", shown=len(models), total=len(study.models)
        )
    return Drawn(canvas.finish(), title, caption)
