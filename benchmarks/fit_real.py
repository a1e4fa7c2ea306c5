"""Time the halibut and sablefish fits, and set them beside the shipped draws and the ADMB fit.

    python benchmarks/fit_real.py [CASE ...] [--quick] [--out FOLDER]

`halibut-indices` and the `sablefish-2018` cases read ../shared/data, and are skipped without it.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from mse.core.streams import Streams
from mse.models.load import load_model
from mse.readers.admb import read_rep

ROOT = Path(__file__).resolve().parent.parent
MODELS, SHARED = ROOT / "operating_models", ROOT.parent / "shared" / "data"
ADMB = SHARED / "sablefish-bc"
YEARS = pd.Index(range(1965, 2019), name="year")

# Table 4 of Cox and others (2023), as changes to the full fit. Its "short" recruitment is left aside.
_NO_CPUE = {"data.trap_cpue.weight": 0}
_HALF_MALES = {f"data.{gear}_male.weight": 0.5 for gear in ("trap", "standardized", "StRS")}
_AGES = [f"{gear}_{sex}" for gear in ("trap", "standardized", "trawl", "StRS") for sex in ("male", "female")]
VARIANTS = {
    "D1": {f"data.{name}.ageing_error": None for name in _AGES},
    "D4": _NO_CPUE,
    "D5": _NO_CPUE | _HALF_MALES,
    "D6": _NO_CPUE | _HALF_MALES | {"data.standardized.weight": 0},
    "D7": _NO_CPUE | {f"data.{name}.weight": 0 for name in ["standardized", *_AGES[:-2]]},
    # The ADMB fit reports twice the penalty on M that its control file's SD of 0.01 gives.
    "tight-M": {f"priors.M_{sex}.normal": [0.1, 0.01 / 2**0.5] for sex in ("male", "female")},
}
CASES = ["halibut", "halibut-indices", "sablefish", "sablefish-2018"]


def write_sablefish_inputs(folder: Path) -> Path:
    """The ADMB fit's input files as tables, beside the model and the fit that name them."""
    shutil.copy(MODELS / "sablefish" / "model.yaml", folder)

    def arrays(name):
        rep = read_rep(ADMB / name, None)
        return lambda array: np.where((values := rep.array(array, None)) < 0, np.nan, values)

    catch, index, ages = map(arrays, ("opModCatch.dat", "opModIndex.dat", "opModAges.dat"))
    for name, array in (("landings", "landCatchMatrix"), ("releases", "relCatchMatrix")):
        pd.DataFrame(catch(array)[:, 2:5] / 1000, YEARS, ["trap", "hook", "trawl"]).to_csv(
            folder / f"{name}.csv"
        )
    pd.DataFrame(index("idxSeries").T, YEARS, ["trap", "standardized", "StRS"]).to_csv(folder / "indices.csv")
    blocks = [block.name for block in read_rep(ADMB / "opModAges.dat", None).blocks if "Prop" in block.name]
    first, last, bins = ages("firstAge"), ages("lastAge"), np.arange(2, 36)
    for position, gear in enumerate(("trap", "trawl", "standardized", "StRS")):
        parts = {}
        for sex, row in (("male", position), ("female", position + 4)):
            counted = (bins >= first[row][:, None]) & (bins <= last[row][:, None])
            parts[sex] = pd.DataFrame(np.where(counted, ages(blocks[row]), np.nan), YEARS, bins)
        pd.concat(parts, names=["sex"]).to_csv(folder / f"ages_{gear}.csv")
    every, chances = pd.Index(range(1, 36), name="age"), np.eye(35)
    chances[1:, 1:] = np.loadtxt(ADMB / "ageErrorMatrix.dat").T  # it starts at age 2
    pd.DataFrame(chances, every, every).to_csv(folder / "ageing_error.csv")
    return Path(shutil.copy(ROOT / "benchmarks" / "fit" / "sablefish-2018.yaml", folder))


def fit_file(case: str, scratch: Path) -> Path:
    if case in ("halibut", "sablefish"):
        return MODELS / case / "fit.yaml"
    if case == "halibut-indices":
        return ROOT / "benchmarks" / "fit" / f"{case}.yaml"
    full = write_sablefish_inputs(scratch)
    if case == "sablefish-2018":
        return full
    path = scratch / f"{case}.yaml"
    path.write_text(
        json.dumps({"extends": full.name, **VARIANTS[case.removeprefix("sablefish-2018-")]}), encoding="utf-8"
    )
    return path


def summary(folder: Path) -> pd.DataFrame:
    """Each draw as the simulator replays it."""
    model, draws = load_model(folder), pd.read_csv(folder / "draws.csv")
    rows = np.arange(len(draws))
    ssb = model.start(rows, Streams(0, 0, len(rows), deterministic=True), 1).history("ssb")[:, -1]
    return draws[["B0", "h", "M_male", "M_female"]].assign(ssb=ssb, MSY=model.reference_points(rows)["MSY"])


def reference(case: str) -> pd.DataFrame:
    if not case.startswith("sablefish-2018"):
        return summary(MODELS / case.partition("-")[0])
    names = {"SSB0": "B0", "h": "h", "M_m": "M_male", "M_f": "M_female", "spawnB54": "ssb"}
    return pd.read_csv(ADMB / "mcout_bak.dat", sep=r"\s+")[list(names)].rename(columns=names)


def measure(case: str, out: Path, quick: bool) -> None:
    folder = out / (case + "-quick" * quick)
    if (folder / "fit.json").exists():
        shutil.rmtree(folder)  # this benchmark's last run
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "mse", "fit", fit_file(case, Path(scratch)), "--out", folder]
        before, started = os.times(), time.perf_counter()
        done = subprocess.run(command + ["--quick"] * quick, capture_output=True, text=True, check=False)
        seconds, cpu = time.perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4])
    print(f"\n{folder.name}: exit status {done.returncode}, {seconds:.0f} s, {cpu:.0f} s of CPU", flush=True)
    if not (folder / "fit.json").exists():
        sys.exit(done.stderr)
    for check in json.loads((folder / "fit.json").read_bytes())["checks"]:
        print(
            f"  {check['name']}: {check['value']:.4g} {check['worst']}{'' if check['passed'] else ' FAILED'}"
        )
    ours, theirs = (each.quantile([0.025, 0.5, 0.975]).T for each in (summary(folder), reference(case)))
    table = pd.concat({"fit": ours, "reference": theirs}, axis=1)
    table["difference, %", 0.5] = 100 * (ours[0.5] / theirs[0.5] - 1)
    print(table.to_string(float_format="{:.5g}".format), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    known = CASES + [f"sablefish-2018-{name}" for name in VARIANTS]
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(known))
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "fits")
    options = parser.parse_args()
    for case in options.cases or CASES:
        if case not in known:
            parser.error(f"unknown case {case}")
        if "-" in case and not SHARED.exists():
            print(f"\n{case}: skipped, as {SHARED} is absent")
        else:
            measure(case, options.out, options.quick)


if __name__ == "__main__":
    main()
