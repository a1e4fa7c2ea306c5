"""Figures of the metrics themselves: trade-offs, and whether there were enough replicates."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from mse.core.arrays import Floats
from mse.metrics.estimate import estimate_metric
from mse.metrics.objectives import Z_95
from mse.metrics.statistics import Summary
from mse.report.drawing.canvas import AMBER, BLUE, INK, MUTED, RED, SERIES, Canvas, legend_line
from mse.report.drawing.selection import Drawn, NothingToDraw, Selection
from mse.report.language import NOISE
from mse.report.shortlist import beats, shortlist
from mse.report.study import Study, View

_MOST_PANELS = 12
_FEW = 30  # procedures that can all be numbered, and given intervals
_MARKS: dict[str, dict[str, Any]] = {
    "passes": {
        "marker": "o",
        "color": "white",
        "markerfacecolor": BLUE,
        "markeredgewidth": 0.5,
        "markersize": 6,
    },
    "misses": {"marker": "x", "color": RED, "markeredgewidth": 1.3, "markersize": 5},
    "truth": {"marker": "^", "color": MUTED, "markerfacecolor": "white", "markersize": 6},
}
_FRONTIER: dict[str, Any] = {"color": AMBER, "linewidth": 3, "solid_capstyle": "round", "zorder": 1}
_LIMIT: dict[str, Any] = {"color": RED, "linewidth": 0.9, "linestyle": (0, (4, 2))}


def _title(study: Study, view: View, metric: str) -> str:
    """With non-breaking spaces in the brackets, so that a line breaks only after the name."""
    about = "; ".join(filter(None, (study.metric_unit(metric, view), study.direction(metric))))
    return f"{metric} ({about.replace(' ', chr(0xA0))})" if about else metric


def _padded(values: Floats, *, probability: bool = False) -> tuple[float, float]:
    values = np.clip(values, 0, 1) if probability else values
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    pad = 0.07 * (high - low) if high - low > NOISE * (1 + abs(high)) else 0.05 * (abs(round(high, 6)) or 1)
    margin = pad / 2 if high - low > NOISE else pad / 12  # beyond 0 or 1, where no tick may fall
    return (max(low - pad, -margin), min(high + pad, 1 + margin)) if probability else (low - pad, high + pad)


def _limits(view: View, metric: str) -> list[float]:
    """The objectives' limits on this metric, unless they differ by procedure, as in a worst case."""
    found: dict[str, set[float]] = {}
    for check in (check for checks in view.checks.values() for check in checks if check.metric == metric):
        found.setdefault(check.objective, set()).add(check.limit)
    return [limits.pop() for limits in found.values() if len(limits) == 1]


