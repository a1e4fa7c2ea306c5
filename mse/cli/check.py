"""`mse check`"""

from typing import Annotated, Any

import typer

import mse
from mse.cli.console import ScenarioPath, Settings, show, show_table, show_warnings
from mse.cli.progress import ConsoleProgress
from mse.core.errors import counted
from mse.core.formatting import figure
from mse.core.progress import showing

_HEADER = (
    "operating model",
    "status",
    "history",
    "projection",
    "fleets or areas",
    "surveys",
    "draws",
    "last SSB, about",
)


def check(
    scenario: ScenarioPath,
    resolved: Annotated[
        bool, typer.Option("--resolved", help="Print the scenario in full, as JSON.")
    ] = False,
    settings: Settings = None,
) -> None:
    """Check a scenario and its files, and summarise it. Nothing is projected or written."""
    import json

    from mse.api.loading import scenario_of
    from mse.engine.plan import size

    if resolved:
        show(json.dumps(scenario_of(scenario, settings).resolved(), indent=2))
        return
    with showing(ConsoleProgress()):
        checked = mse.check(scenario, set=settings)
    rows = [
        [
            *(model[key] for key in ("operating_model", "status", "history", "projection")),
            ", ".join(model["fleets"] or model["areas"]),
            ", ".join(model["surveys"]),
            f"{model['draws']:,}",
            f"{figure(model['last_ssb'])} {model['unit']}",
        ]
        for model in checked.operating_models.to_dict("records")
    ]
    show_table(_HEADER, rows)
    _show_structures(checked.resolved["operating_models"])
    for (name, role), members in checked.sets.groupby(["set", "role"], sort=False):
        weights = zip(members["operating_model"], members["weight"], strict=True)
        show(
            f"{str(role).capitalize()} set '{name}': "
            + ", ".join(f"{key} {each:.3g}" for key, each in weights)
        )
    show(f"Procedures ({len(checked.procedures)}):")
    for name, sees_truth in checked.procedures.itertuples(index=False):
        show(f"  {name}{' (sees the truth)' * sees_truth}")
    show("Metrics:")
    for name, definition in checked.metrics.itertuples(index=False):
        show(f"  {name}: {definition}")
    for name, definition in checked.objectives.itertuples(index=False):
        show(f"Objective '{name}': {definition}")
    show_warnings(checked.warnings)
    show(
        f"\n{checked.name} is valid. With {counted(checked.resolved['projection']['replicates'], 'replicate')} it "
        f"needs about {size(checked.disk_bytes)} of disk and {size(checked.memory_bytes)} of memory."
    )


def _show_structures(models: dict[str, dict[str, Any]]) -> None:
    """One line for all the models that are divided alike."""
    alike: dict[str, list[str]] = {}
    for name, model in models.items():
        keys = ("seasons", "areas", "growth_groups")
        parts = [f"{key.replace('_', ' ')} {', '.join(model[key])}" for key in keys if model.get(key)]
        if model.get("areas"):
            groups = model.get("tac_areas") or ()
            names = [
                f"{key} ({' + '.join(groups[key])})" if isinstance(groups, dict) else key for key in groups
            ]
            parts.append(f"a TAC for each of {', '.join(names)}" if names else "one TAC")
        if parts:
            alike.setdefault("; ".join(parts), []).append(name)
    for text, names in alike.items():
        show(f"{', '.join(names)}: {text}.")
