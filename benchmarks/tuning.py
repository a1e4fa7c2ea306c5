"""Times `mse tune` on one halibut parameter at 1,000 replicates, as a whole command on one core.

python -m benchmarks.tuning
"""

import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks import HALIBUT, MSE

OPTIONS = (
    "--procedure HSfix_artic1.2Fmsy_sl81_keep170 --parameter estimate.fmsy --target pTarget=0.5 "
    "--replicates 1000 --workers 1"
)


def seconds(out: Path) -> float:
    started = time.perf_counter()
    command = [*MSE, "tune", str(HALIBUT), *OPTIONS.split(), "--out", str(out)]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _, *warm = (seconds(Path(folder, "tuned.yaml")) for _ in range(4))  # the first may compile
    print(f"mse tune, start to finish: {sorted(warm)[1]:.2f} s, the median of three")


if __name__ == "__main__":
    main()