def trade_offs(selection: Selection) -> Drawn:
    _, study, view = selection.words, selection.study, selection.view
    found = shortlist(study, view)
    names = [name for name in selection.chosen_procedures or study.procedures if name not in view.failed]
    closed = [name for name in names if study.takes_no_catch(view, name)]
    if len(names) - len(closed) < 8 or (found.passing and set(found.passing) <= set(closed)):
        closed = []  # otherwise a closed fishery would squeeze the rest into a corner
    names = [name for name in names if name not in closed]
    values, errors = (each[[study.rows[name] for name in names]] for each in (view.values, view.errors))
    valued = [name for name, column in study.columns.items() if not np.isnan(values[:, column]).all()]
    known = [name for name in study.by_area[None] if name in valued]
    complete = [name for name in known if not np.isnan(values[:, study.columns[name]]).any()]
    usable = complete if study.setting_effort and complete else known
    across = study.catch_metric if study.catch_metric in known else next(iter(usable), "")
    judged = [each.metric for each in study.objectives.values() if each.metric in valued]
    metrics = [name for name in dict.fromkeys([*judged, *known]) if name != across][:_MOST_PANELS]
    if len(names) < 2 or not metrics or not across:
        raise NothingToDraw(_("it needs two procedures and two metrics."))

    title = _("Trade-offs")
    canvas = Canvas(selection, title, selection.subtitle(scope=view.label))
    kinds = np.array(
        ["truth" if study.sees_truth(n) else "misses" if n in found.missed else "passes" for n in names]
    )
    meanings = {
        "passes": _("meets every objective") if study.objectives else _("procedure"),
        "misses": _("misses an objective"),
        "truth": _("sees the truth"),
    }
    entries = [
        (legend_line(linestyle="", **_MARKS[kind]), text) for kind, text in meanings.items() if kind in kinds
    ]
    entries += [(legend_line(**_FRONTIER), _("frontier"))] + [(legend_line(**_LIMIT), _("objective"))] * bool(
        judged
    )
    canvas.legend(entries)
    eligible = kinds == ("passes" if "passes" in kinds else "misses")
    titles, x_label = [_title(study, view, name) for name in metrics], _title(study, view, across)
    columns = min(len(metrics), 2 if len(metrics) == 4 else 3)
    panels = canvas.panels(
        titles, x_label, columns=columns, height=1.9 if columns == 3 else 2.7, own_scales=True
    )
    numbered: set[int] = set()
    for axes, metric in zip(panels, metrics, strict=True):
        pair = [study.columns[across], study.columns[metric]]
        points, reach, limits = values[:, pair], Z_95 * errors[:, pair], _limits(view, metric)
        present = ~np.isnan(points).any(axis=1)
        front = _frontier(points, eligible & present, [study.sign(across), study.sign(metric)])
        # The scales take in the intervals, so that a gap within them does not look large.
        ends = np.vstack([points, points - reach, points + reach])
        canvas.scale(axes, "x", *_padded(ends[:, 0]))
        spread = np.append(ends[:, 1], limits)
        canvas.scale(axes, "y", *_padded(spread, probability=study.metrics[metric].is_probability))
        axes.plot(*points[front].T, **_FRONTIER)
        axes.plot(
            *points[front].T,
            "o",
            color=AMBER,
            markersize=10 if len(names) <= _FEW else 7,
            markeredgewidth=0,
            zorder=1,
        )
        for limit in limits:
            axes.axhline(limit, **_LIMIT)
        if len(names) <= _FEW:
            bars = [
                [point - step, point + step]
                for point, each in zip(points, reach, strict=True)
                for step in np.diag(each)
            ]
            axes.add_collection(
                LineCollection(bars, colors="#ccd5db", linewidths=0.7, zorder=1.5), autolim=False
            )
        for kind, mark in _MARKS.items():
            smaller: dict[str, Any] = {"markersize": 3.5, "markeredgewidth": 0.5} if len(names) > _FEW else {}
            axes.plot(*points[kinds == kind].T, linestyle="", **mark | smaller)
        wanted = [*front, *(np.flatnonzero(present) if len(names) <= _FEW else ())]
        labels = {int(row): str(study.rows[names[row]] + 1) for row in wanted}
        numbered |= _place_labels(axes, points, labels, canvas.size(axes), None if len(names) <= _FEW else 7)
    if numbered:
        canvas.columns_of_text([f"{study.rows[names[row]] + 1}. {names[row]}" for row in sorted(numbered)])
    caption = _(
        "Each point is a procedure, numbered as in the performance table where there is room; grey bars, if any, are "
        "95% intervals. The frontier joins those that no other beats on both counts: along it, a gain on one costs "
        "something on the other. Where some procedures meet every objective, only they count for it."
    )
    if study.setting_effort and np.isnan(values[:, [study.columns[name] for name in metrics]]).any():
        caption += " " + _("A procedure is missing from a panel if it has no value for that metric.")
    if closed:
        canvas.paragraph(
            _("Left out, because it takes no catch: {names}.", names=_.listed(closed)), 8.5, color=MUTED
        )
    return Drawn(canvas.finish(), title, caption)


def _frontier(points: Floats, eligible: Any, signs: list[int]) -> Any:
    """Row numbers, from left to right; none if it is not known which way is better."""
    rows = np.flatnonzero(eligible & all(signs))
    rows = rows[~beats(points[rows] * signs).any(axis=0)]
    return rows[np.argsort(points[rows, 0], kind="stable")]


