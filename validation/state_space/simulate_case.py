"""A simulated stock's description: a folder with a fit file, and the true values of what that file estimates.

`truth.yaml` names places in `fit.yaml` by their dotted paths, and gives each a known value. It also says what a fit
takes from its data or leaves free: `years` and `cv` of data, the `width` of bounds, and where each process starts.
The simulator imports nothing from `mse`, so that the two share no mistake.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

HERE = Path(__file__).parent
SMALL = {folder.name: folder for folder in sorted((HERE / "simulated_stocks").iterdir())}
SHIPPED = {name: HERE.parents[1] / "operating_models" / name for name in ("cod-3ps", "cod-5z")}


def span(written: int | str) -> list[int]:
    """`3` or `3-6`, as a list of ages or years."""
    first, _, last = str(written).partition("-")
    return list(range(int(first), int(last or first) + 1))


def logistic(x: np.ndarray, x50: np.ndarray, step: np.ndarray) -> np.ndarray:
    return 1 / (1 + 19.0 ** (-(x - x50) / step))


class Case:
    """`keys` is the fit file with the true values in place. All values are arrays of (year, age)."""

    def __init__(self, folder: Path):
        self.folder = folder
        self.keys, truth = (YAML(typ="safe").load(folder / name) for name in ("fit.yaml", "truth.yaml"))
        for fleet in self.keys["fleets"].values():
            if fleet["f"] == "by_year":
                fleet["f"] = {"process": "by_year", "ages": ["{}-{}".format(*self.keys["ages"])]}
        for path, value in truth.items():
            *parents, key = path.split(".")
            place = self.keys
            for parent in parents:
                place = place.setdefault(parent, {})
            place[key] = value
        self.years, self.ages = (
            np.arange(self.keys[key][0], self.keys[key][1] + 1) for key in ("years", "ages")
        )
        self.gears = self.keys["fleets"] | self.keys["surveys"]
        self._tables: dict[tuple[str, str | None], np.ndarray] = {}

    def value(self, written) -> np.ndarray:
        """The few ways to write a known value that these stocks use."""
        years, ages = np.meshgrid(self.years, self.ages, indexing="ij")
        values = np.full(years.shape, np.nan)
        match written:
            case {"blocks": entries} | {"age_groups": entries}:
                for first, entry in entries.items():
                    values = np.where(
                        (years if "blocks" in written else ages) >= first, self.value(entry), values
                    )
            case {"line": points}:  # straight between these years, on the log scale
                values = np.exp(np.interp(years, list(points), np.log(list(points.values()))))
            case {"table": file}:
                values[:] = self._by_year(file, written.get("column"))[:, None]
            case {"product": factors}:
                values = np.prod([self.value(factor) for factor in factors], axis=0)
            case {"logistic": "age", "x50": x50, "step": step}:
                values = logistic(ages, x50, step)
            case {"lorenzen": "weight", "grams_per_unit": grams}:
                values = 3.69 * (grams * self.value(self.keys["weight"])) ** -0.305
            case _:
                values[:] = written
        return values

    def groups(self, written: list | None) -> list[np.ndarray]:
        """The positions of each group's ages. By default each age is a group."""
        return [np.array(span(group)) - self.ages[0] for group in written or self.ages]

    def _by_year(self, file: str, column: str | None) -> np.ndarray:
        if (file, column) not in self._tables:
            table = pd.read_csv(self.folder / file, comment="#", index_col="year").reindex(self.years)
            self._tables[file, column] = table[column or table.columns[0]].to_numpy(float)
        return self._tables[file, column]
