"""Several parameters: the best value of one metric within the objectives, and its trade-off with another.

Metrics on common random numbers are step functions, so the search is scipy's differential evolution,
which needs no gradient. The frontier repeats it with the second metric held to a series of levels.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.tuning.parameters import TunableProcedure, Values
from mse.tuning.trials import Trial

_LEVELS = 6


class Aim(NamedTuple):
    metric: str
    sign: int  # 1 where more is better

    def merit(self, trial: Trial) -> float:
        value = trial.metrics[self.metric].value
        return -math.inf if math.isnan(value) else self.sign * value


Shortfall = Callable[[Trial], float]  # 0 where a constraint holds


def missing(objectives: Sequence[str]) -> Shortfall:
    """How far the objectives are from being met, each relative to its limit."""

    def shortfall(trial: Trial) -> float:
        verdicts = (trial.verdicts[name] for name in objectives)
        gaps = (-each.margin / (abs(each.limit) or 1) for each in verdicts if not each.met)
        return sum(1e6 if math.isnan(gap) else gap for gap in gaps)

    return shortfall


class Search:
    """`score` gives None for values that make no valid procedure, such as control points out of order."""

    def __init__(self, tunable: TunableProcedure, score: Callable[[Values], Trial | None], seed: int) -> None:
        self._tunable, self._score = tunable, score
        self._random = np.random.default_rng(seed)
        self._size = max(5 * len(tunable.parameters), 8)
        self._lows, self._highs = np.array([(each.low, each.high) for each in tunable.parameters]).T
        self._tried: dict[Values, Trial | None] = {}

    @property
    def trials(self) -> dict[Values, Trial]:
        return {values: trial for values, trial in self._tried.items() if trial is not None}

    def run(
        self, aim: Aim, objectives: Sequence[str], against: Aim | None, free: Sequence[str], budget: int
    ) -> None:
        """`free` are the objectives that the frontier keeps: those that are not on its own two metrics."""
        from scipy.stats import qmc

        lows, highs = self._lows, self._highs
        design = qmc.LatinHypercube(len(lows), seed=self._random).random(max(budget // 6, self._size))
        for values in (self._tunable.start, lows, highs, *(lows + design * (highs - lows))):
            self._at(values)
        if against is not None:
            others = missing(free)
            merits = [against.merit(trial) for trial in self.frontier(aim, against, free).values()]
            for level in np.linspace(min(merits), max(merits), _LEVELS) if len(merits) > 1 else ():

                def held(trial: Trial, level: float = level) -> float:
                    return others(trial) + min(max(level - against.merit(trial), 0) / np.ptp(merits), 1e6)

                self._evolve(aim, held, budget // 3 // _LEVELS)
            for _ in range(budget // 6):
                self._fill_gap(aim, against, free)
        self._evolve(aim, missing(objectives), budget - len(self._tried))

    def best(self, aim: Aim, objectives: Sequence[str]) -> Values | None:
        allowed = self._allowed(aim, objectives)
        return max(allowed, key=lambda values: aim.merit(allowed[values]), default=None)

    def frontier(self, aim: Aim, against: Aim, objectives: Sequence[str]) -> dict[Values, Trial]:
        """The trials that meet these objectives, and that no other such trial beats on both metrics."""
        allowed, front, reached = self._allowed(aim, objectives), {}, -math.inf
        for values in sorted(
            allowed, key=lambda key: (-aim.merit(allowed[key]), -against.merit(allowed[key]))
        ):
            if against.merit(allowed[values]) > reached:
                front[values], reached = allowed[values], against.merit(allowed[values])
        return front

    def _allowed(self, aim: Aim, objectives: Sequence[str]) -> dict[Values, Trial]:
        shortfall = missing(objectives)
        return {
            key: each
            for key, each in self.trials.items()
            if not shortfall(each) and aim.merit(each) > -math.inf
        }

    def _at(self, point: Sequence[float] | Floats) -> Trial | None:
        if (values := self._tunable.snap(list(point))) not in self._tried:
            self._tried[values] = self._score(values)
        return self._tried[values]

    def _fill_gap(self, aim: Aim, against: Aim, objectives: Sequence[str]) -> None:
        """Try between the two neighbours of one point of the frontier, chosen by how far apart they are.

        That fills the wide gaps, and replaces a point that is there only because nothing near it was tried.
        """
        front = self.frontier(aim, against, objectives)
        if len(front) < 3:
            return
        merits = np.array([(aim.merit(each), against.merit(each)) for each in front.values()])
        widths = np.square((merits[2:] - merits[:-2]) / np.ptp(merits, axis=0)).sum(axis=1)
        first, points = self._random.choice(len(widths), p=widths / widths.sum()), np.array(list(front))
        self._at(points[first] + self._random.uniform(0.25, 0.75) * (points[first + 2] - points[first]))

    def _evolve(self, aim: Aim, shortfall: Shortfall, budget: int) -> None:
        """From the best trials so far."""
        from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution

        def cost(point: Floats) -> float:
            return math.inf if (trial := self._at(point)) is None else -aim.merit(trial)

        def violation(point: Floats) -> float:
            return 1e12 if (trial := self._at(point)) is None else shortfall(trial)

        ranked = sorted(map(np.array, self._tried), key=lambda point: (violation(point), cost(point)))
        if budget < self._size or len(ranked) < self._size:
            return
        differential_evolution(
            cost,
            Bounds(self._lows, self._highs),
            constraints=NonlinearConstraint(lambda point: [violation(point)], -np.inf, 0),
            init=np.array(ranked[: self._size]),
            maxiter=budget // self._size,
            tol=0,
            polish=False,
            seed=self._random,
        )
