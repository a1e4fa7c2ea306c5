"""Chooses where a run's tasks go."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mse.core.errors import InputError, Place
from mse.engine.executors import Executor, Threads, available_cores
from mse.engine.job_script import read_queue
from mse.scenario.scenario import Scenario

# Threads share Python's lock, and processes take seconds to start: they pay from about this many replicate-years.
_LONG_RUN = 40_000_000


@dataclass
class Computing(contextlib.ExitStack):
    """A context in which any cluster stays open, so that the scenarios of a batch share it."""

    workers: int | None = None
    scheduler: Any = None  # an address, a scheduler file or a distributed.Client
    queue: Path | None = None
    processes: bool = (
        False  # a new process runs the main script again, which only our own command is sure to survive
    )
    _cluster: Executor | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        super().__init__()
        if sum(choice is not None for choice in (self.workers, self.scheduler, self.queue)) > 1:
            raise InputError("give only one of --workers, --scheduler and --cluster.")
        if self.workers is not None and not 1 <= self.workers <= 1024:
            raise InputError(f"give from 1 to 1024 workers, not {self.workers}.", Place("--workers"))

    def executor(self, scenario: Scenario, say: Callable[[str], None]) -> Executor:
        workers, projection = self.workers or available_cores(), scenario.projection
        local = self.scheduler is None and self.queue is None
        work = len(scenario.models) * len(scenario.procedures) * projection.replicates * projection.years
        if local and (workers == 1 or work < _LONG_RUN or not self.processes):
            return Threads(workers)
        if self._cluster is None:
            from mse.engine import cluster, jobqueue

            jobs = None
            if local:
                client = self.enter_context(cluster.local_processes(workers))
            elif self.queue is not None:
                client, jobs = self.enter_context(jobqueue.queued(read_queue(self.queue), say))
            elif isinstance(self.scheduler, str | Path):
                client = self.enter_context(cluster.connected(self.scheduler))
            else:
                client = self.scheduler
            self._cluster = cluster.Cluster(client, say, local=local, jobs=jobs)
        return self._cluster
