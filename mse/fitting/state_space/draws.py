"""A fit's parameters and stock in each of some draws."""

import numpy as np

from mse.assessment.state_space.likelihood import Stock, catches, stock_of
from mse.assessment.state_space.parameters import Parameter, Point
from mse.assessment.state_space.sources import BoundedTotal
from mse.core.arrays import Floats
from mse.fitting.state_space.load import Problem


class Draws:
    """Every array has a first axis of draws."""

    def __init__(self, problem: Problem, thetas: Floats, states: Floats) -> None:
        self.problem, self.model = problem, problem.model
        self.points = list(zip(map(Point, thetas), states.reshape(-1, *self.model.shape), strict=True))
        self.stock = Stock(
            *map(np.array, zip(*(stock_of(self.model, *each) for each in self.points), strict=True))
        )

    def of(self, parameter: Parameter) -> Floats:
        return np.array([at(parameter) for at, _ in self.points])

    def one(self, parameter: Parameter) -> Floats:
        return self.of(parameter).ravel()

    def caught(self, position: int) -> Floats:
        """A fleet's catch in numbers by year and age, in the first draw."""
        at, states = self.points[0]
        return np.asarray(catches(at, stock_of(self.model, at, states))[position])

    def reported_fraction(self, position: int) -> Floats:
        """Of that catch. Between bounds, the reported catch is a column of the table if that is named."""
        fleet = self.model.fleets[position]
        fraction, total = 1 / self.of(fleet.catch_scale)[0], self.problem.spec.fleets[fleet.name].total
        for source in self.model.sources:
            if source.gear == fleet.name and isinstance(source, BoundedTotal) and total and total.column:
                data, true = (
                    self.problem.data[source.name],
                    (self.caught(position) * source.weight).sum(axis=1),
                )
                fraction = np.where(data.seen, np.exp(data.values) / true[:, None], fraction)
        return np.asarray(fraction)
