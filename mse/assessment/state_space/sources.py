"""The kinds of data, each with its transform, its density and its simulation."""

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from scipy import special

from mse.assessment.state_space.densities import Term, log_between, normal
from mse.assessment.state_space.parameters import Array, Parameter, Point
from mse.core.arrays import Flags, Floats, Integers

_TINY = 1e-300


class Observed(NamedTuple):
    """One source's data by year and column. Refits change these arrays and never their shapes."""

    values: Floats  # on the scale of the likelihood; the log of the limit for a censored zero
    seen: Flags
    censored: Flags
    previous: Integers  # the column of the year's seen value before this one, or -1
    sd_factor: Floats  # the SD is the parameter times this, plus `known_sd`
    known_sd: Floats
    # For bounded totals, the logs of the two bounds. For compositions, (year, age, column): each age's column.
    detail: Floats
    last_row: int  # of its table, whether or not that has a value

    @property
    def used(self) -> Flags:
        return self.seen | self.censored

    def until(self, row: int) -> "Observed":
        kept = np.arange(len(self.values))[:, None] <= row
        return self._replace(
            seen=self.seen & kept, censored=self.censored & kept, last_row=min(row, self.last_row)
        )


def observed(
    values: Floats,
    last_row: int,
    *,
    censored: Array = False,
    sd_factor: Array = 1.0,
    known_sd: Array = 0.0,
    detail: Array = 0.0,
) -> Observed:
    """`values` are not finite where there is none."""
    censored, sd_factor, known_sd = (
        np.broadcast_to(each, values.shape).copy() for each in (censored, sd_factor, known_sd)
    )
    seen = np.isfinite(values) & ~censored
    latest = np.maximum.accumulate(np.where(seen, np.arange(values.shape[1]), -1), axis=1)
    previous = np.where(seen, np.pad(latest, ((0, 0), (1, 0)), constant_values=-1)[:, :-1], -1)
    values = np.where(seen | censored, values, 0.0)
    return Observed(
        values, seen, censored, previous, sd_factor, known_sd, np.asarray(detail, float), last_row
    )


@dataclass(frozen=True, kw_only=True)
class Source:
    """Data with normal errors on the scale of `expected`."""

    scale: ClassVar[str] = "log"  # likelihoods can be compared only among data on the same scale

    name: str
    gear: str  # the fleet or survey
    ages: slice  # positions
    sd: Parameter  # by column
    age_correlation: Parameter | None = None  # between a column and the next
    plus_group: bool = False  # whether the last of its ages also counts the older fish

    def at_own_ages(self, at: Point, numbers: Array) -> Array:
        if not self.plus_group:
            return numbers[:, self.ages]
        oldest = numbers[:, self.ages.stop - 1 :].sum(axis=1, keepdims=True)
        return at.xp.concatenate([numbers[:, self.ages][:, :-1], oldest], axis=1)

    def expected(self, at: Point, numbers: Array, data: Observed) -> Array:
        """From the `numbers` by year and age that the gear is predicted to report."""
        raise NotImplementedError

    def spread(self, at: Point, data: Observed) -> Array:
        return at(self.sd) * data.sd_factor + data.known_sd

    def term(self, at: Point, expected: Array, data: Observed) -> Term:
        errors, sd = data.values - expected, self.spread(at, data)
        if self.age_correlation is not None:
            rho = self.correlation_with_previous(at, data)
            before = at.xp.take_along_axis(errors / sd, at.xp.maximum(data.previous, 0), axis=1)
            errors, sd = errors - rho * sd * before, sd * at.xp.sqrt(1 - rho**2)
        return normal(at, errors, sd, data.seen)

    def correlation_with_previous(self, at: Point, data: Observed) -> Array:
        """The product of the correlations across each gap, so a missing age keeps its gaps."""
        xp, width = at.xp, data.values.shape[1]
        if self.age_correlation is None:
            return np.zeros(data.values.shape)
        gaps = xp.log(xp.broadcast_to(at(self.age_correlation), (1, width))[0] + _TINY)
        position = xp.cumsum(gaps) - gaps
        linked = data.previous >= 0
        return xp.where(linked, xp.exp(xp.where(linked, position - position[data.previous], 0.0)), 0.0)

    def standardised(self, at: Point, expected: Floats, data: Observed) -> Floats:
        """Residuals in SDs; NaN where there is none."""
        return np.where(data.seen, (data.values - expected) / self.spread(at, data), np.nan)

    def simulated(self, at: Point, expected: Floats, data: Observed, random: np.random.Generator) -> Observed:
        """New values where `data` has some."""
        scores, rho = random.standard_normal(expected.shape), self.correlation_with_previous(at, data)
        rows = np.arange(len(scores))
        for column, own in enumerate(rho.T):
            scores[:, column] = (
                own * scores[rows, data.previous[:, column]] + np.sqrt(1 - own**2) * scores[:, column]
            )
        return data._replace(values=np.where(data.used, expected + self.spread(at, data) * scores, 0.0))


