"""The report's tables, in one form that the page and every export share."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mse.metrics.estimate import Estimate
from mse.metrics.objectives import Z_95
from mse.report.comparisons import Effect, Estimates, difference
from mse.report.language import NO_VALUE, NOISE, decimals_to_show
from mse.report.shortlist import shortlist, too_close_to_call
from mse.report.study import Check, Study, View

SHADES = 5


class Cell(NamedTuple):
    text: str
    value: float | None = None  # None for text
    style: str = ""
    error: float = math.nan  # a standard error; in a table of changes, half of the 95% interval
    error_text: str = ""
    remark: str = ""


class Column(NamedTuple):
    label: str
    unit: str = ""
    decimals: int | None = None  # None for text
    metric: str | None = None
    hint: str = ""

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


class Row(NamedTuple):
    cells: list[Cell]
    procedure: str | None = None


@dataclass(frozen=True)
class Table:
    key: str  # its file's name
    title: str
    scope: str  # the operating model or set, with its status
    columns: list[Column]
    rows: list[Row]
    area: str | None = None
    notes: list[str] = field(default_factory=list)
    intervals: bool = False  # whether cells carry a 95% interval
    baseline: str | None = None


def _metric_columns(study: Study, view: View, metrics: Mapping[str, str]) -> list[Column]:
    return [
        Column(short, study.metric_unit(name, view), study.decimals(name, view), name, study.definition(name))
        for name, short in metrics.items()
    ]


def _name(study: Study, view: View, procedure: str, area: str | None = None) -> Cell:
    """With what a reader must know before trusting the row. Events are counted for the whole stock only."""
    _, remarks = study.words, []
    if study.sees_truth(procedure):
        remarks.append(_("sees the truth"))
    if procedure in view.failed:
        remarks.append(_("failed to run"))
    remarks += study.event_remarks(view, procedure) if area is None else []
    return Cell(procedure, remark="; ".join(remarks))


def mark(study: Study, checks: list[Check]) -> Cell:
    """The verdict on all of these objectives, as a sign and words."""
    _, met = study.words, all(check.met for check in checks)
    if all(math.isnan(check.value) for check in checks):
        return Cell(NO_VALUE, style="none")
    close = too_close_to_call(checks)
    text = "✓ " + _("met") if met else "✗ " + _("missed")
    style = ("met" if met else "missed") + " close" * close
    return Cell(text, style=style, remark=_("too close to call") if close else "")


def performance(study: Study, view: View, *, errors: bool = False) -> Iterator[Table]:
    """One table for the whole stock, and one for each area. With `errors`, their standard errors instead."""
    _ = study.words
    objectives = [] if errors else list(study.objectives)
    for area, metrics in study.by_area.items():
        columns = _metric_columns(study, view, metrics)
        cells = [_values(study, view, column, errors) for column in columns]
        if errors:
            columns = [column._replace(decimals=_error_decimals(study, view, column)) for column in columns]
        judged = [
            Column(
                name,
                f"{study.objectives[name].metric} {study.limit_text(name, view)}",
                hint=study.objective_text(name),
            )
            for name in (objectives if area is None else ())
        ]
        rows = []
        for row, procedure in enumerate(study.procedures):
            marks = [mark(study, [check]) for check in view.checks[procedure]] if judged else []
            rows.append(
                Row([_name(study, view, procedure, area), *marks, *(each[row] for each in cells)], procedure)
            )
        key, title = (
            ("standard-errors", _("Standard errors")) if errors else ("performance", _("Performance"))
        )
        yield Table(key, title, view.label, [Column(_("Procedure")), *judged, *columns], rows, area)


def _error_decimals(study: Study, view: View, column: Column) -> int:
    return max(
        column.decimals or 0, decimals_to_show(view.errors[:, study.columns[column.metric or ""]].tolist(), 1)
    )


def _values(study: Study, view: View, column: Column, only_errors: bool) -> list[Cell]:
    assert column.metric is not None and column.decimals is not None
    values, errors = (each[:, study.columns[column.metric]] for each in (view.values, view.errors))
    decimals = _error_decimals(study, view, column)
    error_texts = [study.words.fixed(error, decimals) for error in errors.tolist()]
    if only_errors:
        return [Cell(text, error) for text, error in zip(error_texts, errors.tolist(), strict=True)]
    # Values that are shown as equal get the same shade.
    merits = study.sign(column.metric) * values.round(column.decimals)
    # A closed fishery would take one end of most scales and leave the other rows alike.
    fishing = np.array([not study.takes_no_catch(view, name) for name in study.procedures])
    scale = merits[~np.isnan(merits) & (fishing if fishing.sum() >= 4 else True)]
    shades = np.full(len(values), np.nan)
    if len(scale) and np.ptp(scale) > NOISE * (1 + abs(scale.max())):
        shades = np.clip(
            np.floor(SHADES * (merits - scale.min()) / (scale.max() - scale.min())), 0, SHADES - 1
        )
    return [
        Cell(
            study.value_text(column.metric, value, column.decimals),
            value,
            "" if math.isnan(shade) else f"s{shade:.0f}",
            error,
            "" if math.isnan(error) else text,
        )
        for value, shade, error, text in zip(
            values.tolist(), shades.tolist(), errors.tolist(), error_texts, strict=True
        )
    ]


def _change(study: Study, column: Column, change: Estimate) -> Cell:
    assert column.metric is not None and column.decimals is not None
    _, reach = study.words, Z_95 * change.se
    style, remark = "", ""
    if abs(change.value) > max(reach, NOISE):
        merit = study.sign(column.metric) * change.value
        style = "better" if merit > 0 else "worse" if merit else "real"
        remark = {"better": _("better"), "worse": _("worse"), "real": ""}[style]
    # A real change is never rounded to zero.
    decimals = max(column.decimals, decimals_to_show([change.value], 1)) if style else column.decimals
    text = _.fixed(change.value if round(change.value, decimals) else 0.0, decimals, signed=True)
    return Cell(
        text, change.value, style, reach, "" if math.isnan(reach) else _.fixed(reach, decimals), remark
    )


def _change_decimals(column: Column, changes: list[Estimate]) -> int:
    """One more than the metric's own, if the changes or their intervals need it."""
    reaches = sorted(Z_95 * each.se for each in changes if each.se > NOISE)
    needed = max(
        decimals_to_show((each.value for each in changes), 2),
        decimals_to_show(reaches[: len(reaches) // 4 + 1], 1),
    )
    return (column.decimals or 0) + (needed > (column.decimals or 0))


def _changes(
    study: Study,
    view: View,
    key: str,
    title: str,
    labels: list[Column],
    rows: list[tuple[Row, dict[str, Estimate]]],
) -> Iterator[Table]:
    for area, metrics in study.by_area.items() if rows else ():
        columns = [
            column._replace(decimals=_change_decimals(column, [each[name] for _, each in rows]))
            for name, column in zip(metrics, _metric_columns(study, view, metrics), strict=True)
        ]
        filled = []
        for (cells, name), changes in rows:
            first = cells if name is None else [_name(study, view, name, area)]
            filled.append(
                Row([*first, *(_change(study, each, changes[each.metric or ""]) for each in columns)], name)
            )
        notes = [study.words("Each change is followed by ± its 95% interval.")]
        yield Table(key, title, view.label, [*labels, *columns], filled, area, notes, intervals=True)


def differences(study: Study, view: View, estimates: Estimates, baseline: str) -> Iterator[Table]:
    _ = study.words
    rows = [
        (Row([], name), _without_replicates(difference(own, estimates[baseline])))
        for name, own in estimates.items()
        if baseline in estimates and name != baseline
    ]
    rows.sort(key=lambda row: study.rows[row[0].procedure or ""])
    title = _("Differences from {baseline}", baseline=study.label(baseline))
    made = _changes(study, view, "differences", title, [Column(_("Procedure"))], rows)
    return (replace(table, baseline=baseline) for table in made)


def _without_replicates(changes: dict[str, Estimate]) -> dict[str, Estimate]:
    """To save memory: two influences give the same standard error as one for each replicate."""
    return {name: Estimate(each.value, np.array([-1.0, 1.0]) * each.se) for name, each in changes.items()}


def _effects(study: Study, view: View, key: str, title: str, effects: list[Effect]) -> Iterator[Table]:
    _ = study.words
    labels = [Column(_("Factor")), Column(_("Change")), Column(_("Pairs"), decimals=0)]
    rows = []
    for factor, level, base, pairs, changes in effects:
        rows.append((Row([Cell(factor), Cell(f"{base} → {level}"), Cell(_.number(pairs), pairs)]), changes))
    return _changes(study, view, key, title, labels, rows)


def factor_effects(study: Study, view: View, effects: list[Effect]) -> Iterator[Table]:
    return _effects(study, view, "factor-effects", study.words("Effects of the procedures' factors"), effects)


def model_effects(study: Study, effects: list[Effect]) -> Iterator[Table]:
    _ = study.words
    scope = _("{count} operating models", count=len(study.models))
    every = replace(
        study.main_view, title=scope, status=study.status(study.models), unit=study.unit(study.models)
    )
    return _effects(study, every, "model-effects", _("Effects of the operating models' factors"), effects)


def verdicts(study: Study, view: View) -> Table:
    """The answer as a table, for documents."""
    _, found, rows = study.words, shortlist(study, view), []
    for name in study.procedures:
        checks = view.checks.get(name, [])
        standing = _("beaten by {name}", name=found.beaten[name]) if name in found.beaten else ""
        cells = [
            _name(study, view, name),
            mark(study, checks),
            Cell(", ".join(check.objective for check in checks if not check.met and name not in view.failed)),
            Cell(_("unbeaten") if name in found.unbeaten else standing),
        ]
        rows.append(Row(cells, name))
    labels = (_("Procedure"), _("All objectives"), _("Objectives missed"), _("Among those that pass"))
    return Table("answer", _("The answer"), view.label, [Column(label) for label in labels], rows)


def definitions(study: Study) -> Table:
    _ = study.words
    rows = [
        [name, _("metric"), study.definition(name), study.direction(name)] for name in study.by_area[None]
    ] + [[name, _("objective"), study.objective_text(name), ""] for name in study.objectives]
    columns = [Column(label) for label in (_("Name"), _("Kind"), _("Definition"), _("Reading"))]
    return Table("definitions", _("Definitions"), "", columns, [Row([*map(Cell, row)]) for row in rows])
