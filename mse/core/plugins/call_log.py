"""Which plug-ins are running, noted where another process can read it.

A plug-in can end its process or keep Python's lock, so nothing in that process is sure to be able to name it. Each
call is therefore written to a small memory-mapped file, which costs no system call and outlives the process.
"""

import atexit
import contextlib
import mmap
import os
import shutil
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

_NOTE = struct.Struct("d1016s")  # when the call began, or 0 once it has returned; and the plug-in
_RETURNED = struct.pack("d", 0)

_name: str | None = None  # of the folder that this process writes to
_spare: list[mmap.mmap] = []
_called = False
_starting = threading.Lock()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=lambda: _spare.clear())


class PluginCall(NamedTuple):
    plugin: str
    process: int
    seconds: float | None  # since it began; None if it has returned
    alive: bool  # whether its process is


def new_name() -> str:
    return f"mse-plugins-{os.urandom(8).hex()}"


def keep_under(name: str) -> None:
    """From now on write to this folder, which someone is reading."""
    global _name, _spare
    if name != _name:
        _name, _spare = name, []


def current_name() -> str:
    """That of this process's folder. If nobody reads one yet, a watcher is started."""
    with _starting:
        if _name is None:
            keep_under(name := new_name())
            _start_watcher(name)
        return str(_name)


@contextlib.contextmanager
def noting(plugin: str) -> Iterator[None]:
    global _called
    _called, spare = True, _spare
    try:
        note = spare.pop()
    except IndexError:
        note = _new_note()
    _NOTE.pack_into(note, 0, time.monotonic(), plugin.encode(errors="replace"))
    try:
        yield
    finally:
        note[: len(_RETURNED)] = _RETURNED
        spare.append(note)


def any_called() -> bool:
    """Whether any plug-in's code has run in this process, if only to be imported."""
    return _called


def read(name: str | None = None) -> list[PluginCall]:
    """The latest calls of all this machine's processes that write to a folder or below it: by default, to ours."""
    calls = []
    with contextlib.suppress(OSError):
        for path in _folder(name).rglob("*.note") if (name := name or _name) else ():
            with contextlib.suppress(struct.error, OSError):  # it is being made, or removed
                began, text = _NOTE.unpack(path.read_bytes())
                process = int(path.name.partition("-")[0])
                if plugin := text.rstrip(b"\0").decode(errors="replace"):
                    seconds = time.monotonic() - began if began else None
                    calls.append(PluginCall(plugin, process, seconds, _is_alive(process)))
    return calls


def remove(name: str) -> None:
    with contextlib.suppress(OSError):
        shutil.rmtree(_folder(name))
        for parent in Path(name).parents[:-1]:
            _folder(str(parent)).rmdir()


def _folder(name: str) -> Path:
    return Path(tempfile.gettempdir(), name)


def _new_note() -> mmap.mmap:
    try:
        (folder := _folder(current_name())).mkdir(mode=0o700, parents=True, exist_ok=True)
        with (folder / f"{os.getpid()}-{os.urandom(4).hex()}.note").open("x+b", buffering=0) as file:
            file.write(bytes(_NOTE.size))
            return mmap.mmap(file.fileno(), _NOTE.size)
    except (OSError, ValueError):  # a full disk costs the names, and not the run
        return mmap.mmap(-1, _NOTE.size)


def _is_alive(process: int) -> bool:
    import psutil

    try:
        return bool(psutil.Process(process).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _start_watcher(name: str) -> None:
    """It lasts until its input closes, which is when this process ends."""
    ours, leave = os.getpid(), os._exit
    watcher = subprocess.Popen(
        [sys.executable, "-m", "mse.core.plugins.watchdog", name, str(ours)],
        stdin=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        start_new_session=True,  # out of reach of Ctrl-C
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )

    def dismiss() -> None:
        if os.getpid() == ours:
            watcher.communicate(b"ended in good order\n")

    def leave_as_failed(status: int) -> NoReturn:
        """Only a parent could correct the exit status afterwards, and this watcher is a child."""
        in_plugin = os.getpid() == ours and any(call.seconds is not None for call in read(name))
        leave(status or int(in_plugin))

    atexit.register(dismiss)
    os._exit = leave_as_failed
