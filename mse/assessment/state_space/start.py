"""Starting values from the data: a rough cohort analysis of the catches, to which the surveys are scaled."""

import numpy as np
from scipy import special

from mse.assessment.state_space.likelihood import expected_values, selectivity_of, stock_of
from mse.assessment.state_space.model import Fleet, Logistic, Model, Selectivity
from mse.assessment.state_space.parameters import Point
from mse.assessment.state_space.sources import ContinuationRatios, Data, Observed, Source, Total
from mse.core.arrays import Floats

_LAST_F = 0.3  # in the last year and at the oldest age


def starting_values(model: Model, data: Data) -> tuple[Floats, Floats]:
    """The fixed effects and the states."""
    theta, states = np.array([each.start for each in model.fixed_effects]), np.zeros(model.shape)
    at, catches = Point(theta), _catches(model, data)
    caught = np.sum(catches, axis=0)
    numbers = _cohorts(caught, model.natural_mortality)
    states[:, : len(model.ages)] = np.log(numbers)
    if model.first_numbers is not None:
        model.first_numbers.start_at(theta, numbers[:1])
        states[0, : len(model.ages)] = 0.0
    dying = -np.log1p(-np.minimum(caught * np.exp(model.natural_mortality / 2) / numbers, 0.9))
    rates = [dying * catch / caught for catch in catches]
    for fleet, f in zip(model.fleets[::-1], rates[::-1], strict=True):  # a shared curve is its first owner's
        _start_selectivity(model, fleet.selectivity, f, theta)
    for fleet, f in zip(model.fleets, rates, strict=True):
        _start_fishing(model, fleet, f, at, states)
    for survey in model.surveys:
        if (seen := _shape_at_age(model, data, survey.name)) is not None:
            _start_selectivity(model, survey.selectivity, seen / numbers, theta)
    _start_recruitment(model, at, states)
    _start_catchabilities(model, data, at, states)
    return theta, states.ravel()


def _catches(model: Model, data: Data) -> list[Floats]:
    """Each fleet's numbers, with every gap filled. One without ages takes those of another."""
    shapes = [_shape_at_age(model, data, fleet.name) for fleet in model.fleets]
    survivors = np.exp(-np.cumsum(model.natural_mortality + _LAST_F, axis=1))
    usual = next((each for each in shapes if each is not None), survivors)
    catches = []
    for fleet, shape in zip(model.fleets, shapes, strict=True):
        catch = usual if shape is None else shape
        for source in model.sources:
            if source.gear == fleet.name and isinstance(source, Total):
                own, total = data[source.name], (catch * source.weight).sum(axis=1, keepdims=True)
                catch = catch * np.exp(_filled(np.where(own.seen, own.values - np.log(total), np.nan)))
        catches.append(catch)
    return catches


def _shape_at_age(model: Model, data: Data, gear: str) -> Floats | None:
    for source in model.sources:
        if source.gear == gear and not isinstance(source, Total):
            logs = np.full(model.weight.shape, np.nan)
            logs[:, source.ages] = _log_numbers(source, data[source.name])
            return np.exp(_filled(logs))
    return None


def _log_numbers(source: Source, data: Observed) -> Floats:
    logs = np.where(data.seen, data.values, np.nan)
    if not isinstance(source, ContinuationRatios):
        return logs
    shares, left = np.zeros((len(logs), logs.shape[1] + 1)), np.ones(len(logs))
    for age, share in enumerate(special.expit(logs).T):
        shares[:, age], left = left * share, left * (1 - share)
    shares[:, -1] = left
    return np.log(shares)


def _filled(logs: Floats) -> Floats:
    """Gaps are bridged along the years. An age with no value at all is taken to be scarce."""
    years, known = np.arange(len(logs)), ~np.isnan(logs)
    scarce = np.full(len(logs), np.nanmedian(logs) - 4)
    columns = [
        np.interp(years, years[k], own[k]) if k.any() else scarce
        for own, k in zip(logs.T, known.T, strict=True)
    ]
    return np.array(columns).T


def _cohorts(catch: Floats, m: Floats) -> Floats:
    """Numbers by Pope's approximation, back from the last year and the oldest ages."""
    numbers = catch * (_LAST_F + m) / (_LAST_F * -np.expm1(-_LAST_F - m))
    for year in range(len(catch) - 2, -1, -1):
        half = np.exp(m[year, :-2] / 2)
        numbers[year, :-2] = (numbers[year + 1, 1:-1] * half + catch[year, :-2]) * half
    return numbers


def _start_selectivity(model: Model, curve: Selectivity, rates: Floats, theta: Floats) -> None:
    by_age = np.exp(np.log(rates).mean(axis=0))
    by_age /= by_age.max()
    if isinstance(curve, Logistic):
        curve.x50.start_at(theta, max(model.ages[int((by_age > 0.5).argmax())] - 0.5, 0.5))
    else:
        curve.start_at(theta, np.clip(by_age, 0.01, 0.8))


def _start_fishing(model: Model, fleet: Fleet, f: Floats, at: Point, states: Floats) -> None:
    selectivity = np.broadcast_to(selectivity_of(model, fleet.selectivity, at, states), f.shape)
    members = np.ones((1, len(model.ages))) if fleet.states is None else fleet.states.members
    level = (f @ members.T) / (selectivity @ members.T)
    fleet.level.start_at(at.theta, level @ members)
    if fleet.states is not None:
        own = np.broadcast_to(at(fleet.level), f.shape)[:, members.argmax(axis=1)]
        states[:, fleet.states.columns] = np.log(level / own)


def _start_recruitment(model: Model, at: Point, states: Floats) -> None:
    """A curve passes through the mean SSB and the mean recruits."""
    stock, recruitment = stock_of(model, at, states), model.recruitment
    recruits, ssb = np.exp(stock.log_numbers[:, 0].mean()), np.exp(np.log(stock.ssb).mean())
    recruitment.beta.start_at(at.theta, 1 / ssb)
    crowding = at(recruitment.beta) * ssb
    per_spawner = recruits / ssb * (np.exp(crowding) if recruitment.curve == "ricker" else 1 + crowding)
    recruitment.alpha.start_at(at.theta, per_spawner if recruitment.reads_ssb else recruits)


def _start_catchabilities(model: Model, data: Data, at: Point, states: Floats) -> None:
    expected = expected_values(model, data, at, states, stock_of(model, at, states))
    for survey, source in model.indices:
        q, own = survey.q.at_ages(source.ages), data[source.name]
        q.start_at(at.theta, at(q) * np.exp(np.where(own.seen, own.values - expected[source.name], np.nan)))
