"""The halibut and sablefish fits that `validation.fit_real` compares and `benchmarks.fitting` times."""

import argparse
import json
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.readers.admb import read_rep
from validation import DATA, ROOT
from validation.verdict import require

MODELS, FIT_FILES = ROOT / "operating_models", ROOT / "validation" / "fit_files"
ADMB = DATA / "sablefish-bc"
YEARS = pd.Index(range(1965, 2019), name="year")

# Table 4 of Cox and others (2023), as changes to the full fit. Its "short" recruitment is left aside.
_NO_CPUE = {"data.trap_cpue.weight": 0}
_HALF_MALES = {f"data.{gear}_male.weight": 0.5 for gear in ("trap", "standardized", "StRS")}
_AGES = [f"{gear}_{sex}" for gear in ("trap", "standardized", "trawl", "StRS") for sex in ("male", "female")]
VARIANTS: dict[str, Mapping[str, object]] = {
    "D1": {f"data.{name}.ageing_error": None for name in _AGES},
    "D4": _NO_CPUE,
    "D5": _NO_CPUE | _HALF_MALES,
    "D6": _NO_CPUE | _HALF_MALES | {"data.standardized.weight": 0},
    "D7": _NO_CPUE | {f"data.{name}.weight": 0 for name in ["standardized", *_AGES[:-2]]},
    # The ADMB fit reports twice the penalty on M that its control file's SD of 0.01 gives.
    "tight-M": {f"priors.M_{sex}.normal": [0.1, 0.01 / 2**0.5] for sex in ("male", "female")},
}
USUAL_CASES = ["halibut", "halibut-indices", "sablefish", "sablefish-2018"]
CASES = USUAL_CASES + [f"sablefish-2018-{name}" for name in VARIANTS]


def case_parser(description: str | None) -> argparse.ArgumentParser:
    def known(case: str) -> str:
        if case not in CASES:
            raise argparse.ArgumentTypeError(f"{case} is not one of {', '.join(CASES)}")
        return case

    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    listed = f"{', '.join(CASES)}; by default the first {len(USUAL_CASES)}"
    parser.add_argument("cases", nargs="*", type=known, default=USUAL_CASES, metavar="CASE", help=listed)
    parser.add_argument("--quick", action="store_true", help="the normal approximation in place of NUTS")
    return parser


def write_sablefish_inputs(folder: Path) -> Path:
    """The ADMB fit's input files as tables, beside the model and the fit that name them."""
    require(ADMB, "opModCatch.dat", "opModIndex.dat", "opModAges.dat", "ageErrorMatrix.dat")
    shutil.copy(MODELS / "sablefish" / "model.yaml", folder)

    def arrays(name: str) -> Callable[[str], NDArray[np.float64]]:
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
    return Path(shutil.copy(FIT_FILES / "sablefish-2018.yaml", folder))


def fit_file(case: str, scratch: Path) -> Path:
    if case in ("halibut", "sablefish"):
        return MODELS / case / "fit.yaml"
    if case == "halibut-indices":
        require(DATA / "halibut", "extract_observed_series.csv")
        return FIT_FILES / f"{case}.yaml"
    full = write_sablefish_inputs(scratch)
    if case == "sablefish-2018":
        return full
    path, changes = scratch / f"{case}.yaml", VARIANTS[case.removeprefix("sablefish-2018-")]
    path.write_text(json.dumps({"extends": full.name, **changes}), encoding="utf-8")
    return path
