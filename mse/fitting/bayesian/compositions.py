"""Samples by age or length, as data sources."""

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import counted
from mse.core.inputs import warn
from mse.fitting.bayesian import likelihoods
from mse.fitting.bayesian.data_sources import Comparison, DataSource, Observed
from mse.fitting.bayesian.sample_tables import read_samples
from mse.fitting.bayesian.spec import DataSpec
from mse.fitting.bayesian.year import State
from mse.fitting.jax_maths import TINY, Array, xp
from mse.models.age.parameters import Parameters
from mse.models.quantities import Evaluator
from mse.models.quantities.evaluator import CORRELATION
from mse.readers.series.key_columns import in_runs

_POOL_BELOW = {"ages": 0.005, "lengths": 0.02}  # the thresholds of the sablefish and halibut papers


class CompositionSource(DataSource):
    """Proportions by age or by length, or the proportion female at each length."""

    def __init__(self, name: str, spec: DataSpec, parameters: Parameters) -> None:
        super().__init__(name, spec, parameters)
        by_sex = self.kind == "proportion_female"
        if (by_sex or spec.sex != "all") and self.model.sexes is None:
            raise spec.error("these data are by sex, but the model has one. Add 'sexes: [male, female]'.")
        if self.kind != "ages" and not self.model.has_lengths:
            raise spec.error("these data need the model's 'length' and 'length_cv'. Add them.", self.kind)
        if self.gear in self.model.surveys and "sampled" in spec.model_fields_set:
            raise spec.error("a survey samples all that it catches. Remove this.", "sampled")
        self._landed = self.gear in self.model.fleets and spec.sampled == "landings"
        samples = read_samples(spec, None if by_sex else spec.sex, 1.0 if by_sex else np.inf)
        self.bins, values = samples.bins, samples.values.copy()
        if spec.range:
            values[:, (self.bins < spec.range.first) | (self.bins > spec.range.last)] = np.nan
        kept = self._keep(samples.years, np.nansum(values, axis=1) > 0)
        self.values = values[kept]
        if self.kind == "ages":
            self._age_to_bin = self._read_as_bins()
        else:
            self._drop_undersized(parameters)
        sizes = np.ones(len(self.years)) if samples.sizes is None else samples.sizes[kept]
        scale = np.sqrt(sizes.mean() / sizes)[:, None]
        if by_sex:
            used = self.values > 0
            self.observed = Observed(np.log(np.where(used, self.values, 1.0)), used, scale)
            return
        self.values /= np.maximum(np.nansum(self.values, axis=1, keepdims=True), TINY)
        threshold = _POOL_BELOW[self.kind] if spec.pool_below is None else spec.pool_below
        pool = likelihoods.pool_small if self.kind == "ages" else likelihoods.compress_tails
        groups = np.array([pool(sample, threshold) for sample in self.values])
        used = likelihoods.groups_used(groups)
        if lone := self.years[used.sum(axis=1) < 2].tolist():
            warn(f"{in_runs(lone)} left out, with under two bins after pooling.", spec.place())
        used &= used.sum(axis=1, keepdims=True) > 1
        pooled = likelihoods.add_by_group(np.nan_to_num(self.values), groups)
        self.observed = Observed(np.log(np.where(used, pooled, 1.0)), used, scale, groups)

    def _read_as_bins(self) -> Floats:
        """(true age, bin). The last bin takes all older fish; those younger than the first are not counted."""
        ages = self.model.ages.values
        if not np.isin(self.bins, ages).all() or (np.diff(self.bins) != 1).any():
            raise self.spec.error(
                f"the table has {counted(len(self.bins), 'age')} from {self.bins[0]:g} to {self.bins[-1]:g}. They must "
                f"follow one another within the model's {self.model.ages}; add older fish to the last one.",
                "file",
            )
        chances = self.spec.ageing_error.chances(ages) if self.spec.ageing_error else np.eye(len(ages))
        return np.asarray(chances @ (np.minimum(ages, self.bins[-1])[:, None] == self.bins))

    def _drop_undersized(self, parameters: Parameters) -> None:
        """The model lands no fish under the minimum size, so such bins say nothing about it."""
        schedule = parameters.history.schedule
        assert schedule.length is not None and schedule.length_sd is not None
        shortest, longest = schedule.length.min(), (schedule.length + 3 * schedule.length_sd).max()
        if self.bins[1] > longest or self.bins[-1] < shortest:
            raise self.spec.error(
                f"the bins run from {self.bins[0]:g} to {self.bins[-1]:g}, and the model's fish from "
                f"{shortest:.3g} to {longest:.3g} {self.model.units.length}. Check the unit of length.",
                "file",
            )
        if self._landed and (limit := schedule.fleets[self.gear].minimum_size) is not None:
            under = np.append(self.bins[1:], np.inf) <= self._yearly(limit[0].min(axis=(1, 2)))[:, None]
            if years := self.years[(under & (self.values > 0)).any(axis=1)].tolist():
                warn(
                    f"fish under the minimum size were left out in {in_runs(years)}. If the samples are of "
                    "the whole catch, add 'sampled: catch'.",
                    self.spec.place(),
                )
            self.values = np.where(under, np.nan, self.values)

    def compare(self, state: State, evaluator: Evaluator, observed: Observed) -> Comparison:
        counts = self._predicted_numbers(state) + TINY
        sex = "female" if self.kind == "proportion_female" else self.spec.sex
        chosen = counts.sum(axis=1) if sex == "all" else counts[:, self.model.sex_names.index(sex)]
        if observed.groups is None:
            predicted = chosen / counts.sum(axis=1)
            misfit = likelihoods.lognormal(observed.logs - xp.log(predicted), observed.used, observed.scale)
        else:
            predicted = chosen / ((chosen * np.isfinite(self.values)).sum(axis=1, keepdims=True) + TINY)
            pooled = xp.where(observed.used, likelihoods.add_by_group(predicted, observed.groups), 1.0)
            correlation = evaluator.number(self.spec, "correlation", CORRELATION)[0]
            ratios = observed.logs - xp.log(pooled)
            misfit = likelihoods.logistic_normal(ratios, observed.used, correlation, observed.scale[:, 0])
        return Comparison(predicted, misfit, self._sd(evaluator, misfit))

    def _predicted_numbers(self, state: State) -> Array:
        """Fish by (sample, sex, bin)."""
        schedule, fish = state.schedule, self._yearly(state.selected(self.gear))
        if self.kind == "ages":
            kept = self._yearly(schedule.per_fish_caught(self.gear).kept[0]) if self._landed else 1.0
            return fish * kept @ self._age_to_bin
        assert schedule.length is not None and schedule.length_sd is not None
        length, sd = (self._yearly(values[0])[..., None] for values in (schedule.length, schedule.length_sd))
        # The chance of reaching each bin. The first takes all shorter fish, and the last all longer ones.
        reaching = schedule.maths.normal_cdf((length - self.bins[1:]) / sd)
        edge = np.ones((*reaching.shape[:-1], 1))
        reaching = xp.concatenate([edge, reaching, 0 * edge], axis=-1)
        if self._landed:
            gear = schedule.fleets[self.gear]
            fish = fish * self._yearly(gear.retention[0])
            if gear.minimum_size is not None:
                legal: Array = schedule.reaching(gear.minimum_size)
                reaching = xp.minimum(reaching, self._yearly(legal[0])[..., None])
        return (fish[..., None] * (reaching[..., :-1] - reaching[..., 1:])).sum(axis=2)
