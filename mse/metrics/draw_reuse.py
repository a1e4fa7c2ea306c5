"""Replicates that take the same draws in turn.

Every draw is then used equally whatever the seed, so differences between draws add nothing to the Monte Carlo
error. Only the spread among one draw's replicates does: the draws are the strata of a stratified sample.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats


class DrawReuse(NamedTuple):
    draws: int = 1  # after which the same ones come again; 1 if they do not, or if there is only one
    deterministic: bool = False

    @classmethod
    def of(cls, choice: str | Sequence[int] | None, available: int, deterministic: bool) -> "DrawReuse":
        """`choice` is the projection's `draws`."""
        if isinstance(choice, list):
            return cls(len(choice), deterministic)
        return cls(1 if choice == "random" else available, deterministic)

    @classmethod
    def together(cls, models: Iterable["DrawReuse"]) -> "DrawReuse":
        every = list(models)
        return cls(math.lcm(*(each.draws for each in every)), all(each.deterministic for each in every))

    def rounds(self, replicates: int) -> int:
        """Whole passes through the draws, or 0 if they are too few to show the spread within a draw."""
        rounds = replicates // self.draws
        return rounds if self.draws > 1 and rounds >= 2 - self.deterministic else 0

    def widening(self, replicates: int) -> float:
        """Bessel's correction: departures from a draw's own mean understate the spread by this factor."""
        rounds = self.rounds(replicates)
        return math.sqrt(rounds / (rounds - 1)) if rounds > 1 else 1.0

    def within_draws(self, influence: Floats) -> Floats:
        """The replicates of a last, unfinished pass keep all of their influence."""
        count = len(influence)
        if not (rounds := self.rounds(count)):
            return influence
        whole = influence[: rounds * self.draws].reshape(rounds, -1)
        whole = whole - whole[0]  # so that equal values leave exactly nothing
        whole = (whole - whole.mean(axis=0)) * self.widening(count) * math.sqrt((count - 1) / count)
        return np.concatenate([whole.ravel(), influence[whole.size :]])


ONCE = DrawReuse()
