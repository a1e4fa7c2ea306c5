"""What a run asks of the place where its tasks run: threads in this process, or a dask.distributed cluster."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol


class Call(NamedTuple):
    """`function(*inputs)` on some worker."""

    function: Callable[..., Any]
    inputs: tuple[Any, ...] = ()  # each from `Executor.send`


class Executor(Protocol):
    workers: int

    def local_load(self) -> tuple[int, int]:
        """How many tasks at once, and how many processes, this machine's memory must hold."""

    def send(self, value: Any) -> Any:
        """Hand an input to the workers, once. What is returned stands for it in a `Call`."""

    def gather(self, calls: Sequence[Call]) -> list[Any]:
        """The results, in order."""

    def run(self, calls: Iterable[Call], done: Callable[[Any], None], plugins: Sequence[str] = ()) -> None:
        """Call `done` with each result as it comes, one at a time. `plugins` are named if a worker dies."""
