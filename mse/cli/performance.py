"""The performance table on the terminal."""

import math
from typing import Any

from mse.cli.console import show, show_table, verdict_label
from mse.core.errors import Place, counted
from mse.core.formatting import decimals_for, figure, status_label
from mse.core.spec import Span
from mse.metrics.captions import caption, objective_caption
from mse.metrics.sets import worst_case
from mse.results import layout
from mse.results.events import event_phrase
from mse.results.folder import ResultFolder
from mse.results.tables import FAILED

_MOST_ROWS = 150  # beyond this, a set stands for its models
_MOST_NOTES = 20
_Tables = dict[str, list[dict[str, Any]]]  # the rows of each file


def show_results(results: ResultFolder) -> None:
    info, projection = results.manifest, results.manifest["scenario"]["projection"]
    models, sets = info["operating_models"], info["sets"]
    tables = {name: results.rows(name) for name in layout.TABLES}
    randomness = "deterministic" if projection["deterministic"] else f"seed {info['seed']}"
    show(
        f"\n{info['name']}: {counted(projection['replicates'], 'replicate')}, "
        f"{counted(projection['years'], 'year')}, {randomness}\n"
    )
    in_sets = {model for each in sets.values() for model in each["weights"]}
    alike: dict[str, list[str]] = {}
    for name, model in models.items():
        if name not in in_sets or len(models) * len(info["procedures"]) <= _MOST_ROWS:
            alike.setdefault(
                f"{status_label([model['status']])}; biomass in {model['units']['biomass']}", []
            ).append(name)
    for label, names in alike.items():
        show(f"{names[0] if len(names) == 1 else f'{len(names)} operating models'}{label}")
        _show_rows(results, tables, names, names)
    for name, each in sets.items():
        members = list(each["weights"])
        status = status_label(models[member]["status"] for member in members)
        show(f"{name}{status}: a {each['role']} set of {len(members)}; weighted, and its worst case")
        _show_rows(results, tables, [name, worst_case(name)] if len(members) > 1 else [name], members)
    _show_definitions(results, tables)
    _show_troubles(results, tables)
    show(f"Results, with every model and standard error: {Place(results.path)}")


def _show_rows(results: ResultFolder, tables: _Tables, shown: list[str], models: list[str]) -> None:
    """`shown` are models or sets, and `models` those behind them."""
    rows, verdicts, troubled = (
        [row for row in tables[table] if row["operating_model"] in names]
        for table, names in (
            (layout.PERFORMANCE, set(shown)),
            (layout.OBJECTIVES, set(shown)),
            (layout.DIAGNOSTICS, set(models)),
        )
    )
    # The whole stock's table comes first, and then each area's.
    columns: dict[str | None, dict[tuple[str, str], list[str]]] = {None: {}}
    apart = _areas_apart(results)
    for metric, spec in results.scorer.metrics.items():
        own = [row for row in rows if row["metric"] == metric]
        values = [row["value"] for row in own]
        decimals = 3 if spec.is_probability else decimals_for(values)
        largest = max((row["se"] for row in own if not math.isnan(row["se"])), default=math.nan)
        cells = [figure(value, decimals) for value in (*values, largest)]
        columns.setdefault(apart.get(metric), {})["metric", metric] = cells
    for objective in results.scorer.objectives:
        own = [row for row in verdicts if row["objective"] == objective]
        words = ("-" if math.isnan(row["value"]) else verdict_label(row["met"], row["close"]) for row in own)
        columns[None]["objective", objective] = [*words, ""]
    marked = {(row["operating_model"], row["procedure"]) for row in troubled}
    marked |= {(name, procedure) for name in shown if name not in models for _, procedure in marked}
    labels = [
        (model, name + " (sees the truth)" * each["sees_truth"] + " (!)" * ((model, name) in marked))
        for model in shown
        for name, each in results.manifest["procedures"].items()
    ]
    first = 0 if len(shown) > 1 else 1  # one model is named in the title
    for table in filter(None, columns.values()):
        lines = zip([*labels, ("", "largest standard error")], *table.values(), strict=True)
        header = ["operating model", "procedure", *(name for _, name in table)]
        show_table(header[first:], [[*label[first:], *cells] for label, *cells in lines], labels=2 - first)


def _areas_apart(results: ResultFolder) -> dict[str, str]:
    """Where areas are parts of one stock: the metrics that repeat one of the whole stock's, each with its area."""
    if not any(map(results.is_divided, results.manifest["operating_models"])):
        return {}
    metrics = results.scorer.metrics
    repeats = {
        f"{name}[{area}]": spec.model_copy(update={"area": area}).plain()
        for area in {spec.area for spec in metrics.values()}
        for name, spec in metrics.items()
    }
    return {
        name: spec.area for name, spec in metrics.items() if spec.area and spec.plain() == repeats.get(name)
    }


def _show_definitions(results: ResultFolder, tables: _Tables) -> None:
    spans = {Span(*model["projected"]) for model in results.manifest["operating_models"].values()}
    projected = spans.pop() if len(spans) == 1 else None
    apart = _areas_apart(results)
    for name, metric in results.scorer.metrics.items():
        if name not in apart:
            show(f"{name}: {caption(metric, projected)}")
    if apart:
        show("NAME[AREA] is the same metric in one area, against that area's own reference points.")
    for name, objective in results.scorer.objectives.items():
        show(f"Objective '{name}': {objective_caption(objective)}")
    if any(row["close"] for row in tables[layout.OBJECTIVES]):
        show("A ? marks a verdict that is too close to call with this many replicates.")
    show()


def _show_troubles(results: ResultFolder, tables: _Tables) -> None:
    for warning in results.warnings[:_MOST_NOTES]:
        show(f"Warning: {warning}")
    events = [row for row in tables[layout.DIAGNOSTICS] if row["event"] != FAILED]
    for row in events[:_MOST_NOTES]:
        phrase = event_phrase(row["event"], sets_effort=results.procedures[row["procedure"]].sets_effort)
        show(
            f"(!) {row['procedure']} in {row['operating_model']}: {phrase} in "
            f"{figure(100 * row['share_of_years'])}% of years ({counted(row['replicates'], 'replicate')})."
        )
    if max(len(events), len(results.warnings)) > _MOST_NOTES:
        show("There are more in diagnostics.csv and run.json.")
    failed: dict[str, list[str]] = {}
    for model, failures in results.manifest["failures"].items():
        for procedure in failures:
            failed.setdefault(procedure, []).append(model)
    for procedure, models in failed.items():
        show(
            f"(!) {procedure} FAILED in {', '.join(models)}. {results.manifest['failures'][models[0]][procedure]}"
        )
