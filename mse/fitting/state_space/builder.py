"""Turns each part of a fit file into its part of the model, and declares the parameters on the way."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mse.assessment.state_space import sources
from mse.assessment.state_space.model import (
    Errors,
    Fleet,
    GroupStates,
    Logistic,
    Model,
    Recruitment,
    Selectivity,
    Survey,
    neighbours,
)
from mse.assessment.state_space.parameters import (
    CORRELATION,
    HELD,
    LOG,
    PROPORTION,
    RANGE_HINT,
    SD,
    Parameter,
    age_groups,
    linear,
)
from mse.core.arrays import Flags, Floats
from mse.core.errors import unknown
from mse.core.spec import Spec
from mse.fitting.state_space import spec as specs
from mse.fitting.state_space.observations import sources_of
from mse.fitting.state_space.tables import (
    ByAge,
    Tables,
    read_tables,
    years_of,
)
from mse.fitting.state_space.values import AGE, BOTH, YEAR, Values
from mse.models.quantities import evaluator as ranges
from mse.models.spec import require_in_history
from mse.readers.notation.units import WantedUnit
from mse.readers.series.key_columns import in_runs


class CatchWeights(NamedTuple):
    """A fleet's, for the operating model."""

    whole: Floats
    landed_fraction: Floats
    landings: Floats
    discards: Floats


def _held(value: float) -> Parameter:
    return Parameter(LOG, np.full((1, 1), HELD), np.full((1, 1), float(value)))


