"""The processor time and memory that a command uses, with the processes that it starts."""

import os

import psutil


def children_cpu() -> float:
    """Seconds used so far by the commands that have finished."""
    times = os.times()
    return times.children_user + times.children_system


def resident(process: psutil.Process) -> int:
    """Bytes in memory now."""
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0
