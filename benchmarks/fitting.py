"""Times `mse fit` as a whole command, compiling included: python -m benchmarks.fitting [CASE ...] [--quick]

The fit's own checks are printed too, because a sampler's time means little without its effective sample size.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import MSE
from benchmarks.usage import children_cpu
from validation.fit_cases import case_parser, fit_file
from validation.verdict import AbsentFiles


def measure(case: str, scratch: Path, *, quick: bool) -> None:
    out = scratch / "fitted"
    command = [*MSE, "fit", str(fit_file(case, scratch)), "--out", str(out), *["--quick"] * quick]
    before, started = children_cpu(), time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds, cpu = time.perf_counter() - started, children_cpu() - before
    if not (out / "fit.json").exists():
        sys.exit(done.stderr)
    print(f"{case}: {seconds:.0f} s, {cpu:.0f} s of CPU, exit status {done.returncode}")
    for check in json.loads((out / "fit.json").read_bytes())["checks"]:
        value = "no value" if check["value"] is None else f"{check['value']:.4g}"
        print(f"  {check['name']}: {value}", flush=True)


def main() -> None:
    options = case_parser(__doc__).parse_args()
    for case in options.cases:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                measure(case, Path(scratch), quick=options.quick)
            except AbsentFiles as absent:
                print(f"{case}: skipped, because these outside files are absent: {absent}")


if __name__ == "__main__":
    main()
