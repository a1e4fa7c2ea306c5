"""Timings, described in docs/performance.md. Run each as `python -m benchmarks.NAME`."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HALIBUT = ROOT / "scenarios" / "halibut.yaml"
MSE = [sys.executable, "-m", "mse"]  # the command
