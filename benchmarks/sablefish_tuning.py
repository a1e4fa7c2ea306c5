"""Tunes the sablefish procedure in use to its third objective on the real draws, for docs/validation.md.

    python benchmarks/sablefish_tuning.py [other options of mse tune]

It needs the 2018 fit's files in ../shared/data/sablefish-bc.
"""

import sys
from pathlib import Path

from mse.cli import main

SCENARIO = Path(__file__).resolve().parent.parent / "tests" / "tuning" / "sablefish.yaml"
RATE = "rule.harvest_rate_at_biomass.2.2=0.02:0.11"

if __name__ == "__main__":
    procedures = ["--procedure", "current", "--procedure", "full_retention"]
    main(["tune", str(SCENARIO), *procedures, "--parameter", RATE, "--target", "target", *sys.argv[1:]])
