"""One survey, or several with weights."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from mse.core.arrays import Floats
from mse.core.errors import unknown
from mse.core.spec import Name, Positive, Spec, by_shape

if TYPE_CHECKING:
    Surveys = str | list[str] | dict[str, float]
    BySurvey = float | dict[str, float]
else:
    Surveys = by_shape(
        text=Name,
        items=Annotated[list[Name], Field(min_length=1)],
        keys=Annotated[dict[Name, Positive], Field(min_length=1)],
    )
    BySurvey = by_shape(number=Positive, keys=dict[Name, Positive])


def weights_of(surveys: Surveys) -> dict[str, float]:
    if isinstance(surveys, dict):
        return dict(surveys)
    return dict.fromkeys([surveys] if isinstance(surveys, str) else surveys, 1.0)


def by_survey(spec: Spec, key: str, surveys: Mapping[str, float]) -> dict[str, float]:
    """A value in a survey's own units, which each survey must therefore have for itself."""
    given = getattr(spec, key)
    if not isinstance(given, dict):
        if len(surveys) == 1:
            return dict.fromkeys(surveys, given)
        given = {}
    for name in given:
        if name not in surveys:
            raise unknown("survey", name, surveys, spec.place(key, name))
    if len(given) < len(surveys):
        form = ", ".join(f"{name}: ..." for name in surveys)
        raise spec.error(f"each survey needs its own value. Write {key}: {{{form}}}.", key)
    return dict(given)


def combine(weights: Mapping[str, float], statistic: Callable[[str], Floats]) -> Floats:
    """The weighted mean of the surveys that have a value; NaN where none has."""
    if len(weights) == 1:
        return statistic(next(iter(weights)))
    total: Floats | float = 0.0
    present: Floats | float = 0.0
    for name, weight in weights.items():
        values = statistic(name)
        known = np.isfinite(values)
        total = total + weight * np.where(known, values, 0.0)
        present = present + weight * known
    with np.errstate(invalid="ignore"):
        return np.asarray(np.divide(total, present))
