"""Runs the command in a child process, so that something is left to speak whatever a plug-in does to that one."""

import contextlib
import mmap
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType

from mse.cli.console import note
from mse.core.plugins import call_log
from mse.core.plugins.call_log import PluginCall
from mse.core.plugins.watchdog import SlowCalls, named, running, whereabouts

INTERRUPTED = 130
# After Ctrl-C, until a process is killed: one that a plug-in holds up, and the child, which may have jobs to cancel.
_PLUGIN_GRACE_SECONDS, _GRACE_SECONDS = 2, 15
_LOOK_SECONDS = 0.5
_SET_PARENT_DEATH_SIGNAL, _SET_CHILD_SUBREAPER = 1, 36  # Linux's names for its settings


def supervise(command: Callable[[], int]) -> int:
    """Returns the command's exit status, in the process that ran it. The supervisor itself never returns."""
    report = mmap.mmap(-1, 2)  # shared: whether the command came to its end, and its status
    if not _fork(report) and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    status = command()
    report[:] = bytes([True, status])
    if status == INTERRUPTED and threading.active_count() > 1:
        os._exit(status)  # Python can crash if it shuts down round a thread that was left in a plug-in
    return status


def _interrupt(number: int, frame: FrameType | None) -> None:
    _answer(running(call_log.read()))
    raise KeyboardInterrupt


def _answer(plugins: list[str]) -> None:
    _say(f"Stopping, while running {named(plugins)}." if plugins else "Stopping.")


def _say(text: str) -> None:
    with contextlib.suppress(OSError):  # the terminal may have gone
        if sys.stderr.isatty() and sys.platform != "win32":
            sys.stderr.write("\r\x1b[K\x1b[?25h")  # over the progress bar, which hides the cursor
        note(text)


def _fork(report: mmap.mmap) -> bool:
    """Returns only in the child, or without one. Elsewhere than on Linux a child could outlive its supervisor."""
    if sys.platform != "linux":
        return False
    import ctypes

    prctl, supervisor = ctypes.CDLL(None).prctl, os.getpid()
    stops = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT}
    awaited = {signal.SIGCHLD, *(each for each in stops if signal.getsignal(each) != signal.SIG_IGN)}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if it is ignored, a child's end cannot be waited for
    before = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    call_log.keep_under(call_log.new_name())
    if child := os.fork():
        prctl(_SET_CHILD_SUBREAPER, 1)
        status = _watch(child, awaited, report)
        call_log.remove(call_log.current_name())
        os._exit(status)
    prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    if signal.SIGINT in awaited:
        # Ctrl-C reaches the child only through the supervisor: once, and after the plug-ins have been named.
        signal.signal(signal.SIGINT, lambda *_: os.kill(supervisor, signal.SIGINT))
    signal.signal(signal.SIGRTMIN, signal.default_int_handler)
    signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return True


def _watch(child: int, awaited: set[signal.Signals], report: mmap.mmap) -> int:
    """Waits for the child's end, and returns the exit status."""
    if sys.platform != "linux":  # for the type checker
        raise NotImplementedError
    slow, interrupted, stopped_by = SlowCalls(), None, 0
    # A timer, because sigtimedwait can return a signal that never came after Ctrl-Z.
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGALRM})
    signal.setitimer(signal.ITIMER_REAL, _LOOK_SECONDS, _LOOK_SECONDS)
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        received, calls = signal.sigwaitinfo({*awaited, signal.SIGALRM}), call_log.read()
        for line in slow.lines(calls):
            _say(line)
        if received.si_signo not in (signal.SIGCHLD, signal.SIGALRM) and interrupted is None:
            own = [call.plugin for call in calls if received.si_pid == child]  # a plug-in may have sent it
            _answer(running(calls) or own)
            interrupted, stopped_by = time.monotonic(), received.si_signo
            os.kill(child, signal.SIGRTMIN)  # whichever signal it was, queued jobs are then cancelled
        if interrupted is not None:
            _hurry(child, calls, time.monotonic() - interrupted)
    if report[0] and interrupted is None:
        return report[1]
    _end_descendants()
    if interrupted is not None:
        return 128 + stopped_by
    code = os.waitstatus_to_exitcode(ended[1])
    how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
    calls = [call for call in call_log.read() if call.process == child]
    _say(f"Error: the process ended ({how}) before its work was done{whereabouts(calls)}")
    return 128 - code if code < 0 else 1


def _hurry(child: int, calls: list[PluginCall], waited: float) -> None:
    import psutil

    stuck = {call.process for call in calls if running([call]) and waited > _PLUGIN_GRACE_SECONDS}
    # Only our own descendants, and so not the workers of a user's own cluster.
    for process in psutil.Process().children(recursive=True):
        if process.pid in stuck or (process.pid == child and waited > _GRACE_SECONDS):
            with contextlib.suppress(psutil.Error):
                process.kill()


def _end_descendants() -> None:
    """Workers, and programs that a plug-in started. Most end by themselves, and tidy up as they do."""
    import psutil

    _, left = psutil.wait_procs(psutil.Process().children(recursive=True), timeout=0.5)
    for process in left:
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(left, timeout=2)
