"""The posterior density of a problem, and what the model says at any point of it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.fitting.bayesian.data_sources import Comparison, Observed
from mse.fitting.bayesian.dynamics import replay
from mse.fitting.bayesian.mode import Objective
from mse.fitting.bayesian.priors import Prior
from mse.fitting.bayesian.problem import LEAST_FREEDOM, Problem
from mse.fitting.bayesian.published_estimates import ModelEstimates
from mse.fitting.jax_maths import MATHS, TINY, Array, compiled, jax, xp
from mse.models.draw_correlation import UsedColumns
from mse.models.quantities.sources import DrawsVector

_SHORTFALL_SD = 0.02  # of the log catch: a stock that cannot supply its history is all but ruled out
DIAGNOSED_SERIES = ("ssb", "recruits", "exploitation_rate")


class Data(NamedTuple):
    """The observations, and the last year whose observations count."""

    observed: dict[str, Observed]
    last_year: Array


class Outcome(NamedTuple):
    log_density: Array
    values: Array  # of each column that has a prior
    series: dict[str, Array]  # by year
    shortfall: Array  # the largest share of a year's catch that a fleet could not take
    comparisons: dict[str, Comparison]
    log_likelihoods: dict[str, Array]  # by source, before its weight
    estimates: dict[str, Array]


class _Centred(NamedTuple):
    """Recruitment deviations that the sampler takes from R0; `replay` says why."""

    prior: Prior
    years: Integers
    positions: Integers  # among the columns that have a prior


def _centred(problem: Problem) -> _Centred | None:
    """None unless the deviations are a plain vector with an unbounded prior, which nothing else uses."""
    model, vector = problem.model, problem.model.recruitment.deviations
    prior = problem.spec.priors.get(vector.draws) if isinstance(vector, DrawsVector) else None
    if not (prior and prior.normal and prior.years) or prior.between or prior.plus:
        return None
    assert isinstance(vector, DrawsVector)
    uses = [model, *problem.spec.data.values(), *problem.spec.priors.values()]
    if sum(spec.model_dump_json().count(f'"{vector.draws}') for spec in uses) != 1:
        return None
    if not model.years.covers(prior.years):
        return None
    columns = list(problem.parameters.owners)
    return _Centred(
        prior, np.array(prior.years.values), np.array([columns.index(c) for c in prior.columns(vector.draws)])
    )


class Posterior:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.data = Data({s.name: s.observed for s in problem.sources}, np.array(problem.model.years.last))
        self.read: set[str] = set()  # the columns that the history or the data use, once it is compiled
        self._centred = _centred(problem)
        self._value_and_gradient = compiled(jax.value_and_grad(self.potential))
        self._outcome = compiled(self._evaluate)

    @property
    def year_classes(self) -> Floats:
        """For each estimated parameter, its prior SD if it is the log size of a year class, and otherwise 0."""
        parameters, sds = self.problem.parameters, np.zeros(len(self.problem.parameters.owners))
        if self._centred and self._centred.prior.normal:
            sds[self._centred.positions] = self._centred.prior.normal[1]
        return sds[np.isin(list(parameters.owners), parameters.free)]

    def potential(self, position: Array, data: Data) -> Array:
        return -self._evaluate(position, data).log_density

    def objective(self, data: Data) -> Objective:
        data = jax.device_put(data)

        def objective(position: Floats) -> tuple[float, Floats]:
            value, gradient = self._value_and_gradient(position, data)
            return float(value), np.asarray(gradient)

        return objective

    def outcomes(self, positions: Floats, data: Data) -> Outcome:
        """For (draw, parameter): each array gains a first axis of draws."""
        data = jax.device_put(data)
        each = [jax.tree.map(np.asarray, self._outcome(position, data)) for position in positions]
        stacked: Outcome = jax.tree.map(lambda *values: np.stack(values), *each)
        return stacked

    def _evaluate(self, position: Array, data: Data) -> Outcome:
        problem = self.problem
        columns, log_density = problem.parameters.constrain(position)
        evaluator = replace(
            problem.model_parameters.evaluator, columns=UsedColumns(columns, self.read), maths=MATHS
        )
        model_parameters = replace(problem.model_parameters, evaluator=evaluator)
        years, centred = np.array(problem.model.years.values), self._centred
        state, log_taken, shifts = replay(model_parameters, np.isin(years, centred.years if centred else []))
        values = xp.concatenate(list(columns.values()))
        if centred:
            shift = shifts[centred.years - years[0]]
            drawn = values[centred.positions]
            log_density += xp.sum(centred.prior.log_density(drawn + shift) - centred.prior.log_density(drawn))
            values = values.at[centred.positions].add(shift)
        counted = (years <= data.last_year)[:, None]
        log_density -= 0.5 * xp.sum(counted * (log_taken / _SHORTFALL_SD) ** 2)

        comparisons: dict[str, Any] = {}
        log_likelihoods = {}
        for source in problem.sources:
            observed = data.observed[source.name]
            observed = observed._replace(used=observed.used & (source.years <= data.last_year)[:, None])
            _, misfit, sd, _ = comparisons[source.name] = source.compare(state, evaluator, observed)
            enough = misfit.freedom >= (LEAST_FREEDOM if source.estimates_sd else 1)
            log_likelihoods[source.name] = xp.where(enough, misfit.log_likelihood(sd), 0.0)
            if source.spec.weight:
                log_density += source.spec.weight * log_likelihoods[source.name]

        in_model, estimates = ModelEstimates(model_parameters, state), {}
        for name, estimate in problem.spec.estimates.items():
            estimates[name] = in_model.estimated(name, estimate)
            if estimate.weight:
                known = estimate.years is None or estimate.years.last <= data.last_year
                residual = xp.log((estimates[name] + TINY) / estimate.value) / estimate.sd
                log_density -= 0.5 * estimate.weight * known * residual**2

        names = [*DIAGNOSED_SERIES, *(f"vulnerable_{survey}" for survey in problem.model.surveys)]
        series = {name: state.series(name) for name in names}
        shortfall = -xp.expm1(log_taken.min())
        return Outcome(log_density, values, series, shortfall, comparisons, log_likelihoods, estimates)
