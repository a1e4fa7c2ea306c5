"""Waiting on a cluster: says what for, and gives up with the cause."""

import contextlib
import queue
import time
from collections.abc import Callable, Iterator
from typing import Any

from distributed import Client, KilledWorker

from mse.compute.job_queue import Jobs
from mse.compute.job_script import WAIT_HOURS
from mse.core.errors import RunError, counted
from mse.core.plugins import call_log
from mse.core.plugins.call_log import PluginCall
from mse.core.plugins.watchdog import SlowCalls, cut_short, duration, named, running

_QUIET_SECONDS = 5  # without a result, before the workers are looked at
_ANSWER_SECONDS = 1  # for workers to say what they run
_RESTART_SECONDS = 20  # for a worker that has ended to be started again
_FIRST_LINE_SECONDS, _LINE_SECONDS = 10, 600  # the gap between lines doubles from one to the other


class ClusterWatch:
    def __init__(self, client: Client, say: Callable[[str], None], jobs: Jobs | None) -> None:
        self._client, self._say, self._jobs = client, say, jobs
        self._plugins: list[str] = []
        self._notes: str | None = None
        self._slow = SlowCalls()

    @contextlib.contextmanager
    def calling(self, plugins: list[str]) -> Iterator[str | None]:
        """While the tasks may call these. Gives the folder for their notes, which on this machine lies in ours."""
        self._plugins = plugins
        self._notes = f"{call_log.current_name()}/{call_log.new_name()}" if plugins else None
        try:
            yield self._notes
        except KeyboardInterrupt:
            if busy := running(self._calls_elsewhere()):
                self._say(f"The workers were running {named(busy)}.")
            raise
        finally:
            if not running(self._calls_here()):  # or they are still being watched
                self._ask(call_log.remove)
            self._plugins, self._notes = [], None

    def next_of(self, finished: queue.SimpleQueue[Any]) -> Any:
        while True:
            with contextlib.suppress(queue.Empty):
                return finished.get(timeout=_QUIET_SECONDS)
            self.wait_for_a_worker(lost=True)
            for line in self._slow.lines(self._calls_elsewhere()):
                self._say(line)

    def result(self, future: Any) -> Any:
        try:
            return future.result()
        except KilledWorker:
            if self._plugins and not cut_short(self._calls_here()):  # their machines can be asked again soon
                with contextlib.suppress(TimeoutError):
                    self._client.wait_for_workers(1, timeout=_RESTART_SECONDS)
            memory = "They may lack memory: try a smaller 'projection.block_size'."
            cause = self._culprit() or f" {memory}{self._suspects()}"
            raise RunError(f"one task ended several workers in turn.{cause}") from None

    def wait_for_a_worker(self, *, lost: bool = False) -> None:
        jobs, started = self._jobs, time.monotonic()
        limit = 3600 * (jobs.max_wait_hours if jobs else WAIT_HOURS)
        what, next_line = "another worker, as none is left" if lost else "a worker to join", 0.0
        while not self._client.nthreads():
            waited = time.monotonic() - started
            culprit = self._culprit()
            # Without a queue, a worker that a plug-in ended comes back soon or never.
            hopeless = (
                (jobs.all_ended() or jobs.overdue(waited)) if jobs else culprit and waited > _RESTART_SECONDS
            )
            if hopeless or waited > limit:
                raise RunError(
                    f"gave up after {duration(waited)} of waiting for {what}.{culprit or self._suspects()}"
                    f"{' Finished blocks are kept: run again with --resume.' * lost}{jobs.cause() if jobs else ''}"
                )
            if waited >= next_line:
                since = f" ({duration(waited)} of at most {duration(limit)})" if next_line else ""
                state = f" {jobs.state()}" if jobs and next_line else ""
                self._say(f"Waiting for {what}{since}.{state}{culprit or self._suspects()}")
                next_line = waited + min(max(waited, _FIRST_LINE_SECONDS), _LINE_SECONDS)
            time.sleep(0.2)
        if jobs and jobs.refusals and not lost:
            self._say(f"Going on without {counted(len(jobs.refusals), 'job')}: {jobs.refusals[0]}")

    def _culprit(self) -> str:
        plugins = cut_short(self._calls_here() + self._calls_elsewhere())
        return f" A worker ended while running {named(plugins)}." if plugins else ""

    def _suspects(self) -> str:
        if not self._plugins:
            return ""
        return f" A plug-in can end a worker, and the tasks call {named(self._plugins)}."

    def _calls_here(self) -> list[PluginCall]:
        return call_log.read(self._notes) if self._notes else []

    def _calls_elsewhere(self) -> list[PluginCall]:
        """Those on this machine are named by whoever watches this process."""
        here = {(call.process, call.plugin) for call in self._calls_here()}
        answers = [answer for answer in self._ask(call_log.read) if isinstance(answer, list)]
        return [call for answer in answers for call in answer if (call.process, call.plugin) not in here]

    def _ask(self, function: Callable[[str], Any]) -> list[Any]:
        """About the notes on each machine. A worker's nanny answers even if a plug-in keeps Python's lock."""

        async def ask() -> list[Any]:
            for nanny in (True, False):
                if answers := await self._client.run(function, self._notes, nanny=nanny, on_error="return"):
                    return list(answers.values())
            return []

        if self._notes:
            with contextlib.suppress(OSError):  # which a time-out is
                return list(self._client.sync(ask, callback_timeout=_ANSWER_SECONDS))
        return []
