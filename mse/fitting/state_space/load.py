"""From a fit file to a checked model with its data."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.assessment.state_space.likelihood import expected_values, stock_of
from mse.assessment.state_space.model import Model
from mse.assessment.state_space.parameters import Point
from mse.assessment.state_space.sources import Data, Source
from mse.core.arrays import Flags
from mse.core.document import Section
from mse.core.errors import counted
from mse.fitting.fit_file import read_fit_file
from mse.fitting.state_space.builder import Builder, CatchWeights
from mse.fitting.state_space.spec import StateSpaceSpec
from mse.fitting.state_space.tables import years_of

FEWEST_YEARS = 8  # with data on the catch


@dataclass(frozen=True)
class Problem:
    spec: StateSpaceSpec
    model: Model
    data: Data
    catch_weights: dict[str, CatchWeights]  # by fleet


def load_fit(file: Path | Section, changes: Iterable[Section] = ()) -> Problem:
    spec = StateSpaceSpec.parse(read_fit_file(file, changes))
    if (count := len(spec.years.values)) < FEWEST_YEARS:
        raise spec.error(
            f"{counted(count, 'year')} are too few to tell process errors from those of the observations. Give at "
            f"least {FEWEST_YEARS}.",
            "years",
        )
    builder = Builder(spec)
    model = builder.model()
    problem = Problem(
        spec, model, builder.data, {name: builder.catch_weights(each) for name, each in spec.fleets.items()}
    )
    _check_coverage(problem)
    _check_predictions(problem)
    return problem


def years_with_data(sources: Iterable[Source], data: Data) -> Flags:
    return np.asarray(np.any([data[source.name].used.any(axis=1) for source in sources], axis=0))


def _check_coverage(problem: Problem) -> None:
    spec, model, data = problem.spec, problem.model, problem.data
    caught = years_with_data((each for each in model.sources if each.gear in spec.fleets), data)
    catch_years = years_of(caught[:, None], model.years)
    if caught.sum() < FEWEST_YEARS:
        raise spec.error(
            f"the catch is known in too few years ({catch_years}). Give at least {FEWEST_YEARS}.", "fleets"
        )
    for name in spec.surveys:
        own = years_with_data((each for each in model.sources if each.gear == name), data)
        if not (own & caught).any():
            raise spec.error(
                f"the survey {name} ({years_of(own[:, None], model.years)}) overlaps no catch ({catch_years}), so "
                "nothing sets its scale. Add catches for those years, or remove it.",
                "surveys",
                name,
            )
    any_data = years_with_data(model.sources, data)
    if not any_data[0] or max(each.last_row for each in data.values()) < len(any_data) - 1:
        first, last = np.array(model.years)[any_data][[0, -1]]
        raise spec.error(f"the data are from {first} to {last}. Give those as the years.", "years")
    if barren := years_of((model.maturity * model.weight).sum(axis=1, keepdims=True) == 0, model.years):
        raise spec.error(
            f"no fish is mature and has a weight in {barren}, so SSB is zero. Correct it.", "maturity"
        )


def _check_predictions(problem: Problem) -> None:
    model, data = problem.model, problem.data
    at, states = Point(np.array([each.start for each in model.fixed_effects])), np.zeros(model.shape)
    with np.errstate(all="ignore"):
        expected = expected_values(model, data, at, states, stock_of(model, at, states))
    for source in model.sources:
        if years := years_of(~np.isfinite(expected[source.name]) & data[source.name].used, model.years):
            raise problem.spec.error(
                f"{source.name} has fish in {years} where the model can predict none. Check for a selectivity or a "
                "weight that is held at zero.",
                "fleets" if source.gear in problem.spec.fleets else "surveys",
                source.gear,
            )
