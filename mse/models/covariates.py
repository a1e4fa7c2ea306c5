"""Covariates: their history, their future, and their effect on a log rate."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mse.core import input_limits
from mse.core.arrays import Floats, Integers
from mse.core.spec import Range, Span, Spec, Whole
from mse.core.streams import Streams, autoregress
from mse.models.quantities import Array, Evaluator, Quantity
from mse.models.quantities.evaluator import CORRELATION, NON_NEGATIVE, NOT_BY_YEAR
from mse.models.spec import require_in_history


class Future(Spec):
    """A level, times `times`, with AR(1) errors if there is an `sd`."""

    value: Quantity | None = None
    years: Range | None = None  # that `value` covers; its last holds afterwards
    mean_of: Range | None = None
    resample: Range | None = None
    times: Quantity = 1.0
    sd: Quantity | None = None
    autocorrelation: Quantity | None = None
    one_of: ClassVar = ("value", "mean_of", "resample")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.years is not None and (self.value is None or len(self.years.values) > input_limits.YEARS):
            raise self.error(
                f"'years' are those that a 'value' covers, at most {input_limits.YEARS:,}.", "years"
            )
        if self.autocorrelation is not None and self.sd is None:
            raise self.error("add the 'sd' of the errors that are correlated.", "autocorrelation")
        if self.resample is not None and self.sd is not None:
            raise self.error("resampled years vary as the history did. Remove 'sd'.", "sd")
        return self


class Covariate(Spec):
    """Adds `effect` times its value of `lag` years before to a log rate."""

    history: Quantity
    effect: Quantity
    lag: Annotated[Whole, Field(ge=0, le=input_limits.YEARS)] = 0
    standardise: Range | None = None
    future: Future | None = None  # without it, the last value holds

    def past(self, evaluator: Evaluator) -> Array:
        """(draw, year, sex, age) with every year, in the covariate's own units."""
        return evaluator.get(self, "history") * evaluator.maths.xp.ones((1, len(evaluator.axes.years), 1, 1))

    def effect_of(self, values: Array, evaluator: Evaluator) -> Array:
        if self.standardise is not None:
            window = in_window(self.past(evaluator), self, "standardise", evaluator.axes.years)
            mean, count = mean_of_years(window), window.shape[1]
            variance = mean_of_years((window - mean) ** 2) * count / max(count - 1, 1)
            if evaluator.checking and not (variance > 1e-24 * mean**2).all():
                raise self.error("the covariate does not vary in these years. Choose others.", "standardise")
            values = (values - mean) / variance**0.5
        return evaluator.get(self, "effect", by=NOT_BY_YEAR) * values

    def lagged_effect(self, values: Array, evaluator: Evaluator) -> Array:
        """`values` start with the history. Years before it are taken to have been like its first."""
        return self.effect_of(values[:, np.maximum(np.arange(values.shape[1]) - self.lag, 0)], evaluator)

    def series(self, name: str, evaluator: Evaluator, streams: Streams, projected: range) -> Floats:
        """(replicate, year, sex, age) over history and projection, of size 1 where it does not vary."""
        past = self.past(evaluator)
        future = self._future(name, past, evaluator, streams, projected)
        replicates, _, sexes, ages = np.broadcast_shapes(past[:, :1].shape, future[:, :1].shape)
        parts = ((past, past.shape[1]), (future, len(projected)))
        return np.hstack([np.broadcast_to(part, (replicates, years, sexes, ages)) for part, years in parts])

    def _future(
        self, name: str, past: Floats, evaluator: Evaluator, streams: Streams, projected: range
    ) -> Array:
        spec, history = self.future, evaluator.axes.years
        if spec is None:
            return past[:, -1:]
        if spec.value is None:
            window = in_window(past, spec, spec.choice(), history)
            level = mean_of_years(window)
            if spec.resample is not None and not streams.deterministic:
                # Covariates that resample the same years get the same one, which keeps their correlation.
                chosen = resampled_years("covariate years", window.shape[1], streams, projected)
                level = window[np.arange(streams.count)[:, None] % len(window), chosen]
        elif spec.years is None:
            level = evaluator.during(range(history.stop, history.stop + 2)).get(spec, "value", by=NOT_BY_YEAR)
        elif spec.years.first != history.stop:
            raise spec.error(f"start these years with the projection, in {history.stop}.", "years")
        else:
            level = evaluator.during(spec.years.values).get(spec, "value")
            level = level[:, np.minimum(np.arange(len(projected)), level.shape[1] - 1)]
        level = level * evaluator.get(spec, "times", by=NOT_BY_YEAR)
        if spec.sd is None:
            return level
        sd = evaluator.get(spec, "sd", NON_NEGATIVE, by=NOT_BY_YEAR)
        correlation = np.zeros((1, 1, 1, 1))
        if spec.autocorrelation is not None:
            correlation = evaluator.get(spec, "autocorrelation", CORRELATION, by=("draw",))
        if streams.deterministic:
            return level
        normals = streams.normal(f"covariate {name}", projected)[:, :, None, None]
        return level + autoregress_years(normals, sd, correlation, past[:, -1:] - level[:, :1])


def autoregress_years(normals: Floats, sd: Floats, correlation: Floats, previous: Floats | None) -> Floats:
    """AR(1) along the years of (replicate, year, sex, age). The other arrays have one year."""
    shape = np.broadcast_shapes(normals.shape, sd.shape, () if previous is None else previous.shape)
    by_year = np.moveaxis(np.broadcast_to(normals, shape), 1, -1)
    series = autoregress(by_year, sd[:, 0], correlation[:, 0], None if previous is None else previous[:, 0])
    return np.ascontiguousarray(np.moveaxis(series, -1, 1))


def resampled_years(process: str, choices: int, streams: Streams, years: range) -> Integers:
    """A position among `choices` for each (replicate, year)."""
    return (streams.uniform(process, years) * choices).astype(np.int64)


def in_window(values: Array, spec: Spec, key: str, history: range) -> Array:
    """The years of `values` that `key` names."""
    window, whole = getattr(spec, key), Span(history[0], history[-1])
    require_in_history(window, whole, spec, key)
    return values[:, window.first - whole.first : window.last - whole.first + 1]


def mean_of_years(values: Array) -> Array:
    """Years are added one by one: NumPy's own order of summation depends on the shape."""
    return sum(values[:, year : year + 1] for year in range(values.shape[1])) / values.shape[1]
