"""How a run tells its caller what it is doing."""

import contextlib
from collections.abc import Iterator
from typing import Any

from numba.core import event


class Progress:
    """Says nothing; the command line overrides it."""

    def say(self, message: str) -> None:
        """A line about the present step."""

    def update(self, done: int, total: int) -> None:
        """Counts are of projections: one procedure on one replicate."""


@contextlib.contextmanager
def announcing_compilation(progress: Progress) -> Iterator[None]:
    class Listener(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, started: Any) -> None:
            if not self.said:
                self.said = True
                progress.say("Compiling simulation kernels, which are then kept for later runs.")

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