def _place_labels(
    axes: Axes, points: Floats, labels: dict[int, str], size: tuple[float, float], most: int | None
) -> set[int]:
    """Each label goes to the first free place beside its point, or is left out. Returns those placed."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    room = 72 * np.array(size)
    places = (points - [left, bottom]) / [right - left, top - bottom] * room
    taken = np.column_stack([places, np.full(places.shape, 2.8)])  # centres and half sizes, in points
    placed: set[int] = set()
    rows = list(labels)
    for row in rows if most is None else rows[:: math.ceil(len(rows) / most) or 1]:
        half = np.array([2.4 * len(labels[row]) + 0.7, 3.6])
        for side in ((1, 1), (-1, 1), (1, -1), (-1, -1), (1.25, 0), (-1.25, 0), (0, 1.25), (0, -1.25)):
            offset = side * (half + 2.85)
            centre = places[row] + offset
            clear = not (np.abs(taken[:, :2] - centre) < taken[:, 2:] + half).all(axis=1).any()
            if clear and (centre > half).all() and (centre < room - half + [8, 2]).all():
                x, y = centre / room
                axes.text(
                    x,
                    y,
                    labels[row],
                    transform=axes.transAxes,
                    size=7.5,
                    color=INK,
                    ha="center",
                    va="center_baseline",
                )
                taken = np.vstack([taken, [*centre, *half]])
                placed.add(row)
                break
    return placed


def convergence(selection: Selection) -> Drawn:
    _, study, model = selection.words, selection.study, selection.models[0]
    view = study.views[model]
    if study.replicates < 10:
        raise NothingToDraw(_("it needs at least 10 replicates."))
    doubtful = [name for name in shortlist(study, view).close if name in selection.ranked]
    fishing = sorted(selection.leading(5), key=lambda name: study.takes_no_catch(view, name))
    names = sorted(
        selection.ran(model, list(dict.fromkeys([*doubtful[:2], *fishing])))[:4], key=study.rows.__getitem__
    )
    if not names:
        raise NothingToDraw(_("no procedure ran."))
    first = [*(each.metric for each in study.objectives.values()), study.catch_metric, *study.by_area[None]]
    metrics = [name for name in dict.fromkeys(first) if name]
    valued = [
        name for name in metrics if not all(math.isnan(study.value(view, each, name)) for each in names)
    ]
    metrics = (valued or metrics)[:6]
    replicate_values = study.results.scorer.replicate_values(model)
    reuse = study.results.scorer.reuse[model]
    counts = np.unique(np.linspace(max(study.replicates // 40, 5), study.replicates, 25).astype(int))
    title = _("Convergence with replicates")
    canvas = Canvas(selection, title, selection.subtitle([model]))
    canvas.legend(
        [(legend_line(**style), study.label(name)) for name, style in zip(names, SERIES, strict=False)]
    )
    titles = [_title(study, view, metric) for metric in metrics]
    panels = canvas.panels(titles, _("Number of replicates"), columns=min(len(metrics), 3), own_scales=True)
    for axes, metric in zip(panels, metrics, strict=True):
        seen, spec = [np.zeros(0)], study.metrics[metric]
        for name, style in zip(names, SERIES, strict=False):
            values, weights = replicate_values.summary(name, metric)
            steps = [
                estimate_metric(spec, Summary(values[:n], None if weights is None else weights[:n]), reuse)
                for n in counts
            ]
            line, reach = np.array([(each.value, Z_95 * each.se) for each in steps]).T
            band = np.clip(
                [line - reach, line + reach], *((0, 1) if spec.is_probability else (-np.inf, np.inf))
            )
            axes.fill_between(counts, band[0], band[1], color=style["color"], alpha=0.14, linewidth=0)
            axes.plot(counts, line, linewidth=1.4, **style)
            seen += [line, band[:, len(counts) // 8 :].ravel()]
        for limit in _limits(view, metric):
            axes.axhline(limit, color=INK, linewidth=0.7)
        known = np.concatenate([*seen, _limits(view, metric)])
        canvas.scale(axes, "x", 0, study.replicates)
        canvas.scale(
            axes,
            "y",
            *_padded(known if np.isfinite(known).any() else np.zeros(1), probability=spec.is_probability),
        )
    caption = _(
        "Each metric as it would stand with fewer replicates, with its 95% interval, for a few procedures. There are "
        "enough replicates when the lines have settled and the bands are clear of any objective's limit "
        "(a thin black line)."
    )
    return Drawn(canvas.finish(), title, caption)
