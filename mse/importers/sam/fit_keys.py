"""Turns SAM's keys, in which equal numbers share a parameter, into the cells of a fit file."""

from typing import Any

import numpy as np

from mse.core.arrays import Flags, Integers
from mse.importers.fit_file.parameters import Cell

# What a shared parameter is called, before its key.
_NAMES = {
    "keyLogFpar": "q",
    "keyVarObs": "observation_sd",
    "keyCorObs": "correlation",
    "keyVarF": "f_sd",
    "corFlag": "f_correlation",
    "keyVarLogN": "numbers_sd",
    "keyParScaledYA": "catch_scale",
}


class Keys:
    def __init__(self, held: dict[tuple[str, int], float]) -> None:
        self._held = held

    def cells(self, setting: str, keys: Integers, informed: Flags | bool) -> Any:
        """Nested as `keys` are. A key that no data in this place inform is held at 1, where it has no effect."""
        used = set(keys[(keys >= 0) & informed].tolist())

        def cell(key: int) -> Cell:
            return self._held.get((setting, key), f"{_NAMES[setting]}_{key}") if key in used else 1.0

        return np.vectorize(cell, otypes=[object])(keys).tolist()
