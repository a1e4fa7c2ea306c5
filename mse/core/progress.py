"""How long work tells its caller what it is doing. Nothing is said unless the caller asks, with `showing`."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any


class Progress:
    """Says nothing; the command line overrides it."""

    def say(self, message: str) -> None:
        """A line about the present step."""

    def update(self, done: int, total: int) -> None:
        """Of a run's projections, or a fit's draws. It may be called from several threads."""

    def announce(self, text: str) -> None:
        """What the user should read now, and not only when the work has ended."""

    def deliver(self, part: Any) -> None:
        """A finished part of the result."""

    def close(self) -> None:
        """The work has ended, in whatever way."""


_shown: ContextVar[Progress | None] = ContextVar("progress", default=None)


def current_progress() -> Progress:
    return _shown.get() or Progress()


@contextlib.contextmanager
def showing(progress: Progress, *, compiles: bool = True) -> Iterator[None]:
    """Work that cannot compile a kernel says so, and is spared the time that importing numba takes."""
    token = _shown.set(progress)
    try:
        with _announcing_compilation(progress) if compiles else contextlib.nullcontext():
            yield
    finally:
        _shown.reset(token)
        progress.close()


@contextlib.contextmanager
def _announcing_compilation(progress: Progress) -> Iterator[None]:
    from numba.core import event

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
