"""Random and scheduled multipliers, as arrays of (replicate, year, sex, age) with size 1 where they do not vary."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats
from mse.core.spec import Spec
from mse.core.streams import Streams, autoregress
from mse.models.age.process_spec import AtAge, Shift
from mse.models.covariates import autoregress_years
from mse.models.quantities import Bounds, Evaluator
from mse.models.quantities.evaluator import CORRELATION, NON_NEGATIVE, NOT_BY_YEAR, POSITIVE, PROPORTION

_AGE_CORRELATION = Bounds(-1, 1, open_low=True)


@dataclass(frozen=True)
class LogErrors:
    """Log errors whose correlation is `autocorrelation`**years apart times `age_correlation`**ages apart.

    `sd` is that of one error, or of one step of a walk. Both sexes share their random numbers.
    """

    process: str
    streams: Streams
    sd: Floats
    autocorrelation: Floats
    age_correlation: Floats
    ages: range
    bias_correction: bool

    @classmethod
    def of(cls, spec: Spec, process: str, evaluator: Evaluator, streams: Streams) -> "LogErrors":
        def correlation(key: str, bounds: Bounds) -> Floats:
            given = evaluator.number(spec, key, bounds) if hasattr(spec, key) else 0.0
            return np.reshape(given, (-1, 1, 1, 1))

        by_age = isinstance(spec, AtAge)
        return cls(
            process,
            streams,
            sd=evaluator.get(spec, "sd", NON_NEGATIVE, by=NOT_BY_YEAR if by_age else ("draw",)),
            autocorrelation=correlation("autocorrelation", CORRELATION),
            age_correlation=correlation("age_correlation", _AGE_CORRELATION),
            ages=evaluator.axes.ages if by_age else range(1),
            bias_correction=bool(getattr(spec, "bias_correction", False)),
        )

    def stationary(self, years: range, previous: Floats | None = None) -> Floats:
        """Continuing from the `previous` year's, or else from the stationary distribution."""
        if self.streams.deterministic:
            return np.zeros((1, len(years), 1, 1))
        centre = -0.5 * self.sd**2 * self.bias_correction
        return centre + self._centred(years, None if previous is None else previous - centre)

    def walk(self, years: range, previous: Floats | None = None) -> Floats:
        """The running sum of steps, which continue from the `previous` step.

        The correction takes off half the variance of each year's sum, so it is exact for correlated steps too.
        """
        if self.streams.deterministic:
            return np.zeros((1, len(years), 1, 1))
        total = np.cumsum(self._centred(years, previous), axis=1)
        if not self.bias_correction:
            return total
        rho = self.autocorrelation
        powers = np.cumprod(rho * np.ones((1, len(years), 1, 1)), axis=1)
        reach = ((1 - powers) / (1 - rho)) ** 2  # how far one innovation has moved the sum, squared
        variance = (1 - rho**2) * np.cumsum(reach, axis=1) + (rho**2 * reach if previous is None else 0.0)
        return np.asarray(total - 0.5 * self.sd**2 * variance)

    def _centred(self, years: range, previous: Floats | None) -> Floats:
        normals = np.stack([self.streams.normal(self.process, years, age) for age in self.ages], axis=-1)
        across_ages = autoregress(normals[:, :, None], 1.0, self.age_correlation[..., 0])
        return autoregress_years(across_ages, self.sd, self.autocorrelation, previous)


def shift_multipliers(
    spec: Shift, process: str, evaluator: Evaluator, streams: Streams, projected: range, by: tuple[str, ...]
) -> Floats:
    if spec.switch_to is not None:
        level = evaluator.get(spec, "switch_to", POSITIVE, by=by)
        leave, back = (evaluator.number(spec, key, PROPORTION) for key in ("probability", "probability_back"))
        switched = np.zeros((streams.count, len(projected) + 1), bool)
        if not streams.deterministic:
            for step, chance in enumerate(streams.uniform(process, projected).T):
                switched[:, step + 1] = np.where(switched[:, step], chance >= back, chance < leave)
        return np.where(switched[:, 1:, None, None], level, 1.0)

    key, year = spec.choice(), np.array(projected).reshape(1, -1, 1, 1)
    result, since, before = np.ones(year.shape), projected.start - 1, np.ones((1, 1, 1, 1))
    for start, quantity in sorted(getattr(spec, key).items()):
        if start < projected.start:
            raise spec.error(
                f"a shift starts after the history, so in {projected.start} or later.", key, start
            )
        level = evaluator.checked(quantity, "the multiplier", spec.place(key, start), POSITIVE, by)
        if key == "trend":
            result = np.where(
                year > since, before + (level - before) * (year - since) / (start - since), result
            )
        result, since, before = np.where(year >= start, level, result), start, level
    return result
