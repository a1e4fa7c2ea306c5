"""How a scenario is cut into tasks, and whether it fits the machine."""

import math
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil

from mse.core.errors import InputError
from mse.core.lanes import WIDTH
from mse.engine.tasks import RunSettings, Task
from mse.metrics.spec import BY_YEAR
from mse.results import layout
from mse.scenario.checks import scope_of
from mse.scenario.scenario import Scenario

_BLOCK = 4096  # Python's cost for each year is spread over this many replicates
_GROUP = 25  # procedures that share one replay of the history
_COMPANY = 128
_TASK_BYTES = 330e6
_PROCESS_BYTES = 300e6


def run_settings(scenario: Scenario) -> RunSettings:
    store = scenario.projection.store
    scopes = [scope_of(scenario, name) for name in scenario.models]
    known = dict.fromkeys(variable for scope in scopes for variable in scope.variables)
    details = dict.fromkeys(detail for scope in scopes for detail in scope.details)
    wanted = {
        *layout.ALWAYS_STORED,
        *(name for metric in scenario.metrics.values() for name, _ in metric.variables()),
    }
    if store == "none":
        wanted = set()
    elif isinstance(store, list):
        wanted = {*layout.ALWAYS_STORED, *store}
    else:
        standard = (variable for model in scenario.models.values() for variable in model.outline.variables)
        wanted |= {*details, *(known if store == "all" else standard)}
    return RunSettings(
        procedures=scenario.procedures,
        projection=scenario.projection,
        metrics=scenario.metrics,
        objectives=scenario.objectives,
        variables=tuple(name for name in known if name in wanted),
        details=tuple(name for name in details if name in wanted),
        all_details=store in ("standard", "all"),
    )


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    settings: RunSettings
    block_size: int
    group_size: int

    @classmethod
    def make(cls, scenario: Scenario, workers: int) -> "Plan":
        """No result depends on these sizes."""
        settings, projection = run_settings(scenario), scenario.projection
        group = math.ceil(len(settings.procedures) / math.ceil(len(settings.procedures) / _GROUP))
        if projection.block_size:
            # Only in company can a plug-in metric be caught looking at other replicates.
            least = _COMPANY if any(metric.plugin for metric in settings.metrics.values()) else 1
            return cls(scenario, settings, max(projection.block_size, least), group)
        largest = min(_BLOCK, max(int(_TASK_BYTES / cls(scenario, settings, 1, group).task_bytes), WIDTH))
        blocks = math.ceil(projection.replicates / largest)
        if len(scenario.models) < workers:
            if blocks > 1:
                blocks = math.ceil(blocks / workers) * workers
            else:
                group = math.ceil(group / math.ceil(workers / len(scenario.models)))
                blocks = workers if len(settings.procedures) == 1 else 1
        return cls(scenario, settings, math.ceil(projection.replicates / blocks / WIDTH) * WIDTH, group)

    def tasks(self) -> Iterator[Task]:
        replicates, procedures = self.settings.projection.replicates, len(self.settings.procedures)
        for number, model in enumerate(self.scenario.models):
            for start in range(0, procedures, self.group_size):
                group = range(start, min(start + self.group_size, procedures))
                for first in range(0, replicates, self.block_size):
                    yield Task(number, model, group, first, min(self.block_size, replicates - first))

    @property
    def projections(self) -> int:
        return len(self.scenario.models) * len(self.settings.procedures) * self.settings.projection.replicates

    @property
    def task_bytes(self) -> float:
        """A task's arrays, and its trajectories as arrays and as a file."""
        years = self.settings.projection.years
        outlines = [model.outline for model in self.scenario.models.values()]
        working = max(each.bytes_per_replicate_year * (len(each.years.values) + years) for each in outlines)
        return min(self.block_size, self.settings.projection.replicates) * (
            working + 3 * self.group_size * years * self._row_bytes
        )

    @property
    def _row_bytes(self) -> int:
        return 8 * (len(self.settings.variables) + len(self.settings.details))

    @property
    def _summary_bytes(self) -> int:
        by_year = sum(metric.spec.method in BY_YEAR for metric in self.settings.metrics.values())
        return 8 * (len(self.settings.metrics) + 7 + by_year * self.settings.projection.years)

    @property
    def disk_bytes(self) -> float:
        settings = self.settings
        past = sum(len(model.outline.years.values) for model in self.scenario.models.values())
        shared = (
            past + len(self.scenario.models) * settings.projection.years
        ) * settings.projection.replicates
        each = settings.projection.years * self._row_bytes + self._summary_bytes
        return self.projections * each + shared * 8 * len(settings.variables)

    def memory_bytes(self, workers: int, processes: int) -> float:
        """Tasks under way, and then one model's per-replicate summaries while they are scored."""
        settings = self.settings
        summaries = len(settings.procedures) * settings.projection.replicates * self._summary_bytes
        pooled = (
            sum(metric.spec.method == "pooled" for metric in settings.metrics.values())
            * settings.projection.years
        )
        if self.scenario.sets:  # a set holds the pooled years of all its models
            summaries += 4 * self.projections * pooled
        return processes * _PROCESS_BYTES + max(workers * self.task_bytes, 2 * summaries)

    def check_fits(self, folder: Path, workers: int, processes: int, remaining: float = 1.0) -> None:
        """`remaining` is the share of the tasks still to do."""
        place = self.settings.projection.place("replicates")
        if (needed := self.memory_bytes(workers, processes)) > (free := psutil.virtual_memory().available):
            raise InputError(
                f"this run needs about {size(needed)} of memory, and {size(free)} is free. Use fewer replicates, "
                "procedures or workers, or a smaller 'projection.block_size'.",
                place,
            )
        existing = next(path for path in (folder, *folder.parents) if path.exists())
        if (needed := self.disk_bytes * remaining) > (free := shutil.disk_usage(existing).free):
            raise InputError(
                f"this run needs about {size(needed)} of disk, and {size(free)} is free at {existing}. Set "
                "'projection.store' to 'none' or to a few variables, use fewer replicates, or choose another --out.",
                place,
            )


def size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):,.0f} MB"
