"""Lets a process that is ours keep the memory that it frees."""

import ctypes
import functools
import platform

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3  # glibc's names for its settings


@functools.cache
def keep_freed_memory() -> None:
    """Every procedure frees and asks again for the same arrays. By default, and more so in a Dask worker, glibc
    gives them back to the system in between, and faulting the pages in again takes a third of a run."""
    if platform.libc_ver()[0] == "glibc":
        for setting, megabytes in ((_TRIM_THRESHOLD, 512), (_TOP_PAD, 64), (_MMAP_THRESHOLD, 32)):
            ctypes.CDLL(None).mallopt(setting, megabytes << 20)
