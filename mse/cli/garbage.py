"""Spares the command the garbage collections that would find nothing, which are a third of a short run.

Libraries make several hundred thousand objects as they load, and these last as long as the process. During the work
itself the collector runs as usual, since a cycle may hold large arrays.
"""

import contextlib
import gc
from collections.abc import Iterator

from mse.core.plugins import call_log

_ours = False  # whether the process is; the collector of a program that calls us is left alone


@contextlib.contextmanager
def in_own_process() -> Iterator[None]:
    """Round a whole command, after which the process ends."""
    global _ours
    _ours = True
    yield
    if call_log.any_called():
        gc.unfreeze()  # a file that a plug-in left open is written out only if it is collected
    else:
        gc.freeze()  # Python would take every library apart, object by object, as it shuts down


@contextlib.contextmanager
def importing() -> Iterator[None]:
    """Nothing is collected meanwhile, and later collections pass over all that has been made."""
    if not _ours:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
