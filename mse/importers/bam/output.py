"""The parts of a BAM .rdat file. Each stock has its own program, so names are looked for and not assumed."""

import re

import numpy as np

from mse.core.arrays import Floats
from mse.importers.admb2r.grid import Grid
from mse.readers.r import RValue

_MISSING = -99999


def is_bam(value: RValue) -> bool:
    return all(name in value for name in ("N.age", "parms", "t.series", "a.series"))


class BamOutput:
    """Some stocks write `_` for `.`, so patterns are matched with dots. They must match a whole name."""

    def __init__(self, fit: RValue) -> None:
        self.fit, self.grid = fit, Grid.of(fit)
        self._years = fit["t.series"]["year"].integers(None)
        self.summary: list[str] = []
        self.warnings: list[str] = []

    def parts(self, group: str, pattern: str) -> dict[str, RValue]:
        """By what the pattern's group captures, if it has one, or else by name."""
        whole = self.fit.get(group)
        names = whole.names if whole else []
        matches = ((re.fullmatch(pattern, name.replace("_", ".")), at) for at, name in enumerate(names))
        return {match[match.lastindex or 0]: whole[at] for match, at in matches if match and whole}

    def text(self, pattern: str) -> str:
        return next((part.text() for part in self.parts("info", pattern).values()), "")

    def parameter(self, *patterns: str) -> float | None:
        """By the first pattern that any has."""
        found = (self.parts(group, each) for each in patterns for group in ("parms", "spr.brps"))
        return next((part.number() for parts in found for part in parts.values()), None)

    def series(self, pattern: str) -> dict[str, Floats]:
        """By year, with NaN where there is no value."""
        found = {
            name: part.numbers(len(self._years)) for name, part in self.parts("t.series", pattern).items()
        }
        return {
            name: self.grid.by_year(self._years, np.where(each == _MISSING, np.nan, each))
            for name, each in found.items()
        }

    def at_age(self, pattern: str, group: str = "a.series") -> dict[str, Floats]:
        return {name: part.numbers(len(self.grid.ages)) for name, part in self.parts(group, pattern).items()}

    def matrices(self, group: str, pattern: str) -> dict[str, Floats]:
        return {name: self.grid.matrix(part) for name, part in self.parts(group, pattern).items()}

    def matrix(self, name: str) -> Floats | None:
        return self.grid.matrix(part) if (part := self.fit.get(name)) else None
