"""`mse.check`"""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mse.api import arguments, loading
from mse.api.arguments import Changes, Source
from mse.api.display import Tables
from mse.compute.cores import available_cores
from mse.compute.threads import Threads
from mse.engine.plan import Plan
from mse.engine.worker_inputs import WorkerInputs
from mse.metrics.captions import caption, objective_caption


@dataclass(frozen=True, repr=False, eq=False)
class Check(Tables):
    """What `mse.check` returns."""

    name: str
    operating_models: pd.DataFrame
    sets: pd.DataFrame
    procedures: pd.DataFrame
    metrics: pd.DataFrame
    objectives: pd.DataFrame
    resolved: dict[str, Any]  # the scenario in full, with grids expanded and defaults filled in
    disk_bytes: float  # about what a run needs
    memory_bytes: float
    warnings: list[str]

    def table(self) -> pd.DataFrame:
        """One row for each operating model."""
        return self.operating_models.copy()

    def _title(self) -> str:
        return f"{self.name} is valid."


@arguments.explaining_flags
def check(scenario: Source, *, set: Changes = None) -> Check:
    """Check a scenario and its files, and summarise it. Nothing is projected or written.

    `scenario` and `set` are as in `mse.run`. Bad input raises `mse.InputError`.
    """
    loaded, threads = loading.scenario_of(scenario, set), Threads(available_cores())
    plan = Plan.make(loaded, threads.workers)
    prepared = WorkerInputs(threads, replace(plan.settings, tries_plugins=True), loaded.models).prepared
    models = [
        {
            "operating_model": name,
            "status": model.spec.status,
            "history": str(model.outline.years),
            "projection": str(loaded.projected(name)),
            "fleets": model.outline.fleets,
            "areas": model.outline.areas,
            "surveys": model.outline.surveys,
            "draws": model.outline.draws,
            "last_ssb": prepared[name].last_ssb,
            "unit": model.spec.units.biomass,
        }
        for name, model in loaded.models.items()
    ]
    sets = [
        (name, each.role, *member) for name, each in loaded.sets.items() for member in each.weights.items()
    ]
    procedures = [(name, each.sees_truth) for name, each in loaded.procedures.items()]
    spans = {loaded.projected(name) for name in loaded.models}
    projected = spans.pop() if len(spans) == 1 else None
    metrics = [(name, caption(each.spec, projected)) for name, each in loaded.metrics.items()]
    objectives = [(name, objective_caption(each)) for name, each in loaded.objectives.items()]
    warnings = [*loaded.warnings, *(text for each in prepared.values() for text in each.warnings)]
    return Check(
        name=loaded.name,
        operating_models=pd.DataFrame(models),
        sets=pd.DataFrame(sets, columns=["set", "role", "operating_model", "weight"]),
        procedures=pd.DataFrame(procedures, columns=["procedure", "sees_truth"]),
        metrics=pd.DataFrame(metrics, columns=["metric", "definition"]),
        objectives=pd.DataFrame(objectives, columns=["objective", "definition"]),
        resolved=loaded.resolved(),
        disk_bytes=plan.disk_bytes,
        memory_bytes=plan.memory_bytes(*threads.local_load()),
        warnings=list(dict.fromkeys(warnings)),
    )
