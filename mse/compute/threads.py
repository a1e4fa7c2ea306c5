"""Tasks on threads in this process."""

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

from mse.compute.executor import Call
from mse.core.plugins import call_log
from mse.core.plugins.watchdog import named, running

T = TypeVar("T")
_GRACE_SECONDS = 1  # after Ctrl-C, for the calls under way


class Threads:
    """An `Executor` that needs no set-up. The kernels release the GIL."""

    def __init__(self, workers: int) -> None:
        self.workers = workers

    def local_load(self) -> tuple[int, int]:
        return self.workers, 1

    def send(self, value: Any) -> Any:
        return value

    def gather(self, calls: Sequence[Call]) -> list[Any]:
        return in_threads([partial(function, *inputs) for function, inputs in calls], self.workers)

    def run(self, calls: Iterable[Call], done: Callable[[Any], None], plugins: Sequence[str] = ()) -> None:
        one_at_a_time, wanted = threading.Lock(), True

        def work(call: Call) -> None:
            result = call.function(*call.inputs)
            with one_at_a_time:
                if wanted:
                    done(result)

        try:
            in_threads([partial(work, call) for call in calls], self.workers)
        finally:
            with one_at_a_time:  # a thread that Ctrl-C left behind must write nothing
                wanted = False


def in_threads(calls: Sequence[Callable[[], T]], workers: int) -> list[T]:
    """Their results, in order. After an error no call starts, and those under way are waited for.

    Ctrl-C can leave these threads behind. Python waits for those of its own pool, even if a plug-in never returns.
    """
    waiting = iter(list(enumerate(calls)))
    results: dict[int, T] = {}
    errors: dict[int, BaseException] = {}

    def work(ended: threading.Event) -> None:
        for number, call in waiting:
            if errors:
                break
            try:
                results[number] = call()
            except BaseException as error:
                errors[number] = error
        ended.set()

    ends = [threading.Event() for _ in calls[:workers]]
    try:
        for ended in ends:
            threading.Thread(target=work, args=[ended], daemon=True).start()
        for ended in ends:
            while not ended.wait(0.2):  # on Windows, Ctrl-C does not break a wait
                pass
    except BaseException as interruption:
        errors[-1], deadline = interruption, time.monotonic() + _GRACE_SECONDS
        for ended in ends:
            ended.wait(deadline - time.monotonic())
        if plugins := running(call_log.read()):
            interruption.add_note(f"This leaves {named(plugins)} running in the background.")
        raise
    if errors:
        raise errors[min(errors)]
    return [results[number] for number in range(len(calls))]
