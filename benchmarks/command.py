"""Time and memory of the whole command: python -m benchmarks.command [--grid | --against COMMIT]

Memory is the peak, over the run, of the resident memory of the command and its child processes together.
--grid adds a job of 100 operating models x 100 procedures x 1,000 replicates, which takes minutes.
--against times only the shortest run, on one core, in turn with that of an earlier commit.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import psutil

from benchmarks import HALIBUT, MSE, ROOT, release
from benchmarks.usage import resident

NOTHING_STORED = ("--set", "projection.store=none")


def measure(
    folder: Path, *options: object, scenario: Path = HALIBUT, environment: dict[str, str] | None = None
) -> tuple[float, float]:
    """Seconds and peak MB."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    arguments = [*MSE, "run", scenario, "--no-report", "--out", folder / "out", *options]
    start, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with psutil.Popen(
        [str(each) for each in arguments], env={**os.environ, **(environment or {})}, **quiet
    ) as process:
        while True:
            try:
                status = process.wait(0.25)
                break
            except psutil.TimeoutExpired:
                peak = max(peak, resident(process))
    if status:
        sys.exit(f"Exit status {status} from {' '.join(map(str, arguments))}")
    return time.perf_counter() - start, peak / 1e6


def write_grid(folder: Path) -> Path:
    ten = range(10)
    models = {"recruitment.sd": [0.3 + n / 20 for n in ten], "surveys.HSfix.sd": [0.1 + n / 40 for n in ten]}
    rules = {"rule.constant_f": [0.04 + n / 100 for n in ten], "max_change": [0.05 + n / 20 for n in ten]}
    scenario = {
        "extends": str(HALIBUT),
        "operating_models": {
            "m": {"model": str(ROOT / "operating_models" / "halibut"), "grid": models, "reference_set": "all"}
        },
        "procedures": {"p": {"estimate": {"survey_mean": "HSfix", "years": 3, "q": 0.0046}, "grid": rules}},
    }
    (folder / "grid.yaml").write_text(json.dumps(scenario))
    return folder / "grid.yaml"


def time_runs(folder: Path, *, grid: bool) -> None:
    def report(label: str, runs: Sequence[tuple[float, float]]) -> float:
        seconds = [each[0] for each in runs]
        median, memory = statistics.median(seconds), max(each[1] for each in runs)
        print(
            f"{label:52} {median:6.1f} s ({min(seconds):.1f}-{max(seconds):.1f})  {memory:5.0f} MB",
            flush=True,
        )
        return median

    empty_cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    report("first run, compiling included", [measure(folder, environment=empty_cache)])
    measure(folder)
    report("18 x 100", [measure(folder) for _ in range(5)])
    report("18 x 10,000, trajectories stored", [measure(folder, "--replicates", 10_000) for _ in range(5)])
    cases = {
        "18 x 20,000, none stored, one worker": ("--replicates", 20_000, "--workers", 1),
        "18 x 200,000, none stored, one worker": ("--replicates", 200_000, "--workers", 1),
        "18 x 200,000, none stored, two workers": ("--replicates", 200_000, "--workers", 2),
    }
    rounds = [[measure(folder, *options, *NOTHING_STORED) for options in cases.values()] for _ in range(2)]
    short, one, two = (
        report(label, runs) for label, runs in zip(cases, zip(*rounds, strict=True), strict=True)
    )
    print(
        f"ten times the replicates: {one / short:.1f} times the time; two workers: {one / two:.2f} times as fast"
    )
    if grid:
        runs = [measure(folder, "--replicates", 1000, *NOTHING_STORED, scenario=write_grid(folder))]
        report("100 models x 100 procedures x 1,000, none stored", runs)


def compare(folder: Path, commit: str, repeats: int = 15) -> None:
    release.use_one_core()
    trees = (release.unpack(commit, folder), ROOT)

    def seconds(tree: Path, processor: str) -> float:
        shutil.rmtree(folder / "out", ignore_errors=True)
        arguments = [*MSE, "run", "scenarios/halibut.yaml", "--no-report", "--out", str(folder / "out")]
        start = time.perf_counter()
        subprocess.run(
            arguments, cwd=tree, env=release.environment(tree, processor), capture_output=True, check=True
        )
        return time.perf_counter() - start

    for processor in release.PROCESSORS:
        _, *rounds = [
            [seconds(tree, processor) for tree in trees] for _ in range(1 + repeats)
        ]  # the first compiles
        old, new = (statistics.median(each) for each in zip(*rounds, strict=True))
        ratios = sorted(first / second for first, second in rounds)
        print(
            f"{processor}: {commit} {old:.2f} s, now {new:.2f} s, "
            f"{statistics.median(ratios):.2f} times as fast ({ratios[0]:.2f}-{ratios[-1]:.2f})",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--grid", action="store_true")
    parser.add_argument("--against", metavar="COMMIT")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if options.against:
            compare(Path(name), options.against)
        else:
            time_runs(Path(name), grid=options.grid)


if __name__ == "__main__":
    main()