@dataclass(frozen=True, kw_only=True)
class AtAge(Source):
    """Log numbers at age."""

    detection_limit: Floats | None = None

    def expected(self, at: Point, numbers: Array, data: Observed) -> Array:
        return _log(at, self.at_own_ages(at, numbers), data.used)

    def term(self, at: Point, expected: Array, data: Observed) -> Term:
        scores, rest = super().term(at, expected, data)
        if self.detection_limit is not None:
            under = at.maths.log_normal_cdf((data.values - expected) / self.spread(at, data))
            rest = rest - at.xp.where(data.censored, under, 0.0).sum()
        return Term(scores, rest)

    def simulated(self, at: Point, expected: Floats, data: Observed, random: np.random.Generator) -> Observed:
        new = super().simulated(at, expected, data, random)
        if self.detection_limit is None:
            return new
        limit = np.log(self.detection_limit)
        under = data.used & (new.values < limit)
        return new._replace(
            values=np.where(under, limit, new.values), seen=data.used & ~under, censored=under
        )


@dataclass(frozen=True, kw_only=True)
class Total(Source):
    """The log of a sum over ages."""

    measures: Literal["biomass", "numbers", "ssb"]
    weight: Floats  # what one fish adds to it
    bias_correction: bool = False

    def expected(self, at: Point, numbers: Array, data: Observed) -> Array:
        total = _log(at, (numbers * self.weight).sum(axis=1, keepdims=True), data.seen)
        return total - self.spread(at, data) ** 2 / 2 if self.bias_correction else total


@dataclass(frozen=True, kw_only=True)
class BoundedTotal(Total):
    """A total that is only known to lie between two bounds. Its `values` are those that were reported."""

    scale: ClassVar[str] = "bounds"

    def term(self, at: Point, expected: Array, data: Observed) -> Term:
        low, high = at.xp.where(data.seen, (data.detail - expected) / self.spread(at, data), _ANY_BOUNDS)
        return Term(np.zeros(expected.shape), -at.xp.where(data.seen, log_between(at, low, high), 0.0).sum())

    def standardised(self, at: Point, expected: Floats, data: Observed) -> Floats:
        """How far the prediction lies outside the bounds."""
        return super().standardised(at, expected, data._replace(values=np.clip(expected, *data.detail)))

    def simulated(self, at: Point, expected: Floats, data: Observed, random: np.random.Generator) -> Observed:
        """The bounds keep their width, and the true total lies anywhere between them."""
        true = super().simulated(at, expected, data, random).values
        moved = true - random.uniform(*data.detail)
        return data._replace(values=data.values + moved, detail=data.detail + moved)


_ANY_BOUNDS = np.array([-1.0, 1.0]).reshape(2, 1, 1)  # keeps the derivatives of unused years finite


@dataclass(frozen=True, kw_only=True)
class ContinuationRatios(Source):
    """The log of each age's numbers over those of all older ages."""

    scale: ClassVar[str] = "continuation ratios"

    def expected(self, at: Point, numbers: Array, data: Observed) -> Array:
        own = self.at_own_ages(at, numbers)
        return _log(at, own[:, :-1], data.seen) - _log(at, _older(own), data.seen)

    def observe(self, numbers: Floats, last_row: int) -> Observed:
        numbers = np.where(numbers == 0, numbers[numbers > 0].min(), numbers)
        return observed(np.log(numbers[:, :-1] / _older(numbers)), last_row)


def _older(numbers: Array) -> Array:
    return numbers @ np.tri(numbers.shape[1], k=-1)[:, :-1]


