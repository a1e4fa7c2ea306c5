"""Tasks on dask.distributed. Workers need only the installed package: inputs go to them, and bytes come back."""

import contextlib
import itertools
import json
import logging
import pickle
import queue
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import dask.config
from distributed import Client, LocalCluster

from mse.core import plugin_notes
from mse.core.errors import InputError, Place, RunError
from mse.core.inputs import read_bytes
from mse.engine.cluster_watch import ClusterWatch
from mse.engine.jobqueue import Jobs
from mse.engine.memory import keep_freed_memory
from mse.engine.preparation import Preparation, prepare
from mse.engine.tasks import Job, Outcome, Task, run_task
from mse.engine.versions import differences, versions
from mse.models.protocol import OperatingModel

_CONNECT_SECONDS = 20
_TASKS_PER_THREAD = 2  # in flight, which keeps both the graph and the waiting results small
# Nobody sees our own cluster's dashboard, and gathering its figures takes time from the workers.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.work-stealing-interval": "1s",
    "distributed.worker.memory.monitor-interval": "5s",
}
_VERSIONS = "__import__('mse.engine.versions', fromlist=['versions']).versions()"


@contextlib.contextmanager
def local_processes(workers: int) -> Iterator[Client]:
    """One process for each worker, listening on loopback only."""
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        # A terminal sends Ctrl-C to the workers too, and each would print a traceback. The command stops them.
        "preload": "import signal; signal.signal(signal.SIGINT, lambda *_: None)",
    }
    with (
        dask.config.set(_UNWATCHED),
        LocalCluster(
            n_workers=workers, threads_per_worker=1, memory_limit=0, silence_logs=logging.CRITICAL, **options
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextlib.contextmanager
def connected(scheduler: str | Path) -> Iterator[Client]:
    """To an address, or through a scheduler file."""
    address = str(scheduler)
    if isinstance(scheduler, Path) or address.endswith(".json") or Path(address).is_file():
        try:
            address = str(json.loads(read_bytes(Path(address), Place("--scheduler")))["address"])
        except (ValueError, KeyError, TypeError):
            raise InputError(
                "this is not a file that 'dask scheduler --scheduler-file' wrote.", Place(address)
            ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"cannot use '{address}' ({error}). Write tcp://HOST:PORT; tls:// needs certificates.",
            Place("--scheduler"),
        ) from None
    except (OSError, RuntimeError) as error:
        raise RunError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client


class Cluster:
    def __init__(
        self, client: Client, say: Callable[[str], None], *, local: bool = False, jobs: Jobs | None = None
    ) -> None:
        self._client, self._local = client, local
        self._watch = ClusterWatch(client, say, jobs)
        self._watch.wait_for_a_worker()
        self.workers = sum(client.nthreads().values())
        # A built-in function can be sent to a worker that lacks the package, or has another version of it.
        for address, theirs in client.run(eval, _VERSIONS, on_error="return").items():
            if isinstance(theirs, BaseException):
                raise RunError(
                    f"the worker at {address} cannot import fishery-mse ({theirs}). Install it there."
                )
            _check_versions(versions(), theirs, f"the worker at {address}")

    def local_load(self) -> tuple[int, int]:
        return self.workers * (1 + _TASKS_PER_THREAD * self._local), 1 + self.workers * self._local

    def prepare(self, job: Job, models: Mapping[str, OperatingModel]) -> dict[str, Preparation]:
        self._job, self._plugins = self._send(job), job.plugins
        self._models = {name: self._send(model) for name, model in models.items()}
        self._prepared = {
            name: self._submit(_prepare, self._job, model, name) for name, model in self._models.items()
        }
        finished = queue.SimpleQueue[Any]()
        for future in self._prepared.values():
            future.add_done_callback(finished.put)
        for _ in self._prepared:
            self._watch.next_of(finished)
        return {name: self._watch.result(future) for name, future in self._prepared.items()}

    def run(self, tasks: Iterable[Task], done: Callable[[Outcome], None]) -> None:
        waiting, running, finished = iter(tasks), set[Any](), queue.SimpleQueue[Any]()

        def top_up() -> None:
            room = _TASKS_PER_THREAD * max(sum(self._client.nthreads().values()), 1) - len(running)
            for task in itertools.islice(waiting, max(room, 0)):
                inputs = self._job, self._models[task.model], self._prepared[task.model]
                running.add(future := self._submit(_run, *inputs, tuple(task), notes))
                future.add_done_callback(finished.put)

        with self._watch.calling(self._plugins) as notes:
            top_up()
            while running:
                running.remove(future := self._watch.next_of(finished))
                outcome = self._watch.result(future)
                future.release()
                top_up()
                done(outcome)

    def _send(self, value: Any) -> Any:
        """As a task, which unlike scattered data can be made again when the worker that held it dies."""
        return self._submit(_receive, versions(), pickle.dumps(value))

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(function, *arguments, key=f"mse{function.__name__}-{uuid.uuid4().hex}")


def _check_versions(ours: dict[str, str], theirs: dict[str, str], worker: str) -> None:
    if found := differences(ours, theirs):
        raise RunError(f"{worker} has {'; '.join(found)}. Install the same versions everywhere.")


class _Parcel:
    """An input that stays pickled as it moves between workers, so that each checks its own versions."""

    def __init__(self, expected: dict[str, str], content: bytes) -> None:
        self._expected, self._content = expected, content
        self._value: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self._expected, self._content)

    def open(self) -> Any:
        if self._value is None:
            _check_versions(self._expected, versions(), "a worker")
            keep_freed_memory()
            self._value = pickle.loads(self._content)
        return self._value


def _receive(expected: dict[str, str], content: bytes) -> _Parcel:
    return _Parcel(expected, content)


def _prepare(job: _Parcel, model: _Parcel, name: str) -> Preparation:
    return prepare(job.open(), model.open(), name)


def _run(
    job: _Parcel, model: _Parcel, prepared: Preparation, task: tuple[Any, ...], notes: str | None
) -> Outcome:
    if notes:
        plugin_notes.keep_under(notes)
    return run_task(job.open(), model.open(), prepared.points, Task(*task))