class Builder(Values):
    def __init__(self, spec: specs.StateSpaceSpec) -> None:
        super().__init__(spec)
        self.spec = spec
        self.columns = len(self.ages)  # of the states, so far
        self.sources: list[sources.Source] = []
        self.data: sources.Data = {}
        self.selectivities: dict[str, Selectivity] = {}

    def model(self) -> Model:
        spec, first = self.spec, self.ages[0]
        recruitment = self._recruitment(spec.recruitment)
        older = np.eye(len(self.ages), dtype=bool)[1:]
        survival = self._errors("survival", spec.survival, older, 0.2, coupled=spec.recruitment.coupled)
        first_numbers = None
        if spec.first_numbers == "fixed":
            place = spec.place("first_numbers")
            first_numbers = self.effects.declare("first_numbers", "by_age", place, LOG, 1.0, by=AGE)
        covariates = [self._covariate(name, each) for name, each in spec.mortality_covariates.items()]
        fleets = [self._fleet(name, each) for name, each in spec.fleets.items()]
        surveys = [self._survey(name, each) for name, each in spec.surveys.items()]
        spawning_time = self.known(spec, "spawning_time", ranges.PROPORTION)
        return Model(
            years=self.years,
            ages=self.ages,
            f_ages=slice(spec.f_ages.first - first, spec.f_ages.last + 1 - first),
            natural_mortality=self.known(spec, "natural_mortality", ranges.POSITIVE),
            covariates=covariates,
            weight=self.weight,
            maturity=self.maturity,
            spawning_time=spawning_time,
            spawning_time_fishing=self.known(
                spec, "spawning_time_fishing", ranges.PROPORTION, otherwise=spawning_time
            ),
            recruitment=recruitment,
            survival=survival,
            first_numbers=first_numbers,
            fleets=fleets,
            surveys=surveys,
            sources=self.sources,
            fixed_effects=self.effects.each,
            states_a_year=self.columns,
        )

    def _errors(
        self, name: str, owner: Spec, members: Flags, sd: float, *, yearly: bool = True, coupled: bool = False
    ) -> Errors:
        """Of groups of ages, each of which has the SD of its youngest. A key that `owner` lacks is 0."""
        youngest = members.argmax(axis=1)
        needed = np.isin(np.arange(len(self.ages)), youngest)
        if len(members) + coupled == 1 and getattr(owner, "age_correlation", 0) != 0:
            raise owner.error("there is only one group of ages to correlate. Remove this.", "age_correlation")
        return Errors(
            sd=self.parameter(name, owner, "sd", SD, sd, by=AGE, needed=needed).at_ages(youngest),
            autocorrelation=self.parameter(name, owner, "autocorrelation", CORRELATION, 0.3, 0)
            if yearly
            else _held(0),
            age_correlation=self.parameter(name, owner, "age_correlation", CORRELATION, 0.5, 0),
            neighbours=neighbours(len(members)),
            bias_correction=getattr(owner, "bias_correction", False),
        )

    def _states(self, members: Flags, errors: Errors) -> GroupStates:
        self.columns += len(members)
        return GroupStates(
            columns=slice(self.columns - len(members), self.columns), members=members, errors=errors
        )

    def _members(self, owner: specs.FishingSpec | specs.YearEffectsSpec, otherwise: Flags) -> Flags:
        if owner.ages is None:
            return otherwise
        groups = sorted(group for group, _ in age_groups(owner.ages, owner.place("ages"), self.ages))
        for younger, older in pairwise(groups):
            if younger.last + 1 < older.first:
                raise owner.error(f"age {younger.last + 1} is in no group. {RANGE_HINT}", "ages")
        return np.array([np.isin(self.ages, group.values) for group in groups])

    def _recruitment(self, spec: specs.RecruitmentSpec) -> Recruitment:
        def parameter(key: str) -> Parameter:
            return self.parameter("recruitment", spec, key, LOG, 1.0)

        alpha = beta = _held(1)
        if spec.curve == "mean":
            alpha = parameter("mean")
        elif spec.curve != "random_walk":
            alpha, beta = parameter("alpha"), parameter("beta")
        errors = self._errors("recruitment", spec, np.eye(len(self.ages), dtype=bool)[:1], 0.6)
        return Recruitment(curve=spec.curve, alpha=alpha, beta=beta, errors=errors, coupled=spec.coupled)

    def _covariate(self, name: str, spec: specs.CovariateSpec) -> tuple[Floats, Parameter]:
        values = self.known(spec, "history", ranges.ANY, by=YEAR)[:, :1]
        require_in_history(spec.standardise, self.spec.years, spec, "standardise")
        base = values[np.isin(self.years, spec.standardise.values)] if spec.standardise else values
        if not np.ptp(base) > 0:
            raise spec.error("this does not vary over the years, so it can have no effect.", "history")
        if spec.standardise:
            values = (values - base.mean()) / base.std(ddof=1)
        link = linear(1 / np.sqrt(np.mean(values**2)))
        return values, self.parameter(name, spec, "effect", link, 0.0, by=AGE)

    def _selectivity(self, name: str, gear: specs.GearSpec) -> Selectivity:
        spec, label = gear.selectivity, f"{name}.selectivity"
        curve: Selectivity = _held(1)
        if spec and spec.same_as:
            if spec.same_as not in self.selectivities:
                raise unknown(
                    "earlier fleet or survey", spec.same_as, self.selectivities, spec.place("same_as")
                )
            curve = self.selectivities[spec.same_as]
        elif spec and (shape := spec.logistic or spec.double_logistic):
            x50, step, errors, falling = (
                self._curve(label, shape, "x50", 2.0),
                self._curve(label, shape, "step", 2.0),
                None,
                None,
            )
            if shape.x50_sd is not None:
                sd, none = self.parameter(label, shape, "x50_sd", SD, 0.1), _held(0)
                process = Errors(sd=sd, autocorrelation=none, age_correlation=none, neighbours=neighbours(1))
                errors = self._states(np.ones((1, len(self.ages)), bool), process)
            if spec.double_logistic:
                falling = (
                    self._curve(label, shape, "x50_down", self.ages[-1]),
                    self._curve(label, shape, "step_down", 4.0),
                )
            curve = Logistic(x50=x50, step=step, x50_errors=errors, falling=falling)
        elif spec:
            curve = self.parameter(label, spec, "at_age", PROPORTION, 0.5, by=BOTH)
        self.selectivities[name] = curve
        return curve

    def _curve(self, name: str, spec: specs.LogisticSpec, key: str, start: float) -> Parameter:
        return self.parameter(name, spec, key, LOG, start, by=YEAR)

    def _fleet(self, name: str, spec: specs.FleetSpec) -> Fleet:
        f, label = spec.f, f"{name}.f"
        tables = read_tables(name, spec, self.years, self.ages, self._unit(spec, "catch"))
        if tables.total and (zeros := tables.total.columns["value"] == 0).any():
            raise spec.error(
                f"the catch of {name} is zero in {years_of(zeros, self.years)}, which has no log. Give a small catch, "
                "or leave the year empty if the catch is unknown.",
                "total",
            )
        for position, year in enumerate(f.breaks):
            if year not in self.years[1:]:
                raise f.error(f"give years from {self.years[1]} to {self.years[-1]}.", "breaks", position)
        level, states = _held(1), None
        if f.process == "by_year":
            level = self.effects.declare(label, "by_year", spec.place("f"), LOG, 0.3, by=YEAR)
        else:
            states = self._fishing_states(label, f)
            self._match_groups_to_catch(spec, states, tables.by_age)
            if f.process == "autoregressive":
                youngest = states.members.argmax(axis=1)
                needed = np.isin(np.arange(len(self.ages)), youngest)
                level = self.parameter(label, f, "mean", LOG, 0.3, by=BOTH, needed=needed)
                level = level.at_ages(youngest[states.members.argmax(axis=0)])
        selectivity = self._selectivity(name, spec)
        needed = tables.has_data(len(self.ages))
        scale = self.parameter(name, spec, "catch_scale", LOG, 1.0, by=BOTH, needed=needed)
        self._add_sources(name, spec, tables)
        starts = np.isin(self.years, [self.years[0], *f.breaks])
        return Fleet(
            name=name, process=f.process, level=level, states=states, starts=starts, selectivity=selectivity,
            catch_scale=scale,
        )  # fmt: skip

    def _fishing_states(self, name: str, spec: specs.FishingSpec) -> GroupStates:
        members, apart = self._members(spec, np.eye(len(self.ages), dtype=bool)), 0
        errors = self._errors(name, spec, members, 0.2, yearly=spec.process == "autoregressive")
        if young := spec.uncorrelated_ages:
            own = np.isin(self.ages, young.values)
            apart = int(members[:, own].any(axis=1).sum())
            if not apart or (members[:apart].any(axis=0) != own).any():
                raise spec.error(
                    "give the ages of the first one or more groups of 'ages'.", "uncorrelated_ages"
                )
        linked = neighbours(len(members), constant=spec.correlation_form == "constant", apart=apart)
        return self._states(members, replace(errors, neighbours=linked))

    def _match_groups_to_catch(self, spec: specs.FleetSpec, states: GroupStates, table: ByAge | None) -> None:
        caught = np.zeros(len(self.ages), bool)
        if table:
            caught[table.ages] = (table.values > 0).any(axis=0)
        for age in np.array(self.ages)[caught & (states.column_of_age < 0)]:
            raise spec.f.error(
                f"age {age} is caught, but is in no group and so has no F. {RANGE_HINT}", "ages"
            )
        if len(states.members) > 1 and spec.f.process == "random_walk":
            for members in states.members[~(states.members @ caught)]:
                raise spec.f.error(
                    f"age {in_runs(np.array(self.ages)[members].tolist())} has an F of its own but no catch at age, so "
                    "the data cannot inform it. Under 'ages', leave it out or join it to the next group.",
                    "ages",
                )

    def _survey(self, name: str, spec: specs.SurveySpec) -> Survey:
        tables = read_tables(name, spec, self.years, self.ages, self._unit(spec, "index"))
        needed = tables.has_data(len(self.ages))
        default = "by_age" if spec.at_age and not spec.selectivity else specs.ESTIMATE
        q = self.parameter(
            name, spec, "q", LOG, 1.0, default if spec.at_age or spec.total else 1, by=BOTH, needed=needed
        )
        if spec.at_age and spec.at_age.plus_group and tables.by_age:
            q = q.at_ages(np.minimum(np.arange(len(self.ages)), tables.by_age.ages.stop - 1))
        selectivity, effects = self._selectivity(name, spec), None
        if spec.year_effects:
            members = self._members(spec.year_effects, np.ones((1, len(self.ages)), bool))
            effects = self._states(
                members, self._errors(f"{name}.year_effects", spec.year_effects, members, 0.2)
            )
        self._add_sources(name, spec, tables)
        timing = self.known(spec, "timing", ranges.PROPORTION, by=YEAR, sampled=needed.sum(axis=1) > 0)
        return Survey(
            name=name, timing=timing, q=q, selectivity=selectivity,
            year_effects=effects, measures_ssb=bool(spec.total and spec.total.measures == "ssb"),
        )  # fmt: skip

    def _unit(self, gear: specs.GearSpec, kind: Any) -> WantedUnit:
        if gear.total and gear.total.measures == "numbers":
            return WantedUnit("thousands", "numbers", converts=False)
        return WantedUnit(self.spec.units.biomass, kind, converts=kind == "catch")

    def _add_sources(self, name: str, spec: specs.GearSpec, tables: Tables) -> None:
        for source, data in sources_of(self, name, spec, *tables):
            self.sources.append(source)
            self.data[source.name] = data

    def catch_weights(self, spec: specs.FleetSpec) -> CatchWeights:
        whole = self.known(spec, "weight", otherwise=self.weight)
        parts = (self.known(spec, key, otherwise=whole) for key in ("landings_weight", "discard_weight"))
        return CatchWeights(whole, self.known(spec, "landed_fraction", ranges.PROPORTION), *parts)
