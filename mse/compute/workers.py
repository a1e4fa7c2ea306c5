"""Chooses the workers of a run: threads, local processes, a Dask scheduler, or a job queue."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mse.compute.cores import available_cores
from mse.compute.executor import Executor
from mse.compute.job_script import read_queue
from mse.compute.threads import Threads
from mse.core import input_limits
from mse.core.errors import InputError, Place

# Threads share Python's lock, and processes take seconds to start: they pay from about this many replicate-years.
_LONG_RUN = 40_000_000


@dataclass
class Workers(contextlib.ExitStack):
    """A context in which any cluster stays open, so that the scenarios of a batch share it."""

    count: int | None = None  # on this machine
    scheduler: Any = None  # an address, a scheduler file or a distributed.Client
    queue: Path | None = None
    # A new process runs the main script again, which only our own command is sure to survive.
    processes: bool = False
    _cluster: Executor | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        super().__init__()
        if sum(choice is not None for choice in (self.count, self.scheduler, self.queue)) > 1:
            raise InputError("give only one of --workers, --scheduler and --cluster.")
        if self.count is not None and not 1 <= self.count <= input_limits.WORKERS:
            raise InputError(
                f"give from 1 to {input_limits.WORKERS} workers, not {self.count}.", Place("--workers")
            )

    def executor(self, replicate_years: int, say: Callable[[str], None]) -> Executor:
        workers, local = self.count or available_cores(), self.scheduler is None and self.queue is None
        if local and (workers == 1 or replicate_years < _LONG_RUN or not self.processes):
            return Threads(workers)
        if self._cluster is None:
            from mse.compute import cluster, job_queue

            jobs = None
            if local:
                client = self.enter_context(cluster.local_processes(workers))
            elif self.queue is not None:
                client, jobs = self.enter_context(job_queue.queued(read_queue(self.queue), say))
            elif isinstance(self.scheduler, str | Path):
                client = self.enter_context(cluster.connected(self.scheduler))
            elif getattr(self.scheduler, "status", None) == "running":
                client = self.scheduler
            else:
                raise InputError(
                    "give an address, a scheduler file or a Client that is open.", Place("--scheduler")
                )
            self._cluster = cluster.Cluster(client, say, local=local, jobs=jobs)
        return self._cluster