@dataclass(frozen=True, kw_only=True)
class Proportions(Source):
    """Proportions at the ages that were seen. The `values` are their logs."""

    scale: ClassVar[str] = "proportions"

    pools_zeros: bool

    def observe(self, numbers: Floats, last_row: int, sample_size: Array = 1.0) -> Observed:
        some = (numbers > 0) & ((numbers > 0).sum(axis=1, keepdims=True) > 1)
        ages = np.arange(some.shape[1])
        oldest = np.where(some, ages, 0).max(axis=1, keepdims=True)
        next_seen = np.minimum.accumulate(np.where(some, ages, oldest)[:, ::-1], axis=1)[:, ::-1]
        columns = (next_seen[:, :, None] == ages) & (some | self.pools_zeros)[:, :, None]
        with np.errstate(all="ignore"):
            values = np.log(np.where(some, numbers, np.nan) / np.nansum(numbers, axis=1, keepdims=True))
        return observed(values, last_row, sd_factor=1 / np.sqrt(sample_size), detail=columns)

    def expected(self, at: Point, numbers: Array, data: Observed) -> Array:
        pooled = (self.at_own_ages(at, numbers)[:, :, None] * data.detail).sum(axis=1)
        return _log(at, pooled, data.seen) - _log(at, pooled.sum(axis=1, keepdims=True), data.seen)


@dataclass(frozen=True, kw_only=True)
class LogisticNormal(Proportions):
    """The log ratios to the oldest age that was seen are normal."""

    def term(self, at: Point, expected: Array, data: Observed) -> Term:
        scores, rest = super().term(at, *self._ratios(at, expected, data))
        return Term(scores, rest + at.xp.where(data.seen, data.values, 0.0).sum())

    def standardised(self, at: Point, expected: Floats, data: Observed) -> Floats:
        return super().standardised(at, *self._ratios(at, expected, data))

    def simulated(self, at: Point, expected: Floats, data: Observed, random: np.random.Generator) -> Observed:
        ratios = self._ratios(at, expected, data)[1]
        logs = np.where(ratios.seen, super().simulated(at, expected, ratios, random).values, expected)
        return _rescaled(data, np.exp(logs))

    def _ratios(self, at: Point, expected: Array, data: Observed) -> tuple[Array, Observed]:
        """The prediction shifted to match the oldest age, and the data without that age."""
        oldest = data.seen & (at.xp.cumsum(data.seen, axis=1) == data.seen.sum(axis=1, keepdims=True))
        shift = at.xp.where(oldest, data.values - expected, 0.0).sum(axis=1, keepdims=True)
        return expected + shift, data._replace(seen=data.seen & ~oldest)


@dataclass(frozen=True, kw_only=True)
class Dirichlet(Proportions):
    """Its `sd` is the concentration."""

    def term(self, at: Point, expected: Array, data: Observed) -> Term:
        xp, log_gamma, concentration = at.xp, at.maths.log_gamma, at(self.sd)
        shapes = concentration * xp.exp(expected)
        of_ages = xp.where(data.seen, log_gamma(shapes) - (shapes - 1) * data.values, 0.0)
        of_years = xp.where(data.seen.any(axis=1, keepdims=True), log_gamma(concentration), 0.0)
        return Term(np.zeros(expected.shape), of_ages.sum() - of_years.sum())

    def standardised(self, at: Point, expected: Floats, data: Observed) -> Floats:
        """The normal quantile of each proportion under its own beta distribution."""
        shape, total = at(self.sd) * np.exp(expected), at(self.sd)
        below = special.betainc(shape, np.where(data.seen, total - shape, np.nan), np.exp(data.values))
        return np.asarray(special.ndtri(np.clip(below, 1e-15, 1 - 1e-15)))

    def simulated(self, at: Point, expected: Floats, data: Observed, random: np.random.Generator) -> Observed:
        return _rescaled(data, random.gamma(at(self.sd) * np.exp(expected)) + _TINY)


def _rescaled(data: Observed, amounts: Floats) -> Observed:
    total = (amounts * data.seen).sum(axis=1, keepdims=True) + _TINY
    return data._replace(values=np.where(data.seen, np.log(amounts) - np.log(total), 0.0))


def _log(at: Point, values: Array, used: Array) -> Array:
    """0 where there is no observation, since the value may be zero there."""
    return at.xp.log(at.xp.where(used, values, 1.0))


Data = dict[str, Observed]  # by the source's name
