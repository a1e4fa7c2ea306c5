"""Replicate-years per second on one core, beside the NumPy reference: python -m benchmarks.closed_loop

Both sides replay the history, draw their random numbers and run the 18 halibut procedures for 28 years.
Only projected years are counted. Metrics and storage are left out; `benchmarks.command` includes them.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks import HALIBUT
from mse.compute.memory import keep_freed_memory
from mse.engine.loop import ReferencePoints, Replicates
from mse.engine.plan import Plan
from mse.scenario.load import load_scenario
from mse.scenario.overrides import from_python
from tests.independent import numpy_halibut, numpy_year

REPEATS = 5


def package(equation: str) -> Callable[[], int]:
    """A function that runs one block, and returns its number of replicates."""
    settings = {
        "projection.replicates": 100_000,
        "projection.store": "none",
        "operating_models.halibut.with": {"fishing.equation": equation},
    }
    scenario = load_scenario(HALIBUT, [from_python(settings, "benchmark")])
    count, points = Plan.make(scenario, 1).block_size, ReferencePoints(np.arange(500), {})

    def run() -> int:
        replicates = Replicates.start(scenario.models["halibut"], scenario.projection, points, 0, count)
        for procedure in scenario.procedures.values():
            replicates.project(procedure)
        return count

    return run


def reference(catch: Callable[..., Any], count: int) -> Callable[[], int]:
    generator = np.random.default_rng(1)

    def multipliers(process: str, years: range, sd: float) -> NDArray[np.float64]:
        return np.exp(sd * generator.standard_normal((count, len(years))) - sd**2 / 2)

    def run() -> int:
        halibut = numpy_halibut.Halibut(count, multipliers, catch)
        for procedure in numpy_halibut.PROCEDURES.values():
            halibut.project(*procedure)
        return count

    return run


def main() -> None:
    keep_freed_memory()  # as the command does; it serves both sides
    cases = {
        "fishery-mse, mid-year catches": package("pulse"),
        "fishery-mse, Baranov catches": package("baranov"),
        **{
            f"NumPy, mid-year, blocks of {count}": reference(numpy_year.pulse, count)
            for count in (512, 1024, 2048)
        },
    }
    speeds: dict[str, list[float]] = {name: [] for name in cases}
    for _ in range(1 + REPEATS):  # in turn, so that all meet the same noise; the first round warms up
        for name, run in cases.items():
            start = time.perf_counter()
            speeds[name].append(run() * 18 * 28 / (time.perf_counter() - start))
    medians = {name: np.median(each[1:]) for name, each in speeds.items()}
    best = max(speed for name, speed in medians.items() if name.startswith("NumPy"))
    print(f"million replicate-years per second: median (range) of {REPEATS}, and the ratio to NumPy's best")
    for name, each in speeds.items():
        low, high = min(each[1:]) / 1e6, max(each[1:]) / 1e6
        print(f"{name:36} {medians[name] / 1e6:5.2f} ({low:.2f}-{high:.2f})  {medians[name] / best:4.1f}")


if __name__ == "__main__":
    main()
