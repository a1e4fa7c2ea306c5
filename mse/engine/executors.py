"""Where tasks run: on threads in this process, or on a dask.distributed cluster."""

import threading
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Protocol

from mse.engine.preparation import Preparation, prepare
from mse.engine.tasks import Job, Outcome, Task, run_task
from mse.engine.threads import in_threads
from mse.models.protocol import OperatingModel


class Executor(Protocol):
    workers: int

    def local_load(self) -> tuple[int, int]:
        """How many tasks at once, and how many processes, this machine's memory must hold."""

    def prepare(self, job: Job, models: Mapping[str, OperatingModel]) -> dict[str, Preparation]:
        """Hand over the inputs, once, and prepare each model."""

    def run(self, tasks: Iterable[Task], done: Callable[[Outcome], None]) -> None:
        """Call `done` with each outcome as it comes, one at a time."""


def available_cores() -> int:
    """Those that this process may use, which under a batch system are fewer than the machine's."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


class Threads:
    """Needs no set-up. The kernels release the GIL."""

    def __init__(self, workers: int) -> None:
        self.workers = workers

    def local_load(self) -> tuple[int, int]:
        return self.workers, 1

    def prepare(self, job: Job, models: Mapping[str, OperatingModel]) -> dict[str, Preparation]:
        self._job, self._models = job, models
        calls = [partial(prepare, job, model, name) for name, model in models.items()]
        self._prepared = dict(zip(models, in_threads(calls, self.workers), strict=True))
        return self._prepared

    def run(self, tasks: Iterable[Task], done: Callable[[Outcome], None]) -> None:
        one_at_a_time, wanted = threading.Lock(), True

        def work(task: Task) -> None:
            outcome = run_task(self._job, self._models[task.model], self._prepared[task.model].points, task)
            with one_at_a_time:
                if wanted:
                    done(outcome)

        try:
            in_threads([partial(work, task) for task in tasks], self.workers)
        finally:
            with one_at_a_time:  # a thread that Ctrl-C left behind must write nothing
                wanted = False
