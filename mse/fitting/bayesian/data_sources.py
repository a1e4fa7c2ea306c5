"""Data sources: each is read and checked once, then predicted from a replayed history and compared."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.errors import unknown
from mse.core.inputs import warn
from mse.fitting.bayesian import likelihoods
from mse.fitting.bayesian.spec import DataSpec
from mse.fitting.bayesian.year import State, total
from mse.fitting.jax_maths import TINY, Array, xp
from mse.models.age.parameters import Parameters
from mse.models.age.spec import AgeSpec
from mse.models.quantities import Evaluator
from mse.models.quantities.evaluator import BY_YEAR, CORRELATION, POSITIVE
from mse.readers.notation.units import WantedUnit
from mse.readers.series.by_year import read_series
from mse.readers.series.key_columns import in_runs


class Observed(NamedTuple):
    """What the likelihood reads. It is an argument of the compiled code, not a constant in it."""

    logs: Array  # (sample, bin); for compositions, (sample, group)
    used: Array
    scale: Array  # (sample, 1), multiplies the SD
    groups: Array | None = None


class Comparison(NamedTuple):
    predicted: Array  # (sample, bin)
    misfit: likelihoods.Misfit
    sd: Array
    q: Array | None = None


def check_gear(spec: DataSpec, model: AgeSpec) -> None:
    kind = spec.choice()
    gears = [*model.fleets] if kind == "releases" else [*model.surveys, *model.fleets]
    if spec.gear not in gears:
        raise unknown(
            "fleet" if kind == "releases" else "survey or fleet", spec.gear, gears, spec.place(kind)
        )
    if gears.count(spec.gear) > 1:
        raise spec.error("a survey and a fleet both have this name. Rename one in the model.", kind)


class DataSource:
    """`values` is (sample, bin), with NaN for what is missing; a yearly series has one bin."""

    years: Integers
    values: Floats
    bins: Floats
    observed: Observed

    def __init__(self, name: str, spec: DataSpec, parameters: Parameters) -> None:
        self.name, self.spec, self.kind, self.gear = name, spec, spec.choice(), spec.gear
        self.model = parameters.specs.history

    def compare(self, state: State, evaluator: Evaluator, observed: Observed) -> Comparison:
        raise NotImplementedError

    @property
    def estimates_sd(self) -> bool:
        return self.spec.sd is None and self.spec.sd_column is None

    def check(self, evaluator: Evaluator, least_freedom: int) -> None:
        """Refuse values out of range, and an SD that too few data would have to give."""
        for key in ("sd", "q", "correlation"):
            if getattr(self.spec, key) is not None:
                evaluator.number(self.spec, key, CORRELATION if key == "correlation" else POSITIVE)
        evaluator.get(self.spec, "multiplier", POSITIVE, by=BY_YEAR)
        used = self.observed.used
        constants = int(self.kind == "index" and self.spec.q is None)
        if self.observed.groups is not None:
            constants = used.any(axis=1).sum()
        if self.estimates_sd and used.sum() - constants < least_freedom:
            raise self.spec.error("there are too few values to estimate their SD from. Give 'sd'.")

    def _keep(self, years: Integers, present: Flags) -> Flags:
        """Set `self.years` to those that have data and are in use, and return their mask."""
        present = present & np.isin(years, self.spec.years.values if self.spec.years else years)
        inside = np.isin(years, self.model.years.values)
        if outside := years[present & ~inside].tolist():
            warn(
                f"{in_runs(outside)} left out, as the model's years are {self.model.years}.",
                self.spec.place(),
            )
        self.years = years[present & inside]
        if not self.years.size:
            raise self.spec.error(f"there are no data in the years in use. The model has {self.model.years}.")
        return np.asarray(present & inside)

    def _yearly(self, values: Array) -> Array:
        """The sampled years of an array whose first axis holds all years, or has size 1."""
        return values if len(values) == 1 else values[self.years - self.model.years.first]

    def _sd(self, evaluator: Evaluator, misfit: likelihoods.Misfit) -> Array:
        if self.spec.sd is not None:
            return evaluator.number(self.spec, "sd", POSITIVE)[0]
        return xp.ones(()) if self.spec.sd_column else misfit.conditional_sd()


class YearlySource(DataSource):
    """An index, or the weight that a fleet released."""

    def __init__(self, name: str, spec: DataSpec, parameters: Parameters) -> None:
        super().__init__(name, spec, parameters)
        names = [spec.column or self.gear, *([spec.sd_column] if spec.sd_column else [])]
        # A 'multiplier' may be there to change the unit.
        unit = WantedUnit(
            self.model.units.biomass,
            "index" if self.kind == "index" else "catch",
            converts=self.kind == "releases" and spec.multiplier == 1,
        )
        series = read_series(spec, names, None, unit={names[0]: unit}, gaps=True, positive=True)
        kept = self._keep(series.years, np.isfinite(series.values[names[0]]))
        self.values, self.bins = series.values[names[0]][kept, None], np.full(1, np.nan)
        scale = series.values[spec.sd_column][kept, None] if spec.sd_column else np.ones_like(self.values)
        if lacking := self.years[np.isnan(scale[:, 0])].tolist():
            raise spec.error(f"there is no SD for {in_runs(lacking)}. Give one for each value.", "sd_column")
        self.observed = Observed(np.log(self.values), np.ones(self.values.shape, bool), scale)
        if self.kind == "releases":
            released = 1 - parameters.history.schedule.per_fish_caught(self.gear).kept[0]
            possible = (total(released) > 0) & (parameters.past_fishing[self.gear].values[0, 0, 0] > 0)
            if none := self.years[~self._yearly(possible) & np.ones(len(self.years), bool)].tolist():
                raise spec.error(
                    f"in {in_runs(none)} the model's {self.gear} releases nothing: it has no catch, or keeps "
                    "every fish. Give it a 'minimum_size' or 'retention', or shorten 'years'."
                )

    def compare(self, state: State, evaluator: Evaluator, observed: Observed) -> Comparison:
        multiplier = evaluator.get(self.spec, "multiplier", POSITIVE, by=BY_YEAR)[0, :, 0, 0]
        predicted = self._yearly(self._predict(state, evaluator) * multiplier)[:, None] + TINY
        ratios, q = observed.logs - xp.log(predicted), None
        if self.kind == "index" and self.spec.q is None:
            misfit, log_q = likelihoods.relative_index(ratios, observed.used, observed.scale)
            q = xp.exp(log_q)
        else:
            q = None if self.spec.q is None else evaluator.number(self.spec, "q", POSITIVE)[0]
            misfit = likelihoods.lognormal(
                ratios - xp.log(1.0 if q is None else q), observed.used, observed.scale
            )
        return Comparison(predicted * (1.0 if q is None else q), misfit, self._sd(evaluator, misfit), q)

    def _predict(self, state: State, evaluator: Evaluator) -> Array:
        if self.kind == "releases":
            fleets, kept = state.schedule.fleets, state.schedule.per_fish_caught(self.gear).kept
            released = total(state.selected(self.gear) * ((1 - kept) * fleets[self.gear].discard_weight)[0])
            return state.rates[:, list(fleets).index(self.gear)] * released
        seen, survey = state.vulnerable(self.gear) + TINY, self.model.surveys.get(self.gear)
        if survey is None or survey.hyperstability == 1:
            return seen
        return seen[-1] * (seen / seen[-1]) ** evaluator.number(survey, "hyperstability")
