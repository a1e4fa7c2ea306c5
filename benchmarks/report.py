"""Time, memory and size of the halibut report: python -m benchmarks.report [REPLICATES ...]

Each report is made by `mse report` in a new process, so the time includes starting Python and its imports.
The run at 10,000 replicates needs about 1 GB of temporary disk.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks import HALIBUT, MSE
from benchmarks.usage import children_cpu, resident


def measure(folder: Path) -> tuple[float, float, float]:
    """Seconds elapsed, seconds of CPU, and the most memory seen in MB. The command works in a child process."""
    start, cpu, memory = time.perf_counter(), children_cpu(), 0
    process = psutil.Popen([*MSE, "report", str(folder)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        memory = max(memory, resident(process))
        time.sleep(0.1)
    if process.wait():
        sys.exit("mse report failed")
    return time.perf_counter() - start, children_cpu() - cpu, memory / 1e6


def main() -> None:
    print("The faster of two tries.")
    for replicates in map(int, sys.argv[1:] or (100, 10_000)):
        with tempfile.TemporaryDirectory() as parent:
            folder = Path(parent) / "halibut"
            options = ["--out", str(folder), "--replicates", str(replicates), "--no-report"]
            subprocess.run([*MSE, "run", str(HALIBUT), *options], check=True, capture_output=True)
            elapsed, cpu, memory = min(measure(folder) for _ in range(2))
            size = (folder / "report.html").stat().st_size / 1e6
        print(
            f"{replicates:>6,} replicates: {elapsed:.1f} s ({cpu:.1f} s of CPU), {size:.1f} MB page, "
            f"{memory:.0f} MB of memory"
        )


if __name__ == "__main__":
    main()
