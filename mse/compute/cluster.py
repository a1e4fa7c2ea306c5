"""Tasks on dask.distributed. Workers need only the installed package: inputs go to them, and bytes come back."""

import contextlib
import itertools
import json
import logging
import pickle
import queue
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import dask.config
from distributed import Client, LocalCluster

from mse.compute.cluster_watch import ClusterWatch
from mse.compute.executor import Call
from mse.compute.job_queue import Jobs
from mse.compute.memory import keep_freed_memory
from mse.core.errors import InputError, Place, RunError
from mse.core.inputs import read_bytes
from mse.core.plugins import call_log
from mse.core.versions import differences, versions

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
_VERSIONS = "__import__('mse.core.versions', fromlist=['versions']).versions()"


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
    """An `Executor`."""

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

    def send(self, value: Any) -> Any:
        """As a task, which unlike scattered data can be made again when the worker that held it dies."""
        return self._submit(_receive, versions(), pickle.dumps(value))

    def gather(self, calls: Sequence[Call]) -> list[Any]:
        finished = queue.SimpleQueue[Any]()
        futures = [self._start(call, None, finished) for call in calls]
        for _ in futures:
            self._watch.next_of(finished)
        return [self._watch.result(future) for future in futures]

    def run(self, calls: Iterable[Call], done: Callable[[Any], None], plugins: Sequence[str] = ()) -> None:
        waiting, running, finished = iter(calls), set[Any](), queue.SimpleQueue[Any]()

        def top_up() -> None:
            room = _TASKS_PER_THREAD * max(sum(self._client.nthreads().values()), 1) - len(running)
            running.update(
                self._start(call, log, finished) for call in itertools.islice(waiting, max(room, 0))
            )

        with self._watch.calling(list(plugins)) as log:
            top_up()
            while running:
                running.remove(future := self._watch.next_of(finished))
                result = self._watch.result(future)
                future.release()
                top_up()
                done(result)

    def _start(self, call: Call, log: str | None, finished: queue.SimpleQueue[Any]) -> Any:
        function = _Parcel(versions(), pickle.dumps(call.function))
        future = self._submit(_call, log, function, *call.inputs)
        future.add_done_callback(finished.put)
        return future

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


def _call(log: str | None, function: _Parcel, *inputs: _Parcel) -> Any:
    """What a worker runs. `log` is where it notes which plug-ins it is calling."""
    if log:
        call_log.keep_under(log)
    return function.open()(*(each.open() for each in inputs))
