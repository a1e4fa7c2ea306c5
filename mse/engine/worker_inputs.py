"""Where a worker gets its inputs: the run's settings, each model and its reference points are sent once."""

from collections.abc import Mapping
from functools import partial

from mse.compute.executor import Call, Executor
from mse.engine.preparation import Preparation, prepare
from mse.engine.tasks import RunSettings, Task, run_task
from mse.models.protocol import OperatingModel


class WorkerInputs:
    def __init__(
        self, executor: Executor, settings: RunSettings, models: Mapping[str, OperatingModel]
    ) -> None:
        """Sends them, and has the workers prepare each model."""
        self.executor, self._settings = executor, executor.send(settings)
        self._models = {name: executor.send(model) for name, model in models.items()}
        calls = [
            Call(partial(prepare, name=name), (self._settings, sent)) for name, sent in self._models.items()
        ]
        self.prepared: dict[str, Preparation] = dict(zip(models, executor.gather(calls), strict=True))
        self._points = {name: executor.send(each.points) for name, each in self.prepared.items()}

    def call(self, task: Task) -> Call:
        inputs = self._settings, self._models[task.model], self._points[task.model]
        return Call(partial(run_task, task=task), inputs)
