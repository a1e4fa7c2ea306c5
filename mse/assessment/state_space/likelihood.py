"""The joint likelihood of the states and the data, in plain array code that NumPy and JAX can both run.

docs/state-space-likelihood.md has the equations. Every compiled form is checked against this one.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.densities import Term, given_year_before, given_younger, normal
from mse.assessment.state_space.model import (
    Errors,
    Fleet,
    GroupStates,
    Logistic,
    Model,
    Selectivity,
    neighbours,
)
from mse.assessment.state_space.parameters import NUMPY, Array, Maths, Point
from mse.assessment.state_space.sources import Data
from mse.core.arrays import Flags, Floats

_LOG_19 = math.log(19)  # a logistic curve's rise from 0.5 to 0.95


class Stock(NamedTuple):
    log_numbers: Array  # at the start of the year
    f: Array  # (fleet, year, age)
    m: Array
    z: Array
    spawners: Array  # numbers at the time of spawning
    ssb: Array  # (year,)


def stock_of(model: Model, at: Point, states: Array) -> Stock:
    xp, log_numbers = at.xp, states[:, : len(model.ages)]
    if model.first_numbers is not None:
        log_numbers = xp.concatenate([xp.log(at(model.first_numbers)), log_numbers[1:]])
    f = xp.stack([_fishing(model, fleet, at, states) for fleet in model.fleets])
    m = model.natural_mortality
    for covariate, effect in model.covariates:
        m = m * xp.exp(at(effect) * covariate)
    spawners = xp.exp(log_numbers - model.spawning_time * m - model.spawning_time_fishing * f.sum(axis=0))
    return Stock(
        log_numbers,
        f,
        m,
        m + f.sum(axis=0),
        spawners,
        (spawners * (model.maturity * model.weight)).sum(axis=1),
    )


def _fishing(model: Model, fleet: Fleet, at: Point, states: Array) -> Array:
    f = at(fleet.level) * selectivity_of(model, fleet.selectivity, at, states)
    if fleet.states is not None:
        f = f * (at.xp.exp(states[:, fleet.states.columns]) @ fleet.states.members.astype(float))
    return at.xp.broadcast_to(f, model.weight.shape)


def selectivity_of(model: Model, curve: Selectivity, at: Point, states: Array) -> Array:
    if not isinstance(curve, Logistic):
        return at(curve)
    xp, ages, x50 = at.xp, np.array([model.ages], float), at(curve.x50)
    if curve.x50_errors is not None:
        x50 = x50 * xp.exp(states[:, curve.x50_errors.columns])
    rising = -xp.logaddexp(0.0, _LOG_19 * (x50 - ages) / at(curve.step))
    if curve.falling is None:
        return xp.exp(rising - rising[:, -1:])
    x50_down, step_down = map(at, curve.falling)
    return xp.exp(rising - xp.logaddexp(0.0, _LOG_19 * (ages - x50_down) / step_down))


def expected_log_numbers(model: Model, at: Point, stock: Stock) -> Array:
    """From the second year on."""
    xp, recruitment = at.xp, model.recruitment
    alive = (stock.log_numbers - stock.z)[:-1]
    plus_group = xp.logaddexp(alive[:, -2:-1], alive[:, -1:])
    recruits = xp.broadcast_to(xp.log(at(recruitment.alpha)), plus_group.shape)
    if recruitment.curve == "random_walk":
        recruits = stock.log_numbers[:-1, :1]
    elif recruitment.reads_ssb:
        ssb = stock.ssb[model.spawning_years[1:], None]
        crowding = at(recruitment.beta) * ssb
        recruits = (
            recruits + xp.log(ssb) - (crowding if recruitment.curve == "ricker" else xp.log1p(crowding))
        )
    return xp.concatenate([recruits, alive[:, :-2], plus_group], axis=1)


def catches(at: Point, stock: Stock) -> Array:
    """Baranov's, in numbers: (fleet, year, age)."""
    return at.xp.exp(stock.log_numbers) * -at.xp.expm1(-stock.z) / stock.z * stock.f


def reported_numbers(model: Model, at: Point, states: Array, stock: Stock) -> dict[str, Array]:
    """What each fleet and survey is predicted to report at age."""
    xp, caught = at.xp, zip(model.fleets, catches(at, stock), strict=True)
    found = {fleet.name: own / at(fleet.catch_scale) for fleet, own in caught}
    for survey in model.surveys:
        present = (
            stock.spawners if survey.measures_ssb else xp.exp(stock.log_numbers - survey.timing * stock.z)
        )
        found[survey.name] = present * at(survey.q) * selectivity_of(model, survey.selectivity, at, states)
        if (effects := survey.year_effects) is not None:
            found[survey.name] *= xp.exp(states[:, effects.columns] @ effects.members.astype(float))
    return found


