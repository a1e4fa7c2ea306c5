"""How many cores there are to use. Dask counts them in the same way, but is slow to import."""

import contextlib
import math
import os
from pathlib import Path

import psutil

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def available_cores() -> int:
    """Those that this process may use, which in a batch job or a container are fewer than the machine's."""
    cores = os.cpu_count() or 1
    if hasattr(process := psutil.Process(), "cpu_affinity"):  # macOS has none
        cores = len(process.cpu_affinity())
    quota = _quota()
    return min(cores, math.ceil(quota)) if quota > 0 else cores


def _quota() -> float:
    """The processor time that Linux allows our control group, in cores. Without a limit it is not positive."""
    for folder in (_GROUPS / "cpuacct,cpu", _GROUPS / "cpu,cpuacct"):  # version 1
        with contextlib.suppress(OSError, ValueError):
            quota, period = ((folder / f"cpu.cfs_{name}_us").read_text() for name in ("quota", "period"))
            return int(quota) / int(period)
    with contextlib.suppress(OSError, ValueError):  # version 2, whose quota may be the word "max"
        group = _MEMBERSHIP.read_text().strip().rpartition(":")[2].lstrip("/")
        quota, period = (_GROUPS / group / "cpu.max").read_text().split()
        return int(quota) / int(period)
    return 0
