"""A progress bar on a terminal, and plain lines in a log."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from mse.cli.console import note, show
from mse.core.progress import Progress

_LOG_STEPS = 10


class ConsoleProgress(Progress):
    def __init__(
        self,
        title: str = "Simulating",
        line: str = "Simulated {done:,} of {total:,} projections in {seconds:.0f} s",
        announce: Callable[[str], None] = show,
    ) -> None:
        """`title` is the bar's, and `line` is for a log."""
        self._title, self._line, self._announce = title, line, announce
        self.announced: list[str] = []
        self._bar: Any = None
        self._logged, self._started, self._lock = -1, time.monotonic(), threading.RLock()

    def say(self, message: str) -> None:
        note(message)

    def announce(self, text: str) -> None:
        self.announced.append(text)
        self._announce(text)

    def update(self, done: int, total: int) -> None:
        with self._lock:
            if sys.stderr.isatty():
                self._draw(done, total)
            elif (step := _LOG_STEPS * done // total) > self._logged:
                self._logged = step
                note(self._line.format(done=done, total=total, seconds=time.monotonic() - self._started))

    def _draw(self, done: int, total: int) -> None:
        if self._bar is None:
            import rich.console
            import rich.progress

            self._bar = rich.progress.Progress(console=rich.console.Console(stderr=True))
            self._bar.add_task(self._title, total=total)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done)
        if done == total:
            self.close()

    def close(self) -> None:
        with self._lock:
            if self._bar is not None:
                self._bar.stop()
                self._bar = None
