import os

import psutil
import pytest
from dask.system import cpu_count

from mse.compute import cores


def test_the_count_agrees_with_that_of_dask():
    assert cores.available_cores() == cpu_count()


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8),
        ({"job/7/cpu.max": "max 100000\n"}, 8),
        ({"job/7/cpu.max": "250000 100000\n"}, 3),
        ({"job/7/cpu.max": "2000000 100000\n"}, 8),
        ({"cpu,cpuacct/cpu.cfs_quota_us": "50000\n", "cpu,cpuacct/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpuacct,cpu/cpu.cfs_quota_us": "-1\n", "cpuacct,cpu/cpu.cfs_period_us": "100000\n"}, 8),
    ],
)
def test_the_affinity_and_a_quota_limit_the_cores(tmp_path, monkeypatch, files, expected):
    for name, text in {"membership": "0::/job/7\n", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "_GROUPS", tmp_path)
    monkeypatch.setattr(cores, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: list(range(8)), raising=False)
    assert cores.available_cores() == expected
