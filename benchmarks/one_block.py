"""Times a block of each scenario whose path it is sent, for `closed_loop`. It runs on earlier commits too."""

import functools
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mse.engine.loop import ReferencePoints, Replicates
from mse.engine.plan import Plan
from mse.scenario.load import load_scenario

try:
    from mse.compute.memory import keep_freed_memory
except ImportError:
    from mse.engine.memory import keep_freed_memory  # type: ignore[no-redef]


@functools.cache
def prepared(path: str) -> Callable[[], int]:
    """A function that runs one block of the size that a long run would use, and returns its replicate-years."""
    scenario = load_scenario(Path(path))
    [model], projection = scenario.models.values(), scenario.projection
    count, points = Plan.make(scenario, 1).block_size, ReferencePoints(np.arange(model.outline.draws), {})

    def run() -> int:
        replicates = Replicates.start(model, projection, points, 0, count)
        for procedure in scenario.procedures.values():
            replicates.project(procedure)
        return count * projection.years * len(scenario.procedures)

    return run


if __name__ == "__main__":
    keep_freed_memory()  # as the command does
    for line in sys.stdin:
        run, start = prepared(line.strip()), time.perf_counter()
        print(run() / (time.perf_counter() - start), flush=True)
