"""What is said of plug-ins that are slow, are interrupted or end their process.

As a program, it says so beside a process that has no supervisor, such as a user's own Python.
"""

import sys
import threading
from collections.abc import Iterable, Iterator

from mse.core.plugins import call_log
from mse.core.plugins.call_log import PluginCall

SLOW_SECONDS = 20.0


def named(plugins: Iterable[str]) -> str:
    distinct = sorted(set(plugins))
    return f"the plug-in{'s' * (len(distinct) > 1)} {' and '.join(distinct)}"


def running(calls: Iterable[PluginCall]) -> list[str]:
    return [call.plugin for call in calls if call.alive and call.seconds is not None]


def cut_short(calls: Iterable[PluginCall]) -> list[str]:
    return [call.plugin for call in calls if not call.alive and call.seconds is not None]


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"


def whereabouts(calls: list[PluginCall]) -> str:
    """The end of a sentence on a process that has ended."""
    if plugins := set(cut_short(calls)):
        which = " With one worker, only the one at fault is named." * (len(plugins) > 1)
        return f" while running {named(plugins)}.{which}"
    return f". It had last called {named(call.plugin for call in calls)}." if calls else "."


class SlowCalls:
    """Names a plug-in whose call takes long, and again each time that its longest call has doubled."""

    def __init__(self) -> None:
        self._next: dict[str, float] = {}

    def lines(self, calls: Iterable[PluginCall]) -> Iterator[str]:
        for plugin, _, seconds, alive in calls:
            if alive and seconds is not None and seconds >= self._next.get(plugin, SLOW_SECONDS):
                self._next[plugin] = 2 * seconds
                yield f"Still waiting for the plug-in {plugin}, which has not returned for {duration(seconds)}."


def _watch(name: str, process: int) -> None:
    farewell, slow = list[str](), SlowCalls()
    listener = threading.Thread(target=lambda: farewell.append(sys.stdin.readline()), daemon=True)
    listener.start()
    try:
        while listener.is_alive():
            for line in slow.lines(call_log.read(name)):
                print(line, file=sys.stderr, flush=True)
            listener.join(1)
        calls = [call._replace(alive=False) for call in call_log.read(name) if call.process == process]
        if not any(farewell) and cut_short(calls):
            print(f"Error: the process ended{whereabouts(calls)}", file=sys.stderr)
    finally:
        call_log.remove(name)


if __name__ == "__main__":
    _watch(sys.argv[1], int(sys.argv[2]))