def process_terms(model: Model, at: Point, states: Array, stock: Stock) -> list[Term]:
    xp, year = at.xp, np.arange(len(model.years))
    recruitment, survival = model.recruitment, model.survival
    errors = stock.log_numbers[1:] - expected_log_numbers(model, at, stock)
    errors = xp.concatenate([xp.zeros_like(errors[:1]), errors])
    parts = [(errors[:, :1], recruitment.errors), (errors[:, 1:], survival)]
    sds = [at(process.sd) * np.ones((1, own.shape[1])) for own, process in parts]
    centred = [
        own + process.bias_correction * sd**2 / 2 for (own, process), sd in zip(parts, sds, strict=True)
    ]
    if recruitment.coupled:
        together = xp.concatenate(centred, axis=1), xp.concatenate(sds, axis=1)
        terms = [_correlated(at, *together, survival, year < 2, year > 0, neighbours(len(model.ages)))]
    else:
        terms = [
            _correlated(at, own, sd, process, year < 2, year > 0, process.neighbours)
            for own, sd, (_, process) in zip(centred, sds, parts, strict=True)
        ]
    if model.first_numbers is not None:
        # These states stand for nothing. A standard normal density integrates them out to exactly 1.
        terms.append(normal(at, states[:, : len(model.ages)], 1.0, (year == 0)[:, None]))
    for fleet in model.fleets:
        if fleet.states is not None:
            terms.append(
                _of_groups(at, states, fleet.states, fleet.starts, walks=fleet.process == "random_walk")
            )
    return terms + [_of_groups(at, states, each, year == 0) for each in _yearly_effects(model)]


def _yearly_effects(model: Model) -> list[GroupStates]:
    curves = [fleet.selectivity for fleet in model.fleets] + [survey.selectivity for survey in model.surveys]
    found = [curve.x50_errors for curve in curves if isinstance(curve, Logistic)]
    found += [survey.year_effects for survey in model.surveys]
    return list(
        {each.columns.start: each for each in found if each is not None}.values()
    )  # gears may share one


def _of_groups(at: Point, states: Array, groups: GroupStates, starts: Flags, *, walks: bool = False) -> Term:
    own, process = states[:, groups.columns], groups.errors
    if walks:
        own = own - at.xp.concatenate([own[:1], own[:-1]])
    return _correlated(at, own, at(process.sd), process, starts, ~(starts & walks), process.neighbours)


def _correlated(
    at: Point, errors: Array, sd: Array, process: Errors, starts: Flags, counted: Flags, linked: Flags
) -> Term:
    """AR(1) over the years since each of `starts`, and correlated over ages."""
    if not process.autocorrelation.is_zero:
        errors, sd = given_year_before(at, errors, sd, at(process.autocorrelation) * ~starts[:, None])
    if not process.age_correlation.is_zero:
        errors, sd = given_younger(at, errors, sd, at(process.age_correlation), linked)
    return normal(at, errors, sd, counted[:, None])


def expected_values(model: Model, data: Data, at: Point, states: Array, stock: Stock) -> dict[str, Array]:
    numbers = reported_numbers(model, at, states, stock)
    return {
        source.name: source.expected(at, numbers[source.gear], data[source.name]) for source in model.sources
    }


def terms_of(model: Model, data: Data, at: Point, states: Array) -> list[Term]:
    """Those of the processes, and then one for each source."""
    stock = stock_of(model, at, states)
    expected = expected_values(model, data, at, states, stock)
    of_data = [source.term(at, expected[source.name], data[source.name]) for source in model.sources]
    return process_terms(model, at, states, stock) + of_data


def joint(model: Model, data: Data, states: Array, theta: Array, maths: Maths = NUMPY) -> Array:
    """The joint negative log likelihood, with every constant."""
    return sum(term.value for term in terms_of(model, data, Point(theta, maths), states.reshape(model.shape)))


SERIES = ("ssb", "f", "recruits", "z")


def log_summary(model: Model, states: Floats, theta: Floats) -> Floats:
    """(quantity, year): the logs of SERIES, then of numbers at each age, then of F at each age."""
    stock = stock_of(model, Point(theta), states.reshape(model.shape))
    f, numbers = stock.f.sum(axis=0).T, np.exp(stock.log_numbers.T)
    means = f[model.f_ages].mean(axis=0), stock.z.T[model.f_ages].mean(axis=0)
    rows = np.vstack([stock.ssb, means[0], numbers[0], means[1], numbers, f])
    return np.asarray(np.log(rows + 1e-300))  # F may be 0


def series_of(model: Model, states: Floats, theta: Floats) -> Floats:
    """SSB, mean F, recruits and mean Z: (series, year)."""
    return np.exp(log_summary(model, states, theta)[: len(SERIES)])
