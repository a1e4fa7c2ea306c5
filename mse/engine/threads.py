"""Threads that Ctrl-C can leave behind. Python waits for those of its own pool, even if a plug-in never returns."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from mse.core import plugin_notes
from mse.core.plugin_watch import named, running

T = TypeVar("T")
_GRACE_SECONDS = 1  # after Ctrl-C, for the calls under way


def in_threads(calls: Sequence[Callable[[], T]], workers: int) -> list[T]:
    """Their results, in order. After an error no call starts, and those under way are waited for."""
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
        if plugins := running(plugin_notes.read()):
            interruption.add_note(f"This leaves {named(plugins)} running in the background.")
        raise
    if errors:
        raise errors[min(errors)]
    return [results[number] for number in range(len(calls))]
