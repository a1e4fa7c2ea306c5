"""Where tasks run: on Dask's threads in this process, or on a dask.distributed cluster."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Protocol

from mse.engine.preparation import Preparation, prepare
from mse.engine.tasks import Job, Outcome, Task, run_task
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
        self._prepared: dict[str, Preparation] = dict(zip(models, self._compute(calls), strict=True))
        return self._prepared

    def run(self, tasks: Iterable[Task], done: Callable[[Outcome], None]) -> None:
        one_at_a_time = threading.Lock()

        def work(task: Task) -> None:
            outcome = run_task(self._job, self._models[task.model], self._prepared[task.model].points, task)
            with one_at_a_time:
                done(outcome)

        self._compute([partial(work, task) for task in tasks])

    def _compute(self, calls: Sequence[Callable[[], Any]]) -> tuple[Any, ...]:
        from dask.threaded import get

        graph = {("task", number): (call,) for number, call in enumerate(calls)}
        # Leaving the pool waits for the tasks under way, so nothing is written after an error or Ctrl-C.
        with ThreadPoolExecutor(self.workers) as pool:
            return tuple(get(graph, list(graph), pool=pool)) if graph else ()
