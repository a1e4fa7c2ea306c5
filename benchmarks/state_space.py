"""Times state-space fits of real stocks with the kernels compiled: python -m benchmarks.state_space

Each starts from the tables in memory and the default starting values, and includes the check of the compiled code.
"""

import statistics
import tempfile
import time
from pathlib import Path

from mse.fitting.state_space.fitter import Fitter
from validation.state_space import sam
from validation.verdict import AbsentFiles

_REPEATS = 7


def estimates_only(problem):
    fitter = Fitter(problem.model, problem.data)
    fitter.search(fitter.joint(problem.data), fitter.start)


def with_standard_errors(problem):
    Fitter(problem.model, problem.data).fit().history()


def seconds(work, problem):
    """The median of CPU time."""
    times = []
    for _ in range(_REPEATS):
        started = time.process_time()
        work(problem)
        times.append(time.process_time() - started)
    return statistics.median(times)


def main():
    print(f"{'stock':22}  estimates  with SEs  SAM with SEs, on another machine")
    for stock in sam.STOCKS:
        with tempfile.TemporaryDirectory() as scratch:
            problem = sam.problem_of(stock, Path(scratch))
        with_standard_errors(problem)  # loads or compiles the kernels
        ours = [seconds(work, problem) for work in (estimates_only, with_standard_errors)]
        theirs = sam.stored(stock, "fit.yaml")["sam_cpu_seconds"]["cold_with_standard_errors"]
        print(f"{stock:22}  {ours[0]:7.3f} s {ours[1]:7.3f} s {theirs:6.1f} s", flush=True)


if __name__ == "__main__":
    try:
        main()
    except AbsentFiles as absent:
        print(f"Skipped, because these outside files are absent: {absent}")
