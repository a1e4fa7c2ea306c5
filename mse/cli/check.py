"""`mse check`"""

from typing import Annotated

import typer

from mse.cli.console import ScenarioPath, Settings, figure, show, show_table
from mse.core.errors import counted


def check(
    scenario: ScenarioPath,
    resolved: Annotated[
        bool, typer.Option("--resolved", help="Print the scenario in full, as JSON.")
    ] = False,
    settings: Settings = None,
) -> None:
    """Check a scenario and its files, and summarise it. Nothing is projected or written."""
    import json
    from dataclasses import replace

    from mse.cli.progress import ConsoleProgress
    from mse.engine.executors import Threads, available_cores
    from mse.engine.plan import Plan, size
    from mse.engine.progress import announcing_compilation
    from mse.metrics.captions import caption, objective_caption
    from mse.scenario.load import load_scenario
    from mse.scenario.reading import parse_setting

    loaded = load_scenario(scenario, map(parse_setting, settings or ()))
    if resolved:
        show(json.dumps(loaded.resolved(), indent=2))
        return
    threads = Threads(available_cores())
    plan = Plan.make(loaded, threads.workers)
    with announcing_compilation(ConsoleProgress()):
        prepared = threads.prepare(replace(plan.job, tries_plugins=True), loaded.models)

    rows = [
        [
            name,
            model.spec.status,
            str(model.outline.years),
            str(loaded.projected(name)),
            ", ".join(model.outline.fleets or model.outline.areas),
            ", ".join(model.outline.surveys),
            f"{model.outline.draws:,}",
            f"{figure(prepared[name].last_ssb)} {model.spec.units.biomass}",
        ]
        for name, model in loaded.models.items()
    ]
    header = [
        "operating model",
        "status",
        "history",
        "projection",
        "fleets or areas",
        "surveys",
        "draws",
        "last SSB, about",
    ]
    show_table(header, rows, labels=1)
    for name, each in loaded.sets.items():
        show(
            f"{each.role.capitalize()} set '{name}': "
            + ", ".join(f"{key} {weight:.3g}" for key, weight in each.weights.items())
        )
    show(f"Procedures ({len(loaded.procedures)}):")
    for name, procedure in loaded.procedures.items():
        show(f"  {name}{' (sees the truth)' * procedure.sees_truth}")
    spans = {loaded.projected(name) for name in loaded.models}
    show("Metrics:")
    for name, metric in loaded.metrics.items():
        show(f"  {name}: {caption(metric.spec, next(iter(spans)) if len(spans) == 1 else None)}")
    for name, objective in loaded.objectives.items():
        show(f"Objective '{name}': {objective_caption(objective)}")
    for warning in dict.fromkeys(
        [*loaded.warnings, *(text for each in prepared.values() for text in each.warnings)]
    ):
        show(f"Warning: {warning}")
    show(
        f"\n{loaded.name} is valid. With {counted(loaded.projection.replicates, 'replicate')} it needs about "
        f"{size(plan.disk_bytes)} of disk and {size(plan.memory_bytes(*threads.local_load()))} of memory."
    )
