"""A progress bar on a terminal, and plain lines in a log."""

import sys
import time
from typing import Any

from mse.cli.console import note
from mse.engine.progress import Progress

_LOG_STEPS = 10


class ConsoleProgress(Progress):
    def __init__(self) -> None:
        self._bar: Any = None
        self._logged = -1
        self._started = time.monotonic()

    def say(self, message: str) -> None:
        note(message)

    def update(self, done: int, total: int) -> None:
        if not sys.stderr.isatty():
            if (step := _LOG_STEPS * done // total) > self._logged:
                self._logged = step
                note(
                    f"Simulated {done:,} of {total:,} projections in {time.monotonic() - self._started:.0f} s"
                )
            return
        if self._bar is None:
            import rich.console
            import rich.progress

            self._bar = rich.progress.Progress(console=rich.console.Console(stderr=True))
            self._bar.add_task("Simulating", total=total)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done)
        if done == total:
            self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None
