"""The closed loop on one core, beside an earlier commit and a bare kernel: python -m benchmarks.closed_loop

Each case replays the history, draws its random numbers and runs the 18 halibut procedures for 28 years. Only
projected years are counted. Metrics and storage are left out; `benchmarks.command` includes them.
"""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import ROOT, release
from mse.models.load import read_model

Timer = Callable[[object], float]  # replicate-years a second
BARANOV = {"fishing.equation": "baranov"}
SHAPES = [(4, 1, 1), (1, 3, 1), (1, 1, 3), (2, 2, 2), (4, 3, 3)]  # seasons, areas and growth groups


def one_fleet() -> dict[str, Any]:
    """The halibut model with females only, 31 ages, and one fleet that keeps all that it catches."""
    fleet = {
        "selectivity": {"logistic": "length", "x50": "L50_LL4", "step": 20},
        "history": {"landings": 2000},
    }
    changes = {
        "length": {"von_bertalanffy": "age", "linf": 200, "k": 0.1},
        "natural_mortality": "M_female",
        "length_cv": 0.12,
        "fleets": {"LL4": {**fleet, "release_mortality": {"rate": 0.23}}},
        "history": {"initial_recruits": "R_init"},
    }
    return {
        **BARANOV,
        "sexes": None,
        "ages": [1, 31],
        **{key: {"replace": each} for key, each in changes.items()},
    }


def divided(seasons: int, areas: int, groups: int) -> dict[str, Any]:
    """Halibut whose growth differs by season and group, and which move between all the areas in every season."""
    changes: dict[str, Any] = {}
    if seasons > 1:
        changes |= {"seasons": {f"s{n}": 1 / seasons for n in range(seasons)}, "spawning_season": "s0"}
        changes |= {f"surveys.{name}.season": "s1" for name in ("RV", "HSfix", "HSrand")}
        changes["length.von_bertalanffy"] = "seasonal_age"
    if areas > 1:
        names = [f"a{n}" for n in range(areas)]
        changes["areas"] = dict.fromkeys(names, 1 / areas)
        changes["movement"] = {source: {name: 0.1 for name in names if name != source} for source in names}
    if groups > 1:
        sizes = {"growth_groups": {f"g{n}": 0.9 + 0.2 * n / (groups - 1) for n in range(groups)}}
        changes["growth_groups"] = dict.fromkeys(sizes["growth_groups"], 1 / groups)
        linf = read_model(ROOT / "operating_models" / "halibut")["length"]["linf"]
        changes["length.linf"] = {"replace": {"product": [sizes, dict(linf)]}}
    return changes


def write_scenario(folder: Path, tree: Path, changes: dict[str, Any]) -> Path:
    scenario = {
        "extends": str(tree / "scenarios" / "halibut.yaml"),
        "operating_models": {
            "halibut": {"model": str(tree / "operating_models" / "halibut"), "with": changes}
        },
        "projection": {"years": 28, "replicates": 100_000, "store": "none"},
    }
    with tempfile.NamedTemporaryFile("w", dir=folder, suffix=".yaml", delete=False) as file:
        json.dump(scenario, file)
    return Path(file.name)


@contextlib.contextmanager
def timer(script: str, tree: Path, processor: str) -> Iterator[Timer]:
    """A process that stays warm, and times each case that it is sent."""
    command, environment = (
        [sys.executable, str(ROOT / "benchmarks" / script)],
        release.environment(tree, processor),
    )
    with subprocess.Popen(
        command, env=environment, text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:

        def speed(case: object) -> float:
            assert process.stdin and process.stdout
            print(case, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield speed


def in_turn(cases: list[tuple[Timer, object]], repeats: int) -> np.ndarray:
    """(case, repeat). The cases take turns, so that all meet the same noise. A first round warms them up."""
    return np.array([[speed(case) for speed, case in cases] for _ in range(1 + repeats)])[1:].T


def ratio(values: np.ndarray) -> str:
    return f"{np.median(values):5.2f} ({values.min():.2f}-{values.max():.2f})"


def compare(folder: Path, earlier: Path, processor: str, repeats: int, *, shapes: bool) -> None:
    with (
        timer("one_block.py", ROOT, processor) as now,
        timer("one_block.py", earlier, processor) as then,
        timer("bare_kernels.py", ROOT, processor) as bare,
    ):
        print(f"\n{processor}: million replicate-years a second, and ratios; median (range) of {repeats}")
        print(f"{'':28} {'bare':>5} {earlier.name:>8} {'now':>6}   now / {earlier.name}")
        cases = {
            "halibut, mid-year": ({}, "halibut"),
            "halibut, Baranov": (BARANOV, None),
            "1 sex, 1 fleet, Baranov": (one_fleet(), "one fleet"),
        }
        for name, (changes, kernel) in cases.items():
            turns = [
                (then, write_scenario(folder, earlier, changes)),
                (now, write_scenario(folder, ROOT, changes)),
            ]
            old, new, *limit = in_turn([*turns, *([(bare, kernel)] if kernel else [])], repeats) / 1e6
            most = f"{np.median(limit):5.2f}" if limit else ""
            print(
                f"{name:28} {most:>5} {np.median(old):8.2f} {np.median(new):6.2f}  {ratio(new / old)}",
                flush=True,
            )
        if shapes:
            print("time over that of the plain model, divided by seasons x areas x growth groups")
        for shape in SHAPES if shapes else ():
            costs = []
            for equation in ({}, BARANOV):
                pair = [
                    (now, write_scenario(folder, ROOT, equation | each)) for each in ({}, divided(*shape))
                ]
                plain, own = in_turn(pair, min(repeats, 3))
                costs.append(ratio(plain / own / np.prod(shape)))
            print(f"{' x '.join(map(str, shape)):12} mid-year {costs[0]}   Baranov {costs[1]}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--against", default=release.FIRST_RELEASE, help="a commit")
    parser.add_argument("--processor", choices=release.PROCESSORS, action="append")
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--plain", action="store_true", help="leave out seasons, areas and growth groups")
    options = parser.parse_args()
    release.use_one_core()
    with tempfile.TemporaryDirectory() as name:
        earlier = release.unpack(options.against, Path(name))
        for processor in options.processor or release.PROCESSORS:
            compare(Path(name), earlier, processor, options.repeats, shapes=not options.plain)


if __name__ == "__main__":
    main()
